//! The tiles of a web map as a picture: a box of those of one zoom, and all that lie under them.

use std::collections::HashSet;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

use glam::{DVec2, I64Vec2, UVec2};

use super::pyramid::{About, CHUNK, Chunks, Found, Level, Picture};
use super::raster::Raster;
use crate::geo::{Conversion, Crs, Georef};
use crate::io::fault::{Fault, Result, refuse};
use crate::io::kept::Kept;
use crate::io::store::{self, Fetched, lock};
use crate::io::tiles::{MAX_ZOOM, TileBox, TileId, Tiles, WORLD_M};

/// A server that does not say how deep it goes is asked down to this zoom.
const DEEPEST: u8 = 22;
/// The most tiles of a source's coarsest zoom.
const MOST_LISTED: usize = 1 << 20;
/// The most tiles of one zoom that are tried in the search for a server's coarsest.
const MOST_TRIED: i64 = 4;
/// The most pixels along a side of a tile.
const MOST_SIDE: u32 = 4096;

pub(crate) struct WebMap {
    pub name: String,
    /// What its tiles are kept under, which may be secret.
    key: String,
    tiles: Box<dyn Tiles>,
    deepest: u8,
    kept: Option<Arc<Kept>>,
    /// Whether it leaves tiles out on purpose.
    is_sparse: bool,
    /// The deepest zoom that has had a tile, and the tiles below it that it lacks. So a view that
    /// is nearer than it goes does not ask for all that lies under those.
    bottom: Mutex<(u8, HashSet<TileId>)>,
}

impl WebMap {
    pub fn new(
        path: &Path,
        tiles: Box<dyn Tiles>,
        deepest: Option<u8>,
        kept: Option<Arc<Kept>>,
    ) -> Self {
        let about = tiles.about();
        let own = about.zooms.as_ref().map(|zooms| *zooms.end());
        Self {
            name: store::name(path),
            key: format!("{} {}", path.display(), about.version),
            deepest: deepest.into_iter().chain(own).min().unwrap_or(DEEPEST).min(MAX_ZOOM),
            kept: kept.filter(|_| store::as_url(path).is_some()),
            is_sparse: !about.version.is_empty(),
            bottom: Mutex::default(),
            tiles,
        }
    }

    /// Changes when its coarsest tiles do.
    pub fn state(&self) -> String {
        let zoom = self.tiles.about().zooms.as_ref().map_or(0, |zooms| *zooms.start());
        let mut listed = self.tiles.list(&TileBox::world(zoom), MOST_LISTED).ok().flatten();
        listed.iter_mut().for_each(|listed| listed.sort());
        format!("{} {listed:?}", self.tiles.about().version)
    }

    /// All of a source, if it can list its tiles.
    pub fn whole(self: &Arc<Self>) -> Result<Option<Picture>> {
        let Some(zoom) = self.tiles.about().zooms.as_ref().map(|zooms| *zooms.start()) else {
            return Ok(None);
        };
        let listed = self.tiles.list(&TileBox::world(zoom), MOST_LISTED)?.unwrap_or_default();
        if listed.len() > MOST_LISTED {
            refuse!("it has over {MOST_LISTED} tiles at its coarsest zoom; give it coarser ones");
        }
        let places = listed.iter().map(|(id, _)| I64Vec2::new(id.x.into(), id.y.into()));
        let Some((first, last)) =
            places.clone().reduce(I64Vec2::min).zip(places.reduce(I64Vec2::max))
        else {
            refuse!("it has no tile at zoom {zoom}, which it says is its coarsest");
        };
        // One that is damaged is named when a view needs it.
        let side = listed.iter().take(4).find_map(|(id, _)| Some(self.fetch(*id).ok()??.size.x));
        let mut picture = self.picture(zoom, [first, last + 1], side.unwrap_or(CHUNK));
        if let (Some([west, south, east, north]), Some(own)) =
            (self.tiles.about().bounds, &picture.about.georef)
            && west < east
        {
            let pixel = |longitude: f64, latitude: f64| {
                let y = latitude.clamp(-89.0, 89.0).to_radians().tan().asinh().to_degrees();
                (DVec2::new(longitude, y) * WORLD_M / 360.0 - own.origin) / own.step + 0.5
            };
            let filled = [pixel(west, north), pixel(east, south)]
                .map(|it| it.round().as_uvec2().min(picture.size()));
            picture.filled = if filled[0].cmplt(filled[1]).all() { filled } else { picture.filled };
        }
        Ok(Some(picture))
    }

    /// The part of a server's map that lies over a terrain of so many cells. It is found by asking
    /// for tiles, from the zoom at which one is as large as the terrain.
    pub fn over(self: &Arc<Self>, terrain: &Georef, cells: UVec2) -> Result<Picture> {
        let world = georef(DVec2::ZERO, 0.5, UVec2::splat(2));
        let conversion =
            Conversion::new([(terrain, cells), (&world, UVec2::ONE)]).map_err(Fault::Bad)?;
        let share = |i: u32| {
            conversion.forward(UVec2::new(i % 33, i / 33).as_dvec2() / 32.0 * cells.as_dvec2())
        };
        let shares: Vec<_> = (0..33 * 33).filter_map(share).map(|it| (it + 0.5) / 2.0).collect();
        let Some((low, high)) = shares
            .iter()
            .copied()
            .reduce(DVec2::min)
            .zip(shares.iter().copied().reduce(DVec2::max))
        else {
            refuse!("the terrain lies off the map that such tiles cover");
        };
        let tiles = |zoom: u8| {
            let (count, rim) = (1i64 << zoom, (high - low) / 256.0);
            let [first, end] = [low - rim, high + rim].map(|it| it * count as f64);
            let [mut first, mut end] = [first.floor(), end.ceil()].map(|it| it.as_i64vec2());
            if end.x - first.x >= count {
                (first.x, end.x) = (0, count);
            }
            first.y = first.y.clamp(0, count - 1);
            [first, end.with_y(end.y.clamp(first.y + 1, count))]
        };
        let fitting =
            (-(high - low).max_element().log2() - 2.0).clamp(0.0, self.deepest.into()) as u8;
        for zoom in (fitting..=self.deepest).chain((0..fitting).rev()) {
            let [first, end] = tiles(zoom);
            let all =
                (first.y..end.y).flat_map(|y| (first.x..end.x).map(move |x| I64Vec2::new(x, y)));
            let is_few = (end - first).element_product() <= MOST_TRIED;
            for at in if is_few { all.collect() } else { vec![(first + end) / 2] } {
                // A server that is away, and a damaged tile, are named when a view needs them.
                let Some(found) = self.fetch(id(zoom, at)).transpose() else { continue };
                let side = found.map_or(CHUNK, |it| it.size.x);
                return Ok(self.picture(zoom, [first, end], side));
            }
        }
        refuse!(
            "it has no tile over the terrain at any zoom; check its URL, and write {{-y}} if its rows count from the south"
        )
    }

    /// From the first tile of a box, and the one past its last.
    fn picture(self: &Arc<Self>, zoom: u8, [first, end]: [I64Vec2; 2], side: u32) -> Picture {
        let coarsest =
            (end - first).as_uvec2().saturating_mul(UVec2::splat(side)).min(UVec2::splat(1 << 30));
        let depth =
            self.deepest.saturating_sub(zoom).min((30 - coarsest.max_element().ilog2()) as u8);
        let level = |down: u8| {
            let (map, first_missing) = (self.clone(), OnceLock::new());
            let read = move |at: UVec2| {
                map.read(id(zoom + down, (first << down) + at.as_i64vec2()), side, &first_missing)
            };
            let (chunk, scale) =
                (UVec2::splat(side), DVec2::splat((1u32 << (depth - down)).into()));
            Level { size: coarsest << down, chunk, scale, chunks: Chunks::Read(Box::new(read)) }
        };
        let tile = 0.5f64.powi(zoom.into());
        let georef =
            georef(first.as_dvec2() * tile, tile / f64::from(side << depth), coarsest << depth);
        let about = About {
            georef: Some(georef),
            attribution: self.tiles.about().attribution.clone(),
            ..About::default()
        };
        Picture::new(
            self.name.clone(),
            about,
            (0..=depth).rev().map(level).collect(),
            self.tiles.workers(),
        )
    }

    fn read(&self, id: TileId, side: u32, first_missing: &OnceLock<TileId>) -> Result<Found> {
        let named = |fault| Fault::Bad(format!("{fault}, in tile {id}"));
        let is_past_bottom = |(zoom, lacked): &(u8, HashSet<TileId>)| {
            let above = std::iter::successors(id.parent(), |it| it.parent());
            above.take_while(|it| it.z > *zoom).any(|it| lacked.contains(&it))
        };
        if self.tiles.about().zooms.is_none() && is_past_bottom(&lock(&self.bottom)) {
            return Ok(Found::Absent);
        }
        let fetched = self.fetch(id).map_err(named)?;
        match (&fetched, &mut *lock(&self.bottom)) {
            (Some(_), (zoom, _)) => *zoom = id.z.max(*zoom),
            (None, (zoom, lacked)) if id.z > *zoom && lacked.len() < MOST_LISTED => {
                _ = lacked.insert(id)
            }
            _ => {}
        }
        let Some(mut tile) = fetched else {
            return Ok(if self.is_sparse {
                Found::Absent
            } else {
                Found::Missing(*first_missing.get_or_init(|| id))
            });
        };
        while tile.size.min_element() >= 2 * side {
            tile = tile.halved();
        }
        let (size, step) = (UVec2::splat(side), tile.size.as_dvec2() / f64::from(side));
        Ok(Found::Pixels(if tile.size == size {
            tile
        } else {
            tile.resampled(size, DVec2::ZERO, step)
        }))
    }

    /// Only a sound tile is kept, so that a damaged one is asked for again.
    fn fetch(&self, id: TileId) -> Result<Option<Raster>> {
        let key = format!("{} {id}", self.key);
        let kept = self.kept.as_ref().and_then(|kept| kept.get(&key));
        if let Some(Ok(tile)) = kept.map(|bytes| Raster::decode(&bytes, MOST_SIDE)) {
            return Ok(Some(tile));
        }
        let Some(Fetched { bytes, keep_for }) = self.tiles.get(id)? else { return Ok(None) };
        let tile = Raster::decode(&bytes, MOST_SIDE)?;
        self.kept.iter().zip(keep_for).for_each(|(kept, time)| kept.put(&key, &bytes, time));
        Ok(Some(tile))
    }
}

/// Columns go on round the world.
fn id(z: u8, at: I64Vec2) -> TileId {
    TileId { z, x: at.x.rem_euclid(1 << z) as u32, y: at.y as u32 }
}

/// From its corner and its pixel, as shares of the world's square.
fn georef(corner: DVec2, pixel: f64, size: UVec2) -> Georef {
    let world_m = DVec2::new(WORLD_M, -WORLD_M);
    let (origin, step) = ((corner + pixel / 2.0 - 0.5) * world_m, pixel * world_m);
    Georef::new(origin, step, &Crs::epsg(3857), origin + step * size.as_dvec2() / 2.0)
}
