//! Finds the constants that a database's encoding cannot hold. No row has one, and to send one in a
//! lookup would be an error.
//!
//! Only the server knows its conversions, and it has no way to try one but to fail. So each try is
//! followed by a return to a savepoint.

use rustc_hash::FxHashSet;
use tokio_postgres::error::SqlState;

use super::link::Link;
use super::query::Query;
use crate::diagnostic::Result;

/// Those of `texts` that the database cannot hold. None of them may have a zero byte.
pub fn foreign<'a>(
    link: &mut Link,
    texts: impl Iterator<Item = &'a str>,
) -> Result<FxHashSet<&'a str>> {
    // Every encoding of a server includes ASCII.
    let doubtful: FxHashSet<&str> = texts.filter(|text| !text.is_ascii()).collect();
    let doubtful = Vec::from_iter(doubtful);
    // Mostly it holds them all, which one try shows.
    if doubtful.is_empty() || are_held(link, &[&doubtful.join(" ")])? == [true] {
        return Ok(FxHashSet::default());
    }
    let answers = doubtful.iter().zip(are_held(link, &doubtful)?);
    Ok(answers.filter(|&(_, is_held)| !is_held).map(|(&text, _)| text).collect())
}

fn are_held(link: &mut Link, texts: &[&str]) -> Result<Vec<bool>> {
    let mut queries = vec![Query::new("SAVEPOINT mdl_encoding")];
    for &text in texts {
        let attempt = Query::new("SELECT WHERE $1 IS NOT NULL").with(text.to_owned());
        queries.push(attempt.tolerating(SqlState::UNTRANSLATABLE_CHARACTER));
        queries.push(Query::new("ROLLBACK TO mdl_encoding"));
    }
    queries.push(Query::new("RELEASE mdl_encoding"));
    let answers = link.send(&queries)?;
    Ok(answers[1..].iter().step_by(2).take(texts.len()).map(|rows| !rows.is_empty()).collect())
}
