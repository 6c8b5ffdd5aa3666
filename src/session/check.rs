//! The verbs that are about a query's rules, and need no data.

use std::time::Duration;

use super::{Error, Session};
use crate::classify::{
    self, Certificate, Class, Classification, Finding, Flaw, HardInstance, approximate,
};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::interrupt::Deadline;
use crate::program::{
    Kind, PathReading, Query, Reading, Resolved, Rules, Schema, Shape, Tidy, lower, tidy,
};
use crate::store::{Dice, Table};
use crate::syntax::Text;

/// The time that these verbs take at most, unless they are given another.
pub const DEFAULT_BUDGET: Duration = Duration::from_secs(10);

/// Whether a number of probes that does not grow with the data can test a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It can, and there is a plan.
    Testable,
    /// It cannot, and there is a certificate.
    Untestable,
    /// The budget ended, or constants stood in the way.
    Undecided,
}

impl Verdict {
    /// Its name in reports.
    pub fn as_str(self) -> &'static str {
        match self {
            Verdict::Testable => "testable",
            Verdict::Untestable => "untestable",
            Verdict::Undecided => "undecided",
        }
    }
}

/// What the classifier found.
#[derive(Clone, Debug)]
pub struct CheckReport {
    pub(crate) query: String,
    /// The constants that stand for a given candidate answer.
    pub(crate) candidate: Vec<Text>,
    pub(crate) classification: Classification,
    pub(crate) readings: Vec<PathReading>,
    /// The stored relations that the query mentions.
    pub(crate) tables: Vec<Table>,
    pub(crate) budget: Duration,
}

impl CheckReport {
    /// Whether the query is testable.
    pub fn verdict(&self) -> Verdict {
        match self.classification.finding {
            Finding::Testable(_) => Verdict::Testable,
            Finding::Untestable { .. } => Verdict::Untestable,
            Finding::Undecided(_) => Verdict::Undecided,
        }
    }

    /// The narrowest class that the query is in.
    pub fn class(&self) -> Class {
        self.classification.class
    }

    /// The most columns of a stored relation that the query mentions.
    pub(crate) fn widest(&self) -> usize {
        self.tables.iter().map(|table| table.arity).max().unwrap_or(0).max(1)
    }

    /// A hard instance of about `size` copies.
    pub(crate) fn hard_instance(&self, size: u64, seed: u64) -> Result<HardInstance> {
        let why = match &self.classification.finding {
            Finding::Untestable {
                certificate: Certificate { facts, colouring: Some(colouring) },
                ..
            } => {
                return Ok(HardInstance::new(facts, colouring, size, &mut Dice::new(seed)));
            }
            Finding::Untestable { .. } => {
                "its certificate has no colours; a larger `--budget` may find some"
            }
            Finding::Testable(_) => "it is testable, so no database is hard for it",
            Finding::Undecided(_) => "it is not known to be untestable; `check` says why",
        };
        Err(Diagnostic::new(
            Code::CertificateMissing,
            format!("`{}` has no hard instances", self.query),
        )
        .hint(why))
    }
}

/// The α-acyclic approximation of one query.
#[derive(Clone, Debug)]
pub struct Approximation {
    pub query: String,
    pub rules: Rules,
    pub tables: Vec<Table>,
}

fn tables(rules: &Rules) -> Vec<Table> {
    let stored = rules
        .relations()
        .map(|relation| &rules[relation])
        .filter(|relation| matches!(relation.kind, Kind::Stored));
    stored.map(|relation| Table { name: relation.name.clone(), arity: relation.arity }).collect()
}

impl Session {
    /// Classifies a query, within a budget of time. A bare name that has columns stands for testing a
    /// given candidate answer.
    pub fn check(&mut self, query: &Query, budget: Duration) -> Result<CheckReport, Error> {
        let deadline = Deadline::after(budget, &self.interrupt);
        let Resolved { rules, readings } = self.resolve_without_data(query, Reading::Candidate)?;
        let given = rules
            .goal_rules()
            .flat_map(|rule| &rule.body[0].terms)
            .filter(|_| query.bare_name().is_some());
        let candidate = given
            .filter_map(|term| Some(rules.constants[term.constant()?.index()].clone()))
            .collect();
        let classification = classify::classify(&rules, &deadline)?;
        Ok(CheckReport {
            query: query.to_string(),
            candidate,
            classification,
            readings,
            tables: tables(&rules),
            budget,
        })
    }

    /// Checks a certificate for a query. The inner error is why it is not valid.
    pub(crate) fn verify(
        &mut self,
        query: &Query,
        certificate: &Certificate,
        budget: Duration,
    ) -> Result<Result<(), Flaw>> {
        let source = self.resolve_without_data(query, Reading::Candidate)?.rules;
        match tidy(&lower(&source, Shape::Monadic)?)? {
            Tidy::AlwaysTrue => Ok(Err(Flaw::TrueWithoutClosing)),
            Tidy::Rules(rules) => match classify::verify(
                &rules,
                certificate,
                &Deadline::after(budget, &self.interrupt),
            ) {
                Err(Flaw::TooLarge) => {
                    Err(out_of_time("the certificate could not be checked", budget))
                }
                checked => Ok(checked),
            },
        }
    }

    /// The approximation of a query. The relations that it makes up start with `prefix`, so that those
    /// of several queries can stand in one file.
    pub(crate) fn approximate(
        &mut self,
        query: &Query,
        prefix: &str,
        budget: Duration,
    ) -> Result<Approximation> {
        /// Past this, the rules waiting to be looked at would fill the memory.
        const MOST_STEPS: usize = 2_000_000;
        let source = self.resolve_without_data(query, Reading::Answers)?.rules;
        let mut lowered = lower(&source, Shape::Monadic)?;
        for relation in lowered.relations() {
            // A mirror only makes evaluation faster, so it is not printed.
            if matches!(lowered[relation].kind, Kind::Closure { .. }) {
                lowered.relation_mut(relation).kind = Kind::Derived;
            }
        }
        let mut rules =
            approximate(&lowered, MOST_STEPS, &Deadline::after(budget, &self.interrupt))
                .map_err(|_| out_of_time("the approximation was not finished", budget))?;
        for relation in rules.relations().filter(|_| !prefix.is_empty()) {
            let mut name = rules[relation].name.to_string();
            if matches!(rules[relation].kind, Kind::Derived) && self.program.entry(&name).is_none()
            {
                name.insert_str(0, prefix);
                while self.program.entry(&name).is_some() {
                    name.push('_');
                }
                rules.relation_mut(relation).name = name.into();
            }
        }
        let tables = tables(&source);
        let is_taken = |name: &Text| {
            tables.iter().any(|table| table.name == *name)
                || rules
                    .rules
                    .iter()
                    .flat_map(|rule| rule.atoms())
                    .any(|atom| rules[atom.relation].name == *name)
        };
        if let Some(name) = query.bare_name().filter(|name| !is_taken(&name.text)) {
            rules.relation_mut(rules.goal).name = name.text.clone();
        }
        Ok(Approximation { query: query.to_string(), rules, tables })
    }

    /// Takes a relation that nothing defines to be stored, and says so if loading has not.
    fn resolve_without_data(&mut self, query: &Query, reading: Reading) -> Result<Resolved> {
        let is_unknown = |name: &&crate::syntax::Name| {
            &*name.text != crate::program::TRUE
                && !self.program.has_unread_data()
                && self.program.entry(&name.text).is_none()
        };
        if let Some(name) = query.bare_name().filter(|name| {
            !self
                .program
                .entry(&name.text)
                .is_some_and(|entry| entry.arity.is_some() && entry.is_defined())
        }) {
            return Err(self.program.unknown(Code::RelationUnknown, name));
        }
        let unknown = query
            .body
            .iter()
            .flat_map(|literal| literal.relations())
            .map(|(name, _)| name)
            .filter(is_unknown);
        self.warnings.extend(unknown.map(|name| self.program.unknown(Code::RelationAssumed, name)));
        self.resolve(query, reading, Schema::Open)
    }
}

fn out_of_time(what: &str, budget: Duration) -> Diagnostic {
    Diagnostic::new(Code::BudgetSpent, format!("{what} within {} s", budget.as_secs_f64()))
        .hint("give it more time with `--budget`")
}
