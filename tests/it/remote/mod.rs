//! Sources on a web server, and what servers do to requests. All of them listen on loopback alone.
#![cfg(feature = "http")]

mod cogs;
mod manners;
pub mod mock;
pub mod pmtiles;
mod pyramids;
mod tiles;

use std::path::Path;
use std::process::Command;

use crate::common::{geomip, json};

/// The program in a folder, with a cache of its own there.
fn run_in(folder: &Path, words: &str) -> Command {
    let mut command = geomip();
    command.current_dir(folder).env("XDG_CACHE_HOME", folder.join("cache")).env("HOME", folder);
    command.args(words.split(' '));
    command
}

/// What `info` says of the heights.
fn info(folder: &Path, words: &str) -> serde_json::Value {
    let found = json(&mut run_in(folder, &format!("info {words}")));
    let keys =
        ["width", "height", "spacing", "min", "max", "mean", "nodata_count", "samples", "at"];
    keys.map(|key| (key, found[key].clone())).into_iter().collect()
}

/// The names in the cache.
fn cached(folder: &Path) -> Vec<String> {
    let listed = json(&mut run_in(folder, "cache"));
    let entries = listed["entries"].as_array().unwrap().iter().filter(|it| it["bytes"] != 0);
    entries.map(|entry| entry["name"].as_str().unwrap().into()).collect()
}
