//! Bulk evaluation: reads whole relations into sorted tries, and joins them on all cores.
//!
//! ```text
//! rules ──restrict──▶ strata ──load──▶ body ──reduce──▶ core ──order, plan──▶ join
//! ```
//!
//! It takes any rules, one stratum after another, so each view is computed once. In a recursion, each join
//! starts from the rows that one atom has gained since the last.

mod body;
mod join;
mod load;
mod marks;
mod order;
mod plan;
mod ranking;
mod relation;
mod restrict;
mod seen;
mod trie;
mod workspace;

use rustc_hash::FxHashMap;

use self::body::{Body, Variables};
use self::load::Loader;
use self::relation::Relation;
use self::restrict::restricted;
use self::workspace::{Extent, Prepared, Sink, Workspace};
use super::answers::Table;
use super::linked::Linked;
use crate::diagnostic::{Code, Diagnostic, Result, grouped};
use crate::program::{Absence, Absent, Literal, Lowered, Question, RelationId, Rule, Rules};
use crate::store::{Probe, Probes};

/// Past this many stored rows, memory matters more than speed.
const MOST_ROWS: u64 = 1 << 27;

/// A recursive rule is planned again when one of its atoms has this many times more rows, or fewer.
const DRIFT: usize = 10;

pub struct Bulk {
    rules: Rules,
    /// The facts that match each stored atom.
    sizes: FxHashMap<Literal, u64>,
    /// About how many rows it has to read.
    rows: u64,
}

/// What a goal's one rule is to count. It must have all its variables in its head.
pub struct Counting<'a> {
    /// The columns of the head by which matches are told apart, from the first on.
    pub columns: usize,
    /// The stored atoms whose copies multiply, as often as they do.
    pub weights: &'a [Literal],
}

/// Is told of the rows that each step has read and made, and says whether to go on.
pub type Onlooker<'a> = &'a mut dyn FnMut(u64, &mut Probes) -> Result<bool>;

/// Takes some answers, with what each counts as if they are counted.
pub type Taker<'a> = &'a mut dyn FnMut(Table, &[u64], &mut Probes) -> Result<()>;

impl Bulk {
    /// `None` unless the facts are at hand, and the rules need no search for cycles.
    pub fn new(lowered: &Lowered, probes: &mut Probes) -> Result<Option<Self>> {
        let rules = lowered.without_derivations().pruned();
        let is_too_long = |rule: &Rule| {
            rule.body.iter().map(|it| it.terms.len()).sum::<usize>() > Variables::MOST / 2
        };
        let is_search = |it: &Literal| {
            rules.is_filter(it) && matches!(rules.question(it), Some(Question::Cycles(_)))
        };
        if !probes.is_plain()
            || rules.rules.iter().any(is_too_long)
            || rules.body_literals().any(is_search)
        {
            return Ok(None);
        }
        let linked = Linked::new(rules.with(Vec::new()), probes)?;
        let (mut sizes, mut read) = (FxHashMap::default(), FxHashMap::default());
        for (rule, literal) in
            rules.rules.iter().flat_map(|rule| rule.body.iter().map(move |it| (rule, it)))
        {
            let probe = match rules.question(literal) {
                None if rules.is_probed(literal) => linked.selection(rule, literal),
                Some(Question::Absence(Absence { of: Absent::Fact(name), columns, .. })) => Probe {
                    source: probes.source(name),
                    slots: columns.iter().map(|_| None).collect(),
                },
                _ => continue,
            };
            let size = probes.size(&probe)?.0;
            sizes.insert(literal.clone(), size);
            read.insert(probe, size);
        }
        let rows = read.into_values().fold(0, u64::saturating_add);
        Ok((rows <= MOST_ROWS).then_some(Self { rules, sizes, rows }))
    }

    /// The effort of a search from the goal that costs a part of what reading its rows would.
    pub fn head_start(&self) -> u64 {
        self.rows / 64
    }

    /// Gives all answers to `take`, each once unless they are counted. A Boolean goal that holds has one.
    /// It returns false if the `onlooker` has ended it before that.
    pub fn run(
        &self,
        counting: Option<Counting>,
        probes: &mut Probes,
        onlooker: Onlooker,
        take: Taker,
    ) -> Result<bool> {
        let mut rules = self.rules.clone();
        rules.goal = rules.copied_by_goal().filter(|_| counting.is_none()).unwrap_or(rules.goal);
        let rules = restricted(&rules, |_, atom| self.sizes.get(atom).copied().unwrap_or(0));
        let linked = &Linked::new(rules, probes)?;
        let mut run =
            Run { linked, loader: Loader::new(linked), workspace: Workspace::default(), onlooker };
        let rules = &linked.rules;
        run.workspace.relations.extend(rules.relations().map(|it| Relation::new(rules[it].arity)));
        for stratum in rules.strata(|_| true) {
            if let ([only], false) = (linked.rules_of(rules.goal), stratum.recursive)
                && stratum.relations == [rules.goal]
            {
                run.stream(linked.rule(*only), counting, probes, take)?;
                return Ok(true);
            }
            if !run.compute(&stratum.relations, probes)? {
                return Ok(false);
            }
        }
        let answers = std::mem::take(&mut run.workspace.relations[rules.goal.index()]);
        take(answers.into_rows(), &[], probes).map(|()| true)
    }
}

struct Run<'a> {
    linked: &'a Linked,
    loader: Loader<'a>,
    workspace: Workspace,
    onlooker: Onlooker<'a>,
}

/// A rule of a recursion. Each combination of rows is joined when the last of them is taken.
struct Recursion {
    head: RelationId,
    body: Body,
    /// For each atom, the rows that it has been joined with.
    taken: Vec<usize>,
    learnt: Vec<usize>,
    /// For each growing atom, the plan that starts from it, and the sizes for which that was made.
    plans: Vec<Option<(Prepared, Vec<usize>)>>,
}

impl Run<'_> {
    /// Joins the goal's one rule. Its answers are not kept, unless that is the only way to give each once.
    fn stream(
        &mut self,
        rule: &Rule,
        counting: Option<Counting>,
        probes: &mut Probes,
        take: Taker,
    ) -> Result<()> {
        let Run { loader, workspace, .. } = self;
        let mut body =
            loader.body(rule, &[], counting.as_ref().map(|it| it.weights), workspace, probes)?;
        body.head.truncate(counting.map_or(usize::MAX, |it| it.columns));
        workspace.reduce(&mut body, probes)?;
        let extent = workspace.whole(&body);
        let prepared = workspace.prepare(&body, &extent, probes)?;
        workspace.learn_new(&body, &mut vec![0; body.atoms.len()], probes)?;
        let has_variables = body.head_variables() != Variables::default();
        if body.is_weighted || prepared.plan.is_distinct && has_variables {
            return workspace.join(&body, &prepared, &extent, probes, &mut |found, _, probes| {
                take(found.rows, &found.weights, probes).map(|()| true)
            });
        }
        let mut all = Relation::new(body.head.len());
        workspace.join(&body, &prepared, &extent, probes, &mut |found, _, _| {
            all.insert(&found.rows);
            Ok(has_variables || all.rows().len() == 0)
        })?;
        take(all.into_rows(), &[], probes)
    }

    /// Computes the relations of one stratum. False if the onlooker has ended that.
    fn compute(&mut self, members: &[RelationId], probes: &mut Probes) -> Result<bool> {
        let mut recursions = Vec::new();
        for &position in members.iter().flat_map(|&member| self.linked.rules_of(member)) {
            let rule = self.linked.rule(position);
            let (head, before) = (rule.head.relation, probes.count());
            let mut body = self.loader.body(rule, members, None, &mut self.workspace, probes)?;
            self.workspace.reduce(&mut body, probes)?;
            let mut work = probes.count() - before;
            if body.atoms.iter().any(|atom| atom.is_growing) {
                let taken = body
                    .atoms
                    .iter()
                    .map(|it| if it.is_growing { 0 } else { self.workspace.len(it) });
                let (taken, learnt) = (taken.collect(), vec![0; body.atoms.len()]);
                let plans = body.atoms.iter().map(|_| None).collect();
                recursions.push(Recursion { head, body, taken, learnt, plans });
            } else {
                work += into(head, |sink| self.workspace.join_whole(&body, probes, sink))?;
            }
            if !(self.onlooker)(work, probes)? {
                return Ok(false);
            }
        }
        loop {
            let mut work = 0;
            for recursion in &mut recursions {
                for at in 0..recursion.body.atoms.len() {
                    work += recursion.take_new(at, &mut self.workspace, probes)?;
                }
            }
            if work == 0 {
                break;
            } else if !(self.onlooker)(work, probes)? {
                return Ok(false);
            }
        }
        members.iter().for_each(|member| self.workspace.relations[member.index()].finish());
        Ok(true)
    }
}

impl Recursion {
    /// Joins the rows that an atom has gained. It returns their number and that of the matches.
    fn take_new(
        &mut self,
        at: usize,
        workspace: &mut Workspace,
        probes: &mut Probes,
    ) -> Result<u64> {
        let len = workspace.len(&self.body.atoms[at]);
        let new = std::mem::replace(&mut self.taken[at], len)..len;
        if new.is_empty() || self.taken.contains(&0) {
            return Ok(new.len() as u64);
        }
        let mut extent =
            Extent { rows: self.taken.iter().map(|&len| 0..len).collect(), leading: Some(at) };
        extent.rows[at] = new.clone();
        let has_drifted = |(rows, &then): (&std::ops::Range<usize>, &usize)| {
            rows.len() > DRIFT * then || DRIFT * DRIFT * rows.len() < then
        };
        let (prepared, _) = match self.plans[at].take() {
            Some(known) if !extent.rows.iter().zip(&known.1).any(has_drifted) => {
                self.plans[at].insert(known)
            }
            _ => {
                let sizes = extent.rows.iter().map(ExactSizeIterator::len).collect();
                self.plans[at].insert((workspace.prepare(&self.body, &extent, probes)?, sizes))
            }
        };
        workspace.learn_new(&self.body, &mut self.learnt, probes)?;
        let matches =
            into(self.head, |sink| workspace.join(&self.body, prepared, &extent, probes, sink))?;
        Ok(new.len() as u64 + matches)
    }
}

/// Runs a join whose heads go into a relation, and counts them.
fn into(head: RelationId, join: impl FnOnce(Sink) -> Result<()>) -> Result<u64> {
    let mut matches = 0;
    join(&mut |found, relations, _| {
        let relation = &mut relations[head.index()];
        matches += found.rows.len() as u64;
        relation.insert(&found.rows);
        // A trie numbers its rows with 32 bits.
        if u32::try_from(relation.rows().len()).is_err() {
            let message = format!("a relation has more than {} rows", grouped(u32::MAX));
            return Err(Diagnostic::new(Code::LimitExceeded, message));
        }
        Ok(relation.rows().arity() > 0 || relation.rows().len() == 0)
    })?;
    Ok(matches)
}

#[cfg(test)]
mod tests;
