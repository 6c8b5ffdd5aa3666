//! A zip archive of one file.
//!
//! The `zip` crate reads the table of contents. Its reader of an entry borrows the archive, and so
//! cannot be handed on as a stream; the entry is therefore inflated and checked here.

use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom};

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use super::fault::failure;
use super::foreign::{SAVE_SHEET, refusal};
use crate::diagnostic::{Result, plural};
use crate::sources::request::listed;

/// The name and the unpacked bytes of the file in the archive `name`. Its packed bytes pass
/// through `count`.
pub fn only_file(
    name: &str,
    file: File,
    count: impl FnOnce(Box<dyn Read>) -> Box<dyn Read>,
) -> Result<(String, Box<dyn Read>)> {
    let damaged = |error: ZipError| failure(name, &io::Error::new(ErrorKind::InvalidData, error));
    let mut archive = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    let names = archive.file_names_raw().map(|name| String::from_utf8_lossy(name).into_owned());
    let (indexes, mut names): (Vec<usize>, Vec<String>) =
        names.enumerate().filter(|(_, name)| is_content(name)).unzip();
    if names.iter().any(|name| name.starts_with("xl/")) {
        return Err(refusal(name, "an Excel workbook", SAVE_SHEET));
    } else if names.iter().any(|name| name == "content.xml") && names.len() > 1 {
        return Err(refusal(name, "an OpenDocument file", SAVE_SHEET));
    }
    let [index] = indexes[..] else {
        let kind =
            format!("a zip archive of {}: {}", plural(names.len(), "file"), listed(&names, "and"));
        return Err(refusal(name, &kind, "unpack it; only an archive of one file can be loaded"));
    };

    let entry = archive.by_index_raw(index).map_err(damaged)?;
    let (method, checksum, size) = (entry.compression(), entry.crc32(), entry.compressed_size());
    let is_known = matches!(method, CompressionMethod::Stored | CompressionMethod::Deflated);
    let Some(start) = entry.data_start().filter(|_| is_known && !entry.encrypted()) else {
        let kind = "a zip archive that is encrypted, or packed by a method other than Deflate";
        return Err(refusal(name, kind, "unpack it first"));
    };
    drop(entry);
    let mut file = archive.into_inner();
    file.seek(SeekFrom::Start(start)).map_err(|error| failure(name, &error))?;
    let mut bytes = count(Box::new(file.take(size)));
    if method == CompressionMethod::Deflated {
        bytes = Box::new(DeflateDecoder::new(bytes));
    }
    Ok((names.remove(0), Box::new(Checked { bytes: CrcReader::new(bytes), checksum })))
}

/// Whether an entry is neither a folder nor something that macOS adds.
fn is_content(name: &str) -> bool {
    !name.ends_with('/') && !name.starts_with("__MACOSX/") && !name.ends_with(".DS_Store")
}

/// Fails at the end of a stream that has the wrong checksum.
struct Checked {
    bytes: CrcReader<Box<dyn Read>>,
    checksum: u32,
}

impl Read for Checked {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(out)?;
        if count == 0 && !out.is_empty() && self.bytes.crc().sum() != self.checksum {
            return Err(io::Error::new(ErrorKind::InvalidData, "its checksum is wrong"));
        }
        Ok(count)
    }
}
