//! Mesh export, judged by code that shares nothing with the mesher.

use std::collections::{HashMap, HashSet};
use std::io::Write;
use std::path::Path;

use geomip::glam::{DVec3, Vec3, Vec3Swizzles};
use geomip::{Mesh, MeshError, MeshOptions, ReadOptions, Terrain, Voids};

const SPACING_M: [f64; 2] = [8.0, 4.0];

/// Heights row by row, with NaN for holes.
pub struct Ground {
    size: [u32; 2],
    heights: Vec<f32>,
}

impl Ground {
    pub fn new(seed: u64, size @ [width, height]: [u32; 2]) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let hills = |i| 40.0 * ((i % width) as f32 / 9.0).sin() * ((i / width) as f32 / 7.0).cos();
        Self { size, heights: (0..width * height).map(|i| hills(i) + 3.0 * rng.f32()).collect() }
    }

    /// Of any size. Those of odd seeds have holes.
    pub fn any(seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        match seed % 2 {
            0 => Self::new(seed, [rng.u32(2..60), rng.u32(2..30)]),
            _ => Self::new(seed, [rng.u32(30..60), rng.u32(8..30)]).with_holes(seed),
        }
    }

    /// Adds holes that wander in from the border.
    fn with_holes(mut self, seed: u64) -> Self {
        let (mut rng, [width, height]) = (fastrand::Rng::with_seed(seed), self.size);
        for _ in 0..3 {
            let (mut x, mut z) = (rng.u32(..width), 0_u32);
            for _ in 0..2 * height {
                self.heights[(z * width + x) as usize] = f32::NAN;
                x = x.saturating_add_signed(rng.i32(-1..=1)).min(width - 1);
                z = z.saturating_add_signed(rng.choice([-1, 0, 1, 1]).unwrap()).min(height - 1);
            }
        }
        self
    }

    pub fn terrain(&self) -> Terrain {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(&Vec::from_iter(self.heights.iter().flat_map(|m| m.to_le_bytes()))).unwrap();
        let layout = format!("{}x{}:f32le", self.size[0], self.size[1]).parse().unwrap();
        let options = ReadOptions::default().raw(layout).spacing_m(SPACING_M).height_scale(1.0);
        Terrain::open_with(&[file.path()], &options.voids(Voids::Holes)).unwrap()
    }

    fn at(&self, x: u32, z: u32) -> f64 {
        self.heights[(z * self.size[0] + x) as usize].into()
    }

    /// As [`Self::cover`], and checks that the mesh states that error.
    pub fn judge(&self, mesh: &Mesh, exaggeration: f64) -> f64 {
        let worst = self.cover(mesh, exaggeration);
        assert!((worst - mesh.max_error_m()).abs() < 1e-6, "{worst} is not {}", mesh.max_error_m());
        worst
    }

    /// Checks that the mesh is welded, faces up and covers just the cells that touch no hole.
    /// Returns its largest error at a sample.
    pub fn cover(&self, mesh: &Mesh, exaggeration: f64) -> f64 {
        let [width, height] = self.size;
        let is_drawn = |x, z| (0..4).all(|i| !self.at(x + i % 2, z + i / 2).is_nan());
        let (mut covered, mut area, mut worst) = (HashSet::new(), 0.0, 0.0_f64);
        for corners in corners(mesh) {
            let [a, b, c] = corners.map(|at| at / DVec3::new(SPACING_M[0], 1.0, SPACING_M[1]));
            let normal = (b - a).cross(c - a);
            assert!(normal.y > 0.0, "{corners:?} does not face up");
            area += normal.y / 2.0;
            let holds = |at: DVec3| {
                [(a, b), (b, c), (c, a)].iter().all(|&(p, q)| (q - p).cross(at - p).y >= 0.0)
            };
            let [low, high] = [a.min(b).min(c), a.max(b).max(c)].map(|at| at.xz().as_uvec2());
            for (x, z) in (low.x..=high.x).flat_map(|x| (low.y..=high.y).map(move |z| (x, z))) {
                let sample = DVec3::new(x.into(), self.at(x, z) * exaggeration, z.into());
                if holds(sample.with_y(0.0)) {
                    worst = worst.max((normal.dot(sample - a) / normal.y).abs());
                }
                if holds(sample.with_y(0.0) + DVec3::new(0.3127, 0.0, 0.5419)) {
                    assert!(is_drawn(x, z), "cell {x},{z} is a hole");
                    assert!(covered.insert((x, z)), "cell {x},{z} is covered twice");
                }
            }
        }
        let cells = (0..width - 1).flat_map(|x| (0..height - 1).map(move |z| (x, z)));
        let drawn: HashSet<_> = cells.filter(|&(x, z)| is_drawn(x, z)).collect();
        assert_eq!((covered.len(), area), (drawn.len(), drawn.len() as f64));

        let places: HashSet<_> = mesh.vertices().iter().map(|at| place(at.with_y(0.0))).collect();
        assert_eq!(places.len(), mesh.vertices().len());
        for [from, to] in open_edges(&corners(mesh)) {
            // Just outside an open edge there is no ground, so there is no T-junction.
            let beyond = from.midpoint(to) + 1e-6 * (to - from).cross(DVec3::Y).normalize();
            let cell = [beyond.x / SPACING_M[0], beyond.z / SPACING_M[1]].map(|i| i.floor() as i32);
            assert!(!drawn.contains(&(cell[0] as u32, cell[1] as u32)), "open: {from} to {to}");
        }
        worst
    }
}

pub fn corners(mesh: &Mesh) -> Vec<[DVec3; 3]> {
    mesh.triangles().iter().map(|triangle| triangle.map(|i| mesh.vertices()[i as usize])).collect()
}

/// A position as a file holds it.
pub fn place(at: DVec3) -> [u32; 3] {
    at.as_vec3().to_array().map(f32::to_bits)
}

/// The edges that no triangle runs back along. None may be used twice in one direction.
pub fn open_edges(triangles: &[[DVec3; 3]]) -> Vec<[DVec3; 2]> {
    let mut edges = HashMap::new();
    for edge in triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]) {
        assert_eq!(edges.insert(edge.map(place), edge), None);
    }
    edges.iter().filter(|([a, b], _)| !edges.contains_key(&[*b, *a])).map(|edge| *edge.1).collect()
}

fn within(error_m: f64) -> MeshOptions {
    MeshOptions::default().max_error_m(error_m)
}

#[test]
fn a_static_mesh_keeps_its_limit_and_leaves_out_just_the_holes() {
    for seed in 0..60 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let ground = Ground::any(seed);
        let (limit, exaggeration) = (rng.choice([0.0, 2.0, 9.0]).unwrap(), 0.5 + 2.0 * rng.f64());
        let mesh = ground.terrain().mesh(&within(limit).exaggeration(exaggeration)).unwrap();
        assert!(ground.judge(&mesh, exaggeration) <= limit + 1e-9, "seed {seed}");
    }
}

#[test]
fn a_plane_takes_two_triangles() {
    let heights: Vec<_> = (0..77 * 50).map(|i| (3 * (i % 77) - 7 * (i / 77)) as f32).collect();
    let mesh = Terrain::from_heights([77, 50], SPACING_M, heights).unwrap().mesh(&within(0.0));
    assert_eq!(mesh.unwrap().triangles().len(), 2);
}

#[test]
fn a_triangle_limit_is_used_up_and_never_passed() {
    for ground in [Ground::new(1, [60, 50]), Ground::new(2, [60, 50]).with_holes(2)] {
        let limited = |count| ground.terrain().mesh(&MeshOptions::default().max_triangles(count));
        let Err(MeshError::TooFewTriangles { least, .. }) = limited(1) else { panic!() };
        let errors = [least, least + 101, least + 1000].map(|count| {
            let mesh = limited(count).unwrap();
            assert!((count - 1..=count).contains(&(mesh.triangles().len() as u32)));
            ground.judge(&mesh, 1.0)
        });
        assert!(errors[0] > errors[1] && errors[1] > errors[2], "{errors:?}");
    }
}

#[test]
fn a_solid_is_closed_and_holds_the_volume_under_the_surface() {
    let mut parted = 0;
    for seed in 0..40 {
        let ground = Ground::new(seed, [40, 30]);
        let ground = if seed < 3 { ground } else { ground.with_holes(seed) };
        let surface = ground.terrain().mesh(&within(2.0)).unwrap();
        let solid = surface.clone().solid(Some(5.0));
        assert_eq!(open_edges(&corners(&solid)).len(), 0);
        assert_eq!(solid.clone().solid(None), solid);

        let floor = surface.vertices().iter().map(|at| at.y).fold(f64::MAX, f64::min) - 5.0;
        let column =
            |[a, b, c]: [DVec3; 3]| (b - a).cross(c - a).y / 2.0 * ((a + b + c).y / 3.0 - floor);
        let expected: f64 = corners(&surface).into_iter().map(column).sum();
        let volume: f64 = corners(&solid).iter().map(|&[a, b, c]| a.dot(b.cross(c)) / 6.0).sum();
        assert!((volume / expected - 1.0).abs() < 1e-3, "{volume} is not {expected}");
        parted += solid.vertices().iter().filter(|at| at.x.fract() != 0.0).count();
    }
    assert!(parted > 0, "no two holes met at a corner");
}

/// The triangles of a file, in its own axes.
fn read(path: &Path) -> Vec<[Vec3; 3]> {
    let bytes = std::fs::read(path).unwrap();
    let word = |at: usize| u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap());
    let vector = |at: usize| Vec3::from([0, 4, 8].map(|i| f32::from_bits(word(at + i))));
    let indexed = |vertices: usize, first: usize, stride: usize| {
        let corner = |at: usize| vector(vertices + 12 * word(at) as usize);
        (first..bytes.len()).step_by(stride).map(|at| [0, 4, 8].map(|i| corner(at + i))).collect()
    };
    let text = String::from_utf8_lossy(&bytes);
    match path.extension().unwrap().to_ascii_lowercase().to_str().unwrap() {
        "ply" => {
            let header = text.split_inclusive("end_header\n").next().unwrap();
            let count = header.lines().find_map(|line| line.strip_prefix("element vertex "));
            indexed(
                header.len(),
                header.len() + 12 * count.unwrap().parse::<usize>().unwrap() + 1,
                13,
            )
        }
        "glb" => {
            assert_eq!((word(8) as usize, word(12) % 4), (bytes.len(), 0));
            let end = 20 + word(12) as usize;
            let json: serde_json::Value = serde_json::from_slice(&bytes[20..end]).unwrap();
            indexed(
                end + 8,
                end + 8 + json["bufferViews"][1]["byteOffset"].as_u64().unwrap() as usize,
                12,
            )
        }
        "stl" => {
            assert_eq!(bytes.len(), 84 + 50 * word(80) as usize);
            (96..bytes.len()).step_by(50).map(|at| [0, 12, 24].map(|i| vector(at + i))).collect()
        }
        _ => {
            let rows = |tag| {
                let lines = text.lines().filter_map(move |line| line.strip_prefix(tag));
                lines.map(|line| line.split(' ').map(|n| n.parse().unwrap()).collect::<Vec<f32>>())
            };
            let vertices: Vec<_> = rows("v ").map(|row| Vec3::from_slice(&row)).collect();
            rows("f ").map(|row| [0, 1, 2].map(|i| vertices[row[i] as usize - 1])).collect()
        }
    }
}

#[test]
fn each_format_holds_the_mesh_the_right_way_up() {
    let folder = tempfile::tempdir().unwrap();
    let mesh = Ground::new(5, [30, 20]).terrain().mesh(&within(3.0)).unwrap();
    for name in ["a.ply", "a.obj", "a.GLB", "a.stl"] {
        let path = folder.path().join(name);
        mesh.save(&path).unwrap();
        let turn = |at: Vec3| if name == "a.stl" { Vec3::new(at.x, -at.z, at.y) } else { at };
        let expected =
            corners(&mesh).into_iter().map(|corners| corners.map(|at| turn(at.as_vec3())));
        assert_eq!(read(&path), expected.collect::<Vec<_>>(), "{name}");
    }
    assert!(mesh.save(folder.path().join("a.fbx")).unwrap_err().cause.contains(".glb"));
}

#[test]
fn options_that_make_no_sense_are_refused() {
    let terrain = Ground::new(0, [4, 4]).terrain();
    for options in [within(-1.0), within(f64::NAN), within(1.0).exaggeration(0.0)] {
        assert!(matches!(terrain.mesh(&options), Err(MeshError::Invalid { .. })));
    }
    let no_ground = Terrain::from_heights([2, 2], SPACING_M, [f32::NAN, 1.0, 2.0, 3.0]).unwrap();
    assert!(matches!(no_ground.mesh(&within(1.0)), Err(MeshError::Empty)));
}
