//! All that a frame knows of the globe: `Globe` in `shaders/globe/place.wgsl`.

use std::f64::consts::TAU;

use encase::ShaderType;
use glam::{DVec2, DVec3, IVec2, Mat3, Vec2, Vec3, Vec4};

use crate::geo::{Chart, Graticule, MAX_TERMS, Mapping, Patch, Station};
use crate::lod::SATURATION;
use crate::lod::layout::MAX_LEVELS;

/// A skirt hangs at least this share of its distance from the eye.
const SKIRT_SHARE: f64 = 0.02;

/// The heights of a terrain, before exaggeration.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Relief {
    pub range_m: [f32; 2],
    /// Where its caps meet, in the north and the south.
    pub poles_m: [f32; 2],
    pub exaggeration: f32,
    /// Near its poles, so many levels are only the surface of the next coarser one.
    pub plain_levels: u32,
}

/// Directions and positions are in the eye's frame, and relative to the eye.
#[derive(Debug, Clone, PartialEq, ShaderType)]
pub(crate) struct Globe {
    pub frame_from_body: Mat3,
    pub frame_from_plane: Mat3,
    /// To the north pole.
    pub axis: Vec3,
    pub eccentricity_squared: f32,
    /// The turn of the normal at the anchor. On a graticule, x is the change of latitude there.
    pub anchor_turn: Vec3,
    /// From the eye's foot to the axis, along the normal.
    pub normal_m: f32,
    /// The grid's columns point this way, as nearly as the ground allows.
    pub north: Vec3,
    pub skirt_share: f32,
    pub centre_m: Vec3,
    /// Nothing lower hides anything.
    pub floor_m: f32,
    pub seam_east: Vec3,
    /// Nearer vertices are not snapped to the rasteriser's grid.
    pub snap_from_m: f32,
    /// The slopes down the grid are multiplied by these times the cosine of the latitude to the
    /// powers of -1, 0 and 1, and those across by the last over the cosine.
    pub stretch: Vec4,
    /// The cells by which the surface goes on to the west, east, north and south, or -1.
    pub closures: Vec4,
    /// The least and the most chord between two normals, for a cell across and a cell down.
    pub chord_per_cell: Vec4,
    /// The place in the grid that is nearest the eye, from which the terms count.
    pub anchor_cell: IVec2,
    pub anchor_in_cell: Vec2,
    /// What the terms take a cell for. Across a graticule it is radians.
    pub per_cell: Vec2,
    /// The anchor in a patch's plane, or in the rows of a graticule's series.
    pub origin: Vec2,
    pub bend_m: Vec2,
    /// The terrain's lowest and highest, before exaggeration.
    pub range_m: Vec2,
    /// The least and the greatest radius of curvature.
    pub radii_m: Vec2,
    /// The columns that go once round the body.
    pub turn_columns: i32,
    pub turn_rest: f32,
    /// The radians that a row stands for in a cap.
    pub row_step: f32,
    pub degree: u32,
    /// How far the eye is from where its rays graze the floor.
    pub graze_m: f32,
    #[shader(align(16))]
    pub poles_m: [Vec4; 2],
    /// For each level: its sag before exaggeration, its slip, the growth that saturates them, and
    /// the share of a relief that a slip can come to.
    pub levels: [Vec4; MAX_LEVELS],
    pub terms: [Vec4; MAX_TERMS],
}

impl Globe {
    /// `sample` is the eye's place in the grid, and `tolerance` is in radians.
    pub(super) fn new(
        chart: &Chart,
        spacing_m: DVec2,
        relief: Relief,
        (eye, sample): (&Station, DVec2),
        tolerance: f64,
    ) -> Self {
        let (body, strays, cells) = (chart.body, &chart.strays, chart.cells.as_dvec2());
        let exaggeration = f64::from(relief.exaggeration);
        let [low_m, high_m] = relief.range_m.map(|metres| f64::from(metres) * exaggeration);
        let [least_m, most_m] = body.radii_m();
        // Ground that is high above the ellipsoid bends on a wider circle.
        let wider = 1.0 + high_m.max(0.0) / least_m;
        let graze_m = |floor_m: f64| {
            ((eye.height_m - floor_m) * (2.0 * least_m + eye.height_m + floor_m)).sqrt()
        };
        // What is drawn may lie under the true ground, by the tolerance.
        let lowest_m = low_m.min(0.0) - chart.deepest_sag_m(high_m);
        let floor_m = (lowest_m - 2.0 * tolerance * graze_m(lowest_m).max(0.0)).max(-least_m);
        let level = |level: usize| {
            let size = f64::from(1 << level);
            let growth = |from: u32| (SATURATION * 1.01).powi(level as i32 - 1 - from as i32);
            let sag_m = strays.sag_m * wider * size * size / exaggeration;
            Vec4::new(
                sag_m as f32,
                (strays.slip * size) as f32,
                growth(0),
                0.5 * growth(relief.plain_levels),
            )
        };
        let pole_m = |side: usize| {
            let height_m = f64::from(relief.poles_m[side]) * exaggeration;
            let pole_m = body.point_m(DVec2::Y * [90.0, -90.0][side], height_m);
            eye.turned(pole_m - eye.point_m).as_vec3().extend(0.0)
        };
        let axis = eye.turned(DVec3::Z);
        let globe = Self {
            frame_from_body: eye.body_from_frame.transpose().as_mat3(),
            frame_from_plane: Mat3::IDENTITY,
            axis: axis.as_vec3(),
            eccentricity_squared: body.eccentricity_squared() as f32,
            anchor_turn: Vec3::ZERO,
            normal_m: body.normal_m(axis.y) as f32,
            north: axis.as_vec3(),
            skirt_share: SKIRT_SHARE.max(4.0 * tolerance).min(0.25) as f32,
            centre_m: eye.turned(-eye.point_m).as_vec3(),
            floor_m: floor_m as f32,
            seam_east: Vec3::ZERO,
            snap_from_m: (2.0 * strays.cell_m.length()) as f32,
            stretch: Vec4::ZERO,
            closures: chart.closures().map(|cells| cells.unwrap_or(-1.0) as f32).into(),
            chord_per_cell: Vec4::ZERO,
            anchor_cell: IVec2::ZERO,
            anchor_in_cell: Vec2::ZERO,
            per_cell: (2.0 / cells).as_vec2(),
            origin: Vec2::ZERO,
            bend_m: (strays.bend_m * wider).as_vec2(),
            range_m: relief.range_m.into(),
            radii_m: DVec2::new(least_m, most_m).as_vec2(),
            turn_columns: 0,
            turn_rest: 0.0,
            row_step: 0.0,
            degree: 0,
            graze_m: if eye.height_m > floor_m { graze_m(floor_m) as f32 } else { 1e15 },
            poles_m: [0, 1].map(pole_m),
            levels: std::array::from_fn(level),
            terms: [Vec4::ZERO; MAX_TERMS],
        };
        let on_it = sample.clamp(DVec2::ZERO, cells);
        let stretch = spacing_m / chart.cell_m(cells / 2.0);
        match &chart.mapping {
            Mapping::Graticule(it) => {
                globe.on_graticule(chart, it, eye, on_it.with_x(sample.x), stretch)
            }
            Mapping::Patch(it) => globe.on_patch(chart, it, eye, on_it, stretch),
        }
    }

    fn anchored(mut self, anchor: DVec2, terms: impl IntoIterator<Item = DVec2>) -> Self {
        let cell = anchor.round().clamp(DVec2::splat(-1e9), DVec2::splat(1e9));
        (self.anchor_cell, self.anchor_in_cell) = (cell.as_ivec2(), (anchor - cell).as_vec2());
        self.terms
            .iter_mut()
            .zip(terms)
            .for_each(|(to, term)| *to = (term.as_vec2(), 0.0, 0.0).into());
        self
    }

    /// `stretch` is that at the grid's middle.
    fn on_graticule(
        self,
        chart: &Chart,
        graticule: &Graticule,
        eye: &Station,
        anchor: DVec2,
        stretch: DVec2,
    ) -> Self {
        let (cells, terms) = (chart.cells.as_dvec2(), graticule.about(anchor.y).1);
        let (turn, cosine) = (TAU / graticule.step, chart.middle().y.to_radians().cos());
        // Rows are evenly spaced, or go with the cosine as Mercator's do, or against it.
        let furthest = cells * DVec2::new(0.5, if chart.middle().y > 0.0 { 0.1 } else { 0.9 });
        let rows = chart.cell_m(furthest).y / chart.cell_m(cells / 2.0).y;
        let power = rows.ln() / (chart.lon_lat(furthest).y.to_radians().cos() / cosine).ln();
        let down = match power {
            0.5.. => DVec3::X * cosine,
            ..-0.5 => DVec3::Z / cosine,
            _ => DVec3::Y,
        };
        let seam_east = DVec2::from_angle(graticule.longitude(0.0)).perp().extend(0.0);
        Self {
            anchor_turn: Vec3::X * (chart.lon_lat(anchor).y - eye.lon_lat.y).to_radians() as f32,
            seam_east: eye.turned(seam_east).as_vec3(),
            stretch: (down * stretch.y).extend(stretch.x * cosine).as_vec4(),
            per_cell: self.per_cell.with_x(graticule.step as f32),
            origin: Vec2::Y * (2.0 * anchor.y / cells.y - 1.0) as f32,
            turn_columns: turn.round() as i32,
            turn_rest: (turn - turn.round()) as f32,
            row_step: graticule.row_step as f32,
            degree: terms.len() as u32,
            ..self
        }
        .anchored(anchor, terms.into_iter().map(DVec2::splat))
    }

    fn on_patch(
        self,
        chart: &Chart,
        patch: &Patch,
        eye: &Station,
        anchor: DVec2,
        stretch: DVec2,
    ) -> Self {
        let (normal, up) = (chart.normal(anchor), eye.body_from_frame.y_axis);
        // A chord is twice the way in the plane, over one of these for each of its ends.
        let [at_eye, at_rim] = [patch.flatten(up).length(), patch.reach].map(|it| it.hypot(1.0));
        let [least, most] = patch.per_cell.map(|it| 2.0 * it / at_eye);
        Self {
            frame_from_plane: (eye.body_from_frame.transpose() * patch.body_from_plane).as_mat3(),
            anchor_turn: eye.turned(normal - up).as_vec3(),
            north: eye.turned(patch.north()).as_vec3(),
            stretch: Vec4::new(0.0, stretch.y as f32, 0.0, stretch.x as f32),
            chord_per_cell: ((least / at_rim).as_vec2(), most.as_vec2()).into(),
            origin: patch.flatten(normal).as_vec2(),
            degree: patch.degree as u32,
            ..self
        }
        .anchored(anchor, patch.about(anchor))
    }
}
