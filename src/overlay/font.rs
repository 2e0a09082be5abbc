//! From a name's text to a line of glyphs, in any script and either direction.

use std::sync::{Arc, LazyLock};

use ab_glyph::{Font as _, FontArc, GlyphId};
use epaint_default_fonts::{HACK_REGULAR, UBUNTU_LIGHT};
use glam::Vec2;
use harfrust::{Buffer, Direction, Script, ShapeOptions, ShaperFont};
use unicode_bidi::ParagraphBidiInfo;

static BUILT_IN: LazyLock<[Font; 2]> = LazyLock::new(|| {
    [UBUNTU_LIGHT, HACK_REGULAR].map(|bytes| Font::new(bytes.into()).expect("it is built in"))
});
/// A longer name is cut short.
const MOST_LETTERS: usize = 48;
/// The built-in font is a light one, and is drawn thicker by this share of a line's height.
pub(super) const WEIGHT: f32 = 1.0 / 32.0;

struct Font {
    outlines: FontArc,
    rules: harfrust::Font,
}

impl Font {
    fn new(bytes: Vec<u8>) -> Option<Self> {
        let outlines = FontArc::try_from_vec(bytes.clone()).ok()?;
        Some(Self { outlines, rules: harfrust::Font::new(harfrust::font::Blob::from(bytes), 0)? })
    }

    fn has(&self, letter: char) -> bool {
        self.outlines.glyph_id(letter).0 != 0
    }
}

/// Each letter comes from the first font that has it: the user's, and then those built in.
#[derive(Clone, Default)]
pub(crate) struct Fonts(Option<Arc<Font>>);

/// Its lengths are in heights of a line.
#[derive(Default)]
pub(crate) struct Line {
    /// From left to right.
    pub(super) glyphs: Vec<Glyph>,
    pub(super) width: f32,
    has_gaps: bool,
}

pub(super) struct Glyph {
    pub font: FontArc,
    pub id: GlyphId,
    /// From the left end of the baseline, with y up.
    pub place: Vec2,
}

/// Letters of one font and one script, which are shaped together.
struct Run<'a> {
    font: &'a Font,
    script: Script,
    text: String,
}

impl Fonts {
    /// `None` if the bytes are no font.
    pub fn with_own(bytes: Vec<u8>) -> Option<Self> {
        Some(Self(Some(Font::new(bytes)?.into())))
    }

    fn first_with(&self, letter: char) -> Option<&Font> {
        self.0.as_deref().into_iter().chain(&*BUILT_IN).find(|font| font.has(letter))
    }

    /// Whether some of a name would be drawn as a box.
    pub fn lacks(&self, text: &str) -> bool {
        text.chars().any(|letter| self.first_with(letter).is_none()) && self.set(text).has_gaps
    }

    pub fn set(&self, text: &str) -> Line {
        let rest = text.chars().nth(MOST_LETTERS).map(|_| '…');
        let text = String::from_iter(text.chars().take(MOST_LETTERS).chain(rest));
        let mut line = Line::default();
        if text.is_empty() {
            return line;
        }
        let (levels, parts) = ParagraphBidiInfo::new(&text, None).visual_runs(0..text.len());
        for part in parts {
            let (is_backwards, mut runs) = (levels[part.start].is_rtl(), self.runs(&text[part]));
            if is_backwards {
                runs.reverse();
            }
            runs.iter().for_each(|run| line.add(run, is_backwards));
        }
        line
    }

    /// A mark stays with its letter, and so does a joiner or a sign that no other font has.
    fn runs(&self, text: &str) -> Vec<Run<'_>> {
        let mut runs = Vec::<Run>::new();
        for letter in text.chars() {
            let (font, script) =
                (self.first_with(letter), harfrust::unicode::script(letter.into()));
            let takes = |run: &&mut Run| match script {
                Script::INHERITED => true,
                Script::COMMON => font.is_none() || run.font.has(letter),
                _ => run.script == script && font.is_none_or(|font| std::ptr::eq(font, run.font)),
            };
            match runs.last_mut().filter(takes) {
                Some(run) => run.text.push(letter),
                None => runs.push(Run {
                    font: font.unwrap_or(&BUILT_IN[0]),
                    script,
                    text: letter.into(),
                }),
            }
        }
        runs
    }
}

impl Line {
    fn add(&mut self, run: &Run, is_backwards: bool) {
        let mut buffer = Buffer::new();
        buffer.push_str(&run.text);
        buffer.set_direction(if is_backwards {
            Direction::RightToLeft
        } else {
            Direction::LeftToRight
        });
        buffer.guess_segment_properties();
        if harfrust::shape(&ShaperFont::new(&run.font.rules), &mut buffer, ShapeOptions::new())
            .is_err()
        {
            return self.add_box();
        }
        let (font, units) = (&run.font.outlines, run.font.outlines.height_unscaled());
        for (glyph, at) in buffer.glyph_infos().iter().zip(buffer.glyph_positions()) {
            let offset = Vec2::new(at.x_offset as f32, at.y_offset as f32) / units;
            match glyph.glyph_id as u16 {
                0 => self.add_box(),
                id => self.add_glyph(font, GlyphId(id), offset, at.x_advance as f32 / units),
            }
        }
    }

    fn add_box(&mut self) {
        let font = &BUILT_IN[1].outlines;
        let id = font.glyph_id('□');
        self.add_glyph(font, id, Vec2::ZERO, font.h_advance_unscaled(id) / font.height_unscaled());
        self.has_gaps = true;
    }

    fn add_glyph(&mut self, font: &FontArc, id: GlyphId, offset: Vec2, advance: f32) {
        self.glyphs.push(Glyph { font: font.clone(), id, place: Vec2::X * self.width + offset });
        self.width += if advance > 0.0 { advance + WEIGHT } else { 0.0 };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Those that show.
    fn glyphs(text: &str) -> Vec<GlyphId> {
        let shown = Fonts::default()
            .set(text)
            .glyphs
            .into_iter()
            .filter(|it| it.font.outline(it.id).is_some());
        shown.map(|glyph| glyph.id).collect()
    }

    #[test]
    fn marks_join_their_letters_and_text_runs_either_way() {
        assert_eq!(glyphs("Me\u{301}ge\u{300}ve"), glyphs("Mégève"));
        assert!(
            !Fonts::default().lacks("Me\u{301}ge\u{200d}ve") && Fonts::default().lacks("富士山")
        );
        assert_eq!(glyphs("a \u{202e}bc(dЖ\u{202c} e"), glyphs("a Жd)cb e"));
        // The name starts on the right, and its number still reads from the left.
        assert_eq!(glyphs("הר 12"), glyphs("12 山山"));
    }
}
