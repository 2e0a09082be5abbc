//! A page as bytes: its heights and each field of its records as a [`plane`], under Zstandard.
//!
//! The planes do the work on rough ground. Zstandard takes out what they leave on flat ground, and
//! the runs among the samples' kinds. What a record's fields mean does not matter here.

use std::io;

use glam::UVec2;

use super::header::take;
use super::plane;
use crate::grid::SampleKind;
use crate::lod::{Layout, Offset, Page, PageId, Record};

/// More than the worst page takes, before or after Zstandard.
pub(super) const MAX_BYTES: usize = 1 << 21;
/// The steps in which heights are commonly stored, the coarsest first.
const STEPS_M: [f64; 12] =
    [1.0, 0.5, 0.3048, 0.25, 0.125, 0.1, 0.0625, 0.03125, 0.015625, 0.01, 1.0 / 256.0, 0.001];
/// Adding this leaves the nearest integer in the low bits of an `f64`.
const ROUNDER: f64 = (3_u64 << 51) as f64;

/// `lattice` is a step and an offset that the heights may be whole multiples of.
pub(super) fn encode(
    layout: &Layout,
    id: PageId,
    page: &Page,
    lattice: Option<[f64; 2]>,
) -> io::Result<Vec<u8>> {
    let mut out = Vec::with_capacity(page.heights.len());
    let size = stored_samples(layout, id);
    encode_floats(&corner(&page.heights, Page::SIDE, size), size[0], lattice, &mut out);
    out.push((!page.kinds.is_empty()).into());
    out.extend(page.kinds.iter().map(|&kind| kind as u8));
    if id.level > 0 {
        let size = stored_records(layout, id);
        let records = corner(&page.records, layout.tiles_per_page(id.level) as usize, size);
        let word = |i: usize| records.iter().map(move |&r| bytemuck::cast::<_, [u32; 4]>(r)[i]);
        for i in [0, 1] {
            let floats: Vec<_> = word(i).map(f32::from_bits).collect();
            encode_floats(&floats, size[0], lattice, &mut out);
        }
        for (i, dropped) in dropped_bits(layout).into_iter().enumerate() {
            let half = |word: u32| i32::from((word >> (i % 2 * 16)) as u16 >> dropped);
            let halves: Vec<_> = word(2 + i / 2).map(half).collect();
            plane::encode(&halves, size[0], &mut out);
        }
    }
    let mut bytes = zstd::bulk::compress(&out, 1)?;
    if !page.offsets.is_empty() {
        // In a frame of their own, they get a Huffman code of their own.
        let offsets = corner(&page.offsets, Page::SIDE, size);
        bytes.extend(zstd::bulk::compress(bytemuck::cast_slice(&offsets), 1)?);
    }
    Ok(bytes)
}

pub(super) fn decode(layout: &Layout, id: PageId, mut bytes: &[u8]) -> Option<Page> {
    let content = take_frame(&mut bytes)?;
    let input = &mut &content[..];

    let [width, height] = stored_samples(layout, id);
    let stored = decode_floats(input, [width, height])?;
    let mut heights = Vec::with_capacity(Page::SIDE * Page::SIDE);
    for z in 0..Page::SIDE {
        let row = &stored[z.min(height - 1) * width..][..width];
        heights.extend_from_slice(row);
        heights.resize((z + 1) * Page::SIDE, row[width - 1]);
    }
    let kinds = if take(input)? == [0] { &[] } else { input.split_off(..heights.len())? };
    let kinds = kinds.iter().map(|&kind| SampleKind::ALL.get(usize::from(kind)).copied());
    let kinds = kinds.collect::<Option<_>>()?;
    let records = if id.level > 0 { decode_records(layout, id, input)? } else { Vec::new() };
    let finite = stored.iter().fold(true, |finite, height| finite & height.is_finite());
    let mut offsets = Vec::new();
    if layout.fitted && id.level > 0 {
        let stored = take_frame(&mut bytes).filter(|stored| stored.len() == width * height)?;
        offsets.resize(heights.len(), Offset::default());
        for (out, row) in offsets.chunks_mut(Page::SIDE).zip(stored.chunks(width)) {
            out[..width].copy_from_slice(bytemuck::cast_slice(row));
        }
    }
    let is_whole = finite && input.is_empty() && bytes.is_empty();
    is_whole.then_some(Page { heights, kinds, offsets, records })
}

fn take_frame(bytes: &mut &[u8]) -> Option<Vec<u8>> {
    let frame = bytes.split_off(..zstd::zstd_safe::find_frame_compressed_size(bytes).ok()?)?;
    let length = zstd::zstd_safe::get_frame_content_size(frame).ok()??;
    zstd::bulk::decompress(frame, length.min(MAX_BYTES as u64) as usize).ok()
}

fn decode_records(layout: &Layout, id: PageId, input: &mut &[u8]) -> Option<Vec<Record>> {
    let (size, side) = (stored_records(layout, id), layout.tiles_per_page(id.level) as usize);
    let floats = [decode_floats(input, size)?, decode_floats(input, size)?];
    let halves: Vec<_> = (0..4).map(|_| plane::decode(input, size)).collect::<Option<_>>()?;
    let (mut records, dropped) = (vec![Record::default(); side * side], dropped_bits(layout));
    for i in 0..size[0] * size[1] {
        let half = |field: usize| (halves[field][i] as u32) << dropped[field];
        let pair = |first: usize| half(first) | half(first + 1) << 16;
        let words = [floats[0][i].to_bits(), floats[1][i].to_bits(), pair(0), pair(2)];
        records[i / size[0] * side + i % size[0]] = bytemuck::cast(words);
    }
    Some(records)
}

/// The low bits of each of a record's four halves that are 0, and not stored. Version 1 has none.
fn dropped_bits(layout: &Layout) -> [u32; 4] {
    let of_reach = if layout.fitted { Record::REACH_SHIFT } else { 0 };
    [0, 0, of_reach, of_reach]
}

/// The columns and rows up to the terrain's edge, which the others only repeat.
fn stored_samples(layout: &Layout, id: PageId) -> [usize; 2] {
    [0, 1].map(|axis| {
        let coordinates = Page::coordinates(layout.shape, id, axis);
        coordinates.partition_point(|&at| at < coordinates[Page::SIDE - 1]) + 1
    })
}

fn stored_records(layout: &Layout, id: PageId) -> [usize; 2] {
    let side = layout.tiles_per_page(id.level);
    let present = (layout.tiles(id.level) - id.at * side).min(UVec2::splat(side));
    present.to_array().map(|count| count as usize)
}

/// The north-west part of a square grid.
fn corner<T: Copy>(values: &[T], side: usize, [width, height]: [usize; 2]) -> Vec<T> {
    values.chunks(side).take(height).map(|row| &row[..width]).collect::<Vec<_>>().concat()
}

/// As multiples of a step where those give back every bit, and otherwise as the bits themselves.
fn encode_floats(values: &[f32], width: usize, lattice: Option<[f64; 2]>, out: &mut Vec<u8>) {
    let mut lattices: Vec<_> = STEPS_M.iter().map(|&step| [step, 0.0]).chain(lattice).collect();
    lattices.sort_by(|a, b| b[0].abs().total_cmp(&a[0].abs()));
    let fitting = lattices.into_iter().find_map(|found| Some((found, multiples(values, found)?)));
    let (lattice, integers) = fitting.unwrap_or_else(|| {
        ([0.0; 2], values.iter().map(|value| ordered(value.to_bits() as i32)).collect())
    });
    out.extend(lattice.map(f64::to_le_bytes).as_flattened());
    plane::encode(&integers, width, out);
}

fn decode_floats(input: &mut &[u8], size: [usize; 2]) -> Option<Vec<f32>> {
    let lattice = [take(input)?, take(input)?].map(f64::from_le_bytes);
    let integers = plane::decode(input, size)?.into_iter();
    Some(match lattice {
        [0.0, _] => integers.map(|integer| f32::from_bits(ordered(integer) as u32)).collect(),
        _ => integers.map(|multiple| on_lattice(multiple, lattice)).collect(),
    })
}

fn multiples(values: &[f32], lattice @ [step, offset]: [f64; 2]) -> Option<Vec<i32>> {
    let per_step = 1.0 / step;
    let mut multiples = Vec::with_capacity(values.len());
    // A few at a time and with no branch, so that they fill vectors.
    for values in values.chunks(64) {
        let nearest =
            |&value: &f32| ((f64::from(value) - offset) * per_step + ROUNDER).to_bits() as i32;
        multiples.extend(values.iter().map(nearest));
        let found = values.iter().zip(&multiples[multiples.len() - values.len()..]);
        let differences = found
            .map(|(value, &multiple)| on_lattice(multiple, lattice).to_bits() ^ value.to_bits());
        if differences.fold(0, |any, bits| any | bits) != 0 {
            return None;
        }
    }
    (step != 0.0).then_some(multiples)
}

fn on_lattice(multiple: i32, [step, offset]: [f64; 2]) -> f32 {
    (f64::from(multiple) * step + offset) as f32
}

/// Turns a float's bits into an integer of the same order, and back.
fn ordered(bits: i32) -> i32 {
    bits ^ (bits >> 31 & i32::MAX)
}
