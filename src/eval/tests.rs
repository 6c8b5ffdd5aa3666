use super::exact::{bottom_up, run_to_end};
use crate::diagnostic::Code;
use crate::eval::Reason;
use crate::interrupt::Interrupt;
use crate::program::{Reading, Schema, Shape, lower};
use crate::store::{Database, Dice, Scope};
use crate::syntax::{Text, joined};
use crate::testing::{naive, random, seeds, session};

fn answers(program: &str, query: &str) -> Vec<String> {
    let (mut session, query) = session(program, query);
    session.eval(&query).unwrap().rows().map(|row| row.join(" ")).collect()
}

#[test]
fn answers_agree_with_naive_evaluation() {
    let (mut non_empty, mut total) = (0, 0);
    for seed in seeds(1500) {
        let dice = &mut Dice::new(seed);
        let program = random::program(dice, seed as usize % 4) + &random::database(dice, 20);
        let (mut session, query) = session(&program, "goal");
        let found = match session.answers(&query, true) {
            Err(error) if error.kind() == Code::LimitExceeded => continue,
            found => found.unwrap_or_else(|error| panic!("{error}\n{program}")),
        };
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
fn working_bottom_up_gives_the_same_answers() {
    for seed in seeds(600) {
        let dice = &mut Dice::new(seed);
        let program = random::program(dice, seed as usize % 3) + &random::database(dice, 20);
        let (session, query) = session(&program, "goal");
        let source = session.resolve(&query, Reading::Answers, Schema::Closed).unwrap().rules;
        let Ok(rules) = lower(&source, Shape::Any) else { continue };
        let mut database = Database::of(&naive::facts(&program)).unwrap();
        let (probes, interrupt) =
            (&mut database.probes(&Scope::All).unwrap(), &Interrupt::default());
        let mut search = bottom_up(&rules, probes, interrupt).unwrap();
        let holds = run_to_end(probes, interrupt, |effort, probes| search.advance(effort, probes))
            .unwrap()
            .is_some();
        let found = search.into_answers();
        let found =
            found.iter().map(|row| row.iter().map(|&value| probes.text(value).unwrap()).collect());
        let found: naive::Relation = found.chain(holds.then(Vec::new)).collect();
        assert_eq!(found, naive::evaluate(&program, "goal"), "seed {seed}\n{program}");
    }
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
    let path = derivation.nodes.iter().find(|node| node.reason == Reason::Path).unwrap();
    assert_eq!(derivation.nodes[path.premises[1]].atom.to_string(), "e(1, 2)");
}
