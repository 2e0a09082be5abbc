//! The page cache with worker threads, against an atlas that checks every change.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, RwLock};
use std::time::Duration;

use glam::{DVec2, DVec3, UVec2};

use super::*;
use crate::error::ReadError;
use crate::geo::{Camera, Pose};
use crate::grid::{Heightfield, Shape, Voids};
use crate::lod::{Layout, Page, PageId, PageSource, Viewpoint};

/// A terrain in memory that passes for a pack. It delivers nothing while `gate` is held.
struct Disk {
    pages: MemoryPages,
    gate: Mutex<()>,
    damaged: Option<PageId>,
    is_away: AtomicBool,
}

impl PageSource for Disk {
    fn layout(&self) -> Layout {
        self.pages.layout()
    }

    fn has_holes(&self) -> bool {
        false
    }

    fn workers(&self) -> usize {
        3
    }

    fn load(&self, id: PageId) -> Result<Page, ReadError> {
        drop(self.gate.lock());
        if self.is_away.load(SeqCst) {
            Err(ReadError { is_outage: true, ..ReadError::new("disk", "away") })
        } else if self.damaged == Some(id) {
            Err(ReadError::new("disk", "damaged"))
        } else {
            self.pages.load(id)
        }
    }
}

struct Checked {
    layout: Layout,
    capacity: usize,
    fades: HashMap<PageId, u8>,
    writes: usize,
}

impl Atlas for Checked {
    fn capacity(&self) -> usize {
        self.capacity
    }

    fn grow(&mut self) -> bool {
        false
    }

    fn write(&mut self, slot: u32, _: PageId, _: &Texels) {
        assert!((slot as usize) < self.capacity);
        self.writes += 1;
    }

    fn point(&mut self, id: PageId, entry: Option<(u32, u8, u32)>) {
        match entry {
            Some((_, fade, _)) => self.fades.insert(id, fade),
            None => self.fades.remove(&id),
        };
        for (&page, &fade) in &self.fades {
            for support in self.layout.page_supports(page) {
                assert!(fade == 0 || self.fades[&support] == u8::MAX, "{page:?} is early");
                assert!(self.fades.contains_key(&support), "{page:?} lacks {support:?}");
            }
        }
    }

    fn flush(&mut self) {}
}

struct Rig {
    disk: Arc<Disk>,
    cache: Residency,
    atlas: Checked,
}

impl Rig {
    fn new(capacity: usize, damaged: Option<PageId>) -> Self {
        let shape = Shape { width: 4097, height: 513, spacing_m: DVec2::ONE };
        let mut random = fastrand::Rng::with_seed(1);
        let heights = (0..shape.samples()).map(|_| 3.0 * random.f32()).collect();
        let field = Heightfield::new(shape, heights, Voids::Auto).unwrap();
        let layout = Layout::tree(shape, Layout::DEFAULT_TILE_CELLS);
        let pages = MemoryPages::new(Arc::new(RwLock::new(field)), layout, Arc::default());
        let disk = Arc::new(Disk { pages, gate: Mutex::default(), damaged, is_away: false.into() });
        let mut atlas = Checked { layout, capacity, fades: HashMap::new(), writes: 0 };
        Self { cache: Residency::new(disk.clone(), &mut atlas).unwrap(), disk, atlas }
    }

    /// Updates for an eye that looks east from `x`. Returns whether pages are still to come.
    fn step(&mut self, x: f64, pace: Pace) -> bool {
        let eye = DVec3::new(x, 20.0, 250.0);
        let camera = Camera::new(Pose::new(eye, eye + DVec3::new(1.0, -0.3, 0.0)), [640, 360]);
        let view = Viewpoint::new(self.cache.layout.shape, &camera, 2.0, 1.0);
        self.cache.update(&view, pace, &mut self.atlas);
        self.cache.pending > 0
    }

    /// Streams for views that take turns, until none waits for anything.
    fn settle(&mut self, places: &[f64]) {
        for _ in 0..20_000 {
            if places.iter().filter(|&&x| self.step(x, STREAMING)).count() == 0 {
                return;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        panic!("the cache does not come to rest");
    }

    fn has(&self, id: PageId) -> bool {
        self.atlas.fades.get(&id) == Some(&u8::MAX)
    }
}

const STREAMING: Pace = Pace::Streaming { elapsed: Duration::from_millis(20), urgent: &[] };

fn under(x: u32, level: u32) -> PageId {
    PageId { level, at: UVec2::new(x >> (8 + level), 0) }
}

#[test]
fn frames_go_on_while_the_disk_stalls() {
    let mut rig = Rig::new(100, None);
    let (disk, first) = (rig.disk.clone(), rig.cache.resident());
    let stall = disk.gate.lock();
    assert!((0..20).all(|_| rig.step(300.0, STREAMING)));
    assert_eq!(rig.cache.resident(), first);
    drop(stall);
    rig.settle(&[300.0]);
    assert!(rig.has(under(300, 0)) && !rig.cache.too_small);
}

#[test]
fn streaming_brings_in_all_that_a_complete_frame_needs_and_more() {
    let mut rig = Rig::new(100, None);
    rig.settle(&[2000.0]);
    let writes = rig.atlas.writes;
    rig.step(2000.0, Pace::Complete);
    assert_eq!(rig.atlas.writes, writes);
    assert!(rig.has(under(1600, 0)), "the page behind the eye is ready for a turn");
}

#[test]
fn a_small_cache_says_so_and_does_not_thrash() {
    for capacity in [1, 9, 16] {
        let mut rig = Rig::new(capacity, None);
        for x in [300.0, 3000.0, 1500.0] {
            rig.settle(&[x]);
            let writes = rig.atlas.writes;
            // A camera that trembles must not swap pages either.
            (0..50).for_each(|frame| rig.settle(&[x + f64::from(frame % 2)]));
            assert!(rig.cache.too_small, "{capacity} pages at {x}");
            assert_eq!(rig.atlas.writes, writes, "{capacity} pages at {x}");
        }
    }
}

#[test]
fn a_complete_frame_gives_a_small_cache_to_the_nearest_ground() {
    let mut rigs = (1..=17).rev().map(|capacity| Rig::new(capacity, None));
    let is_short =
        |mut rig: Rig| (!rig.step(100.0, Pace::Complete) && rig.cache.too_small).then_some(rig);
    assert!(rigs.find_map(is_short).unwrap().has(under(100, 0)));
}

#[test]
fn supports_stay_through_any_flight() {
    let mut random = fastrand::Rng::with_seed(2);
    for views in [1, 2] {
        let mut rig = Rig::new(24, None);
        rig.cache.views = views;
        let mut x = 0.0;
        for frame in 0..600 {
            x = if frame % 25 == 0 { 4000.0 * random.f64() } else { x + 20.0 };
            let mirrored = frame % views == 1;
            let pace = if random.u8(..15) == 0 { Pace::Complete } else { STREAMING };
            rig.step(if mirrored { 4000.0 - x } else { x }, pace);
            std::thread::yield_now();
        }
        assert!(rig.atlas.writes > 48, "pages were evicted");
    }
}

#[test]
fn two_views_both_get_their_pages_once() {
    let mut rig = Rig::new(100, None);
    rig.cache.views = 2;
    rig.settle(&[300.0, 3600.0]);
    assert!(rig.has(under(300, 0)) && rig.has(under(3600, 0)));
    assert_eq!(rig.atlas.writes, rig.cache.resident());
}

#[test]
fn a_damaged_page_is_reported_once_and_the_rest_loads() {
    let mut rig = Rig::new(100, Some(under(300, 1)));
    rig.settle(&[300.0]);
    rig.step(300.0, Pace::Complete);
    rig.settle(&[3000.0]);
    assert_eq!(rig.cache.errors.len(), 1);
    assert!(!rig.has(under(300, 1)) && rig.has(under(300, 2)) && rig.has(under(3000, 0)));
}

#[test]
fn a_still_view_knows_when_to_retry_until_its_disk_is_back() {
    let mut rig = Rig::new(100, None);
    for is_away in [true, true, false] {
        rig.disk.is_away.store(is_away, SeqCst);
        rig.cache.failed.end_rests();
        rig.settle(&[300.0]);
        let failed = &rig.cache.failed;
        assert_eq!([failed.outage().is_some(), failed.next_retry().is_some()], [is_away; 2]);
        assert_eq!(rig.has(under(300, 0)), !is_away);
    }
}
