//! The step rules of a walk, compiled to positions in a row.
//!
//! A step holds every variable that matters to its rule, so one row of it stands for all bindings.

use rustc_hash::FxHashMap;

use super::linked::{Goal, Linked};
use crate::plan::StepRule;
use crate::program::{Literal, RelationId, Rule, Term};
use crate::store::{Probe, Tuple, Value};

/// A rule, by its position among the linked rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct MoveId(pub u32);

pub struct Moves {
    goal: RelationId,
    moves: Vec<Move>,
    by_head: Vec<Vec<MoveId>>,
    arities: Vec<usize>,
}

/// One step rule: from a head, by a row of the step, to the subgoal or to success.
pub struct Move {
    pub exit: Exit,
    /// Later moves with the same exit, which can share the rows of this one.
    companions: Vec<MoveId>,
    pub is_companion: bool,
    /// By a row. The first are those of the exit.
    guards: Vec<Lookup>,
    pub subgoal: Option<(RelationId, Vec<Pick>)>,
}

/// The part of a move that leads from the key of a head to rows.
#[derive(PartialEq, Eq, Hash)]
pub struct Exit {
    pub relation: RelationId,
    /// What a position of the key must equal, where the rule's head has a constant or a repeat.
    demands: Vec<(usize, Pick)>,
    /// The guards that the key decides.
    pub guards: Vec<Lookup>,
    pub step: Lookup,
    /// The same for the columns of a row, where the step repeats a variable.
    repeats: Vec<(usize, Pick)>,
    /// Whether all rows for one key fare the same, so that one is enough.
    pub one_row_suffices: bool,
}

/// A value that is known in advance, or is found in a key or a row.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Pick {
    Constant(Value),
    At(usize),
}

/// A stored atom, some of whose columns take their values from a key or a row.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Lookup {
    /// The atom with its constants alone.
    pub selection: Probe,
    pub columns: Vec<usize>,
    /// Where each of those finds its value.
    pub positions: Vec<usize>,
}

impl Moves {
    /// `None` unless all the rules are step rules with one subgoal at most, and the goal is Boolean.
    pub fn new(linked: &Linked) -> Option<Self> {
        let rules = &linked.rules;
        let compiled = rules.rules.iter().map(|rule| Move::new(linked, rule));
        let mut moves: Vec<Move> = compiled.collect::<Option<_>>()?;
        let mut firsts = FxHashMap::default();
        let exits = moves.iter().enumerate();
        let firsts: Vec<usize> =
            exits.map(|(at, it)| *firsts.entry(&it.exit).or_insert(at)).collect();
        for (later, first) in firsts.into_iter().enumerate().filter(|(own, first)| own != first) {
            moves[first].companions.push(MoveId(later as u32));
            moves[later].is_companion = true;
        }
        let of = |head| linked.rules_of(head).iter().map(|&at| MoveId(at as u32)).collect();
        let by_head = rules.relations().map(of).collect();
        let arities = rules.relations().map(|relation| rules[relation].arity).collect();
        (rules[rules.goal].arity == 0).then_some(Self { goal: rules.goal, moves, by_head, arities })
    }

    pub fn goal(&self) -> Goal {
        Goal { relation: self.goal, key: Tuple::new() }
    }

    pub fn all(&self) -> &[Move] {
        &self.moves
    }

    /// The arity of each relation.
    pub fn arities(&self) -> &[usize] {
        &self.arities
    }

    #[inline]
    pub fn with_companions(&self, first: MoveId) -> impl Iterator<Item = (MoveId, &Move)> {
        std::iter::once(first)
            .chain(self[first].companions.iter().copied())
            .map(|id| (id, &self[id]))
    }

    /// The moves whose head fits a ground one.
    #[inline]
    pub fn leaving(&self, relation: RelationId, key: &[Value]) -> impl Iterator<Item = MoveId> {
        let moves = self.by_head[relation.index()].iter().copied();
        moves.filter(|&id| meets(key, &self[id].exit.demands))
    }
}

impl std::ops::Index<MoveId> for Moves {
    type Output = Move;

    #[inline]
    fn index(&self, id: MoveId) -> &Move {
        &self.moves[id.0 as usize]
    }
}

impl Move {
    fn new(linked: &Linked, rule: &Rule) -> Option<Self> {
        let parts @ StepRule { head, step, subgoals, .. } = StepRule::of(&linked.rules, rule)?;
        let occurrences = rule.occurrences();
        let mut variables = rule.literals().flat_map(Literal::variables);
        if variables.any(|variable| !step.has(variable) && occurrences[variable.index()] > 1) {
            return None;
        }

        let pick = |term: Term, from: &Literal| match term {
            Term::Constant(constant) => Some(Pick::Constant(linked.constant(constant))),
            Term::Variable(_) => from.terms.iter().position(|&other| other == term).map(Pick::At),
        };
        let picks = |atom: &Literal, from: &Literal| -> Vec<Option<Pick>> {
            atom.terms.iter().map(|&term| pick(term, from)).collect()
        };
        let lookup = |atom: &Literal, from: &Literal| Lookup::new(linked, rule, atom, &from.terms);
        let demands = |atom: &Literal| -> Vec<(usize, Pick)> {
            let own = picks(atom, atom).into_iter().flatten().enumerate();
            own.filter(|&(at, pick)| pick != Pick::At(at)).collect()
        };
        let subgoal = match subgoals {
            [] => None,
            [only] => Some((only.relation, picks(only, step).into_iter().collect::<Option<_>>()?)),
            _ => return None,
        };

        let (early, late) = parts.early_and_late_guards();
        let exit = Exit {
            relation: head.relation,
            demands: demands(head),
            guards: early.iter().map(|guard| lookup(guard, head)).collect(),
            step: lookup(step, head),
            repeats: demands(step).into_iter().filter(|(_, to)| to.position().is_some()).collect(),
            one_row_suffices: parts.one_row_suffices(),
        };
        let guards = early.iter().chain(&late).map(|guard| lookup(guard, step)).collect();
        Some(Self { exit, companions: Vec::new(), is_companion: false, guards, subgoal })
    }

    /// Whether a row of the step has equal values wherever a variable repeats.
    #[inline]
    pub fn fits(&self, row: &[Value]) -> bool {
        meets(row, &self.exit.repeats)
    }

    /// The guards that need a row.
    pub fn late_guards(&self) -> &[Lookup] {
        &self.guards[self.exit.guards.len()..]
    }

    pub fn guards(&self, row: &[Value]) -> impl Iterator<Item = Probe> {
        self.guards.iter().map(|guard| guard.probe(row))
    }

    /// Where a row leads; `None` is success.
    pub fn target(&self, row: &[Value]) -> Option<Goal> {
        let (relation, picks) = self.subgoal.as_ref()?;
        Some(Goal { relation: *relation, key: picks.iter().map(|pick| pick.of(row)).collect() })
    }

    /// Where all rows that match a probe of the step lead, if that is one subgoal.
    pub fn only_target(&self, step: &Probe) -> Option<Goal> {
        let (relation, picks) = self.subgoal.as_ref()?;
        let value = |pick: &Pick| match *pick {
            Pick::Constant(value) => Some(value),
            Pick::At(column) => step.slots[column],
        };
        Some(Goal { relation: *relation, key: picks.iter().map(value).collect::<Option<_>>()? })
    }

    /// The stored atoms of this move by a row.
    pub fn support(&self, row: &[Value]) -> impl Iterator<Item = Probe> {
        let (source, slots) = (self.exit.step.selection.source, row.iter().copied().map(Some));
        std::iter::once(Probe { source, slots: slots.collect() }).chain(self.guards(row))
    }
}

#[inline]
fn meets(tuple: &[Value], demands: &[(usize, Pick)]) -> bool {
    demands.iter().all(|&(at, wanted)| tuple[at] == wanted.of(tuple))
}

impl Pick {
    #[inline]
    pub fn of(self, tuple: &[Value]) -> Value {
        match self {
            Pick::Constant(value) => value,
            Pick::At(position) => tuple[position],
        }
    }

    pub fn position(self) -> Option<usize> {
        match self {
            Pick::Constant(_) => None,
            Pick::At(position) => Some(position),
        }
    }
}

impl Lookup {
    /// An atom of a rule, for tuples that have the values of some terms.
    pub fn new(linked: &Linked, rule: &Rule, atom: &Literal, tuple: &[Term]) -> Self {
        let variables = atom.terms.iter().enumerate().filter(|(_, term)| term.variable().is_some());
        let placed = |(column, term)| Some((column, tuple.iter().position(|other| other == term)?));
        let (columns, positions) = variables.filter_map(placed).unzip();
        Self { selection: linked.selection(rule, atom), columns, positions }
    }

    pub fn width(&self) -> usize {
        self.selection.slots.len()
    }

    #[inline]
    pub fn probe(&self, tuple: &[Value]) -> Probe {
        let mut probe = self.selection.clone();
        for (&column, &position) in self.columns.iter().zip(&self.positions) {
            probe.slots[column] = Some(tuple[position]);
        }
        probe
    }
}
