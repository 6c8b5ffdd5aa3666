//! `@forbid` and `@allow`: the queries that must have no match, and the answers that they may have all the same.

use super::message::Message;
use super::{Data, Level, Policy, Session, Waiver};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::program::{Definition, Query};
use crate::sources::Options;
use crate::syntax::{Atom, Literal, Name, Setting};

impl Session {
    /// Takes in a `@forbid` statement.
    pub(super) fn forbid(&mut self, name: &Name, settings: &[Setting]) -> Result<()> {
        let options = Options::new(settings, &["because", "tolerate", "level", "message"])?;
        let atom = Atom { relation: name.clone(), terms: Vec::new(), span: name.span };
        let levels = [("fail", Level::Fail), ("warn", Level::Warn)];
        let policy = Policy {
            because: options.text("because")?.map(|reason| reason.text.clone()),
            tolerate: options.share("tolerate")?.unwrap_or(0.0),
            level: options.choice("level", &levels)?.unwrap_or(Level::Fail),
            message: options.text("message")?.map(Message::new).transpose()?,
            span: name.span,
            place: self.sources.region(name.span),
            ..Policy::strict(Query::new(vec![Literal::Atom(atom)]))
        };
        if let Some(first) =
            self.rulebook.policies.iter().find(|first| first.is_about(&policy.query))
        {
            return Err(Diagnostic::new(
                Code::DefinitionConflict,
                format!("`{name}` is forbidden twice"),
            )
            .label(name.span, "again here")
            .label(first.span, "first here")
            .hint("keep one `@forbid`, with all its settings"));
        }
        self.program.define(Definition::Question(policy.query.body.clone()))?;
        self.rulebook.policies.push(policy);
        Ok(())
    }

    /// Takes in an `@allow` statement. It is no use of its relation, which so stays a query.
    pub(super) fn allow(&mut self, answer: &Atom, settings: &[Setting]) -> Result<()> {
        self.rulebook.waivers.push(Waiver::new(answer, settings)?);
        Ok(())
    }

    /// Checks the waivers and messages against their relations, as far as those are known.
    pub(super) fn check_rulebook(&self) -> Result<()> {
        for Waiver { answer: Atom { relation, terms, .. }, .. } in &self.rulebook.waivers {
            let entry = self.program.entry(&relation.text);
            if self.data == Data::Read && entry.is_none_or(|entry| !entry.is_defined()) {
                return Err(self.unknown(relation));
            }
            self.program.check_arity(relation, terms.len()).map_err(|error| {
                error.hint("a waiver has a constant or `_` for each column of its policy")
            })?;
        }
        for Policy { query, message, .. } in &self.rulebook.policies {
            // The columns of a stored relation may be named by a file that was not read.
            let is_known = self
                .program
                .entry(&query.relation())
                .is_some_and(|entry| entry.is_derived() || entry.stored && self.data == Data::Read);
            if let Some(message) = message.as_ref().filter(|_| is_known) {
                message.check(&self.headings(query))?;
            }
        }
        Ok(())
    }

    /// The forbidden queries that no `?-` statement asks as well.
    pub(super) fn forbidden(&self) -> impl Iterator<Item = Query> {
        let is_new = |policy: &&Policy| !self.asked.iter().any(|query| policy.is_about(query));
        self.rulebook.policies.iter().filter(is_new).map(|policy| policy.query.clone())
    }

    /// What to audit: the query that was given, or else the forbidden ones, or else all.
    pub(crate) fn policies(&mut self, queries: Vec<Query>, is_given: bool) -> Vec<Policy> {
        let written = &self.rulebook.policies;
        let policy = |query| match written.iter().find(|policy| policy.is_about(&query)) {
            Some(policy) => policy.clone(),
            None => Policy::strict(query),
        };
        let mut policies = match is_given || written.is_empty() {
            true => queries.into_iter().map(policy).collect(),
            false => written.clone(),
        };
        let mut strays = Vec::new();
        for waiver in &self.rulebook.waivers {
            let name = &waiver.answer.relation;
            match policies.iter_mut().find(|it| it.query.relation() == name.text) {
                Some(policy) => policy.waivers.push(waiver.clone()),
                None if is_given => {}
                None => strays.push(
                    Diagnostic::new(Code::WaiverUnused, format!("`{name}` is no policy"))
                        .label(name.span, "so this waives nothing")
                        .hint("a waiver names answers of a relation that `@forbid` names"),
                ),
            }
        }
        strays.into_iter().for_each(|warning| self.warn_of_all(&mut policies, warning));
        policies
    }

    /// Gives a warning that is about no one policy, and that the report of each then lists.
    pub(super) fn warn_of_all(&mut self, policies: &mut [Policy], warning: Diagnostic) {
        policies.iter_mut().for_each(|policy| policy.query.warnings.push(warning.clone()));
        self.warnings.push(warning);
    }
}
