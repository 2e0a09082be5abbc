//! Makes meshes of a terrain and saves them. No GPU.

use std::path::Path;

use super::Terrain;
use crate::error::{ReadError, WriteError};
use crate::formats::MeshFormat;
use crate::io::atomic::write_whole;
use crate::tin::pyramid::{Goal, Ground};
use crate::tin::{Limits, Mesh, Pyramid, mesh_whole};

/// How fine a static mesh is. It is refined until it reaches either limit; with neither, until it
/// passes through every sample.
#[derive(Debug, Clone, Copy)]
pub struct MeshOptions {
    pub(crate) limits: Limits,
    pub(crate) exaggeration: f64,
    pyramid: bool,
}

impl Default for MeshOptions {
    fn default() -> Self {
        Self { limits: Limits { error_m: 0.0, triangles: None }, exaggeration: 1.0, pyramid: false }
    }
}

impl MeshOptions {
    /// The largest vertical distance between the mesh and any sample.
    #[must_use]
    pub fn max_error_m(mut self, metres: f64) -> Self {
        self.limits.error_m = metres;
        self
    }

    /// The most triangles of the surface.
    #[must_use]
    pub fn max_triangles(mut self, triangles: u32) -> Self {
        self.limits.triangles = Some(triangles);
        self
    }

    /// Multiplies the heights, before the error is judged.
    #[must_use]
    pub fn exaggeration(self, exaggeration: f64) -> Self {
        Self { exaggeration, ..self }
    }

    /// Extracts the mesh from a [`Pyramid`], as is always done for scattered points. On a grid,
    /// greedy insertion is quicker and takes fewer triangles.
    #[must_use]
    pub fn pyramid(self, pyramid: bool) -> Self {
        Self { pyramid, ..self }
    }

    pub(crate) fn check(&self) -> Result<(), MeshError> {
        let invalid = |name, value| Err(MeshError::Invalid { name, value });
        if self.limits.error_m.is_nan() || self.limits.error_m < 0.0 {
            return invalid("error", self.limits.error_m);
        }
        if !(self.exaggeration.is_finite() && self.exaggeration > 0.0) {
            return invalid("exaggeration", self.exaggeration);
        }
        Ok(())
    }
}

/// A mesh that could not be made.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum MeshError {
    /// An option is negative, or no number.
    #[error("a mesh's {name} cannot be {value}")]
    #[non_exhaustive]
    Invalid {
        /// The option.
        name: &'static str,
        /// What it was set to.
        value: f64,
    },
    /// The limit on triangles is too low for any mesh.
    #[error("the outline of this terrain and its holes alone takes {least} triangles")]
    #[non_exhaustive]
    TooFewTriangles {
        /// The lowest limit that works.
        least: u32,
    },
    /// The terrain is too large for a pyramid.
    #[error(
        "a pyramid takes at most {most} samples (4097×4097), and this terrain has {samples}; --method geomip draws any size"
    )]
    #[non_exhaustive]
    TooLarge {
        /// The terrain's.
        samples: u64,
        /// The limit.
        most: u64,
    },
    /// There is no ground.
    #[error("every cell of the terrain touches a hole; --voids fill closes them")]
    Empty,
    /// A pack could not be loaded whole.
    #[error(transparent)]
    Read(#[from] ReadError),
}

impl Terrain {
    /// Makes a static mesh, on all cores. The cells of holes are left out.
    ///
    /// ```
    /// use geomip::{MeshOptions, Terrain};
    ///
    /// let peak = [0.0, 0.0, 0.0, 0.0, 9.0, 0.0, 0.0, 0.0, 0.0];
    /// let terrain = Terrain::from_heights([3, 3], [30.0, 30.0], peak)?;
    /// let mesh = terrain.mesh(&MeshOptions::default().max_error_m(1.0))?;
    /// assert_eq!(mesh.triangles().len(), 4);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn mesh(&self, options: &MeshOptions) -> Result<Mesh, MeshError> {
        options.check()?;
        let MeshOptions { limits, exaggeration, pyramid } = *options;
        let mesh = if pyramid || self.scatter().is_some() {
            self.with_ground(|ground| {
                let goal = Goal { error_m: limits.error_m / exaggeration, between_points: false };
                let pyramid = Pyramid::build(ground, goal);
                Ok(pyramid.cut_within(limits, exaggeration)?.measured(
                    &pyramid,
                    ground,
                    exaggeration,
                ))
            })?
        } else {
            mesh_whole(&*self.field()?, limits, exaggeration)
        };
        mesh.map_err(|least| MeshError::TooFewTriangles { least })?.unless_empty()
    }

    /// Lends what a pyramid is built over, unless that is too large.
    pub(crate) fn with_ground<T>(&self, work: impl FnOnce(Ground) -> T) -> Result<T, MeshError> {
        let (samples, most) = (self.shape().samples(), Pyramid::MAX_POINTS);
        match self.scatter() {
            Some(scatter) => Ok(work(Ground::Points(scatter))),
            None if samples > most => Err(MeshError::TooLarge { samples, most }),
            None => Ok(work(Ground::Grid(&*self.field()?))),
        }
    }
}

impl Pyramid {
    /// Builds levels, on all cores, until one lies within `error_m` of the terrain everywhere.
    /// The cells of holes are left out. It takes at most 4097² samples or points.
    pub fn new(terrain: &Terrain, error_m: f64) -> Result<Self, MeshError> {
        MeshOptions::default().max_error_m(error_m).check()?;
        terrain.with_ground(|ground| Self::build(ground, Goal { error_m, between_points: true }))
    }
}

impl Mesh {
    /// Writes the mesh in the format that the name's extension gives: see [`MeshFormat`].
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), WriteError> {
        let format = MeshFormat::from_path(&path)?;
        write_whole(path.as_ref(), |out| format.write(out, self.vertices(), self.triangles()))
    }

    pub(crate) fn unless_empty(self) -> Result<Self, MeshError> {
        if self.triangles().is_empty() { Err(MeshError::Empty) } else { Ok(self) }
    }
}
