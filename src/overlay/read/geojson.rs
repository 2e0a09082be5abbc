//! GeoJSON, with the colours of simplestyle and of Leaflet, and the `crs` member of 2008.

use glam::{DVec2, UVec2};
use serde_json::Value;

use super::colour::{Order, ink};
use super::plain_name;
use crate::geo::{Crs, Georef, Locator};
use crate::io::fault::{Fault, Result, excerpt, refuse};
use crate::overlay::feature::{Contents, Geometry, Ink, Style};

/// The properties that may hold a name, in any case, the likeliest first.
const NAMES: [&str; 6] = ["name", "title", "label", "nom", "nombre", "nome"];

/// Several objects may follow each other, as in a file with one feature a line.
pub(super) fn read(text: &str) -> Result<Contents> {
    let mut contents = Contents::default();
    for value in serde_json::Deserializer::from_str(text).into_iter::<Value>() {
        let value = value.map_err(|error| Fault::damaged("JSON", error))?;
        let first = contents.features.len();
        object(&value, &Value::Null, &mut contents)?;
        if let Some(name) = value["crs"]["properties"]["name"].as_str() {
            let features = contents.features[first..].iter_mut();
            unproject(name, features.flat_map(|it| it.geometry.places_mut()))?;
        }
    }
    Ok(contents)
}

fn object(value: &Value, properties: &Value, contents: &mut Contents) -> Result<()> {
    let (kind, at) = (value["type"].as_str().unwrap_or(""), &value["coordinates"]);
    let mut each = |values: &Value| {
        list(values)?.iter().try_for_each(|value| object(value, properties, contents))
    };
    let parts = match kind {
        "" if value.is_null() => return Ok(()),
        "" if value.is_array() => return each(value),
        "FeatureCollection" => return each(&value["features"]),
        "GeometryCollection" => return each(&value["geometries"]),
        "Feature" => return object(&value["geometry"], &value["properties"], contents),
        "Point" | "LineString" | "Polygon" if list(at)?.is_empty() => return Ok(()),
        "Point" | "LineString" | "Polygon" => std::slice::from_ref(at),
        "MultiPoint" | "MultiLineString" | "MultiPolygon" => list(at)?,
        "" => refuse!("it is JSON and not GeoJSON: {} has no \"type\"", shown(value)),
        _ => refuse!("{} is no type of GeoJSON; ogr2ogr converts other formats", excerpt(kind)),
    };
    let style = style(properties, contents);
    let line = |places: &Value| list(places)?.iter().map(place).collect::<Result<Vec<_>>>();
    for part in parts {
        let geometry = match kind.trim_start_matches("Multi") {
            "Point" => Geometry::Point(place(part)?, name(properties)),
            "LineString" => Geometry::Line(line(part)?),
            _ => Geometry::Polygon(list(part)?.iter().map(line).collect::<Result<_>>()?),
        };
        contents.add(geometry, style);
    }
    Ok(())
}

fn shown(value: &Value) -> String {
    excerpt(&value.to_string().replace('"', "'"))
}

fn list(value: &Value) -> Result<&[Value]> {
    match value {
        Value::Array(values) => Ok(values),
        _ => refuse!("it has {} where GeoJSON has a list", shown(value)),
    }
}

fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.trim().parse().ok())
}

fn place(value: &Value) -> Result<DVec2> {
    match [0, 1].map(|axis| number(&value[axis])) {
        [Some(longitude), Some(latitude)] => Ok(DVec2::new(longitude, latitude)),
        _ => refuse!("it has {} where GeoJSON has [longitude, latitude]", shown(value)),
    }
}

fn name(properties: &Value) -> String {
    let text = |wanted: &&str| {
        let mut all = properties.as_object()?.iter();
        all.find_map(|(key, value)| match value {
            _ if !key.eq_ignore_ascii_case(wanted) => None,
            Value::String(text) => Some(plain_name(text)),
            Value::Number(number) => Some(number.to_string()),
            _ => None,
        })
    };
    NAMES.iter().find_map(text).unwrap_or_default()
}

fn style(properties: &Value, contents: &mut Contents) -> Style {
    let given = |keys: &[&str]| keys.iter().find_map(|&key| Some(number(&properties[key])? as f32));
    let mut colour = |keys: &[&str], opacity: Option<f32>| {
        let text = keys.iter().find_map(|&key| properties[key].as_str());
        Ink { rgb: None, opacity }.or(ink(text.unwrap_or(""), Order::Rgba, contents))
    };
    Style {
        stroke: colour(&["stroke", "color", "colour"], given(&["stroke-opacity", "opacity"])),
        width_px: given(&["stroke-width", "weight"]),
        fill: colour(&["fill", "fillColor"], given(&["fill-opacity", "fillOpacity"])),
        marker: colour(&["marker-color", "color", "colour", "fill", "stroke"], None),
    }
}

/// `name` is such as `urn:ogc:def:crs:EPSG::32632`.
fn unproject<'a>(name: &str, places: impl Iterator<Item = &'a mut DVec2>) -> Result<()> {
    let (code, mut places) = (name.rsplit([':', '/']).next().unwrap_or(""), places.peekable());
    let Some(&&mut first) = places.peek().filter(|_| !["CRS84", "4326", "4979"].contains(&code))
    else {
        return Ok(());
    };
    let locator = Crs::parse(&format!("EPSG:{code}")).and_then(|crs| {
        Locator::new(&Georef::new(first, DVec2::ONE, &crs, first), UVec2::ZERO, DVec2::ONE)
    });
    let Some(locator) = locator else {
        refuse!("its system {} is not known; ogr2ogr -t_srs EPSG:4326 converts it", excerpt(name));
    };
    for place in places {
        match locator.lon_lat(place.x - first.x, place.y - first.y) {
            Some(lon_lat) => *place = lon_lat,
            None => refuse!("{place} is no place in its system, {}", excerpt(name)),
        }
    }
    Ok(())
}
