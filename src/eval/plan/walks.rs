//! Estimates a join from random walks through its tries (Li, Wu, Yi and Zhao, *Wander Join*, 2016).
//!
//! A walk takes one value at each level, and stands for all the matches that it could have taken instead.
//! So it sees hubs, and atoms that rule each other out, of which sizes alone tell nothing.

use super::body::Body;
use super::levels::{Level, Plan};
use super::variables::HASH;
use crate::eval::relation::{Scalars, Span, Trie};
use crate::store::{Dice, Value};

const WALKS: usize = 256;

/// What some walks have met at one level, in all.
#[derive(Clone, Copy, Default)]
struct Met {
    tried: f64,
    kept: f64,
}

/// Replaces the cost of a plan that has no ranges, and the rows of its levels. The dice are the same each
/// time, so that a plan repeats.
pub fn estimate(plan: &mut Plan, body: &Body, tries: &[&Trie], scalars: &Scalars) {
    let (mut met, dice) = (vec![Met::default(); plan.levels.len()], &mut Dice::new(0));
    let mut walk =
        Walk { body, tries, scalars, spans: Vec::new(), values: vec![Value(0); body.names.len()] };
    for _ in 0..WALKS {
        walk.spans = tries.iter().map(|trie| trie.all()).collect();
        let mut weight = 1.0 / WALKS as f64;
        for (level, met) in plan.levels.iter().zip(&mut met) {
            let (choices, is_kept) = walk.step(level, dice);
            weight *= choices;
            met.tried += weight;
            if !is_kept {
                break;
            }
            met.kept += weight;
        }
    }

    // The share of the partial matches that are left once equal ones have merged.
    let (mut share, mut listing, mut deciding) = (1.0, 0.0, 0.0);
    for (at, (level, met)) in plan.levels.iter_mut().zip(met).enumerate() {
        let work = share * met.tried * (level.columns.len() + level.checks.len()) as f64;
        *if at < plan.listed { &mut listing } else { &mut deciding } += work;
        level.rows = share * met.kept;
        if level.key.is_some() && level.rows > level.most {
            (share, level.rows) = (share * level.most / level.rows, level.most);
        }
    }
    let rows = |levels: &[Level]| levels.last().map_or(1.0, |level| level.rows.max(1.0));
    let heads = rows(&plan.levels[..plan.listed]);
    if !body.is_weighted {
        // One match is enough for each head.
        let spare = (rows(&plan.levels) / heads).max(1.0);
        deciding /= spare;
        plan.levels[plan.listed..].iter_mut().for_each(|level| level.rows /= spare);
    }
    plan.cost = listing + deciding + if plan.is_distinct { 0.0 } else { HASH * heads };
}

struct Walk<'a> {
    body: &'a Body,
    tries: &'a [&'a Trie],
    scalars: &'a Scalars,
    /// For each atom.
    spans: Vec<Span>,
    values: Vec<Value>,
}

impl Walk<'_> {
    /// Takes the value of a random row. It returns one over the chance of that value, and whether all allow it.
    fn step(&mut self, level: &Level, dice: &mut Dice) -> (f64, bool) {
        let shortest = level.columns.iter().min_by_key(|it| self.spans[it.atom].len());
        let Some(shortest) = shortest.filter(|it| !self.spans[it.atom].is_empty()) else {
            return (0.0, false);
        };
        let rows = self.spans[shortest.atom].clone();
        let row = rows.start + dice.index(rows.len());
        let value = self.tries[shortest.atom].column(shortest.column)[row];
        self.values[level.variable] = value;
        for it in &level.columns {
            let span = &mut self.spans[it.atom];
            *span = self.tries[it.atom].narrow(it.column, span.clone(), value);
        }
        let passes =
            |&at: &usize| self.body.checks[at].passes(&self.values, self.scalars) == Ok(true);
        let is_kept = level.columns.iter().all(|it| !self.spans[it.atom].is_empty())
            && level.checks.iter().all(passes);
        (rows.len() as f64 / self.spans[shortest.atom].len() as f64, is_kept)
    }
}
