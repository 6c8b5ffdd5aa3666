//! What the system catalogs say about a table: its columns, its parts and their indexes.

use tokio_postgres::Row;

use super::guard::TREE;
use super::layout::{Column, Kind, Layout};
use super::link::Link;
use super::query::{Query, cell, firsts};
use crate::diagnostic::Result;
use crate::sources::sql::identifier;
use crate::sources::sql::relation::table_unknown;
use crate::syntax::Name;

/// The table `$1` and all its partitions and children, as `parts`.
pub const PARTS: &str = "
    WITH RECURSIVE tree(oid) AS (
        SELECT $1::regclass::oid
        UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = tree.oid
    ), parts AS (SELECT pg_class.* FROM tree JOIN pg_class USING (oid))";

/// The first of the tables `$1` that exists, as `found`.
const FOUND: &str = "
    WITH found AS (
        SELECT c.* FROM unnest($1) WITH ORDINALITY AS given(name, place)
        JOIN pg_class c ON c.oid = to_regclass(given.name) AND c.relkind IN ('r', 'p', 'v', 'm', 'f')
        ORDER BY place LIMIT 1
    )";

/// A table with all its columns. Its name is tried as it is, then in lower case as SQL would read
/// it, and each also as `schema.table`.
pub fn describe(link: &mut Link, schema: Option<&str>, name: &Name) -> Result<Layout> {
    let mut candidates = Vec::new();
    for spelling in [str::to_owned, str::to_ascii_lowercase] {
        let quoted = |name: &str| identifier(&spelling(name));
        let qualified = |(schema, table)| format!("{}.{}", quoted(schema), quoted(table));
        candidates.extend(schema.is_none().then(|| quoted(&name.text)));
        candidates
            .extend(schema.zip(Some(&*name.text)).or(name.text.split_once('.')).map(qualified));
    }
    candidates.retain(|candidate| !candidate.contains('\0'));
    if let Some(layout) = layout(&link.send(&descriptions(&candidates))?)? {
        return Ok(layout);
    }
    let tables = link.run(Query::new(
        "SELECT CASE WHEN pg_table_is_visible(c.oid) THEN '' ELSE nspname || '.' END || relname
        FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
        WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT relispartition
            AND nspname !~ '^pg_' AND nspname <> 'information_schema'
        ORDER BY 1 LIMIT 10000",
    ))?;
    Err(table_unknown(name, &link.shown(), &firsts(&tables)?))
}

/// Asks for the first of some tables that exists, and for its columns.
pub fn descriptions(candidates: &[String]) -> [Query; 2] {
    let table = format!(
        "{FOUND} SELECT format('%I.%I', nspname, relname),
            relkind IN ('r', 'p') AND has_table_privilege(found.oid, 'SELECT'),
            NOT EXISTS (SELECT FROM pg_extension WHERE extname = 'citus')
                AND relkind IN ('r', 'm') AND NOT relhassubclass,
            relkind = 'r' AND NOT relhassubclass,
            getdatabaseencoding() IN ('UTF8', 'SQL_ASCII')
        FROM found JOIN pg_namespace n ON n.oid = relnamespace"
    );
    let columns = format!(
        "{FOUND} SELECT attname::text, base.typname::text, format_type(base.oid, -1),
            coalesce(collisdeterministic, true),
            EXISTS (SELECT FROM pg_cast WHERE castsource = base.oid AND casttarget = 'text'::regtype),
            CASE WHEN atttypid = 'varchar'::regtype AND atttypmod > 4 THEN atttypmod - 4 END,
            atttypid <> base.oid AND EXISTS (SELECT FROM pg_extension WHERE extname = 'citus')
        FROM found JOIN pg_attribute ON attrelid = found.oid AND attnum > 0 AND NOT attisdropped
        JOIN pg_type base ON base.oid = (
            WITH RECURSIVE domains(oid) AS (
                SELECT atttypid UNION SELECT typbasetype FROM domains JOIN pg_type USING (oid)
            ) SELECT oid FROM domains JOIN pg_type USING (oid) WHERE typbasetype = 0
        )
        LEFT JOIN pg_collation c ON c.oid = attcollation
        ORDER BY attnum"
    );
    [table, columns].map(|sql| Query::new(sql).with(candidates.to_vec()))
}

/// Reads the answers to [`descriptions`].
pub fn layout(answers: &[Vec<Row>]) -> Result<Option<Layout>> {
    let [table, columns] = answers else { return Ok(None) };
    let Some(table) = table.first() else { return Ok(None) };
    let column = |row| {
        let kind = Kind::new(cell(row, 1)?, cell(row, 2)?, cell(row, 3)?, cell(row, 4)?);
        let longest = cell::<Option<i32>>(row, 5)?.map(|characters| characters as usize);
        Ok(Column { name: cell(row, 0)?, kind, longest, is_citus_domain: cell(row, 6)? })
    };
    Ok(Some(Layout {
        name: cell(table, 0)?,
        optional: 0,
        can_lock: cell(table, 1)?,
        is_single: cell(table, 3)?,
        is_local: cell(table, 2)?,
        encodes_all: cell(table, 4)?,
        columns: columns.iter().map(column).collect::<Result<_>>()?,
    }))
}

/// Gives a row if some stored part of the table has no index that starts with one of `columns`.
/// Views and foreign tables give none: nothing is known about them.
pub fn unindexed_part(table: &str, columns: Vec<String>) -> Query {
    let sql = format!(
        "{PARTS} SELECT FROM parts WHERE relkind IN ('r', 'm') AND NOT EXISTS (
            SELECT FROM pg_index
            JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
            JOIN pg_class i ON i.oid = indexrelid JOIN pg_am ON pg_am.oid = i.relam
            WHERE indrelid = parts.oid AND attname::text = ANY($2) AND indisvalid
                AND amname IN ('btree', 'hash') AND indcollation[0] = attcollation
                AND (indpred IS NULL
                    OR pg_get_expr(indpred, indrelid) = format('(%I IS NOT NULL)', attname))
        ) LIMIT 1"
    );
    Query::new(sql).with(table.to_owned()).with(columns)
}

/// The tables behind `table` whose row-level security applies to the role that reads them.
pub fn secured(table: &str) -> Query {
    let sql = format!(
        "{TREE} SELECT DISTINCT relname::text
        FROM tree JOIN pg_class USING (oid) JOIN pg_roles r ON r.oid = reader
        WHERE relrowsecurity AND NOT (is_part OR rolsuper OR rolbypassrls)
            AND (relforcerowsecurity OR NOT pg_has_role(reader, relowner, 'USAGE'))
        ORDER BY 1"
    );
    Query::new(sql).with(table.to_owned())
}
