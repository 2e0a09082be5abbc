//! The terrain that a benchmark runs on: the reader's own, or else the usual real one in
//! `../shared`, or else a generated one. Parts that are about a terrain's size always generate.
//!
//! | Variable | Gives |
//! |---|---|
//! | `GEOMIP_TERRAIN` | A file, a folder or a pack. |
//! | `GEOMIP_READING` | Its `--spacing`, `--height-scale`, `--height-range`, `--nodata` and `--voids`. |
//! | `GEOMIP_PATH` | A flight over it, in the place of the one that `geomip bench` makes. |
//!
//! ```sh
//! GEOMIP_TERRAIN=hills.png GEOMIP_READING='--spacing 10 --height-scale 0.1' cargo bench
//! ```

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use geomip::{Pose, Procedural, ReadOptions, Terrain, Voids};

use super::programs::geomip;
use super::{Outcome, cameras};

/// As many as `geomip bench` flies with no path.
const FRAMES: u32 = 120;

/// A terrain under `../shared/data/terrains`.
#[derive(Clone, Copy)]
pub struct Real {
    pub name: &'static str,
    pub file: &'static str,
    pub reading: &'static str,
    pub path: Option<&'static str>,
}

pub const PUGET: Real = Real {
    reading: "--spacing 160 --height-scale 0.1",
    path: Some("puget_sound/flight.csv"),
    ..Real::new("Puget Sound", "puget_sound/ps_height_1k.png")
};
pub const ALPS: Real = Real::new("Alps", "alps/N45E006.hgt");
pub const HOOD: Real = Real::new("Mount Hood", "mount_hood/lf_elev_220_mt_hood_utm.tif");
pub const LIDAR: Real = Real::new("A lidar tile", "slovenia_lidar/TM1_564_146.tif");

impl Real {
    const fn new(name: &'static str, file: &'static str) -> Self {
        Self { name, file, reading: "", path: None }
    }

    pub fn open(self) -> Outcome<Site> {
        Site::new(self.name, real_file(self.file), self.reading, self.path.map(real_file))
    }
}

/// A path under `../shared`, which may be absent.
pub fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(path)
}

pub fn real_file(path: &str) -> PathBuf {
    shared("data/terrains").join(path)
}

/// A terrain and a flight over it, for the library and for the program alike.
pub struct Site {
    pub name: String,
    pub terrain: Terrain,
    pub flight: Vec<Pose>,
    pub file: PathBuf,
    /// The file of the flight, if it has one.
    pub path: Option<PathBuf>,
    reading: String,
}

impl Site {
    /// The reader's terrain, or else `usual`, or else a generated one.
    pub fn choose(usual: Option<Real>) -> Outcome<Self> {
        Ok(Self::choose_all(usual.as_slice())?.remove(0))
    }

    /// The reader's terrain, or else those of `usual` that are there, or else a generated one.
    pub fn choose_all(usual: &[Real]) -> Outcome<Vec<Self>> {
        if let Some(file) = env::var_os("GEOMIP_TERRAIN").map(PathBuf::from) {
            let name = file.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let reading = env::var("GEOMIP_READING").unwrap_or_default();
            let path = env::var_os("GEOMIP_PATH").map(PathBuf::from);
            return Ok(vec![Self::new(&name, file, &reading, path)?]);
        }
        let there = usual.iter().filter(|real| real_file(real.file).exists());
        let mut sites = there.map(|real| real.open()).collect::<Outcome<Vec<_>>>()?;
        if sites.is_empty() {
            let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join("generated.tif");
            Procedural::new(1025, 1)?.save(&file, drop)?;
            sites.push(Self::new("Generated mountains", file, "", None)?);
        }
        Ok(sites)
    }

    /// Opens a terrain, and says which it is.
    pub fn new(name: &str, file: PathBuf, reading: &str, path: Option<PathBuf>) -> Outcome<Self> {
        let terrain = Terrain::open_with(&[&file], &read_options(reading)?)?;
        let flight = match &path {
            Some(path) => Pose::read_path(path)?,
            None => cameras::flight(&terrain, 1.0, FRAMES)?,
        };
        let (width, height, [x, z]) =
            (terrain.width(), terrain.height(), terrain.spacing_m().to_array());
        println!("{name}: {width} × {height} samples, {x:.1} by {z:.1} m apart");
        terrain.notes().iter().for_each(|note| eprintln!("note: {note}"));
        Ok(Self { name: name.into(), terrain, flight, file, path, reading: reading.into() })
    }

    /// At most so many poses, evenly along the flight.
    pub fn poses(&self, most: usize) -> Vec<Pose> {
        self.flight.iter().copied().step_by(self.flight.len().div_ceil(most)).collect()
    }

    /// A command of the program on this terrain.
    pub fn command(&self, command: &str) -> Command {
        let mut command = geomip(command);
        command.arg(&self.file).args(self.reading.split_whitespace());
        command
    }

    /// `geomip bench --json` along the flight, in `plain`. Only a path in degrees flies over the globe.
    pub fn bench(&self) -> Command {
        let mut command = self.command("bench");
        command.args(["--json", "--shading", "plain"]);
        match &self.path {
            Some(path) => command.arg("--path").arg(path),
            None => command.args(["--ground", "flat"]),
        };
        command
    }
}

/// What the program makes of the same words.
fn read_options(reading: &str) -> Outcome<ReadOptions> {
    let words: Vec<_> = reading.split([' ', '=']).filter(|word| !word.is_empty()).collect();
    words.chunks(2).try_fold(ReadOptions::default(), |options, pair| {
        let value = pair.get(1).copied().unwrap_or_default();
        let numbers: Result<Vec<f64>, _> = value.split(',').map(str::parse).collect();
        Ok(match (pair[0], value, numbers.as_deref()) {
            ("--spacing", _, Ok(&[both])) => options.spacing_m([both; 2]),
            ("--spacing", _, Ok(&[x, z])) => options.spacing_m([x, z]),
            ("--height-scale", _, Ok(&[scale])) => options.height_scale(scale),
            ("--height-range", _, Ok(&[low, high])) => options.height_range_m(low, high),
            ("--nodata", _, Ok(&[nodata])) => options.nodata(nodata),
            ("--voids", "auto", _) => options.voids(Voids::Auto),
            ("--voids", "fill", _) => options.voids(Voids::Fill),
            ("--voids", "holes", _) => options.voids(Voids::Holes),
            (flag, ..) => Err(format!(
                "GEOMIP_READING: cannot use {flag} {value}; it takes --spacing, --height-scale, \
                 --height-range, --nodata and --voids, each with its value"
            ))?,
        })
    })
}
