use std::num::NonZeroUsize;

use super::Bulk;
use crate::eval::answers::Table;
use crate::eval::exact::run_to_end;
use crate::eval::tabled::Tabled;
use crate::program::{Lowered, Purpose, Reading, Schema};
use crate::session::Session;
use crate::store::{Dice, Probes, Scope};
use crate::syntax::joined;
use crate::testing::random::{self, pick};
use crate::testing::{naive, seeds, session};

fn lowered(program: &str, query: &str) -> (Session, Lowered) {
    let (session, query) = session(program, query);
    let source = session.resolve(&query, Reading::Answers, Schema::Closed).unwrap();
    (session, source.lower(Purpose::Evaluating).unwrap())
}

fn in_bulk(rules: &Lowered, probes: &mut Probes) -> Option<Table> {
    let (bulk, mut all) = (Bulk::new(rules, probes).unwrap()?, Table::default());
    let take = &mut |rows, _: &[u64], _: &mut Probes| {
        all.append(rows);
        Ok(())
    };
    assert!(bulk.run(None, probes, &mut |_, _| Ok(true), take).unwrap());
    Some(all)
}

fn spelled(rows: &Table, probes: &mut Probes) -> naive::Relation {
    let spelled = rows.iter().map(|row| row.iter().map(|&it| probes.text(it).unwrap()).collect());
    let spelled: naive::Relation = spelled.collect();
    assert_eq!(spelled.len(), rows.len(), "an answer is repeated");
    spelled
}

/// The answers of the tabled search, which is checked against naive evaluation on smaller data.
fn searched(rules: &Lowered, probes: &mut Probes) -> naive::Relation {
    let mut tabled = Tabled::of_goal(rules, false, probes).unwrap();
    let holds = run_to_end(probes, |effort, probes| tabled.advance(effort, probes)).unwrap();
    spelled(&tabled.search.into_answers(), probes)
        .into_iter()
        .chain(holds.map(|_| Vec::new()))
        .collect()
}

#[test]
fn random_programs_agree_with_naive_evaluation() {
    let (mut joined, mut recursive) = (0, 0);
    for seed in seeds(3000) {
        let dice = &mut Dice::new(seed);
        let program = random::program(dice, seed as usize % 4) + &random::database(dice, 40);
        let name = pick(&["goal", "goal", "goal", "t", "w"], dice);
        let (mut session, rules) = lowered(&program, name);
        let probes = &mut session.database.probes(&Scope::ALL).unwrap();
        let Some(rows) = in_bulk(&rules, probes) else { continue };
        let expected = naive::evaluate(&program, name);
        assert_eq!(spelled(&rows, probes), expected, "{name}, seed {seed}\n{program}");
        joined += usize::from(!expected.is_empty());
        recursive += usize::from(!expected.is_empty() && !rules.wide_recursion().is_empty());
    }
    assert!(joined > 1000 && recursive > 100, "{joined} and {recursive}");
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
            0 => pick(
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
        let rule = comparing_rule(dice);
        let (mut session, rules) = lowered(&format!("{facts}{VIEWS}{rule}"), "goal");
        let probes = &mut session.database.probes(&Scope::ALL).unwrap();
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
        let probes = &mut session.database.probes(&Scope::ALL).unwrap();
        let [one, three] = [1, 3].map(|threads| {
            probes.threads = NonZeroUsize::new(threads);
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
        let probes = &mut session.database.probes(&Scope::ALL).unwrap();
        assert_eq!(in_bulk(&rules, probes).unwrap().len(), 1);
        probes.warnings.len()
    };
    assert_eq!([warnings("amount(k20)."), warnings("amount(k20). amount(name).")], [0, 1]);
}
