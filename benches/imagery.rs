//! Streamed imagery, on pictures that are generated and deleted afterwards.
//!
//! `cargo bench --bench imagery [-- open|overviews|quality|frames|hitches|fetches]`. It needs
//! GDAL's programs. `WIDTH` in the environment narrows the orthophoto of 65536 × 8192 pixels.

mod common;
#[path = "../tests/it/remote/mock.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod mock;
#[path = "../tests/it/imagery/single.rs"]
mod single;

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use common::programs::{generate, geomip, json, numbers, output, watch, write_path};
use common::table::Table;
use common::turns::Track;
use common::{Outcome, PICTURE_PX, circle, scratch};
use geomip::glam::{DVec2, UVec2};
use geomip::{Camera, Imagery, Pose, Shading, Terrain};
use single::{Single, photograph, texels_needed};

/// The side of the picture that an orthophoto repeats.
const PATCH: u32 = 2048;
const MEMORY_MIB: &str = "256";
/// A close-up's corner.
const CORNER: UVec2 = UVec2::new(5000, 3100);

fn main() -> Outcome {
    let parts: [common::Part; 6] = [
        ("open", open),
        ("overviews", overviews),
        ("quality", quality),
        ("frames", frames),
        ("hitches", hitches),
        ("fetches", fetches),
    ];
    common::run(&parts, &[])
}

fn orthophoto_size() -> UVec2 {
    UVec2::new(std::env::var("WIDTH").ok().and_then(|it| it.parse().ok()).unwrap_or(65536), 8192)
}

/// Writes `patch.bmp`, and returns a VRT that repeats it and has its overviews in the same way.
fn virtual_picture(folder: &Path, size: UVec2) -> Outcome<PathBuf> {
    let patch = image::RgbImage::from_fn(PATCH, PATCH, |x, y| photograph(UVec2::new(x, y)).into());
    patch.save(folder.join("patch.bmp"))?;
    output(Command::new("gdal_translate").args(["patch.bmp", "patch.tif"]).current_dir(folder))?;
    output(
        Command::new("gdaladdo")
            .args("-r rms patch.tif 2 4 8 16 32 64 128".split(' '))
            .current_dir(folder),
    )?;
    let name = |level: u32| format!("{level}.vrt");
    for level in 0..8u32 {
        let (own, side, count) = (size >> level, PATCH >> level, size / PATCH);
        let mut xml = format!(r#"<VRTDataset rasterXSize="{}" rasterYSize="{}">"#, own.x, own.y);
        for (band, colour) in (1..).zip(["Red", "Green", "Blue"]) {
            let file = |name: &str| {
                format!(
                    r#"<SourceFilename relativeToVRT="1">{name}</SourceFilename><SourceBand>{band}</SourceBand>"#
                )
            };
            xml += &format!(
                r#"<VRTRasterBand dataType="Byte" band="{band}"><ColorInterp>{colour}</ColorInterp>"#
            );
            for at in
                (0..count.element_product()).map(|i| UVec2::new(i % count.x, i / count.x) * side)
            {
                xml += &format!(
                    r#"<SimpleSource>{}<SrcRect xOff="0" yOff="0" xSize="{PATCH}" ySize="{PATCH}"/><DstRect xOff="{}" yOff="{}" xSize="{side}" ySize="{side}"/></SimpleSource>"#,
                    file("patch.tif"),
                    at.x,
                    at.y
                );
            }
            xml.extend(
                (1..8)
                    .filter(|_| level == 0)
                    .map(|it| format!("<Overview>{}</Overview>", file(&name(it)))),
            );
            xml += "</VRTRasterBand>";
        }
        fs::write(folder.join(name(level)), xml + "</VRTDataset>")?;
    }
    Ok(folder.join(name(0)))
}

fn translate(source: &Path, options: &str) -> Outcome<PathBuf> {
    let file = source.with_file_name("orthophoto.tif");
    let options = options
        .split(' ')
        .chain(["BIGTIFF=YES", "NUM_THREADS=ALL_CPUS"])
        .flat_map(|it| ["-co", it]);
    output(Command::new("gdal_translate").args(options).arg(source).arg(&file))?;
    Ok(file)
}

const COG: &str = "TILED=YES BLOCKXSIZE=512 BLOCKYSIZE=512 COPY_SRC_OVERVIEWS=YES";

/// Draws `a.png` on level ground of a metre a pixel, in which the imagery has its own colours.
fn render(imagery: &Path, size: UVec2, pose: Pose) -> Outcome<Command> {
    let (folder, cells) = (imagery.parent().ok_or("it has no folder")?, size / 32 + 1);
    let header =
        format!("ncols {}\nnrows {}\nxllcenter 0\nyllcenter 0\ncellsize 32\n", cells.x, cells.y);
    fs::write(folder.join("ground.asc"), header + &"0 ".repeat(cells.element_product() as usize))?;
    let mut program = geomip("render");
    program.current_dir(folder).env("XDG_CACHE_HOME", folder);
    let options = "ground.asc -o a.png --shading hillshade --sun 0,90 --antialias off --memory";
    program
        .args(options.split(' '))
        .args([MEMORY_MIB, "--pose", &pose.to_string(), "--imagery"])
        .arg(imagery);
    Ok(program)
}

/// Straight down, with so many of the picture's pixels to one of its own.
fn close_up(corner: UVec2, scale: f64) -> Pose {
    let middle = corner.as_dvec2() + PICTURE_PX.as_dvec2() / 2.0 * scale;
    let height_m = f64::from(PICTURE_PX.y) / 2.0 * 3f64.sqrt() * scale;
    Pose::new([middle.x, height_m, middle.y], [middle.x, 0.0, middle.y])
}

/// Each with its name, over a square of this side.
fn views(side: f64) -> [(&'static str, Pose); 5] {
    let corner = UVec2::splat(side as u32 / 4 + 37);
    let tilted = |height: f64, reach: f64| {
        Pose::new(
            [0.3 * side, height, 0.8 * side],
            [0.3 * side + 0.6 * reach, 0.0, 0.8 * side - 0.8 * reach],
        )
    };
    [
        ("Down, 1:1", close_up(corner, 1.0)),
        ("Down, 1:1.4", close_up(corner, 1.4)),
        ("Down, 1:2", close_up(corner, 2.0)),
        ("At 45°", tilted(500.0, 500.0)),
        ("Low", tilted(60.0, 300.0)),
    ]
}

/// Whole runs of `geomip render` on the orthophoto, near and far.
fn runs(imagery: &Path, size: UVec2, first: &str) -> Outcome {
    let table = Table::new(
        format!("{} × {}, `--memory {MEMORY_MIB}`", size.x, size.y),
        [("Start to finished picture, s", 2), ("Peak MiB", 0), ("Mean error at 1:1, shades", 2)],
    );
    let whole = close_up(UVec2::ZERO, f64::from(size.x) / f64::from(PICTURE_PX.x));
    let low = Pose::new([100.0, 300.0, 4000.0], [2000.0, 0.0, 4000.0]);
    let near = close_up(CORNER, 1.0);
    for (name, pose) in [(first, near), ("1:1", near), ("All of it", whole), ("Low, along it", low)]
    {
        let [seconds, peak] = watch(&mut render(imagery, size, pose)?)?;
        let drawn = image::open(imagery.with_file_name("a.png"))?.into_rgb8();
        let error = |(x, y, pixel): (u32, u32, &image::Rgb<u8>)| {
            f64::from(photograph((CORNER + UVec2::new(x, y)) % PATCH)[0].abs_diff(pixel[0]))
        };
        let mean = drawn.enumerate_pixels().map(error).sum::<f64>()
            / f64::from(PICTURE_PX.element_product());
        table.row(
            name,
            [seconds, peak / f64::from(1 << 20), if pose == near { mean } else { f64::NAN }],
        );
    }
    Ok(())
}

/// An orthophoto that has overviews.
fn open() -> Outcome {
    let (folder, size) = (scratch()?, orthophoto_size());
    let file = translate(
        &virtual_picture(folder.path(), size)?,
        &format!("{COG} COMPRESS=ZSTD ZSTD_LEVEL=1"),
    )?;
    runs(&file, size, "1:1, with shaders to compile")
}

/// One in strips, that has none.
fn overviews() -> Outcome {
    let (folder, size) = (scratch()?, orthophoto_size());
    let file = translate(&virtual_picture(folder.path(), size)?, "COMPRESS=NONE")?;
    runs(&file, size, "1:1, with overviews to make")
}

/// Against one mipmapped texture.
fn quality() -> Outcome {
    let (folder, size) = (scratch()?, UVec2::splat(4096));
    let file = folder.path().join("picture.bmp");
    image::RgbImage::from_fn(size.x, size.y, |x, y| photograph(UVec2::new(x, y)).into())
        .save(&file)?;
    let single = Single::new(size, size.as_dvec2(), photograph);
    let table = Table::new("From one texture, shades", [("Mean", 2), ("99th percentile", 2)]);
    for (name, pose) in views(size.x.into()) {
        output(&mut render(&file, size, pose)?)?;
        let drawn = image::open(folder.path().join("a.png"))?.into_rgba8();
        table.row(name, single.differences(&Camera::new(pose, PICTURE_PX), PICTURE_PX, &drawn));
    }
    Ok(())
}

/// Generated mountains, and imagery that is eight times as fine.
fn scene(folder: &Path) -> Outcome<[PathBuf; 2]> {
    let pack = folder.join("ground.gmip");
    output(&mut generate(1025, &pack))?;
    Ok([pack, translate(&virtual_picture(folder, UVec2::splat(8192))?, COG)?])
}

/// A flight round them, once its pages have loaded.
fn frames() -> Outcome {
    let (folder, mut track) = (scratch()?, Track::new()?);
    let [pack, file] = scene(folder.path())?;
    let (terrain, imagery) = (Terrain::open(pack)?, Imagery::open(file)?);
    let poses = Vec::from_iter(circle(&terrain, 300.0, 150)?.into_iter().take(15));
    let table = Table::new("Shading", [("Without, ms", 1), ("With, ms", 1), ("Ratio", 2)]);
    for shading in [Shading::Natural, Shading::Plain] {
        let mut renderers = [track.renderer(&terrain)?, track.renderer(&terrain)?];
        renderers.iter_mut().for_each(|it| it.settings.shading = shading);
        renderers[1].set_imagery(Some(&imagery))?;
        let costs = track.race(&mut renderers, &poses)?;
        let [bare_ms, draped_ms] = [0, 1].map(|i| costs[i].frame_ms);
        table.row(format!("{shading:?}"), [bare_ms, draped_ms, draped_ms / bare_ms]);
    }
    Ok(())
}

/// The render thread's time while pages stream in, beside that for a still camera.
fn hitches() -> Outcome {
    let folder = scratch()?;
    let ([pack, imagery], path) = (scene(folder.path())?, folder.path().join("path.csv"));
    let poses = circle(&Terrain::open(&pack)?, 300.0, 600)?;
    let table = Table::new("CPU, ms", [("Median", 2), ("95th percentile", 2), ("Worst", 2)]);
    for (name, poses) in [("A still camera", &[poses[75]; 100][..]), ("The flight", &poses[..150])]
    {
        write_path(&path, poses)?;
        let mut command = geomip("bench");
        command.arg(&pack).args(["--json", "--shading", "natural", "--path"]).arg(&path);
        let figures = json(command.arg("--imagery").arg(&imagery))?;
        table.row(name, numbers(&figures, ["cpu_ms/median", "cpu_ms/p95", "cpu_ms/max"]));
    }
    Ok(())
}

/// From a server, of a TIFF that is not compressed, so that its bytes count its texels.
fn fetches() -> Outcome {
    let (folder, size) = (scratch()?, UVec2::splat(8192));
    let source = virtual_picture(folder.path(), size)?;
    let needed = views(size.x.into()).map(|(_, pose)| {
        texels_needed(size, DVec2::from(size), &Camera::new(pose, PICTURE_PX), PICTURE_PX)
    });
    for side in [256, 512] {
        let file = translate(&source, &COG.replace("512", &side.to_string()))?;
        let bytes = fs::read(&file)?;
        let server = mock::Mock::start(folder.path(), move |request| {
            let [first, last] = request.range?.map(|at| at.min(bytes.len() - 1));
            let headers = format!(
                "Content-Range: bytes {first}-{last}/{}\nCache-Control: no-store",
                bytes.len()
            );
            Some((206, headers, bytes[first..=last].into()))
        });
        fs::write(folder.path().join("url.txt"), server.url("orthophoto.tif"))?;
        let table = Table::new(
            format!("Tiles of {side}²"),
            [
                ("Needed, M texels", 2),
                ("Fetched over needed", 2),
                ("The tiles that hold those, over needed", 2),
            ],
        );
        for ((name, pose), needed) in views(size.x.into()).into_iter().zip(&needed) {
            output(&mut render(&folder.path().join("url.txt"), size, pose)?)?;
            let fetched = server.requests().iter().map(|it| it.sent).sum::<usize>() as f64 / 3.0;
            let tiles =
                HashSet::<_>::from_iter(needed.iter().map(|(level, at)| (level, at / side)));
            let least = tiles.len() as f64 * f64::from(side * side);
            let needed = needed.len() as f64;
            table.row(name, [needed / 1e6, fetched / needed, least / needed]);
        }
    }
    Ok(())
}
