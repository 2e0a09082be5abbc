//! All the files whose contents decide how a terrain is read, for a cache to watch.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::decode::options::ReadOptions;
use super::files::meant_by;
use super::sidecars::bands::elements;
use super::sidecars::companions;
use super::tiles::is_tiled;
use crate::io::input::extension;
use crate::io::text;
use crate::io::tiles::files_in_folder;

/// In order, each once. Some may not exist.
pub(crate) fn files_read(paths: &[PathBuf]) -> Vec<PathBuf> {
    let mut files = BTreeSet::new();
    let plain = paths.iter().filter(|it| it.is_file() || !is_tiled(it, &ReadOptions::default()));
    let listings = plain.filter_map(|path| meant_by(path).ok());
    let mut waiting: Vec<_> = listings.flat_map(|listing| listing.files).collect();
    while let Some(file) = waiting.pop() {
        // By its true name, so that VRTs that name each other come to an end.
        if !files.insert(file.canonicalize().unwrap_or(file.clone())) {
            continue;
        }
        files.extend(companions::beside(&file).iter().filter_map(|it| it.canonicalize().ok()));
        let whole_folder = match &*extension(&file) {
            "gz" => {
                waiting.extend(companions::beside(&file.with_extension("")));
                None
            }
            "vrt" => {
                waiting.extend(named_in_vrt(&file));
                None
            }
            // An ArcInfo grid is all the files of its folder.
            "adf" => file.canonicalize().ok().and_then(|file| file.parent()?.read_dir().ok()),
            _ => file.read_dir().ok(),
        };
        files.extend(whole_folder.into_iter().flatten().flatten().map(|entry| entry.path()));
    }
    files.extend(paths.iter().flat_map(|path| files_in_folder(path)));
    files.into_iter().collect()
}

fn named_in_vrt(vrt: &Path) -> Vec<PathBuf> {
    let xml = text::read(vrt).unwrap_or_default();
    let sources = elements(&xml)
        .filter(|(tag, _)| tag.starts_with("SourceFilename") || tag.starts_with("SourceDataset"));
    let named = sources.filter_map(|(attributes, name)| {
        let name = text::unescape(name);
        // GDAL also names parts of files: `NETCDF:"a.nc":z`, `GPKG:a.gpkg:z`, `/vsizip/a.zip/b.tif`.
        let inner =
            ["/vsizip/", "/vsigzip/", "/vsitar/"].iter().find_map(|it| name.strip_prefix(it));
        let parts =
            [inner.unwrap_or(&name)].into_iter().chain(name.split('"')).chain(name.split(':'));
        let folder = if attributes.contains('1') { vrt.parent()? } else { Path::new("") };
        let mut paths = parts.map(|part| folder.join(part));
        paths.find_map(|path| {
            let file = path.ancestors().find(|path| path.is_file());
            file.map(Path::to_owned)
                .or(path.join("hdr.adf").is_file().then(|| path.join("hdr.adf")))
        })
    });
    named.collect()
}
