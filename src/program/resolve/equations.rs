//! Decides which equations of a body bind a variable, and which only compare.

use crate::condition::{Builtin, Comparison, Formula, Piece, Sort, operands, sort};
use crate::program::safety::{Binders, matched};
use crate::syntax::{Condition, Literal, Name, Term, Total};

/// The same body, in which each equation that binds says so. One between texts is made to bind too, since it
/// means the same either way, and can then drive a join.
pub fn with_bindings(body: &[Literal]) -> Vec<Literal> {
    let matched = matched(body);
    let rewritten = body.iter().enumerate().flat_map(|(at, literal)| match literal {
        Literal::Condition(it) if let Some(bindings) = bindings(it, at, &matched) => bindings,
        _ => vec![literal.clone()],
    });
    rewritten.collect()
}

fn bindings(condition: &Condition, position: usize, matched: &Binders) -> Option<Vec<Literal>> {
    let Condition { formula: formula @ Formula::Compare { left, right, .. }, terms, span, .. } =
        condition
    else {
        return None;
    };
    (formula.is_equation() && formula.identity().is_none()).then_some(())?;
    let (first, second) = terms.split_at(operands(left));
    let binding = |variable: &Term, (pieces, terms): (&Vec<Piece>, &[Term])| {
        let terms = [variable].into_iter().chain(terms).cloned().collect();
        Literal::Condition(Condition {
            formula: Formula::binding(pieces.clone()),
            terms,
            ..condition.clone()
        })
    };
    let is_text = |side| matches!(sort(side), Sort::Any | Sort::Literal);
    let sides = [(left, first), (right, second)];
    for [(own, terms), other] in [sides, [sides[1], sides[0]]] {
        if let ([Piece::Operand], [variable @ Term::Variable(name)]) = (&own[..], terms)
            && (!matched.contains_key(&*name.text) || is_text(other.0))
        {
            return Some(vec![binding(variable, other)]);
        }
    }
    let both = Term::Variable(Name { text: format!("_={position}").into(), span: *span });
    sides
        .iter()
        .all(|(side, _)| side.len() > 1 && is_text(side))
        .then(|| sides.map(|it| binding(&both, it)).into())
}

/// The same body, in which each aggregate that makes a number gives it to a variable that no atom binds. So
/// `total(T), T = #sum { … }` compares by value, as `T = A + B` would.
pub fn with_free_results(body: Vec<Literal>) -> Vec<Literal> {
    let matched = matched(&body);
    let rewritten = body.iter().enumerate().flat_map(|(at, literal)| match literal {
        Literal::Total(total)
            if !total.function.picks()
                && !matches!(&total.result, Term::Variable(it) if !matched.contains_key(&*it.text)) =>
        {
            let span = total.span;
            let result = Term::Variable(Name { text: format!("_N{at}").into(), span });
            let right = vec![Piece::Operand, Piece::Call(Builtin::Number, 1)];
            let formula = Formula::Compare { left: vec![Piece::Operand], comparison: Comparison::Equal, right };
            let terms = vec![total.result.clone(), result.clone()];
            let comparison = Literal::Condition(Condition { formula, terms, span, is_implied: false });
            vec![Literal::Total(Box::new(Total { result, ..Total::clone(total) })), comparison]
        }
        _ => vec![literal.clone()],
    });
    rewritten.collect()
}
