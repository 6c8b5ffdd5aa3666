//! What a join does at each variable, once their order is chosen.

use super::body::{Body, Lookahead, Variables};
use super::moves::Pick;
use super::variables::Turn;
use crate::eval::relation::Seen;
use crate::syntax::joined;

pub struct Plan {
    pub levels: Vec<Level>,
    /// For each atom, its variables in the order of the levels. Its trie has them in that order.
    pub layouts: Vec<Vec<usize>>,
    /// The checks that have no variable.
    pub ground: Vec<usize>,
    /// The head is known after this many levels. The others only decide or count.
    pub listed: usize,
    /// What tells a head from those that were given before, where one could come twice.
    pub given: Option<Key>,
    /// Whether one join gives no head twice.
    pub is_distinct: bool,
    /// The work that is expected.
    pub cost: f64,
}

pub struct Level {
    pub variable: usize,
    pub columns: Vec<Column>,
    pub checks: Vec<usize>,
    /// One bit for each column of the head that has its variable.
    pub in_head: u64,
    /// Comparisons that narrow the first column to a range, each with whether it rises with the
    /// variable. That column then has ranks in place of values.
    pub ranges: Vec<(usize, bool)>,
    /// Where there are ranges: one for the atom of the first column.
    pub lookahead: Option<Lookahead>,
    /// Where a variable is needed no longer: what tells this partial match from earlier ones.
    pub key: Option<Key>,
    /// The sets of keys that start afresh with each value here.
    pub clears: Vec<usize>,
    /// Whether it is the last, and has two columns, of which the level before does not narrow the first.
    /// That run is then met again and again, as in a triangle, and is worth marking in a bitmap.
    pub can_mark: bool,
    /// As those of its [`Turn`].
    pub rows: f64,
    pub most: f64,
}

#[derive(Clone, Copy)]
pub struct Column {
    pub atom: usize,
    /// In the atom's trie.
    pub column: usize,
    /// The place of its span. That of the atom's next column follows.
    pub slot: usize,
    pub is_last: bool,
}

/// Some variables, and the set in which their values are remembered.
pub struct Key {
    pub set: usize,
    pub variables: Vec<usize>,
}

impl Plan {
    pub fn new(body: &Body, turns: &[Turn]) -> Self {
        let order = || turns.iter().map(|turn| turn.variable);
        let layout = |own: Variables| order().filter(|&variable| own.has(variable)).collect();
        let ground = (0..body.checks.len())
            .filter(|&it| body.checks[it].variables() == Variables::default());
        let head = body.head_variables();
        let mut plan = Plan {
            levels: Vec::new(),
            layouts: body.atoms.iter().map(|atom| layout(atom.variables())).collect(),
            ground: ground.collect(),
            listed: turns.iter().rposition(|turn| head.has(turn.variable)).map_or(0, |at| at + 1),
            given: None,
            is_distinct: true,
            cost: turns.last().map_or(0.0, |turn| turn.cost),
        };
        let mut bound = Variables::default();
        for (at, turn) in turns.iter().enumerate() {
            let was_live = body.live(bound).with(turn.variable);
            bound = bound.with(turn.variable);
            let level = plan.level(body, turn, bound, at + 1 == turns.len());
            plan.levels.push(level);
            let live = body.live(bound);
            if !body.is_weighted && live != was_live && at + 1 < turns.len() {
                plan.levels[at].key = plan.key(at, live);
            }
        }
        if order().take(plan.listed).any(|variable| !head.has(variable)) {
            plan.given = (!body.is_weighted).then(|| plan.key(turns.len(), head)).flatten();
            // The pieces of a join share no value of its first variable, and no set.
            plan.is_distinct = plan.given.is_some() && head.has(turns[0].variable);
        }
        plan
    }

    pub fn has_ranges(&self) -> bool {
        self.levels.iter().any(|level| !level.ranges.is_empty())
    }

    /// What each level does, in words. The atom that is `leading` has only new rows.
    pub fn actions(&self, body: &Body, leading: Option<usize>) -> Vec<String> {
        let atom = |it: &Column| {
            format!(
                "{}{}",
                if leading == Some(it.atom) { "new " } else { "" },
                body.atoms[it.atom].text
            )
        };
        let clause = |word: &str, checks: &mut dyn Iterator<Item = usize>| {
            let checks = joined(checks.map(|at| &body.checks[at].text), ", ");
            if checks.is_empty() { checks } else { format!(", {word} {checks}") }
        };
        let action = |(at, level): (usize, &Level)| {
            let narrowing =
                level.ranges.iter().map(|it| it.0).chain(level.lookahead.map(|it| it.check));
            format!(
                "{} {} in {}{}{}",
                if at < self.listed {
                    "each"
                } else if body.is_weighted {
                    "count"
                } else {
                    "some"
                },
                body.names[level.variable],
                joined(level.columns.iter().map(atom), " and "),
                clause("picked by", &mut { narrowing }),
                clause("if", &mut level.checks.iter().copied()),
            )
        };
        self.levels.iter().enumerate().map(action).collect()
    }

    /// The number of spans that a join keeps.
    pub fn slots(&self) -> usize {
        self.first_slot(self.layouts.len())
    }

    pub fn first_slot(&self, atom: usize) -> usize {
        self.layouts[..atom].iter().map(|layout| layout.len() + 1).sum()
    }

    fn level(&self, body: &Body, turn: &Turn, bound: Variables, is_last: bool) -> Level {
        let variable = turn.variable;
        let column = |&atom: &usize| {
            let layout = &self.layouts[atom];
            let column = layout.iter().take_while(|&&other| other != variable).count();
            Column {
                atom,
                column,
                slot: self.first_slot(atom) + column,
                is_last: column + 1 == layout.len(),
            }
        };
        let mut columns: Vec<Column> = turn.atoms.iter().map(column).collect();
        let (mut checks, mut ranges) = (Vec::new(), Vec::new());
        for (at, check) in body.checks.iter().enumerate() {
            if check.variables().has(variable) && check.variables().is_within(bound) {
                match check.rises_with(variable).filter(|_| turn.is_ranged) {
                    Some(rises) => ranges.push((at, rises)),
                    None => checks.push(at),
                }
            }
        }
        let previous = self.levels.last().map(|level| level.variable);
        let is_steady = |it: &Column| {
            previous.is_some_and(|previous| !self.layouts[it.atom].contains(&previous))
        };
        let steady = columns
            .iter()
            .position(is_steady)
            .filter(|_| is_last && columns.len() == 2 && !turn.is_ranged);
        steady.into_iter().for_each(|steady| columns.swap(0, steady));
        let before = bound.without(Variables::of([variable]));
        let is_own = |pick: &Pick| u64::from(*pick == Pick::At(variable));
        Level {
            variable,
            in_head: body.head.iter().rev().fold(0, |mask, pick| mask << 1 | is_own(pick)),
            lookahead: body.lookahead(columns[0].atom, before, variable).filter(|_| turn.is_ranged),
            columns,
            checks,
            ranges,
            rows: turn.rows,
            most: turn.most,
            key: None,
            clears: Vec::new(),
            can_mark: steady.is_some(),
        }
    }

    /// A key of some variables. Those that come first in the order need not be in it, if its set is
    /// cleared whenever they change. `None` if there are too many others.
    fn key(&mut self, set: usize, variables: Variables) -> Option<Key> {
        let first = self.levels.iter().take_while(|level| variables.has(level.variable)).count();
        let fixed = Variables::of(self.levels[..first].iter().map(|level| level.variable));
        let variables: Vec<usize> = variables.without(fixed).iter().collect();
        (variables.len() <= Seen::WIDTH).then(|| {
            self.levels[..first].last_mut().into_iter().for_each(|level| level.clears.push(set));
            Key { set, variables }
        })
    }
}
