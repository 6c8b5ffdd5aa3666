//! The options that say how a source writes its values, which files and SQL tables share.

use super::request::{Options, Request, listed};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::syntax::{Field, Name, printable};
use crate::types::{Epoch, Mark, Notation, Type};

pub const VALUE_OPTIONS: [&str; 6] = ["decimal", "dates", "epoch", "zone", "missing", "allow"];

#[derive(Clone, Debug, Default)]
pub struct ValueOptions {
    pub notation: Notation,
    /// Whether the program says that a row which lacks a value is to give no fact.
    pub skips_missing: bool,
    /// The codes of the warnings that the program has seen, and accepts.
    allowed: Vec<Code>,
}

impl ValueOptions {
    pub fn new(request: &Request, options: Options) -> Result<Self> {
        let notation = Notation {
            decimal: options.choice("decimal", &[(".", Mark::Point), (",", Mark::Comma)])?,
            dates: options.text("dates")?.map(pattern).transpose()?.map(|name| name.text.clone()),
            epoch: options.choice("epoch", &Epoch::ALL.map(|unit| (unit.name(), unit)))?,
            zone: options.text("zone")?.map(zone).transpose()?,
        };
        let needs = [
            ("decimal", Type::Number),
            ("dates", Type::Instant),
            ("epoch", Type::Instant),
            ("zone", Type::Instant),
        ];
        for (option, kind) in needs {
            let is_fit = |field: &Field| field.declared.kind == Some(kind);
            let is_used = match &request.source.relation {
                Some(name) => request.fields(&name.text).iter().any(is_fit),
                None => request.types.values().flatten().any(is_fit),
            };
            if let Some(setting) = options.get(option).filter(|_| !is_used) {
                let message =
                    format!("`{option}` is for columns of the type `{kind}`, and there is none");
                return Err(Diagnostic::new(Code::OptionInvalid, message)
                    .label(setting.span, "given here")
                    .hint(format!("declare one, as in `@relation r(id, value: {kind}).`")));
            }
        }
        let skips_missing = options.choice("missing", &[("skip", true), ("warn", false)])?;
        Ok(Self {
            notation,
            skips_missing: skips_missing.unwrap_or(false),
            allowed: allowed(options)?,
        })
    }

    pub fn allows(&self, warning: Code) -> bool {
        self.allowed.contains(&warning)
    }
}

fn allowed(options: Options) -> Result<Vec<Code>> {
    const ABOUT_DATA: [Code; 6] = [
        Code::HeaderSuspected,
        Code::RowsSkipped,
        Code::LoadEmpty,
        Code::ReadingGuessed,
        Code::RowsHidden,
        Code::SpellingDiffers,
    ];
    let code = |text: &str| {
        ABOUT_DATA.into_iter().find(|code| code.as_str() == text).ok_or_else(|| {
            let message = format!("`{}` is no warning about a source", printable(text));
            Diagnostic::new(Code::OptionInvalid, message)
                .label(options.get("allow").map(|it| it.span).unwrap_or_default(), "given here")
                .hint(format!("those are {}", listed(&ABOUT_DATA.map(Code::as_str), "and")))
        })
    };
    options.texts("allow").into_iter().map(code).collect()
}

fn pattern(name: &Name) -> Result<&Name> {
    Notation::is_date_pattern(&name.text).then_some(name).ok_or_else(|| {
        Diagnostic::new(Code::OptionInvalid, "this pattern does not give a year, a month and a day")
            .label(name.span, "given here")
            .hint("write it as for `strptime`, such as \"%d.%m.%Y\" or \"%m/%d/%y %H:%M\"")
    })
}

fn zone(name: &Name) -> Result<jiff::tz::TimeZone> {
    Notation::zone_named(&name.text).ok_or_else(|| {
        let message = format!("this system knows no time zone `{}`", printable(&name.text));
        Diagnostic::new(Code::OptionInvalid, message)
            .label(name.span, "unknown")
            .hint("write a name such as \"Europe/Berlin\", or an offset such as \"+01:00\"")
    })
}
