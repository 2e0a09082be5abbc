//! Text from the pen strokes of `assets/glyphs.txt`, which are smooth at any size.

use glam::Vec2;

const GLYPHS: &str = include_str!("../../../assets/glyphs.txt");
/// In the units of the strokes.
const DIGIT_HEIGHT: f32 = 8.0;
const GAP: f32 = 1.9;
const SPACE: f32 = 1.2;

/// A line of text that starts at x = 0, with the middle of its digits at y = 0.
pub(crate) struct Lettering {
    pub segments: Vec<[Vec2; 2]>,
    pub width_px: f32,
}

impl Lettering {
    pub fn new(text: &str, height_px: f32) -> Self {
        let scale = height_px / DIGIT_HEIGHT;
        let (mut segments, mut x) = (Vec::new(), 0.0);
        for letter in text.chars() {
            let strokes = strokes(letter);
            let place = |point| (point + Vec2::new(x, -DIGIT_HEIGHT / 2.0)) * scale;
            let pairs = strokes.iter().flat_map(|stroke| stroke.array_windows());
            segments.extend(pairs.map(|pair| pair.map(place)));
            x += GAP + strokes.iter().flatten().map(|p| p.x).reduce(f32::max).unwrap_or(SPACE);
        }
        Self { segments, width_px: (x - GAP) * scale }
    }
}

/// None for a space.
fn strokes(letter: char) -> Vec<Vec<Vec2>> {
    let glyph = GLYPHS.lines().find_map(|line| line.strip_prefix(letter));
    let stroke = |words: &str| words.split_whitespace().flat_map(points).collect();
    glyph.into_iter().flat_map(|glyph| glyph.split('/')).map(stroke).collect()
}

fn points(word: &str) -> Vec<Vec2> {
    match word.split(',').flat_map(str::parse).collect::<Vec<f32>>()[..] {
        [x, y] => vec![Vec2::new(x, y)],
        [x, y, rx, ry, from, to] => (0..=20_u8)
            .map(|step| {
                Vec2::from_angle((from + (to - from) * f32::from(step) / 20.0).to_radians())
            })
            .map(|turn| Vec2::new(x, y) + Vec2::new(rx, ry) * turn)
            .collect(),
        _ => unreachable!("{word} in glyphs.txt is neither a point nor an arc"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_letter_of_a_label_has_strokes_of_its_own() {
        let all: Vec<_> = "0123456789.-°mpx".chars().map(strokes).collect();
        assert!(all.iter().all(|glyph| glyph.iter().any(|stroke| stroke.len() > 1)));
        assert!((1..all.len()).all(|i| !all[..i].contains(&all[i])));
        assert!(Lettering::new(" ", 8.0).segments.is_empty());
    }
}
