//! Well-known text: versions 1 and 2, and ESRI's dialect.

use super::datum::{self, Datum, Ellipsoid, Shift};
use super::methods::{self, Parameters, plain};
use super::system::{LON_LAT, System};
use super::units::Unit;

/// Real definitions have a few thousand bytes, and nest seven deep.
const MAX_BYTES: usize = 1 << 17;
const MAX_DEPTH: usize = 16;

const PROJECTED: &[&str] = &["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const LOCAL: &[&str] = &["LOCAL_CS", "ENGCRS", "ENGINEERINGCRS"];
const GEOGRAPHIC: &[&str] =
    &["GEOGCS", "GEOGCRS", "GEODCRS", "GEOGRAPHICCRS", "GEODETICCRS", "BASEGEOGCRS", "BASEGEODCRS"];
const VERTICAL: &[&str] = &["VERT_CS", "VERTCS", "VERTCRS", "VERTICALCRS"];
const WRAPPERS: &[&str] = &["COMPD_CS", "COMPOUNDCRS", "BOUNDCRS", "SOURCECRS"];
const UNITS: &[&str] = &["UNIT", "LENGTHUNIT", "ANGLEUNIT", "SCALEUNIT"];

/// The horizontal system as it is spelled out, and the metres up in a unit of height.
pub(super) fn read(text: &str) -> (Option<(System, Unit)>, Option<f64>) {
    let root = Node { children: roots(text), ..Node::default() };
    let node = root.system(&[PROJECTED, LOCAL, GEOGRAPHIC].concat());
    let mut horizontal = node.map(horizontal);
    if let (Some((system, _)), Some(shift)) = (&mut horizontal, bound_shift(&root)) {
        system.datum.shift = Some(shift);
    }
    let third_axis = || node?.all(&["AXIS"]).find(|axis| axis.is_vertical())?.unit();
    let vertical_m = root.system(VERTICAL).and_then(|vertical| {
        let reverses = |it: &Node| plain(it.word(0)) == "direction" && it.number(1) == Some(-1.0);
        let is_depth = vertical.all(&["AXIS"]).any(|axis| plain(axis.word(1)) == "down")
            || vertical.all(&["PARAMETER"]).any(reverses);
        Some(if is_depth { -1.0 } else { 1.0 } * vertical.unit()?)
    });
    (horizontal, vertical_m.or_else(third_axis))
}

fn horizontal(node: &Node) -> (System, Unit) {
    let base = if node.is(GEOGRAPHIC) { Some(node) } else { node.child(GEOGRAPHIC) };
    let angle = base.and_then(Node::unit).map_or(Unit::Degrees(1.0), Unit::from_radians);
    let unit = if node.is(GEOGRAPHIC) { angle } else { Unit::Metres(node.unit().unwrap_or(1.0)) };
    let datum = base.and_then(datum);
    // What GDAL adds where version 1 cannot say it.
    let extension = node.all(&["EXTENSION"]).find_map(|it| System::from_proj(it.word(1)));
    let mut system = match (extension, datum) {
        (Some((system, _)), _) => System::new(node.word(0), system.terms, system.datum),
        (_, Some(datum)) if node.is(GEOGRAPHIC) => System::new(node.word(0), LON_LAT.into(), datum),
        (_, datum) => {
            let terms = terms(node, angle, unit).unwrap_or_default();
            System::new(node.word(0), terms, datum.unwrap_or(Datum::unnamed(Ellipsoid::WGS84)))
        }
    };
    system.code = node.code();
    (system, unit)
}

fn terms(system: &Node, angle: Unit, length: Unit) -> Option<String> {
    let conversion = system.child(&["CONVERSION"]).unwrap_or(system);
    let method = conversion.child(&["PROJECTION", "METHOD"])?;
    let mut parameters = Parameters::new();
    let mut x_scale = None;
    for node in conversion.all(&["PARAMETER"]) {
        x_scale = node.number(1).filter(|_| plain(node.word(0)) == "xscale").or(x_scale);
        let Some(key) = methods::parameter(node.word(0)) else { continue };
        let unit = match key {
            "k_0" => node.unit().unwrap_or(1.0),
            "x_0" | "y_0" => node.unit().unwrap_or(length.size()),
            _ => node.unit().map_or(angle, Unit::from_radians).size(),
        };
        // No method has two of a kind, except those that are not known here.
        if parameters.insert(key, node.number(1)? * unit).is_some() {
            return Some(format!("+proj={}", plain(method.word(0))));
        }
    }
    let terms = methods::by_name(method.word(0), parameters);
    // Křovák's own axes, which ESRI says by not mirroring them.
    let runs_south = system.child(&["AXIS"]).is_some_and(|axis| plain(axis.word(1)) == "south");
    let is_turned = terms.starts_with("+proj=krovak") && (runs_south || x_scale == Some(1.0));
    Some(if is_turned { terms + " +axis=swu" } else { terms })
}

fn datum(base: &Node) -> Option<Datum> {
    let node = base.child(&["DATUM", "GEODETICDATUM", "TRF", "ENSEMBLE"])?;
    let ellipsoid = node.child(&["SPHEROID", "ELLIPSOID"]).and_then(|it| {
        Ellipsoid::flattened(it.number(1)? * it.unit().unwrap_or(1.0), it.number(2)?)
    });
    let named = node.code().and_then(Datum::from_code).or_else(|| Datum::from_name(node.word(0)));
    let meridian = base.child(&["PRIMEM", "PRIMEMERIDIAN"]).and_then(|it| {
        let degrees = it.number(1)? * it.unit().map_or(1.0, |it| Unit::from_radians(it).size());
        // Version 1 has it in degrees, but some programs write that of Paris in grads.
        Some(if (degrees - 2.596_921_3).abs() < 1e-6 { degrees * 0.9 } else { degrees })
    });
    let shift = node.child(&["TOWGS84"]).and_then(|it| {
        datum::shift(&(0..it.words.len()).map_while(|i| it.number(i)).collect::<Vec<_>>())
    });
    Some(Datum { meridian: meridian.unwrap_or(0.0), shift, ..Datum::described(named, ellipsoid)? })
}

/// How version 2 says `TOWGS84`.
fn bound_shift(root: &Node) -> Option<Shift> {
    let bound = root.system(&["BOUNDCRS"]).filter(|bound| bound.system(VERTICAL).is_none())?;
    let node = bound.child(&["ABRIDGEDTRANSFORMATION"])?;
    let numbers: Vec<_> = node.all(&["PARAMETER"]).map_while(|it| it.number(1)).collect();
    let mut shift = datum::shift(&numbers)?;
    if plain(node.child(&["METHOD"])?.word(0)).contains("coordinateframe") {
        shift[3..6].iter_mut().for_each(|rotation| *rotation = -*rotation);
    }
    if numbers.len() == 7 {
        shift[6] = (shift[6] - 1.0) * 1e6;
    }
    datum::shift(&shift)
}

/// The systems in a text, which may hold other words too, as a GeoTIFF's citations do.
fn roots(text: &str) -> Vec<Node<'_>> {
    let mut rest = &text[..text.floor_char_boundary(MAX_BYTES)];
    let mut roots = Vec::new();
    while let Some((before, after)) = rest.split_once(['[', '(']) {
        let mut words = before.trim_end().rsplit(|c: char| !c.is_ascii_alphabetic() && c != '_');
        let mut node = Node { name: words.next().unwrap_or(""), ..Node::default() };
        rest = after;
        if [PROJECTED, LOCAL, GEOGRAPHIC, VERTICAL, WRAPPERS].iter().any(|names| node.is(names)) {
            let Some(after) = node.fill(rest, 0) else { break };
            roots.push(node);
            rest = after;
        }
    }
    roots
}

/// `NAME[word, "word", CHILD[…]]`
#[derive(Default)]
struct Node<'a> {
    name: &'a str,
    words: Vec<&'a str>,
    children: Vec<Node<'a>>,
}

impl<'a> Node<'a> {
    /// Reads from after its opening bracket, and returns what follows its closing one.
    fn fill(&mut self, mut text: &'a str, depth: usize) -> Option<&'a str> {
        loop {
            let (word, rest) = text.split_at(text.find(['"', ',', '[', '(', ']', ')'])?);
            let (word, (mark, rest)) = (word.trim(), rest.split_at(1));
            text = rest;
            match mark {
                "[" | "(" => {
                    let mut child = Node { name: word, ..Node::default() };
                    text = child.fill(Some(text).filter(|_| depth < MAX_DEPTH)?, depth + 1)?;
                    self.children.push(child);
                }
                "\"" => {
                    // A quote within quotes is doubled.
                    let mut end = text.find('"')?;
                    while text[end + 1..].starts_with('"') {
                        end += 2 + text[end + 2..].find('"')?;
                    }
                    self.words.push(&text[..end]);
                    text = &text[end + 1..];
                }
                _ => {
                    self.words.extend(Some(word).filter(|word| !word.is_empty()));
                    if mark != "," {
                        return Some(text);
                    }
                }
            }
        }
    }

    fn is(&self, names: &[&str]) -> bool {
        names.iter().any(|name| name.eq_ignore_ascii_case(self.name))
    }

    fn all(&self, names: &[&str]) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.is(names))
    }

    fn child(&self, names: &[&str]) -> Option<&Self> {
        self.all(names).next()
    }

    /// The first of a kind, within any compound and bound systems. ESRI may put a vertical
    /// system inside a projected one.
    fn system(&self, names: &[&str]) -> Option<&Self> {
        let inside =
            || self.all(WRAPPERS).chain(self.all(PROJECTED)).find_map(|it| it.system(names));
        self.child(names).or_else(inside)
    }

    fn word(&self, index: usize) -> &'a str {
        self.words.get(index).copied().unwrap_or("")
    }

    fn number(&self, index: usize) -> Option<f64> {
        self.word(index).parse().ok().filter(|number: &f64| number.is_finite())
    }

    fn is_vertical(&self) -> bool {
        ["up", "down"].contains(&&*plain(self.word(1)))
    }

    /// The metres or radians in its own unit, or else in that of its first axis.
    fn unit(&self) -> Option<f64> {
        let unit = self.child(UNITS).or_else(|| self.child(&["AXIS"])?.child(UNITS))?;
        unit.number(1).filter(|size| size.is_normal() && *size > 0.0)
    }

    fn code(&self) -> Option<u32> {
        let mut ids = self.all(&["AUTHORITY", "ID"]);
        ids.find(|id| id.word(0).eq_ignore_ascii_case("EPSG"))?.word(1).parse().ok()
    }
}
