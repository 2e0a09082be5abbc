//! An edited terrain is the same as one that was made with those heights.

use geomip::{
    EditError, Grid, Method, Offscreen, Renderer, RendererBuilder, Select, Shading, Terrain,
};

use crate::picture::{GPU, SIZE, Studio, poses};
use crate::queries::rays;

const SAMPLES: [u32; 2] = [700, 530];

/// A terrain, and what it should hold.
struct Pair {
    terrain: Terrain,
    heights: Vec<f32>,
}

impl Pair {
    fn new(height: impl Fn(f32, f32) -> f32) -> Self {
        let samples = (0..SAMPLES[0] * SAMPLES[1])
            .map(|i| height((i % SAMPLES[0]) as f32, (i / SAMPLES[0]) as f32));
        let heights: Vec<_> = samples.collect();
        Self { terrain: Self::build(&heights), heights }
    }

    fn build(heights: &[f32]) -> Terrain {
        Terrain::from_heights(SAMPLES, [10.0, 12.0], heights).unwrap()
    }

    fn set(&mut self, [x, z]: [u32; 2], size: [u32; 2], height_m: f32) {
        let new: Vec<_> = (0..size[0] * size[1]).map(|i| height_m + (i % 5) as f32).collect();
        self.terrain.clone().set_heights([x, z], size, &new).unwrap();
        for (row, new) in (z..).zip(new.chunks(size[0] as usize)) {
            self.heights[(row * SAMPLES[0] + x) as usize..][..new.len()].copy_from_slice(new);
        }
    }

    /// Returns a fresh terrain, having checked that both answer alike.
    fn fresh(&self) -> Terrain {
        let fresh = Self::build(&self.heights);
        let [a, b] = [&self.terrain, &fresh].map(Terrain::statistics);
        assert_eq!((a.min_m, a.max_m, a.void_count), (b.min_m, b.max_m, b.void_count));
        assert!((a.mean_m - b.mean_m).abs() < 1e-9, "{a:?} {b:?}");
        for [origin, direction] in rays(&fresh, 3000) {
            let [a, b] =
                [&self.terrain, &fresh].map(|it| it.raycast(origin, direction, 1e9).unwrap());
            assert_eq!(a, b);
        }
        fresh
    }
}

fn hills(x: f32, z: f32) -> f32 {
    400.0 + 300.0 * (x / 47.0).sin() * (z / 31.0).cos() + 9.0 * (x / 3.0 + z / 2.0).sin()
}

#[test]
fn every_renderer_draws_an_edit_as_it_would_a_fresh_terrain() {
    type Variation = fn(RendererBuilder) -> RendererBuilder;
    let variations: [(Variation, Select, Shading); 4] = [
        (|builder| builder, Select::Gpu, Shading::Natural),
        (|builder| builder.grid(Grid::Flat), Select::Cpu, Shading::Plain),
        (|builder| builder.method(Method::Tin), Select::Gpu, Shading::Plain),
        (|builder| builder.method(Method::Pdt), Select::Gpu, Shading::Plain),
    ];
    let studio = |terrain: &Terrain, (vary, select, shading): (Variation, Select, Shading)| {
        let mut studio = Studio::with(&GPU, vary(Renderer::builder(terrain)), SIZE);
        (studio.renderer.settings.select, studio.renderer.settings.shading) = (select, shading);
        studio
    };
    let mut pair = Pair::new(hills);
    let views = poses(&pair.terrain, 1.0);
    let look = |studio: &mut Studio| {
        [views[0], views[1]].map(|pose| {
            let picture = studio.shoot(pose);
            (picture.stats.triangles, picture.depth_m, studio.target.rgba().unwrap())
        })
    };
    let mut studios = variations.map(|variation| studio(&pair.terrain, variation));
    let mut before = studios.each_mut().map(look);
    // A spike on the corner of four pages, a plateau, a pit at the edge; then two of them go.
    let raised = [
        ([256, 256], [1, 1], 1500.0),
        ([300, 200], [230, 90], 900.0),
        ([690, 500], [10, 30], -200.0),
    ];
    let lowered =
        [([255, 255], [2, 2], 400.0), ([650, 480], [50, 50], 300.0), ([0, 0], [700, 1], 600.0)];
    for edits in [raised, lowered] {
        edits.into_iter().for_each(|(first, size, height_m)| pair.set(first, size, height_m));
        let fresh = pair.fresh();
        for (number, edited) in studios.iter_mut().enumerate() {
            let after = look(edited);
            assert!(after != before[number], "renderer {number} shows no change");
            assert!(
                after == look(&mut studio(&fresh, variations[number])),
                "renderer {number} differs"
            );
            before[number] = after;
            // A view that is made after the edit has it too.
            let renderer = edited.renderer.another_view(edited.target.targets());
            let mut late = Studio {
                renderer,
                target: Offscreen::new(&GPU, SIZE).unwrap(),
                size: SIZE,
                globe: None,
            };
            assert!(look(&mut late) == before[number], "a new view of renderer {number} differs");
        }
    }
}

#[test]
fn a_void_that_is_set_becomes_ground() {
    let is_void = |x: f32, z: f32| x < 40.0 && z < 30.0 || (x - 300.0).hypot(z - 300.0) < 5.0;
    let mut pair = Pair::new(|x, z| if is_void(x, z) { f32::NAN } else { hills(x, z) });
    let mut studio = Studio::new(&pair.terrain);
    studio.renderer.settings.error_px = 0.01;
    let down = geomip::Pose::new([150.0, 2000.0, 330.0], [150.0, 0.0, 330.0]);
    let middle = (SIZE.y / 2 * SIZE.x + SIZE.x / 2) as usize;
    assert!(studio.shoot(down).depth_m[middle].is_infinite());
    pair.set([10, 25], [15, 10], 500.0);
    pair.set([290, 290], [20, 20], 100.0);
    pair.fresh();
    assert!((studio.shoot(down).depth_m[middle] - 1498.0).abs() < 3.0);
    assert_eq!(pair.terrain.height_at(50.0, 330.0).unwrap(), None);
}

#[test]
fn a_bad_edit_is_refused_and_changes_nothing() {
    let pair = Pair::new(hills);
    let set = |first, size, heights: &[f32]| pair.terrain.set_heights(first, size, heights);
    assert!(matches!(set([699, 0], [2, 1], &[1.0; 2]), Err(EditError::Outside { .. })));
    assert!(matches!(set([0, u32::MAX], [1, 2], &[1.0; 2]), Err(EditError::Outside { .. })));
    assert_eq!(
        set([0, 0], [2, 2], &[1.0; 3]).unwrap_err().to_string(),
        "3 heights do not make 2×2 samples"
    );
    for bad in [f32::NAN, f32::INFINITY, -1e20] {
        assert!(matches!(set([0, 0], [2, 1], &[5000.0, bad]), Err(EditError::Height(_))));
    }
    assert_eq!(set([0, 0], [0, 9], &[]), Ok(()));
    pair.fresh();
}
