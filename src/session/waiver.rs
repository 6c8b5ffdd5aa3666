//! `@allow`: answers that a policy puts up with, for a reason and perhaps only for a time.

use crate::condition::{Number, Pattern, Scalar};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::sources::Options;
use crate::syntax::{Atom, Name, Setting, Term, Text};

#[derive(Clone, Debug)]
pub struct Waiver {
    /// Its terms are constants and `_`.
    pub answer: Atom,
    pub because: Option<Text>,
    pub until: Option<Expiry>,
}

/// The first instant at which a waiver no longer holds.
#[derive(Clone, Debug)]
pub struct Expiry {
    pub written: Name,
    seconds: Number,
}

impl Waiver {
    pub(super) fn new(answer: &Atom, settings: &[Setting]) -> Result<Self> {
        // `@allow bad(Legacy, _)` must not waive everything.
        if let Some(Name { text, span }) = answer.terms.iter().find_map(Term::named_variable) {
            let message = format!("a waiver cannot have the variable `{text}`");
            return Err(Diagnostic::new(Code::VariableUnsafe, message)
                .label(*span, "this starts with an upper-case letter or `_`")
                .hint(format!("write \"{text}\" for the constant, or `_` for any value")));
        }
        if let Some(Term::Parameter(name, _)) =
            answer.terms.iter().find(|it| matches!(it, Term::Parameter(..)))
        {
            return Err(Diagnostic::new(
                Code::FeatureUnsupported,
                "a waiver cannot have a parameter",
            )
            .label(name.span, "this could differ from run to run")
            .hint("write the constant that is waived"));
        }
        let options = Options::new(settings, &["because", "until"])?;
        Ok(Self {
            answer: answer.clone(),
            because: options.text("because")?.map(|reason| reason.text.clone()),
            until: options.text("until")?.map(Expiry::new).transpose()?,
        })
    }

    pub fn pattern(&self) -> Pattern {
        let constant =
            |term: &Term| matches!(term, Term::Constant(_)).then(|| term.name().text.clone());
        self.answer.terms.iter().map(constant).collect()
    }

    /// Its expiry, if that has come. `now` is in seconds since 1970.
    pub(super) fn expired(&self, now: &Number) -> Option<&Expiry> {
        self.until.as_ref().filter(|until| until.seconds <= *now)
    }
}

impl Expiry {
    fn new(written: &Name) -> Result<Self> {
        let scalar = Scalar::new(written.text.clone());
        match scalar.quantity().filter(|_| scalar.number().is_none()) {
            Some(seconds) => Ok(Self { written: written.clone(), seconds: seconds.clone() }),
            None => Err(Diagnostic::new(Code::OptionInvalid, "`until` must be a date")
                .label(written.span, "this is none")
                .hint("write the year first, as in \"2027-03-01\" or \"2027-03-01T18:00+01:00\"")),
        }
    }
}
