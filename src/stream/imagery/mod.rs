//! The cache of imagery's pages: which is in which slot, and how far it has faded in.
//!
//! Unlike heights, these pages do not depend on each other. A pixel takes what its own page leaves
//! from the next coarser one that is there, so they may come in any order.

mod plan;

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use glam::UVec2;

use super::failures::Failures;
use super::loader::Loader;
use super::pace::{UPLOAD_TIME, fade_step};
use crate::error::ReadError;
use crate::imagery::{Canvas, PAGE_TEXELS, Painted, Part, Parts, Raster};
use crate::io::store::lock;
use crate::lod::PageId;
pub(crate) use plan::{ANISOTROPY, UNBLENDED, Viewer};
use plan::{Plan, Wanted};

/// The pages a side of a level's window in the page table. A view of 8K sees fewer of one level.
pub(crate) const WINDOW: u32 = 128;
/// An entry tells so many turns of that window apart, along each axis.
pub(crate) const TURNS: u32 = 16;
/// The slots in a layer of the GPU's texture.
pub(crate) const LAYER_SLOTS: u32 = 16;
/// Loaded pages that may wait for a frame to take them in, and that a waiting frame loads together.
const BATCH: usize = 64;
/// Where a view's pages do not fit, its pixels count as larger by this much, as often as it takes.
const COARSER: f32 = 1.25;
const WHOLE: Parts = [Part::ALL; 2];

/// The GPU's side of the cache.
pub(crate) trait Slots {
    fn capacity(&self) -> usize;
    /// The most that it can grow to.
    fn limit(&self) -> usize;
    /// Adds slots and keeps what the old ones hold. False at the limit.
    fn grow(&mut self) -> bool;
    fn write(&mut self, slot: u32, squares: &[Raster; 2]);
    fn write_strips(&mut self, strips: &Raster);
    /// Sets a page's entry in the page table: its slot and fade.
    fn point(&mut self, id: PageId, entry: Option<(u32, u8)>);
    /// Lets go of the memory that writes are staged in.
    fn flush(&mut self);
}

/// A frame that goes on without its pages.
#[derive(Clone, Copy)]
pub(crate) struct Hurry {
    /// Since the last frame.
    pub elapsed: Duration,
    /// What it has spent on the pages of heights.
    pub spent: Duration,
}

struct Slot {
    number: u32,
    fade: u8,
    /// The last update that wanted it.
    used: u64,
    /// How many of its chunks failed in a way that may heal.
    flaws: usize,
    parts: Parts,
}

pub(crate) struct ImageryCache {
    pub canvas: Arc<Canvas>,
    /// Wanted pages that the last update did not finish bringing in.
    pub pending: usize,
    /// What could not be read, since this was last emptied. Each is told once.
    pub errors: Vec<ReadError>,
    /// The pages that are loaded, but coarser than they should be.
    pub failed: Failures,
    /// Whether no page so far has left ground bare, but in the strips.
    pub is_covering: bool,
    strips: Option<Raster>,
    /// Bare texels of pages that came before the strips.
    bare: Vec<UVec2>,
    told: HashSet<(String, String)>,
    /// How often the last plan was made coarser.
    coarsenings: i32,
    loader: Loader<Painted>,
    /// The pages of which a frame that waits needs only some parts. A source's other tiles are not read.
    partial: Arc<Mutex<HashMap<PageId, Parts>>>,
    slots: HashMap<PageId, Slot>,
    /// What each view lacked at its last turn, the latest first.
    missing: Vec<Vec<PageId>>,
    updates: u64,
    /// Whether the last update had pages that were due for another try.
    is_retrying: bool,
}

impl ImageryCache {
    pub fn new(canvas: Canvas) -> Self {
        let canvas = Arc::new(canvas);
        let partial = Arc::<Mutex<HashMap<PageId, Parts>>>::default();
        let own = (canvas.clone(), partial.clone());
        let load = move |id| {
            let parts = lock(&own.1).get(&id).copied();
            own.0.paint(id, parts.unwrap_or(WHOLE))
        };
        // One core is left to the thread that draws.
        let workers = canvas.workers().max((rayon::current_num_threads() - 1).clamp(1, 8));
        Self {
            is_covering: canvas.is_spanned(),
            strips: None,
            bare: Vec::new(),
            canvas,
            pending: 0,
            errors: Vec::new(),
            told: HashSet::new(),
            coarsenings: 0,
            loader: Loader::with(workers, BATCH, load),
            partial,
            slots: HashMap::new(),
            missing: Vec::new(),
            updates: 0,
            is_retrying: false,
            failed: Failures::default(),
        }
    }

    /// Whether the last update needed more pages than there is room for.
    pub fn is_too_small(&self) -> bool {
        self.coarsenings > 0
    }

    pub fn finest_level(&self) -> u32 {
        self.slots.keys().map(|id| id.level).min().unwrap_or(self.canvas.top)
    }

    /// Brings in what one of so many `views` needs. With no `hurry`, it waits for that.
    pub fn update(
        &mut self,
        viewer: &Viewer,
        views: u64,
        hurry: Option<Hurry>,
        atlas: &mut impl Slots,
    ) {
        self.updates += 1;
        let wanted = self.plan(viewer, hurry.is_some(), atlas.limit() / views as usize);
        let is_thrifty = hurry.is_none() && views == 1 && self.canvas.workers() > 0;
        let parts = wanted
            .iter()
            .map(|it| (it.id, if is_thrifty { self.parts(viewer, it) } else { WHOLE }));
        let needed: Vec<_> = parts.filter(|(_, parts)| *parts != [Part::NONE; 2]).collect();
        let partial = needed.iter().copied().filter(|(_, parts)| *parts != WHOLE);
        *lock(&self.partial) = partial.collect();
        let wanted: Vec<_> = needed.iter().map(|(id, _)| *id).collect();
        while wanted.len() * views as usize > atlas.capacity() && atlas.grow() {}
        for id in &wanted {
            self.slots.entry(*id).and_modify(|slot| slot.used = self.updates);
        }
        let mut missing = self.missing(&wanted);
        let step = match hurry {
            None => {
                for batch in missing.chunks(BATCH) {
                    let arrivals = self.loader.wait_for(batch);
                    arrivals.into_iter().for_each(|arrival| self.install(arrival, views, atlas));
                    if batch.len() == BATCH {
                        atlas.flush();
                    }
                }
                missing.clear();
                self.is_retrying = false;
                u8::MAX
            }
            Some(Hurry { elapsed, spent }) => {
                let (start, mut is_first) = (Instant::now(), true);
                while (std::mem::take(&mut is_first) || spent + start.elapsed() < UPLOAD_TIME)
                    && let Some(arrival) = self.loader.receive()
                {
                    let asked = std::iter::once(&mut missing).chain(&mut self.missing);
                    let taken =
                        asked.map(|pages| pages.extract_if(.., |id| *id == arrival.0).count());
                    if taken.sum::<usize>() > 0 {
                        self.install(arrival, views, atlas);
                    }
                }
                fade_step(elapsed)
            }
        };
        self.hide_unfit(viewer, views, atlas);
        self.pending = 0;
        for id in wanted {
            let slot = self.slots.get_mut(&id);
            self.pending += usize::from(slot.as_ref().is_none_or(|it| it.fade < u8::MAX - step));
            if let Some(slot) = slot {
                slot.fade = slot.fade.saturating_add(step);
                // Another page may have taken its entry.
                atlas.point(id, Some((slot.number, slot.fade)));
            }
        }
        self.missing.insert(0, missing);
        self.loader.request(self.missing.iter().flatten().copied());
        self.missing.truncate(views as usize - 1);
    }

    /// A page that no view wants may still stand in for one. Not so a partial one, nor one from so far
    /// away that the table could take it for another.
    fn hide_unfit(&self, viewer: &Viewer, views: u64, atlas: &mut impl Slots) {
        let eye =
            (viewer.sight.flat().eye_cell.as_dvec2() - self.canvas.origin) * self.canvas.density;
        for (id, slot) in self.slots.iter().filter(|(_, slot)| slot.used + views <= self.updates) {
            let side = f64::from(PAGE_TEXELS) * f64::from(id.level).exp2();
            let pages = id.at.as_dvec2().distance(eye / side);
            if slot.parts != WHOLE || pages > f64::from(WINDOW * TURNS / 2) {
                atlas.point(*id, None);
            }
        }
    }

    fn plan(&mut self, viewer: &Viewer, with_stand_ins: bool, room: usize) -> Vec<Wanted> {
        let pages = |coarsenings: i32, most: usize| {
            let coarsening = COARSER.powi(coarsenings);
            Plan { canvas: &self.canvas, viewer, coarsening }.pages(with_stand_ins, most)
        };
        // A frame that waits starts afresh. Others get finer only with room to spare, so that no
        // page comes and goes.
        if !with_stand_ins {
            self.coarsenings = 0;
        } else if self.coarsenings > 0 && pages(self.coarsenings - 1, room * 3 / 4).is_some() {
            self.coarsenings -= 1;
        }
        for coarsenings in self.coarsenings..128 {
            if let Some(pages) = pages(coarsenings, room) {
                self.coarsenings = coarsenings;
                return pages;
            }
        }
        vec![Wanted::root(&self.canvas)]
    }

    /// What a page must hold. One that is needed further than it was read is read whole, since the
    /// view is moving.
    fn parts(&self, viewer: &Viewer, page: &Wanted) -> Parts {
        let held = self.slots.get(&page.id).map(|slot| slot.parts);
        if held == Some(WHOLE) {
            return WHOLE;
        }
        let coarsening = COARSER.powi(self.coarsenings);
        let needed = Plan { canvas: &self.canvas, viewer, coarsening }.parts(page);
        match held {
            None => needed,
            Some(held) if held[0].holds(needed[0]) && held[1].holds(needed[1]) => held,
            Some(_) => WHOLE,
        }
    }

    /// Those that are not loaded as they are wanted, and then those that are worth another try.
    fn missing(&mut self, wanted: &[PageId]) -> Vec<PageId> {
        self.failed.wanted = wanted.iter().copied().filter(|&id| self.failed.has(id)).collect();
        let partial = lock(&self.partial);
        let is_new = |id: &PageId| {
            self.slots.get(id).is_none_or(|it| it.parts != WHOLE && !partial.contains_key(id))
        };
        let due =
            self.failed.wanted.iter().filter(|id| !is_new(id) && !self.failed.is_resting(**id));
        if due.clone().next().is_some() && !self.is_retrying {
            self.canvas.forget_flaws();
        }
        self.is_retrying = due.clone().next().is_some();
        wanted.iter().filter(|id| is_new(id)).chain(due).copied().collect()
    }

    fn install(
        &mut self,
        (id, mut painted): (PageId, Painted),
        views: u64,
        atlas: &mut impl Slots,
    ) {
        if let Some(strips) = painted.strips.take() {
            atlas.write_strips(&strips);
            self.strips = Some(strips);
        }
        self.bare.extend(painted.bare);
        if let Some(strips) = &self.strips {
            let is_strip = |at: UVec2| strips.row(at.y)[at.x as usize][3] > 0;
            self.is_covering &= self.bare.drain(..).all(is_strip);
        }
        let healing = painted.flaws.iter().filter(|flaw| !flaw.is_absence);
        let flaws = healing.clone().count();
        match healing.max_by_key(|flaw| flaw.is_outage) {
            Some(flaw) => _ = self.failed.add(id, flaw.clone()),
            None => self.failed.remove(id),
        }
        // A server that is away is one piece of news, however many chunks it has.
        let news =
            |it: &ReadError| (it.name.clone(), if it.is_outage { "" } else { &it.cause }.into());
        self.errors.extend(painted.flaws.into_iter().filter(|flaw| self.told.insert(news(flaw))));
        let parts = painted.parts;
        let place = match self.slots.get(&id) {
            Some(slot) if slot.flaws > flaws => Some((slot.number, 0)),
            Some(slot) if slot.parts != WHOLE && parts == WHOLE => Some((slot.number, slot.fade)),
            Some(_) => return,
            None => self.free_slot(views, atlas).map(|number| (number, 0)),
        };
        if let Some((number, fade)) = place {
            atlas.write(number, &painted.squares);
            atlas.point(id, Some((number, fade)));
            self.slots.insert(id, Slot { number, fade, used: self.updates, flaws, parts });
        }
    }

    /// Evicts the page that was wanted longest ago, unless a view is using it.
    fn free_slot(&mut self, views: u64, atlas: &mut impl Slots) -> Option<u32> {
        if self.slots.len() == atlas.capacity() {
            let age = |(id, slot): &(&PageId, &Slot)| (slot.used, id.level, slot.number);
            let (&oldest, slot) = self.slots.iter().min_by_key(age)?;
            if slot.used + views <= self.updates {
                atlas.point(oldest, None);
                return Some(self.slots.remove(&oldest)?.number);
            }
            atlas.grow().then_some(())?;
        }
        Some(self.slots.len() as u32)
    }
}
