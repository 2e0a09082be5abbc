//! The `.aux.xml` in which GDAL and QGIS keep what a format has no room for. As in GDAL, it
//! overrides the file itself.

use std::path::Path;

use super::crs::{self, Crs};
use crate::formats::decode::raster::{Placement, Raster};
use crate::io::fault::Result;
use crate::io::input::beside;
use crate::io::text;

pub(crate) struct Pam(String);

impl Pam {
    /// Empty if there is none.
    pub fn beside(path: &Path) -> Self {
        let mut name = path.as_os_str().to_owned();
        name.push(".aux.xml");
        let xml = beside(name.as_ref(), "xml").and_then(|path| text::read(&path).ok());
        // Later bands are not read.
        Self(xml.unwrap_or_default().split("</PAMRasterBand>").next().unwrap_or("").into())
    }

    fn number(&self, mark: &str) -> Option<f64> {
        element(&self.0, mark).filter(|word| !word.is_empty()).and_then(text::parse_height)
    }

    pub fn nodata(&self) -> Option<f64> {
        self.number("<NoDataValue")
    }

    pub fn place(&self, placement: &mut Option<Placement>, crs: &mut Crs) -> Result<()> {
        let words = element(&self.0, "<GeoTransform").unwrap_or("").split(',');
        if let [c, a, b, f, d, e] = words.filter_map(text::parse_number).collect::<Vec<_>>()[..]
            && [c, a, b, f, d, e] != [0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
        {
            *placement = Some(Placement::affine([a, b, c, d, e, f], 0.5)?);
        }
        let wkt = element(&self.0, "<SRS").unwrap_or("").replace("&quot;", "\"");
        if let Some(own) = Crs::from_wkt(&wkt) {
            *crs = Crs { vertical_m: own.vertical_m.or(crs.vertical_m), ..own };
        }
        Ok(())
    }

    /// What it says of the values.
    pub fn calibrate(&self, raster: &mut Raster) {
        raster.nodata = self.nodata().or(raster.nodata);
        raster.scale = self.number("<Scale").unwrap_or(raster.scale);
        raster.offset = self.number("<Offset").unwrap_or(raster.offset);
        let unit = element(&self.0, "<UnitType").and_then(crs::unit_by_name);
        raster.crs.vertical_m = unit.or(raster.crs.vertical_m);
    }
}

/// The text of the first XML element whose opening tag holds `mark`.
pub(crate) fn element<'a>(xml: &'a str, mark: &str) -> Option<&'a str> {
    Some(xml.split_once(mark)?.1.split_once('>')?.1.split_once('<')?.0.trim())
}
