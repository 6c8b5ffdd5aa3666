//! gzip and zstd. They are told by content, since pipes have no names and downloads have wrong ones.

use std::io::{self, Read};

use crate::diagnostic::Result;

/// The extensions of compressed files.
pub const EXTENSIONS: [&str; 3] = [".gz", ".zst", ".zstd"];

/// Turns a stream into that of its unpacked bytes.
pub type Unpack = fn(Box<dyn Read>) -> io::Result<Box<dyn Read>>;

#[derive(Clone, Copy)]
pub enum Compression {
    Gzip,
    Zstd,
}

impl Compression {
    /// That of a file which starts with `head`.
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    #[cfg(feature = "compression")]
    pub fn unpacker(self) -> Result<Unpack> {
        Ok(match self {
            Self::Gzip => |bytes| Ok(Box::new(flate2::read::MultiGzDecoder::new(bytes))),
            Self::Zstd => |bytes| Ok(Box::new(zstd::Decoder::new(bytes)?)),
        })
    }

    #[cfg(not(feature = "compression"))]
    pub fn unpacker(self) -> Result<Unpack> {
        Err(crate::sources::feature::Feature::Compression.missing())
    }
}
