//! A window of whole, decoded lines that slides over a file.

use std::collections::BTreeSet;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use encoding_rs::Encoding;

use super::encoding::{self, Evidence};
use super::fault::{Fault, excerpt, failure};
use super::input::{Input, Origin};
use crate::diagnostic::{Code, Diagnostic, Result, grouped};
use crate::limits;

/// The bytes read at a time. The first block is all that sniffing sees.
const BLOCK: u64 = 1 << 18;

/// Where the text in a window may end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cut {
    AtLineEnds,
    /// Also inside a line that is longer than a block, for a format in which lines mean nothing.
    Anywhere,
}

pub struct Window {
    pub name: String,
    source: Box<dyn Read>,
    evidence: Evidence,
    /// Bytes after the last whole line.
    pending: Vec<u8>,
    is_drained: bool,
    text: String,
    /// Where the unread text starts.
    start: usize,
    /// The number of the first unread line, from 1.
    line: u64,
    /// The lines in the window that could not be decoded.
    flawed: BTreeSet<u64>,
    /// The first line that was read as Windows-1252, and a word of it.
    legacy: Option<(u64, String)>,
    /// A longer line is an error.
    line_limit: usize,
    cut: Cut,
}

impl Window {
    pub fn new(input: Input, encoding: Option<&'static Encoding>, cut: Cut) -> Result<Self> {
        Self::with_limit(input, encoding, cut, limits::LINE_BYTES)
    }

    fn with_limit(
        input: Input,
        given: Option<&'static Encoding>,
        cut: Cut,
        limit: usize,
    ) -> Result<Self> {
        let name = input.name.clone();
        let (source, evidence) = encoding::open(input, given)?;
        let mut window = Self {
            name,
            source,
            evidence,
            pending: Vec::new(),
            is_drained: false,
            text: String::new(),
            start: 0,
            line: 1,
            flawed: BTreeSet::new(),
            legacy: None,
            line_limit: limit,
            cut,
        };
        window.extend()?;
        Ok(window)
    }

    /// The unread lines in the window.
    pub fn rest(&self) -> &str {
        &self.text[self.start..]
    }

    pub fn line(&self) -> u64 {
        self.line
    }

    /// Whether the file ends where the window does.
    pub fn is_last(&self) -> bool {
        self.is_drained
    }

    pub fn advance(&mut self, bytes: usize, lines: u64) {
        self.start += bytes;
        self.line += lines;
    }

    /// From now on, the window ends only where a line does.
    pub fn keep_lines_whole(&mut self) -> Result<()> {
        self.cut = Cut::AtLineEnds;
        if !self.rest().ends_with(['\n', '\r']) {
            self.extend()?;
        }
        Ok(())
    }

    /// Brings more lines into the window, and returns whether there were any.
    pub fn extend(&mut self) -> Result<bool> {
        self.text.drain(..std::mem::take(&mut self.start));
        self.flawed = self.flawed.split_off(&self.line);
        let mut whole = 0;
        while whole == 0 && !self.is_drained {
            let known = self.pending.len().saturating_sub(1);
            let read = self.source.by_ref().take(BLOCK).read_to_end(&mut self.pending);
            self.is_drained = (read.map_err(|error| failure(&self.name, &error))? as u64) < BLOCK;
            let fresh = &self.pending[known..];
            if known + memchr::memchr2(b'\n', b'\r', fresh).unwrap_or(fresh.len()) > self.line_limit
            {
                return Err(self.too_long(self.line + line_count(self.text.as_bytes())));
            }
            // A final CR may be the first half of a CRLF.
            let settled = fresh.strip_suffix(b"\r").unwrap_or(fresh);
            whole = match memchr::memrchr2(b'\n', b'\r', settled) {
                _ if self.is_drained => self.pending.len(),
                Some(end) => known + end + 1,
                // The last character may lack some of its bytes, which are at most four.
                None if self.cut == Cut::Anywhere => {
                    let end = self.pending.len() - 1;
                    let is_start = |&at: &usize| self.pending[at] & 0xc0 != 0x80;
                    (end - 3..=end).rev().find(is_start).unwrap_or(end)
                }
                None => 0,
            };
        }
        self.decode(whole);
        self.pending.drain(..whole);
        Ok(whole > 0)
    }

    fn decode(&mut self, length: usize) {
        let mut bytes = &self.pending[..length];
        if let Some(text) = self.evidence.accept(bytes) {
            return self.text.push_str(text);
        }
        let mut number = self.line + line_count(self.text.as_bytes());
        while !bytes.is_empty() {
            let (line, start) = (first_line(bytes).end, self.text.len());
            if !self.evidence.decode(&bytes[..line], &mut self.text) {
                self.flawed.insert(number);
            } else if self.evidence == Evidence::Legacy && self.legacy.is_none() {
                let mut words =
                    self.text[start..].split(|c: char| c.is_ascii() && !c.is_alphanumeric());
                let word = words.find(|word| !word.is_ascii()).unwrap_or_default();
                self.legacy = Some((number, excerpt(word)));
            }
            (bytes, number) = (&bytes[line..], number + 1);
        }
    }

    /// The fault of these lines, if one could not be decoded.
    #[inline]
    pub fn flaw(&self, lines: Range<u64>) -> Option<(u64, Fault)> {
        if self.flawed.is_empty() {
            return None;
        }
        let line = *self.flawed.range(lines).next()?;
        Some((
            line,
            Fault::new(self.evidence.flaw(), "save the file as UTF-8, or give its `encoding`"),
        ))
    }

    pub fn too_long(&self, line: u64) -> Diagnostic {
        let (name, limit) = (&self.name, grouped(self.line_limit));
        let message = format!("{name}, line {line}: the row is longer than {limit} bytes");
        Diagnostic::new(Code::LimitExceeded, message)
            .hint("check the file's format, and that each quote is closed")
    }

    /// The warning due if the encoding was a guess.
    pub fn guess(&self) -> Option<Diagnostic> {
        let (line, word) = self.legacy.as_ref()?;
        let name = &self.name;
        let message = format!("{name} is not UTF-8; read as Windows-1252, line {line} has {word}");
        let hint =
            "if that is right, add `encoding = \"windows-1252\"`; if not, give the right one";
        Some(Diagnostic::new(Code::ReadingGuessed, message).hint(hint))
    }

    pub fn pass_lines(&mut self, count: u64) -> Result<()> {
        let end = self.line.saturating_add(count);
        while self.line < end && (!self.rest().is_empty() || self.extend()?) {
            let line_end = first_line(self.rest().as_bytes());
            self.advance(line_end.end, u64::from(!line_end.is_empty()));
        }
        // What follows is sniffed, so it should not be the mere tail of a block.
        if count > 0 && (self.rest().len() as u64) < BLOCK / 2 {
            self.extend()?;
        }
        if self.rest().starts_with("```") {
            let message = format!("{} starts with a Markdown code fence", self.name);
            let fenced = Diagnostic::new(Code::RowInvalid, message);
            return Err(fenced.hint("delete the lines of backquotes around the data"));
        }
        Ok(())
    }
}

/// Where the first line's LF, CRLF or CR lies. It is empty at the end of the text.
pub fn first_line(bytes: &[u8]) -> Range<usize> {
    let start = memchr::memchr2(b'\n', b'\r', bytes).unwrap_or(bytes.len());
    start..start + break_length(&bytes[start..])
}

/// The length of the line break that a text starts with, or zero.
#[inline]
pub fn break_length(bytes: &[u8]) -> usize {
    match bytes {
        [b'\r', b'\n', ..] => 2,
        [b'\n' | b'\r', ..] => 1,
        _ => 0,
    }
}

/// The line breaks in a text.
pub fn line_count(bytes: &[u8]) -> u64 {
    line_breaks(bytes).count() as u64
}

/// Where each line but the first starts.
pub fn line_starts(text: &str) -> Vec<usize> {
    line_breaks(text.as_bytes()).map(|last| last + 1).collect()
}

/// The last byte of each line break.
fn line_breaks(bytes: &[u8]) -> impl Iterator<Item = usize> {
    memchr::memchr2_iter(b'\n', b'\r', bytes).filter(|&at| !bytes[at..].starts_with(b"\r\n"))
}

/// The start of a file as text, unless it cannot be read, or only once.
pub fn read_start(path: &Path) -> Option<String> {
    let origin =
        path.is_file().then(|| Origin::File { path: path.into(), written: path.into() })?;
    Some(encoding::preview(&Input::open(&origin).ok()?, None, 0))
}

/// A whole program or report, with LF for each line end.
pub fn read_text(path: &Path, warnings: &mut Vec<Diagnostic>) -> Result<String> {
    let input = Input::open(&Origin::File { path: path.into(), written: path.into() })?;
    // The text is held whole anyway, and a report is one line.
    let mut window = Window::with_limit(input, None, Cut::AtLineEnds, usize::MAX)?;
    while window.extend()? {}
    let flaw = window.flaw(0..u64::MAX).map(|(line, fault)| (line, fault.cause));
    if let Some((line, cause)) = flaw {
        let message = format!("{}, line {line}: {cause}", window.name);
        return Err(Diagnostic::new(Code::FileUnreadable, message).hint("save the file as UTF-8"));
    }
    warnings.extend(window.guess().map(|guess| guess.hint("save the file as UTF-8")));
    let text = window.text;
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}
