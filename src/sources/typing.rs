//! Respells the typed columns of rows as they come, from a file, a frame or a program.
//!
//! A value with two readings may come before the one that settles its column, so its row waits.

use smallvec::SmallVec;

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::limits;
use crate::syntax::Field;
use crate::types::{MISSING, Mark, Misfit, Notation, Speller, Trouble, Type};

/// The typed columns of one relation. Each row comes with a `Tag`, such as its place.
pub struct Typing<Tag> {
    columns: Vec<TypedColumn>,
    waiting: Vec<(Vec<String>, Tag)>,
    /// Whether `25.000` is 25 if no value of the table says otherwise.
    presumes_point: bool,
}

struct TypedColumn {
    position: usize,
    /// As a message shows it.
    name: String,
    kind: Type,
    is_optional: bool,
    speller: Speller,
    /// The spelling of its value in the latest row.
    spelt: String,
}

/// Gets a row in its one spelling, or else why it has none.
pub trait Taker<Tag>: FnMut(Result<&[&str], Misfit>, Tag) -> Result<()> {}

impl<Tag, F: FnMut(Result<&[&str], Misfit>, Tag) -> Result<()>> Taker<Tag> for F {}

impl<Tag> Typing<Tag> {
    /// `None` if no column is respelt.
    pub fn new(fields: &[Field], notation: &Notation) -> Option<Self> {
        let column = |(position, field): (usize, &Field)| {
            let kind = field.declared.respelling()?;
            Some(TypedColumn {
                position,
                name: field.shown(position),
                kind,
                is_optional: field.declared.is_optional,
                speller: Speller::new(kind, notation),
                spelt: String::new(),
            })
        };
        let columns: Vec<_> = fields.iter().enumerate().filter_map(column).collect();
        (!columns.is_empty()).then_some(Self { columns, waiting: Vec::new(), presumes_point: true })
    }

    /// Says that the table may come from where a point groups thousands.
    pub fn distrust_points(&mut self) {
        self.presumes_point = false;
    }

    /// Says which columns may be empty in a row that is [respelt alone](Self::respell).
    pub fn set_optional(&mut self, is_optional: impl Fn(usize) -> bool) {
        self.columns
            .iter_mut()
            .for_each(|column| column.is_optional = is_optional(column.position));
    }

    /// The position of each typed column, and its speller.
    pub fn spellers(&self) -> impl Iterator<Item = (usize, &Speller)> {
        self.columns.iter().map(|column| (column.position, &column.speller))
    }

    /// Passes a row on, now or by the [end of its table](Self::end_table).
    pub fn row(&mut self, cells: &[&str], tag: Tag, mut take: impl Taker<Tag>) -> Result<()> {
        match self.spell(cells) {
            Err(Misfit { trouble: Trouble::Unsettled, .. }) => {
                self.waiting.push((cells.iter().map(|&cell| cell.to_owned()).collect(), tag));
                if self.waiting.len() < limits::WAITING_ROWS { Ok(()) } else { self.release(take) }
            }
            outcome => self.pass(cells, outcome, tag, &mut take),
        }
    }

    /// Passes on the rows that wait. The next table may have other conventions.
    pub fn end_table(&mut self, take: impl Taker<Tag>) -> Result<()> {
        self.release(take)?;
        self.columns.iter_mut().for_each(|column| column.speller.start_over());
        self.presumes_point = true;
        Ok(())
    }

    /// The spelling of a row that stands alone, and so cannot wait.
    pub fn respell(&mut self, cells: &mut [String]) -> Result<(), Misfit> {
        self.columns.iter_mut().for_each(|column| column.speller.start_over());
        if let Some(column) =
            self.columns.iter().find(|it| !it.is_optional && cells[it.position] == MISSING)
        {
            let cause = format!("in {}, the empty text is no {}", column.name, column.kind);
            let hint = "if it may have no value, put `?` after its type".to_owned();
            return Err(Misfit { trouble: Trouble::Foreign, cause, hint });
        }
        self.spell(&cells.iter().map(String::as_str).collect::<SmallVec<[_; 8]>>())?;
        self.columns.iter().for_each(|column| cells[column.position].clone_from(&column.spelt));
        Ok(())
    }

    fn release(&mut self, mut take: impl Taker<Tag>) -> Result<()> {
        let has_comma = self.spellers().any(|(_, speller)| speller.mark() == Some(Mark::Comma));
        for (cells, tag) in std::mem::take(&mut self.waiting) {
            for column in self.columns.iter_mut().filter(|_| self.presumes_point && !has_comma) {
                column.speller.presume_point_of(&cells[column.position]);
            }
            let cells: Vec<&str> = cells.iter().map(String::as_str).collect();
            let outcome = self.spell(&cells);
            self.pass(&cells, outcome, tag, &mut take)?;
        }
        Ok(())
    }

    /// One column that has to wait does not keep the others from learning.
    fn spell(&mut self, cells: &[&str]) -> Result<(), Misfit> {
        let mut outcome = Ok(());
        for TypedColumn { position, name, speller, spelt, .. } in &mut self.columns {
            spelt.clear();
            let cell = Some(cells[*position]).filter(|&cell| cell != MISSING);
            if let Some(Err(misfit)) = cell.map(|cell| speller.spell(cell, spelt)) {
                let misfit = Misfit { cause: format!("in {name}, {}", misfit.cause), ..misfit };
                match misfit.trouble {
                    Trouble::Unsettled => outcome = outcome.and(Err(misfit)),
                    Trouble::Foreign | Trouble::Inconsistent => return Err(misfit),
                }
            }
        }
        outcome
    }

    fn pass(
        &self,
        cells: &[&str],
        outcome: Result<(), Misfit>,
        tag: Tag,
        take: &mut impl Taker<Tag>,
    ) -> Result<()> {
        let mut cells = SmallVec::<[&str; 8]>::from_slice(cells);
        self.columns.iter().for_each(|column| cells[column.position] = &column.spelt);
        take(outcome.map(|()| &cells[..]), tag)
    }
}

/// The error for a value of a source that takes options.
pub fn refusal(Misfit { trouble, cause, hint }: Misfit) -> Diagnostic {
    let code = if trouble == Trouble::Foreign { Code::RowInvalid } else { Code::FileAmbiguous };
    Diagnostic::new(code, cause).hint(hint)
}

/// The same for one that takes none: a program, or its caller.
pub fn plain_refusal(misfit: Misfit) -> Diagnostic {
    let hint = "numbers are written as 1234.5, instants as 2024-05-01T08:00:00Z, and a column that may \
                have no value is declared with `?`";
    refusal(misfit).hint(hint)
}
