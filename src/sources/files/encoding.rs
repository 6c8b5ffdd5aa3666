//! From bytes to text, without a guess that goes unreported.
//!
//! An encoding that a byte-order mark or an option states is transcoded. Any other file is UTF-8
//! unless its first line beyond ASCII is not, in which case it is taken for Windows-1252. A later
//! line that contradicts the choice is flawed.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::foreign::refusal;
use super::input::Input;
use crate::diagnostic::Result;

/// The bytes from which an encoding is told.
const SAMPLE: usize = 512;

/// What is known about the bytes that are still to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence {
    /// They were transcoded from this encoding to UTF-8.
    Stated(&'static Encoding),
    AsciiSoFar,
    Utf8,
    Legacy,
}

impl Evidence {
    /// Takes whole lines as they are, if they need no closer look.
    pub fn accept<'a>(&mut self, bytes: &'a [u8]) -> Option<&'a str> {
        let text = str::from_utf8(bytes).ok()?;
        match self {
            Evidence::Legacy if !text.is_ascii() => return None,
            Evidence::AsciiSoFar if !text.is_ascii() => *self = Evidence::Utf8,
            _ => {}
        }
        Some(text)
    }

    /// Appends one line, and returns whether it is sound.
    pub fn decode(&mut self, line: &[u8], out: &mut String) -> bool {
        if let Some(text) = self.accept(line) {
            out.push_str(text);
            return true;
        }
        let has_utf8 = line.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
        let is_legacy = matches!(self, Evidence::AsciiSoFar | Evidence::Legacy) && !has_utf8;
        if is_legacy {
            *self = Evidence::Legacy;
            out.push_str(&WINDOWS_1252.decode_without_bom_handling(line).0);
        } else {
            out.push_str(&String::from_utf8_lossy(line));
        }
        is_legacy
    }

    /// What is wrong with a flawed line.
    pub fn flaw(self) -> String {
        match self {
            Evidence::Stated(encoding) => format!("it is not valid {}", encoding.name()),
            _ => "the file mixes UTF-8 with another encoding".to_owned(),
        }
    }
}

/// The bytes of an input, in UTF-8 if their encoding is stated.
pub fn open(input: Input, given: Option<&'static Encoding>) -> Result<(Box<dyn Read>, Evidence)> {
    let Input { name, head: start, bytes, .. } = input;
    let head = &start[..start.len().min(SAMPLE)];
    let refuse = |what: &str, hint: &str| Err(refusal(&name, what, hint));
    if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
        return refuse("in UTF-32", "save it as UTF-8");
    }
    let marked = Encoding::for_bom(head);
    let Some(encoding) = stated(head, given) else {
        let is_utf8 = str::from_utf8(head).map_or_else(|e| e.error_len().is_none(), |_| true);
        let zeros = head.iter().filter(|&&byte| byte == 0).count();
        if zeros > 0 && (!is_utf8 || 3 * zeros > head.len()) {
            return refuse("not text in a known encoding", "if it is text, save it as UTF-8");
        }
        return Ok((bytes, Evidence::AsciiSoFar));
    };
    if encoding == UTF_8 && marked.is_none() {
        return Ok((bytes, Evidence::Stated(encoding)));
    }
    let transcoder = Transcoder {
        source: BufReader::new(bytes),
        decoder: Some(encoding.new_decoder()),
        ready: io::Cursor::default(),
    };
    Ok((Box::new(transcoder), Evidence::Stated(encoding)))
}

/// The start of an input as text, without its first lines. It may end in the middle of a line.
pub fn preview(input: &Input, given: Option<&'static Encoding>, skipped: u64) -> String {
    let encoding = stated(&input.head[..input.head.len().min(SAMPLE)], given);
    let text =
        encoding.unwrap_or(UTF_8).decode(&input.head).0.replace("\r\n", "\n").replace('\r', "\n");
    text.split_inclusive('\n').skip(skipped.try_into().unwrap_or(usize::MAX)).collect()
}

fn stated(head: &[u8], given: Option<&'static Encoding>) -> Option<&'static Encoding> {
    let marked = Encoding::for_bom(head).map(|(encoding, _)| encoding);
    marked.or(given).or_else(|| unmarked_utf16(head)).or_else(|| declared_in_xml(head))
}

fn declared_in_xml(head: &[u8]) -> Option<&'static Encoding> {
    let text = String::from_utf8_lossy(head.strip_prefix(b"<?xml ")?);
    let (_, value) = text.split_once("?>")?.0.split_once("encoding")?;
    let encoding = Encoding::for_label_no_replacement(value.split(['"', '\'']).nth(1)?.as_bytes());
    // The declaration could be read as ASCII, so one that says UTF-16 is wrong.
    encoding.filter(|encoding| encoding.is_ascii_compatible())
}

/// UTF-16 of mostly Latin text has zeros in every other byte, and next to none between them.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let zeros = |first| head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let stands_out = |many: usize, few: usize| 4 * many > head.len() && many > 8 * few;
    match (zeros(0), zeros(1)) {
        (even, odd) if stands_out(odd, even) => Some(UTF_16LE),
        (even, odd) if stands_out(even, odd) => Some(UTF_16BE),
        _ => None,
    }
}

/// Yields UTF-8, and a byte that is never UTF-8 for whatever is malformed.
struct Transcoder {
    source: BufReader<Box<dyn Read>>,
    /// `None` after the end.
    decoder: Option<Decoder>,
    ready: io::Cursor<Vec<u8>>,
}

impl Read for Transcoder {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.ready.fill_buf()?.is_empty() {
            let Some(decoder) = &mut self.decoder else { break };
            let source = self.source.fill_buf()?;
            let is_last = source.is_empty();
            let ready = self.ready.get_mut();
            ready.resize(1 << 15, 0);
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(source, ready, is_last);
            ready.truncate(written);
            match result {
                DecoderResult::Malformed(..) => ready.push(0xff),
                DecoderResult::InputEmpty if is_last => self.decoder = None,
                _ => {}
            }
            self.source.consume(read);
            self.ready.set_position(0);
        }
        self.ready.read(out)
    }
}
