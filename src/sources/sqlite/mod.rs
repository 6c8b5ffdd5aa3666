//! Tables in a SQLite file, which is opened without the right to write.

mod access;
mod cell;
mod database;
mod handle;
mod table;

pub use handle::Files;

use super::sql::relation::{Advice, pick_columns, table_name, table_unknown};
use super::sql::{Cached, Respelt};
use super::values::VALUE_OPTIONS;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::interrupt::Interrupt;
use crate::sources::request::{Request, positions_named};
use crate::store::Store;
use crate::syntax::{printable, quoted};
use handle::Handle;
use table::SqliteTable;

pub fn attach(request: &Request, files: &Files, interrupt: &Interrupt) -> Result<Box<dyn Store>> {
    let location = &request.source.location.text;
    let shown = format!("`{}`", printable(location));
    let Some(relation) = &request.source.relation else {
        let message = "a SQLite table is attached as one relation, which needs a name";
        return Err(Diagnostic::new(Code::OptionInvalid, message)
            .hint(format!("write `@attach NAME {} (table = TABLE).`", quoted(location))));
    };
    let options = request.options(&[&["table", "columns"][..], &VALUE_OPTIONS].concat())?;
    let handle = Handle::new(files, &request.path(), shown.clone(), interrupt)?;

    let database = handle.get();
    let wanted = table_name(relation, options)?;
    let tables = database.names(
        "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') ORDER BY name",
        [],
    )?;
    let Some(&position) = positions_named(&wanted.text, &tables).first() else {
        return Err(table_unknown(wanted, &shown, &tables));
    };
    let name = &tables[position];
    let names = database.columns(name)?;
    let (table, picked) = pick_columns(request, relation, options, name, &names)?;
    drop(database);
    let columns = picked.iter().map(|&position| names[position].clone()).collect();
    let (fields, advice) = (request.fields(&relation.text), Advice::new(name, request, options)?);
    let backend = SqliteTable::new(handle, name, columns, advice.clone(), files.get().few)?;
    Ok(Box::new(Cached::new(Respelt::new(backend, fields, advice), vec![table])))
}

#[cfg(all(test, feature = "postgres"))]
mod tests;
