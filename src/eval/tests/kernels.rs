//! Forces each kernel, since small data would never get past demand's head start.

use std::collections::BTreeSet;
use std::num::NonZeroUsize;

use crate::diagnostic::Code;
use crate::eval::bulk::Flood;
use crate::eval::choose::{Sizes, by_strata};
use crate::eval::progress::run_to_end;
use crate::eval::relation::Table;
use crate::eval::{Search, answers, oracle_for};
use crate::plan::{Plan, PlanKind, Spine, split};
use crate::program::{Lowered, Purpose, Reading, Schema, Tidied};
use crate::session::Session;
use crate::store::{Copies, Database, Deletion, Dice, Limit, Probes, Questions, Scope};
use crate::syntax::{joined, quoted};
use crate::testing::random::{self, pick};
use crate::testing::{naive, seeds, session};

pub fn lowered(program: &str, query: &str) -> (Session, Lowered) {
    let (session, query) = session(program, query);
    let source = session.resolve(&query, Reading::Answers, Schema::Closed).unwrap();
    (session, source.lower(Purpose::Evaluating).unwrap())
}

/// The answers of joins, with bitmaps for the monadic strata if it `has_bitmaps`. It pauses often.
fn by_joins(rules: &Lowered, has_bitmaps: bool, probes: &mut Probes) -> Option<Table> {
    let rules = rules.without_derivations().pruned();
    let sizes = Sizes::new(&rules, probes).unwrap()?;
    let mut bulk = by_strata(rules, &sizes, has_bitmaps, None, probes).unwrap();
    run_to_end(probes, |_, probes| bulk.advance(7, probes)).unwrap();
    Some(bulk.into_answers())
}

fn in_bulk(rules: &Lowered, probes: &mut Probes) -> Option<Table> {
    by_joins(rules, false, probes)
}

fn spelled(rows: &Table, probes: &mut Probes) -> naive::Relation {
    let spelled = rows.iter().map(|row| row.iter().map(|&it| probes.text(it).unwrap()).collect());
    let spelled: naive::Relation = spelled.collect();
    assert_eq!(spelled.len(), rows.len(), "an answer is repeated");
    spelled
}

/// The answers of the tabled search, which is checked against naive evaluation on smaller data.
fn searched(rules: &Lowered, probes: &mut Probes) -> naive::Relation {
    let mut search = Search::of_goal(rules, false, probes).unwrap();
    let holds = run_to_end(probes, |effort, probes| search.advance(effort, probes)).unwrap();
    spelled(&search.into_answers(), probes).into_iter().chain(holds.map(|_| Vec::new())).collect()
}

#[test]
fn random_programs_agree_with_naive_evaluation() {
    let (mut joined, mut recursive) = (0, 0);
    for seed in seeds(3000) {
        let dice = &mut Dice::new(seed);
        let program = random::program(dice, seed as usize % 4) + &random::database(dice, 40);
        let name = pick(&["goal", "goal", "goal", "t", "w"], dice);
        let (mut session, rules) = lowered(&program, name);
        let probes = &mut session.database.probes(&Scope::ALL, oracle_for).unwrap();
        let Some(rows) = by_joins(&rules, seed % 8 < 4, probes) else { continue };
        let expected = naive::evaluate(&program, name);
        assert_eq!(spelled(&rows, probes), expected, "{name}, seed {seed}\n{program}");
        joined += usize::from(!expected.is_empty());
        recursive += usize::from(!expected.is_empty() && !rules.wide_recursion().is_empty());
    }
    assert!(joined > 1000 && recursive > 100, "{joined} and {recursive}");
}

#[test]
fn joins_see_what_a_search_does_after_a_deletion() {
    let mut changed = 0;
    for seed in seeds(600) {
        let dice = &mut Dice::new(seed);
        let program = random::program(dice, seed as usize % 3) + &random::database(dice, 30);
        let (mut session, rules) = lowered(&program, "goal");
        let probes = &mut session.database.probes(&Scope::ALL, oracle_for).unwrap();
        let facts = BTreeSet::from_iter(naive::facts(&program));
        let facts = facts.into_iter().filter(|_| dice.chance(0.3));
        let gone =
            Vec::from_iter(facts.map(|it| (probes.probe_of(&it).unwrap(), Copies(u64::MAX))));
        let (before, questions) =
            (searched(&rules, probes), pick(&[Questions::Held, Questions::AskedAgain], dice));
        let compare = |probes: &mut Probes| {
            let after = searched(&rules, probes);
            let joined = by_joins(&rules, true, probes).map(|rows| spelled(&rows, probes));
            assert!(joined.is_none_or(|it| it == after), "seed {seed}\n{program}");
            Ok(after != before)
        };
        changed += usize::from(probes.without(Deletion::Of(&gone), questions, compare).unwrap());
    }
    assert!(changed > 60, "{changed}");
}

/// A search that has used up its share may leave the oracles of its run to another.
#[test]
fn a_question_that_was_cut_short_is_right_when_it_is_asked_again() {
    let facts = joined((0..300).map(|n| format!("e({n}, {}).", n + 1)), " ");
    for rules in [
        "goal(X) :- start(X), not [e+](X, 300).",
        "far(X, #count(Y)) :- [e+](X, Y). goal(X) :- start(X), far(X, N), N < 300.",
    ] {
        for most in [3, 30, 200] {
            let (mut session, rules) = lowered(&format!("{facts} start(0). {rules}"), "goal");
            let probes = &mut session.database.probes(&Scope::ALL, oracle_for).unwrap();
            probes.context.limit = Limit::Probes(most);
            assert_eq!(answers(&rules, probes).unwrap_err().kind(), Code::BudgetSpent);
            probes.context.limit = Limit::None;
            assert_eq!(answers(&rules, probes).unwrap().len(), 0, "after {most} probes");
        }
    }
}

/// Views that are used more than once, recursions of several kinds, and what reads them whole.
const VIEWS: &str = "
    two(X, Z) :- e(X, Y), f(Y, Z).               either(X, Y) :- e(X, Y). either(X, Y) :- two(Y, X).
    peer(X, Y) :- e(P, X), e(P, Y), X != Y.      peer(X, Y) :- f(P, X), peer(P, Q), f(Q, Y).
    via(X, Y) :- f(X, Y).                        via(X, Z) :- via(X, Y), e(Y, W), via(W, Z).
    next(X, Y) :- few(X), n(Y), Y = X + 1.       next(X, Z) :- next(X, Y), n(Z), Z - 2 = Y, not few(Z).
    out(X, #count(Y)) :- either(X, Y).           sum(X, #sum(Z)) :- e(X, Y), f(Y, Z).
";

/// A rule for `goal` over [`VIEWS`], with comparisons between its atoms.
fn comparing_rule(dice: &mut Dice) -> String {
    const ATOMS: [&str; 14] = [
        "e($, $)",
        "e($, $)",
        "f($, $)",
        "n($)",
        "n($)",
        "few($)",
        "two($, $)",
        "either($, $)",
        "peer($, $)",
        "via($, $)",
        "next($, $)",
        "out($, $)",
        "sum($, $)",
        "[e+]($, $)",
    ];
    const FILTERS: [&str; 12] = [
        "$ < $",
        "$ >= $",
        "$ = $ + 3",
        "$ - $ <= 2",
        "5 - $ > $ - $",
        "-$ < $ * 2 - 70",
        "$ + 0 != $",
        "$ > $ / ($ - 7)",
        "$ != $",
        "not two($, $)",
        "not via($, _)",
        "not e($, $)",
    ];
    let mut used = Vec::new();
    let mut body = Vec::new();
    for _ in 0..pick(&[2, 2, 3], dice) {
        let atom = pick(&ATOMS, dice);
        let mut term = || pick(&["X", "X", "Y", "Y", "Z", "Z", "W", "7"], dice);
        let terms = Vec::from_iter(atom.matches('$').map(|_| term()));
        body.push(terms.iter().fold(atom.to_owned(), |atom, term| atom.replacen('$', term, 1)));
        used.extend(terms);
    }
    for _ in 0..dice.index(3) {
        let filter = pick(&FILTERS, dice);
        let fill = |filter: String, _| filter.replacen('$', pick(&used, dice), 1);
        body.push(filter.matches('$').fold(filter.to_owned(), fill));
    }
    let head = Vec::from_iter((0..dice.index(3)).map(|_| pick(&used, dice)));
    format!("{} :- {}.", crate::syntax::applied("goal", head), body.join(", "))
}

/// The data is large enough for ranges, and for questions that are asked key by key.
#[test]
fn views_and_comparisons_agree_with_the_tabled_search() {
    let mut non_empty = 0;
    for seed in seeds(400) {
        let dice = &mut Dice::new(seed);
        let value = |dice: &mut Dice| match dice.index(25) {
            0 if seed % 3 > 0 => pick(
                &["word", "7.0", "2.5", "-3", "\"2024-01-01\"", "\"1970-01-01T00:00:09\""],
                dice,
            )
            .to_owned(),
            _ => dice.index(60).to_string(),
        };
        let mut facts = String::new();
        for (name, arity, count) in [("e", 2, 55), ("f", 2, 45), ("n", 1, 70), ("few", 1, 4)] {
            for _ in 0..count {
                facts += &format!("{name}({}). ", joined((0..arity).map(|_| value(dice)), ", "));
            }
        }
        let mut order = || pick(&["<", "<=", ">", ">="], dice);
        let overlaps =
            format!("goal(A, D) :- e(A, B), f(C, D), A {} D, C {} B + 1.", order(), order());
        let rule = if seed % 8 == 0 { overlaps } else { comparing_rule(dice) };
        let (mut session, rules) = lowered(&format!("{facts}{VIEWS}{rule}"), "goal");
        let probes = &mut session.database.probes(&Scope::ALL, oracle_for).unwrap();
        let Some(rows) = in_bulk(&rules, probes) else { continue };
        assert_eq!(spelled(&rows, probes), searched(&rules, probes), "seed {seed}\n{rule}");
        non_empty += usize::from(rows.len() > 0);
    }
    assert!(non_empty > 120, "{non_empty}");
}

#[test]
fn large_joins_agree_with_the_tabled_search_on_any_number_of_threads() {
    let dice = &mut Dice::new(1);
    let mut node = || dice.index(1500).min(dice.index(1500));
    let facts = joined(
        (0..12_000).map(|n| format!("e({}, {}). up(n{n}, n{}).", node(), node(), n / 3)),
        "",
    );
    for rules in [
        "goal(X, Y, Z) :- e(X, Y), e(Y, Z), e(Z, X), X < Y.",
        "goal(X) :- e(X, Y), e(Y, Z), e(X, Z), X != Y, not e(Z, X).",
        "goal(X, Z) :- e(X, Y), e(Y, Z), not e(Z, _).",
        "goal(X, W) :- e(X, Y), e(Y, Z), e(Z, W), X < 40.",
        "goal(X, Y) :- e(X, _), e(_, Y), X < Y, Y < X + 3.",
        "goal(X) :- p(X), not up(_, X). p(X) :- up(X, n2). p(X) :- up(X, Y), p(Y).",
        "goal(X, Y) :- up(X, P), up(Y, P), X != Y. goal(X, Y) :- up(X, P), goal(P, Q), up(Y, Q), P ~ \"1$\".",
    ] {
        let (mut session, lowered) = lowered(&format!("{facts}{rules}"), "goal");
        let probes = &mut session.database.probes(&Scope::ALL, oracle_for).unwrap();
        let [one, three] = [1, 3].map(|threads| {
            probes.context.threads = NonZeroUsize::new(threads);
            in_bulk(&lowered, probes).unwrap()
        });
        assert!(one.iter().eq(three.iter()) && one.len() > 50, "{rules}: {}", one.len());
        assert_eq!(spelled(&one, probes), searched(&lowered, probes), "{rules}");
    }
}

#[test]
fn a_comparison_warns_of_a_value_only_where_the_rest_of_the_body_allows_it() {
    let warnings = |kinds: &str| {
        let facts = joined((0..200).map(|n| format!("value(k{n}, {n}).")), " ");
        let rule = "goal(K) :- amount(K), value(K, A), A > 10.";
        let (mut session, rules) =
            lowered(&format!("{facts} value(name, ann). {kinds} {rule}"), "goal");
        let probes = &mut session.database.probes(&Scope::ALL, oracle_for).unwrap();
        assert_eq!(in_bulk(&rules, probes).unwrap().len(), 1);
        probes.context.warnings.len()
    };
    assert_eq!([warnings("amount(k20)."), warnings("amount(k20). amount(name).")], [0, 1]);
}

#[test]
fn floods_give_the_same_answers() {
    let (mut flooded, mut reversed) = (0, 0);
    for seed in seeds(3000) {
        let dice = &mut Dice::new(seed);
        let program = random::program(dice, seed as usize % 2) + &random::database(dice, 30);
        let (session, query) = session(&program, "goal");
        let source = session.resolve(&query, Reading::Answers, Schema::Closed).unwrap();
        let Ok(rules) = source.lower(Purpose::Evaluating) else { continue };
        let mut programs = vec![split(&rules.without_derivations().pruned()).0];
        if seed % 2 == 0
            && rules.is_monadic()
            && !naive::facts(&program).is_empty()
            && let Ok(Tidied::Rules(tidy)) = rules.tidy()
            && let Some(plan @ Plan { kind: PlanKind::Walk, .. }) = Plan::new(&tidy)
        {
            programs.extend([plan.reversed(Spine::First).into_rules(), plan.steps.into_rules()]);
        }
        let mut database = Database::of(&naive::facts(&program)).unwrap();
        let probes = &mut database.probes(&Scope::ALL, oracle_for).unwrap();
        let expected = naive::evaluate(&program, "goal");
        for (position, rules) in programs.into_iter().enumerate() {
            let goal = rules.goal;
            let Some(mut flood) = Flood::new(vec![rules], probes).unwrap() else { continue };
            let effort = 1 + dice.below(9);
            let holds = run_to_end(probes, |_, probes| flood.advance(effort, probes)).unwrap();
            let found = spelled(&flood.take(goal), probes);
            assert_eq!(holds.is_some(), found.contains(&Vec::new()));
            assert_eq!(found, expected, "program {position}, seed {seed}\n{program}");
            flooded += usize::from(!expected.is_empty());
            reversed += usize::from(!expected.is_empty() && position == 1);
        }
    }
    assert!(flooded > 300 && reversed > 30, "{flooded} and {reversed}");
}

/// Enough keys for several threads, on each kind of store, and with constants that an index lacks.
#[test]
fn large_floods_agree_with_the_tabled_search_on_any_number_of_threads() {
    let (dice, folder) = (&mut Dice::new(1), tempfile::tempdir().unwrap());
    let mut node = || dice.index(40_000);
    let edge =
        |n: usize| format!("e({}, {}). w({}, {}, {}).", node(), n % 9, node(), node(), n % 7);
    let facts = joined((0..60_000).map(edge), "");
    let facts =
        facts + &joined((0..20_000).map(|n| format!("m({}). f({n}, {}).", 2 * n, node())), "");
    let (source, index) = (folder.path().join("a.mdl"), folder.path().join("a.mdlx"));
    std::fs::write(&source, &facts).unwrap();
    Session::new().index(&source, &index, 1 << 30, |_| ()).unwrap();
    let rules = "near(X) :- m(X). near(Y) :- near(X), w(X, Y, _). near(X) :- more(X).
        back(X) :- w(X, Y, _), back(Y), not e(X, 3). back(X) :- f(X, Y), m(Y).
        both(X) :- near(X), back(X), e(X, _). dear(X) :- m(X). dear(Y) :- dear(X), w(X, Y, A), A > 2.
        rising(X) :- m(X). rising(Y) :- rising(X), w(X, Y, A), X < Y + A, A != 3.
        more(elsewhere). more(1).";
    for data in [facts, format!("@attach {}.", quoted(&index.to_string_lossy()))] {
        let (mut session, _) = session(&format!("{data} {rules}"), "near");
        for name in ["near", "both", "dear", "rising"] {
            let query = session.query(name).unwrap();
            let source = session.resolve(&query, Reading::Answers, Schema::Closed).unwrap();
            let lowered = source.lower(Purpose::Evaluating).unwrap();
            let probes = &mut session.database.probes(&Scope::ALL, oracle_for).unwrap();
            let expected = searched(&lowered, probes);
            let [one, three] = [1, 3].map(|threads| {
                probes.context.threads = std::num::NonZeroUsize::new(threads);
                let before = probes.context.count();
                let mut flood = Flood::new(vec![split(&lowered).0], probes).unwrap().unwrap();
                run_to_end(probes, |effort, probes| flood.advance(effort, probes)).unwrap();
                (flood.take(lowered.goal), probes.context.count() - before)
            });
            assert!(one.0.iter().eq(three.0.iter()) && one.1 == three.1, "{name}");
            assert!(spelled(&one.0, probes) == expected && expected.len() > 5000, "{name}");
        }
    }
}
