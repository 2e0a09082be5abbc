//! Masks, alpha, palettes, bands and the files that describe them.

use std::process::Command;
use std::sync::LazyLock;

use geomip::{Encoding, Imagery};
use image::ImageFormat;

use super::bounded::{assert_bounded, describe, spoiled};
use super::damaged::{SIDECARS, sound_files};
use super::gdal::{source, translate};
use super::*;
use crate::common::{geomip, json, stderr};

const SIZE: [u32; 2] = [45, 37];
const MASKED: &str = "-a_nodata none -mask mask -a_ullr 0 740 450 0";
const INTERNAL: &str = "--config GDAL_TIFF_INTERNAL_MASK YES";
const EXTERNAL: &str = "--config GDAL_TIFF_INTERNAL_MASK NO";

#[test]
fn masks_and_lerc_are_read_without_gdal_and_without_resampling() {
    let folder = Folder::new();
    let Some((source, heights)) = source(&folder, SIZE) else { return };
    let tiles = "TILED=YES BLOCKXSIZE=16 BLOCKYSIZE=16";
    let alpha = "-a_nodata none -ot UInt16 -b 1 -b mask ALPHA=YES";
    for (i, (kind, arguments)) in [
        ("tif", format!("{MASKED} {INTERNAL}")),
        ("tif", format!("{MASKED} {INTERNAL} {tiles} SPARSE_OK=YES BIGTIFF=YES COMPRESS=LERC")),
        ("tif", format!("{MASKED} -of COG BLOCKSIZE=16")),
        ("tif", format!("{MASKED} {EXTERNAL}")),
        ("bil", format!("{MASKED} {EXTERNAL} -of EHdr")),
        ("tif", format!("{alpha} INTERLEAVE=BAND {tiles} COMPRESS=LZW PREDICTOR=2")),
        ("tif", format!("{alpha} -b 1 INTERLEAVE=BAND")),
        ("tif", format!("{alpha} -b 1 INTERLEAVE=PIXEL")),
        ("tif", "-ot Int16 COMPRESS=LERC_DEFLATE BLOCKYSIZE=8".into()),
        ("tif", format!("-b 1 -b 1 -ot Float64 COMPRESS=LERC_ZSTD {tiles}")),
    ]
    .into_iter()
    .enumerate()
    {
        let path = translate(&source, &format!("{i}.{kind}"), &arguments);
        assert_reads(&path, &metres(), SIZE, &heights);
        let found = json(geomip().env("PATH", folder.path()).arg("info").arg(&path));
        assert_eq!(found["nodata_count"], 256, "{arguments}");
    }
    let path = translate(&source, "lzma.tif", &format!("{MASKED} {EXTERNAL} COMPRESS=LZMA"));
    assert_eq!(assert_reads(&path, &metres(), SIZE, &heights).spacing_m.to_array(), [10.0, 20.0]);
    let path = translate(&source, "a.jpg", &format!("{MASKED} -ot Byte -scale"));
    assert_eq!(Description::read(&[path], &metres(), &[]).unwrap().statistics.void_count, 256);
}

#[test]
fn heights_in_colours_have_voids_too() {
    let (folder, options) = (Folder::new(), ReadOptions::default().encoding(Encoding::Gsi));
    let void = |x, z| x < 3 && z < 2;
    let centimetres = |x, z| (hill(x, z) as i32 - 1100) * 101;
    let heights: Vec<_> = positions(SIZE)
        .map(|[x, z]| if void(x, z) { f32::NAN } else { centimetres(x, z) as f32 / 100.0 })
        .collect();
    let picture = |mark: [u8; 3]| {
        let picture = image::RgbImage::from_fn(SIZE[0], SIZE[1], |x, z| {
            let [_, colour @ ..] = centimetres(x, z).to_be_bytes();
            if void(x, z) { mark } else { colour }.into()
        });
        folder.file("a.png", encode(picture, ImageFormat::Png))
    };
    let found = assert_reads(&picture([128, 0, 0]), &options, SIZE, &heights);
    assert!(found.notes.iter().all(|note| !note.contains("absurd")));
    let wrong = Description::read(&[picture([0; 3])], &metres().encoding(Encoding::Mapbox), &[]);
    assert_noted(&wrong.unwrap(), "absurd");

    let band =
        |n| format!(r#"<PAMRasterBand band="{n}"><NoDataValue>7</NoDataValue></PAMRasterBand>"#);
    folder.file(
        "a.png.aux.xml",
        format!("<PAMDataset>{}</PAMDataset>", [1, 2, 3].map(band).concat()),
    );
    let path = picture([7; 3]);
    assert_reads(&path, &options, SIZE, &heights);
    if source(&folder, SIZE).is_some() {
        for arguments in ["INTERLEAVE=BAND", "COMPRESS=LZMA", "COMPRESS=LERC", "PROFILE=BASELINE"] {
            assert_reads(&translate(&path, "a.tif", arguments), &options, SIZE, &heights);
        }
    }
}

#[test]
fn what_is_said_of_another_band_is_not_the_first_ones() {
    let (folder, heights) = (Folder::new(), hills(SIZE));
    let metadata = r#"<Item name="SCALE" sample="1" role="scale">0.01</Item>"#;
    let tiff = GeoTiff { metadata, ..GeoTiff::projected(32610, [5e5, 4e6], 1.0) };
    folder.file("a.tif.aux.xml", r#"<PAMRasterBand band="2"><Offset>5</Offset></PAMRasterBand>"#);
    assert_reads(&folder.file("a.tif", tiff.bytes(SIZE, &heights)), &metres(), SIZE, &heights);
}

#[test]
fn heights_under_a_ramp_are_the_stored_values() {
    let folder = Folder::new();
    let values: Vec<_> = hills(SIZE).iter().map(|height| (height / 8.0) as u8).collect();
    let heights: Vec<_> = values.iter().map(|&value| f32::from(value)).collect();
    let png = |colour: fn(u8) -> [u8; 3]| {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, SIZE[0], SIZE[1]);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette((0..=255).flat_map(colour).collect::<Vec<_>>());
        encoder.write_header().unwrap().write_image_data(&values).unwrap();
        folder.file("a.png", bytes)
    };
    assert_refused(&png(|i| [i.wrapping_mul(97), i, 0]), &metres(), "colour picture");
    let path = png(|i| [i / 2, 128, 255 - i]);
    assert_noted(&assert_reads(&path, &metres(), SIZE, &heights), "palette");
    if source(&folder, SIZE).is_some() {
        assert_noted(
            &assert_reads(&translate(&path, "a.tif", ""), &metres(), SIZE, &heights),
            "palette",
        );
    }
}

const R_HEADER: &str = "[general]\n[georeference]\nnrows=37\nncols=45\nxmin=5e5\nymin=4e6\n\
    xmax=500450\nymax=4000740\nprojection=+proj=utm +zone=10 +datum=WGS84\n[data]\n\
    datatype=INT2S\nbyteorder=big\nnbands=1\nnodatavalue=-32768\n";

#[test]
fn headers_and_world_files_are_found_and_read_as_they_come() {
    let (folder, mut heights) = (Folder::new(), hills(SIZE));
    let png = folder.file("c.png", png16(SIZE, &heights));
    for world in [
        "10\n0\n0\n-20\n500\n600\n0\n",
        "Made by 3D tools\r\n10 ; x 1\r\n0\r\n0\r\n-20\r\n500\r\n600\r\nEPSG 2056\r\n",
    ] {
        folder.file("c.pgw", world);
        assert_eq!(
            assert_reads(&png, &metres(), SIZE, &heights).spacing_m.to_array(),
            [10.0, 20.0]
        );
    }
    heights[3] = f32::NAN;
    let files = [
        folder.file("a.grd", R_HEADER),
        folder.file("a.gri", hgt(&heights)),
        folder.file("b.bil", hgt(&heights)),
        folder.file(
            "b.bil.hdr",
            "byteorder M\nnrows 37\nncols 45\nnodata -32768\nxdim 10\nydim 20\n",
        ),
    ];
    for path in files {
        assert_eq!(
            assert_reads(&path, &metres(), SIZE, &heights).spacing_m.to_array(),
            [10.0, 20.0]
        );
    }
}

#[test]
fn spoiled_headers_are_read_or_refused() {
    assert_bounded("a.grd", spoiled(R_HEADER.into()), |path| {
        std::fs::write(path.with_extension("gri"), hgt(&hills(SIZE))).unwrap();
        describe(path)
    });
}

#[test]
fn spoiled_grids_and_sidecars_take_no_more_memory_than_they_could_fill() {
    static FILES: LazyLock<Vec<(&str, Vec<u8>)>> = LazyLock::new(sound_files);
    let ours = ["plain.tif", "lzw.tif", "packbits.tif", "grid.asc", "samples.raw", "generated.png"];
    for (name, bytes) in FILES.iter().filter(|file| ours.contains(&file.0)).cloned() {
        assert_bounded(name, spoiled(bytes), describe);
    }
    // The spoiled file is named `FILE@SIDECAR`.
    let read = |path: &Path| {
        let name = path.file_name().unwrap().to_str().unwrap();
        let (opened, sidecar) = name.split_once('@').unwrap();
        std::fs::copy(path, path.with_file_name(sidecar)).unwrap();
        let file = path.with_file_name(opened);
        if !file.exists() {
            let bytes = &FILES.iter().find(|file| file.0 == opened).unwrap().1;
            std::fs::write(&file, bytes).unwrap();
        }
        describe(&file).map_err(|mut error| {
            assert!(error.name.contains(opened), "{error}");
            error.name = name.into();
            error
        })
    };
    let mask = GeoTiff::default().bytes([21; 2], &[1.0; 441]);
    let texts = SIDECARS.into_iter().filter(|sidecar| !sidecar.1.ends_with("prj"));
    let sidecars = texts.map(|(opened, name, text)| (opened, name, text.into()));
    for (opened, name, bytes) in sidecars.chain([("grid.asc", "grid.asc.msk", mask)]) {
        assert_bounded(&format!("{opened}@{name}"), spoiled(bytes), read);
    }
}

#[test]
fn spoiled_tiffs_are_read_or_refused_as_heights_and_as_imagery() {
    let folder = Folder::new();
    let Some((source, _)) = source(&folder, [20, 18]) else { return };
    let bytes = |arguments: &str| std::fs::read(translate(&source, "a.tif", arguments)).unwrap();
    let colours = "-b 1 -b 1 -b 1 -b mask -a_nodata none";
    for arguments in [
        format!("{MASKED} {INTERNAL} COMPRESS=LERC -a_srs ESRI:102003"),
        format!("{colours} -ot Int16 INTERLEAVE=BAND COMPRESS=LZW -a_scale 2"),
    ] {
        assert_bounded("a.tif", spoiled(bytes(&arguments)), describe);
    }
    for arguments in [
        format!("{colours} -ot Byte -scale COMPRESS=JPEG"),
        format!("{colours} -ot UInt16 INTERLEAVE=BAND COMPRESS=DEFLATE"),
    ] {
        assert_bounded("a.tif", spoiled(bytes(&arguments)), |path| Imagery::open(path).map(drop));
    }
}

#[test]
fn an_overview_with_other_bands_is_passed_over_and_one_with_no_strips_is_refused() {
    let folder = Folder::new();
    let Some((source, _)) = source(&folder, [64, 64]) else { return };
    let colours = "-b 1 -b 1 -b 1 -ot Byte -scale -a_nodata none INTERLEAVE=BAND";
    translate(&source, "a.tif", colours);
    let pack = |status| {
        let mut pack = geomip();
        pack.current_dir(folder.path()).env("XDG_CACHE_HOME", folder.path());
        let said =
            stderr(pack.args("pack source.tif --imagery a.tif -o a.gmip".split(' ')), status);
        (std::fs::read(folder.path().join("a.gmip")).unwrap(), said)
    };
    let (alone, _) = pack(0);
    let stale = translate(&source, "a.tif.ovr", "-of GTiff -outsize 32 32");
    assert!(pack(0).0 == alone);

    std::fs::remove_file(stale).unwrap();
    let gdal =
        Command::new("gdaladdo").current_dir(folder.path()).args(["-q", "a.tif", "2"]).status();
    assert!(gdal.unwrap().success());
    let mut bytes = std::fs::read(folder.path().join("a.tif")).unwrap();
    // The overview's entry of TileOffsets, three longs, becomes one of an unknown tag.
    let entry = bytes.windows(8).rposition(|it| it == [0x44, 1, 4, 0, 3, 0, 0, 0]).unwrap();
    bytes[entry + 1] = 0xf0;
    folder.file("a.tif", bytes);
    assert!(pack(1).1.contains("a.tif: its header is damaged"));
}
