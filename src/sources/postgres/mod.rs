//! Tables and probe tables in a PostgreSQL server.

mod catalog;
mod citus;
mod connection;
mod encoding;
mod guard;
mod layout;
mod link;
mod passfile;
mod probe;
mod query;
mod settings;
mod slots;
mod table;
mod tls;
mod url;
mod verifier;
mod watch;

pub use connection::Connection;
pub use probe::{Built, ProbeBuilder};
pub use settings::Settings;

use std::time::Duration;

use super::sql::relation::{Advice, pick_columns, table_name};
use super::sql::{Cached, Pool, Respelt};
use super::values::VALUE_OPTIONS;
use crate::diagnostic::Result;
use crate::interrupt::Interrupt;
use crate::sources::request::Request;
use crate::store::Store;
use layout::Layout;
use link::{Link, Transaction};
use table::PostgresTable;

/// Seconds to wait for one answer, unless the option `timeout` says otherwise.
const TIMEOUT: u64 = 600;

pub type Servers = Pool<Settings, Transaction>;

pub fn attach(
    request: &Request,
    servers: &mut Servers,
    interrupt: &Interrupt,
) -> Result<Box<dyn Store>> {
    let relation = request.source.relation.as_ref();
    let options = match relation {
        Some(_) => request
            .options(&[&["table", "schema", "columns", "timeout"][..], &VALUE_OPTIONS].concat())?,
        None => request.options(&["schema", "timeout"]).map_err(|error| {
            error.hint(
                "probe tables take `schema` and `timeout`; \
                 a table of yours is attached as `@attach NAME \"...\" (table = TABLE).`",
            )
        })?,
    };
    let schema = options.text("schema")?.map(|name| &*name.text);
    let seconds = options.number("timeout")?.unwrap_or(TIMEOUT);
    let settings = Settings::new(&request.source.location.text, request.base)?;
    let connection = servers
        .share(settings, |settings| Connection::open(settings, interrupt).map(Transaction::new))?;
    let mut link = Link::new(connection, (seconds > 0).then(|| Duration::from_secs(seconds)))?;

    let Some(relation) = relation else { return probe::open(link, schema) };
    let name = table_name(relation, options)?;
    let found = catalog::describe(&mut link, schema, name)?;
    let names: Vec<&str> = found.columns.iter().map(|column| &*column.name).collect();
    let (table, picked) = pick_columns(request, relation, options, &name.text, &names)?;
    let columns = picked.iter().map(|&position| found.columns[position].clone()).collect();
    let (fields, advice) =
        (request.fields(&relation.text), Advice::new(&name.text, request, options)?);
    let layout = Layout { columns, ..found };
    let backend = PostgresTable::new(link, layout, advice.clone(), servers.few);
    Ok(Box::new(Cached::new(Respelt::new(backend, fields, advice), vec![table])))
}

#[cfg(all(test, feature = "sqlite"))]
mod tests;
