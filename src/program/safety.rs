//! Checks that every variable gets its values from somewhere.

use rustc_hash::FxHashSet;

use crate::diagnostic::{Code, Diagnostic, Result, closest};
use crate::syntax::{Literal, Name, Term};

/// Atoms and paths bind their variables, and so does `=` with a side that is bound. Whatever else a
/// body reads, or its head `needs`, must be among those.
pub fn check_safe<'a>(
    needs: impl IntoIterator<Item = &'a Term>,
    body: &'a [Literal],
) -> Result<()> {
    let positive = body.iter().filter(|literal| literal.is_positive()).flat_map(Literal::terms);
    let mut bound: FxHashSet<&str> =
        positive.filter_map(Term::named_variable).map(|it| &*it.text).collect();
    let is_bound = |bound: &FxHashSet<&str>, term: &Term| match term {
        Term::Variable(name) => bound.contains(&*name.text),
        Term::Constant(_) => true,
    };
    let mut equalities: Vec<[&Term; 2]> = body.iter().filter_map(Literal::equality).collect();
    while let Some(at) =
        equalities.iter().position(|it| it.iter().any(|term| is_bound(&bound, term)))
    {
        let sides = equalities.swap_remove(at).into_iter().filter_map(Term::named_variable);
        bound.extend(sides.map(|name| &*name.text));
    }

    let unbound = |term: &Term, place: &str, fix: &str| {
        let Name { text, span } = term.name();
        let hint = match closest(text, bound.iter().copied()).filter(|_| text.len() > 1) {
            Some(known) => format!("did you mean `{known}`?"),
            None => fix.to_owned(),
        };
        Err(Diagnostic::new(Code::VariableUnsafe, format!("nothing binds `{text}`"))
            .label(*span, place)
            .hint(hint))
    };
    for literal in body.iter().filter(|literal| !literal.is_positive()) {
        let mut free = literal.terms().iter().filter(|term| !is_bound(&bound, term));
        if let Literal::Not { .. } = literal {
            if let Some(term) = free.find(|term| term.named_variable().is_some()) {
                let fix = "write `_` for any value, or bind it by an atom of the body that is not negated";
                return unbound(term, "`not` only checks values, and finds none", fix);
            }
        } else if let Some(term) = free.next() {
            let fix = "use it in an atom of the body too; arithmetic makes no new values";
            return unbound(term, "a condition only checks values, and finds none", fix);
        }
    }
    match needs.into_iter().find(|term| !is_bound(&bound, term)) {
        Some(term) => unbound(
            term,
            "in the head, but not in the body",
            "use it in the body; `true(X)` holds of every constant",
        ),
        None => Ok(()),
    }
}
