//! Finds the files of a load, and opens each as a stream of unpacked bytes.

use std::fs::{self, File};
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::{Path, PathBuf};

use super::compression::{self, Compression};
use crate::diagnostic::{Code, Diagnostic, Result, closest};
use crate::sources::disk;
use crate::sources::request::Request;
use crate::syntax::printable;

/// Enough of a file's start to tell its kind.
const HEAD: u64 = 512;

/// The first bytes of files that are often mistaken for loadable ones, and what to do instead.
const FOREIGN: [(&[u8], &str, &str); 6] = [
    (b"PK\x03\x04", "a zip archive or an Excel workbook", "unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1", "an Excel workbook", "save the sheet as CSV"),
    (b"BZh91AY&SY", "compressed with bzip2", "unpack it, or compress it with gzip or zstd"),
    (b"\xfd7zXZ\0", "compressed with xz", "unpack it, or compress it with gzip or zstd"),
    (disk::SQLITE_MAGIC, "a SQLite database", "open it with `@attach`"),
    (b"\x89MDLX", "an index", "open it with `@attach`"),
];

#[derive(Debug)]
pub enum Origin {
    StandardInput,
    /// `written` is the path without the program's folder.
    File {
        path: PathBuf,
        written: PathBuf,
    },
}

impl Origin {
    pub fn into_path(self) -> Option<PathBuf> {
        match self {
            Origin::StandardInput => None,
            Origin::File { path, .. } => Some(path),
        }
    }
}

/// The sources of a load, in the order of their names. A file that exists is never read as a glob.
pub fn find(request: &Request) -> Result<Vec<Origin>> {
    let (location, path) = (&*request.source.location.text, request.path());
    if location == "-" {
        return Ok(vec![Origin::StandardInput]);
    }
    if path.exists() || !location.contains(['*', '?', '[']) {
        return Ok(vec![Origin::File { path, written: location.into() }]);
    }
    let shown = printable(location);
    let unreadable = |message| Diagnostic::new(Code::FileUnreadable, message);
    let base: PathBuf = request.base.components().filter(|part| part.as_os_str() != ".").collect();
    let pattern = Path::new(&glob::Pattern::escape(&base.to_string_lossy())).join(location);
    let options = glob::MatchOptions { require_literal_leading_dot: true, ..Default::default() };
    let options = glob::MatchOptions { case_sensitive: true, ..options };
    let matches = glob::glob_with(&pattern.to_string_lossy(), options)
        .map_err(|error| unreadable(format!("`{shown}` is not a valid glob: {}", error.msg)))?;
    let mut origins = Vec::new();
    for path in matches {
        let path = path.map_err(|error| failure(&quoted(error.path()), error.error()))?;
        if !path.is_dir() {
            let written = path.strip_prefix(&base).unwrap_or(&path).to_owned();
            origins.push(Origin::File { path, written });
        }
    }
    if origins.is_empty() {
        return Err(unreadable(format!("no file matches `{shown}`"))
            .hint(format!("it stands for {}", quoted(&path))));
    }
    Ok(origins)
}

pub struct Input {
    /// The source, as a message shows it.
    pub name: String,
    /// In lower case, and apart from that of a compression.
    pub extension: String,
    /// The first unpacked bytes, which `bytes` also yields.
    pub head: Vec<u8>,
    pub bytes: Box<dyn Read>,
    /// The file, if it is one that holds `bytes` as they are.
    pub plain: Option<File>,
}

impl Input {
    pub fn open(origin: &Origin) -> Result<Self> {
        match origin {
            Origin::StandardInput => Self::new("standard input".into(), "", Box::new(io::stdin())),
            Origin::File { path, written } => {
                let name = quoted(written);
                let file = disk::open(path).map_err(|error| unopened(&name, path, &error))?;
                if path.is_dir() {
                    let error =
                        Diagnostic::new(Code::FileUnreadable, format!("{name} is a folder"));
                    return Err(
                        error.hint("name a file in it, or several with a glob like `*.csv`")
                    );
                }
                let again = file.try_clone().ok().filter(|_| path.is_file());
                Self::unpack(name, &written.to_string_lossy(), Box::new(file), again)
            }
        }
    }

    pub fn new(name: String, file_name: &str, bytes: Box<dyn Read>) -> Result<Self> {
        Self::unpack(name, file_name, bytes, None)
    }

    fn unpack(
        name: String,
        file_name: &str,
        bytes: Box<dyn Read>,
        mut plain: Option<File>,
    ) -> Result<Self> {
        let failed = |error| failure(&name, &error);
        let (mut head, mut bytes) = peek(bytes).map_err(failed)?;
        if let Some(compression) = Compression::of(&head) {
            (head, bytes) = compression.unpacker()?(bytes).and_then(peek).map_err(failed)?;
            plain = None;
        }
        if let Some(error) = foreign(&name, &head) {
            return Err(error);
        }
        Ok(Self { name, extension: extension(file_name), head, bytes, plain })
    }

    /// The magic number alone could be the start of a text, but no Thrift structure is one.
    pub fn is_parquet(&self) -> bool {
        let is_binary = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
        self.head.starts_with(b"PAR1") && self.head.iter().any(is_binary)
    }
}

/// In lower case, and apart from that of a compression.
pub fn extension(file_name: &str) -> String {
    let file_name = file_name.to_lowercase();
    let stem = compression::EXTENSIONS.iter().find_map(|end| file_name.strip_suffix(end));
    let extension = Path::new(stem.unwrap_or(&file_name)).extension().unwrap_or_default();
    extension.to_string_lossy().into_owned()
}

fn foreign(name: &str, head: &[u8]) -> Option<Diagnostic> {
    let (_, kind, hint) = FOREIGN.iter().find(|(magic, ..)| head.starts_with(magic))?;
    Some(Diagnostic::new(Code::FileUnreadable, format!("{name} is {kind}")).hint(*hint))
}

fn peek(mut bytes: Box<dyn Read>) -> io::Result<(Vec<u8>, Box<dyn Read>)> {
    let mut head = Vec::new();
    bytes.by_ref().take(HEAD).read_to_end(&mut head)?;
    // A terminal that has given its end once would wait for more if it were asked again.
    let rest = if (head.len() as u64) < HEAD { Box::new(io::empty()) } else { bytes };
    Ok((head.clone(), Box::new(Cursor::new(head).chain(rest))))
}

fn quoted(path: &Path) -> String {
    format!("`{}`", printable(&path.to_string_lossy()))
}

pub fn failure(name: &str, error: &io::Error) -> Diagnostic {
    let failure = Diagnostic::new(Code::FileUnreadable, format!("cannot read {name}: {error}"));
    match error.kind() {
        ErrorKind::UnexpectedEof | ErrorKind::InvalidInput | ErrorKind::InvalidData => {
            failure.hint("the file is damaged or cut short; get a new copy")
        }
        _ => failure,
    }
}

fn unopened(name: &str, path: &Path, error: &io::Error) -> Diagnostic {
    if let Some(error) = foreign(name, disk::SQLITE_MAGIC).filter(|_| disk::is_sqlite(path)) {
        return error;
    } else if error.kind() != ErrorKind::NotFound {
        return failure(name, error);
    }
    let missing = Diagnostic::new(Code::FileUnreadable, format!("there is no file {name}"));
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let entries = fs::read_dir(folder.unwrap_or(Path::new("."))).into_iter().flatten().flatten();
    let neighbours: Vec<_> = entries.filter_map(|e| e.file_name().into_string().ok()).collect();
    let wanted = path.file_name().unwrap_or_default().to_string_lossy();
    match closest(&wanted, neighbours.iter().map(String::as_str)) {
        Some(meant) => missing.hint(format!("did you mean `{}`?", printable(meant))),
        None if quoted(path) != name => missing.hint(format!("it stands for {}", quoted(path))),
        None => missing,
    }
}
