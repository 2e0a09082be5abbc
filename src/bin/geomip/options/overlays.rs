//! The options of what is drawn on the ground.

use std::path::{Path, PathBuf};

use geomip::Overlay;

use crate::files::has_extension;
use crate::options::reading::print_notes;
use crate::{Outcome, bad_usage};

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Picture")]
pub struct OverlayOptions {
    /// Draw the lines, polygons and named points of a GPX, GeoJSON or KML file; repeat it for more
    #[arg(long = "overlay", id = "overlay", value_name = "FILE")]
    pub paths: Vec<PathBuf>,
    /// A TrueType or OpenType font for their names [default: one with Latin, Greek and Cyrillic]
    #[arg(long, value_name = "FILE")]
    font: Option<PathBuf>,
    /// What has been read of the first of `paths`.
    #[arg(skip)]
    pub read: Vec<Overlay>,
}

/// Whether a file's name is that of an overlay.
pub fn is_overlay(path: &Path) -> bool {
    has_extension(path, &["gpx", "geojson", "json", "geojsonl", "kml", "kmz"])
}

/// For files that were given as something else.
pub fn refuse(paths: &[PathBuf], given_as: &str) -> Outcome {
    // The other kinds may hold a raster that GDAL reads.
    let is_vector = |path: &&PathBuf| has_extension(path, &["gpx", "geojson", "geojsonl"]);
    match paths.iter().find(is_vector) {
        Some(path) => {
            Err(bad_usage(format!("{}: that is no {given_as}; --overlay draws it", path.display())))
        }
        None => Ok(()),
    }
}

impl OverlayOptions {
    /// A file that is there already is read again, in case it has changed.
    pub fn add(&mut self, path: PathBuf) {
        match self.paths.iter().position(|other| *other == path) {
            Some(number) => self.read.truncate(number),
            None => self.paths.push(path),
        }
    }

    /// Reads the files that have not been read, and says what was guessed.
    pub fn read(&mut self) -> Outcome {
        for path in &self.paths[self.read.len()..] {
            let overlay = self.font.iter().try_fold(Overlay::open(path)?, Overlay::with_font)?;
            print_notes(&overlay.notes());
            self.read.push(overlay);
        }
        Ok(())
    }
}
