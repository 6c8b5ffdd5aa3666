//! The shape of the source tree.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::harness::repository;

/// The code of a module and of those inside it, without tests and comments, each with its depth.
fn code(module: &Path, depth: usize) -> Vec<(usize, String)> {
    if module.is_dir() {
        let files = module.read_dir().unwrap().map(|entry| entry.unwrap().path());
        let inner = |file: &Path| depth + usize::from(!file.ends_with("mod.rs"));
        let files = files.filter(|file| file.file_stem().unwrap() != "tests");
        return files.flat_map(|file| code(&file, inner(&file))).collect();
    }
    let text = std::fs::read_to_string(module).unwrap();
    let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    vec![(depth, lines.filter(|line| !line.trim_start().starts_with("//")).collect())]
}

/// The pairs of modules in a folder, or further down, that name each other. `path` leads to them.
fn mutual_imports(folder: &Path, path: &str) -> Vec<String> {
    let mut modules = BTreeMap::new();
    for entry in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let name = entry.file_stem().unwrap().to_string_lossy().into_owned();
        if !["mod", "lib", "main", "tests", "testing"].contains(&&*name) {
            modules.insert(name, entry);
        }
    }
    let used = |module: &Path| -> BTreeSet<&String> {
        let files = code(module, 1);
        let is_named = |other: &&String| {
            files.iter().any(|(depth, text)| {
                [path.to_owned(), "super::".repeat(*depth)].iter().any(|way| {
                    [":", ";"].iter().any(|end| text.contains(&format!(" {way}{other}{end}")))
                })
            })
        };
        modules.keys().filter(is_named).collect()
    };
    let uses: BTreeMap<_, _> = modules.iter().map(|(name, module)| (name, used(module))).collect();
    let mut pairs = Vec::new();
    for (&name, others) in &uses {
        let mutual = others.iter().filter(|&&other| name < other && uses[other].contains(name));
        pairs.extend(mutual.map(|other| format!("{path}{name} and {other}")));
        if modules[name].is_dir() {
            pairs.extend(mutual_imports(&modules[name], &format!("{path}{name}::")));
        }
    }
    pairs
}

#[test]
fn no_two_modules_import_each_other() {
    assert_eq!(mutual_imports(&repository().join("src"), "crate::"), [""; 0]);
}
