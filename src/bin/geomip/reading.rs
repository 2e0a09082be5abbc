//! The options that name a terrain and say how to read it.

use std::path::PathBuf;

use geomip::{ReadOptions, Terrain};

use crate::Outcome;

#[derive(clap::Args, Clone)]
pub struct Reading {
    /// Elevation files or folders; several make one mosaic
    #[arg(value_name = "TERRAIN")]
    pub paths: Vec<PathBuf>,
}

impl Reading {
    pub fn options(&self) -> ReadOptions {
        ReadOptions::default()
    }

    /// Opens the terrain and prints its notes.
    pub fn open(&self) -> Outcome<Terrain> {
        let terrain = Terrain::open_with(&self.paths, &self.options())?;
        for note in terrain.notes() {
            eprintln!("note: {note}");
        }
        Ok(terrain)
    }
}
