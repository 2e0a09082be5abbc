//! `geomip bench` and `geomip compare`, as a user runs them.

use std::fs;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::common::{geomip, json, stderr};

const SUMMARIES: [&str; 6] =
    ["frame_ms", "cpu_ms", "triangles", "tiles", "draw_calls", "upload_bytes"];

/// A folder with rough hills of 200×160 samples in it.
struct Site(TempDir);

impl Site {
    fn new() -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let height = |i: u32| {
            let (x, z) = ((i % 200) as f32, (i / 200) as f32);
            60.0 * (x * 0.07).sin() * (z * 0.05).cos() + 8.0 * random.f32()
        };
        let heights: Vec<_> = (0..200 * 160).map(height).collect();
        let site = Self(tempfile::tempdir().unwrap());
        site.write("hills.r32", bytemuck::cast_slice(&heights));
        site
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        fs::write(self.0.path().join(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// `line` is a command and its options, apart from the terrain's.
    fn command(&self, line: &str) -> Command {
        let mut command = geomip();
        let common = "hills.r32 --raw 200x160 --spacing 10 --size 320x180 --shading plain";
        command.current_dir(self.0.path()).args(line.split(' ')).args(common.split(' '));
        command
    }

    fn column(&self, file: &str, name: &str) -> Vec<Option<f64>> {
        let text = self.read(file);
        let mut rows = text.lines().map(|line| line.split(','));
        let index = rows.next().unwrap().position(|field| field == name).unwrap();
        rows.map(|mut row| row.nth(index).unwrap().parse().ok()).collect()
    }
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

fn check_shape(run: &Value, frames: u32) {
    assert_eq!(run["frames"], frames);
    assert!(run["adapter"].is_string() && number(&run["load_s"]) > 0.0);
    assert!(number(&run["peak_memory_mib"]) > 1.0);
    for summary in SUMMARIES.map(|key| &run[key]).into_iter().chain([&run["gpu_ms"]["draw"]]) {
        let ranks = ["median", "p95", "p99", "max"].map(|key| number(&summary[key]));
        assert!(ranks[0] > 0.0 && ranks.is_sorted(), "{summary}");
    }
}

#[test]
fn the_json_the_csv_and_the_trace_tell_of_the_same_flight() {
    let site = Site::new();
    let run = json(&mut site.command("bench --frames 9 --csv a.csv --trace a.json"));
    check_shape(&run, 9);
    assert!(number(&run["upload_bytes"]["max"]) <= 2048.0);
    let largest = |name| site.column("a.csv", name).into_iter().flatten().fold(0.0, f64::max);
    assert_eq!(largest("triangles"), number(&run["triangles"]["max"]));
    assert!((largest("gpu_select_ms") - number(&run["gpu_ms"]["select"]["max"])).abs() < 1e-6);

    let trace: Value = serde_json::from_str(&site.read("a.json")).unwrap();
    let spans = |name: &'static str| {
        let events = trace["traceEvents"].as_array().unwrap().iter();
        events.filter(move |event| event["ph"] == "X" && event["name"] == name)
    };
    assert_eq!([spans("frame").count(), spans("draw").count()], [9; 2]);
    let draw_ms = site.column("a.csv", "gpu_draw_ms");
    for ((frame, draw), ms) in spans("frame").zip(spans("draw")).zip(draw_ms) {
        assert_ne!(frame["pid"], draw["pid"]);
        assert!(number(&frame["ts"]) < number(&draw["ts"]));
        assert!((number(&draw["dur"]) / 1e3 - ms.unwrap()).abs() < 1e-6);
    }

    let again = site.command("bench --frames 9 --csv b.csv").output().unwrap();
    let table = String::from_utf8(again.stdout).unwrap();
    assert!(table.contains("p95") && table.contains("GPU select, ms"), "{table}");
    let said = String::from_utf8(again.stderr).unwrap().contains("not a GPU's");
    assert_eq!(run["software"], said);
    assert_eq!(site.column("a.csv", "triangles"), site.column("b.csv", "triangles"));
}

#[test]
fn a_pipelined_flight_draws_the_same_and_says_what_was_flown() {
    let site = Site::new();
    let [run, waited] = ["--pipelined --csv a.csv", "--csv b.csv"].map(|options| {
        json(&mut site.command(&format!("bench --frames 12 --error 1.5 {options}")))
    });
    check_shape(&run, 12);
    assert_eq!(site.column("a.csv", "triangles"), site.column("b.csv", "triangles"));
    let total_ms: f64 = site.column("a.csv", "frame_ms").into_iter().flatten().sum();
    assert!((number(&run["fps"]) * total_ms / 12e3 - 1.0).abs() < 1e-6);
    assert!(run["pipelined"] == true && waited["pipelined"] == false);
    assert!(number(&waited["gpu_ms"]["occlusion"]["median"]) > 0.0);
    let [terrain, settings] = [&run["terrain"], &run["settings"]];
    assert!(terrain["sources"][0] == "hills.r32" && terrain["width"] == 200, "{terrain}");
    assert!(settings["error"] == 1.5 && settings["shading"] == "plain", "{settings}");
}

#[test]
fn what_is_not_timed_is_null() {
    let site = Site::new();
    let run = json(&mut site.command("bench --frames 2 --timestamps off --csv a.csv"));
    assert_eq!(
        run["gpu_ms"],
        serde_json::json!({ "select": null, "occlusion": null, "draw": null })
    );
    assert_eq!(site.column("a.csv", "gpu_draw_ms"), [None; 2]);
}

#[test]
#[cfg(target_os = "linux")]
fn an_adapter_without_timestamps_says_so() {
    let site = Site::new();
    let mut command = site.command("bench --frames 2 --target-fps 9000 --json");
    command.env("WGPU_BACKEND", "gl").env("LIBGL_ALWAYS_SOFTWARE", "1");
    command.env("MESA_EXTENSION_OVERRIDE", "-GL_ARB_timer_query -GL_EXT_disjoint_timer_query");
    let output = command.output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(message.contains("no pass is timed"), "{message}");
    let run: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(run["gpu_ms"]["draw"].is_null() && run["timed_share"].is_null(), "{run}");
    assert!(number(&run["tolerance_px"]["max"]) > 2.0, "the clock holds the rate instead");
}

#[test]
fn a_budget_holds_along_the_flight_and_reports_its_tolerance() {
    let site = Site::new();
    for options in ["--select gpu", "--select cpu --morph off", "--grid flat --tile 9"] {
        let line =
            format!("bench --error 0.1 --max-triangles 4000 --csv a.csv --frames 40 {options}");
        let run = json(&mut site.command(&line));
        let triangles = site.column("a.csv", "triangles");
        assert!(triangles.iter().all(|n| (3000.0..=4000.0).contains(&n.unwrap())), "{triangles:?}");
        assert!(number(&run["tolerance_px"]["median"]) > 0.2, "{options}");
    }
}

#[test]
fn a_frame_rate_out_of_reach_raises_the_tolerance_and_an_easy_one_does_not() {
    let site = Site::new();
    // No device draws that many triangles in a tenth of a millisecond, with its CPU time.
    let tolerance = |fps| {
        let run =
            json(&mut site.command(&format!("bench --frames 5 --error 0.1 --target-fps {fps}")));
        number(&run["tolerance_px"]["median"])
    };
    assert_eq!(tolerance(0.1), 0.1);
    assert!(tolerance(10000.0) > 0.1);
}

#[test]
fn a_path_may_be_untidy_and_mistakes_are_named() {
    let site = Site::new();
    let untidy =
        "\u{feff}x,y,z,tx,ty,tz\r\n\r\n 100, 200, 100, 900, 0, 800 \r\n5,200,5,900,0,800\r\n";
    site.write("path.csv", untidy.as_bytes());
    site.write("bad.csv", b"1,2,3,4,5,6\n\n1,2,x,4,5,6\n");
    assert_eq!(json(&mut site.command("bench --path path.csv"))["frames"], 2);
    for (line, status, cause) in [
        ("bench --path bad.csv", 1, "line 3"),
        ("compare --path bad.csv", 1, "line 3"),
        ("bench --frames 0", 2, "--frames"),
        ("bench --target-fps -5", 2, "--target-fps"),
        ("compare --sweep --tiles 9,10", 2, "--tiles"),
        ("bench --report none/a.html", 1, "cannot write none/a.html"),
        ("bench --path path.csv --csv ./path.csv", 2, "already an input"),
        ("bench --trace a.json --csv a.json", 2, "already an input or an output"),
    ] {
        let message = stderr(&mut site.command(line), status);
        assert!(message.contains(cause), "{line}: {message}");
    }
    let message =
        stderr(geomip().current_dir(site.0.path()).args(["bench", "--csv", "hills.r32"]), 2);
    assert!(message.contains("would be overwritten"), "{message}");
    assert_eq!(site.read("path.csv"), untidy);
}

#[test]
#[cfg(unix)]
fn a_report_stands_alone_and_keeps_names_as_text() {
    let (site, name) = (Site::new(), "<img src=x onerror=\"a()\">&.csv");
    site.write(name, b"100,200,100,900,0,800\n500,200,100,900,0,800\n");
    for command in ["bench", "compare"] {
        stderr(site.command(&format!("{command} --report a.html")).args(["--path", name]), 0);
        let page = site.read("a.html");
        assert!(page.contains("&lt;img src=x onerror=&quot;a()&quot;&gt;&amp;.csv"));
        assert!(!page.contains("<img src=x") && !page.contains("<script") && !page.contains("://"));
        assert_eq!(page.matches("src=\"data:image/jpeg;base64,/9j/").count(), 3);
        assert!(
            page.contains("time by pass") && page.contains("Triangles") && !page.contains("NaN,")
        );
    }
}

#[test]
fn a_report_names_a_view_or_a_tour_as_its_flight() {
    let site = Site::new();
    for (option, flight) in [("--view top", "--view top"), ("--tour", "a tour round the terrain")] {
        stderr(&mut site.command(&format!("bench {option} --frames 1 --report a.html")), 0);
        assert!(site.read("a.html").contains(&format!("<dd>{flight}</dd>")), "{option}");
    }
}

#[test]
fn the_paths_agree_and_only_the_cpu_uploads_tiles() {
    let site = Site::new();
    for options in ["--morph distance", "--grid flat --morph frames", "--max-triangles 2000"] {
        let both = json(&mut site.command(&format!("compare --frames 12 {options}")));
        assert_eq!((&both["frames"], &both["mismatched_tiles"]), (&12.into(), &0.into()));
        assert!(number(&both["tiles"]) > 100.0 && number(&both["max_morph_difference"]) < 1e-3);
        let (cpu, gpu) = (&both["cpu"], &both["gpu"]);
        [cpu, gpu].into_iter().for_each(|run| check_shape(run, 12));
        assert!(cpu["gpu_ms"]["select"].is_null() && gpu["gpu_ms"]["select"].is_object());
        assert!(number(&cpu["upload_bytes"]["median"]) > 2.0 * number(&gpu["upload_bytes"]["max"]));
    }
}

#[test]
fn a_planted_difference_fails_the_comparison() {
    let site = Site::new();
    for morph in ["distance", "off"] {
        let line = format!("compare --frames 12 --cpu-error 2.05 --json --morph {morph}");
        let output = site.command(&line).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8(output.stderr).unwrap().contains("of level"));
        let both: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(number(&both["mismatched_tiles"]) > 0.0);
    }
}

#[test]
fn a_sweep_covers_each_size_and_tile() {
    let site = Site::new();
    let line = "compare --sweep --sizes 65,500,900 --tiles 9,17 --frames 3 --report a.html";
    let all = json(&mut site.command(line));
    let cases = all["sweep"].as_array().unwrap().iter();
    let cases: Vec<_> = cases.map(|case| ["width", "tile"].map(|key| number(&case[key]))).collect();
    assert_eq!(cases, [[65.0, 9.0], [65.0, 17.0], [200.0, 9.0], [200.0, 17.0]]);
    assert_eq!((&all["frames"], &all["mismatched_tiles"]), (&12.into(), &0.into()));
    assert_eq!(site.read("a.html").matches("class=\"plot\"").count(), 2);
}
