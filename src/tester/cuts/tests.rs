use super::*;
use crate::program::{Reading, Schema, Tidied};
use crate::session::{Outcome, Session};
use crate::store::{Scope, Selection as Relations};
use crate::syntax::joined;
use crate::tester::{Strategy, TestOptions};
use crate::testing::{remote, session};

const WALK: &str = "goal :- a(X), p(X). p(X) :- b(X). p(X) :- e(X, Y), p(Y).";
const FORK: &str =
    "goal :- a(X), fork(X). fork(X) :- e(X, Y), fork(Y). fork(X) :- e(X, Y), p(X), q(Y).
    p(X) :- b(X). p(X) :- e(X, Y), p(Y). q(X) :- c(X). q(X) :- e(X, Y), q(Y).";

/// Chains from `a` to `b` that share no fact, so that the distance is their number.
fn chains(count: usize, length: usize) -> String {
    let chain = |chain: usize| {
        let at = |step| chain * (length + 1) + step;
        let edges = (0..length).map(|step| format!("e({}, {}).", at(step), at(step + 1)));
        format!("a({}). b({}). {}", at(0), at(length), joined(edges, " "))
    };
    joined((0..count).map(chain), "\n")
}

/// Of 100 runs of cuts at δ = 0.25, those that say "close". With `falls_into_trap`, the search for a head
/// is told what the search for its subgoal found.
fn misses(session: &mut Session, epsilon: f64, falls_into_trap: bool) -> usize {
    let query = session.query("goal").unwrap();
    let source = session.resolve(&query, Reading::Existential, Schema::Closed).unwrap();
    let Tidied::Rules(rules) = source.tidy().unwrap() else { panic!("always true") };
    let plan = Plan::new(&rules).unwrap();
    let scope =
        Scope { used: Relations::All, consulted: Relations::All, fixed: Default::default() };
    let probes = &mut session.database.probes(&scope, crate::eval::oracle_for).unwrap();
    let (epsilon, risk) = (Epsilon::new(epsilon).unwrap(), Risk::from_confidence(0.75).unwrap());
    let misses = |&seed: &u64| {
        let mut cuts = Cuts::new(&plan, epsilon, risk, Dice::new(seed), probes).unwrap();
        let mut told_in = None;
        while !cuts.bound().is_some_and(|bound| bound.is_close) {
            let is_between_searches = !cuts.guesses.is_searching() && !cuts.batch.is_empty();
            if falls_into_trap
                && is_between_searches
                && told_in.replace(cuts.draws) != Some(cuts.draws)
            {
                cuts.guesses.learn();
            }
            if cuts.step(probes).unwrap().is_some() {
                return false;
            }
        }
        true
    };
    (0..100).filter(misses).count()
}

#[test]
fn the_bound_is_kept_where_it_is_tight_but_not_by_a_guess_that_depends_on_the_draw() {
    for (count, length) in [(2000, 3), (400, 60)] {
        let epsilon = 0.999 / (length + 2) as f64;
        for is_remote in [0, 1] {
            let (mut session, _) = session(&(chains(count, length) + WALK), "goal");
            remote::on_odd(is_remote, &mut session);
            let honest = misses(&mut session, epsilon, false);
            assert!(honest <= 33, "{honest} misses on chains of {length}");
            if (length, is_remote) == (60, 0) {
                let trapped = misses(&mut session, epsilon, true);
                assert!(trapped > 50, "the control missed only {trapped} times");
            }
        }
    }
}

/// Two random graphs, with `a` in one and `b` and `c` in the other.
fn walled(edges: usize) -> String {
    let (dice, nodes) = (&mut Dice::new(1), edges / 10);
    let mut facts = String::new();
    for side in [0, nodes] {
        let mut node = || side + dice.index(nodes);
        (0..edges / 2).for_each(|_| facts += &format!("e({}, {}).", node(), node()));
        for mark in if side == 0 { &["a"][..] } else { &["b", "c"] } {
            (0..edges / 40).for_each(|_| facts += &format!("{mark}({}).", node()));
        }
    }
    facts
}

#[test]
fn giant_components_at_both_ends_are_never_searched() {
    for rules in [WALK, FORK] {
        let probes = |edges, seed| {
            let (mut session, query) = session(&(walled(edges) + rules), "goal");
            remote::on_odd(seed, &mut session);
            let options = TestOptions {
                epsilon: 0.02,
                seed: Some(seed),
                strategy: Strategy::Cuts,
                ..Default::default()
            };
            let report = session.test(&query, &options).unwrap();
            assert_eq!((report.outcome(), report.method()), (Outcome::Close, Method::Cuts));
            report.probes()
        };
        for seed in [0, 1] {
            let (small, large) = (probes(20_000, seed), probes(200_000, seed));
            assert!(
                large < 3 * small && (rules == FORK || large < 60_000),
                "{small}, then {large} probes for {rules}"
            );
        }
    }
}
