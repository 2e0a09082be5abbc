//! The four methods, and the tiles on a flat grid, side by side on one flight.

use geomip::{Grid, Method, Renderer};

use crate::common::measures::Truth;
use crate::common::programs::{json, numbers};
use crate::common::site::{PUGET, Site};
use crate::common::table::Table;
use crate::common::{Outcome, gpu};
use crate::{judge, studio};

/// Triangles and true error are those of complete frames. The times and the memory are from
/// `geomip bench`, whose frames do not wait for meshes.
pub fn side_by_side() -> Outcome {
    let (site, gpu) = (Site::choose(Some(PUGET))?, gpu()?);
    let truth = Truth::new(&site.terrain, 1.0);
    let method = |method| Renderer::builder(&site.terrain).method(method);
    let table = Table::new(
        &site.name,
        [
            ("Triangles", 0),
            ("True error, px", 2),
            ("First frame, s", 2),
            ("CPU, ms", 2),
            ("Selection, ms", 2),
            ("Draw, ms", 1),
            ("Peak MiB", 0),
        ],
    );
    for (flags, builder) in [
        ("--method full", method(Method::Full)),
        ("--method geomip --grid flat", method(Method::Geomip).grid(Grid::Flat)),
        ("--method geomip", method(Method::Geomip)),
        ("--method tin", method(Method::Tin)),
        ("--method pdt", method(Method::Pdt)),
    ] {
        let mut studio = studio(&gpu, builder, 2.0)?;
        studio.renderer.settings.occlusion = true;
        let [triangles, error_px] = judge(studio, &truth, &site.poses(60))?;
        let figures = json(site.bench().args(flags.split(' ')))?;
        let [load_s, cpu_ms, peak_mib] =
            numbers(&figures, ["load_s", "cpu_ms/median", "peak_memory_mib"]);
        let [select_ms, occlusion_ms, draw_ms] =
            numbers(&figures["gpu_ms"], ["select/median", "occlusion/median", "draw/median"]);
        let select_ms = select_ms + if occlusion_ms.is_nan() { 0.0 } else { occlusion_ms };
        table.row(
            format!("`{flags}`"),
            [triangles, error_px, load_s, cpu_ms, select_ms, draw_ms, peak_mib],
        );
    }
    Ok(())
}
