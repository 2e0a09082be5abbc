//! What GDAL says of each band, in the XML of a TIFF's tag or of an `.aux.xml`.

use std::collections::BTreeMap;

use crate::formats::decode::raster::Raster;
use crate::geo::units;
use crate::io::text;

#[derive(Debug, Clone, Default)]
pub(crate) struct Band {
    pub nodata: Option<f64>,
    scale: Option<f64>,
    offset: Option<f64>,
    unit_m: Option<f64>,
    is_depth: bool,
    pub description: String,
    /// GDAL's word for its colour, such as `Red` or `Alpha`.
    pub colour: String,
}

impl Band {
    /// `what` is the name of an element, or the role of an item.
    fn set(&mut self, what: &str, value: &str) {
        let number = || Some(value).filter(|it| !it.is_empty()).and_then(text::parse_height);
        match &*what.to_lowercase() {
            "nodatavalue" => self.nodata = number(),
            "scale" => self.scale = number(),
            "offset" => self.offset = number(),
            "unittype" => self.unit_m = units::by_name(value),
            // From NetCDF.
            "positive" => self.is_depth = value.eq_ignore_ascii_case("down"),
            "description" => self.description = value.into(),
            "colorinterp" => self.colour = value.into(),
            _ => {}
        }
    }

    /// Overrides what is known of a raster's values with what this says.
    pub fn calibrate(&self, raster: &mut Raster) {
        raster.nodata = self.nodata.or(raster.nodata);
        raster.scale = self.scale.unwrap_or(raster.scale);
        raster.offset = self.offset.unwrap_or(raster.offset);
        if self.is_depth {
            raster.crs.vertical_m = Some(-raster.crs.vertical_m.unwrap_or(1.0).abs());
        }
        raster.crs.set_vertical_unit(self.unit_m);
    }
}

/// By their numbers, from 0.
#[derive(Debug, Clone, Default)]
pub(crate) struct Bands(BTreeMap<usize, Band>);

impl Bands {
    /// Adds what some XML says, in place of what was known.
    pub fn read(&mut self, xml: &str) {
        let mut within = 0;
        for (tag, value) in elements(xml) {
            let name = tag.split_whitespace().next().unwrap_or("");
            let number = |key| attribute(tag, key).and_then(|it| it.parse::<u16>().ok());
            let key = attribute(tag, "name").or(attribute(tag, "key")).unwrap_or("");
            let (band, what) = match name {
                "PAMRasterBand" => {
                    within = number("band").map_or(within, |band| band.saturating_sub(1));
                    continue;
                }
                // One colour that is no data, and not a value for each band on its own.
                _ if key == "NODATA_VALUES" => {
                    for (band, value) in value.split_whitespace().take(4).enumerate() {
                        self.0.entry(band).or_default().set("nodatavalue", value);
                    }
                    continue;
                }
                "Item" | "MDI" if key == "positive" => (number("sample").unwrap_or(within), key),
                "Item" => (number("sample").unwrap_or(0), attribute(tag, "role").unwrap_or("")),
                _ => (within, name),
            };
            self.0.entry(band.into()).or_default().set(what, value);
        }
    }

    pub fn get(&self, band: usize) -> Band {
        self.0.get(&band).cloned().unwrap_or_default()
    }

    /// The first of so many that is marked as opacity, other than the very first.
    pub fn alpha(&self, count: usize) -> Option<usize> {
        let mut others = self.0.range(1..count);
        others.find(|(_, band)| band.colour.eq_ignore_ascii_case("alpha")).map(|(&band, _)| band)
    }

    pub fn set_nodata(&mut self, bands: usize, nodata: Option<f64>) {
        (0..bands).for_each(|band| self.0.entry(band).or_default().nodata = nodata);
    }

    /// The colour that is no data, if each of these bands has such a value, or the first has.
    pub fn void_colour(&self, bands: [usize; 3]) -> Option<[f32; 3]> {
        let first = self.get(bands[0]).nodata?;
        Some(bands.map(|band| self.get(band).nodata.unwrap_or(first) as f32))
    }
}

/// What stands within each tag, and the text after it.
pub(crate) fn elements(xml: &str) -> impl Iterator<Item = (&str, &str)> {
    xml.split('<').filter_map(|part| part.split_once('>')).map(|(tag, text)| (tag, text.trim()))
}

fn attribute<'a>(tag: &'a str, name: &str) -> Option<&'a str> {
    let mut parts = tag.split(['"', '\'']);
    loop {
        let (key, value) = (parts.next()?, parts.next()?);
        if key.trim_end_matches(['=', ' ']).rsplit(char::is_whitespace).next() == Some(name) {
            return Some(value);
        }
    }
}
