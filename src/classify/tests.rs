use std::collections::BTreeSet;
use std::time::Duration;

use super::*;
use crate::interrupt::Interrupt;
use crate::plan::is_acyclic;
use crate::program::{Literal, Reading, Rule, Rules, Schema, Term, Tidy, Variable};
use crate::store::{Dice, Fact};
use crate::syntax::{applied, joined, quoted};
use crate::testing::random::{cyclic_program, guarded_program};
use crate::testing::{naive, random, seeds, session};

fn source(program: &str) -> Resolved {
    let (session, query) = session(program, "goal");
    session.resolve(&query, Reading::Existential, Schema::Open).unwrap()
}

fn tidied(program: &str) -> Tidy {
    match source(program).tidy().unwrap() {
        Tidied::Rules(rules) => rules,
        Tidied::AlwaysTrue => panic!("always true"),
    }
}

/// Long enough that a busy machine decides what an idle one does.
fn patient() -> Deadline {
    Deadline::after(Duration::from_secs(120), &Interrupt::default())
}

fn classified(program: &str) -> Classification {
    classify(&source(program), &patient()).unwrap_or_else(|error| panic!("{error}\n{program}"))
}

#[test]
fn a_rewriting_with_guards_has_the_same_matches() {
    let mut matched = 0;
    for seed in seeds(400) {
        let (program, dice) = (guarded_program(seed), &mut Dice::new(seed));
        let Finding::Testable(testable) = classified(&program).finding else { continue };
        for _ in (0..10).filter(|_| !testable.rewriting.cyclic_rules.is_empty()) {
            let fact = |_| {
                let all = [
                    ("r", 2),
                    ("r", 2),
                    ("s", 2),
                    ("t", 2),
                    ("a", 1),
                    ("g", 3),
                    ("u", 2),
                    ("h", 3),
                    ("z", 2),
                    ("w", 2),
                ];
                let (name, arity) = random::pick(&all, dice);
                applied(name, (0..arity).map(|_| dice.index(3)).collect::<Vec<_>>()) + "."
            };
            let facts = joined((0..16).map(fact), " ");
            let expected = naive::holds(&(program.clone() + &facts), "goal");
            assert_eq!(
                holds(&testable.rewriting.rules, &facts),
                expected,
                "seed {seed}\n{program}\n{facts}"
            );
            matched += usize::from(expected);
        }
    }
    assert!(matched > 50, "{matched}");
}

fn holds(rules: &Rules, facts: &str) -> bool {
    naive::holds(&format!("{rules}{facts}"), &rules[rules.goal].name)
}

fn as_facts<'a>(facts: impl IntoIterator<Item = &'a Fact>) -> String {
    joined(facts.into_iter().map(|fact| format!("{fact}.")), " ")
}

/// A random unfolding of the goal, if a few steps finish one.
fn random_unfolding(rules: &Rules, dice: &mut Dice) -> Option<Rule> {
    let by_head = rules.by_head();
    let any_rule = |atom: &Literal, dice: &mut Dice| {
        by_head[atom.relation.index()]
            .get(dice.index(by_head[atom.relation.index()].len()))
            .map(|&at| &rules.rules[at])
    };
    let mut unfolding = any_rule(&rules.goal_rules().next()?.head, dice)?.clone();
    for _ in 0..5 {
        let Some(position) = unfolding.body.iter().position(|atom| !rules.is_probed(atom)) else {
            return Some(unfolding);
        };
        unfolding = unfolding.unfolded(position, any_rule(&unfolding.body[position], dice)?)?;
    }
    None
}

/// Each is true on random unfoldings of the other.
fn assert_equivalent(rules: &Rules, rewriting: &Rules, seed: u64) {
    assert!(rewriting.rules.iter().all(is_acyclic));
    let dice = &mut Dice::new(seed);
    for (from, other) in [(rules, rewriting), (rewriting, rules)] {
        for database in (0..8).filter_map(|_| random_unfolding(from, dice)) {
            let facts = as_facts(&Certificate::new(from, &database, None).facts);
            assert!(holds(other, &facts), "seed {seed}\n{rules}\n{rewriting}\n{facts}");
        }
    }
}

#[test]
fn random_programs_are_all_decided_and_no_unfolding_separates_a_testable_one() {
    let mut classes = BTreeSet::new();
    for seed in seeds(2000) {
        let program = cyclic_program(seed);
        let Classification { class, finding, .. } = classified(&program);
        classes.insert(class.as_str());
        match finding {
            Finding::Undecided(doubt) => panic!("undecided by {doubt:?}, seed {seed}\n{program}"),
            Finding::Testable(testable) if class == Class::EquivalentToAcyclic => {
                assert_equivalent(&tidied(&program), &testable.rewriting.rules, seed);
            }
            _ => {}
        }
    }
    for class in ["acyclic", "equivalent-to-acyclic", "self-join-free-non-acyclic", "non-acyclic"] {
        assert!(classes.contains(class), "no program is {class}");
    }
}

#[test]
fn programs_with_constants_get_true_verdicts() {
    let mut rewritten = 0;
    for seed in seeds(600) {
        let dice = &mut Dice::new(seed);
        let with_constants = |rule: &str| match dice.index(6) {
            0 => rule.replace("V0", "k"),
            1 => rule.replace("V1", "l").replace("V3", "k"),
            2 => rule.replace(").", "), true(V2), true(V7)."),
            _ => rule.to_owned(),
        };
        let program = joined(cyclic_program(seed).lines().map(with_constants), "\n");
        match classified(&program).finding {
            Finding::Testable(testable) if !testable.rewriting.cyclic_rules.is_empty() => {
                assert_equivalent(&tidied(&program), &testable.rewriting.rules, seed);
                rewritten += 1;
            }
            Finding::Undecided(doubt) => panic!("undecided by {doubt:?}, seed {seed}\n{program}"),
            _ => {}
        }
    }
    assert!(rewritten > 30);
}

/// An unfolding with some variables merged, and perhaps a fact that covers some others.
fn crushed(rules: &Rules, dice: &mut Dice) -> Option<Rule> {
    let mut database = random_unfolding(rules, dice)?;
    for _ in 0..dice.index(4) {
        let count = database.names.len();
        let mut any = || Term::Variable(Variable(dice.index(count) as u32));
        match rules.stored().into_iter().find(|&stored| rules[stored].arity == 3 && count > 2) {
            Some(wide) if any() < any() => {
                database.body.push(Literal::new(wide, [any(), any(), any()], database.span))
            }
            _ if count > 1 => database = database.unified([(any(), any())])?,
            _ => {}
        }
    }
    Some(database)
}

#[test]
fn the_approximation_implies_the_program_and_agrees_with_it_on_acyclic_databases() {
    let (mut acyclic, mut separating) = (0, 0);
    for seed in seeds(250) {
        let (program, dice) = (cyclic_program(seed), &mut Dice::new(seed));
        let rules = tidied(&program);
        let Ok(approximation) = approximate(&rules, 300, &patient()) else { continue };
        assert!(approximation.rules.iter().all(is_acyclic));
        for database in (0..3).filter_map(|_| random_unfolding(&approximation, dice)) {
            let facts = as_facts(&Certificate::new(&rules, &database, None).facts);
            assert!(holds(&rules, &facts), "seed {seed}\n{program}\n{facts}");
        }
        for database in (0..6).filter_map(|_| crushed(&rules, dice)) {
            let bare = Certificate::new(&rules, &database, None);
            let approximately = holds(&approximation, &as_facts(&bare.facts));
            let context = format!("seed {seed}\n{program}\n{}", as_facts(&bare.facts));
            assert!(approximately || !is_acyclic(&database), "{context}");
            // The checker evaluates Π* without building it.
            if Basis::of_separation(&rules).is_some() {
                assert_eq!(verify(&rules, &bare, &patient()).is_err(), approximately, "{context}");
            }
            acyclic += usize::from(is_acyclic(&database));
            separating += usize::from(!approximately);
        }
    }
    assert!(acyclic > 100 && separating > 50, "{acyclic} acyclic, {separating} separating");
}

/// The image of a k-partite hypergraph. An edge has a vertex in each part but one.
fn image(facts: &[Fact], colouring: &Colouring, edges: &[Vec<Option<usize>>]) -> String {
    let copy = |fact: &Fact, edge: &Vec<Option<usize>>| {
        let colours: Vec<Option<usize>> = fact
            .constants
            .iter()
            .map(|c| colouring.colours.get(c).map(|colour| colour - 1))
            .collect();
        let lacked = (0..colouring.k).find(|colour| !colours.contains(&Some(*colour))).unwrap();
        let rename = |(constant, colour): (&str, &Option<usize>)| {
            let vertex = colour.and_then(|colour| edge[colour]);
            quoted(&vertex.map_or(constant.to_owned(), |vertex| format!("{constant}_{vertex}")))
        };
        edge[lacked]
            .is_none()
            .then(|| applied(fact.relation(), fact.constants().zip(&colours).map(rename)) + ".")
    };
    joined(facts.iter().flat_map(|fact| edges.iter().filter_map(move |edge| copy(fact, edge))), " ")
}

#[test]
fn the_image_of_a_hypergraph_makes_the_query_true_exactly_if_it_has_a_simplex() {
    let (mut checked, mut guarded) = (0, 0);
    for seed in seeds(500) {
        let dice = &mut Dice::new(seed);
        let program = if seed % 2 == 0 { cyclic_program(seed) } else { guarded_program(seed) };
        let Finding::Untestable { certificate, .. } = classified(&program).finding else {
            continue;
        };
        let Some(colouring) = &certificate.colouring else { continue };
        let k = colouring.k;
        let faces = |corners: usize| {
            (0..k).map(move |lacked| {
                (0..k)
                    .map(|part| (part != lacked).then_some(corners >> part & 1))
                    .collect::<Vec<_>>()
            })
        };
        let has_simplex = |edges: &[Vec<Option<usize>>]| {
            (0..1 << k).any(|corners| faces(corners).all(|face| edges.contains(&face)))
        };
        // Add random edges for as long as there is no simplex; the last one tried makes one.
        let (mut edges, mut closing) = (Vec::new(), None);
        for _ in 0..20 << k {
            edges.push(faces(dice.index(1 << k)).nth(dice.index(k)).unwrap());
            if has_simplex(&edges) {
                closing = edges.pop();
            }
        }
        edges.sort();
        edges.dedup();
        let holds = |edges: &[_]| {
            naive::holds(&(program.clone() + &image(&certificate.facts, colouring, edges)), "goal")
        };
        assert!(!holds(&edges), "seed {seed}\n{program}");
        edges.push(closing.unwrap());
        assert!(holds(&edges), "seed {seed}\n{program}");
        checked += 1;
        guarded += usize::from(tidied(&program).has_questions());
    }
    assert!(checked > 100 && guarded > 20, "{checked} checked, {guarded} with guards");
}

#[test]
fn renaming_and_reordering_change_no_class() {
    let shuffled = |mut items: Vec<String>, dice: &mut Dice| -> Vec<String> {
        (0..items.len()).map(|_| items.swap_remove(dice.index(items.len()))).collect()
    };
    let examples = [
        "goal :- p(V0), r(V1, V0), t(V0, V2).\np(V0) :- s(V1, V0), p(V1).\np(V0) :- s(V1, V0), u(V1, V2).\n",
        "goal :- r(V0, V1), p(V1).\np(V0) :- s(V0, V1), p(V1).\np(V0) :- s(V0, V1), r(V1, V1).\n",
    ];
    assert_eq!(
        examples.map(|program| classified(program).class),
        [Class::SimpleBranching, Class::StronglyLinear]
    );
    for seed in seeds(300) {
        let program =
            if seed < 20 { examples[seed as usize % 2].to_owned() } else { cyclic_program(seed) };
        let dice = &mut Dice::new(seed);
        let reorder = |rule: &str| {
            let (head, body) = rule.strip_suffix(").").unwrap().split_once(" :- ").unwrap();
            format!(
                "{head} :- {}).",
                shuffled(body.split("), ").map(str::to_owned).collect(), dice).join("), ")
            )
        };
        let rules = program.lines().map(reorder).collect();
        let other = shuffled(rules, dice)
            .join("\n")
            .replace("V0", "Zed")
            .replace("r(", "a_r(")
            .replace("p(", "z_p(");
        assert_eq!(
            classified(&program).class,
            classified(&other).class,
            "seed {seed}\n{program}\n{other}"
        );
    }
}

#[test]
fn a_cycle_through_a_constant_is_no_cycle() {
    let class = |program| classified(program).class;
    assert_eq!(class("tri(X) :- r(X, Y), s(Y, Z), t(Z, X). goal :- tri(a)."), Class::Acyclic);
    let (mut session, query) = session("goal(X) :- r(X, Y), s(Y, Z), t(Z, X).", "goal");
    assert_eq!(session.check(&query, Duration::MAX).unwrap().class(), Class::Acyclic);
    assert_eq!(
        class("p(a) :- u(_). goal :- p(X), r(X, Y), s(Y, Z), t(Z, X)."),
        Class::EquivalentToAcyclic
    );
    let by_sibling = "goal :- u(X), p(X), q(X). p(X) :- r(X, Y), s(Y, Z), t(Z, X). q(a) :- u(_).";
    assert_eq!(class(by_sibling), Class::EquivalentToAcyclic);
    assert_eq!(class("goal :- u(a, X), r(X, Y), s(Y, Z), t(Z, X)."), Class::SelfJoinFreeNonAcyclic);
}

#[test]
fn a_spent_budget_leaves_a_query_undecided() {
    let none = Deadline::after(Duration::ZERO, &Interrupt::default());
    let triangle = classify(&source("goal :- r(X, Y), s(Y, Z), t(Z, X)."), &none).unwrap();
    assert!(matches!(triangle.finding, Finding::Undecided(Doubt::Budget)));
}
