//! Where an overlay's line lies, what it costs a frame and to open, and what a video adds to its frames.
//!
//! `cargo bench --bench overlays [-- place|frame|open|video]`. They need gdaltransform and ffmpeg.

mod common;
#[path = "../tests/it/overlays/ink.rs"]
mod ink;

use std::f64::consts::TAU;
use std::path::Path;
use std::process::Command;

use geomip::glam::{DVec2, DVec3, Vec3Swizzles};
use geomip::{Camera, GeoPose, Overlay, Pose, Shading};

use common::programs::{json, numbers, output, watch};
use common::site::{ALPS, HOOD, Site};
use common::table::Table;
use common::turns::Track;
use common::{Outcome, PICTURE_PX, median_of, range_of, scratch};
use ink::{Ink, by_proj, magenta_line, pixel};

const ROUNDS: usize = 3;

fn main() -> Outcome {
    common::run(&[("place", place), ("frame", frame), ("open", open), ("video", video)], &[])
}

/// The longitude and latitude at shares of a terrain's sides.
fn places(site: &Site, shares: impl Iterator<Item = DVec2>) -> Outcome<Vec<DVec2>> {
    let locator = site.terrain.locator().ok_or("the terrain is in no known system")?;
    let at = shares.map(|share| share * site.terrain.extent_m());
    Ok(at.filter_map(|at| locator.lon_lat(at.x, at.y)).collect())
}

/// A winding loop round the middle of the terrain, with up to 3 m of noise in each vertex.
fn ride(site: &Site, vertices: u32) -> Outcome<Vec<DVec2>> {
    let mut random = fastrand::Rng::with_seed(1);
    let share = |vertex: u32| {
        let angle = TAU * f64::from(vertex) / f64::from(vertices);
        let bends = (1..5).map(|n| (angle * 4_f64.powi(n)).sin() * 0.12 * 0.3_f64.powi(n));
        let noise_m = (DVec2::new(random.f64(), random.f64()) - 0.5) * 6.0;
        0.5 + DVec2::from_angle(angle) * (0.2 + bends.sum::<f64>())
            + noise_m / site.terrain.extent_m()
    };
    places(site, (0..vertices).map(share))
}

/// In the format that the name says. GeoJSON has it as a polygon.
fn write(file: &Path, ride: &[DVec2]) -> Outcome {
    let all = |each: fn(&DVec2) -> String, gap| Vec::from_iter(ride.iter().map(each)).join(gap);
    let text = match file.extension().and_then(|it| it.to_str()) {
        Some("gpx") => {
            let point = |DVec2 { x, y }: &DVec2| {
                let rest = "<ele>1234.5</ele><time>2024-06-01T08:00:00Z</time>";
                format!(r#"<trkpt lat="{y:.7}" lon="{x:.7}">{rest}</trkpt>"#)
            };
            format!("<gpx><trk><trkseg>{}</trkseg></trk></gpx>", all(point, "\n"))
        }
        Some("kml") => {
            let line = all(|it| format!("{:.7},{:.7},0", it.x, it.y), " ");
            format!(
                "<kml><Placemark><LineString><coordinates>{line}</coordinates></LineString></Placemark></kml>"
            )
        }
        _ => {
            let ring = all(|it| format!("[{:.7},{:.7}]", it.x, it.y), ",");
            format!(r#"{{"type":"Polygon","coordinates":[[{ring}]]}}"#)
        }
    };
    Ok(std::fs::write(file, text)?)
}

/// A straight line, against points that PROJ places on the full-resolution surface.
fn place() -> Outcome {
    let sites = Site::choose_all(&[ALPS, HOOD])?;
    let (folder, table) =
        (scratch()?, Table::new("Line", [("Points", 0), ("Median, px", 2), ("Most, px", 2)]));
    let [line, picture] = ["line.geojson", "picture.png"].map(|name| folder.path().join(name));
    for site in sites {
        let (terrain, ends) = (
            &site.terrain,
            places(&site, [[0.44, 0.38], [0.54, 0.54]].map(DVec2::from).into_iter())?,
        );
        let (georef, globe) = (terrain.georef().ok_or("it has no place")?, terrain.globe()?);
        let locator = terrain.locator().ok_or("it has no system")?;
        std::fs::write(&line, magenta_line(&ends))?;
        let degrees = Vec::from_iter(
            (20..480).map(|i| ends[0].lerp(ends[1], f64::from(i) / 500.0).extend(0.0)),
        );
        let mut flat = Vec::new();
        for place in by_proj(&georef.crs, &degrees) {
            let at = (place.xy() - georef.origin) / georef.step * terrain.spacing_m();
            flat.push(DVec3::new(
                at.x,
                terrain.height_at(at.x, at.y)?.ok_or("a hole")?.into(),
                at.y,
            ));
        }
        let round = by_proj(
            "EPSG:4978",
            &Vec::from_iter(degrees.iter().zip(&flat).map(|(it, at)| it.with_z(at.y))),
        );
        let height_m = f64::from(terrain.statistics().max_m) + 0.16 * terrain.extent_m().y;
        let [above, south] =
            [ends[0].midpoint(ends[1]), places(&site, [DVec2::new(0.49, 0.6)].into_iter())?[0]];
        // From the side, a line is also off by as much as the ground that it lies on.
        for (at, pitch, error) in [(above, -90.0, "2"), (south, -55.0, "2"), (south, -55.0, "0.5")]
        {
            let pose = GeoPose::new(at.x, at.y, height_m, 0.0, pitch);
            let on_flat = Camera::new(locator.pose(pose).ok_or("off the map")?, PICTURE_PX);
            for (ground, camera, points) in [
                ("flat", on_flat, &flat),
                ("globe", globe.camera(globe.pose(pose), PICTURE_PX), &round),
            ] {
                let shoot = |overlays: &[&Path]| {
                    let mut command = site.command("render");
                    command.args([
                        "--shading",
                        "plain",
                        "--ground",
                        ground,
                        "--camera",
                        &pose.to_string(),
                    ]);
                    command.args(overlays.iter().flat_map(|it| [Path::new("--overlay"), it]));
                    output(command.args(["--error", error, "-o"]).arg(&picture))?;
                    Outcome::Ok(image::open(&picture)?.into_rgba8())
                };
                let ink = Ink::between(PICTURE_PX, &shoot(&[])?, &shoot(&[&line])?);
                let pixels = Vec::from_iter(points.iter().map(|&point| pixel(&camera, point)));
                let found = pixels.windows(3).filter_map(|it| ink.across(it[1], it[2] - it[0]));
                // Where a ridge hides some of the line's width, the rest has another middle.
                let off_px = Vec::from_iter(found.filter(|it| it[1] > 3.5).map(|it| it[0]));
                let figures = [off_px.len() as f64, median_of(off_px.clone()), range_of(off_px)[1]];
                table.row(
                    format!("{}, {ground}, pitch {pitch}°, `--error {error}`", site.name),
                    figures,
                );
            }
        }
    }
    Ok(())
}

/// Along the ride itself, 3 km behind the rider and at the pace of a video of 20 s, and with all of
/// it in view.
fn frame() -> Outcome {
    let (site, folder, mut track) = (Site::choose(Some(ALPS))?, scratch()?, Track::new()?);
    let files = ["ride.gpx", "ride.geojson"].map(|name| folder.path().join(name));
    let (terrain, ride) = (&site.terrain, ride(&site, 100_000)?);
    files.iter().try_for_each(|file| write(file, &ride))?;
    let locator = terrain.locator().ok_or("it has no system")?;
    let rider = |vertex: usize| -> Outcome<DVec3> {
        let above = GeoPose::new(ride[vertex].x, ride[vertex].y, 0.0, 0.0, -90.0);
        let at = locator.pose(above).ok_or("off the map")?.eye;
        Ok(at.with_y(terrain.height_at(at.x, at.z)?.ok_or("a hole")?.into()))
    };
    let (mut along, mut round) = (Vec::new(), Vec::new());
    let extent_m = terrain.extent_m();
    let middle = DVec3::new(extent_m.x, 0.0, extent_m.y) / 2.0;
    for frame in 0..12 {
        let vertex = 2000 + frame * ride.len() / 600;
        along.push(Pose::new(rider(vertex - 2000)? + DVec3::Y * 1500.0, rider(vertex)?));
        let way = DVec2::from_angle(TAU * frame as f64 / 600.0).extend(0.6).xzy();
        round.push(Pose::new(middle + way * 0.5 * extent_m.y, middle));
    }
    let table = Table::new(
        "100,000 vertices",
        [("Without, ms", 1), ("A line adds, %", 0), ("A polygon adds, %", 0)],
    );
    for shading in [Shading::Natural, Shading::Plain] {
        let mut renderers = Vec::new();
        for file in [None, Some(&files[0]), Some(&files[1])] {
            let renderer = renderers.push_mut(track.renderer(terrain)?);
            renderer.settings.shading = shading;
            renderer.set_overlays(file.map(Overlay::open).transpose()?.as_slice())?;
        }
        for (flight, poses) in [("along it", &along), ("all in view", &round)] {
            let costs = track.race(&mut renderers, poses)?;
            let adds = |i: usize| 100.0 * (costs[i].frame_ms / costs[0].frame_ms - 1.0);
            table.row(format!("{shading:?}, {flight}"), [costs[0].frame_ms, adds(1), adds(2)]);
        }
    }
    Ok(())
}

/// The median of a command's seconds.
fn seconds(command: &mut Command, rounds: usize) -> Outcome<f64> {
    Ok(median_of((0..rounds).map(|_| Ok(watch(command)?[0])).collect::<Outcome<Vec<_>>>()?))
}

/// From the start of the program to its first picture, whose camera is aimed at the overlay.
fn open() -> Outcome {
    let (site, folder) = (Site::choose(Some(ALPS))?, scratch()?);
    let render = || {
        let mut command = site.command("render");
        command.args(["--shading", "plain", "-o"]).arg(folder.path().join("a.png"));
        command
    };
    let (ride, bare_s) = (ride(&site, 1_000_000)?, seconds(&mut render(), ROUNDS)?);
    let table = Table::new(
        "A million vertices",
        [("MB", 0), ("To the first picture, s", 2), ("Of which the overlay, s", 2)],
    );
    for name in ["ride.gpx", "ride.kml", "ride.geojson"] {
        let file = folder.path().join(name);
        write(&file, &ride)?;
        let all_s = seconds(render().arg("--overlay").arg(&file), ROUNDS)?;
        table.row(name, [file.metadata()?.len() as f64 / 1e6, all_s, all_s - bare_s]);
    }
    Ok(())
}

/// Against `bench`, which draws the same frames and does nothing with them. The time of `render` is
/// less that of one frame, which has the loading in it.
fn video() -> Outcome {
    let (site, folder) = (Site::choose(Some(ALPS))?, scratch()?);
    let file = folder.path().join("ride.gpx");
    // A tenth of the loop, at the pace of a video of 20 s.
    write(&file, &ride(&site, 40_000)?[..4000])?;
    let fly = |verb: &str, length: &str| {
        let mut command = site.command(verb);
        command.args(["--antialias", "on", "--seconds", length, "--tour"]).arg(&file);
        command.arg("--overlay").arg(&file);
        command
    };
    let [drawn_ms] = numbers(&json(fly("bench", "2").arg("--json"))?, ["frame_ms/median"]);
    let table = Table::new("1280×720, `natural`", [("A frame, ms", 1), ("Adds, %", 0)]);
    table.row("Drawing alone", [drawn_ms, f64::NAN]);
    for name in ["{}.png", "ride.mp4", "ride.webm"] {
        let time =
            |length| seconds(fly("render", length).arg("-o").arg(folder.path().join(name)), 1);
        let frame_ms = (time("2")? - time("0.033")?) / 59.0 * 1e3;
        table.row(format!("`-o {name}`"), [frame_ms, 100.0 * (frame_ms / drawn_ms - 1.0)]);
    }
    Ok(())
}
