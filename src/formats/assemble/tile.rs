//! One file's values, turned north-up, in metres where it says how, and with NaN for voids.

use std::sync::atomic::{AtomicU32, Ordering};

use rayon::prelude::*;

use crate::error::ReadError;
use crate::formats::decode::options::ReadOptions;
use crate::formats::decode::raster::Raster;
use crate::grid::Rows;
use crate::io::fault::Fault;

/// Values that mark voids in files that do not declare them.
pub(crate) const MARKS: [f32; 5] = [-9999.0, -32767.0, -32768.0, -99999.0, -999999.0];

/// Anything larger is ±FLT_MAX, however it was rounded, or a like mark such as NetCDF's 9.97e36.
pub(crate) const HUGE: f32 = 1e30;

/// A mark is a true value if a neighbour is within this share of it, as in an ocean trench.
pub(crate) const NEAR_SHARE: f32 = 0.05;

pub(crate) struct Tile {
    /// Its placement is that of the rows as they are handed out.
    pub raster: Raster,
    mirrored: bool,
    south_up: bool,
    /// NaN where there is none.
    nodata: [f32; 2],
    /// A bit for each of the [`MARKS`] that was found, and one above them for a huge value.
    found: AtomicU32,
}

impl Tile {
    pub fn new(mut raster: Raster, options: &ReadOptions) -> Result<Self, ReadError> {
        let Raster { scale, offset, .. } = raster;
        if !(scale.is_normal() && offset.is_finite()) {
            let cause = format!("its heights have a scale of {scale} and an offset of {offset}");
            return Err(ReadError::new(raster.name, cause));
        }
        let (mut mirrored, mut south_up) = (false, false);
        if let Some(placement) = &mut raster.placement {
            placement.check().map_err(|fault| fault.named(&raster.name))?;
            (mirrored, south_up) = (placement.step.x < 0.0, placement.step.y > 0.0);
            *placement = placement.north_up(raster.size);
        }
        let nodata = [raster.nodata, options.nodata].map(|value| value.unwrap_or(f64::NAN) as f32);
        Ok(Self { raster, mirrored, south_up, nodata, found: AtomicU32::new(0) })
    }

    /// Whether all its samples are voids. It is read up to the first that is not.
    pub fn is_empty(&mut self) -> Result<bool, ReadError> {
        /// Most TIFF tiles are this tall.
        const BAND_ROWS: u32 = 256;
        let [width, height] = self.raster.size;
        for first_row in (0..height).step_by(BAND_ROWS as usize) {
            let mut band = vec![0.0; BAND_ROWS.min(height - first_row) as usize * width as usize];
            self.read(first_row, &mut band)?;
            if !band.iter().all(|height| height.is_nan()) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The marks of voids that the rows read so far held without the file declaring them.
    pub fn undeclared(&self) -> u32 {
        self.found.load(Ordering::Relaxed)
    }
}

/// Says what was taken as a void, given [`Tile::undeclared`].
pub(crate) fn undeclared_note(found: u32) -> Option<String> {
    let names = MARKS.iter().map(f32::to_string).chain(["±FLT_MAX".into()]).enumerate();
    let names: Vec<_> =
        names.filter(|(bit, _)| found >> bit & 1 == 1).map(|(_, name)| name).collect();
    (found != 0).then(|| {
        format!(
            "samples of {} are taken as voids, though not declared as nodata",
            names.join(" and ")
        )
    })
}

impl Rows for Tile {
    fn read(&mut self, first_row: u32, out: &mut [f32]) -> Result<(), ReadError> {
        let Raster { size: [width, height], scale, offset, .. } = self.raster;
        let width = width as usize;
        let end = first_row + (out.len() / width) as u32;
        let stored = if self.south_up { height - end } else { first_row };
        let named = |fault: Fault| fault.named(&self.raster.name);
        self.raster.values.read(stored, out).map_err(named)?;
        if self.south_up {
            let (north, south) = out.split_at_mut(out.len() / width / 2 * width);
            let pairs = north.par_chunks_mut(width).zip(south.par_rchunks_mut(width));
            pairs.for_each(|(north, south)| north.swap_with_slice(south));
        }
        let (mirrored, nodata, found) = (self.mirrored, self.nodata, &self.found);
        out.par_chunks_mut(width).with_min_len((1 << 16) / width + 1).for_each(|row| {
            if mirrored {
                row.reverse();
            }
            found.fetch_or(mark_voids(row, nodata, scale != 1.0), Ordering::Relaxed);
            rescale(row, scale, offset);
        });
        Ok(())
    }

    fn late_notes(&self) -> Vec<String> {
        undeclared_note(self.undeclared()).into_iter().collect()
    }
}

pub(crate) fn rescale(values: &mut [f32], scale: f64, offset: f64) {
    if (scale, offset) != (1.0, 0.0) {
        for value in values {
            // A NaN keeps its bits, which say what kind of void it is.
            let scaled = (f64::from(*value) * scale + offset) as f32;
            *value = if value.is_nan() { *value } else { scaled };
        }
    }
}

/// Replaces voids by NaN, and returns the bits of the undeclared marks among them.
///
/// In a `packed` file, whose values are scaled, any of the marks may be a true value.
fn mark_voids(row: &mut [f32], nodata: [f32; 2], packed: bool) -> u32 {
    let mut suspect = false;
    for value in row.iter_mut() {
        let void = (*value == nodata[0]) | (*value == nodata[1]) | value.is_nan();
        *value = if void { f32::NAN } else { *value };
        suspect |= (*value <= MARKS[0]) | (*value > HUGE);
    }
    if !suspect {
        return 0;
    }
    let (mut found, mut start) = (0, 0);
    while let Some(&value) = row.get(start) {
        let end = start + 1 + row[start + 1..].iter().take_while(|&&next| next == value).count();
        if value.abs() > HUGE {
            row[start..end].fill(f32::NAN);
            // A header often has too few digits for the value that it means.
            let declared = nodata.iter().any(|nodata| nodata * value.signum() > HUGE);
            found |= u32::from(value.is_finite() && !declared) << MARKS.len();
        } else if let Some(bit) = MARKS.iter().position(|&mark| mark == value) {
            let is_near = |at: usize| {
                let near = |other: &f32| (other - value).abs() < -NEAR_SHARE * value;
                row.get(at).is_some_and(|other| near(other) && !MARKS.contains(other))
            };
            let may_be_true = packed || bit == 0;
            if !(may_be_true && (is_near(start.wrapping_sub(1)) || is_near(end))) {
                row[start..end].fill(f32::NAN);
                found |= 1 << bit;
            }
        }
        start = end;
    }
    found
}
