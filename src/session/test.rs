//! The `test` verb.

use super::{Error, Session};
use crate::classify::{Decision, decide};
use crate::diagnostic::{Code, Diagnostic};
use crate::eval::{self, Derivation};
use crate::interrupt::Deadline;
use crate::plan::{Plan, is_acyclic};
use crate::program::{Query, Reading, Schema, Tidied, Tidy};
use crate::store::{Copies, Dice, Fact};
use crate::syntax::Prefixes;
use crate::tester::{
    Bound, Estimate, Finding, Finish, Method, Strategy, TestOptions, estimate, race,
};

/// How a test ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The query is true, and the report has a witness. This is certain.
    Match,
    /// The query is false. This is certain.
    NoMatch,
    /// Deleting at most ε of the copies makes the query false, with the confidence asked for.
    Close,
    /// The probes ran out, or the run was interrupted, before any of the above was known.
    Inconclusive,
}

impl Outcome {
    /// Its name in reports.
    pub fn as_str(self) -> &'static str {
        match self {
            Outcome::Match => "match",
            Outcome::NoMatch => "no-match",
            Outcome::Close => "close",
            Outcome::Inconclusive => "inconclusive",
        }
    }
}

/// An outcome, with its evidence.
#[derive(Clone, Debug)]
pub enum Tested {
    Match(Derivation, Method),
    NoMatch,
    Close(Bound),
    Inconclusive(Bound),
}

/// What a test found, and what that cost.
#[derive(Clone, Debug)]
pub struct TestReport {
    pub(crate) query: String,
    pub(crate) result: Tested,
    pub(crate) options: TestOptions,
    pub(crate) seed: u64,
    pub(crate) size: Copies,
    pub(crate) probes: u64,
    pub(crate) round_trips: u64,
    pub(crate) interrupted: bool,
    pub(crate) estimate: Option<Estimate>,
    /// The acyclic rules that were tested in place of cyclic ones.
    pub(crate) rewriting: Option<Tidy>,
    pub(crate) prefixes: Prefixes,
}

impl TestReport {
    /// How the test ended.
    pub fn outcome(&self) -> Outcome {
        match self.result {
            Tested::Match(..) => Outcome::Match,
            Tested::NoMatch => Outcome::NoMatch,
            Tested::Close(_) => Outcome::Close,
            Tested::Inconclusive(_) => Outcome::Inconclusive,
        }
    }

    /// What the outcome, or the best bound reached, rests on.
    pub fn method(&self) -> Method {
        match &self.result {
            Tested::Match(_, method) => *method,
            Tested::NoMatch => Method::Exact,
            Tested::Close(bound) | Tested::Inconclusive(bound) => bound.by,
        }
    }

    /// For a match, stored facts that alone make the query true.
    pub fn witness(&self) -> impl Iterator<Item = &Fact> {
        self.derivation().into_iter().flat_map(Derivation::facts)
    }

    /// For a match, how the query follows from the witness.
    pub fn derivation(&self) -> Option<&Derivation> {
        match &self.result {
            Tested::Match(derivation, _) => Some(derivation),
            _ => None,
        }
    }

    /// How widespread matches are, if there is one and [`TestOptions::estimate`] asked.
    pub fn estimate(&self) -> Option<&Estimate> {
        self.estimate.as_ref()
    }

    /// Unless there is a match, a number of deletions that is enough to make the query false.
    pub fn max_deletions(&self) -> Option<u64> {
        match &self.result {
            Tested::Match(..) => None,
            Tested::NoMatch => Some(0),
            Tested::Close(bound) | Tested::Inconclusive(bound) => Some(bound.deletions.0),
        }
    }

    /// The copies in the relations that the query mentions.
    pub fn size(&self) -> u64 {
        self.size.0
    }

    /// The probes that the search took.
    pub fn probes(&self) -> u64 {
        self.probes
    }

    /// The seed that repeats this run.
    pub fn seed(&self) -> u64 {
        self.seed
    }
}

impl Session {
    /// Looks for a match in a sample of the data. The query's variables may be anything.
    pub fn test(&mut self, query: &Query, options: &TestOptions) -> Result<TestReport, Error> {
        self.run_test(query, options).map_err(|error| self.placed(error))
    }

    fn run_test(&mut self, query: &Query, options: &TestOptions) -> Result<TestReport, Diagnostic> {
        let (_, risk) = options.checked()?;
        let source = self.resolve(query, Reading::Existential, Schema::Closed)?;
        let seed = options.seed.unwrap_or_else(|| rand::random::<u32>().into());
        let mut dice = Dice::new(seed);
        let tidy = source.tidy()?;
        let scope = match &tidy {
            Tidied::AlwaysTrue => eval::scope(&source, &source),
            Tidied::Rules(rules) => eval::scope(&source, rules),
        };
        let rewriting = match &tidy {
            Tidied::AlwaysTrue => None,
            Tidied::Rules(rules) => self.rewriting(rules, options)?,
        };
        let mut probes = self.database.probes(&scope)?;
        let Finish { finding, probes: count, round_trips } = match &tidy {
            Tidied::AlwaysTrue => Finish {
                finding: Finding::Match(Default::default(), Method::Exact),
                probes: 0,
                round_trips: 0,
            },
            Tidied::Rules(rules) => {
                let rules = rewriting.as_ref().unwrap_or(rules);
                let plan = Plan::new(rules);
                race(rules, plan.as_ref(), options, &mut dice, &mut probes, &self.interrupt)?
            }
        };
        let result = match finding {
            Finding::Match(support, method) => Tested::Match(
                eval::derive(&source, &support.facts(&mut probes, &mut dice)?)?,
                method,
            ),
            Finding::NoMatch => Tested::NoMatch,
            Finding::Close(bound) => Tested::Close(bound),
            Finding::Inconclusive(bound) => Tested::Inconclusive(bound),
        };
        // A rewriting is true where the query is, but its matches are others, so they are not counted.
        let estimate = match (&result, &tidy, options.estimate) {
            (Tested::Match(..), Tidied::Rules(rules), Some(draws)) => {
                let limit = options.max_probes;
                Some(estimate(rules, draws, risk, limit, dice, &mut probes, &self.interrupt)?)
            }
            _ => None,
        };
        Ok(TestReport {
            query: query.to_string(),
            result,
            options: options.clone(),
            seed,
            size: probes.total(),
            probes: count,
            round_trips,
            interrupted: self.interrupt.is_raised(),
            estimate,
            rewriting,
            prefixes: self.prefixes.clone(),
        })
    }

    /// Acyclic rules to test in place of cyclic ones, if there are such.
    fn rewriting(
        &mut self,
        rules: &Tidy,
        options: &TestOptions,
    ) -> Result<Option<Tidy>, Diagnostic> {
        /// Anchors need no rewriting, so a test does not wait long for one. It counts steps, about a
        /// second's worth, because a clock would keep a seed from repeating its run.
        const STEPS: u64 = 5_000_000;

        let Some(cyclic) = rules.rules.iter().find(|rule| !is_acyclic(rule)) else {
            return Ok(None);
        };
        let why = match decide(rules, &Deadline::after_steps(STEPS, &self.interrupt)) {
            Ok(Decision::Equivalent(found)) => {
                return Ok(Some(found.rules));
            }
            Ok(Decision::Separated(_)) => "it is cyclic in a way that no rewriting removes",
            _ => "it is cyclic, and a short search found no acyclic rewriting",
        };
        let span = cyclic.span;
        if options.strategy == Strategy::Plan {
            return Err(Diagnostic::new(
                Code::SettingInvalid,
                format!("the query has no tester plan: {why}"),
            )
            .label(span, "this rule is cyclic")
            .hint("`check` says more; the strategy `anchors` works on every query"));
        }
        self.warnings.push(
            Diagnostic::new(
                Code::CostUnbounded,
                format!("the cost of testing this query has no bound: {why}"),
            )
            .label(span, "this rule is cyclic")
            .hint("it is tested by anchors, which is as sure as ever; `check` says more"),
        );
        Ok(None)
    }
}
