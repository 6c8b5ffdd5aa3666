//! Breadth-first search of a walk's product graph, free to pause at any time.
//!
//! A derivation of a walk is a path, so there is nothing to wait for and nothing to pass back: a
//! head is either new or known. When the search runs dry, all known heads are false.
//!
//! Each level is sorted, and goes to the stores many heads at a time. Heads become *jobs*, a job's
//! rows become *candidates*, and those that pass their guards are the heads of the next level.

mod reached;
mod tuples;

use std::collections::VecDeque;

use self::reached::{Edge, HeadId, Reached};
use self::tuples::Tuples;
use crate::diagnostic::Result;
use crate::eval::plan::moves::{Move, MoveId, Moves, Pick};
use crate::eval::progress::{PAGE, Progress};
use crate::eval::support::Support;
use crate::program::RelationId;
use crate::store::{PageLimits, Pages, Place, Probe, Probes, Value};

/// Heads that a local store gets at a time, and the rows after which their candidates are taken up.
const LOCAL_HEADS: usize = 256;
const LOCAL_ROWS: u64 = 4096;

pub struct Frontier {
    moves: Moves,
    reached: Reached,
    /// What is left of this level, last first, and the next one so far.
    level: Vec<Task>,
    next: Vec<Task>,
    jobs: VecDeque<Job>,
    /// Those that go on in this level, and in the next.
    hubs: Vec<Hub>,
    postponed: Vec<Hub>,
    candidates: Vec<(MoveId, Tuples)>,
    pages: Pages,
}

/// A head that is yet to be left by a move and its companions.
#[derive(Clone, Copy)]
struct Task {
    by: MoveId,
    /// The first value of its key.
    lead: Value,
    head: HeadId,
}

/// Keys that have passed the guards of an exit. The first `done` are listed.
struct Job {
    by: MoveId,
    keys: Tuples,
    done: usize,
}

/// A head with more than a page of rows.
struct Hub {
    by: MoveId,
    head: HeadId,
    step: Probe,
    place: Place,
    pages: u64,
}

/// A search of the reversed walk. The two agree on the meaning of the first `shared` relations.
#[derive(Clone, Copy)]
pub struct Opposite<'a> {
    pub frontier: &'a Frontier,
    pub shared: usize,
}

impl Frontier {
    /// A search with nothing to do yet. Without `proofs` the support of a match is incomplete.
    pub fn new(moves: Moves, proofs: bool) -> Self {
        let reached = Reached::new(&moves, proofs);
        let (level, next, jobs, hubs, postponed, candidates, pages) = Default::default();
        Self { moves, reached, level, next, jobs, hubs, postponed, candidates, pages }
    }

    /// Looks for any derivation of the goal.
    pub fn ask_goal(&mut self) {
        schedule(&self.moves, self.moves.goal().relation, &[], HeadId::GOAL, &mut self.next);
    }

    /// Looks for a derivation in which a goal rule has `fact` as its step.
    pub fn ask_anchor(&mut self, by: MoveId, fact: &[Value], probes: &mut Probes) -> Result<()> {
        let rule = &self.moves[by];
        if rule.fits(fact) && probes.all_exist(rule.exit.guards.iter().map(|it| it.probe(&[])))? {
            let (_, rows) = match self.candidates.iter().position(|(known, _)| *known == by) {
                Some(position) => &mut self.candidates[position],
                None => self.candidates.push_mut((by, Tuples::new(fact.len()))),
            };
            rows.push(HeadId::GOAL, fact);
        }
        Ok(())
    }

    /// Works for about `effort` probes, or until it reaches a head that `opposite` has reached.
    /// `Exhausted` is about all that was asked so far.
    pub fn advance(
        &mut self,
        opposite: Option<Opposite>,
        effort: u64,
        probes: &mut Probes,
    ) -> Result<Progress> {
        let end = probes.context.count().saturating_add(effort);
        // A round may take no probe, so rounds are counted too.
        for _ in 0..effort {
            let Some(left @ 1..) = end.checked_sub(probes.context.count()) else { break };
            if self.candidates.is_empty() && !self.list(left, probes)? {
                return Ok(Progress::Exhausted);
            }
            if let Some(support) = self.admit(opposite, probes)? {
                return Ok(Progress::Found(support));
            }
        }
        Ok(Progress::Going)
    }

    /// Lists some rows, and makes candidates of them. Returns whether anything was left to do.
    fn list(&mut self, effort: u64, probes: &mut Probes) -> Result<bool> {
        if self.jobs.is_empty() && self.level.is_empty() && self.hubs.is_empty() {
            std::mem::swap(&mut self.level, &mut self.next);
            std::mem::swap(&mut self.hubs, &mut self.postponed);
            // Stores are sorted by value, so this turns random reads into sequential ones.
            let rank = |task: &Task| !(u64::from(task.by.0) << 32 | u64::from(task.lead.0));
            self.level.sort_unstable_by_key(rank);
        }
        if self.jobs.is_empty() && self.level.is_empty() {
            let (has_hubs, end) =
                (!self.hubs.is_empty(), probes.context.count() + probes.batch_size() as u64);
            while probes.context.count() < end
                && let Some(hub) = self.hubs.pop()
            {
                self.list_hub(hub, probes)?;
            }
            return Ok(has_hubs);
        }
        if self.jobs.is_empty() {
            self.open_jobs(probes)?;
        }
        // A server has sent the rows of all jobs, and is asked once about all their guards.
        let mut room = if probes.is_remote() { u64::MAX } else { effort.min(LOCAL_ROWS) };
        while room > 0
            && let Some(job) = self.jobs.pop_front()
        {
            let before = probes.context.count();
            self.list_job(job, usize::try_from(room).unwrap_or(usize::MAX), probes)?;
            room = room.saturating_sub(probes.context.count() - before);
        }
        Ok(true)
    }

    fn open_jobs(&mut self, probes: &mut Probes) -> Result<()> {
        let start = self.level.len().saturating_sub(probes.batch_size().max(LOCAL_HEADS));
        for tasks in self.level[start..].chunk_by(|a, b| a.by == b.by).rev() {
            let (by, relation) = (tasks[0].by, self.moves[tasks[0].by].exit.relation);
            let width = self.moves.arities()[relation.index()];
            let mut keys = Tuples::new(width);
            for task in tasks.iter().rev() {
                match width {
                    1 => keys.push(task.head, &[task.lead]),
                    _ => keys.push(task.head, self.reached.key(relation, task.head)),
                }
            }
            self.jobs.push_back(Job { by, keys, done: 0 });
        }
        self.level.truncate(start);
        probes.prefetch(self.jobs.iter().flat_map(|job| {
            let exit = &self.moves[job.by].exit;
            job.keys.probes(exit.guards.iter().chain([&exit.step]))
        }))?;
        let sift =
            |job: &mut Job| job.keys.sift(&self.moves[job.by].exit.guards, &mut self.pages, probes);
        self.jobs.iter_mut().try_for_each(sift)
    }

    fn list_job(&mut self, job: Job, total: usize, probes: &mut Probes) -> Result<()> {
        let Job { by, ref keys, done } = job;
        let exit = &self.moves[by].exit;
        let page = if exit.one_row_suffices { 1 } else { PAGE };
        keys.list(done, &exit.step, PageLimits { page, total }, &mut self.pages, probes)?;
        for &(key, place) in self.pages.unfinished.iter().filter(|_| !exit.one_row_suffices) {
            let (head, key) = keys.get(done + key);
            self.postponed.push(Hub { by, head, step: exit.step.probe(key), place, pages: 1 });
        }
        self.offer(by, |key| keys.get(done + key).0);
        let done = done + self.pages.ends.len();
        if done < keys.len() {
            self.jobs.push_front(Job { done, ..job });
        }
        Ok(())
    }

    /// A hub doubles what it has listed in each level. So it holds up no short path, and yet it is
    /// soon listed in full.
    fn list_hub(&mut self, hub: Hub, probes: &mut Probes) -> Result<()> {
        let is_needless = |(_, rule): (MoveId, &Move)| {
            rule.only_target(&hub.step).is_some_and(|head| self.reached.contains(&head))
        };
        if self.moves.with_companions(hub.by).all(is_needless) {
            return Ok(());
        }
        self.pages.clear();
        let more = probes.list(&hub.step, hub.place, PAGE, &mut self.pages.rows)?;
        self.pages.turn(None);
        self.offer(hub.by, |_| hub.head);
        if let Some(place) = more {
            let hub = Hub { place, pages: hub.pages + 1, ..hub };
            let queue =
                if hub.pages.is_power_of_two() { &mut self.postponed } else { &mut self.hubs };
            queue.push(hub);
        }
        Ok(())
    }

    /// Makes candidates of the listed rows that may lead somewhere new. In a large search few do.
    #[inline]
    fn offer(&mut self, first: MoveId, head_of: impl Fn(usize) -> HeadId) {
        for (by, rule) in self.moves.with_companions(first) {
            let width = rule.exit.step.width();
            let is_known = |row: &[Value]| match &rule.subgoal {
                Some((relation, picks)) if let [Pick::At(column)] = picks[..] => {
                    self.reached.keys(*relation).contains(&[row[column]])
                }
                _ => rule.target(row).is_some_and(|head| self.reached.contains(&head)),
            };
            let mut fresh = Tuples::new(width);
            for (key, rows) in self.pages.ranges().enumerate() {
                for row in rows.map(|row| &self.pages.rows.values[row * width..][..width]) {
                    if !is_known(row) && rule.fits(row) {
                        fresh.push(head_of(key), row);
                    }
                }
            }
            self.candidates.extend((fresh.len() > 0).then_some((by, fresh)));
        }
    }

    /// Follows the candidates that pass their guards, until one completes a derivation.
    fn admit(
        &mut self,
        opposite: Option<Opposite>,
        probes: &mut Probes,
    ) -> Result<Option<Support>> {
        let Self { moves, reached, next, candidates, pages, .. } = self;
        let guards = candidates.iter().flat_map(|(by, rows)| rows.probes(moves[*by].late_guards()));
        probes.prefetch(guards)?;
        let mut key = Vec::new();
        for (by, mut rows) in candidates.drain(..) {
            rows.sift(moves[by].late_guards(), pages, probes)?;
            for edge in rows.iter().map(|(from, row)| Edge { from, by, row }) {
                let Some((relation, picks)) = &moves[by].subgoal else {
                    return Ok(Some(reached.way_through(edge, moves).into_iter().collect()));
                };
                key.clear();
                picks.iter().for_each(|pick| key.push(pick.of(edge.row)));
                let Some(head) = reached.insert(*relation, &key, edge) else { continue };
                if let Some(rest) = opposite.and_then(|other| other.way_to(*relation, &key)) {
                    let way = reached.way_through(edge, moves);
                    return Ok(Some(way.into_iter().chain(rest).collect()));
                }
                schedule(moves, *relation, &key, head, next);
            }
        }
        Ok(None)
    }
}

#[inline]
fn schedule(moves: &Moves, relation: RelationId, key: &[Value], head: HeadId, to: &mut Vec<Task>) {
    let lead = key.first().copied().unwrap_or(Value(0));
    for by in moves.leaving(relation, key).filter(|&by| !moves[by].is_companion) {
        to.push(Task { by, lead, head });
    }
}

impl Opposite<'_> {
    #[inline]
    fn way_to(self, relation: RelationId, key: &[Value]) -> Option<Vec<Probe>> {
        let Frontier { reached, moves, .. } = self.frontier;
        (relation.index() < self.shared && reached.keys(relation).contains(key))
            .then(|| reached.way_to(relation, key, moves))
    }
}
