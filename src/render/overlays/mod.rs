//! Draws overlays. Lines, markers and names follow the ground in its pass, and leave its depth as
//! it is. The insides of polygons are a texture that the ground's own shader reads.

pub(crate) mod fills;
pub(crate) mod knots;
pub(crate) mod names;
pub(crate) mod pipelines;

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Weak};

use glam::{DVec2, DVec3};

use crate::error::ReadError;
use crate::geo::Camera;
use crate::lod::Bounds;
use crate::overlay::Overlay;
use crate::overlay::font::Fonts;
use crate::overlay::pieces::{Gauge, Knot};
use crate::overlay::placed::{Fill, Kind, Marker, Placed, cell_m};
use crate::render::draw::Ground;
use crate::render::draw::variant::Variant;
use crate::render::profile::Recording;
use crate::render::scene::Scene;
use crate::render::scene::outlook::Outlook;
use crate::render::settings::Settings;
use fills::Fills;
use knots::Knots;
use names::{Names, Spot};
use pipelines::{Pass, Pipelines};

/// Sizes that no file gives, in a picture of up to this height. They grow with a larger one.
const USUAL_HEIGHT_PX: f32 = 720.0;
const LINE_PX: f32 = 4.0;
const OUTLINE_PX: f32 = 3.0;
const MARKER_PX: f32 = 12.0;
const WIDEST_PX: f32 = 256.0;
/// A frame that would have more knots makes do with coarser lines.
const MOST_KNOTS: usize = 1 << 20;

/// The overlays of a renderer, on its terrain.
pub(crate) struct Overlays {
    layers: Vec<Layer>,
}

struct Layer {
    placed: Placed,
    fonts: Fonts,
    /// For each marker that is not over a hole: its number, its place at a height of 0, and the way
    /// from there to the ground before exaggeration.
    stands: Vec<(usize, [DVec3; 2])>,
}

impl Overlays {
    pub fn new(scene: &Scene, overlays: &[Overlay]) -> Result<Self, ReadError> {
        let (terrain, globe) = (&scene.terrain, scene.globe.as_ref());
        let stand = |(number, Marker { cell, lon_lat, .. }): (usize, &Marker)| {
            let at = (cell * terrain.spacing_m()).clamp(DVec2::ZERO, terrain.extent_m());
            let point = |height_m: f32| match globe {
                Some(globe) => globe.position_m(lon_lat.x, lon_lat.y, height_m.into()),
                None => DVec3::new(at.x, height_m.into(), at.y),
            };
            let height_m = terrain.height_at(at.x, at.y);
            height_m
                .map(|it| it.map(|it| (number, [point(0.0), point(it) - point(0.0)])))
                .transpose()
        };
        let layer = |(number, overlay): (usize, &Overlay)| {
            let placed = overlay.place((terrain, globe), number)?;
            let stands = placed.markers.iter().enumerate().filter_map(stand);
            Ok(Layer {
                stands: stands.collect::<Result<_, _>>()?,
                placed,
                fonts: overlay.fonts.clone(),
            })
        };
        Ok(Self {
            layers: overlays.iter().enumerate().map(layer).collect::<Result<_, ReadError>>()?,
        })
    }

    fn fills(&self) -> impl Iterator<Item = &Fill> {
        self.layers.iter().flat_map(|it| &it.placed.fills).filter(|fill| fill.rgba[3] > 0)
    }

    pub fn has_fills(&self) -> bool {
        self.fills().next().is_some()
    }

    fn knots(&self, mut gauge: Gauge, scale: f32) -> Vec<Knot> {
        let mut knots = Vec::new();
        for _ in 0..4 {
            knots.clear();
            for stroke in self.layers.iter().flat_map(|it| &it.placed.strokes) {
                let usual_px = if stroke.kind == Kind::Outline { OUTLINE_PX } else { LINE_PX };
                let width_px = stroke.width_px.unwrap_or(usual_px * scale);
                if width_px > 0.0 && stroke.rgba[3] > 0 {
                    gauge.add(stroke, width_px.min(WIDEST_PX), &mut knots, MOST_KNOTS);
                }
            }
            if knots.len() < MOST_KNOTS {
                break;
            }
            gauge.focal_px /= 4.0;
        }
        knots.truncate(MOST_KNOTS);
        knots.last_mut().into_iter().for_each(|last| last.width_px = 0.0);
        knots
    }

    /// The markers in the picture, but for those that another would all but cover.
    fn spots(&self, picture: &Camera, exaggeration: f64, marker_px: f32) -> Vec<Spot<'_>> {
        let (clip_from_relative, size_px) =
            (picture.clip_from_relative(), picture.size_px.as_dvec2());
        let (mut spots, mut taken) = (Vec::new(), HashSet::new());
        for Layer { placed, fonts, stands } in &self.layers {
            for &(number, [foot, rise]) in stands {
                let (point, marker) = (foot + rise * exaggeration, &placed.markers[number]);
                let clip = clip_from_relative * (point - picture.eye).extend(1.0);
                let at_px = (DVec2::new(clip.x, -clip.y) / clip.w + 1.0) * size_px / 2.0;
                let beyond_px = (-at_px).max(at_px - size_px).max_element();
                if clip.w > 0.0
                    && beyond_px < marker_px.into()
                    && taken.insert((at_px / f64::from(marker_px / 2.0)).as_ivec2())
                {
                    spots.push(Spot { marker, fonts, point, at_px: at_px.as_vec2() });
                }
            }
        }
        spots
    }
}

/// What a frame of overlays depends on.
pub(crate) struct Setting<'a> {
    pub scene: &'a Scene,
    pub settings: &'a Settings,
    pub camera: &'a Camera,
    pub outlook: &'a Outlook,
    pub ground: &'a Ground,
    pub variant: Variant,
    /// From the ground up to the eye, before exaggeration.
    pub clearance_m: f32,
}

/// What one view keeps on the GPU for one set of overlays.
pub(crate) struct Marks {
    of: Weak<Overlays>,
    pipelines: HashMap<Pass, Pipelines>,
    knots: Knots,
    names: Names,
    fills: Option<Fills>,
}

impl Marks {
    /// Makes those of the last frame ready for this one, or new ones where the overlays have changed.
    pub fn prepare(
        last: Option<Self>,
        overlays: &Arc<Overlays>,
        setting: &Setting,
        into: &mut Recording,
    ) -> Self {
        let last = last.filter(|it| it.of.as_ptr() == Arc::as_ptr(overlays));
        let mut marks = last.unwrap_or_else(|| Self {
            of: Arc::downgrade(overlays),
            pipelines: HashMap::new(),
            knots: Knots::new(setting.scene, setting.ground),
            names: Names::new(&setting.scene.device),
            fills: overlays.has_fills().then(|| Fills::new(&setting.scene.device)),
        });
        marks.update(overlays, setting, into);
        marks
    }

    fn update(&mut self, overlays: &Overlays, setting: &Setting, into: &mut Recording) {
        let Setting { scene, settings, camera, outlook, variant, clearance_m, .. } = *setting;
        let (heights, cell_m) =
            (scene.terrain.statistics(), cell_m(&scene.terrain, scene.globe.as_ref()));
        let gauge = Gauge {
            sight: outlook.sight(),
            cells: scene.layout.shape.cells().as_ivec2(),
            cell_m,
            heights: Bounds { error_m: 0.0, low_m: heights.min_m, high_m: heights.max_m },
            // A slope of 45° is that much nearer than the ground under the eye.
            nearest_m: f64::from(0.7 * clearance_m * settings.exaggeration)
                .max(cell_m.min_element() / 16.0),
            focal_px: camera.focal_px(),
        };
        let picture = settings.picture(camera);
        let scale = (picture.size_px.y as f32 / USUAL_HEIGHT_PX).max(1.0);
        let spots = overlays.spots(&picture, settings.exaggeration.into(), MARKER_PX * scale);
        let mut knots = overlays.knots(gauge, scale);
        knots.extend(
            spots.iter().map(|it| Knot::new(it.marker.cell, it.marker.rgba, -MARKER_PX * scale)),
        );

        self.knots.settle(setting, &knots, into);
        self.names.prepare(setting, &spots, scale, into.stats);
        if let Some(fills) = &mut self.fills {
            into.stats.upload_bytes +=
                fills.prepare(scene, &Vec::from_iter(overlays.fills()), &gauge);
        }
        let pass = Pass::of(variant);
        self.pipelines.entry(pass).or_insert_with(|| Pipelines::new(scene, pass));
    }

    /// For the ground's shader.
    pub fn bind_fills(&self, pass: &mut wgpu::RenderPass, variant: Variant) {
        self.fills.iter().for_each(|it| pass.set_bind_group(variant.fill_group(), &it.group, &[]));
    }

    pub fn draw(&self, pass: &mut wgpu::RenderPass, variant: Variant) {
        if let Some(pipelines) = self.pipelines.get(&Pass::of(variant)) {
            self.knots.draw(pass, &pipelines.pieces);
            self.names.draw(pass, &pipelines.names);
        }
    }
}
