//! Decides which executor works next, and which kernel takes a stratum. All those thresholds are here.
//!
//! A query that touches little of the data is done before reading all of it would have paid. So demand has
//! a head start that costs a part of what reading would. After that bulk gets most of the time, and whichever
//! ends first decides. That way no guess about the rules can cost more than a fixed factor.

use rustc_hash::FxHashMap;

use super::bulk::{Bulk, Counting, Flood};
use super::plan::atoms::seeds_of;
use super::plan::body::Variables;
use super::plan::linked::Linked;
use super::plan::restrict::{linear, restricted};
use super::plan::twins::without_twins;
use super::progress::Progress;
use crate::diagnostic::Result;
use crate::plan::{Plan, Spine, split};
use crate::program::{Absence, Absent, Kind, Literal, Lowered, Question, RelationId, Rule, Rules};
use crate::store::{Probe, Probes};

/// The least head start, and the longest turn of demand while bulk waits.
const FEW_PROBES: u64 = 4096;

/// Each so many rows that joins would read add a probe to the head start.
const ROWS_FOR_A_PROBE: u64 = 64;

/// About the least probes that demand spends on a fact or a key from which it starts.
const PROBES_FOR_A_SEED: u64 = 4;

/// Past this many stored rows, memory matters more than speed, and joins are left out.
const MOST_ROWS: u64 = 1 << 27;

/// The effort that bulk gets for each probe of demand, if that has a whole query to finish.
const BULK_SHARE: u64 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Executor {
    Demand,
    Bulk,
}

/// What demand is asked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Asked {
    Goal,
    /// One call after another. All answers may be far more than will ever be asked for.
    ByKey,
}

/// Shares the time between a search on demand and bulk.
pub struct Contest {
    bulk: Standby,
    asked: Asked,
    /// Demand's turns end here, unless bulk has earned it more.
    allowance: u64,
    spent: u64,
    /// Whether demand is known to take longer than its head start.
    is_hopeless: bool,
}

enum Standby {
    /// With the plan of a query that is a walk.
    Unbuilt(Box<Lowered>, Option<Box<Plan>>, Option<Counting>),
    /// With whether it takes linear time, in which case demand cannot gain much on it.
    Ready(Box<Bulk>, bool),
    Out,
}

impl Contest {
    /// One in which demand is alone.
    pub fn none() -> Self {
        Self {
            bulk: Standby::Out,
            asked: Asked::Goal,
            allowance: FEW_PROBES,
            spent: 0,
            is_hopeless: false,
        }
    }

    pub fn new(
        rules: &Lowered,
        walk: Option<&Plan>,
        counting: Option<Counting>,
        asked: Asked,
    ) -> Self {
        let bulk = Standby::Unbuilt(Box::new(rules.clone()), walk.cloned().map(Box::new), counting);
        Self { bulk, asked, ..Self::none() }
    }

    /// Says that all answers of a relation are wanted. Demand loses its head start if it would spend that on
    /// the facts from which it starts.
    pub fn want_all(
        &mut self,
        relation: RelationId,
        linked: &Linked,
        probes: &mut Probes,
    ) -> Result<()> {
        let facts = probes.catalogue.visible().0;
        self.asked = Asked::Goal;
        if facts > FEW_PROBES && !probes.is_remote() {
            let most = (FEW_PROBES + facts / ROWS_FOR_A_PROBE) / PROBES_FOR_A_SEED;
            self.is_hopeless = seeds_of(relation, linked, probes)?.0 > most;
        }
        Ok(())
    }

    /// Says that demand has so many more keys to answer. If they would take it past its head start, bulk may
    /// spend as much first, which spares a table in memory from being sorted for a few probes.
    pub fn want_keys(&mut self, keys: usize, probes: &Probes) {
        let least = PROBES_FOR_A_SEED * keys as u64;
        if least > FEW_PROBES && !probes.is_remote() {
            self.spent += least;
        }
    }

    /// Gives about so much effort to the executor that is due.
    pub fn turn(
        &mut self,
        effort: u64,
        demand: impl FnOnce(u64, &mut Probes) -> Result<Progress>,
        probes: &mut Probes,
    ) -> Result<(Progress, Executor)> {
        let is_due = |contest: &Self| !contest.is_hopeless && contest.spent < contest.allowance;
        if !is_due(self)
            && let Standby::Unbuilt(rules, walk, counting) = &self.bulk
        {
            let (bulk, head_start) = enter(rules, walk.as_deref(), counting.clone(), probes)?;
            self.bulk = bulk;
            self.allowance += head_start;
        }
        let (before, is_due) = (probes.context.effort(), is_due(self));
        match &mut self.bulk {
            Standby::Out => Ok((demand(effort, probes)?, Executor::Demand)),
            Standby::Ready(bulk, is_linear) if !is_due => {
                let progress = bulk.advance(effort, probes)?;
                let effort = probes.context.effort() - before;
                self.allowance += match self.asked {
                    _ if *is_linear => 0,
                    Asked::Goal => effort / BULK_SHARE,
                    Asked::ByKey => effort,
                };
                Ok((progress, Executor::Bulk))
            }
            Standby::Ready(..) | Standby::Unbuilt(..) => {
                let effort = effort.min(FEW_PROBES).min(self.allowance - self.spent);
                let progress = demand(effort, probes)?;
                let least = if let Progress::Going = progress { effort } else { 1 };
                self.spent += least.max(probes.context.effort() - before);
                Ok((progress, Executor::Demand))
            }
        }
    }

    pub fn bulk(&mut self) -> Option<&mut Bulk> {
        if let Standby::Ready(bulk, _) = &mut self.bulk { Some(bulk) } else { None }
    }

    /// Leaves the rest to demand.
    pub fn retire_bulk(&mut self) -> Option<Box<Bulk>> {
        match std::mem::replace(&mut self.bulk, Standby::Out) {
            Standby::Ready(bulk, _) => Some(bulk),
            Standby::Unbuilt(..) | Standby::Out => None,
        }
    }
}

/// Bulk in the form that suits some rules, and what demand's head start gains by its size.
fn enter(
    lowered: &Lowered,
    walk: Option<&Plan>,
    counting: Option<Counting>,
    probes: &mut Probes,
) -> Result<(Standby, u64)> {
    let rules = lowered.without_derivations().pruned();
    let facts = probes.catalogue.visible().0;
    let has_bitmaps = facts > FEW_PROBES && probes.can_follow_most();
    // Bitmaps put a question to one value after another. Joins read what decides it, once.
    let asks_much = !rules.is_recursive() && rules.body_literals().any(|it| rules.is_filter(it));
    let may_join = walk.is_none() && (counting.is_none() || !probes.is_hiding());
    let sizes = may_join.then(|| Sizes::new(&rules, probes)).transpose()?.flatten();

    if has_bitmaps && counting.is_none() && !(asks_much && sizes.is_some()) {
        let programs = match walk {
            Some(walk) => {
                vec![walk.steps.clone().into_rules(), walk.reversed(Spine::First).into_rules()]
            }
            None => vec![split(&rules).0],
        };
        if let Some(flood) = Flood::new(programs, probes)? {
            let effort = flood.effort(probes)?;
            // Where it has to list its rows, it is no faster than the search of a walk, which may end sooner.
            if walk.is_none() || effort <= facts / 4 {
                let flood = Some((flood, Vec::from_iter(walk.is_none().then_some(rules.goal))));
                let bulk = Bulk::new(rules.with(Vec::new()), flood, None, probes)?;
                return Ok((Standby::Ready(Box::new(bulk), true), effort / BULK_SHARE));
            }
        }
    }
    let Some(sizes) = sizes else { return Ok((Standby::Out, 0)) };
    let bulk = by_strata(rules, &sizes, has_bitmaps, counting, probes)?;
    Ok((Standby::Ready(Box::new(bulk), false), sizes.rows / ROWS_FOR_A_PROBE))
}

/// Bulk with joins. If it `has_bitmaps`, those take the strata below the goal that are monadic all the way down.
pub fn by_strata(
    mut rules: Rules,
    sizes: &Sizes,
    has_bitmaps: bool,
    counting: Option<Counting>,
    probes: &mut Probes,
) -> Result<Bulk> {
    rules.goal = rules.copied_by_goal().filter(|_| counting.is_none()).unwrap_or(rules.goal);
    let rules = restricted(&without_twins(rules), |atom| sizes.of(atom));
    let mut monadic = linear(&rules);
    if counting.is_some() || rules[rules.goal].arity == 0 {
        let own =
            rules.strata(|_| true).into_iter().filter(|it| it.relations.contains(&rules.goal));
        own.flat_map(|stratum| stratum.relations).for_each(|it| _ = monadic.remove(&it));
    }
    let own = rules.rules.iter().filter(|rule| monadic.contains(&rule.head.relation));
    let mut below = rules.with(own.cloned().collect());
    below.goal = below.add_fresh("nothing", 1, Kind::Derived);
    let is_worth_it = has_bitmaps && below.is_recursive();
    let flood =
        is_worth_it.then(|| Flood::new(vec![split(&below).0], probes)).transpose()?.flatten();
    let flooded = rules.relations().filter(|it| monadic.contains(it)).collect();
    Bulk::new(rules, flood.map(|flood| (flood, flooded)), counting, probes)
}

/// What joins would have to read.
pub struct Sizes {
    /// The facts that match each stored atom.
    of_atom: FxHashMap<Literal, u64>,
    rows: u64,
}

impl Sizes {
    pub fn of(&self, atom: &Literal) -> u64 {
        self.of_atom.get(atom).copied().unwrap_or(0)
    }

    /// `None` unless the facts are at hand and within the run's limit, and the rules need no search for cycles.
    pub fn new(rules: &Rules, probes: &mut Probes) -> Result<Option<Self>> {
        let is_too_long = |rule: &Rule| {
            rule.body.iter().map(|it| it.terms.len()).sum::<usize>().max(rule.head.terms.len())
                > Variables::MOST / 2
        };
        let is_search = |it: &Literal| {
            rules.is_filter(it) && matches!(rules.question(it), Some(Question::Cycles(_)))
        };
        if probes.is_remote()
            || rules.rules.iter().any(is_too_long)
            || rules.body_literals().any(is_search)
        {
            return Ok(None);
        }
        let linked = Linked::new(rules.with(Vec::new()), probes)?;
        let (mut of_atom, mut read) = (FxHashMap::default(), FxHashMap::default());
        for (rule, literal) in
            rules.rules.iter().flat_map(|rule| rule.body.iter().map(move |it| (rule, it)))
        {
            let probe = match rules.question(literal) {
                None if rules.is_probed(literal) => linked.selection(rule, literal),
                Some(Question::Absence(Absence { of: Absent::Fact(name), columns, .. })) => Probe {
                    source: probes.catalogue.source(name),
                    slots: columns.iter().map(|_| None).collect(),
                },
                _ => continue,
            };
            let size = probes.size(&probe)?.0;
            of_atom.insert(literal.clone(), size);
            read.insert(probe, size);
        }
        let rows = read.into_values().fold(0, u64::saturating_add);
        Ok((rows <= MOST_ROWS.min(probes.context.left() / 2)).then_some(Self { of_atom, rows }))
    }
}
