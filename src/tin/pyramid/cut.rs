//! Extracts a surface: the fewest vertices that leave no triangle which the resolution function
//! rejects. It visits only the fans of those vertices.

use std::hint::black_box;

use rayon::prelude::*;

use super::ground::Ground;
use super::triangle::PyramidTriangle;
use super::{NONE, Pyramid, Triangle};
use crate::tin::{Drawing, Limits, Mesh, Vertex};

/// Halvings of the range of errors in which a triangle limit is searched for.
const BISECTIONS: u32 = 24;
/// Fans whose memory is fetched together.
const PREFETCHED: usize = 64;

/// What becomes of a triangle.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Keep,
    /// Fine enough, and not to be drawn.
    Cull,
    /// It is kept all the same if it has no children.
    Refine,
}

/// One surface of a pyramid. Its memory serves again for the next.
#[derive(Default)]
pub(crate) struct Cut {
    vertices: Vec<u32>,
    /// For each vertex of the pyramid: a bit that says if it is taken, and its place in `vertices`.
    taken: Vec<u64>,
    numbers: Vec<u32>,
    /// Vertices whose fans have not been visited.
    open: Vec<u32>,
    pub(super) triangles: Vec<Triangle>,
}

impl Cut {
    /// The order of the visits makes no difference to the surface: a triangle has only one ring.
    pub(super) fn extract(
        &mut self,
        pyramid: &Pyramid,
        mut judge: impl FnMut(u32, &Triangle) -> Verdict,
    ) {
        self.vertices.drain(..).for_each(|vertex| self.taken[vertex as usize / 64] = 0);
        let count = pyramid.vertices.len();
        if self.numbers.len() != count {
            (self.numbers, self.taken) = (vec![0; count], vec![0; count.div_ceil(64) + 1]);
        }
        self.triangles.clear();
        (0..pyramid.level_starts[0]).for_each(|vertex| self.take(vertex));
        let mut fans = vec![pyramid.roots()];
        while !fans.is_empty() {
            for index in fans.drain(..).flatten() {
                let triangle @ &Triangle { corners: [_, from, to], ring, .. } =
                    &pyramid.triangles[index as usize];
                // The later end of an edge brings the earlier with it.
                self.take(from.max(to));
                if !self.has(ring) {
                    match judge(index, triangle) {
                        Verdict::Refine if ring != NONE => self.take(ring),
                        Verdict::Cull => {}
                        _ => self.triangles.push(*triangle),
                    }
                }
            }
            let next = &self.open[self.open.len().saturating_sub(PREFETCHED)..];
            fans.extend(next.iter().map(|&vertex| pyramid.children(vertex)));
            // Extraction mostly waits for memory; here the reads overlap.
            let ring = |index: u32| pyramid.triangles.get(index as usize).map_or(0, |it| it.ring);
            black_box(next.iter().zip(&fans).fold(0, |sum, (&vertex, fan)| {
                let ends = ring(fan.start) ^ ring(fan.start.midpoint(fan.end)) ^ ring(fan.end);
                sum ^ ends ^ pyramid.vertices[vertex as usize].vertex
            }));
            self.vertices.extend(next);
            self.open.truncate(self.open.len() - fans.len());
        }
        // A neighbour's need may have removed a triangle that had been accepted.
        let mut triangles = std::mem::take(&mut self.triangles);
        triangles.retain(|triangle| !self.has(triangle.ring));
        self.triangles = triangles;
        self.vertices.iter().zip(0..).for_each(|(&vertex, i)| self.numbers[vertex as usize] = i);
    }

    /// False for [`NONE`], which reads the spare word.
    #[inline]
    fn has(&self, vertex: u32) -> bool {
        self.taken[(vertex as usize / 64).min(self.taken.len() - 1)] >> (vertex % 64) & 1 == 1
    }

    #[inline]
    fn take(&mut self, vertex: u32) {
        if !self.has(vertex) {
            self.taken[vertex as usize / 64] |= 1 << (vertex % 64);
            self.open.push(vertex);
        }
    }

    fn indices(&self) -> impl Iterator<Item = [u32; 3]> {
        let number = |vertex: u32| self.numbers[vertex as usize];
        self.triangles
            .iter()
            .map(move |&Triangle { corners: [a, b, c], .. }| [number(a), number(b), number(c)])
    }

    pub(super) fn draw(&self, pyramid: &Pyramid, drawing: &mut Drawing) {
        let steps = pyramid.steps_per_cell;
        drawing.restart();
        drawing.triangles.extend(self.indices());
        drawing.vertices.extend(self.vertices.iter().map(|&vertex| {
            let point = pyramid.vertices[vertex as usize];
            Vertex {
                cell: point.place / steps,
                in_cell: (point.place % steps).as_vec2() / steps as f32,
                height_m: point.height_m,
                // As with tiles, 0 is the finest and each level has a quarter of the points.
                group: (pyramid.vertices.len().ilog2() - vertex.max(1).ilog2()) / 2,
            }
        }));
    }

    fn mesh(&self, pyramid: &Pyramid, exaggeration: f64, error_m: f64) -> Mesh {
        let position = |&i: &u32| pyramid.position(pyramid.vertices[i as usize], exaggeration);
        let vertices = self.vertices.iter().map(position).collect();
        Mesh::new(vertices, self.indices().collect(), error_m * exaggeration)
    }

    /// The mesh, with its error measured at every point of the ground.
    pub fn measured(&self, pyramid: &Pyramid, ground: Ground, exaggeration: f64) -> Mesh {
        let errors = self
            .triangles
            .par_iter()
            .map(|triangle| ground.worst_point(pyramid.corners(triangle)).0);
        self.mesh(pyramid, exaggeration, errors.reduce(|| 0.0, f64::max))
    }
}

impl Pyramid {
    /// The coarsest continuous surface in which `accepts` holds for every triangle that has
    /// children. Any function will do: it need not be monotonic.
    ///
    /// The mesh's error is the largest birth error in it, which holds between the samples too.
    pub fn extract(&self, mut accepts: impl FnMut(PyramidTriangle) -> bool) -> Mesh {
        let mut cut = Cut::default();
        cut.extract(self, |index, triangle| {
            let is_kept =
                triangle.ring == NONE || accepts(PyramidTriangle { pyramid: self, index });
            if is_kept { Verdict::Keep } else { Verdict::Refine }
        });
        let errors = cut.triangles.iter().map(|triangle| triangle.birth_error_m);
        cut.mesh(self, 1.0, errors.fold(0.0, f32::max).into())
    }

    /// The surface at a fixed resolution. Fails with the least number of triangles, where the
    /// limit is below it.
    pub(crate) fn cut_within(&self, limits: Limits, exaggeration: f64) -> Result<Cut, u32> {
        let most = limits.triangles.unwrap_or(u32::MAX);
        if self.roots().end > most {
            return Err(self.roots().end);
        }
        let mut cut = Cut::default();
        let error_m = |triangle: u32| f64::from(self.triangles[triangle as usize].birth_error_m);
        let mut fits = |limit_m: f64| {
            cut.extract(
                self,
                |i, _| if error_m(i) <= limit_m { Verdict::Keep } else { Verdict::Refine },
            );
            cut.triangles.len() <= most as usize
        };
        let mut fine_m = limits.error_m / exaggeration;
        if !fits(fine_m) {
            let mut coarse_m = self.roots().map(error_m).fold(0.0, f64::max);
            for _ in 0..BISECTIONS {
                let middle_m = fine_m.midpoint(coarse_m);
                *(if fits(middle_m) { &mut coarse_m } else { &mut fine_m }) = middle_m;
            }
            fits(coarse_m);
        }
        Ok(cut)
    }
}
