//! Tiles in files named `{z}/{x}/{y}.png`, or with another picture's extension.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempDir;

use super::{About, MAX_TILE_BYTES, MAX_ZOOM, TileBox, TileId, Tiles, field};
use crate::io::fault::{Result, excerpt, refuse};
use crate::io::input::{extension, peek};
use crate::io::store::{Fetched, local_workers};
use crate::io::text;

const EXTENSIONS: [&str; 7] = ["png", "webp", "jpg", "jpeg", "pngraw", "tif", "tiff"];

pub(super) struct Folder {
    root: PathBuf,
    /// Whether y runs north.
    is_tms: bool,
    about: About,
    _scratch: Option<Arc<TempDir>>,
}

impl Folder {
    /// From the folder that holds the zooms, or from that with `{z}/{x}/{y}.png` after it.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        let (root, runs_north) = locate(path)?;
        let has_tiles = |z: u32, folder: &Path| {
            let is_tile = |(y, file): (u32, PathBuf)| y >> z == 0 && is_picture(&file);
            numbered(folder).any(|(x, column)| x >> z == 0 && numbered(&column).any(is_tile))
        };
        let zooms = numbered(root).filter(|(z, it)| *z <= MAX_ZOOM.into() && has_tiles(*z, it));
        let zooms: Vec<_> = zooms.map(|(z, _)| z as u8).collect();
        let Some((&low, &high)) = zooms.iter().min().zip(zooms.iter().max()) else {
            if runs_north.is_some() {
                refuse!("there are no tiles named {{z}}/{{x}}/{{y}} in {}", root.display());
            }
            return Ok(None);
        };
        // gdal2tiles writes that file only for TMS, and whatever its tiles are of.
        let (json, resource) = (metadata(root)?, root.join("tilemapresource.xml"));
        let xml = text::read(&resource).unwrap_or_default();
        let has_profile = |name: &&str| xml.contains(&format!("profile=\"{name}\""));
        if let Some(profile) = ["geodetic", "raster"].into_iter().find(has_profile) {
            refuse!("its tiles have the {profile} profile; make them again in Web Mercator");
        }
        let scheme = field(&json, "scheme").map(|it| it.to_lowercase());
        let is_tms = match (runs_north, scheme.as_deref()) {
            (Some(runs_north), _) => runs_north,
            (None, Some("tms")) => true,
            (None, None | Some("xyz")) => resource.is_file(),
            (None, Some(scheme)) => refuse!(
                "its metadata has the scheme {}; make that xyz, or tms if y runs north",
                excerpt(scheme)
            ),
        };
        let about = About { zooms: Some(low..=high), ..About::from_json(&json) };
        Ok(Some(Self { root: root.into(), is_tms, about, _scratch: None }))
    }

    pub fn holding(self, scratch: Arc<TempDir>) -> Self {
        Self { _scratch: Some(scratch), ..self }
    }

    /// From a tile's number to that of its file, and back.
    fn turned(&self, id: TileId) -> TileId {
        if self.is_tms { id.flipped() } else { id }
    }
}

/// The folder that holds the zooms and, if the path is a template, whether that has y run north.
fn locate(path: &Path) -> Result<(&Path, Option<bool>)> {
    let (mut root, mut runs_north) = (path, None);
    if super::is_template(path) && !path.exists() {
        let name = |it: &Path| it.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
        let names = Vec::from_iter(path.ancestors().take(3).map(name));
        runs_north = Some(match &*names.join(" ") {
            "{y} {x} {z}" => false,
            "{-y} {x} {z}" => true,
            _ => refuse!("tiles on disk must be named {{z}}/{{x}}/{{y}} or {{z}}/{{x}}/{{-y}}"),
        });
        root = path.ancestors().nth(3).unwrap_or(path);
    }
    Ok((if root == Path::new("") { Path::new(".") } else { root }, runs_north))
}

/// All files down to `{z}/{x}/{y}`, if the path names a folder of tiles.
pub(crate) fn files_in_folder(path: &Path) -> Vec<PathBuf> {
    let opened = Folder::open(path).ok().flatten();
    let root = opened.and_then(|folder| folder.root.canonicalize().ok());
    let (mut files, mut folders) = (Vec::new(), Vec::from_iter(root));
    for _ in 0..3 {
        let entries =
            folders.iter().filter_map(|folder| folder.read_dir().ok()).flatten().flatten();
        let own: Vec<_>;
        (folders, own) = entries.map(|entry| entry.path()).partition(|path| path.is_dir());
        files.extend(own);
    }
    files
}

/// Null if there is none. One that cannot be read is refused, since it may say that y runs north.
fn metadata(root: &Path) -> Result<serde_json::Value> {
    let names = ["metadata.json", "tiles.json", "tile.json"];
    for name in names.into_iter().filter(|name| root.join(name).is_file()) {
        let cause = match text::read(&root.join(name)) {
            Ok(text) if text.trim().is_empty() => continue,
            Ok(text) => match serde_json::from_str(&text) {
                Ok(object) => return Ok(serde_json::Value::Object(object)),
                Err(cause) => cause.to_string(),
            },
            Err(fault) => fault.to_string(),
        };
        refuse!("its {name} is not JSON ({cause}); mend or remove that");
    }
    Ok(serde_json::Value::Null)
}

/// The entries of a folder whose names, but for an extension, are numbers.
fn numbered(folder: &Path) -> impl Iterator<Item = (u32, PathBuf)> + use<> {
    folder.read_dir().into_iter().flatten().flatten().filter_map(|entry| {
        let path = entry.path();
        let stem = path.file_stem()?.to_str()?;
        Some((stem.parse().ok().filter(|number: &u32| number.to_string() == stem)?, path))
    })
}

fn is_picture(file: &Path) -> bool {
    EXTENSIONS.contains(&&*extension(file))
}

impl Tiles for Folder {
    fn about(&self) -> &About {
        &self.about
    }

    fn get(&self, id: TileId) -> Result<Option<Fetched>> {
        let stem = self.root.join(self.turned(id).to_string());
        let upper = EXTENSIONS.iter().map(|kind| kind.to_uppercase());
        for kind in EXTENSIONS.map(String::from).into_iter().chain(upper) {
            match peek(&stem.with_extension(kind), 0, MAX_TILE_BYTES) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error.into()),
                Ok(bytes) if !bytes.is_empty() => {
                    return Ok(Some(Fetched { bytes, keep_for: None }));
                }
                _ => {}
            }
        }
        Ok(None)
    }

    fn list(&self, within: &TileBox, most: usize) -> Result<Option<Vec<(TileId, u64)>>> {
        let (z, mut found) = (within.z, Vec::new());
        for (x, column) in numbered(&self.root.join(z.to_string())) {
            if !within.x.contains(&x) || found.len() > most {
                continue;
            }
            for (y, file) in numbered(&column).filter(|(y, it)| y >> z == 0 && is_picture(it)) {
                let (id, bytes) = (self.turned(TileId { z, x, y }), file.metadata()?.len());
                found.extend((within.y.contains(&id.y) && bytes > 0).then_some((id, bytes)));
            }
        }
        Ok(Some(found))
    }

    fn workers(&self) -> usize {
        local_workers()
    }
}
