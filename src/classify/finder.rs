//! Finds colours that make a separating database a certificate.
//!
//! Colour a cycle or a tetra, and evaluate the query with every closing match forbidden. If it is
//! still true, some derivation gets by without that pattern. Its unfolding separates too, and is
//! tried next. Nothing here is trusted: the checker has the last word.

use std::collections::VecDeque;

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashSet;

use super::frozen::{Frozen, Image, chase_all};
use super::pattern::{Pattern, PatternKind, patterns};
use super::unfolding::unfold;
use super::values::conditions;
use crate::interrupt::{Deadline, Spent};
use crate::program::{Literal, RelationId, Rule, Rules, Variable};
use crate::store::Dice;

const MOST_PATTERNS: usize = 32;
const JOINT_COLOURINGS: usize = 8;

/// Colours `0..k` on some variables of a database.
#[derive(Clone, Debug)]
pub struct Colours {
    pub of: Vec<Option<usize>>,
    /// The variables whose values a condition reads. A colour would rename them.
    read: Vec<Variable>,
    /// The pattern that was coloured first. It fixes `k`.
    pub pattern: Pattern,
}

pub fn find(
    rules: &Rules,
    separating: &Rule,
    deadline: &Deadline,
) -> Result<Option<(Rule, Colours)>, Spent> {
    let (mut open, mut seen) = (VecDeque::from([separating.clone()]), FxHashSet::default());
    // The query must be false without closing matches even if every filter passes.
    let (dice, lenient) = (&mut Dice::new(0), &rules.unfiltered());
    while let Some(database) = open.pop_front() {
        let database = shrink(rules, database, deadline)?;
        if !seen.insert(database.key()) {
            continue;
        }
        let (frozen, patterns) = (
            Frozen::new(rules, &database.body),
            patterns(&database.body, MOST_PATTERNS, deadline)?,
        );
        for colours in colourings(rules, &database, &patterns, dice) {
            let mut is_open = |rule: &Rule, image: &Image| Ok(!colours.closes(rules, rule, image));
            let escaped = frozen.clone().chase(lenient, &mut is_open, deadline)?;
            if !escaped.has_goal(rules) {
                return Ok(Some((database.clone(), colours)));
            }
            let node = |proof: usize| (escaped.proofs[proof].0, escaped.premises(rules, proof));
            open.extend(
                unfold(rules, escaped.proofs.len() - 1, node)
                    .ok()
                    .flatten()
                    .filter(|next| !open.iter().any(|known: &Rule| known.body == next.body)),
            );
        }
    }
    Ok(None)
}

/// Removes facts while the query stays true.
fn shrink(rules: &Rules, mut database: Rule, deadline: &Deadline) -> Result<Rule, Spent> {
    let needed = needed_relations(rules);
    for position in (0..database.body.len()).rev() {
        let relation = database.body[position].relation;
        let is_of_it = |fact: &&Literal| fact.relation == relation;
        if needed.contains(&relation) && database.body.iter().filter(is_of_it).count() == 1 {
            continue;
        }
        let smaller = database.without(position);
        if chase_all(rules, &smaller.body, deadline)?.has_goal(rules) {
            database = smaller;
        }
    }
    Ok(database)
}

/// The stored relations that every derivation of the goal uses.
fn needed_relations(rules: &Rules) -> FxHashSet<RelationId> {
    // The sets shrink from "all", which is `None`, to the greatest fixpoint.
    let mut needed: Vec<Option<FxHashSet<RelationId>>> = vec![None; rules.relations().len()];
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for rule in rules.rules.iter().rev() {
            let below = rules.subgoals(rule).map(|atom| needed[atom.relation.index()].as_ref());
            let Some(below) = below.collect::<Option<Vec<_>>>() else { continue };
            let own = rule.body.iter().filter(|atom| rules.is_stored(atom)).map(|it| it.relation);
            let used: FxHashSet<RelationId> =
                own.chain(below.into_iter().flatten().copied()).collect();
            let known = &mut needed[rule.head.relation.index()];
            let common = known.as_ref().map(|known| known & &used).unwrap_or(used);
            has_changed |= known.as_ref().is_none_or(|known| known.len() > common.len());
            *known = Some(common);
        }
    }
    needed.swap_remove(rules.goal.index()).unwrap_or_default()
}

/// Each pattern alone, then with its colours spread outward, then several patterns at once.
fn colourings(
    rules: &Rules,
    database: &Rule,
    patterns: &[Pattern],
    dice: &mut Dice,
) -> impl Iterator<Item = Colours> {
    let blank = move |pattern: &Pattern| Colours {
        of: vec![None; database.names.len()],
        read: conditions(rules, database)
            .filter(|(it, _)| it.identity().is_none())
            .flat_map(|(_, it)| it.variables())
            .collect(),
        pattern: pattern.clone(),
    };
    let single = move |pattern: &Pattern| {
        let mut colours = blank(pattern);
        let alone = colours.paint(database, pattern, 0, 0).then_some(colours);
        alone.clone().into_iter().chain(alone.into_iter().map(|colours| colours.spread(database)))
    };
    let joint = move |_| {
        let mut left: Vec<&Pattern> = patterns.iter().collect();
        let mut colours = blank(left[dice.index(left.len())]);
        left.retain(|pattern| pattern.colours() == colours.pattern.colours());
        let first = colours.pattern.clone();
        colours.paint(database, &first, dice.index(first.vertices.len()), 0).then_some(())?;
        while !left.is_empty() {
            let pattern = left.swap_remove(dice.index(left.len()));
            let turn = dice.index(pattern.vertices.len());
            (0..pattern.colours()).any(|shift| colours.paint(database, pattern, turn, shift));
        }
        Some(colours.spread(database))
    };
    let tries = (0..JOINT_COLOURINGS).filter(|_| !patterns.is_empty());
    patterns.iter().flat_map(single).chain(tries.filter_map(joint))
}

impl Colours {
    fn count(&self) -> usize {
        self.pattern.colours()
    }

    fn is_proper(&self, database: &Rule) -> bool {
        self.read.iter().all(|vertex| self.of[vertex.index()].is_none())
            && database.body.iter().all(|fact| {
                (0..self.count()).any(|colour| {
                    fact.variables().all(|vertex| self.of[vertex.index()] != Some(colour))
                })
            })
    }

    /// Colours a tetra's corners, or a cycle's three arcs, starting `turn` vertices round it and
    /// `shift` colours on. Does nothing if that changes a colour, or gives a fact all of them.
    fn paint(&mut self, database: &Rule, pattern: &Pattern, turn: usize, shift: usize) -> bool {
        let (before, length) = (self.of.clone(), pattern.vertices.len());
        let fits = pattern.vertices.iter().enumerate().all(|(at, vertex)| {
            let place = (at + turn) % length;
            let arc = if pattern.kind == PatternKind::Cycle { 3 * place / length } else { place };
            let colour = (arc + shift) % pattern.colours();
            *self.of[vertex.index()].get_or_insert(colour) == colour
        }) && self.is_proper(database);
        if !fits {
            self.of = before;
        }
        fits
    }

    /// Gives each colour to the neighbours of those that have it, as far as the colouring stays proper.
    /// A match that leaves the pattern and comes back then still counts as staying in one place.
    fn spread(mut self, database: &Rule) -> Self {
        let all = (0..self.of.len() as u32).map(Variable);
        let mut open: VecDeque<Variable> =
            all.filter(|vertex| self.of[vertex.index()].is_some()).collect();
        while let Some(vertex) = open.pop_front() {
            for next in database
                .body
                .iter()
                .filter(|fact| fact.has(vertex))
                .flat_map(|fact| fact.variables())
            {
                if self.of[next.index()].is_none() {
                    self.of[next.index()] = self.of[vertex.index()];
                    if self.is_proper(database) {
                        open.push_back(next)
                    } else {
                        self.of[next.index()] = None
                    }
                }
            }
        }
        self
    }

    /// Whether a match has, after merging neighbours of one colour, a variable of each colour such
    /// that all but any one of them share an atom.
    fn closes(&self, rules: &Rules, rule: &Rule, image: &Image) -> bool {
        let colour = |variable: Variable| self.of[image[variable.index()]?.variable()?.index()];
        let stored = || rule.body.iter().filter(|atom| rules.is_stored(atom));
        let mut merged = UnionFind::new(rule.names.len());
        for atom in stored() {
            for (a, b) in atom.variables().flat_map(|a| atom.variables().map(move |b| (a, b))) {
                if colour(a).is_some() && colour(a) == colour(b) {
                    merged.union(a.0, b.0);
                }
            }
        }
        // Each atom as the merged variable that it has of each colour.
        let side = |atom: &Literal| -> Vec<Option<u32>> {
            let of_colour = |wanted| {
                atom.variables().find(|&v| colour(v) == Some(wanted)).map(|v| merged.find(v.0))
            };
            (0..self.count()).map(of_colour).collect()
        };
        let sides: FxHashSet<Vec<Option<u32>>> = stored().map(side).collect();
        // Two sides that each lack one colour fix all the corners.
        let lacking = |lacked: usize| {
            sides.iter().filter(move |side| {
                side.iter().enumerate().all(|(at, corner)| corner.is_none() == (at == lacked))
            })
        };
        lacking(0).any(|first| {
            lacking(1).any(|second| {
                (1..self.count()).all(|lacked| {
                    let mut face = first.clone();
                    face[0] = second[0];
                    face[lacked] = None;
                    sides.contains(&face)
                })
            })
        })
    }
}
