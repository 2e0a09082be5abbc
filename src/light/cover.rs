//! What the sun has no part in: how hollow the ground is, how high, and whether it is sea.
//!
//! *Hollowness* is the height of the surroundings over a sample, in steps between samples. The
//! surroundings are half the nearest 5×5 samples and half the coarser level's surroundings, so
//! ground counts by the angle that it fills, as it does for the light of the sky.

use super::{Conditions, HALF, SIDE, Sheet, Texels, byte};
use crate::lod::{APRON, Page, PageId};

/// The coarsest level that hands its surroundings down. They reach 64 cells, and so does an edit.
const WIDEST_LEVEL: u32 = 5;
/// Hollowness is handed down in these parts of a step.
const PARTS: f32 = 4096.0;
/// The hollowness that a texel shows as halfway from flat to the most.
const HALFWAY: f32 = 0.12;
/// The altitude that a texel holds runs up to this many snow lines.
const MOST_ALTITUDE: f32 = 1.5;
/// Water is darkest at this depth.
const DEEPEST_M: f32 = 6000.0;

/// The part of its parent's hollows that lies over a page.
pub(super) fn quarter(id: PageId, parent: &[i16]) -> Vec<i16> {
    let [x, z] = (id.at % 2).to_array().map(|half| half as usize * HALF);
    let rows = parent.chunks(SIDE).skip(z).take(HALF + 1);
    rows.map(|row| &row[x..=x + HALF]).collect::<Vec<_>>().concat()
}

/// Writes the hollowness of each sample, and returns what the page's children need of it.
pub(super) fn hollows(sheet: &Sheet, inherited: &[i16], texels: &mut Texels) -> Vec<i16> {
    let step_m = sheet.step_m.element_product().sqrt();
    let near = blurred(sheet, sheet.heights, [[0.2; 3], [1.0 / 3.0, 1.0 / 3.0, 0.0]]);
    let coarse_rows: Vec<Vec<_>> = (inherited.chunks(HALF + 1).enumerate())
        .map(|(z, row)| {
            let heights = sheet.heights[Page::index(0, 2 * z)..].iter().step_by(2);
            let around = |(&parts, height_m)| height_m + f32::from(parts) * (2.0 * step_m / PARTS);
            row.iter().zip(heights).map(around).collect()
        })
        .collect();
    let hands_down = (1..=WIDEST_LEVEL).contains(&sheet.id.level);
    let mut hollows = vec![0; if hands_down { SIDE * SIDE } else { 0 }];
    for (z, mut row) in near.into_iter().enumerate() {
        if !inherited.is_empty() {
            let pairs = coarse_rows[z / 2].iter().zip(&coarse_rows[z.div_ceil(2)]);
            let far: Vec<_> = pairs.map(|(above, below)| (above + below) * 0.125).collect();
            for (x, around_m) in row.iter_mut().enumerate() {
                *around_m = 0.5 * *around_m + far[x / 2] + far[x.div_ceil(2)];
            }
        }
        // The coarser level knows nothing true of what lies past the edge.
        let [columns, rows] = (sheet.last_true - APRON).to_array().map(|count| count as usize);
        let known = if z < rows { columns.min(row.len()) } else { 0 };
        row[known..].copy_from_slice(&sheet.row(z)[known..]);
        for ((value, height_m), texel) in
            row.iter_mut().zip(sheet.row(z)).zip(&mut texels[z * SIDE..])
        {
            *value = (*value - height_m) / step_m;
            texel[1] = byte(0.5 + 0.5 * *value / (value.abs() + HALFWAY));
        }
        for (parts, value) in hollows.iter_mut().skip(z * SIDE).zip(row) {
            *parts = (value * PARTS) as i16;
        }
    }
    hollows
}

/// Water is 0 on land, a quarter on the shore, a half on a shallow sea and 1 on the deepest.
pub(super) fn altitude_and_water(sheet: &Sheet, conditions: &Conditions, texels: &mut Texels) {
    let sea_level_m = conditions.sea_level_m.unwrap_or(f32::MIN);
    let foot_m = conditions.snow_line_m.min(2000.0) - 2000.0;
    let per_metre = 1.0 / ((conditions.snow_line_m - foot_m) * MOST_ALTITUDE);
    for (z, texels) in texels.chunks_mut(SIDE).enumerate().take(sheet.size()[1]) {
        for (texel, height_m) in texels.iter_mut().zip(sheet.row(z)) {
            texel[2] = byte((height_m - foot_m) * per_metre);
        }
    }
    if sheet.heights.iter().fold(false, |any, &height_m| any | (height_m <= sea_level_m)) {
        let water = |&height_m: &f32| f32::from(height_m <= sea_level_m);
        let water: Vec<_> = sheet.heights.iter().map(water).collect();
        for (z, row) in blurred(sheet, &water, [[0.6, 0.2, 0.0]; 2]).into_iter().enumerate() {
            for ((texel, water), height_m) in
                texels[z * SIDE..].iter_mut().zip(row).zip(sheet.row(z))
            {
                let depth = ((sea_level_m - height_m) / DEEPEST_M).clamp(0.0, 1.0).sqrt();
                texel[3] = byte(0.5 * water * (1.0 + depth));
            }
        }
    }
}

/// The page's own rows of `values`, which have an apron, under a filter along each axis.
///
/// Weights are for a sample and those one and two away. The second set is used one sample from the
/// terrain's edge, and none on it: a lopsided filter would take a slope for a hollow.
fn blurred(sheet: &Sheet, values: &[f32], [full, narrow]: [[f32; 3]; 2]) -> Vec<Vec<f32>> {
    let weights = |axis: usize, i: usize| {
        let at = i as u32 + APRON;
        match (at - sheet.first[axis]).min(sheet.last_true[axis].saturating_sub(at)) {
            0 => [1.0, 0.0, 0.0],
            1 => narrow,
            _ => full,
        }
    };
    let filter = |[own, next, far]: [f32; 3], [a, b, c, d, e]: [f32; 5]| {
        own * c + next * (b + d) + far * (a + e)
    };
    let [width, height] = sheet.size();
    let row = |z: usize| {
        let rows: [_; 5] = std::array::from_fn(|i| &values[(z + i) * Page::SIDE..][..Page::SIDE]);
        let ([a, b, c, d, e], down) = (rows, weights(1, z));
        let columns: Vec<_> =
            (0..Page::SIDE).map(|x| filter(down, [a[x], b[x], c[x], d[x], e[x]])).collect();
        let around = |x: usize| std::array::from_fn(|i| columns[x + i]);
        let mut row: Vec<_> =
            columns.array_windows().take(width).map(|&w| filter(full, w)).collect();
        for x in [0, 1, width - 2, width - 1] {
            row[x] = filter(weights(0, x), around(x));
        }
        row
    };
    (0..height).map(row).collect()
}
