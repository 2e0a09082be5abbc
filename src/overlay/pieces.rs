//! What a frame draws of the lines: those in view, as far as their bends show, in pieces that are
//! short enough to follow the ground.

use bytemuck::{Pod, Zeroable};
use glam::{DVec2, IVec2, Vec2};

use super::clip::Rectangle;
use super::placed::Stroke;
use super::polyline::Span;
use crate::lod::{Bounds, Sight};

/// How far a drawn line may lie beside the true one.
const TOLERANCE_PX: f64 = 0.4;
/// The longest piece, in pixels or else in widths of a wide line. It cuts through a crest that lies
/// between its ends.
const PIECE_PX: f64 = 3.0;
const PIECE_WIDTHS: f64 = 0.75;
/// All of a span that is no larger than this share of its distance is taken to be that far away.
const SMALL: f64 = 0.125;

/// The end of a piece: `Knot` in `shaders/overlays/knot.wgsl`.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Knot {
    pub cell: IVec2,
    pub in_cell: Vec2,
    pub rgba: [u8; 4],
    /// Of the piece that starts here. It is zero at the end of a line, and negative for a marker.
    pub width_px: f32,
}

impl Knot {
    pub fn new(at: DVec2, rgba: [u8; 4], width_px: f32) -> Self {
        Self { cell: at.floor().as_ivec2(), in_cell: (at - at.floor()).as_vec2(), rgba, width_px }
    }
}

/// How the grid looks from the eye, for one who knows no more of its heights than their range.
#[derive(Clone, Copy)]
pub(crate) struct Gauge<'a> {
    pub sight: &'a dyn Sight,
    pub cells: IVec2,
    pub cell_m: DVec2,
    pub heights: Bounds,
    /// No ground is taken to be nearer.
    pub nearest_m: f64,
    pub focal_px: f64,
}

impl Gauge<'_> {
    fn corners(&self, Rectangle { low, high }: Rectangle) -> [IVec2; 2] {
        [low.floor(), high.ceil()].map(|at| at.as_ivec2().clamp(IVec2::ZERO, self.cells))
    }

    /// The least that a pixel spans anywhere in a part of the grid.
    pub fn pixel_m(&self, part: Rectangle) -> f64 {
        let distance_m = self.sight.distance_m(self.corners(part), self.heights);
        f64::from(distance_m).max(self.nearest_m) / self.focal_px
    }

    /// Adds the knots of a line, unless there are `most` already.
    pub fn add(&self, stroke: &Stroke, width_px: f32, knots: &mut Vec<Knot>, most: usize) {
        let mut pen = Pen { gauge: self, knots, most, rgba: stroke.rgba, width_px, is_down: false };
        pen.follow(stroke.line.whole(), None);
    }
}

struct Pen<'a> {
    gauge: &'a Gauge<'a>,
    knots: &'a mut Vec<Knot>,
    most: usize,
    rgba: [u8; 4],
    width_px: f32,
    /// Whether the last knot is where the next piece starts.
    is_down: bool,
}

impl Pen<'_> {
    /// What a pixel spans in a part of the grid, and whether that will do for all within it.
    /// `None` out of view.
    fn look(&mut self, part: Rectangle) -> Option<(f64, bool)> {
        let gauge = self.gauge;
        let pixel_m = gauge.pixel_m(part);
        let with_width = part.grown(f64::from(self.width_px) * pixel_m / gauge.cell_m);
        if self.knots.len() >= self.most
            || !gauge.sight.sees(gauge.corners(with_width), gauge.heights)
        {
            self.is_down = false;
            return None;
        }
        let size_m = ((part.high - part.low) * gauge.cell_m).length();
        Some((pixel_m, size_m < SMALL * pixel_m * gauge.focal_px))
    }

    fn follow(&mut self, span: Span, known_m: Option<f64>) {
        let known = known_m.map(|pixel_m| (pixel_m, true));
        let Some((pixel_m, is_small)) = known.or_else(|| self.look(span.bounds(self.gauge.cell_m)))
        else {
            return;
        };
        let known_m = is_small.then_some(pixel_m);
        if span.error_m() > TOLERANCE_PX * pixel_m {
            span.halves().into_iter().for_each(|half| self.follow(half, known_m));
        } else {
            self.rule(span.chord(), known_m);
        }
    }

    fn rule(&mut self, [from, to]: [DVec2; 2], known_m: Option<f64>) {
        let known = known_m.map(|pixel_m| (pixel_m, true));
        let pixel_m = match known.or_else(|| self.look(Rectangle::round([from, to]))) {
            None => return,
            Some((pixel_m, true)) => pixel_m,
            Some(_) => {
                self.rule([from, from.midpoint(to)], None);
                return self.rule([from.midpoint(to), to], None);
            }
        };
        match self.knots.last_mut().filter(|_| self.is_down) {
            Some(last) => last.width_px = self.width_px,
            None => self.knots.push(Knot::new(from, self.rgba, self.width_px)),
        }
        let length_px = ((to - from) * self.gauge.cell_m).length() / pixel_m;
        let pieces =
            (length_px / PIECE_PX.max(PIECE_WIDTHS * f64::from(self.width_px))).ceil() as u32;
        let between = (1..pieces).map(|piece| from.lerp(to, f64::from(piece) / f64::from(pieces)));
        self.knots.extend(between.map(|at| Knot::new(at, self.rgba, self.width_px)));
        self.knots.push(Knot::new(to, self.rgba, 0.0));
        self.is_down = true;
    }
}
