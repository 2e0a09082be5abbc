//! Cuts lines and rings to a box.

use glam::DVec2;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Rectangle {
    pub low: DVec2,
    pub high: DVec2,
}

impl Rectangle {
    /// The least that holds all the points.
    pub fn round(points: impl IntoIterator<Item = DVec2>) -> Self {
        let empty = Self { low: DVec2::INFINITY, high: DVec2::NEG_INFINITY };
        points.into_iter().fold(empty, |it, at| Self { low: it.low.min(at), high: it.high.max(at) })
    }

    pub fn grown(self, margin: DVec2) -> Self {
        Self { low: self.low - margin, high: self.high + margin }
    }

    pub fn holds(&self, point: DVec2) -> bool {
        self.meets(&Self { low: point, high: point })
    }

    pub fn meets(&self, other: &Self) -> bool {
        (self.low.cmple(other.high) & other.low.cmple(self.high)).all()
    }

    /// For each side, how far a point is inside it.
    fn sides(self) -> [impl Fn(DVec2) -> f64; 4] {
        [(0, self.low, 1.0), (0, self.high, -1.0), (1, self.low, 1.0), (1, self.high, -1.0)]
            .map(|(axis, corner, sign)| move |at: DVec2| (at[axis] - corner[axis]) * sign)
    }

    /// The stretches of a line that lie inside.
    pub fn cut_line(&self, line: Vec<DVec2>) -> Vec<Vec<DVec2>> {
        let mut lines = vec![line];
        for inside in self.sides() {
            for line in std::mem::take(&mut lines) {
                if line.iter().all(|&at| inside(at) >= 0.0) {
                    lines.push(line);
                    continue;
                }
                let mut stretch = Vec::new();
                for (number, &at) in line.iter().enumerate() {
                    stretch.extend(crossing(&inside, line[number.saturating_sub(1)], at));
                    if inside(at) >= 0.0 {
                        stretch.push(at);
                    } else if !stretch.is_empty() {
                        lines.push(std::mem::take(&mut stretch));
                    }
                }
                lines.extend((!stretch.is_empty()).then_some(stretch));
            }
        }
        lines
    }

    /// A closed ring that goes round what this one does inside, and along the sides elsewhere.
    pub fn cut_ring(&self, mut ring: Vec<DVec2>) -> Vec<DVec2> {
        for inside in self.sides() {
            let kept = |ends: &[DVec2]| {
                let end = (inside(ends[1]) >= 0.0).then_some(ends[1]);
                crossing(&inside, ends[0], ends[1]).into_iter().chain(end)
            };
            ring = ring.windows(2).flat_map(kept).collect();
            ring.extend(ring.first().copied());
        }
        ring
    }
}

fn crossing(inside: impl Fn(DVec2) -> f64, from: DVec2, to: DVec2) -> Option<DVec2> {
    let (a, b) = (inside(from), inside(to));
    ((a >= 0.0) != (b >= 0.0)).then(|| from + (to - from) * (a / (a - b)))
}
