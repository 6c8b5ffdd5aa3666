//! Decides which of a file's columns make a fact.

use super::settings::Settings;
use crate::diagnostic::{Code, Diagnostic, Result, plural};
use crate::sources::request::{Column, listed, positions_named};
use crate::syntax::{Name, printable};

/// Positions in a row.
#[derive(Clone, Debug)]
pub struct Picks {
    pub constants: Vec<usize>,
    pub count: Option<usize>,
}

impl Picks {
    /// Picks among the columns of the file `name`. One that has no name is `""`.
    pub fn new(columns: &[&str], name: &str, settings: &Settings) -> Result<Self> {
        let position = |column: &Column| column.position(columns, name);
        let count = settings.count.as_ref().map(position).transpose()?;
        let is_there = |wanted: &&str| !positions_named(wanted, columns).is_empty();
        let constants = match &settings.columns {
            Some(picked) => picked.iter().map(position).collect::<Result<_>>()?,
            None if !settings.declared.is_empty() && settings.declared.iter().all(is_there) => {
                let named = |&text: &&str| Name { text: text.into(), span: Default::default() };
                let declared = settings.declared.iter().map(named).map(Column::Named);
                declared.map(|column| position(&column)).collect::<Result<_>>()?
            }
            None => in_order(columns, count, name, settings)?,
        };
        Ok(Self { constants, count })
    }

    pub fn all(&self) -> impl Iterator<Item = usize> {
        self.constants.iter().copied().chain(self.count)
    }
}

/// Every column but the count, if they are as many as the relation has and no name is out of place.
fn in_order(
    columns: &[&str],
    count: Option<usize>,
    name: &str,
    settings: &Settings,
) -> Result<Vec<usize>> {
    let positions: Vec<usize> = (0..columns.len()).filter(|&at| Some(at) != count).collect();
    let target = settings.target();
    if let Some(arity) = settings.arity.filter(|&arity| arity != positions.len()) {
        let besides = if count.is_some() { " besides the count" } else { "" };
        let width = plural(positions.len(), "column");
        let message = format!("{name} has {width}{besides}, but {target} has {arity}");
        let hint = match columns {
            [_] if arity > 1 => {
                "if its cells are not split, give its `delimiter` or `format`".into()
            }
            _ if positions.len() < arity => "check that it is the right file".into(),
            ["", ..] => "pick some with `columns = [...]`, by name or by number from 1".into(),
            _ => format!("pick some of {} with `columns = [...]`", listed(columns, "and")),
        };
        return Err(Diagnostic::new(Code::ArityMismatch, message).hint(hint));
    }
    for (declared, expected) in settings.declared.iter().zip(&positions) {
        let found = positions_named(declared, columns);
        if !found.is_empty() && !found.contains(expected) {
            let declared = printable(declared);
            let message = format!(
                "{name} has only some of the columns of {target}, and `{declared}` in another place"
            );
            return Err(Diagnostic::new(Code::FileAmbiguous, message)
                .hint(format!("order {} with `columns = [...]`", listed(columns, "and"))));
        }
    }
    Ok(positions)
}
