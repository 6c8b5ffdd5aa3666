//! Paths into nested values, as in `nodes[].deps[].to`.

use super::fault::excerpt;
use super::settings::Settings;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::limits;
use crate::sources::request::{Column, positions_named};
use crate::syntax::Name;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    Key(String),
    /// The item of a list at this place, from 0.
    Index(usize),
    /// Each item of a list, or each member of an object.
    Each,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path {
    pub steps: Vec<Step>,
    /// Whether it ends in `{}`, and so gives the key that its last step took and not the value.
    pub gives_key: bool,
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
                    (Step::Key(key.to_owned()), after)
                }
                [b'[', ..] => {
                    let (index, after) = rest[1..].split_once(']')?;
                    (Step::Index(index.parse().ok()?), after)
                }
                [b'.', b'[', ..] => {
                    rest = &rest[1..];
                    continue;
                }
                _ => {
                    let key = rest.strip_prefix('.').or(steps.is_empty().then_some(rest))?;
                    let (key, after) = key.split_at(key.find(['.', '[', '{']).unwrap_or(key.len()));
                    (Step::Key(Some(key).filter(|key| !key.is_empty())?.to_owned()), after)
                }
            };
            steps.push(step);
            rest = after;
        }
        text.contains(['.', '[', '{']).then(|| Self { steps, gives_key: text.ends_with("{}") })
    }

    /// The steps up to the last one that repeats.
    fn spine(&self) -> &[Step] {
        &self.steps
            [..self.steps.iter().rposition(|step| *step == Step::Each).map_or(0, |at| at + 1)]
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
        let is_apart = |(_, other): &&(&Name, Path)| {
            !path.spine().starts_with(other.spine()) && !other.spine().starts_with(path.spine())
        };
        if let Some((other, _)) = paths.iter().find(is_apart) {
            let (first, second) = (excerpt(&other.text), excerpt(&name.text));
            let message = format!("{first} and {second} go through different lists");
            return Err(Diagnostic::new(Code::OptionInvalid, message)
                .label(name.span, "neither list is inside the other")
                .hint("load each list into a relation of its own, and join them in a rule"));
        }
        paths.push((name, path));
    }
    Ok(paths)
}
