//! Irregular meshes beside pydelatin 0.4, and the tables of Bertilsson and Goswami.
//!
//! `cargo bench --bench tin [-- static|runtime|tables]`. It needs `python3` with `venv`, installs
//! pydelatin under `target/`, and reads Puget Sound from `../shared`.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use geomip::{Mesh, MeshOptions, Terrain};
use spade::Triangulation;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const SIDE: u32 = 1025;
const SPACING_M: f64 = 160.0;
/// Each time is the best of this many, taken in turns with the peer's.
const REPEATS: usize = 3;

fn main() -> Outcome {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data/terrains/puget_sound");
    if !folder.is_dir() {
        println!("skipped: there is no ../shared");
        return Ok(());
    }
    let steps = image::open(folder.join("ps_height_1k.png"))?.into_luma16().into_raw();
    let heights: Vec<_> = steps.into_iter().map(|step| (f64::from(step) * 0.1) as f32).collect();
    let peer = Pydelatin::install(&heights)?;
    let terrain = Terrain::from_heights([SIDE; 2], [SPACING_M; 2], heights)?;
    static_meshes(&terrain, &peer)
}

fn verdict(met: bool) -> &'static str {
    if met { "met" } else { "MISSED" }
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

struct Pydelatin {
    python: PathBuf,
    heights: PathBuf,
}

impl Pydelatin {
    fn install(heights: &[f32]) -> Outcome<Self> {
        let venv = Path::new(env!("CARGO_TARGET_TMPDIR")).join("pydelatin");
        let python = venv.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
        if !python.exists() {
            output(Command::new("python3").args(["-m", "venv"]).arg(&venv))?;
        }
        output(Command::new(&python).args(["-m", "pip", "install", "pydelatin==0.4.0"]))?;
        let this = Self { python, heights: venv.join("puget.f32") };
        let bytes: Vec<_> = heights.iter().flat_map(|height| height.to_le_bytes()).collect();
        std::fs::write(&this.heights, bytes)?;
        Ok(this)
    }

    /// Its triangles and seconds.
    fn mesh(&self, error_m: f64) -> Outcome<(f64, f64)> {
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/pydelatin_peer.py");
        let mut command = Command::new(&self.python);
        let text = output(command.arg(script).arg(&self.heights).arg(error_m.to_string()))?;
        let (triangles, seconds) =
            text.trim().split_once(' ').ok_or("no figures from pydelatin")?;
        Ok((triangles.parse()?, seconds.parse()?))
    }
}

fn output(command: &mut Command) -> Outcome<String> {
    let output = command.output().map_err(|cause| format!("{command:?}: {cause}"))?;
    if !output.status.success() {
        return Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

fn static_meshes(terrain: &Terrain, peer: &Pydelatin) -> Outcome {
    println!("Static meshes of Puget Sound on {} cores", rayon::current_num_threads());
    for limit_m in [100.0, 20.0, 5.0] {
        let options = MeshOptions::default().max_error_m(limit_m);
        let mesh = terrain.mesh(&options)?;
        let [mut ours_s, mut peer_s] = [f64::MAX; 2];
        let mut peer_triangles = 0.0;
        for _ in 0..REPEATS {
            ours_s = ours_s.min(timed(|| terrain.mesh(&options)).1);
            let seconds;
            (peer_triangles, seconds) = peer.mesh(limit_m)?;
            peer_s = peer_s.min(seconds);
        }
        let (triangles, error_m) = (mesh.triangles().len() as f64, mesh.max_error_m());
        let (size, speed) = (triangles / peer_triangles, peer_s / ours_s);
        println!("  error {error_m:.4} m (at most {limit_m}: {})", verdict(error_m <= limit_m));
        println!(
            "    {triangles} triangles, {size:.3} of pydelatin's {peer_triangles} \
             (at most 1.02: {})",
            verdict(size <= 1.02)
        );
        println!(
            "    {ours_s:.3} s, {speed:.2} times as fast as its {peer_s:.3} s \
             (at least 1.5: {}; aim 3)",
            verdict(speed >= 1.5)
        );
        let spade_s = spade_insertion_s(&mesh)?;
        println!("    the spade crate takes {spade_s:.3} s just to insert the same points");
    }
    Ok(())
}

/// The least that a mesher built on spade would take: it inserts the finished mesh's vertices in
/// their order, each with a neighbour as its hint, and measures no error.
fn spade_insertion_s(mesh: &Mesh) -> Outcome<f64> {
    let mut hints = vec![0; mesh.vertices().len()];
    for mut triangle in mesh.triangles().iter().map(|corners| corners.map(|i| i as usize)) {
        triangle.sort_unstable();
        (hints[triangle[1]], hints[triangle[2]]) = (triangle[0], triangle[1]);
    }
    let start = Instant::now();
    let mut spade = spade::DelaunayTriangulation::<spade::Point2<f64>>::new();
    let mut handles = Vec::new();
    for (vertex, hint) in mesh.vertices().iter().zip(hints) {
        let point = spade::Point2::new(vertex.x, vertex.z);
        handles.push(match handles.get(hint) {
            Some(&near) => spade.insert_with_hint(point, near)?,
            None => spade.insert(point)?,
        });
    }
    Ok(start.elapsed().as_secs_f64())
}
