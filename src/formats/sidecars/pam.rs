//! The `.aux.xml` in which GDAL and QGIS keep what a format has no room for. As in GDAL, it
//! overrides the file itself.

use std::path::Path;

use super::bands::{Bands, elements};
use crate::formats::decode::raster::{Placement, Raster};
use crate::geo::Crs;
use crate::io::fault::Result;
use crate::io::input::appended;
use crate::io::text;

pub(crate) struct Pam(String);

impl Pam {
    /// Empty if there is none.
    pub fn beside(path: &Path) -> Self {
        Self(appended(path, "aux.xml").and_then(|path| text::read(&path).ok()).unwrap_or_default())
    }

    /// The text of the first element with this name.
    fn element(&self, name: &str) -> &str {
        let mut elements = elements(&self.0);
        elements.find(|(tag, _)| tag.split_whitespace().next() == Some(name)).unwrap_or_default().1
    }

    pub fn place(&self, placement: &mut Option<Placement>, crs: &mut Crs) -> Result<()> {
        let words = self.element("GeoTransform").split(',');
        if let [c, a, b, f, d, e] = words.filter_map(text::parse_number).collect::<Vec<_>>()[..]
            && [c, a, b, f, d, e] != [0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
        {
            *placement = Some(Placement::affine([a, b, c, d, e, f], 0.5)?);
        }
        // ArcGIS has its own element.
        let wkt = ["SRS", "WKT"].map(|name| text::unescape(self.element(name)));
        if let Some(own) = wkt.iter().find_map(|wkt| Crs::parse(wkt)) {
            *crs = own.or(crs.clone());
        }
        Ok(())
    }

    /// What it says of the bands, and else what `own` does.
    pub fn bands(&self, mut own: Bands) -> Bands {
        own.read(&self.0);
        own
    }

    /// What it says of the values of the first band.
    pub fn calibrate(&self, raster: &mut Raster) {
        self.bands(Bands::default()).get(0).calibrate(raster);
    }
}
