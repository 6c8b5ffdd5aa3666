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
use super::path::{Path, Step};
use crate::diagnostic::Result;
use crate::syntax::normalized;

/// The keys that are remembered at each place, to suggest one in place of a wrong key.
const KEYS_KEPT: usize = 100;

/// A value of JSON or Parquet.
pub trait Node<'a>: Copy {
    /// Its outermost level.
    fn open(self) -> Result<Opened<'a, Self>, Fault>;

    /// As a message shows it.
    fn shown(self) -> String;
}

pub enum Opened<'a, N> {
    Missing,
    Single(Cow<'a, str>),
    Items(Vec<N>),
    Members(Vec<(Cow<'a, str>, N)>),
}

impl<N> Opened<'_, N> {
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
    /// Whether a list lies ahead.
    repeats: bool,
    /// Whether any record has had this place, and until all next ones were had, the keys here.
    is_reached: bool,
    keys_seen: IndexSet<String>,
}

/// Where the rows of a record go.
pub struct Rows<'r, 'i, 'a, N> {
    pub cells: Vec<Cell<'a>>,
    pub picks: &'r Picks,
    pub intake: &'r mut Intake<'i>,
    /// The line of a value. It is asked for values in the order of the file.
    pub line: &'r mut dyn FnMut(N) -> u64,
}

/// The elements of a list, with their keys, and the branch that each of them takes.
type Elements<'b, 'a, N> = (&'b mut Branch, Vec<(Option<Cow<'a, str>>, N)>);

impl Branch {
    /// Makes the value at the end of a path fill a column.
    pub fn add(&mut self, path: &Path, column: usize) {
        let mut branch = self;
        for (taken, step) in path.steps.iter().enumerate() {
            branch.repeats |= path.steps[taken..].contains(&Step::Each);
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
            if let (Step::Key(key), false) = (step, next.is_reached || branch.keys_seen.is_empty())
            {
                return Some((key, &branch.keys_seen));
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
        let (repeats, line) = (self.repeats, (rows.line)(node));
        match opened.and_then(|opened| self.fill(node, opened, &mut rows.cells)) {
            Err(fault) => rows.intake.reject(line, fault),
            Ok(None) if repeats => Ok(()),
            Ok(None) => rows.intake.row(&rows.cells, rows.picks, line),
            Ok(Some((branch, elements))) => {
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

    /// Fills the columns that no list leads to, and returns the list that leads to the others.
    fn fill<'b, 'a, N: Node<'a>>(
        &'b mut self,
        node: N,
        opened: Opened<'a, N>,
        cells: &mut [Cell<'a>],
    ) -> Result<Option<Elements<'b, 'a, N>>, Fault> {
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
        let is_lacking =
            |(step, next): &(Step, Branch)| matches!(step, Step::Key(_)) && !next.is_reached;
        if let Opened::Members(members) = &opened
            && self.next.iter().any(is_lacking)
        {
            let room = KEYS_KEPT.saturating_sub(self.keys_seen.len());
            self.keys_seen.extend(members.iter().take(room).map(|(key, _)| key.to_string()));
        }
        let mut list = None;
        for (step, next) in &mut self.next {
            let inner = match (&*step, &opened) {
                (_, Opened::Missing) => None,
                (Step::Each, Opened::Items(items)) => {
                    list = Some((next, items.iter().map(|&item| (None, item)).collect()));
                    continue;
                }
                (Step::Each, Opened::Members(members)) => {
                    let members = members.iter().map(|(key, value)| (Some(key.clone()), *value));
                    list = Some((next, members.collect()));
                    continue;
                }
                (Step::Index(index), Opened::Items(items)) => items.get(*index).copied(),
                (Step::Key(key), Opened::Members(members)) => member(members, key)?,
                (Step::Key(key), _) => {
                    let cause = format!("{} has no keys, so no {}", node.shown(), excerpt(key));
                    return Err(Fault::new(cause, "write `[]` after a list, as in `deps[].name`"));
                }
                _ => {
                    let cause = format!("{} is not a list", node.shown());
                    return Err(Fault::new(cause, "check the paths in `columns`"));
                }
            };
            next.is_reached |= inner.is_some();
            let opened = inner.map_or(Ok(Opened::Missing), N::open)?;
            list = next.fill(inner.unwrap_or(node), opened, cells)?.or(list);
        }
        Ok(list)
    }
}

fn member<N: Copy>(members: &[(Cow<str>, N)], wanted: &str) -> Result<Option<N>, Fault> {
    let is_composed = |key: &str| !wanted.is_ascii() && normalized(key) == wanted;
    let mut found = members.iter().filter(|(key, _)| key == wanted || is_composed(key));
    match (found.next(), found.next()) {
        (first, None) => Ok(first.map(|&(_, value)| value)),
        _ => Err(Fault::new(
            format!("the key {} is given twice", excerpt(wanted)),
            "keep one of them",
        )),
    }
}
