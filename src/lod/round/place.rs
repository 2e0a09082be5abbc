//! Where the samples lie. `place.wgsl`, `graticule.wgsl` and `patch.wgsl` are the twins of this file.

use std::f32::consts::{PI, TAU};

use glam::{IVec2, Vec2, Vec3, Vec4, Vec4Swizzles};

use super::uniform::Globe;
use crate::lod::viewpoint::Viewpoint;

/// How the normals in a box lie to the eye's.
#[derive(Clone, Copy)]
pub(super) struct Chords {
    /// The squares of the least and the most distance between the two unit vectors.
    pub squared: Vec2,
    /// What the slip is divided by.
    pub cosine: f32,
}

impl Globe {
    fn is_graticule(&self) -> bool {
        self.turn_columns != 0
    }

    /// The longitude of a column, from the eye's.
    fn east_of(&self, column: i32) -> f32 {
        let (cells, half) = (column - self.anchor_cell.x, self.turn_columns / 2);
        let turns = i32::from(cells > half) - i32::from(cells < -half);
        let rest = self.anchor_in_cell.x + turns as f32 * self.turn_rest;
        ((cells - turns * self.turn_columns) as f32 - rest) * self.per_cell.x
    }

    /// The latitude of a row, from the eye's.
    fn north_of(&self, row: i32, beyond: f32) -> f32 {
        let way = ((row - self.anchor_cell.y) as f32 - self.anchor_in_cell.y) * self.per_cell.y;
        let (at, mut sums) = (self.origin.y + way, Vec2::ZERO);
        for term in self.terms[1..self.degree as usize].iter().rev() {
            sums = Vec2::new(term.x + 2.0 * at * sums.x - sums.y, sums.x);
        }
        self.anchor_turn.x + way * (self.terms[0].x + at * sums.x - sums.y) - beyond * self.row_step
    }

    /// The normal at a sample or a little beyond it, less the eye's.
    pub(super) fn turn_of(&self, sample: IVec2, beyond: Vec2) -> Vec3 {
        if self.is_graticule() {
            let east = self.east_of(sample.x) + beyond.x * self.per_cell.x;
            let (sines, versines) = sines(Vec2::new(east, self.north_of(sample.y, beyond.y)));
            let (sine, cosine) = (self.axis.y, -self.axis.z);
            let across = cosine - cosine * versines.y - sine * sines.y;
            let inwards = across * versines.x;
            return Vec3::new(
                across * sines.x,
                -versines.y - inwards * cosine,
                -sines.y - inwards * sine,
            );
        }
        let way = ((sample - self.anchor_cell).as_vec2() - self.anchor_in_cell) * self.per_cell;
        let (mut step, mut terms) = (Vec2::ZERO, self.terms.iter());
        for count in 1..=self.degree as usize + 1 {
            let row =
                terms.by_ref().take(count).fold(Vec2::ZERO, |sum, term| sum * way.y + term.xy());
            step = step * way.x + row;
        }
        let [from, to] =
            [self.origin, self.origin + step].map(|at| 1.0 / (1.0 + at.length_squared()));
        let drop = -from * to * step.dot(2.0 * self.origin + step);
        let level = step * to + self.origin * drop;
        self.anchor_turn + self.frame_from_plane * (2.0 * Vec3::new(level.x, drop, level.y))
    }

    /// The point at a height, where the normal has this turn.
    pub(super) fn raised(&self, view: &Viewpoint, turn: Vec3, height_m: f32) -> Vec3 {
        let (e2, sine, rise) = (self.eccentricity_squared, self.axis.y, turn.dot(self.axis));
        let less = e2 / (1.0 - e2 * sine * sine) * rise * (2.0 * sine + rise);
        let ratio = (1.0 - less).sqrt().recip();
        let longer_m = self.normal_m * less * ratio * ratio / (1.0 + ratio);
        let normal_m = self.normal_m + longer_m;
        let up_m = (height_m - view.eye_height_m - view.eye_height_rest_m) * view.exaggeration;
        turn * (normal_m + height_m * view.exaggeration) + Vec3::Y * (up_m + longer_m)
            - self.axis * (e2 * (normal_m * rise + longer_m * sine))
    }

    /// `beyond` are the cells by which the box goes on to the west, east, north and south. Neither
    /// bound tightens as a box grows, which is what keeps priorities saturated.
    pub(super) fn chords(
        &self,
        view: &Viewpoint,
        [first, last]: [IVec2; 2],
        beyond: Vec4,
    ) -> Chords {
        if !self.is_graticule() {
            let [low, high] =
                [first, last].map(|at| (at - view.eye_cell).as_vec2() - view.eye_in_cell);
            let near = low.max(-high).max(Vec2::ZERO) * self.chord_per_cell.xy();
            let far = high.max(-low) * self.chord_per_cell.zw();
            return Chords {
                squared: Vec2::new(near.length_squared(), far.length_squared()),
                cosine: 1.0,
            };
        }
        let west = self.east_of(first.x) - beyond.x * self.per_cell.x;
        let east = self.east_of(last.x) + beyond.y * self.per_cell.x;
        let end = west + ((last.x - first.x) as f32 + beyond.x + beyond.y) * self.per_cell.x;
        let is_over = west <= 0.0 && end >= 0.0 || end >= TAU;
        let near = if is_over { 0.0 } else { west.abs().min(east.abs()) };
        let far = if end >= PI { PI } else { west.abs().max(east.abs()).min(PI) };
        let (_, across) = sines(Vec2::new(near, far));

        let ends = Vec2::new(self.north_of(first.y, -beyond.z), self.north_of(last.y, beyond.w));
        let (sines, versines) = sines(ends);
        let (sine, cosine) = (self.axis.y, -self.axis.z);
        let widths = (cosine - cosine * versines - sine * sines).max(Vec2::ZERO);
        let heights = sine - sine * versines + cosine * sines;
        let widest = if heights.x * heights.y < 0.0 { 1.0 } else { widths.max_element() };
        let nearest = if ends.x * ends.y <= 0.0 { 0.0 } else { versines.min_element() };
        let widths = Vec2::new(widths.min_element(), widest);
        let squared = 2.0 * (Vec2::new(nearest, versines.max_element()) + cosine * widths * across);
        Chords { squared, cosine: widths.x }
    }
}

/// The sines of two angles, and 1 less their cosines.
fn sines(angles: Vec2) -> (Vec2, Vec2) {
    let (sines, cosines) = (0.5 * angles).sin_cos();
    (2.0 * sines * cosines, 2.0 * sines * sines)
}
