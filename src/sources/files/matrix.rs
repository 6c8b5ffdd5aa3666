//! Matrix Market, the exchange format of NIST: each entry of a matrix is a row.

use std::borrow::Cow;

use super::columns::{Heading, Picks};
use super::fault::{Fault, excerpt};
use super::intake::Intake;
use super::text::Window;
use crate::diagnostic::{Result, grouped};

const COLUMNS: [&str; 4] = ["row", "column", "value", "imaginary"];
const FORM: &str = "a Matrix Market file starts like `%%MatrixMarket matrix coordinate real general`, \
    and then has a line with its size and a line for each entry";

/// How the entries above the diagonal follow from those below it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

struct Matrix {
    /// Whether every entry is listed, column by column and without its place.
    is_dense: bool,
    /// The numbers that make a value: none for a pattern, and two for a complex number.
    parts: usize,
    symmetry: Symmetry,
    picks: Picks,
    size: Option<Size>,
    entries: u64,
    /// The row and the column of the next entry of a dense matrix.
    next: [u64; 2],
}

#[derive(Clone, Copy)]
struct Size {
    sides: [u64; 2],
    entries: u64,
    line: u64,
}

/// Some collections write the banner with one `%`.
pub fn has_banner(text: &str) -> bool {
    let word = text.trim_start_matches('%').get(.."MatrixMarket".len());
    text.starts_with('%') && word.is_some_and(|word| word.eq_ignore_ascii_case("MatrixMarket"))
}

pub fn read(window: &mut Window, intake: &mut Intake) -> Result<()> {
    let (name, mut matrix) = (window.name.clone(), None);
    window.for_lines(intake, |text, line, intake| match &mut matrix {
        None => Matrix::new(text, line, &name, intake).map(|new| matrix = Some(new)),
        Some(_) if text.starts_with('%') => Ok(()),
        Some(matrix) => matrix.line(text, line, intake),
    })?;
    match matrix {
        Some(Matrix { size: Some(size), entries, .. }) if entries != size.entries => {
            let (stated, found) = (grouped(size.entries), grouped(entries));
            let cause = format!("the number of entries should be {stated}, but is {found}");
            intake.reject(size.line, Fault::new(cause, "the file may be cut short; get a new copy"))
        }
        _ => Ok(()),
    }
}

impl Matrix {
    fn new(banner: &str, line: u64, file: &str, intake: &mut Intake) -> Result<Self> {
        let lower = banner.to_ascii_lowercase();
        let words: Vec<&str> = lower.split_ascii_whitespace().collect();
        let parse = || {
            let [_, "matrix", layout, field, symmetry] = words[..] else { return None };
            let is_dense = ["coordinate", "array"].iter().position(|word| *word == layout)? == 1;
            let parts = match field {
                "pattern" if !is_dense => 0,
                "real" | "double" | "integer" | "unsigned-integer" => 1,
                "complex" => 2,
                _ => return None,
            };
            let symmetry = match symmetry {
                "general" => Symmetry::General,
                "symmetric" => Symmetry::Symmetric,
                "skew-symmetric" => Symmetry::Skew,
                "hermitian" => Symmetry::Hermitian,
                _ => return None,
            };
            has_banner(banner).then_some((is_dense, parts, symmetry))
        };
        let Some((is_dense, parts, symmetry)) = parse() else {
            let cause = format!("{} is not the banner of a matrix", excerpt(banner));
            return Err(intake.error(line, Fault::new(cause, FORM)));
        };
        let picks = intake.pick(Heading { file, names: &COLUMNS[..2 + parts], spare: &[2, 3] })?;
        let next = [1 + u64::from(symmetry == Symmetry::Skew), 1];
        Ok(Self { is_dense, parts, symmetry, picks, size: None, entries: 0, next })
    }

    fn line(&mut self, text: &str, line: u64, intake: &mut Intake) -> Result<()> {
        let words: Vec<&str> = text.split_ascii_whitespace().collect();
        let fault = |what: &str| Fault::new(format!("{} is not {what}", excerpt(text)), FORM);
        let Some(size) = self.size else {
            let size = self.size(&words, line);
            self.size =
                Some(size.ok_or_else(|| intake.error(line, fault("the size of this matrix")))?);
            return Ok(());
        };
        self.entries += 1;
        let Some(([row, column], value)) = self.entry(&words, size) else {
            let [rows, columns] = size.sides;
            return intake
                .reject(line, fault(&format!("an entry of this {rows} by {columns} matrix")));
        };
        // In a dense matrix, a zero is how the lack of an edge is written.
        let is_zero = |part: &&str| part.parse() == Ok(0.0);
        if self.is_dense && value.iter().all(is_zero) && self.picks.all().all(|column| column < 2) {
            return Ok(());
        }
        let mut cells = [row, column].map(|index| Some(Cow::from(index.to_string()))).to_vec();
        cells.extend(value.iter().map(|&part| Some(part.into())));
        intake.row(&cells, &self.picks, line)?;
        let negated = match self.symmetry {
            _ if row == column => return Ok(()),
            Symmetry::General => return Ok(()),
            Symmetry::Symmetric => self.parts,
            Symmetry::Hermitian => 1,
            Symmetry::Skew => 0,
        };
        cells.swap(0, 1);
        for (cell, part) in
            cells[2..].iter_mut().zip(value).skip(negated).filter(|(_, part)| !is_zero(part))
        {
            let positive = part.strip_prefix('-').map(Cow::from);
            *cell = Some(
                positive.unwrap_or_else(|| format!("-{}", part.trim_start_matches('+')).into()),
            );
        }
        intake.row(&cells, &self.picks, line)
    }

    fn size(&self, words: &[&str], line: u64) -> Option<Size> {
        let numbers: Vec<u64> =
            words.iter().map(|word| word.parse().ok()).collect::<Option<_>>()?;
        let (&sides, stated) = numbers.split_first_chunk()?;
        let [rows, columns] = sides;
        let entries = match (self.is_dense, stated, self.symmetry) {
            (false, &[entries], _) => entries,
            (true, [], Symmetry::General) => rows.checked_mul(columns)?,
            (true, [], Symmetry::Skew) => rows.checked_mul(rows.saturating_sub(1))? / 2,
            (true, [], _) => rows.checked_mul(rows.checked_add(1)?)? / 2,
            _ => return None,
        };
        (self.symmetry == Symmetry::General || rows == columns).then_some(Size {
            sides,
            entries,
            line,
        })
    }

    /// The place and the value of an entry.
    fn entry<'a>(&mut self, words: &'a [&'a str], size: Size) -> Option<([u64; 2], &'a [&'a str])> {
        let (place, value) = if self.is_dense {
            let [row, column] = self.next;
            self.next = match self.symmetry {
                _ if row < size.sides[0] => [row + 1, column],
                Symmetry::General => [1, column + 1],
                Symmetry::Skew => [column + 2, column + 1],
                _ => [column + 1, column + 1],
            };
            ([row, column], words)
        } else {
            let ([row, column], value) = words.split_first_chunk()?;
            ([row.parse().ok()?, column.parse().ok()?], value)
        };
        let is_inside =
            place.iter().zip(size.sides).all(|(index, side)| (1..=side).contains(index));
        (is_inside && value.len() == self.parts).then_some((place, value))
    }
}
