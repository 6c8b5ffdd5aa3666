//! What the verbs that read data have in common: which relations a run sees, and what it counts.

use super::spelling::confirm;
use super::{FixedPart, Session};
use crate::diagnostic::{Code, Result};
use crate::interrupt::Interrupt;
use crate::program::{Arguments, Consulted, Resolved, Rules};
use crate::store::{Probes, Scope, Selection, Standing};
use crate::syntax::Text;

/// What a bound takes for granted. Its report must say so.
#[derive(Clone, Debug, Default)]
pub struct Provisos {
    /// The relations of the query that are fixed, and so are neither counted nor deleted.
    pub fixed: Vec<Text>,
    /// Those of which only some facts are.
    pub fixed_parts: Vec<FixedPart>,
    /// Those that may be deleted from, though a negation or an aggregate reads them too. A bound holds
    /// those at their present values.
    pub held: Vec<Text>,
    /// Those that only negations and aggregates read, unless all of these are guards.
    pub spared: Vec<Text>,
    /// Those from which a deletion can end a match by changing a negation or an aggregate. If there
    /// are any, fewer deletions may do than a bound that holds those says.
    pub might_help: Vec<Text>,
    pub arguments: Arguments,
}

impl Provisos {
    /// Whether the distance with negations and aggregates held can differ from the real one.
    pub fn matter(&self) -> bool {
        !self.held.is_empty() || !self.might_help.is_empty()
    }

    pub fn is_any_fixed(&self) -> bool {
        !self.fixed.is_empty() || !self.fixed_parts.is_empty()
    }

    fn of_whole_relations(source: &Resolved, scope: &Scope, probes: &Probes) -> Self {
        let mut provisos = Provisos { arguments: source.arguments.clone(), ..Provisos::default() };
        let are_all_guards = source.questions().all(|it| it.is_guard());
        let undoing = source.undoing();
        for (name, _, standing) in probes.catalogue.relations().filter(|it| scope.has(it.0)) {
            if undoing.contains(name) && !scope.fixed.contains(name) {
                provisos.might_help.push(name.clone());
            }
            match standing {
                Standing::Fixed => provisos.fixed.push(name.clone()),
                Standing::Deletable | Standing::FixedInPart if scope.consulted.contains(name) => {
                    provisos.held.push(name.clone())
                }
                Standing::Consulted if !are_all_guards => provisos.spared.push(name.clone()),
                Standing::Deletable | Standing::FixedInPart | Standing::Consulted => {}
            }
        }
        provisos
    }
}

impl Session {
    /// Does some work with another interrupt. `None` if that left it without a result.
    pub(super) fn until<T>(
        &mut self,
        timer: Interrupt,
        work: impl FnOnce(&mut Session) -> Result<T>,
    ) -> Result<Option<T>> {
        let own = std::mem::replace(&mut self.interrupt, timer);
        let result = work(self);
        self.interrupt = own;
        match result {
            Err(error) if error.kind() == Code::Interrupted => Ok(None),
            result => result.map(Some),
        }
    }

    /// Runs `work` on the relations that a query ranges over, and tells it what may be deleted from them.
    pub(crate) fn run<T>(
        &mut self,
        source: &Resolved,
        lowered: &Rules,
        work: impl FnOnce(&mut Probes, Provisos) -> Result<T>,
    ) -> Result<T> {
        let own = self.scope(source, lowered);
        let parts = self.parts_fixed_in(&own)?;
        let scope = Scope {
            consulted: own.consulted.union(&selection(parts.reads.clone())),
            ..own.clone()
        };
        self.run_in(&scope, source, |probes| {
            let fixed_parts = parts.fix(probes)?;
            let mut provisos =
                Provisos { fixed_parts, ..Provisos::of_whole_relations(source, &own, probes) };
            provisos.arguments.extend(parts.arguments.clone());
            work(probes, provisos)
        })
    }

    /// The same for work that deletes nothing. It is spared finding out which facts are fixed.
    pub(super) fn run_exactly<T>(
        &mut self,
        source: &Resolved,
        lowered: &Rules,
        work: impl FnOnce(&mut Probes) -> Result<T>,
    ) -> Result<T> {
        self.run_in(&self.scope(source, lowered), source, work)
    }

    /// A query ranges over the relations in its `source`, or over all if it needs `true`, either as written
    /// or, for a path of length zero, once `lowered`.
    fn scope(&self, source: &Resolved, lowered: &Rules) -> Scope {
        let used = match source.uses_true() || lowered.uses_true() {
            true => Selection::All,
            false => {
                Selection::Only(source.tables().map(|table| source[table].name.clone()).collect())
            }
        };
        let consulted = selection(source.consulted());
        Scope { used, consulted, fixed: self.program.fixed().keys().cloned().collect() }
    }

    fn run_in<T>(
        &mut self,
        scope: &Scope,
        source: &Resolved,
        work: impl FnOnce(&mut Probes) -> Result<T>,
    ) -> Result<T> {
        let mut suspects = self.suspects(source)?;
        let mut probes = self.database.probes(scope, crate::eval::oracle_for)?;
        (probes.context.interrupt, probes.context.threads) = (self.interrupt.clone(), self.threads);
        let result = work(&mut probes);
        self.warnings.append(&mut probes.context.warnings);
        self.lasting.sightings.merge(std::mem::take(&mut probes.context.sightings));
        if result.is_ok() {
            confirm(&mut suspects, &mut self.lasting.spelled, &mut probes);
            drop(probes);
            self.warn_of(suspects);
        }
        result
    }
}

fn selection(Consulted { names, is_all }: Consulted) -> Selection {
    if is_all { Selection::All } else { Selection::Only(names) }
}
