//! Writes the program's own output files, each whole or not at all.

use std::fs::File;
use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

use geomip::glam::UVec2;

use crate::Outcome;

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn has_extension(path: &Path, known: &[&str]) -> bool {
    path.extension().is_some_and(|found| known.iter().any(|it| found.eq_ignore_ascii_case(it)))
}

/// It takes the error's kind alone, because the whole names a temporary file.
pub fn cannot_write(path: &Path, error: &std::io::Error) -> String {
    let (name, folder) = (path.display(), folder_of(path));
    match folder.is_dir() {
        true => format!("cannot write {name}: {}", error.kind()),
        false => format!("cannot write {name}: there is no folder {}", folder.display()),
    }
}

/// The same for all the names of a file, whether or not it exists. `None` if its folder does not.
pub fn resolved(path: &Path) -> Option<PathBuf> {
    let in_folder = || {
        let folder = std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?;
        Some(folder.join(path.file_name()?))
    };
    path.canonicalize().ok().or_else(in_folder)
}

/// With the usual permissions, so that it can take the name.
pub fn temporary_beside(path: &Path) -> std::io::Result<tempfile::NamedTempFile> {
    let folder = folder_of(path);
    tempfile::Builder::new().prefix(".geomip-").make_in(folder, |name| File::create_new(name))
}

pub fn write(path: &Path, bytes: &[u8]) -> Outcome {
    let attempt = || -> std::io::Result<()> {
        // Renaming would put a file in the place of a link, a pipe or a device.
        if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
            return std::fs::write(path, bytes);
        }
        let mut temporary = temporary_beside(path)?;
        temporary.write_all(bytes)?;
        // Unlike `persist`, this replaces a file that is open on Windows.
        std::fs::rename(temporary.path(), path)?;
        temporary.disable_cleanup(true);
        Ok(())
    };
    attempt().map_err(|error| cannot_write(path, &error).into())
}

/// A JPEG if the name says so, and otherwise a PNG.
pub fn picture(name: &Path, size: UVec2, rgba: &[u8]) -> Outcome<Vec<u8>> {
    if !matches!(image::ImageFormat::from_path(name), Ok(image::ImageFormat::Jpeg)) {
        return png(size, rgba);
    }
    let mut bytes = Vec::new();
    let mut encoder = image::codecs::jpeg::JpegEncoder::new_with_quality(&mut bytes, 92);
    encoder.encode(&rgb(rgba), size.x, size.y, image::ExtendedColorType::Rgb8)?;
    Ok(bytes)
}

fn rgb(rgba: &[u8]) -> Vec<u8> {
    rgba.chunks(4).flat_map(|pixel| [pixel[0], pixel[1], pixel[2]]).collect()
}

pub fn png(size: UVec2, rgba: &[u8]) -> Outcome<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, size.x, size.y);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    encoder.write_header()?.write_image_data(&rgb(rgba))?;
    Ok(bytes)
}

pub fn float_tiff(size: UVec2, values: &[f32]) -> Outcome<Vec<u8>> {
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = tiff::encoder::TiffEncoder::new(&mut bytes)?;
    encoder.write_image::<tiff::encoder::colortype::Gray32Float>(size.x, size.y, values)?;
    Ok(bytes.into_inner())
}

/// A line on standard output. A closed pipe is an error, where `println!` would panic.
pub fn print(line: impl std::fmt::Display) -> Outcome {
    writeln!(std::io::stdout(), "{line}").map_err(|error| format!("cannot print: {error}").into())
}
