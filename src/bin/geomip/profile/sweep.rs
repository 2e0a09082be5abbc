//! `geomip compare --sweep`: the comparison over terrain sizes and tile sizes.

use std::time::Instant;

use geomip::glam::UVec2;
use geomip::{Procedural, Terrain};
use serde_json::Value;

use super::agreement::Agreement;
use super::comparison::Comparison;
use super::flying::Flying;
use super::pictures::{self, Picture};
use super::run::{Run, Series};
use super::table::{Table, number};
use crate::Outcome;
use crate::options::tile;

/// Each flight is short, as there are many.
const FRAMES: u32 = 24;

/// A title, and the figure by which the paths are judged under it.
pub type Contest = (&'static str, fn(&Run) -> Series);
pub const CONTESTS: [Contest; 2] = [("Frame time", Run::frame_ms), ("CPU time", Run::cpu_ms)];

#[derive(clap::Args)]
pub struct Sweeping {
    /// Repeat over terrain sizes and tile sizes, with 24 frames each by default. The terrains are
    /// cut from the north-west corner of TERRAIN, or else generated
    #[arg(long)]
    pub sweep: bool,
    /// The sweep's terrains, in samples a side
    #[arg(long, value_name = "N,…", requires = "sweep", value_delimiter = ',')]
    #[arg(default_value = "513,1025,2049,4097", value_parser = clap::value_parser!(u32).range(2..=16385))]
    sizes: Vec<u32>,
    /// The sweep's tiles, in vertices a side [default: 9,17,33,65, or --tile]
    #[arg(long, value_name = "N,…", requires = "sweep", value_delimiter = ',', value_parser = tile)]
    #[arg(conflicts_with = "tile")]
    tiles: Vec<u32>,
}

pub struct Sweep {
    pub tiles: Vec<u32>,
    /// For each terrain, its samples and a comparison for each of `tiles`.
    pub rows: Vec<(UVec2, Vec<Comparison>)>,
    /// Over all of them.
    pub agreement: Agreement,
    /// Of the last flight.
    pub pictures: Vec<Picture>,
}

pub fn size_name(size: UVec2) -> String {
    format!("{}×{}", size.x, size.y)
}

impl Sweep {
    pub fn fly(options: &Sweeping, flying: &Flying, cpu_error_px: Option<f64>) -> Outcome<Self> {
        let mut flying = flying.clone();
        flying.frames = flying.frames.or((!flying.drawing.has_flight()).then_some(FRAMES));
        let tiles = match flying.drawing.detail.tile {
            Some(tile) => vec![tile],
            None if options.tiles.is_empty() => vec![9, 17, 33, 65],
            None => options.tiles.clone(),
        };
        let source = (!flying.reading.paths.is_empty()).then(|| flying.terrain()).transpose()?;
        let whole = source.as_ref().map_or(UVec2::MAX, |all| UVec2::new(all.width(), all.height()));
        let mut sizes: Vec<_> = options.sizes.iter().map(|&n| whole.min(UVec2::splat(n))).collect();
        sizes.sort_by_key(UVec2::to_array);
        sizes.dedup();

        let gpu = crate::device::open()?;
        let (mut agreement, mut rows, mut pictures) =
            (Agreement::default(), Vec::new(), Vec::new());
        for &size in &sizes {
            let terrain = match &source {
                Some(source) => corner(source, size)?,
                None => Terrain::generate(size.x, Procedural::BUILT_IN.seed())?,
            };
            let flight = flying.flight(&terrain)?;
            let mut row = Vec::new();
            for &tile in &tiles {
                let name = format!("{} in tiles of {tile}", size_name(size));
                eprintln!("flying {name}");
                flying.drawing.detail.tile = Some(tile);
                let (comparison, mut pilot) = Comparison::fly(
                    &gpu,
                    &flying,
                    cpu_error_px,
                    &terrain,
                    &flight,
                    Instant::now(),
                )?;
                agreement.absorb(&comparison.agreement, &name);
                row.push(comparison);
                if rows.len() + 1 == sizes.len() && row.len() == tiles.len() {
                    pictures = pictures::take(&mut pilot, &flying, &terrain, &flight)?;
                }
            }
            rows.push((size, row));
        }
        Ok(Self { tiles, rows, agreement, pictures })
    }

    pub fn first_run(&self) -> &Run {
        &self.rows[0].1[0].gpu
    }

    fn cases(&self) -> impl Iterator<Item = (UVec2, u32, &Comparison)> {
        self.rows.iter().flat_map(|(size, row)| {
            self.tiles.iter().zip(row).map(|(&tile, comparison)| (*size, tile, comparison))
        })
    }

    /// Which path wins, and by how much, for each terrain and tile. To tell a win from noise, it
    /// must be the faster on three frames in four.
    pub fn winners(&self, (title, figure): Contest) -> Table {
        let tiles = self.tiles.iter().map(|tile| format!("tile {tile}"));
        let mut table = Table::new([format!("{title}: winner")].into_iter().chain(tiles));
        let winner = |comparison: &Comparison| match comparison.ratios(figure) {
            Some([low, ratio, _]) if low > 1.0 => format!("GPU {ratio:.2}×"),
            Some([_, ratio, high]) if high < 1.0 => format!("CPU {:.2}×", 1.0 / ratio),
            _ => "no winner".into(),
        };
        for (size, row) in &self.rows {
            table.push([size_name(*size)].into_iter().chain(row.iter().map(winner)));
        }
        table
    }

    pub fn table(&self) -> Table {
        let mut table = Table::new([
            "medians",
            "tile",
            "triangles",
            "frame ms, CPU path",
            "GPU path",
            "CPU ms, CPU path",
            "GPU path",
        ]);
        for (size, tile, Comparison { cpu, gpu, .. }) in self.cases() {
            let series =
                [gpu.triangles(), cpu.frame_ms(), gpu.frame_ms(), cpu.cpu_ms(), gpu.cpu_ms()];
            let figures = series.map(|series| number(series.median(), series.digits));
            table.push([size_name(size), tile.to_string()].into_iter().chain(figures));
        }
        table
    }

    pub fn text(&self) -> String {
        let [frame, cpu] = CONTESTS.map(|contest| self.winners(contest));
        format!("{}\n{frame}\n{cpu}\n{}", self.table(), self.agreement.verdict())
    }

    pub fn json(&self) -> Value {
        let case = |(size, tile, comparison): (UVec2, u32, &Comparison)| {
            let mut object = comparison.json();
            for (key, value) in [("width", size.x), ("height", size.y), ("tile", tile)] {
                object[key] = value.into();
            }
            object
        };
        let mut object = self.agreement.json();
        object["sweep"] = self.cases().map(case).collect();
        object
    }
}

/// The north-west part of a terrain, in memory.
fn corner(source: &Terrain, size: UVec2) -> Outcome<Terrain> {
    if size == UVec2::new(source.width(), source.height()) {
        return Ok(source.clone());
    }
    let height = |index: u32| {
        let at_m = UVec2::new(index % size.x, index / size.x).as_dvec2() * source.spacing_m();
        Ok(source.height_at(at_m.x, at_m.y)?.unwrap_or(f32::NAN))
    };
    let heights = (0..size.element_product()).map(height).collect::<Outcome<Vec<_>>>()?;
    Terrain::from_heights(size.into(), source.spacing_m().into(), heights).map_err(|error| {
        format!("the north-west {} samples: {}; try larger --sizes", size_name(size), error.cause)
            .into()
    })
}
