//! A tree of boxes over the points. Each node halves a run of them across the longer side of its box.

use glam::IVec2;

use crate::tin::site::{Point, double_area};

/// A run this short is searched from end to end.
const LEAF: usize = 16;
/// A run this short is not worth another thread, or a test against a triangle's edges.
const SHORT: usize = 128;

/// The north-west and south-east corners of a box.
type Corners = [IVec2; 2];

pub(super) struct Tree {
    pub points: Vec<Point>,
    /// A node's box, then those of its first half, then those of its second: `2^n - 1` in all.
    boxes: Vec<Corners>,
}

#[derive(Clone, Copy)]
struct Node<'a> {
    run: &'a [Point],
    boxes: &'a [Corners],
}

impl Node<'_> {
    #[inline]
    fn halves(self) -> Option<[Self; 2]> {
        let (runs, below) = (self.run.split_at(self.run.len() / 2), &self.boxes[1..]);
        let boxes = below.split_at(below.len() / 2);
        let halves = [Self { run: runs.0, boxes: boxes.0 }, Self { run: runs.1, boxes: boxes.1 }];
        (!below.is_empty()).then_some(halves)
    }
}

impl Tree {
    pub fn new(mut points: Vec<Point>) -> Self {
        let leaves = points.len().div_ceil(LEAF).next_power_of_two();
        let mut boxes = vec![Corners::default(); 2 * leaves - 1];
        arrange(&mut points, &mut boxes);
        Self { points, boxes }
    }

    fn root(&self) -> Node<'_> {
        Node { run: &self.points, boxes: &self.boxes }
    }

    /// A point that is near `place`, if not the nearest.
    pub fn near(&self, place: IVec2) -> Point {
        let distance = |node: Node| {
            (place.clamp(node.boxes[0][0], node.boxes[0][1]) - place).abs().element_sum()
        };
        let mut node = self.root();
        while let Some([first, second]) = node.halves() {
            node = if distance(first) <= distance(second) { first } else { second };
        }
        node.run[0]
    }

    /// Visits the points in a triangle and on its edges.
    pub fn for_each_in(&self, triangle @ [a, b, c]: [IVec2; 3], visit: impl FnMut(&Point)) {
        let bounds = [a.min(b).min(c), a.max(b).max(c)];
        Search { triangle, bounds, visit }.descend(self.root());
    }
}

fn arrange(run: &mut [Point], boxes: &mut [Corners]) {
    let grow = |[low, high]: Corners, point: &Point| [low.min(point.place), high.max(point.place)];
    let ([low, high], count) = (run.iter().fold([IVec2::MAX, IVec2::MIN], grow), run.len());
    boxes[0] = [low, high];
    if boxes.len() > 1 {
        let axis = usize::from(high.y - low.y > high.x - low.x);
        run.select_nth_unstable_by_key(count / 2, |point| point.place[axis]);
        let half = boxes.len() / 2;
        let (runs, boxes) = (run.split_at_mut(count / 2), boxes[1..].split_at_mut(half));
        let (mut first, mut second) = (|| arrange(runs.0, boxes.0), || arrange(runs.1, boxes.1));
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
    fn descend(&mut self, mut node: Node) {
        while let Some([first, second]) = node.halves() {
            node = match (self.overlaps(first), self.overlaps(second)) {
                (true, false) => first,
                (false, true) => second,
                (true, true) if node.run.len() <= SHORT || !self.misses(node.boxes[0]) => {
                    self.descend(first);
                    second
                }
                _ => return,
            };
        }
        for point in node.run {
            if self.least_area(|_| point.place) >= 0 {
                (self.visit)(point);
            }
        }
    }

    #[inline]
    fn overlaps(&self, node: Node) -> bool {
        let [low, high] = node.boxes[0];
        ((self.bounds[1] - low) | (high - self.bounds[0])).min_element() >= 0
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
}
