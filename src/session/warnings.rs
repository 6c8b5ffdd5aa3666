//! Which warnings bear on a report. Each is shown once as it arises, but every report lists it again.

use super::Session;
use super::lasting::Lasting;
use crate::diagnostic::Diagnostic;
use crate::program::Query;
use crate::syntax::with_passwords_masked;
use crate::types::Sightings;

impl Session {
    /// Takes the warnings that have arisen since the last call.
    pub fn warnings(&mut self) -> Vec<Diagnostic> {
        self.ask_stores_for_warnings();
        let sources = self.sources.masked(with_passwords_masked);
        self.warnings.drain(..).map(|warning| warning.within(&sources)).collect()
    }

    fn ask_stores_for_warnings(&mut self) {
        let new: Vec<_> = self.database.stores().flat_map(|store| store.take_warnings()).collect();
        add_new(&mut self.lasting.of_stores, new.clone());
        self.warnings.extend(new);
    }

    /// Takes in an input. If that succeeds, its warnings last.
    pub(super) fn as_input<T, E>(
        &mut self,
        take_in: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        let earlier = self.warnings.len();
        let taken = take_in(self)?;
        add_new(&mut self.lasting.of_inputs, self.warnings[earlier..].to_vec());
        Ok(taken)
    }

    /// Runs a verb, and returns with its result all the warnings that bear on that.
    pub(super) fn with_warnings<T, E>(
        &mut self,
        query: &Query,
        verb: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<(T, Vec<Diagnostic>), E> {
        let earlier = self.warnings.len();
        self.lasting.recalled.clear();
        self.lasting.sightings = Sightings::default();
        self.program.parameters.start_run();
        let result = verb(self)?;
        // Each run of the verb meets the same data, and would warn of it again.
        let mut own: Vec<Diagnostic> = Vec::new();
        for warning in self.warnings.split_off(earlier) {
            let is_same =
                |it: &Diagnostic| it.kind() == warning.kind() && it.places() == warning.places();
            own.extend((!own.iter().any(is_same)).then_some(warning));
        }
        // A failure to look is no reason to lose the result, and the warnings of its runs remain.
        if let Ok(review) = self.review_with_remarks(query, &own) {
            review.amend(&mut own);
            self.lasting.recalled.retain(|old| {
                own.iter().all(|new| (new.kind(), new.place()) != (old.kind(), old.place()))
            });
        }
        add_new(&mut self.warnings, own.clone());
        self.ask_stores_for_warnings();

        let Lasting { of_inputs, of_stores, recalled, .. } = &self.lasting;
        let mut all = Vec::new();
        add_new(
            &mut all,
            [of_inputs, &query.warnings, &own, recalled, of_stores].map(Vec::as_slice).concat(),
        );
        let sources = self.sources.masked(with_passwords_masked);
        Ok((result, all.into_iter().map(|warning| warning.within(&sources)).collect()))
    }
}

fn add_new(known: &mut Vec<Diagnostic>, more: Vec<Diagnostic>) {
    for warning in more {
        if !known.contains(&warning) {
            known.push(warning);
        }
    }
}
