//! The first bytes of an index, which tell it from other files and vouch for the rest.

use super::messages::{REBUILD, damaged};
use crate::diagnostic::{Code, Diagnostic, Result, grouped};
use crate::store::little_endian;

/// No text starts so, and a transfer that changes line ends changes it.
pub const MAGIC: &[u8; 8] = b"\x89MDLX\r\n\x1a";
pub const VERSION: u32 = 1;
pub const LENGTH: usize = 36;

/// Where the header's own checksum lies. It also covers the catalogue.
const SEAL: usize = 32;

#[derive(Clone, Copy, Debug)]
pub struct Header {
    /// The checksum of all between the header and the catalogue.
    pub body_checksum: u32,
    /// Where the catalogue starts. It runs to the end of the file.
    pub catalogue: u64,
    pub length: u64,
}

impl Header {
    pub fn write(self, catalogue: &[u8]) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        bytes.extend(VERSION.to_le_bytes());
        bytes.extend(self.body_checksum.to_le_bytes());
        bytes.extend(self.catalogue.to_le_bytes());
        bytes.extend(self.length.to_le_bytes());
        bytes.extend(seal(&bytes, catalogue).to_le_bytes());
        bytes
    }

    /// The header and the catalogue of a file, both verified.
    pub fn read<'a>(file: &'a [u8], name: &str) -> Result<(Self, &'a [u8])> {
        let invalid = |message| Diagnostic::new(Code::IndexInvalid, message);
        if !file.starts_with(&MAGIC[..file.len().min(MAGIC.len())]) {
            return Err(foreign(name));
        }
        let Some(bytes) = file.get(..LENGTH) else {
            return Err(invalid(format!("{name} is cut short inside its header")).hint(REBUILD));
        };
        let number = |range: std::ops::Range<usize>| little_endian(&bytes[range]);
        let version = number(8..12);
        if version > VERSION.into() {
            let message =
                format!("{name} has format version {version}, but this `mdl` reads {VERSION}");
            return Err(invalid(message).hint(format!("update `mdl`, or {REBUILD}")));
        }
        let (catalogue, length) = (number(16..24), number(24..SEAL));
        if (file.len() as u64) < length {
            let (got, expected) = (grouped(file.len()), grouped(length));
            let message = format!("{name} is cut short: it has {got} of {expected} bytes");
            return Err(invalid(message).hint(format!("copy it again, or {REBUILD}")));
        }
        if file.len() as u64 != length || !(LENGTH as u64..=length).contains(&catalogue) {
            return Err(damaged(name));
        }
        let listed = &file[catalogue as usize..];
        // A fuzzer cannot forge a checksum, and would never get past this one.
        if number(SEAL..LENGTH) != u64::from(seal(&bytes[..SEAL], listed)) && !cfg!(fuzzing) {
            return Err(damaged(name));
        }
        Ok((Self { body_checksum: number(12..16) as u32, catalogue, length }, listed))
    }

    pub fn check_body(self, file: &[u8], name: &str) -> Result<()> {
        let expected = self.body_checksum;
        let got = crc32fast::hash(&file[LENGTH..self.catalogue as usize]);
        if got == expected {
            return Ok(());
        }
        let message = format!("{name} is damaged: its checksum is {got:08x}, not {expected:08x}");
        Err(Diagnostic::new(Code::IndexInvalid, message).hint(REBUILD))
    }
}

fn seal(header: &[u8], catalogue: &[u8]) -> u32 {
    let mut checksum = crc32fast::Hasher::new();
    checksum.update(header);
    checksum.update(catalogue);
    checksum.finalize()
}

pub fn foreign(name: &str) -> Diagnostic {
    Diagnostic::new(Code::IndexInvalid, format!("{name} is not an index"))
        .hint("an index is made by `mdl index`; a data file is read by `@load`")
}
