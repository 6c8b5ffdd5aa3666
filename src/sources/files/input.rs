//! Opens a file as a stream of unpacked bytes.

use std::fs::{self, File};
use std::io::{self, Cursor, ErrorKind, Read, Seek};
use std::path::{Path, PathBuf};

use super::compression::{self, Compression, Meter};
use super::fault::{failure, quoted};
use super::foreign;
use crate::diagnostic::{Code, Diagnostic, Result, closest};
use crate::limits;
use crate::sources::disk;
use crate::syntax::printable;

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

pub struct Input {
    /// The source, as a message shows it.
    pub name: String,
    /// In lower case, and apart from that of a compression.
    pub extension: String,
    /// The first unpacked bytes, which `bytes` also yields.
    pub head: Vec<u8>,
    pub bytes: Box<dyn Read>,
    /// The file, if it is one that holds `bytes` as they are.
    plain: Option<File>,
}

impl Input {
    /// Enough of a file's start to tell its kind.
    pub const HEAD: usize = 1 << 16;

    pub fn open(origin: &Origin) -> Result<Self> {
        match origin {
            Origin::StandardInput => {
                Self::new("standard input".into(), String::new(), Box::new(io::stdin()))?.unpack()
            }
            Origin::File { path, written } => {
                let name = quoted(written);
                let file = disk::open(path).map_err(|error| unopened(&name, path, &error))?;
                if path.is_dir() {
                    return Err(foreign::refusal(&name, "a folder", "name a file in it"));
                }
                let plain = file.try_clone().ok().filter(|_| path.is_file());
                let extension = extension(&written.to_string_lossy());
                Self { plain, ..Self::new(name, extension, Box::new(file))? }.unpack()
            }
        }
    }

    fn new(name: String, extension: String, mut bytes: Box<dyn Read>) -> Result<Self> {
        let mut head = Vec::new();
        let read = bytes.by_ref().take(Self::HEAD as u64).read_to_end(&mut head);
        read.map_err(|error| failure(&name, &error))?;
        // A terminal that has given its end once would wait for more if it were asked again.
        let rest = if head.len() < Self::HEAD { Box::new(io::empty()) } else { bytes };
        let bytes = Box::new(Cursor::new(head.clone()).chain(rest));
        Ok(Self { name, extension, head, bytes, plain: None })
    }

    fn unpack(mut self) -> Result<Self> {
        let (meter, mut layers) = (Meter::default(), 0);
        while self.is_zip() || Compression::of(&self.head).is_some() {
            let name = self.name.clone();
            if layers == limits::PACKING_LAYERS {
                let message = format!("{name} is compressed more than {layers} times over");
                return Err(Diagnostic::new(Code::LimitExceeded, message).hint("unpack it first"));
            }
            let count = |bytes| if layers == 0 { meter.packed(bytes) } else { bytes };
            let (extension, bytes) = match Compression::of(&self.head) {
                Some(compression) => {
                    (self.extension, compression.unpack(&name, count(self.bytes))?)
                }
                #[cfg(feature = "compression")]
                None => {
                    let (inner, bytes) =
                        super::archive::only_file(&name, self.into_file()?, count)?;
                    (extension(&inner), bytes)
                }
                #[cfg(not(feature = "compression"))]
                None => return Err(crate::sources::feature::Feature::Compression.missing()),
            };
            (self, layers) = (Self::new(name, extension, meter.unpacked(bytes))?, layers + 1);
        }
        foreign::binary(&self.name, &self.head).map_or(Ok(self), Err)
    }

    /// The bytes as a file, for a format that has its table of contents at the end.
    pub fn into_file(mut self) -> Result<File> {
        let mut spool = || {
            let mut file = tempfile::tempfile()?;
            io::copy(&mut self.bytes, &mut file)?;
            file.rewind().map(|()| file)
        };
        self.plain.take().map_or_else(&mut spool, Ok).map_err(|error| failure(&self.name, &error))
    }

    fn is_zip(&self) -> bool {
        matches!(self.head[..], [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..])
    }

    /// The magic number alone could be the start of a text, but no Thrift structure is one.
    pub fn is_parquet(&self) -> bool {
        matches!(self.head[..], [b'P', b'A', b'R', b'1', next, ..]
            if next.is_ascii_control() && !next.is_ascii_whitespace())
    }
}

/// In lower case, and apart from those of compressions.
pub fn extension(file_name: &str) -> String {
    let file_name = file_name.to_lowercase();
    let mut stem = &*file_name;
    while let Some(rest) = compression::EXTENSIONS.iter().find_map(|end| stem.strip_suffix(end)) {
        stem = rest;
    }
    Path::new(stem).extension().unwrap_or_default().to_string_lossy().into_owned()
}

fn unopened(name: &str, path: &Path, error: &io::Error) -> Diagnostic {
    if let Some(error) = foreign::binary(name, disk::SQLITE_MAGIC).filter(|_| disk::is_sqlite(path))
    {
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
