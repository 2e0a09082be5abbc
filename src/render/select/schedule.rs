//! The dispatches of a frame's selection, and their sizes.
//!
//! Each has a fixed size and loops over however much work there is, so nothing is read back and
//! nothing needs an indirect dispatch.

use crate::render::device::software::{self, MOST_TURNS};
use crate::render::scene::Scene;
use crate::render::scene::horizon::COLUMNS;

/// The top levels have at most 256 tiles, so one workgroup walks them in one dispatch.
const TOP_LEVELS: u32 = 5;
/// One wave or two on any GPU, and enough of them to fill it.
const LAUNCH: (u32, u64) = (64, 256);

pub(crate) struct Run {
    pub entry_point: &'static str,
    pub workgroups: u32,
    /// The first and the last that it works on, where it works by level.
    pub levels: [u32; 2],
}

pub(crate) struct Schedule {
    /// Threads in a workgroup.
    pub workgroup: u32,
    pub runs: Vec<Run>,
}

impl Schedule {
    /// For a list of `capacity` tiles.
    pub fn new(scene: &Scene, capacity: usize, clocked: bool) -> Self {
        let layout = &scene.layout;
        let (workgroup, enough) = software::launch(&scene.device).unwrap_or(LAUNCH);
        // For at most so many items, each of which takes about so many turns of all loops.
        let over = |entry_point, level, items: u64, turns: u64| {
            let groups = items.div_ceil(workgroup.into());
            let workgroups = groups.min(enough).max((groups * turns).div_ceil(MOST_TURNS)) as u32;
            Run { entry_point, workgroups, levels: [level; 2] }
        };
        let fixed = |entry_point, workgroups| Run { entry_point, workgroups, levels: [0; 2] };
        let tiles = |level| layout.tiles(level).as_u64vec2().element_product();
        let visits = |level| tiles(level).min(4 * u64::from(scene.max_splits));
        let (drawn, last_of_top) = (capacity as u64, (layout.top + 1).saturating_sub(TOP_LEVELS));
        // Where the list overflows, more tiles are visited than drawn.
        let all_visits = (0..=layout.top).map(visits).sum::<u64>().min(4 * drawn);

        let clocks = (1..=layout.top).rev().filter(|_| clocked);
        let mut runs: Vec<_> =
            clocks.map(|level| over("advance_clocks", level, tiles(level), 24)).collect();
        runs.push(Run { levels: [layout.top, last_of_top], ..fixed("descend", 1) });
        runs.extend((0..last_of_top).rev().map(|level| over("descend", level, visits(level), 3)));
        runs.extend([
            fixed("set_threshold", 1),
            over("raise_horizon", 0, all_visits, 8 * u64::from(layout.quads(0))),
            fixed("sweep_horizon", COLUMNS / workgroup),
            over("gather", 0, all_visits, 5),
            over("emit", 0, drawn, 6),
            fixed("arrange", 1),
            over("scatter", 0, drawn, 1),
        ]);
        Self { workgroup, runs }
    }
}
