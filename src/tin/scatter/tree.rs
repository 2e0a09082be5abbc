//! A k-d tree that is nothing but the order of its points: the middle one of a run splits the
//! longer side of the run's box.

use glam::IVec2;

use crate::tin::site::{Point, double_area};

/// A run this short is searched from end to end.
const LEAF: usize = 12;
/// A run this short is not worth another thread, or a test against a triangle's edges.
const SHORT: usize = 128;

pub(super) struct Tree {
    pub points: Vec<Point>,
    last: IVec2,
}

/// The north-west and south-east corners of a run's box.
type Corners = [IVec2; 2];

fn longer_axis([low, high]: Corners) -> usize {
    usize::from(high.y - low.y > high.x - low.x)
}

fn halves(corners: Corners, middle: IVec2) -> [Corners; 2] {
    let (axis, mut halves) = (longer_axis(corners), [corners; 2]);
    (halves[0][1][axis], halves[1][0][axis]) = (middle[axis], middle[axis]);
    halves
}

impl Tree {
    /// The points lie between the origin and `last`.
    pub fn new(mut points: Vec<Point>, last: IVec2) -> Self {
        arrange(&mut points, [IVec2::ZERO, last]);
        Self { points, last }
    }

    /// A point that is near `place`, if not the nearest.
    pub fn near(&self, place: IVec2) -> Point {
        let (mut run, mut corners) = (&self.points[..], [IVec2::ZERO, self.last]);
        while run.len() > LEAF {
            let (before, after) = run.split_at(run.len() / 2);
            let axis = longer_axis(corners);
            let half = usize::from(place[axis] > after[0].place[axis]);
            (run, corners) = ([before, &after[1..]][half], halves(corners, after[0].place)[half]);
        }
        run[0]
    }

    /// Visits the points in a triangle and on its edges.
    pub fn for_each_in(&self, triangle @ [a, b, c]: [IVec2; 3], visit: impl FnMut(&Point)) {
        let bounds = [a.min(b).min(c), a.max(b).max(c)];
        Search { triangle, bounds, visit }.descend(&self.points, [IVec2::ZERO, self.last]);
    }
}

fn arrange(run: &mut [Point], corners: Corners) {
    let (count, axis) = (run.len(), longer_axis(corners));
    if count > LEAF {
        let (before, middle, after) =
            run.select_nth_unstable_by_key(count / 2, |point| point.place[axis]);
        let [first, second] = halves(corners, middle.place);
        let (mut first, mut second) = (|| arrange(before, first), || arrange(after, second));
        if count > SHORT {
            rayon::join(first, second)
        } else {
            (first(), second())
        };
    }
}

struct Search<F> {
    triangle: [IVec2; 3],
    bounds: Corners,
    visit: F,
}

impl<F: FnMut(&Point)> Search<F> {
    fn descend(&mut self, mut run: &[Point], mut corners: Corners) {
        while run.len() > LEAF {
            let (before, after) = run.split_at(run.len() / 2);
            let (axis, middle) = (longer_axis(corners), after[0].place);
            let [first, second] = halves(corners, middle);
            if self.bounds[1][axis] < middle[axis] {
                (run, corners) = (before, first);
                continue;
            }
            if self.bounds[0][axis] <= middle[axis] {
                if run.len() > SHORT && self.misses(corners) {
                    return;
                }
                self.descend(before, first);
                self.test(&after[0]);
            }
            (run, corners) = (&after[1..], second);
        }
        run.iter().for_each(|point| self.test(point));
    }

    #[inline]
    fn least_area(&self, place: impl Fn(IVec2) -> IVec2) -> i64 {
        let [a, b, c] = self.triangle;
        let area = |from: IVec2, to: IVec2| double_area([from, to, place(to - from)]);
        area(a, b).min(area(b, c)).min(area(c, a))
    }

    /// Whether a box lies wholly beyond an edge.
    fn misses(&self, [low, high]: Corners) -> bool {
        self.least_area(|edge| IVec2::select(edge.perp().cmplt(IVec2::ZERO), high, low)) < 0
    }

    #[inline]
    fn test(&mut self, point: &Point) {
        if self.least_area(|_| point.place) >= 0 {
            (self.visit)(point);
        }
    }
}
