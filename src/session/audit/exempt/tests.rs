use std::collections::BTreeSet;
use std::time::Duration;

use super::*;
use crate::diagnostic::Span;
use crate::session::{AuditOptions, AuditStatus};
use crate::store::{Copies, Dice, Fact};
use crate::syntax::{Constant, applied, joined};
use crate::testing::random::{self, Level};
use crate::testing::{naive, remote, seeds, session};

type Answers = BTreeSet<Vec<Text>>;

/// A random policy with some answers in its baseline, and perhaps a waiver.
struct Case {
    rules: String,
    facts: Vec<(String, u64)>,
    waived: Vec<Pattern>,
    known: Answers,
}

impl Case {
    fn new(seed: u64) -> Self {
        let dice = &mut Dice::new(seed);
        let arity = random::pick(&[0, 1, 1, 2, 2], dice);
        let rules = match seed % 3 {
            0 => random::program_at(Level::Strata, dice, arity),
            _ => random::program(dice, arity),
        };
        let database = random::database(dice, 20);
        let facts = database.split_terminator(". ").map(|fact| {
            let (fact, copies) = fact.trim_end_matches('.').split_once(" * ").unwrap();
            (fact.to_owned(), copies.parse().unwrap())
        });
        let mut case =
            Self { rules, facts: facts.collect(), waived: Vec::new(), known: Answers::new() };
        let all = case.answers(&[]);
        case.known = all.iter().filter(|_| dice.index(3) == 0).cloned().collect();
        case.known.extend(
            [vec![Text::from("gone"); arity + dice.index(2)]]
                .into_iter()
                .filter(|it| !it.is_empty()),
        );
        for answer in all.iter().take(dice.index(3) / 2) {
            case.waived
                .push(answer.iter().map(|it| (dice.index(3) > 0).then(|| it.clone())).collect());
        }
        case
    }

    fn program(&self, deleted: &[(Fact, Copies)]) -> String {
        let mut facts = self.facts.clone();
        for (fact, Copies(mut left)) in deleted.iter().cloned() {
            for (_, copies) in facts.iter_mut().filter(|it| it.0 == fact.to_string()) {
                let taken = left.min(*copies);
                (left, *copies) = (left - taken, *copies - taken);
            }
        }
        let facts =
            facts.iter().filter(|it| it.1 > 0).map(|(fact, copies)| format!("{fact} * {copies}."));
        format!("{} {}", self.rules, joined(facts, " "))
    }

    fn answers(&self, deleted: &[(Fact, Copies)]) -> Answers {
        naive::evaluate(&self.program(deleted), "goal").into_iter().collect()
    }

    fn is_waived(&self, answer: &[Text]) -> bool {
        let fits = |pattern: &Pattern| {
            pattern
                .iter()
                .zip(answer)
                .all(|(wanted, it)| wanted.as_ref().is_none_or(|own| own == it))
        };
        self.waived.iter().any(fits)
    }

    fn offenders(&self, deleted: &[(Fact, Copies)]) -> Answers {
        let mut answers = self.answers(deleted);
        answers.retain(|answer| !self.known.contains(answer) && !self.is_waived(answer));
        answers
    }

    fn statements(&self) -> String {
        let term =
            |it: &Option<Text>| it.as_ref().map_or("_".to_owned(), |it| Constant(it).to_string());
        let waiver = |it: &Pattern| format!("@allow {}.", applied("goal", it.iter().map(term)));
        format!(
            "{} @forbid goal. {}",
            self.program(&[]),
            joined(self.waived.iter().map(waiver), " ")
        )
    }
}

#[test]
fn an_audit_is_about_the_answers_that_naive_evaluation_leaves() {
    let (mut narrowed, mut ranked, mut passed) = (0, 0, 0);
    for seed in seeds(300) {
        let case = Case::new(seed);
        let context = &format!("seed {seed}\n{}\nknown: {:?}", case.statements(), case.known);
        let mut session = session(&case.statements(), "goal").0;
        remote::on_odd(seed / 3, &mut session);
        let mut policy = session.policies(Vec::new(), false).remove(0);
        let known = |answer: &Vec<Text>| Known { answer: answer.clone(), span: Span::NOWHERE };
        policy.known = Some(case.known.iter().map(known).collect());
        let options = AuditOptions { budget: Duration::from_secs(600), ..AuditOptions::default() };
        let report = match session.audit_policy(&policy, options, &mut |_| {}) {
            Err(error) if error.kind() == Code::LimitExceeded => continue,
            report => report.unwrap_or_else(|error| panic!("{error}\n{context}")),
        };
        // Such a report is about another reading than the naive one.
        if report.objection.is_some() {
            continue;
        }

        let (all, offenders) = (case.answers(&[]), case.offenders(&[]));
        let Exempt::Counted(tally) = &report.exempt else { panic!("{context}") };
        assert_eq!(tally.waived, all.iter().filter(|it| case.is_waived(it)).count(), "{context}");
        assert_eq!(tally.waived + tally.known + offenders.len(), all.len(), "{context}");
        assert!(tally.stale.iter().eq(case.known.difference(&all)), "{context}");
        let expected = if offenders.is_empty() { AuditStatus::Pass } else { AuditStatus::Fail };
        assert_eq!(report.status(), expected, "{context}");
        passed += usize::from(offenders.is_empty() && !all.is_empty());

        let Some(violation) = report.violation() else { continue };
        assert!(violation.answers.rows.iter().flatten().eq(&offenders), "{context}");
        narrowed += usize::from(offenders.len() < all.len());
        let Some((remedy, repair)) = report.remedy().zip(report.repair()) else { continue };
        let remain = !case.offenders(repair).is_empty();
        assert_eq!(remain, remedy.matches_remain == Some(true), "{context}");
        if let Some(cleared) = &violation.cleared {
            let naive =
                repair.chunks(1).map(|one| offenders.difference(&case.offenders(one)).count());
            assert_eq!(*cleared, Vec::from_iter(naive), "{context}");
            assert!(cleared.is_sorted_by(|a, b| a >= b), "{context}");
            ranked += usize::from(cleared.first() != cleared.last());
        }
        let fixed = naive::Program::new(&case.program(&[])).fixed_facts();
        // No one fact does with fewer copies than the lower bound says.
        for fact in
            naive::facts(&case.program(&[])).into_iter().filter(|_| !report.provisos.matter())
        {
            let fewer = [(fact, remedy.lower - Copies::ONE)];
            let is_fixed = fixed.contains(&fewer[0].0.to_string());
            assert!(is_fixed || !case.offenders(&fewer).is_empty(), "{context}");
        }
    }
    assert!(narrowed > 15 && ranked > 3 && passed > 15, "{narrowed}, {ranked}, {passed}");
}
