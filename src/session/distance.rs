//! The `distance` verb.

use std::time::Duration;

use super::check::out_of_time;
use super::fixable::fixable;
use super::{Error, Provisos, Session};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::distance::{Bounds, Problem, Watcher, measure};
use crate::interrupt::{Deadline, Interrupt};
use crate::program::{Purpose, Query, Reading, Rules, Schema, Tidied};
use crate::store::{Copies, Fact};
use crate::syntax::{Labels, Prefixes, Text};

#[derive(Clone, Copy, Debug)]
pub struct DistanceOptions {
    pub budget: Duration,
    /// Whether the report lists the realizations behind its lower bound.
    pub realizations: bool,
}

/// Proven bounds on the copies that must be deleted to make a query false.
///
/// Negations and aggregates are held at their present values. Where a real deletion could change
/// them, it may make new matches or do with fewer; the report's text and JSON then say so.
#[derive(Clone, Debug)]
pub struct DistanceReport {
    pub(crate) query: String,
    pub(crate) prefixes: Prefixes,
    pub(crate) labels: Labels,
    pub(crate) size: Copies,
    /// `None` if no deletion helps.
    pub(crate) bounds: Option<Bounds>,
    pub(crate) interrupted: bool,
    pub(crate) has_questions: bool,
    pub(crate) provisos: Provisos,
    /// The relations in the repair that look as if they should be fixed.
    pub(crate) fixable: Vec<Text>,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl DistanceReport {
    /// No fewer deletions are enough. `None` if no deletion helps.
    pub fn lower(&self) -> Option<u64> {
        self.bounds.as_ref().map(|bounds| bounds.lower.0)
    }

    /// This many deletions are enough. `None` if no deletion helps.
    pub fn upper(&self) -> Option<u64> {
        self.bounds.as_ref().map(|bounds| bounds.upper.0)
    }

    /// Facts without any copy of which the query is false, as exact evaluation has checked. `None`
    /// if no deletion helps, or if the run ended before it had found and checked one.
    pub fn repair(&self) -> Option<impl Iterator<Item = &Fact>> {
        Some(self.bounds.as_ref()?.repair.as_ref()?.iter().map(|(fact, _)| fact))
    }

    /// The copies that could be deleted: those of the relations that the query uses, unless fixed.
    pub fn size(&self) -> u64 {
        self.size.0
    }
}

impl Session {
    /// Bounds the deletions that make a query false. The bounds are narrowed until they meet or the
    /// `budget` ends; checking the repair may then take half as long again. No data is changed.
    pub fn distance(&mut self, query: &Query, budget: Duration) -> Result<DistanceReport, Error> {
        let options = DistanceOptions { budget, realizations: false };
        self.measure(query, &options, &mut |_| {}).map_err(|error| self.placed(error))
    }

    /// [`distance`](Self::distance), with all its options and a view of its progress.
    pub(crate) fn measure(
        &mut self,
        query: &Query,
        options: &DistanceOptions,
        watch: Watcher,
    ) -> Result<DistanceReport> {
        let (report, warnings) = self.with_warnings(query, |it| it.bound(query, options, watch))?;
        let labels = self.labels(query, self.interrupt.overtime(), |shown| {
            report.repair().into_iter().flatten().for_each(|fact| shown.add(fact))
        })?;
        Ok(DistanceReport { labels, warnings, ..report })
    }

    pub(super) fn bound(
        &mut self,
        query: &Query,
        options: &DistanceOptions,
        watch: Watcher,
    ) -> Result<DistanceReport> {
        let deadline = Deadline::after(options.budget, &self.interrupt);
        let source = self.resolve(query, Reading::Existential, Schema::Closed)?;
        let lowered = source.lower(Purpose::Evaluating)?;
        // The rules of `test`, where it has any, so that the two verbs agree on the size.
        let monadic = source.tidy();
        let (tidy, counted): (_, &Rules) = match &monadic {
            Ok(Tidied::Rules(rules)) => (Some(rules), rules),
            Ok(Tidied::AlwaysTrue) => (None, &source),
            Err(_) => (None, &lowered),
        };
        let prefixes = self.prefixes.clone();
        self.run(&source, counted, |probes, provisos| {
            let (wants_realizations, is_two_sided) =
                (options.realizations, !provisos.held.is_empty());
            let problem = Problem { lowered: &lowered, tidy, wants_realizations, is_two_sided };
            let bounds = measure(&problem, probes, &deadline, watch).map_err(|error| {
                match error.kind() == Code::Interrupted && !probes.context.interrupt.is_raised() {
                    true => out_of_time(
                        "it was not found out whether any deletion helps",
                        options.budget,
                    ),
                    false => error,
                }
            })?;
            let repair = bounds.as_ref().and_then(|it| it.repair.as_deref()).unwrap_or_default();
            Ok(DistanceReport {
                query: query.to_string(),
                prefixes,
                labels: Labels::default(),
                size: probes.catalogue.total(),
                fixable: probes.until(Interrupt::default(), |it| fixable(repair, &source, it))?,
                bounds,
                interrupted: probes.context.interrupt.is_raised(),
                has_questions: lowered.has_questions(),
                provisos,
                warnings: Vec::new(),
            })
        })
    }
}
