//! The names that a report shows in place of constants.

use rustc_hash::FxHashMap;

use super::spelling::Constant;
use super::{Text, printable};

/// A constant in a column of a relation. The same number may mean one thing here and another there.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Cell {
    pub relation: Text,
    pub column: usize,
    pub constant: Text,
}

#[derive(Clone, Debug, Default)]
pub struct Labels {
    /// By their constants.
    cells: FxHashMap<Text, Vec<(Cell, Text)>>,
}

impl Labels {
    /// Where several constants have one name, each is added to it, so that no two look alike.
    pub fn new(named: Vec<(Cell, Text)>) -> Self {
        let mut bearers: FxHashMap<&Text, Option<&Text>> = FxHashMap::default();
        for (Cell { constant, .. }, name) in &named {
            let sole = bearers.entry(name).or_insert(Some(constant));
            sole.take_if(|first| *first != constant);
        }
        let mut labels = Self::default();
        for (cell, name) in &named {
            let name = match bearers[name] {
                Some(_) => name.clone(),
                None => format!("{name} ({})", cell.constant).into(),
            };
            labels.cells.entry(cell.constant.clone()).or_default().push((cell.clone(), name));
        }
        labels
    }

    pub fn name(&self, relation: &str, column: usize, constant: &str) -> Option<&str> {
        let mut cells = self.cells.get(constant)?.iter();
        let found = cells.find(|(it, _)| *it.relation == *relation && it.column == column);
        found.map(|(_, name)| &**name)
    }

    /// A constant as in a program, or its name in marks that no constant has.
    pub fn spell(&self, relation: &str, column: usize, constant: &str) -> String {
        match self.name(relation, column, constant) {
            Some(name) => format!("‹{}›", printable(name)),
            None => Constant(constant).to_string(),
        }
    }

    /// The same for each constant of a row.
    pub fn spell_row(&self, relation: &str, row: &[Text]) -> Vec<String> {
        row.iter().enumerate().map(|(column, it)| self.spell(relation, column, it)).collect()
    }
}
