//! The warnings about a site, each with the line that settles it.

use indexmap::IndexSet;

use super::judge::{Cause, Finding};
use super::origins::StoredColumn;
use super::setting::Setting;
use super::sites::{Site, Use};
use super::values::{Kind, Values};
use crate::condition::{Builtin, Scheme, Sort};
use crate::diagnostic::{Code, Diagnostic, grouped};
use crate::syntax::{Constant, Term, Text, joined, printable, quoted};
use crate::text::shortened;
use crate::types::{ColumnType, Look, Type};

pub struct Wording<'a> {
    pub setting: &'a Setting<'a>,
    pub site: &'a Site<'a>,
    pub inputs: &'a [Values],
    /// The types that all doubts of the query ask for.
    pub wanted: &'a [(StoredColumn, Type)],
}

impl Wording<'_> {
    pub fn doubt(&self, Finding { cause, values, look, .. }: &Finding) -> Diagnostic {
        let (listed, subject) = (self.listed(values.iter()), self.subject());
        let noun = look
            .map_or(if *cause == Cause::WordsPicked { "numbers" } else { "measures" }, Look::noun);
        let message = match (cause, self.site.sort()) {
            (Cause::Misordered, _) => {
                format!("{subject} does not order {listed} as {noun}, which they look like")
            }
            (Cause::WrongKind, Sort::Version(_)) => {
                format!("{subject} cannot read {listed} as a version")
            }
            (Cause::WrongKind, Sort::Any) => {
                format!("{subject} has no order between {listed} and values of another kind")
            }
            (Cause::WrongKind, _) => format!("{subject} cannot compute with {listed}"),
            (Cause::WrongConstant, _) => {
                format!("{listed} is of another kind than the values that it is ordered against")
            }
            (Cause::WordsPicked, _) => {
                format!("{subject} takes {listed} for greater than all {noun}")
            }
            (Cause::Grouped, _) => {
                format!("{subject} reads a decimal point in {listed}, which may group thousands")
            }
            (Cause::FarFromCalendar, _) => {
                format!("{subject} takes {listed} for seconds, but they look like {noun}")
            }
        };
        let label = match cause {
            Cause::WrongKind | Cause::WrongConstant
                if matches!(self.site.usage, Use::Condition(..)) =>
            {
                "such a match fails here"
            }
            _ => "the result may not be what was meant",
        };
        Diagnostic::new(Code::ValueDoubted, message)
            .label(self.site.place.span, label)
            .hint(self.remedy(*cause, *look, values))
    }

    /// The warning for the words among its values, if it has any.
    pub fn words(&self) -> Option<Diagnostic> {
        let needs_quantity =
            |at: usize| self.inputs.len() == 1 || self.inputs[1 - at].has_quantities();
        let inputs =
            self.inputs.iter().enumerate().filter(|&(at, it)| needs_quantity(at) && !it.is_written);
        let words =
            Vec::from_iter(inputs.flat_map(|(_, input)| input.of_kind(Kind::Word)).cloned());
        let listed = self.listed(words.iter());
        let message = match self.site.usage {
            _ if words.is_empty() => return None,
            Use::Condition(..) => format!(
                "a condition counts as false for {listed}, where it needs a number or an instant"
            ),
            Use::Total(function) => {
                format!("`{}` skips {listed}, where it needs a number", function.name())
            }
        };
        Some(
            Diagnostic::new(Code::ValueSkipped, message)
                .label(self.site.place.span, "here")
                .hint(self.ruling_out(&words)),
        )
    }

    fn subject(&self) -> String {
        match self.site.usage {
            Use::Condition(..) => "a condition".to_owned(),
            Use::Total(function) => format!("`{}`", function.name()),
        }
    }

    fn listed<'t>(&self, values: impl ExactSizeIterator<Item = &'t Text>) -> String {
        listed(values, self.inputs.iter().any(|input| input.is_partial))
    }

    fn remedy(&self, cause: Cause, look: Option<Look>, values: &[Text]) -> String {
        let is_written = |text: &Text| {
            self.inputs.iter().any(|it| it.is_written && it.all.iter().any(|it| it.text() == text))
        };
        let has_instants = self.inputs.iter().any(|input| input.has(Kind::Instant));
        let as_text = || self.declared(Type::Text).unwrap_or_else(|| "use `text(…)`".to_owned());
        let typed = |kind: Type, options: &str| {
            let constants = if values.iter().any(is_written) {
                format!("; and {}", kind.advice())
            } else {
                String::new()
            };
            self.declared(kind)
                .map_or_else(|| kind.advice().to_owned(), |line| line + options + &constants)
        };
        match (cause, look) {
            (Cause::WordsPicked, _) => self.ruling_out(values),
            (_, Some(Look::Version(scheme))) => {
                format!("{}; to order them as texts, {}", self.as_versions(scheme), as_text())
            }
            _ if matches!(self.site.sort(), Sort::Version(_)) => {
                format!(
                    "name other rules, as in `version(V, pep440)` or `version(V, debian)`; or {}",
                    self.ruling_out(values)
                )
            }
            _ if values.iter().all(is_written) && has_instants => {
                format!("{}, or `today()`", Type::Instant.advice())
            }
            _ if values.iter().all(is_written)
                && self.inputs.iter().any(|it| !it.is_written && it.has(Kind::Number)) =>
            {
                Type::Number.advice().to_owned()
            }
            (Cause::WrongConstant, _) => "check that this is the right column".to_owned(),
            (Cause::Grouped, _) => typed(
                Type::Number,
                ", and add `decimal = \",\"` or `decimal = \".\"` to its `@load`",
            ),
            (Cause::Misordered, Some(Look::Time)) => {
                format!(
                    "write each as `HH:MM`, with the hours from 00 to 23; to order them as texts, {}",
                    as_text()
                )
            }
            (_, Some(Look::Amount)) => typed(Type::Number, ""),
            (_, Some(Look::Date)) => typed(Type::Instant, ""),
            (_, Some(Look::Epoch(unit))) => {
                typed(Type::Instant, &format!(", and add `epoch = {}` to its `@load`", unit.name()))
            }
            _ => {
                let number = r#"give each value one unit, and take that off, as in `number(replace(A, " kg", ""))`"#;
                match self.site.sort() {
                    Sort::Any => format!("to order them as texts, {}; or {number}", as_text()),
                    _ => format!("{number}; or {}", self.ruling_out(values)),
                }
            }
        }
    }

    /// It names each value, and so hides no other.
    fn ruling_out(&self, values: &[Text]) -> String {
        let mut inputs = self.site.inputs.iter().zip(self.inputs);
        let own = inputs.find(|(_, it)| it.all.iter().any(|it| values.contains(it.text())));
        let variable =
            own.and_then(|(input, _)| input.term?.named_variable()).map_or("X", |name| &name.text);
        let condition = match values {
            [only] => format!("{variable} != {}", Constant(only)),
            _ => {
                let more = if values.len() > 8 { ", …" } else { "" };
                format!(
                    "{variable} not in [{}{more}]",
                    joined(values.iter().take(8).map(|it| Constant(it)), ", ")
                )
            }
        };
        format!("if that is expected, add `{}` to the body", printable(&condition))
    }

    fn as_versions(&self, scheme: Scheme) -> String {
        let call = Builtin::Version(scheme);
        match self.site.usage {
            Use::Condition(condition, _) => {
                let is_input = |piece| self.site.inputs.iter().any(|input| input.piece == piece);
                let formula =
                    condition.formula.with_calls(|piece| is_input(piece).then(|| call.clone()));
                let shown = |term: &Term| match term {
                    Term::Constant(name) => quoted(&name.text),
                    other => other.to_string(),
                };
                format!("write `{}`", formula.show(condition.terms.iter().map(shown)))
            }
            Use::Total(function) => {
                let arguments = self
                    .site
                    .inputs
                    .iter()
                    .flat_map(|it| it.term)
                    .map(Term::to_string)
                    .chain(call.setting());
                format!("write `{}(version({}))`", function.name(), joined(arguments, ", "))
            }
        }
    }

    fn declared(&self, kind: Type) -> Option<String> {
        let columns = self.inputs.iter().flat_map(|input| &input.columns);
        declaration(self.setting, columns, kind, self.wanted)
    }
}

/// "declare `@relation pays(who, amount: number).`" The relations of the columns may get `others` too.
pub fn declaration<'a>(
    setting: &Setting,
    columns: impl Iterator<Item = &'a StoredColumn>,
    kind: Type,
    others: &[(StoredColumn, Type)],
) -> Option<String> {
    let own = Vec::from_iter(columns.map(|column| (column.clone(), kind)));
    let line = |relation: &&Text| {
        let retype = |position: usize, old: ColumnType| {
            let mut all = own.iter().chain(others);
            let new = all.find(|(it, _)| it.relation == **relation && it.position == position);
            ColumnType { kind: new.map(|it| it.1).or(old.kind), ..old }
        };
        format!(
            "`{}`",
            setting.program.declaration(relation, setting.headers.get(*relation), retype)
        )
    };
    let relations: IndexSet<&Text> = own.iter().map(|(column, _)| &column.relation).collect();
    (!own.is_empty())
        .then(|| format!("declare {}", joined(relations.iter().take(3).map(line), " and ")))
}

/// `a, b, c and 7 more values`
pub fn listed<'t>(values: impl ExactSizeIterator<Item = &'t Text>, may_be_more: bool) -> String {
    const SHOWN: usize = 3;
    let others = values.len().saturating_sub(SHOWN);
    let mut items =
        Vec::from_iter(values.take(SHOWN).map(|it| format!("`{}`", Constant(&shortened(it)))));
    let least = if may_be_more { "at least " } else { "" };
    items.extend((others > 0).then(|| format!("{least}{} more", grouped(others))));
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} and {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}
