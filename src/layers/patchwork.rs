//! The layers as one ground: read, resampled, blended, and then sampled at every level.

use glam::{IVec2, UVec2};
use rayon::prelude::*;

use super::blend::{Blend, GAP, HOLE, MEASURED};
use super::block::{Room, SIDE};
use super::cover::Cover;
use super::field::{BATCH, Blocks, Elsewhere, Field, first_vertex};
use super::frame::Layers;
use super::resample::{Heights, Resampler};
use crate::error::ReadError;
use crate::geo::Georef;
use crate::grid::{SampleKind, Statistics, Totals, UNCOVERED, Voids};
use crate::lod::{Layout, PageId, Samples, area};

/// Blocks take up to so much memory, and the rest of them a temporary file.
const MEMORY_BYTES: usize = 512 << 20;
/// Further than so many of a level's quads from any layer as fine, it is the next one's surface,
/// and so is all that its tiles' records follow from.
pub(super) const NEAR_QUADS: i32 = 32;

pub(crate) struct Patchwork {
    pub name: String,
    pub layout: Layout,
    pub georef: Georef,
    pub notes: Vec<String>,
    pub statistics: Statistics,
    pub has_holes: bool,
    pub(super) heights: Field,
    pub(super) kinds: Field,
    pub(super) cover: Cover,
    voids: Voids,
}

impl Layers {
    /// The samples of all files.
    pub fn samples(&self) -> u64 {
        let files = self.layers.iter().flat_map(|(layer, _)| &layer.files);
        files.map(|(_, source)| source.shape.samples()).sum()
    }

    /// `report` hears how many of the files' samples have been read, and may stop it.
    pub fn blend<E: From<ReadError>>(
        self,
        voids: Voids,
        report: impl FnMut(u64) -> Result<(), E>,
    ) -> Result<Patchwork, E> {
        self.blend_in(MEMORY_BYTES, voids, report)
    }

    pub(super) fn blend_in<E: From<ReadError>>(
        self,
        memory_bytes: usize,
        voids: Voids,
        mut report: impl FnMut(u64) -> Result<(), E>,
    ) -> Result<Patchwork, E> {
        let Self { name, shape, georef, mut notes, layers } = self;
        let named = |cause: String| ReadError::new(&name, cause);
        let (layout, room) =
            (Layout::tree(shape, Layout::DEFAULT_TILE_CELLS), Room::new(memory_bytes));
        let heights = Field::new(layout, &room, Elsewhere::Surface, Blocks::Add);
        let kinds = heights.beside(Elsewhere::Greater(HOLE), Blocks::Lessen);
        let mut blend = Blend {
            heights,
            kinds,
            cover: Cover::new(layout),
            is_padded: layers.iter().any(|(_, level)| *level > 0),
        };
        let (mut done, mut finest) = (0, None);
        for (mut layer, level) in layers {
            let mut heights = Heights::new(&layer, &room);
            for mut file in std::mem::take(&mut layer.files) {
                heights.read(&mut file, voids, |samples| {
                    done += samples;
                    room.check().map_err(named)?;
                    report(done)
                })?;
                let late = file.1.rows.late_notes().into_iter();
                notes.extend(Vec::from_iter(late.filter(|note| !notes.contains(note))));
            }
            let own =
                finest.insert(blend.heights.beside(Elsewhere::Is(UNCOVERED), Blocks::Replace));
            let resampler = Resampler::new(&layer, heights, (&georef, &layout), level);
            resampler.map_err(named)?.run(own, || report(done))?;
            blend.add(own, level);
        }
        let Blend { heights, kinds, cover, .. } = blend;
        let heights = settled(heights, Elsewhere::Surface, &cover, finest);
        let kinds = settled(kinds, Elsewhere::Greater(HOLE), &cover, None);
        room.check().map_err(named)?;
        let (totals, worst_kind) = totals(&heights, &kinds);
        let void_count =
            if worst_kind < GAP { 0 } else { shape.samples().saturating_sub(totals.valid).max(1) };
        let statistics = totals.statistics(void_count).map_err(named)?;
        let has_holes = worst_kind == HOLE && voids != Voids::Fill;
        if voids == Voids::Auto && has_holes {
            notes.push(
                "ground that no source covers is left as holes; --voids fill fills it".into(),
            );
        }
        Ok(Patchwork {
            name,
            layout,
            georef,
            notes,
            statistics,
            has_holes,
            heights,
            kinds,
            cover,
            voids,
        })
    }
}

/// Makes each level every second vertex of the one below. Level 0 takes the heights of `exact`, which
/// sums would have rounded.
fn settled(
    mut field: Field,
    elsewhere: Elsewhere,
    cover: &Cover,
    mut exact: Option<Field>,
) -> Field {
    let (layout, mut settled) = (field.layout, field.beside(elsewhere, Blocks::Replace));
    let side = SIDE as usize;
    for level in 0..=layout.top {
        for ids in cover.blocks(level, NEAR_QUADS).chunks(BATCH) {
            let block = |&id: &PageId| {
                let mut values = field.square(id);
                let own = exact.as_ref().and_then(|it| it.get(id)).unwrap_or_default();
                for (value, &own) in values.iter_mut().zip(&*own) {
                    *value = if own.is_nan() { *value } else { own };
                }
                let finer = level.checked_sub(1).into_iter();
                for (level, at) in
                    finer.flat_map(|it| area(UVec2::ZERO, UVec2::splat(2)).map(move |at| (it, at)))
                {
                    let Some(finer) = settled.get(PageId { level, at: 2 * id.at + at }) else {
                        continue;
                    };
                    let corner = at.as_usizevec2() * side / 2;
                    for (out, row) in
                        values.chunks_mut(side).skip(corner.y).zip(finer.chunks(2 * side))
                    {
                        let pairs = out[corner.x..].iter_mut().zip(row[..side].iter().step_by(2));
                        pairs.for_each(|(out, &value)| *out = value);
                    }
                }
                (id, field.block_of(values))
            };
            let blocks: Vec<_> = ids.par_iter().map(block).collect();
            settled.extend(blocks);
            field.forget(ids);
            exact.iter_mut().for_each(|it| it.forget(ids));
        }
    }
    settled
}

impl Patchwork {
    pub(super) fn kind(&self, code: f32) -> SampleKind {
        match code as u8 {
            0 => SampleKind::Valid,
            2 if self.voids != Voids::Fill => SampleKind::Hole,
            _ => SampleKind::Filled,
        }
    }

    /// A sample within the terrain. `None` is a void.
    pub fn sample(&self, at: UVec2) -> Option<f32> {
        let [height, kind] =
            [&self.heights, &self.kinds].map(|it| it.cut(0, at.as_ivec2(), UVec2::ONE).heights[0]);
        (self.kind(kind) == SampleKind::Valid).then_some(height)
    }
}

/// Over the finest vertices that are kept of each place, each counting for the samples of its quad.
/// With them comes the greatest of their kinds.
fn totals(heights: &Field, kinds: &Field) -> (Totals, f32) {
    let of_block = |id: PageId| {
        let (mut totals, mut worst, half) = (Totals::NONE, MEASURED, SIDE as i32 / 2);
        let count = heights.layout.last_vertex(id.level).as_ivec2() + 1 - first_vertex(id);
        for at in area(UVec2::ZERO, UVec2::splat(2)) {
            let size = (count - at.as_ivec2() * half).min(IVec2::splat(half));
            let finer = id.level.checked_sub(1).map(|level| PageId { level, at: 2 * id.at + at });
            if size.min_element() <= 0 || finer.is_some_and(|it| heights.has(it)) {
                continue;
            }
            let first = first_vertex(id) + at.as_ivec2() * half;
            let [heights, kinds] =
                [heights, kinds].map(|it| it.cut(id.level, first, size.as_uvec2()).heights);
            let more = totals_of_valid(&heights, &kinds);
            if (more.valid as usize) < kinds.len() {
                worst = worst.max(if kinds.contains(&HOLE) { HOLE } else { GAP });
            }
            totals.add(more);
        }
        let weight = 1_u64 << (2 * id.level);
        (Totals { sum: totals.sum * weight as f64, valid: totals.valid * weight, ..totals }, worst)
    };
    let ids = Vec::from_iter((0..=heights.layout.top).flat_map(|level| heights.ids(level)));
    let (parts, worst): (Vec<_>, Vec<_>) = ids.into_par_iter().map(of_block).unzip();
    let mut totals = Totals::NONE;
    parts.into_iter().for_each(|part| totals.add(part));
    (totals, worst.into_iter().fold(MEASURED, f32::max))
}

/// In lanes, so that it fills vectors.
fn totals_of_valid(heights: &[f32], kinds: &[f32]) -> Totals {
    let (mut min, mut max, mut sums) = ([f32::MAX; 8], [f32::MIN; 8], [0.0; 8]);
    for (heights, kinds) in heights.chunks(8).zip(kinds.chunks(8)) {
        for (lane, (&height, &kind)) in (0..8).zip(heights.iter().zip(kinds)) {
            min[lane] = if kind < GAP && height < min[lane] { height } else { min[lane] };
            max[lane] = if kind < GAP && height > max[lane] { height } else { max[lane] };
            sums[lane] += if kind < GAP { f64::from(height) } else { 0.0 };
        }
    }
    Totals {
        min: min.into_iter().fold(f32::MAX, f32::min),
        max: max.into_iter().fold(f32::MIN, f32::max),
        sum: sums.iter().sum(),
        valid: kinds.iter().map(|&kind| u32::from(kind < GAP)).sum::<u32>().into(),
        whole_numbers: false,
    }
}
