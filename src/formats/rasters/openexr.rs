//! OpenEXR, of which one channel is read: Y, else R, else Z, else the first that is not alpha.

use std::path::Path;

use exr::meta::MetaData;
use exr::prelude::{ReadChannels, ReadLayers, ReadSpecificChannel};

use crate::formats::decode::pixels::{Pixels, Sample};
use crate::formats::decode::raster::{Decoded, Raster, Whole, check_size};
use crate::formats::sidecars::crs;
use crate::geo::Crs;
use crate::io::fault::{Fault, Result, refuse};

/// The most pixels that a byte holds: lossy DWA of a constant picture stays below it.
const MAX_PIXELS_PER_BYTE: u64 = 1 << 14;

impl From<exr::error::Error> for Fault {
    fn from(error: exr::error::Error) -> Self {
        match error {
            exr::error::Error::NotSupported(what) => Self::Bad(format!(
                "this kind of EXR is not supported ({what}); save it with ZIP or PIZ"
            )),
            error => Self::damaged("EXR", error),
        }
    }
}

pub(crate) fn open(path: &Path) -> Result<Raster> {
    let meta = MetaData::read_from_file(path, false)?;
    let Some(header) = meta.headers.first() else { refuse!("it holds no picture") };
    let size = check_size([header.layer_size.0 as u64, header.layer_size.1 as u64])?;
    Whole::check(size, 4)?;
    let ([width, height], file_bytes) = (size, path.metadata()?.len());
    // Each chunk has an offset of 8 bytes, and a header of at least as many.
    if (header.chunk_count as u64 * 16)
        .max(u64::from(width) * u64::from(height) / MAX_PIXELS_PER_BYTE)
        > file_bytes
    {
        refuse!(
            "its header claims {width}×{height} pixels, more than its {file_bytes} bytes hold: \
             the file is cut off or damaged"
        );
    }

    let names: Vec<_> =
        header.channels.list.iter().map(|channel| channel.name.to_string()).collect();
    let rank = |name: &&String| match name.rsplit('.').next().unwrap_or(name) {
        "Y" => 0,
        "R" => 1,
        "Z" => 2,
        "A" => 4,
        _ => 3,
    };
    let Some(channel) = names.iter().min_by_key(rank).cloned() else {
        refuse!("it has no channel")
    };
    let note = (names.len() > 1).then(|| {
        format!("read channel {channel} of {} as heights", names.join(", ").escape_debug())
    });
    let owned = path.to_owned();
    let decode = Box::new(move || decode(&owned, &channel));
    Ok(Raster {
        picture: true,
        placement: crs::world_file(path)?,
        crs: Crs::beside(path),
        notes: note.into_iter().collect(),
        ..Raster::new(size, Sample::F32, Whole { size, decode, decoded: None })
    })
}

fn decode(path: &Path, channel: &str) -> Result<Decoded> {
    let Some(channel) = exr::meta::attribute::Text::new_or_none(channel) else {
        refuse!("the EXR is damaged: a channel's name is not Latin-1");
    };
    let picture = exr::prelude::read()
        .no_deep_data()
        .largest_resolution_level()
        .specific_channels()
        .required(channel)
        .collect_pixels(
            |size, _| (size.0, vec![0u8; size.area() * 4]),
            |(width, bytes), at, (value,): (f32,)| {
                bytes[(at.1 * *width + at.0) * 4..][..4].copy_from_slice(&value.to_ne_bytes());
            },
        )
        .first_valid_layer()
        .all_attributes()
        .non_parallel()
        .from_file(path)?;
    Ok((Pixels::plain(Sample::F32), picture.layer_data.channel_data.pixels.1))
}
