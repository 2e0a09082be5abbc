//! The page cache: which page is in which slot, and how far it has faded in.
//!
//! One rule keeps the surface free of cracks while pages are missing. A page is loaded only while
//! its supports are, and starts to fade in only when they have finished. That is the saturation
//! of the tile tables again, a page at a time.

mod loaded;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::failures::Failures;
use super::frontier::Frontier;
use super::loader::{Loaded, Loader};
use super::pace::{Pace, UPLOAD_TIME, fade_step};
use super::plan::{Urgency, children, plan, seamed};
use super::texels::{Summary, Texels};
use crate::error::ReadError;
use crate::lod::{Layout, PageId, PageMap, PageSource, Pages, Sight};
pub(crate) use loaded::Shown;

/// Pages that are loaded together when a frame waits for them, which bounds the memory in flight.
const BATCH: usize = 16;
/// A pack starts with its coarsest levels, down to one of this many pages.
const FIRST_PAGES: u32 = 4;
/// Up to this many slots, the cache grows before it evicts. They hold the view in every direction.
const ROOMY_SLOTS: usize = 400;

/// The GPU's side of the cache.
pub(crate) trait Atlas {
    fn capacity(&self) -> usize;
    /// Adds slots and keeps what the old ones hold. False at the limit.
    fn grow(&mut self) -> bool;
    fn write(&mut self, slot: u32, id: PageId, texels: &Texels);
    /// Sets a page's entry in the page table: its slot, fade and gain.
    fn point(&mut self, id: PageId, entry: Option<(u32, u8, u32)>);
    /// Lets go of the memory that writes are staged in.
    fn flush(&mut self);
}

struct Slot {
    id: PageId,
    summary: Summary,
    fade: u8,
    gain: u32,
    /// Its number among all arrivals, which changes with its heights.
    stamp: u64,
    /// The last update that wanted it. A page's supports are never older than it is.
    used: u64,
}

pub(crate) struct Residency {
    pub layout: Layout,
    /// Wanted pages that the last update did not finish bringing in.
    pub pending: usize,
    /// Whether the last update needed more pages than there is room for.
    pub too_small: bool,
    /// Pages that could not be loaded, since this was last emptied.
    pub errors: Vec<ReadError>,
    /// How many views take turns to update. The pages of each one's last turn are kept.
    pub views: u64,
    /// How many updates have taken in edits.
    pub edits: u64,
    /// How many pages have come in, edited ones included.
    arrivals: u64,
    source: Arc<dyn PageSource>,
    loader: Loader,
    slots: Vec<Slot>,
    slot_numbers: PageMap<u32>,
    /// What each view lacked at its last turn, the latest first.
    missing: VecDeque<Vec<PageId>>,
    pub failed: Failures,
    updates: u64,
    /// While nothing is pending: the pages that are not fully in, and whose parents are loaded.
    frontier: Option<Frontier>,
}

impl Residency {
    /// Loads the coarsest pages, or all of a terrain in memory that fits. Only the root must load.
    pub fn new(source: Arc<dyn PageSource>, atlas: &mut impl Atlas) -> Result<Self, ReadError> {
        let layout = source.layout();
        let mut cache = Self {
            layout,
            pending: 0,
            too_small: false,
            errors: Vec::new(),
            views: 1,
            arrivals: 0,
            edits: 0,
            loader: Loader::new(&source),
            source,
            slots: Vec::new(),
            slot_numbers: PageMap::default(),
            missing: VecDeque::new(),
            failed: Failures::default(),
            updates: 0,
            frontier: None,
        };
        let whole = cache.is_instant() && layout.page_count() <= atlas.capacity() as u64;
        let is_first =
            |id: &PageId| whole || layout.pages(id.level).element_product() <= FIRST_PAGES;
        // Light may yet halve a cache that has a limit.
        let most = if whole { atlas.capacity() } else { atlas.capacity().div_ceil(3) };
        let pages: Vec<_> = layout.all_pages().take_while(is_first).take(most).collect();
        cache.load_now(&pages, atlas);
        if cache.resident() == 0 { Err(cache.errors.remove(0)) } else { Ok(cache) }
    }

    pub fn resident(&self) -> usize {
        self.slots.len()
    }

    /// Whether every page is there, and always will be.
    pub fn is_whole(&self) -> bool {
        self.is_instant() && self.resident() as u64 == self.layout.page_count()
    }

    pub fn is_instant(&self) -> bool {
        self.source.workers() == 0
    }

    fn slot_number(&self, id: PageId) -> Option<u32> {
        self.slot_numbers.get(&id).copied()
    }

    /// Brings in what a view needs.
    pub fn update(&mut self, view: &dyn Sight, pace: Pace, atlas: &mut impl Atlas) {
        self.updates += 1;
        let mut changed = self.source.take_changed();
        changed.retain(|&id| self.slot(id).is_some());
        self.edits += u64::from(!changed.is_empty());
        self.load_now(&changed, atlas);
        if self.is_whole() || changed.is_empty() && self.is_steady(view, pace) {
            self.too_small = false;
            self.failed.wanted.clear();
            return;
        }
        match pace {
            Pace::Streaming { elapsed, urgent } if !self.is_instant() => {
                self.stream(view, elapsed, urgent, atlas)
            }
            _ => loop {
                let wanted = self.want(view, false, atlas);
                self.fade_in(&wanted, u8::MAX, atlas);
                if self.load_now(&self.loadable(&wanted), atlas) == 0 {
                    self.pending = 0;
                    break;
                }
                // What came in may want finer pages, in the place of some that were planned before.
                self.updates += u64::from(self.views == 1);
            },
        }
        let quarters =
            |id| seamed(&self.layout, view, id, |id| Some(&self.slot(id)?.summary.quarters));
        let loaded = self.slots.iter().filter_map(|slot| Some((slot.id, quarters(slot.id)?)));
        let next = loaded.flat_map(|(id, quarters)| children(&self.layout, id, quarters));
        let missing = next.filter(|&(id, _)| self.fade(id) < 1.0);
        self.frontier = (self.pending == 0).then(|| Frontier::new(missing.collect()));
    }

    /// Whether a plan would bring in nothing, which is much cheaper to find out than to plan.
    /// Several views always plan, because that is what keeps each one's pages from the others.
    fn is_steady(&mut self, view: &dyn Sight, pace: Pace) -> bool {
        let ahead = matches!(pace, Pace::Streaming { .. }) && !self.is_instant();
        let frontier = self.frontier.as_mut().filter(|_| self.views == 1);
        frontier.is_some_and(|pages| !pages.is_wanted(&self.layout, view, ahead))
    }

    fn stream(
        &mut self,
        view: &dyn Sight,
        elapsed: Duration,
        urgent: &[u32],
        atlas: &mut impl Atlas,
    ) {
        // Growing takes time, which is better spent at the start than in the middle of a flight.
        while atlas.grow() {}
        let wanted = self.want(view, true, atlas);
        let (mut arrived, start) = (0, Instant::now());
        while start.elapsed() < UPLOAD_TIME
            && let Some(loaded) = self.loader.receive()
        {
            let still_wanted = wanted.iter().any(|(id, _)| *id == loaded.0)
                || self.missing.iter().flatten().any(|id| *id == loaded.0);
            if still_wanted && self.slot(loaded.0).is_none() {
                arrived += usize::from(self.install(loaded, 0, atlas));
            }
        }
        self.fade_in(&wanted, fade_step(elapsed), atlas);
        let mut missing = self.loadable(&wanted);
        if !missing.is_empty() {
            missing.truncate(self.room(atlas));
        }
        missing.sort_by_key(|id| !urgent.contains(&id.tag()));
        let fading =
            |(id, _): &&(PageId, Urgency)| self.slot(*id).is_some_and(|slot| slot.fade < u8::MAX);
        // The children of a page that has just arrived are not planned yet.
        self.pending = missing.len() + wanted.iter().filter(fading).count().max(arrived);
        self.missing.push_front(missing);
        let asked = self.missing.iter().flatten().copied();
        self.loader.request(asked.filter(|&id| self.slot(id).is_none()));
        self.missing.truncate(self.views.saturating_sub(1) as usize);
    }

    /// Plans the pages that fit, and marks those that are loaded as in use.
    fn want(
        &mut self,
        view: &dyn Sight,
        ahead: bool,
        atlas: &mut impl Atlas,
    ) -> Vec<(PageId, Urgency)> {
        let mut wanted =
            plan(&self.layout, view, ahead, |id| Some(&self.slot(id)?.summary.quarters));
        while wanted.len() > atlas.capacity() && atlas.grow() {}
        self.too_small = wanted.get(atlas.capacity()).is_some_and(|(_, urgency)| urgency.needed);
        wanted.truncate(atlas.capacity());
        let ids = wanted.iter().map(|(id, _)| *id);
        self.failed.wanted = ids.filter(|&id| self.failed.has(id) && self.is_lacking(id)).collect();
        for &(id, _) in &wanted {
            if let Some(number) = self.slot_number(id) {
                self.slots[number as usize].used = self.updates;
            }
        }
        wanted
    }

    fn loadable(&self, wanted: &[(PageId, Urgency)]) -> Vec<PageId> {
        let ids = wanted.iter().map(|(id, _)| *id);
        ids.filter(|&id| self.is_lacking(id) && !self.failed.is_resting(id)).collect()
    }

    /// Whether it is not there, though all that it needs is.
    fn is_lacking(&self, id: PageId) -> bool {
        self.slot(id).is_none() && self.is_supported(id, 0)
    }

    /// How many pages could come in without taking a slot that some view is using.
    fn room(&mut self, atlas: &mut impl Atlas) -> usize {
        let in_use = self.slots.iter().filter(|slot| slot.used + self.views > self.updates).count();
        if in_use == atlas.capacity() {
            atlas.grow();
        }
        atlas.capacity() - in_use
    }

    fn fade_in(&mut self, wanted: &[(PageId, Urgency)], step: u8, atlas: &mut impl Atlas) {
        for &(id, urgency) in wanted {
            if let Some(number) = self.slot_number(id)
                && self.slots[number as usize].fade < u8::MAX
                && self.is_supported(id, u8::MAX)
            {
                // Nothing on screen shows a page that has come ahead of need.
                let slot = &mut self.slots[number as usize];
                slot.fade = if urgency.needed { slot.fade.saturating_add(step) } else { u8::MAX };
                atlas.point(id, Some((number, slot.fade, slot.gain)));
            }
        }
    }

    /// Returns how many of the pages came in.
    fn load_now(&mut self, pages: &[PageId], atlas: &mut impl Atlas) -> usize {
        let mut installed = 0;
        for batch in pages.chunks(BATCH) {
            let source = &*self.source;
            let loaded = match self.is_instant() {
                true => batch.par_iter().map(|&id| (id, Texels::load(source, id))).collect(),
                false => self.loader.wait_for(batch),
            };
            for loaded in loaded {
                let fade = if self.is_supported(loaded.0, u8::MAX) { u8::MAX } else { 0 };
                installed += usize::from(self.install(loaded, fade, atlas));
            }
            if batch.len() == BATCH {
                atlas.flush();
            }
        }
        installed
    }

    fn install(&mut self, (id, loaded): Loaded, fade: u8, atlas: &mut impl Atlas) -> bool {
        let texels = match loaded {
            Ok(texels) => texels,
            Err(error) => {
                if self.failed.add(id, error.clone()) {
                    self.errors.push(error);
                }
                return false;
            }
        };
        self.failed.remove(id);
        let uses = self.layout.page_supports(id).map(|support| Some(self.slot(support)?.used));
        let Some(used) = uses.min().unwrap_or(Some(self.updates)) else { return false };
        let Some(number) = self.slot_number(id).or_else(|| self.free_slot(atlas)) else {
            self.too_small = true;
            return false;
        };
        atlas.write(number, id, &texels);
        atlas.point(id, Some((number, fade, texels.gain)));
        let Texels { summary, gain, .. } = texels;
        self.arrivals += 1;
        let mut slot = Slot { id, summary, fade, gain, stamp: self.arrivals, used };
        self.slot_numbers.insert(id, number);
        match self.slots.get_mut(number as usize) {
            Some(old) => {
                // An edit is no use of the page, and its supports were not marked.
                slot.used = if old.id == id { old.used } else { slot.used };
                *old = slot;
            }
            None => self.slots.push(slot),
        }
        true
    }

    /// Evicts the oldest page, and the finest among equals, which nothing depends on.
    fn free_slot(&mut self, atlas: &mut impl Atlas) -> Option<u32> {
        if self.room(atlas) == 0 {
            return None;
        }
        if self.resident() < atlas.capacity() || self.resident() < ROOMY_SLOTS && atlas.grow() {
            return Some(self.resident() as u32);
        }
        let oldest = self.slots.iter().min_by_key(|slot| (slot.used, slot.id.level))?.id;
        atlas.point(oldest, None);
        self.slot_numbers.remove(&oldest)
    }

    fn is_supported(&self, id: PageId, least_fade: u8) -> bool {
        self.layout
            .page_supports(id)
            .all(|id| self.slot(id).is_some_and(|slot| slot.fade >= least_fade))
    }

    fn slot(&self, id: PageId) -> Option<&Slot> {
        self.slots.get(self.slot_number(id)? as usize)
    }
}
