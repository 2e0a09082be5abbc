//! The imports of the source show its design.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// Each may import those before it.
const FOLDERS: [&str; 14] = [
    "error", "geo", "io", "grid", "lod", "layers", "tin", "formats", "pack", "imagery", "stream",
    "terrain", "overlay", "render",
];

/// Each module's path, with the paths that its `use` lines start with. Tests are left out.
fn modules(folder: &Path, path: &[String], found: &mut BTreeMap<Vec<String>, Vec<Vec<String>>>) {
    let entries: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(entries.len() <= 16, "{} has {} files", folder.display(), entries.len());
    for file in entries {
        let name = file.file_stem().unwrap().to_str().unwrap();
        let own = [path, &[name.to_owned()][usize::from(name == "mod")..]].concat();
        if file.is_dir() {
            modules(&file, &own, found);
        } else if file.extension().is_some_and(|it| it == "rs") && !["tests", "lib"].contains(&name)
        {
            let text = std::fs::read_to_string(&file).unwrap();
            let import = |line: &str| {
                let mut words =
                    line.strip_prefix("use ")?.trim_end_matches(';').split("::").peekable();
                let start = if words.next_if_eq(&"crate").is_some() { 0 } else { own.len() };
                let ups = std::iter::from_fn(|| words.next_if_eq(&"super")).count();
                let path = own[..start - ups].iter().cloned().chain(words.map(String::from));
                (start == 0 || ups > 0).then(|| path.collect())
            };
            found.insert(own.clone(), text.lines().filter_map(import).collect());
        }
    }
}

#[test]
fn imports_name_their_module_and_run_one_way() {
    let mut found = BTreeMap::new();
    modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut found);
    found.retain(|module, _| module[0] != "bin");
    let rank = |path: &[String]| FOLDERS.iter().position(|folder| *folder == path[0]);
    // From each file or folder to those beside it that it imports.
    let mut edges = BTreeSet::new();
    for (module, import) in
        found.iter().flat_map(|(module, all)| all.iter().map(move |it| (module, it)))
    {
        assert!(
            rank(import).is_some() && rank(import) <= rank(module),
            "{module:?} uses {import:?}"
        );
        let shared = module.iter().zip(import).take_while(|(a, b)| a == b).count();
        if shared < module.len().min(import.len()) && found.contains_key(&import[..=shared]) {
            edges.insert((&module[..=shared], &import[..=shared]));
        }
    }
    assert!(edges.len() > 100);
    while let Some(&last) = edges.iter().find(|(_, to)| edges.iter().all(|(from, _)| from != to)) {
        edges.remove(&last);
    }
    assert!(edges.is_empty(), "these lead into a circle: {edges:?}");
}
