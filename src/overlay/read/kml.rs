//! KML: placemarks, with their own styles and shared ones. Heights are left out, and links to other
//! files are not followed.

use std::collections::HashMap;
use std::mem::take;

use glam::DVec2;

use super::colour::{Order, ink};
use super::plain_name;
use super::xml::{Step, attribute, number, walk};
use crate::io::fault::{Result, excerpt, refuse};
use crate::overlay::feature::{Contents, Geometry, Ink, Style};

#[derive(Clone, Copy, Default)]
struct KmlStyle {
    style: Style,
    has_fill: Option<bool>,
    has_outline: Option<bool>,
}

/// What a placemark or a shared style says of itself, and the style that gives the rest.
#[derive(Clone, Default)]
struct Styling {
    own: KmlStyle,
    url: String,
}

#[derive(Default)]
struct Placemark {
    name: String,
    geometries: Vec<Geometry>,
    styling: Styling,
}

#[derive(Default)]
struct Reader {
    contents: Contents,
    placemarks: Vec<Placemark>,
    shared: HashMap<String, Styling>,
    // The rest are of the elements that are open.
    placemark: Placemark,
    places: Vec<DVec2>,
    rings: Vec<Vec<DVec2>>,
    id: String,
    styling: Styling,
    /// In a style map, the pair for what is under the cursor.
    is_highlight: bool,
}

pub(super) fn read(text: &str) -> Result<Contents> {
    let mut reader = Reader::default();
    walk(text, |path, step| match (path, step) {
        (_, Step::Close(text)) => reader.close(path, text),
        ([.., "Style" | "StyleMap" | "CascadingStyle"], Step::Open(tag)) => {
            let id = ["id", "kml:id"].iter().find_map(|name| attribute(tag, name, str::to_owned));
            reader.id = id.filter(|_| !path.contains(&"Pair")).unwrap_or(take(&mut reader.id));
            Ok(())
        }
        _ => Ok(()),
    })?;
    let Reader { mut contents, placemarks, shared, .. } = reader;
    for Placemark { name, geometries, styling } in placemarks {
        // A placemark, its style map and that map's style. More could only be a circle.
        let chain = std::iter::successors(Some(&styling), |it| shared.get(&it.url)).take(4);
        let KmlStyle { style, has_fill, has_outline } =
            chain.fold(KmlStyle::default(), |found, next| found.or(next.own));
        for mut geometry in geometries {
            let mut style = style;
            match &mut geometry {
                Geometry::Point(_, text) => text.clone_from(&name),
                Geometry::Polygon(_) => {
                    for (ink, is_on) in
                        [(&mut style.fill, has_fill), (&mut style.stroke, has_outline)]
                    {
                        ink.opacity = if is_on == Some(false) { Some(0.0) } else { ink.opacity };
                    }
                }
                _ => {}
            }
            contents.add(geometry, style);
        }
    }
    Ok(contents)
}

impl KmlStyle {
    fn or(self, other: Self) -> Self {
        let (a, b) = (self.style, other.style);
        Self {
            style: Style {
                stroke: a.stroke.or(b.stroke),
                width_px: a.width_px.or(b.width_px),
                fill: a.fill.or(b.fill),
                marker: a.marker.or(b.marker),
            },
            has_fill: self.has_fill.or(other.has_fill),
            has_outline: self.has_outline.or(other.has_outline),
        }
    }
}

impl Reader {
    fn close(&mut self, path: &[&str], text: &str) -> Result<()> {
        let geometries = &mut self.placemark.geometries;
        match path {
            [.., "Point" | "LineString" | "LinearRing", "coordinates"] => {
                self.places = coordinates(text)?;
            }
            // An empty one stands for a moment without a fix.
            [.., "Track", "coord"] if !text.is_empty() => {
                self.places.push(place(text, text.split([' ', '\t', '\n', ',']))?);
            }
            [.., "outerBoundaryIs", "LinearRing"] => self.rings.insert(0, take(&mut self.places)),
            [.., "innerBoundaryIs", "LinearRing"] => self.rings.push(take(&mut self.places)),
            [.., "Polygon"] => geometries.push(Geometry::Polygon(take(&mut self.rings))),
            [.., "LineString" | "LinearRing" | "Track"] => {
                geometries.push(Geometry::Line(take(&mut self.places)));
            }
            [.., "Point"] => {
                geometries
                    .extend(self.places.drain(..).map(|it| Geometry::Point(it, String::new())));
            }
            [.., "Placemark", "name"] => self.placemark.name = plain_name(text),
            [.., "Placemark", "styleUrl"] => self.placemark.styling.url = style_id(text),
            [.., "Placemark"] => self.placemarks.push(take(&mut self.placemark)),
            [.., "NetworkLink" | "GroundOverlay" | "Model"] => {
                self.contents.note("its links, pictures and models are left out".into());
            }
            _ => self.close_style(path, text),
        }
        Ok(())
    }

    fn close_style(&mut self, path: &[&str], text: &str) {
        let own = &mut self.styling.own;
        let mut colour = || ink(text, Order::Abgr, &mut self.contents);
        let is_on = Some(!matches!(text, "0" | "false"));
        match path {
            [.., "Pair"] => self.is_highlight = false,
            _ if self.is_highlight => {}
            [.., "Pair", "key"] => self.is_highlight = text == "highlight",
            [.., "Pair", "styleUrl"] => self.styling.url = style_id(text),
            [.., "LineStyle", "color"] => own.style.stroke = colour(),
            [.., "LineStyle", "width"] => own.style.width_px = text.parse().ok(),
            [.., "PolyStyle", "color"] => own.style.fill = colour(),
            [.., "PolyStyle", "fill"] => own.has_fill = is_on,
            [.., "PolyStyle", "outline"] => own.has_outline = is_on,
            [.., "IconStyle", "color"] => own.style.marker = Ink { opacity: None, ..colour() },
            [.., "Pair", "Style"] => {}
            [.., parent, "Style" | "StyleMap"] => {
                let styling = take(&mut self.styling);
                if *parent == "Placemark" {
                    let placemark = &mut self.placemark.styling;
                    placemark.own = styling.own;
                    if !styling.url.is_empty() {
                        placemark.url = styling.url.clone();
                    }
                }
                if !self.id.is_empty() {
                    self.shared.insert(take(&mut self.id), styling);
                }
            }
            _ => {}
        }
    }
}

fn style_id(url: &str) -> String {
    url.rsplit('#').next().unwrap_or(url).into()
}

/// Tuples are parted by spaces, and many files also have spaces beside the commas within them.
fn coordinates(text: &str) -> Result<Vec<DVec2>> {
    let (mut places, mut tuple) = (Vec::new(), String::new());
    let mut words = text.split_whitespace().peekable();
    while let Some(word) = words.next() {
        tuple.push_str(word);
        let is_open = |next: &&str| {
            (word.ends_with(',') || next.starts_with(',')) && tuple.matches(',').count() < 3
        };
        if !words.peek().is_some_and(is_open) {
            places.push(place(&tuple, tuple.split(','))?);
            tuple.clear();
        }
    }
    Ok(places)
}

fn place<'a>(text: &str, fields: impl Iterator<Item = &'a str>) -> Result<DVec2> {
    let mut fields = fields.filter(|field| !field.is_empty());
    match [(); 4].map(|()| fields.next()) {
        [Some(east), Some(north), _, None] => Ok(DVec2::new(number(east)?, number(north)?)),
        _ => refuse!("{} is not longitude,latitude or longitude,latitude,height", excerpt(text)),
    }
}
