//! The facts that a match rests on, with those behind its negations and aggregates.
//!
//! A support has only a match's own facts. If the match also needs a count to be 4, then deleting
//! a fact that was counted ends it too.

use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::diagnostic::Result;
use crate::eval::demand::Search;
use crate::eval::plan::linked::Linked;
use crate::eval::progress::run_to_end;
use crate::eval::support::{Support, lost};
use crate::plan::split;
use crate::program::{Lowered, Question, Rules};
use crate::store::{Copies, Deletion, Place, Probe, Probes, Questions, Rows, Source, Value};

/// Facts, each with a number of its copies. A match lasts until at least that many copies of one
/// of them are deleted, whatever else is. So if there are no such facts, no deletion helps.
pub type Footing = IndexMap<Probe, Copies, FxBuildHasher>;

/// Finds matches of a Boolean query, and their footings.
pub struct Footings {
    rules: Rules,
    /// The relations from which a deletion can undo a negation or an aggregate.
    might_help: Vec<Source>,
}

/// One match: its own facts, and the rows that it takes from negations and aggregates.
#[derive(Default)]
struct Match {
    facts: Footing,
    rows: Vec<(Arc<Question>, Probe)>,
}

impl Footings {
    pub fn new(rules: &Lowered, might_help: Vec<Source>) -> Self {
        Self { rules: split(rules).0, might_help }
    }

    /// That of some match which is left after a deletion, if there is one.
    pub fn after(
        &self,
        deleted: &[(Probe, Copies)],
        probes: &mut Probes,
    ) -> Result<Option<Footing>> {
        let found =
            probes.without(Deletion::Of(deleted), Questions::AskedAgain, |it| self.find(it))?;
        found.map(|found| self.complete(found, deleted, probes)).transpose()
    }

    /// That of a match in the whole data whose own facts are among these or are fixed, if there is one.
    pub fn among(&self, facts: &[Probe], probes: &mut Probes) -> Result<Option<Footing>> {
        let found = probes.without(Deletion::AllBut(facts), Questions::Held, |it| self.find(it))?;
        found.map(|found| self.complete(found, &[], probes)).transpose()
    }

    fn find(&self, probes: &mut Probes) -> Result<Option<Match>> {
        let mut search =
            Search::new(Rc::new(Linked::new(self.rules.clone(), probes)?), true, probes);
        search.ask_goal();
        let support = run_to_end(probes, |effort, probes| search.advance(effort, probes))?;
        support.map(|support| self.spell_out(support, probes)).transpose()
    }

    /// Chooses a row for each probe of a support.
    fn spell_out(&self, support: Support, probes: &mut Probes) -> Result<Match> {
        let can_be_undone =
            |it: &&Arc<Question>| !it.is_guard() && !matches!(***it, Question::Cycles(_));
        let questions = self.rules.questions().filter(can_be_undone);
        let questions = Vec::from_iter(questions.map(|it| (probes.oracle(it), it)));
        let mut found = Match::default();
        for probe in support {
            if let Some((_, question)) = questions.iter().find(|it| it.0 == probe.source) {
                found
                    .rows
                    .push((Arc::clone(question), first_row(&probe, probes)?.ok_or_else(lost)?));
            } else if !probe.source.is_oracle() {
                let stored = probes.behind(&probe)?;
                let mut facts = stored.iter().filter_map(|it| first_row(it, probes).transpose());
                let fact = facts.next().ok_or_else(lost)??;
                if !probes.catalogue.is_fixed(&fact) {
                    let copies = probes.size(&fact)?;
                    found.facts.insert(fact, copies);
                }
            }
        }
        Ok(found)
    }

    /// Adds what the match's questions read when they are asked afresh. One copy of that may matter.
    fn complete(
        &self,
        Match { mut facts, rows }: Match,
        deleted: &[(Probe, Copies)],
        probes: &mut Probes,
    ) -> Result<Footing> {
        if rows.is_empty() || self.might_help.is_empty() {
            return Ok(facts);
        }
        let read = probes.traced(deleted, |probes| {
            rows.iter().try_for_each(|(question, row)| {
                let probe = Probe { source: probes.oracle(question), ..row.clone() };
                if probes.exists(&probe)? { Ok(()) } else { Err(lost()) }
            })
        })?;
        probes.without(Deletion::Of(deleted), Questions::AskedAgain, |probes| {
            for probe in read.iter().filter(|probe| self.might_help.contains(&probe.source)) {
                let mut rows = Vec::new();
                probes.each_page(probe, |values, copies| {
                    rows.extend(rows_of(probe, values, copies.len()))
                })?;
                rows.retain(|fact| !probes.catalogue.is_fixed(fact));
                facts.extend(rows.into_iter().map(|fact| (fact, Copies::ONE)));
            }
            Ok(facts)
        })
    }
}

/// So many rows, each as the probe that matches it alone.
fn rows_of(probe: &Probe, values: &[Value], count: usize) -> impl Iterator<Item = Probe> {
    let arity = probe.slots.len();
    let rows = (0..count).map(move |row| values[row * arity..][..arity].iter().copied());
    rows.map(|row| Probe { source: probe.source, slots: row.map(Some).collect() })
}

fn first_row(probe: &Probe, probes: &mut Probes) -> Result<Option<Probe>> {
    let (mut place, mut page) = (Some(Place::default()), Rows::default());
    while let Some(from) = place.filter(|_| page.len() == 0) {
        place = probes.list(probe, from, 1, &mut page)?;
    }
    Ok(rows_of(probe, &page.values, page.len()).next())
}
