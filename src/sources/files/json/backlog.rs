//! Records that wait to be read. Standard input cannot be read twice, so they are kept: in memory
//! while they are few, and then in a temporary file.

use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use tempfile::SpooledTempFile;

const IN_MEMORY: usize = 64 << 20;

pub struct Backlog {
    /// The line, the length and the text of each record.
    file: BufWriter<SpooledTempFile>,
    records: u64,
    bytes: usize,
}

pub struct Replay {
    file: BufReader<SpooledTempFile>,
    left: u64,
}

impl Default for Backlog {
    fn default() -> Self {
        Self { file: BufWriter::new(SpooledTempFile::new(IN_MEMORY)), records: 0, bytes: 0 }
    }
}

impl Backlog {
    /// The length of all texts, each with a line break.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn push(&mut self, text: &str, line: u64) -> io::Result<()> {
        (self.records, self.bytes) = (self.records + 1, self.bytes + text.len() + 1);
        self.file.write_all([line, text.len() as u64].map(u64::to_le_bytes).as_flattened())?;
        self.file.write_all(text.as_bytes())
    }

    pub fn replay(self) -> io::Result<Replay> {
        let mut file = self.file.into_inner().map_err(io::IntoInnerError::into_error)?;
        file.rewind()?;
        Ok(Replay { file: BufReader::new(file), left: self.records })
    }
}

impl Replay {
    /// Puts the next record into `text`, and returns its line.
    pub fn next(&mut self, text: &mut String) -> io::Result<Option<u64>> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        self.left = left;
        let mut numbers = [[0; 8]; 2];
        self.file.read_exact(numbers.as_flattened_mut())?;
        let [line, length] = numbers.map(u64::from_le_bytes);
        text.clear();
        self.file.by_ref().take(length).read_to_string(text)?;
        Ok(Some(line))
    }
}
