//! LAS and LAZ point clouds, through the `las` crate.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::ops::RangeInclusive;
use std::path::Path;

use glam::DVec3;

use super::cloud::{Survey, too_many_points};
use crate::formats::decode::options::ReadOptions;
use crate::geo::{Crs, Keys};
use crate::io::fault::{Fault, Result, refuse};
use crate::io::input::peek;
use crate::tin::Pyramid;

/// The classes of low and of high noise.
const NOISE: [u8; 2] = [7, 18];
const GROUND: u8 = 2;
/// Vegetation and buildings.
const COVER: RangeInclusive<u8> = 3..=6;
/// Points that are decoded at a time.
const BATCH: u64 = 1 << 12;

// The records of a coordinate system: well-known text, and the three tags of GeoTIFF's keys.
const WKT: u16 = 2112;
const KEYS: [u16; 3] = [34735, 34736, 34737];

/// A record's number and its data.
type Record = (u16, Vec<u8>);

pub(crate) fn open(path: &Path, options: &ReadOptions) -> Result<Survey> {
    let damaged = |error: las::Error| Fault::damaged("point cloud", error);
    let extended = extended_records(path)?;
    let mut reader = las::Reader::from_path(path).map_err(damaged)?;
    let count = reader.header().number_of_points();
    if count > Pyramid::MAX_POINTS && options.classes.is_none() {
        refuse!("{}, or keep only the ground with --classes 2", too_many_points(count));
    }
    let is_kept: [bool; 256] = std::array::from_fn(|class| match &options.classes {
        Some(classes) => classes.contains(&(class as u8)),
        None => !NOISE.contains(&(class as u8)),
    });
    // The flag of a point that is to be taken as deleted, in a record's byte 15.
    let flag = if reader.header().point_format().is_extended { 1 << 2 } else { 1 << 7 };
    let (mut points, mut withheld, mut classes) = (Vec::new(), 0, [0u64; 256]);
    for _ in 0..count.div_ceil(BATCH) {
        let batch = reader.read_points(BATCH).map_err(damaged)?;
        if batch.is_empty() {
            refuse!("the point cloud is cut off: its header claims {count} points");
        }
        let positions = batch.x().zip(batch.y()).zip(batch.z());
        let records = batch.raw_bytes().chunks(batch.record_len()).zip(batch.classification());
        for (((x, y), z), (record, class)) in positions.zip(records) {
            if record[15] & flag != 0 {
                withheld += 1;
                continue;
            }
            classes[usize::from(class)] += 1;
            points.extend(is_kept[usize::from(class)].then_some(DVec3::new(x, y, z)));
        }
        if points.len() as u64 > Pyramid::MAX_POINTS {
            refuse!("{}", too_many_points(count));
        }
    }
    if !points.iter().all(|point| point.is_finite()) {
        refuse!("the point cloud is damaged: its scale or offset is no number");
    }

    let mut notes = class_notes(&classes, points.len() as u64, options.classes.is_some());
    if withheld > 0 {
        notes.push(format!("{withheld} of its points are flagged as withheld, and are left out"));
    }
    let own = reader.header().vlrs().iter().filter(|it| is_system(it.user_id.as_bytes()));
    let own = own.map(|record| (record.record_id, record.data.clone()));
    let crs = crs(&own.chain(extended).collect::<Vec<_>>(), &mut notes).or_beside(path);
    Ok(Survey { points, crs, notes })
}

/// `counts` are those of each class.
fn class_notes(counts: &[u64; 256], kept: u64, are_chosen: bool) -> Vec<String> {
    let left_out = counts.iter().sum::<u64>() - kept;
    let present: Vec<_> = (0..=u8::MAX).filter(|&class| counts[usize::from(class)] > 0).collect();
    let mut notes = Vec::new();
    if left_out > 0 && are_chosen {
        let present = present.iter().map(u8::to_string).collect::<Vec<_>>().join(", ");
        notes.push(format!(
            "--classes leaves out {left_out} of its points, whose classes are {present}"
        ));
    } else if left_out > 0 {
        notes.push(format!("{left_out} of its points are classed as noise, and are left out"));
    }
    if !are_chosen && present.contains(&GROUND) && present.iter().any(|it| COVER.contains(it)) {
        notes.push(
            "its vegetation and buildings are kept; --classes 2 keeps only the ground".into(),
        );
    }
    notes
}

/// Whether the records of this user are about the coordinate system.
fn is_system(user: &[u8]) -> bool {
    [&b"lasf_projection"[..], b"liblas"].iter().any(|it| user.to_ascii_lowercase().starts_with(it))
}

/// Those about the coordinate system, of the records that version 1.4 has after the points. The
/// `las` crate reads only the first, and allocates whatever length that claims.
fn extended_records(path: &Path) -> Result<Vec<Record>> {
    let head = peek(path, 0, 247)?;
    let number = |bytes: &[u8]| bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
    if head.len() < 247 || head[25] < 4 {
        return Ok(Vec::new());
    }
    let (mut at, size) = (number(&head[235..243]), path.metadata()?.len());
    let (mut file, mut records) = (BufReader::new(File::open(path)?), Vec::new());
    for _ in 0..if at == 0 { 0 } else { number(&head[243..]) } {
        let mut header = [0; 60];
        file.seek(SeekFrom::Start(at.min(size)))?;
        file.read_exact(&mut header)?;
        let length = number(&header[20..28]);
        at = length.saturating_add(at + 60);
        if at > size {
            refuse!("the point cloud is damaged or cut off: a record is longer than the file");
        }
        if is_system(&header[2..18]) {
            let mut data = vec![0; length as usize];
            file.read_exact(&mut data)?;
            records.push((number(&header[18..20]) as u16, data));
        }
    }
    Ok(records)
}

/// From well-known text, and from the keys that GeoTIFF has too for what that leaves open.
fn crs(records: &[Record], notes: &mut Vec<String>) -> Crs {
    let all = |id| records.iter().filter(move |record| record.0 == id).map(|record| &record.1[..]);
    let text = |data| String::from_utf8_lossy(data).into_owned();
    let spelled = all(WKT).filter_map(|data| Crs::parse(&text(data))).fold(Crs::default(), Crs::or);
    let [directory, doubles, words] = KEYS.map(|id| all(id).next().unwrap_or(&[]));
    let keys = Keys {
        directory: directory.as_chunks().0.iter().copied().map(u16::from_le_bytes).collect(),
        doubles: doubles.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect(),
        text: text(words),
    };
    let keyed = keys.crs();
    if let (Some(taken), Some(other)) = (spelled.vertical_m, keyed.vertical_m)
        && (taken / other - 1.0).abs() > 1e-4
    {
        notes.push(format!(
            "its heights are taken in units of {taken} m, as its WKT says; if its keys are \
             right, give --height-scale {other}"
        ));
    }
    spelled.or(keyed)
}
