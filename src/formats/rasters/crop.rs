//! What `--bounds` leaves of a raster.

use std::ops::Range;

use glam::DVec2;

use crate::formats::assemble::scale::{georef, looks_like_degrees};
use crate::formats::decode::raster::{Placement, Raster, Values};
use crate::formats::decode::window::{Bounds, Window, locator};
use crate::geo::{Crs, Unit};
use crate::io::fault::{Fault, Result, refuse};

pub(crate) const NO_PLACE: &str = "--bounds is in degrees, and it names no coordinate system that \
    converts to those; name one in a .prj file, or leave --bounds out";

/// The window of a raster as it is stored, or else what the raster covers instead.
pub(crate) fn window(
    bounds: Bounds,
    size: [u32; 2],
    placement: Option<Placement>,
    crs: &Crs,
) -> Result<std::result::Result<Window, Bounds>> {
    let Some(placement) = placement else { refuse!("{NO_PLACE}") };
    placement.check()?;
    let mut crs = crs.clone();
    if crs.unit == Unit::Unknown && looks_like_degrees(placement, size) == Some(true) {
        crs.unit = Unit::Degrees(1.0);
    }
    let georef = georef(placement, size, &crs);
    let locator = locator(&georef, size).ok_or(Fault::Bad(NO_PLACE.into()))?;
    match Window::new(bounds, &georef, &locator, size) {
        Some(window) => Ok(Ok(window)),
        None => Bounds::of(&locator, size).map(Err).ok_or(Fault::Bad(NO_PLACE.into())),
    }
}

/// Cuts a raster down to the box. If that misses it, gives what it covers.
pub(crate) fn crop(raster: &mut Raster, bounds: Bounds) -> Result<Option<Bounds>> {
    let window = match window(bounds, raster.size, raster.placement, &raster.crs)? {
        Ok(window) => window,
        Err(covered) => return Ok(Some(covered)),
    };
    if let Some(Placement { origin, step }) = &mut raster.placement {
        *origin += *step * DVec2::new(window.start, window.rows.start.into());
    }
    let (values, width) = (std::mem::replace(&mut raster.values, Box::new(Unread)), raster.size[0]);
    raster.size = window.size();
    raster.values = Box::new(Cropped { values, width, window });
    Ok(None)
}

/// The values of a raster that lies outside the box.
pub(crate) struct Unread;

impl Values for Unread {
    fn read(&mut self, _: u32, out: &mut [f32]) -> Result<()> {
        out.fill(f32::NAN);
        Ok(())
    }

    fn release(&mut self) {}
}

struct Cropped {
    values: Box<dyn Values>,
    /// Of the whole raster.
    width: u32,
    window: Window,
}

impl Values for Cropped {
    fn read(&mut self, first_row: u32, out: &mut [f32]) -> Result<()> {
        let (first_row, width) =
            (self.window.rows.start + first_row, self.window.size()[0] as usize);
        if let [only] = &self.window.spans[..] {
            return self.values.read_columns(first_row, &only.columns, self.width, out);
        }
        out.fill(f32::NAN);
        for span in &self.window.spans {
            let mut part = vec![0.0; out.len() / width * span.columns.len()];
            self.values.read_columns(first_row, &span.columns, self.width, &mut part)?;
            for (out, row) in out.chunks_mut(width).zip(part.chunks(span.columns.len())) {
                out[span.at as usize..][..row.len()].copy_from_slice(row);
            }
        }
        Ok(())
    }

    fn stored(&self, _: &Range<u32>) -> Vec<Range<u64>> {
        self.window.spans.iter().flat_map(|span| self.values.stored(&span.columns)).collect()
    }

    fn release(&mut self) {
        self.values.release();
    }
}
