//! Decides anchors, by whichever search suits their program.

use std::rc::Rc;

use super::Progress;
use super::frontier::Frontier;
use super::linked::Linked;
use super::moves::{MoveId, Moves};
use super::search::Search;
use crate::diagnostic::Result;
use crate::store::{Probes, Value};

/// One search that all anchors of a set share. It ends with the first that has a derivation.
pub enum Anchored {
    Walk(Box<Frontier>),
    General(Box<Search>),
}

impl Anchored {
    pub fn new(linked: Rc<Linked>, probes: &Probes) -> Self {
        match Moves::new(&linked) {
            Some(moves) => Anchored::Walk(Box::new(Frontier::new(moves, true))),
            None => Anchored::General(Box::new(Search::new(linked, true, probes))),
        }
    }

    /// Whether it sends the probes of several anchors together even to a local store.
    pub fn gains_by_groups(&self) -> bool {
        matches!(self, Anchored::Walk(_))
    }

    /// Looks for a derivation in which the goal rule at `position` has `fact` as its step.
    pub fn ask(&mut self, position: usize, fact: &[Value], probes: &mut Probes) -> Result<()> {
        match self {
            Anchored::Walk(frontier) => frontier.ask_anchor(MoveId(position as u32), fact, probes),
            Anchored::General(search) => search.ask_anchor(position, fact, probes),
        }
    }

    /// Works for about `effort` probes. `Exhausted` clears all anchors that were asked.
    pub fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        match self {
            Anchored::Walk(frontier) => frontier.advance(None, effort, probes),
            Anchored::General(search) => search.advance(effort, probes),
        }
    }
}
