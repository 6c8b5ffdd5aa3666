//! The `test` verb.

use super::{Error, Provisos, Session};
use crate::classify::{Decision, decide};
use crate::diagnostic::{Code, Diagnostic};
use crate::eval::{self, Derivation, Support};
use crate::interrupt::Deadline;
use crate::plan::{Plan, is_acyclic};
use crate::program::{Obstacle, Query, Reading, Resolved, Schema, Tidied, Tidy};
use crate::store::{Copies, Dice, Fact};
use crate::syntax::{Labels, Prefixes};
use crate::tester::{Bound, Estimate, Finding, Finish, Method, TestOptions, estimate, race};

/// How a test ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The query is true, and the report has a witness. This is certain.
    Match,
    /// The query is false. This is certain, for the values as they were read.
    NoMatch,
    /// Deleting at most ε of the copies makes the query false, with the confidence asked for.
    /// Negations and aggregates are held at their present values for this.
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
    Inconclusive(Option<Bound>),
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
    /// Whether the match uses no fact that may be deleted.
    pub(crate) is_lasting: bool,
    /// Whether another reading of the data could give another outcome.
    pub(crate) has_doubts: bool,
    pub(crate) provisos: Provisos,
    pub(crate) prefixes: Prefixes,
    pub(crate) warnings: Vec<Diagnostic>,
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
            Tested::NoMatch | Tested::Inconclusive(None) => Method::Exact,
            Tested::Close(bound) | Tested::Inconclusive(Some(bound)) => bound.by,
        }
    }

    /// For a match, stored facts that alone make the query true.
    pub fn witness(&self) -> impl Iterator<Item = &Fact> {
        self.derivation().into_iter().flat_map(Derivation::facts)
    }

    pub(crate) fn labels(&self) -> Labels {
        self.derivation().map(|derivation| derivation.labels.clone()).unwrap_or_default()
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

    /// Unless there is a match, a number of deletions that is enough to make the query false. A run
    /// that ends early on a query with fixed facts or negations may not even know that there is one.
    pub fn max_deletions(&self) -> Option<u64> {
        match &self.result {
            Tested::Match(..) | Tested::Inconclusive(None) => None,
            Tested::NoMatch => Some(0),
            Tested::Close(bound) | Tested::Inconclusive(Some(bound)) => Some(bound.deletions.0),
        }
    }

    /// The copies that could be deleted: those of the relations that the query uses, unless fixed.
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
        let tested = self.with_warnings(query, |session| {
            let mut report = session.run_test(query, options)?;
            if let Tested::Match(derivation, _) = &mut report.result {
                session.add_labels(query, session.interrupt.overtime(), derivation)?;
            }
            Ok::<_, Diagnostic>(report)
        });
        let (report, warnings) = tested.map_err(|error| self.placed(error))?;
        let has_doubts = warnings.iter().any(|it| it.kind() == Code::ValueDoubted)
            || !self.gaps(query).is_empty();
        Ok(TestReport { warnings, has_doubts, ..report })
    }

    fn run_test(&mut self, query: &Query, options: &TestOptions) -> Result<TestReport, Diagnostic> {
        let (_, risk) = options.checked()?;
        let source = self.resolve(query, Reading::Existential, Schema::Closed)?;
        let seed = options.seed.unwrap_or_else(|| rand::random::<u32>().into());
        let mut dice = Dice::new(seed);
        let (tidy, has_views) = match source.tidy() {
            Ok(tidy) => (tidy, false),
            Err(_) => (source.tidy_with_views()?, true),
        };
        let rules = match &tidy {
            Tidied::AlwaysTrue => None,
            Tidied::Rules(rules) => Some(rules),
        };
        let rewriting = rules
            .map(|rules| self.rewriting(&source, rules, has_views, options))
            .transpose()?
            .flatten();
        let prefixes = self.prefixes.clone();
        self.run(&source, rules.map_or(&source, |rules| rules), |probes, provisos| {
            let Finish { finding, probes: count, round_trips } = match rewriting.as_ref().or(rules)
            {
                Some(rules) => race(rules, Plan::new(rules).as_ref(), options, &mut dice, probes)?,
                None => Finish {
                    finding: Finding::LastingMatch(Support::default()),
                    probes: 0,
                    round_trips: 0,
                },
            };
            let is_lasting = matches!(finding, Finding::LastingMatch(_));
            let mut derived = |support: Support| {
                probes.until(probes.context.interrupt.overtime(), |probes| {
                    eval::derive(&source, &support.facts(probes, &mut dice)?, probes)
                })
            };
            let result = match finding {
                Finding::Match(support, method) => Tested::Match(derived(support)?, method),
                Finding::LastingMatch(support) => Tested::Match(derived(support)?, Method::Exact),
                Finding::NoMatch => Tested::NoMatch,
                Finding::Close(bound) => Tested::Close(bound),
                Finding::Inconclusive(bound) => Tested::Inconclusive(bound),
            };
            // A rewriting is true where the query is, but its matches are others, so they are not counted.
            let estimate = match (&result, rules, options.estimate) {
                (Tested::Match(..), Some(rules), Some(draws)) if !is_lasting => {
                    estimate(rules, draws, risk, options.limit(), dice, probes)?
                }
                _ => None,
            };
            Ok(TestReport {
                query: query.to_string(),
                result,
                options: options.clone(),
                seed,
                size: probes.catalogue.total(),
                probes: count,
                round_trips,
                interrupted: probes.context.interrupt.is_raised(),
                estimate,
                rewriting,
                is_lasting,
                has_doubts: false,
                provisos,
                prefixes,
                warnings: Vec::new(),
            })
        })
    }

    /// Acyclic rules to test in place of cyclic ones, if there are such. It warns if there is no plan.
    fn rewriting(
        &mut self,
        source: &Resolved,
        rules: &Tidy,
        has_views: bool,
        options: &TestOptions,
    ) -> Result<Option<Tidy>, Diagnostic> {
        /// Anchors need no rewriting, so a test does not wait long for one. It counts steps, about a
        /// second's worth, because a clock would keep a seed from repeating its run.
        const STEPS: u64 = 5_000_000;

        let view = rules.rules.iter().find(|rule| has_views && rule.head.terms.len() >= 2);
        let (why, span, label) =
            match (view, source.obstacle(rules), rules.rules.iter().find(|rule| !is_acyclic(rule)))
            {
                (None, None, None) => return Ok(None),
                (Some(view), ..) => (
                    "its views are too large to write out",
                    view.head.span,
                    "a plan needs a copy of this wherever it is used",
                ),
                (None, Some(Obstacle { kind, span }), _) => (kind.summary(), span, kind.label()),
                (None, None, Some(cyclic)) => {
                    let why = match decide(rules, &Deadline::after_steps(STEPS, &self.interrupt)) {
                        Ok(Decision::Equivalent(found)) => return Ok(Some(found.rules)),
                        Ok(Decision::Separated(_)) if !rules.has_questions() => {
                            "it is cyclic in a way that no rewriting removes"
                        }
                        _ => "it is cyclic, and a short search found no acyclic rewriting",
                    };
                    (why, cyclic.span, "this rule is cyclic")
                }
            };
        if options.strategy.needs_plan() {
            return Err(Diagnostic::new(
                Code::SettingInvalid,
                format!("the query has no tester plan: {why}"),
            )
            .label(span, label)
            .hint("`check` says more; the strategy `anchors` works on every query"));
        }
        self.warnings.push(
            Diagnostic::new(
                Code::CostUnbounded,
                format!("the cost of testing this query has no bound: {why}"),
            )
            .label(span, label)
            .hint("it is tested by anchors, which is as sure as ever; `check` says more"),
        );
        Ok(None)
    }
}
