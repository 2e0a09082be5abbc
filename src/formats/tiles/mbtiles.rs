//! MBTiles, which GDAL's `ogr2ogr` unpacks into a temporary folder of tiles. Its raster driver
//! would give one zoom, with holes where that lacks a tile.

use std::ffi::OsString;
use std::io;
use std::path::Path;
use std::process::Command;

use crate::formats::rasters::gdal;
use crate::io::fault::{Fault, Result, refuse};
use crate::io::input::peek;
use crate::io::scratch::scratch_folder;
use crate::io::tiles::{self, Tiles};

const TILES: &str = "select zoom_level || '/' || tile_column || '/' || tile_row as name, \
    hex(tile_data) as value from tiles union all select name, hex(value) from metadata";

pub(super) fn unpack(path: &Path) -> Result<Box<dyn Tiles>> {
    if peek(path, 0, 15)? != b"SQLite format 3" {
        refuse!("it is named .mbtiles but does not start as MBTiles does; fetch it again");
    }
    let (folder, mut database) = (scratch_folder()?, OsString::from("SQLITE:"));
    let table = folder.path().join("tiles.csv");
    database.push(std::path::absolute(path)?);
    let mut command = Command::new("ogr2ogr");
    match gdal::run(command.args(["-f", "CSV", "-sql", TILES]).arg(&table).arg(database)) {
        Ok(Ok(_)) => {}
        Ok(Err(complaint)) => return Err(Fault::damaged("MBTiles file", complaint)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => refuse!(
            "it is MBTiles, so it needs GDAL's ogr2ogr on the PATH; or make PMTiles of it with \
             `pmtiles convert`"
        ),
        Err(error) => refuse!("it is MBTiles, and ogr2ogr cannot be started ({error})"),
    }

    let damaged = |error| Fault::damaged("MBTiles file", error);
    let mut metadata = serde_json::Map::new();
    for row in csv::Reader::from_path(&table).map_err(damaged)?.into_records() {
        let row = row.map_err(damaged)?;
        let (name, digits) = (row.get(0).unwrap_or(""), row.get(1).unwrap_or("").as_bytes());
        let digit = |digit: u8| char::from(digit).to_digit(16).unwrap_or(0) as u8;
        let bytes =
            Vec::from_iter(digits.chunks_exact(2).map(|it| digit(it[0]) << 4 | digit(it[1])));
        let numbers: Option<Vec<u32>> = name.split('/').map(|word| word.parse().ok()).collect();
        if let Some([z, x, y]) = numbers.as_deref() {
            let column = folder.path().join(format!("{z}/{x}"));
            std::fs::create_dir_all(&column)?;
            // A tile is known by its first bytes, whatever its name.
            std::fs::write(column.join(format!("{y}.png")), bytes)?;
        } else {
            metadata.insert(name.into(), String::from_utf8_lossy(&bytes).into());
        }
    }
    std::fs::remove_file(table)?;
    metadata.insert("scheme".into(), "tms".into());
    std::fs::write(
        folder.path().join("metadata.json"),
        serde_json::Value::from(metadata).to_string(),
    )?;
    tiles::open_scratch(folder)?.ok_or(Fault::Bad("it holds no tiles".into()))
}
