//! Packing mosaics of many generated GeoTIFFs, with 256 open files allowed.
//!
//! `cargo bench --bench mosaic [-- block]`. `-- small` has small tiles, whose cost is mostly that of
//! their number, and `-- scattered` tiles so far apart that the pack is sparse. It needs `prlimit`,
//! and so Linux.

mod common;

use std::fs::File;
use std::io::BufWriter;
use std::path::Path;
use std::process::Command;

use common::programs::watch;
use common::table::Table;
use common::{Outcome, scratch};
use tiff::encoder::{TiffEncoder, colortype};
use tiff::tags::Tag;

/// Columns and rows of tiles: 200, and ten times as many.
const MOSAICS: [[u32; 2]; 2] = [[20, 10], [50, 40]];
const SPACING_M: f64 = 2.0;

fn main() -> Outcome {
    common::run(
        &[("block", || mosaics(256, 1))],
        &[("small", || mosaics(32, 1)), ("scattered", || mosaics(128, 11))],
    )
}

/// Tiles of `side` samples, one in every `stride` along each axis.
fn mosaics(side: u32, stride: u32) -> Outcome {
    let table = Table::new(
        format!("Tiles of {side}²"),
        [("Seconds", 2), ("Times the first", 1), ("Peak MiB", 0), ("Pack, MiB", 0)],
    );
    let mut first_s = None;
    for [across, down] in MOSAICS {
        let folder = scratch()?;
        for (x, y) in (0..down).flat_map(|y| (0..across).map(move |x| (x, y))) {
            let corner = [x, y].map(|it| it * stride * side);
            write_tile(&folder.path().join(format!("dem_{x}_{y}.tif")), corner, side)?;
        }
        let pack = folder.path().join("all.gmip");
        let mut command = Command::new("prlimit");
        command.args(["--nofile=256", env!("CARGO_BIN_EXE_geomip"), "pack"]);
        let [seconds, peak] = watch(command.arg(folder.path()).arg("-o").arg(&pack))?;
        let [peak_mib, pack_mib] =
            [peak, pack.metadata()?.len() as f64].map(|it| it / f64::from(1 << 20));
        table.row(
            across * down,
            [seconds, seconds / *first_s.get_or_insert(seconds), peak_mib, pack_mib],
        );
    }
    Ok(())
}

/// Rough hills in whole metres, in UTM, from this column and row of the mosaic on.
fn write_tile(path: &Path, [left, top]: [u32; 2], side: u32) -> Outcome {
    let mut random = fastrand::Rng::with_seed(u64::from(left) << 32 | u64::from(top));
    let height = |i: u32| {
        let [x, y] = [left + i % side, top + i / side].map(|it| it as f32);
        (1500.0 + 400.0 * (x / 700.0).sin() * (y / 500.0).cos() + 3.0 * random.f32()) as i16
    };
    let mut encoder = TiffEncoder::new(BufWriter::new(File::create(path)?))?;
    let mut image = encoder.new_image::<colortype::GrayI16>(side, side)?;
    let [x, y] =
        [400_000.0 + f64::from(left) * SPACING_M, 5_100_000.0 - f64::from(top) * SPACING_M];
    let tags = image.encoder();
    tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, x, y, 0.0][..])?;
    tags.write_tag(Tag::ModelPixelScaleTag, &[SPACING_M, SPACING_M, 0.0][..])?;
    tags.write_tag(
        Tag::GeoKeyDirectoryTag,
        &[1u16, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 32632][..],
    )?;
    Ok(image.write_data(&Vec::from_iter((0..side * side).map(height)))?)
}
