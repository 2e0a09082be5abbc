//! Tells that a view wants no page that is missing, at a small part of the cost of a plan.
//!
//! A plan could only bring in a page whose parent is loaded. Most of those are so far off that the
//! eye has a long way to go before it could want them, and they are not looked at until it has.

use glam::DVec3;

use super::plan::{AHEAD, slack_m, urgency};
use crate::lod::{Bounds, Layout, PageId, Sight, Viewpoint};

pub(super) struct Frontier {
    pages: Vec<(PageId, Bounds)>,
    /// For each page, the travel at which it could first be wanted.
    due_m: Vec<f64>,
    travelled_m: f64,
    /// The last view that wanted none, whether it looked ahead, and its eye.
    last: Option<(Viewpoint, bool, DVec3)>,
}

impl Frontier {
    /// Each page comes with the bounds of the tiles that would refine into it.
    pub fn new(pages: Vec<(PageId, Bounds)>) -> Self {
        Self { due_m: vec![0.0; pages.len()], pages, travelled_m: 0.0, last: None }
    }

    /// Whether a plan for this view would want one of the pages.
    pub fn is_wanted(&mut self, layout: &Layout, view: &dyn Sight, ahead: bool) -> bool {
        let now = (*view.flat(), ahead, view.eye_m());
        if self.last == Some(now) {
            return false;
        }
        let scales =
            |view: &Viewpoint| [view.priority_scale, view.normals_reach_m, view.exaggeration];
        match self.last.take().filter(|last| (scales(&last.0), last.1) == (scales(&now.0), ahead)) {
            Some((.., eye_m)) => self.travelled_m += eye_m.distance(now.2),
            None => self.due_m.fill(0.0),
        }
        for (&(page, bounds), due_m) in self.pages.iter().zip(&mut self.due_m) {
            if *due_m <= self.travelled_m {
                let slack_m = slack_m(layout, view, page, bounds, if ahead { AHEAD } else { 1.0 });
                *due_m = self.travelled_m + f64::from(slack_m);
                let wanted =
                    || urgency(layout, view, page, bounds).is_some_and(|u| u.needed || ahead);
                if slack_m <= 0.0 && wanted() {
                    return true;
                }
            }
        }
        self.last = Some(now);
        false
    }
}
