//! Estimates the share of the anchors that lead to a match.
//!
//! The number of draws is fixed beforehand, and a draw whose search did not end counts as a miss for
//! the lower limit and as a hit for the upper. So the interval holds however the probes were spent.
//! Where there are few anchors, each is decided once instead, and nothing is left to chance.

use std::ops::RangeInclusive;

use indexmap::IndexMap;

use super::AnchorSet;
use super::anchor_sets::first_anchor_program;
use super::anchors::Sampler;
use super::interval::interval;
use crate::diagnostic::{Code, Result};
use crate::eval::{Progress, Search};
use crate::interrupt::Interrupt;
use crate::plan::Risk;
use crate::program::Tidy;
use crate::store::{Copies, Dice, Limit, Place, Probe, Probes, Rows, Source, Tuple};

/// A hard anchor may use up this part of the probes that are held in reserve.
const RESERVE_PARTS: u64 = 8;

/// Taking up an unfinished search costs time in proportion to its size. So one that is this many
/// times the probes of one anchor is dropped instead.
const OUTGROWN: u64 = 32;

/// A set with more copies than there are draws is still counted if it has no more rows than this.
const FEW_ROWS: u64 = 64;

/// How many of a query's anchors lead to a match. Every match needs one of the anchors.
#[derive(Clone, Debug)]
pub struct Estimate {
    pub(crate) anchors: AnchorSet,
    /// Whether every anchor was taken once, in place of random draws.
    pub(crate) is_counted: bool,
    pub(crate) draws: u64,
    /// The draws that led to a match, and those of which that is not known.
    pub(crate) matched: u64,
    pub(crate) open: u64,
    /// The ends of the interval for the number of anchors that lead to a match.
    pub(crate) least: Copies,
    pub(crate) most: Copies,
    pub(crate) probes: u64,
}

impl Estimate {
    /// The number of anchors.
    pub fn anchors(&self) -> u64 {
        self.anchors.copies.0
    }

    /// How many of them lead to a match: for certain if they were counted, and otherwise with the
    /// confidence of the test.
    pub fn matching(&self) -> RangeInclusive<u64> {
        self.least.0..=self.most.0
    }

    /// Whether every anchor was tried, in place of a sample.
    pub fn is_counted(&self) -> bool {
        self.is_counted
    }

    /// The interval, as shares of the anchors.
    pub(crate) fn shares(&self) -> (f64, f64) {
        let all = self.anchors.copies.as_f64().max(1.0);
        (self.least.as_f64() / all, self.most.as_f64() / all)
    }
}

/// Draws anchors until `probes` has come to `limit`, at most. `None` if the rules have no anchors.
pub fn estimate(
    rules: &Tidy,
    draws: u64,
    risk: Risk,
    limit: Limit,
    dice: Dice,
    probes: &mut Probes,
) -> Result<Option<Estimate>> {
    let (before, interrupt) = (probes.context.count(), &probes.context.interrupt.clone());
    let Some(program) = first_anchor_program(rules, probes)? else { return Ok(None) };
    let sampler = Sampler::new(program, dice, probes)?;
    let anchors = sampler.set.clone();
    let search = Search::new(sampler.linked.clone(), true, probes);
    let mut survey = Survey {
        sampler,
        search,
        started: before,
        is_counted: false,
        matched: 0,
        cleared: 0,
        interrupt,
    };
    probes.context.limit = limit;
    let ended = survey.run(draws, probes);
    probes.context.limit = Limit::None;
    ended.or_else(|error| {
        if matches!(error.kind(), Code::BudgetSpent | Code::Interrupted) {
            Ok(())
        } else {
            Err(error)
        }
    })?;

    let Survey { is_counted, matched, cleared, .. } = survey;
    let draws = if is_counted { anchors.copies.0 } else { draws };
    let open = draws - matched - cleared;
    let (least, most) = match is_counted {
        true => (matched, matched + open),
        false => {
            // The number is a whole one, so rounding inward leaves out none that it could be.
            let ((low, high), all) =
                (interval(matched, matched + open, draws, risk), anchors.copies.as_f64());
            let ends = [(low * all).ceil() as u64, (high * all).floor() as u64];
            (ends[0].min(ends[1]), ends[0].max(ends[1]))
        }
    };
    let (least, most, probes) = (Copies(least), Copies(most), probes.context.count() - before);
    Ok(Some(Estimate { anchors, is_counted, draws, matched, open, least, most, probes }))
}

type Anchor = (Source, Tuple);

struct Survey<'a> {
    sampler: Sampler,
    /// Unlike the search of a race, it can go on after a match.
    search: Search,
    /// The count of probes at which that search began.
    started: u64,
    is_counted: bool,
    matched: u64,
    cleared: u64,
    interrupt: &'a Interrupt,
}

impl Survey<'_> {
    fn run(&mut self, draws: u64, probes: &mut Probes) -> Result<()> {
        let few = if self.sampler.set.copies.0 <= draws { u64::MAX } else { draws.min(FEW_ROWS) };
        let listed = self.list(few, probes)?;
        self.is_counted = listed.is_some();
        let mut drawn = listed.unwrap_or_default();
        for _ in 0..if self.is_counted { 0 } else { draws } {
            let Some(anchor) = self.draw(probes)? else { break };
            *drawn.entry(anchor).or_default() += 1;
        }
        // What later anchors learn often settles one that was given up, so those get a second turn.
        let mut open: Vec<(Anchor, u64)> = drawn.into_iter().collect();
        for _ in 0..2 {
            let (turn, spare) = (std::mem::take(&mut open), probes.context.left());
            let fair = spare / 2 / turn.len().max(1) as u64;
            for (waiting, (anchor, times)) in (1..=turn.len() as u64).rev().zip(turn) {
                let reserve = probes.context.left().saturating_sub(fair * waiting);
                match self.decide(&anchor, fair + reserve / waiting.min(RESERVE_PARTS), probes)? {
                    Progress::Found(_) => self.matched += times,
                    Progress::Exhausted => self.cleared += times,
                    Progress::Going => open.push((anchor, times)),
                }
            }
        }
        Ok(())
    }

    /// All anchors with their copies, unless that takes more than `most` rows.
    fn list(&self, most: u64, probes: &mut Probes) -> Result<Option<IndexMap<Anchor, u64>>> {
        let (mut all, mut rows, mut read) = (IndexMap::new(), Rows::default(), 0);
        for (taker, (_, probe, _)) in self.sampler.rules.iter().enumerate() {
            let mut place = Some(Place::default());
            while let Some(from) = place {
                place = probes.list(probe, from, 1 + FEW_ROWS as usize, &mut rows)?;
                read += rows.len() as u64;
                if read > most {
                    return Ok(None);
                }
                for (fact, copies) in rows.iter() {
                    let anchor = (probe.source, Tuple::from_slice(fact));
                    if self.takers(&anchor).next() == Some(taker) {
                        *all.entry(anchor).or_default() += copies.0;
                    }
                }
            }
        }
        Ok(Some(all))
    }

    /// The goal rules that may start from an anchor, by their place among the sampler's.
    fn takers(&self, (source, fact): &Anchor) -> impl Iterator<Item = usize> {
        let fits = move |probe: &Probe| {
            let mut columns = probe.slots.iter().zip(fact);
            probe.source == *source && columns.all(|(slot, &value)| slot.is_none_or(|v| v == value))
        };
        (0..self.sampler.rules.len()).filter(move |&at| fits(&self.sampler.rules[at].1))
    }

    /// A uniform copy. One that several rules select is accepted only from the first of them.
    fn draw(&mut self, probes: &mut Probes) -> Result<Option<Anchor>> {
        while !self.interrupt.is_raised()
            && let Some((chosen, fact)) = self.sampler.pick(probes)?
        {
            let anchor = (self.sampler.rules[chosen].1.source, fact);
            if self.takers(&anchor).next() == Some(chosen) {
                return Ok(Some(anchor));
            }
        }
        Ok(None)
    }

    fn decide(&mut self, anchor: &Anchor, allowance: u64, probes: &mut Probes) -> Result<Progress> {
        for taker in self.takers(anchor).collect::<Vec<_>>() {
            self.search.ask_anchor(self.sampler.rules[taker].0, &anchor.1, probes)?;
        }
        let (end, mut progress) =
            (probes.context.count().saturating_add(allowance), Progress::Going);
        while matches!(progress, Progress::Going)
            && probes.context.count() < end
            && !self.interrupt.is_raised()
        {
            progress = self.search.advance((end - probes.context.count()).min(1 << 12), probes)?;
        }
        self.search.abandon();
        if matches!(progress, Progress::Going)
            && (probes.context.count() - self.started) / OUTGROWN > allowance
        {
            self.search = Search::new(self.sampler.linked.clone(), true, probes);
            self.started = probes.context.count();
        }
        Ok(progress)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::joined;
    use crate::tester::TestOptions;
    use crate::testing::{naive, random, remote, seeds, session};

    const RULES: &str = "goal :- a(X), p(X). p(X) :- b(X). p(X) :- e(X, Y), p(Y).";

    /// So many anchors, each of which leads to a match if its number passes `hits`.
    fn chains(count: usize, hits: fn(usize) -> bool) -> String {
        let end = |n| if hits(n) { "t" } else { "u" };
        let chain = |n| format!("a(s{n}). e(s{n}, t{n}) * 9. b({}{n}) * 9.", end(n));
        joined((0..count).map(chain), " ")
    }

    fn estimates(program: &str, draws: u64, max_probes: u64, runs: u64) -> Vec<Estimate> {
        let (mut session, query) = session(program, "goal");
        let run = |seed| {
            let (seed, estimate) = (Some(seed), Some(draws));
            let options =
                TestOptions { seed, estimate, max_probes, confidence: 0.9, ..Default::default() };
            let report = session.test(&query, &options).unwrap();
            report
                .estimate
                .inspect(|estimate| assert!(report.probes + estimate.probes <= max_probes))
        };
        seeds(runs).filter_map(run).collect()
    }

    /// The share of the intervals that hold `share`, and their mean width.
    fn coverage(estimates: &[Estimate], share: f64) -> (f64, f64) {
        let count = estimates.len() as f64;
        let covering =
            estimates.iter().filter(|found| (found.shares().0..=found.shares().1).contains(&share));
        let widths: f64 = estimates.iter().map(|found| found.shares().1 - found.shares().0).sum();
        (covering.count() as f64 / count, widths / count)
    }

    #[test]
    fn intervals_cover_the_share_as_often_as_promised_and_no_more_than_they_must() {
        // One anchor has 200 of the 500 copies, and 30 of the others match too.
        let program = format!("{RULES} {} a(s) * 200. b(s).", chains(300, |n| n < 30));
        let (covered, width) = coverage(&estimates(&program, 200, 100_000, 500), 0.46);
        assert!((0.88..0.97).contains(&covered) && width < 0.125, "{covered}, {width}");
    }

    #[test]
    fn searches_that_run_out_widen_the_interval() {
        // Half of the anchors match only at the end of a path that is longer than the budget.
        let path = joined((0..5000).map(|n| format!("e({n}, {}).", n + 1)), " ");
        let far = joined((0..100).map(|n| format!("a(r{n}). e(r{n}, 0).")), " ");
        let program = format!("{RULES} {} {far} {path} b(5000).", chains(100, |n| n < 50));
        let starved = estimates(&program, 100, 4000, 60);
        assert!(
            starved.len() > 40 && starved.iter().all(|found| found.open > 25 && found.matched > 5)
        );
        assert!(coverage(&starved, 0.75).0 >= 0.88);
        assert!(estimates(&program, 100, 100_000, 5).iter().all(|found| found.open == 0));
    }

    #[test]
    fn anchors_that_share_a_search_are_decided_as_naive_evaluation_does() {
        let mut partial = 0;
        for seed in seeds(300) {
            let dice = &mut Dice::new(seed);
            let program = random::program(dice, 1).replace("goal", "wanted")
                + &random::database(dice, 20)
                + "s(k). s(l). s(1). s(2). s(1.0). hit(X) :- s(X), wanted(X). goal :- s(X), wanted(X).";
            let share = naive::evaluate(&program, "hit").len() as f64 / 5.0;
            let (mut session, query) = session(&program, "goal");
            remote::on_odd(seed, &mut session);
            let options =
                TestOptions { seed: Some(seed), estimate: Some(1000), ..Default::default() };
            // A constant in a head of `wanted` can narrow the anchors to one `s`.
            if let Some(found) = session.test(&query, &options).ok().and_then(|run| run.estimate)
                && found.anchors.copies.0 == 5
                && found.anchors.atoms == ["s(_)"]
            {
                assert_eq!(found.shares(), (share, share), "seed {seed}\n{program}");
                partial += usize::from(share < 1.0);
            }
        }
        assert!(partial > 30, "{partial}");
    }

    #[test]
    fn a_proof_in_the_middle_of_a_batch_loses_no_work_for_later_anchors() {
        // Both anchors match. When `s` is proven by a short way, the long one, which `t` needs, is open.
        let way = joined((0..6).map(|n| format!("e({n}, {}).", n + 1)), " ");
        for length in 1..5 {
            let short = joined((0..length).map(|n| format!("e(x{n}, x{}).", n + 1)), " ");
            let program = format!(
                "goal :- a(X), p(X), p(X2), f(X, X2). p(X) :- b(X). p(X) :- e(X, Y), p(Y). {way} {short}
                 a(s). a(t). f(s, x0) * 9. f(t, t). e(s, x0). e(s, 0). e(t, 0). b(x{length}). b(6)."
            );
            let (mut session, query) = session(&program, "goal");
            remote::on_odd(1, &mut session);
            for seed in (0..8).map(Some) {
                let options = TestOptions { seed, estimate: Some(50), ..Default::default() };
                assert_eq!(session.test(&query, &options).unwrap().estimate.unwrap().matched, 2);
            }
        }
    }

    #[test]
    fn the_cost_does_not_grow_with_the_anchors() {
        let cost = |count| {
            let program = format!("{RULES} {}", chains(count, |n| n % 2 == 0));
            estimates(&program, 100, 100_000, 1)[0].probes
        };
        let (small, large) = (cost(500), cost(50_000));
        assert!(large < small * 5 / 4, "{small}, then {large}");
    }

    #[test]
    fn a_copy_that_several_rules_select_counts_once() {
        let program = "goal :- e(s, X), a(X). goal :- e(s, X), b(X). goal :- e(X, t), a(X).
            e(s, t) * 4. e(s, u) * 2. e(s, v). e(w, t) * 3. a(s) * 99. b(u) * 99.";
        let counted = &estimates(program, 400, 100_000, 1)[0];
        assert_eq!(
            [counted.anchors.copies, counted.least, counted.most].map(|it| it.0),
            [10, 6, 6]
        );
        // With fewer draws than rows, they are sampled.
        let sampled = estimates(program, 4, 100_000, 300);
        let matched: u64 = sampled.iter().map(|found| found.matched).sum();
        assert!(sampled.iter().all(|found| !found.is_counted));
        assert!((matched as f64 / (4 * sampled.len()) as f64 - 0.6).abs() < 0.05, "{matched}");
    }
}
