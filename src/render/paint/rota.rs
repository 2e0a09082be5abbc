//! Which pages are lit in which frame. No GPU.
//!
//! Only pages that colour something in view are lit, the coarsest first. A frame that must be quick
//! lights a few, and goes on with the same conditions until all have had them. So a sun that never
//! stops moving cannot starve the fine pages.

use glam::Vec3;

use crate::lod::PageId;
use crate::render::scene::{Scene, outlook};
use crate::render::settings::Settings;
use crate::stream::Shown;

/// Water gets no darker below this depth.
const DEEPEST_M: f32 = 6000.0;

/// All that light depends on.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Conditions {
    pub to_sun: Vec3,
    pub exaggeration: f32,
    pub snow_line_m: f32,
    /// The heights over which water darkens, unless the sea has no bed to speak of.
    pub seabed_m: Option<[f32; 2]>,
    /// These two change the cover as well.
    pub sea_m: Option<[f32; 2]>,
    pub edits: u64,
}

impl Conditions {
    pub fn new(scene: &Scene, settings: &Settings, least_snow_line_m: f32, edits: u64) -> Self {
        let heights = scene.terrain.statistics();
        let sea_m = settings.sea_on(&scene.terrain).map(|range| range.into_inner().into());
        let seabed_m = sea_m.and_then(|[floor_m, level_m]: [f32; 2]| {
            let top_m = level_m.min(heights.max_m);
            // A coast that was measured from the air has a few samples under its sea.
            let is_noise = level_m == 0.0 && heights.min_m > -0.1 * heights.max_m;
            let low_m = heights.min_m.max(floor_m).max(top_m - DEEPEST_M);
            (low_m < top_m && !is_noise).then_some([low_m, top_m])
        });
        // That of its latitude, or higher over high land. It is rounded so that edits rarely move it.
        let mean_m = heights.mean_m as f32;
        let usual_m = ((mean_m + 0.4 * (heights.max_m - mean_m)) / 100.0).round() * 100.0;
        let Settings { exaggeration, snow_line_m, .. } = *settings;
        let snow_line_m = snow_line_m.unwrap_or(usual_m.max(least_snow_line_m));
        Self {
            to_sun: outlook::to_sun(scene, settings),
            exaggeration,
            snow_line_m,
            seabed_m,
            sea_m,
            edits,
        }
    }
}

/// What a slot's light was made from: the page's stamp, and the rounds of its cover and its shadows.
#[derive(Clone, Copy, Default)]
struct Lit {
    stamp: u64,
    cover: u64,
    shadows: u64,
}

#[derive(Default)]
pub(super) struct Rota {
    /// Those of the round under way.
    pub conditions: Conditions,
    round: u64,
    /// The last round that changed the cover.
    cover_round: u64,
    slots: Vec<Lit>,
}

#[derive(Debug, Default)]
pub(super) struct Turn {
    /// The coarsest first, each with whether its cover is found too.
    pub pages: Vec<(PageId, bool)>,
    /// Pages in view that are still behind, and those of them that have no light at all.
    pub behind: u32,
    pub unlit: u32,
}

impl Rota {
    /// `shown` has the coarsest first. Up to `most` pages are lit, and if `is_drawn`, all without light.
    pub fn turn(
        &mut self,
        shown: &[Shown],
        wanted: Conditions,
        most: usize,
        is_drawn: bool,
    ) -> Turn {
        let end =
            shown.iter().map(|page| page.slot as usize + 1).fold(self.slots.len(), usize::max);
        self.slots.resize(end, Lit::default());
        let is_behind = |page: &&Shown| {
            let lit = self.slots[page.slot as usize];
            lit.stamp == page.stamp && lit.shadows != self.round
        };
        let may_start = most == usize::MAX || !shown.iter().any(|page| is_behind(&page));
        if wanted != self.conditions && may_start {
            let old = std::mem::replace(&mut self.conditions, wanted);
            self.round += 1;
            if (old.sea_m, old.edits) != (wanted.sea_m, wanted.edits) {
                self.cover_round = self.round;
            }
        }
        let (mut turn, mut coarsest_behind) = (Turn::default(), None);
        for page in shown {
            let lit = &mut self.slots[page.slot as usize];
            let is_unlit = lit.stamp != page.stamp;
            if !is_unlit && lit.shadows == self.round {
                continue;
            }
            if turn.pages.len() < most || is_unlit && is_drawn {
                turn.pages.push((page.id, is_unlit || lit.cover < self.cover_round));
                // What it is handed may be of an earlier round, and then so is its own light.
                let is_current = coarsest_behind.is_none_or(|level| level <= page.id.level);
                let round = if is_current { self.round } else { 0 };
                *lit = Lit { stamp: page.stamp, cover: round, shadows: round };
            }
            if lit.stamp != page.stamp || lit.shadows != self.round {
                coarsest_behind.get_or_insert(page.id.level);
                turn.behind += 1;
                turn.unlit += u32::from(lit.stamp != page.stamp);
            }
        }
        turn.behind = turn.behind.max((wanted != self.conditions).into());
        turn
    }
}

#[cfg(test)]
mod tests {
    use glam::UVec2;

    use super::*;

    fn pages(levels: std::ops::Range<u32>) -> Vec<Shown> {
        let page = |level| Shown {
            id: PageId { level, at: UVec2::ZERO },
            slot: level,
            stamp: 1 + u64::from(level),
        };
        levels.rev().map(page).collect()
    }

    fn sun(x: u8) -> Conditions {
        Conditions { to_sun: Vec3::X * f32::from(x), exaggeration: 1.0, ..Conditions::default() }
    }

    #[test]
    fn a_sun_that_moves_on_every_frame_reaches_every_page_and_then_settles() {
        let (mut rota, shown) = (Rota::default(), pages(0..6));
        assert!(rota.turn(&shown, sun(0), 2, true).pages.iter().filter(|page| page.1).count() == 6);
        let lit: Vec<_> = (1..=6).flat_map(|x| rota.turn(&shown, sun(x), 2, true).pages).collect();
        let levels: Vec<_> = lit.iter().map(|(id, _)| id.level).collect();
        assert_eq!(levels, [5, 4, 3, 2, 1, 0].repeat(2));
        assert!(lit.iter().all(|(_, cover)| !cover));
        let behind = [(); 4].map(|()| rota.turn(&shown, sun(6), 2, true).behind);
        assert_eq!((behind, rota.conditions), ([4, 2, 0, 0], sun(6)));
    }

    #[test]
    fn a_new_page_is_lit_at_once_and_again_once_its_supports_have_caught_up() {
        let mut rota = Rota::default();
        rota.turn(&pages(1..6), sun(0), usize::MAX, true);
        let levels = [(); 4].map(|()| {
            let turn = rota.turn(&pages(0..6), sun(1), 2, true);
            turn.pages.iter().map(|(id, _)| id.level).collect::<Vec<_>>()
        });
        assert_eq!(levels, [vec![5, 4, 0], vec![3, 2], vec![1, 0], vec![]]);
    }
}
