//! What reports say that deletions will or will not do, against every sub-database.

use std::collections::BTreeMap;

use regex::Regex;
use serde_json::Value;

use super::{AMPLE, unwrapped};
use crate::session::{AuditOptions, AuditStatus};
use crate::store::Dice;
use crate::syntax::{Constant, applied, joined};
use crate::tester::TestOptions;
use crate::testing::random::{self, Level, pick};
use crate::testing::{naive, remote, seeds, session};

/// Facts as source text, with their copies.
type Bag = BTreeMap<String, u64>;

/// Each comes before those that it uses.
const VIEWS: [&str; 10] = [
    "most(#max(N)) :- out(_, N).",
    "safe(X) :- a(X), not good(X).",
    "out(X, #count(Y)) :- e(X, Y).",
    "all(#count()) :- e(_, _).",
    "sum(X, #sum(Y)) :- f(X, Y).",
    "top(X, #max(Y)) :- e(X, Y), not a(Y).",
    "far(X, #count(Y)) :- [e+](X, Y).",
    "good(X) :- e(X, Y), not b(Y).",
    "end(X) :- e(_, X), not e(X, _).",
    "any(#count(X)) :- true(X).",
];

/// Bodies whose matches a deletion can end, or start, without touching any of their own facts.
const BODIES: [&str; 16] = [
    "e(X, _), out(X, N), N > 1",
    "a(X), out(X, N), N < 2",
    "e(X, Y), out(Y, 1)",
    "all(N), N > 2",
    "e(X, _), all(N), N >= 3",
    "f(X, _), sum(X, S), S > 2",
    "b(X), sum(X, S), S != 2",
    "e(X, Y), top(X, Y)",
    "e(X, _), far(X, N), N > 1",
    "out(X, N), most(N), e(_, X)",
    "e(X, _), not good(X)",
    "e(_, X), not end(X)",
    "f(X, Y), not safe(Y)",
    "e(_, X), not e(X, _)",
    "f(X, X)",
    "a(_), any(N), N > 1",
];

/// Rules for `goal`, and facts for them.
fn example(seed: u64, dice: &mut Dice) -> (String, Bag) {
    let rules = match seed % 8 {
        0 => random::program_at(Level::Strata, dice, 0),
        _ => {
            let count = pick(&[1, 1, 2], dice);
            let mut rules =
                joined((0..count).map(|_| format!("goal :- {}.", pick(&BODIES, dice))), " ");
            for view in VIEWS {
                if rules.contains(view.split_inclusive('(').next().unwrap()) {
                    rules += view;
                }
            }
            let fixed = if dice.chance(0.5) { pick(&random::FIXED, dice) } else { "" };
            format!("{}{rules}\n{fixed}\n", random::SCHEMA)
        }
    };
    let fact = |_| {
        let (name, arity) =
            pick(&[("e", 2), ("e", 2), ("e", 2), ("f", 2), ("a", 1), ("b", 1)], dice);
        let constants = Vec::from_iter((0..arity).map(|_| 1 + dice.index(3)));
        (applied(name, constants), pick(&[1, 1, 1, 1, 2, 3], dice))
    };
    (rules, (0..6).map(fact).collect())
}

fn text(facts: &Bag) -> String {
    let present = facts.iter().filter(|(_, copies)| **copies > 0);
    joined(present.map(|(fact, copies)| format!("{fact} * {copies}.")), " ")
}

/// The fewest copies without which `goal` is false, with everything worked out again.
fn real_distance(rules: &str, facts: &Bag) -> Option<u64> {
    let fixed = naive::Program::new(&format!("{rules} {}", text(facts))).fixed_facts();
    let mut all = vec![(0, facts.clone())];
    for (fact, &copies) in facts.iter().filter(|(fact, _)| !fixed.contains(*fact)) {
        let thinned = |(cost, left): &(u64, Bag), gone| {
            let mut left = left.clone();
            left.insert(fact.clone(), copies - gone);
            (cost + gone, left)
        };
        all = all.iter().flat_map(|it| (0..=copies).map(move |gone| thinned(it, gone))).collect();
    }
    all.sort();
    let is_false = |left: &Bag| !naive::holds(&format!("{rules} {}", text(left)), "goal");
    all.into_iter().find(|(_, left)| is_false(left)).map(|(cost, _)| cost)
}

/// What a sentence with a number says of the real distance, which is `u64::MAX` if no deletion helps.
type Meaning = fn(u64, u64) -> bool;

/// Each kind of sentence, with its number in brackets.
const SENTENCES: [(&str, Meaning); 12] = [
    (r"(?i)no deletion helps()", |real, _| real == u64::MAX),
    (r"true without any fact that may be deleted()", |real, _| real == u64::MAX),
    (r"Deleting (\d+) [^:]*?, and no fewer will\.", |real, said| real >= said),
    (r"It takes at least (\d+) deletion", |real, said| real >= said),
    (r"at least (\d+) facts? to delete", |real, said| real >= said),
    (r"; (\d+)( to \d+)? facts? to delete", |real, said| real >= said),
    (r": distance (\d+)", |real, said| real >= said),
    (
        r"There are (\d+) matches that share no copy of a fact, and each needs a deletion\.",
        |real, said| real >= said,
    ),
    (r"rules out fewer than (\d+)\.", |real, said| real >= said),
    (r"Deleting (\d+) [^:,]*?(removes every match|makes the query false)", |real, said| {
        real <= said
    }),
    (r"deleting at most (\d+) [^:,]*? would remove every match", |real, said| real <= said),
    (
        r"(\d+) of them \([^)]*\) leads? to a match; deleting those would remove every match",
        |real, _| real < u64::MAX,
    ),
];

/// Checks sentences, and counts those of each kind.
struct Reader(Vec<(Regex, Meaning, usize)>);

impl Reader {
    fn check(&mut self, report: &str, real: u64, context: &str) {
        for (pattern, meaning, seen) in &mut self.0 {
            for found in pattern.captures_iter(report) {
                let said = found[1].parse().unwrap_or(0);
                assert!(
                    meaning(real, said),
                    "`{}`, but it is {real}\n{report}\n{context}",
                    &found[0]
                );
                *seen += 1;
            }
        }
    }
}

/// What is left after the repair in an audit's JSON, if that claims to leave no match.
fn repaired(json: &Value, facts: &Bag) -> Option<Bag> {
    let spelled = |fact: &Value| {
        let mut texts = fact.as_array().unwrap().iter().map(|it| it.as_str().unwrap());
        applied(texts.next().unwrap(), texts.map(Constant))
    };
    let mut left = facts.clone();
    if let Some(entries) = json["partial_repair"].as_array() {
        for entry in entries {
            *left.get_mut(&spelled(&entry["fact"])).unwrap() -= entry["copies"].as_u64().unwrap();
        }
    } else {
        json["repair"].as_array()?.iter().for_each(|fact| _ = left.remove(&spelled(fact)).unwrap());
    }
    (json["matches_remain"] != true).then_some(left)
}

#[test]
fn real_deletions_refute_no_sentence_and_no_status() {
    let compiled = SENTENCES.map(|(pattern, meaning)| (Regex::new(pattern).unwrap(), meaning, 0));
    let (mut reader, mut seen) = (Reader(compiled.into()), BTreeMap::new());
    for seed in seeds(400) {
        let dice = &mut Dice::new(seed);
        let (rules, facts) = example(seed, dice);
        let percent = pick(&[0, 20, 35, 50, 70], dice);
        let program = format!("{rules}{} @forbid goal (tolerate = 0.{percent:02}).", text(&facts));
        let context = &format!("seed {seed}\n{program}");
        let (mut session, query) = session(&program, "goal");
        remote::on_odd(seed / 8, &mut session);
        let options = AuditOptions { budget: AMPLE, ..AuditOptions::default() };
        let Ok(audit) = session.audit(None, &options) else { continue };
        // Such a report is about another reading than the naive one.
        if audit.reports[0].objection.is_some() {
            continue;
        }
        let real = real_distance(&rules, &facts).unwrap_or(u64::MAX);

        let report = &audit.reports[0];
        let expected = match real {
            0 => AuditStatus::Pass,
            few if few <= report.allowance().0 => AuditStatus::Tolerated,
            _ => AuditStatus::Fail,
        };
        assert_eq!(report.status(), expected, "{context}");
        let json: Value = serde_json::from_str(&audit.to_json()).unwrap();
        assert!(json["lower"].as_u64().unwrap_or(u64::MAX) <= real, "{json}\n{context}");
        if let Some(left) = repaired(&json, &facts) {
            assert!(
                !naive::holds(&format!("{rules} {}", text(&left)), "goal"),
                "{json}\n{context}"
            );
            let deleted = facts.values().sum::<u64>() - left.values().sum::<u64>();
            assert_eq!(json["upper"], deleted, "{context}");
        }
        let tried = report.remedy().is_some_and(|it| it.was_tried_for_real);
        *seen.entry((expected.as_str(), tried)).or_insert(0) += 1;

        let whole = format!("{} {}", unwrapped(&audit), audit.to_html());
        reader.check(&whole, real, context);
        reader.check(&unwrapped(&session.distance(&query, AMPLE).unwrap()), real, context);
        // With so few probes, all that a test can earn is a bound that is certain.
        for (max_probes, estimate) in [(1, None), (u64::MAX, Some(1_000))] {
            let options =
                TestOptions { max_probes, estimate, seed: Some(seed), ..Default::default() };
            if let Ok(report) = session.test(&query, &options) {
                reader.check(&unwrapped(&report), real, context);
            }
        }
    }
    assert!(["tolerated", "fail"].iter().all(|it| seen[&(*it, true)] > 10), "{seen:?}");
    // These programs are too small to need branch and bound, or to be left without a repair.
    let may_be_unseen = [SENTENCES[8].0, SENTENCES[10].0];
    for (pattern, _, seen) in &reader.0 {
        assert!(*seen > 0 || may_be_unseen.contains(&pattern.as_str()), "{pattern}");
    }
}
