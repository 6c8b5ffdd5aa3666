//! What attaching a table means in any database: which table and columns the program picks, and
//! what it is told about their cost.

use super::backend::{Mask, columns_in};
use super::identifier;
use crate::diagnostic::{Code, Diagnostic, Result, Span, closest, plural};
use crate::sources::dropped::MISSING_HINT;
use crate::sources::request::Request;
use crate::sources::request::{Options, listed, positions_named};
use crate::sources::values::ValueOptions;
use crate::store::check_arity;
use crate::store::{Copies, Table};
use crate::syntax::{Constant, Field, Name, RelationName, joined, printable};

/// The name of the table to attach: the option `table`, or else the relation's own.
pub fn table_name<'a>(relation: &'a Name, options: Options<'a>) -> Result<&'a Name> {
    Ok(options.text("table")?.unwrap_or(relation))
}

pub fn table_unknown(name: &Name, database: &str, tables: &[String]) -> Diagnostic {
    let hint = match closest(&name.text, tables.iter().map(String::as_str)) {
        Some(meant) => format!("did you mean `{}`?", printable(meant)),
        None if tables.is_empty() => "it has no tables".to_owned(),
        None => format!("pick one with `table = ...`: {}", listed(tables, "or")),
    };
    let message = format!("{database} has no table `{}`", printable(&name.text));
    Diagnostic::new(Code::TableUnknown, message).label(name.span, "not found").hint(hint)
}

/// The relation that a table fills, and the positions of its columns among the table's `names`.
pub fn pick_columns(
    request: &Request,
    relation: &Name,
    options: Options,
    table: &str,
    names: &[impl AsRef<str>],
) -> Result<(Table, Vec<usize>)> {
    let owner = format!("the table `{}`", printable(table));
    let declared = request.declared.and_then(|declared| {
        let position = |name: &Name| match positions_named(&name.text, names)[..] {
            [position] => Some(position),
            _ => None,
        };
        declared.iter().map(position).collect()
    });
    let picked: Vec<usize> = match options.columns("columns")? {
        Some(columns) => {
            columns.iter().map(|c| c.position(names, &owner)).collect::<Result<_>>()?
        }
        None => declared.unwrap_or_else(|| (0..names.len()).collect()),
    };
    let arity = request.arity.unwrap_or(picked.len());
    let mismatch = |message: String| {
        let span = options.get("columns").map_or(relation.span, |setting| setting.span);
        Diagnostic::new(Code::ArityMismatch, message)
            .label(span, "attached here")
            .hint(format!("pick from {} with `columns = [...]`", listed(names, "and")))
    };
    if picked.len() != arity {
        let (name, columns) = (RelationName(&relation.text), plural(arity, "column"));
        return Err(mismatch(format!(
            "`{name}` has {columns}, but {owner} gives {}",
            picked.len()
        )));
    } else if arity == 0 {
        return Err(mismatch("an attached relation needs at least one column".to_owned()));
    }
    check_arity(&relation.text, None, arity)?;
    Ok((Table { name: relation.text.clone(), arity }, picked))
}

/// The warnings about one attached table. Each is given once.
#[derive(Clone)]
pub struct Advice {
    pub values: ValueOptions,
    /// Whether some count has found a row that gives no fact, unless that is meant.
    pub drops_rows: bool,
    table: String,
    span: Span,
    given: Vec<(Code, Mask)>,
    pending: Vec<Diagnostic>,
}

impl Advice {
    pub fn new(table: &str, request: &Request, options: Options) -> Result<Self> {
        let (table, span) = (printable(table).into_owned(), request.source.location.span);
        let values = ValueOptions::new(request, options)?;
        Ok(Self { values, drops_rows: false, table, span, given: Vec::new(), pending: Vec::new() })
    }

    /// Says where an error arose.
    pub fn about_table(&self, error: Diagnostic) -> Diagnostic {
        error.prefixed(&format!("the table `{}`", self.table)).label(self.span, "attached here")
    }

    fn warn(&mut self, code: Code, about: Mask, message: String, hint: &str) {
        if !self.given.contains(&(code, about)) && !self.values.allows(code) {
            self.given.push((code, about));
            // A scan is no mistake in the program, so it points at none.
            let span = if code == Code::TableScanned { Span::NOWHERE } else { self.span };
            let warning = Diagnostic::new(code, message).label(span, "attached here");
            self.pending.push(warning.hint(printable(hint)));
        }
    }

    /// Reports a count of `rows` rows, of which `facts` have no NULL.
    pub fn counted(&mut self, rows: u64, facts: Copies) {
        let message = format!("`{}` was scanned to count its {}", self.table, plural(rows, "row"));
        self.warn(Code::TableScanned, 0, message, "what `mdl index` builds needs no scan");
        if facts.0 < rows && !self.values.skips_missing {
            self.drops_rows = true;
            let skipped = plural(rows - facts.0, "row");
            let message = format!("skipped {skipped} of `{}` with a NULL", self.table);
            self.warn(Code::RowsSkipped, 0, message, MISSING_HINT);
        }
    }

    /// Reports that a lookup by the columns in `mask` has to go by their values.
    pub fn scanned_for_values(&mut self, mask: Mask, fields: &[Field]) {
        let bound = joined(
            columns_in(mask).map(|column| {
                fields.get(column).map_or(format!("column {}", column + 1), |it| it.shown(column))
            }),
            " and ",
        );
        let message = format!("`{}` was scanned to find rows by the value of {bound}", self.table);
        self.warn(Code::TableScanned, mask, message, "what `mdl index` builds needs no scan");
    }

    /// Reports that row-level security applies to some of the tables that are read.
    pub fn secured(&mut self, tables: &[String]) {
        if !tables.is_empty() {
            let message = format!("row-level security may hide rows of {}", listed(tables, "and"));
            let hint =
                "results describe only the rows that are visible; a role with BYPASSRLS sees all";
            self.warn(Code::RowsHidden, 0, message, hint);
        }
    }

    /// Reports a lookup of `given`, which matches nothing where `usual` might.
    pub fn misspelled(&mut self, given: &str, usual: &str) {
        let (given, usual) = (Constant(given), Constant(usual));
        let message =
            format!("`{given}` was looked up in `{}`, which writes it `{usual}`", self.table);
        self.warn(
            Code::SpellingDiffers,
            0,
            message,
            "constants match only if they are written alike",
        );
    }

    /// Reports that draws from the whole table cannot go by the places of its rows.
    pub fn drew_by_scan(&mut self, size: Copies) {
        // Below this a scan is the cheaper way in any table, and no cause for concern.
        if size.0 > 1 << 20 {
            let message = format!("`{}` is scanned for each batch of random rows", self.table);
            let hint = "its rows cannot be drawn by their place; `mdl index` gives them one";
            self.warn(Code::TableScanned, 1, message, hint);
        }
    }

    /// Reports that lookups by the columns in `mask` have no index. `create` gives the statement
    /// that makes one on a list of columns, if there is such a statement.
    pub fn unindexed(
        &mut self,
        mask: Mask,
        names: &[&str],
        create: impl FnOnce(&str) -> Option<String>,
    ) {
        let bound: Vec<&str> = columns_in(mask).map(|column| names[column]).collect();
        // With the other columns in the index, a lookup need not visit the table.
        let all: indexmap::IndexSet<_> = bound.iter().chain(names).map(|n| identifier(n)).collect();
        let hint = match create(&Vec::from_iter(all).join(", ")) {
            Some(statement) => format!("run: {statement};"),
            None => "attach an indexed integer, text or UUID column, or use `mdl index`".to_owned(),
        };
        let (table, bound) = (&self.table, listed(&bound, "and"));
        let message = format!("no index serves lookups of `{table}` by {bound}, so they scan it");
        self.warn(Code::SqlIndexMissing, mask, message, &hint);
    }

    pub fn take(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.pending)
    }
}
