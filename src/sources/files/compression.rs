//! Compressed files. They are told by content, since pipes have no names and downloads have wrong
//! ones.

use std::cell::Cell;
use std::io::{self, ErrorKind, Read};
use std::rc::Rc;

use crate::diagnostic::{Result, grouped};
use crate::limits;

/// The extensions of compressed files.
pub const EXTENSIONS: [&str; 6] = [".gz", ".zst", ".zstd", ".bz2", ".xz", ".zip"];

#[derive(Clone, Copy)]
pub enum Compression {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
}

impl Compression {
    /// That of a file which starts with `head`.
    pub fn of(head: &[u8]) -> Option<Self> {
        // The first block of bzip2, or the end of a stream that has none.
        let is_block = |rest: &[u8]| rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P");
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..] if is_block(rest) => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            _ => None,
        }
    }

    /// Turns the stream of the file `name` into that of its unpacked bytes.
    #[cfg(feature = "compression")]
    pub fn unpack(self, name: &str, bytes: Box<dyn Read>) -> Result<Box<dyn Read>> {
        Ok(match self {
            Self::Gzip => Box::new(flate2::read::MultiGzDecoder::new(bytes)),
            Self::Zstd => {
                let failed = |error| super::fault::failure(name, &error);
                let mut decoder = zstd::Decoder::new(bytes).map_err(failed)?;
                decoder.window_log_max(limits::UNPACK_WINDOW.ilog2()).map_err(failed)?;
                Box::new(decoder)
            }
            Self::Bzip2 => Box::new(bzip2::read::MultiBzDecoder::new(bytes)),
            Self::Xz => {
                // The decoder needs a little memory besides its window.
                let kibibytes = limits::UNPACK_WINDOW / 1024 + 1024;
                Box::new(lzma_rust2::XzReader::new_mem_limit(
                    io::BufReader::new(bytes),
                    true,
                    kibibytes,
                ))
            }
        })
    }

    #[cfg(not(feature = "compression"))]
    pub fn unpack(self, _: &str, _: Box<dyn Read>) -> Result<Box<dyn Read>> {
        Err(crate::sources::feature::Feature::Compression.missing())
    }
}

/// Compares what comes out of a compressed file with what went in, to stop one that has no end.
#[derive(Default)]
pub struct Meter(Rc<Cell<u64>>);

struct Counted<F>(Box<dyn Read>, F);

impl Meter {
    pub fn packed(&self, bytes: Box<dyn Read>) -> Box<dyn Read> {
        let packed = self.0.clone();
        Box::new(Counted(bytes, move |count| {
            packed.set(packed.get() + count);
            Ok(())
        }))
    }

    pub fn unpacked(&self, bytes: Box<dyn Read>) -> Box<dyn Read> {
        let (packed, mut unpacked) = (self.0.clone(), 0);
        Box::new(Counted(bytes, move |count| {
            unpacked += count;
            if unpacked > limits::UNPACKED_BYTES && unpacked / limits::UNPACK_RATIO > packed.get() {
                let ratio = grouped(limits::UNPACK_RATIO);
                let reason = format!("it unpacks to more than {ratio} times its size");
                return Err(io::Error::new(ErrorKind::FileTooLarge, reason));
            }
            Ok(())
        }))
    }
}

impl<F: FnMut(u64) -> io::Result<()>> Read for Counted<F> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(out)?;
        self.1(count as u64).map(|()| count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_large_file_that_grows_too_much_is_stopped() {
        let outcome = |packed: u64, unpacked: u64| {
            let meter = Meter::default();
            let drain = |mut bytes: Box<dyn Read>| io::copy(&mut bytes, &mut io::sink());
            drain(meter.packed(Box::new(io::repeat(0).take(packed)))).unwrap();
            drain(meter.unpacked(Box::new(io::repeat(0).take(unpacked)))).map_err(|e| e.kind())
        };
        let large = limits::UNPACKED_BYTES + 1;
        assert_eq!(outcome(1, large - 1), Ok(large - 1));
        assert_eq!(outcome(1, large), Err(ErrorKind::FileTooLarge));
        assert_eq!(outcome(large / 1032, large), Ok(large));
    }
}
