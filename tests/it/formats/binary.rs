//! The binary formats.

use geomip::{Encoding, Terrain};
use image::ImageFormat;
use tiff::encoder::DeflateLevel;

use super::*;

const SIZE: [u32; 2] = [37, 23];

#[test]
fn a_tiff_reads_the_same_in_bands_and_whole_with_each_codec() {
    // Wide enough for several bands, which end inside strips.
    let (folder, size) = (Folder::new(), [4100, 300]);
    let heights = hills(size);
    let deflate = Compression::Deflate(DeflateLevel::Fast);
    for compression in [Compression::Uncompressed, Compression::Lzw, deflate, Compression::Packbits]
    {
        let tiff = GeoTiff { compression, ..GeoTiff::projected(32610, [5e5, 4e6], 30.0) };
        let path = folder.file("A.TIF", tiff.bytes(size, &heights));
        let banded = assert_reads(&path, &ReadOptions::default(), size, &heights);
        assert_eq!(Terrain::open(&path).unwrap().statistics(), banded.statistics);
    }
}

#[test]
fn south_up_and_mirrored_rasters_come_out_north_up() {
    let (folder, size) = (Folder::new(), [4100, 259]);
    for (mirrored, south_up) in [(false, true), (true, false), (true, true)] {
        let turn = |at: u32, side: u32, turned| if turned { side - 1 - at } else { at };
        let stored = positions(size)
            .map(|[x, z]| hill(turn(x, size[0], mirrored), turn(z, size[1], south_up)));
        let corner = [if mirrored { 4100.0 } else { 0.0 }, if south_up { 0.0 } else { 259.0 }];
        let step = [if mirrored { -1.0 } else { 1.0 }, if south_up { 1.0 } else { -1.0 }];
        let tiff = GeoTiff {
            step,
            compression: Compression::Lzw,
            ..GeoTiff::projected(32610, corner, 1.0)
        };
        let path = folder.file("a.tif", tiff.bytes(size, &stored.collect::<Vec<_>>()));
        let georef = assert_reads(&path, &metres(), size, &hills(size)).georef.unwrap();
        assert_eq!((georef.origin.to_array(), georef.step.to_array()), ([0.5, 258.5], [1.0, -1.0]));
    }
}

#[test]
fn srtm_tiles_are_placed_by_name_in_any_wrapping() {
    let (folder, size) = (Folder::new(), [121, 121]);
    let mut heights = hills(size);
    heights[300] = f32::NAN;
    let tile = hgt(&heights);
    let (front, back) = tile.split_at(1000);
    for (name, bytes) in [
        ("S46W066.hgt", tile.clone()),
        ("s46_w066_v3.HGT", tile.clone()),
        ("S46W066.hgt.gz", gzip(&tile)),
        ("members/S46W066.hgt.gz", [gzip(front), gzip(back)].concat()),
        ("download.ZIP", zip(&[("readme.txt", b"1 2 3"), ("F20/S46W066.hgt", &tile)])),
    ] {
        let found =
            assert_reads(&folder.file(name, bytes), &ReadOptions::default(), size, &heights);
        assert_eq!(found.georef.unwrap().origin.to_array(), [-66.0, -45.0], "{name}");
        assert!(found.notes.is_empty(), "{:?}", found.notes);
    }
    assert_noted(&assert_reads(&folder.file("a.hgt", tile), &metres(), size, &heights), "equator");
}

#[test]
fn other_formats_are_read_from_archives_too() {
    let (folder, heights) = (Folder::new(), hills(SIZE));
    let grid = ascii_grid(SIZE, &heights);
    assert_reads(&folder.file("a.asc.gz", gzip(grid.as_bytes())), &metres(), SIZE, &heights);
    let header = b"NROWS 23\nNCOLS 37\nNBITS 16\nBYTEORDER M\nXDIM 3\nYDIM 3\n";
    let archive = zip(&[("d/a.bil", &hgt(&heights)), ("d/a.hdr", header), ("../out.tif", b"")]);
    assert_reads(&folder.file("a.zip", archive), &metres(), SIZE, &heights);
}

#[test]
fn raw_files_give_away_their_size_type_and_byte_order() {
    let (folder, size) = (Folder::new(), [66, 66]);
    let above = hills(size);
    let around_zero: Vec<_> = above.iter().map(|height| height - 1000.0).collect();
    let shades: Vec<_> = above.iter().map(|height| (height / 8.0).round()).collect();
    let each = |heights: &[f32], bytes: fn(f32) -> Vec<u8>| {
        heights.iter().flat_map(|&h| bytes(h)).collect()
    };
    let cases: [(_, _, &[f32], Vec<u8>); 7] = [
        ("a.r16", "u16le", &above, each(&above, |h| (h as u16).to_le_bytes().into())),
        ("a.RAW", "u16be", &above, each(&above, |h| (h as u16).to_be_bytes().into())),
        ("a.raw", "i16le", &around_zero, each(&around_zero, |h| (h as i16).to_le_bytes().into())),
        ("a.raw", "i16be", &around_zero, hgt(&around_zero)),
        ("a.raw", "f32le", &above, each(&above, |h| h.to_le_bytes().into())),
        ("a.r32", "f32be", &above, each(&above, |h| h.to_be_bytes().into())),
        ("a.raw", "u8", &shades, each(&shades, |h| vec![h as u8])),
    ];
    for (name, kind, heights, bytes) in cases {
        let found = assert_reads(&folder.file(name, &bytes), &metres(), size, heights);
        assert_noted(&found, &format!("66×66 samples of {kind}"));
        if kind.contains("16") {
            assert_refused(&folder.file(name, &bytes[..bytes.len() / 2]), &metres(), "cut off");
        }
        let layout = format!("132x33:{kind}").parse().unwrap();
        assert_reads(&folder.file("a.data", bytes), &metres().raw(layout), [132, 33], heights);
    }
    let oblong = folder.file("b.raw", hgt(&hills(SIZE)));
    assert_refused(&oblong, &metres(), "--raw");
    assert_reads(&oblong, &metres().raw("37x23".parse().unwrap()), SIZE, &hills(SIZE));
    assert_refused(&oblong, &metres().raw("37x24".parse().unwrap()), "make 1776");
}

#[test]
fn the_first_band_of_a_bil_is_found_in_each_layout() {
    let (folder, heights) = (Folder::new(), hills(SIZE));
    let band = hgt(&heights);
    for (layout, run) in [("BIL", 2 * 37), ("BIP", 2), ("BSQ", band.len())] {
        let bands = band.chunks(run).flat_map(|run| [run.to_vec(), vec![7; run.len()]].concat());
        let header = "nrows 23\nncols 37\nnbands 2\nnbits 16\nskipbytes 8\nulxmap 100\nulymap 900\nxdim 3\nydim 4";
        let header = folder.file("A.HDR", format!("{header}\nlayout {layout}"));
        folder.file("A.BIL", [0; 8].into_iter().chain(bands).collect::<Vec<_>>());
        let found = assert_reads(&header, &ReadOptions::default(), SIZE, &heights);
        assert_eq!(found.spacing_m.to_array(), [3.0, 4.0]);
        assert_eq!(found.georef.unwrap().origin.to_array(), [100.0, 900.0]);
    }
}

#[test]
fn pictures_keep_their_stored_values() {
    let (folder, heights) = (Folder::new(), hills(SIZE));
    assert_reads(&folder.file("a.PNG", png16(SIZE, &heights)), &metres(), SIZE, &heights);
    assert_reads(&folder.file("a.exr", exr(SIZE, &heights)), &metres(), SIZE, &heights);
    let pgm = [b"P5\n# 12 bits\n37 23\n4095\n".to_vec(), hgt(&heights)].concat();
    assert_reads(&folder.file("a.pgm", pgm), &metres(), SIZE, &heights);

    let shades: Vec<_> = heights.iter().map(|height| (height / 8.0).floor()).collect();
    let grey = image::RgbImage::from_fn(37, 23, |x, z| [(hill(x, z) / 8.0) as u8; 3].into());
    for (name, format) in
        [("b.png", ImageFormat::Png), ("b.bmp", ImageFormat::Bmp), ("b.webp", ImageFormat::WebP)]
    {
        assert_reads(&folder.file(name, encode(grey.clone(), format)), &metres(), SIZE, &shades);
    }
}

#[test]
fn colours_are_heights_only_with_an_encoding() {
    let (folder, size) = (Folder::new(), [16, 16]);
    let mut heights = hills(size);
    heights[0] = f32::NAN;
    for (encoding, steps_per_m, zero_m) in
        [(Encoding::Mapbox, 10.0, 1e4), (Encoding::Terrarium, 256.0, 32768.0)]
    {
        let picture = image::RgbaImage::from_fn(16, 16, |x, z| {
            let [_, red, green, blue] =
                (((hill(x, z) + zero_m) * steps_per_m) as u32).to_be_bytes();
            [red, green, blue, if x + z == 0 { 0 } else { 255 }].into()
        });
        let path = folder.file("12/2048/2048.png", encode(picture, ImageFormat::Png));
        assert_refused(&path, &metres(), "--encoding");
        assert_refused(&path, &metres(), "--imagery");
        let found = assert_reads(&path, &ReadOptions::default().encoding(encoding), size, &heights);
        // The tile touches the equator.
        assert!((found.spacing_m.x - 40_075_017.0 / 4096.0 / 16.0).abs() < 0.01);
    }
    let grey = folder.file("grey.png", png16(size, &heights));
    assert_refused(&grey, &metres().encoding(Encoding::Mapbox), "red, green and blue");
}
