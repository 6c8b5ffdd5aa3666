//! `@fixed`: the facts that no repair may delete.

use std::collections::BTreeMap;

use super::{Data, Error, Session};
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::eval;
use crate::program::{
    Arguments, Consulted, Definition, Lowered, Purpose, Query, Schema, Typed, resolve_rule,
};
use crate::store::{Copies, Probes, Scope};
use crate::syntax::{Atom, Clause, Literal, Name, Term, Text};

impl Session {
    /// Does what `@fixed` does, for a name as it is written in a program.
    pub(crate) fn fix(&mut self, name: &str) -> Result<(), Error> {
        let source = self.sources.add("--fixed", name);
        let query = Query::new(self.parse_query(&source)?);
        let Some(name) = query.bare_name() else {
            let message = "`--fixed` takes the name of a stored relation";
            return Err(Diagnostic::new(Code::SettingInvalid, message)
                .label(Span::new(source.start, source.start + name.len()), "this is not a name")
                .hint("write it as in `--fixed licence`; a part of a relation needs `@fixed` in the program")
                .into());
        };
        self.check_fixable(name)?;
        Ok(self.program.define(Definition::Fixed(name.clone()))?)
    }

    pub(super) fn check_all_fixable(&self) -> Result<()> {
        let wholes =
            self.program.fixed().iter().map(|(text, &span)| Name { text: text.clone(), span });
        let parts = self.program.fixed_parts().iter().map(|rule| rule.head.relation.clone());
        wholes.chain(parts).try_for_each(|name| self.check_fixable(&name))
    }

    /// Only a stored relation can be fixed. Without its data, that cannot be told.
    fn check_fixable(&self, name: &Name) -> Result<()> {
        match self.program.entry(&name.text).filter(|entry| entry.is_defined()) {
            _ if self.data != Data::Read => Ok(()),
            None => Err(self.unknown(name)),
            Some(entry) if entry.stored => Ok(()),
            Some(_) => Err(Diagnostic::new(
                Code::DefinitionConflict,
                format!("`{name}` has no facts to fix"),
            )
            .label(name.span, "it has only rules")
            .hint("name the stored relations that its rules use")),
        }
    }

    /// The parts of some relations that are fixed. Those of a relation that is fixed as a whole do not matter.
    pub(super) fn parts_fixed_in(&self, scope: &Scope) -> Result<Parts> {
        let mut parts = Parts::default();
        for rule in self.program.fixed_parts() {
            let name = &rule.head.relation;
            if scope.has(&name.text) && !scope.fixed.contains(&name.text) {
                self.check_fixable(name)?;
                let typed = Typed::new(&self.program);
                let source =
                    resolve_rule(&*typed.program()?, &typed.clause(rule)?, Schema::Closed)?;
                let lowered = source.lower(Purpose::Evaluating)?;
                let Consulted { names, is_all } = source.consulted();
                parts.reads.is_all |= is_all || source.uses_true() || lowered.uses_true();
                parts
                    .reads
                    .names
                    .extend(source.tables().map(|it| source[it].name.clone()).chain(names));
                parts.arguments.extend(source.arguments);
                parts.rules.entry(name.text.clone()).or_default().push(lowered);
            }
        }
        Ok(parts)
    }
}

/// The rule whose answers are the facts that `@fixed atom :- body.` is about.
pub(super) fn selection(atom: &Atom, body: &[Literal], span: Span) -> Clause {
    let mut head = atom.clone();
    for (column, term) in head.terms.iter_mut().enumerate() {
        if let Term::Variable(name) = term
            && &*name.text == "_"
        {
            // The middle dot may be part of an identifier, yet nobody types it by accident.
            name.text = format!("_·{column}").into();
        }
    }
    let body = [Literal::Atom(head.clone())].into_iter().chain(body.iter().cloned()).collect();
    Clause { head, aggregates: Vec::new(), body, span }
}

/// What a run needs in order to tell the fixed facts of some relations from their others.
#[derive(Default)]
pub(super) struct Parts {
    rules: BTreeMap<Text, Vec<Lowered>>,
    /// The relations that those rules read.
    pub reads: Consulted,
    pub arguments: Arguments,
}

impl Parts {
    /// Evaluates the rules on the data as it is, and tells a run that has not yet begun to count.
    pub fn fix(&self, probes: &mut Probes) -> Result<Vec<FixedPart>> {
        let mut parts = Vec::new();
        for (name, rules) in &self.rules {
            let answers = |rules| probes.on_all_data(|probes| eval::answers(rules, probes));
            let answers: Vec<_> = rules.iter().map(answers).collect::<Result<_>>()?;
            let (fixed, total) = probes.fix_part(name, answers.iter().flat_map(|it| it.iter()))?;
            parts.push(FixedPart { relation: name.clone(), fixed, total });
        }
        probes.context.start_counting();
        Ok(parts)
    }
}

/// How much of a relation is fixed, in copies.
#[derive(Clone, Debug)]
pub struct FixedPart {
    pub relation: Text,
    pub fixed: Copies,
    pub total: Copies,
}
