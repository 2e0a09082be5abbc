//! A name as pixels: its letters, and a dark halo that sets them off from any ground.

use ab_glyph::Font as _;
use glam::UVec2;

use super::font::{Glyph, Line, WEIGHT};

/// A line of text at a size.
pub(crate) struct Name<'a> {
    line: &'a Line,
    line_px: f32,
    /// With room for the halo.
    pub size_px: UVec2,
}

fn halo_px(line_px: f32) -> f32 {
    line_px / 8.0
}

impl<'a> Name<'a> {
    pub fn new(line: &'a Line, line_px: f32) -> Self {
        let size_px = glam::Vec2::new(line.width, 1.0) * line_px + 2.0 * (halo_px(line_px) + 1.0);
        Self { line, line_px, size_px: size_px.as_uvec2() }
    }

    /// How much of each pixel the letters cover, and the halo, row by row.
    pub fn pixels(&self) -> Vec<[u8; 2]> {
        let (size, line_px) = (self.size_px.as_ivec2(), self.line_px);
        let index = |x: i32, y: i32| {
            ((0..size.x).contains(&x) && (0..size.y).contains(&y))
                .then(|| (y * size.x + x) as usize)
        };
        let (mut ink, halo_px) = (vec![0.0_f32; size.element_product() as usize], halo_px(line_px));
        let baseline = (halo_px + 1.0 + 0.8 * line_px).round();
        for Glyph { font, id, place } in &self.line.glyphs {
            for step in [0.0, WEIGHT] {
                let at = ab_glyph::point(
                    halo_px + 1.0 + (place.x + step) * line_px,
                    baseline - place.y * line_px,
                );
                let Some(glyph) = font.outline_glyph(id.with_scale_and_position(line_px, at))
                else {
                    continue;
                };
                let corner = glyph.px_bounds().min;
                glyph.draw(|x, y, covered| {
                    if let Some(at) = index(corner.x as i32 + x as i32, corner.y as i32 + y as i32)
                    {
                        ink[at] += (1.0 - ink[at]) * covered.min(1.0);
                    }
                });
            }
        }
        let reach = halo_px.ceil() as i32;
        let disc = (-reach..=reach).flat_map(|x| (-reach..=reach).map(move |y| (x, y)));
        let disc: Vec<_> = disc
            .map(|(x, y)| (x, y, (halo_px + 0.5 - (x as f32).hypot(y as f32)).min(1.0)))
            .collect();
        let mut halo = vec![0.0_f32; ink.len()];
        for (&ink, at) in ink.iter().zip(0..).filter(|(ink, _)| **ink > 0.0) {
            for (x, y, share) in &disc {
                if let Some(near) = index(at % size.x + x, at / size.x + y) {
                    halo[near] = halo[near].max(ink * share);
                }
            }
        }
        ink.into_iter()
            .zip(halo)
            .map(|both| <[f32; 2]>::from(both).map(|it| (it * 255.0) as u8))
            .collect()
    }
}
