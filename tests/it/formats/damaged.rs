//! Files that are empty, cut off, mislabelled or mutated.

use image::ImageFormat;
use tiff::encoder::DeflateLevel;

use super::*;
use crate::common::{geomip, stderr};

const SIZE: [u32; 2] = [21, 21];

/// Mutations of each file.
const ROUNDS: usize = 200;

/// With the chunks that hold its scale.
fn generated_png() -> Vec<u8> {
    static BYTES: std::sync::LazyLock<Vec<u8>> = std::sync::LazyLock::new(|| {
        let folder = Folder::new();
        let path = folder.path().join("a.png");
        geomip::Procedural::new(21, 1).unwrap().save(&path, drop).unwrap();
        std::fs::read(path).unwrap()
    });
    BYTES.clone()
}

/// A sound file of each kind.
pub(super) fn sound_files() -> Vec<(&'static str, Vec<u8>)> {
    let heights = hills(SIZE);
    let tiff = |compression| {
        let metadata = r#"<Item role="scale">2</Item>"#;
        let tags = GeoTiff::projected(2927, [5e5, 4e6], 30.0);
        GeoTiff { compression, metadata, nodata: "-9999", ..tags }.bytes(SIZE, &heights)
    };
    let grey = image::GrayImage::from_fn(21, 21, |x, z| [(hill(x, z) / 8.0) as u8].into());
    let grid = ascii_grid(SIZE, &heights);
    vec![
        ("plain.tif", tiff(Compression::Uncompressed)),
        ("lzw.tif", tiff(Compression::Lzw)),
        ("deflate.tif", tiff(Compression::Deflate(DeflateLevel::Fast))),
        ("packbits.tif", tiff(Compression::Packbits)),
        ("N45E006.hgt", hgt(&heights)),
        ("N45E006.hgt.gz", gzip(&hgt(&heights))),
        ("N45E006.hgt.zip", zip(&[("N45E006.hgt", &hgt(&heights))])),
        ("grid.asc.gz", gzip(grid.as_bytes())),
        (
            "matrix.csv",
            grid.split_inclusive('\n').skip(6).collect::<String>().replace(' ', ",").into(),
        ),
        ("grid.asc", grid.into()),
        ("points.xyz", format!("x y z\n{}", xyz(SIZE, &heights)).into()),
        ("samples.raw", hgt(&heights)),
        ("band.bil", hgt(&heights)),
        ("shades.png", png16(SIZE, &heights)),
        ("generated.png", generated_png()),
        ("shades.pgm", [b"P5 21 21 65535\n".to_vec(), hgt(&heights)].concat()),
        ("shades.bmp", encode(grey.clone(), ImageFormat::Bmp)),
        ("shades.webp", encode(grey.clone(), ImageFormat::WebP)),
        ("shades.jpg", encode(grey, ImageFormat::Jpeg)),
        ("floats.exr", exr(SIZE, &heights)),
    ]
}

/// Each sidecar, after the file that it belongs to.
pub(super) const SIDECARS: [(&str, &str, &str); 5] = [
    (
        "band.bil",
        "band.hdr",
        "BYTEORDER M\nLAYOUT BIL\nNROWS 21\nNCOLS 21\nNBANDS 1\nNBITS 16\nSKIPBYTES 0\nTOTALROWBYTES 42\nXDIM 3\nYDIM 3\n",
    ),
    (
        "band.bil",
        "band.prj",
        r#"PROJCS["P",GEOGCS["G",SPHEROID["S",6378137,298],UNIT["D",0.017]],UNIT["F",0.3],AUTHORITY["EPSG","1"]]"#,
    ),
    ("grid.asc", "grid.prj", "Projection UTM\nZunits FEET\nUnits 3.28\n"),
    ("shades.png", "shades.pgw", "10\n0\n0\n-10\n500\n600\n"),
    (
        "shades.pgm",
        "shades.pgm.aux.xml",
        r#"<SRS>GEOGCS["G"]</SRS><GeoTransform>6, 0.01, 0, 45, 0, -0.01</GeoTransform><Scale>2</Scale>"#,
    ),
];

fn folder_with_sidecars() -> Folder {
    let folder = Folder::new();
    SIDECARS.iter().for_each(|(_, name, text)| drop(folder.file(name, text)));
    folder
}

#[test]
fn a_file_that_is_cut_off_is_refused() {
    let folder = folder_with_sidecars();
    for (name, bytes) in sound_files() {
        Description::read(&[folder.file(name, &bytes)], &metres(), &[]).unwrap();
        assert_refused(&folder.file(name, []), &metres(), "empty");
        for length in [bytes.len() / 2 + 2, bytes.len() - 20] {
            assert_refused(&folder.file(name, &bytes[..length]), &metres(), "cut off");
        }
        assert_refused(&folder.file(name, &bytes[..3]), &metres(), "");
    }
}

#[test]
fn a_damaged_stream_fails_its_checksum() {
    let folder = Folder::new();
    for (name, mut bytes) in sound_files() {
        if ["deflate.tif", "N45E006.hgt.gz", "N45E006.hgt.zip"].contains(&name) {
            bytes[300] ^= 1;
            assert_refused(&folder.file(name, bytes), &metres(), "");
        }
    }
}

#[test]
fn a_header_that_claims_too_much_is_refused() {
    let folder = Folder::new();
    let sound = |name| sound_files().into_iter().find(|file| file.0 == name).unwrap().1;
    let mut png = sound("shades.png");
    png[16..24].copy_from_slice(&[30_000u32.to_be_bytes(); 2].concat());
    let checksum = crc32fast::hash(&png[12..29]);
    png[29..33].copy_from_slice(&checksum.to_be_bytes());
    let mut bmp = sound("shades.bmp");
    bmp[18..26].copy_from_slice(&[30_000u32.to_le_bytes(); 2].concat());
    let mut tiff = sound("deflate.tif");
    // The entry of the width: tag 256, one long.
    let width = tiff.windows(8).position(|entry| entry == [0, 1, 4, 0, 1, 0, 0, 0]).unwrap() + 8;
    tiff[width..width + 4].copy_from_slice(&500_000u32.to_le_bytes());
    folder.file("a.hdr", "ncols 90000\nnrows 90000\ncellsize 1");
    for (name, bytes) in [
        ("a.png", png),
        ("a.bmp", bmp),
        ("a.tif", tiff),
        ("a.pgm", b"P5 30000 30000 255\n1234".into()),
        ("a.flt", vec![0; 400]),
        ("a.asc", b"ncols 90000\nnrows 90000\ncellsize 1\n1 2 3".into()),
        ("b.asc", b"ncols 9999999999\nnrows 9999999999\ncellsize 1\n1 2 3".into()),
    ] {
        assert_refused(&folder.file(name, bytes), &metres(), "header claims");
    }
}

#[test]
fn a_mislabelled_or_missing_file_ends_the_program_with_its_name_and_the_cause() {
    let folder = Folder::new();
    let png = png16(SIZE, &hills(SIZE));
    for (path, cause) in [
        (folder.file("a.tif", &png), "is a PNG"),
        (folder.file("N45E006.hgt", &png), "is a PNG"),
        (folder.file("a.png", "Some words"), "mislabelled"),
        (folder.file("a.asc", hgt(&[1.0, 300.0, 257.0, 258.0])), "not a text"),
        (folder.file("a.zip", "<!DOCTYPE html><html>Log in</html>"), "web page"),
        (folder.file("b.tif", "version https://git-lfs.github.com/spec/v1\n"), "Git LFS"),
        (folder.file("a.bil", [1, 2]), "a.hdr is missing"),
        (folder.path().join("absent.tif"), "no such file"),
    ] {
        let message = stderr(geomip().arg("info").arg(&path), 1);
        assert!(message.contains(path.to_str().unwrap()) && message.contains(cause), "{message}");
    }
}

pub(super) fn mutate(sound: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let words =
        ["-", "0", "99999999999999999999", "1e308", "nan", ",", "\n", "\"", "[", "]", "é", " "];
    let mut bytes = sound.to_vec();
    for _ in 0..random.usize(1..4) {
        // Headers lie at either end.
        let near = random.usize(..bytes.len().min(250));
        let at = [near, bytes.len() - 1 - near, random.usize(..bytes.len())][random.usize(..3)];
        match random.u8(..8) {
            0 => bytes.truncate(at + 1),
            1 if at > 0 => drop(bytes.remove(at)),
            2 | 3 => drop(bytes.splice(at..at, random.choice(words).unwrap().bytes())),
            4 => bytes[at] = random.choice([0, 1, 0x7f, 0x80, 0xff]).unwrap(),
            5 => bytes[at] ^= 1 << random.u8(..8),
            _ => bytes[at] = random.u8(..),
        }
    }
    bytes
}

#[test]
fn mutated_camera_paths_are_read_or_refused_by_name() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(6));
    let sound = b"n;eye x;eye y;eye z;target x;target y;target z\n1;1,5;2;3;4;5;6\n2;0;9;0;1;1;1\n";
    let read = (0..5 * ROUNDS).filter(|_| {
        let outcome = geomip::Pose::read_path(folder.file("path.csv", mutate(sound, &mut random)));
        match &outcome {
            Ok(poses) => {
                poses.iter().for_each(|pose| assert!((pose.eye - pose.target).is_finite()))
            }
            Err(error) => assert!(error.name.ends_with("path.csv"), "{error}"),
        }
        outcome.is_ok()
    });
    let read = read.count();
    assert!((10..4 * ROUNDS).contains(&read), "{read}");
}

#[test]
fn mutated_files_are_read_or_refused_by_name() {
    let (folder, mut random) = (folder_with_sidecars(), fastrand::Rng::with_seed(5));
    let files = sound_files();
    files.iter().for_each(|(name, bytes)| drop(folder.file(name, bytes)));
    let sidecars = SIDECARS.map(|(opened, name, text)| (opened, name, text.as_bytes()));
    let mut outcomes = [0; 2];
    for (opened, name, sound) in
        files.iter().map(|(name, bytes)| (*name, *name, &bytes[..])).chain(sidecars)
    {
        for _ in 0..ROUNDS {
            folder.file(name, mutate(sound, &mut random));
            let outcome =
                Description::read(&[folder.path().join(opened)], &ReadOptions::default(), &[]);
            match &outcome {
                Ok(found) => assert!(
                    found.statistics.mean_m.is_finite() && found.spacing_m.is_finite(),
                    "{name}"
                ),
                Err(error) => assert!(error.name.contains(opened), "{error}"),
            }
            outcomes[usize::from(outcome.is_ok())] += 1;
        }
        folder.file(name, sound);
    }
    assert!(outcomes.iter().all(|&count| count > 500), "{outcomes:?}");
}
