//! Closes a surface with walls and a flat base, so that every edge has exactly two triangles.

use std::collections::{HashMap, HashSet};

use glam::{DVec3, Vec3Swizzles};

use super::mesh::Mesh;

/// The default thickness under the lowest point, as a share of the longer side: 2 mm of a 10 cm
/// print.
const BASE_SHARE: f64 = 0.02;
/// How far a parted vertex moves, as a share of its edges: unseen, yet distinct in `f32`.
const PARTING_SHARE: f64 = 1.0 / 64.0;

impl Mesh {
    /// Closes the surface with walls and a flat base, for 3D printing.
    ///
    /// The base lies `base_m` under the lowest point. With `None`, or a thickness that is not
    /// positive, that is 2% of the longer side. A mesh that is closed already stays as it is.
    #[must_use]
    pub fn solid(mut self, base_m: Option<f64>) -> Self {
        self.part_pinches();
        let rim = self.rim();
        if rim.is_empty() {
            return self;
        }
        let low = self.vertices.iter().fold(DVec3::MAX, |low, &vertex| low.min(vertex));
        let high = self.vertices.iter().fold(DVec3::MIN, |high, &vertex| high.max(vertex));
        let base_m = base_m.filter(|&base_m| base_m > 0.0);
        let base_m = base_m.unwrap_or(BASE_SHARE * (high - low).xz().max_element());
        // Files hold `f32`, in which the base must still lie under the surface.
        let floor = (low.y - base_m).min((low.y as f32).next_down().into());

        // Vertex `count + i` lies under vertex `i`; those that stay unused are dropped below.
        let count = self.vertices.len() as u32;
        self.vertices.extend_from_within(..);
        self.vertices[count as usize..].iter_mut().for_each(|vertex| vertex.y = floor);
        let centre = low.midpoint(high).with_y(floor);
        let faces_centre = |&[from, to]: &[u32; 2]| {
            let [from, to] = [from, to].map(|vertex| self.vertices[vertex as usize] - centre);
            from.cross(to).y > 1e-6 * from.xz().length() * to.xz().length()
        };
        if rim.iter().all(faces_centre) {
            self.vertices.push(centre);
            self.triangles
                .extend(rim.iter().map(|[from, to]| [2 * count, count + to, count + from]));
        } else {
            let top = self.triangles.clone();
            self.triangles.extend(top.into_iter().map(|[a, b, c]| [a, c, b].map(|i| count + i)));
        }
        for [from, to] in rim {
            self.triangles.extend([[to, from, count + from], [to, count + from, count + to]]);
        }
        Self::new(self.vertices, self.triangles, self.max_error_m)
    }

    /// The edges that have a triangle on one side only, in that triangle's direction.
    fn rim(&self) -> Vec<[u32; 2]> {
        let edges = self.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        let undirected = |&[a, b]: &[u32; 2]| (a.min(b), a.max(b));
        let mut edges: Vec<_> = edges.collect();
        edges.sort_unstable_by_key(undirected);
        let shared = edges.chunk_by(|a, b| undirected(a) == undirected(b));
        shared.filter(|sides| sides.len() == 1).map(|sides| sides[0]).collect()
    }

    /// Where two holes meet at a corner, four walls would share an edge. Each piece of ground
    /// there gets a vertex of its own, moved a little towards that piece.
    fn part_pinches(&mut self) {
        let rim = self.rim();
        let mut seen = HashSet::new();
        let pinches: HashSet<u32> =
            rim.iter().map(|edge| edge[0]).filter(|&from| !seen.insert(from)).collect();
        // For an edge that leaves a pinch: its triangle, and the pinch's corner in that.
        let mut leaving = HashMap::new();
        for (triangle, corners) in self.triangles.iter().enumerate() {
            for i in (0..3).filter(|&i| pinches.contains(&corners[i])) {
                leaving.insert([corners[i], corners[(i + 1) % 3]], (triangle, i));
            }
        }
        let mut parted = self.triangles.clone();
        for [pinch, first] in rim.into_iter().filter(|edge| pinches.contains(&edge[0])) {
            let mut last = first;
            while let Some(&(triangle, i)) = leaving.get(&[pinch, last]) {
                parted[triangle][i] = self.vertices.len() as u32;
                last = self.triangles[triangle][(i + 2) % 3];
            }
            let [at, first, last] = [pinch, first, last].map(|i| self.vertices[i as usize]);
            self.vertices.push(at.lerp(first.midpoint(last), PARTING_SHARE).with_y(at.y));
        }
        self.triangles = parted;
    }
}
