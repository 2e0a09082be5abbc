//! `geomip info`: describes a terrain as read, before voids are filled.

use std::fmt::Write as _;
use std::io::Write as _;
use std::ops::ControlFlow;

use geomip::{Description, Imagery, Procedural};
use serde_json::json;

use crate::Outcome;
use crate::options::ground::parse_place_name;
use crate::options::lon_lat;
use crate::options::reading::{Reading, print_notes};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    reading: Reading,
    /// Print the height of this sample too; 0,0 is the north-west one. May be repeated
    #[arg(long = "sample", value_name = "COLUMN,ROW", value_parser = parse_sample)]
    samples: Vec<[u32; 2]>,
    /// Print the height at this longitude and latitude too, in degrees. May be repeated
    #[arg(long = "at", value_name = "LON,LAT", allow_hyphen_values = true, value_parser = parse_place)]
    places: Vec<[f64; 2]>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

fn parse_sample(text: &str) -> Result<[u32; 2], &'static str> {
    let index = |text: &str| text.trim().parse().ok();
    let sample = text.split_once(',').and_then(|(column, row)| Some([index(column)?, index(row)?]));
    sample.ok_or("expected a column and a row, counted from 0, such as 120,45")
}

fn parse_place(text: &str) -> Result<[f64; 2], &'static str> {
    // With its letters, as the viewer copies it, a place may have its latitude first.
    let named = || parse_place_name(text).filter(|_| text.contains(['N', 'S']));
    let place = lon_lat(text).ok().or_else(named).map(Into::into);
    place.ok_or("expected a longitude and then a latitude, in degrees, such as 6.865,45.833")
}

impl Args {
    pub fn run(self) -> Outcome {
        let (found, imagery) = match self.reading.is_built_in() {
            true if !self.places.is_empty() => {
                let cause = "the built-in terrain has no longitude or latitude for --at; \
                             name a terrain, or use --sample";
                return Err(cause.into());
            }
            true => (Procedural::BUILT_IN.describe(&self.samples)?, Ok(None)),
            false => {
                let (paths, options) = self.reading.to_read(|_| ControlFlow::Continue(()))?;
                let found = Description::read_at(&paths, &options, &self.samples, &self.places)?;
                (found, Imagery::in_pack(&paths[0]))
            }
        };
        print_notes(&found.notes);
        let imagery = imagery.unwrap_or_else(|error| {
            eprintln!("warning: {error}; only its heights can be read");
            None
        });
        let text = match self.json {
            true => format!("{}\n", as_json(&found, imagery.is_some())),
            false => self.as_text(&found, imagery)?,
        };
        Ok(std::io::stdout().write_all(text.as_bytes())?)
    }

    fn as_text(&self, found: &Description, imagery: Option<Imagery>) -> Outcome<String> {
        let Description { width, height, spacing_m, statistics, .. } = *found;
        let mut text = String::new();
        if let Some(geomip::PointCounts { read, duplicates, .. }) = found.points {
            writeln!(
                text,
                "points   {read} scattered, {duplicates} of them duplicates; the size is their raster's"
            )?;
        }
        let (x_km, z_km) =
            (spacing_m.x * f64::from(width - 1) / 1e3, spacing_m.y * f64::from(height - 1) / 1e3);
        writeln!(text, "size     {width} × {height} samples, {x_km:.3} × {z_km:.3} km")?;
        writeln!(text, "spacing  {} × {} m", spacing_m.x as f32, spacing_m.y as f32)?;
        let (min, max, mean) = (statistics.min_m, statistics.max_m, statistics.mean_m);
        writeln!(text, "heights  {min} to {max} m, mean {mean:.2} m")?;
        let all = found.points.map_or(u64::from(width) * u64::from(height), |points| {
            points.read + statistics.void_count
        });
        let percent = statistics.void_count as f64 / all as f64 * 100.0;
        writeln!(text, "voids    {} ({percent:.2}%)", statistics.void_count)?;
        if let Some(georef) = &found.georef {
            let [x, y] = georef.origin.to_array();
            let place = match georef.geographic {
                true => format!("longitude {x:.6}, latitude {y:.6}"),
                false => format!("x {x:.3}, y {y:.3}"),
            };
            writeln!(
                text,
                "origin   {}",
                format!("{place}  {}", georef.crs.escape_debug()).trim_end()
            )?;
        }
        if let Some(imagery) = imagery {
            let credit = imagery.attribution().map(|it| format!(", from {}", it.escape_debug()));
            writeln!(text, "imagery  in the pack{}", credit.unwrap_or_default())?;
        }
        for ([column, row], height) in self.samples.iter().zip(&found.samples_m) {
            let height = height.map_or("void".into(), |height| format!("{height} m"));
            writeln!(text, "sample   {column},{row}: {height}")?;
        }
        for ([longitude, latitude], height) in self.places.iter().zip(&found.places_m) {
            let height = height.map_or("off the terrain or void".into(), |it| format!("{it} m"));
            writeln!(text, "at       {longitude},{latitude}: {height}")?;
        }
        Ok(text)
    }
}

fn as_json(found: &Description, has_imagery: bool) -> serde_json::Value {
    json!({
        "width": found.width,
        "height": found.height,
        "spacing": found.spacing_m.to_array(),
        "min": found.statistics.min_m,
        "max": found.statistics.max_m,
        "mean": found.statistics.mean_m,
        "nodata_count": found.statistics.void_count,
        "samples": found.samples_m,
        "at": found.places_m,
        "crs": found.georef.as_ref().map(|georef| &georef.crs).filter(|crs| !crs.is_empty()),
        "imagery": has_imagery,
        "points": found.points.map(|points| points.read),
        "duplicates": found.points.map(|points| points.duplicates),
    })
}
