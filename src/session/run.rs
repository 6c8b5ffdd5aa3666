//! What the verbs that read data have in common: which relations a run sees, and what it counts.

use super::Session;
use super::spelling::confirm;
use crate::diagnostic::Result;
use crate::program::{Consulted, Resolved, Rules};
use crate::store::{Probes, Scope, Selection, Standing};
use crate::syntax::Text;

/// What a bound takes for granted. Its report must say so.
#[derive(Clone, Debug, Default)]
pub struct Provisos {
    /// The relations of the query that are fixed, and so are neither counted nor deleted.
    pub fixed: Vec<Text>,
    /// Those that may be deleted from, though a negation or an aggregate reads them too. A bound holds
    /// those at their present values.
    pub held: Vec<Text>,
    /// Those that only negations and aggregates read, unless all of these are guards.
    pub spared: Vec<Text>,
    /// Those from which a deletion can end a match by changing a negation or an aggregate. If there
    /// are any, fewer deletions may do than a bound that holds those says.
    pub might_help: Vec<Text>,
}

impl Provisos {
    /// Whether the distance with negations and aggregates held can differ from the real one.
    pub fn matter(&self) -> bool {
        !self.held.is_empty() || !self.might_help.is_empty()
    }
}

impl Session {
    /// Runs `work` on the relations that a query ranges over: those in its `source`, or all if it needs
    /// `true`, either as written or, for a path of length zero, once `lowered`.
    pub(super) fn run<T>(
        &mut self,
        source: &Resolved,
        lowered: &Rules,
        work: impl FnOnce(&mut Probes, Provisos) -> Result<T>,
    ) -> Result<T> {
        let used = match source.uses_true() || lowered.uses_true() {
            true => Selection::All,
            false => {
                Selection::Only(source.tables().map(|table| source[table].name.clone()).collect())
            }
        };
        let Consulted { names, is_all } = source.consulted();
        let consulted = if is_all { Selection::All } else { Selection::Only(names) };
        let scope =
            Scope { used, consulted, fixed: self.program.fixed().keys().cloned().collect() };

        let mut suspects = self.suspects(source)?;
        let mut probes = self.database.probes(&scope, crate::eval::oracle_for)?;
        (probes.context.interrupt, probes.context.threads) = (self.interrupt.clone(), self.threads);
        let mut provisos = Provisos::default();
        let are_all_guards = source.questions().all(|it| it.is_guard());
        let undoing = source.undoing();
        for (name, _, standing) in probes.catalogue.relations() {
            if undoing.contains(name) && !scope.fixed.contains(name) {
                provisos.might_help.push(name.clone());
            }
            match standing {
                Standing::Fixed => provisos.fixed.push(name.clone()),
                Standing::Deletable if scope.consulted.contains(name) => {
                    provisos.held.push(name.clone())
                }
                Standing::Consulted if !are_all_guards => provisos.spared.push(name.clone()),
                Standing::Deletable | Standing::Consulted => {}
            }
        }
        let result = work(&mut probes, provisos);
        self.warnings.append(&mut probes.context.warnings);
        if result.is_ok() {
            confirm(&mut suspects, &mut self.lasting.spelled, &mut probes);
            drop(probes);
            self.warn_of(suspects);
        }
        result
    }
}
