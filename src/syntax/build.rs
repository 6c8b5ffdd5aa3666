//! The parser's actions for heads, conditions, alternatives and aggregates.

use super::parse::Builder;
use super::side::{Side, invalid, pattern};
use super::tree::{Aggregate, Atom, Clause, Condition, Function, Literal, Name, Term, Total};
use crate::condition::{Among, Comparison, Expression, Formula, Number, Piece, Scalar, Sort, sort};
use crate::diagnostic::{Code, Diagnostic, Span, closest};
use crate::limits;
use crate::text::{joined, quoted};

/// An atom that may have aggregates and expressions among its terms.
pub struct Head {
    pub atom: Atom,
    pub aggregates: Vec<Aggregate>,
    /// The equations of its expressions.
    implied: Vec<Literal>,
}

pub enum Column {
    Value(Side),
    Aggregate(Name, Vec<Side>, Span),
}

/// What follows `in`.
pub enum Collection {
    List(Vec<Side>),
    Range([Side; 2]),
    Call(Name, Vec<Side>, Span),
}

/// `#count { X : body }`
pub struct Braces {
    pub name: Name,
    pub arguments: Vec<Side>,
    pub body: Vec<Literal>,
}

impl Head {
    pub fn clause(self, mut body: Vec<Literal>, span: Span) -> Clause {
        body.extend(self.implied);
        Clause { head: self.atom, aggregates: self.aggregates, body, span }
    }
}

impl Builder<'_> {
    pub(super) fn head(&mut self, relation: Name, columns: Vec<Column>, span: Span) -> Head {
        let (mut aggregates, mut implied) = (Vec::new(), Vec::new());
        let term = |(column, written)| match written {
            Column::Value(side) => self.named(side, &mut implied),
            Column::Aggregate(name, arguments, span) => {
                let (function, arguments) = self.aggregate(&name, arguments, span, &mut implied);
                let text = format!("{}({})", name.text, joined(&arguments, ", ")).into();
                aggregates.push(Aggregate { column, function, arguments, skips_missing: false });
                Term::Variable(Name { text, span })
            }
        };
        let terms = columns.into_iter().enumerate().map(term).collect();
        Head { atom: Atom { relation, terms, span }, aggregates, implied }
    }

    pub(super) fn fact(&mut self, head: Head) -> Atom {
        let parameter = head.atom.terms.iter().find(|term| matches!(term, Term::Parameter(..)));
        if let Some(aggregate) = head.aggregates.first() {
            self.report(
                invalid("an aggregate needs a body to range over")
                    .label(head.atom.terms[aggregate.column].name().span, "in a fact")
                    .hint("write a rule, such as `fan_in(Y, #count(X)) :- pays(X, Y).`"),
            );
        } else if let Some(span) = head.implied.first().map(Literal::span) {
            let hint = format!(
                "if this is one constant, put it in quotes: {}; to compute it, write a rule",
                quoted(self.slice(span))
            );
            let error =
                invalid("a fact cannot have an expression").label(span, "this would be computed");
            self.report_once(error.hint(hint), head.atom.span);
        } else if let Some(Name { text, span }) = parameter.map(Term::name) {
            self.report(
                invalid(format!("a fact cannot have `{text}`"))
                    .label(*span, "this has its value only when a query runs")
                    .hint(format!("write a rule, such as `start(X) :- X = {text}.`")),
            );
        }
        head.atom
    }

    fn aggregate(
        &mut self,
        name: &Name,
        arguments: Vec<Side>,
        span: Span,
        implied: &mut Vec<Literal>,
    ) -> (Function, Vec<Term>) {
        let function = Function::ALL.into_iter().find(|it| *it.name() == *name.text);
        match function {
            None => {
                let hint = match closest(&name.text, Function::ALL.map(Function::name)) {
                    Some(known) => format!("did you mean `{known}`?"),
                    None => {
                        "the aggregates are `#count`, `#sum`, `#mean`, `#min` and `#max`".to_owned()
                    }
                };
                self.report(
                    invalid(format!("unknown aggregate `{}`", name.text))
                        .label(name.span, "used here")
                        .hint(hint),
                );
            }
            Some(function) if function != Function::Count && arguments.len() != 1 => self.report(
                invalid(format!("`{}` takes one value", name.text))
                    .label(span, format!("here it has {}", arguments.len()))
                    .hint(format!(
                        "write `{0}(Amount)` in a head, whose other columns form the groups, \
                         or `T = {0} {{ Amount : … }}` in a body",
                        name.text
                    )),
            ),
            Some(_) => {}
        }
        let arguments = arguments.into_iter().map(|side| self.named(side, implied));
        (function.unwrap_or(Function::Count), arguments.collect())
    }

    pub(super) fn total(&mut self, left: Side, sign: Name, braces: Braces, span: Span) -> Literal {
        let Braces { name, arguments, mut body } = braces;
        let (function, arguments) = self.aggregate(&name, arguments, span, &mut body);
        let result = left.term().filter(|_| &*sign.text == "=").cloned().unwrap_or_else(|| {
            self.report(
                invalid("an aggregate in a body gives its value to a variable")
                    .label(Span::new(span.start, sign.span.end), "expected a variable and `=`")
                    .hint("name the value, and then compare that: `N = #count { R : review(P, R) }, N < 2`"),
            );
            Term::Variable(name)
        });
        self.nested(Literal::Total(Box::new(Total { result, function, arguments, body, span })))
    }

    /// Cuts a literal off as soon as it is too deep: even dropping a deep tree overflows the stack.
    pub(super) fn nested(&mut self, literal: Literal) -> Literal {
        if literal.depth() <= limits::GROUP_DEPTH {
            return literal;
        }
        let span = literal.span();
        let error = Diagnostic::new(Code::LimitExceeded, "this body is nested too deeply")
            .label(Span::new(span.start, span.start + 1), "from here")
            .hint(format!(
                "brackets and aggregates may nest {} deep; name a part",
                limits::GROUP_DEPTH
            ));
        self.report_once(error, span);
        Literal::Either { parts: Vec::new(), span }
    }

    pub(super) fn condition(&mut self, left: Side, sign: Name, right: Side, span: Span) -> Literal {
        let comparison = match &*sign.text {
            "~" | "!~" => return self.search(left, &*sign.text == "~", right, span),
            "=" | "==" => Comparison::Equal,
            "<" => Comparison::Less,
            "<=" | "=<" | "≤" => Comparison::AtMost,
            ">" => Comparison::Greater,
            ">=" | "≥" => Comparison::AtLeast,
            _ => Comparison::NotEqual,
        };
        if let (Sort::Version(a), Sort::Version(b)) = (sort(&left.pieces), sort(&right.pieces))
            && a != b
        {
            self.report(
                invalid("versions of different schemes have no order")
                    .label(left.span, format!("this is of {}", a.name()))
                    .label(right.span, format!("and this of {}", b.name()))
                    .hint("name the same scheme on both sides, or call `version` on one side only"),
            );
        }
        let formula = Formula::Compare { left: left.pieces, comparison, right: right.pieces };
        Literal::Condition(self.checked(formula, [left.terms, right.terms].concat(), span))
    }

    pub(super) fn member(
        &mut self,
        left: Side,
        is_wanted: bool,
        right: Collection,
        span: Span,
    ) -> Literal {
        let mut terms = left.terms;
        let mut pieces = |side: Side| -> Expression {
            terms.extend(side.terms);
            side.pieces
        };
        let among = match right {
            Collection::List(all) => Among::List(all.into_iter().map(pieces).collect()),
            Collection::Range(ends) => Among::Range(ends.map(pieces)),
            Collection::Call(name, arguments, span) => {
                self.check_call(&name, &arguments, span).unwrap_or_else(|error| self.report(error));
                match <[Side; 2]>::try_from(arguments) {
                    Ok(both) => Among::Split(both.map(pieces)),
                    Err(one) => Among::Spdx(one.into_iter().flat_map(&mut pieces).collect()),
                }
            }
        };
        let formula = Formula::Member { element: left.pieces, among, is_wanted };
        Literal::Condition(self.checked(formula, terms, span))
    }

    fn search(&mut self, left: Side, is_wanted: bool, right: Side, span: Span) -> Literal {
        let formula = match pattern(Some(right), span) {
            Ok(pattern) => Formula::Search { text: left.pieces, pattern, is_wanted },
            Err(error) => {
                self.report(error);
                Formula::Member {
                    element: vec![Piece::Operand],
                    among: Among::List(Vec::new()),
                    is_wanted,
                }
            }
        };
        Literal::Condition(self.checked(formula, left.terms, span))
    }

    /// A condition, once its size and its constants are checked.
    pub(super) fn checked(&mut self, formula: Formula, terms: Vec<Term>, span: Span) -> Condition {
        if formula.expressions().any(|it| it.len() > 3 * limits::OPERANDS)
            || formula.operands_that_meet() > limits::OPERANDS
        {
            self.report(
                Diagnostic::new(Code::LimitExceeded, "this condition is too long")
                    .label(
                        Span::new(
                            span.start,
                            terms.first().map_or(span.end, |it| it.name().span.end),
                        ),
                        "from here",
                    )
                    .hint(format!("a condition may have {} operands", limits::OPERANDS)),
            );
        } else {
            for (term, sort) in terms.iter().zip(formula.sorts()) {
                if let Term::Constant(constant) = term
                    && (sort != Sort::Any || formula.favours_left().is_some())
                {
                    self.check_operand(constant, sort, span);
                }
            }
        }
        Condition { formula, terms, span, is_implied: false }
    }

    fn check_operand(&mut self, Name { text, span }: &Name, sort: Sort, condition: Span) {
        if let Sort::Version(scheme) = sort {
            if scheme.read(text).is_err() {
                let error =
                    invalid(format!("this is no version by the rules of {}", scheme.name()));
                let hint = "a version is like \"1.10.0\"; `version(V, pep440)` and `version(V, debian)` take other forms";
                self.report(error.label(*span, "it would be read as one").hint(hint));
            }
        } else if Number::is_too_large(text) {
            self.report(
                Diagnostic::new(Code::LimitExceeded, "this number is too large to compute with")
                    .label(*span, "in a condition")
                    .hint(format!(
                        "a number may have {0} digits, and an exponent of up to {0}",
                        limits::DIGITS
                    )),
            );
        } else if sort == Sort::Quantity && Scalar::new(text.clone()).quantity().is_none() {
            // It may be one piece of something like `python3-numpy`.
            let rest = self.slice(Span::new(span.start, condition.end));
            let word = rest
                .split(|c: char| c.is_whitespace() || "=<>!(),".contains(c))
                .next()
                .unwrap_or(rest);
            let hint = match word.len() > text.len() && word.starts_with(&**text) {
                true => format!("if this is one constant, put it in quotes: {}", quoted(word)),
                false => "arithmetic takes numbers, instants such as \"2024-01-31\", and variables"
                    .to_owned(),
            };
            let error =
                invalid("arithmetic on a text").label(*span, "this is no number").hint(hint);
            self.report_once(error, condition);
        }
    }
}
