//! Runs a certificate: measures the probes that its hard instances take as they grow.

use std::time::Duration;

use super::{Error, Session};
use crate::classify::Certificate;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::plan::ears_removed;
use crate::program::{Query, Reading, Resolved, Schema, Tidied, Tidy};
use crate::store::{Copies, Database, Dice, Fact, Scope};
use crate::syntax::{RelationName, applied, joined};
use crate::tester::{self, Strategy, TestOptions, race};

const SIZES: [u64; 5] = [1_000, 4_000, 16_000, 64_000, 256_000];

/// The runs that each mean is taken over.
pub const RUNS: u64 = 50;

pub struct Growth {
    pub query: String,
    /// A testable query that is just as widespread in the instances.
    pub contrast: String,
    /// One for each size that was finished.
    pub rows: Vec<Row>,
    /// The share of each instance that must be deleted, at least, is one over this.
    pub facts: usize,
}

/// The mean probes until a match is found.
pub struct Row {
    pub size: Copies,
    pub query: f64,
    pub contrast: f64,
}

impl Session {
    pub(crate) fn growth(
        &mut self,
        query: &Query,
        budget: Duration,
        seed: u64,
    ) -> Result<Growth, Error> {
        // `check` hands out no certificate that its checker has not verified.
        let report = self.check(query, budget)?;
        report.hard_instance(1, seed)?;
        let facts = report.certificate().map_or(&[][..], Certificate::facts);
        let mut scratch = Session::new();
        let contrast = scratch.query(&acyclic_part(facts))?;
        let easy = scratch.resolve(&contrast, Reading::Existential, Schema::Open)?;
        let (hard, easy) = (tested_rules(&report.source)?, tested_rules(&easy)?);

        let (mut rows, mut dice) = (Vec::new(), Dice::new(seed));
        for size in SIZES {
            let instance = report.hard_instance(size, seed)?;
            let mut database =
                Database::with_copies(instance.facts.iter().map(|(fact, &copies)| (fact, copies)))?;
            let mut mean = |rules| self.mean_probes(rules, &mut database, &mut dice);
            let (Some(query), Some(contrast)) = (mean(&hard)?, mean(&easy)?) else { break };
            rows.push(Row { size: instance.size(), query, contrast });
        }
        Ok(Growth {
            query: report.query.clone(),
            contrast: contrast.to_string(),
            rows,
            facts: facts.len(),
        })
    }

    /// `None` if a run ended without a match, which it does only when it is stopped.
    fn mean_probes(
        &self,
        rules: &Tidy,
        database: &mut Database,
        dice: &mut Dice,
    ) -> Result<Option<f64>> {
        let options = TestOptions {
            strategy: Strategy::Anchors,
            epsilon: 1e-9,
            min_probes: 0,
            ..TestOptions::default()
        };
        let mut total = 0;
        for _ in 0..RUNS {
            let mut probes = database.probes(&Scope::ALL, crate::eval::oracle_for)?;
            probes.context.interrupt = self.interrupt();
            let finish = race(rules, None, &options, dice, &mut probes)?;
            if !matches!(finish.finding, tester::Finding::Match(..)) {
                return Ok(None);
            }
            total += finish.probes;
        }
        Ok(Some(total as f64 / RUNS as f64))
    }
}

fn tested_rules(query: &Resolved) -> Result<Tidy> {
    match query.tidy()? {
        Tidied::Rules(rules) => Ok(rules),
        Tidied::AlwaysTrue => {
            Err(Diagnostic::new(Code::SelfCheckFailed, "a query with a certificate is always true"))
        }
    }
}

/// A body with a certificate's facts, but for those that would close a cycle.
fn acyclic_part(facts: &[Fact]) -> String {
    let mut kept: Vec<&Fact> = Vec::new();
    for fact in facts {
        kept.push(fact);
        if !ears_removed(kept.iter().map(|fact| fact.constants().collect())).is_empty() {
            kept.pop();
        }
    }
    let constants: indexmap::IndexSet<&str> =
        kept.iter().flat_map(|fact| fact.constants()).collect();
    let variable = |constant| format!("X{}", constants.get_index_of(constant).unwrap_or(0) + 1);
    joined(
        kept.iter()
            .map(|fact| applied(RelationName(fact.relation()), fact.constants().map(variable))),
        ", ",
    )
}
