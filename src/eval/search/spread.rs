//! The inner loop of reachability, `p(Y) :- q(X), e(X, Y)`, without frames or bindings.
//!
//! The general search spends most of its time on such a rule in binding each row, only to take one
//! column from it. This loop finds the same answers.

use std::rc::Rc;

use super::Search;
use super::state::TableId;
use crate::diagnostic::Result;
use crate::eval::PAGE;
use crate::eval::linked::Bindings;
use crate::eval::order::{Action, Order};
use crate::store::{Keyed, Probe, Probes, Value};

/// Answers to spread from at a time. They are sorted first, and the more there are, the closer
/// together their edges lie in the store.
pub const STARTS: u64 = 1 << 22;

/// A rule's last scan, from one column of an atom to another.
pub struct Spread {
    probe: Probe,
    from: usize,
    to: usize,
}

impl Search {
    /// The shortcut for the answers of the call at `position`, if the rule has that shape and nothing
    /// needs to see its matches one by one.
    pub(super) fn spread_of(
        &self,
        owner: TableId,
        order: &Rc<Order>,
        position: usize,
        bindings: &Bindings,
    ) -> Option<Spread> {
        let [(_, call), (Action::Scan, edge)] = &order.actions[position..] else { return None };
        let (&[from], &[to]) = (&call.terms[..], &order.rule.head.terms[..]) else { return None };
        let is_plain = !self.batching
            && self.proofs.is_none()
            && self.uses.is_none()
            && self.table(owner).answers.is_some();
        let repeats =
            edge.terms.iter().enumerate().any(|(at, term)| edge.terms[..at].contains(term));
        let column = |wanted| edge.terms.iter().position(|&term| term == wanted);
        let spread = Spread {
            probe: self.linked.probe(edge, bindings),
            from: column(from)?,
            to: column(to)?,
        };
        (is_plain && !repeats).then_some(spread)
    }

    pub(super) fn spread(
        &mut self,
        owner: TableId,
        spread: Spread,
        starts: &[Value],
        probes: &mut Probes,
    ) -> Result<()> {
        let Spread { probe, from, to } = spread;
        let Some(answers) = &mut self.tables[owner.index()].answers else { return Ok(()) };
        let keyed = Keyed { probe: &probe, columns: &[from], keys: starts, count: starts.len() };
        probes.visit_each(keyed, PAGE, |_, row, _| answers.insert_one(row[to]))?;
        self.announce(owner);
        Ok(())
    }
}
