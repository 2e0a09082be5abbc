//! Other formats, through GDAL's programs where they are installed. They write a temporary
//! GeoTIFF. No shell is involved, and paths are absolute so that none passes for an option.

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;

use tempfile::TempDir;

use super::crop::{self, Unread};
use super::geotiff;
use crate::formats::decode::options::ReadOptions;
use crate::formats::decode::pixels::Sample;
use crate::formats::decode::raster::{Placement, Raster, check_size};
use crate::formats::decode::window::Window;
use crate::geo::Crs;
use crate::io::fault::{Fault, Foreign, Result, refuse};
use crate::io::input::peek;
use crate::io::scratch::scratch_folder;

/// Those of GDAL's drivers that read from a server.
const WEB_DRIVERS: [&str; 12] = [
    "HTTP",
    "WMS",
    "WMTS",
    "WCS",
    "OGCAPI",
    "STACIT",
    "STACTA",
    "DAAS",
    "EEDAI",
    "PLMOSAIC",
    "NGW",
    "PostGISRaster",
];

/// What a file is converted for.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    /// With the value that the user says marks voids, which a warp must not smear.
    Heights(Option<f64>),
    /// Heights in colours, which must not be blended.
    Encoded,
    Colours,
}

pub(crate) fn open(path: &Path, foreign: Foreign, options: &ReadOptions) -> Result<Raster> {
    let head = peek(path, 0, 8)?;
    let uncompressed = head.starts_with(b"CDF") || foreign.format.contains("ENVI");
    let purpose = options.encoding.map_or(Purpose::Heights(options.nodata), |_| Purpose::Encoded);
    // The place of a Terragen file is yet to be corrected.
    let bounds = options.bounds.filter(|_| !foreign.warp && head != b"TERRAGEN");
    let (mut part, outline) = (Vec::new(), bounds.and_then(|_| outline(path)));
    let whole_size = outline.as_ref().map(|it| it.size);
    if let Some((bounds, outline)) = bounds.zip(outline) {
        match crop::window(bounds, outline.size, outline.placement, &outline.crs) {
            Ok(Ok(window)) => part = source_window(&window, outline.size),
            Ok(Err(_)) => return Ok(outline),
            Err(_) => {}
        }
    }
    let options = &ReadOptions { bounds: None, ..options.clone() };
    let (mut raster, folder, warped) =
        converted(path, &part, foreign, purpose, |tiff| geotiff::open(tiff, options))?;
    // GDAL reads zeros past the end of these formats.
    let ([width, height], file_bytes) =
        (whole_size.unwrap_or(raster.size).map(u64::from), path.metadata()?.len());
    if uncompressed
        && warped.is_none()
        && width * height * raster.sample.bytes() as u64 > file_bytes
    {
        refuse!(
            "its header claims {width}×{height} samples, more than its {file_bytes} bytes hold: \
             the file is cut off"
        );
    }
    if let Some(format) = warped {
        raster.notes.push(format!("it is {format}, so it went through gdalwarp"));
    }
    // GDAL hands out a Terragen file north row first, but with a step that says the opposite.
    if let (Some(placement), b"TERRAGEN") = (&mut raster.placement, &*head) {
        placement.origin.y += placement.step.y * f64::from(raster.size[1] - 1);
        placement.step.y = -placement.step.y;
    }
    raster.scratch.push(folder);
    Ok(raster)
}

/// A file's size and place, with no values, where `gdalinfo` tells them.
fn outline(path: &Path) -> Option<Raster> {
    let said = run(Command::new("gdalinfo").arg("-json").arg(std::path::absolute(path).ok()?));
    let info: serde_json::Value = serde_json::from_str(&said.ok()?.ok()?).ok()?;
    let [c, a, b, f, d, e] = serde_json::from_value(info["geoTransform"].clone()).ok()?;
    let size = check_size(serde_json::from_value(info["size"].clone()).ok()?).ok()?;
    Some(Raster {
        placement: Some(Placement::affine([a, b, c, d, e, f], 0.5).ok()?),
        crs: info["coordinateSystem"]["wkt"].as_str().and_then(Crs::parse).unwrap_or_default(),
        ..Raster::new(size, Sample::F32, Unread)
    })
}

/// The arguments that convert a window and a margin, since the result's system may read a little
/// differently. A window across a seam needs all columns.
fn source_window(window: &Window, [width, height]: [u32; 2]) -> Vec<String> {
    const MARGIN: u32 = 64;
    let columns = if let [only] = &window.spans[..] { only.columns.clone() } else { 0..width };
    let [left, top] = [columns.start, window.rows.start].map(|it| it.saturating_sub(MARGIN));
    let [right, bottom] = [width.min(columns.end + MARGIN), height.min(window.rows.end + MARGIN)];
    let numbers = [left, top, right - left, bottom - top].map(|it| it.to_string());
    ["-srcwin".into()].into_iter().chain(numbers).collect()
}

/// Converts a file, or the `part` that some arguments choose, until `read` can read it. Also returns
/// the folder that the result lies in, and what made a warp necessary.
pub(crate) fn converted<T>(
    path: &Path,
    part: &[String],
    mut foreign: Foreign,
    purpose: Purpose,
    read: impl Fn(&Path) -> Result<T>,
) -> Result<(T, Arc<TempDir>, Option<String>)> {
    let folder = scratch_folder()?;
    let (mut source, part) = (path.to_owned(), Vec::from_iter(part.iter().map(String::as_str)));
    // What was translated may turn out to be rotated, or to keep an odd size of sample.
    for step in ["first.tif", "second.tif"] {
        let warp = ["-r", "bilinear", "-ot", "Float32", "-dstnodata", "nan"];
        let nodata;
        let arguments: &[&str] = match (foreign.warp, purpose) {
            (true, Purpose::Colours) => &["-r", "bilinear", "-dstalpha"],
            (true, Purpose::Encoded) => &["-r", "near", "-dstalpha"],
            (true, Purpose::Heights(None)) => &warp,
            (true, Purpose::Heights(Some(value))) => {
                nodata = value.to_string();
                &[&warp[..], &["-srcnodata", &nodata]].concat()
            }
            (false, _) if source == path => &part,
            (false, Purpose::Colours | Purpose::Encoded) => &["-co", "NBITS=8", "-ot", "Byte"],
            (false, Purpose::Heights(_)) => &["-ot", "Float64"],
        };
        let target = folder.path().join(step);
        convert(&source, &target, &foreign, arguments)?;
        match read(&target) {
            Err(Fault::Foreign(next)) => (source, foreign) = (target, next),
            result => return Ok((result?, folder, foreign.warp.then_some(foreign.format))),
        }
    }
    Err(Fault::Foreign(foreign))
}

fn convert(path: &Path, target: &Path, foreign: &Foreign, arguments: &[&str]) -> Result<()> {
    let program = if foreign.warp { "gdalwarp" } else { "gdal_translate" };
    let attempt = |source: &OsStr| {
        // Sparse, so that a file that claims a vast size and then fails fills no disk.
        let creation = ["SPARSE_OK=TRUE", "BIGTIFF=IF_SAFER", "INTERLEAVE=PIXEL"];
        run(Command::new(program)
            .args(["-q", "-of", "GTiff", "--config", "GDAL_TIFF_INTERNAL_MASK", "YES"])
            .args(creation.iter().flat_map(|option| ["-co", option]))
            .args(arguments)
            .args([source, target.as_os_str()]))
    };
    let source = std::path::absolute(path)?;
    let mut outcome = attempt(source.as_os_str());
    if matches!(&outcome, Ok(Err(complaint)) if complaint.contains("subdatasets"))
        && let Some(heights) = elevation_variable(&source)
    {
        outcome = attempt(&heights);
    }
    let format = &foreign.format;
    match outcome {
        Ok(Ok(_)) => Ok(()),
        Ok(Err(complaint))
            if ["://", "/vsis3", "/vsigs", "/vsiaz"].iter().any(|it| complaint.contains(it)) =>
        {
            refuse!(
                "it is {format} that names a file on a server, and only a server that is given as \
             TERRAIN is contacted; give that file's URL, or convert this one with {program}"
            )
        }
        Ok(Err(complaint)) => refuse!(
            "it seems to be {format}, and GDAL cannot read it: it is cut off, damaged or \
             mislabelled ({complaint})"
        ),
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            let command =
                [&[program], arguments, &[&quoted(path), "converted.tif"]].concat().join(" ");
            refuse!(
                "it is {format}, so it needs GDAL's programs, which are not installed; install \
                 them (OSGeo4W or `conda install gdal` on Windows, `brew install gdal` on macOS, \
                 gdal-bin on Debian and Ubuntu, gdal on other Linux) and put them on the PATH, \
                 or convert it elsewhere with: {command}"
            )
        }
        Err(error) => refuse!("it is {format}, and {program} cannot be started ({error})"),
    }
}

/// What a program printed, or else its first complaint.
pub(crate) fn run(command: &mut Command) -> io::Result<std::result::Result<String, String>> {
    // A file must not lead GDAL to a server that the user did not name.
    let skipped = std::env::var("GDAL_SKIP").unwrap_or_default();
    let gap = if skipped.contains(',') { "," } else { " " };
    command.env("GDAL_SKIP", [&[&*skipped][..], &WEB_DRIVERS].concat().join(gap));
    command
        .env("CPL_VSIL_CURL_ALLOWED_FILENAME", "none")
        .env("CPL_VSIL_CURL_ALLOWED_EXTENSIONS", ".none");
    let output = command.stdin(Stdio::null()).output()?;
    let complaints = String::from_utf8_lossy(&output.stderr);
    // Some drivers report a file that they could not read, and go on with zeros.
    let error = complaints.lines().find(|line| line.starts_with("ERROR"));
    if output.status.success() && error.is_none() {
        return Ok(Ok(String::from_utf8_lossy(&output.stdout).into()));
    }
    let complaint = error
        .or(complaints.lines().find(|line| !line.contains("GDAL_SKIP")))
        .unwrap_or("it gave no reason");
    Ok(Err(complaint.chars().filter(|c| !c.is_control()).take(400).collect()))
}

/// GDAL's name for the variable that holds heights, in a file that has several.
fn elevation_variable(path: &Path) -> Option<OsString> {
    let listing = run(Command::new("gdalinfo").arg(path)).ok()?.ok()?;
    let names = listing.lines().filter_map(|line| Some(line.split_once("_NAME=")?.1));
    let usual = ["elevation", "z", "height", "topo", "dem", "altitude", "elev", "band1"];
    usual.iter().find_map(|usual| {
        let is_it = |name: &&str| {
            name.rsplit([':', '/']).next().is_some_and(|v| v.eq_ignore_ascii_case(usual))
        };
        names.clone().find(is_it).map(OsString::from)
    })
}

/// A path as it must be typed into a shell.
fn quoted(path: &Path) -> String {
    let text = path.display().to_string();
    let text = if text.starts_with('-') { format!("./{text}") } else { text };
    if text.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c)) {
        return text;
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}
