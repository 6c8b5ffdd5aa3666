mod cliffs;
mod kernels;

use crate::eval::Reason;
use crate::session::{Outcome, Session};
use crate::store::Dice;
use crate::syntax::{Text, joined, quoted};
use crate::tester::{Strategy, TestOptions};
use crate::testing::{naive, random, remote, seeds, session};

fn answers(program: &str, query: &str) -> Vec<String> {
    let (mut session, query) = session(program, query);
    session.eval(&query).unwrap().rows().map(|row| row.join(" ")).collect()
}

#[test]
fn answers_agree_with_naive_evaluation() {
    let (mut non_empty, mut total) = (0, 0);
    for seed in seeds(2500) {
        let dice = &mut Dice::new(seed);
        let program = random::program(dice, seed as usize % 4) + &random::database(dice, 20);
        let (mut session, query) = session(&program, "goal");
        remote::on_odd(seed / 4, &mut session);
        let found = session.eval(&query).unwrap_or_else(|error| panic!("{error}\n{program}"));
        let expected: Vec<Vec<Text>> = naive::evaluate(&program, "goal").into_iter().collect();
        assert_eq!(found.rows, Some(expected), "seed {seed}\n{program}");
        let derivation = session.why(&query).unwrap_or_else(|error| panic!("{error}\n{program}"));
        assert_eq!(derivation.is_some(), found.holds(), "seed {seed}\n{program}");
        non_empty += usize::from(found.holds());
        total += 1;
    }
    assert!(total / 4 < non_empty && non_empty < total * 3 / 4, "{non_empty} of {total} hold");
}

#[test]
fn a_large_search_changes_direction_and_keeps_its_answers() {
    // Three rings, by remainder. Only the second has both `b` and `c`, and only the third has `d`.
    let marks =
        |n: usize| [format!("b({n})."), format!("b({n}). c({n})."), format!("c({n}). d({n}).")];
    let node = |n: usize| format!("e({n}, {}). a({n}). {}", (n + 3) % 60_000, marks(n)[n % 3]);
    let program = joined((0..60_000).map(node), "")
        + "both(X) :- a(X), [e+](X, Y), b(Y), [e+](X, Z), c(Z). apart :- b(X), [e+](X, Y), d(Y).";
    assert_eq!((answers(&program, "both").len(), answers(&program, "apart").len()), (20_000, 0));
}

#[test]
fn paths_agree_with_naive_evaluation() {
    for seed in seeds(1500) {
        let dice = &mut Dice::new(seed);
        let (head, ends) = random::pick(
            &[
                ("(X, Y)", "X, Y"),
                ("(X)", "k, X"),
                ("(X)", "X, nowhere"),
                ("", "k, l"),
                ("(X)", "X, X"),
                ("(X)", "_, X"),
            ],
            dice,
        );
        let rule = format!("goal{head} :- [{}]({ends}).", random::path(dice, &["e", "f"], 4));
        let program = random::SCHEMA.to_owned() + &rule + &random::database(dice, 14);
        let expected: Vec<String> =
            naive::evaluate(&program, "goal").iter().map(|row| row.join(" ")).collect();
        assert_eq!(answers(&program, "goal"), expected, "seed {seed}\n{program}");
    }
}

/// Hubs of several pages, many levels, guards on either side of a step, and each kind of store.
#[test]
fn large_walks_agree_with_a_plain_search() {
    const NODES: usize = 3000;
    let rules = "goal :- a(X), p(X). p(X) :- b(X), e(X, _). p(X) :- e(X, Y), ok(X), ok(Y), p(Y).";
    let (folder, mut held) = (tempfile::tempdir().unwrap(), 0);
    for seed in seeds(40) {
        let dice = &mut Dice::new(seed);
        let mut edges = vec![Vec::new(); NODES];
        for _ in 0..NODES + dice.index(NODES) {
            let from = if dice.chance(0.4) { dice.index(2) } else { dice.index(NODES) };
            edges[from].push(if dice.chance(0.2) { 2 } else { dice.index(NODES) });
        }
        let ok: Vec<bool> = (0..NODES).map(|_| dice.chance(0.9)).collect();
        let mut some = |most| (0..=dice.index(most)).map(|_| dice.index(NODES)).collect::<Vec<_>>();
        let (starts, ends) = (some(600), some(3));

        let (mut reached, mut open) = (vec![false; NODES], starts.clone());
        while let Some(node) = open.pop() {
            if !std::mem::replace(&mut reached[node], true) && ok[node] {
                open.extend(edges[node].iter().filter(|&&next| ok[next]));
            }
        }
        let expected = ends.iter().any(|&end| reached[end] && !edges[end].is_empty());
        held += u64::from(expected);

        let facts = (0..NODES).flat_map(|node| {
            let marks =
                [("ok", ok[node]), ("a", starts.contains(&node)), ("b", ends.contains(&node))];
            let marks =
                marks.into_iter().filter(|mark| mark.1).map(move |it| format!("{}({node}).", it.0));
            marks.chain(edges[node].iter().map(move |next| format!("e({node}, {next}).")))
        });
        let (source, index) = (folder.path().join("a.mdl"), folder.path().join("a.mdlx"));
        let facts = joined(facts, " ");
        std::fs::write(&source, &facts).unwrap();
        Session::new().index(&source, &index, 1 << 30, |_| ()).unwrap();
        for data in [facts, format!("@attach {}.", quoted(&index.to_string_lossy()))] {
            let (mut session, query) = session(&format!("{data} {rules}"), "goal");
            remote::on_odd(seed, &mut session);
            assert_eq!(session.eval(&query).unwrap().holds(), expected, "seed {seed}");
            assert_eq!(session.why(&query).unwrap().is_some(), expected, "seed {seed}");
            let (epsilon, strategy) = (0.000_1, Strategy::Anchors);
            let options = TestOptions { epsilon, strategy, seed: Some(seed), ..Default::default() };
            let outcome = session.test(&query, &options).unwrap().outcome();
            assert_eq!(outcome == Outcome::Match, expected, "seed {seed}");
        }
    }
    assert!((seeds(8).end..seeds(32).end).contains(&held), "{held} hold");
}

#[test]
fn path_operators_mean_what_they_do_in_sparql() {
    let data = "a(1, 2). b(2, 3). c(3, 1). lone(9).";
    for (query, expected) in [
        ("[^(a / b)](X, Y)", &["3 1"][..]),
        ("[^b / ^a](X, Y)", &["3 1"]),
        ("[(^a)?](2, X)", &["1", "2"]),
        ("[(^a)?](1, X)", &["1"]),
        ("[!a](X, Y)", &["2 3", "3 1"]),
        ("[!(a | ^b)](X, Y)", &["1 3", "2 1", "2 3", "3 1"]),
        ("[((a*)* / b*)*](1, X)", &["1", "2", "3"]),
        ("[a*](X, Y)", &["1 1", "1 2", "2 2", "3 3", "9 9"]),
        ("[a*](elsewhere, X)", &["elsewhere"]),
        ("[a*](elsewhere, X), [b*](X, Y)", &[]),
        ("[(a | b | c)+](X, X)", &["1", "2", "3"]),
        ("[(a | b)+](X, X)", &[]),
        ("[(a | b | c){4,5}](1, X)", &["2", "3"]),
    ] {
        assert_eq!(answers(data, query), expected, "{query}");
    }
}

#[test]
fn a_head_constant_need_not_be_in_a_fact() {
    assert_eq!(answers("a(d). p(c) :- a(X). q(c) :- a(X). goal :- p(X), q(X).", "goal"), [""]);
}

#[test]
fn a_long_derivation_takes_no_call_stack() {
    let length = 100_000;
    let edges = joined((0..length).map(|n| format!("e({n}, {}).", n + 1)), "");
    let program =
        format!("{edges} s(0). s(Y) :- s(X), e(X, Y). both :- s({length}), [e+](0, {length}).");
    let (mut session, query) = session(&program, "both");
    let derivation = session.why(&query).unwrap().unwrap();
    assert_eq!(derivation.facts().count(), length + 1);
    let path = derivation.steps.iter().find(|node| node.reason == Reason::Path).unwrap();
    assert_eq!(derivation.steps[path.premises[1]].atom.to_string(), "e(1, 2)");
}

#[test]
fn a_path_over_very_many_relations_takes_probes_in_proportion() {
    let probes = |relations: usize| {
        let facts = joined((0..relations).map(|n| format!("r{n}({n}, {}).", n + 1)), " ");
        let program = format!("{facts} p(0, shortcut). end(-1).");
        assert_eq!(answers(&program, "[(!p)+](0, X)").len(), relations);
        let (mut session, query) = session(&program, &format!("[(!p)+](0, {relations})"));
        let options = TestOptions { epsilon: 1e-9, seed: Some(1), ..Default::default() };
        let report = session.test(&query, &options).unwrap();
        assert_eq!(report.witness().count(), relations);
        let distance = session.distance(&query, std::time::Duration::MAX).unwrap();
        assert_eq!(distance.repair().unwrap().count(), 1);
        report.probes()
    };
    let (small, large) = (probes(100), probes(1000));
    assert!(large < 15 * small, "{small}, then {large}");
}

#[test]
fn paths_over_many_relations_agree_with_naive_evaluation() {
    for seed in seeds(60) {
        let dice = &mut Dice::new(seed);
        let fact = |_| format!("r{}({}, {}).", dice.index(100), dice.index(200), dice.index(200));
        let facts = joined((0..150).map(fact), " ");
        let path = random::pick(&["(!e)+", "!(r1 | ^r2) / (!r3)?", "^(!r0){2}"], dice);
        let program = format!(
            "{facts} r0(0, 1). r1(1, 2). r2(2, 3). r3(3, 4). e(1, 0). goal(X, Y) :- [{path}](X, Y)."
        );
        let expected: Vec<String> =
            naive::evaluate(&program, "goal").iter().map(|row| row.join(" ")).collect();
        assert_eq!(answers(&program, "goal"), expected, "seed {seed}");
    }
}

/// The probes of an exact search, on a graph of so many vertices.
fn probes_to_decide(
    vertices: usize,
    facts: impl Fn(usize) -> String,
    rules: &str,
    expected: Outcome,
) -> u64 {
    let (mut session, query) = session(&(joined((0..vertices).map(facts), " ") + rules), "goal");
    let options = TestOptions { epsilon: 1e-9, seed: Some(1), ..Default::default() };
    let report = session.test(&query, &options).unwrap();
    assert_eq!(report.outcome(), expected, "{rules}");
    let derivation = session.why_within(&query, std::time::Duration::ZERO).unwrap();
    assert_eq!(derivation.is_some(), expected == Outcome::Match);
    report.probes()
}

#[test]
fn cycles_take_linear_work_on_a_long_ring_and_on_acyclic_data() {
    const VERTICES: usize = 20_000;
    let ring = |n: usize| format!("e({n}, {}, 5).", (n + 1) % VERTICES);
    let ladder =
        |n: usize| format!("e({n}, {}, 5). e({n}, {}, 5). e({}, {n}, 1).", n + 1, n + 2, n + 1);
    for path in ["large+", "(large / large)+", "large+ / large{2,}"] {
        let rules = format!("large(X, Y) :- e(X, Y, A), A > 2. goal :- [{path}](X, X).");
        let acyclic = probes_to_decide(VERTICES, ladder, &rules, Outcome::NoMatch);
        assert!(acyclic < 200 * VERTICES as u64, "{path}: {acyclic}");
    }
    let rules = "hop(X, Y) :- e(X, Y, _). on(X) :- [hop+](X, X). goal :- on(_).";
    assert!(probes_to_decide(VERTICES, ring, rules, Outcome::Match) < 200 * VERTICES as u64);
    assert_eq!(answers(&(joined((0..VERTICES).map(ring), " ") + rules), "on").len(), VERTICES);
}

#[test]
fn a_negation_that_is_asked_often_is_worked_out_whole() {
    let facts = joined(
        (0..30_000).map(|n| format!("class({n}). sub({n}, {}).", n / 2 + n % 7 / 6 * 50_000)),
        " ",
    );
    let mut is_below = vec![true; 30_000];
    (1..30_000).for_each(|n| is_below[n] = n % 7 != 6 && is_below[n / 2]);
    let orphans = is_below.iter().filter(|&&is_below| !is_below).count();
    assert_eq!(answers(&facts, "class(C), not [sub*](C, 0)").len(), orphans);
}
