//! The order in which a join binds its variables, from the sizes of its relations.
//!
//! It takes a relation's columns to be independent, and the values of a variable in one atom to be among
//! those in the atom that has the most. Hubs make that wrong, so it offers several orders, which
//! [random walks](super::walks) then compare. A poor guess costs time only: in any order, the join stays
//! within the most matches that relations of these sizes could have.

use super::body::{Body, Test, Variables};

/// The beginnings of orders that are looked at for each first variable. That is all for six variables.
const TRIES: usize = 400;

/// With fewer values than this to choose from, trying each is quicker than finding a range of them.
const WORTH_A_RANGE: f64 = 32.0;

/// What a search for a range, sorting a row and finding out whether a head is new cost, in tried values.
const SEARCH: f64 = 64.0;
pub const SORT: f64 = 3.0;
pub const HASH: f64 = 3.0;

/// What is known of the rows of one atom.
pub struct Size {
    pub rows: f64,
    /// The different values of each of its variables.
    pub distinct: Vec<(usize, f64)>,
    /// The share of the cost of sorting them that falls on this join.
    pub sorting: f64,
}

/// One variable's turn.
#[derive(Clone)]
pub struct Turn {
    pub variable: usize,
    /// Those that have it, starting with the one that is expected to allow the fewest values.
    pub atoms: Vec<usize>,
    /// Whether comparisons narrow the first of those to a range.
    pub is_ranged: bool,
    /// The matches that are expected up to here.
    pub rows: f64,
    /// The most that can go on, since those that differ only in variables no longer needed go on as one.
    pub most: f64,
    /// The work that is expected.
    pub cost: f64,
}

/// For each of the variables `first`, the cheapest order that it finds which starts there. The cheapest of
/// those comes first, and there is at least one.
pub fn orders(body: &Body, sizes: &[Size], first: Variables) -> Vec<Vec<Turn>> {
    let best_from = |variable| {
        let mut search =
            Search { body, sizes, all: body.variables(), turns: Vec::new(), best: None, tries: 0 };
        search.extend(Variables::default(), Variables::of([variable]));
        search.best
    };
    let mut orders: Vec<Vec<Turn>> = first.iter().filter_map(best_from).collect();
    let cost = |turns: &[Turn]| turns.last().map_or(0.0, |turn| turn.cost);
    orders.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
    orders.resize(orders.len().max(1), Vec::new());
    orders
}

struct Search<'a> {
    body: &'a Body,
    sizes: &'a [Size],
    all: Variables,
    turns: Vec<Turn>,
    best: Option<Vec<Turn>>,
    tries: usize,
}

impl Size {
    fn of(&self, variable: usize) -> Option<f64> {
        self.distinct.iter().find(|it| it.0 == variable).map(|it| it.1)
    }

    /// The different combinations that some variables have.
    fn combinations(&self, variables: Variables) -> f64 {
        let own = self.distinct.iter().filter(|it| variables.has(it.0));
        own.map(|it| it.1).product::<f64>().min(self.rows).max(1.0)
    }
}

impl Search<'_> {
    fn extend(&mut self, bound: Variables, candidates: Variables) {
        if bound == self.all {
            self.best = Some(self.turns.clone());
            return;
        }
        let mut turns: Vec<Turn> = candidates.iter().map(|it| self.turn(bound, it)).collect();
        turns.sort_by(|a, b| (a.cost + a.rows).total_cmp(&(b.cost + b.rows)));
        for turn in turns {
            let best = self.best.as_ref().and_then(|best| best.last());
            if best.is_none_or(|best| self.tries < TRIES && turn.cost < best.cost) {
                let bound = bound.with(turn.variable);
                self.tries += 1;
                self.turns.push(turn);
                self.extend(bound, self.all.without(bound));
                self.turns.pop();
            }
        }
    }

    fn turn(&self, before: Variables, variable: usize) -> Turn {
        let (rows, mut cost) = self.turns.last().map_or((1.0, 0.0), |it| (it.rows, it.cost));
        let bound = before.with(variable);
        let mut fans: Vec<(f64, usize)> = Vec::new();
        for (at, (size, atom)) in self.sizes.iter().zip(&self.body.atoms).enumerate() {
            let Some(column) = atom.column_of(variable) else { continue };
            fans.push((size.combinations(bound) / size.combinations(before), at));
            if column > 0 && atom.variables().common(before) == Variables::default() {
                cost += SORT * size.sorting * size.rows;
            }
        }
        fans.sort_by(|a, b| a.0.total_cmp(&b.0));
        let universe = self.distinct(variable).fold(1.0, f64::max);
        let others: f64 = fans[1..].iter().map(|&(fan, _)| fan / universe).product();

        let (fan, leader) = fans[0];
        let checks = self.body.checks.iter();
        let checks =
            checks.filter(|it| it.variables().has(variable) && it.variables().is_within(bound));
        let (ranges, rest): (Vec<_>, Vec<_>) =
            checks.partition(|it| it.rises_with(variable).is_some());
        let is_equation = |test: &Test| matches!(test, Test::Condition(it, _) if it.is_equation());
        let is_ranged = !ranges.is_empty()
            && fan >= WORTH_A_RANGE
            && !self.turns.is_empty()
            && !self.body.atoms[leader].is_growing;
        let within = match ranges.len() {
            0 => fan,
            _ if ranges.iter().any(|check| is_equation(&check.test)) => 1.0,
            1 if !is_ranged || self.body.lookahead(leader, before, variable).is_none() => fan / 2.0,
            _ => fan.sqrt(),
        };
        let tried = if is_ranged { SEARCH + within } else { fan * (1 + ranges.len()) as f64 };
        cost += rows * (1.0 + tried * fans.len() as f64);

        let (live, head) = (self.body.live(bound), self.body.head_variables());
        let least = |it| self.distinct(it).fold(f64::INFINITY, f64::min).max(1.0);
        let most = match self.body.is_weighted || live == bound {
            true => f64::INFINITY,
            false => live.iter().map(least).product(),
        };
        let rows = (rows * within * others * 0.9f64.powi(rest.len() as i32)).max(1.0).min(most);
        let first = self.turns.first().map_or(variable, |turn| turn.variable);
        if bound == self.all && !head.has(first) {
            cost += HASH * rows;
        }
        Turn {
            variable,
            atoms: fans.into_iter().map(|it| it.1).collect(),
            is_ranged,
            rows,
            most,
            cost,
        }
    }

    /// The different values that a variable has in each of its atoms.
    fn distinct(&self, variable: usize) -> impl Iterator<Item = f64> {
        self.sizes.iter().filter_map(move |size| size.of(variable))
    }
}
