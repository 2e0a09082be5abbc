//! What a terrain's files hold, found in one pass that keeps only a band of rows.

use std::path::Path;

use glam::DVec2;

use super::locate::Places;
use super::packing::Given;
use super::points;
use super::points::{Opened, PointCounts};
use crate::error::ReadError;
use crate::formats::ReadOptions;
use crate::geo::Georef;
use crate::grid::{Shape, Source, Statistics, Survey, Voids};
use crate::layers::Layers;
use crate::pack::{Heights, Pack};

/// The fewest rows read at a time. Most TIFF tiles are this tall.
const BAND_ROWS: u32 = 256;

/// Narrow terrains are read in taller bands, of about this many samples, to keep all cores busy.
const BAND_SAMPLES: u32 = 1 << 20;

/// A terrain as read, before voids are filled.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Description {
    /// Samples from west to east.
    pub width: u32,
    /// Samples from north to south.
    pub height: u32,
    /// The distance between samples along x and z.
    pub spacing_m: DVec2,
    /// Where it lies on the earth, if its file says.
    pub georef: Option<Georef>,
    /// Its lowest, highest and mean height, and its voids.
    pub statistics: Statistics,
    /// The height of each sample that was asked for. `None` is a void.
    pub samples_m: Vec<Option<f32>>,
    /// The height of the full-resolution surface at each place that was asked for. `None` is past
    /// the edge, or beside a void.
    pub places_m: Vec<Option<f32>>,
    /// What was guessed or corrected while reading, a line each.
    pub notes: Vec<String>,
    /// Where it is made of scattered points. The statistics are then theirs, and the samples are
    /// those of a raster of them.
    pub points: Option<PointCounts>,
}

impl Description {
    /// Reads files and folders as one terrain of any size, and looks up `samples`, each a column
    /// and a row. It is an error if one lies outside the terrain.
    pub fn read(
        paths: &[impl AsRef<Path>],
        options: &ReadOptions,
        samples: &[[u32; 2]],
    ) -> Result<Self, ReadError> {
        Self::read_at(paths, options, samples, &[])
    }

    /// The same, and looks up `places`, each a longitude and a latitude as for a
    /// [`Locator`](crate::Locator). It is an error if the terrain's system is then unknown.
    pub fn read_at(
        paths: &[impl AsRef<Path>],
        options: &ReadOptions,
        samples: &[[u32; 2]],
        places: &[[f64; 2]],
    ) -> Result<Self, ReadError> {
        let paths: Vec<_> = paths.iter().map(|path| path.as_ref().to_owned()).collect();
        let opened = match Given::find(&paths, options)? {
            Some(given) if given.is_as_packed() => Opened::Heights(Heights::Pages(given.pack)),
            Some(given) => Opened::Heights(given.heights()?.0),
            None => points::open(&paths, options)?,
        };
        let (name, shape, georef) = match &opened {
            Opened::Heights(Heights::Pages(it)) => {
                (&it.name, it.header.layout.shape, it.header.georef.as_ref())
            }
            Opened::Heights(Heights::Layers(it)) => (&it.name, it.shape, Some(&it.georef)),
            Opened::Heights(Heights::Grid(it)) | Opened::Points(it, _) => {
                (&it.name, it.shape, it.georef.as_ref())
            }
        };
        let places = Places::new(name, shape, georef, places)?;
        let samples = &places.with(samples);
        check_within(name, shape, samples)?;
        Ok(match opened {
            Opened::Heights(Heights::Pages(pack)) => Self::from_pack(&pack, samples)?.at(&places),
            Opened::Heights(Heights::Layers(it)) => {
                Self::from_layers(it, options.voids, samples)?.at(&places)
            }
            Opened::Heights(Heights::Grid(source)) => {
                Self::from_source(source, samples)?.at(&places)
            }
            Opened::Points(source, it) => Self {
                statistics: it.statistics,
                points: Some(it.counts),
                places_m: places.on_points(&it.scatter),
                ..Self::from_source(source, samples)?.at(&places)
            },
        })
    }

    fn new(
        Shape { width, height, spacing_m }: Shape,
        georef: Option<Georef>,
        statistics: Statistics,
        samples_m: Vec<Option<f32>>,
        notes: Vec<String>,
    ) -> Self {
        let (places_m, points) = (Vec::new(), None);
        Self { width, height, spacing_m, georef, statistics, samples_m, places_m, notes, points }
    }

    /// Turns the samples that were read for `places` into their heights.
    fn at(mut self, places: &Places) -> Self {
        self.places_m = places.take_heights(&mut self.samples_m);
        self
    }

    /// Reads only the header, and the pages of the samples.
    fn from_pack(pack: &Pack, samples: &[[u32; 2]]) -> Result<Self, ReadError> {
        let header = pack.header.clone();
        let samples_m =
            samples.iter().map(|&at| pack.sample(at.into())).collect::<Result<_, _>>()?;
        Ok(Self::new(
            header.layout.shape,
            header.georef,
            header.statistics,
            samples_m,
            header.notes,
        ))
    }

    fn from_layers(layers: Layers, voids: Voids, samples: &[[u32; 2]]) -> Result<Self, ReadError> {
        let ground = layers.blend(voids, |_| Ok::<_, ReadError>(()))?;
        let samples_m = samples.iter().map(|&at| ground.sample(at.into())).collect();
        Ok(Self::new(
            ground.layout.shape,
            Some(ground.georef),
            ground.statistics,
            samples_m,
            ground.notes,
        ))
    }

    pub(super) fn from_source(mut source: Source, samples: &[[u32; 2]]) -> Result<Self, ReadError> {
        let Shape { width, height, .. } = source.shape;
        let band_rows = (BAND_SAMPLES / width).max(1).next_multiple_of(BAND_ROWS).min(height);
        let mut band = vec![0.0; band_rows as usize * width as usize];
        let mut survey = Survey::new(source.shape);
        let mut samples_m = vec![None; samples.len()];
        for first_row in (0..height).step_by(band_rows as usize) {
            let rows = first_row..height.min(first_row + band_rows);
            let band = &mut band[..rows.len() * width as usize];
            source.rows.read(first_row, band)?;
            survey.add_rows(band);
            for (&[column, row], found) in samples.iter().zip(&mut samples_m) {
                if rows.contains(&row) {
                    let at = (row - first_row) as usize * width as usize + column as usize;
                    *found = Some(band[at]).filter(|height| !height.is_nan());
                }
            }
        }
        let statistics =
            survey.statistics().map_err(|cause| ReadError::new(&source.name, cause))?;
        let notes = [source.notes, source.rows.late_notes()].concat();
        Ok(Self::new(source.shape, source.georef, statistics, samples_m, notes))
    }
}

pub(super) fn check_within(
    name: &str,
    shape: Shape,
    samples: &[[u32; 2]],
) -> Result<(), ReadError> {
    let Shape { width, height, .. } = shape;
    if let Some([column, row]) = samples.iter().find(|at| at[0] >= width || at[1] >= height) {
        let cause = format!("sample {column},{row} lies outside its {width}×{height} samples");
        return Err(ReadError::new(name, cause));
    }
    Ok(())
}
