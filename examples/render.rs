//! Draws a terrain into a PNG file, with no window.
//!
//!     cargo run --release --example render [TERRAIN]

use geomip::{Camera, Gpu, Offscreen, Pose, Renderer, Terrain};

const SIZE: [u32; 2] = [1280, 720];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let terrain =
        std::env::args_os().nth(1).map_or_else(|| Ok(Terrain::built_in()), Terrain::open)?;
    let gpu = Gpu::new()?;
    let mut picture = Offscreen::new(&gpu, SIZE)?;
    let mut renderer = Renderer::new(&gpu.device, &gpu.queue, &terrain, picture.targets())?;
    // A single frame has to wait for its pages, where the terrain is a pack.
    renderer.settings.complete = true;

    let (extent, heights) = (terrain.extent_m(), terrain.statistics());
    let eye = [0.5 * extent.x, f64::from(heights.max_m) + 0.05 * extent.y, 0.9 * extent.y];
    let pose = Pose::new(eye, [0.5 * extent.x, heights.mean_m, 0.5 * extent.y]);
    picture.render(&mut renderer, &Camera::new(pose, SIZE))?;
    let stats = renderer.finish()?;

    image::save_buffer("render.png", &picture.rgba()?, SIZE[0], SIZE[1], image::ColorType::Rgba8)?;
    println!("render.png: {} triangles, within {:.2} px", stats.triangles, stats.error_px);
    Ok(())
}
