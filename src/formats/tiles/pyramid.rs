//! Which tiles of a pyramid make a terrain: those of the deepest zoom, and a parent wherever one is
//! missing. Each becomes a raster at its own zoom, and the finest wins as among any sources.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use super::Tiled;
use super::fetch::{Amount, Fetch, Job, check_amount};
use super::tile::Source;
use crate::formats::decode::options::ReadOptions;
use crate::formats::decode::pixels::Encoding;
use crate::formats::decode::raster::Raster;
use crate::formats::decode::window::Bounds;
use crate::formats::rasters::crop::crop;
use crate::io::fault::{Fault, Result, refuse};
use crate::io::store;
use crate::io::tiles::{MAX_ZOOM, TileBox, TileId, Tiles};

/// The most tiles that are asked of a server, and that are read from a disk.
const MAX_FETCHED: u64 = 1 << 16;
const MAX_LISTED: usize = 1 << 20;
const NARROW: &str = "--bounds WEST,SOUTH,EAST,NORTH or a lower --max-zoom";

/// The tiles that are wanted at each zoom.
#[derive(Clone, Copy)]
struct Area(Option<Bounds>);

impl Area {
    /// There are two where it crosses 180°.
    fn boxes(self, z: u8) -> Vec<TileBox> {
        let boxes = |it: Bounds| TileBox::over([it.low.x, it.low.y, it.high.x, it.high.y], z);
        self.0.map_or(vec![TileBox::world(z)], boxes)
    }

    fn count(self, z: u8) -> u64 {
        self.boxes(z).iter().map(|it| it.x.len() as u64 * it.y.len() as u64).sum()
    }

    fn children(self, id: TileId) -> impl Iterator<Item = TileId> {
        let boxes = self.boxes(id.z + 1);
        id.children().into_iter().filter(move |id| boxes.iter().any(|it| it.contains(*id)))
    }
}

pub(super) fn open(
    path: &Path,
    tiles: Box<dyn Tiles>,
    options: &ReadOptions,
    fetch: &mut Fetch,
) -> Result<Tiled> {
    let about = tiles.about().clone();
    let named = about.encoding.as_deref().and_then(|name| match &*name.to_lowercase() {
        "mapbox" => Some(Encoding::Mapbox),
        "terrarium" => Some(Encoding::Terrarium),
        "gsi" => Some(Encoding::Gsi),
        _ => None,
    });
    let (bounds, max_zoom, encoding) =
        (options.bounds, options.max_zoom, options.encoding.or(named));
    let staged = store::as_url(path).map(|_| fetch.stage(path, &about.version)).transpose()?;
    let options = ReadOptions { bounds: None, encoding, ..options.clone() };
    let source = Arc::new(Source { name: store::name(path), tiles, staged, options });

    let (area, deepest, found) = match (about.zooms, bounds, max_zoom) {
        (Some(zooms), ..) => {
            let deepest = max_zoom.map_or(*zooms.end(), |zoom| zoom.min(*zooms.end()));
            if deepest < *zooms.start() {
                refuse!("--max-zoom is {deepest}, and its zooms start at {}", zooms.start());
            }
            // The coarse tiles of an extract reach far past what it is about.
            let own = about.bounds.map(|own| Bounds::new(TileBox::widened(own, deepest)));
            let area = Area(bounds.or(own));
            (area, deepest, list(&source, area, *zooms.start()..=deepest, fetch)?)
        }
        (None, Some(_), Some(deepest)) => {
            let (area, deepest) = (Area(bounds), deepest.min(MAX_ZOOM));
            (area, deepest, ask(&source, area, deepest, fetch)?)
        }
        (None, ..) => refuse!(
            "a server does not say which tiles it has; give --bounds WEST,SOUTH,EAST,NORTH, and \
             the deepest zoom to fetch with --max-zoom"
        ),
    };
    let tiled = rasters(&source, area, deepest, &found)?;
    if tiled.rasters.is_empty() {
        source.staged.iter().for_each(|staged| staged.clear());
        let own = about.bounds.map(|own| format!("; its own are {}", Bounds::new(own)));
        refuse!("it has no tile within the bounds, at any zoom{}", own.unwrap_or_default());
    }
    Ok(tiled)
}

/// The tiles that are needed, each with its children that nothing finer stands for.
type Needed = BTreeMap<TileId, Vec<TileId>>;

/// From the tiles that there are, the deepest zoom first.
fn needed(area: Area, zooms: impl IntoIterator<Item = BTreeSet<TileId>>) -> Needed {
    let (mut needed, mut covered) = (Needed::new(), None::<BTreeSet<TileId>>);
    for mut present in zooms {
        let gaps = |id| match &covered {
            Some(covered) => area.children(id).filter(|it| !covered.contains(it)).collect(),
            None => Vec::new(),
        };
        let all = present.iter().map(|&id| (id, gaps(id)));
        needed.extend(all.filter(|(_, gaps)| covered.is_none() || !gaps.is_empty()));
        let parents = covered.iter().flatten().filter_map(|id| id.parent());
        present.extend(parents.filter(|&id| gaps(id).is_empty()));
        covered = Some(present);
    }
    needed
}

/// For a source that can tell which tiles it has. Those that are needed are then fetched.
fn list(
    source: &Arc<Source>,
    area: Area,
    zooms: std::ops::RangeInclusive<u8>,
    fetch: &mut Fetch,
) -> Result<Needed> {
    let most = if source.staged.is_some() { MAX_FETCHED as usize } else { MAX_LISTED };
    let (mut bytes, mut present) = (BTreeMap::new(), Vec::new());
    for z in zooms.rev() {
        let mut listed = Vec::new();
        for within in area.boxes(z) {
            listed.extend(source.tiles.list(&within, most)?.unwrap_or_default());
        }
        if listed.len() > most {
            refuse!("it has more than {most} tiles at zoom {z}; ask for less with {NARROW}");
        }
        present.push(listed.iter().map(|(id, _)| *id).collect());
        bytes.extend(listed);
    }
    let needed = needed(area, present);
    if source.staged.is_some() {
        let tiles = Vec::from_iter(needed.keys().map(|id| (*id, bytes[id])));
        let total = tiles.iter().fold(0, |sum, (_, bytes)| bytes.saturating_add(sum));
        check_amount(total, tiles.len() as u64 * 256 * 256, NARROW)?;
        let amount = &mut Amount { name: &source.name, in_tiles: false, done: 0, total: 0 };
        fetch_tiles(source, tiles, amount, fetch)?;
    }
    Ok(needed)
}

/// For a server, which is asked for a parent only where a child is missing.
fn ask(source: &Arc<Source>, area: Area, deepest: u8, fetch: &mut Fetch) -> Result<Needed> {
    let count = area.count(deepest);
    if count > MAX_FETCHED {
        let fitting = (0..deepest).rfind(|&z| area.count(z) <= MAX_FETCHED).unwrap_or(0);
        refuse!(
            "that would fetch {count} tiles, past the limit of {MAX_FETCHED}; ask for less with \
             smaller --bounds, or with --max-zoom {fitting}"
        );
    }
    let mut wanted = BTreeSet::from_iter(area.boxes(deepest).iter().flat_map(TileBox::tiles));
    let amount = &mut Amount { name: &source.name, in_tiles: true, done: 0, total: 0 };
    let mut present = Vec::new();
    while !wanted.is_empty() {
        let found = fetch_tiles(source, wanted.iter().map(|&id| (id, 1)).collect(), amount, fetch)?;
        wanted = wanted.difference(&found).filter_map(|id| id.parent()).collect();
        present.push(found);
    }
    Ok(needed(area, present))
}

/// Each tile comes with what it adds to the amount. Gives those that the server has.
fn fetch_tiles(
    source: &Arc<Source>,
    tiles: Vec<(TileId, u64)>,
    amount: &mut Amount,
    fetch: &mut Fetch,
) -> Result<BTreeSet<TileId>> {
    let job = |(number, (id, weight)): (usize, (TileId, u64))| {
        let is_done = source.staged.as_ref().is_some_and(|staged| staged.has(&id.to_string()));
        let source = source.clone();
        let work = move || {
            let is_there = !source.bytes(id).map_err(of_tile(id))?.is_empty();
            // A wrong URL or --encoding shows now, and not after the last tile.
            if is_there && number % 64 == 0 {
                source.decode(id).map_err(of_tile(id))?;
            }
            Ok(is_there.then_some(id))
        };
        Job { weight, is_done, work: Box::new(work) }
    };
    let jobs = tiles.into_iter().enumerate().map(job).collect();
    Ok(fetch.run(amount, jobs, source.tiles.workers())?.into_iter().flatten().collect())
}

fn of_tile(id: TileId) -> impl Fn(Fault) -> Fault {
    move |fault| Fault::Bad(format!("tile {id}: {fault}"))
}

fn rasters(source: &Arc<Source>, area: Area, deepest: u8, needed: &Needed) -> Result<Tiled> {
    let (mut rasters, mut counts) = (Vec::new(), Vec::new());
    for z in (0..=deepest).rev() {
        let own = needed.range(TileId { z, x: 0, y: 0 }..TileId { z: z + 1, x: 0, y: 0 });
        let Some((&first, _)) = own.clone().next() else { continue };
        let (like, boxes) = (source.decode(first).map_err(of_tile(first))?, area.boxes(z));
        let before = rasters.len();
        for (&id, gaps) in own {
            let mut raster = source.raster(id, &like);
            if !gaps.is_empty() && is_void_under(&mut raster, gaps).map_err(of_tile(id))? {
                continue;
            }
            // Cropping also brings a tile to the side of 180° on which the box starts.
            let is_inner = boxes[0].holds_all_round(id);
            match area.0.filter(|_| !is_inner) {
                Some(bounds) if crop(&mut raster, bounds)?.is_some() => {}
                _ => rasters.push(raster),
            }
        }
        counts.extend((rasters.len() > before).then(|| (z, rasters.len() - before)));
    }
    let list = Vec::from_iter(counts.iter().map(|(z, count)| format!("{count} of zoom {z}")));
    let has_parents = counts.iter().any(|&(z, _)| z < deepest);
    let parents = has_parents.then(|| {
        format!(
            "where a tile of zoom {deepest} is missing, its parent is read: {}",
            list.join(", ")
        )
    });
    let is_grey = rasters.first().is_some_and(|it| it.white.is_some());
    let unit = (is_grey && source.options.heights.is_none()).then(|| {
        "its values are taken as metres; if they are not, give --height-scale or --height-range"
            .into()
    });
    Ok(Tiled { rasters, notes: parents.into_iter().chain(unit).collect(), outside: None })
}

/// Whether a tile has no height where these children of it would lie. A pyramid's coarse tiles
/// reach past its data, and are transparent there.
fn is_void_under(tile: &mut Raster, children: &[TileId]) -> Result<bool> {
    let side = tile.size[0] as usize;
    let mut values = vec![0.0; side * side];
    tile.values.read(0, &mut values)?;
    tile.values.release();
    let half = |at: u32| if at.is_multiple_of(2) { 0..side / 2 } else { side.div_ceil(2)..side };
    let is_void = |part: &[f32]| part.iter().all(|value| value.is_nan());
    Ok(children.iter().all(|id| half(id.y).all(|row| is_void(&values[row * side..][half(id.x)]))))
}
