//! The Pyramidal Delaunay Triangulation of Guedes: every level of a refinement, in flat arrays.
//!
//! A level's points go in one by one. Each removes a *ring* of triangles and leaves a fan of
//! *children* with the same outline, so swapping a ring for its children never opens a crack. Vertex,
//! ring and fan share a number. A surface is any set of vertices that holds, with each vertex, those
//! around its fan. `docs/pyramid.md` has the reasoning, and how this differs from the paper.

mod build;
mod cut;
mod ground;
mod live;
mod resolution;
mod triangle;

use std::ops::Range;

use glam::{DVec3, Vec3Swizzles};

use super::site::Point;
use crate::grid::Shape;
pub(crate) use build::Goal;
pub(crate) use cut::Cut;
pub(crate) use ground::Ground;
pub(crate) use live::LivePyramid;
pub use resolution::Resolution;
pub use triangle::PyramidTriangle;

/// In the place of an index.
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Triangle {
    /// The first is the vertex that gave birth to it, unless it is a root.
    corners: [u32; 3],
    /// How far it lies from the ground.
    birth_error_m: f32,
    /// The ring that it dies in.
    ring: u32,
}

/// Its lists end where those of the next ring start.
#[derive(Clone, Copy)]
struct Ring {
    first_member: u32,
    first_child: u32,
    /// The largest birth error of the children.
    death_error_m: f32,
}

/// A terrain's Delaunay triangulations from the coarsest to the finest, from which a continuous
/// surface of any resolution is extracted in time linear in its size.
///
/// ```
/// use geomip::{Pyramid, Terrain};
///
/// let points = [[0.0, 0.0, 0.0], [90.0, 0.0, 0.0], [0.0, 0.0, 90.0], [20.0, 7.0, 30.0]];
/// let pyramid = Pyramid::new(&Terrain::from_points(points)?, 0.0)?;
/// let within = |metres| pyramid.extract(|triangle| triangle.birth_error_m() <= metres);
/// assert_eq!([10.0, 1.0].map(|metres| within(metres).triangles().len()), [1, 3]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Pyramid {
    /// Of the lattice that the vertices lie on.
    lattice: Shape,
    steps_per_cell: i32,
    /// The outline's, and then those of each level.
    vertices: Vec<Point>,
    /// The first vertex of each level from 1, and at last the number of vertices.
    level_starts: Vec<u32>,
    /// One for each vertex, which is empty for the outline's, and one to end the lists.
    rings: Vec<Ring>,
    /// The roots, and then each ring's children in order round their vertex.
    triangles: Vec<Triangle>,
    /// The triangles of each ring.
    members: Vec<u32>,
    /// The neighbours of each root.
    root_links: Vec<[u32; 3]>,
    /// For each of the other triangles, its neighbour at birth outside its fan.
    outer_links: Vec<u32>,
}

impl Pyramid {
    /// The most samples or points. They take about 5 GiB while the pyramid is built.
    pub(crate) const MAX_POINTS: u64 = 4097 * 4097;

    /// The number of levels, with that of the roots.
    pub fn levels(&self) -> u32 {
        self.level_starts.len() as u32
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.vertices)
            + size_of_val(&*self.rings)
            + size_of_val(&*self.triangles)
            + size_of_val(&*self.members)
            + size_of_val(&*self.root_links)
            + size_of_val(&*self.outer_links)
    }

    fn level(&self, vertex: u32) -> u32 {
        self.level_starts.partition_point(|&start| start <= vertex) as u32
    }

    fn roots(&self) -> Range<u32> {
        0..self.root_links.len() as u32
    }

    fn children(&self, ring: u32) -> Range<u32> {
        self.rings[ring as usize].first_child..self.rings[ring as usize + 1].first_child
    }

    #[inline]
    fn corners(&self, triangle: &Triangle) -> [Point; 3] {
        let [a, b, c] = triangle.corners;
        [self.vertices[a as usize], self.vertices[b as usize], self.vertices[c as usize]]
    }

    fn position(&self, point: Point, exaggeration: f64) -> DVec3 {
        let ground = point.place.as_dvec2() * self.lattice.spacing_m;
        ground.extend(f64::from(point.height_m) * exaggeration).xzy()
    }
}
