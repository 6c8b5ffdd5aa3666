use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::automaton::Automaton;
use super::cycles::Loop;
use super::ground::Ground;
use super::stage::Found;
use super::{Bounds, Problem, Stage, by_circuit, checked, holds};
use crate::diagnostic::Code;
use crate::eval::Linked;
use crate::interrupt::Deadline;
use crate::plan::Plan;
use crate::program::{Lowered, Purpose, Reading, Schema, Tidied};
use crate::session::{DistanceOptions, Session};
use crate::store::{Copies, Deletion, Dice, Probes, Questions, Scope};
use crate::syntax::joined;
use crate::testing::{naive, random, remote, seeds, session};

/// Facts as source text, with their copies.
type Bag = BTreeMap<String, u64>;

/// No test waits for this; it only ends one that has gone wrong.
const AMPLE: Duration = Duration::from_secs(120);

fn text(bag: &Bag) -> String {
    joined(bag.iter().map(|(fact, copies)| format!("{fact} * {copies}.")), " ")
}

fn bag(facts: impl IntoIterator<Item = (String, u64)>) -> Bag {
    let mut bag = Bag::new();
    facts.into_iter().for_each(|(fact, copies)| *bag.entry(fact).or_default() += copies);
    bag
}

fn edges(dice: &mut Dice, relation: &str, count: usize, vertices: usize) -> Bag {
    bag((0..count).map(|_| {
        let fact = format!("{relation}({}, {})", dice.index(vertices), dice.index(vertices));
        (fact, random::pick(&[1, 1, 1, 2, 7], dice))
    }))
}

/// A query on some facts, with its negations and aggregates held as they are on all of them.
struct Query {
    meaning: naive::Program,
    fixed: BTreeSet<String>,
}

impl Query {
    fn new(rules: &str, facts: &Bag) -> Self {
        let meaning = naive::Program::new(&format!("{rules} {}", text(facts)));
        Self { fixed: meaning.fixed_facts(), meaning }
    }

    /// Whether it holds on the fixed facts and some others.
    fn holds<'a>(&'a self, facts: impl IntoIterator<Item = &'a String>) -> bool {
        let facts = facts.into_iter().chain(&self.fixed);
        self.meaning.holds_on(&joined(facts.map(|fact| format!("{fact}.")), " "), "goal")
    }

    /// Tries every set of deletions, but for those that cannot be the best.
    fn brute_force(&self, kept: &mut Vec<String>, open: &[(&String, &u64)]) -> Option<u64> {
        if !self.holds(kept.iter().chain(open.iter().map(|(fact, _)| *fact))) {
            return Some(0);
        }
        let ((fact, copies), rest) = open.split_first().filter(|_| !self.holds(&*kept))?;
        let without = self.brute_force(kept, rest).map(|cost| cost + *copies);
        kept.push((*fact).clone());
        let with = self.brute_force(kept, rest);
        kept.pop();
        without.into_iter().chain(with).min()
    }
}

/// The bounds, and whether they took any search.
fn run(session: &mut Session, budget: Duration) -> Result<(Option<Bounds>, bool), Code> {
    let (query, mut searched) = (session.query("goal").unwrap(), false);
    let options = DistanceOptions { budget, realizations: true };
    let mut watch = |stage| searched |= matches!(stage, Stage::Narrowing { .. });
    let report = session.measure(&query, &options, &mut watch).map_err(|error| error.kind())?;
    Ok((report.bounds, searched))
}

fn measured(rules: &str, facts: &Bag) -> (Bounds, bool) {
    let (mut session, _) = session(&format!("{rules} {}", text(facts)), "goal");
    let (bounds, searched) = run(&mut session, AMPLE).unwrap();
    (bounds.unwrap(), searched)
}

/// Checks the repair and the realizations by naive evaluation.
fn check_evidence(rules: &str, facts: &Bag, bounds: &Bounds) {
    let context = format!("{rules}\n{}\n{bounds:?}", text(facts));
    let repair = bounds.repair.iter().flatten();
    let repair = bag(repair.map(|(fact, copies)| (fact.to_string(), copies.0)));
    assert!(repair.iter().all(|(fact, copies)| facts[fact] == *copies), "{context}");
    assert_eq!(repair.values().sum::<u64>(), bounds.upper.0, "{context}");
    let (query, mut left) = (Query::new(rules, facts), facts.clone());
    left.retain(|fact, _| !repair.contains_key(fact));
    assert!(
        !query.holds(left.keys()) && query.fixed.iter().all(|it| left.contains_key(it)),
        "{context}"
    );
    let remains = naive::holds(&format!("{rules} {}", text(&left)), "goal");
    assert_eq!(remains, bounds.matches_remain == Some(true), "{context}");

    let (mut used, mut count) = (Bag::new(), Copies::ZERO);
    for realization in bounds.realizations.iter().flatten() {
        let own: Vec<String> = realization.facts.iter().map(ToString::to_string).collect();
        assert!(query.holds(&own), "{context}");
        own.into_iter().for_each(|fact| *used.entry(fact).or_default() += realization.times.0);
        count += realization.times;
    }
    assert!(used.iter().all(|(fact, copies)| *copies <= facts[fact]), "{context}");
    assert!(count == bounds.packed && count <= bounds.lower, "{context}");
}

fn check_exact(rules: &str, facts: &Bag, bounds: Option<&Bounds>) -> Option<u64> {
    let query = Query::new(rules, facts);
    let open: Vec<_> = facts.iter().filter(|(fact, _)| !query.fixed.contains(*fact)).collect();
    let expected = query.brute_force(&mut Vec::new(), &open);
    let found = bounds.map(|bounds| (bounds.lower.0, bounds.upper.0));
    assert_eq!(found, expected.zip(expected), "{rules}\n{}", text(facts));
    bounds.into_iter().for_each(|bounds| check_evidence(rules, facts, bounds));
    expected
}

#[test]
fn random_programs_agree_with_brute_force() {
    let (mut hopeless, mut positive) = (0, 0);
    for seed in seeds(700) {
        let dice = &mut Dice::new(seed);
        let (rules, facts) = (random::program(dice, 0), random::database(dice, 12));
        let facts = facts.trim_end_matches('.').split(". ").filter_map(|it| it.split_once(" * "));
        let facts = bag(facts.map(|(fact, copies)| (fact.to_owned(), copies.parse().unwrap())));
        let (mut session, _) = session(&format!("{rules}{}", text(&facts)), "goal");
        remote::on_odd(seed, &mut session);
        let bounds = match run(&mut session, AMPLE) {
            Err(Code::LimitExceeded) => continue,
            result => result.unwrap_or_else(|code| panic!("{code}, seed {seed}\n{rules}")).0,
        };
        match check_exact(&rules, &facts, bounds.as_ref()) {
            None => hopeless += 1,
            Some(distance) => positive += usize::from(distance > 0),
        }
    }
    assert!(hopeless > 0 && positive > 50, "{hopeless} hopeless, {positive} positive");
}

#[test]
fn a_circuit_from_joins_has_the_distance_of_one_from_a_search() {
    let mut positive = 0;
    for seed in seeds(400) {
        let dice = &mut Dice::new(seed);
        let program = random::program(dice, 0) + &random::database(dice, 12);
        let (mut session, query) = session(&program, "goal");
        let Ok((Some(bounds), _)) = run(&mut session, AMPLE) else { continue };
        let source = session.resolve(&query, Reading::Existential, Schema::Closed).unwrap();
        let lowered = source.lower(Purpose::Evaluating).unwrap();
        let deadline = &Deadline::after(AMPLE, &session.interrupt());
        let found = session.run(&source, &lowered, |probes, _| {
            let ground = Ground::by_joins(&lowered, probes, deadline, &mut |_| {})?;
            ground.map(|ground| by_circuit(ground, deadline, &mut |_| {})).transpose()
        });
        let Some(found) = found.unwrap() else { continue };
        let cost: Copies = found.repair.unwrap().iter().map(|it| it.1).sum();
        assert_eq!((found.lower, cost), (bounds.lower, bounds.upper), "seed {seed}\n{program}");
        positive += usize::from(cost > Copies::ZERO);
    }
    assert!(positive > 30, "{positive}");
}

const SHARING: [&str; 6] = [
    "goal :- e(X, Y), e(Y, Z), e(Z, X).",
    "goal :- e(X, Y), e(Y, Z).",
    "goal :- [e / e / e](X, Y), e(Y, _).",
    "goal :- [e+](X, X).",
    "goal :- [(e / e)+](0, X), [(e | ^e)+](X, 1), e(X, X).",
    "goal :- p(X), e(X, Y), p(Y). p(X) :- e(X, 0). p(X) :- e(X, Y), p(Y), e(Z, X), p(Z).",
];

#[test]
fn facts_that_serve_several_atoms_agree_with_brute_force() {
    let mut by_branching = 0;
    for seed in seeds(42) {
        let rules = SHARING[seed as usize % SHARING.len()];
        let facts = edges(&mut Dice::new(seed), "e", 13, 5);
        let (bounds, _) = measured(rules, &facts);
        check_exact(rules, &facts, Some(&bounds));
        by_branching += usize::from(bounds.packed < bounds.lower);
    }
    assert!(by_branching > 0);
}

#[test]
fn four_dozen_facts_are_exact() {
    for seed in seeds(18) {
        let rules = SHARING[seed as usize % SHARING.len()];
        let facts = edges(&mut Dice::new(seed), "e", 60, 11);
        let (bounds, _) = measured(rules, &facts);
        assert_eq!(bounds.lower, bounds.upper, "seed {seed}");
        check_evidence(rules, &facts, &bounds);
    }
}

#[test]
fn one_cut_settles_reachability_and_simple_linear_programs() {
    let programs = [
        "goal :- [e+](0, 1).",
        "goal :- [e+](0, 0).",
        "goal :- f(_, X), p(X). p(X) :- e(X, Y), p(Y). p(X) :- e(X, Y), g(Y, _).",
        "goal :- f(X, _), [e*](X, Y), g(_, Y).",
    ];
    for seed in seeds(200) {
        let (dice, rules) = (&mut Dice::new(seed), programs[seed as usize % programs.len()]);
        let mut facts = edges(dice, "e", 40, 12);
        facts.extend(edges(dice, "f", 9, 12).into_iter().chain(edges(dice, "g", 9, 12)));
        let (bounds, searched) = measured(rules, &facts);
        assert!(!searched && bounds.packed == bounds.upper, "seed {seed}: {bounds:?}");
        check_evidence(rules, &facts, &bounds);
    }
}

/// Many of these read each relation once, and the others nearly do.
#[test]
fn random_walks_agree_with_brute_force() {
    let mut positive = 0;
    for seed in seeds(300) {
        let dice = &mut Dice::new(seed);
        let mut pick = |options: &[&'static str]| random::pick(options, dice);
        let starts = [
            "[P](0, Y)",
            "[P](X, Y)",
            "a(X), [P](X, Y)",
            "g(_, X), a(X), [P](X, Y)",
            "X > 0, [P](X, Y)",
        ];
        let ends =
            ["", ", b(Y)", ", Y = 1", ", g(Y, 2)", ", not a(Y), b(Y)", ", a(Y)", ", f(Y, 1)"];
        let paths = [
            "e+",
            "e*",
            "e / f*",
            "e+ / f+",
            "(e | f)+",
            "(e / f)+",
            "^e+ / f?",
            "e / f | f",
            "e / ^e",
            "e / e / e",
            "(e | ^e)+",
            "f / e+ / ^f / e",
        ];
        let body = pick(&starts).replace('P', pick(&paths)) + pick(&ends);
        let fixed = pick(&[
            "",
            "",
            "@fixed a, b.\n",
            "@fixed f.\n",
            "@fixed e(X, _) :- not a(X).\n",
            "@fixed e(X, Y) :- X < Y. @fixed b(1).\n",
        ]);
        let rules = format!("@relation a(x). @relation b(x).\n{fixed}goal :- {body}.\n");
        let mut facts = edges(dice, "e", 5, 4);
        facts.extend(edges(dice, "f", 3, 4).into_iter().chain(edges(dice, "g", 1, 3)));
        facts.extend(["a", "a", "b", "b"].map(|name| (format!("{name}({})", dice.index(4)), 2)));
        let (mut session, _) = session(&format!("{rules}{}", text(&facts)), "goal");
        remote::on_odd(seed, &mut session);
        let (bounds, _) = run(&mut session, AMPLE).unwrap();
        positive += usize::from(check_exact(&rules, &facts, bounds.as_ref()) > Some(0));
    }
    assert!(positive > 80, "{positive}");
}

#[test]
fn the_usual_walks_read_each_relation_once() {
    let reads_once = |rules: &str| {
        let (mut session, query) =
            session(&format!("{rules} a(1). b(1). e(1, 2). f(2, 1)."), "goal");
        let source = session.resolve(&query, Reading::Existential, Schema::Closed).unwrap();
        let Ok(Tidied::Rules(tidy)) = source.lower(Purpose::Testing).unwrap().tidy() else {
            panic!()
        };
        let probes = &mut session.database.probes(&Scope::ALL, crate::eval::oracle_for).unwrap();
        let steps = Plan::new(&tidy).unwrap().steps.into_rules();
        Automaton::new(&Linked::new(steps, probes).unwrap()).unwrap().reads_once
    };
    for rules in [
        "goal :- [e+](1, 2).",
        "goal :- a(X), [e+](X, Y), b(Y).",
        "goal :- a(X), [e*](X, Y), b(Y).",
        "@fixed a, b. goal :- a(X), [(e | f)+](X, Y), b(Y), Y > 1.",
        "goal :- a(X), [e+ / ^f+](X, Y), b(Y).",
        "goal :- p(X), b(X). p(X) :- a(X). p(Y) :- p(X), e(X, Y).",
    ] {
        assert!(reads_once(rules), "{rules}");
    }
    for rules in [
        "goal :- [e / e / e](X, Y).",
        "goal :- [e / ^e / e+](X, Y).",
        "goal :- a(X), [e+](X, Y), a(Y).",
        "goal :- [(e | ^e)+](1, 2).",
    ] {
        assert!(!reads_once(rules), "{rules}");
    }
}

#[test]
fn a_flow_through_one_fact_twice_is_no_lower_bound() {
    // Two paths share no edge of the product graph, but both use `e(b, c)`.
    let facts = bag(["e(a, b)", "e(b, c)", "e(c, d)"].map(|fact| (fact.to_owned(), 1)));
    let (bounds, _) = measured("goal :- [e / e](X, Y).", &facts);
    assert_eq!((bounds.lower, bounds.upper), (Copies(1), Copies(1)));
}

#[test]
fn deleting_true_deletes_every_fact_with_the_constant() {
    let facts = bag([("e(a, b)", 2), ("f(c, a)", 3), ("f(b, c)", 9)].map(|(f, n)| (f.into(), n)));
    assert_eq!(measured("goal :- true(a).", &facts).0.lower, Copies(5));
}

#[test]
fn copies_are_never_counted_one_by_one() {
    let facts = bag([("e(a, b)", 1 << 50), ("e(b, c)", 1 << 49)].map(|(f, n)| (f.into(), n)));
    assert_eq!(measured("goal :- [e+](a, c).", &facts).0.lower, Copies(1 << 49));
}

#[test]
fn a_run_that_is_stopped_at_any_stage_still_has_true_bounds() {
    let (rules, facts) = (SHARING[0], edges(&mut Dice::new(1), "e", 900, 50));
    let (mut session, query) = session(&format!("{rules} {}", text(&facts)), "goal");
    let (interrupt, mut all) = (session.interrupt(), Vec::new());
    for steps in [0, 2, 8, 40, 100] {
        let mut seen = 0..;
        let mut watch = |_| {
            if seen.next() == Some(steps) {
                interrupt.raise();
            }
        };
        let options = DistanceOptions { budget: AMPLE, realizations: false };
        let report = session.measure(&query, &options, &mut watch).unwrap();
        assert!(report.interrupted);
        all.extend(report.bounds);
        interrupt.clear();
    }
    assert!(all[0].is_crude && all[0].upper.0 == facts.values().sum::<u64>());
    assert_eq!(all[0].repair.as_ref().map(Vec::len), Some(facts.len()));
    assert!(!all[4].is_crude && all[4].lower > Copies::ZERO);
    assert!(all.iter().all(|one| all.iter().all(|other| one.lower <= other.upper)));
}

#[test]
fn a_run_that_has_seen_nothing_still_has_its_anchors_for_a_repair() {
    let star: String = (0..20_000).map(|n| format!("e({n}, x). ")).collect();
    let (mut session, query) = session(&format!("{star} mark(x) * 2."), "[e+](Y, X), mark(X)");
    session.interrupt().raise();
    let report = session.distance(&query, AMPLE).unwrap();
    assert_eq!(
        (report.upper(), joined(report.repair().unwrap(), " ")),
        (Some(2), "mark(x)".into())
    );
}

#[test]
fn cycles_are_exact_where_their_components_are_small() {
    // Each cell has two cycles that share an edge of two copies, and leads on to all later cells.
    let cell = |n: usize| {
        let edges = [(0, 1, 2), (1, 0, 3), (1, 2, 3), (2, 0, 3), (2, 3, 1), (1, 7, 1)];
        edges.map(|(from, to, copies)| (format!("e({}, {})", 3 * n + from, 3 * n + to), copies))
    };
    let (bounds, _) = measured("goal :- [e+](X, X).", &bag((0..2_000).flat_map(cell)));
    assert_eq!((bounds.lower, bounds.upper), (Copies(4_000), Copies(4_000)));
}

/// The bounds of one stage alone, after the check that every repair gets.
fn by_stage(
    rules: &str,
    facts: &Bag,
    stage: impl FnOnce(&Lowered, &mut Probes) -> Option<Found>,
) -> Option<Bounds> {
    let (mut session, query) = session(&format!("{rules} {}", text(facts)), "goal");
    let source = session.resolve(&query, Reading::Existential, Schema::Closed).unwrap();
    let lowered = &source.lower(Purpose::Evaluating).ok()?;
    let tidied = source.tidy().ok()?;
    let Tidied::Rules(tidy) = &tidied else { return None };
    let bounds = session.run(&source, tidy, |probes, provisos| {
        let is_two_sided = !provisos.held.is_empty();
        let problem = Problem { lowered, tidy: Some(tidy), wants_realizations: true, is_two_sided };
        if holds(lowered, Deletion::EVERYTHING, Questions::Held, probes)? {
            return Ok(None);
        }
        stage(lowered, probes).map(|it| checked(&problem, it, probes, &mut |_| {})).transpose()
    });
    bounds.unwrap_or_else(|error| panic!("{error}\n{rules}\n{}", text(facts)))
}

fn by_cycles(rules: &Lowered, probes: &mut Probes) -> Option<Found> {
    let deadline = Deadline::after_steps(200, &probes.context.interrupt);
    Some(Loop::needed_by(rules)?.bound(probes, &deadline, &mut |_| {}).unwrap()?.found)
}

#[test]
fn an_order_and_a_packing_of_cycles_enclose_the_distance() {
    let programs = [
        "goal :- [e+](X, X).",
        "goal :- on(_). on(X) :- [(e | ^f)+](X, X).",
        "goal :- [(e / f)+](X, X).",
        "goal :- [(e / e | f)+](X, X).",
        "goal :- [e+ / f+](X, X).",
        "goal :- [(f / e+)+](X, X).",
        "goal :- f(X, _), [e+](X, X).",
        "goal :- r(X, X). r(X, Y) :- e(X, Y). r(X, Z) :- r(X, Y), e(Y, Z).",
        "goal :- [d+](X, X). d(X, Y) :- e(X, Y), X != Y, not f(X, X).",
        "goal :- [(d | f)+](X, X). d(X, Z) :- e(X, Y), [f*](Y, Z).",
    ];
    let (mut exact, mut all) = (0, 0);
    for seed in seeds(200) {
        let dice = &mut Dice::new(seed);
        let fixed = random::pick(&["", "", "@fixed f.", "@fixed e(X, Y) :- X < Y."], dice);
        let rules = format!("{} {fixed}", programs[seed as usize % programs.len()]);
        let mut facts = edges(dice, "e", 7, 4);
        facts.extend(edges(dice, "f", 2, 4));
        let Some(bounds) = by_stage(&rules, &facts, by_cycles) else { continue };
        check_evidence(&rules, &facts, &bounds);
        let (whole, _) = measured(&rules, &facts);
        let distance = Copies(check_exact(&rules, &facts, Some(&whole)).unwrap());
        assert!(
            !bounds.is_crude && (bounds.lower..=bounds.upper).contains(&distance),
            "seed {seed}"
        );
        exact += usize::from(bounds.lower == bounds.upper && distance > Copies::ZERO);
        all += 1;
    }
    assert!(exact > 60 && all > 150, "{exact} of {all}");
}

#[test]
fn a_long_ring_takes_its_cheapest_edge() {
    let edge = |n: usize| (format!("e({n}, {})", (n + 1) % 5_000), if n == 77 { 2 } else { 3 });
    let ring = bag((0..5_000).map(edge));
    for rules in ["goal :- [e+](X, X).", "goal :- [d+](X, X). d(X, Y) :- e(X, Y), X != Y."] {
        let (bounds, _) = measured(rules, &ring);
        assert_eq!(bounds.lower, Copies(2));
        assert_eq!(joined(bounds.repair.unwrap().iter().map(|it| &it.0), " "), "e(77, 78)");
    }
}

#[test]
fn a_large_component_gets_close_bounds_without_a_circuit() {
    let dice = &mut Dice::new(0);
    let facts =
        bag((0..3_000).map(|_| (format!("e({}, {})", dice.index(1_000), dice.index(1_000)), 1)));
    let bounds = by_stage("goal :- [e+](X, X).", &facts, by_cycles).unwrap();
    assert!(
        bounds.repair.is_some() && bounds.upper.0 < 3 * bounds.lower.0,
        "{} to {}",
        bounds.lower,
        bounds.upper
    );
}

#[test]
fn a_crude_repair_is_a_repair() {
    let mut positive = 0;
    for seed in seeds(150) {
        let dice = &mut Dice::new(seed);
        let rules = random::program(dice, 0);
        let mut facts = edges(dice, "e", 5, 3);
        facts.extend(edges(dice, "f", 3, 3).into_iter().chain([("a(1)".to_owned(), 2)]));
        let Some(bounds) = by_stage(&rules, &facts, |_, _| Some(Found::default())) else {
            continue;
        };
        check_evidence(&rules, &facts, &bounds);
        positive += usize::from(bounds.upper > Copies::ZERO);
    }
    assert!(positive > 30, "{positive}");
}
