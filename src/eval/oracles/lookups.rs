//! Looks up the answers of a derived relation, which are worked out as they are needed.

use std::sync::Arc;

use super::subquery::Subquery;
use crate::diagnostic::Result;
use crate::eval::bulk::Heads;
use crate::eval::choose::Executor;
use crate::eval::exact::answers;
use crate::eval::relation::{Relation, Table};
use crate::program::{Purpose, Resolved, Rules};
use crate::store::{Probes, Slots, Value};

pub struct Lookups {
    written: Arc<Rules>,
    known: Known,
}

#[derive(Default)]
enum Known {
    /// It is this again after an error, since a search that was cut short has lost some of its work.
    #[default]
    Nothing,
    /// With the answers that bulk has found so far.
    ByKey(Box<Subquery>, Table),
    All(Box<Relation>),
}

impl Lookups {
    pub fn new(written: Arc<Rules>) -> Self {
        Self { written, known: Known::Nothing }
    }

    /// Finds the answers that fit each of some calls, together.
    pub fn solve(&mut self, calls: &[Slots], probes: &mut Probes) -> Result<()> {
        let all = |rows| Known::All(Box::new(Relation::finished(rows, Vec::new())));
        let mut rows = Table::new(self.written[self.written.goal].arity);
        let mut query = match std::mem::take(&mut self.known) {
            Known::Nothing => {
                let lowered =
                    Resolved::inner(Rules::clone(&self.written))?.lower(Purpose::Evaluating)?;
                if rows.arity() == 0 {
                    self.known = all(answers(&lowered, probes)?);
                    return Ok(());
                }
                Box::new(Subquery::new(&lowered, None, probes)?)
            }
            Known::ByKey(query, so_far) => {
                rows = so_far;
                query
            }
            known @ Known::All(_) => {
                self.known = known;
                return Ok(());
            }
        };
        let take = &mut |heads: Heads, _: &mut Probes| {
            rows.append(heads.rows);
            Ok(true)
        };
        let whole = calls.iter().find(|call| call.iter().all(Option::is_none));
        self.known = match (query.solve(calls, take, probes)?, whole) {
            (Executor::Bulk, _) => all(rows),
            (Executor::Demand, None) => Known::ByKey(query, rows),
            (Executor::Demand, Some(whole)) => {
                let mut rows = Table::new(whole.len());
                query.visit(whole, &mut |row| rows.push(row.iter().copied()));
                all(rows)
            }
        };
        Ok(())
    }

    /// Visits the answers that fit each of some calls, with the position of that call.
    pub fn visit(
        &mut self,
        calls: &[Slots],
        probes: &mut Probes,
        mut visit: impl FnMut(usize, &[Value]),
    ) -> Result<()> {
        self.solve(calls, probes)?;
        for (at, call) in calls.iter().enumerate() {
            match &mut self.known {
                Known::Nothing => {}
                Known::ByKey(query, _) => query.visit(call, &mut |row| visit(at, row)),
                Known::All(relation) => relation.visit(call, &mut |row| visit(at, row)),
            }
        }
        Ok(())
    }
}
