//! Each check, and the fault that can be planted in it.

use std::time::{Duration, Instant};

use geomip::glam::{DVec3, UVec2};
use geomip::{Camera, Gpu, Morph, Offscreen, Pose, Renderer, Settings, Shading, Terrain};

use super::measures::{Picture, Studio, Truth, hostile, largest_jump_px, poses};
use crate::Outcome;
use crate::profile::agreement::Agreement;

const SIZE: UVec2 = UVec2::new(640, 360);
const TOLERANCES_PX: [f32; 3] = [0.5, 2.0, 8.0];
const LARGEST_JUMP_PX: f64 = 0.5;

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
pub enum Check {
    /// No drawn point is further from the full-resolution surface than the tolerance
    Error,
    /// No ray passes through the ground
    Cracks,
    /// The ground does not jump while the eye creeps forward
    Popping,
    /// The CPU and the GPU select the same tiles
    Selection,
    /// The sky is drawn behind the ground
    Sky,
    /// A map has its legend
    Legend,
    /// Edges are smoothed, cut ones too
    Antialias,
    /// The passes' times fit in the frame's
    Timestamps,
    /// The first four hold on a round planet, across 180° and over its poles, with no jitter
    Globe,
}

pub struct Finding {
    pub passed: bool,
    pub detail: String,
}

impl Check {
    pub fn run(self, gpu: &Gpu, faulty: bool) -> Outcome<Finding> {
        let terrain = hostile([700, 331], [10.0, 25.0], 1);
        let studio = Studio::open(gpu, Renderer::builder(&terrain), SIZE)?;
        let mut trial = Trial { gpu, terrain, studio, faulty };
        let (passed, detail) = match self {
            Self::Error => trial.error(),
            Self::Cracks => trial.cracks(),
            Self::Popping => trial.popping(),
            Self::Selection => trial.selection(),
            Self::Sky => trial.sky(),
            Self::Legend => trial.legend(),
            Self::Antialias => trial.antialias(),
            Self::Timestamps => trial.timestamps(),
            Self::Globe => super::globe::check(gpu, LARGEST_JUMP_PX, faulty),
        }?;
        Ok(Finding { passed, detail })
    }
}

struct Trial<'a> {
    gpu: &'a Gpu,
    terrain: Terrain,
    studio: Studio,
    faulty: bool,
}

type Verdict = Outcome<(bool, String)>;

impl Trial<'_> {
    fn settings(&mut self) -> &mut Settings {
        &mut self.studio.renderer.settings
    }

    /// From each pose at each tolerance, which is drawn `factor` times too coarse.
    fn pictures(&mut self, factor: f32) -> Outcome<Vec<(f64, Picture)>> {
        let mut pictures = Vec::new();
        for error_px in TOLERANCES_PX {
            self.settings().error_px = error_px * factor;
            for pose in poses(&self.terrain, 1.0) {
                let picture = self.studio.try_shoot(pose)?;
                if picture.ground_pixels() == 0 || picture.stats.triangles == 0 {
                    return Err(format!("nothing is drawn from {pose}").into());
                }
                pictures.push((error_px.into(), picture));
            }
        }
        Ok(pictures)
    }

    /// The picture from outside the terrain, which has sky over it and cut edges.
    fn colours(&mut self) -> Outcome<Vec<[u8; 4]>> {
        self.studio.try_draw(poses(&self.terrain, 1.0)[3])?;
        Ok(self.studio.target.rgba()?.as_chunks().0.to_vec())
    }

    fn error(&mut self) -> Verdict {
        let truth = Truth::new(&self.terrain, 1.0);
        let pictures = self.pictures(if self.faulty { 3.0 } else { 1.0 })?;
        let shares = pictures.iter().map(|(error_px, it)| it.error_px(&truth) / error_px);
        let (worst, count) = (shares.fold(0.0, f64::max), pictures.len());
        let percent = 100.0 * worst;
        Ok((
            worst <= 1.0,
            format!("the worst pixel of {count} depth images is at {percent:.0}% of the tolerance"),
        ))
    }

    fn cracks(&mut self) -> Verdict {
        let truth = Truth::new(&self.terrain, 1.0);
        let mut pictures = self.pictures(1.0)?;
        if self.faulty {
            // One pinhole, in the middle of the view from straight above.
            pictures[2].1.depth_m[(SIZE.y / 2 * SIZE.x + SIZE.x / 2) as usize] = f32::INFINITY;
        }
        let leaks: usize = pictures.iter().map(|(error_px, it)| it.leaks(&truth, *error_px)).sum();
        let rays = pictures.len() * SIZE.element_product() as usize;
        Ok((leaks == 0, format!("{leaks} of {rays} rays pass through the ground")))
    }

    fn popping(&self) -> Verdict {
        let morph = if self.faulty { Morph::Off } else { Morph::Distance };
        let jump_px = largest_jump_px(self.gpu, morph)?;
        let detail =
            format!("the ground jumps by {jump_px:.2} px at most; the limit is {LARGEST_JUMP_PX}");
        Ok((jump_px < LARGEST_JUMP_PX, detail))
    }

    fn selection(&mut self) -> Verdict {
        let step = DVec3::new(13.0, 2.0, -17.0);
        let onwards = |pose: Pose| {
            (0..8)
                .map(move |i| step * f64::from(i))
                .map(move |by| Camera::new(Pose::new(pose.eye + by, pose.target), SIZE))
        };
        let flight: Vec<_> = poses(&self.terrain, 1.0).into_iter().flat_map(onwards).collect();
        let cpu_error_px = self.settings().error_px * if self.faulty { 1.1 } else { 1.0 };
        let Studio { renderer, target, .. } = &self.studio;
        let Agreement { tiles, mismatched_tiles, .. } =
            Agreement::check(renderer, target.targets(), cpu_error_px, 60.0, &flight)?;
        let detail = format!("the CPU and the GPU differ in {mismatched_tiles} of {tiles} tiles");
        Ok((tiles > 0 && mismatched_tiles == 0, detail))
    }

    fn sky(&mut self) -> Verdict {
        (self.settings().shading, self.settings().sky) = (Shading::Natural, false);
        let without = self.colours()?;
        self.settings().sky = !self.faulty;
        let (with, depth_m) = (self.colours()?, self.studio.target.depth_m()?);
        let (mut sky, mut painted, mut overpainted) = (0, 0, 0);
        for ((with, without), depth_m) in with.into_iter().zip(without).zip(depth_m) {
            let [red, green, blue, _] = with;
            sky += usize::from(depth_m.is_infinite());
            match depth_m.is_infinite() {
                true => painted += usize::from(with != without && red.min(green) > 30 && blue > 80),
                false => overpainted += usize::from(with != without),
            }
        }
        let detail =
            format!("it lights {painted} of {sky} empty pixels, and {overpainted} of the ground's");
        // A few of its colours are the background's own, and a few ridges are drawn twice.
        Ok((painted * 100 > sky * 99 && overpainted * 1000 < sky, detail))
    }

    fn legend(&mut self) -> Verdict {
        (self.settings().shading, self.settings().legend) = (Shading::Elevation, false);
        let without = self.colours()?;
        self.settings().legend = !self.faulty;
        let with = self.colours()?;
        let (mut paper, mut ink, mut astray) = (0, 0, 0);
        for ((with, _), index) in with.iter().zip(without).zip(0..).filter(|((a, b), _)| *a != b) {
            paper += u32::from(with[..3].iter().all(|&channel| channel > 240));
            ink += u32::from(with[..3].iter().all(|&channel| channel < 110));
            astray += u32::from(index % SIZE.x < SIZE.x * 3 / 4);
        }
        let detail =
            format!("it has {paper} pixels of paper, {ink} of ink and {astray} out of place");
        Ok((paper > 4000 && (30..paper / 4).contains(&ink) && astray < 100, detail))
    }

    /// Flat ground has one colour, so any third one on its rim is a blend with the background.
    fn antialias(&mut self) -> Verdict {
        // The east edge cuts through tiles, and the west edge is their own.
        let flat = Terrain::from_heights([203, 257], [10.0; 2], vec![0.0; 203 * 257])?;
        let mut studio = Studio::open(self.gpu, Renderer::builder(&flat), SIZE)?;
        if !self.faulty {
            studio.target = Offscreen::new(self.gpu, SIZE)?.antialiased(false);
        }
        studio.try_draw(Pose::new([1010.0, 900.0, 3000.0], [1010.0, 0.0, 1700.0]))?;
        let rgba = studio.target.rgba()?;
        let blue = |at: UVec2| rgba[4 * (at.y * SIZE.x + at.x) as usize + 2];
        let (background, ground) = (blue(UVec2::ZERO), blue(SIZE / 2));
        let rows = SIZE.y / 3..SIZE.y * 7 / 12;
        let [own, cut] = [0..SIZE.x / 2, SIZE.x / 2..SIZE.x].map(|columns| {
            let is_blend =
                |at| [background, ground].iter().all(|&pure| blue(at).abs_diff(pure) > 5);
            rows.clone().filter(|&y| columns.clone().any(|x| is_blend(UVec2::new(x, y)))).count()
        });
        let detail = format!(
            "of {} rows, a tile's edge is smooth in {own} and a cut one in {cut}",
            rows.len()
        );
        Ok((2 * own.min(cut) > rows.len(), detail))
    }

    fn timestamps(&mut self) -> Verdict {
        const FRAMES: usize = 8;
        if !self.gpu.device.features().contains(wgpu::Features::TIMESTAMP_QUERY) {
            return Ok((true, "the adapter offers none, so passes are not timed".into()));
        }
        self.settings().profile = !self.faulty;
        let (mut sane, mut last_start) = (0, Duration::ZERO);
        for _ in 0..FRAMES {
            let start = Instant::now();
            let passes = self.studio.try_draw(poses(&self.terrain, 1.0)[0])?.passes;
            let wall = start.elapsed();
            let named = |name| passes.iter().find(|pass| pass.name == name);
            if let Some((select, draw)) = named("select").zip(named("draw")) {
                let in_order =
                    last_start < select.start && select.start < draw.start + draw.duration;
                sane += usize::from(in_order && select.duration.max(draw.duration) <= wall);
                last_start = select.start;
            }
        }
        let detail = format!(
            "in {sane} of {FRAMES} frames they are set, in order and within the frame's time"
        );
        Ok((sane == FRAMES, detail))
    }
}
