//! Tells that a view wants no page that is missing, at a small part of the cost of a plan.
//!
//! A plan could only bring in a page whose parent is loaded. Most of those are so far off that the
//! eye has a long way to go before it could want them, and they are not looked at until it has.

use super::plan::{AHEAD, slack_m, urgency};
use crate::lod::{Bounds, Layout, PageId, Viewpoint};

pub(super) struct Frontier {
    pages: Vec<(PageId, Bounds)>,
    /// For each page, the travel at which it could first be wanted.
    due_m: Vec<f64>,
    travelled_m: f64,
    /// The last view that wanted none, and whether it looked ahead.
    last: Option<(Viewpoint, bool)>,
}

impl Frontier {
    /// Each page comes with the bounds of the tiles that would refine into it.
    pub fn new(pages: Vec<(PageId, Bounds)>) -> Self {
        Self { due_m: vec![0.0; pages.len()], pages, travelled_m: 0.0, last: None }
    }

    /// Whether a plan for this view would want one of the pages.
    pub fn is_wanted(&mut self, layout: &Layout, view: &Viewpoint, ahead: bool) -> bool {
        if self.last == Some((*view, ahead)) {
            return false;
        }
        let scales =
            |view: &Viewpoint| [view.priority_scale, view.normals_reach_m, view.exaggeration];
        match self.last.take().filter(|last| (scales(&last.0), last.1) == (scales(view), ahead)) {
            Some((last, _)) => self.travelled_m += between_m(&last, view),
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
        self.last = Some((*view, ahead));
        false
    }
}

/// The distance between two eyes.
fn between_m(a: &Viewpoint, b: &Viewpoint) -> f64 {
    let [a, b] = [a, b].map(|view| {
        let cells = view.eye_cell.as_dvec2() + view.eye_in_cell.as_dvec2();
        let height_m = f64::from(view.eye_height_m) + f64::from(view.eye_height_rest_m);
        (cells * view.spacing_m.as_dvec2()).extend(height_m * f64::from(view.exaggeration))
    });
    a.distance(b)
}
