//! Names as pixels: letters, and a dark halo that sets them off from any ground.

use std::sync::LazyLock;

use ab_glyph::{Font as _, FontArc, GlyphId, ScaleFont};
use epaint_default_fonts::{HACK_REGULAR, UBUNTU_LIGHT};
use glam::UVec2;

static BUILT_IN: LazyLock<[FontArc; 2]> = LazyLock::new(|| {
    [UBUNTU_LIGHT, HACK_REGULAR]
        .map(|bytes| FontArc::try_from_slice(bytes).expect("it is built in"))
});
/// A longer name is cut short.
const MOST_LETTERS: usize = 48;

/// Each letter comes from the first font that has it: the user's, and then those built in.
#[derive(Debug, Clone, Default)]
pub(crate) struct Fonts(pub Option<FontArc>);

/// A name, laid out on one line.
pub(crate) struct Name<'a> {
    /// Each with its distance from the left edge.
    glyphs: Vec<(&'a FontArc, GlyphId, f32)>,
    line_px: f32,
    /// With room for the halo.
    pub size_px: UVec2,
}

impl Fonts {
    fn glyph(&self, letter: char) -> Option<(&FontArc, GlyphId)> {
        let fonts = self.0.iter().chain(&*BUILT_IN);
        fonts.map(|font| (font, font.glyph_id(letter))).find(|(_, id)| id.0 != 0)
    }

    pub fn lacks(&self, letter: char) -> bool {
        !is_unseen(letter) && self.glyph(letter).is_none()
    }

    pub fn lay_out(&self, text: &str, line_px: f32) -> Name<'_> {
        let letters = text.chars().filter(|&letter| !is_unseen(letter));
        let rest = letters.clone().nth(MOST_LETTERS).map(|_| '…');
        let margin_px = halo_px(line_px) + 1.0;
        let (mut glyphs, mut pen) = (Vec::new(), margin_px);
        for letter in letters.take(MOST_LETTERS).chain(rest) {
            let (font, id) =
                self.glyph(letter).unwrap_or((&BUILT_IN[1], BUILT_IN[1].glyph_id('□')));
            glyphs.push((font, id, pen));
            let advance = font.as_scaled(line_px).h_advance(id);
            pen += advance + if advance > 0.0 { weight_px(line_px) } else { 0.0 };
        }
        let size_px = UVec2::new((pen + margin_px) as u32, (line_px + 2.0 * margin_px) as u32);
        Name { glyphs, line_px, size_px }
    }
}

/// Joiners, marks of direction and selectors of variants.
fn is_unseen(letter: char) -> bool {
    matches!(letter, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{fe00}'..='\u{fe0f}')
}

fn halo_px(line_px: f32) -> f32 {
    line_px / 8.0
}

/// The built-in font is a light one, and is drawn this much thicker.
fn weight_px(line_px: f32) -> f32 {
    line_px / 32.0
}

impl Name<'_> {
    /// How much of each pixel the letters cover, and the halo, row by row.
    pub fn pixels(&self) -> Vec<[u8; 2]> {
        let (size, line_px) = (self.size_px.as_ivec2(), self.line_px);
        let index = |x: i32, y: i32| {
            ((0..size.x).contains(&x) && (0..size.y).contains(&y))
                .then(|| (y * size.x + x) as usize)
        };
        let (mut ink, halo_px) = (vec![0.0_f32; size.element_product() as usize], halo_px(line_px));
        let baseline = (halo_px + 1.0 + 0.8 * line_px).round();
        for &(font, id, pen) in &self.glyphs {
            for step in [0.0, weight_px(line_px)] {
                let at = ab_glyph::point(pen + step, baseline);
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
