//! A line on the grid, with Douglas and Peucker's tree over it, so that a frame visits no more of
//! its vertices than show.

use glam::DVec2;

use super::clip::Rectangle;

/// A stretch of several segments, kept at the vertex where it splits.
#[derive(Clone, Copy, Default)]
struct Node {
    /// How far it strays from its chord.
    error_m: f32,
    /// Where each of its halves splits.
    splits: [u32; 2],
}

pub(crate) struct Polyline {
    /// In cells. There are two at least.
    pub points: Vec<DVec2>,
    nodes: Vec<Node>,
    root: u32,
}

/// The stretch between two vertices.
#[derive(Clone, Copy)]
pub(crate) struct Span<'a> {
    line: &'a Polyline,
    ends: [u32; 2],
    split: u32,
}

impl Polyline {
    pub fn new(points: Vec<DVec2>, cell_m: DVec2) -> Self {
        let mut line = Self { nodes: vec![Node::default(); points.len()], points, root: 0 };
        line.root = line.split(0, line.points.len() - 1, cell_m);
        line
    }

    /// At the furthest vertex that is not near an end, which keeps the tree shallow.
    fn split(&mut self, first: usize, last: usize, cell_m: DVec2) -> u32 {
        if last - first < 2 {
            return 0;
        }
        let start = self.points[first];
        let chord = (self.points[last] - start) * cell_m;
        let along = chord / chord.length_squared().max(f64::MIN_POSITIVE);
        let margin = (last - first) / 16;
        let (mut worst, mut furthest, mut split) = (0.0_f64, 0.0, first.midpoint(last));
        for number in first + 1..last {
            let way = (self.points[number] - start) * cell_m;
            let squared = way.distance_squared(chord * way.dot(along).clamp(0.0, 1.0));
            worst = worst.max(squared);
            if squared > furthest && (first + margin..=last - margin).contains(&number) {
                (furthest, split) = (squared, number);
            }
        }
        let splits = [self.split(first, split, cell_m), self.split(split, last, cell_m)];
        self.nodes[split] = Node { error_m: worst.sqrt() as f32, splits };
        split as u32
    }

    pub fn whole(&self) -> Span<'_> {
        Span { line: self, ends: [0, self.points.len() as u32 - 1], split: self.root }
    }
}

impl Span<'_> {
    pub fn chord(&self) -> [DVec2; 2] {
        self.ends.map(|number| self.line.points[number as usize])
    }

    /// Zero for a single segment.
    pub fn error_m(&self) -> f64 {
        self.line.nodes[self.split as usize].error_m.into()
    }

    pub fn bounds(&self, cell_m: DVec2) -> Rectangle {
        Rectangle::round(self.chord()).grown(self.error_m() / cell_m)
    }

    /// Only for a span that has an error.
    pub fn halves(&self) -> [Self; 2] {
        let (Self { line, ends: [first, last], split }, node) =
            (*self, self.line.nodes[self.split as usize]);
        [
            Self { line, ends: [first, split], split: node.splits[0] },
            Self { line, ends: [split, last], split: node.splits[1] },
        ]
    }
}
