//! A line of text as pixels.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, ScaleFont};
use glam::{UVec2, Vec2};

static FONT: LazyLock<FontRef> = LazyLock::new(|| {
    FontRef::try_from_slice(epaint_default_fonts::HACK_REGULAR).expect("it is built in")
});
/// The height of the font's digits, over that of its lines.
const DIGIT_SHARE: f32 = 0.63;

pub(super) struct Lettering {
    text: String,
    digit_px: f32,
    pub width_px: f32,
}

impl Lettering {
    pub fn new(text: &str, digit_px: f32) -> Self {
        let font = FONT.as_scaled(digit_px / DIGIT_SHARE);
        let width_px = text.chars().map(|letter| font.h_advance(font.glyph_id(letter))).sum();
        Self { text: text.into(), digit_px, width_px }
    }

    /// Calls `ink` with each pixel and how much of it is covered. `start` is halfway up the digits.
    pub fn draw(&self, start: Vec2, mut ink: impl FnMut(UVec2, f32)) {
        let font = FONT.as_scaled(self.digit_px / DIGIT_SHARE);
        let mut pen = ab_glyph::point(start.x, (start.y + self.digit_px / 2.0).round());
        for id in self.text.chars().map(|letter| font.glyph_id(letter)) {
            if let Some(glyph) = font.outline_glyph(id.with_scale_and_position(font.scale, pen)) {
                let corner = glyph.px_bounds().min;
                let corner = Vec2::new(corner.x, corner.y).as_uvec2();
                glyph.draw(|x, y, covered| ink(corner + UVec2::new(x, y), covered.min(1.0)));
            }
            pen.x += font.h_advance(id);
        }
    }
}
