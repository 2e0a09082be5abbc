//! Other formats, through GDAL's programs where they are installed. They write a temporary
//! GeoTIFF. No shell is involved, and paths are absolute so that none passes for an option.

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;

use tempfile::TempDir;

use super::geotiff;
use crate::formats::decode::options::ReadOptions;
use crate::formats::decode::raster::Raster;
use crate::io::fault::{Fault, Foreign, Result, refuse};
use crate::io::input::peek;
use crate::io::scratch::scratch_folder;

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
    // Its place may yet be corrected, so it is cropped later.
    let options = &ReadOptions { bounds: None, ..options.clone() };
    let (mut raster, folder, warped) =
        converted(path, foreign, purpose, |tiff| geotiff::open(tiff, options))?;
    // GDAL reads zeros past the end of these formats.
    let ([width, height], file_bytes) = (raster.size.map(u64::from), path.metadata()?.len());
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

/// Converts a file until `read` can read it. Also returns the folder that the result lies in, and
/// what made a warp necessary.
pub(crate) fn converted<T>(
    path: &Path,
    mut foreign: Foreign,
    purpose: Purpose,
    read: impl Fn(&Path) -> Result<T>,
) -> Result<(T, Arc<TempDir>, Option<String>)> {
    let folder = scratch_folder()?;
    let mut source = path.to_owned();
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
            (false, _) if source == path => &[],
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
fn run(command: &mut Command) -> io::Result<std::result::Result<String, String>> {
    let output = command.stdin(Stdio::null()).output()?;
    let complaints = String::from_utf8_lossy(&output.stderr);
    // Some drivers report a file that they could not read, and go on with zeros.
    let error = complaints.lines().find(|line| line.starts_with("ERROR"));
    if output.status.success() && error.is_none() {
        return Ok(Ok(String::from_utf8_lossy(&output.stdout).into()));
    }
    let complaint = error.or(complaints.lines().next()).unwrap_or("it gave no reason");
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
