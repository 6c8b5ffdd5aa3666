//! A statement with its bound parameters, and the reading of its rows.

use tokio_postgres::Row;
use tokio_postgres::error::SqlState;
use tokio_postgres::types::{FromSql, ToSql, Type};

use crate::diagnostic::{Code, Diagnostic, Result};

/// The types of its parameters are stated, so that it needs no round trip to be prepared.
pub struct Query {
    pub sql: String,
    pub parameters: Vec<(Box<dyn ToSql + Send + Sync>, Type)>,
    tolerated: Option<SqlState>,
}

pub trait Parameter: ToSql + Send + Sync + 'static {
    const TYPE: Type;
}

impl Parameter for i64 {
    const TYPE: Type = Type::INT8;
}

impl Parameter for String {
    const TYPE: Type = Type::TEXT;
}

impl Parameter for Vec<bool> {
    const TYPE: Type = Type::BOOL_ARRAY;
}

impl Parameter for Vec<i64> {
    const TYPE: Type = Type::INT8_ARRAY;
}

impl Parameter for Vec<String> {
    const TYPE: Type = Type::TEXT_ARRAY;
}

impl Parameter for Vec<Vec<u8>> {
    const TYPE: Type = Type::BYTEA_ARRAY;
}

impl Query {
    pub fn new(sql: impl Into<String>) -> Self {
        Self { sql: sql.into(), parameters: Vec::new(), tolerated: None }
    }

    /// Binds the next parameter.
    pub fn with<P: Parameter>(mut self, value: P) -> Self {
        self.parameters.push((Box::new(value), P::TYPE));
        self
    }

    /// Makes one kind of error count as an answer without rows. It still aborts the transaction.
    pub fn tolerating(self, error: SqlState) -> Self {
        Self { tolerated: Some(error), ..self }
    }

    pub fn tolerates(&self, error: &SqlState) -> bool {
        self.tolerated.as_ref() == Some(error)
    }
}

pub fn cell<'a, T: FromSql<'a>>(row: &'a Row, column: usize) -> Result<T> {
    row.try_get(column).map_err(|error| unexpected(&error.to_string()))
}

/// The first column of each row.
pub fn firsts<'a, T: FromSql<'a>>(rows: &'a [Row]) -> Result<Vec<T>> {
    rows.iter().map(|row| cell(row, 0)).collect()
}

/// The row of a query that always gives one.
pub fn only(rows: &[Row]) -> Result<&Row> {
    rows.first().ok_or_else(|| unexpected("a row is missing"))
}

fn unexpected(cause: &str) -> Diagnostic {
    Diagnostic::new(Code::DatabaseFailed, format!("the server's answer is unexpected: {cause}"))
}

/// Text as an SQL string, for the few statements that take no parameters.
pub fn literal(text: &str) -> String {
    format!("E'{}'", text.replace('\\', "\\\\").replace('\'', "''"))
}
