//! Warns where `=`, `!=` or a join keeps two spellings of one value apart.
//!
//! That is no doubt, since `007` and `7` are meant to differ.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::bodies::Body;
use super::census::Census;
use super::origins::{Origins, Tracer};
use super::setting::Setting;
use super::values::Values;
use super::wording::{declaration, listed};
use crate::condition::Number;
use crate::condition::instant::Stamp;
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::syntax::{Condition, Constant, Literal, Name, Term, Text};
use crate::types::{Speller, Type};

pub fn warnings(
    body: &Body,
    setting: &Setting,
    tracer: &Tracer,
    census: &mut Census,
) -> Result<Vec<Diagnostic>> {
    let mut lookout = Lookout { setting, census, warnings: Vec::new() };
    for literal in body.literals {
        // The condition itself would rule out the very values that it parts.
        let of_term = |term| {
            let others = body.scope.iter().filter(|other| other.span() != literal.span());
            tracer.of_term(&Vec::from_iter(others.cloned()), term)
        };
        match unnegated(literal) {
            Literal::Condition(Condition { formula, terms, span, .. })
                if formula.identity().is_some() =>
            {
                match (&terms[..], literal.equality()) {
                    ([Term::Constant(name), other] | [other, Term::Constant(name)], Some(_)) => {
                        lookout.constant(name, || of_term(other))?
                    }
                    _ => lookout.pair(*span, [of_term(&terms[0]), of_term(&terms[1])])?,
                }
            }
            atom if atom.is_positive() => {
                for (position, term) in atom.terms().iter().enumerate() {
                    if let Term::Constant(name) = term {
                        lookout.constant(name, || tracer.of_place(atom, position))?;
                    }
                }
            }
            _ => {}
        }
    }
    Ok(lookout.warnings)
}

/// For the variables that join a typed or computed value with one that is stored as it was written.
pub fn in_joins(
    body: &Body,
    setting: &Setting,
    tracer: &Tracer,
    census: &mut Census,
) -> Result<Vec<Diagnostic>> {
    let mut lookout = Lookout { setting, census, warnings: Vec::new() };
    let mut places: IndexMap<&Text, Vec<(&Literal, usize)>> = IndexMap::new();
    for atom in body.literals.iter().map(unnegated).filter(|literal| literal.is_positive()) {
        for (position, term) in atom.terms().iter().enumerate() {
            term.named_variable()
                .into_iter()
                .for_each(|name| places.entry(&name.text).or_default().push((atom, position)));
        }
    }
    for places in places.into_values().filter(|places| places.len() > 1) {
        let origins =
            Vec::from_iter(places.iter().map(|&(atom, position)| tracer.of_place(atom, position)));
        let Some(typed) = origins.iter().find(|it| it.stored.is_empty() && !it.types.is_empty())
        else {
            continue;
        };
        for ((atom, position), other) in places.into_iter().zip(&origins) {
            lookout.pair(atom.terms()[position].name().span, [typed.clone(), other.clone()])?;
        }
    }
    Ok(lookout.warnings)
}

fn unnegated(literal: &Literal) -> &Literal {
    if let Literal::Not { inner, .. } = literal { inner } else { literal }
}

struct Lookout<'a, 'b> {
    setting: &'a Setting<'a>,
    census: &'a mut Census<'b>,
    warnings: Vec<Diagnostic>,
}

impl Lookout<'_, '_> {
    /// For a constant that is looked for among some values.
    fn constant(
        &mut self,
        Name { text, span }: &Name,
        origins: impl FnOnce() -> Origins,
    ) -> Result<()> {
        let (lower, value) = (text.to_lowercase(), value_of(text));
        let capitalized = String::from_iter(
            text.chars().take(1).flat_map(char::to_uppercase).chain(lower.chars().skip(1)),
        );
        let has_other_case = [&lower, &text.to_uppercase(), &capitalized]
            .iter()
            .any(|it| **it != **text && self.census.knows(it));
        if *span == Span::NOWHERE || value.is_none() && !has_other_case {
            return Ok(());
        }
        let origins = origins();
        if origins.stored.is_empty()
            || value.is_some() && !is_respelt(text) && !self.has_respelt(&origins)
        {
            return Ok(());
        }
        let values = Values::new(origins, &[], self.census)?;
        let texts = || values.all.iter().map(|it| it.text());
        let is_alike = |other: &str| {
            if value.is_some() { value_of(other) == value } else { other.to_lowercase() == lower }
        };
        let others = Vec::from_iter(texts().filter(|other| *other != text && is_alike(other)));
        let kind = value
            .clone()
            .map(|(kind, _)| kind)
            .or(matches!(&*lower, "true" | "false").then_some(Type::Boolean));
        let line =
            kind.and_then(|kind| declaration(self.setting, values.columns.iter(), kind, &[]));
        let (own, Some(first)) = (Constant(text), others.first()) else { return Ok(()) };
        if !values.is_partial && !texts().any(|other| other == text) {
            let hint = format!("did you mean `{}`?", Constant(first))
                + &line.map(|it| format!(" For any spelling, {it}")).unwrap_or_default();
            let missing = Diagnostic::new(
                Code::ConstantUnknown,
                format!("`{own}` is in no fact that could match here"),
            );
            self.warnings.push(missing.label(*span, "not in this column").hint(hint));
        } else if let Some(line) = line {
            let message = format!(
                "`{own}` does not match {}, though the value is the same",
                listed(others.into_iter(), false)
            );
            self.warnings.push(parted(message, *span, Some(line)));
        }
        Ok(())
    }

    fn pair(&mut self, place: Span, sides: [Origins; 2]) -> Result<()> {
        let kind =
            sides.iter().flat_map(|side| &side.types).copied().find(|&kind| kind != Type::Text);
        if kind.is_none() && sides.iter().any(|side| side.types.contains(&Type::Text)) {
            return Ok(());
        }
        let is_declared = kind.is_some() && !self.setting.program.types().is_empty();
        if sides.iter().all(|side| side.stored.is_empty())
            || !is_declared && !sides.iter().any(|side| self.has_respelt(side))
        {
            return Ok(());
        }
        let [left, right] = sides.map(|side| Values::new(side, &[], self.census));
        let sides = [left?, right?];
        let texts = |side: usize| sides[side].all.iter().map(|it| it.text());
        let (kind, message) = match kind {
            Some(kind) => {
                let is_other = |text: &&Text| {
                    Speller::constant(kind, text).is_ok_and(|it| it != ***text)
                        && (is_declared || is_respelt(text))
                };
                let others = Vec::from_iter(texts(0).chain(texts(1)).filter(is_other));
                if others.is_empty() {
                    return Ok(());
                }
                (
                    kind,
                    format!(
                        "no {kind} that is typed or computed is spelt like {}",
                        listed(others.into_iter(), false)
                    ),
                )
            }
            None => {
                let mut spellings: FxHashMap<_, Vec<&Text>> = FxHashMap::default();
                texts(0)
                    .filter_map(|it| Some((value_of(it)?, it)))
                    .for_each(|(value, it)| spellings.entry(value).or_default().push(it));
                let twin = |text: &Text| {
                    let value = value_of(text)?;
                    Some((
                        value.0,
                        (*spellings.get(&value)?.iter().find(|other| **other != text)?).clone(),
                        text.clone(),
                    ))
                };
                let Some((kind, one, other)) = texts(1).find_map(twin) else { return Ok(()) };
                (
                    kind,
                    format!(
                        "`{}` and `{}` are different constants, though the {kind} is the same",
                        Constant(&one),
                        Constant(&other)
                    ),
                )
            }
        };
        let line =
            declaration(self.setting, sides.iter().flat_map(|side| &side.columns), kind, &[]);
        self.warnings.push(parted(message, place, line));
        Ok(())
    }

    /// Whether a type would respell some value. It is quick, and only looks at memory.
    fn has_respelt(&self, origins: &Origins) -> bool {
        origins.constants.iter().any(|it| is_respelt(it))
            || origins.stored.iter().any(|it| self.census.has_punctuated(&it.column, is_respelt))
    }
}

fn parted(message: String, place: Span, declaration: Option<String>) -> Diagnostic {
    let hint = declaration.map_or_else(String::new, |line| format!("to go by the value, {line}; "));
    Diagnostic::new(Code::ValueRespelt, message)
        .label(place, "this goes by the spelling")
        .hint(hint + "the type `text` says that the spelling matters")
}

/// The type and the one spelling of a number or an instant. With a needless zero in front, or an `e`, it may be an id.
fn value_of(text: &str) -> Option<(Type, String)> {
    let is_id = matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..])
        || text.contains(['e', 'E'])
        || text.starts_with('+');
    if let Some(number) = Number::parse(text).filter(|_| !is_id) {
        return Some((Type::Number, number.decimal()?));
    }
    let mut spelt = String::new();
    Stamp::parse(text)?.spell(&mut spelt).map(|()| (Type::Instant, spelt))
}

#[inline]
fn is_respelt(text: &str) -> bool {
    let may_be = match text.as_bytes() {
        [_, _, _, _, b'-', _, _, b'-', _, _, _, ..] => true,
        bytes @ [b'0'..=b'9' | b'-' | b'.', .., b'0' | b'.'] => bytes.contains(&b'.'),
        _ => false,
    };
    may_be && value_of(text).is_some_and(|(_, spelt)| spelt != text)
}
