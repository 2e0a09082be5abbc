//! The options of draped pictures.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use geomip::{Imagery, Progress};

use crate::Outcome;
use crate::options::reading::{cache_folder, print_notes};
use crate::pack::watched;

/// With the paths that it is of.
type Opened = (Vec<PathBuf>, Imagery);

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Picture")]
pub struct ImageryOptions {
    /// Drape a picture, a folder or .txt list of them, a COG's URL, {z}/{x}/{y} tiles or PMTiles.
    /// Repeatable: later ones lie on top
    #[arg(long = "imagery", id = "imagery", value_name = "SOURCE")]
    pub paths: Vec<PathBuf>,
    /// Its bands that are red, green and blue, from 1 [default: by their descriptions, or 1,2,3].
    /// Give it once, or once for each --imagery
    #[arg(long, value_name = "R,G,B", requires = "imagery", value_parser = parse_bands)]
    imagery_bands: Vec<[u32; 3]>,
    /// The deepest zoom of its tiles to ask for [default: all that there are]
    #[arg(long, value_name = "Z", requires = "imagery", value_parser = clap::value_parser!(u8).range(..=30))]
    imagery_zoom: Option<u8>,
    /// Whom to credit for the topmost, in the place of what it says itself
    #[arg(long, value_name = "TEXT", requires = "imagery")]
    imagery_credit: Option<String>,
    /// The limit on remote tiles that are kept on disk; 0 keeps none [default: 1024]
    #[arg(long, value_name = "MIB", requires = "imagery")]
    imagery_cache: Option<u32>,
    /// So that every renderer of a command gets the same.
    #[arg(skip)]
    opened: Arc<Mutex<Option<Opened>>>,
}

impl ImageryOptions {
    /// The sources on top of a pack's own. `None` if none was given.
    pub fn open_over(&self, packed: Option<Imagery>) -> Outcome<Option<Imagery>> {
        let given = self.open(|_| ControlFlow::Continue(()))?;
        Ok(given.map(|given| packed.map_or(given.clone(), |packed| given.over(&packed))))
    }

    /// Opens the sources, if there are any, and says what was guessed. `progress` can stop the
    /// making of overviews.
    pub fn open(
        &self,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Outcome<Option<Imagery>> {
        let mut opened = self.opened.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, imagery)) = opened.as_ref().filter(|(paths, _)| *paths == self.paths) {
            return Ok(Some(imagery.clone()));
        }
        let (bands, count) = (&self.imagery_bands, self.paths.len());
        if bands.len() > 1 && bands.len() != count {
            return Err(crate::bad_usage("give --imagery-bands once, or once for each --imagery"));
        }
        let mut all: Option<Imagery> = None;
        for (index, path) in self.paths.iter().enumerate() {
            let mut options = geomip::ImageryOptions::default();
            options.bands = bands.get(index).or(bands.first()).copied();
            options.max_zoom = self.imagery_zoom;
            options.attribution = self.imagery_credit.clone().filter(|_| index + 1 == count);
            options.cache = Some(cache_folder());
            options.tile_cache_mib = self.imagery_cache.unwrap_or(options.tile_cache_mib);
            let imagery = Imagery::open_with(path, &options, watched(&mut progress))?;
            print_notes(imagery.notes());
            all = Some(all.map_or(imagery.clone(), |under| imagery.over(&under)));
        }
        if let Some(attribution) = all.as_ref().and_then(Imagery::attribution) {
            eprintln!("imagery: {attribution}");
        }
        *opened = all.clone().map(|all| (self.paths.clone(), all));
        Ok(all)
    }
}

fn parse_bands(text: &str) -> Result<[u32; 3], &'static str> {
    let band = |text: &str| text.trim().parse().ok().filter(|&band| band > 0);
    let bands = text.split(',').map(band).collect::<Option<Vec<_>>>();
    let bands = bands.and_then(|bands| bands.try_into().ok());
    bands.ok_or("expected three bands, counted from 1, such as 4,3,2")
}
