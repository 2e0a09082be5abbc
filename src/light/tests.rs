//! Light against geometry worked out by hand, and against lighting everything afresh.

use std::cell::Cell;

use glam::DVec2;

use super::*;
use crate::geo::Sun;
use crate::grid::{Shape, VoidMap};

const SHAPE: Shape = Shape { width: 1100, height: 1030, spacing_m: DVec2::new(10.0, 8.0) };

struct Stage {
    lighting: Lighting,
    stamps: HashMap<PageId, u64>,
    texels: HashMap<PageId, Texels>,
}

impl Stage {
    fn new(sun: Sun, height: impl Fn(u32, u32) -> f32 + Sync) -> Self {
        let layout = Layout::tree(SHAPE, 8);
        let (to_sun, sea_level_m) = (sun.direction(), Some(0.0));
        let conditions = Conditions { to_sun, exaggeration: 1.0, sea_level_m, snow_line_m: 2400.0 };
        let mut stage = Self {
            lighting: Lighting::new(layout, conditions),
            stamps: layout.all_pages().map(|id| (id, 0)).collect(),
            texels: HashMap::new(),
        };
        stage.update(height);
        stage
    }

    /// Returns how many pages were lit.
    fn update(&mut self, height: impl Fn(u32, u32) -> f32 + Sync) -> usize {
        let (height, count) = (&height, Cell::new(0));
        let cut = |id| Page::cut(SHAPE, id, &VoidMap::default(), |z| move |x| height(x, z));
        self.lighting.update(
            &self.stamps,
            |id| Some(cut(id).heights),
            |pages| {
                count.set(count.get() + pages.len());
                self.texels.extend(pages.iter().cloned());
            },
        );
        count.get()
    }

    fn at(&self, sample: UVec2) -> [u8; 4] {
        let (id, at) = (PageId { level: 0, at: sample / PAGE_CELLS }, sample % PAGE_CELLS);
        self.texels[&id][at.y as usize * SIDE + at.x as usize]
    }
}

fn hills(x: u32, z: u32) -> f32 {
    let (x, z) = (x as f32, z as f32);
    300.0 + 200.0 * (x * 0.03).sin() * (z * 0.04).cos() + 15.0 * (x * 0.21 + z * 0.17).sin()
}

#[test]
fn a_tower_casts_its_true_shadow_across_pages_from_every_side() {
    let middle = Vec2::new(540.0, 500.0);
    let tower =
        |x, z| if UVec2::new(x, z).as_vec2().distance(middle) < 40.0 { 900.0 } else { 100.0 };
    for azimuth in [0.0, 25.0, 90.0, 130.0, 160.0, 225.0, 250.0, 300.0, 340.0] {
        let sun = Sun::new(azimuth, 15.0);
        let stage = Stage::new(sun, tower);
        let length_m = 800.0 / 15_f32.to_radians().tan();
        let away = -Vec2::new(sun.direction().x, sun.direction().z).normalize();
        let sunlight = |along: f32, across: f32| {
            let offset_m = (away * along + away.perp() * across) * length_m;
            stage.at((middle + offset_m / SHAPE.spacing_m.as_vec2()).as_uvec2())[0]
        };
        for step in 20..=100 {
            assert_eq!(sunlight(step as f32 / 100.0, 0.0), 0, "{step}% along, from {azimuth}°");
        }
        for (along, across) in [(1.25, 0.0), (-0.2, 0.0), (0.6, 0.2), (0.6, -0.2)] {
            assert_eq!(sunlight(along, across), 255, "at {along}, {across} from {azimuth}°");
        }
    }
}

#[test]
fn a_plane_is_sunlit_and_no_hollow_and_a_valley_is_one() {
    let plane = Stage::new(Sun::default(), |x, z| 500.0 + 2.0 * x as f32 - 0.2 * z as f32);
    for sample in (0..1020).flat_map(|i| [UVec2::splat(i), UVec2::new(i, 0), UVec2::new(256, i)]) {
        let [sun, hollow, _, water] = plane.at(sample);
        assert!(sun == 255 && hollow.abs_diff(128) <= 3 && water == 0, "{hollow} at {sample}");
    }
    let folds = Stage::new(Sun::default(), |x, _| 5.0 * (x % 200).abs_diff(100) as f32 - 20.0);
    let [valley, ridge] = [300, 400].map(|x| folds.at(UVec2::new(x, 300)));
    assert!(valley[1] > 200 && ridge[1] < 55, "{valley:?} {ridge:?}");
    assert!(valley[3] > 128 && ridge[3] == 0 && ridge[2] > valley[2]);
}

#[test]
fn neighbouring_pages_agree_along_their_edge() {
    let stage = Stage::new(Sun::new(250.0, 12.0), hills);
    let [west, east] = [1, 2].map(|x| &stage.texels[&PageId { level: 0, at: UVec2::new(x, 1) }]);
    let pairs = || west.iter().skip(SIDE - 1).step_by(SIDE).zip(east.iter().step_by(SIDE));
    assert!(pairs().all(|(a, b)| a[1..] == b[1..]));
    assert!(pairs().any(|(a, _)| a[0] == 0) && pairs().any(|(a, _)| a[0] == 255));
    let apart: usize = pairs().map(|(a, b)| usize::from(a[0].abs_diff(b[0]))).sum();
    assert!(apart < 5 * SIDE, "sunlight differs by {apart} in all");
}

#[test]
fn an_edit_lights_few_pages_and_equals_a_fresh_start() {
    let edited = |x, z| hills(x, z) + if x / 16 == 14 && z / 16 == 20 { 500.0 } else { 0.0 };
    let mut stage = Stage::new(Sun::default(), hills);
    assert_eq!(stage.update(hills), 0);
    let before = stage.at(UVec2::new(270, 335));
    for (id, stamp) in &mut stage.stamps {
        *stamp += u64::from(id.at == UVec2::new(224, 320) / id.cells());
    }
    let count = stage.update(edited);
    assert!(count < stage.stamps.len() / 2, "{count} pages were lit again");
    assert!(stage.texels == Stage::new(Sun::default(), edited).texels);
    assert_ne!(stage.at(UVec2::new(270, 335)), before, "nothing has reached the next page");
}
