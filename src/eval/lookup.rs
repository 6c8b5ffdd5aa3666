//! The answers of a query that fit some patterns, without the need to find all the others.

use std::sync::Arc;

use super::oracles::Lookups;
use crate::condition::Pattern;
use crate::diagnostic::Result;
use crate::program::Rules;
use crate::store::{Probes, Slots, Tuple};
use crate::syntax::Text;

/// For each pattern, the answers that fit it, sorted. The rules are as the user wrote them.
pub fn look_up(
    written: &Rules,
    patterns: &[Pattern],
    probes: &mut Probes,
) -> Result<Vec<Vec<Vec<Text>>>> {
    let mut call = |pattern: &Pattern| -> Result<Slots> {
        pattern.iter().map(|it| it.as_ref().map(|text| probes.value(text)).transpose()).collect()
    };
    let calls: Vec<Slots> = patterns.iter().map(&mut call).collect::<Result<_>>()?;
    let mut found = vec![Vec::<Tuple>::new(); calls.len()];
    if !calls.is_empty() {
        let mut lookups = Lookups::new(Arc::new(written.clone()));
        lookups.visit(&calls, probes, |at, row| found[at].push(row.into()))?;
    }
    let mut spell = |row: Tuple| -> Result<Vec<Text>> {
        probes.context.work(1)?;
        row.into_iter().map(|value| probes.text(value)).collect()
    };
    let sorted = |rows: Vec<Tuple>| {
        let mut rows: Vec<Vec<Text>> = rows.into_iter().map(&mut spell).collect::<Result<_>>()?;
        rows.sort_unstable();
        rows.dedup();
        Ok(rows)
    };
    found.into_iter().map(sorted).collect()
}
