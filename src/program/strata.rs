//! Checks that no relation depends on itself through a negation or an aggregate.

use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxHashMap;

use super::definitions::Program;
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::syntax::{Literal, RelationName, joined};

/// One relation's use of another that must be complete before it.
struct Barrier<'a> {
    user: &'a str,
    used: &'a str,
    span: Span,
    through: &'static str,
}

pub fn check_stratified(program: &Program) -> Result<()> {
    if !program.has_strata() {
        return Ok(());
    }
    let (mut uses, mut barriers) = (DiGraphMap::<&str, Span>::new(), Vec::new());
    for (user, entry) in program.defined() {
        for used in entry.path.iter().flat_map(|(_, path)| path.edges()) {
            uses.add_edge(user, &used.text, used.span);
        }
        for (rule, literal) in
            entry.rules.iter().flat_map(|rule| rule.body.iter().map(move |it| (rule, it)))
        {
            let through = match literal {
                Literal::Not { .. } => Some("`not`"),
                _ => rule.aggregates.first().map(|_| "an aggregate"),
            };
            for used in literal.dependencies() {
                uses.add_edge(user, &used.text, used.span);
                let span = literal.span();
                barriers.extend(through.map(|through| Barrier {
                    user,
                    used: &used.text,
                    span,
                    through,
                }));
            }
        }
    }
    let components = kosaraju_scc(&uses).into_iter().enumerate();
    let component: FxHashMap<&str, usize> = components
        .flat_map(|(number, names)| names.into_iter().map(move |name| (name, number)))
        .collect();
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
        .hint("break the cycle: compute the recursive part in relations of its own, and negate or aggregate those from outside");
    Err(back.windows(2).take(SHOWN).fold(error, |error, pair| {
        let label = format!("`{}` uses `{}` here", RelationName(pair[0]), RelationName(pair[1]));
        error.label(uses[(pair[0], pair[1])], label)
    }))
}
