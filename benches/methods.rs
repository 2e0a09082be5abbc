//! The five methods side by side on one flight over Puget Sound, from `../shared`.
//!
//! `cargo bench --bench methods`. Triangles and true error are those of complete frames. The times
//! and the memory are from `geomip bench`, whose frames do not wait for meshes.

mod common;
#[path = "common/irregular.rs"]
mod irregular;

use common::{Outcome, PUGET_SCALE, header, json, median, number};
use geomip::{Gpu, Grid, Method, Renderer};
use irregular::picture::Truth;
use irregular::{Puget, judge, studio};

fn main() -> Outcome {
    let Some(puget) = Puget::open()? else { return Ok(()) };
    let (gpu, truth) = (Gpu::new()?, Truth::new(&puget.terrain, 1.0));
    let any = Renderer::builder(&puget.terrain);
    println!("Puget Sound at 1280×720 and 2 px, on {}", gpu.adapter.get_info().name);
    header(&[
        "Method",
        "Triangles",
        "True error, px",
        "First frame, s",
        "CPU, ms",
        "GPU select, ms",
        "GPU draw, ms",
        "Peak memory, MiB",
    ]);
    for (flags, builder) in [
        ("--method full", any.clone().method(Method::Full)),
        ("--grid flat", any.clone().grid(Grid::Flat)),
        ("--grid tree", any.clone()),
        ("--method tin", any.clone().method(Method::Tin)),
        ("--method pdt", any.clone().method(Method::Pdt)),
    ] {
        let mut studio = studio(&gpu, builder, 2.0);
        studio.renderer.settings.occlusion = true;
        let [triangles, error_px] = judge(&mut studio, &truth, &puget.flight);
        let mut command = common::geomip("bench");
        command.arg(&puget.picture).args(PUGET_SCALE).arg("--path").arg(&puget.path);
        let figures = json(command.args(["--shading", "plain"]).args(flags.split(' ')))?;
        let [load_s, memory_mib] = ["load_s", "peak_memory_mib"].map(|key| number(&figures[key]));
        let times = [&figures["cpu_ms"], &figures["gpu_ms"]["select"], &figures["gpu_ms"]["draw"]];
        let times = times
            .map(|time| if time.is_null() { "–".into() } else { format!("{:.2}", median(time)) });
        println!(
            "| `{flags}` | {triangles:.0} | {error_px:.2} | {load_s:.2} | {} | {memory_mib:.0} |",
            times.join(" | ")
        );
    }
    Ok(())
}
