//! Reading elevation files: real ones, and ones made here whose every height is known.

mod binary;
mod bounded;
mod bounds;
mod damaged;
mod folders;
mod gdal;
mod lidar;
mod manifest;
mod masks;
mod mosaic;
mod scale;
mod systems;
mod tables;
mod text;

use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

use geomip::{Description, ReadOptions};
use tiff::encoder::{Compression, TiffEncoder, colortype};
use tiff::tags::Tag;

/// Files in a temporary folder, whose name has a space and an accent.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::Builder::new().prefix("Höhen é ").tempdir().unwrap())
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn file(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, bytes).unwrap();
        path
    }
}

/// Whole metres with no symmetry, so that a flip or a shift shows.
fn hill(column: u32, row: u32) -> f32 {
    let (x, z) = (column as f32, row as f32);
    (900.0 + 300.0 * (x * 0.11).sin() + 200.0 * (z * 0.07).cos() + 0.5 * x + z).round()
}

fn positions([width, height]: [u32; 2]) -> impl Iterator<Item = [u32; 2]> {
    (0..height).flat_map(move |row| (0..width).map(move |column| [column, row]))
}

fn hills(size: [u32; 2]) -> Vec<f32> {
    positions(size).map(|[column, row]| hill(column, row)).collect()
}

/// The part of the hills that starts at this sample.
fn part([left, top]: [u32; 2], size: [u32; 2]) -> Vec<f32> {
    positions(size).map(|[column, row]| hill(left + column, top + row)).collect()
}

fn metres() -> ReadOptions {
    ReadOptions::default().height_scale(1.0)
}

/// Checks the size and every height, of which NaN is a void.
#[track_caller]
fn assert_reads(
    path: &Path,
    options: &ReadOptions,
    size: [u32; 2],
    heights: &[f32],
) -> Description {
    let all: Vec<_> = positions(size).collect();
    let found = Description::read(&[path], options, &all).unwrap();
    assert_eq!([found.width, found.height], size, "{path:?}");
    assert_eq!(heights.len(), all.len());
    for ((at, found), &expected) in all.iter().zip(&found.samples_m).zip(heights) {
        let close = found.map_or(expected.is_nan(), |found| (found - expected).abs() < 1e-3);
        assert!(close, "{path:?} at {at:?}: {found:?}, not {expected}");
    }
    found
}

#[track_caller]
fn assert_refused(path: &Path, options: &ReadOptions, cause: &str) {
    let error = Description::read(&[path], options, &[]).unwrap_err();
    assert!(error.name.contains(path.to_str().unwrap()), "{error}");
    assert!(error.cause.contains(cause), "{error}: expected {cause:?}");
}

#[track_caller]
fn assert_noted(found: &Description, words: &str) {
    assert!(found.notes.iter().any(|note| note.contains(words)), "{:?}", found.notes);
}

/// The tags of a float GeoTIFF. It has no georeferencing if `step` is zero.
#[derive(Default, Clone)]
struct GeoTiff {
    /// The outer corner of the first pixel.
    corner: [f64; 2],
    step: [f64; 2],
    keys: Vec<(u16, u16)>,
    nodata: &'static str,
    metadata: &'static str,
    compression: Compression,
}

impl GeoTiff {
    fn projected(code: u16, corner: [f64; 2], step: f64) -> Self {
        Self { corner, step: [step, -step], keys: vec![(1024, 1), (3072, code)], ..Self::default() }
    }

    fn bytes(&self, [width, height]: [u32; 2], values: &[f32]) -> Vec<u8> {
        let mut bytes = Cursor::new(Vec::new());
        let mut encoder = TiffEncoder::new(&mut bytes).unwrap().with_compression(self.compression);
        let mut image = encoder.new_image::<colortype::Gray32Float>(width, height).unwrap();
        let tags = image.encoder();
        if self.step != [0.0; 2] {
            let mut matrix = [0.0; 16];
            [matrix[0], matrix[5], matrix[3], matrix[7]] =
                [self.step[0], self.step[1], self.corner[0], self.corner[1]];
            tags.write_tag(Tag::ModelTransformationTag, &matrix[..]).unwrap();
            let mut keys = vec![1, 1, 0, self.keys.len() as u16];
            keys.extend(self.keys.iter().flat_map(|&(key, value)| [key, 0, 1, value]));
            tags.write_tag(Tag::GeoKeyDirectoryTag, &keys[..]).unwrap();
        }
        for (tag, text) in [(Tag::GdalNodata, self.nodata), (Tag::Unknown(42112), self.metadata)] {
            if !text.is_empty() {
                tags.write_tag(tag, text).unwrap();
            }
        }
        image.write_data(values).unwrap();
        bytes.into_inner()
    }
}

fn hgt(heights: &[f32]) -> Vec<u8> {
    let stored = |height: &f32| if height.is_nan() { i16::MIN } else { *height as i16 };
    heights.iter().flat_map(|height| stored(height).to_be_bytes()).collect()
}

fn ascii_grid([width, height]: [u32; 2], heights: &[f32]) -> String {
    let mut text = format!(
        "ncols {width}\nnrows {height}\nxllcorner 500000.5\nyllcorner 4000000\ncellsize 2.5\nNODATA_value -1\n"
    );
    for row in heights.chunks(width as usize) {
        text += &(row.iter().map(f32::to_string).collect::<Vec<_>>().join(" ") + "\n");
    }
    text
}

fn xyz(size: [u32; 2], heights: &[f32]) -> String {
    let line = |([column, row], height): ([u32; 2], _)| {
        format!("{} {} {height}\n", 500_000.5 + 2.5 * f64::from(column), 4e6 - 2.5 * f64::from(row))
    };
    positions(size).zip(heights).map(line).collect()
}

fn encode(picture: impl Into<image::DynamicImage>, format: image::ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    picture.into().write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

fn png16([width, height]: [u32; 2], heights: &[f32]) -> Vec<u8> {
    let values: Vec<_> = heights.iter().map(|&height| height as u16).collect();
    let picture = image::ImageBuffer::<image::Luma<u16>, _>::from_raw(width, height, values);
    encode(picture.unwrap(), image::ImageFormat::Png)
}

fn exr([width, height]: [u32; 2], heights: &[f32]) -> Vec<u8> {
    let values = heights.iter().flat_map(|&height| [height; 3]).collect();
    encode(
        image::Rgb32FImage::from_raw(width, height, values).unwrap(),
        image::ImageFormat::OpenExr,
    )
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zip(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn tar(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in entries {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}
