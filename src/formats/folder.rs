//! Which files of a folder are its elevation. A download also holds previews, masks, indexes and
//! notes, and those are known here by their names and formats.

use std::fs::{self, File};
use std::io::BufReader;
use std::path::{Path, PathBuf};

use tiff::ColorType;
use tiff::decoder::Decoder;

use super::archive::{self, is_hidden};
use super::detect::{self, Family};
use crate::io::fault::{Result, refuse};
use crate::io::input::{extension, peek};

/// Enough for a product's folders within an order's, and a bound where links form a loop.
const MAX_DEPTH: usize = 6;

/// Words in the names of files and folders. Of several in a file's name, the last one counts.
#[rustfmt::skip]
const ROLES: [(Role, &[&str]); 4] = [
    (Role::Heights, &["dem", "dtm", "dsm", "dgm", "dom", "height", "heights", "elevation", "elev"]),
    (Role::Derived, &[
        "slope", "aspect", "hs", "shade", "shaded", "relief", "curvature", "roughness", "color",
        "colour", "rgb", "normal", "normals", "splat", "weight", "albedo", "diffuse", "ao", "flow",
        "wear", "deposits", "density", "error", "err", "std", "source", "date", "water",
    ]),
    (Role::Companion, &[
        "preview", "previews", "thumb", "thumbs", "thumbnail", "thumbnails", "browse", "quicklook",
        "overview", "hillshade", "ortho", "orthophoto", "orthomosaic", "texture", "textures",
        "intensity", "mask", "masks", "count", "countmt", "cnt", "quality", "uncertainty", "auxfiles",
        "tid",
    ]),
    (Role::Document, &[
        "readme", "license", "licence", "eula", "metadata", "meta", "mdf", "notes", "manifest",
        "index", "info", "list", "lst", "qai", "hdr", "log", "credits", "citation", "terms",
    ]),
];

/// What ends the names of the layers that come with a product's heights.
#[rustfmt::skip]
const LAYERS: [&str; 24] = [
    // ALOS, ASTER and NASADEM.
    "msk", "stk", "num", "qa", "swb",
    // Copernicus and TanDEM-X.
    "edm", "flm", "hem", "wbm", "acm", "src", "ql", "amp", "am2", "wam", "cov", "com", "lsm",
    // ArcticDEM and REMA.
    "bitmask", "datamask", "matchtag", "mad", "mindate", "maxdate",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    Heights,
    /// Its name may also be that of a place, so it yields only to files of its own family.
    Derived,
    Companion,
    Document,
}

/// How surely a file is meant as elevation, the least being the surest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    is_aside: bool,
    family: Family,
    role: Role,
}

impl Rank {
    const BEST: Self = Self { is_aside: false, family: Family::Gis, role: Role::Heights };

    /// By a path within the folder.
    fn by_name(path: &Path) -> Option<Self> {
        let family = detect::family(path)?;
        let words = words(path);
        let roles = words.iter().filter_map(|word| role(word)).collect::<Vec<_>>();
        let role = match roles.last() {
            _ if words.last().is_some_and(|last| LAYERS.contains(&&**last)) => Role::Companion,
            Some(Role::Document) if family != Family::Text => Role::Heights,
            // As in `hillshade_of_dem`.
            Some(Role::Heights) if roles.contains(&Role::Companion) => Role::Derived,
            role => *role.unwrap_or(&Role::Heights),
        };
        let folders = path.parent().into_iter().flatten();
        let of_folders =
            folders.filter_map(|name| self::role(&name.to_string_lossy().to_lowercase()));
        let role = of_folders.fold(role, Role::max);
        Some(Self { is_aside: role >= Role::Companion, family, role })
    }

    /// An archive is as good as the best file in it.
    fn of(path: &Path, within: &Path) -> Option<Self> {
        let own = Self::by_name(within)?;
        let aside = Self { is_aside: true, family: Family::Text, role: Role::Companion };
        Some(match &*extension(path) {
            _ if path.metadata().is_ok_and(|file| file.len() == 0)
                && own.role != Role::Document =>
            {
                aside
            }
            "gpkg" if !holds_grid(path) => aside,
            "tif" | "tiff" if is_colour_tiff(path) => {
                Self { is_aside: true, role: Role::Companion, ..own }
            }
            // Byte 24 of a PNG is its bit depth.
            "png" if peek(path, 24, 1).is_ok_and(|bits| bits == [16]) => own,
            "png" | "pngraw" | "bmp" | "webp" => Self { role: own.role.max(Role::Derived), ..own },
            "zip" if !own.is_aside => archive::names_in_zip(path).map_or(own, |names| {
                names.iter().filter_map(|name| Self::by_name(name)).min().unwrap_or(aside)
            }),
            _ => own,
        })
    }
}

fn words(path: &Path) -> Vec<String> {
    let is_packed = matches!(&*extension(path), "zip" | "gz");
    let inner = path.with_extension("");
    let path = if is_packed && detect::family(&inner).is_some() { &inner } else { path };
    let name = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    name.split(|c: char| !c.is_alphanumeric()).map(String::from).collect()
}

fn role(word: &str) -> Option<Role> {
    // As in `splatmap0`. But QL2 is a quality level of lidar, and HS12 a square of a map.
    let bare = word.trim_end_matches(|c: char| c.is_ascii_digit());
    let bare = Some(bare.strip_suffix("map").unwrap_or(bare)).filter(|bare| bare.len() > 2);
    let is_in =
        |words: &[&str]| words.contains(&word) || bare.is_some_and(|it| words.contains(&it));
    ROLES.iter().find(|(_, words)| is_in(words)).map(|(role, _)| *role)
}

fn is_colour_tiff(path: &Path) -> bool {
    let decoder = File::open(path).ok().and_then(|file| Decoder::new(BufReader::new(file)).ok());
    let kind = decoder.and_then(|mut decoder| decoder.colortype().ok());
    matches!(kind, Some(ColorType::RGB(8) | ColorType::RGBA(8) | ColorType::YCbCr(8)))
}

/// Whether a GeoPackage has the table that a grid of heights needs. Its schema comes first.
fn holds_grid(path: &Path) -> bool {
    let mark = b"gpkg_2d_gridded";
    peek(path, 0, 1 << 20).is_ok_and(|head| head.windows(mark.len()).any(|bytes| bytes == mark))
}

pub(super) struct Listing {
    /// In order.
    pub files: Vec<PathBuf>,
    /// Those that could have been taken for elevation.
    pub left_out: Vec<PathBuf>,
}

/// The surest files in a folder, or if it has none such itself, in all the folders below it.
pub(super) fn list(root: &Path) -> Result<Listing> {
    let (mut found, mut folders) = (Vec::new(), vec![root.to_owned()]);
    let mut seen = std::collections::HashSet::new();
    for depth in 0..MAX_DEPTH {
        for folder in std::mem::take(&mut folders) {
            let entries = match fs::read_dir(&folder) {
                Err(_) if !found.is_empty() => continue,
                entries => entries?,
            };
            for entry in entries {
                match entry?.path() {
                    path if is_hidden(&path) => {}
                    path if path.is_dir() => {
                        folders.extend(seen.insert(path.canonicalize()?).then_some(path));
                    }
                    path if is_unpacked(&path) => {}
                    path => {
                        let rank = Rank::of(&path, path.strip_prefix(root).unwrap_or(&path));
                        found.extend(rank.map(|rank| ((rank, depth > 0), path)));
                    }
                }
            }
        }
        // One level more is looked at, to tell of what is there.
        if depth > 0 && found.iter().any(|(rank, _)| *rank == (Rank::BEST, false)) {
            break;
        }
    }
    found.sort();
    let Some(&(best, _)) = found.first() else {
        refuse!("it holds no elevation files; if one has an unusual name, open that one itself");
    };
    // Of the bare ground and the surface with its trees and roofs, the ground is the terrain.
    let says = |path: &Path, any: [&str; 2]| {
        let within = path.strip_prefix(root).unwrap_or(path).to_string_lossy().to_lowercase();
        within.split(|c: char| !c.is_alphabetic()).any(|word| any.contains(&word))
    };
    let is_ground = |path: &Path| says(path, ["dtm", "dgm"]);
    let has_ground = found.iter().any(|(rank, path)| *rank == best && is_ground(path));
    let mut listing = Listing { files: Vec::new(), left_out: Vec::new() };
    for (rank, path) in found {
        if rank == best && !(has_ground && says(&path, ["dsm", "dom"]) && !is_ground(&path)) {
            listing.files.push(path);
        } else if rank.0.role != Role::Document {
            listing.left_out.push(path);
        }
    }
    Ok(listing)
}

/// An archive that lies beside what it was unpacked to adds nothing.
fn is_unpacked(path: &Path) -> bool {
    let twins = ["", "hgt", "tif"].into_iter().map(|kind| path.with_extension(kind));
    matches!(&*extension(path), "zip" | "gz") && twins.into_iter().any(|twin| twin.is_file())
}
