//! What the pages of `--report` say.

mod page;
mod plot;

use geomip::{Terrain, public_name};

use super::agreement::Agreement;
use super::comparison::Comparison;
use super::flying::Flying;
use super::pictures::Picture;
use super::run::{Run, Series};
use super::sweep::{CONTESTS, Sweep, size_name};
use crate::options::{Drawing, Vantage, name};
use page::Page;
use plot::Plot;

pub fn bench(run: &Run, flying: &Flying, terrain: &Terrain, pictures: &[Picture]) -> String {
    let mut page = open("bench", run, flying);
    page.paragraph("", &run.totals());
    page.table(&run.table(), |_| "");
    page.plot(&by_pass("Frame time by pass, ms", run));
    page.plot(&by_frame("Triangles", &[("submitted", run)], Run::triangles));
    let changes = |series: Series| series.values.iter().any(|value| *value != series.values[0]);
    for (title, figure) in [
        ("Tolerance in force, px", Run::tolerance_px as fn(&Run) -> Series),
        ("Uploaded, bytes", Run::upload_bytes),
    ] {
        if changes(figure(run)) {
            page.plot(&by_frame(title, &[("each frame", run)], figure));
        }
    }
    let select = ("Selection", name(&flying.drawing.detail.select));
    close(page, run, flying, pictures, [samples(terrain), select])
}

pub fn compare(
    comparison: &Comparison,
    flying: &Flying,
    terrain: &Terrain,
    pictures: &[Picture],
) -> String {
    let Comparison { agreement, cpu, gpu } = comparison;
    let mut page = open("compare", gpu, flying);
    verdict(&mut page, agreement);
    page.table(&comparison.table(), |_| "");
    let both = [("CPU path", cpu), ("GPU path", gpu)];
    page.plot(&by_frame("Frame time, ms", &both, Run::frame_ms));
    page.plot(&by_frame("CPU time, ms", &both, Run::cpu_ms));
    for (path, run) in both {
        page.plot(&by_pass(&format!("{path}: frame time by pass, ms"), run));
    }
    page.plot(&by_frame("Triangles", &both, Run::triangles));
    close(page, gpu, flying, pictures, [samples(terrain)])
}

pub fn sweep(sweep: &Sweep, flying: &Flying) -> String {
    let mut page = open("compare --sweep", sweep.first_run(), flying);
    verdict(&mut page, &sweep.agreement);
    for contest @ (title, figure) in CONTESTS {
        page.heading(title);
        page.table(&sweep.winners(contest), |cell| match cell.split_once(' ') {
            Some(("CPU", by)) if by.ends_with('×') => "cpu",
            Some(("GPU", _)) => "gpu",
            _ => "",
        });
        let sizes = sweep.rows.iter().map(|(size, _)| size_name(*size)).collect();
        let mut plot = Plot::new("CPU path ÷ GPU path: the GPU wins above 1", "samples", sizes);
        for (column, tile) in sweep.tiles.iter().enumerate() {
            let ratios: Vec<_> =
                sweep.rows.iter().map(|(_, row)| Some(row[column].ratios(figure)?[1])).collect();
            plot = plot.line(&format!("tile {tile}"), &ratios);
        }
        page.plot(&plot.line("equal", &vec![Some(1.0); sweep.rows.len()]));
    }
    page.heading("Figures");
    page.table(&sweep.table(), |_| "");
    close(page, sweep.first_run(), flying, &sweep.pictures, [])
}

fn open(command: &str, run: &Run, flying: &Flying) -> Page {
    let terrain = flying.reading.name().unwrap_or("generated terrain".into());
    let mut page = Page::new(&format!("geomip {command}: {terrain}"));
    page.paragraph("", &run.adapter_line());
    run.caveats().iter().for_each(|caveat| page.paragraph("caveat", caveat));
    page
}

fn verdict(page: &mut Page, agreement: &Agreement) {
    page.paragraph(
        if agreement.mismatched_tiles == 0 { "good" } else { "bad" },
        &agreement.verdict(),
    );
    agreement.examples.iter().for_each(|example| page.paragraph("", example));
}

fn by_frame(title: &str, runs: &[(&str, &Run)], figure: fn(&Run) -> Series) -> Plot {
    let plot = Plot::by_frame(title, runs[0].1.frames.len());
    runs.iter().fold(plot, |plot, (name, run)| plot.line(name, &figure(run).values))
}

fn by_pass(title: &str, run: &Run) -> Plot {
    let mut plot = Plot::by_frame(title, run.frames.len()).stacked("CPU", &run.cpu_ms().values);
    for series in run.passes() {
        plot = plot.stacked(series.pass.unwrap_or_default(), &series.values);
    }
    plot.line("wall clock", &run.frame_ms().values)
}

type Fact = (&'static str, String);

fn close<const N: usize>(
    mut page: Page,
    run: &Run,
    flying: &Flying,
    pictures: &[Picture],
    more: [Fact; N],
) -> String {
    page.heading("The flight");
    page.pictures(pictures);
    page.heading("Settings");
    let Drawing { camera, tour, detail, picture, .. } = &flying.drawing;
    let files: Vec<_> = flying.reading.paths.iter().map(|path| public_name(path)).collect();
    let flight = match (&camera.path, &tour.path, camera.given.first()) {
        (Some(path), ..) => public_name(path),
        (_, Some(Some(path)), _) => format!("a tour of {}", public_name(path)),
        (_, Some(None), _) => "a tour round the terrain".into(),
        (.., Some(pose)) => pose.to_string(),
        _ if camera.view != Vantage::First => format!("--view {}", name(&camera.view)),
        _ => "a low circle round the middle".into(),
    };
    let mut facts = vec![
        ("Terrain", if files.is_empty() { "generated".into() } else { files.join(", ") }),
        ("Flight", flight),
    ];
    facts.extend(more);
    facts.extend([
        ("Frames", run.frames.len().to_string()),
        ("Picture", format!("{} px, {}°", size_name(camera.size), camera.fov)),
        ("Error", format!("{} px", detail.error)),
        ("Ground", camera.footing.name().into()),
        ("Method", detail.method.as_ref().map_or("default".into(), name)),
        ("Grid", name(&detail.grid)),
        ("Morph", name(&detail.morph)),
        ("Metric", name(&detail.metric)),
        ("Occlusion", name(&detail.occlusion)),
        ("Shading", name(&picture.shading)),
    ]);
    let optional = [
        ("Tile", detail.tile.map(|vertices| format!("{vertices} vertices"))),
        ("Budget", detail.max_triangles.map(|most| format!("{most} triangles"))),
        ("Target", detail.target_fps.map(|fps| format!("{fps} fps"))),
        ("Page cache", detail.memory.map(|mebibytes| format!("{mebibytes} MiB"))),
        ("Exaggeration", (picture.exaggeration != 1.0).then(|| picture.exaggeration.to_string())),
        (
            "Imagery",
            picture
                .imagery
                .paths
                .iter()
                .map(|it| public_name(it))
                .reduce(|all, it| format!("{all}, {it}")),
        ),
        ("Anti-aliasing", picture.antialias.as_ref().map(name)),
        ("Wireframe", picture.wireframe.then(|| "on".into())),
        ("Observer", picture.observer.map(|pose| pose.to_string())),
    ];
    facts.extend(optional.into_iter().filter_map(|(name, value)| Some((name, value?))));
    facts.push(("geomip", env!("CARGO_PKG_VERSION").into()));
    page.facts(&facts);
    page.finish()
}

fn samples(terrain: &Terrain) -> Fact {
    let [x, z] = terrain.spacing_m().to_array();
    (
        "Samples",
        format!("{}×{}, {x:.1}\u{a0}by\u{a0}{z:.1}\u{a0}m", terrain.width(), terrain.height()),
    )
}
