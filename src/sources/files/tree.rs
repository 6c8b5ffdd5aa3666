//! The documents of a YAML or TOML file, held whole, and how they become records.

use std::borrow::Cow;

use super::fault::{Fault, excerpt};
use super::intake::Intake;
use super::records::{Layout, Survey, unwraps_lists};
use super::settings::Settings;
use super::text::Window;
use super::walk::{Node, Opened};
use crate::diagnostic::{Code, Diagnostic, Result, grouped};
use crate::limits;

/// A value holds only values that were added before it, and several may hold the same one.
#[derive(Default)]
pub struct Tree<'a> {
    /// Each value, with its line.
    values: Vec<(Content<'a>, u64)>,
    pub documents: Vec<Id>,
}

#[derive(Clone, Copy)]
pub struct Id(usize);

pub type Content<'a> = Opened<'a, Id>;

#[derive(Clone, Copy)]
struct Place<'a> {
    tree: &'a Tree<'a>,
    id: Id,
}

/// Brings the rest of a file into its window.
pub fn whole_text<'w>(window: &'w mut Window, intake: &mut Intake) -> Result<&'w str> {
    while window.extend()? {
        intake.stay_responsive()?;
        if window.rest().len() > limits::DOCUMENT_BYTES {
            let limit = grouped(limits::DOCUMENT_BYTES);
            let message = format!("{} is longer than {limit} bytes", window.name);
            return Err(
                Diagnostic::new(Code::LimitExceeded, message).hint("write it as JSON Lines")
            );
        }
    }
    match window.flaw(window.line()..u64::MAX) {
        Some((line, fault)) => Err(intake.error(line, fault)),
        None => Ok(window.rest()),
    }
}

impl<'a> Tree<'a> {
    pub fn add(&mut self, content: Content<'a>, line: u64) -> Id {
        self.values.push((content, line));
        Id(self.values.len() - 1)
    }

    pub fn content(&self, id: Id) -> &Content<'a> {
        &self.values[id.0].0
    }

    /// Hands over the rows of all documents.
    pub fn pour(&self, file: &str, settings: &Settings, intake: &mut Intake) -> Result<()> {
        let line = |place: Place| self.values[place.id.0].1;
        let mut records = Vec::new();
        for record in self.records(unwraps_lists(settings)) {
            if record.is_nested() {
                records.push(record);
            } else if let Opened::Single(text) = self.content(record.id) {
                let cause =
                    format!("{} is not a record, which has keys or is a list", excerpt(text));
                intake.reject(line(record), Fault::new(cause, "check the file's `format`"))?;
            }
        }
        if records.is_empty() {
            return Ok(());
        }
        let mut survey = Survey::default();
        for (position, record) in records.iter().enumerate() {
            // All of the file is at hand, so no key comes late.
            if survey.see(self.content(record.id), position.min(1), settings) {
                break;
            }
        }
        let mut layout = Layout::new(&survey, file, settings, intake)?;
        for record in records {
            layout.pour(record, record.opened(), &line, intake)?;
        }
        layout.finish(file, intake);
        Ok(())
    }

    fn records(&self, unwraps: bool) -> impl Iterator<Item = Place<'_>> {
        let place = |&id: &Id| Place { tree: self, id };
        let records =
            self.documents.iter().flat_map(move |document| match self.content(*document) {
                Opened::Items(items)
                    if unwraps && items.first().is_none_or(|it| place(it).is_nested()) =>
                {
                    items
                }
                _ => std::slice::from_ref(document),
            });
        records.map(place)
    }
}

impl<'a> Place<'a> {
    fn opened(self) -> Opened<'a, Self> {
        let place = |&id: &Id| Self { id, ..self };
        match self.tree.content(self.id) {
            Opened::Missing => Opened::Missing,
            Opened::Single(text) => Opened::Single(Cow::Borrowed(text)),
            Opened::Items(items) => Opened::Items(items.iter().map(place).collect()),
            Opened::Members(members) => Opened::Members(
                members.iter().map(|(key, id)| (Cow::Borrowed(&**key), place(id))).collect(),
            ),
        }
    }
}

impl<'a> Node<'a> for Place<'a> {
    fn open(self) -> Result<Opened<'a, Self>, Fault> {
        Ok(self.opened())
    }

    fn is_nested(self) -> bool {
        matches!(self.tree.content(self.id), Opened::Items(_) | Opened::Members(_))
    }

    fn shown(self) -> String {
        match self.tree.content(self.id) {
            Opened::Missing => "a null".to_owned(),
            Opened::Single(text) => excerpt(text),
            Opened::Items(_) => "a list".to_owned(),
            Opened::Members(members) => match members.first() {
                Some((key, _)) => format!("the object with the key {}", excerpt(key)),
                None => "an empty object".to_owned(),
            },
        }
    }
}
