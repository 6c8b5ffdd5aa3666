//! Looking around a session: its names, its constants, and single probes.

use std::collections::BTreeSet;

use super::Session;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::eval::Linked;
use crate::program::{Query, Reading, Schema};
use crate::store::{Copies, Dice, Fact, Probe, Probes, Scope, Value};
use crate::syntax::Text;

/// One defined name.
pub struct Summary {
    pub name: Text,
    pub columns: Vec<Text>,
    /// `None` unless it is stored.
    pub copies: Option<Copies>,
    pub rules: usize,
    pub is_path: bool,
}

impl Session {
    /// The names of relations and paths.
    pub(crate) fn relations(&self) -> impl Iterator<Item = &Text> {
        self.program.defined().filter(|(_, entry)| !entry.local).map(|(name, _)| name)
    }

    /// The same, and those of templates.
    pub(crate) fn names(&self) -> impl Iterator<Item = &Text> {
        self.relations().chain(self.program.templates().keys())
    }

    /// What people are shown as the names of a query's columns: for a relation that declares none,
    /// those of its data file.
    pub(crate) fn headings(&self, query: &Query) -> Vec<Text> {
        let is_undeclared =
            |name: &&Text| self.program.entry(name).is_some_and(|it| it.columns.is_none());
        let name = query.bare_name().map(|name| &name.text).filter(is_undeclared);
        let header = name.and_then(|name| self.headers.get(name));
        header.cloned().unwrap_or_else(|| query.columns(&self.program))
    }

    pub(crate) fn summaries(&mut self) -> Result<Vec<Summary>> {
        let shown = || self.program.defined().filter(|(_, entry)| !entry.local);
        let headings: Vec<_> =
            shown().map(|(name, _)| self.headings(&Query::named(name))).collect();
        let mut probes = self.database.probes(&Scope::ALL, crate::eval::oracle_for)?;
        let summary = |((name, entry), columns): ((&Text, &crate::program::Entry), Vec<Text>)| {
            let whole = Probe {
                source: probes.catalogue.source(name),
                slots: columns.iter().map(|_| None).collect(),
            };
            let copies = entry.stored.then(|| probes.size(&whole)).transpose()?;
            Ok(Summary {
                name: name.clone(),
                columns,
                copies,
                rules: entry.rules.len(),
                is_path: entry.path.is_some(),
            })
        };
        shown().zip(headings).map(summary).collect()
    }

    /// Up to `most` constants that start with some text. Servers are not asked, and of a huge
    /// dictionary only the beginning is read, so that a key press stays quick.
    pub(crate) fn constants_from(&mut self, start: &str, most: usize) -> BTreeSet<String> {
        const READ: u32 = 2_000_000;
        let stores = self.database.stores().filter(|store| store.knows_constants());
        let texts =
            stores.flat_map(|store| (0..READ).map_while(|number| store.text(Value(number)).ok()));
        texts.filter(|text| text.starts_with(start)).take(most).collect()
    }

    /// Sends one size probe.
    pub(crate) fn size(&mut self, pattern: &Query) -> Result<Copies> {
        self.probe(pattern, |probes, probe| probes.size(probe))
    }

    /// Sends one completion probe.
    pub(crate) fn sample(&mut self, pattern: &Query, dice: &mut Dice) -> Result<Option<Fact>> {
        self.probe(pattern, |probes, probe| match probes.exists(probe)? {
            true => probes.support(probe, dice),
            false => Ok(None),
        })
    }

    fn probe<T>(
        &mut self,
        pattern: &Query,
        send: impl FnOnce(&mut Probes, &Probe) -> Result<T>,
    ) -> Result<T> {
        let rules = self.resolve(pattern, Reading::Existential, Schema::Closed)?;
        let is_pattern = |rule: &&crate::program::Rule| {
            matches!(&rule.body[..], [atom] if rules.is_probed(atom) && rules.question(atom).is_none())
                && rule.occurrences().iter().all(|&count| count == 1)
        };
        let Some(rule) = rules.goal_rules().find(is_pattern).cloned() else {
            return Err(Diagnostic::new(Code::SettingInvalid, format!("`{pattern}` is not a probe"))
                .hint("a probe is one stored relation with constants and `_`, such as `pays(ann, _)`; ask anything else with `?-`"));
        };
        self.run_exactly(&rules, &rules, |probes| {
            let probe =
                Linked::new(rules.with(Vec::new()), probes)?.selection(&rule, &rule.body[0]);
            send(probes, &probe)
        })
    }
}
