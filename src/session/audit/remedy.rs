//! After a match: what would mend it, and how many deletions that takes.

use std::time::{Duration, Instant};

use super::auditor::{Auditor, DETAIL_SHARE};
use super::cut::small_cut;
use super::evidence::{Ceiling, NoRepair, Remedy};
use crate::diagnostic::{Code, Result};
use crate::distance::{self, Bounds, RealBounds, Realization, Stage, Watcher};
use crate::eval::Footings;
use crate::plan::Risk;
use crate::session::DistanceOptions;
use crate::session::fixable::fixable;
use crate::store::{Copies, Fact, Limit};
use crate::syntax::Text;
use crate::tester::estimate;

/// The share of the remaining time that the distance may take, where a later step could still
/// settle the policy.
const DISTANCE_SHARE: f64 = 0.8;

/// The share of the rest that real deletions may take, where a sample could still settle it.
const REAL_SHARE: f64 = 0.5;

/// With fewer copies than this, listing every match is quick.
const LARGE: Copies = Copies(50_000);

/// How long a repair is improved once the status no longer depends on it.
const POLISH: Duration = Duration::from_millis(200);

/// The largest repair that is looked for by real deletions once the status no longer depends on it, and
/// for how long. Where there is none, showing that can take exponential time.
const FEW: Copies = Copies(100);
const GLANCE: Duration = Duration::from_secs(1);

impl Auditor<'_> {
    /// `None` if no deletion helps.
    pub(super) fn remedy(&mut self, watch: Watcher) -> Result<Option<Remedy>> {
        let mut matches = Vec::new();
        let mut remedy = match self.remedy_by_small_cut()? {
            Some(remedy) => Some(remedy),
            None => self.remedy_by_distance(&mut matches, watch)?,
        };
        if let Some(remedy) = &mut remedy {
            self.try_for_real_if_open(remedy, &matches)?;
            self.sample_if_open(remedy)?;
            self.try_for_real_if_unmended(remedy)?;
        }
        Ok(remedy)
    }

    /// Where real deletions may have to be tried next, it leaves disjoint `matches` for that.
    fn remedy_by_distance(
        &mut self,
        matches: &mut Vec<Realization<Fact>>,
        watch: Watcher,
    ) -> Result<Option<Remedy>> {
        let is_tolerant = self.allowance > Copies::ZERO;
        let might_help = !self.provisos.might_help.is_empty();
        let budget = self.time_for(if is_tolerant { DISTANCE_SHARE } else { 1.0 });
        let options = DistanceOptions { budget, realizations: is_tolerant && might_help };
        let (timer, query, allowance) = (self.timer(1.0), &self.forms.query, self.allowance);
        let mut settled_at = None;
        let mut stop_when_settled = |stage| {
            if let Stage::Narrowing { lower, upper } = stage
                && (lower > allowance || upper <= allowance)
                && settled_at.get_or_insert_with(Instant::now).elapsed() >= POLISH
            {
                timer.raise();
            }
            watch(stage);
        };
        let measured = self
            .until(timer.clone(), |it| it.bound(query, &options, &mut stop_when_settled))
            // A policy with a match has failed or not, even if its matches are too many to take apart.
            .or_else(|error| match error.kind() {
                Code::LimitExceeded | Code::BudgetSpent => Ok(None),
                _ => Err(error),
            })?;
        let Some(report) = measured else { return Ok(Some(Remedy::least(NoRepair::CutShort))) };
        Ok(match report.bounds {
            None => might_help.then(|| Remedy::least(NoRepair::OnlyByQuestions)),
            // A live database has lost the match since the search.
            Some(Bounds { upper: Copies::ZERO, .. }) => Some(Remedy::least(NoRepair::CutShort)),
            Some(mut bounds) => {
                matches.extend(bounds.realizations.take().into_iter().flatten());
                Some(self.remedy_from(bounds, report.fixable))
            }
        })
    }

    fn remedy_by_small_cut(&mut self) -> Result<Option<Remedy>> {
        if self.size < LARGE {
            return Ok(None);
        }
        let (forms, fixed) =
            (self.forms, Vec::from_iter(self.session.program.fixed().keys().cloned()));
        let found = self.probing(DETAIL_SHARE, |probes| {
            let Some(bounds) = small_cut(forms, &fixed, probes)? else { return Ok(None) };
            let repair = bounds.repair.as_deref();
            let fixable = fixable(repair.unwrap_or_default(), &forms.source, probes)?;
            Ok(Some((bounds, fixable)))
        })?;
        Ok(found.flatten().map(|(bounds, fixable)| self.remedy_from(bounds, fixable)))
    }

    /// What bounds with negations and aggregates held say of real deletions.
    fn remedy_from(&self, bounds: Bounds, fixable: Vec<Text>) -> Remedy {
        let held_lower = bounds.lower.max(Copies::ONE);
        let lower = if self.provisos.might_help.is_empty() { held_lower } else { Copies::ONE };
        // A sample may still show that far fewer deletions are enough.
        let is_no_help = bounds.is_crude && self.accepts_bounds && bounds.upper > self.allowance;
        Remedy {
            lower,
            held_lower: (held_lower > lower).then_some(held_lower),
            upper: Some(Ceiling { deletions: bounds.upper, is_sampled: false }),
            repair: bounds.repair.filter(|_| !is_no_help).ok_or(NoRepair::CutShort),
            is_partial: false,
            matches_remain: bounds.matches_remain,
            was_tried_for_real: false,
            fixable,
        }
    }

    /// Where holding negations and aggregates has left the status open, it works them out again.
    fn try_for_real_if_open(
        &mut self,
        remedy: &mut Remedy,
        matches: &[Realization<Fact>],
    ) -> Result<()> {
        let (provisos, allowance) = (self.provisos, self.allowance);
        if !provisos.matter() || remedy.lower > allowance || remedy.mends_within(allowance) {
            return Ok(());
        }
        let may_sample = self.accepts_bounds && remedy.repair == Err(NoRepair::CutShort);
        self.try_for_real(remedy, matches, allowance, if may_sample { REAL_SHARE } else { 1.0 })
    }

    /// A policy that fails by a count alone has no repair so far, though a few deletions may mend it.
    fn try_for_real_if_unmended(&mut self, remedy: &mut Remedy) -> Result<()> {
        if remedy.repair == Err(NoRepair::OnlyByQuestions) && remedy.lower > self.allowance {
            let mut tried = remedy.clone();
            let share = DETAIL_SHARE.min(GLANCE.div_duration_f64(self.time_for(1.0)));
            self.try_for_real(&mut tried, &[], FEW, share)?;
            if tried.repair.is_ok() {
                *remedy = tried;
            }
        }
        Ok(())
    }

    /// Looks for a repair of at `most` so many copies, for a share of the time that is left.
    fn try_for_real(
        &mut self,
        remedy: &mut Remedy,
        matches: &[Realization<Fact>],
        most: Copies,
        share: f64,
    ) -> Result<()> {
        let (forms, provisos) = (self.forms, self.provisos);
        let found = self.probing(share, |probes| {
            let might_help = provisos.might_help.iter().map(|it| probes.catalogue.source(it));
            let footings = Footings::new(&forms.lowered, might_help.collect());
            distance::settle(&footings, matches, remedy.lower, most, probes)
        })?;
        let Some(RealBounds { lower, repair, is_partial }) = found else { return Ok(()) };
        remedy.lower = lower;
        remedy.held_lower = remedy.held_lower.filter(|&held| held > lower);
        if let Some(repair) = repair {
            let deletions = repair.iter().map(|it| it.1).sum();
            *remedy = Remedy {
                lower,
                upper: Some(Ceiling { deletions, is_sampled: false }),
                repair: Ok(repair),
                is_partial,
                matches_remain: Some(false),
                ..Remedy::least(NoRepair::CutShort)
            };
        } else if remedy.upper.is_some_and(|upper| upper.deletions < lower) {
            let why = remedy.repair.as_ref().err().copied().unwrap_or(NoRepair::Disproved);
            *remedy = Remedy { lower, ..Remedy::least(why) };
        }
        remedy.was_tried_for_real = true;
        Ok(())
    }

    /// Where the data is too large to find every match, a sample may still show that they are few.
    pub(super) fn sample_if_open(&mut self, remedy: &mut Remedy) -> Result<()> {
        let (forms, allowance) = (self.forms, self.allowance);
        let is_open = remedy.upper.is_some_and(|upper| upper.deletions > allowance)
            && remedy.lower <= allowance
            && remedy.repair.is_err();
        let Some(rules) = forms.tidy().filter(|_| is_open && self.accepts_bounds) else {
            return Ok(());
        };
        // So many that about a hundred lead to a match if the tolerated share of the anchors does.
        let draws = (100.0 / self.policy.tolerate).min(1e6) as u64;
        let (risk, dice) = (Risk::from_confidence(self.confidence())?, self.dice.fork());
        let found = self.probing(1.0, |probes| {
            estimate(rules, draws, risk, Limit::Probes(draws.saturating_mul(1_000)), dice, probes)
        })?;
        let sampled =
            found.flatten().map(|it| Ceiling { deletions: it.most, is_sampled: !it.is_counted });
        let credible = sampled.filter(|sampled| sampled.deletions >= remedy.lower);
        remedy.upper = remedy.upper.into_iter().chain(credible).min();
        Ok(())
    }
}
