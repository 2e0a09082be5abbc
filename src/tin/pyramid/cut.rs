//! Extracts a surface: the fewest vertices that leave no triangle which the resolution function
//! rejects. It visits only the fans of those vertices.

use rayon::prelude::*;

use super::{Ground, NONE, Pyramid, PyramidTriangle, Triangle};
use crate::tin::{Drawing, Limits, Mesh, Vertex};

/// Halvings of the range of errors in which a triangle limit is searched for.
const BISECTIONS: u32 = 24;

/// One surface of a pyramid. Its memory serves again for the next.
#[derive(Default)]
pub(crate) struct Cut {
    /// For each vertex of the pyramid, 1 more than its place in `vertices`, or 0.
    numbers: Vec<u32>,
    vertices: Vec<u32>,
    pub(super) triangles: Vec<u32>,
}

impl Cut {
    pub(super) fn extract(&mut self, pyramid: &Pyramid, mut accepts: impl FnMut(u32) -> bool) {
        self.vertices.drain(..).for_each(|vertex| self.numbers[vertex as usize] = 0);
        if self.numbers.len() != pyramid.vertices.len() {
            self.numbers = vec![0; pyramid.vertices.len()];
        }
        self.triangles.clear();
        (0..pyramid.level_starts[0]).for_each(|vertex| self.take(vertex));
        let (mut unjudged, mut wanted) = (Vec::from_iter(pyramid.roots()), Vec::new());
        while let Some(triangle) = unjudged.pop() {
            match pyramid.triangles[triangle as usize].ring {
                NONE => self.triangles.push(triangle),
                ring if self.has(ring) => {}
                _ if accepts(triangle) => self.triangles.push(triangle),
                ring => wanted.push(ring),
            }
            while let Some(&ring) = wanted.last() {
                let (children, waiting) = (pyramid.children(ring), wanted.len());
                if !self.has(ring) {
                    let fan = &pyramid.triangles[children.start as usize..children.end as usize];
                    for &Triangle { corners: [_, from, to], .. } in fan {
                        // The later of an edge's ends cannot be had without the earlier.
                        wanted.extend(Some(from.max(to)).filter(|&vertex| !self.has(vertex)));
                    }
                    if wanted.len() > waiting {
                        continue;
                    }
                    self.take(ring);
                    unjudged.extend(children);
                }
                wanted.pop();
            }
        }
        // A neighbour's need may have removed a triangle that had been accepted.
        self.triangles.retain(|&triangle| {
            let ring = pyramid.triangles[triangle as usize].ring;
            ring == NONE || self.numbers[ring as usize] == 0
        });
    }

    fn has(&self, vertex: u32) -> bool {
        self.numbers[vertex as usize] != 0
    }

    fn take(&mut self, vertex: u32) {
        self.vertices.push(vertex);
        self.numbers[vertex as usize] = self.vertices.len() as u32;
    }

    fn indices(&self, pyramid: &Pyramid) -> impl Iterator<Item = [u32; 3]> {
        let corners = self.triangles.iter().map(|&i| pyramid.triangles[i as usize].corners);
        corners.map(|corners| corners.map(|vertex| self.numbers[vertex as usize] - 1))
    }

    pub(super) fn draw(&self, pyramid: &Pyramid, drawing: &mut Drawing) {
        let steps = pyramid.steps_per_cell;
        drawing.restart();
        drawing.triangles.extend(self.indices(pyramid));
        drawing.vertices.extend(self.vertices.iter().map(|&vertex| {
            let point = pyramid.vertices[vertex as usize];
            Vertex {
                cell: point.place / steps,
                in_cell: (point.place % steps).as_vec2() / steps as f32,
                height_m: point.height_m,
                group: pyramid.level(vertex),
            }
        }));
    }

    fn mesh(&self, pyramid: &Pyramid, exaggeration: f64, error_m: f64) -> Mesh {
        let position = |&i: &u32| pyramid.position(pyramid.vertices[i as usize], exaggeration);
        let vertices = self.vertices.iter().map(position).collect();
        Mesh::new(vertices, self.indices(pyramid).collect(), error_m * exaggeration)
    }

    /// The mesh, with its error measured at every point of the ground.
    pub fn measured(&self, pyramid: &Pyramid, ground: Ground, exaggeration: f64) -> Mesh {
        let errors = self.triangles.par_iter().map(|&i| ground.worst_point(pyramid.corners(i)).0);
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
        cut.extract(self, |index| accepts(PyramidTriangle { pyramid: self, index }));
        let errors = cut.triangles.iter().map(|&i| self.triangles[i as usize].birth_error_m);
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
            cut.extract(self, |triangle| error_m(triangle) <= limit_m);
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
