//! Sorts files into layers, each of those that share a grid.

use glam::{DVec2, I64Vec2};

use super::mosaic::{self, best_named, corner_on, gather_notes, is_compact};
use super::tile::Tile;
use crate::error::ReadError;
use crate::formats::decode::options::ReadOptions;
use crate::geo::Georef;
use crate::layers::{Layer, Layers};

/// For each layer, the numbers of its tiles and their corners on the grid of its first.
pub(crate) struct Groups(Vec<Vec<(usize, I64Vec2)>>);

impl Groups {
    /// `None` where the tiles are one mosaic, or lack the places that would make them anything else.
    pub fn find(tiles: &[Tile]) -> Option<Self> {
        let rasters = Vec::from_iter(tiles.iter().map(|tile| &tile.raster));
        let placements = mosaic::placements(&rasters).ok().filter(|_| tiles.len() > 1)?;
        // Each with its tile that says the most of their system.
        let mut groups: Vec<(Vec<(usize, I64Vec2)>, usize)> = Vec::new();
        for (number, raster) in rasters.iter().enumerate() {
            let home = groups.iter_mut().find_map(|(group, named)| {
                let corner =
                    corner_on(placements[group[0].0], placements[number], raster.size).ok()?;
                raster
                    .crs
                    .conflict(&rasters[*named].crs)
                    .is_none()
                    .then_some((group, named, corner))
            });
            match home {
                Some((group, named, corner)) => {
                    group.push((number, corner));
                    *named = if raster.crs.detail() > rasters[*named].crs.detail() {
                        number
                    } else {
                        *named
                    };
                }
                None => groups.push((vec![(number, I64Vec2::ZERO)], number)),
            }
        }
        let covered = rasters.iter().map(|it| it.size.map(u64::from).iter().product::<u64>()).sum();
        let [low, end] = bounds(&groups[0].0, |number| rasters[number].size);
        let is_mosaic = groups.len() == 1 && is_compact((end - low).as_u64vec2().into(), covered);
        (!is_mosaic).then(|| Self(groups.into_iter().map(|(group, _)| group).collect()))
    }

    pub fn into_layers(
        self,
        name: String,
        tiles: Vec<Tile>,
        options: &ReadOptions,
    ) -> Result<Layers, ReadError> {
        let mut notes = gather_notes(&tiles);
        let sizes = Vec::from_iter(tiles.iter().map(|tile| tile.raster.size));
        let mut tiles = Vec::from_iter(tiles.into_iter().map(Some));
        let mut layers = Vec::new();
        for group in self.0 {
            let [low, end] = bounds(&group, |number| sizes[number]);
            let own = Vec::from_iter(group.iter().filter_map(|&(number, _)| tiles[number].take()));
            let named = best_named(own.iter().map(|tile| &tile.raster)).map(|it| it.crs.clone());
            let mut files = Vec::new();
            for (mut tile, (_, corner)) in own.into_iter().zip(&group) {
                let mut crs = named.clone().unwrap_or_default();
                crs.vertical_m = tile.raster.crs.vertical_m;
                (tile.raster.crs, tile.raster.notes) = (crs, Vec::new());
                let mut source =
                    mosaic::join(tile.raster.name.clone(), vec![tile])?.into_part(options)?;
                source.notes.retain(|note| !notes.iter().any(|known| known.ends_with(note)));
                notes.extend(source.notes.iter().map(|note| format!("{}: {note}", source.name)));
                files.push(((corner - low).as_uvec2(), source));
            }
            let (first, cells) = (&files[0].1, (end - low - 1).as_uvec2());
            let georef = first.georef.clone().expect("every tile has a place");
            let (spacing_m, _) = georef
                .spacing_m(first.shape.cells())
                .map_err(|cause| ReadError::new(&first.name, cause))?;
            let georef = Georef { origin: georef.origin + georef.step * low.as_dvec2(), ..georef };
            let name = match files.len() - 1 {
                0 => first.name.clone(),
                more => format!("{} with {more} more", first.name),
            };
            layers.push(Layer { name, georef, cells, spacing_m, files });
        }
        let mut layers = Layers::new(name, layers, options.spacing_m.map(DVec2::from))?;
        layers.notes.splice(..0, notes);
        Ok(layers)
    }
}

/// The first sample of a group, and the one after its last.
fn bounds(group: &[(usize, I64Vec2)], size: impl Fn(usize) -> [u32; 2]) -> [I64Vec2; 2] {
    group.iter().fold([I64Vec2::MAX, I64Vec2::MIN], |[low, end], &(number, corner)| {
        [low.min(corner), end.max(corner + I64Vec2::from(size(number).map(i64::from)))]
    })
}
