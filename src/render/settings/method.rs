//! How the ground becomes triangles. These are fixed when a renderer is made.

/// How the ground becomes triangles.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Method {
    /// Tiles at the coarsest level that keeps the error bound.
    #[default]
    Geomip,
    /// Every cell in view, as a reference.
    Full,
    /// Patches that are triangulated for the view on other threads, after Bertilsson and Goswami.
    /// It takes at most 8193² samples, and does not morph.
    Tin,
    /// A surface that is extracted from a [`Pyramid`](crate::Pyramid) on another thread, after
    /// Guedes. It takes at most 4097² samples or scattered points, and does not morph.
    Pdt,
}

/// What the samples lie on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Ground {
    /// A plane, in the terrain's own metres.
    #[default]
    Flat,
    /// The body that the terrain's coordinate system names. Cameras are then in the metres of its
    /// [`Globe`](crate::Globe), and the error is measured along the ellipsoid's normal.
    Globe,
}

/// How tiles are laid out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Grid {
    /// Distant tiles merge, so the work follows the view and not the terrain's size.
    #[default]
    Tree,
    /// All tiles are one size, as in the papers.
    Flat,
}

/// How a tile's error is judged.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Metric {
    /// From every sample and the whole of the tile's box, which bounds the error.
    #[default]
    Bounded,
    /// From the vertices that a level removes and the tile's centre, which does not.
    DeBoer,
}
