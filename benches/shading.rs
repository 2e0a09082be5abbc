//! What each shading costs a frame and at the start, as a multiple of `plain`.
//!
//! Runs take turns, and each figure is the median of its rounds.

mod common;

use std::ffi::OsString;

use common::{
    Outcome, PUGET_SCALE, geomip, header, json, median, median_of, number, output, scratch, shared,
    verdict,
};

const MOST_TIMES_PLAIN: f64 = 2.5;
const ROUNDS: usize = 3;
const PLAIN: &str = "--shading plain";
const NATURAL: &str = "--shading natural --antialias off";
const OTHERS: [&str; 6] = [
    "--shading natural --antialias on",
    "--shading hillshade",
    "--shading elevation",
    "--shading slope",
    "--shading contours",
    "--shading error",
];

/// The median frame in milliseconds, and the time to the first in seconds.
fn fly(terrain: &[OsString], options: &str) -> Outcome<[f64; 2]> {
    let figures = json(geomip("bench").args(terrain).args(options.split(' ')))?;
    Ok([median(&figures["frame_ms"]), number(&figures["load_s"])])
}

/// Returns the frame time of `plain`.
fn race(name: &str, terrain: &[OsString]) -> Outcome<f64> {
    let round = |_| Ok([fly(terrain, PLAIN)?, fly(terrain, NATURAL)?]);
    let rounds = (0..ROUNDS).map(round).collect::<Outcome<Vec<_>>>()?;
    let [[plain_ms, plain_s], [natural_ms, natural_s]] = [0, 1].map(|shading| {
        [0, 1].map(|figure| median_of(rounds.iter().map(|round| round[shading][figure])))
    });
    let ratio = natural_ms / plain_ms;
    println!(
        "| {name} | {plain_ms:.1} | {natural_ms:.1} | {ratio:.2} | ≤ {MOST_TIMES_PLAIN}: {} | \
         {plain_s:.2} | {natural_s:.2} |",
        verdict(ratio <= MOST_TIMES_PLAIN)
    );
    Ok(plain_ms)
}

fn main() -> Outcome {
    let folder = scratch()?;
    let pack = folder.path().join("4097.gmip");
    output(geomip("generate").args(["--samples", "4097", "-o"]).arg(&pack))?;
    let flight = |terrain: OsString| vec![terrain, "--frames".into(), "40".into()];
    let mut terrains = vec![("Generated pack, 4097²", flight(pack.into()))];
    for (name, file) in
        [("Alps", "alps/N45E006.hgt"), ("Lidar tile", "slovenia_lidar/TM1_564_146.tif")]
    {
        terrains
            .extend(shared(&format!("data/terrains/{file}")).map(|at| (name, flight(at.into()))));
    }
    if let Some(puget) = shared("data/terrains/puget_sound") {
        let files = [puget.join("ps_height_1k.png"), "--path".into(), puget.join("flight.csv")];
        let arguments = files.map(OsString::from).into_iter().chain(PUGET_SCALE.map(Into::into));
        terrains.push(("Puget Sound, its flight", arguments.collect()));
    }

    let times = ["`plain` (ms)", "`natural` (ms)", "Ratio", "Target"];
    header(&[&["Terrain"], &times[..], &["First frame, `plain` (s)", "`natural` (s)"]].concat());
    let mut plain_ms = f64::NAN;
    for (name, terrain) in &terrains {
        plain_ms = race(name, terrain)?;
    }
    let (name, terrain) = &terrains[terrains.len() - 1];
    header(&[name, "Frame (ms)", "Times `plain`"]);
    for options in OTHERS {
        let [frame_ms, _] = fly(terrain, options)?;
        println!("| `{options}` | {frame_ms:.1} | {:.2} |", frame_ms / plain_ms);
    }
    Ok(())
}
