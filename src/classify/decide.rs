//! Decides whether a program equals its α-acyclic approximation Π*.
//!
//! Π* can be huge, and few of its rules ever matter. So they are added on demand: look for an
//! unfolding on which the acyclic rules so far are false. If Π* is false on it too, the two differ.
//! Otherwise add the rules of Π* that derive the goal there, and look again. Π* is finite, so this
//! ends, and where the two are equal it leaves a small program to test in place of the original.
//!
//! Guards are read as atoms of relations of which nothing is known. So an equivalence holds whatever
//! they mean, while a difference may rest on facts that their real meaning rules out.

use super::behaviour::{Behaviours, with_instances};
use super::cheap::{core, is_redundant, subsumes};
use super::frozen::Frozen;
use super::refine::refine;
use super::unfolding::{Summaries, Unfoldings};
use crate::diagnostic::Span;
use crate::interrupt::{Deadline, Spent};
use crate::plan::is_acyclic;
use crate::program::{Rule, Rules, Tidy};

#[derive(Clone, Debug)]
pub enum Decision {
    Equivalent(Rewriting),
    /// The query is true on this database, and Π* is false.
    Separated(Rule),
    /// Behaviours and plain evaluation disagreed about a database, which would be a bug.
    Inconsistent,
}

/// Acyclic rules that are equivalent to a program.
#[derive(Clone, Debug)]
pub struct Rewriting {
    pub rules: Tidy,
    /// Why each cyclic rule of the program does no harm. Empty if it has none.
    pub cyclic_rules: Vec<(Span, Harmless)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Harmless {
    /// Its core is acyclic.
    Folds,
    /// The acyclic rules derive its head, or the goal, from its body.
    Redundant,
    /// Wherever it helps to derive the goal, so do the rules of Π*.
    Covered,
}

pub fn decide(rules: &Tidy, deadline: &Deadline) -> Result<Decision, Spent> {
    let mut acyclic = rules.with(Vec::new());
    let (mut cyclic, mut cyclic_rules) = (Vec::new(), Vec::new());
    for rule in &rules.rules {
        if is_acyclic(rule) {
            acyclic.rules.push(rule.clone());
            continue;
        }
        match core(rules, rule, deadline)? {
            folded if is_acyclic(&folded) => {
                cyclic_rules.push((rule.span, Harmless::Folds));
                acyclic.rules.push(folded);
            }
            folded => cyclic.push(folded),
        }
    }
    let mut program = acyclic.clone();
    for rule in cyclic {
        let is_needless = is_redundant(&acyclic, &rule, deadline)?;
        cyclic_rules
            .push((rule.span, if is_needless { Harmless::Redundant } else { Harmless::Covered }));
        program.rules.extend((!is_needless).then_some(rule));
    }

    let program = program.pruned();
    let mut search = Refinement { program: &program, acyclic, deadline };
    if !program.rules.iter().all(is_acyclic)
        && let Some(decision) = search.run()?
    {
        return Ok(decision);
    }
    search.acyclic.rules.sort_by_key(|rule| rule.head.relation != rules.goal);
    Ok(Decision::Equivalent(Rewriting {
        rules: rules.refined(search.acyclic.pruned()),
        cyclic_rules,
    }))
}

struct Refinement<'a> {
    program: &'a Rules,
    /// The rules of Π* that have been needed so far.
    acyclic: Rules,
    deadline: &'a Deadline,
}

/// What an unfolding showed.
enum Lesson {
    Separates,
    NewRules,
    Nothing,
}

impl Refinement<'_> {
    /// `None` if the program is equivalent to `self.acyclic`.
    fn run(&mut self) -> Result<Option<Decision>, Spent> {
        // Most programs that differ from Π* do so on the smallest unfolding with one cyclic rule.
        let is_cyclic = self.program.rules.iter().map(|rule| !is_acyclic(rule)).collect();
        let mut smallest = Unfoldings::new(self.program, FirstCyclic(is_cyclic), self.deadline);
        while let Some(database) = smallest.next()? {
            if let Lesson::Separates = self.learn(&database)? {
                return Ok(Some(Decision::Separated(database)));
            }
        }
        let program = with_instances(self.program);
        loop {
            let behaviours = Behaviours::new(&program, &self.acyclic, self.deadline);
            let Some(database) = Unfoldings::new(&program, behaviours, self.deadline).next()?
            else {
                return Ok(None);
            };
            match self.learn(&database)? {
                Lesson::Separates => return Ok(Some(Decision::Separated(database))),
                Lesson::NewRules => {}
                Lesson::Nothing => return Ok(Some(Decision::Inconsistent)),
            }
        }
    }

    /// Evaluates Π* on a database, and keeps the rules that it took.
    fn learn(&mut self, database: &Rule) -> Result<Lesson, Spent> {
        let (program, deadline, facts) = (self.program, self.deadline, &database.body);
        let frozen = Frozen::new(program, facts);
        // A filter is taken for a fact of an unknown relation, but no rule could draw it.
        let facts = &Vec::from_iter(facts.iter().filter(|fact| !program.is_filter(fact)).cloned());
        if frozen.clone().chase(&self.acyclic, &mut |_, _| Ok(true), deadline)?.has_goal(program) {
            return Ok(Lesson::Nothing);
        }
        let chased = frozen.chase(
            program,
            &mut |rule, image| Ok(refine(rule, image, facts, deadline)?.is_some()),
            deadline,
        )?;
        if !chased.has_goal(program) {
            return Ok(Lesson::Separates);
        }
        for proof in chased.derivation(program) {
            let (position, image) = &chased.proofs[proof];
            if let Some(rule) = refine(&program.rules[*position], image, facts, deadline)? {
                self.add(core(program, &rule, deadline)?)?;
            }
        }
        Ok(Lesson::NewRules)
    }

    fn add(&mut self, rule: Rule) -> Result<(), Spent> {
        for known in &self.acyclic.rules {
            if subsumes(self.program, known, &rule, self.deadline)? {
                return Ok(());
            }
        }
        self.acyclic.rules.push(rule);
        Ok(())
    }
}

/// Tells unfoldings apart only by the cyclic rule that is nearest to their top, if they have one.
struct FirstCyclic(Vec<bool>);

impl Summaries for FirstCyclic {
    type Summary = Option<usize>;

    fn of(
        &mut self,
        rule: usize,
        premises: &[&Option<usize>],
    ) -> Result<Option<Option<usize>>, Spent> {
        Ok(Some(self.0[rule].then_some(rule).or(premises.iter().find_map(|premise| **premise))))
    }

    fn replaces(a: &Option<usize>, b: &Option<usize>) -> bool {
        a == b
    }
}
