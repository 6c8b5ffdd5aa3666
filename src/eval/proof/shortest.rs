//! Replaces a derivation by a shortest one.
//!
//! The derivation at hand bounds the search for a better one, and is what remains if time runs out.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::derivation::{Derivation, Reason, derive_by};
use super::optimum::{derive, with_paths};
use crate::diagnostic::{Code, Result};
use crate::eval::demand::{Cost, Price, Search};
use crate::eval::plan::linked::Linked;
use crate::eval::progress::Progress;
use crate::eval::support::lost;
use crate::interrupt::Deadline;
use crate::plan::split;
use crate::program::{Closure, Kind, Lowered, Resolved, Rule, Rules, with_closures};
use crate::store::{Dice, Probes};

/// What makes a derivation short. Conditions, absences, aggregates and `true` count for nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    /// Its stored facts, each as often as it is used. For a path, those are its steps.
    Facts,
    /// Its levels, where a path is as tall as its edges are together. It is for queries in which a
    /// rule recurs more than once, whose derivations are trees.
    Height,
}

impl Measure {
    pub fn of(rules: &Rules) -> Self {
        let mut stratum = vec![0; rules.relations().len()];
        for (number, group) in rules.strata(|_| true).iter().enumerate() {
            group.relations.iter().for_each(|relation| stratum[relation.index()] = number);
        }
        let branches = rules.rules.iter().any(|rule| {
            let own = stratum[rule.head.relation.index()];
            rule.body.iter().filter(|it| stratum[it.relation.index()] == own).count() > 1
        });
        if branches { Measure::Height } else { Measure::Facts }
    }

    pub fn cost(self, derivation: &Derivation) -> Cost {
        let mut costs: Vec<Cost> = Vec::with_capacity(derivation.steps.len());
        for step in &derivation.steps {
            let premises = step.premises.iter().map(|&premise| costs[premise]);
            costs.push(match (step.reason, self) {
                (Reason::Stored, _) => Cost(1),
                (Reason::Occurs | Reason::Aggregate, _) => Cost(0),
                (Reason::Rule, Measure::Height) => premises.max().unwrap_or_default().plus(Cost(1)),
                (Reason::Query, Measure::Height) => premises.max().unwrap_or_default(),
                _ => premises.fold(Cost(0), Cost::plus),
            });
        }
        costs.pop().unwrap_or_default()
    }

    /// The rules that [`derive_by`] searches, with prices that add up to [`cost`](Self::cost).
    fn priced(self, source: &Rules) -> (Rules, Vec<Price>) {
        let (parts, origins) = split(source);
        let (rules, closures) = with_closures(&parts);
        let prices = rules.rules.iter().enumerate().map(|(position, rule)| {
            let head = rule.head.relation;
            let is_shown = |&origin: &usize| {
                head != source.goal
                    && !matches!(rules[head].kind, Kind::Helper)
                    && !source.passes_on_facts(&source.rules[origin])
            };
            match (closures[head.index()], self) {
                (Some(Closure::Start), _) => Price::Free,
                (Some(_), _) | (None, Measure::Facts) => Price::Sum,
                (None, Measure::Height) => {
                    Price::Above(Cost(origins.get(position).is_some_and(is_shown).into()))
                }
            }
        });
        let prices = prices.collect();
        (rules, prices)
    }
}

/// A shortest derivation of the Boolean goal of `source`, of which `known` is any. At the deadline or
/// an interrupt it settles for the best that it has, and the result says so.
pub fn shortest(
    known: Derivation,
    source: &Resolved,
    lowered: &Lowered,
    probes: &mut Probes,
    deadline: &Deadline,
) -> Result<Derivation> {
    match probes.until(deadline.overtime(), |it| improve(&known, source, lowered, it, deadline)) {
        Err(error) if error.kind() == Code::Interrupted => Ok(known),
        result => result,
    }
}

fn improve(
    known: &Derivation,
    source: &Resolved,
    lowered: &Lowered,
    probes: &mut Probes,
    deadline: &Deadline,
) -> Result<Derivation> {
    let measure = Measure::of(source);
    let (bound, (written, prices)) = (measure.cost(known), measure.priced(source));
    // Lowering keeps the facts of a derivation, though not its levels, and a lowered path has one
    // column, so that all its starts share one search.
    let (rules, their_prices) = match measure {
        Measure::Height => (written, prices.clone()),
        Measure::Facts => {
            let rules = split(&with_single_steps(lowered)).0;
            let sums = vec![Price::Sum; rules.rules.len()];
            (rules, sums)
        }
    };
    let linked = Rc::new(Linked::new(rules, probes)?);
    let support =
        match finish(&mut Search::cheapest(linked, their_prices, bound, probes), probes, deadline)?
        {
            Progress::Found(support) => support,
            Progress::Exhausted => return Ok(Derivation { is_shortest: true, ..known.clone() }),
            Progress::Going => return Ok(known.clone()),
        };
    let facts = support.facts(probes, &mut Dice::new(0))?;

    // These facts may have longer derivations too.
    let best = derive_by(source, &facts, probes, |linked, probes| {
        let mut search = Search::cheapest(linked, prices, Cost(u64::MAX), probes);
        match finish(&mut search, probes, deadline)? {
            Progress::Found(_) => Ok(Some(search)),
            Progress::Exhausted if bound < Cost(u64::MAX) => Err(lost()),
            Progress::Exhausted | Progress::Going => Ok(None),
        }
    })?;
    match best {
        Some(best) => with_paths(Derivation { is_shortest: true, ..best }, source, probes),
        None => derive(source, &facts, probes),
    }
}

/// Runs a search to its end. It is still `Going` if its time or its memory has run out.
fn finish(search: &mut Search, probes: &mut Probes, deadline: &Deadline) -> Result<Progress> {
    /// So many tables, frames and proofs take about a gigabyte.
    const MOST_HELD: usize = 8_000_000;
    const BETWEEN_LOOKS: u64 = 64;
    while deadline.check().is_ok() && search.size() <= MOST_HELD {
        match search.advance(BETWEEN_LOOKS, probes)? {
            Progress::Going => {}
            ended => return Ok(ended),
        }
    }
    Ok(Progress::Going)
}

/// A lowered loop of one edge reads it twice: as its first step, and as its way back. This adds rules
/// that read it once.
fn with_single_steps(lowered: &Rules) -> Rules {
    let stays = |rule: &&Rule| {
        matches!(lowered[rule.head.relation].kind, Kind::WayBack)
            && rule.head.terms[0] == rule.head.terms[1]
    };
    let ways: BTreeSet<_> = lowered.rules.iter().filter(stays).map(|it| it.head.relation).collect();
    let single = lowered.rules.iter().filter_map(|rule| {
        let position = rule.body.iter().position(|it| ways.contains(&it.relation))?;
        let (mut shorter, ends) = (rule.clone(), &rule.body[position].terms);
        shorter.body.remove(position);
        shorter.unified([(ends[0], ends[1])])
    });
    lowered.with(lowered.rules.iter().cloned().chain(single).collect())
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;
    use std::time::Duration;

    use super::*;
    use crate::interrupt::Interrupt;
    use crate::program::{Reading, Schema};
    use crate::syntax::joined;
    use crate::testing::{least, naive, random, remote, seeds, session};

    /// The facts that are there for their own sake, and not to show that a constant occurs.
    fn facts_used(derivation: &Derivation) -> u64 {
        let users = derivation.steps.iter().filter(|step| step.reason != Reason::Occurs);
        let used = users.flat_map(|step| step.premises.iter().copied());
        let used: BTreeSet<usize> = used.chain([derivation.steps.len() - 1]).collect();
        used.iter().filter(|&&at| derivation.steps[at].reason == Reason::Stored).count() as u64
    }

    #[test]
    fn no_derivation_of_a_random_program_is_shorter() {
        let (mut trees, mut others, mut shortened) = (0, 0, 0);
        for seed in seeds(1500) {
            let dice = &mut Dice::new(seed);
            let program = random::program(dice, 0) + &random::database(dice, 30);
            let (mut session, query) = session(&program, "goal");
            remote::on_odd(seed, &mut session);
            let found = match session.why(&query) {
                Ok(Some(found)) => found,
                Ok(None) => continue,
                Err(error) if error.diagnostics()[0].kind() == Code::LimitExceeded => continue,
                Err(error) => panic!("{error}\n{program}"),
            };
            let source = session.resolve(&query, Reading::Existential, Schema::Closed).unwrap();
            let measure = Measure::of(&source);
            let least = least::cost(&source, &naive::facts(&program), measure == Measure::Height);
            let context = format!("seed {seed}, at least {least:?}\n{program}\n{found}");
            assert!(found.is_shortest(), "{context}");
            // Where a fact is used twice, fewer facts may take more uses.
            let is_by_height = measure == Measure::Height;
            let Cost(cost) = measure.cost(&found);
            assert!(
                least == Some(cost) || !is_by_height && least >= Some(facts_used(&found)),
                "{context}"
            );
            assert!(least <= Some(cost), "{context}");
            *if is_by_height { &mut trees } else { &mut others } += 1;

            let spent = Deadline::after(Duration::ZERO, &Interrupt::default());
            let first = session.why_until(&query, &spent).unwrap().unwrap();
            shortened += usize::from(measure.cost(&first) > Cost(cost));
        }
        assert!(trees > 20 && others > 200 && shortened > 20, "{trees}, {others}, {shortened}");
    }

    #[test]
    fn a_path_has_the_steps_of_a_breadth_first_search() {
        const NODES: usize = 400;
        for seed in seeds(30) {
            let dice = &mut Dice::new(seed);
            let edges: Vec<_> =
                (0..2 * NODES).map(|_| (dice.index(NODES), dice.index(NODES))).collect();
            let (start, end) = (edges[0].0, if seed % 3 == 0 { edges[0].0 } else { edges[1].1 });
            let (mut steps, mut open) = (vec![None; NODES], VecDeque::from([(start, 0)]));
            while let Some((node, so_far)) = open.pop_front() {
                for &(_, next) in edges.iter().filter(|edge| edge.0 == node) {
                    if steps[next].is_none() {
                        steps[next] = Some(so_far + 1);
                        open.push_back((next, so_far + 1));
                    }
                }
            }
            let edge = |&(from, to): &(usize, usize)| {
                format!("{}({from}, {to}).", if (from + to) % 2 == 0 { "e" } else { "f" })
            };
            let program = joined(edges.iter().map(edge), " ")
                + "hop(X, Y) :- e(X, Y). hop(X, Y) :- f(X, Y).
                   t(X, Y) :- hop(X, Y). t(X, Y) :- t(X, Z), t(Z, Y). on(X) :- t(X, X)."
                + &format!("p(Y) :- hop({start}, Y). p(Y) :- p(X), hop(X, Y).");
            let both = format!("({start}, {end})");
            let queries = [format!("[(e | f)+]{both}"), format!("t{both}"), format!("p({end})")];
            for query in queries.into_iter().chain((start == end).then(|| format!("on({end})"))) {
                let (mut session, query) = session(&program, &query);
                remote::on_odd(seed, &mut session);
                let found = session.why(&query).unwrap();
                assert_eq!(found.map(|it| it.facts().count()), steps[end], "seed {seed}: {query}");
            }
        }
    }

    #[test]
    fn a_search_that_is_cut_short_says_so() {
        let facts = joined((0..50).map(|n| format!("e({n}, {}).", n + 1)), " ");
        let (mut session, query) = session(&facts, "[e+](0, 50)");
        for (steps, is_shortest) in [(3, false), (10_000, true)] {
            let deadline = Deadline::after_steps(steps, &Interrupt::default());
            let found = session.why_until(&query, &deadline).unwrap().unwrap();
            assert_eq!((found.facts().count(), found.is_shortest()), (50, is_shortest));
        }
    }
}
