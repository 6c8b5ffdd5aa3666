//! Warnings about rules that make a policy pass for a reason that nobody meant. They need no data.

use rustc_hash::FxHashMap;

use super::definitions::Program;
use super::merging::{Merging, merging, tallies};
use crate::condition::{Builtin, Formula, Operand, Piece, Scalar};
use crate::diagnostic::{Code, Diagnostic, Sources, Span};
use crate::syntax::{Atom, Clause, Condition, Function, Literal, Name, Term, Text, Total, quoted};
use crate::types::{Look, Speller, Type};

pub fn traps(program: &Program, rule: &Clause, sources: &Sources) -> Vec<Diagnostic> {
    let mut warnings = merged_rows(program, rule);
    let literals = Vec::from_iter(rule.body.iter().flat_map(Literal::flattened));
    let written = |span: Span| sources.at(span.start).map_or("", |source| source.slice(span));
    for literal in &literals {
        match literal {
            Literal::Atom(atom) => warnings.extend(empty_group(program, atom, rule, &literals)),
            Literal::Condition(condition) => {
                warnings.extend(backspace(condition, written(condition.span)));
                warnings.extend(computed_dates(condition, written));
            }
            _ => {}
        }
    }
    warnings
}

fn merged_rows(program: &Program, rule: &Clause) -> Vec<Diagnostic> {
    let mut warnings: Vec<Diagnostic> = Vec::new();
    for tally in tallies(rule) {
        let name = tally.function.name();
        let distinct = if tally.function == Function::Count {
            "; to count different values, name them, as in `#count(X)`"
        } else {
            ""
        };
        for (place, merging) in merging(program, &tally) {
            let warning = |what: String| {
                Diagnostic::new(Code::RowsMerged, format!("`{name}` counts equal rows {what} once"))
                    .label(place, "equal rows of this are one")
            };
            let warning = match merging {
                Merging::Copies(_) => continue,
                Merging::Alternative => warning("of an \"or\"".to_owned()).hint(format!("put the stored atom outside the brackets{distinct}")),
                Merging::Column(view, term) => warning(format!("of `{}`", view.head.relation))
                    .label(term.name().span, "rows that differ only here are merged")
                    .hint(format!("keep that column in the head of `{}`, or use the stored atom itself{distinct}", view.head.relation)),
            };
            warnings.extend(
                warnings.iter().all(|known| known.place() != Some(place)).then_some(warning),
            );
        }
    }
    warnings
}

/// `reviews(P, N), N < 2`, where a head counts the reviews.
fn empty_group(
    program: &Program,
    atom: &Atom,
    rule: &Clause,
    literals: &[&Literal],
) -> Option<Diagnostic> {
    let counting = program.entry(&atom.relation.text)?.aggregate()?;
    let mut counts = counting.aggregates.iter().filter(|it| it.function == Function::Count);
    let count = counts.find(|it| {
        atom.terms.get(it.column).is_some_and(|term| admits_only_few(program, term, literals))
    })?;
    let warning =
        Diagnostic::new(Code::GroupEmpty, format!("a count of `{}` is never 0", atom.relation))
            .label(atom.span, "a group without a match has no row here")
            .label(counting.head.terms[count.column].name().span, "counted here");
    let or_else = "if empty groups do not matter, add a condition such as `N > 0`";
    Some(match counted_in_body(counting, atom, rule, literals) {
        Some(total) => warning.hint(format!("count in the body, which gives 0: `{total}`; {or_else}")).fix("Count in the body", atom.span, total.to_string()),
        None => warning.hint(format!("count in the body, which gives 0, as in `pull(P), N = #count {{ R : review(P, R) }}`; {or_else}")),
    })
}

/// Whether a term is 0, or has conditions of its own, all of which 0 meets.
fn admits_only_few(program: &Program, term: &Term, literals: &[&Literal]) -> bool {
    let Some(variable) = term.named_variable() else { return &*term.name().text == "0" };
    let at_zero = |literal: &&Literal| {
        let Literal::Condition(Condition { formula, terms, .. }) = literal else { return None };
        let is_it = |term: &Term| term.named_variable().is_some_and(|it| it.text == variable.text);
        let value = |term: &Term| {
            if is_it(term) { Some("0".into()) } else { program.parameters.constant(term) }
        };
        let operands: Vec<Scalar> =
            terms.iter().map(|it| value(it).map(Scalar::new)).collect::<Option<_>>()?;
        terms
            .iter()
            .any(is_it)
            .then(|| formula.holds(|at| Operand::Other(&operands[at])) == Ok(true))
    };
    literals.iter().filter_map(at_zero).reduce(|all, next| all && next) == Some(true)
}

/// The aggregate that could stand for an atom of a counting relation, if other atoms bind its group.
fn counted_in_body(
    counting: &Clause,
    atom: &Atom,
    rule: &Clause,
    literals: &[&Literal],
) -> Option<Literal> {
    let [count] = &counting.aggregates[..] else { return None };
    let mut terms: FxHashMap<Text, Term> = FxHashMap::default();
    for (_, (own, given)) in
        counting.head.terms.iter().zip(&atom.terms).enumerate().filter(|it| it.0 != count.column)
    {
        let mut others = literals
            .iter()
            .filter(|it| it.is_positive() && it.span() != atom.span)
            .flat_map(|it| it.terms());
        let is_bound = matches!(given, Term::Constant(_))
            || given.named_variable().is_some()
                && others.any(|it| it.name().text == given.name().text);
        (is_bound && terms.insert(own.named_variable()?.text.clone(), given.clone()).is_none())
            .then_some(())?;
    }
    let names = |rule: &Clause| {
        Vec::from_iter(
            rule.body.iter().flat_map(Literal::all_terms).map(|it| it.name().text.clone()),
        )
    };
    let (outer, inner) = (names(rule), names(counting));
    let mut rename = |term: &mut Term| {
        let Some(Name { text, span }) = term.named_variable().cloned() else { return };
        let numbered = (2..)
            .map(|number| Text::from(format!("{text}{number}")))
            .filter(|it| !inner.contains(it));
        let free = [text.clone()].into_iter().chain(numbered).find(|it| !outer.contains(it));
        let own = Term::Variable(Name { text: free.unwrap_or(text.clone()), span });
        *term = terms.get(&text).cloned().unwrap_or(own);
    };
    let (mut arguments, mut body) = (count.arguments.clone(), counting.body.clone());
    arguments.iter_mut().for_each(&mut rename);
    body.iter_mut().for_each(|literal| literal.visit_terms(&mut rename));
    let result = atom.terms[count.column].clone();
    let is_plain = !body.iter().any(Literal::is_implied);
    is_plain.then(|| {
        Literal::Total(Box::new(Total {
            result,
            function: Function::Count,
            arguments,
            body,
            span: atom.span,
        }))
    })
}

/// `"\bGPL\b"`, in which the string has already made each `\b` a backspace.
fn backspace(Condition { formula, span, .. }: &Condition, written: &str) -> Option<Diagnostic> {
    let searched = if let Formula::Search { pattern, .. } = formula { Some(pattern) } else { None };
    let captured = formula.expressions().flatten().filter_map(|piece| match piece {
        Piece::Call(Builtin::Capture(pattern), _) => Some(pattern),
        _ => None,
    });
    searched.into_iter().chain(captured).find(|pattern| pattern.as_str().contains('\u{8}'))?;
    let parts = Vec::from_iter(written.split(r"\\").map(|part| part.replace(r"\b", r"\\b")));
    let fixed = Some(parts.join(r"\\")).filter(|fixed| fixed != written)?;
    let warning = Diagnostic::new(
        Code::PatternBackspace,
        r"`\b` in a string is a backspace, and no word boundary",
    )
    .label(*span, "this pattern looks for a backspace")
    .hint(format!(r"write `{fixed}`; a backspace is `\u0008`"));
    Some(warning.fix(r"Write `\\b` for a word boundary", *span, fixed))
}

/// `2024/01/01` and `31-12-2024`.
fn computed_dates<'a>(condition: &Condition, written: impl Fn(Span) -> &'a str) -> Vec<Diagnostic> {
    let warning = |terms: &[Term]| {
        let [Term::Constant(first), Term::Constant(_), Term::Constant(last)] = terms else {
            return None;
        };
        let span = Some(Span::new(first.span.start, last.span.end))
            .filter(|_| first.span.end < last.span.start)?;
        let text = written(span);
        let has_year = [first, last].iter().any(|part| part.text.len() == 4);
        (has_year
            && Look::Date.reads(text)
            && text.bytes().all(|it| it.is_ascii_digit() || b"/-".contains(&it)))
        .then_some(())?;
        let operation = if text.contains('/') { "division" } else { "subtraction" };
        let warning = Diagnostic::new(Code::DateComputed, "a date needs quotes")
            .label(span, format!("this is a {operation}"));
        let spaced = "if arithmetic is meant, put spaces around its signs";
        Some(match Speller::constant(Type::Instant, text).map(|date| quoted(&date)) {
            Ok(date) => warning.hint(format!("write {date}; {spaced}")).fix(
                &format!("Write {date}"),
                span,
                date,
            ),
            Err(_) => warning.hint(format!("write it as \"YYYY-MM-DD\"; {spaced}")),
        })
    };
    condition.terms.windows(3).filter_map(warning).collect()
}
