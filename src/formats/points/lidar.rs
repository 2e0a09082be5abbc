//! LAS and LAZ point clouds, through the `las` crate.

use std::path::Path;

use glam::DVec3;

use super::cloud::{Survey, too_many_points};
use crate::formats::rasters::geotiff::Keys;
use crate::formats::sidecars::crs::{Crs, Unit};
use crate::io::fault::{Fault, Result, refuse};
use crate::io::input::peek;
use crate::tin::Pyramid;

/// The classes of low and of high noise.
const NOISE: [u8; 2] = [7, 18];
/// Points that are decoded at a time.
const BATCH: u64 = 1 << 12;

pub(crate) fn open(path: &Path) -> Result<Survey> {
    let damaged = |error: las::Error| Fault::damaged("point cloud", error);
    check_extended_record(path)?;
    let mut reader = las::Reader::from_path(path).map_err(damaged)?;
    let count = reader.header().number_of_points();
    if count > Pyramid::MAX_POINTS {
        refuse!("{}", too_many_points(count));
    }
    let mut points = Vec::new();
    for _ in 0..count.div_ceil(BATCH) {
        let batch = reader.read_points(BATCH).map_err(damaged)?;
        let positions = batch.x().zip(batch.y()).zip(batch.z());
        let kept =
            positions.zip(batch.classification()).filter(|(_, class)| !NOISE.contains(class));
        points.extend(kept.map(|(((x, y), z), _)| DVec3::new(x, y, z)));
    }
    if !points.iter().all(|point| point.is_finite()) {
        refuse!("the point cloud is damaged: its scale or offset is no number");
    }
    let noise = count - points.len() as u64;
    let note = format!("{noise} of its points are classed as noise, and are left out");
    let crs = Some(crs(reader.header())).filter(|crs| crs.unit != Unit::Unknown);
    let crs = crs.unwrap_or_else(|| Crs::beside(path));
    Ok(Survey { points, crs, notes: Vec::from_iter((noise > 0).then_some(note)) })
}

/// The `las` crate allocates whatever length this record of version 1.4 claims.
fn check_extended_record(path: &Path) -> Result<()> {
    let word = |at| Ok::<_, Fault>(peek(path, at, 8)?.try_into().map_or(0, u64::from_le_bytes));
    let (size, has_record) = (path.metadata()?.len(), word(243)? as u32 > 0);
    if peek(path, 25, 1)?.first() >= Some(&4)
        && has_record
        && word(word(235)?.min(size) + 20)? > size
    {
        refuse!("the point cloud is damaged or cut off: a record is longer than the file");
    }
    Ok(())
}

/// From well-known text, or else from the keys that GeoTIFF has too.
fn crs(header: &las::Header) -> Crs {
    let record = |id| {
        let mut records = header.all_vlrs().filter(|record| record.user_id == "LASF_Projection");
        records.find(|record| record.record_id == id).map_or(&[][..], |record| &record.data)
    };
    let text = |id| String::from_utf8_lossy(record(id)).trim_end_matches('\0').to_owned();
    Crs::from_wkt(&text(2112)).unwrap_or_else(|| {
        let directory = record(34735).as_chunks().0.iter().copied().map(u16::from_le_bytes);
        let doubles = record(34736).as_chunks().0.iter().copied().map(f64::from_le_bytes);
        Keys { directory: directory.collect(), doubles: doubles.collect(), text: text(34737) }.crs()
    })
}
