//! Scattered points, from their files' units to metres.

use glam::{DVec2, DVec3, Vec3Swizzles};

use crate::formats::assemble::scale::DEPTHS;
use crate::formats::assemble::tile::{HUGE, MARKS, NEAR_SHARE};
use crate::formats::decode::options::{HeightRule, ReadOptions};
use crate::formats::decode::window::locator;
use crate::formats::rasters::crop::NO_PLACE;
use crate::geo::{Crs, Georef, Ground, Unit};
use crate::io::fault::{Fault, Result, refuse};
use crate::tin::Pyramid;

/// One file's points, in its own units.
pub(crate) struct Survey {
    /// East, north and up. Up is NaN where the height is missing.
    pub points: Vec<DVec3>,
    pub crs: Crs,
    pub notes: Vec<String>,
}

/// The points of all files.
pub(crate) struct Cloud {
    pub name: String,
    /// Metres east, up and south of their north-west corner. Up is NaN where it is missing.
    pub points: Vec<DVec3>,
    /// With steps of a metre.
    pub georef: Option<Georef>,
    pub notes: Vec<String>,
}

pub(crate) fn too_many_points(count: u64) -> String {
    let most = Pyramid::MAX_POINTS;
    format!("its {count} points are more than the limit of {most}; thin them, or grid them first")
}

pub(crate) fn join(
    name: &str,
    surveys: Vec<(String, Survey)>,
    options: &ReadOptions,
) -> Result<Cloud> {
    let (mut points, mut notes, mut crs) = (Vec::new(), Vec::new(), Crs::default());
    for (file, mut survey) in surveys {
        if let Some(why) = survey.crs.conflict(&crs) {
            refuse!(
                "{file} is in another coordinate system than the files before it: {why}; open \
                 them apart, or bring them into one system"
            );
        }
        crs = crs.or(survey.crs.clone());
        mark_voids(&mut survey, options.nodata);
        let scale = match options.heights {
            Some(HeightRule::MetresPerUnit(scale)) => scale,
            _ => vertical_m(&mut survey),
        };
        points.extend(survey.points.into_iter().map(|at| at.with_z(at.z * scale)));
        notes.append(&mut survey.notes);
    }
    notes.dedup();
    if points.is_empty() && options.classes.is_some() {
        refuse!(
            "none of its points is left ({}); give --classes others, or leave it out",
            notes.join("; ")
        );
    }

    let [low, high] = bounds(&points);
    let (mut scale, mut offset) = (1.0, 0.0);
    if let Some(HeightRule::RangeM([lowest_m, highest_m])) = options.heights {
        scale = if high.z > low.z { (highest_m - lowest_m) / (high.z - low.z) } else { 0.0 };
        offset = lowest_m - low.z * scale;
    }
    if crs.unit == Unit::Unknown {
        let degrees = options.spacing_m.is_none() && are_degrees(&points, [low, high]);
        crs.unit = if degrees { Unit::Degrees(1.0) } else { Unit::Metres(1.0) };
        if options.spacing_m.is_none() && could_be_degrees([low, high]) {
            let unit = if degrees { "degrees" } else { "metres" };
            notes.push(format!(
                "it names no coordinate system, and its coordinates are taken as {unit}; --spacing \
                 (the metres in a unit), a header of lon and lat, or a .prj file overrides that"
            ));
        }
    }
    if let Some(wanted) = options.bounds.filter(|_| low.x <= high.x) {
        let middle = low.xy().midpoint(high.xy());
        let locator = locator(&Georef::new(middle, DVec2::ONE, &crs, middle), [1, 1]);
        let Some(locator) = locator else { refuse!("{NO_PLACE}") };
        let place = |point: &DVec3| locator.lon_lat(point.x - middle.x, point.y - middle.y);
        points.retain(|point| place(point).is_some_and(|place| wanted.contains(place)));
        if points.is_empty() {
            let DVec2 { x, y } = locator.lon_lat(0.0, 0.0).unwrap_or_default();
            refuse!("none of its points lies within --bounds; their middle is at {x:.4},{y:.4}");
        }
    }
    if crs.unit == Unit::Degrees(1.0)
        && let Some(west) = seam(&points)
    {
        points.iter_mut().for_each(|point| point.x = wrap(point.x, west));
    }
    let [low, high] = bounds(&points);
    let unit_m = match options.spacing_m {
        Some(unit_m) => unit_m.into(),
        None if low.x > high.x => DVec2::ONE,
        None => {
            let ground = Ground::new(&crs, [low.xy(), high.xy()]).map_err(Fault::Bad)?;
            notes.extend(ground.notes);
            ground.unit_m
        }
    };
    let origin = DVec2::new(low.x, high.y);
    for point in &mut points {
        let ground = (point.xy() - origin).abs() * unit_m;
        *point = DVec3::new(ground.x, point.z * scale + offset, ground.y);
    }
    let step = DVec2::new(1.0, -1.0) / unit_m;
    let georef = Georef::new(origin, step, &crs, low.xy().midpoint(high.xy()));
    Ok(Cloud { name: name.into(), points, georef: Some(georef), notes })
}

/// Of the points that have a height.
fn bounds(points: &[DVec3]) -> [DVec3; 2] {
    let present = points.iter().filter(|point| !point.z.is_nan());
    present.fold([DVec3::MAX, DVec3::MIN], |[low, high], &at| [low.min(at), high.max(at)])
}

/// As in rasters, a usual mark of voids is a true height only if another height is near it.
fn mark_voids(survey: &mut Survey, nodata: Option<f64>) {
    let mut marks = Vec::from_iter(nodata);
    for mark in MARKS.map(f64::from) {
        let heights = survey.points.iter().map(|point| point.z);
        let is_near = |z: f64| z != mark && (z - mark).abs() < -f64::from(NEAR_SHARE) * mark;
        if nodata != Some(mark)
            && heights.clone().any(|z| z == mark)
            && !heights.clone().any(is_near)
        {
            survey.notes.push(format!(
                "heights of {mark} are taken as voids, though not declared as nodata"
            ));
            marks.push(mark);
        }
    }
    for point in &mut survey.points {
        if marks.contains(&point.z) || point.z.abs() > HUGE.into() {
            point.z = f64::NAN;
        }
    }
}

/// Surveys in feet, unlike rasters, nearly always have their heights in feet too.
fn vertical_m(survey: &mut Survey) -> f64 {
    match (survey.crs.vertical_m, survey.crs.unit) {
        (Some(metres), _) => {
            survey.notes.extend((metres < 0.0).then(|| DEPTHS.into()));
            metres
        }
        (None, unit @ Unit::Metres(metres)) if unit.is_foot() => {
            survey.notes.push(
                "its map units are feet, and its heights are taken as feet too; if they are \
                 metres, give --height-scale 1"
                    .into(),
            );
            metres
        }
        _ => 1.0,
    }
}

fn could_be_degrees([low, high]: [DVec3; 2]) -> bool {
    low.x >= -180.0 && high.x <= 360.0 && low.y >= -90.0 && high.y <= 90.0
}

/// Whether points of no named system would make no sense as metres: a speck far from the origin,
/// or far taller than wide. A site's own coordinates start near zero, or are whole numbers.
fn are_degrees(points: &[DVec3], bounds @ [low, high]: [DVec3; 2]) -> bool {
    let width = seam(points).map_or(high.x - low.x, |west| width(points, |x| wrap(x, west)));
    let (span, relief) = (width.max(high.y - low.y), high.z - low.z);
    let is_at_origin = low.xy().max(-high.xy()).max_element() < 0.25 * span;
    could_be_degrees(bounds)
        && points.iter().any(|point| point.xy().fract() != DVec2::ZERO)
        && if is_at_origin {
            relief > 1000.0_f64.max(20.0 * span)
        } else {
            span < 1.0 || relief > 5.0 * span
        }
}

/// The same longitude, in the 360° east of `west`.
fn wrap(longitude: f64, west: f64) -> f64 {
    (longitude - west).rem_euclid(360.0) + west
}

fn width(points: &[DVec3], place: impl Fn(f64) -> f64) -> f64 {
    let places = points.iter().map(|point| place(point.x));
    places.clone().fold(f64::MIN, f64::max) - places.fold(f64::MAX, f64::min)
}

/// Where to [`wrap`] longitudes that lie on both sides of 180°, or of 0° and 360°, to join them.
fn seam(points: &[DVec3]) -> Option<f64> {
    let is_split = (180.0..=360.0).contains(&width(points, |x| x));
    [0.0, -180.0].into_iter().find(|&west| is_split && width(points, |x| wrap(x, west)) < 180.0)
}
