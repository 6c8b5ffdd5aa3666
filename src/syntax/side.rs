//! An expression as the parser puts it together, and the checks of a call.

use regex::{Regex, RegexBuilder};

use super::parse::Builder;
use super::tree::{Condition, Literal, NOW, Name, TODAY, Term};
use crate::condition::{
    Builtin, Expression, Formula, Operator, Piece, SIGNATURES, Scheme, Signature, infix,
};
use crate::diagnostic::{Code, Diagnostic, Span, closest, grouped, plural};
use crate::limits;

pub struct Side {
    pub pieces: Expression,
    pub terms: Vec<Term>,
    pub span: Span,
}

impl From<Term> for Side {
    fn from(term: Term) -> Self {
        Self { pieces: vec![Piece::Operand], span: term.name().span, terms: vec![term] }
    }
}

impl Side {
    /// Past the limit it stops growing, which keeps parsing linear.
    pub fn is_too_long(&self) -> bool {
        self.terms.len() > limits::OPERANDS || self.pieces.len() > 3 * limits::OPERANDS
    }

    pub fn term(&self) -> Option<&Term> {
        self.terms.first().filter(|_| self.pieces.len() == 1)
    }

    /// A piece, applied to some arguments.
    pub fn of(piece: Piece, arguments: impl IntoIterator<Item = Side>, span: Span) -> Self {
        let mut arguments = arguments.into_iter();
        let mut all =
            arguments.next().unwrap_or(Side { pieces: Vec::new(), terms: Vec::new(), span });
        for argument in arguments {
            if argument.is_too_long() {
                return argument;
            }
            if !all.is_too_long() {
                all.pieces.extend(argument.pieces);
                all.terms.extend(argument.terms);
            }
        }
        all.pieces.extend((!all.is_too_long()).then_some(piece));
        Side { span, ..all }
    }

    pub fn combined(self, operator: Operator, other: Side) -> Self {
        let span = Span::new(self.span.start, other.span.end);
        Self::of(Piece::Apply(operator), [self, other], span)
    }
}

pub fn invalid(message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Code::ConditionInvalid, message)
}

impl Builder<'_> {
    /// The term that stands for an expression in a head or an aggregate. Unless the expression is one, that is a
    /// variable whose name is its text, and whose equation goes to `implied`.
    pub(super) fn named(&mut self, side: Side, implied: &mut Vec<Literal>) -> Term {
        if let Some(term) = side.term() {
            return term.clone();
        }
        let Side { pieces, terms, span } = side;
        let text = infix(&pieces, &mut terms.iter().map(Term::to_string)).into();
        let variable = Term::Variable(Name { text, span });
        let terms = [variable.clone()].into_iter().chain(terms).collect();
        let condition = self.checked(Formula::binding(pieces), terms, span);
        implied.push(Literal::Condition(Condition { is_implied: true, ..condition }));
        variable
    }

    pub(super) fn call(&mut self, name: Name, mut arguments: Vec<Side>, span: Span) -> Side {
        let builtin = self.check_call(&name, &arguments, span).and_then(|()| match &*name.text {
            "now" | "today" => Ok(None),
            "capture" => pattern(arguments.pop(), span).map(Builtin::Capture).map(Some),
            "version" => scheme(arguments.split_off(1).pop()).map(Builtin::Version).map(Some),
            other => Builtin::named(other).map(Some).ok_or_else(|| {
                invalid(format!("`{other}` gives several values"))
                    .label(span, "in an expression")
                    .hint(format!("take one at a time: `X in {}`", self.slice(span)))
            }),
        });
        match builtin {
            Ok(Some(it)) => Side::of(Piece::Call(it, arguments.len()), arguments, span),
            Ok(None) => {
                let text = if &*name.text == "now" { NOW } else { TODAY };
                Term::Parameter(Name { text: text.into(), span }, None).into()
            }
            Err(error) => {
                self.report(error);
                Term::Variable(Name { text: "_".into(), span }).into()
            }
        }
    }

    pub(super) fn check_call(
        &self,
        name: &Name,
        arguments: &[Side],
        span: Span,
    ) -> Result<(), Diagnostic> {
        let Some(signature) = Signature::named(&name.text) else {
            let hint = match closest(&name.text, SIGNATURES.map(Signature::name)) {
                Some(known) => format!("did you mean `{known}`?"),
                None => format!(
                    "an atom has no value, so bind a variable by it, as in `{name}(…, V), V > 1`; \
                     `:help functions` lists the functions"
                ),
            };
            let message = format!("unknown function `{name}`");
            return Err(invalid(message).label(name.span, "called here").hint(hint));
        };
        if signature.admits(arguments.len()) {
            return Ok(());
        }
        Err(invalid(format!("`{name}` cannot take {}", plural(arguments.len(), "argument")))
            .label(span, "called here")
            .hint(format!("write `{}`", signature.usage)))
    }
}

fn scheme(written: Option<Side>) -> Result<Scheme, Diagnostic> {
    let Some(written) = written else { return Ok(Scheme::Semver) };
    let is_it = |it: &Scheme| matches!(written.term(), Some(Term::Constant(name)) if *name.text == *it.name());
    Scheme::ALL.into_iter().find(is_it).ok_or_else(|| {
        invalid("unknown scheme of versions")
            .label(written.span, "named here")
            .hint("write `semver`, `pep440` or `debian`")
    })
}

/// The regular expression that must stand somewhere in a `literal`.
pub fn pattern(written: Option<Side>, literal: Span) -> Result<Regex, Diagnostic> {
    let Some(Term::Constant(Name { text, span })) = written.as_ref().and_then(Side::term) else {
        return Err(invalid("a regular expression must be written out")
            .label(written.map_or(literal, |it| it.span), "this is no string")
            .hint("it comes last, as in `Licence ~ \"^A?GPL\"` and `capture(Mail, \"@(.+)$\")`"));
    };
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
