//! The part of a rule that follows its join: what binds a variable that is in no atom, and what reads that.
//!
//! A new value has to be given its number, which only one thread can do. So these literals are put to their
//! oracles, for each match of the join.

use super::join::Heads;
use super::joining::too_many_rows;
use crate::diagnostic::Result;
use crate::eval::plan::body::Tail;
use crate::eval::plan::linked::{Bindings, Linked};
use crate::eval::progress::PAGE;
use crate::eval::relation::Table;
use crate::limits;
use crate::store::{Place, Probes, Rows};

/// The heads that one piece of a join may grow to. A few ranges could otherwise fill any memory.
const MOST_ROWS: usize = 5 * limits::RANGE;

/// The heads of a rule, from those of its join.
pub fn finish(tail: &Tail, joined: &Heads, linked: &Linked, probes: &mut Probes) -> Result<Heads> {
    let heads = Heads { rows: Table::new(tail.head.len()), weights: Vec::new() };
    let pages = tail.literals.iter().map(|_| Rows::default()).collect();
    let mut run = Run { tail, linked, heads, pages, weight: None };
    let mut bindings: Bindings = smallvec::smallvec![None; tail.variables];
    for (at, row) in joined.rows.iter().enumerate() {
        probes.context.work(tail.literals.len() as u64)?;
        bindings.fill(None);
        tail.given
            .iter()
            .zip(row)
            .for_each(|(variable, &value)| bindings[variable.index()] = Some(value));
        run.weight = joined.weights.get(at).copied();
        run.go(0, &mut bindings, probes)?;
    }
    Ok(run.heads)
}

struct Run<'a> {
    tail: &'a Tail,
    linked: &'a Linked,
    heads: Heads,
    /// Room for the rows of each literal.
    pages: Vec<Rows>,
    weight: Option<u64>,
}

impl Run<'_> {
    fn go(&mut self, step: usize, bindings: &mut Bindings, probes: &mut Probes) -> Result<()> {
        let Some(literal) = self.tail.literals.get(step) else {
            self.heads
                .rows
                .push(self.tail.head.iter().filter_map(|&term| self.linked.value(term, bindings)));
            self.heads.weights.extend(self.weight);
            return Ok(());
        };
        let probe = self.linked.probe(literal, bindings);
        let Some(output) = literal.variables().next().filter(|it| bindings[it.index()].is_none())
        else {
            return if probes.exists(&probe)? {
                self.go(step + 1, bindings, probes)
            } else {
                Ok(())
            };
        };
        let (mut page, mut next) = (std::mem::take(&mut self.pages[step]), Some(Place::default()));
        while let Some(place) = next {
            next = probes.list(&probe, place, PAGE, &mut page)?;
            for (row, _) in page.iter() {
                bindings[output.index()] = Some(row[0]);
                self.go(step + 1, bindings, probes)?;
            }
            if self.heads.rows.len() > MOST_ROWS {
                return Err(too_many_rows(MOST_ROWS));
            }
        }
        bindings[output.index()] = None;
        self.pages[step] = page;
        Ok(())
    }
}
