//! The grids of R's `raster` package: a `.grd` of text, and the samples in a `.gri`.

use std::path::Path;

use glam::DVec2;

use crate::formats::decode::chunks::Chunks;
use crate::formats::decode::layout::Layout;
use crate::formats::decode::pixels::{Pixels, Sample};
use crate::formats::decode::raster::{Placement, Raster, check_size};
use crate::geo::Crs;
use crate::io::fault::{Result, excerpt, refuse};
use crate::io::input::beside;
use crate::io::text::{self, Header};

/// Whether a text that starts so, in lower case, is such a header.
pub(crate) fn is_header(start: &str) -> bool {
    start.lines().any(|line| matches!(line.trim(), "[general]" | "[georeference]"))
}

/// From either of its two files.
pub(crate) fn open(path: &Path) -> Result<Raster> {
    let (Some(head), Some(data)) = (beside(path, "grd"), beside(path, "gri")) else {
        refuse!("it is half of an R raster; put its .grd and its .gri side by side");
    };
    let text = text::read(&head)?;
    let lines = || text.split(['\r', '\n']);
    let mut header = Header::default();
    lines().for_each(|line| header.add_line(line));
    let (Some(width), Some(height)) = (header.count(&["ncols"])?, header.count(&["nrows"])?) else {
        refuse!("its header lacks ncols or nrows: it is cut off or damaged");
    };
    let size = check_size([width, height])?;
    let sample = match header.word(&["datatype"]).unwrap_or("") {
        "int1u" | "log1s" => Sample::U8,
        "int1s" => Sample::I8,
        "int2u" => Sample::U16,
        "int2s" => Sample::I16,
        "int4u" => Sample::U32,
        "int4s" => Sample::I32,
        "int8s" => Sample::I64,
        "flt4s" => Sample::F32,
        "flt8s" => Sample::F64,
        other => refuse!("its datatype is {}; write it from R as FLT4S", excerpt(other)),
    };
    let bands = header.count(&["nbands"])?.unwrap_or(1);
    if !(1..=4096).contains(&bands) {
        refuse!("its header claims {bands} bands");
    }
    let own_bytes = width * sample.bytes() as u64;
    let (channels, row_bytes) = match header.word(&["bandorder"]) {
        Some("bsq") => (1, own_bytes),
        Some("bip") => (bands as usize, own_bytes * bands),
        _ => (1, own_bytes * bands),
    };
    let pixels = Pixels { channels, ..Pixels::plain(sample) };
    let flat = Layout::flat(&data, 0..own_bytes * bands * height, size, pixels);
    let big_endian = header.word(&["byteorder"]) == Some("big");
    let mut raster =
        Raster::new(size, sample, Chunks::new(Layout { row_bytes, big_endian, ..flat })?);

    let edge = |key| header.number(&[key]);
    let (Some(west), Some(east), Some(south), Some(north)) =
        (edge("xmin")?, edge("xmax")?, edge("ymin")?, edge("ymax")?)
    else {
        refuse!("its header lacks xmin, xmax, ymin or ymax: it is cut off or damaged");
    };
    let step = DVec2::new(east - west, south - north) / DVec2::new(width as f64, height as f64);
    raster.placement = Some(Placement { origin: DVec2::new(west, north) + step / 2.0, step });
    let system = |key: &str| {
        let mut values = lines().filter_map(|line| line.split_once('='));
        Crs::parse(values.find(|(name, _)| name.trim().eq_ignore_ascii_case(key))?.1)
    };
    raster.crs = system("wkt").or_else(|| system("projection")).unwrap_or_default().or_beside(path);
    raster.nodata = header.number(&["nodatavalue"])?;
    raster.notes.extend((bands > 1).then(|| format!("read the first of {bands} bands")));
    Ok(raster)
}
