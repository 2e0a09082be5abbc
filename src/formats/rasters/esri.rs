//! ESRI's grids: the ASCII grid, and BIL and FLT, whose header is a file of its own.

use std::io::Read;
use std::path::{Path, PathBuf};

use glam::DVec2;

use super::raw;
use crate::formats::decode::chunks::Chunks;
use crate::formats::decode::layout::{Layout, check_extents};
use crate::formats::decode::pixels::{Pixels, Sample};
use crate::formats::decode::raster::{Placement, Raster, Values, check_size};
use crate::formats::sidecars::crs;
use crate::geo::Crs;
use crate::io::fault::{Fault, Result, excerpt, refuse};
use crate::io::input::{Stream, appended, beside, extension};
use crate::io::text::{self, Header};

/// How much of an ASCII grid is parsed at a time. Its header must lie within the first block.
const BLOCK_BYTES: u64 = 1 << 16;

/// Whether a text that starts so, in lower case, is an ASCII grid.
pub(crate) fn is_ascii_grid(start: &str) -> bool {
    start.lines().take(100).any(|line| matches!(first_word(line), "ncols" | "nrows"))
}

fn first_word(line: &str) -> &str {
    let gap = |c: char| c.is_whitespace() || ";=:|\"',".contains(c);
    line.split(gap).find(|word| !word.is_empty()).unwrap_or("")
}

fn size(header: &Header) -> Result<[u32; 2]> {
    match (header.count(&["ncols", "cols"])?, header.count(&["nrows", "rows"])?) {
        (Some(width), Some(height)) => check_size([width, height]),
        _ => refuse!("its header lacks ncols or nrows: it is cut off or damaged"),
    }
}

fn placement(header: &Header, height: u32) -> Result<Option<Placement>> {
    let dx = header.number(&["dx", "xdim", "xcellsize", "cellsize"])?;
    let dy = header.number(&["dy", "ydim", "ycellsize", "cellsize"])?;
    let (Some(dx), Some(dy)) = (dx, dy) else { return Ok(None) };
    if dx <= 0.0 || dy <= 0.0 {
        refuse!("its cell size is {dx} by {dy}, and must be positive");
    }
    let x = header.number(&["xllcorner"])?.map(|x| x + dx / 2.0);
    let x = x.or(header.number(&["xllcenter", "xllcentre", "ulxmap"])?);
    let south = header.number(&["yllcorner"])?.map(|y| y + dy / 2.0);
    let south = south.or(header.number(&["yllcenter", "yllcentre"])?);
    let north =
        header.number(&["ulymap"])?.unwrap_or(south.unwrap_or(0.0) + dy * f64::from(height - 1));
    Ok(Some(Placement { origin: DVec2::new(x.unwrap_or(0.0), north), step: DVec2::new(dx, -dy) }))
}

fn raster(
    path: &Path,
    header: &Header,
    sample: Sample,
    values: impl Values + 'static,
) -> Result<Raster> {
    let size = size(header)?;
    Ok(Raster {
        placement: placement(header, size[1])?,
        crs: Crs::beside(path),
        nodata: header.number(&["nodata_value", "nodata", "nodatavalue"])?,
        ..Raster::new(size, sample, values)
    })
}

/// That of `dem.bil` is `dem.bil.hdr` or `dem.hdr`.
pub(crate) fn header_of(path: &Path) -> Option<PathBuf> {
    appended(path, "hdr").or_else(|| beside(path, "hdr"))
}

pub(crate) fn open_bil(path: &Path) -> Result<Raster> {
    let Some(header_path) = header_of(path) else {
        let name = path.with_extension("hdr");
        refuse!("its header {} is missing; without one, give --raw WxH:TYPE", name.display());
    };
    let text = text::read(&header_path)
        .map_err(|fault| Fault::Bad(format!("its header {}: {fault}", header_path.display())))?;
    if text.starts_with("ENVI") {
        return Err(Fault::foreign("an ENVI raster"));
    }
    let mut header = Header::default();
    text.lines().for_each(|line| header.add_line(line));
    let size = size(&header)?;
    let [width, height] = size.map(u64::from);
    let bands = header.count(&["nbands", "bands"])?.unwrap_or(1);
    if !(1..=4096).contains(&bands) {
        refuse!("its header claims {bands} bands");
    }
    let start = header.count(&["skipbytes"])?.unwrap_or(0);
    let file_bytes = path.metadata()?.len();

    let is_flt = extension(path) == "flt";
    let fitting = file_bytes.saturating_sub(start) / (width * height * bands) * 8;
    let bits = header.count(&["nbits"])?.unwrap_or(if is_flt { 32 } else { fitting.max(8) });
    let nodata = header.number(&["nodata_value", "nodata"])?;
    // Headers that name no type are common, and often wrong about the default, which is unsigned.
    let kind = header.word(&["pixeltype"]).and_then(|word| word.chars().next());
    let kind = kind.or(is_flt.then_some('f'));
    let samples: &[Sample] = match (kind, bits) {
        (Some('s'), 8) => &[Sample::I8],
        (Some('u') | None, 8) => &[Sample::U8],
        (Some('s'), 16) => &[Sample::I16],
        (Some('u'), 16) => &[Sample::U16],
        (None, 16) if nodata.is_some_and(|nodata| nodata < 0.0) => &[Sample::I16],
        (None, 16) => &[Sample::U16, Sample::I16],
        (Some('s'), 32) => &[Sample::I32],
        (Some('u'), 32) => &[Sample::U32],
        (Some('f'), 32) => &[Sample::F32],
        (None, 32) => &[Sample::F32, Sample::I32],
        (Some('f') | None, 64) => &[Sample::F64],
        _ => refuse!("its header asks for {bits}-bit samples of a type that does not exist"),
    };
    let big_endian = header.word(&["byteorder"]).map(|word| word.starts_with(['m', 'b']));

    let own_bytes = width * bits / 8;
    let layout = header.word(&["layout"]).map_or(extension(path), str::to_owned);
    let band_bytes = header.count(&["bandrowbytes"])?.unwrap_or(0).max(own_bytes);
    let (channels, row_bytes) = match &*layout {
        "bsq" => (1, own_bytes),
        "bip" => (bands, own_bytes * bands),
        _ => (1, band_bytes.saturating_mul(bands)),
    };
    let padded = header.count(&["totalrowbytes"])?.filter(|_| layout != "bsq");
    let row_bytes = row_bytes.max(padded.unwrap_or(0));
    let end = start.saturating_add(row_bytes.saturating_mul(height));
    check_extents(&path.into(), std::slice::from_ref(&(start..end)))?;

    let (sample, guessed_order) = raw::likeliest(path, start..end, samples, big_endian)?;
    let pixels = Pixels { channels: channels as usize, ..Pixels::plain(sample) };
    let flat = Layout::flat(path, start..end, size, pixels);
    let chunks = Chunks::new(Layout { row_bytes, big_endian: guessed_order, ..flat })?;
    let mut raster = raster(path, &header, sample, chunks)?;
    if raster.placement.is_none() {
        raster.placement = crs::world_file(path)?;
    }
    if samples.len() > 1 || big_endian.is_none() && bits > 8 {
        let kind = raw::describe(sample, guessed_order);
        raster.notes.push(format!("its header leaves the type of sample open; read as {kind}"));
    }
    if bands > 1 {
        raster.notes.push(format!("read the first of {bands} bands"));
    } else if file_bytes - end >= row_bytes {
        refuse!(
            "its header describes {end} bytes, but it holds {file_bytes}: the header is not its own"
        );
    }
    Ok(raster)
}

pub(crate) fn open_ascii(path: &Path) -> Result<Raster> {
    let (header, _) = Numbers::open(path)?;
    let size = size(&header)?;
    let ([width, height], file_bytes) = (size, path.metadata()?.len());
    if u64::from(width) * u64::from(height) * 2 > file_bytes {
        refuse!(
            "its header claims {width}×{height} samples, more than its {file_bytes} bytes hold: \
             the file is cut off"
        );
    }
    let grid = AsciiGrid { path: path.into(), size, paused: None };
    let raster = raster(path, &header, Sample::F32, grid)?;
    if raster.placement.is_none() {
        refuse!("its header lacks cellsize");
    }
    Ok(raster)
}

struct AsciiGrid {
    path: Box<Path>,
    size: [u32; 2],
    paused: Option<Numbers>,
}

impl Values for AsciiGrid {
    fn read(&mut self, first_row: u32, out: &mut [f32]) -> Result<()> {
        let [width, height] = self.size.map(u64::from);
        let start = u64::from(first_row) * width;
        let mut numbers = match self.paused.take() {
            Some(numbers) if numbers.count <= start => numbers,
            _ => Numbers::open(&self.path)?.1,
        };
        let next = |numbers: &mut Numbers| match numbers.next() {
            Ok(Some(value)) => Ok(value),
            Ok(None) => refuse!(
                "the file is cut off: its header claims {width}×{height} samples, and it holds {}",
                numbers.count
            ),
            Err(fault) => {
                let (row, column) = (numbers.count / width + 1, numbers.count % width + 1);
                refuse!("at row {row}, column {column} of the grid, {fault}")
            }
        };
        while numbers.count < start {
            next(&mut numbers)?;
        }
        for value in out {
            *value = next(&mut numbers)?;
        }
        if numbers.count < width * height {
            self.paused = Some(numbers);
        } else if let Ok(Some(_)) = numbers.next() {
            refuse!("it holds more numbers than the {width}×{height} that its header claims");
        }
        Ok(())
    }

    fn release(&mut self) {
        self.paused = None;
    }
}

/// The numbers after the header of an ASCII grid, however they are spread over lines.
struct Numbers {
    stream: Stream,
    block: Vec<u8>,
    at: usize,
    /// The bytes of `block` up to here hold no part of a number that goes on in the next.
    whole: usize,
    /// Which bytes part numbers.
    is_gap: [bool; 256],
    /// How many have been handed out.
    count: u64,
}

impl Numbers {
    fn open(path: &Path) -> Result<(Header, Self)> {
        let mut stream = text::stream(path)?;
        let mut block = Vec::new();
        (&mut stream).take(BLOCK_BYTES).read_to_end(&mut block)?;

        // The header runs from any title to the first line after it that starts with a value.
        let (mut header, mut at) = (Header::default(), 0);
        for line in block.split_inclusive(|byte| b"\r\n".contains(byte)) {
            let text = text::decode(line[..line.len().min(256)].to_vec());
            let word = first_word(&text);
            let is_value = !word.is_empty()
                && !word.eq_ignore_ascii_case("nodata")
                && text::parse_height(word).is_some();
            if is_value && header.word(&["ncols", "nrows"]).is_some() {
                break;
            }
            header.add_line(&text);
            at += line.len();
        }

        let mut is_gap: [bool; 256] = std::array::from_fn(|byte| byte <= 32);
        // The last two make a non-breaking space.
        b";|\"\xc2\xa0".iter().for_each(|&byte| is_gap[usize::from(byte)] = true);
        // A decimal comma stands alone inside a number. Any other comma parts two.
        let parts = |word: &[u8]| {
            let marks = word.iter().filter(|byte| b",.".contains(byte)).count();
            word.contains(&b',')
                && (marks > 1 || word.ends_with(b","))
                && word.iter().any(u8::is_ascii_digit)
        };
        let complete =
            block.iter().rposition(|&byte| is_gap[usize::from(byte)]).filter(|&end| end > at);
        let mut words =
            block[at..complete.unwrap_or(block.len())].split(|&byte| is_gap[usize::from(byte)]);
        is_gap[usize::from(b',')] = words.any(parts);
        Ok((header, Self { stream, block, at, whole: at, is_gap, count: 0 }))
    }

    fn next(&mut self) -> Result<Option<f32>> {
        loop {
            let rest = &self.block[self.at..self.whole];
            let Some(start) = rest.iter().position(|&byte| !self.is_gap[usize::from(byte)]) else {
                if self.refill()? {
                    continue;
                }
                return Ok(None);
            };
            let rest = &rest[start..];
            let ends_at =
                |at: usize| rest.get(at).is_none_or(|&byte| self.is_gap[usize::from(byte)]);
            let (value, length) = match fast_float2::parse_partial::<f64, _>(rest) {
                Ok((value, length)) if ends_at(length) => (Some(value), length),
                _ => {
                    let length = (0..).find(|&at| ends_at(at)).unwrap_or(rest.len());
                    let word = String::from_utf8_lossy(&rest[..length]);
                    match text::parse_height(&word) {
                        // What stands between quoted numbers.
                        _ if word.bytes().all(|byte| byte == b',') => (None, length),
                        None => refuse!("{} is not a number", excerpt(&word)),
                        value => (value, length),
                    }
                }
            };
            self.at += start + length;
            if let Some(value) = value {
                self.count += 1;
                return Ok(Some(value as f32));
            }
        }
    }

    /// Reads the next block. False at the end of the file.
    fn refill(&mut self) -> Result<bool> {
        self.block.drain(..self.whole);
        let ended = (&mut self.stream).take(BLOCK_BYTES).read_to_end(&mut self.block)? == 0;
        let last_gap = self.block.iter().rposition(|&byte| self.is_gap[usize::from(byte)]);
        self.at = 0;
        self.whole = match last_gap {
            Some(gap) if !ended => gap + 1,
            _ => self.block.len(),
        };
        Ok(!self.block.is_empty())
    }
}
