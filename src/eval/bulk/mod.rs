//! Bulk evaluation: reads whole relations into sorted tries, and joins them on all cores.
//!
//! It computes one relation, the *top*, which is the goal or what the goal copies. That may be recursive if
//! no rule uses it twice, and each round then joins only the new answers. Any other derived relation has one
//! column at most, and is read like a stored one.

mod body;
mod join;
mod marks;
mod trie;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use self::body::{Atom, Body, Negated};
use self::join::{Filter, Join};
use self::trie::Trie;
use super::answers::{AnswerSet, Table};
use super::exact::{answers, holds};
use super::linked::{Linked, unbound};
use crate::diagnostic::Result;
use crate::program::{Kind, Literal, Lowered, RelationId, Rule, Term};
use crate::store::{Copies, Place, Probe, Probes, Rows, Value};

/// Past this many rows, memory matters more than speed.
const MOST_ROWS: u64 = 1 << 27;
const MOST_LITERALS: usize = 64;
const PAGE: usize = 1 << 14;

pub struct Bulk {
    lowered: Lowered,
    linked: Linked,
    top: RelationId,
    bodies: Vec<Body>,
    /// About how many rows it has to read.
    pub rows: u64,
}

/// The tries of a body's atoms and then of its absences. The top's atom gets a new one in each round.
type Tries = Vec<Option<Rc<Trie>>>;

/// Tries that several literals can share, by their probe and their columns.
type Shared = FxHashMap<(Probe, Vec<usize>), Rc<Trie>>;

impl Bulk {
    /// `None` unless the rules are of this form, and their facts are at hand.
    pub fn new(rules: &Lowered, probes: &mut Probes) -> Result<Option<Self>> {
        let is_wide =
            |&it: &RelationId| rules[it].arity > 1 && matches!(rules[it].kind, Kind::Derived);
        let top = rules.copied_by_goal().filter(is_wide).unwrap_or(rules.goal);
        let (own, others): (Vec<&Rule>, Vec<&Rule>) =
            rules.rules.iter().partition(|it| it.head.relation == top);
        let uses = |rule: &Rule| rule.body.iter().filter(|literal| literal.relation == top).count();
        let is_below = |rule: &&Rule| {
            rule.head.relation == rules.goal || rule.head.terms.len() <= 1 && uses(rule) == 0
        };
        let literals: usize = own.iter().map(|rule| rule.body.len()).sum();
        if !probes.is_plain()
            || literals > MOST_LITERALS
            || !others.iter().all(is_below)
            || own.iter().any(|rule| uses(rule) > 1)
        {
            return Ok(None);
        }
        let linked = Linked::new(rules.with(Vec::new()), probes)?;
        let (mut bodies, mut rows) = (Vec::new(), 0u64);
        for rule in own {
            let mut sizes = FxHashMap::default();
            for literal in rule.body.iter().filter(|it| rules.question(it).is_none()) {
                let size = match literal.relation {
                    relation if relation == top => Copies::ZERO,
                    _ if rules.is_probed(literal) => {
                        probes.size(&linked.selection(rule, literal))? + Copies::ONE
                    }
                    _ => probes.visible() + Copies::ONE,
                };
                sizes.insert(literal, size.0);
            }
            let Some(body) = Body::new(&linked, rule, |literal| sizes[literal]) else {
                return Ok(None);
            };
            rows = sizes.values().fold(rows, |rows, &size| rows.saturating_add(size));
            for absence in &body.absences {
                let probe = everything(absence, probes);
                rows = rows.saturating_add(probes.size(&probe)?.0);
            }
            bodies.push(body);
        }
        let gains = bodies.iter().any(Body::gains);
        Ok((gains && rows <= MOST_ROWS).then(|| Self {
            lowered: rules.clone(),
            linked,
            top,
            bodies,
            rows,
        }))
    }

    /// All answers. A Boolean goal that holds has one.
    pub fn run(&self, probes: &mut Probes) -> Result<Table> {
        let (arity, mut shared) = (self.linked.rules[self.top].arity, Shared::default());
        let load = |body| Ok((body, self.load(body, &mut shared, probes)?));
        let loaded: Vec<(&Body, Tries)> = self.bodies.iter().map(load).collect::<Result<_>>()?;
        let (recursive, base): (Vec<_>, Vec<_>) =
            loaded.into_iter().partition(|(_, tries)| tries.iter().any(Option::is_none));
        if let ([(body, tries)], []) = (&base[..], &recursive[..])
            && body.is_distinct()
            && body.head.iter().any(|pick| pick.position().is_some())
        {
            let mut all = Table::new(arity);
            join(body, tries, None).run(probes, |found| {
                all.append(found);
                true
            })?;
            return Ok(all);
        }

        let mut all = AnswerSet::new(arity);
        let take = |all: &mut AnswerSet, found: Table| {
            found.iter().for_each(|row| _ = all.insert(row));
            arity > 0 || all.len() == 0
        };
        for (body, tries) in &base {
            join(body, tries, None).run(probes, |found| take(&mut all, found))?;
        }
        let mut joined = 0;
        while joined < all.len() && !recursive.is_empty() {
            let new = joined..all.len().min(joined + MOST_ROWS as usize);
            joined = new.end;
            for (body, tries) in &recursive {
                let Some(atom) = body.atoms.iter().find(|atom| atom.literal.relation == self.top)
                else {
                    continue;
                };
                let mut rows = Gathered::new(&atom.columns);
                self.sift(body, atom, new.clone().map(|at| all.get(at)), &mut rows, probes)?;
                join(body, tries, Some(&rows.into_trie()))
                    .run(probes, |found| take(&mut all, found))?;
            }
        }
        Ok(all.into_table())
    }

    fn load(&self, body: &Body, shared: &mut Shared, probes: &mut Probes) -> Result<Tries> {
        let mut tries = Vec::new();
        for atom @ Atom { literal, columns, guards, .. } in &body.atoms {
            let (probe, mut rows) =
                (self.linked.selection(&body.rule, literal), Gathered::new(columns));
            let repeats = |(at, term): (usize, &Term)| literal.terms[..at].contains(term);
            if literal.relation == self.top {
                tries.push(None);
                continue;
            } else if !self.linked.rules.is_probed(literal) {
                let whole = self.lowered.asking_for(literal.relation);
                let mut table = Table::new(0);
                if !literal.terms.is_empty() {
                    table = answers(&whole, probes)?;
                } else if holds(&whole, probes)? {
                    table.push([]);
                }
                self.sift(body, atom, table.iter(), &mut rows, probes)?;
            } else if guards.is_empty() && !literal.terms.iter().enumerate().any(repeats) {
                tries.push(Some(plain(probe, columns, shared, probes)?));
                continue;
            } else {
                let arity = literal.terms.len();
                each_page(&probe, probes, |page, probes| {
                    self.sift(body, atom, page.facts(arity), &mut rows, probes)
                })?;
            }
            tries.push(Some(Rc::new(rows.into_trie())));
        }
        for absence in &body.absences {
            tries.push(Some(plain(everything(absence, probes), &absence.columns, shared, probes)?));
        }
        Ok(tries)
    }

    /// Gathers the rows that fit an atom and pass its guards.
    fn sift<'a>(
        &self,
        body: &Body,
        Atom { literal, guards, .. }: &Atom,
        rows: impl Iterator<Item = &'a [Value]>,
        into: &mut Gathered,
        probes: &mut Probes,
    ) -> Result<()> {
        let mut bindings = unbound(&body.rule);
        for row in rows {
            bindings.fill(None);
            let guard = |guard: &Literal, bindings: &[_]| self.linked.probe(guard, bindings);
            if self.linked.bind(literal, row, &mut bindings)
                && probes.all_exist(guards.iter().map(|it| guard(it, &bindings)))?
            {
                into.push(row);
            }
        }
        Ok(())
    }
}

fn join<'a>(body: &'a Body, tries: &'a Tries, new: Option<&'a Trie>) -> Join<'a> {
    let mut tries = tries.iter().filter_map(|trie| trie.as_deref().or(new));
    let atoms =
        body.atoms.iter().zip(&mut tries).map(|(atom, trie)| (trie, &atom.variables[..])).collect();
    let absences =
        body.absences.iter().zip(tries).map(|(it, trie)| Filter::Absent(trie, &it.picks));
    let identities =
        body.identities.iter().map(|&(picks, is_wanted)| Filter::Same(picks, is_wanted));
    Join {
        atoms,
        filters: identities.chain(absences).collect(),
        head: &body.head,
        variables: body.variables,
    }
}

fn everything(absence: &Negated, probes: &mut Probes) -> Probe {
    Probe {
        source: probes.source(&absence.relation),
        slots: smallvec::smallvec![None; absence.arity],
    }
}

/// Some columns of all that matches a probe.
fn plain(
    probe: Probe,
    columns: &[usize],
    shared: &mut Shared,
    probes: &mut Probes,
) -> Result<Rc<Trie>> {
    let key = (probe, columns.to_vec());
    if let Some(known) = shared.get(&key) {
        return Ok(known.clone());
    }
    let mut rows = Gathered::new(columns);
    if columns.is_empty() {
        rows.len = probes.exists(&key.0)?.into();
    } else {
        each_page(&key.0, probes, |page, _| {
            rows.extend(page, key.0.slots.len());
            Ok(())
        })?;
    }
    Ok(shared.entry(key).or_insert(Rc::new(rows.into_trie())).clone())
}

fn each_page(
    probe: &Probe,
    probes: &mut Probes,
    mut take: impl FnMut(&Rows, &mut Probes) -> Result<()>,
) -> Result<()> {
    let (mut place, mut page) = (Some(Place::default()), Rows::default());
    while let Some(from) = place {
        probes.check_interrupt()?;
        place = probes.list(probe, from, PAGE, &mut page)?;
        take(&page, probes)?;
    }
    Ok(())
}

/// Some columns of some rows.
struct Gathered<'a> {
    from: &'a [usize],
    columns: Vec<Vec<Value>>,
    len: usize,
}

impl<'a> Gathered<'a> {
    fn new(from: &'a [usize]) -> Self {
        Self { from, columns: vec![Vec::new(); from.len()], len: 0 }
    }

    fn push(&mut self, row: &[Value]) {
        self.columns.iter_mut().zip(self.from).for_each(|(column, &from)| column.push(row[from]));
        self.len += 1;
    }

    fn extend(&mut self, rows: &Rows, arity: usize) {
        for (column, &from) in self.columns.iter_mut().zip(self.from) {
            column.extend(rows.values.chunks_exact(arity).map(|row| row[from]));
        }
        self.len += rows.len();
    }

    fn into_trie(self) -> Trie {
        Trie::new(self.columns, self.len)
    }
}
