//! `geomip cache`: shows and clears what geomip has kept on disk.

use std::fs;
use std::path::Path;

use indicatif::{HumanBytes, HumanDuration};
use serde_json::json;

use crate::options::reading::cache_folder;
use crate::{Outcome, files};

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_enum, default_value = "list")]
    action: Action,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Action {
    /// Show each pack and folder, with its size and age
    List,
    /// Delete all of it. Whatever is needed again is made or fetched again
    Clear,
}

pub fn run(Args { action, json }: &Args) -> Outcome {
    let folder = cache_folder();
    let failed = |doing, path: &Path, cause| format!("cannot {doing} {}: {cause}", path.display());
    let mut paths = match folder.read_dir() {
        Ok(entries) => Vec::from_iter(entries.flatten().map(|entry| entry.path())),
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Vec::new(),
        Err(cause) => return Err(failed("read", &folder, cause).into()),
    };
    paths.sort();
    let (mut entries, mut lines, mut total) = (Vec::new(), String::new(), 0);
    for path in paths {
        let Ok(facts) = path.symlink_metadata() else { continue };
        let (name, bytes) = (path.file_name().unwrap_or_default().to_string_lossy(), bytes(&path));
        let age = facts.modified().ok().and_then(|at| at.elapsed().ok()).unwrap_or_default();
        if *action == Action::Clear {
            let outcome =
                if facts.is_dir() { fs::remove_dir_all(&path) } else { fs::remove_file(&path) };
            outcome.map_err(|cause| failed("delete", &path, cause))?;
        }
        let (size, old) = (HumanBytes(bytes).to_string(), HumanDuration(age).to_string());
        lines +=
            &format!("{size:>11} {old:>11}  {name}{}\n", if facts.is_dir() { "/" } else { "" });
        entries.push(json!({ "name": name, "bytes": bytes, "age_s": age.as_secs() }));
        total += bytes;
    }
    let (size, folder) = (HumanBytes(total), folder.display().to_string());
    match action {
        _ if *json => files::print(json!({ "folder": folder, "bytes": total, "entries": entries })),
        Action::Clear => files::print(format!("deleted {size} from {folder}")),
        Action::List if entries.is_empty() => files::print(format!("{folder} is empty")),
        Action::List => {
            files::print(format!("{lines}{size} in {folder}; `geomip cache clear` deletes it"))
        }
    }
}

/// Of a file, or of all within a folder. Links are not followed.
fn bytes(path: &Path) -> u64 {
    match path.symlink_metadata() {
        Ok(facts) if facts.is_dir() => {
            path.read_dir().into_iter().flatten().flatten().map(|it| bytes(&it.path())).sum()
        }
        facts => facts.map_or(0, |facts| facts.len()),
    }
}
