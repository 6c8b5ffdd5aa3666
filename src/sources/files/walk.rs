//! Follows paths through a nested record, and gives a row for each innermost element.
//!
//! The paths are merged into a tree, so that each value is opened once. Their lists lie one inside
//! another, which [`path::picked`](super::path::picked) ensures, so no row pairs unrelated items.

use std::borrow::Cow;

use indexmap::IndexSet;

use super::cell::Cell;
use super::columns::Picks;
use super::fault::{Fault, excerpt};
use super::intake::Intake;
use super::path::{Key, Path, Step};
use crate::diagnostic::Result;
use crate::syntax::normalized;

/// The keys that are remembered at each place, to suggest one in place of a wrong key.
const KEYS_KEPT: usize = 100;

/// A value of JSON, YAML, TOML or Parquet.
pub trait Node<'a>: Copy {
    /// Its outermost level.
    fn open(self) -> Result<Opened<'a, Self>, Fault>;

    /// Whether it holds other values.
    fn is_nested(self) -> bool;

    /// As a message shows it.
    fn shown(self) -> String;
}

pub enum Opened<'a, N> {
    Missing,
    Single(Cow<'a, str>),
    Items(Vec<N>),
    Members(Vec<(Cow<'a, str>, N)>),
}

impl<N: Copy> Opened<'_, N> {
    /// The values directly inside it.
    fn inner(&self) -> impl DoubleEndedIterator<Item = N> {
        let (items, members): (&[N], &[(_, N)]) = match self {
            Opened::Items(items) => (items, &[]),
            Opened::Members(members) => (&[], members),
            Opened::Missing | Opened::Single(_) => (&[], &[]),
        };
        items.iter().copied().chain(members.iter().map(|&(_, value)| value))
    }

    /// The length of a list.
    pub fn width(&self) -> Option<usize> {
        if let Opened::Items(items) = self { Some(items.len()) } else { None }
    }
}

/// A place in a record that paths lead to or through.
#[derive(Default)]
pub struct Branch {
    /// The columns that get the value here, and those that get the key or index that led here.
    values: Vec<usize>,
    keys: Vec<usize>,
    next: Vec<(Step, Branch)>,
    /// Whether any record has had this place, and until all next ones were had, the keys here.
    is_reached: bool,
    keys_seen: IndexSet<String>,
}

/// Where the rows of a record go.
pub struct Rows<'r, 'i, 'a, N> {
    pub cells: Vec<Cell<'a>>,
    pub picks: &'r Picks,
    pub intake: &'r mut Intake<'i>,
    /// The line of a value.
    pub line: &'r dyn Fn(N) -> u64,
}

/// What is left to do once the columns that no list leads to are filled.
enum Rest<'b, 'a, N> {
    /// The row is whole.
    Nothing,
    /// There is no row, because a list or an optional key is missing.
    NoRow,
    /// The elements of a list, with their keys, and the branch that each of them takes.
    Elements(&'b mut Branch, Vec<(Option<Cow<'a, str>>, N)>),
}

impl Branch {
    /// Makes the value at the end of a path fill a column.
    pub fn add(&mut self, path: &Path, column: usize) {
        let mut branch = self;
        for step in &path.steps {
            let known = branch.next.iter().position(|(other, _)| other == step);
            let position = known.unwrap_or_else(|| {
                branch.next.push((step.clone(), Branch::default()));
                branch.next.len() - 1
            });
            branch = &mut branch.next[position].1;
        }
        if path.gives_key { &mut branch.keys } else { &mut branch.values }.push(column);
    }

    /// The first key of a path that no value had, though there were values to look in, and the keys
    /// that those had instead.
    pub fn dead_end<'p>(&self, path: &'p Path) -> Option<(&'p str, &IndexSet<String>)> {
        let mut branch = self;
        for step in &path.steps {
            let (_, next) = branch.next.iter().find(|(other, _)| other == step)?;
            if let Step::Key(key) = step
                && !(key.is_optional || next.is_reached || branch.keys_seen.is_empty())
            {
                return Some((key.name(), &branch.keys_seen));
            }
            branch = next;
        }
        None
    }

    /// Hands over the rows of a value that has been opened.
    pub fn pour<'a, N: Node<'a>>(
        &mut self,
        node: N,
        opened: Result<Opened<'a, N>, Fault>,
        rows: &mut Rows<'_, '_, 'a, N>,
    ) -> Result<()> {
        let line = (rows.line)(node);
        match opened.and_then(|opened| self.fill(node, opened, &mut rows.cells)) {
            Err(fault) => rows.intake.reject(line, fault),
            Ok(Rest::NoRow) => Ok(()),
            Ok(Rest::Nothing) => rows.intake.row(&rows.cells, rows.picks, line),
            Ok(Rest::Elements(branch, elements)) => {
                for (index, (key, element)) in elements.into_iter().enumerate() {
                    for &column in &branch.keys {
                        rows.cells[column] = key.clone().or_else(|| Some(index.to_string().into()));
                    }
                    branch.pour(element, branch.open(element), rows)?;
                }
                Ok(())
            }
        }
    }

    /// A value of which only the key is wanted need not make sense.
    fn open<'a, N: Node<'a>>(&self, node: N) -> Result<Opened<'a, N>, Fault> {
        if self.values.is_empty() && self.next.is_empty() {
            Ok(Opened::Missing)
        } else {
            node.open()
        }
    }

    /// Fills the columns that no list leads to.
    fn fill<'b, 'a, N: Node<'a>>(
        &'b mut self,
        node: N,
        opened: Opened<'a, N>,
        cells: &mut [Cell<'a>],
    ) -> Result<Rest<'b, 'a, N>, Fault> {
        for &column in &self.values {
            cells[column] = match &opened {
                Opened::Missing => None,
                Opened::Single(text) => Some(text.clone()),
                _ => {
                    let hint =
                        "pick what is inside it with a path, as in `columns = [\"deps[].name\"]`";
                    return Err(Fault::new(
                        format!("{} is not a single value", node.shown()),
                        hint,
                    ));
                }
            };
        }
        self.remember_keys(&opened);
        let mut rest = Rest::Nothing;
        for (step, next) in &mut self.next {
            rest = match (rest, next.enter(step, node, &opened, cells)?) {
                (Rest::NoRow, _) | (_, Rest::NoRow) => Rest::NoRow,
                (Rest::Nothing, other) | (other, _) => other,
            };
        }
        Ok(rest)
    }

    /// Takes the step that leads here from a value.
    fn enter<'b, 'a, N: Node<'a>>(
        &'b mut self,
        step: &Step,
        from: N,
        opened: &Opened<'a, N>,
        cells: &mut [Cell<'a>],
    ) -> Result<Rest<'b, 'a, N>, Fault> {
        let wants_value = !self.values.is_empty() || !self.next.is_empty();
        let inner = match (step, opened) {
            (Step::Each | Step::Descend, Opened::Missing) => return Ok(Rest::NoRow),
            (_, Opened::Missing) => None,
            (Step::Each, Opened::Items(items)) => {
                return Ok(Rest::Elements(self, items.iter().map(|&item| (None, item)).collect()));
            }
            (Step::Each, Opened::Members(members)) => {
                let members = members.iter().map(|(key, value)| (Some(key.clone()), *value));
                return Ok(Rest::Elements(self, members.collect()));
            }
            (Step::Each, Opened::Single(_)) if wants_value => {
                return Ok(Rest::Elements(self, vec![(None, from)]));
            }
            (Step::Descend, _) => {
                let places = self.places_within(from)?;
                return Ok(Rest::Elements(self, places.into_iter().map(|it| (None, it)).collect()));
            }
            (Step::Index(index), Opened::Items(items)) => items.get(*index).copied(),
            (Step::Key(key), Opened::Members(members)) => member(members, key)?,
            (Step::Key(key), Opened::Single(_)) if key.is_optional => None,
            (Step::Key(key), _) => {
                let cause = format!("{} has no keys, so no {}", from.shown(), excerpt(key.name()));
                let hint = match opened {
                    Opened::Items(_) => "write `[]` after a list, as in `deps[].name`",
                    _ => "write `?` after a key that not every value has, as in `deps[].name?`",
                };
                return Err(Fault::new(cause, hint));
            }
            _ => {
                let cause = format!("{} is not a list", from.shown());
                return Err(Fault::new(cause, "check the paths in `columns`"));
            }
        };
        self.is_reached |= inner.is_some();
        match inner.map_or(Ok(Opened::Missing), N::open)? {
            Opened::Missing if step.is_optional() => Ok(Rest::NoRow),
            opened => self.fill(inner.unwrap_or(from), opened, cells),
        }
    }

    /// The values in `top`, itself among them, from which some step leads on, in the order of the file.
    fn places_within<'a, N: Node<'a>>(&mut self, top: N) -> Result<Vec<N>, Fault> {
        let mut places = Vec::new();
        let mut waiting = vec![top];
        while let Some(node) = waiting.pop() {
            if !node.is_nested() {
                continue;
            }
            let opened = node.open()?;
            let leads_on = |(step, _): &(Step, Branch)| match (step, &opened) {
                (Step::Key(key), Opened::Members(members)) => {
                    !matches!(member(members, key), Ok(None))
                }
                (Step::Index(index), Opened::Items(items)) => *index < items.len(),
                _ => step.repeats(),
            };
            if self.next.iter().any(leads_on) {
                places.push(node);
            } else {
                self.remember_keys(&opened);
            }
            waiting.extend(opened.inner().rev());
        }
        Ok(places)
    }

    fn remember_keys<N>(&mut self, opened: &Opened<N>) {
        let is_lacking = |(step, next): &(Step, Branch)| {
            matches!(step, Step::Key(key) if !key.is_optional) && !next.is_reached
        };
        if let Opened::Members(members) = opened
            && self.next.iter().any(is_lacking)
        {
            let room = KEYS_KEPT.saturating_sub(self.keys_seen.len());
            self.keys_seen.extend(members.iter().take(room).map(|(key, _)| key.to_string()));
        }
    }
}

fn member<N: Copy>(members: &[(Cow<str>, N)], wanted: &Key) -> Result<Option<N>, Fault> {
    for wanted in wanted.spellings() {
        let is_composed = |key: &str| !wanted.is_ascii() && normalized(key) == wanted;
        let mut found = members.iter().filter(|(key, _)| key == wanted || is_composed(key));
        match (found.next(), found.next()) {
            (None, _) => {}
            (Some(&(_, value)), None) => return Ok(Some(value)),
            _ => {
                let cause = format!("the key {} is given twice", excerpt(wanted));
                return Err(Fault::new(cause, "keep one of them"));
            }
        }
    }
    Ok(None)
}
