//! The options that name a terrain and say how to read it.

use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use geomip::{Encoding, PackCache, Progress, RawLayout, ReadOptions, Terrain, Voids};

use crate::Outcome;
use crate::options::{DetailOptions, notes};
use crate::pack::watched;

const HEADING: &str = "Reading";
/// Heights up to this size fit in what the program takes besides `--memory`.
const ALWAYS_IN_MEMORY_MIB: u32 = 64;
const ENCODINGS: [(&str, Encoding); 3] =
    [("mapbox", Encoding::Mapbox), ("terrarium", Encoding::Terrarium), ("gsi", Encoding::Gsi)];

#[derive(clap::Args, Clone, Default)]
#[command(group = clap::ArgGroup::new("of_a_file").multiple(true).requires("paths").args(
    ["spacing", "height_scale", "height_range", "nodata", "encoding", "raw", "classes", "columns", "bounds", "max_zoom"]
))]
pub struct Reading {
    /// Elevation files, folders or URLs; several make one mosaic [default: the built-in mountains]
    #[arg(value_name = "TERRAIN")]
    pub paths: Vec<PathBuf>,
    /// Read only this part, in degrees. It crosses 180° if EAST is less than WEST
    #[arg(long, value_name = "WEST,SOUTH,EAST,NORTH", value_parser = parse_bounds, help_heading = HEADING)]
    #[arg(allow_hyphen_values = true)]
    bounds: Option<[f64; 4]>,
    /// The deepest zoom to read of a pyramid of tiles. A {z}/{x}/{y} URL needs it, and --bounds
    #[arg(long, visible_alias = "zoom", value_name = "Z", help_heading = HEADING)]
    #[arg(value_parser = clap::value_parser!(u8).range(..=30))]
    max_zoom: Option<u8>,
    /// Metres between samples, or between columns and between rows
    #[arg(long, value_name = "M[,M]", value_parser = parse_spacing, help_heading = HEADING)]
    #[arg(allow_hyphen_values = true)]
    spacing: Option<[f64; 2]>,
    /// Metres in one unit of height
    #[arg(long, value_name = "METRES_PER_UNIT", value_parser = parse_scale, help_heading = HEADING)]
    #[arg(allow_hyphen_values = true, conflicts_with = "height_range")]
    height_scale: Option<f64>,
    /// The heights of black and of white (255, 65535 or 1.0), in metres
    #[arg(long, value_name = "LOW,HIGH", value_parser = parse_range, help_heading = HEADING)]
    #[arg(allow_hyphen_values = true)]
    height_range: Option<[f64; 2]>,
    /// A stored value that marks voids
    #[arg(long, value_name = "V", allow_hyphen_values = true, help_heading = HEADING)]
    nodata: Option<f64>,
    /// What becomes of voids: auto fills gaps in the measurement, and leaves margins as holes
    #[arg(long, value_name = "MODE", default_value = "auto", help_heading = HEADING)]
    #[arg(value_parser = one_of(&[("auto", Voids::Auto), ("fill", Voids::Fill), ("holes", Voids::Holes)]))]
    voids: Voids,
    /// How the colours of a picture hold heights
    #[arg(long, help_heading = HEADING)]
    #[arg(value_parser = one_of(&ENCODINGS))]
    encoding: Option<Encoding>,
    /// Read bare samples. TYPE is u8, i8, u16, i16, u32, i32, f32 or f64, with le or be appended
    #[arg(long, value_name = "WxH[:TYPE]", help_heading = HEADING)]
    raw: Option<RawLayout>,
    /// Keep only these classes of a LAS or LAZ file: numbers, or ground
    #[arg(long, value_name = "CLASS,...", value_parser = parse_class, help_heading = HEADING)]
    #[arg(value_delimiter = ',')]
    classes: Option<Vec<u8>>,
    /// The columns of a table that hold east, north and height: names, or numbers from 1
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_columns, help_heading = HEADING)]
    columns: Option<[String; 3]>,
}

impl Reading {
    /// These files, with no option.
    pub fn of(paths: Vec<PathBuf>) -> Self {
        Self { paths, ..Self::default() }
    }

    pub fn options(&self) -> ReadOptions {
        let fetching = PackCache::new(cache_folder()).fetching();
        let mut options = ReadOptions::default().voids(self.voids).resume_in(fetching);
        if let Some(zoom) = self.max_zoom {
            options = options.max_zoom(zoom);
        }
        if let Some([west, south, east, north]) = self.bounds {
            options = options.bounds(west, south, east, north);
        }
        if let Some(spacing_m) = self.spacing {
            options = options.spacing_m(spacing_m);
        }
        if let Some(scale) = self.height_scale {
            options = options.height_scale(scale);
        }
        if let Some([low, high]) = self.height_range {
            options = options.height_range_m(low, high);
        }
        if let Some(value) = self.nodata {
            options = options.nodata(value);
        }
        if let Some(encoding) = self.encoding {
            options = options.encoding(encoding);
        }
        if let Some(layout) = self.raw {
            options = options.raw(layout);
        }
        if let Some(classes) = &self.classes {
            options = options.classes(classes.iter().copied());
        }
        if let Some(columns) = self.columns.clone() {
            options = options.columns(columns);
        }
        options
    }

    /// Whether no terrain was named, which it then says.
    pub fn is_built_in(&self) -> bool {
        if self.paths.is_empty() {
            eprintln!("note: no TERRAIN was given, so this is the built-in one");
        }
        self.paths.is_empty()
    }

    /// What the terrain is called in a title. `None` for the built-in one.
    pub fn name(&self) -> Option<String> {
        let first = PathBuf::from(geomip::public_name(self.paths.first()?));
        let first = first.file_name().unwrap_or(first.as_os_str()).display();
        Some(match self.paths.len() - 1 {
            0 => first.to_string(),
            more => format!("{first} and {more} more"),
        })
    }

    pub fn is_cut(&self) -> bool {
        self.bounds.is_some()
    }

    pub fn is_rescaled(&self) -> bool {
        self.spacing.is_some()
    }

    /// Opens the terrain and prints its notes.
    pub fn open(&self) -> Outcome<Terrain> {
        if self.is_built_in() {
            return Ok(Terrain::built_in());
        }
        let (paths, options) = self.to_read(|_| ControlFlow::Continue(()))?;
        let terrain = Terrain::open_with(&paths, &options)?;
        print_notes(terrain.notes());
        Ok(terrain)
    }

    /// The paths and their options, or else the pack in the cache that stands in for them.
    pub fn to_read(
        &self,
        progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Outcome<(Vec<PathBuf>, ReadOptions)> {
        super::overlays::refuse(&self.paths, "terrain")?;
        let (options, watch) = (self.options(), watched(progress));
        Ok(match PackCache::new(cache_folder()).stand_in(&self.paths, &options, watch)? {
            Some((pack, note)) => {
                print_notes(&[note]);
                (vec![pack], ReadOptions::default())
            }
            None => (self.paths.clone(), options),
        })
    }

    /// As [`Self::open`], but a source too large for memory streams from a pack in the user's
    /// cache folder, if it is to be drawn in a way that streams. `progress` can stop the packing.
    /// A note about the flat ground is left until the ground has been chosen.
    pub fn open_to_draw(
        &self,
        detail: &DetailOptions,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Outcome<Terrain> {
        if self.paths.is_empty() {
            return self.open();
        }
        super::overlays::refuse(&self.paths, "terrain")?;
        let limit_mib = detail.memory.map_or(u32::MAX, |mib| mib.max(ALWAYS_IN_MEMORY_MIB));
        let cache = PackCache::new(cache_folder()).above_mib(limit_mib);
        let (paths, options) = self.to_read(&mut progress)?;
        let terrain = match detail.streams() {
            true => cache.open(&paths, &options, watched(progress))?,
            false => Terrain::open_with(&paths, &options)?,
        };
        notes::say_of_any_ground(&terrain);
        Ok(terrain)
    }
}

pub fn cache_folder() -> PathBuf {
    dirs::cache_dir().unwrap_or_else(std::env::temp_dir).join("geomip")
}

pub fn print_notes(notes: &[String]) {
    notes.iter().for_each(notes::say);
}

fn one_of<T: Copy + Send + Sync>(
    choices: &'static [(&str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|(name, _)| *name)).try_map(|chosen| {
        let choice = choices.iter().find(|(name, _)| *name == chosen);
        choice.map(|(_, value)| *value).ok_or("no such choice")
    })
}

fn finite_numbers(text: &str) -> Option<Vec<f64>> {
    text.split(',').map(|word| word.trim().parse().ok().filter(|n: &f64| n.is_finite())).collect()
}

fn parse_bounds(text: &str) -> Result<[f64; 4], &'static str> {
    match finite_numbers(text).as_deref() {
        Some(&[west, south, east, north])
            if west != east
                && west.abs().max(east.abs()) <= 360.0
                && -90.0 <= south
                && south < north
                && north <= 90.0 =>
        {
            Ok([west, south, east, north])
        }
        _ => Err("expected west, south, east and north in degrees, such as 6.7,45.7,7.1,46"),
    }
}

fn parse_spacing(text: &str) -> Result<[f64; 2], &'static str> {
    match finite_numbers(text).as_deref() {
        Some(&[both]) if both > 0.0 => Ok([both; 2]),
        Some(&[x, z]) if x > 0.0 && z > 0.0 => Ok([x, z]),
        _ => Err("expected one or two positive numbers of metres, such as 30 or 21.5,30"),
    }
}

fn parse_scale(text: &str) -> Result<f64, &'static str> {
    match finite_numbers(text).as_deref() {
        Some(&[scale]) if scale != 0.0 => Ok(scale),
        _ => Err("expected a number other than zero, such as 0.1"),
    }
}

fn parse_range(text: &str) -> Result<[f64; 2], &'static str> {
    match finite_numbers(text).as_deref() {
        Some(&[low, high]) if low < high => Ok([low, high]),
        _ => Err("expected the lower and then the higher height in metres, such as -50,2400"),
    }
}

fn parse_class(text: &str) -> Result<u8, &'static str> {
    match text.trim() {
        name if name.eq_ignore_ascii_case("ground") => Ok(2),
        number => number.parse().or(Err("expected ground or numbers up to 255, such as 2,9")),
    }
}

fn parse_columns(text: &str) -> Result<[String; 3], &'static str> {
    let columns: Vec<_> = text.split(',').map(|column| column.trim().to_owned()).collect();
    let three = columns.try_into().ok().filter(|all: &[String; 3]| !all.contains(&String::new()));
    three.ok_or("expected three names or numbers, such as Easting,Northing,Level or 3,2,4")
}
