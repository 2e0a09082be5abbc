//! The options of what is drawn on the ground.

use std::path::{Path, PathBuf};

use geomip::Overlay;

use crate::Outcome;
use crate::options::reading::print_notes;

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
    let known = ["gpx", "geojson", "json", "geojsonl", "kml", "kmz"];
    known.iter().any(|it| path.extension().is_some_and(|found| found.eq_ignore_ascii_case(it)))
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
