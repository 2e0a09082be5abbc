//! Checks, tile by tile, that the CPU and the GPU select the same.
//!
//! The two round differently, so a tile that lies on a threshold may go either way. To tell such a
//! tie from a fault, the CPU also flies with every threshold a hair stricter, and a hair looser.
//! A difference is a tie if the GPU's tile lies within what those flights chose.

use std::collections::{BTreeMap, BTreeSet};

use geomip::{Camera, Renderer, Select, Targets, Tile};
use serde_json::{Value, json};

use crate::Outcome;

/// The relative change of the tolerance: far more than rounding, and far less than can be seen.
const HAIR: f32 = 1e-4;
/// The same for the width of the view. It also scales the errors, so it must be the smaller.
const VIEW_HAIR: f64 = 1e-5;
/// Morphs agree within this share of their way.
const SAME_MORPH: f32 = 1e-3;
/// How many mismatches are described.
const EXAMPLES: usize = 5;

/// A tile's stitch bits, and then its nine morphs.
type Shape = [f32; 13];
const STITCHES: usize = 4;
/// By level, column and row.
type Selection = BTreeMap<[u32; 3], Shape>;

#[derive(Default)]
pub struct Agreement {
    pub frames: usize,
    /// Tiles that either path selected, over all frames.
    pub tiles: usize,
    pub mismatched_tiles: usize,
    pub ties: usize,
    /// Among the tiles that both selected, ties aside.
    pub max_morph_difference: f32,
    pub examples: Vec<String>,
}

impl Agreement {
    /// Flies new views of `scene`'s terrain, with its settings. Only the GPU culls what is hidden,
    /// and a frame rate is not repeatable, so both are off.
    pub fn check(
        scene: &Renderer,
        targets: Targets,
        cpu_error_px: f32,
        fov: f64,
        flight: &[Camera],
    ) -> Outcome<Self> {
        let view = |select, error_px: f32, finer: f32| {
            let mut view = scene.another_view(targets);
            let settings = &mut view.settings;
            (settings.select, settings.occlusion, settings.complete) = (select, false, true);
            (settings.target_fps, settings.profile) = (None, false);
            settings.error_px = (error_px * (1.0 - finer * HAIR)).clamp(1e-3, 1e4);
            let tangent = (fov / 2.0).to_radians().tan();
            let wider = tangent * (1.0 + f64::from(finer) * VIEW_HAIR);
            (view, if finer == 0.0 { fov } else { 2.0 * wider.atan().to_degrees() })
        };
        let mut views = [
            view(Select::Gpu, scene.settings.error_px, 0.0),
            view(Select::Cpu, cpu_error_px, 0.0),
            view(Select::Cpu, cpu_error_px, 1.0),
            view(Select::Cpu, cpu_error_px, -1.0),
        ];
        let mut agreement = Self::default();
        for &camera in flight {
            // Where the cache is too small, one view frees the pages that the next one takes. They
            // all have the same pages only after each has had a turn.
            if take_turns(&mut views, camera)? {
                take_turns(&mut views, camera)?;
            }
            let [gpu, cpu, finer, coarser] = views.each_ref().map(|(view, _)| view.tiles());
            agreement.add_lists(&gpu?, [&cpu?, &finer?, &coarser?]);
        }
        Ok(agreement)
    }

    fn add_lists(&mut self, gpu: &[Tile], cpu: [&[Tile]; 3]) {
        let (on_gpu, on_cpu) = (selection(gpu), cpu.map(selection));
        let repeated = gpu.len() - on_gpu.len() + cpu[0].len() - on_cpu[0].len();
        if repeated > 0 {
            self.mismatched_tiles += repeated;
            self.describe(format!("{repeated} tiles are listed twice"));
        }
        self.add_frame(&on_gpu, &on_cpu);
    }

    /// The CPU's own selection comes first, and then those of a hair's difference.
    fn add_frame(&mut self, gpu: &Selection, cpu: &[Selection; 3]) {
        for place in gpu.keys().chain(cpu[0].keys()).collect::<BTreeSet<_>>() {
            self.tiles += 1;
            let (found, expected) = (gpu.get(place), cpu.each_ref().map(|tiles| tiles.get(place)));
            let agrees = lies_within(found, &expected[..1]);
            if !agrees && lies_within(found, &expected) {
                self.ties += 1;
                continue;
            }
            if let (Some(found), Some(expected)) = (found, expected[0]) {
                let morphs = found.iter().zip(expected).skip(STITCHES);
                let differences = morphs.map(|(a, b)| (a - b).abs());
                self.max_morph_difference = differences.fold(self.max_morph_difference, f32::max);
            }
            if !agrees {
                self.mismatched_tiles += 1;
                let [level, column, row] = place;
                let how = match (found, expected[0]) {
                    (None, _) => "only the CPU selects it",
                    (_, None) => "only the GPU selects it",
                    (Some(a), Some(b)) if a[..STITCHES] != b[..STITCHES] => "its stitches differ",
                    _ => "its morphs differ",
                };
                self.describe(format!("tile {column},{row} of level {level}: {how}"));
            }
        }
        self.frames += 1;
    }

    fn describe(&mut self, mismatch: String) {
        if self.examples.len() < EXAMPLES {
            self.examples.push(format!("frame {}, {mismatch}", self.frames));
        }
    }

    /// Adds another flight, which is called `name`.
    pub fn absorb(&mut self, other: &Self, name: &str) {
        self.frames += other.frames;
        self.tiles += other.tiles;
        self.mismatched_tiles += other.mismatched_tiles;
        self.ties += other.ties;
        self.max_morph_difference = self.max_morph_difference.max(other.max_morph_difference);
        self.examples.extend(other.examples.iter().map(|example| format!("{name}, {example}")));
        self.examples.truncate(EXAMPLES);
    }

    pub fn json(&self) -> Value {
        json!({
            "frames": self.frames,
            "tiles": self.tiles,
            "mismatched_tiles": self.mismatched_tiles,
            "ties": self.ties,
            "max_morph_difference": self.max_morph_difference,
        })
    }

    pub fn verdict(&self) -> String {
        let Self { frames, tiles, mismatched_tiles, ties, max_morph_difference, .. } = self;
        format!(
            "The CPU and the GPU {}: {mismatched_tiles} mismatched tiles and {ties} ties among \
             {tiles} in {frames} frames; morphs differ by {max_morph_difference:.6} at most",
            if *mismatched_tiles == 0 { "agree" } else { "DIFFER" }
        )
    }
}

/// Lets each view select, with its own field of view. Returns whether the cache was too small.
fn take_turns(views: &mut [(Renderer, f64)], camera: Camera) -> Outcome<bool> {
    let mut too_small = false;
    for (view, fov) in views {
        view.prepare(&camera.fov_degrees(*fov))?;
        too_small |= view.finish()?.cache_too_small;
    }
    Ok(too_small)
}

fn selection(tiles: &[Tile]) -> Selection {
    let entry = |tile: &Tile| {
        let mut shape = [tile.morph; 13];
        for side in 0..STITCHES {
            shape[side] = (tile.stitch >> side & 1).into();
            shape[STITCHES + side] = tile.edge_morphs[side];
            shape[2 * STITCHES + side] = tile.corner_morphs[side];
        }
        ([tile.level, tile.position.x, tile.position.y], shape)
    };
    tiles.iter().map(entry).collect()
}

/// Whether each number of a tile is within the range of the others'. `None` is not selected.
fn lies_within(tile: Option<&Shape>, others: &[Option<&Shape>]) -> bool {
    let Some(shape) = tile else { return others.contains(&None) };
    shape.iter().enumerate().all(|(i, &value)| {
        let mut numbers = others.iter().flatten().map(|other| other[i]);
        numbers.clone().any(|low| low - SAME_MORPH <= value)
            && numbers.any(|high| value <= high + SAME_MORPH)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const PLAIN: Shape = [0.0, 0.0, 0.0, 0.0, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5];

    /// The mismatches and ties where only the finer flight has refined a tile.
    fn count(gpu: &[([u32; 3], Shape)]) -> (usize, usize, f32) {
        let [coarse, fine] = [2, 1].map(|level| Selection::from([([level, 0, 0], PLAIN)]));
        let mut agreement = Agreement::default();
        agreement.add_frame(&gpu.iter().copied().collect(), &[coarse.clone(), fine, coarse]);
        (agreement.mismatched_tiles, agreement.ties, agreement.max_morph_difference)
    }

    #[test]
    fn a_planted_difference_is_a_mismatch_and_a_threshold_is_a_tie() {
        let with = |index: usize, value| {
            let mut shape = PLAIN;
            shape[index] = value;
            ([2, 0, 0], shape)
        };
        assert_eq!(count(&[([2, 0, 0], PLAIN)]), (0, 0, 0.0));
        assert_eq!(count(&[([1, 0, 0], PLAIN)]), (0, 2, 0.0));
        assert_eq!(count(&[([2, 0, 0], PLAIN), ([2, 1, 0], PLAIN)]), (1, 0, 0.0));
        assert_eq!(count(&[with(3, 1.0)]), (1, 0, 0.0));
        assert_eq!(count(&[with(8, 0.25)]), (1, 0, 0.25));
        assert_eq!(count(&[with(5, f32::NAN)]).0, 1);

        let (mut agreement, tiles) = (Agreement::default(), Selection::from([with(0, 0.0)]));
        agreement.add_frame(&Selection::new(), &[tiles.clone(), tiles.clone(), tiles]);
        assert_eq!(agreement.examples, ["frame 0, tile 0,0 of level 2: only the CPU selects it"]);
    }
}
