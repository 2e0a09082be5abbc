//! A TIFF as levels that are read a chunk at a time: its first image, and its overviews, within
//! it or in an `.ovr` beside it.

use std::sync::Arc;

use glam::UVec2;

use super::colours::{self, Developer, Recipe};
use super::pyramid::{About, Chunks, Found, Level};
use super::raster::Raster;
use super::scan::{self, Opened, Rows, Scan, Stored};
use crate::formats::decode::chunks;
use crate::formats::decode::layout::{Layout, Sink};
use crate::formats::decode::pixels::Pixels;
use crate::formats::rasters::mask::Mask;
use crate::formats::rasters::tags::{Image, Tiff, after_first_image};
use crate::formats::sidecars::pam::Pam;
use crate::io::fault::{Fault, Result};
use crate::io::input::appended;
use crate::io::origin::Origin;

/// A strip or tile with more pixels than this takes too long to be read for a page.
const LARGEST_CHUNK: u64 = 16 << 20;
/// Strips are handed out in chunks of about this size.
const PART_OF_STRIPS: UVec2 = UVec2::new(2048, 128);
/// A stretch is measured in the coarsest overview that has so many pixels.
const MEASURED_PIXELS: u64 = 1 << 18;

/// One image, with its mask and whether that has a bit for each pixel.
struct Plane {
    layout: Layout,
    mask: Option<(Layout, bool)>,
}

/// Where an image is. `None` is a file's first.
#[derive(Clone, Copy)]
struct Place {
    is_beside: bool,
    image: Option<Image>,
    size: [u32; 2],
    is_mask: bool,
}

/// A TIFF, and the one beside it that has its overviews.
struct Files {
    own: Tiff,
    beside: Option<Tiff>,
    places: Vec<Place>,
    pixels: Pixels,
    bands: [usize; 3],
}

pub(super) fn open(origin: Origin, recipe: &Recipe) -> Result<Opened> {
    let (path, pam) = (origin.path(), Pam::beside(origin.path()));
    let mut tiff = Tiff::of(origin.clone())?;
    let (mut pixels, bands) = (tiff.pixels()?, pam.bands(tiff.bands()?));
    let (chosen, note) = colours::choose(&mut pixels, &bands, recipe.bands)?;
    let (size, place, attribution) = (tiff.size()?, tiff.georeferencing()?, tiff.copyright()?);
    let (layout, channels) = tiff.layout(pixels.clone(), &chosen)?;
    let channels = [0, 1, 2].map(|colour| channels[colour]);
    layout.check()?;

    let mut files = Files { own: tiff, beside: None, places: Vec::new(), pixels, bands: chosen };
    let mask_beside = if path.is_file() { Mask::beside(path, size)? } else { None };
    files.list(&origin, mask_beside.is_none())?;
    let mut planes = vec![files.plane(files.places[0])?];
    // An overview that lacks the mask would show what that hides.
    let is_masked = planes[0].mask.is_some();
    let mut overviews: Vec<_> =
        files.places[1..].iter().copied().filter(|it| !it.is_mask).collect();
    overviews.sort_by_key(|it| std::cmp::Reverse(it.size));
    let (mut measured, mut last) = (files.places[0], size);
    for overview in overviews.into_iter().filter(|_| mask_beside.is_none()) {
        let is_smaller = overview.size < last && overview.size[1] <= last[1];
        let fits = is_smaller && files.has_same_bands(overview)?;
        if let Some(plane) = fits.then(|| files.plane(overview)).transpose()?
            && plane.mask.is_some() >= is_masked
        {
            planes.push(plane);
            last = overview.size;
            measured = if count(last) >= MEASURED_PIXELS { overview } else { measured };
        }
    }

    let void_colour = bands.void_colour(chosen);
    let mut developer = Developer::new(&layout.pixels, channels, void_colour, measured.size);
    let (mut notes, needs_stretch) =
        (Vec::from_iter(note), Developer::needs_stretch(&layout.pixels));
    let mut scan = files.plane(files.places[0])?.scan()?;
    let is_chunked = mask_beside.is_none() && planes.iter().all(Plane::is_chunked);
    scan.masks.extend(mask_beside);
    if needs_stretch {
        let mut overview =
            (measured.size != size).then(|| files.plane(measured)?.scan()).transpose()?;
        notes.extend(overview.as_mut().unwrap_or(&mut scan).stretch(&mut developer, recipe)?);
    }
    let (range, developer) = (needs_stretch.then(|| developer.range()), Arc::new(developer));
    let levels = planes.into_iter().filter(|_| is_chunked);
    Ok(Opened {
        about: About { attribution, range, ..scan::about(&pam, place, size, notes)? },
        levels: levels.map(|plane| plane.into_level(size.into(), developer.clone())).collect(),
        rows: Rows { scan, developer },
        workers: origin.workers(),
    })
}

fn count([width, height]: [u32; 2]) -> u64 {
    u64::from(width) * u64::from(height)
}

impl Files {
    /// Finds the first image, the masks and the overviews.
    fn list(&mut self, origin: &Origin, may_look_beside: bool) -> Result<()> {
        let list = |tiff: &mut Tiff, is_beside, places: &mut Vec<Place>| {
            tiff.go_to(None)?;
            places.push(Place { is_beside, image: None, size: tiff.size()?, is_mask: false });
            tiff.search(|image @ Image { size, is_mask, is_overview, .. }| {
                let place = Place { is_beside, image: Some(image), size, is_mask };
                places.extend((is_mask || is_overview).then_some(place));
                false
            })
        };
        list(&mut self.own, false, &mut self.places).map_err(after_first_image)?;
        let has_none = self.places[1..].iter().all(|it| it.is_mask);
        if let Some(path) = appended(origin.path(), "ovr").filter(|_| has_none && may_look_beside) {
            let opened = Tiff::of(path.as_path().into())
                .and_then(|tiff| list(self.beside.insert(tiff), true, &mut self.places));
            opened.map_err(|fault| {
                let name = path.display();
                Fault::Bad(format!(
                    "its overviews in {name} cannot be used, so remove that: {fault}"
                ))
            })?;
        }
        Ok(())
    }

    fn at(&mut self, place: Place) -> Result<&mut Tiff> {
        let tiff = self.beside.as_mut().filter(|_| place.is_beside).unwrap_or(&mut self.own);
        tiff.go_to(place.image)?;
        Ok(tiff)
    }

    /// A thumbnail may have others, and so may an `.ovr` that has outlived its picture.
    fn has_same_bands(&mut self, place: Place) -> Result<bool> {
        let (own, first) = (self.at(place)?.pixels(), &self.pixels);
        Ok(own.is_ok_and(|own| (own.sample, own.channels) == (first.sample, first.channels)))
    }

    fn plane(&mut self, place: Place) -> Result<Plane> {
        let (pixels, bands) = (self.pixels.clone(), self.bands);
        let (layout, _) = self.at(place)?.layout(pixels, &bands)?;
        let mask = self.places.iter().copied().find(|it| it.is_mask && it.size == place.size);
        let mask = mask.map(|mask| self.at(mask)?.mask_layout()).transpose()?;
        layout.check()?;
        mask.as_ref().map(|(layout, _)| layout.check()).transpose()?;
        Ok(Plane { layout, mask })
    }
}

impl Plane {
    fn scan(self) -> Result<Scan> {
        let open = |layout| chunks::Chunks::new(layout).map(Box::new);
        let mask =
            self.mask.map(|(it, is_bits)| open(it).map(|chunks| Mask::Tiff { chunks, is_bits }));
        let (size, masks) = (self.layout.size.into(), Vec::from_iter(mask.transpose()?));
        Ok(Scan { size, stored: Stored::Chunks(open(self.layout)?), masks })
    }

    fn is_chunked(&self) -> bool {
        let layouts = [&self.layout].into_iter().chain(self.mask.as_ref().map(|(mask, _)| mask));
        layouts.map(|it| count(it.chunk_size)).all(|pixels| pixels <= LARGEST_CHUNK)
    }

    /// Of a picture of this size.
    fn into_level(self, whole: UVec2, developer: Arc<Developer>) -> Level {
        let (size, own) = (UVec2::from(self.layout.size), UVec2::from(self.layout.chunk_size));
        let chunk = match own.x >= size.x {
            true => UVec2::new(PART_OF_STRIPS.x, PART_OF_STRIPS.y.next_multiple_of(own.y)),
            false => own,
        };
        let read = move |at: UVec2| {
            let [first, end] = [at * chunk, ((at + 1) * chunk).min(size)];
            self.read([first, end], &developer).map(Found::Pixels).map_err(|fault| {
                let (from, to) = (first, end - 1);
                Fault::Bad(format!(
                    "{fault}, at columns {} to {} and rows {} to {} of its image of {}×{}",
                    from.x, to.x, from.y, to.y, size.x, size.y
                ))
            })
        };
        let scale = whole.as_dvec2() / size.as_dvec2();
        Level { size, chunk, scale, chunks: Chunks::Read(Box::new(read)) }
    }

    fn read(&self, corners @ [first, end]: [UVec2; 2], developer: &Developer) -> Result<Raster> {
        let mut rgba = window(&self.layout, corners, [0; 4], &|pixels, row, skipped, out| {
            out.fill([255; 4]);
            developer.develop(pixels, &row[skipped * pixels.bytes()..], out);
        })?;
        if let &Some((ref mask, is_bits)) = &self.mask {
            let shown = window(mask, corners, false, &|pixels, row, skipped, out| {
                for (out, x) in out.iter_mut().zip(skipped..) {
                    *out = match is_bits {
                        true => row[x / 8] << (x % 8) >= 128,
                        false => row[x * pixels.bytes()..][..pixels.sample.bytes()]
                            .iter()
                            .any(|&it| it != 0),
                    };
                }
            })?;
            rgba.iter_mut().zip(shown).filter(|(_, shown)| !shown).for_each(|(it, _)| *it = [0; 4]);
        }
        Ok(Raster::from_straight(end - first, rgba))
    }
}

/// Fills a part of a row from the whole of it as stored, past so many pixels.
type Convert<'a, T> = &'a (dyn Fn(&Pixels, &[u8], usize, &mut [T]) + Sync);

/// Any box of an image, from the strips or tiles that it touches.
fn window<T: Copy + Send + Sync>(
    layout: &Layout,
    [first, end]: [UVec2; 2],
    absent: T,
    convert: Convert<T>,
) -> Result<Vec<T>> {
    let (side, width) = (UVec2::from(layout.chunk_size), (end.x - first.x) as usize);
    let mut all = vec![absent; width * (end.y - first.y) as usize];
    let [from, to] = [first / side, (end - 1) / side];
    for at in (from.y..=to.y).flat_map(|y| (from.x..=to.x).map(move |x| UVec2::new(x, y))) {
        let corner = at * side;
        let [low, high] = [first.max(corner), end.min(corner + side)];
        let columns = (low.x - corner.x) as usize..(high.x - corner.x) as usize;
        let convert = |pixels: &Pixels, row: &[u8], out: &mut [T]| {
            convert(pixels, row, columns.start, &mut out[columns.clone()]);
            Ok(())
        };
        let (values, [stride, _]) = layout.chunk(at.into(), &Sink { convert: &convert, absent })?;
        for y in low.y..high.y {
            let row = &values[(y - corner.y) as usize * stride as usize..][columns.clone()];
            all[(y - first.y) as usize * width + (low.x - first.x) as usize..][..row.len()]
                .copy_from_slice(row);
        }
    }
    Ok(all)
}
