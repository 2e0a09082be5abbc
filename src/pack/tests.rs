use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use glam::DVec2;
use tempfile::TempDir;

use super::*;
use crate::grid::{Heightfield, Rows, SampleKind, Shape, Source, Voids};
use crate::lod::Tables;

/// Holds its reader to the order that [`Rows`] promises.
struct InOrder {
    heights: Vec<f32>,
    width: usize,
    next: usize,
}

impl Rows for InOrder {
    fn read(&mut self, first_row: u32, out: &mut [f32]) -> Result<(), ReadError> {
        let first = first_row as usize * self.width;
        assert!(first == self.next || first == 0);
        self.next = first + out.len();
        out.copy_from_slice(&self.heights[first..self.next]);
        Ok(())
    }
}

fn source([width, height]: [u32; 2], sample: impl Fn(u32, u32) -> f32) -> Source {
    let heights = (0..width * height).map(|i| sample(i % width, i / width)).collect();
    Source {
        name: "the test's terrain".into(),
        shape: Shape { width, height, spacing_m: DVec2::new(10.0, 17.5) },
        georef: None,
        notes: vec!["a note".into()],
        rows: Box::new(InOrder { heights, width: width as usize, next: 0 }),
    }
}

fn rough(x: u32, z: u32) -> f32 {
    let noise = fastrand::Rng::with_seed(u64::from(x) << 32 | u64::from(z)).f32();
    300.0 * (x as f32 * 0.02).sin() * (z as f32 * 0.013).cos() + 9.0 * noise
}

fn packed(source: Source, voids: Voids) -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("test.gmip");
    write(Heights::Grid(source), voids, &path, |_| ControlFlow::Continue(())).unwrap();
    (folder, path)
}

/// Returns the bits a sample.
fn assert_same_pages(size: [u32; 2], voids: Voids, sample: impl Fn(u32, u32) -> f32) -> f64 {
    let (_folder, path) = packed(source(size, &sample), voids);
    let field = Heightfield::read(&mut source(size, &sample), voids).unwrap();
    let pack = Arc::new(Pack::open(&path).unwrap());
    let tables = Tables::new(pack.layout(), &field);
    let bits = |heights: &[f32]| bytemuck::cast_slice::<_, u32>(heights).to_vec();
    for id in pack.layout().all_pages() {
        let (read, made) = (pack.load(id).unwrap(), tables.page(&field, id));
        assert!(read == made && bits(&read.heights) == bits(&made.heights), "{size:?} {id:?}");
    }
    assert_eq!(pack.header.statistics, field.statistics);
    assert_eq!(pack.has_holes(), field.voids.has_holes());
    let whole = pack.load_whole().unwrap();
    assert!(bits(&whole.heights) == bits(&field.heights) && whole.voids == field.voids);
    8.0 * path.metadata().unwrap().len() as f64 / field.shape.samples() as f64
}

#[test]
fn a_pack_whose_header_could_not_be_read_is_not_written() {
    let folder = TempDir::new().unwrap();
    let wordy = Source { notes: vec!["a".repeat(1 << 24)], ..source([9, 9], rough) };
    let (path, go_on) = (folder.path().join("a.gmip"), |_: Progress| ControlFlow::Continue(()));
    let error = write(Heights::Grid(wordy), Voids::Auto, &path, go_on).unwrap_err();
    assert!(error.to_string().contains("16 MiB"), "{error}");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn any_integers_survive_the_plane_coder() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let (size, shift) = ([random.usize(1..24), random.usize(1..24)], random.u32(..32));
        let value = |_| match random.u8(..20) {
            0 => i32::MIN,
            1 => i32::MAX,
            _ => random.i32(..) >> shift,
        };
        let values: Vec<_> = (0..size[0] * size[1]).map(value).collect();
        let mut bytes = Vec::new();
        plane::encode(&values, size[0], &mut bytes);
        let input = &mut &bytes[..];
        assert_eq!(plane::decode(input, size), Some(values));
        assert!(input.is_empty());
        assert_eq!(plane::decode(&mut &bytes[..bytes.len() - 1], size), None);
        // Noise need not decode, but must not panic.
        random.fill(&mut bytes);
        plane::decode(&mut &bytes[..], size);
    }
}

#[test]
fn pages_are_those_of_the_terrain_in_memory() {
    for size in [[2, 2], [9, 3], [257, 257], [258, 513], [700, 1031], [5, 9000], [17000, 4]] {
        assert_same_pages(size, Voids::Auto, rough);
    }
}

#[test]
fn voids_are_filled_as_in_memory() {
    // The first void comes late, one spans three bands, and one touches the border.
    let is_void = |x: u32, z: u32| {
        (100..290).contains(&x) && (500..790).contains(&z)
            || x > 380 && z > 900
            || (x, z) == (7, 300)
    };
    for voids in [Voids::Auto, Voids::Fill, Voids::Holes] {
        assert_same_pages(
            [400, 1030],
            voids,
            |x, z| if is_void(x, z) { f32::NAN } else { rough(x, z) },
        );
    }
}

#[test]
fn odd_floats_keep_their_bits() {
    let odd = [-0.0, 0.0, f32::MIN_POSITIVE, 1e-44, -1e12, 1e12, 0.1];
    assert_same_pages([40, 30], Voids::Auto, |x, z| odd[(x * x + z) as usize % odd.len()]);
}

#[test]
fn heights_in_steps_and_flat_ground_take_few_bits() {
    let bits =
        |sample: &dyn Fn(u32, u32) -> f32| assert_same_pages([600, 600], Voids::Auto, sample);
    let whole = bits(&|x, z| rough(x, z).round() + 0.0);
    let tenths = bits(&|x, z| (f64::from(rough(x, z).round() + 0.0) * 0.1) as f32);
    assert!(whole < 8.0 && tenths < whole + 0.5 && bits(&rough) > 20.0, "{whole} {tenths}");
    assert!(bits(&|_, _| 12.5) < 0.1);
}

/// The format allows them, though [`write`] makes none.
#[test]
fn rays_meet_a_pack_of_larger_tiles_where_they_meet_any() {
    let (folder, path) = packed(source([300, 90], rough), Voids::Auto);
    let field = Heightfield::read(&mut source([300, 90], rough), Voids::Auto).unwrap();
    let (header, other) = (Pack::open(&path).unwrap().header, folder.path().join("other.gmip"));
    let hits = |path: &Path| {
        let terrain = crate::terrain::Terrain::open(path).unwrap();
        let cast = |i| {
            let origin = [70.0 * f64::from(i), 400.0, 1500.0 - 30.0 * f64::from(i)];
            terrain.raycast(origin, [0.2, -1.0, -0.1], f64::INFINITY).unwrap().unwrap().distance_m
        };
        Vec::from_iter((0..40).map(cast))
    };
    for layout in [16, 64].map(|tile_cells| Layout::tree(field.shape, tile_cells)) {
        let tables = Tables::new(layout, &field);
        let mut writer = file::Writer::new(&other, layout, header.index.clone(), None).unwrap();
        layout.all_pages().for_each(|id| writer.put(&[(id, tables.page(&field, id))]).unwrap());
        writer.finish(Header { layout, ..header.clone() }).unwrap();
        assert!(hits(&path).iter().zip(hits(&other)).all(|(a, b)| (a - b).abs() < 1e-6));
    }
}

fn read_all(path: &Path) -> Result<(), ReadError> {
    let pack = Pack::open(path)?;
    pack.layout().all_pages().try_for_each(|id| pack.load(id).map(drop))
}

#[test]
fn every_changed_byte_and_every_cut_is_noticed() {
    let (_folder, path) = packed(source([9, 7], rough), Voids::Auto);
    let sound = std::fs::read(&path).unwrap();
    read_all(&path).unwrap();
    for at in 0..sound.len() {
        let mut changed = sound.clone();
        changed[at] ^= 1 << (at % 8);
        for bytes in [&changed, &sound[..at]] {
            std::fs::write(&path, bytes).unwrap();
            assert!(read_all(&path).is_err(), "byte {at}");
        }
    }
}

#[test]
fn a_file_that_is_overwritten_never_gives_the_other_terrain() {
    // Both packs have pages of the same lengths in the same places.
    let (_folder, path) = packed(source([300, 300], |_, _| 4.0), Voids::Auto);
    let (_other_folder, other) = packed(source([300, 300], |_, _| 5.0), Voids::Auto);
    let pack = Pack::open(&path).unwrap();
    std::fs::write(&path, std::fs::read(other).unwrap()).unwrap();
    for id in pack.layout().all_pages() {
        assert!(pack.load(id).unwrap_err().cause.contains("replaced"));
    }
}

#[test]
fn a_stopped_pack_leaves_the_earlier_file_and_nothing_else() {
    let (folder, path) = packed(source([9, 7], rough), Voids::Auto);
    let earlier = std::fs::read(&path).unwrap();
    std::fs::write(folder.path().join(".geomip-killed.part"), "left by a killed run").unwrap();
    let stop = |now: Progress| match now.done * 2 > now.total {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    let outcome = write(Heights::Grid(source([300, 900], rough)), Voids::Auto, &path, stop);
    assert!(matches!(outcome, Err(PackError::Stopped)));
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    assert_eq!(std::fs::read(&path).unwrap(), earlier);
}

#[test]
fn a_rewrite_also_deletes_what_a_killed_run_left() {
    let (folder, path) = packed(source([9, 7], rough), Voids::Auto);
    std::fs::write(folder.path().join(".geomip-killed.part"), "left by a killed run").unwrap();
    Pack::open(&path).unwrap().rewrite(&path, |_, _| Ok(Vec::new())).unwrap();
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    read_all(&path).unwrap();
}

#[test]
fn a_pack_that_is_being_written_is_not_taken_for_abandoned() {
    let folder = TempDir::new().unwrap();
    let [outer, inner] = ["outer.gmip", "inner.gmip"].map(|name| folder.path().join(name));
    let another = |_: Progress| {
        write(Heights::Grid(source([9, 7], rough)), Voids::Auto, &inner, |_| {
            ControlFlow::Continue(())
        })
        .unwrap();
        ControlFlow::Continue(())
    };
    write(Heights::Grid(source([9, 7], rough)), Voids::Auto, &outer, another).unwrap();
    read_all(&outer).unwrap();
}

#[test]
fn messages_leave_out_a_urls_secrets() {
    let name = store::name(Path::new("https://me:secret@host/a@b.gmip?signature=1"));
    assert_eq!(name, "https://host/a@b.gmip");
    assert_eq!(store::name(Path::new("s3://me:se/cr?et@host:81/a?b")), "s3://host:81/a");
    assert_eq!(store::name(Path::new("why?/a@b.tif")), "why?/a@b.tif");
}

/// The heights of `tests/version-*.gmip`: whole metres, then quarters. One void is inside and one at
/// the border, and their filled heights are any floats.
fn first_release(x: u32, z: u32) -> f32 {
    let ridges = (x.abs_diff(130) * 2 + (z + x / 3).abs_diff(150) + (x / 16 * (z / 16)) % 7) as f32;
    match (x, z) {
        (261 | 263, 261) | (265, 263) => f32::NAN,
        (262.., _) => 200.25 - ridges,
        _ => 200.0 - ridges,
    }
}

/// Those files are never written again: every release must read them.
#[test]
fn a_pack_of_each_version_opens_whole() {
    (1..=header::VERSION).for_each(check_version);
}

fn check_version(version: u32) {
    let path = format!("{}/tests/version-{version}.gmip", env!("CARGO_MANIFEST_DIR"));
    let pack = Pack::open(path.as_ref()).unwrap();
    let offsets = pack.load(PageId { level: 1, at: glam::UVec2::ZERO }).unwrap().offsets;
    assert_eq!(offsets.iter().any(|offset| offset.metres() != 0.0), version > 1);
    let Header { layout, statistics, georef, notes, .. } = pack.header.clone();
    assert_eq!(layout.shape, source([270, 264], first_release).shape);
    assert_eq!((statistics.void_count, pack.has_holes()), (3, true));
    assert!(notes.len() == version as usize && notes[0].contains("-9999"));
    let georef = georef.unwrap();
    assert_eq!((georef.origin.x, georef.step.y, &*georef.crs), (500_000.0, -17.5, "EPSG:32632"));
    for id in layout.all_pages() {
        let page = pack.load(id).unwrap();
        let [columns, rows] = [0, 1].map(|axis| Page::coordinates(layout.shape, id, axis));
        for (i, &height) in page.heights.iter().enumerate() {
            let expected = first_release(columns[i % Page::SIDE], rows[i / Page::SIDE]);
            let is_void = page.kinds.get(i).is_some_and(|&kind| kind != SampleKind::Valid);
            assert!(if is_void { expected.is_nan() } else { height == expected }, "{id:?} {i}");
        }
    }
    let root = pack.load(layout.root_page()).unwrap().records[0].own();
    assert!(
        root.low_m <= statistics.min_m && root.high_m >= statistics.max_m && root.error_m > 0.0
    );
}

/// A plane in cells of 8 m, and a small square of it in cells of 1 m that lies 5 m higher.
#[test]
fn the_first_pack_of_layers_opens_whole() {
    let pack =
        Pack::open(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/version-2-layers.gmip").as_ref())
            .unwrap();
    let (layout, plane) =
        (pack.layout(), |x: u32, z: u32| 100.0 + 0.25 * x as f32 - 0.5 * z as f32);
    assert_eq!(
        (layout.shape.cells().x, pack.header.index.len(), layout.page_count()),
        (1024, 9, 13)
    );
    for id in layout.all_pages() {
        let page = pack.load(id).unwrap();
        let [columns, rows] = [0, 1].map(|axis| Page::coordinates(layout.shape, id, axis));
        for (i, &height) in page.heights.iter().enumerate() {
            let (x, z) = (columns[i % Page::SIDE], rows[i / Page::SIDE]);
            match x.abs_diff(72).max(z.abs_diff(32)) {
                ..=8 => assert_eq!(height, plane(x, z) + 5.0),
                48.. => assert_eq!(height, plane(x, z)),
                _ => assert!((0.0..=5.0).contains(&(height - plane(x, z)))),
            }
        }
    }
}
