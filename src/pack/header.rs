//! The prelude at the start of a pack, and the header at its end to which that points.

use glam::{DVec2, UVec2};

use super::index::Index;
use crate::geo::Georef;
use crate::grid::{MAX_SIDE, Shape, Statistics, Voids};
use crate::lod::{APRON, Layout, PAGE_CELLS, PageId, SATURATION};

/// As in PNG, the odd bytes show a transfer that took the file for text.
pub(super) const MAGIC: [u8; 8] = *b"\x89GMIP\r\n\x1a";
pub(super) const VERSION: u32 = 2;
/// Far more than the notes of any mosaic take, or a million runs of a sparse pack.
pub(super) const MAX_HEADER_BYTES: u32 = 1 << 24;
/// The bits of the flags.
const HAS_HOLES: u8 = 1;
const LAYERED: u8 = 2;
const HAS_IMAGERY: u8 = 4;
const VOID_MODES: [Voids; 3] = [Voids::Auto, Voids::Fill, Voids::Holes];

/// Takes bytes off the front, for a `from_le_bytes`.
pub(super) fn take<const N: usize>(input: &mut &[u8]) -> Option<[u8; N]> {
    input.split_off(..N)?.try_into().ok()
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Prelude {
    pub version: u32,
    pub header_bytes: u32,
    pub header_offset: u64,
    /// The header holds a checksum of all pages, so this tells one pack from another.
    pub header_checksum: u32,
}

impl Prelude {
    pub const BYTES: usize = 28;

    pub fn encode(self) -> Vec<u8> {
        let [version, bytes, checksum] =
            [self.version, self.header_bytes, self.header_checksum].map(u32::to_le_bytes);
        [&MAGIC[..], &version, &bytes, &self.header_offset.to_le_bytes(), &checksum].concat()
    }

    pub fn decode(mut bytes: &[u8]) -> Result<Self, String> {
        let input = &mut bytes;
        if take(input) != Some(MAGIC) {
            return Err("it does not start as a pack does; `geomip pack` makes one".into());
        }
        let version = take(input).map_or(VERSION, u32::from_le_bytes);
        if !(1..=VERSION).contains(&version) {
            let advice = if version > VERSION { "update geomip" } else { "the file is damaged" };
            return Err(format!(
                "it is a pack of format version {version}, and geomip {} reads up to version {VERSION}: {advice}",
                env!("CARGO_PKG_VERSION")
            ));
        }
        let mut fields = || {
            Some(Self {
                version,
                header_bytes: u32::from_le_bytes(take(input)?),
                header_offset: u64::from_le_bytes(take(input)?),
                header_checksum: u32::from_le_bytes(take(input)?),
            })
        };
        let prelude = fields().ok_or("the file is cut off")?;
        let plausible = (1..=MAX_HEADER_BYTES).contains(&prelude.header_bytes)
            && prelude.header_offset < 1 << 60;
        plausible.then_some(prelude).ok_or("its header is damaged".into())
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Header {
    pub layout: Layout,
    pub statistics: Statistics,
    /// What was asked for when it was packed.
    pub voids: Voids,
    pub has_holes: bool,
    pub georef: Option<Georef>,
    pub notes: Vec<String>,
    /// Whether it was made of layers. Only then may pages be left out, which are their parents' surfaces.
    pub is_layered: bool,
    pub index: Index,
    /// Where the description of each picture lies, the lowest first.
    pub imagery: Vec<[u8; 16]>,
    pub(super) pages_checksum: u32,
}

/// All that the pages' contents depend on, besides the terrain.
fn parameters(layout: &Layout) -> [u32; 5] {
    [PAGE_CELLS, APRON, layout.tile_cells, layout.fewest_quads, SATURATION.to_bits()]
}

impl Header {
    pub(super) fn encode(&self) -> Vec<u8> {
        let Self { layout, statistics, georef, .. } = self;
        let mut out = Vec::new();
        out.extend([layout.shape.width, layout.shape.height].map(u32::to_le_bytes).concat());
        out.extend(layout.shape.spacing_m.to_array().map(f64::to_le_bytes).concat());
        out.extend(parameters(layout).map(u32::to_le_bytes).concat());
        out.extend(self.pages_checksum.to_le_bytes());
        out.extend([statistics.min_m, statistics.max_m].map(f32::to_le_bytes).concat());
        out.extend(statistics.mean_m.to_le_bytes());
        out.extend(statistics.void_count.to_le_bytes());
        let mode = VOID_MODES.iter().position(|&mode| mode == self.voids).unwrap_or(0);
        let placing = georef.as_ref().map_or(0, |georef| 1 + u8::from(georef.geographic));
        let flags = (HAS_HOLES * u8::from(self.has_holes)) | (LAYERED * u8::from(self.is_layered));
        let flags = flags | (HAS_IMAGERY * u8::from(!self.imagery.is_empty()));
        out.extend([mode as u8, flags, placing]);
        let place = georef.as_ref().map_or([DVec2::ZERO; 2], |georef| [georef.origin, georef.step]);
        out.extend(place.iter().flat_map(DVec2::to_array).flat_map(f64::to_le_bytes));
        if self.is_layered {
            out.extend((self.index.runs().len() as u32).to_le_bytes());
            let runs = self.index.runs().iter();
            let runs = runs.flat_map(|it| [it.first.level, it.first.at.x, it.first.at.y, it.count]);
            out.extend(runs.flat_map(u32::to_le_bytes));
        }
        if !self.imagery.is_empty() {
            out.extend((self.imagery.len() as u32).to_le_bytes());
            out.extend(self.imagery.as_flattened());
        }
        let crs = georef.as_ref().map_or("", |georef| &georef.crs);
        for text in [crs].into_iter().chain(self.notes.iter().map(String::as_str)) {
            out.extend((text.len() as u32).to_le_bytes());
            out.extend(text.as_bytes());
        }
        out
    }

    /// `None` if it is not a header that this version of the format allows.
    pub(super) fn decode(mut bytes: &[u8], version: u32) -> Option<Self> {
        let input = &mut bytes;
        let number = |input: &mut &[u8]| take(input).map(u32::from_le_bytes);
        let real = |input: &mut &[u8]| take(input).map(f64::from_le_bytes);
        let pair = |input: &mut &[u8]| Some(DVec2::new(real(input)?, real(input)?));
        let text = |input: &mut &[u8]| {
            let length = number(input)? as usize;
            // It may come from anywhere, and is printed to a terminal.
            Some(str::from_utf8(input.split_off(..length)?).ok()?.replace(char::is_control, " "))
        };

        let shape =
            Shape { width: number(input)?, height: number(input)?, spacing_m: pair(input)? };
        shape.check_up_to(MAX_SIDE).ok()?;
        let stored = [(); 5].map(|()| number(input).unwrap_or(0));
        let layout = [8, 16, 32, 64]
            .map(|tile_cells| Layout { fitted: version >= 2, ..Layout::tree(shape, tile_cells) })
            .into_iter()
            .find(|layout| parameters(layout) == stored)?;
        let pages_checksum = number(input)?;
        let statistics = Statistics {
            min_m: f32::from_bits(number(input)?),
            max_m: f32::from_bits(number(input)?),
            mean_m: real(input)?,
            void_count: u64::from_le_bytes(take(input)?),
        };
        let [mode, flags, placing] = take(input)?;
        let (origin, step) = (pair(input)?, pair(input)?);
        let index = if flags & LAYERED == 0 {
            Index::whole(&layout)?
        } else {
            let count = number(input)?;
            let run = |_| {
                let (level, at) = (number(input)?, UVec2::new(number(input)?, number(input)?));
                Some((PageId { level, at }, number(input)?))
            };
            Index::new(&layout, (0..count).map(run).collect::<Option<Vec<_>>>()?.into_iter())?
        };
        let pictures = if flags & HAS_IMAGERY == 0 { 0 } else { number(input)? };
        let imagery = (0..pictures).map(|_| take(input)).collect::<Option<_>>()?;
        let crs = text(input)?;
        let mut notes = Vec::new();
        while !input.is_empty() {
            notes.push(text(input)?);
        }
        Some(Self {
            layout,
            statistics,
            voids: *VOID_MODES.get(usize::from(mode))?,
            has_holes: flags & HAS_HOLES != 0,
            georef: (placing != 0).then_some(Georef {
                origin,
                step,
                geographic: placing == 2,
                crs,
            }),
            notes,
            is_layered: flags & LAYERED != 0,
            index,
            imagery,
            pages_checksum,
        })
    }
}

/// Where a page lies.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Entry {
    pub offset: u64,
    pub bytes: u32,
    /// See [`Prelude::seal`].
    pub checksum: u32,
}

impl Entry {
    pub const BYTES: usize = 16;

    pub fn encode(self) -> Vec<u8> {
        let [bytes, checksum] = [self.bytes, self.checksum].map(u32::to_le_bytes);
        [&self.offset.to_le_bytes()[..], &bytes, &checksum].concat()
    }

    pub fn decode(mut bytes: &[u8]) -> Option<Self> {
        Some(Self {
            offset: u64::from_le_bytes(take(&mut bytes)?),
            bytes: u32::from_le_bytes(take(&mut bytes)?),
            checksum: u32::from_le_bytes(take(&mut bytes)?),
        })
    }
}

impl Prelude {
    /// Continues a page's checksum over its number and the pack's identity. So a sound page from
    /// another place fails too, or from a file that has taken this one's name.
    pub fn seal(self, number: usize, page_checksum: u32) -> u32 {
        let mut hasher = crc32fast::Hasher::new_with_initial(page_checksum);
        hasher.update([number as u32, self.header_checksum].map(u32::to_le_bytes).as_flattened());
        hasher.finalize()
    }
}
