use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use super::cut::small_cut;
use super::{
    AuditOptions, AuditReport, AuditStatus, Auditor, Ceiling, Evidence, Forms, NoRepair, Remedy,
};
use crate::diagnostic::Code;
use crate::session::{Provisos, Session};
use crate::store::{Copies, Dice};
use crate::syntax::{Text, joined};
use crate::testing::{naive, random, remote, seeds, session};

/// Facts as source text, with their copies.
type Bag = BTreeMap<String, u64>;

/// No test waits for this; it only ends one that has gone wrong.
const AMPLE: Duration = Duration::from_secs(600);

fn audit(session: &mut Session, budget: Duration, seed: u64) -> Result<AuditReport, Code> {
    let policy = session.policies(Vec::new(), false).remove(0);
    let options = AuditOptions { budget, seed, ..AuditOptions::default() };
    session.audit_policy(&policy, options, &mut |_| {}).map_err(|error| error.kind())
}

fn audited(program: &str) -> AuditReport {
    audit(&mut session(program, "goal").0, AMPLE, 0).unwrap()
}

fn text<'a>(facts: impl IntoIterator<Item = (&'a String, &'a u64)>) -> String {
    joined(facts.into_iter().map(|(fact, copies)| format!("{fact} * {copies}.")), " ")
}

fn database(dice: &mut Dice) -> Bag {
    let mut facts = Bag::new();
    for fact in random::database(dice, 11).split_terminator(". ") {
        let (fact, copies) = fact.trim_end_matches('.').split_once(" * ").unwrap();
        *facts.entry(fact.to_owned()).or_default() += copies.parse::<u64>().unwrap();
    }
    facts
}

/// The least cost of all the sets of deletions, with negations and aggregates held.
fn brute_force(rules: &str, facts: &Bag) -> Option<u64> {
    let meaning = naive::Program::new(&format!("{rules} {}", text(facts)));
    let fixed = meaning.fixed_facts();
    let (fixed, open): (Vec<_>, Vec<_>) = facts.iter().partition(|(fact, _)| fixed.contains(*fact));
    let part =
        |set: u32| (0..).zip(&open).filter(move |(at, _)| set >> at & 1 == 1).map(|it| *it.1);
    let cost = |set: u32| part(set).map(|(_, copies)| copies).sum::<u64>();
    let helps = |set: u32| !meaning.holds_on(&text(part(!set).chain(fixed.clone())), "goal");
    let mut sets: Vec<u32> = (0..1 << open.len()).collect();
    sets.sort_by_key(|&set| cost(set));
    helps(u32::MAX).then(|| sets.into_iter().find(|&set| helps(set)).map(cost))?
}

fn check_evidence(report: &AuditReport, rules: &str, facts: &Bag, context: &str) {
    let program = format!("{rules} {}", text(facts));
    let Some(violation) = report.violation() else { return };
    let expected = naive::evaluate(&program, "goal");
    let listed: Vec<&Vec<Text>> = violation.answers.rows.iter().flatten().collect();
    assert!(violation.is_count_exact && violation.answers.count == expected.len(), "{context}");
    assert_eq!(listed, Vec::from_iter(&expected), "{context}");

    let witness: BTreeSet<String> = violation.witness.facts().map(ToString::to_string).collect();
    let alone = text(witness.iter().map(|fact| (fact, &facts[fact])));
    assert!(naive::Program::new(&program).holds_on(&alone, "goal"), "{context}");

    let is_held = report.remedy().is_some_and(|it| !it.was_tried_for_real);
    if let Some(repair) = report.repair().filter(|_| is_held) {
        let repair: Bag =
            repair.iter().map(|(fact, copies)| (fact.to_string(), copies.0)).collect();
        assert_eq!(Some(Copies(repair.values().sum())), report.upper().map(|it| it.deletions));
        assert!(witness.iter().any(|fact| repair.contains_key(fact)), "{context}");
        let left = text(facts.iter().filter(|(fact, _)| !repair.contains_key(*fact)));
        let remains = naive::holds(&format!("{rules} {left}"), "goal");
        assert_eq!(remains, report.remedy().unwrap().matches_remain == Some(true), "{context}");
    }
}

#[test]
fn statuses_agree_with_naive_evaluation_and_brute_force() {
    let mut seen = BTreeMap::new();
    for seed in seeds(500) {
        let dice = &mut Dice::new(seed);
        let (arity, percent) = (dice.index(3), random::pick(&[0, 10, 29, 50, 90], dice));
        let rules = random::program(dice, arity);
        let facts = database(dice);
        let program = format!("{rules}{} @forbid goal (tolerate = 0.{percent:02}).", text(&facts));
        let context = format!("seed {seed}\n{program}");
        let (mut session, _) = session(&program, "goal");
        remote::on_odd(seed, &mut session);
        let report = match audit(&mut session, AMPLE, seed) {
            Err(Code::LimitExceeded) => continue,
            result => result.unwrap_or_else(|code| panic!("{code}, {context}")),
        };
        // Such a report is about another reading than the naive one. `tests/cli/spellings.rs` checks those.
        if report.objection.is_some() {
            assert_ne!(report.status(), AuditStatus::Pass, "{context}");
            continue;
        }
        check_evidence(&report, &rules, &facts, &context);
        // `testing::claims` checks these, by real deletions.
        if report.provisos.matter() {
            continue;
        }
        let distance = brute_force(&rules, &facts);
        let expected = match distance {
            Some(0) => AuditStatus::Pass,
            Some(few) if 100 * few <= percent * report.size.0 => AuditStatus::Tolerated,
            _ => AuditStatus::Fail,
        };
        assert_eq!((report.status(), report.confidence()), (expected, None), "{context}");
        let bounds = (report.lower().map(|it| it.0), report.upper().map(|it| it.deletions.0));
        assert_eq!(bounds, (distance, distance), "{context}");
        *seen.entry(expected.as_str()).or_insert(0) += 1;

        let hurried = audit(&mut session, Duration::ZERO, seed).unwrap();
        assert!(
            [expected, AuditStatus::Unknown, AuditStatus::Tolerated].contains(&hurried.status())
        );
        assert!(hurried.status() != AuditStatus::Tolerated || expected != AuditStatus::Fail);
        if hurried.objection.is_some() {
            continue;
        }
        let (lower, upper) = (hurried.lower(), hurried.upper());
        assert!(distance.is_none_or(|it| lower.is_some_and(|lower| lower.0 <= it)), "{context}");
        assert!(
            upper.is_none_or(|up| distance.is_some_and(|it| it <= up.deletions.0)),
            "{context}"
        );
    }
    assert!(["pass", "tolerated", "fail"].iter().all(|status| seen[status] > 10), "{seen:?}");
}

#[test]
fn a_small_cut_is_a_smallest_repair() {
    let mut found = 0;
    for seed in seeds(400) {
        let dice = &mut Dice::new(seed);
        let (rules, facts) = match seed % 2 {
            0 => (random::program(dice, 0), database(dice)),
            _ => {
                let rules = format!(
                    "{}goal :- [{}](0, 1).\n",
                    random::SCHEMA,
                    random::path(dice, &["e", "f"], 3)
                );
                let edge = |_| {
                    let name = random::pick(&["e", "f"], dice);
                    (format!("{name}({}, {})", dice.index(3), dice.index(3)), 1 + dice.below(3))
                };
                (rules, (0..10).map(edge).collect())
            }
        };
        let (mut session, query) = session(&format!("{rules}{}", text(&facts)), "goal");
        let Ok(forms) = Forms::new(&session, &query) else { continue };
        let cut = session.run(&forms.source, forms.counted(), |probes, provisos| {
            small_cut(&forms, &provisos.fixed, probes)
        });
        let Some(bounds) = cut.unwrap() else { continue };
        let repair = Vec::from_iter(bounds.repair.unwrap().iter().map(|it| it.0.to_string()));
        let left = text(facts.iter().filter(|(fact, _)| !repair.contains(fact)));
        assert!(!naive::holds(&format!("{rules} {left}"), "goal"), "seed {seed}");
        assert_eq!(repair.iter().map(|fact| facts[fact]).sum::<u64>(), bounds.lower.0);
        assert_eq!(brute_force(&rules, &facts), Some(bounds.lower.0), "seed {seed}");
        found += usize::from(repair.len() > 1);
    }
    assert!(found > 10, "{found}");
}

/// Separate chains `a(n), e(n, m), b(m)`, of which only the first few end in a `b`.
fn chains(count: usize, complete: usize, policy: &str) -> Session {
    let chain = |n: usize| {
        let end = if n < complete { format!("m{n}") } else { format!("other{n}") };
        format!("a(n{n}). e(n{n}, m{n}). b({end}).")
    };
    let facts = joined((0..count).map(chain), " ");
    session(&format!("{facts} goal(X) :- a(X), [e+](X, Y), b(Y). {policy}"), "goal").0
}

#[test]
fn a_strict_policy_finds_the_one_match_that_a_sample_misses() {
    let (mut faulty, mut clean) =
        (chains(40_000, 1, "@forbid goal."), chains(40_000, 0, "@forbid goal."));
    for seed in 0..3 {
        let report = audit(&mut faulty, AMPLE, seed).unwrap();
        assert_eq!((report.status(), report.lower()), (AuditStatus::Fail, Some(Copies::ONE)));
        assert_eq!(audit(&mut clean, AMPLE, seed).unwrap().status(), AuditStatus::Pass);
    }
}

#[test]
fn a_tolerant_policy_stops_at_a_sampled_bound() {
    let report =
        audit(&mut chains(40_000, 0, "@forbid goal (tolerate = 0.01)."), AMPLE, 0).unwrap();
    assert!(matches!(report.evidence, Evidence::NotFound(Some(_))));
    assert_eq!((report.status(), report.confidence()), (AuditStatus::Tolerated, Some(0.99)));
}

#[test]
fn a_sample_can_tolerate_matches_that_were_not_all_listed() {
    let mut session = chains(4_000, 40, "@forbid goal (tolerate = 0.05).");
    let policy = session.policies(Vec::new(), false).remove(0);
    let forms = &Forms::new(&session, &policy.query).unwrap();
    let (size, options) = (Copies(12_000), AuditOptions { budget: AMPLE, ..Default::default() });
    let mut audit = Auditor {
        session: &mut session,
        policy: &policy,
        forms,
        options,
        start: Instant::now(),
        overtime: Default::default(),
        dice: Dice::new(0),
        size,
        allowance: policy.allowance(size),
        provisos: &Provisos::default(),
        accepts_bounds: true,
    };
    let upper = Some(Ceiling { deletions: Copies(4_000), is_sampled: false });
    let mut remedy = Remedy { upper, ..Remedy::least(NoRepair::CutShort) };
    audit.sample_if_open(&mut remedy).unwrap();
    let upper = remedy.upper.unwrap();
    assert!(upper.is_sampled && (40..=600).contains(&upper.deletions.0), "{upper:?}");
}

#[test]
fn a_repair_that_makes_new_matches_is_not_tolerated() {
    let rules = "goal(X) :- e(X, Y), not e(Y, _). @forbid goal (tolerate = 0.5).";
    assert_eq!(audited(&format!("e(1, 2). e(3, 3). {rules}")).status(), AuditStatus::Tolerated);
    let report = audited(&format!("e(0, 1). e(1, 2). e(3, 3). {rules}"));
    assert_eq!((report.status(), report.lower()), (AuditStatus::Fail, Some(Copies(2))));
}

/// Payers who have each made four payments, where three are allowed.
fn payers(count: usize, tolerate: f64) -> AuditReport {
    let facts = (0..4 * count).map(|n| format!("pays(p{}, q{n}).", n / 4));
    audited(&format!(
        "{} payees(X, #count(Y)) :- pays(X, Y). goal :- pays(X, _), payees(X, N), N > 3.
         @forbid goal (tolerate = {tolerate}).",
        joined(facts, " ")
    ))
}

#[test]
fn offenders_whose_counts_share_no_fact_each_need_a_deletion() {
    let report = payers(500, 0.1);
    assert_eq!((report.status(), report.lower()), (AuditStatus::Fail, Some(Copies(201))));
}

#[test]
fn a_count_is_repaired_by_deleting_just_enough() {
    let report = payers(40, 0.25);
    assert_eq!((report.status(), report.lower()), (AuditStatus::Tolerated, Some(Copies(40))));
    assert_eq!(report.repair().map(<[_]>::len), Some(40));
}

#[test]
fn a_settled_policy_does_not_wait_for_the_smallest_repair() {
    let dice = &mut Dice::new(1);
    let facts = (0..1_500).map(|_| format!("e({}, {}).", dice.index(70), dice.index(70)));
    let rules = "goal :- e(X, Y), e(Y, Z), e(Z, X). @forbid goal.";
    let report = audited(&format!("{} {rules}", joined(facts, " ")));
    assert_eq!(report.status(), AuditStatus::Fail);
    assert!(report.repair().is_some() && report.lower() < report.upper().map(|it| it.deletions));
    assert!(report.time < AMPLE);
}

#[test]
fn a_repair_of_labels_or_of_a_last_fact_suggests_fixing_them() {
    let fixable = |program: &str| {
        joined(&audited(&format!("{program} @forbid goal.")).remedy().unwrap().fixable, " ")
    };
    let labelled = "e(1, 2) * 2. bad(2). goal :- e(_, X), bad(X).";
    assert_eq!(fixable(labelled), "bad");
    assert_eq!(fixable(&format!("{labelled} f(1). @fixed f.")), "bad");
    assert_eq!(fixable(&format!("{labelled} bad(3). @fixed bad(3).")), "");
    let named = "e(1, 2) * 3. kind(2, bad) * 2. goal :- e(_, X), kind(X, bad).";
    assert_eq!(fixable(named), "kind");
    assert_eq!(fixable(&format!("{named} kind(7, bad).")), "");
}
