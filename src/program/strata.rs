//! Checks that no relation depends on itself through a negation or an aggregate.

use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxHashMap;

use super::definitions::{Entry, Program};
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::syntax::{Clause, Literal, RelationName, Text, joined};

/// One relation's use of another that must be complete before it.
struct Barrier<'a> {
    user: &'a str,
    used: &'a str,
    span: Span,
    through: &'static str,
}

/// Which relations of a program depend on each other.
pub(super) struct Recursions<'a> {
    uses: DiGraphMap<&'a str, Span>,
    component: FxHashMap<&'a str, usize>,
}

impl<'a> Recursions<'a> {
    pub fn of(program: &'a Program) -> Self {
        let mut uses = DiGraphMap::new();
        for (user, entry) in program.defined() {
            let edges = entry.path.iter().flat_map(|(_, path)| path.edges());
            let literals = entry.rules.iter().flat_map(|rule| &rule.body);
            for used in edges.chain(literals.flat_map(Literal::dependencies)) {
                uses.add_edge(&**user, &*used.text, used.span);
            }
        }
        let components = kosaraju_scc(&uses).into_iter().enumerate();
        let component = components
            .flat_map(|(number, names)| names.into_iter().map(move |name| (name, number)))
            .collect();
        Self { uses, component }
    }

    fn are_together(&self, a: &str, b: &str) -> bool {
        self.component.get(a).is_some_and(|it| Some(it) == self.component.get(b))
    }

    /// Whether a literal in a rule for a relation depends on that relation.
    pub fn leads_back(&self, literal: &Literal, head: &str) -> bool {
        literal.dependencies().iter().any(|used| self.are_together(head, &used.text))
    }

    /// A relation, and then the others of its recursion.
    pub fn members(&self, first: &str) -> Vec<Text> {
        let others = self.uses.nodes().filter(|&it| it != first && self.are_together(first, it));
        [first].into_iter().chain(others).map(Text::from).collect()
    }
}

/// What makes a literal of a rule need all of its relations first, if anything does.
fn barrier(program: &Program, rule: &Clause, literal: &Literal) -> Option<&'static str> {
    let picks =
        |name: &str| program.entry(name).and_then(Entry::aggregate).is_some_and(Clause::picks);
    match literal {
        Literal::Not { .. } => Some("`not`"),
        Literal::Either { .. } => None,
        Literal::Atom(atom) if rule.picks() && picks(&atom.relation.text) => None,
        _ => (matches!(literal, Literal::Total(_)) || !rule.aggregates.is_empty())
            .then_some("an aggregate"),
    }
}

pub fn check_stratified(program: &Program) -> Result<()> {
    if !program.has_strata() {
        return Ok(());
    }
    let Recursions { uses, component } = Recursions::of(program);
    let mut barriers = Vec::new();
    for (user, rule) in
        program.defined().flat_map(|(user, it)| it.rules.iter().map(move |rule| (user, rule)))
    {
        for literal in rule.body.iter().flat_map(Literal::flattened) {
            let Some(through) = barrier(program, rule, literal) else { continue };
            let (span, used) = (literal.span(), literal.dependencies().into_iter());
            barriers.extend(used.map(|used| Barrier { user, used: &used.text, span, through }));
        }
    }
    let Some(Barrier { user, used, span, through }) =
        barriers.into_iter().find(|it| component[it.user] == component[it.used])
    else {
        return Ok(());
    };

    const SHOWN: usize = 8;
    let (_, back) = astar(&uses, used, |name| name == user, |_| 1, |_| 0).unwrap_or_default();
    let ring =
        joined([user].iter().chain(back.iter().take(SHOWN)).map(|name| RelationName(name)), " → ");
    let more = if back.len() > SHOWN { " → …" } else { "" };
    let message =
        format!("`{}` depends on itself through {through}: {ring}{more}", RelationName(user));
    let error = Diagnostic::new(Code::Unstratified, message)
        .label(span, format!("this needs all of `{}` first", RelationName(used)))
        .hint("break the cycle: compute the recursive part in relations of its own, and negate or aggregate those from outside; only relations that all have a `#min`, or all a `#max`, may recur through it");
    Err(back.windows(2).take(SHOWN).fold(error, |error, pair| {
        let label = format!("`{}` uses `{}` here", RelationName(pair[0]), RelationName(pair[1]));
        error.label(uses[(pair[0], pair[1])], label)
    }))
}
