//! TOML, whose one document is one record.

use std::borrow::Cow;

use toml::Spanned;
use toml::de::DeValue;

use super::fault::Fault;
use super::intake::Intake;
use super::settings::Settings;
use super::text::{Window, line_starts};
use super::tree::{Content, Id, Tree, whole_text};
use crate::diagnostic::Result;
use crate::syntax::printable;

pub fn read(window: &mut Window, settings: &Settings, intake: &mut Intake) -> Result<()> {
    let file = window.name.clone();
    let first_line = window.line();
    let text = whole_text(window, intake)?;
    let starts = line_starts(text);
    let line = |at: usize| first_line + starts.partition_point(|&start| start <= at) as u64;
    let table = toml::de::DeTable::parse(text).map_err(|error| {
        let cause = format!("this is not TOML: {}", printable(error.message()));
        let at = error.span().map_or(0, |span| span.start);
        intake.error(line(at), Fault::new(cause, "mend it, or give the file's `format`"))
    })?;
    let mut tree = Tree::default();
    if !table.get_ref().is_empty() {
        let document = Spanned::new(table.span(), DeValue::Table(table.into_inner()));
        let document = add(document, &mut tree, &line);
        tree.documents.push(document);
    }
    tree.pour(&file, settings, intake)
}

/// The parser limits the depth of this recursion.
fn add<'a>(value: Spanned<DeValue<'a>>, tree: &mut Tree<'a>, line: &dyn Fn(usize) -> u64) -> Id {
    let start = value.span().start;
    let single = |text: &str| Content::Single(Cow::Owned(text.trim_start_matches('+').to_owned()));
    let content = match value.into_inner() {
        DeValue::String(text) => Content::Single(text),
        DeValue::Integer(number) => match i128::from_str_radix(number.as_str(), number.radix()) {
            Ok(number) => single(&number.to_string()),
            Err(_) => single(&number.to_string()),
        },
        DeValue::Float(number) if number.as_str().ends_with("nan") => Content::Missing,
        DeValue::Float(number) => single(&number.as_str().replace("inf", "Infinity")),
        DeValue::Boolean(truth) => single(&truth.to_string()),
        DeValue::Datetime(moment) => single(&moment.to_string()),
        DeValue::Array(items) => {
            Content::Items(items.into_iter().map(|item| add(item, tree, line)).collect())
        }
        DeValue::Table(table) => Content::Members(
            table
                .into_iter()
                .map(|(key, value)| (key.into_inner(), add(value, tree, line)))
                .collect(),
        ),
    };
    tree.add(content, line(start))
}
