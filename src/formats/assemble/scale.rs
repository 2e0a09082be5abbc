//! From a file's units to metres, and a plausible relief for files that have no units.

use std::ops::RangeInclusive;

use glam::DVec2;
use rayon::prelude::*;

use super::tile::rescale;
use crate::error::ReadError;
use crate::formats::decode::options::{HeightRule, ReadOptions};
use crate::formats::decode::pixels::Sample;
use crate::formats::decode::raster::{Placement, cells};
use crate::geo::{Crs, Georef, Ground, Unit};
use crate::grid::{Rows, Shape, Source};

/// Relief over the longer side, where either must be guessed. Real mountains come near it.
const RELIEF_SHARE: f64 = 0.125;

/// The most relief that is guessed, about that of the Alps.
const MAX_RELIEF_M: f64 = 4500.0;

/// A picture with larger values holds shades, even if it has a place on the earth.
const EVEREST_M: f64 = 8849.0;

/// The spacing where neither it nor the unit of height is known.
const DEFAULT_SPACING_M: f64 = 10.0;

/// From below the deepest trench to above the highest summit. Colours that were decoded by
/// another rule than their own land far outside.
const EARTH_M: RangeInclusive<f32> = -11_100.0..=9_000.0;

pub(crate) const DEPTHS: &str =
    "its values are depths, so their sign is turned; --height-scale overrides that";

/// One file or a mosaic: north-up, with NaN for voids, but still in its own units.
pub(crate) struct Grid {
    pub name: String,
    pub size: [u32; 2],
    pub placement: Option<Placement>,
    pub crs: Crs,
    pub sample: Sample,
    /// The values of black and white, if it could be a picture.
    pub full_range: Option<[f64; 2]>,
    /// Whether its format is one for pictures.
    pub picture: bool,
    /// Whether the file scales its values, and so means them as heights.
    pub packed: bool,
    pub notes: Vec<String>,
    pub rows: Box<dyn Rows>,
}

impl Grid {
    pub fn into_source(mut self, options: &ReadOptions) -> Result<Source, ReadError> {
        self.guess_unit(options);
        if options.classes.is_some() {
            self.notes.push("--classes is ignored: only LAS and LAZ files have classes".into());
        }
        let spacing_m = match (options.spacing_m, self.placement) {
            (Some(spacing_m), _) => Some(spacing_m.into()),
            (None, Some(placement)) => Some(self.ground_spacing_m(placement)?),
            (None, None) => None,
        };
        let (spacing_m, [scale, offset]) = match (spacing_m, self.height_transform(options)?) {
            (Some(spacing_m), Some(transform)) => (spacing_m, transform),
            (spacing_m, transform) => self.guess_relief(spacing_m, transform)?,
        };
        let [width, height] = self.size;
        let decoded_m = options.encoding.map(|_| [f32::INFINITY, f32::NEG_INFINITY]);
        Ok(Source {
            name: self.name,
            shape: Shape { width, height, spacing_m },
            georef: self.placement.map(|placement| georef(placement, self.size, &self.crs)),
            notes: self.notes,
            rows: Box::new(Scaled { rows: self.rows, scale, offset, decoded_m }),
        })
    }

    /// As one file of a layer, whose spacing on the ground is of no account.
    pub fn into_part(mut self, options: &ReadOptions) -> Result<Source, ReadError> {
        self.guess_unit(options);
        let unit_m = if matches!(self.crs.unit, Unit::Degrees(_)) { 1e5 } else { 1.0 };
        let roughly_m = self.placement.map(|it| (it.step.abs() * unit_m).into());
        self.into_source(&ReadOptions { spacing_m: roughly_m, ..options.clone() })
    }

    fn guess_unit(&mut self, options: &ReadOptions) {
        let (Unit::Unknown, Some(placement)) = (self.crs.unit, self.placement) else { return };
        let degrees = looks_like_degrees(placement, self.size);
        self.crs.unit = if degrees == Some(true) { Unit::Degrees(1.0) } else { Unit::Metres(1.0) };
        if let (Some(degrees), None) = (degrees, options.spacing_m) {
            let unit = if degrees { "degrees" } else { "metres" };
            self.notes.push(format!(
                "it names no coordinate system, and its coordinates are taken as {unit}; \
                 --spacing or a .prj file overrides that"
            ));
        }
    }

    fn ground_spacing_m(
        &mut self,
        Placement { origin, step }: Placement,
    ) -> Result<DVec2, ReadError> {
        let ground = Ground::new(&self.crs, [origin, origin + step * cells(self.size)])
            .map_err(|cause| ReadError::new(&self.name, cause))?;
        self.notes.extend(ground.notes);
        Ok(step.abs() * ground.unit_m)
    }

    /// The scale and offset that give metres, unless they must be guessed.
    fn height_transform(&mut self, options: &ReadOptions) -> Result<Option<[f64; 2]>, ReadError> {
        Ok(match (options.heights, self.crs.vertical_m) {
            (Some(HeightRule::MetresPerUnit(scale)), _) => Some([scale, 0.0]),
            (None, Some(scale)) => {
                self.notes.extend((scale < 0.0).then(|| DEPTHS.into()));
                Some([scale, 0.0])
            }
            (Some(HeightRule::RangeM([low, high])), _) => {
                let [black, white] = match self.full_range {
                    Some(range) => range,
                    None => match self.range(u32::MAX)? {
                        range if self.is_normalised(range) => [0.0, 1.0],
                        range => range,
                    },
                };
                let scale = if white > black { (high - low) / (white - black) } else { 0.0 };
                Some([scale, low - black * scale])
            }
            (None, None) if self.picture && self.placement.is_some() && !self.packed => {
                let range = self.range(16)?;
                let shades =
                    self.sample == Sample::U8 || self.is_normalised(range) || range[1] > EVEREST_M;
                if !shades {
                    self.notes.push(
                        "its values are taken as metres; if they are not, give --height-scale or \
                         --height-range"
                            .into(),
                    );
                }
                (!shades).then_some([1.0, 0.0])
            }
            (None, None) if self.placement.is_some() || self.packed => {
                if self.crs.unit.is_foot() {
                    self.notes.push(
                        "its map units are feet, but it names no unit for heights, which are taken \
                         as metres; if they are feet, give --height-scale 0.3048"
                            .into(),
                    );
                }
                Some([1.0, 0.0])
            }
            (None, None) => None,
        })
    }

    /// Whether values in this range are floats from 0 to 1, give or take a filter's overshoot.
    fn is_normalised(&self, [low, high]: [f64; 2]) -> bool {
        self.sample.is_float() && !self.packed && low >= -0.05 && high <= 1.05
    }

    /// Completes a spacing and a height transform so that the terrain looks like mountains.
    fn guess_relief(
        &mut self,
        spacing_m: Option<DVec2>,
        transform: Option<[f64; 2]>,
    ) -> Result<(DVec2, [f64; 2]), ReadError> {
        let [low, high] = self.range(16)?;
        let cells = cells(self.size).max(DVec2::ONE);
        // Unsigned integers and floats near 1 are shades. Signed and larger values are metres.
        let shades = self.full_range.is_some()
            || self.sample == Sample::U32
            || self.sample.is_float() && low >= -2.0 && high <= 2.0;
        let [scale, offset] = transform.unwrap_or_else(|| {
            let extent_m =
                (cells * spacing_m.unwrap_or(DVec2::splat(DEFAULT_SPACING_M))).max_element();
            let relief_m = (extent_m * RELIEF_SHARE).min(MAX_RELIEF_M);
            [if shades && high > low { round(relief_m / (high - low)) } else { 1.0 }, 0.0]
        });
        let fitting_m = (high - low) * scale.abs() / RELIEF_SHARE / cells.max_element();
        let guess_m = match transform.is_some() || !shades {
            true if fitting_m > 0.0 => round(fitting_m.clamp(1e-3, 1e4)),
            _ => DEFAULT_SPACING_M,
        };
        self.notes.push(match (spacing_m, transform) {
            (None, None) => format!(
                "the file has no units, so --spacing {guess_m} --height-scale {scale} is assumed; \
                 set the true scale with --spacing and --height-scale or --height-range"
            ),
            (None, _) => format!(
                "the file has no spacing, so {guess_m} m is assumed; set the true one with --spacing"
            ),
            _ => format!(
                "the file has no unit of height, so --height-scale {scale} is assumed; \
                 set the true one with --height-scale or --height-range"
            ),
        });
        Ok((spacing_m.unwrap_or(DVec2::splat(guess_m)), [scale, offset]))
    }

    /// The lowest and highest value in up to `bands` bands of a million samples, evenly spread.
    fn range(&mut self, bands: u32) -> Result<[f64; 2], ReadError> {
        let [width, height] = self.size;
        let rows = ((1 << 20) / width).clamp(1, height);
        let step = rows * height.div_ceil(rows).div_ceil(bands);
        let mut band = vec![0.0; (rows * width) as usize];
        let [mut low, mut high] = [f32::INFINITY, f32::NEG_INFINITY];
        for first_row in (0..height).step_by(step as usize) {
            let band = &mut band[..(rows.min(height - first_row) * width) as usize];
            self.rows.read(first_row, band)?;
            [low, high] = widened([low, high], band);
        }
        Ok(if low <= high { [low.into(), high.into()] } else { [0.0; 2] })
    }
}

fn widened(range: [f32; 2], values: &[f32]) -> [f32; 2] {
    values.iter().fold(range, |[low, high], &value| [low.min(value), high.max(value)])
}

/// To two significant digits, so that a note can state the value exactly.
fn round(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}

/// Whether coordinates of no named system are degrees, or `None` where they cannot be.
pub(crate) fn looks_like_degrees(
    Placement { origin, step }: Placement,
    size: [u32; 2],
) -> Option<bool> {
    let last = origin + step * cells(size);
    let (low, high, step) = (origin.min(last), origin.max(last), step.abs());
    let slack = step.max_element().min(1.0);
    if low.x < -180.0 - slack || high.x > 360.0 + slack || low.y.min(-high.y) < -90.0 - slack {
        return None;
    }
    let span = high - low + step;
    if (359.9..=362.0).contains(&span.x) && (179.9..=182.0).contains(&span.y) {
        return Some(true);
    }
    if step.max_element() >= 1.0 {
        return None;
    }
    // Surveys start at zero and have round steps of centimetres. 1/60 or 0.0025 is an angle.
    let from_zero = low.abs().cmple(step).all();
    let centimetres = step.x * 100.0;
    let round = centimetres > 1.5 && (centimetres - centimetres.round()).abs() < 1e-3;
    Some(!from_zero && !round && step.x < 0.4)
}

pub(crate) fn georef(Placement { origin, step }: Placement, size: [u32; 2], crs: &Crs) -> Georef {
    Georef::new(origin, step, crs, origin + step * cells(size) / 2.0)
}

struct Scaled {
    rows: Box<dyn Rows>,
    scale: f64,
    offset: f64,
    /// The lowest and highest value so far, where they were decoded from colours.
    decoded_m: Option<[f32; 2]>,
}

impl Rows for Scaled {
    fn read(&mut self, first_row: u32, out: &mut [f32]) -> Result<(), ReadError> {
        self.rows.read(first_row, out)?;
        self.decoded_m = self.decoded_m.map(|range| widened(range, out));
        let (scale, offset) = (self.scale, self.offset);
        out.par_chunks_mut(1 << 16).for_each(|values| rescale(values, scale, offset));
        Ok(())
    }

    fn lattice(&self) -> Option<[f64; 2]> {
        Some([self.scale, self.offset])
    }

    fn late_notes(&self) -> Vec<String> {
        // Black is -10000 m to Mapbox.
        let is_absurd = |&[low, high]: &[f32; 2]| {
            low < *EARTH_M.start() || high > *EARTH_M.end() || low == -10_000.0
        };
        let absurd = self.decoded_m.filter(is_absurd).map(|[low, high]| {
            format!(
                "its colours decode to heights from {low} to {high} m, which are absurd on the \
                 earth; try another --encoding, or --nodata if one of them marks voids"
            )
        });
        self.rows.late_notes().into_iter().chain(absurd).collect()
    }
}
