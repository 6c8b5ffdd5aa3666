//! JSON Lines and JSON documents.
//!
//! A key may first appear in any record. So records wait in a backlog until every name that the
//! program asks for has been seen, or until the file ends and all of its keys are known.

mod backlog;
mod records;
mod scan;
mod value;

#[cfg(feature = "rdf")]
pub use scan::Brackets;
pub use value::Value;

use indexmap::IndexSet;

use self::backlog::Backlog;
use super::columns::{Heading, Picks};
use super::fault::{Fault, excerpt, failure};
use super::intake::Intake;
use super::path::{self, Path, Step};
use super::settings::Settings;
use super::text::{Window, first_line, line_count};
use super::walk::{Branch, Opened, Rows};
use crate::diagnostic::{Code, Diagnostic, Result, plural};
use crate::sources::request::{Column, positions_named, suggestion};
use crate::syntax::Name;

/// If the records in so many bytes have just the keys that a relation needs, a further key after
/// them is left out under a warning. An earlier one is an error.
const EARLY_BYTES: usize = 1 << 18;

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
        keys: IndexSet::new(),
        early_keys: 0,
        backlog: Backlog::default(),
        layout: None,
    };
    let each = |text: &str, line, intake: &mut Intake| reader.record(text, line, intake);
    if records::are_lines(window.rest()) {
        window.keep_lines_whole()?;
        window.for_lines(intake, each)?;
    } else {
        // A path such as `[].id` is about the array itself.
        let mut paths = settings.named_columns().filter_map(Path::parse);
        let unwraps = !paths.any(|path| !matches!(path.steps[..], [Step::Key(_), ..]));
        records::for_documents(window, intake, unwraps, each)?;
    }
    reader.finish(intake)
}

struct Reader<'a> {
    name: String,
    settings: &'a Settings<'a>,
    /// The keys of the records in the backlog, and how many of them came early.
    keys: IndexSet<String>,
    early_keys: usize,
    backlog: Backlog,
    layout: Option<Layout>,
}

struct Layout {
    shape: Shape,
    picks: Picks,
    root: Branch,
    /// The columns that the options name, each with its path.
    named: Vec<(Name, Path)>,
}

/// What every record of a file is.
#[derive(Clone, Copy)]
enum Shape {
    Object,
    /// An array of so many columns.
    Array(usize),
    /// Whatever the paths can follow.
    Any,
}

impl Reader<'_> {
    fn record(&mut self, text: &str, line: u64, intake: &mut Intake) -> Result<()> {
        let text = &*scan::standard(text);
        let opened = match Value(text).record() {
            Ok(opened) => opened,
            Err(error) => {
                let line = line + error.line().saturating_sub(1) as u64;
                return intake.reject(line, Value(text).malformed(&error));
            }
        };
        if self.layout.is_none() {
            let (width, known) = (opened.width(), self.keys.len());
            if let Opened::Members(members) = &opened {
                for (key, _) in members {
                    if !self.keys.contains(&**key) {
                        self.keys.insert(key.to_string());
                    }
                }
            }
            if self.backlog.bytes() < EARLY_BYTES {
                self.early_keys = self.keys.len();
            }
            let is_first = self.backlog.bytes() == 0;
            if width.is_some() && is_first {
                self.decide(width, intake)?;
            } else if (is_first || self.keys.len() > known) && self.has_all_names() {
                self.decide(None, intake)?;
            }
        }
        match &mut self.layout {
            Some(layout) => layout.pour(text, opened, line, intake),
            None => {
                self.backlog.push(text, line).map_err(|error| failure(&self.name, &error))?;
                if line.is_multiple_of(1024) { intake.stay_responsive() } else { Ok(()) }
            }
        }
    }

    /// Whether no further key can change which columns are picked.
    fn has_all_names(&self) -> bool {
        let has = |key: &str| self.keys.contains(key);
        let is_known = |column: &Column| match column {
            Column::Numbered { .. } => false,
            Column::Named(name) => {
                has(&name.text)
                    || Path::parse(&name.text)
                        .is_some_and(|path| !matches!(&path.steps[0], Step::Key(key) if !has(key)))
            }
        };
        let declared = &self.settings.declared;
        self.settings.given_columns().all(is_known)
            && (self.settings.columns.is_some()
                || !declared.is_empty() && declared.iter().all(|name| has(name)))
    }

    /// Picks the columns, of arrays if they have a `width`, and reads the backlog.
    fn decide(&mut self, width: Option<usize>, intake: &mut Intake) -> Result<()> {
        let (settings, file) = (self.settings, &*self.name);
        let earlier = intake.earlier_names();
        let mut names: Vec<&str> = match width {
            Some(width) => vec![""; width],
            None => self.keys.iter().map(String::as_str).collect(),
        };
        let has = |names: &[&str], name: &str| !positions_named(name, names).is_empty();
        let is_by_place = settings.columns.is_none()
            && (settings.declared.is_empty()
                || !settings.declared.iter().all(|name| has(&names, name)));
        let needed = settings.arity.map(|arity| arity + usize::from(settings.count.is_some()));
        if is_by_place && needed == Some(self.early_keys) && self.early_keys < self.keys.len() {
            let late = excerpt(names[self.early_keys]);
            let message =
                format!("left out the key {late}, which only later records of {file} have");
            let hint = "name the keys to load with `columns = [...]`";
            intake.warn(Diagnostic::new(Code::ReadingGuessed, message).hint(hint));
            names.truncate(self.early_keys);
        }
        // A writer that omits nulls leaves a key out of a whole part if it has no value there.
        let earlier: Vec<&str> = earlier.iter().map(String::as_str).collect();
        if width.is_none() && is_by_place && names.iter().all(|name| has(&earlier, name)) {
            let lacking: Vec<&str> =
                earlier.iter().copied().filter(|name| !has(&names, name)).collect();
            names.extend(lacking.into_iter().filter(|name| !intake.is_partition(name)));
        }

        let step = |(at, key): (usize, &&str)| match width {
            Some(_) => Step::Index(at),
            None => Step::Key((*key).to_owned()),
        };
        let mut paths: Vec<Path> = names.iter().enumerate().map(step).map(Path::of).collect();
        let (own, nested) = (names.len(), path::picked(settings, &names)?);
        let shape = match width {
            _ if nested.iter().any(|(_, path)| !matches!(path.steps[0], Step::Key(_))) => {
                Shape::Any
            }
            Some(width) => Shape::Array(width),
            None => Shape::Object,
        };
        let mut named = Vec::new();
        for column in settings.given_columns() {
            let Column::Named(name) = column else { continue };
            let path = match positions_named(&name.text, &names).first() {
                Some(&position) => paths[position].clone(),
                None => {
                    let nested = nested.iter().find(|(other, _)| other.text == name.text);
                    let path = match nested {
                        Some((_, path)) => path.clone(),
                        None if width.is_some() => continue,
                        None => Path::of(Step::Key(name.text.to_string())),
                    };
                    names.push(&name.text);
                    paths.push(path.clone());
                    path
                }
            };
            named.push((name.clone(), path));
        }
        let spare: Vec<usize> = (own..names.len()).collect();
        let picks = intake.pick(Heading { file, names: &names, spare: &spare })?;
        let mut root = Branch::default();
        picks.all().for_each(|column| root.add(&paths[column], column));
        self.layout = Some(Layout { shape, picks, root, named });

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
            self.decide(None, intake)?;
        }
        let Some(Layout { root, named, .. }) = &self.layout else { return Ok(()) };
        for (name, path) in named {
            let lack = root.dead_end(path).map(|(key, keys)| {
                let keys: Vec<&str> = keys.iter().map(String::as_str).collect();
                let place = if *name.text == *key {
                    String::new()
                } else {
                    format!(" for {}", excerpt(&name.text))
                };
                let message = format!("{} has no key {}{place}", self.name, excerpt(key));
                Diagnostic::new(Code::ColumnUnknown, message)
                    .label(name.span, "not found")
                    .hint(suggestion(key, &keys, "the keys there are"))
            });
            intake.require(&name.text, lack);
        }
        Ok(())
    }
}

impl Layout {
    fn pour<'a>(
        &mut self,
        text: &'a str,
        opened: Opened<'a, Value<'a>>,
        mut line: u64,
        intake: &mut Intake,
    ) -> Result<()> {
        let unlike =
            |what: String| Err(Fault::new(what, "give every record the shape of the first"));
        let opened = match (self.shape, opened.width()) {
            (Shape::Array(width), Some(items)) if items != width => {
                unlike(format!("this array has {}, not {width}", plural(items, "item")))
            }
            (Shape::Array(_), None) | (Shape::Object, Some(_)) => {
                unlike("the file mixes objects and arrays".to_owned())
            }
            _ => Ok(opened),
        };
        let mut counted = 0;
        let mut line_of = |value: Value| {
            let start = (value.0.as_ptr().addr() - text.as_ptr().addr()).max(counted);
            line += line_count(&text.as_bytes()[std::mem::replace(&mut counted, start)..start]);
            line
        };
        let (cells, picks) = (vec![None; self.picks.width], &self.picks);
        self.root.pour(Value(text), opened, &mut Rows { cells, picks, intake, line: &mut line_of })
    }
}
