//! An incremental Delaunay triangulation of a convex domain, in two flat arrays.
//!
//! An insertion removes the triangles whose circles hold the new point and fans their rim around
//! it (Bowyer and Watson). That equals splitting and then swapping edges, but writes each triangle
//! once. The fan reuses the removed triangles' numbers, so numbers stay dense and are never freed.

use std::hint::black_box;

use glam::IVec2;

use super::site::{double_area, in_circle, is_tie};

/// Edge `i` of a triangle runs from its corner `i` to the next, and is named `4 × triangle + i`.
type Edge = u32;
/// The twin of an edge on the domain's border.
const OUTSIDE: Edge = u32::MAX;

#[derive(Clone, Copy, Default)]
struct Face {
    corners: [u32; 3],
    twins: [Edge; 3],
}

/// An edge of the hole that an insertion opens.
#[derive(Clone, Copy)]
struct Rim {
    from: u32,
    to: u32,
    twin: Edge,
}

pub(crate) struct Delaunay {
    points: Vec<IVec2>,
    faces: Vec<Face>,
    changed: Vec<u32>,
    rim: Vec<Rim>,
    stack: Vec<Edge>,
    ties_stay: bool,
}

impl Delaunay {
    /// The two triangles between the samples `min` and `max`.
    pub fn rectangle(min: IVec2, max: IVec2) -> Self {
        Self::convex(vec![min, IVec2::new(min.x, max.y), max, IVec2::new(max.x, min.y)])
    }

    /// Triangulates a counter-clockwise, strictly convex polygon, whose corners become the first
    /// vertices. Points along its sides are inserted like any other.
    pub fn convex(corners: Vec<IVec2>) -> Self {
        let last = corners.len() as u32 - 1;
        let (changed, rim, stack) = Default::default();
        let mut this =
            Self { points: corners, faces: Vec::new(), changed, rim, stack, ties_stay: false };
        let mut open = vec![(0, last, OUTSIDE)];
        while let Some((first, last, twin)) = open.pop() {
            let point = |vertex| this.point(vertex);
            let Some(apex) = (first + 1..last).reduce(|best, other| {
                let inside = in_circle([first, best, last].map(point), point(other));
                if inside { other } else { best }
            }) else {
                continue;
            };
            let edges = 4 * this.faces.len() as u32;
            this.faces.push(Face { corners: [first, apex, last], twins: [OUTSIDE, OUTSIDE, twin] });
            this.set_twin(twin, edges + 2);
            open.extend([(first, apex, edges), (apex, last, edges + 1)]);
        }
        this
    }

    /// Keeps a triangle whose circle a new point only touches. Greedy meshing then disturbs fewer
    /// good triangles, but the mesh depends on the order of insertion.
    pub fn ties_stay(self, ties_stay: bool) -> Self {
        Self { ties_stay, ..self }
    }

    /// Makes room for so many more points.
    pub fn reserve(&mut self, points: usize) {
        self.points.reserve(points);
        self.faces.reserve(2 * points);
    }

    /// The vertices, in the order of their insertion.
    pub fn points(&self) -> &[IVec2] {
        &self.points
    }

    fn point(&self, vertex: u32) -> IVec2 {
        self.points[vertex as usize]
    }

    pub fn triangle_count(&self) -> u32 {
        self.faces.len() as u32
    }

    /// The numbers of a triangle's vertices.
    pub fn vertices(&self, triangle: u32) -> [u32; 3] {
        self.faces[triangle as usize].corners
    }

    #[inline]
    pub fn corners(&self, triangle: u32) -> [IVec2; 3] {
        let [a, b, c] = self.vertices(triangle);
        [self.point(a), self.point(b), self.point(c)]
    }

    pub fn triangles(&self) -> impl ExactSizeIterator<Item = [u32; 3]> {
        self.faces.iter().map(|face| face.corners)
    }

    /// The triangle across the edge from corner `side` to the next, unless that is the border.
    pub fn neighbour(&self, triangle: u32, side: usize) -> Option<u32> {
        let twin = self.faces[triangle as usize].twins[side];
        (twin != OUTSIDE).then_some(twin / 4)
    }

    /// Walks from the triangle `start` to one that holds `point`, inside or on its outline.
    /// Outside the domain, the error is the triangle by which the walk left it.
    pub fn locate(&self, point: IVec2, start: u32) -> Result<u32, u32> {
        let mut triangle = start;
        loop {
            let corners = self.corners(triangle);
            match (0..3).find(|&i| double_area([corners[i], corners[(i + 1) % 3], point]) < 0) {
                Some(side) => triangle = self.neighbour(triangle, side).ok_or(triangle)?,
                None => return Ok(triangle),
            }
        }
    }

    /// Inserts `point` unless it is a vertex already or lies outside. It is found quickest near
    /// the point inserted before.
    pub fn add(&mut self, point: IVec2) {
        let found = self.locate(point, self.changed.first().copied().unwrap_or(0));
        if let Some(triangle) = found.ok().filter(|&found| !self.corners(found).contains(&point)) {
            self.insert(point, triangle);
        }
    }

    /// Inserts a point of the domain that is no vertex yet, and that lies in `triangle`, on one of
    /// its edges, or elsewhere in its circle.
    ///
    /// Returns the triangles around the new vertex, which is the first corner of each. They are
    /// all that changed: whatever had their numbers before is gone.
    pub fn insert(&mut self, point: IVec2, triangle: u32) -> &[u32] {
        let on_border = self.open_hole(point, triangle);
        let vertex = self.points.len() as u32;
        self.points.push(point);
        while self.changed.len() < self.rim.len() {
            self.changed.push(self.triangle_count());
            self.faces.push(Face::default());
        }
        let count = self.rim.len();
        let mut before = self.changed[count - 1];
        for i in 0..count {
            let (Rim { from, to, twin }, slot) = (self.rim[i], self.changed[i]);
            let after = self.changed[if i + 1 < count { i + 1 } else { 0 }];
            let twins = [4 * before + 2, twin, 4 * after];
            self.faces[slot as usize] = Face { corners: [vertex, from, to], twins };
            self.set_twin(twin, 4 * slot + 1);
            before = slot;
        }
        if let Some(gap) = on_border {
            self.set_twin(4 * self.changed[gap % count], OUTSIDE);
            self.set_twin(4 * self.changed[(gap + count - 1) % count] + 2, OUTSIDE);
        }
        &self.changed
    }

    /// Lists the triangles whose circles hold `point`, and their rim in order. Where the point
    /// lies on the border, that edge is left out, and its place in the rim is returned.
    fn open_hole(&mut self, point: IVec2, triangle: u32) -> Option<usize> {
        self.rim.clear();
        self.changed.clear();
        self.changed.push(triangle);
        self.stack.extend([2, 1, 0].map(|side| 4 * triangle + side));
        let mut on_border = None;
        while let Some(edge) = self.stack.pop() {
            let (face, side) = (&self.faces[edge as usize / 4], edge as usize % 4);
            let (from, to) = (face.corners[side], face.corners[next(edge) as usize % 4]);
            let twin = face.twins[side];
            if twin == OUTSIDE {
                if double_area([self.point(from), self.point(to), point]) == 0 {
                    on_border = Some(self.rim.len());
                    continue;
                }
            } else if self.gives_way(twin / 4, point) {
                self.changed.push(twin / 4);
                self.stack.extend([next(next(twin)), next(twin)]);
                continue;
            }
            self.rim.push(Rim { from, to, twin });
        }
        on_border
    }

    #[inline]
    fn gives_way(&self, triangle: u32, point: IVec2) -> bool {
        let corners = self.corners(triangle);
        in_circle(corners, point) && !(self.ties_stay && is_tie(corners, point))
    }

    /// Brings what insertions into these triangles will read into the cache. In a large mesh an
    /// insertion mostly waits for memory, one read after another; here the reads overlap.
    pub fn prefetch(&self, triangles: impl Iterator<Item = u32>) {
        let twins = |edge: &Edge| {
            self.faces.get(*edge as usize / 4).map_or([OUTSIDE; 3], |face| face.twins)
        };
        let first_ring: Vec<_> = triangles.map(|triangle| twins(&(4 * triangle))).collect();
        let second_ring: Vec<_> = first_ring.as_flattened().iter().map(twins).collect();
        black_box(second_ring.as_flattened().iter().fold(0, |sum, edge| sum ^ twins(edge)[0]));
    }

    fn set_twin(&mut self, edge: Edge, twin: Edge) {
        if edge != OUTSIDE {
            self.faces[edge as usize / 4].twins[edge as usize % 4] = twin;
        }
    }
}

fn next(edge: Edge) -> Edge {
    if edge % 4 == 2 { edge - 2 } else { edge + 1 }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Checks winding, links and empty circles, and that the triangles make one disc.
    fn check(mesh: &Delaunay) {
        let mut border = 0;
        for triangle in 0..mesh.triangle_count() {
            let corners = mesh.corners(triangle);
            assert!(double_area(corners) > 0);
            assert!(mesh.points.iter().all(|&point| !in_circle(corners, point)));
            let face = mesh.faces[triangle as usize];
            for (side, twin) in face.twins.into_iter().enumerate() {
                let Some(other) = mesh.faces.get(twin as usize / 4) else {
                    border += 1;
                    continue;
                };
                assert_eq!(other.twins[twin as usize % 4], 4 * triangle + side as u32);
                assert_eq!(other.corners[twin as usize % 4], face.corners[(side + 1) % 3]);
            }
        }
        assert_eq!(mesh.faces.len(), 2 * mesh.points.len() - border - 2);
    }

    #[test]
    fn a_full_grid_gets_the_full_resolution_diagonals_in_any_order() {
        for seed in 0..30 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let max = IVec2::new(rng.i32(1..9), rng.i32(1..9));
            let mut samples: Vec<_> =
                (0..=max.x).flat_map(|x| (0..=max.y).map(move |z| IVec2::new(x, z))).collect();
            rng.shuffle(&mut samples);
            let mut mesh = Delaunay::rectangle(IVec2::ZERO, max);
            for sample in samples {
                mesh.add(sample);
                check(&mesh);
            }
            assert_eq!(mesh.triangle_count() as i32, 2 * max.x * max.y);
            for corners in (0..mesh.triangle_count()).map(|triangle| mesh.corners(triangle)) {
                assert_eq!(corners.iter().filter(|at| at.element_sum() % 2 == 0).count(), 2);
            }
        }
    }

    #[test]
    fn the_largest_lattice_does_not_overflow() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut mesh = Delaunay::rectangle(IVec2::ZERO, IVec2::splat(1 << 24));
        (0..200).for_each(|_| mesh.add(IVec2::new(rng.i32(0..1 << 24), rng.i32(0..1 << 24))));
        assert_eq!(mesh.points().len(), 204);
        check(&mesh);
    }

    #[test]
    fn scattered_points_change_only_the_triangles_that_are_reported() {
        let mut rng = fastrand::Rng::with_seed(2);
        let on_ellipse = |i: u8| {
            (glam::Vec2::from_angle(-0.7 * f32::from(i)) * glam::vec2(160.0, 96.0)).as_ivec2()
        };
        let mut mesh = Delaunay::convex((0..9).map(on_ellipse).collect());
        check(&mesh);
        assert!(mesh.locate(IVec2::splat(200), 0).is_err());
        for _ in 0..300 {
            // A coarse lattice, so that many points share a line or a circle.
            let point = 10 * IVec2::new(rng.i32(-16..16), rng.i32(-16..16));
            let found = mesh.locate(point, 0).ok().filter(|_| !mesh.points().contains(&point));
            let Some(triangle) = found else { continue };
            let before: Vec<_> = mesh.triangles().collect();
            let changed = mesh.insert(point, triangle).to_vec();
            for (triangle, now) in mesh.triangles().enumerate() {
                let same = before.get(triangle) == Some(&now);
                assert_ne!(same, changed.contains(&(triangle as u32)));
            }
        }
        assert!(mesh.points().len() > 100);
        check(&mesh);
    }
}
