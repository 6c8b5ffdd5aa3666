//! Which variables a body binds, and the check that every variable gets its values from somewhere.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use crate::diagnostic::{Code, Diagnostic, Result, closest};
use crate::syntax::{Literal, Name, Term, Total};

pub type Names<'a> = FxHashSet<&'a str>;

/// Each bound variable, with the position of the literal that binds it, unless it is bound outside.
pub type Binders<'a> = IndexMap<&'a str, Option<usize>>;

pub fn names<'a>(terms: impl IntoIterator<Item = &'a Term>) -> impl Iterator<Item = &'a str> {
    terms.into_iter().filter_map(Term::named_variable).map(|name| &*name.text)
}

/// The variables of a body outside the braces of its aggregates. An aggregate shares these, and has the others
/// to itself.
pub fn visible(body: &[Literal]) -> Names<'_> {
    let mut all = Names::from_iter(names(body.iter().flat_map(Literal::terms)));
    for literal in body.iter().filter(|it| matches!(it, Literal::Either { .. })) {
        all.extend(literal.bodies().iter().flat_map(|part| visible(part)));
    }
    all
}

/// The variables for each of whose values an aggregate is worked out.
pub fn shared<'a>(total: &'a Total, visible: &Names) -> Vec<&'a Term> {
    let mut seen = Names::default();
    let terms = total.arguments.iter().chain(total.body.iter().flat_map(Literal::all_terms));
    terms.filter(|&term| names([term]).any(|it| visible.contains(it) && seen.insert(it))).collect()
}

/// The terms that must have values before a literal can bind others.
pub fn inputs<'a>(literal: &'a Literal, visible: &Names) -> Vec<&'a Term> {
    match literal {
        Literal::Total(total) => shared(total, visible),
        _ if literal.is_positive() => Vec::new(),
        _ => literal.terms().iter().collect(),
    }
}

/// What the atoms and paths of a body bind, and a plain `=` with those. To these variables, `X = expression` is a
/// comparison.
pub fn matched(body: &[Literal]) -> Binders<'_> {
    closure(body, Binders::new(), |literal, bound| match literal.equality() {
        Some(sides) if sides.iter().any(|side| is_bound(bound, side)) => names(sides).collect(),
        _ => names(literal.terms()).filter(|_| literal.is_positive()).collect(),
    })
}

/// All that a body binds. The variables that are `visible` include its own.
pub fn bound<'a>(body: &'a [Literal], outside: &Binders<'a>, visible: &Names) -> Binders<'a> {
    let mut start = matched(body);
    start.extend(outside.keys().map(|&name| (name, None)));
    closure(body, start, |literal, known| match literal {
        Literal::Condition(condition) => {
            let terms = &condition.terms;
            let is_ready = |&at: &usize| {
                terms.iter().enumerate().all(|(other, term)| other == at || is_bound(known, term))
            };
            names(condition.formula.outputs().filter(is_ready).map(|at| &terms[at])).collect()
        }
        Literal::Total(total) if shared(total, visible).iter().all(|it| is_bound(known, it)) => {
            names([&total.result]).collect()
        }
        Literal::Either { parts, .. } => {
            let each =
                parts.iter().map(|part| Vec::from_iter(bound(part, known, visible).into_keys()));
            each.reduce(|all, next| all.into_iter().filter(|it| next.contains(it)).collect())
                .unwrap_or_default()
        }
        _ => Vec::new(),
    })
}

fn closure<'a>(
    body: &'a [Literal],
    mut bound: Binders<'a>,
    binds: impl Fn(&'a Literal, &Binders<'a>) -> Vec<&'a str>,
) -> Binders<'a> {
    loop {
        let before = bound.len();
        for (at, literal) in body.iter().enumerate() {
            binds(literal, &bound)
                .into_iter()
                .for_each(|name| _ = bound.entry(name).or_insert(Some(at)));
        }
        if bound.len() == before {
            return bound;
        }
    }
}

fn is_bound(bound: &Binders, term: &Term) -> bool {
    !matches!(term, Term::Variable(name) if !bound.contains_key(&*name.text))
}

/// Whatever a body reads, or its head `needs`, must be among the variables that it binds.
pub fn check_safe<'a>(
    needs: impl IntoIterator<Item = &'a Term>,
    body: &'a [Literal],
) -> Result<()> {
    let bound = check_body(body, &Binders::new(), &visible(body))?;
    check_needs(needs, body, &bound, "in the head, but not in the body")
}

fn check_needs<'a>(
    needs: impl IntoIterator<Item = &'a Term>,
    body: &[Literal],
    bound: &Binders,
    place: &str,
) -> Result<()> {
    let Some(term) = needs.into_iter().find(|term| !is_bound(bound, term)) else { return Ok(()) };
    let has_it = |literal: &&Literal| names(literal.all_terms()).any(|it| *it == *term.name().text);
    Err(match body.iter().find(has_it) {
        Some(Literal::Either { span, .. }) => {
            in_some_parts(term, bound).label(*span, "the parts are here")
        }
        Some(literal) => {
            unbound(term, bound, place, "it is the aggregate's own; bind it outside the braces too")
                .label(literal.span(), "only this has it")
        }
        None => {
            unbound(term, bound, place, "use it in the body; `true(X)` holds of every constant")
        }
    })
}

fn check_body<'a>(
    body: &'a [Literal],
    outside: &Binders<'a>,
    visible: &Names,
) -> Result<Binders<'a>> {
    let bound = bound(body, outside, visible);
    for (at, literal) in body.iter().enumerate() {
        if let Literal::Either { .. } = literal {
            let others = [&body[..at], &body[at + 1..]].map(self::visible);
            let is_loose = |term: &&Term| {
                !is_bound(&bound, term) && others.iter().any(|it| it.contains(&*term.name().text))
            };
            if let Some(term) =
                literal.bodies().iter().flatten().flat_map(Literal::terms).find(is_loose)
            {
                return Err(in_some_parts(term, &bound));
            }
        }
        check_literal(literal, &bound, visible)?;
    }
    Ok(bound)
}

/// Checks one literal of a body that has some variables `bound`.
pub fn check_literal<'a>(literal: &'a Literal, bound: &Binders<'a>, visible: &Names) -> Result<()> {
    let mut free = inputs(literal, visible).into_iter().filter(|term| !is_bound(bound, term));
    let (term, place, fix) = match literal {
        Literal::Atom(_) | Literal::Path { .. } => return Ok(()),
        Literal::Either { parts, .. } => {
            return parts.iter().try_for_each(|part| check_body(part, bound, visible).map(drop));
        }
        Literal::Not { .. } => (
            free.find(|term| term.named_variable().is_some()),
            "`not` only checks values, and finds none",
            "write `_` for any value, or bind it by an atom of the body that is not negated",
        ),
        Literal::Condition(condition) => {
            // What it would bind is at fault only if nothing else is.
            let is_output = |term: &Term| {
                condition.formula.outputs().any(|at| std::ptr::eq(term, &condition.terms[at]))
            };
            (
                free.min_by_key(|term| is_output(term)),
                "this needs its value, and finds none",
                "use it in an atom of the body too, or give it a value, as in `Y = X + 1`",
            )
        }
        Literal::Total(total) => {
            if free.clone().next().is_none() {
                let outside = names(shared(total, visible)).map(|name| (name, None)).collect();
                let inside =
                    self::visible(&total.body).into_iter().chain(visible.iter().copied()).collect();
                let bound = check_body(&total.body, &outside, &inside)?;
                check_needs(
                    &total.arguments,
                    &total.body,
                    &bound,
                    "before the colon, but not after it",
                )?;
            }
            (
                free.next(),
                "it is also outside the braces, so it needs a value there",
                "bind it by an atom outside the braces, or give the one inside them another name",
            )
        }
    };
    term.map_or(Ok(()), |term| Err(unbound(term, bound, place, fix)))
}

fn in_some_parts(term: &Term, bound: &Binders) -> Diagnostic {
    let fix = "bind it in each part of the \"or\", or outside the brackets";
    unbound(term, bound, "it has a value only in some cases", fix)
}

fn unbound(term: &Term, bound: &Binders, place: &str, fix: &str) -> Diagnostic {
    let Name { text, span } = term.name();
    let hint = match closest(text, bound.keys().copied()).filter(|_| text.len() > 1) {
        Some(known) => format!("did you mean `{known}`?"),
        None => fix.to_owned(),
    };
    Diagnostic::new(Code::VariableUnsafe, format!("nothing binds `{text}`"))
        .label(*span, place)
        .hint(hint)
}
