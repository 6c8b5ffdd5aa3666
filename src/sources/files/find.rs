//! Finds the files of a load: one file, those that a glob matches, or those of a folder.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::fault::{failure, quoted};
use super::foreign::refusal;
use super::input::{Origin, extension};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::sources::request::Request;
use crate::syntax::printable;

/// What Hive calls the partition of the rows that have no value.
const NO_VALUE: &str = "__HIVE_DEFAULT_PARTITION__";

/// Folders that list which files of a table are current. The others hold deleted rows.
const LOGS: [(&str, &str); 2] = [("_delta_log", "a Delta Lake table"), (".hoodie", "a Hudi table")];

pub struct Found {
    pub origin: Origin,
    pub partitions: Partitions,
}

/// The columns that a file gets from folders with names like `year=2024`.
#[derive(Clone, Debug, Default)]
pub struct Partitions {
    pub names: Vec<String>,
    pub values: Vec<Option<String>>,
    /// Whether they are loaded without being asked for, as they are when a load names a folder.
    pub are_usual: bool,
}

/// The sources of a load, in the order of their names. A file that exists is never read as a glob.
pub fn find(request: &Request) -> Result<Vec<Found>> {
    let (location, path) = (&*request.source.location.text, request.path());
    let alone = |origin| Ok(vec![Found { origin, partitions: Partitions::default() }]);
    if location == "-" {
        alone(Origin::StandardInput)
    } else if path.is_dir() {
        in_folder(&path, location.as_ref())
    } else if path.exists() || !is_pattern(location) {
        alone(Origin::File { path, written: location.into() })
    } else {
        matching(request)
    }
}

fn is_pattern(text: &str) -> bool {
    text.contains(['*', '?', '['])
}

fn matching(request: &Request) -> Result<Vec<Found>> {
    let location = &*request.source.location.text;
    let shown = printable(location);
    let unreadable = |message| Diagnostic::new(Code::FileUnreadable, message);
    let base: PathBuf = request.base.components().filter(|part| part.as_os_str() != ".").collect();
    let mut pattern = Path::new(&glob::Pattern::escape(&base.to_string_lossy())).join(location);
    // By itself, `**` matches only folders.
    if pattern.ends_with("**") {
        pattern.push("*");
    }
    let parts = Path::new(location).iter().filter(|&part| part != ".");
    let fixed: PathBuf = parts.take_while(|part| !is_pattern(&part.to_string_lossy())).collect();
    let options = glob::MatchOptions { require_literal_leading_dot: true, ..Default::default() };
    let options = glob::MatchOptions { case_sensitive: true, ..options };
    let matches = glob::glob_with(&pattern.to_string_lossy(), options)
        .map_err(|error| unreadable(format!("`{shown}` is not a valid glob: {}", error.msg)))?;
    let (mut found, mut has_folders) = (Vec::new(), false);
    for path in matches {
        let path = path.map_err(|error| failure(&quoted(error.path()), error.error()))?;
        let written = path.strip_prefix(&base).unwrap_or(&path).to_owned();
        let varying = written.strip_prefix(&fixed).unwrap_or(&written);
        refuse_log(varying, location.as_ref())?;
        has_folders |= path.is_dir();
        if !path.is_dir() && !varying.iter().any(|part| is_marker(&part.to_string_lossy())) {
            let partitions = Partitions::of(varying, false);
            found.push(Found { origin: Origin::File { path, written }, partitions });
        }
    }
    if found.is_empty() {
        let hint = match has_folders {
            true => "it matches folders; add `/**` for the files in them".to_owned(),
            false => format!("it stands for {}", quoted(&request.path())),
        };
        return Err(unreadable(format!("no file matches `{shown}`")).hint(hint));
    }
    Ok(found)
}

/// Whether a name is one that Spark or Hadoop gives to something other than data.
fn is_marker(name: &str) -> bool {
    ["_SUCCESS", "_metadata", "_common_metadata", "_spark_metadata", "_temporary"].contains(&name)
        || name.starts_with("_committed_")
        || name.starts_with("_started_")
        || name.ends_with("_$folder$")
}

fn refuse_log(path: &Path, location: &Path) -> Result<()> {
    let Some((_, kind)) = LOGS.iter().find(|(log, _)| path.iter().any(|part| part == *log)) else {
        return Ok(());
    };
    let hint = "its files may hold deleted rows, so export the table as plain Parquet";
    Err(refusal(&quoted(location), kind, hint))
}

/// The parts of a table that is stored as a folder.
fn in_folder(root: &Path, location: &Path) -> Result<Vec<Found>> {
    let (mut files, mut folders, mut seen) =
        (BTreeSet::new(), vec![PathBuf::new()], BTreeSet::new());
    while let Some(folder) = folders.pop() {
        let failed = |error| failure(&quoted(&location.join(&folder)), &error);
        // A link may lead back to a folder above it.
        if !seen.insert(root.join(&folder).canonicalize().map_err(failed)?) {
            continue;
        }
        for entry in fs::read_dir(root.join(&folder)).map_err(failed)? {
            let name = entry.map_err(failed)?.file_name();
            let (inner, name) = (folder.join(&name), name.to_string_lossy());
            refuse_log(&inner, location)?;
            if name.starts_with('.') || name.starts_with('_') && !name.contains('=') {
                continue;
            } else if root.join(&inner).is_dir() {
                folders.push(inner);
            } else if !is_marker(&name) {
                files.insert(inner);
            }
        }
    }
    let refuse = |kind: &str| {
        Err(refusal(
            &quoted(location),
            kind,
            "name a file in it, or several with a glob like `*.csv`",
        ))
    };
    let kind = |file: &Path| extension(&file.to_string_lossy());
    let Some(first) = files.first() else { return refuse("a folder without data files") };
    if let Some(other) = files.iter().find(|file| kind(file) != kind(first)) {
        let (first, other) = (quoted(first), quoted(other));
        return refuse(&format!(
            "a folder with files of several kinds, such as {first} and {other}"
        ));
    }
    let found = |file: &PathBuf| Found {
        origin: Origin::File { path: root.join(file), written: location.join(file) },
        partitions: Partitions::of(file, true),
    };
    Ok(files.iter().map(found).collect())
}

impl Partitions {
    fn of(file: &Path, are_usual: bool) -> Self {
        let folders = file.parent().into_iter().flatten().filter_map(|part| part.to_str());
        let pairs = folders.filter_map(|part| part.split_once('='));
        let (names, values) = pairs
            .filter(|(name, _)| !name.is_empty())
            .map(|(name, value)| (unescaped(name), (value != NO_VALUE).then(|| unescaped(value))))
            .unzip();
        Self { names, values, are_usual }
    }
}

/// A part of a folder's name, with each `%2F` and the like as the byte that it stands for.
fn unescaped(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or(""));
    for piece in pieces {
        let digits = piece.get(..2).filter(|digits| !digits.starts_with('+'));
        let byte = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.push(byte.unwrap_or(b'%'));
        bytes.extend(piece[if byte.is_some() { 2 } else { 0 }..].bytes());
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.to_owned())
}
