//! One tile of a pyramid, as a raster that is decoded only while it is read.

use std::sync::Arc;

use image::ImageFormat;

use crate::formats::assemble::tile::rescale;
use crate::formats::decode::options::ReadOptions;
use crate::formats::decode::pixels::Colour;
use crate::formats::decode::raster::{Raster, Values, Whole};
use crate::formats::rasters::{geotiff, images};
use crate::geo::Crs;
use crate::io::fault::{Result, refuse};
use crate::io::origin::Origin;
use crate::io::staged::Staged;
use crate::io::tiles::{TileId, Tiles};

/// The most samples along a side.
const MAX_SIDE: u32 = 4096 + 8;

/// A pyramid, and how its tiles are read.
pub(super) struct Source {
    pub name: String,
    pub tiles: Box<dyn Tiles>,
    /// For one on a server.
    pub staged: Option<Arc<Staged>>,
    /// With no bounds.
    pub options: ReadOptions,
}

impl Source {
    /// Empty if there is no such tile.
    pub fn bytes(&self, id: TileId) -> Result<Vec<u8>> {
        let get = || Ok(self.tiles.get(id)?.map_or(Vec::new(), |tile| tile.bytes));
        match &self.staged {
            Some(staged) => staged.get(&id.to_string(), get),
            None => get(),
        }
    }

    /// With its values at hand.
    pub fn decode(&self, id: TileId) -> Result<Raster> {
        let raster = decode(self.bytes(id)?, &self.options).and_then(|raster| match raster.size {
            [width, height] if width == height && width <= MAX_SIDE => Ok(raster),
            [width, height] => refuse!("it has {width}×{height} samples, and is no square tile"),
        });
        // The server may have a sound one by the next attempt.
        raster.inspect_err(|_| self.staged.iter().for_each(|it| it.forget(&id.to_string())))
    }

    /// It is described as another tile is, and its values are brought to that one's unit.
    pub fn raster(self: &Arc<Self>, id: TileId, like: &Raster) -> Raster {
        let Raster { size, sample, white, nodata, scale, offset, picture, .. } = *like;
        let values =
            Lazy { source: self.clone(), id, size, to_metres: to_metres(like), tile: None };
        Raster {
            name: format!("{}, tile {id}", self.name),
            placement: Some(images::tile_placement(id, size[0])),
            crs: like.crs.clone(),
            white,
            nodata,
            scale,
            offset,
            picture,
            ..Raster::new(size, sample, values)
        }
    }
}

fn decode(bytes: Vec<u8>, options: &ReadOptions) -> Result<Raster> {
    let mut raster = match image::guess_format(&bytes) {
        Ok(ImageFormat::Tiff) => geotiff::read(Origin::Bytes(bytes.into()), options)?,
        Ok(ImageFormat::Png | ImageFormat::WebP | ImageFormat::Jpeg) => {
            decode_picture(&bytes, options)?
        }
        _ if bytes.is_empty() => refuse!("it has gone since it was listed"),
        _ => refuse!("it is no PNG, WebP, JPEG or TIFF; a server may have sent a page instead"),
    };
    let vertical_m = raster.crs.vertical_m;
    raster.crs = Crs::epsg(3857);
    // All tiles must have one unit, so none is guessed from a tile's values.
    raster.crs.vertical_m = vertical_m.or(Some(1.0));
    Ok(raster)
}

fn decode_picture(bytes: &[u8], options: &ReadOptions) -> Result<Raster> {
    let picture = images::decode_tile(bytes, MAX_SIDE)?;
    let size = [picture.width(), picture.height()];
    let (mut pixels, mut bytes) = (images::pixels(picture.color()), picture.into_bytes());
    if options.encoding.is_none() && matches!(pixels.colour, Colour::Rgb) {
        refuse!(
            "it is in colour; if the colours are heights, give --encoding mapbox, terrarium or \
             gsi, and if it is a picture, pass it as --imagery"
        );
    }
    // Programs that shrink PNGs save a tile whose colours are all grey as grey.
    if options.encoding.is_some() && pixels.bytes() == pixels.channels && pixels.channels < 3 {
        let rgba = |it: &[u8]| [it[0], it[0], it[0], it.get(1).copied().unwrap_or(255)];
        bytes = bytes.chunks(pixels.channels).flat_map(rgba).collect();
        (pixels.channels, pixels.alpha) = (4, Some(3));
    }
    let pixels = pixels.with_encoding(options.encoding)?;
    let (sample, decode) = (pixels.sample, Box::new(|| refuse!("it was read after its release")));
    let mut raster =
        Raster::new(size, sample, Whole { size, decode, decoded: Some((pixels, bytes)) });
    if options.encoding.is_some() {
        raster.mark_encoded();
    }
    Ok(raster)
}

/// The scale and the offset from its stored values to metres.
fn to_metres(tile: &Raster) -> [f64; 2] {
    [tile.scale, tile.offset].map(|it| it * tile.crs.vertical_m.unwrap_or(1.0))
}

struct Lazy {
    source: Arc<Source>,
    id: TileId,
    size: [u32; 2],
    to_metres: [f64; 2],
    tile: Option<Box<Raster>>,
}

impl Values for Lazy {
    fn read(&mut self, first_row: u32, out: &mut [f32]) -> Result<()> {
        let tile = match &mut self.tile {
            Some(tile) => tile,
            empty => match self.source.decode(self.id)? {
                tile if tile.size == self.size => empty.insert(tile.into()),
                tile => refuse!(
                    "it is {} samples wide, and others of its zoom {}",
                    tile.size[0],
                    self.size[0]
                ),
            },
        };
        tile.values.read(first_row, out)?;
        for nodata in tile.nodata.into_iter().chain(self.source.options.nodata) {
            out.iter_mut().filter(|it| **it == nodata as f32).for_each(|it| *it = f32::NAN);
        }
        let ([scale, offset], [common_scale, common_offset]) = (to_metres(tile), self.to_metres);
        rescale(out, scale / common_scale, (offset - common_offset) / common_scale);
        Ok(())
    }

    fn release(&mut self) {
        self.tile = None;
    }
}
