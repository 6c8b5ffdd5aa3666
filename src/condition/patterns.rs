//! A set of rows in which a column may stand for any value.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use crate::text::{Text, normalized};

/// For each column, the constant that it must have, if any.
pub type Pattern = Vec<Option<Text>>;

/// Patterns of one length, as a tree with a level for each column.
#[derive(Debug, Default)]
pub struct Patterns {
    ends_here: bool,
    after_any: Option<Box<Patterns>>,
    after: FxHashMap<Text, Patterns>,
}

impl FromIterator<Pattern> for Patterns {
    fn from_iter<I: IntoIterator<Item = Pattern>>(patterns: I) -> Self {
        let mut root = Self::default();
        for pattern in patterns {
            let leaf = pattern.into_iter().fold(&mut root, |node, column| match column {
                Some(constant) => node.after.entry(constant).or_default(),
                None => node.after_any.get_or_insert_default(),
            });
            leaf.ends_here = true;
        }
        root
    }
}

impl Patterns {
    /// Whether one of them fits a row, which is given column by column.
    pub fn fit<'a>(&self, row: &dyn Fn(usize) -> Cow<'a, str>) -> bool {
        self.fit_from(0, row)
    }

    fn fit_from<'a>(&self, column: usize, row: &dyn Fn(usize) -> Cow<'a, str>) -> bool {
        let fits = |rest: &Self| rest.fit_from(column + 1, row);
        self.ends_here
            || self.after_any.as_deref().is_some_and(fits)
            // What is read from a text has its accents composed, and what a server holds may not.
            || !self.after.is_empty() && self.after.get(&*normalized(&row(column))).is_some_and(fits)
    }
}
