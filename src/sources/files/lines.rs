//! Reading a format that has one record on each line.

use super::intake::Intake;
use super::text::{Window, first_line};
use crate::diagnostic::Result;

impl Window {
    /// Calls `each` with every line that is sound and not blank, trimmed, and with its number.
    pub fn for_lines(
        &mut self,
        intake: &mut Intake,
        mut each: impl FnMut(&str, u64, &mut Intake) -> Result<()>,
    ) -> Result<()> {
        while !self.rest().is_empty() || self.extend()? {
            let end = first_line(self.rest().as_bytes());
            let text = self.rest()[..end.start].trim_start_matches('\u{feff}').trim_ascii();
            match self.flaw(self.line()..self.line() + 1) {
                Some((line, fault)) => intake.reject(line, fault)?,
                None if text.is_empty() => {}
                None => each(text, self.line(), intake)?,
            }
            self.advance(end.end, 1);
        }
        Ok(())
    }
}
