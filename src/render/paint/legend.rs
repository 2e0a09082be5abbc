//! What the colours of a view stand for: the ramp that the shader reads, and the legend that shows it.

use glam::{UVec2, Vec2, Vec3};

use super::lettering::Lettering;
use crate::grid::Statistics;
use crate::imagery::Raster;
use crate::render::settings::{Settings, Shading};

const RAMPS: &str = include_str!("../../../assets/ramps.txt");
const PAPER: Vec3 = Vec3::new(250.0, 249.0, 245.0);
const INK: Vec3 = Vec3::new(40.0, 42.0, 48.0);
const CONTOUR_INK: Vec3 = Vec3::new(115.0, 64.0, 31.0);
/// The colours of levels repeat after so many.
const HUES: u32 = 7;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Legend {
    /// A ramp of `assets/ramps.txt`, the values at its ends, and their unit.
    Ramp(&'static str, [f32; 2], &'static str),
    /// The height between thin lines.
    Contours(f32),
    /// The coarsest level, and whether some are paler because they are fading in.
    Levels(u32, bool),
}

impl Legend {
    pub fn explains(shading: Shading) -> bool {
        use Shading::*;
        matches!(shading, Elevation | Slope | Morph | Error | Contours | Levels | Pages)
    }

    /// `top` is the coarsest level.
    pub fn of(
        shading: Shading,
        settings: &Settings,
        heights: &Statistics,
        top: u32,
    ) -> Option<Self> {
        // Flat ground is given a little range.
        let spare_m = f32::from(heights.max_m == heights.min_m) * heights.max_m.abs().max(1.0);
        let [low_m, high_m] = [heights.min_m - spare_m, heights.max_m + spare_m];
        Some(match shading {
            Shading::Elevation => Self::Ramp("elevation", [low_m, high_m], " m"),
            Shading::Slope => Self::Ramp("slope", [0.0, 60.0], "°"),
            Shading::Morph => Self::Ramp("morph", [0.0, 1.0], ""),
            Shading::Error => Self::Ramp("error", [0.0, settings.error_px], " px"),
            Shading::Contours => {
                let usual = round_step(f64::from(high_m - low_m) / 50.0) as f32;
                Self::Contours(settings.contour_interval_m.unwrap_or(usual))
            }
            Shading::Levels | Shading::Pages => Self::Levels(top, shading == Shading::Pages),
            _ => return None,
        })
    }

    /// The values at the ends of the ramp, or at two lines side by side.
    pub fn range(self) -> Vec2 {
        match self {
            Self::Ramp(_, range, _) => range.into(),
            Self::Contours(interval_m) => Vec2::new(0.0, interval_m),
            Self::Levels(..) => Vec2::new(0.0, HUES as f32),
        }
    }

    /// One pixel a colour.
    pub fn ramp(self) -> Raster {
        let name = match self {
            Self::Ramp(name, ..) => name,
            Self::Levels(..) => "levels",
            Self::Contours(_) => return Raster::blank(),
        };
        let line = RAMPS.lines().find_map(|line| line.strip_prefix(name)).unwrap_or_default();
        let colours = line.split_whitespace().flat_map(|hex| u32::from_str_radix(hex, 16));
        let rgba: Vec<_> = colours.map(|rgb| (rgb << 8 | 0xff).to_be_bytes()).collect();
        Raster { size: UVec2::new(rgba.len() as u32, 1), rgba }
    }

    /// Each label's place, from 0 at the foot of the bar to 1 at its head.
    fn labels(self) -> Vec<(f32, String)> {
        match self {
            Self::Contours(metres) => {
                vec![(0.0, format!("{metres} m")), (1.0, format!("{} m", five_times(metres)))]
            }
            Self::Levels(top, fades) => {
                let text = |hue: u32| {
                    let levels = (hue..=top).step_by(HUES as usize).map(|level| level.to_string());
                    format!("level {}", Vec::from_iter(levels).join(", "))
                };
                let texts =
                    (0..HUES.min(top + 1)).map(text).chain(fades.then(|| "fading in".into()));
                let texts = Vec::from_iter(texts);
                let last = (texts.len() - 1).max(1) as f32;
                texts.into_iter().enumerate().map(|(i, text)| (i as f32 / last, text)).collect()
            }
            Self::Ramp(_, range, unit) => {
                let [low, high] = range.map(f64::from);
                let step = round_step((high - low) / 7.0);
                let decimals = (-step.log10().floor()) as usize;
                let label = |i: i64| {
                    let value = i as f64 * step;
                    (((value - low) / (high - low)) as f32, format!("{value:.decimals$}{unit}"))
                };
                let [first, last] = [(low / step).ceil(), (high / step + 1e-6).floor()];
                (first as i64..=last as i64).map(label).collect()
            }
        }
    }

    /// The panel for a picture of this height.
    pub fn panel(self, picture_height_px: u32) -> Raster {
        let em = (picture_height_px as f32 / 66.0).clamp(7.0, 64.0).round();
        let bar_height = match self {
            Self::Ramp(..) => 15.0 * em,
            _ => 2.0 * em * (self.labels().len() - 1) as f32,
        };
        let labels: Vec<_> = (self.labels().into_iter())
            .map(|(share, text)| (1.5 * em + bar_height * (1.0 - share), Lettering::new(&text, em)))
            .collect();
        let widest = labels.iter().map(|(_, text)| text.width_px).fold(0.0, f32::max);
        let size = Vec2::new(4.6 * em + widest, 3.0 * em + bar_height).as_uvec2();
        let mut canvas = Canvas { size, pixels: vec![PAPER; size.element_product() as usize] };
        if let Self::Ramp(..) = self {
            canvas.bar([Vec2::new(1.0, 1.5), Vec2::new(2.5, 16.5)].map(|at| at * em), &self.ramp());
        }
        for (i, (y, text)) in labels.iter().enumerate() {
            let y = y.floor() + 0.5;
            let (from, width, colour) = match self {
                Self::Ramp(..) => (2.5, 0.09, INK),
                Self::Contours(_) => (1.0, if i == 0 { 0.08 } else { 0.18 }, CONTOUR_INK),
                Self::Levels(_, true) if i + 1 == labels.len() => (1.0, 1.5, Vec3::splat(228.0)),
                Self::Levels(..) => (1.0, 1.5, stop(&self.ramp(), i as f32)),
            };
            let [first, end] = [
                Vec2::new(from * em, y - width * em / 2.0),
                Vec2::new(2.9 * em, y + width * em / 2.0),
            ];
            canvas.rectangle([first, end], |_| colour);
            let indent =
                if matches!(self, Self::Levels(..)) { 0.0 } else { widest - text.width_px };
            let start = Vec2::new(3.6 * em + indent, y);
            text.draw(start, |at, ink| canvas.blend(at, INK, ink));
        }
        let opaque = |colour: &Vec3| (colour + 0.5).extend(255.0).as_u8vec4().to_array();
        Raster { size, rgba: canvas.pixels.iter().map(opaque).collect() }
    }
}

fn stop(ramp: &Raster, number: f32) -> Vec3 {
    glam::U8Vec4::from(ramp.rgba[number as usize]).as_vec4().truncate()
}

/// The least of 1, 2 or 5 times a power of ten that is no less than `least`.
fn round_step(least: f64) -> f64 {
    let power = 10_f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().find(|step| step * power >= least).unwrap_or(10.0) * power
}

/// As a decimal, which multiplying the float is not.
fn five_times(value: f32) -> f32 {
    value.to_string().parse().map_or(value * 5.0, |exact: f64| (exact * 5.0) as f32)
}

struct Canvas {
    size: UVec2,
    pixels: Vec<Vec3>,
}

impl Canvas {
    fn blend(&mut self, at: UVec2, colour: Vec3, share: f32) {
        if at.cmplt(self.size).all() {
            let pixel = &mut self.pixels[(at.y * self.size.x + at.x) as usize];
            *pixel = pixel.lerp(colour, share);
        }
    }

    /// `colour` takes the middle of a row of pixels.
    fn rectangle(&mut self, [first, end]: [Vec2; 2], colour: impl Fn(f32) -> Vec3) {
        let columns = first.x as u32..end.x.ceil() as u32;
        for y in first.y as u32..end.y.ceil() as u32 {
            for at in columns.clone().map(|x| UVec2::new(x, y)) {
                let covered = end.min(at.as_vec2() + 1.0) - first.max(at.as_vec2());
                self.blend(at, colour(y as f32 + 0.5), covered.element_product());
            }
        }
    }

    fn bar(&mut self, [first, end]: [Vec2; 2], ramp: &Raster) {
        self.rectangle([first, end], |y| {
            let share = ((end.y - y) / (end.y - first.y)).clamp(0.0, 1.0);
            let place = share * (ramp.size.x - 1) as f32;
            stop(ramp, place).lerp(stop(ramp, place.ceil()), place.fract())
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_are_round_numbers_in_their_places() {
        let labels = |range| Legend::Ramp("elevation", range, " m").labels();
        let texts = |range| labels(range).into_iter().map(|label| label.1).collect::<Vec<_>>();
        assert_eq!(texts([236.0, 4672.0]), ["1000 m", "2000 m", "3000 m", "4000 m"]);
        assert_eq!(texts([-0.25, 0.5]), ["-0.2 m", "0.0 m", "0.2 m", "0.4 m"]);
        assert_eq!(labels([-100.0, 300.0])[1], (0.25, "0 m".into()));
        assert_eq!(Legend::Contours(0.7).labels()[1].1, "3.5 m");
        let rows = Legend::Levels(8, true).labels();
        assert_eq!([1, 2, 7].map(|i| &*rows[i].1), ["level 1, 8", "level 2", "fading in"]);
    }
}
