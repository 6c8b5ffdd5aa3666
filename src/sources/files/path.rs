//! Paths into nested values, as in `nodes[].deps[].to` and `..parts[].licence?`.

use super::fault::excerpt;
use super::settings::Settings;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::limits;
use crate::sources::request::{Column, positions_named};
use crate::syntax::Name;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    Key(Key),
    /// The item of a list at this place, from 0.
    Index(usize),
    /// Each item of a list, each member of an object, or a single value itself.
    Each,
    /// The value itself and each one inside it, at any depth, from which the next step leads on.
    Descend,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Key {
    /// As it is written, with any `?`.
    text: String,
    /// Whether it ends in a `?` that says that a value without it just gives no row.
    pub is_optional: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path {
    pub steps: Vec<Step>,
    /// Whether it ends in `{}`, and so gives the key that its last step took and not the value.
    pub gives_key: bool,
}

impl Step {
    pub fn key(text: &str) -> Self {
        Step::Key(Key { text: text.to_owned(), is_optional: false })
    }

    pub fn repeats(&self) -> bool {
        matches!(self, Step::Each | Step::Descend)
    }

    pub fn is_optional(&self) -> bool {
        matches!(self, Step::Key(key) if key.is_optional)
    }
}

impl Key {
    pub fn name(&self) -> &str {
        &self.text[..self.text.len() - usize::from(self.is_optional)]
    }

    /// The keys that it stands for, of which the first that a value has counts. A key of the data
    /// may end in `?` too.
    pub fn spellings(&self) -> impl Iterator<Item = &str> {
        [&*self.text].into_iter().chain(self.is_optional.then(|| self.name()))
    }
}

impl Path {
    pub fn of(step: Step) -> Self {
        Self { steps: vec![step], gives_key: false }
    }

    /// The path that a column's name spells, unless it is a plain name or is malformed.
    pub fn parse(text: &str) -> Option<Self> {
        let (mut steps, mut rest) = (Vec::new(), text);
        while !rest.is_empty() {
            let (step, after) = match rest.as_bytes() {
                [b'[', b']', ..] | [b'{', b'}', ..] => (Step::Each, &rest[2..]),
                [b'[', quote @ (b'\'' | b'"'), ..] => {
                    let (key, after) = rest[2..].split_once(&format!("{}]", char::from(*quote)))?;
                    match after.strip_prefix('?') {
                        Some(after) => {
                            (Step::Key(Key { text: format!("{key}?"), is_optional: true }), after)
                        }
                        None => (Step::key(key), after),
                    }
                }
                [b'[', ..] => {
                    let (index, after) = rest[1..].split_once(']')?;
                    (Step::Index(index.parse().ok()?), after)
                }
                [b'.', b'.', b'.', ..] => return None,
                [b'.', b'.', ..] => (Step::Descend, &rest[1..]),
                [b'.', b'[' | b'{', ..] => {
                    rest = &rest[1..];
                    continue;
                }
                _ => {
                    let key = rest.strip_prefix('.').or(steps.is_empty().then_some(rest))?;
                    let (key, after) = key.split_at(key.find(['.', '[', '{']).unwrap_or(key.len()));
                    let text = Some(key).filter(|key| !key.is_empty())?.to_owned();
                    (Step::Key(Key { text, is_optional: key.ends_with('?') }), after)
                }
            };
            steps.push(step);
            rest = after;
        }
        let is_path = text.contains(['.', '[', '{']) || text.ends_with('?');
        is_path.then(|| Self { steps, gives_key: text.ends_with("{}") })
    }

    /// Whether it can start at each item of a document that is a list, as `[].id` cannot.
    pub fn starts_at_records(&self) -> bool {
        matches!(self.steps[..], [Step::Key(_), ..] | [Step::Descend, Step::Key(_), ..])
    }

    /// The steps up to the last one that repeats.
    fn spine(&self) -> &[Step] {
        &self.steps[..self.steps.iter().rposition(Step::repeats).map_or(0, |at| at + 1)]
    }
}

/// The columns that the options pick by a path. A name among `keys` is no path, whatever it holds.
pub fn picked<'a>(settings: &'a Settings, keys: &[&str]) -> Result<Vec<(&'a Name, Path)>> {
    let mut paths: Vec<(&Name, Path)> = Vec::new();
    for column in settings.given_columns() {
        let Column::Named(name) = column else { continue };
        let is_new = positions_named(&name.text, keys).is_empty()
            && paths.iter().all(|(other, _)| other.text != name.text);
        let Some(path) = Path::parse(&name.text).filter(|_| is_new) else { continue };
        if path.steps.len() > limits::NESTING {
            let message = format!("this path has more than {} steps", limits::NESTING);
            return Err(
                Diagnostic::new(Code::LimitExceeded, message).label(name.span, "given here")
            );
        }
        // A second one would reach each value once for every level above it.
        if path.steps.iter().filter(|&step| *step == Step::Descend).count() > 1 {
            return Err(Diagnostic::new(Code::OptionInvalid, "this path has more than one `..`")
                .label(name.span, "given here")
                .hint("keep one, and write out the other steps"));
        }
        let is_apart = |(_, other): &&(&Name, Path)| {
            !path.spine().starts_with(other.spine()) && !other.spine().starts_with(path.spine())
        };
        if let Some((other, _)) = paths.iter().find(is_apart) {
            let (first, second) = (excerpt(&other.text), excerpt(&name.text));
            let message = format!("{first} and {second} go through different lists");
            let hint = if name.text.contains('?') || other.text.contains('?') {
                "if it is one list, write each `?` before it in both paths; if not, load each into a relation of its own"
            } else {
                "load each list into a relation of its own, and join them in a rule"
            };
            return Err(Diagnostic::new(Code::OptionInvalid, message)
                .label(name.span, "neither list is inside the other")
                .hint(hint));
        }
        paths.push((name, path));
    }
    Ok(paths)
}
