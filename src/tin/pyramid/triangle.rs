//! A pyramid's triangle and its links, as a resolution function sees them.

use glam::DVec3;

use super::{NONE, Pyramid, Triangle};

/// A triangle of a [`Pyramid`].
#[derive(Clone, Copy)]
pub struct PyramidTriangle<'a> {
    pub(super) pyramid: &'a Pyramid,
    pub(super) index: u32,
}

impl PyramidTriangle<'_> {
    /// Its corners in metres, before exaggeration, counter-clockwise seen from above.
    pub fn corners(self) -> [DVec3; 3] {
        self.pyramid.corners(&self.stored()).map(|point| self.pyramid.position(point, 1.0))
    }

    /// The largest vertical distance between it and the full-resolution surface.
    pub fn birth_error_m(self) -> f64 {
        self.stored().birth_error_m.into()
    }

    /// The largest error that remains once it has given way to its children, if it has any.
    pub fn death_error_m(self) -> Option<f64> {
        Some(self.pyramid.rings[self.death()? as usize].death_error_m.into())
    }

    /// The level at which it is born. The roots' is 0.
    pub fn level(self) -> u32 {
        self.pyramid.level(self.stored().corners[0])
    }

    /// Whether it is swapped away within the level of its birth. Such a triangle belongs to no
    /// level's triangulation, and joins one resolution to another.
    pub fn is_virtual(self) -> bool {
        self.death().is_some_and(|ring| self.pyramid.level(ring) == self.level())
    }

    /// The triangles that lay across the edge from each corner to the next when it was born.
    pub fn neighbours(self) -> [Option<Self>; 3] {
        let Self { pyramid, index } = self;
        let links = pyramid.root_links.get(index as usize).copied().unwrap_or_else(|| {
            let [vertex, from, to] = self.stored().corners;
            let sibling = |corner: usize, shared| {
                let shares = |&i: &u32| pyramid.triangles[i as usize].corners[corner] == shared;
                pyramid.children(vertex).find(shares).unwrap_or(NONE)
            };
            let outer = pyramid.outer_links[(index - pyramid.roots().end) as usize];
            [sibling(2, from), outer, sibling(1, to)]
        });
        links.map(|index| (index != NONE).then_some(Self { pyramid, index }))
    }

    /// Its influence ring: the triangles, itself among them, that can only be refined together.
    /// Empty where it has no children.
    pub fn ring(self) -> impl Iterator<Item = Self> {
        let first = |ring: u32| self.pyramid.rings[ring as usize].first_member as usize;
        let members = self.death().map_or(0..0, |ring| first(ring)..first(ring + 1));
        self.pyramid.members[members].iter().map(move |&index| Self { index, ..self })
    }

    /// Its interference links: the triangles that replace its ring, and cover just as much.
    pub fn children(self) -> impl Iterator<Item = Self> {
        let children = self.death().map_or(0..0, |ring| self.pyramid.children(ring));
        children.map(move |index| Self { index, ..self })
    }

    fn stored(self) -> Triangle {
        self.pyramid.triangles[self.index as usize]
    }

    fn death(self) -> Option<u32> {
        Some(self.stored().ring).filter(|&ring| ring != NONE)
    }
}
