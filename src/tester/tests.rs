use std::collections::BTreeSet;
use std::time::Duration;

use super::{Method, Strategy, TestOptions};
use crate::diagnostic::Code;
use crate::report::saved;
use crate::session::{Outcome, TestReport};
use crate::store::Dice;
use crate::syntax::joined;
use crate::testing::{naive, random, remote, seeds, session};

fn options(strategy: Strategy, epsilon: f64, seed: u64) -> TestOptions {
    TestOptions {
        strategy,
        epsilon,
        confidence: 0.9,
        seed: Some(seed),
        min_probes: 0,
        max_probes: 200_000,
        ..TestOptions::default()
    }
}

fn repeated(count: usize, facts: impl Fn(usize) -> String) -> String {
    joined((0..count).map(facts), " ")
}

#[test]
fn matches_have_witnesses_and_certain_claims_hold() {
    let mut outcomes = BTreeSet::new();
    for seed in seeds(1000) {
        let dice = &mut Dice::new(seed);
        let (rules, facts) = (random::program(dice, 0), random::database(dice, 16));
        let program = format!("{rules}{facts}");
        let meaning = naive::Program::new(&program);
        let holds = meaning.holds_on(&facts, "goal");
        let (mut session, query) = session(&program, "goal");
        remote::on_odd(seed, &mut session);
        for (_, strategy) in Strategy::NAMED {
            let options = TestOptions {
                min_probes: 3000,
                max_probes: 3000,
                ..options(strategy, 0.001, seed)
            };
            let report = match session
                .test(&query, &options)
                .map_err(|error| error.diagnostics()[0].kind())
            {
                Err(Code::LimitExceeded) => continue,
                Err(Code::SettingInvalid) if strategy.needs_plan() => continue,
                report => report.unwrap_or_else(|code| panic!("{code}, seed {seed}\n{program}")),
            };
            let context = format!("{:?} by {strategy:?}, seed {seed}\n{program}", report.outcome());
            assert!(report.probes() <= options.max_probes);
            outcomes.insert((report.outcome().as_str(), report.method()));
            match report.outcome() {
                Outcome::Match => {
                    let witness = joined(report.witness().map(|fact| format!("{fact}.")), " ");
                    let is_stored = |fact| format!(" {facts}").contains(&format!(" {fact} *"));
                    assert!(report.witness().all(is_stored), "{context}");
                    assert!(meaning.holds_on(&witness, "goal"), "{context}");
                }
                // With so small an ε, close means false.
                Outcome::NoMatch | Outcome::Close => assert!(!holds, "{context}"),
                Outcome::Inconclusive => {}
            }
        }
    }
    for method in [Method::Exact, Method::Anchors, Method::Walks, Method::Tree, Method::Cuts] {
        assert!(outcomes.contains(&("match", method)), "no match by {method:?}");
    }
}

/// Each family is a program, a group of facts that is one match, and a group that is none.
type Family = (&'static str, fn(usize) -> String, fn(usize) -> String);

const FAMILIES: [Family; 5] = [
    (
        "goal :- a(X), p(X). p(X) :- b(X), not c(X). p(X) :- e(X, Y, N), N > 1, p(Y). @relation c(_).",
        |n| format!("a(s{n}). e(s{n}, t{n}, 2). b(t{n})."),
        |n| format!("a(u{n}). e(u{n}, v{n}, {}). b(v{n}). c(v{}).", n % 2 * 2, n | 1),
    ),
    (
        "@fixed a. goal :- a(X), e(X, Y), f(Y, Z), h(Z).",
        |n| format!("a(s{n}). e(s{n}, t{n}). f(t{n}, r{n}). h(r{n})."),
        |n| format!("a(u{n}). e(u{n}, v{n}). f(v{n}, w{n}). h(x{n})."),
    ),
    (
        "goal :- a(X), p(X). p(X) :- b(X). p(X) :- e(X, Y), p(Y).",
        |n| format!("a(s{n}). e(s{n}, t{n}). b(t{n})."),
        |n| format!("a(u{n}). e(u{n}, v{n}). b(w{n})."),
    ),
    (
        "goal :- e(X, Y), p(X), q(Y). p(X) :- a(X). q(X) :- b(X).",
        |n| format!("a(s{n}). e(s{n}, t{n}). b(t{n})."),
        |n| format!("a(u{n}). e(u{n}, v{n}). b(w{n})."),
    ),
    (
        "goal :- e(X, Y), f(Y, Z), h(Z, X).",
        |n| format!("e(s{n}, t{n}). f(t{n}, r{n}). h(r{n}, s{n})."),
        |n| format!("e(u{n}, v{n}). f(v{n}, w{n}). h(w{n}, x{n})."),
    ),
];

fn runs(
    family: Family,
    matches: usize,
    others: usize,
    options: &TestOptions,
    count: u64,
) -> Vec<TestReport> {
    let (rules, matching, other) = family;
    let program = format!("{rules} {} {}", repeated(matches, matching), repeated(others, other));
    let (mut session, query) = session(&program, "goal");
    let run =
        |seed| session.test(&query, &TestOptions { seed: Some(seed), ..options.clone() }).unwrap();
    (0..count).map(run).collect()
}

fn strategies(family: Family) -> impl Iterator<Item = Strategy> {
    let has_plan = !family.0.contains("h(Z, X)");
    Strategy::NAMED
        .into_iter()
        .map(|(_, strategy)| strategy)
        .filter(move |&strategy| has_plan || !strategy.needs_plan())
}

#[test]
fn a_few_fixed_facts_earn_no_bound_that_deletes_them() {
    // One `a` in a thousand leads to a match. But it is fixed, and to end that match takes 600 deletions.
    let others = repeated(999, |n| format!("a(u{n}). e(u{n}, v{n})."));
    let program = format!(
        "goal :- a(X), [e+](X, Y), b(Y). @fixed a(s). @fixed b(t). a(s). e(s, t) * 600. b(t). {others}"
    );
    let (mut session, query) = session(&program, "goal");
    assert_eq!(session.distance(&query, Duration::MAX).unwrap().lower(), Some(600));
    for (seed, (_, strategy)) in (0..20).flat_map(|seed| Strategy::NAMED.map(|it| (seed, it))) {
        let report = session.test(&query, &options(strategy, 0.1, seed)).unwrap();
        assert_eq!(report.size(), 2 * 999 + 600);
        assert_ne!(report.outcome(), Outcome::Close, "{strategy:?}, seed {seed}");
    }
}

#[test]
fn far_databases_are_missed_no_more_often_than_promised() {
    // The distance is 301, of 3,000 copies: just over ε.
    for family in FAMILIES {
        for strategy in strategies(family) {
            let reports = runs(family, 301, 699, &options(strategy, 0.1, 0), 400);
            let missed = reports.iter().filter(|report| report.outcome() != Outcome::Match).count();
            assert!(missed <= 40, "{missed} of 400 runs of {strategy:?} missed {}", family.0);
        }
    }
}

#[test]
fn reported_bounds_hold_as_often_as_promised() {
    let reports = runs(FAMILIES[2], 20, 980, &options(Strategy::Anchors, 0.006, 0), 400);
    let wrong = reports
        .iter()
        .filter(|report| report.max_deletions().is_some_and(|bound| bound < 20))
        .count();
    assert!(wrong <= 40, "{wrong} of 400 bounds are under the distance");
}

#[test]
fn probes_stay_flat_as_the_database_grows_a_hundredfold() {
    for family in FAMILIES {
        for strategy in strategies(family) {
            for (matches, expected) in [(0, Outcome::Close), (300, Outcome::Match)] {
                let median = |scale: usize| {
                    let reports = runs(
                        family,
                        matches * scale,
                        (400 - matches) * scale,
                        &options(strategy, 0.2, 0),
                        31,
                    );
                    // One run in ten may miss.
                    let others = reports.iter().filter(|it| it.outcome() != expected).count();
                    assert!(others <= matches.min(3), "{others} by {strategy:?} on {}", family.0);
                    let mut probes: Vec<u64> = reports.iter().map(TestReport::probes).collect();
                    *probes.select_nth_unstable(15).1
                };
                let (small, large) = (median(1), median(100));
                assert!(
                    large <= 2 * small + 10,
                    "{strategy:?} on {}: {small}, then {large}",
                    family.0
                );
            }
        }
    }
}

#[test]
fn a_seed_repeats_a_run() {
    let summary = |report: &TestReport| (report.probes(), joined(report.witness(), " "));
    let all = || {
        runs(FAMILIES[2], 50, 950, &options(Strategy::Auto, 0.001, 0), 8)
            .iter()
            .map(summary)
            .collect::<Vec<_>>()
    };
    assert_eq!(all(), all());
    assert!(all().into_iter().collect::<BTreeSet<_>>().len() > 1);
}

#[test]
fn the_reversed_anchors_avoid_a_giant_component() {
    let ring = repeated(20_000, |n| {
        format!("e({n}, {}). a({n}). e(x{n}, y{n}). b(y{n}).", (n + 1) % 20_000)
    });
    for query in ["a(X), [e+](X, Y), b(Y)", "a(X), [e+](X, Y), [e+](Y, Z), b(Z), [e+](Y, W), a(W)"]
    {
        let (mut session, query) = session(&ring, query);
        let report = session.test(&query, &options(Strategy::Anchors, 0.01, 1)).unwrap();
        assert_eq!((report.outcome(), report.method()), (Outcome::Close, Method::Anchors));
        assert!(report.probes() < 8000, "{} probes", report.probes());
    }
}

#[test]
fn a_set_that_clears_anchors_gets_most_of_the_probes_but_not_all() {
    let ring = repeated(20_000, |n| {
        format!("e({n}, {}). a({n}). e(x{n}, y{n}). b(y{n}).", (n + 1) % 20_000)
    });
    let (mut session, query) = session(&ring, "a(X), [e+](X, Y), b(Y)");
    let options = TestOptions { seed: Some(1), ..TestOptions::default() };
    let report = session.test(&query, &options).unwrap();
    // Each `b` takes a draw, an edge, no further edge and no `a`. Two other searches run beside it.
    let needed = 4 * (300f64.ln() / 0.01).ceil() as u64;
    assert_eq!((report.outcome(), report.method()), (Outcome::Close, Method::Anchors));
    assert!((needed * 17 / 16..needed * 3 / 2).contains(&report.probes()), "{}", report.probes());
}

#[test]
fn the_rest_of_a_proven_subgoal_is_not_searched() {
    // Each `p(s)` is proven in five steps, while its other branch leads into a ring of 50,000.
    let ring = repeated(50_000, |n| format!("e({n}, {}).", (n + 1) % 50_000));
    let anchors = repeated(5_000, |n| format!("a(s{n}). e(s{n}, 0). e(s{n}, way)."));
    let rules =
        "goal :- a(X), p(X), q(X). p(X) :- b(X). p(X) :- e(X, Y), p(Y). q(X) :- e(X, X), b(X).";
    let (mut session, query) = session(
        &format!("{ring} {anchors} e(way, on). e(on, to). e(to, it). b(it). {rules}"),
        "goal",
    );
    let report = session.test(&query, &options(Strategy::Anchors, 0.01, 1)).unwrap();
    assert_eq!(report.outcome(), Outcome::Close);
    assert!(report.probes() < 20_000, "{} probes", report.probes());
}

#[test]
fn a_spent_budget_reports_what_was_reached() {
    let options = TestOptions { max_probes: 500, ..options(Strategy::Anchors, 0.0001, 0) };
    let report = &runs(FAMILIES[2], 0, 5000, &options, 1)[0];
    assert_eq!(
        (report.outcome(), report.method(), report.probes()),
        (Outcome::Inconclusive, Method::Anchors, 500)
    );
    assert!((100..1000).contains(&report.max_deletions().unwrap()));
}

#[test]
fn size_counts_what_the_query_ranges_over() {
    for (query, size) in
        [("e(X, Y)", 3), ("[e*](X, Y), a(X)", 4), ("e(X, Y), true(X)", 14), ("[e*](X, Y)", 14)]
    {
        let (mut session, query) = session("e(x, y) * 3. a(z). other(k) * 10.", query);
        assert_eq!(session.test(&query, &TestOptions::default()).unwrap().size(), size, "{query}");
    }
}

#[test]
fn a_fact_that_anchors_several_rules_is_counted_once() {
    let program = "goal :- e(X, Y), a(X). goal :- e(X, Y), a(Y). e(x, y) * 7. a(z) * 1000.";
    let (mut session, query) = session(program, "goal");
    let options = TestOptions { max_probes: 0, ..options(Strategy::Anchors, 0.01, 0) };
    let report = session.test(&query, &options).unwrap();
    assert_eq!((report.outcome(), report.max_deletions()), (Outcome::Close, Some(7)));
}

/// `check` prints a worst case for the plan, which must hold for the code that runs it.
#[test]
fn no_plan_takes_more_probes_than_check_says() {
    let mut earned = 0;
    for seed in seeds(500) {
        let dice = &mut Dice::new(seed);
        let rules = match seed % 4 {
            0 => format!(
                "{} goal :- e(X, Y), a(X), q(Y). goal :- e(X, Y), p(X), q(Y). p(X) :- a(X).
                q(Y) :- f(Y, Z), b(Z), a(Z), e(Z, _), e(_, Z), f(Z, _), g(Z, _, _).",
                random::SCHEMA
            ),
            _ => random::program(dice, 0),
        };
        let program = rules + &random::database(dice, 30);
        // `check` is about data in which nothing is fixed.
        let program = program.replace("@fixed", "% ");
        let (mut session, query) = session(&program, "goal");
        let Ok(checked) = session.check(&query, Duration::from_millis(50)) else { continue };
        let plan = &saved::check(&checked)["plan"];
        // The report says that `true` counts differently.
        let rules = plan["rules"].to_string();
        let Some(worst) =
            plan["bound"][0]["log10_probes"].as_f64().filter(|_| !rules.contains("true("))
        else {
            continue;
        };
        let options = TestOptions { confidence: 0.99, ..options(Strategy::Plan, 0.5, seed) };
        let report = session.test(&query, &options).unwrap();
        assert!(report.probes() as f64 <= 10f64.powf(worst), "seed {seed}\n{program}");
        earned += usize::from(report.outcome() == Outcome::Close);
    }
    assert!(earned > 20, "{earned}");
}

/// At so small an ε no sample can end the race.
#[test]
fn an_exact_search_in_bulk_takes_over_and_keeps_to_a_given_maximum() {
    const NODES: usize = 24_000;
    let dice = &mut Dice::new(1);
    // Two components, of the even and of the odd nodes. A long bridge may join them.
    let node = |n: usize| {
        let edge = |_| format!("e({n}, {}).", 2 * dice.index(NODES / 2) + n % 2);
        (0..4).map(edge).collect::<String>() + &format!("{}({n}).", ["a", "b"][n % 2])
    };
    let facts: String = (0..NODES).map(node).collect();
    let bridge: String = (0..30).map(|n| format!("e(x{n}, x{}).", n + 1)).collect();
    let rules = "goal :- a(X), [e+](X, Y), [e+](Y, Z), b(Z), [e+](Y, W), b(W).";
    for (more, expected) in [("", Outcome::NoMatch), ("e(0, x0). e(x30, 1).", Outcome::Match)] {
        let (mut session, query) = session(&format!("{facts}{bridge}{more}{rules}"), "goal");
        let mut options = TestOptions { epsilon: 1e-9, seed: Some(1), ..TestOptions::default() };
        let report = session.test(&query, &options).unwrap();
        assert_eq!(report.outcome(), expected);
        assert_eq!(report.witness().count() > 30, expected == Outcome::Match);
        let derivation = session.why_within(&query, Duration::ZERO).unwrap();
        assert_eq!(
            derivation.is_some_and(|it| it.facts().count() > 30),
            expected == Outcome::Match
        );
        options.set_max_probes(130_000);
        let report = session.test(&query, &options).unwrap();
        assert!(report.probes() <= 130_000, "{}", report.probes());
    }
}
