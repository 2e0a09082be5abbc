//! The options of a draped picture.

use std::path::PathBuf;

use geomip::Imagery;

use crate::Outcome;
use crate::options::reading::print_notes;

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Picture")]
pub struct ImageryOptions {
    /// Drape a picture: placed by its georeferencing, or else stretched over the terrain
    #[arg(long = "imagery", id = "imagery", value_name = "FILE")]
    pub path: Option<PathBuf>,
    /// Its bands that are red, green and blue, from 1 [default: by their descriptions, or 1,2,3]
    #[arg(long, value_name = "R,G,B", requires = "imagery", value_parser = parse_bands)]
    imagery_bands: Option<[u32; 3]>,
}

impl ImageryOptions {
    /// Reads the picture, if there is one, and says what was guessed.
    pub fn open(&self) -> Outcome<Option<Imagery>> {
        let Some(path) = &self.path else { return Ok(None) };
        let imagery = match self.imagery_bands {
            Some(bands) => Imagery::open_bands(path, bands)?,
            None => Imagery::open(path)?,
        };
        print_notes(imagery.notes());
        Ok(Some(imagery))
    }
}

fn parse_bands(text: &str) -> Result<[u32; 3], &'static str> {
    let band = |text: &str| text.trim().parse().ok().filter(|&band| band > 0);
    let bands = text.split(',').map(band).collect::<Option<Vec<_>>>();
    let bands = bands.and_then(|bands| bands.try_into().ok());
    bands.ok_or("expected three bands, counted from 1, such as 4,3,2")
}
