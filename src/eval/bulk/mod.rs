//! The executor that reads whole relations, and works on all cores.
//!
//! It takes any rules, one stratum after another, so each view is computed once. Monadic strata that use
//! only each other run together on [bitmaps](flood), and the others on [joins](join).

mod fixpoint;
mod flood;
mod image;
mod join;
mod joining;
mod load;
mod prepare;
mod tail;
mod threads;
mod workspace;

use std::rc::Rc;

use self::fixpoint::Fixpoint;
pub use self::flood::Flood;
pub use self::join::Heads;
use self::joining::{Joining, too_many_rows};
use self::load::Loader;
use self::workspace::Workspace;
use super::plan::body::Variables;
use super::plan::keys::with_keys_computed;
use super::plan::linked::Linked;
use super::progress::Progress;
use super::relation::{Relation, Table};
use super::support::Support;
use crate::diagnostic::Result;
use crate::program::{Literal, RelationId, Rules};
use crate::store::Probes;

/// After an error it is of no further use, except for the answers that it has.
pub struct Bulk {
    linked: Rc<Linked>,
    loader: Loader,
    workspace: Workspace,
    /// What runs first, and the relations that it computes.
    flood: Option<(Flood, Vec<RelationId>)>,
    /// The strata that are left for joins, the next one last.
    strata: Vec<Vec<RelationId>>,
    fixpoint: Fixpoint,
    joining: Option<(Target, Joining)>,
    counting: Option<Counting>,
    answers: Heads,
    /// A relation with more rows is an error. A trie numbers its rows with 32 bits.
    pub most_rows: usize,
}

/// Where the heads of a join go.
#[derive(Clone, Copy)]
enum Target {
    /// Into a relation, unless it has them.
    New(RelationId),
    /// They are all the rows of a relation, each once.
    Whole(RelationId),
    Answers,
}

/// What a goal's one rule is to count. It must have all its variables in its head.
#[derive(Clone)]
pub struct Counting {
    /// The columns of the head by which matches are told apart, from the first on.
    pub columns: usize,
    /// The stored atoms whose copies multiply, as often as they do.
    pub weights: Vec<Literal>,
}

impl Bulk {
    /// A `flood` computes some relations, and joins compute the others.
    pub fn new(
        rules: Rules,
        flood: Option<(Flood, Vec<RelationId>)>,
        counting: Option<Counting>,
        probes: &mut Probes,
    ) -> Result<Self> {
        let counted = counting.as_ref().map(|_| rules.goal);
        let linked = Rc::new(Linked::new(with_keys_computed(rules, counted), probes)?);
        let (rules, mut workspace) = (&linked.rules, Workspace::default());
        workspace.relations.extend(rules.relations().map(|it| Relation::new(rules[it].arity)));
        let is_left = |relations: &Vec<RelationId>| {
            let flooded = flood.as_ref().map_or(&[][..], |(_, flooded)| flooded);
            !linked.rules_of(relations[0]).is_empty() && !flooded.contains(&relations[0])
        };
        let strata = rules.strata(|_| true).into_iter().rev().map(|stratum| stratum.relations);
        Ok(Self {
            strata: strata.filter(is_left).collect(),
            loader: Loader::new(Rc::clone(&linked)),
            linked,
            workspace,
            flood,
            fixpoint: Fixpoint::default(),
            joining: None,
            counting,
            answers: Heads::default(),
            most_rows: u32::MAX as usize,
        })
    }

    /// Works for about this much effort. The support of a match is empty.
    pub fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        let (end, goal) = (probes.context.effort().saturating_add(effort), self.linked.rules.goal);
        if let Some((flood, relations)) = &mut self.flood {
            match flood.advance(effort, probes)? {
                Progress::Exhausted => {}
                progress => return Ok(progress),
            }
            for &relation in &*relations {
                self.workspace.relations[relation.index()] = Relation::of_set(flood.take(relation));
            }
            self.flood = None;
        }
        while self.step(probes)? {
            let known = self.workspace.relations[goal.index()].rows();
            if known.arity() == 0 && known.len() > 0 {
                return Ok(Progress::Found(Support::default()));
            }
            if probes.context.effort() >= end {
                return Ok(Progress::Going);
            }
        }
        let known = std::mem::take(&mut self.workspace.relations[goal.index()]).into_rows();
        if known.len() > 0 {
            self.answers.rows = known;
        }
        Ok(Progress::Exhausted)
    }

    /// Some answers that have not been taken, and all of those once it is exhausted. Each comes once, unless
    /// they are counted.
    pub fn take_answers(&mut self) -> Heads {
        std::mem::take(&mut self.answers)
    }

    /// All rows of a relation other than the goal, once it is exhausted.
    pub fn take(&mut self, relation: RelationId) -> Table {
        std::mem::take(&mut self.workspace.relations[relation.index()]).into_rows()
    }

    /// All the answers that it has, however far it has got.
    pub fn into_answers(mut self) -> Table {
        let goal = self.linked.rules.goal;
        let flooded =
            self.flood.map(|(mut flood, all)| all.contains(&goal).then(|| flood.take(goal)));
        let known = self.workspace.relations.swap_remove(goal.index()).into_rows();
        let all = [known, self.answers.rows].into_iter().chain(flooded.flatten());
        all.max_by_key(Table::len).unwrap_or_default()
    }

    /// Runs a part of a join, or starts the next. False once there is none.
    fn step(&mut self, probes: &mut Probes) -> Result<bool> {
        let Workspace { relations, scalars } = &mut self.workspace;
        if let Some((target, joining)) = &mut self.joining {
            let heads = joining.advance(relations, scalars, &mut probes.context)?;
            let has_worked = heads.is_some();
            for mut heads in heads.into_iter().flatten() {
                if let Some(tail) = &joining.body().tail {
                    heads = tail::finish(tail, &heads, &self.linked, probes)?;
                }
                match *target {
                    Target::New(head) => relations[head.index()].insert(&heads.rows),
                    Target::Whole(head) => relations[head.index()].append_last(heads.rows),
                    Target::Answers => self.answers.append(heads),
                }
            }
            let rows = match *target {
                Target::New(head) | Target::Whole(head) => Some(relations[head.index()].rows()),
                Target::Answers => None,
            };
            match rows {
                Some(rows) if rows.len() > self.most_rows => {
                    return Err(too_many_rows(self.most_rows));
                }
                Some(rows) if rows.arity() == 0 && rows.len() > 0 => self.joining = None,
                _ if !has_worked => self.joining = None,
                _ => {}
            }
        } else if let Some((head, joining)) = self.fixpoint.next(&mut self.workspace, probes)? {
            self.joining = Some((Target::New(head), joining));
        } else {
            let members = std::mem::take(&mut self.fixpoint).members;
            members.iter().for_each(|member| self.workspace.relations[member.index()].finish());
            let Some(members) = self.strata.pop() else { return Ok(false) };
            self.start(members, probes)?;
        }
        Ok(true)
    }

    /// Reads what the rules of a stratum need.
    fn start(&mut self, members: Vec<RelationId>, probes: &mut Probes) -> Result<()> {
        let Self { linked, loader, workspace, .. } = self;
        let is_goal = members == [linked.rules.goal];
        let counting = self.counting.as_ref().filter(|_| is_goal);
        let mut rules = Vec::new();
        for &position in members.iter().flat_map(|&member| linked.rules_of(member)) {
            let (rule, weights) = (linked.rule(position), counting.map(|it| &it.weights[..]));
            let columns = counting.map_or(usize::MAX, |it| it.columns);
            let mut body = loader.body((rule, columns), &members, weights, workspace, probes)?;
            body.most_rows = Some(self.most_rows);
            workspace.reduce(&mut body, probes)?;
            rules.push((rule.head.relation, body));
        }
        let is_alone = rules.len() == 1;
        match rules.pop_if(|(_, body)| is_alone && body.atoms.iter().all(|it| !it.is_growing)) {
            Some((head, body)) => {
                let may_be_distinct =
                    body.head_variables() != Variables::default() && body.tail.is_none();
                let is_weighted = body.is_weighted;
                let (joining, is_distinct) = workspace.join_whole(&Rc::new(body), probes)?;
                let is_distinct = is_distinct && may_be_distinct;
                let target = match is_distinct {
                    _ if is_weighted || is_distinct && is_goal => Target::Answers,
                    true => Target::Whole(head),
                    false => Target::New(head),
                };
                self.fixpoint.members = members;
                self.joining = Some((target, joining));
            }
            None => self.fixpoint = Fixpoint::new(members, rules, workspace),
        }
        Ok(())
    }
}
