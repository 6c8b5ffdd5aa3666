//! Makes a query's rules monadic: inlines wide relations, puts constants into the rules that they
//! are passed to, and translates paths. What has no monadic form stays wide, and for evaluation so do
//! the views whose copies would repeat work.

use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::automaton::PathRelation;
use super::closure::{close, left_linear};
use super::guard::with_guards_folded;
use super::looping::looping;
use super::peel::{self, Next};
use super::permute::flatten_permutations;
use super::rule::{ConstantId, Literal, RelationId, Rule, Term};
use super::rules::{Kind, Rules};
use crate::diagnostic::{Code, Diagnostic, Result, Span, grouped};
use crate::limits;

/// A view that is used once is still kept if inlining it would make a body longer than this.
const LONG_BODY: usize = 16;

/// What rules are made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Testers need monadic rules, in which every step can be probed.
    Testing,
    /// Exact search takes any rules, so they are rewritten only as far as that makes it faster.
    Evaluating,
    /// The same, but the goal's rule keeps its matches apart, so that they can be counted.
    Counting,
}

/// Which views are written out in the rules that use them.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Inlining {
    All,
    /// All, but it gives up after so many of those that are not light.
    UpTo(usize),
    /// The light ones: a single rule that has one atom, or that is used once.
    Light,
}

pub(super) fn lower(source: &Rules, purpose: Purpose) -> Result<Rules> {
    let lowered = |inlining| lower_with(source, purpose, inlining);
    // Monadic rules have the fastest searches, which are worth a few copies of a view.
    let few = Inlining::UpTo(32 + 4 * source.body_literals().count());
    match purpose {
        Purpose::Testing => lowered(Inlining::All),
        Purpose::Counting => lowered(Inlining::Light),
        Purpose::Evaluating => match lowered(few) {
            Ok(rules) if rules.is_monadic() => Ok(rules),
            _ => lowered(Inlining::Light),
        },
    }
}

fn lower_with(source: &Rules, purpose: Purpose, inlining: Inlining) -> Result<Rules> {
    // Renumbering drops repeated literals, which could look like a cycle.
    let mut flat =
        source.with(source.rules.iter().map(|it| it.substituted(Term::Variable)).collect());
    flatten_permutations(&mut flat);
    let mut lowering = Lowering {
        source,
        shared: None,
        rules: source.with(Vec::new()),
        purpose,
        inlining,
        uses: uses(&flat),
        projected: FxHashMap::default(),
        has_strangers: source.has_strangers(),
        definitions: FxHashMap::default(),
        specialised: FxHashMap::default(),
        kept_wide: flat.wide_recursion().into_iter().flatten().collect(),
        needed: FxHashSet::default(),
        open: VecDeque::new(),
        allowance: Allowance::for_rules(source),
    };
    lowering.define(flat.rules);
    let seen_through =
        (purpose != Purpose::Counting).then(|| lowering.look_through_goal()).flatten();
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

fn uses(rules: &Rules) -> FxHashMap<RelationId, usize> {
    let mut uses = FxHashMap::default();
    rules.dependencies().for_each(|(_, used)| *uses.entry(used).or_default() += 1);
    uses
}

/// How many more atoms a rewriting may make.
pub(super) struct Allowance(usize);

impl Default for Allowance {
    fn default() -> Self {
        Self(limits::EXPANSION)
    }
}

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
        .label(span, "with its wide relations, paths and \"or\"s inlined")
        .hint(format!(
            "a body may grow to {} atoms and a program by {}; unary relations are never inlined",
            grouped(limits::BODY_ATOMS),
            grouped(limits::EXPANSION)
        ))
}

struct Lowering<'a> {
    source: &'a Rules,
    /// A copy of the source for the loops, and its recursive relations, once there is a loop.
    shared: Option<(Arc<Rules>, FxHashSet<RelationId>)>,
    /// The finished rules.
    rules: Rules,
    purpose: Purpose,
    inlining: Inlining,
    /// How many atoms and paths have each relation.
    uses: FxHashMap<RelationId, usize>,
    /// The relation that stands for some columns of a view.
    projected: FxHashMap<(RelationId, Vec<usize>), RelationId>,
    has_strangers: bool,
    definitions: FxHashMap<RelationId, Rc<Vec<Rule>>>,
    /// The nullary relation that stands for `p(c)`.
    specialised: FxHashMap<(RelationId, ConstantId), RelationId>,
    /// The wide relations that are recursive, and so cannot be inlined.
    kept_wide: FxHashSet<RelationId>,
    needed: FxHashSet<RelationId>,
    open: VecDeque<RelationId>,
    allowance: Allowance,
}

impl Lowering<'_> {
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
        let is_wide = self.kept_wide.contains(&atom.relation);
        let is_same = atom.terms == rule.head.terms && atom.terms.len() == rule.names.len();
        if atom.terms == rule.head.terms && atom.terms.len() == 1 || is_wide && is_same {
            self.rules.goal = atom.relation;
        } else if !is_wide {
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
        let keeps_atoms =
            self.purpose == Purpose::Counting && rule.head.relation == self.rules.goal;
        for position in 0..rule.body.len() {
            let Literal { relation, ref terms, .. } = rule.body[position];
            let is_view = matches!(self.rules[relation].kind, Kind::Derived)
                && terms.len() >= 2
                && !self.kept_wide.contains(&relation);
            if keeps_atoms && !self.has_a_row_for_each_match(relation) {
                continue;
            }
            if is_view && (keeps_atoms || self.may_inline(relation, &rule)?) {
                let unfolded = self.unfold(&rule, position);
                self.allowance
                    .spend(1 + unfolded.len().saturating_sub(1) * rule.body.len(), rule.span)?;
                return Ok(unfolded);
            } else if is_view {
                self.project(&mut rule, position);
            }
        }
        match peel::next(&self.rules, &rule) {
            Some(Next::Peel(peel)) => {
                let (rest, definitions) = peel.apply(&mut self.rules, rule, self.has_strangers);
                self.define(definitions);
                return Ok(vec![rest]);
            }
            Some(Next::Stuck(position, path)) => {
                return Ok(self.replace_stuck(rule, position, &path));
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
        let rule = with_guards_folded(&mut self.rules, rule);
        self.rules.rules.push(rule);
        Ok(Vec::new())
    }

    /// Whether writing a view out changes no count: it has one rule, whose head has all its variables.
    fn has_a_row_for_each_match(&self, view: RelationId) -> bool {
        matches!(&self.definition(view)[..], [only]
            if only.body.iter().flat_map(Literal::variables).all(|it| only.head.has(it)))
    }

    fn may_inline(&mut self, view: RelationId, user: &Rule) -> Result<bool> {
        let is_light = matches!(&self.definition(view)[..], [only]
            if only.body.iter().filter(|it| !self.rules.is_filter(it)).count() <= 1
                || self.uses.get(&view) == Some(&1) && only.body.len() + user.body.len() <= LONG_BODY);
        match &mut self.inlining {
            Inlining::UpTo(left) if !is_light => {
                *left = left.checked_sub(1).ok_or_else(|| too_large(user.span))?;
                Ok(true)
            }
            Inlining::All | Inlining::UpTo(_) => Ok(true),
            Inlining::Light => Ok(is_light),
        }
    }

    /// Where a rule ignores some columns of a view, has it use a narrower one. That can be far smaller,
    /// and a path that only those columns needed can then be peeled.
    fn project(&mut self, rule: &mut Rule, position: usize) {
        let (occurrences, atom) = (rule.occurrences(), &mut rule.body[position]);
        let is_needed = |term: Term| term.variable().is_none_or(|it| occurrences[it.index()] > 1);
        let columns: Vec<usize> =
            (0..atom.terms.len()).filter(|&at| is_needed(atom.terms[at])).collect();
        if columns.len() == atom.terms.len() {
            return;
        }
        let narrowed = |atom: &Literal, relation| Literal {
            relation,
            terms: columns.iter().map(|&at| atom.terms[at]).collect(),
            ..*atom
        };
        let key = (atom.relation, columns.clone());
        if !self.projected.contains_key(&key) {
            let stem = format!("{}_part", self.rules[atom.relation].name);
            let part = self.rules.add_fresh(&stem, columns.len(), Kind::Derived);
            let definition = self.definition(atom.relation);
            self.define(
                definition
                    .iter()
                    .map(|it| it.part(narrowed(&it.head, part), it.body.clone()))
                    .collect(),
            );
            self.projected.insert(key.clone(), part);
        }
        *atom = narrowed(atom, self.projected[&key]);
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

    /// The rules that stand for one with a path that cannot be peeled.
    fn replace_stuck(&mut self, mut rule: Rule, position: usize, path: &PathRelation) -> Vec<Rule> {
        let Literal { relation, terms, span, .. } = rule.body[position].clone();
        let with = |relation| {
            let mut rule = rule.clone();
            rule.body[position] = Literal::new(relation, [terms[0]], span);
            rule
        };
        if let Some(laps) = path.laps.as_ref().filter(|_| terms[0] == terms[1]) {
            let stays = path.forward.accepts_empty().then(|| with(RelationId::TRUE));
            // Only a stranger can be on a cycle, and yet not be joined to itself by the empty path.
            if stays.is_some() && !peel::may_reach_strangers(path, &self.rules, self.has_strangers)
            {
                return Vec::from_iter(stays);
            }
            let (source, recursive) = self.shared.get_or_insert_with(|| {
                let strata = self.source.strata(|_| true).into_iter().filter(|it| it.recursive);
                (Arc::new(self.source.clone()), strata.flat_map(|it| it.relations).collect())
            });
            if !recursive.contains(&relation) {
                let known = self.rules.relations().len();
                let (whole, definition) = looping(&mut self.rules, path, laps, source, span);
                self.kept_wide.extend(self.rules.relations().skip(known));
                self.define(definition);
                return stays.into_iter().chain([with(whole)]).collect();
            }
        }
        let wide = self.rules.add_fresh("path", 2, Kind::Derived);
        let definition = if self.purpose == Purpose::Testing && !path.forward.is_recursive() {
            left_linear(&mut self.rules, wide, &path.forward, path, span)
        } else {
            let spliced = path.spliced(|edge| match &self.source[edge].kind {
                Kind::Path(inner) if self.purpose != Purpose::Testing => Some(&**inner),
                _ => None,
            });
            let path = spliced.as_ref().unwrap_or(path);
            let (_, definition) = close(&mut self.rules, wide, path, span);
            self.kept_wide.extend(self.rules.relations().skip(wide.index()));
            definition
        };
        self.define(definition);
        rule.body[position].relation = wide;
        vec![rule]
    }
}
