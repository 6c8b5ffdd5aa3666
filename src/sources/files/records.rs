//! From nested records to rows, whether they were written as JSON, YAML or TOML.
//!
//! A key may first appear in any record. So a [`Survey`] looks at records until every name that the
//! program asks for has been seen, or until the file ends. Then a [`Layout`] picks the columns.

use indexmap::IndexSet;

use super::columns::{Heading, Picks};
use super::fault::{Fault, excerpt};
use super::intake::Intake;
use super::path::{self, Path, Step};
use super::settings::Settings;
use super::walk::{Branch, Node, Opened, Rows};
use crate::diagnostic::{Code, Diagnostic, Result, plural};
use crate::sources::request::{Column, positions_named, suggestion};
use crate::syntax::Name;

/// If the records in so many bytes have just the keys that a relation needs, a further key after
/// them is left out under a warning. An earlier one is an error.
const EARLY_BYTES: usize = 1 << 18;

/// Whether a document that is a list of objects or lists is a list of records, and not one record.
pub fn unwraps_lists(settings: &Settings) -> bool {
    settings.named_columns().filter_map(Path::parse).all(|path| path.starts_at_records())
}

/// What the first records of a file have.
#[derive(Default)]
pub struct Survey {
    keys: IndexSet<String>,
    /// How many of them came early.
    early_keys: usize,
    /// The length of the first record, if that is a list.
    width: Option<usize>,
}

impl Survey {
    /// Looks at a record that so many bytes of records precede, and returns whether it has seen enough.
    pub fn see<N: Copy>(
        &mut self,
        record: &Opened<N>,
        preceding: usize,
        settings: &Settings,
    ) -> bool {
        let known = self.keys.len();
        if let Opened::Members(members) = record {
            for (key, _) in members {
                if !self.keys.contains(&**key) {
                    self.keys.insert(key.to_string());
                }
            }
        }
        if preceding < EARLY_BYTES {
            self.early_keys = self.keys.len();
        }
        if preceding == 0 {
            self.width = record.width();
        }
        self.width.is_some()
            || (preceding == 0 || self.keys.len() > known) && self.has_all_names(settings)
    }

    /// Whether no further key can change which columns are picked.
    fn has_all_names(&self, settings: &Settings) -> bool {
        let has = |key: &str| self.keys.contains(key);
        let is_known = |column: &Column| match column {
            Column::Numbered { .. } => false,
            Column::Named(name) => has(&name.text)
                || Path::parse(&name.text).is_some_and(
                    |path| !matches!(&path.steps[0], Step::Key(key) if !key.spellings().any(has)),
                ),
        };
        let declared = &settings.declared;
        settings.given_columns().all(is_known)
            && (settings.columns.is_some()
                || !declared.is_empty() && declared.iter().all(|name| has(name)))
    }
}

/// How the records of one file give rows.
pub struct Layout {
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

impl Layout {
    pub fn new(
        survey: &Survey,
        file: &str,
        settings: &Settings,
        intake: &mut Intake,
    ) -> Result<Self> {
        let &Survey { ref keys, early_keys, width } = survey;
        let earlier = intake.earlier_names();
        let mut names: Vec<&str> = match width {
            Some(width) => vec![""; width],
            None => keys.iter().map(String::as_str).collect(),
        };
        let has = |names: &[&str], name: &str| !positions_named(name, names).is_empty();
        if width.is_none() && settings.columns.is_none() {
            let optional = settings.fields().iter().filter(|field| field.declared.is_optional);
            let absent = optional.map(|field| &*field.name.text).filter(|name| !has(&names, name));
            let with_absent = Vec::from_iter(names.iter().copied().chain(absent));
            if !settings.declared.is_empty()
                && settings.declared.iter().all(|it| has(&with_absent, it))
            {
                names = with_absent;
            }
        }
        let is_by_place = settings.columns.is_none()
            && (settings.declared.is_empty()
                || !settings.declared.iter().all(|name| has(&names, name)));
        let needed = settings.arity.map(|arity| arity + usize::from(settings.count.is_some()));
        if is_by_place && needed == Some(early_keys) && early_keys < keys.len() {
            let late = excerpt(names[early_keys]);
            let message =
                format!("left out the key {late}, which only later records of {file} have");
            let hint = "name the keys to load with `columns = [...]`";
            intake.warn(Diagnostic::new(Code::ReadingGuessed, message).hint(hint));
            names.truncate(early_keys);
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
            None => Step::key(key),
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
                        None => Path::of(Step::key(&name.text)),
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
        Ok(Self { shape, picks, root, named })
    }

    /// Hands over the rows of a record. `line` tells where a value of it is.
    pub fn pour<'a, N: Node<'a>>(
        &mut self,
        record: N,
        opened: Opened<'a, N>,
        line: &dyn Fn(N) -> u64,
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
        let cells = vec![None; self.picks.width];
        self.root.pour(record, opened, &mut Rows { cells, picks: &self.picks, intake, line })
    }

    /// Notes the keys that no record of the file had.
    pub fn finish(&self, file: &str, intake: &mut Intake) {
        for (name, path) in &self.named {
            let lack = self.root.dead_end(path).map(|(key, keys)| {
                let keys: Vec<&str> = keys.iter().map(String::as_str).collect();
                let place = if *name.text == *key {
                    String::new()
                } else {
                    format!(" for {}", excerpt(&name.text))
                };
                let message = format!("{file} has no key {}{place}", excerpt(key));
                let others = suggestion(key, &keys, "the keys there are");
                let optional = excerpt(&format!("{key}?"));
                Diagnostic::new(Code::ColumnUnknown, message)
                    .label(name.span, format!("not found; if it may be absent, write {optional}"))
                    .hint(others)
            });
            intake.require(&name.text, lack);
        }
    }
}
