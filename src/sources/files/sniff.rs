//! Infers a delimited file's dialect from its first rows.

use std::cmp::Reverse;

use super::delimiter::Delimiter;
use super::format::Flavour;
use super::header;
use super::sample::Sample;
use super::settings::Settings;
use super::split::Dialect;
use crate::diagnostic::{Code, Diagnostic};

/// Reads the start of a file in its likeliest dialect. A warning comes with it if another one
/// fits as well.
pub fn sniff<'a>(
    text: &'a str,
    name: &str,
    flavour: Flavour,
    stated: Option<Delimiter>,
    settings: &Settings,
) -> (Sample<'a>, Option<Diagnostic>) {
    let sample = |delimiter: Delimiter| {
        let quotes = settings.quotes.unwrap_or(flavour != Flavour::Facts);
        let trims =
            settings.trim.unwrap_or(flavour != Flavour::Facts) || delimiter == Delimiter::Blanks;
        Sample::new(
            text,
            Dialect { delimiter, quotes, escapes: settings.escapes, trims, line_break: "\n" },
            settings,
        )
    };
    let (usual, second) = match (stated, flavour) {
        (Some(delimiter), _) => return (sample(delimiter), None),
        (None, Flavour::Facts) => return (sample(Delimiter::TAB), None),
        (None, Flavour::Edges) => return (sample(Delimiter::Blanks), None),
        (None, Flavour::Csv) => (Delimiter::COMMA, Delimiter::TAB),
        (None, Flavour::Tsv | Flavour::Unknown) => (Delimiter::TAB, Delimiter::COMMA),
    };
    let has_header = |sample: &Sample| header::find_named(sample, settings).is_some();
    let least = settings.least_width();
    let mut samples = vec![sample(usual)];
    let others = [second, Delimiter::SEMICOLON, Delimiter::BAR].map(sample);
    samples.extend(others.into_iter().filter(|other| other.width > 1 || has_header(other)));
    samples.sort_by_cached_key(|sample| {
        // Only the extension is a reason to take a line with delimiters for one cell.
        let least_width = least.unwrap_or(2).max(if flavour == Flavour::Unknown { 2 } else { 1 });
        let is_exact = Some(sample.width) == least && settings.columns.is_none();
        let is_wide = sample.width > 1;
        let fit = (sample.width >= least_width, sample.agreeing, is_exact, is_wide);
        Reverse((has_header(sample), fit))
    });
    let best = samples.remove(0);

    if flavour == Flavour::Unknown && best.dialect.delimiter == Delimiter::TAB {
        let blanks = sample(Delimiter::Blanks);
        let is_better = match best.width {
            _ if has_header(&best) => false,
            0 | 1 if least.is_none() => blanks.agreeing >= best.agreeing,
            0 | 1 => least > Some(1) || settings.columns.is_some() || has_header(&blanks),
            width => blanks.width == width && blanks.agreeing > best.agreeing,
        };
        if is_better {
            return (blanks, None);
        }
    }

    // Cells often hold commas and the like, but hardly ever tabs.
    let is_settled =
        has_header(&best) || best.dialect.delimiter == Delimiter::TAB && best.width > 1;
    let is_rival = |other: &&Sample| other.width > 1 && other.agreeing >= best.agreeing;
    let warning = samples.iter().find(is_rival).filter(|_| !is_settled).map(|rival| {
        let (chosen, other) = (&best.dialect.delimiter, &rival.dialect.delimiter);
        let message = format!("{name} was split at {chosen}, but {other} divides its rows too");
        Diagnostic::new(Code::ReadingGuessed, message)
            .hint(format!("add `delimiter = {chosen}` or `delimiter = {other}`"))
    });
    (best, warning)
}
