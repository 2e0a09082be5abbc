//! What a shading's shaders depend on, and the bind group that they read.

use super::drape::Drape;
use crate::geo::Kind;
use crate::render::device::resources::{ARRAY, UNIFORM, group_layout, texture_binding};
use crate::render::scene::Scene;
use crate::render::scene::shaders::Map;
use crate::render::settings::{Settings, Shading, Targets};

pub(super) const PAINT: &str = include_str!("../../../shaders/paint/paint.wgsl");
pub(super) const AIR: &str = include_str!("../../../shaders/paint/air.wgsl");
pub(super) const ROUND_AIR: &str = include_str!("../../../shaders/globe/air.wgsl");
const LOOKUP: &str = include_str!("../../../shaders/paint/lookup.wgsl");
const IMAGERY: &str = include_str!("../../../shaders/paint/imagery.wgsl");
const PLAIN: &str = include_str!("../../../shaders/paint/plain.wgsl");
const NATURAL: &str = include_str!("../../../shaders/paint/natural.wgsl");
const OUTDOORS: &str = include_str!("../../../shaders/paint/outdoors.wgsl");
const GRAIN: &str = include_str!("../../../shaders/paint/grain.wgsl");
const MAPS: &str = include_str!("../../../shaders/paint/maps.wgsl");
const DEBUG: &str = include_str!("../../../shaders/paint/debug.wgsl");

/// Each shading that shares its file with others, by the name of its switch.
pub(crate) const SWITCHES: [(&str, Shading); 8] = [
    ("HILLSHADE", Shading::Hillshade),
    ("ELEVATION", Shading::Elevation),
    ("SLOPE", Shading::Slope),
    ("CONTOURS", Shading::Contours),
    ("LEVELS", Shading::Levels),
    ("MORPH", Shading::Morph),
    ("ERROR", Shading::Error),
    ("PAGES", Shading::Pages),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Look {
    pub map: Map,
    pub targets: Targets,
    pub reversed_depth: bool,
    pub shading: Shading,
    /// Whether there is imagery.
    pub draped: bool,
    /// Whether that hides all of the ground's own colours in `natural`.
    pub covered: bool,
    pub wireframe: bool,
    pub has_sea: bool,
    pub has_sides: bool,
    /// Whether nothing grows on the body, and it has no snow or clouds.
    pub is_barren: bool,
}

impl Look {
    /// The cheapest.
    pub fn plain(map: Map, targets: Targets, reversed_depth: bool) -> Self {
        let (shading, [draped, covered, wireframe, has_sea, is_barren]) =
            (Shading::Plain, [false; 5]);
        Self {
            map,
            targets,
            reversed_depth,
            shading,
            draped,
            covered,
            wireframe,
            has_sea,
            has_sides: false,
            is_barren,
        }
    }

    pub fn with(self, scene: &Scene, settings: &Settings, drape: Option<&Drape>) -> Self {
        use Shading::{Contours, Elevation, Hillshade, Natural, Slope};
        let Settings { shading, wireframe, .. } = *settings;
        let body = scene.terrain.body_kind();
        let has_sea = shading == Natural
            && settings
                .sea_on(&scene.terrain)
                .is_some_and(|sea_m| scene.terrain.statistics().min_m <= *sea_m.end());
        let is_barren = shading == Natural && body != Kind::Earth;
        let draped = drape.is_some() && shading.shows_imagery();
        let covered = shading == Natural && drape.is_some_and(Drape::is_covering);
        let has_sides = settings.sides
            && matches!(shading, Natural | Hillshade | Elevation | Slope | Contours)
            && scene.closed_edges() != [true; 4];
        Self { shading, draped, covered, wireframe, has_sea, has_sides, is_barren, ..self }
    }

    /// Whether it shows what the mesh is like.
    pub fn inspects(&self) -> bool {
        self.wireframe || matches!(self.shading, Shading::Levels | Shading::Morph)
    }

    /// Whether it needs the paint's bind group.
    pub fn is_painted(&self) -> bool {
        self.shading != Shading::Plain || self.draped
    }

    /// The shaders that supply `shade`.
    pub fn shaders(&self) -> &'static [&'static str] {
        use Shading::*;
        match self.shading {
            Plain if !self.draped => &[PLAIN],
            Plain => &[PAINT, IMAGERY, PLAIN],
            Natural => &[PAINT, LOOKUP, IMAGERY, AIR, OUTDOORS, GRAIN, NATURAL],
            Hillshade | Elevation | Slope | Contours => &[PAINT, LOOKUP, IMAGERY, MAPS],
            Levels | Morph | Error | Pages => &[PAINT, LOOKUP, DEBUG],
        }
    }

    /// What those need besides on the globe.
    pub fn shaders_on_globe(&self) -> &'static [&'static str] {
        if self.shading == Shading::Natural { &[ROUND_AIR] } else { &[] }
    }

    pub fn switches(&self) -> Vec<(&'static str, bool)> {
        let own = [
            ("PAINTED", self.is_painted()),
            ("NATURAL", self.shading == Shading::Natural),
            ("DRAPED", self.draped),
            // The wireframe takes the last varyings that there are.
            ("HANDS_LOOKUP", self.draped && !self.inspects()),
            ("COVERED", self.covered),
            ("WIREFRAME", self.wireframe),
            ("INSPECT", self.inspects()),
            ("WATER", self.has_sea),
            ("BARREN", self.is_barren),
            ("REVERSED_DEPTH", self.reversed_depth),
            ("LINEAR_TARGET", self.targets.is_linear()),
        ];
        [&own[..], &SWITCHES.map(|(name, shading)| (name, shading == self.shading))].concat()
    }
}

/// Of the paint's bind group.
pub(crate) fn layout(device: &wgpu::Device) -> wgpu::BindGroupLayout {
    let texture = texture_binding(Default::default());
    let types = [UNIFORM, texture, texture, texture, texture, ARRAY, texture];
    group_layout(device, wgpu::ShaderStages::VERTEX_FRAGMENT, &types)
}
