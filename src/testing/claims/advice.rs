//! Follows each piece of advice that `check` gives, and compares the answers before and after.

use super::{AMPLE, unwrapped};
use crate::classify::{Advice, Doubt, Finding};
use crate::diagnostic::Span;
use crate::report::program::approximation;
use crate::session::{CheckReport, Verdict};
use crate::store::Dice;
use crate::syntax::{applied, joined};
use crate::testing::random::{self, Level, pick};
use crate::testing::{naive, seeds, session};

/// A program with other text in one place.
fn edited(program: &str, report: &CheckReport, place: Span, text: &str) -> String {
    let source = report.texts.at(place.start).unwrap();
    let before = source.slice(Span::new(source.start, place.start));
    format!("{before}{text}{}", &program[before.len() + source.slice(place).len()..])
}

/// Many facts over few constants, so that cyclic rules match.
fn dense(relations: &[(&str, usize)], count: usize, dice: &mut Dice) -> String {
    let fact = |_| {
        let (name, arity) = pick(relations, dice);
        applied(name, Vec::from_iter((0..arity).map(|_| dice.index(4)))) + "."
    };
    joined((0..count).map(fact), " ")
}

/// Checks on some databases that one goal implies another, and says on how many the first holds.
fn implies(less: (&str, &str), more: (&str, &str), mut database: impl FnMut() -> String) -> usize {
    let holds =
        |(rules, goal): (&str, &str), facts: &str| naive::holds(&format!("{rules} {facts}"), goal);
    let matched = Vec::from_iter((0..6).map(|_| database()).filter(|facts| holds(less, facts)));
    for facts in &matched {
        assert!(
            holds(more, facts),
            "this matches:\n{}\nand this not:\n{}\n{facts}",
            less.0,
            more.0
        );
    }
    matched.len()
}

/// A program in which `up` has a condition or a negation that is no guard, and may be read in any way.
fn with_obstacle(dice: &mut Dice) -> String {
    let filter = pick(&["X < Z", "X != Z", "not f(X, Z)", "not [f+](X, Z)", "not low(Z)"], dice);
    let reader = pick(
        &[
            "top(X) :- e(X, _), not up(X).",
            "top(X) :- e(X, _), not [e / step](X, _).",
            "top(X) :- e(X, _), ups(N), N < 3.",
            "top(X) :- e(X, _), not low(X).",
            "top(X) :- e(X, _).",
        ],
        dice,
    );
    format!(
        "{}up(X) :- e(X, Y), e(Y, Z), {filter}. low(X) :- f(X, X). step(X, Y) :- up(X), e(X, Y).
         ups(#count(X)) :- up(X). {reader} goal :- up(X), e(X, Y), top(Y).",
        random::SCHEMA
    )
}

#[test]
fn dropping_an_obstacle_matches_more_wherever_that_is_said() {
    let (mut matched, mut withheld) = (0, 0);
    for seed in seeds(300) {
        let dice = &mut Dice::new(seed);
        let program = match seed % 2 {
            0 => random::program_at(Level::Strata, dice, 0),
            _ => with_obstacle(dice),
        };
        let (mut session, query) = session(&program, "goal");
        let Ok(report) = session.check(&query, AMPLE / 6_000) else { continue };
        let Finding::Undecided(Doubt::Outside(obstacle)) = report.classification.finding else {
            continue;
        };
        if !unwrapped(&report).contains("matches more") {
            withheld += 1;
            continue;
        }
        let dropped = edited(&program, &report, obstacle.span, "1 = 1");
        let database = || dense(&[("e", 2), ("e", 2), ("f", 2), ("a", 1), ("g", 3)], 10, dice);
        matched += implies((&program, "goal"), (&dropped, "goal"), database);
    }
    assert!(matched > 100 && withheld > 20, "{matched} matched, {withheld} withheld");
}

#[test]
fn advice_on_an_untestable_query_gives_a_testable_one_that_matches_more_or_less() {
    const STORED: [(&str, usize); 9] =
        [("r", 2), ("r", 2), ("s", 2), ("t", 2), ("a", 1), ("g", 3), ("u", 2), ("h", 3), ("w", 2)];
    let mut matched = [0; 3];
    for seed in seeds(150) {
        let dice = &mut Dice::new(seed);
        let program = if seed % 2 == 0 {
            random::cyclic_program(seed)
        } else {
            random::guarded_program(seed)
        };
        let (mut own, query) = session(&program, "goal");
        let report = own.check(&query, AMPLE).unwrap();
        let Finding::Untestable { explanation, .. } = &report.classification.finding else {
            continue;
        };
        let rule_at = |place: Span| {
            report
                .source
                .written
                .rules
                .iter()
                .map(|it| it.span)
                .find(|it| it.touches(place))
                .unwrap()
        };
        let original = (&*program, "goal");
        for advice in &explanation.advice {
            let mut database = || dense(&STORED, 24, dice);
            let changed = match advice {
                Advice::Drop { place, rule, .. } => {
                    let changed = edited(&program, &report, rule_at(*place), rule);
                    matched[0] += implies(original, (&changed, "goal"), database);
                    changed
                }
                Advice::Fix { place, rule, constant, .. } => {
                    let changed = edited(&program, &report, *place, rule);
                    let with_constant = || database().replace('0', constant);
                    matched[1] += implies((&changed, "goal"), original, with_constant);
                    changed
                }
                Advice::Approximate { .. } => {
                    let changed = approximation(&own.approximate(&query, "", AMPLE).unwrap());
                    matched[2] += implies((&changed, "goal"), original, database);
                    changed
                }
            };
            let (mut session, query) = session(&changed, "goal");
            let verdict = session.check(&query, AMPLE).unwrap().verdict();
            assert_eq!(verdict, Verdict::Testable, "seed {seed}, {advice:?}\n{program}");
        }
    }
    assert!(matched.iter().all(|&count| count > 20), "{matched:?}");
}
