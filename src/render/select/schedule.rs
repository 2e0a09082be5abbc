//! The dispatches of a frame's selection, and their sizes.
//!
//! Each has a fixed size and loops over however much work there is, so nothing is read back and
//! nothing needs an indirect dispatch.

use crate::render::device::software::{self, MOST_TURNS};
use crate::render::scene::Scene;
use crate::render::scene::horizon::{COLUMNS, NEAR_VISITS};
use crate::render::scene::uniforms::Frame;

/// The top levels have at most 256 tiles, so one workgroup walks them in one dispatch.
pub(super) const TOP_LEVELS: u32 = 5;

/// What a dispatch is needed for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum When {
    Always,
    /// The near ground is walked first, or is not.
    NearFirst(bool),
    /// The rest of the walk is short enough for one workgroup, or is not.
    Short(bool),
    /// A budget or the size of the list may raise the threshold.
    Limited,
    Occluding,
}

pub(super) struct Run {
    pub entry_point: &'static str,
    pub when: When,
    pub workgroups: u32,
    /// The one that it works on, or down to.
    pub level: u32,
    pub is_far: bool,
}

impl Run {
    pub fn is_needed(&self, scene: &Scene, frame: &Frame, is_short: bool) -> bool {
        match self.when {
            When::Always => true,
            When::NearFirst(near_first) => near_first == (frame.horizon.near_m > 0.0),
            When::Short(short) => short == is_short,
            When::Limited => frame.rules.max_triangles > 0 || scene.may_overflow(),
            When::Occluding => frame.horizon.rings > 0,
        }
    }

    /// The name of the pass that it is timed in.
    pub fn pass(&self, frame: &Frame) -> &'static str {
        let hides = self.entry_point.ends_with("horizon") || self.entry_point == "gather";
        if hides && frame.horizon.rings > 0 { "occlusion" } else { "select" }
    }
}

/// For a list of `capacity` tiles.
pub(super) fn schedule(scene: &Scene, capacity: usize, clocked: bool) -> Vec<Run> {
    let (layout, launch) = (&scene.layout, software::launch(&scene.device));
    let fixed = |entry_point, workgroups| Run {
        entry_point,
        when: When::Always,
        workgroups,
        level: 0,
        is_far: true,
    };
    // On some globes, each turn places a few samples in loops of their own.
    let inner_turns = 1 + 3 * scene.globe.as_ref().map_or(0, |globe| globe.chart.turns() as u64);
    // For at most so many items, each of which takes about so many turns of all loops.
    let over = |entry_point, items: u64, turns: u64| {
        let turns = turns * inner_turns;
        let groups = items.div_ceil(launch.threads.into());
        fixed(
            entry_point,
            groups.min(launch.workgroups).max((groups * turns).div_ceil(MOST_TURNS)) as u32,
        )
    };
    let tiles = |level| layout.tiles(level).as_u64vec2().element_product();
    let visits = |level| tiles(level).min(4 * u64::from(scene.max_splits));
    let (drawn, last_of_top) = (capacity as u64, (layout.top + 1).saturating_sub(TOP_LEVELS));
    // Where the list overflows, more tiles are visited than drawn.
    let all_visits = (0..=layout.top).map(visits).sum::<u64>().min(4 * drawn);
    let horizon = |visits, when, is_far| {
        let raise = over("raise_horizon", visits, 8 * u64::from(layout.quads(0)));
        [raise, fixed("sweep_horizon", COLUMNS / launch.threads)].map(|run| Run {
            when,
            is_far,
            ..run
        })
    };
    let near = |level, first| Run {
        when: When::NearFirst(first),
        level,
        is_far: false,
        ..fixed("descend_alone", 1)
    };

    let clocks = (1..=layout.top).rev().filter(|_| clocked);
    let mut runs: Vec<_> =
        clocks.map(|level| Run { level, ..over("advance_clocks", tiles(level), 50) }).collect();
    runs.extend([near(last_of_top, false), near(0, true)]);
    runs.extend(horizon(all_visits.min(NEAR_VISITS.into()), When::NearFirst(true), false));
    runs.extend((0..last_of_top).rev().map(|level| Run {
        level,
        when: When::Short(false),
        ..over("descend", visits(level), 6)
    }));
    runs.extend(
        (last_of_top > 0).then(|| Run { when: When::Short(true), ..fixed("descend_alone", 1) }),
    );
    runs.push(Run { when: When::Limited, ..fixed("set_threshold", 1) });
    runs.extend(horizon(all_visits, When::Occluding, true));
    runs.extend([
        over("gather", all_visits, 60),
        over("emit", drawn, 12),
        over("scatter", drawn, 1),
    ]);
    runs
}
