//! `geomip render`: pictures and videos without a display.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

use geomip::{Offscreen, Shading};
use serde_json::json;

use crate::device::{self, Warnings};
use crate::options::reading::Reading;
use crate::options::{Drawing, Vantage};
use crate::video::{Codec, Video};
use crate::{Outcome, bad_usage, files, lost};

/// What a frame of a path stands for, to the morphs that follow a clock.
pub const FRAME_TIME: Duration = Duration::from_nanos(1_000_000_000 / 60);

#[derive(clap::Args)]
pub struct Args {
    /// The picture to write, as PNG or JPEG, or a video: .mp4 or .webm. In the name of pictures, {} becomes the frame number: 0000, 0001, …
    #[arg(short, long, value_name = "OUT.png")]
    output: PathBuf,
    /// Also write each pixel's distance along the view axis, as float32 with +infinity for sky
    #[arg(long, value_name = "OUT.tif")]
    depth: Option<PathBuf>,
    /// Print what each frame drew as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    drawing: Drawing,
}

pub fn run(args: &Args) -> Outcome {
    let Args { output, depth, .. } = args;
    let codec = Codec::for_file(output)?;
    let mut drawing =
        if codec.is_some() { for_video(&args.drawing)? } else { args.drawing.checked()? };
    let frames = match (&drawing.camera.path, &drawing.tour.path, &codec) {
        (None, Some(_), _) | (None, _, Some(_)) => drawing.tour.frames(),
        _ => drawing.camera.given.len().max(1),
    };
    if codec.is_none() {
        check_name("--output", output, &["png", "jpg", "jpeg", "mp4", "webm"], frames)?;
        drawing.tour.refuse_idle_timing()?;
    }
    if let Some(depth) = depth {
        check_name("--depth", depth, &["tif", "tiff"], frames)?;
    }
    let inputs = drawing.inputs(&args.reading);
    let is_input = |path: &&PathBuf| files::resolved(path).is_some_and(|it| inputs.contains(&it));
    if let Some(path) = depth.iter().chain([output]).find(is_input) {
        return Err(bad_usage(format!("{}: that file is already an input", path.display())));
    }
    let terrain = drawing.open(&args.reading, |_| ControlFlow::Continue(()))?;
    drawing.stand_on(&terrain)?;
    drawing.picture.sea_level.explain(&terrain, drawing.picture.shading.into());
    let shading = Shading::from(drawing.picture.shading);
    if !drawing.picture.imagery.paths.is_empty() && !shading.shows_imagery() {
        eprintln!("note: imagery shows only in natural, plain, hillshade and contours");
    }
    let footing = drawing.camera.footing.clone();
    let (mut poses, mut damaged) = (drawing.camera.poses()?, Vec::new());
    if poses.is_empty() {
        poses.push(drawing.first_pose(&terrain, |it| damaged.push(it))?);
    }
    drawing.light_from(poses[0]);

    let gpu = device::open()?;
    let size = drawing.camera.size;
    let mut target = Offscreen::new(&gpu, size)?;
    if drawing.picture.antialiases() {
        target = target.antialiased(depth.is_some());
    }
    let mut renderer = drawing.renderer(&gpu, &terrain, target.targets())?;
    renderer.settings.complete = true;
    let has_rate = codec.is_some() || drawing.tour.path.is_some();
    renderer.settings.frame_time = Some(if has_rate {
        Duration::from_secs(1).div_f64(drawing.tour.fps())
    } else {
        FRAME_TIME
    });
    let (mut warnings, mut drawn) = (Warnings::default(), Vec::new());
    let mut may_be_lost = !drawing.camera.given.is_empty();
    let start = |codec| Video::start(output, &codec, size, drawing.tour.fps(), frames);
    let mut video = codec.map(start).transpose()?;
    for (frame, pose) in poses.into_iter().cycle().take(frames).enumerate() {
        renderer.settings.sun = drawing.picture.sun_in(frame, frames);
        target.render(&mut renderer, &drawing.camera.at(pose))?;
        let stats = renderer.finish()?;
        warnings.note(&stats);
        if may_be_lost
            && (frame == 0 || stats.triangles == 0)
            && let Some(note) = lost::note(&drawing, &terrain, pose, stats.triangles)
        {
            eprintln!("note: {note}");
            may_be_lost = false;
        }
        let name = if video.is_some() { output.clone() } else { numbered(output, frame) };
        for error in renderer.take_errors() {
            match error.is_absence {
                true => eprintln!("note: {error}"),
                false => damaged.push(error.to_string()),
            }
        }
        if let Some(video) = &mut video {
            check_pages(&damaged, &format!("{} is not written", output.display()))?;
            video.add(target.rgba()?)?;
        } else {
            files::write(&name, &files::picture(&name, size, &target.rgba()?)?)?;
            eprintln!(
                "{}: {} triangles, {}",
                name.display(),
                stats.triangles,
                bound(stats.error_px)
            );
        }
        if let Some(depth) = depth {
            files::write(&numbered(depth, frame), &files::float_tiff(size, &target.depth_m()?)?)?;
        }
        drawn.push(json!({
            "file": name.to_string_lossy(),
            "pose": footing.in_metres(pose).map(|pose| pose.to_string()),
            "camera": footing.in_degrees(pose).map(|pose| pose.to_string()),
            "triangles": stats.triangles,
            "tiles": stats.tiles,
            "error_px": stats.error_px,
        }));
    }
    check_pages(&damaged, "that part of the terrain is coarser than asked for")?;
    if let Some(video) = video {
        video.finish()?;
        let seconds = frames as f64 / drawing.tour.fps();
        eprintln!("{}: {frames} frames of {}x{}, {seconds:.1} s", output.display(), size.x, size.y);
    }
    if args.json {
        files::print(
            json!({ "adapter": gpu.adapter.get_info().name, "ground": footing.name(), "frames": drawn }),
        )?;
    }
    Ok(())
}

/// A video in which nothing would move circles the terrain.
fn for_video(given: &Drawing) -> Outcome<Drawing> {
    let mut drawing = given.clone();
    let Drawing { camera, picture, .. } = given;
    if !given.has_flight()
        && camera.pose.is_none()
        && camera.camera.is_none()
        && matches!(camera.view, Vantage::First)
        && picture.sun_end.is_none()
    {
        drawing.tour.path = Some(None);
    }
    drawing.camera.size = Codec::fit(camera.size)?;
    drawing.checked()
}

fn bound(error_px: f32) -> String {
    match error_px {
        f32::INFINITY => "with no bound on the error".into(),
        _ => format!("within {error_px:.2} px"),
    }
}

/// Fails with the first few of the pages that could not be loaded, if there are any.
fn check_pages(damaged: &[String], outcome: &str) -> Outcome {
    const NAMED: usize = 20;
    if damaged.is_empty() {
        return Ok(());
    }
    let mut damaged = damaged.to_vec();
    damaged.sort();
    damaged.dedup();
    if damaged.len() > NAMED {
        let others = damaged.drain(NAMED..).count();
        damaged.push(format!("and {others} more pages"));
    }
    Err(format!("{}\n{outcome}", damaged.join("\n")).into())
}

fn check_name(option: &str, path: &Path, extensions: &[&str], frames: usize) -> Outcome {
    let name = path.display();
    if !files::has_extension(path, extensions) {
        return Err(bad_usage(format!(
            "{option} {name}: the name must end in .{}",
            extensions.join(" or .")
        )));
    }
    if frames > 1 && numbered(path, 0) == path {
        return Err(bad_usage(format!(
            "{option} {name}: the flight has {frames} poses, so put {{}} in the name for the frame number"
        )));
    }
    Ok(())
}

fn numbered(path: &Path, frame: usize) -> PathBuf {
    path.to_str().map_or(path.into(), |name| name.replace("{}", &format!("{frame:04}")).into())
}
