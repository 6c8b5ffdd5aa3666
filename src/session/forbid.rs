//! `@forbid`: the queries that must have no match.

use super::{Policy, Session};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::program::{Definition, Query};
use crate::sources::Options;
use crate::syntax::{Atom, Literal, Name, Setting};

impl Session {
    /// Takes in a `@forbid` statement.
    pub(super) fn forbid(&mut self, name: &Name, settings: &[Setting]) -> Result<()> {
        let options = Options::new(settings, &["because", "tolerate"])?;
        let atom = Atom { relation: name.clone(), terms: Vec::new(), span: name.span };
        let policy = Policy {
            query: Query::new(vec![Literal::Atom(atom)]),
            because: options.text("because")?.map(|reason| reason.text.clone()),
            tolerate: options.share("tolerate")?.unwrap_or(0.0),
            span: name.span,
        };
        if let Some(first) = self.policies.iter().find(|first| first.is_about(&policy.query)) {
            return Err(Diagnostic::new(
                Code::DefinitionConflict,
                format!("`{name}` is forbidden twice"),
            )
            .label(name.span, "again here")
            .label(first.span, "first here")
            .hint("keep one `@forbid`, with all its settings"));
        }
        self.program.define(Definition::Question(policy.query.body.clone()))?;
        self.policies.push(policy);
        Ok(())
    }

    /// The forbidden queries that no `?-` statement asks as well.
    pub(super) fn forbidden(&self) -> impl Iterator<Item = Query> {
        let is_new = |policy: &&Policy| !self.asked.iter().any(|query| policy.is_about(query));
        self.policies.iter().filter(is_new).map(|policy| policy.query.clone())
    }

    /// What to audit: the query that was given, or else the forbidden ones, or else all.
    pub(crate) fn policies(&self, queries: Vec<Query>, is_given: bool) -> Vec<Policy> {
        if !is_given && !self.policies.is_empty() {
            return self.policies.clone();
        }
        let policy = |query| {
            let written = self.policies.iter().find(|policy| policy.is_about(&query));
            written.cloned().unwrap_or_else(|| Policy::strict(query))
        };
        queries.into_iter().map(policy).collect()
    }
}
