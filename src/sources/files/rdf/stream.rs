//! A window as a stream of UTF-8, for the parsers that pull their input.

use std::cell::Cell;
use std::io::{self, BufRead, Read};

use crate::diagnostic::{Code, Diagnostic};
use crate::sources::files::text::{Window, line_count};

pub struct Stream<'a> {
    window: &'a mut Window,
    /// The bytes of the window that have been read.
    taken: usize,
    /// The reason for an error, which a parser would pass on only as text.
    failure: &'a Cell<Option<Diagnostic>>,
}

impl<'a> Stream<'a> {
    pub fn new(window: &'a mut Window, failure: &'a Cell<Option<Diagnostic>>) -> Self {
        Self { window, taken: 0, failure }
    }

    /// What is ready to be read.
    pub fn buffer(&self) -> &[u8] {
        &self.window.rest().as_bytes()[self.taken..]
    }

    pub fn fail(&self, error: Diagnostic) -> io::Error {
        let reason = error.to_string();
        self.failure.set(Some(error));
        io::Error::other(reason)
    }

    pub fn too_long(&self) -> io::Error {
        self.fail(self.window.too_long(self.window.line()))
    }
}

impl Read for Stream<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(out)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Stream<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.buffer().is_empty() {
            let lines = line_count(self.window.rest().as_bytes());
            self.window.advance(std::mem::take(&mut self.taken), lines);
            self.window.extend().map_err(|error| self.fail(error))?;
        }
        if let Some((line, fault)) = self.window.flaw(self.window.line()..u64::MAX) {
            let message = format!("{}, line {line}: {}", self.window.name, fault.cause);
            return Err(self.fail(Diagnostic::new(Code::RowInvalid, message).hint(fault.hint)));
        }
        Ok(self.buffer())
    }

    fn consume(&mut self, count: usize) {
        self.taken += count;
    }
}
