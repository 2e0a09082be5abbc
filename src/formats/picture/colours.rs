//! From a picture's bands to colours: which bands, and which values are black and white.

use std::sync::Mutex;

use crate::formats::decode::pixels::{Colour, Pixels, Sample};
use crate::formats::sidecars::bands::Bands;
use crate::io::fault::{Result, refuse};
use crate::io::store::lock;

/// The share of values at each end that a stretch gives up, so that no glint or shadow sets it.
const CLIPPED_SHARE: f64 = 0.02;

/// The most pixels that lie between two that are measured for a stretch.
const MAX_STRIDE: usize = 61;

/// What a caller says of a picture's colours.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Recipe {
    /// Those that are red, green and blue, from 1.
    pub bands: Option<[u32; 3]>,
    /// The values that are black and white, in the place of those that would be measured.
    pub range: Option<[f32; 2]>,
}

/// The bands, from 0, that are red, green and blue, and a note unless that is plain. It takes away
/// an alpha that is really a colour.
pub(super) fn choose(
    pixels: &mut Pixels,
    bands: &Bands,
    wanted: Option<[u32; 3]>,
) -> Result<([usize; 3], Option<String>)> {
    let count = pixels.channels;
    let names: Vec<_> = (0..count).map(|band| name(&bands.get(band).description)).collect();
    let colours: Vec<_> = (0..count).map(|band| bands.get(band).colour.to_lowercase()).collect();
    let find = |names: &[String], wanted: [&str; 3]| {
        let [red, green, blue] = wanted.map(|wanted| names.iter().position(|name| name == wanted));
        Some([red?, green?, blue?])
    };
    // GDAL takes any fourth band of bytes for alpha, unless it is told not to.
    pixels.alpha = pixels.alpha.or(bands.alpha(count)).filter(|&band| names[band] != "nir");
    let others: Vec<_> = (0..count).filter(|&band| Some(band) != pixels.alpha).collect();

    let rgb = ["red", "green", "blue"];
    let (chosen, why) = if let Some(wanted) = wanted {
        if let Some(band) = wanted.iter().find(|&&band| band == 0 || band as usize > count) {
            refuse!("it has no band {band}; give --imagery-bands three numbers from 1 to {count}");
        }
        let chosen = wanted.map(|band| band as usize - 1);
        pixels.alpha.take_if(|band| chosen.contains(band));
        return Ok((chosen, None));
    } else if let Some(chosen) = find(&names, rgb) {
        (chosen, ", by their descriptions")
    } else if let Some(chosen) = find(&names, ["b4", "b3", "b2"]) {
        (chosen, ", as B4, B3 and B2 are for Sentinel-2 and Landsat 8")
    } else if let Some(chosen) = find(&colours, rgb) {
        (chosen, ", as the file marks them")
    } else if let ([red, green, blue, ..], Colour::Rgb | Colour::Grey) =
        (&others[..], &pixels.colour)
    {
        ([*red, *green, *blue], "")
    } else {
        let note = format!("band 1 of {count} is shown; --imagery-bands chooses others");
        return Ok(([0; 3], (others.len() > 1).then_some(note)));
    };
    let is_plain = others == chosen && matches!(pixels.colour, Colour::Rgb);
    let [red, green, blue] = chosen.map(|band| band + 1);
    let note = format!(
        "bands {red}, {green} and {blue} of {count} are taken as red, green and blue{why}; \
         --imagery-bands chooses others"
    );
    Ok((chosen, (!is_plain).then_some(note)))
}

/// What a description says that a band is: a colour, `nir`, a number such as `b4`, or nothing.
fn name(description: &str) -> String {
    let description = description.to_lowercase();
    let words: Vec<_> = description.split(|c: char| !c.is_alphanumeric()).collect();
    let has = |any: &[&str]| words.iter().any(|word| any.contains(word));
    let colour = ["red", "green", "blue"].into_iter().find(|it| has(&[it]) || words == [&it[..1]]);
    let number = words.iter().find_map(|word| word.strip_prefix('b')?.parse::<u8>().ok());
    match (colour, number) {
        _ if has(&["nir", "infrared", "infra", "ir"]) => "nir".into(),
        (Some(colour), _) if !has(&["edge", "coastal", "ultra", "deep"]) => colour.into(),
        (_, Some(number)) => format!("b{number}"),
        _ => String::new(),
    }
}

/// Turns rows of stored pixels into RGBA.
pub(super) struct Developer {
    /// Those of red, green and blue within a pixel.
    channels: [usize; 3],
    void_colour: Option<[f32; 3]>,
    /// The values of black and of white.
    range: [f32; 2],
    opaque: f32,
    stride: usize,
    /// Some of the values that show, and the highest alpha.
    measured: Mutex<(Vec<f32>, f32)>,
}

impl Developer {
    /// For a picture that is measured at this size.
    pub fn new(
        pixels: &Pixels,
        channels: [usize; 3],
        void_colour: Option<[f32; 3]>,
        [width, height]: [u32; 2],
    ) -> Self {
        let count = width as usize * height as usize;
        let white = pixels.sample.white().unwrap_or(1.0) as f32;
        let stride = (count >> 20 | 1).min(MAX_STRIDE);
        Self {
            channels,
            void_colour,
            range: [0.0, white],
            opaque: white,
            stride,
            measured: Mutex::default(),
        }
    }

    pub fn range(&self) -> [f32; 2] {
        self.range
    }

    pub fn set_range(&mut self, range: [f32; 2]) {
        self.range = range;
    }

    /// Whether [`Self::measure`] and [`Self::stretch`] must come first.
    pub fn needs_stretch(pixels: &Pixels) -> bool {
        pixels.sample != Sample::U8 && !matches!(pixels.colour, Colour::Palette(_))
    }

    /// Calls `each` with the colour and the alpha of every `stride`th pixel. A colour that is no
    /// data is `None`, and so is that of a pixel that is transparent in `out` already.
    fn decode(
        &self,
        (pixels, row): (&Pixels, &[u8]),
        out: &mut [[u8; 4]],
        stride: usize,
        mut each: impl FnMut(&mut [u8; 4], Option<[f32; 3]>, Option<f32>),
    ) {
        let count = out.len().div_ceil(stride);
        let channel = |channel: usize| {
            let mut values = vec![0.0; count];
            let first = channel * pixels.sample.bytes();
            pixels.sample.decode(&row[first..], pixels.bytes() * stride, &mut values);
            values
        };
        let ([red, green, blue], alpha) = (self.channels.map(channel), pixels.alpha.map(channel));
        for (i, out) in out.iter_mut().step_by(stride).enumerate() {
            let (colour, alpha) = ([red[i], green[i], blue[i]], alpha.as_ref().map(|it| it[i]));
            // NaN, and the largest floats, however their nodata value was rounded.
            let shows = colour.iter().all(|value| value.abs() < 1e30)
                && Some(colour) != self.void_colour
                && out[3] > 0
                && alpha.is_none_or(|alpha| alpha > 0.0);
            each(out, shows.then_some(colour), alpha);
        }
    }

    pub fn measure(&self, pixels: &Pixels, row: &[u8], out: &mut [[u8; 4]]) {
        let (mut values, mut opaque) = (Vec::new(), 0f32);
        self.decode((pixels, row), out, self.stride, |_, colour, alpha| {
            values.extend(colour.into_iter().flatten());
            opaque = opaque.max(alpha.unwrap_or(0.0));
        });
        let mut measured = lock(&self.measured);
        measured.0.append(&mut values);
        measured.1 = measured.1.max(opaque);
    }

    /// Sets black and white from what was measured, the same for all bands, so that hues hold.
    /// A picture that `is_finished` stays as it is, unless it would be nearly black.
    pub fn stretch(&mut self, is_finished: bool) -> Option<String> {
        let (mut values, opaque) = std::mem::take(self.measured.get_mut().ok()?);
        self.opaque = if opaque > 0.0 { opaque } else { self.opaque };
        let last = values.len().checked_sub(1)?;
        let clipped = (last as f64 * CLIPPED_SHARE) as usize;
        let [low, high] = [clipped, last - clipped]
            .map(|rank| *values.select_nth_unstable_by(rank, f32::total_cmp).1);
        if is_finished && high > self.range[1] / 4.0 {
            return None;
        }
        let low = if low < high { low } else { low.min(0.0) };
        self.range = [low, high.max(low.next_up())];
        Some(format!(
            "its values from {low} to {high}, all but {}% at each end, are stretched from black \
             to white; a picture of 8 bits, as from gdal_translate -ot Byte -scale, is shown \
             as it is",
            CLIPPED_SHARE * 100.0
        ))
    }

    pub fn develop(&self, pixels: &Pixels, row: &[u8], out: &mut [[u8; 4]]) {
        if pixels.sample == Sample::U8 && !matches!(pixels.colour, Colour::Palette(_)) {
            return self.copy(pixels, row, out);
        }
        let [black, white] = self.range;
        let (gain, alpha_gain) = (255.0 / (white - black), 255.0 / self.opaque);
        self.decode((pixels, row), out, 1, |out, colour, alpha| {
            let [red, green, blue] = match (colour, &pixels.colour) {
                (None, _) => return *out = [0; 4],
                (Some([index, ..]), Colour::Palette(colours)) => colours[index as usize],
                (Some(colour), _) => colour.map(|value| ((value - black) * gain + 0.5) as u8),
            };
            *out = [red, green, blue, alpha.map_or(255, |alpha| (alpha * alpha_gain + 0.5) as u8)];
        });
    }

    /// The same for bytes, which are most imagery and stay as they are.
    fn copy(&self, pixels: &Pixels, row: &[u8], out: &mut [[u8; 4]]) {
        let void = self.void_colour.filter(|it| it.iter().all(|&it| f32::from(it as u8) == it));
        let ([red, green, blue], void) = (self.channels, void.map(|it| it.map(|it| it as u8)));
        for (out, pixel) in out.iter_mut().zip(row.chunks_exact(pixels.channels)) {
            let colour = [pixel[red], pixel[green], pixel[blue]];
            let alpha = pixels.alpha.map_or(255, |alpha| pixel[alpha]);
            let shows = out[3] > 0 && Some(colour) != void;
            *out = if shows { [colour[0], colour[1], colour[2], alpha] } else { [0; 4] };
        }
    }
}
