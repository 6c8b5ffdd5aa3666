//! The parser's actions for conditions and aggregates.

use regex::RegexBuilder;

use super::parse::Builder;
use super::tree::{Aggregate, Atom, Clause, Condition, Function, Literal, Name, Term};
use crate::condition::{Comparison, Formula, Number, Operator, Piece, Scalar};
use crate::diagnostic::{Code, Diagnostic, Span, closest, grouped};
use crate::limits;
use crate::text::{applied, quoted};

/// One side of a comparison, in postfix order.
pub struct Side {
    pieces: Vec<Piece>,
    terms: Vec<Term>,
}

impl From<Term> for Side {
    fn from(term: Term) -> Self {
        Self { pieces: vec![Piece::Operand], terms: vec![term] }
    }
}

impl Side {
    /// Past the limit it stops growing, which keeps parsing linear.
    fn is_too_long(&self) -> bool {
        self.terms.len() > limits::OPERANDS || self.pieces.len() > 3 * limits::OPERANDS
    }

    pub fn negated(mut self) -> Self {
        self.pieces.extend((!self.is_too_long()).then_some(Piece::Negate));
        self
    }

    pub fn combined(mut self, operator: Operator, other: Side) -> Self {
        if other.is_too_long() {
            return other;
        }
        if !self.is_too_long() {
            self.pieces.extend(other.pieces.into_iter().chain([Piece::Apply(operator)]));
            self.terms.extend(other.terms);
        }
        self
    }
}

/// An atom that may have aggregates among its terms.
pub struct Head {
    pub atom: Atom,
    pub aggregates: Vec<Aggregate>,
}

pub enum Column {
    Term(Term),
    Aggregate(Function, Vec<Term>, Name),
}

impl Head {
    pub fn new(relation: Name, columns: Vec<Column>, span: Span) -> Self {
        let mut aggregates = Vec::new();
        let term = |(column, written)| match written {
            Column::Term(term) => term,
            Column::Aggregate(function, arguments, name) => {
                aggregates.push(Aggregate { column, function, arguments, skips_missing: false });
                Term::Variable(name)
            }
        };
        let terms = columns.into_iter().enumerate().map(term).collect();
        Self { atom: Atom { relation, terms, span }, aggregates }
    }

    pub fn clause(self, body: Vec<Literal>, span: Span) -> Clause {
        Clause { head: self.atom, aggregates: self.aggregates, body, span }
    }
}

pub const FUNCTIONS: [(&str, Function); 4] = [
    ("#count", Function::Count),
    ("#sum", Function::Sum),
    ("#min", Function::Min),
    ("#max", Function::Max),
];

fn invalid(message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Code::ConditionInvalid, message)
}

impl Builder<'_> {
    pub(super) fn fact(&mut self, head: Head) -> Atom {
        if let Some(aggregate) = head.aggregates.first() {
            self.report(
                invalid("an aggregate needs a body to range over")
                    .label(head.atom.terms[aggregate.column].name().span, "in a fact")
                    .hint("write a rule, such as `fan_in(Y, #count(X)) :- pays(X, Y).`"),
            );
        }
        head.atom
    }

    pub(super) fn aggregate(&mut self, name: Name, arguments: Vec<Term>, span: Span) -> Column {
        let function =
            FUNCTIONS.into_iter().find(|(known, _)| **known == *name.text).map(|(_, it)| it);
        match function {
            None => {
                let hint = match closest(&name.text, FUNCTIONS.map(|(known, _)| known)) {
                    Some(known) => format!("did you mean `{known}`?"),
                    None => "the aggregates are `#count`, `#sum`, `#min` and `#max`".to_owned(),
                };
                self.report(
                    invalid(format!("unknown aggregate `{}`", name.text))
                        .label(name.span, "used here")
                        .hint(hint),
                );
            }
            Some(function) if function != Function::Count && arguments.len() != 1 => self.report(
                invalid(format!("`{}` takes one variable", name.text))
                    .label(span, format!("here it has {}", arguments.len()))
                    .hint(format!(
                        "write `{}(Amount)`; the other columns of the head form the groups",
                        name.text
                    )),
            ),
            Some(_) => {}
        }
        let text = if arguments.is_empty() {
            format!("{}()", name.text)
        } else {
            applied(&name.text, &arguments)
        };
        Column::Aggregate(
            function.unwrap_or(Function::Count),
            arguments,
            Name { text: text.into(), span },
        )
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
        if left.is_too_long()
            || right.is_too_long()
            || left.terms.len() + right.terms.len() > limits::OPERANDS
        {
            self.report(
                Diagnostic::new(Code::LimitExceeded, "this condition is too long")
                    .label(sign.span, "on the two sides of this")
                    .hint(format!("a condition may have {} operands", limits::OPERANDS)),
            );
        }
        let formula = Formula::Compare { left: left.pieces, comparison, right: right.pieces };
        let terms = [left.terms, right.terms].concat();
        for term in terms.iter().filter(|_| formula.identity().is_none()) {
            if let Term::Constant(constant) = term {
                self.check_operand(constant, formula.has_arithmetic(), span);
            }
        }
        Literal::Condition(Condition { formula, terms, span })
    }

    fn check_operand(&mut self, Name { text, span }: &Name, is_arithmetic: bool, condition: Span) {
        if Number::is_too_large(text) {
            self.report(
                Diagnostic::new(Code::LimitExceeded, "this number is too large to compute with")
                    .label(*span, "in a condition")
                    .hint(format!(
                        "a number may have {0} digits, and an exponent of up to {0}",
                        limits::DIGITS
                    )),
            );
        } else if is_arithmetic && Scalar::new(text.clone()).quantity().is_none() {
            // It may be one piece of something like `python3-numpy`.
            let rest = self.slice(Span::new(span.start, condition.end));
            let word = rest
                .split(|c: char| c.is_whitespace() || "=<>!()".contains(c))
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

    fn search(&mut self, left: Side, is_wanted: bool, right: Side, span: Span) -> Literal {
        let compiled = match (&left.pieces[..], &right.pieces[..], &right.terms[..]) {
            ([_], [_], [Term::Constant(pattern)]) => compile(pattern),
            _ => Err(invalid("`~` takes one term and a regular expression")
                .label(span, "in this condition")
                .hint("the expression is a string, on the right: `Licence ~ \"^A?GPL\"`")),
        };
        let formula = compiled
            .map(|pattern| Formula::Search { pattern, is_wanted })
            .unwrap_or_else(|error| {
                self.report(error);
                Formula::Compare {
                    left: Vec::new(),
                    comparison: Comparison::Equal,
                    right: Vec::new(),
                }
            });
        Literal::Condition(Condition { formula, terms: left.terms, span })
    }
}

fn compile(Name { text, span }: &Name) -> Result<regex::Regex, Diagnostic> {
    let too_large = || {
        Diagnostic::new(Code::LimitExceeded, "this regular expression is too large").label(*span, "here").hint(format!(
            "it may have {} bytes, and {} once its repetitions are written out; `+` and `*` cost less than `{{n}}`",
            grouped(limits::PATTERN_BYTES),
            grouped(limits::COMPILED_PATTERN_BYTES)
        ))
    };
    if text.len() > limits::PATTERN_BYTES {
        return Err(too_large());
    }
    if let Err(error) = regex_syntax::parse(text) {
        let (why, place) = match &error {
            regex_syntax::Error::Parse(it) => (it.kind().to_string(), Some(it.span())),
            regex_syntax::Error::Translate(it) => (it.kind().to_string(), Some(it.span())),
            other => (other.to_string(), None),
        };
        // Without escapes, each byte of the string is one of the pattern.
        let inside = |at: usize| span.start + 1 + at;
        let place = place.filter(|it| span.range().len() == text.len() + 2 && !it.is_empty());
        return Err(invalid("this regular expression is not valid")
            .label(place.map_or(*span, |it| Span::new(inside(it.start.offset), inside(it.end.offset))), why)
            .hint("the syntax is that of Rust's `regex` crate; for a special character itself, put `\\\\` before it"));
    }
    RegexBuilder::new(text)
        .size_limit(limits::COMPILED_PATTERN_BYTES)
        .build()
        .map_err(|_| too_large())
}
