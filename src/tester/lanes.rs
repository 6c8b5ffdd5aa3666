//! Shares probes between the searches of a race. No bound depends on the shares.

use super::{Method, Racer};
use crate::diagnostic::Result;
use crate::eval::Progress;
use crate::store::Probes;

/// Probes in one search's turn.
const TURN: u64 = 32;

/// What a round trip to a server counts for, in probes.
const ROUND_TRIP: u64 = 500;

/// The most turns that the leading search gets for one of each other search. It is on its way to a
/// guarantee, while a search that is lost in a giant component may never earn one.
const LEADER_TURNS: u64 = 16;

/// The probes that the exact search gets for each that sampling spends beyond its head start. They are
/// several times cheaper, since it sends them in order.
const EXACT_PROBES: u64 = 16;

#[derive(Default)]
pub struct Lanes {
    /// The exact search is the first, once it has joined.
    lanes: Vec<Lane>,
    has_exact: bool,
    pub head_start: HeadStart,
    /// Where an exact answer is within reach from the start, no sample is hurried ahead of it.
    is_even: bool,
}

/// What sampling may spend before the exact search gets most of the probes.
#[derive(Clone, Copy, Default)]
pub struct HeadStart {
    pub least: u64,
    /// For as long as some sample is on course to end within it.
    pub most: u64,
}

/// A search, and what it has cost. The one that is charged least has the next turn.
struct Lane {
    racer: Box<dyn Racer>,
    spent: u64,
    charged: u64,
    /// What it has spent since it last decided a draw.
    unsettled: u64,
}

impl Lane {
    fn new(racer: Box<dyn Racer>, charged: u64) -> Self {
        Self { racer, spent: 0, charged, unsettled: 0 }
    }

    /// What deciding enough draws would still cost, at its rate so far.
    fn forecast(&self) -> f64 {
        self.spent.max(1) as f64 * (1.0 / self.racer.cleared_share() - 1.0)
    }
}

impl Lanes {
    pub fn add(&mut self, racer: Box<dyn Racer>) {
        self.lanes.push(Lane::new(racer, 0));
    }

    pub fn add_exact(&mut self, racer: Box<dyn Racer>, is_within_reach: bool) {
        let charged = self.lanes.iter().map(|lane| lane.charged).min().unwrap_or(0);
        self.lanes.insert(0, Lane::new(racer, charged));
        (self.has_exact, self.is_even) = (true, is_within_reach);
    }

    pub fn has_exact(&self) -> bool {
        self.has_exact
    }

    /// What sampling has spent beyond its head start.
    pub fn overrun(&self) -> u64 {
        let (HeadStart { least, most }, samples) =
            (self.head_start, &self.lanes[usize::from(self.has_exact)..]);
        let spent: u64 = samples.iter().map(|lane| lane.spent).sum();
        let is_on_course =
            || samples.iter().any(|lane| spent as f64 + lane.forecast() <= most as f64);
        if spent <= least || is_on_course() { 0 } else { spent - least }
    }

    pub fn racers(&self) -> impl Iterator<Item = &dyn Racer> {
        self.lanes.iter().map(|lane| &*lane.racer)
    }

    /// Gives a turn to the search that is due, of which there must be one.
    pub fn take_turn(&mut self, probes: &mut Probes) -> Result<(Progress, Method)> {
        let owed = self.owed_to_exact(probes);
        let due = (0..self.lanes.len()).min_by_key(|&at| self.lanes[at].charged);
        let at = due.filter(|_| owed.is_none()).unwrap_or(0);
        let lane = &mut self.lanes[at];
        let spent = |probes: &Probes| probes.context.effort() + ROUND_TRIP * probes.round_trips();
        let (before, cleared_share) = (spent(probes), lane.racer.cleared_share());
        let progress = lane.racer.advance(owed.unwrap_or(TURN), probes)?;
        let (cost, method) = ((spent(probes) - before).max(1), lane.racer.method());
        lane.spent += cost;
        lane.charged += cost;
        lane.unsettled += cost;
        if lane.racer.cleared_share() > cleared_share {
            self.settle(at);
        }
        Ok((progress, method))
    }

    /// The length of the exact search's next turn, if it is behind its share. Its turns grow with its
    /// work, which keeps its caches warm.
    fn owed_to_exact(&self, probes: &Probes) -> Option<u64> {
        const LONGEST: u64 = 1 << 18;
        let (exact, others) = self.lanes.split_first().filter(|_| self.has_exact())?;
        let share = self.overrun().saturating_mul(EXACT_PROBES);
        // It is not worth the probes that a sample needs, if they are too few to read the data anyway.
        let left = probes.context.left();
        let is_in_the_way = || {
            left < probes.effort_to_read()
                && others.iter().any(|lane| lane.forecast() <= left as f64)
        };
        (others.is_empty() || exact.spent < share && !is_in_the_way())
            .then(|| (exact.spent / 16).clamp(TURN, LONGEST))
    }

    /// Favours a search that has just decided draws, if it is the one that should finish first.
    fn settle(&mut self, at: usize) {
        let forecast = self.lanes[at].forecast();
        let leads = self.lanes.iter().all(|other| forecast <= other.forecast());
        let lane = &mut self.lanes[at];
        let settled = std::mem::take(&mut lane.unsettled);
        if leads && !self.is_even {
            lane.charged -= settled - settled.div_ceil(LEADER_TURNS);
        }
    }
}
