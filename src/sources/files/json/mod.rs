//! JSON Lines and JSON documents. Records wait in a backlog until the columns can be picked.

mod backlog;
mod cut;
mod part;
mod scan;
mod value;

#[cfg(feature = "rdf")]
pub use scan::Brackets;
pub use value::Value;

use self::backlog::Backlog;
use self::part::{Part, Record};
use super::fault::failure;
use super::intake::Intake;
use super::records::{Layout, Survey, unwraps_lists};
use super::settings::Settings;
use super::text::{Window, first_line};
use super::walk::{Node, Opened};
use crate::diagnostic::Result;

/// Whether a text, which may be cut short, starts like JSON and like no table.
pub fn starts(text: &str) -> bool {
    let end = scan::Brackets::default().close(text);
    let (first, rest) = text.split_at(end.unwrap_or(text.len()));
    let after = rest[..first_line(rest.as_bytes()).start].trim_ascii_end();
    // After a tab, a second object is the next cell.
    let is_alone = matches!(after.trim_ascii_start(), "" | ",")
        || after.trim_start_matches(' ').starts_with('{');
    Value(first).is_nested()
        && is_alone
        && match Value(&scan::standard(first)).record() {
            // `[1]` is as likely to be a cell.
            Ok(Opened::Items(items)) => {
                items.len() > 1 || items.iter().any(|item| item.is_nested())
            }
            Ok(_) => true,
            Err(error) => {
                let inside = first[1..].trim_ascii_start();
                let has_key = inside.starts_with('"') && inside.contains("\":");
                error.is_eof() && !inside.is_empty() || first.starts_with('{') && has_key
            }
        }
}

pub fn read(window: &mut Window, settings: &Settings, intake: &mut Intake) -> Result<()> {
    let mut reader = Reader {
        name: window.name.clone(),
        settings,
        survey: Survey::default(),
        backlog: Backlog::default(),
        layout: None,
    };
    let each = |text: &str, line, intake: &mut Intake| reader.record(text, line, intake);
    if cut::are_lines(window.rest()) {
        window.keep_lines_whole()?;
        window.for_lines(intake, each)?;
    } else {
        cut::for_documents(window, intake, unwraps_lists(settings), each)?;
    }
    reader.finish(intake)
}

struct Reader<'a> {
    name: String,
    settings: &'a Settings<'a>,
    survey: Survey,
    backlog: Backlog,
    layout: Option<Layout>,
}

impl Reader<'_> {
    fn record(&mut self, text: &str, line: u64, intake: &mut Intake) -> Result<()> {
        let text = &*scan::standard(text);
        let record = Record::new(text);
        let (whole, opened) = match record.open() {
            Ok(opened) => opened,
            Err(error) => {
                let line = line + error.line().saturating_sub(1) as u64;
                return intake.reject(line, Value(text).malformed(&error));
            }
        };
        if self.layout.is_none() && self.survey.see(&opened, self.backlog.bytes(), self.settings) {
            self.decide(intake)?;
        }
        match &mut self.layout {
            Some(layout) => {
                layout.pour(whole, opened, &|part: Part| line + part.lines_above(), intake)
            }
            None => {
                self.backlog.push(text, line).map_err(|error| failure(&self.name, &error))?;
                if line.is_multiple_of(1024) { intake.stay_responsive() } else { Ok(()) }
            }
        }
    }

    /// Picks the columns, and reads the backlog.
    fn decide(&mut self, intake: &mut Intake) -> Result<()> {
        self.layout = Some(Layout::new(&self.survey, &self.name, self.settings, intake)?);
        let backlog = std::mem::take(&mut self.backlog).replay();
        let mut backlog = backlog.map_err(|error| failure(&self.name, &error))?;
        let mut text = String::new();
        while let Some(line) =
            backlog.next(&mut text).map_err(|error| failure(&self.name, &error))?
        {
            self.record(&text, line, intake)?;
        }
        Ok(())
    }

    fn finish(mut self, intake: &mut Intake) -> Result<()> {
        if self.backlog.bytes() > 0 {
            self.decide(intake)?;
        }
        if let Some(layout) = &self.layout {
            layout.finish(&self.name, intake);
        }
        Ok(())
    }
}
