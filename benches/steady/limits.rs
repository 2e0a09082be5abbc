//! How well a triangle budget and a frame rate are held, by a flight that asks for 0.5 px.

use std::process::Command;

use geomip::Pose;
use geomip::glam::DVec3;

use crate::common::programs::output;
use crate::common::site::Site;
use crate::common::table::Table;
use crate::common::{Outcome, median_of, range_of, scratch};

/// The target, as a multiple of the frame rate without one.
const HASTE: f64 = 1.8;

pub fn limits() -> Outcome {
    let site = Site::choose(None)?;
    budgets(&site)?;
    frame_rates(&site)
}

fn budgets(site: &Site) -> Outcome {
    let table = Table::new(
        "`--max-triangles`",
        [
            ("Least used, %", 1),
            ("Most used, %", 1),
            ("Lowest tolerance, px", 2),
            ("Highest tolerance, px", 2),
        ],
    );
    for budget in [10_000, 50_000] {
        let [_, triangles, tolerances] = fly(site.bench(), &format!("--max-triangles {budget}"))?;
        let [least, most] = range_of(triangles).map(|count| 100.0 * count / f64::from(budget));
        let [lowest, highest] = range_of(tolerances);
        table.row(budget, [least, most, lowest, highest]);
    }
    Ok(())
}

fn frame_rates(site: &Site) -> Outcome {
    let table = Table::new(
        "Camera",
        [
            ("Free, fps", 1),
            ("`--target-fps`", 1),
            ("Held, fps", 1),
            ("Frames in time, %", 0),
            ("Lowest tolerance, px", 2),
            ("Highest tolerance, px", 2),
            ("Reversals", 0),
        ],
    );
    // From over a corner, with most of the ground in view.
    let (extent_m, heights) = (site.terrain.extent_m(), site.terrain.statistics());
    let over = |share: f64, y_m| DVec3::new(share * extent_m.x, y_m, share * extent_m.y);
    let top_m = f64::from(heights.max_m) + 0.02 * extent_m.max_element();
    let pose = Pose::new(over(0.065, top_m), over(0.5, heights.mean_m));
    let still = || {
        let mut command = site.command("bench");
        command.args(["--shading", "plain", "--pose", &pose.to_string()]);
        command
    };
    for (name, [free, paced]) in
        [("Still", [still(), still()]), ("Flying", [site.bench(), site.bench()])]
    {
        let [free_ms, ..] = fly(free, "--frames 20")?;
        let free_fps = 1e3 / median_of(free_ms);
        let fps = (HASTE * free_fps).min(1e4);
        let [frame_ms, _, tolerances] = fly(paced, &format!("--frames 240 --target-fps {fps}"))?;
        let in_time = frame_ms.iter().filter(|&ms| ms * fps <= 1e3).count();
        let in_time = 100.0 * in_time as f64 / frame_ms.len() as f64;
        let steps = tolerances.windows(2).filter(|two| two[0] != two[1]);
        let rising: Vec<_> = steps.map(|two| two[1] > two[0]).collect();
        let reversals = rising.windows(2).filter(|two| two[0] != two[1]).count() as f64;
        let (held, [lowest, highest]) = (1e3 / median_of(frame_ms), range_of(tolerances));
        table.row(name, [free_fps, fps, held, in_time, lowest, highest, reversals]);
    }
    Ok(())
}

/// Each frame's milliseconds, triangles and tolerance.
fn fly(mut bench: Command, options: &str) -> Outcome<[Vec<f64>; 3]> {
    let folder = scratch()?;
    let csv = folder.path().join("frames.csv");
    output(bench.args(["--error", "0.5", "--csv"]).arg(&csv).args(options.split(' ')))?;
    let text = std::fs::read_to_string(&csv)?;
    Ok(["frame_ms", "triangles", "tolerance_px"].map(|name| column(&text, name)))
}

fn column(csv: &str, name: &str) -> Vec<f64> {
    let mut rows = csv.lines().map(|line| line.split(','));
    let index = rows.next().and_then(|mut header| header.position(|field| field == name));
    rows.filter_map(|mut row| row.nth(index?)?.parse().ok()).collect()
}
