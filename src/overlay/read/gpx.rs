//! GPX 1.0 and 1.1: tracks, routes and waypoints, with the colours of the usual extensions.

use std::mem::take;

use glam::DVec2;
use quick_xml::events::BytesStart;

use super::colour::{Order, ink};
use super::plain_name;
use super::xml::{Step, attribute, number, walk};
use crate::io::fault::{Result, refuse};
use crate::overlay::feature::{Contents, Geometry, Ink, Style};

pub(super) fn read(text: &str) -> Result<Contents> {
    let mut contents = Contents::default();
    // Of the track, the route or the waypoint that is open.
    let (mut segments, mut places) = (Vec::new(), Vec::new());
    let (mut name, mut style) = (String::new(), Style::default());
    walk(text, |path, step| {
        match (path, step) {
            ([_, "wpt"] | [_, "trk" | "rte", .., "trkpt" | "rtept" | "rpt"], Step::Open(tag)) => {
                places.push(place(tag)?);
            }
            ([_, "trk", "trkseg"], Step::Close(_)) => segments.push(take(&mut places)),
            ([_, "wpt", "name"], Step::Close(text)) => name = plain_name(text),
            ([_, "trk" | "rte" | "wpt", "extensions", .., key], Step::Close(text)) => match *key {
                // Garmin's word for no colour of its own.
                "DisplayColor" if text == "Transparent" => {}
                "color" | "DisplayColor" => {
                    style.stroke = ink(text, Order::Argb, &mut contents).or(style.stroke);
                    style.marker = Ink { opacity: None, ..style.stroke };
                }
                "opacity" => style.stroke.opacity = text.parse().ok(),
                "width" => style.width_px = text.parse().ok(),
                _ => {}
            },
            // OsmAnd has one colour for the whole file.
            ([_, "extensions", "color"], Step::Close(text)) => {
                let stroke = ink(text, Order::Argb, &mut contents);
                contents
                    .features
                    .iter_mut()
                    .for_each(|it| it.style.stroke = it.style.stroke.or(stroke));
            }
            ([_, kind], Step::Close(_)) => {
                let (name, style) = (take(&mut name), take(&mut style));
                for places in segments.drain(..).chain([take(&mut places)]) {
                    let geometry = match (*kind, &places[..]) {
                        ("wpt", &[place]) => Geometry::Point(place, name.clone()),
                        ("rte", _) => Geometry::Route(places),
                        _ => Geometry::Line(places),
                    };
                    contents.add(geometry, style);
                }
            }
            _ => {}
        }
        Ok(())
    })?;
    Ok(contents)
}

fn place(tag: &BytesStart) -> Result<DVec2> {
    match ["lon", "lat"].map(|name| attribute(tag, name, number)) {
        [Some(longitude), Some(latitude)] => Ok(DVec2::new(longitude?, latitude?)),
        _ => refuse!("a point lacks its lat or its lon"),
    }
}
