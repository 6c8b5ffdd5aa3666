//! A walk as an automaton, which reads each deletable relation in one transition only if it can.
//!
//! In its product with the data, each fact is then one edge, so a minimum cut is a smallest repair. Amarilli,
//! Gatterbauer, Makhija, Monet and Muñoz show this for the path queries that they call local.

use std::cmp::Reverse;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use crate::eval::{Linked, Lookup};
use crate::plan::StepRule;
use crate::program::{Kind, Literal, RelationId, Rule, Term};
use crate::store::{Probe, Value};

/// The value of a state that needs none.
pub const UNIT: Value = Value(0);

pub type State = usize;

pub struct Automaton {
    /// For each state, its transitions.
    pub states: Vec<Vec<(Label, State)>>,
    pub start: State,
    pub end: State,
    /// Whether each deletable relation is in one transition only.
    pub reads_once: bool,
}

/// What a transition makes of the value that it is given.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Label {
    Keep,
    /// It must be this one.
    Is(Value),
    /// It must pass a question.
    Passes(Lookup),
    Become(Value),
    /// It becomes any value at which one of some facts starts.
    Every(Letter),
    /// It follows a fact.
    Follow(Letter),
}

/// Facts as edges from one column to another, or to the same.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Letter {
    pub selection: Probe,
    pub columns: (usize, usize),
    /// Whether any of them may be.
    pub is_deletable: bool,
}

type Transition = (State, Label, State);

impl Automaton {
    /// `None` unless the rules are the step rules of a walk, and have an automaton in plain sight.
    pub fn new(linked: &Linked) -> Option<Self> {
        /// Making the automaton takes cubic time.
        const MOST_RULES: usize = 200;
        let rules = Some(&linked.rules).filter(|rules| rules.rules.len() <= MOST_RULES)?;
        let steps = rules.rules.iter().map(|rule| StepRule::of(rules, rule));
        let steps: Vec<StepRule> = steps.collect::<Option<_>>()?;
        let (start, end) = (rules.goal.index(), rules.relations().len());
        let (transitions, known) = Default::default();
        let mut builder =
            Builder { linked, columns: columns(&steps), states: end + 1, transitions, known };
        steps.iter().try_for_each(|rule| builder.add(rule, end))?;
        let merged = builder.read_once();
        let reads_once = merged.is_some();
        let mut transitions = merged.unwrap_or_else(|| Vec::from_iter(builder.transitions));
        contract(&mut transitions, [start, end]);
        let mut states = vec![Vec::new(); builder.states];
        transitions.into_iter().for_each(|(from, label, to)| states[from].push((label, to)));
        Some(Self { states, start, end, reads_once })
    }
}

/// For each probed relation, the columns that it leads from and to, by its most telling use.
fn columns(rules: &[StepRule]) -> FxHashMap<RelationId, (usize, usize)> {
    let mut uses = Vec::new();
    for StepRule { head, subgoals, rule, .. } in rules {
        let occurrences = rule.occurrences();
        for literal in &rule.body {
            let place =
                |term: &Term| match term.variable().filter(|it| occurrences[it.index()] > 1)? {
                    it if head.has(it) => Some(0),
                    it if subgoals.iter().any(|subgoal| subgoal.has(it)) => Some(2),
                    _ => Some(1),
                };
            let places =
                literal.terms.iter().enumerate().filter_map(|(at, it)| Some((place(it)?, at)));
            let (first, last) =
                (places.clone().min().unwrap_or((1, 0)), places.clone().max().unwrap_or((1, 0)));
            uses.push((
                Reverse((places.count(), last.0 - first.0)),
                literal.relation,
                (first.1, last.1),
            ));
        }
    }
    uses.sort_unstable();
    uses.into_iter().rev().map(|(_, relation, columns)| (relation, columns)).collect()
}

/// The first states are the relations.
struct Builder<'a> {
    linked: &'a Linked,
    columns: FxHashMap<RelationId, (usize, usize)>,
    states: usize,
    transitions: IndexSet<Transition>,
    /// The inner state that a label leads to from a state, or from which it leads to one.
    known: FxHashMap<(Side, State, Label), State>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Side {
    After,
    Before,
}

impl Builder<'_> {
    /// Adds a rule as a chain of transitions. Rules share what they have in common on either side of the step.
    fn add(&mut self, rule: &StepRule, end: State) -> Option<()> {
        let StepRule { head, step, guards, subgoals, .. } = *rule;
        let (from, to) = *self.columns.get(&step.relation)?;
        let is_in = |atom: &Literal, column| {
            step.terms
                .get(column)
                .and_then(|it: &Term| it.variable())
                .is_some_and(|it| atom.has(it))
        };
        let is_backward = is_in(head, to)
            || subgoals.iter().any(|subgoal| is_in(subgoal, from)) && !is_in(head, from);
        let columns = if is_backward { (to, from) } else { (from, to) };
        let (letter, (entry, exit)) = self.letter(rule.rule, step, columns)?;
        let (mut early, mut late) = (Vec::new(), Vec::new());
        let mut guards = Vec::from_iter(guards);
        guards.sort_by_key(|guard| (!self.linked.rules.is_stored(guard), guard.relation));
        for guard in guards {
            let (label, term) = self.guard(rule.rule, guard, [entry, exit])?;
            if term == entry { early.push(label) } else { late.push(label) }
        }
        let value = |term: &Term| term.constant().map(|it| self.linked.constant(it));
        let entering = match head.terms[..] {
            [own @ Term::Variable(_)] => (own == entry).then(Vec::new)?,
            [] | [Term::Constant(_)] => {
                let first = match early.first() {
                    Some(Label::Follow(guard)) => guard,
                    _ => &letter,
                };
                let any = value(&entry).map_or_else(|| Label::Every(first.clone()), Label::Become);
                head.terms.iter().filter_map(value).map(Label::Is).chain([any]).collect()
            }
            _ => return None,
        };
        late.extend(value(&exit).map(Label::Is));
        let (target, key) = match subgoals {
            [] => (end, &[][..]),
            [only] => (only.relation.index(), &only.terms[..]),
            _ => return None,
        };
        match key {
            [own @ Term::Variable(_)] => (*own == exit).then_some(())?,
            [] | [Term::Constant(_)] => {
                late.push(Label::Become(key.first().and_then(value).unwrap_or(UNIT)))
            }
            _ => return None,
        }

        let before = entering.into_iter().chain(early);
        let from = before
            .fold(head.relation.index(), |state, label| self.inner(Side::After, state, label));
        let to = late
            .into_iter()
            .rev()
            .fold(target, |state, label| self.inner(Side::Before, state, label));
        self.transitions.insert((from, Label::Follow(letter), to));
        Some(())
    }

    fn inner(&mut self, side: Side, state: State, label: Label) -> State {
        *self.known.entry((side, state, label.clone())).or_insert_with(|| {
            let inner = self.states;
            self.states += 1;
            self.transitions.insert(match side {
                Side::After => (state, label, inner),
                Side::Before => (inner, label, state),
            });
            inner
        })
    }

    /// The letter of a stored literal, and the terms that it leads from and to. No other column may matter.
    fn letter(
        &self,
        rule: &Rule,
        literal: &Literal,
        (from, to): (usize, usize),
    ) -> Option<(Letter, (Term, Term))> {
        let (rules, occurrences) = (&self.linked.rules, rule.occurrences());
        let (entry, exit) = (*literal.terms.get(from)?, *literal.terms.get(to)?);
        let is_plain = |(at, term): (usize, &Term)| {
            at == from || at == to || term.variable().is_none_or(|it| occurrences[it.index()] == 1)
        };
        let is_edge = matches!(rules[literal.relation].kind, Kind::Stored)
            && literal.terms.iter().enumerate().all(is_plain)
            && (from == to || entry != exit || entry.constant().is_some());
        let mut selection = self.linked.selection(rule, literal);
        (selection.slots[from], selection.slots[to]) = (None, None);
        let letter =
            Letter { selection, columns: (from, to), is_deletable: !rules.is_fixed(literal) };
        is_edge.then_some((letter, (entry, exit)))
    }

    /// The label of a guard that is about one end of a step, and that end.
    fn guard(&self, rule: &Rule, guard: &Literal, ends: [Term; 2]) -> Option<(Label, Term)> {
        if self.linked.rules.is_filter(guard) {
            let is_about = |&end: &Term| guard.variables().all(|it| Term::Variable(it) == end);
            let end = ends.into_iter().find(is_about)?;
            return Some((Label::Passes(Lookup::new(self.linked, rule, guard, &[end])), end));
        }
        let usual = self.columns.get(&guard.relation)?.0;
        [usual].into_iter().chain(0..guard.terms.len()).find_map(|column| {
            let (letter, (term, _)) = self.letter(rule, guard, (column, column))?;
            ends.contains(&term).then_some((Label::Follow(letter), term))
        })
    }

    /// The transitions, with those of each deletable relation made into one. That adds no word if they
    /// lead from each of their starts to each of their ends.
    fn read_once(&mut self) -> Option<Vec<Transition>> {
        let (mut kept, mut by_source) = (Vec::new(), IndexMap::<_, Vec<Transition>>::new());
        for transition in self.transitions.iter().cloned() {
            match &transition.1 {
                Label::Follow(it) if it.is_deletable => {
                    by_source.entry(it.selection.source).or_default()
                }
                _ => &mut kept,
            }
            .push(transition);
        }
        for all in by_source.into_values() {
            let (starts, ends): (IndexSet<State>, IndexSet<State>) =
                all.iter().map(|it| (it.0, it.2)).unzip();
            let (label, entry, exit) = (all[0].1.clone(), self.states, self.states + 1);
            if all.len() != starts.len() * ends.len() || all.iter().any(|it| it.1 != label) {
                return None;
            }
            self.states += 2;
            kept.extend(starts.into_iter().map(|start| (start, Label::Keep, entry)));
            kept.extend(ends.into_iter().map(|end| (exit, Label::Keep, end)));
            kept.push((entry, label, exit));
        }
        Some(kept)
    }
}

/// Removes each state whose one way out, or one way in, keeps the value. It would cost a vertex for each value.
fn contract(transitions: &mut Vec<Transition>, kept: [State; 2]) {
    let needless = |all: &[Transition], &(from, ref label, to): &Transition| match label {
        Label::Keep
            if !kept.contains(&from) && all.iter().filter(|it| it.0 == from).count() == 1 =>
        {
            Some((from, to))
        }
        Label::Keep if !kept.contains(&to) && all.iter().filter(|it| it.2 == to).count() == 1 => {
            Some((to, from))
        }
        _ => None,
    };
    while let Some((gone, heir)) = transitions.iter().find_map(|it| needless(transitions, it)) {
        for (from, _, to) in transitions.iter_mut() {
            [from, to].into_iter().filter(|state| **state == gone).for_each(|state| *state = heir);
        }
        transitions.retain(|(from, label, to)| from != to || *label != Label::Keep);
    }
}
