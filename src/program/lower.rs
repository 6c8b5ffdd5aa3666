//! Makes a query's rules monadic: inlines wide relations, puts constants into the rules that they
//! are passed to, and translates paths.

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::automaton::PathRelation;
use super::closure::{close, left_linear};
use super::peel::{self, Next, Obstacle};
use super::rule::{ConstantId, Literal, RelationId, Rule, Term};
use super::rules::{Kind, Rules};
use crate::diagnostic::{Code, Diagnostic, Result, Span, grouped};
use crate::limits;

/// What rules are made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Testers need monadic rules, in which every step can be probed.
    Testing,
    /// Exact search takes any rules, so they are rewritten only as far as that makes it faster.
    Evaluating,
}

pub(super) fn lower(source: &Rules, purpose: Purpose) -> Result<Rules> {
    let mut lowering = Lowering {
        rules: source.with(Vec::new()),
        purpose,
        has_strangers: source.has_strangers(),
        definitions: FxHashMap::default(),
        specialised: FxHashMap::default(),
        kept_wide: FxHashSet::default(),
        needed: FxHashSet::default(),
        open: VecDeque::new(),
        allowance: Allowance::for_rules(source),
    };
    lowering.define(source.rules.clone());
    let seen_through = lowering.look_through_goal();
    lowering.need(lowering.rules.goal);
    while let Some(relation) = lowering.open.pop_front() {
        let mut stack: Vec<Rule> = lowering.definition(relation).iter().rev().cloned().collect();
        while let Some(rule) = stack.pop() {
            stack.extend(lowering.rewrite(rule)?.into_iter().rev());
        }
    }
    // The goal takes the name of a Boolean relation that it has replaced altogether.
    if let Some(replaced) = seen_through.filter(|replaced| !lowering.needed.contains(replaced)) {
        let name = source[replaced].name.clone();
        if source.stored().iter().all(|&stored| source[stored].name != name) {
            lowering.rules.relation_mut(source.goal).name = name;
        }
    }
    Ok(lowering.rules.pruned())
}

/// How many more atoms a rewriting may make.
pub(super) struct Allowance(usize);

impl Allowance {
    pub fn for_rules(rules: &Rules) -> Self {
        Self(
            limits::EXPANSION
                + rules.rules.iter().map(|rule| 2 * (rule.body.len() + 1)).sum::<usize>(),
        )
    }

    pub fn spend(&mut self, atoms: usize, span: Span) -> Result<()> {
        self.0 = self.0.checked_sub(atoms).ok_or_else(|| too_large(span))?;
        Ok(())
    }
}

fn too_large(span: Span) -> Diagnostic {
    Diagnostic::new(Code::LimitExceeded, "this rule grows too large when it is written out")
        .label(span, "with its wide relations and paths inlined")
        .hint(format!(
            "a body may grow to {} atoms and a program by {}; unary relations are never inlined",
            grouped(limits::BODY_ATOMS),
            grouped(limits::EXPANSION)
        ))
}

struct Lowering {
    /// The finished rules.
    rules: Rules,
    purpose: Purpose,
    has_strangers: bool,
    definitions: FxHashMap<RelationId, Rc<Vec<Rule>>>,
    /// The nullary relation that stands for `p(c)`.
    specialised: FxHashMap<(RelationId, ConstantId), RelationId>,
    /// The relations of closures, which are recursive and so cannot be inlined.
    kept_wide: FxHashSet<RelationId>,
    needed: FxHashSet<RelationId>,
    open: VecDeque<RelationId>,
    allowance: Allowance,
}

impl Lowering {
    fn define(&mut self, rules: Vec<Rule>) {
        for rule in rules {
            Rc::make_mut(self.definitions.entry(rule.head.relation).or_default()).push(rule);
        }
    }

    fn definition(&self, relation: RelationId) -> Rc<Vec<Rule>> {
        self.definitions.get(&relation).cloned().unwrap_or_default()
    }

    fn need(&mut self, relation: RelationId) {
        if self.needed.insert(relation) {
            self.open.push_back(relation);
            if let Kind::Closure { mirror } = self.rules[relation].kind {
                self.need(mirror);
            }
        }
    }

    /// Where the query is one derived atom, makes that relation's rules the goal's own. Returns
    /// the relation, if it is Boolean.
    fn look_through_goal(&mut self) -> Option<RelationId> {
        let goal = self.rules.goal;
        let definition = self.definition(goal);
        let [rule] = &definition[..] else { return None };
        let [atom] = &rule.body[..] else { return None };
        if !matches!(self.rules[atom.relation].kind, Kind::Derived) {
            return None;
        }
        if atom.terms == rule.head.terms && atom.terms.len() == 1 {
            self.rules.goal = atom.relation;
        } else {
            self.definitions.insert(goal, Rc::new(self.unfold(rule, 0)));
        }
        atom.terms.is_empty().then_some(atom.relation)
    }

    fn unfold(&self, rule: &Rule, position: usize) -> Vec<Rule> {
        let definition = self.definition(rule.body[position].relation);
        definition.iter().filter_map(|inner| rule.unfolded(position, inner)).collect()
    }

    /// Takes one step toward a monadic rule, and returns the rules that need more.
    fn rewrite(&mut self, mut rule: Rule) -> Result<Vec<Rule>> {
        if rule.body.len() > limits::BODY_ATOMS {
            return Err(too_large(rule.span));
        }
        let is_derived = |atom: &Literal| matches!(self.rules[atom.relation].kind, Kind::Derived);
        let is_wide =
            |atom: &Literal| atom.terms.len() >= 2 && !self.kept_wide.contains(&atom.relation);
        if let Some(position) = rule.body.iter().position(|atom| is_derived(atom) && is_wide(atom))
        {
            let unfolded = self.unfold(&rule, position);
            self.allowance
                .spend(1 + unfolded.len().saturating_sub(1) * rule.body.len(), rule.span)?;
            return Ok(unfolded);
        }
        match peel::next(&self.rules, &rule) {
            Some(Next::Peel(peel)) => {
                let (rest, definitions) = peel.apply(&mut self.rules, rule, self.has_strangers);
                self.define(definitions);
                return Ok(vec![rest]);
            }
            Some(Next::Stuck(position, path, obstacle)) => {
                self.widen(&mut rule, position, &path, obstacle)?;
                return Ok(vec![rule]);
            }
            None => {}
        }
        for atom in &mut rule.body {
            if !self.rules.is_probed(atom) {
                self.specialise(atom)?;
                self.need(atom.relation);
            }
        }
        self.allowance.spend(rule.body.len(), rule.span)?;
        self.rules.rules.push(rule);
        Ok(Vec::new())
    }

    /// Replaces `p(c)` by a nullary relation whose rules have `c` in them. A constant joins
    /// nothing, so this can break a cycle.
    fn specialise(&mut self, atom: &mut Literal) -> Result<()> {
        let [given @ Term::Constant(constant)] = atom.terms[..] else { return Ok(()) };
        let general = atom.relation;
        if !self.specialised.contains_key(&(general, constant)) {
            let stem = format!("{}_at", self.rules[general].name);
            let special = self.rules.add_fresh(&stem, 0, Kind::Derived);
            self.specialised.insert((general, constant), special);
            let definition = self.definition(general);
            self.allowance.spend(definition.len(), atom.span)?;
            let instances =
                definition.iter().filter_map(|rule| rule.unified([(rule.head.terms[0], given)]));
            let nullary =
                |rule: Rule| Rule { head: Literal::new(special, [], rule.head.span), ..rule };
            self.define(instances.map(nullary).collect());
        }
        *atom = Literal::new(self.specialised[&(general, constant)], [], atom.span);
        Ok(())
    }

    /// Replaces a path that cannot be peeled by a binary relation.
    fn widen(
        &mut self,
        rule: &mut Rule,
        position: usize,
        path: &PathRelation,
        obstacle: Obstacle,
    ) -> Result<()> {
        let span = rule.body[position].span;
        let inline = self.purpose == Purpose::Testing && !path.forward.is_recursive();
        if self.purpose == Purpose::Testing && !inline && obstacle == Obstacle::Cycle {
            return Err(Diagnostic::new(
                Code::PathOnCycle,
                "a recursive path lies on a cycle of its rule",
            )
            .label(span, "both ends of this path are tied together")
            .hint(
                "a search would have to remember where it began, which monadic Datalog cannot, \
                 so no tester applies; `eval` answers it exactly, and with a constant at one \
                 end it can be tested",
            ));
        }
        let relation = self.rules.add_fresh("path", 2, Kind::Derived);
        let definition = if inline {
            left_linear(&mut self.rules, relation, &path.forward, path, span)
        } else {
            let (_, definition) = close(&mut self.rules, relation, path, span);
            self.kept_wide.extend(self.rules.relations().skip(relation.index()));
            definition
        };
        self.define(definition);
        rule.body[position].relation = relation;

        // Asked about one constant at a time, the search for a loop stops at the first. Left to
        // itself it would list all pairs that the path joins.
        let [from, to] = [0, 1].map(|end| rule.body[position].terms[end]);
        if from == to && !inline && !path.forward.accepts_empty() {
            let start = Literal::new(self.rules.add_fresh("start", 1, Kind::Derived), [from], span);
            let mut blank = rule.clone();
            let next = blank.fresh("_");
            let letters = path.forward.states[0].transitions.iter();
            self.define(
                letters
                    .map(|(letter, _)| {
                        blank.part(start.clone(), vec![letter.atom(from, next, span)])
                    })
                    .collect(),
            );
            rule.body.push(start);
        }
        Ok(())
    }
}
