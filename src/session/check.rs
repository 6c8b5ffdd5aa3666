//! The verbs that are about a query's rules, and need no data.

use std::collections::BTreeSet;
use std::time::Duration;

use indexmap::IndexMap;

use super::{Error, Session};
use crate::classify::{
    self, Advice, Certificate, Class, Classification, Doubt, Finding, Flaw, HardInstance,
};
use crate::diagnostic::{Code, Diagnostic, Result, Sources};
use crate::interrupt::Deadline;
use crate::plan::is_acyclic;
use crate::program::{
    Absence, Absent, Fixing, Purpose, Query, Question, Reading, Resolved, Rules, Schema, TRUE,
    Tidied, candidates,
};
use crate::store::{Dice, Table};
use crate::syntax::{Name, Prefixes, Text};

/// The time that these verbs take at most, unless they are given another.
pub const DEFAULT_BUDGET: Duration = Duration::from_secs(10);

/// Whether a number of probes that does not grow with the data can test a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It can, and there is a plan.
    Testable,
    /// No tester that must show its match can, by a certificate or a published theorem.
    Untestable,
    /// The budget ended, or the query is outside what the theory covers.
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
    /// The candidate answer that it is about, if the query is a bare name with columns.
    pub(crate) candidate: Vec<Text>,
    /// Whether that is not simply one fresh constant for each column.
    pub(crate) is_special: bool,
    pub(crate) source: Resolved,
    pub(crate) classification: Classification,
    pub(crate) presumption: Presumption,
    /// Its relations that are fixed, which the verdict takes no account of.
    pub(crate) fixed: Vec<Text>,
    pub(crate) budget: Duration,
    /// The texts that it points into.
    pub(crate) texts: Sources,
    pub(crate) prefixes: Prefixes,
    pub(crate) warnings: Vec<Diagnostic>,
}

/// What a report takes for granted about relations that have rules, where unread data could have
/// facts for them too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presumption {
    Nothing,
    /// It has none. If `is_harmless`, the verdict would be the same with some.
    Empty {
        is_harmless: bool,
    },
    Filled,
}

impl CheckReport {
    /// Whether the query is testable.
    pub fn verdict(&self) -> Verdict {
        match self.classification.finding {
            Finding::Testable(_) => Verdict::Testable,
            Finding::Untestable { .. } | Finding::Cycle(_) => Verdict::Untestable,
            Finding::Undecided(_) => Verdict::Undecided,
        }
    }

    /// The narrowest class that the query is in.
    pub fn class(&self) -> Class {
        self.classification.class
    }

    /// The proof, if the query is untestable by one of its own. The checker has verified it.
    pub fn certificate(&self) -> Option<&Certificate> {
        match &self.classification.finding {
            Finding::Untestable { certificate, .. } => Some(certificate),
            Finding::Testable(_) | Finding::Cycle(_) | Finding::Undecided(_) => None,
        }
    }

    /// The stored relations that a test draws from and that its negations and aggregates read too.
    /// The verdict is about the distance with those held at their present values.
    pub(crate) fn held(&self) -> Vec<Text> {
        let consulted = self.source.consulted();
        let drawn = self.source.tables().map(|table| self.source[table].name.clone());
        let mut held: BTreeSet<Text> = drawn.filter(|name| consulted.contains(name)).collect();
        if self.source.may_need_domain() {
            held.extend(consulted.names);
        }
        held.into_iter().collect()
    }

    /// The most columns of a stored relation that the query mentions.
    pub(crate) fn widest(&self) -> usize {
        self.tables().iter().map(|table| table.arity).max().unwrap_or(0).max(1)
    }

    pub(crate) fn tables(&self) -> Vec<Table> {
        tables(&self.source)
    }

    /// A hard instance of about `size` copies.
    pub(crate) fn hard_instance(&self, size: u64, seed: u64) -> Result<HardInstance> {
        let why = match &self.classification.finding {
            Finding::Untestable {
                certificate: Certificate { facts, colouring: Some(colouring) },
                ..
            } => {
                let constants = &self.source.constants;
                return Ok(HardInstance::new(
                    facts,
                    colouring,
                    constants,
                    size,
                    &mut Dice::new(seed),
                ));
            }
            Finding::Untestable { .. } => {
                "its certificate has no colours; a larger `--budget` may find some"
            }
            Finding::Cycle(_) => {
                "it is untestable by a published theorem, and has no certificate to build them from"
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

/// The stored relations that a query mentions.
pub(super) fn tables(rules: &Rules) -> Vec<Table> {
    let used =
        rules.tables().map(|it| Table { name: rules[it].name.clone(), arity: rules[it].arity });
    let negated = rules.questions().filter_map(|question| match &**question {
        Question::Absence(Absence { of: Absent::Fact(name), columns, .. }) => {
            Some(Table { name: name.clone(), arity: columns.len() })
        }
        _ => None,
    });
    let by_name: IndexMap<Text, Table> =
        used.chain(negated).map(|it| (it.name.clone(), it)).collect();
    by_name.into_values().collect()
}

/// What `verify` found.
pub struct Verified {
    pub flaw: Option<Flaw>,
    /// The relations with rules for which the certificate needs the unread data to have facts.
    pub filled: Vec<Text>,
    /// Whether the report cites a theorem, in place of a certificate.
    pub is_by_theorem: bool,
}

impl From<Flaw> for Verified {
    fn from(flaw: Flaw) -> Self {
        Self { flaw: Some(flaw), filled: Vec::new(), is_by_theorem: false }
    }
}

impl Session {
    /// Classifies a query, within a budget of time. A bare name that has columns stands for testing a
    /// given candidate answer, and is testable if that is so for every candidate.
    pub fn check(&mut self, query: &Query, budget: Duration) -> Result<CheckReport, Error> {
        let checked = self.with_warnings(query, |session| session.classify(query, budget));
        let (report, warnings) = checked.map_err(|error| self.placed(error))?;
        Ok(CheckReport { warnings, ..report })
    }

    fn classify(&mut self, query: &Query, budget: Duration) -> Result<CheckReport> {
        let deadline = Deadline::after(budget, &self.interrupt);
        self.assume_stored(query)?;
        let mut report = self.hardest_candidate(query, Schema::Open, budget, &deadline)?;
        // More stored relations allow more databases, so they make no untestable query testable.
        if report.verdict() == Verdict::Testable && !report.source.fillable.is_empty() {
            match self.hardest_candidate(query, Schema::Filled, budget, &deadline) {
                Ok(filled)
                    if filled.verdict() == Verdict::Untestable
                        || report.classification.is_always_false() =>
                {
                    report = CheckReport { presumption: Presumption::Filled, ..filled };
                }
                filled => {
                    let is_harmless = filled.is_ok_and(|it| it.verdict() == Verdict::Testable);
                    report.presumption = Presumption::Empty { is_harmless };
                }
            }
        }
        if let Finding::Untestable { explanation, .. } = &mut report.classification.finding {
            let rules = self.small_approximation(query, &deadline).map(|it| it.rules.len());
            explanation.advice.extend(rules.map(|rules| Advice::Approximate { rules }));
        }
        Ok(report)
    }

    /// The first kind of candidate answer that is untestable, or else undecided, or else ever true.
    fn hardest_candidate(
        &self,
        query: &Query,
        schema: Schema,
        budget: Duration,
        deadline: &Deadline,
    ) -> Result<CheckReport> {
        let general = self.resolve(query, Reading::Existential, schema)?;
        let report = |candidate: Vec<Text>, is_special| -> Result<CheckReport> {
            let source = self.resolve(&query.about(&candidate), Reading::Existential, schema)?;
            let classification = classify::classify(&source, deadline)?;
            let names = source.tables().map(|table| source[table].name.clone());
            let fixed = names.filter(|name| self.program.fixing(name) != Fixing::Not).collect();
            let (query, presumption) = (query.to_string(), Presumption::Nothing);
            Ok(CheckReport {
                query,
                candidate,
                is_special,
                source,
                classification,
                presumption,
                fixed,
                budget,
                texts: self.sources.clone(),
                prefixes: self.prefixes.clone(),
                warnings: Vec::new(),
            })
        };
        let hardness = |report: &CheckReport| match report.verdict() {
            Verdict::Untestable => 3,
            Verdict::Undecided => 2,
            Verdict::Testable => usize::from(!report.classification.is_always_false()),
        };
        let mut kinds = candidates(&general, &self.candidate_columns(query)).peekable();
        let mut hardest = report(kinds.next().unwrap_or_default(), false)?;
        // Constants in place of variables keep acyclic rules acyclic.
        let all_testable = kinds.peek().is_some()
            && general
                .lower(Purpose::Testing)
                .is_ok_and(|it| it.is_guarded_monadic() && it.rules.iter().all(is_acyclic));
        for candidate in kinds {
            if hardness(&hardest) >= if all_testable { 1 } else { 3 } {
                break;
            }
            if deadline.check().is_err() {
                hardest.classification.class = Class::Undecided;
                hardest.classification.finding = Finding::Undecided(Doubt::Budget);
                break;
            }
            hardest = std::cmp::max_by_key(report(candidate, true)?, hardest, hardness);
        }
        Ok(hardest)
    }

    fn candidate_columns(&self, query: &Query) -> Vec<Text> {
        query.bare_name().map(|_| query.columns(&self.program)).unwrap_or_default()
    }

    /// Checks a certificate for a query, and for a `candidate` answer other than the fresh one.
    pub(crate) fn verify(
        &mut self,
        query: &Query,
        candidate: Option<Vec<Text>>,
        certificate: &Certificate,
        budget: Duration,
    ) -> Result<Verified> {
        self.assume_stored(query)?;
        let rules = self.resolve(query, Reading::Existential, Schema::Open)?;
        let mut filled = rules.fillable.clone();
        let columns = self.candidate_columns(query);
        let candidate =
            candidate.or_else(|| candidates(&rules, &columns).next()).unwrap_or_default();
        if candidate.len() != columns.len() {
            let why = "`candidate` must have one constant for each column".to_owned();
            return Ok(Flaw::Malformed(why).into());
        }
        filled.retain(|name| certificate.facts.iter().any(|fact| fact.relation == *name));
        let schema = if filled.is_empty() { Schema::Open } else { Schema::Filled };
        let source = self.resolve(&query.about(&candidate), Reading::Existential, schema)?;
        let Tidied::Rules(rules) = source.tidy()? else {
            return Ok(Flaw::TrueWithoutClosing.into());
        };
        match classify::verify(&rules, certificate, &Deadline::after(budget, &self.interrupt)) {
            Err(Flaw::TooLarge) => Err(out_of_time("the certificate could not be checked", budget)),
            checked => Ok(Verified { flaw: checked.err(), filled, is_by_theorem: false }),
        }
    }

    /// Checks that a query is the one that Bender and Ron's theorem is about.
    pub(crate) fn verify_cycle(
        &mut self,
        query: &Query,
        candidate: Option<Vec<Text>>,
    ) -> Result<Verified> {
        self.assume_stored(query)?;
        let is_whole = candidate.is_none() && self.candidate_columns(query).is_empty();
        let source = self.resolve(query, Reading::Existential, Schema::Open)?;
        let is_cycle = is_whole && classify::plain_cycle(&source).is_some();
        Ok(Verified {
            flaw: (!is_cycle).then_some(Flaw::NotACycle),
            filled: Vec::new(),
            is_by_theorem: true,
        })
    }

    /// Takes a relation that nothing defines to be stored, and says so if loading has not.
    pub(super) fn assume_stored(&mut self, query: &Query) -> Result<()> {
        let program = &self.program;
        let has_columns = |name: &Name| {
            program
                .entry(&name.text)
                .is_some_and(|entry| entry.arity.is_some() && entry.is_defined())
        };
        if let Some(name) = query.bare_name().filter(|name| !has_columns(name)) {
            return Err(program.unknown(Code::RelationUnknown, name));
        }
        let is_unknown = |name: &&Name| {
            &*name.text != TRUE && !program.has_unread_data() && program.entry(&name.text).is_none()
        };
        let names = query.body.iter().flat_map(|literal| literal.relations()).map(|(name, _)| name);
        let unknown = names.filter(is_unknown);
        self.warnings.extend(unknown.map(|name| program.unknown(Code::RelationAssumed, name)));
        Ok(())
    }
}

pub(super) fn out_of_time(what: &str, budget: Duration) -> Diagnostic {
    Diagnostic::new(Code::BudgetSpent, format!("{what} within {} s", budget.as_secs_f64()))
        .hint("give it more time with `--budget`")
}
