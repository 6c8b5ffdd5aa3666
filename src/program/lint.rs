//! Warnings about rules that are legal, but probably not what was meant.

use rustc_hash::FxHashMap;

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::syntax::{Clause, Literal, Name, Term, quoted};

/// `p(x) :- r(x, y).`, as one writes it on paper.
pub fn constants_like_variables(clause: &Clause) -> Option<Diagnostic> {
    let terms = || clause.head.terms.iter().chain(clause.body.iter().flat_map(Literal::all_terms));
    if terms().any(|term| matches!(term, Term::Variable(_))) {
        return None;
    }
    // `a`, `b` and `c` are the usual names of constants, so alone they are no sign.
    let first = terms().map(Term::name).find(|name| is_letter(name) && *name.text >= *"u")?;

    let mut fixed = clause.clone();
    let body = fixed.body.iter_mut().flat_map(Literal::terms_mut);
    for term in fixed.head.terms.iter_mut().chain(body).filter(|term| is_letter(term.name())) {
        let Name { text, span } = term.name();
        *term = Term::Variable(Name { text: text.to_uppercase().into(), span: *span });
    }
    let message = format!("`{}` is a constant, so this rule has no variable", first.text);
    Some(
        Diagnostic::new(Code::ConstantsLikeVariables, message)
            .label(first.span, "variables start with an upper-case letter")
            .hint(format!("write `{fixed}`")),
    )
}

/// Whether a name is an unquoted lower-case letter, perhaps numbered.
fn is_letter(name: &Name) -> bool {
    let rest = name.text.strip_prefix(|c: char| c.is_ascii_lowercase());
    rest.is_some_and(|rest| rest.bytes().all(|byte| byte.is_ascii_digit()))
        && name.span.range().len() == name.text.len()
}

/// `trip(LHR, X)`, where the data has a constant `LHR`.
pub fn variables_like_constants(
    head: &[Term],
    body: &[Literal],
    mut in_data: impl FnMut(&str) -> Result<bool>,
) -> Result<Vec<Diagnostic>> {
    let terms = head.iter().chain(body.iter().flat_map(Literal::all_terms));
    let variables: Vec<&Name> = terms.filter_map(Term::named_variable).collect();
    let mut occurrences: FxHashMap<&str, usize> = FxHashMap::default();
    variables.iter().for_each(|name| *occurrences.entry(&name.text).or_default() += 1);
    let mut warnings = Vec::new();
    for Name { text, span } in &variables {
        if occurrences[&**text] == 1 && in_data(text)? {
            let message = format!("`{text}` is a variable here, but also a constant of the data");
            warnings.push(
                Diagnostic::new(Code::VariableLikeConstant, message)
                    .label(*span, "this matches anything")
                    .hint(format!("write {} for the constant, or `_` for anything", quoted(text))),
            );
        }
    }
    Ok(warnings)
}
