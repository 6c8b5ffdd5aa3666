//! Lines above a delimited table that speak about it: Excel's `sep=`, and the `%` lines of KONECT
//! and of other collections of networks.

use super::delimiter::Delimiter;
use super::format::Flavour;
use super::intake::Intake;
use super::settings::Settings;
use super::text::{Window, first_line};
use crate::diagnostic::{Code, Diagnostic, Result};

#[derive(Default)]
pub struct Preamble {
    pub delimiter: Option<Delimiter>,
    /// Whether the file is KONECT's, in which a weight and a time may follow the nodes of an edge.
    pub is_konect: bool,
}

impl Preamble {
    /// Moves the window past the preamble.
    pub fn read(
        window: &mut Window,
        flavour: Flavour,
        settings: &Settings,
        intake: &mut Intake,
    ) -> Result<Self> {
        if let Some(delimiter) = excel_delimiter(window.rest()) {
            window.pass_lines(1)?;
            return Ok(Self { delimiter: Some(delimiter), is_konect: false });
        } else if flavour == Flavour::Facts || settings.comments == Some(false) {
            return Ok(Self::default());
        }
        let words: Vec<&str> = line(window.rest()).split_ascii_whitespace().collect();
        let is_konect = matches!(words[..], ["%", "sym" | "asym" | "bip", _, ..]);
        if is_konect && words[1] == "sym" && settings.symmetric.is_none() {
            let message = format!(
                "{} is an undirected network, but each edge was loaded one way only",
                window.name
            );
            let hint = "add `symmetric = true` to load both directions, or `symmetric = false`";
            intake.warn(Diagnostic::new(Code::ReadingGuessed, message).hint(hint));
        }
        // In a table, `% of total` may well be the name of a column.
        let is_comment = |line: &str| match flavour {
            _ if is_konect => line.starts_with('%'),
            _ if line != "%" && !line.starts_with("% ") && !line.starts_with("%%") => false,
            Flavour::Edges => true,
            Flavour::Unknown => {
                settings.delimiter.is_none() && !line.contains(['\t', ',', ';', '|'])
            }
            _ => false,
        };
        while is_comment(line(window.rest())) {
            window.pass_lines(1)?;
        }
        Ok(Self { delimiter: is_konect.then_some(Delimiter::Blanks), is_konect })
    }
}

fn line(text: &str) -> &str {
    &text[..first_line(text.as_bytes()).start]
}

/// The delimiter that Excel's `sep=;` line states, if the text starts with one.
fn excel_delimiter(text: &str) -> Option<Delimiter> {
    let inside = line(text).strip_prefix('"').and_then(|line| line.strip_suffix('"'));
    let (key, value) = inside.unwrap_or(line(text)).split_once('=')?;
    let is_mark = value.chars().count() == 1 && !value.contains(char::is_alphanumeric);
    // In quotes it may be the first constant of one column, and then no delimiter follows.
    let mut unquoted = text.split('"').step_by(2);
    let is_used = inside.is_none() || unquoted.any(|piece| piece.contains(value));
    Delimiter::new(value).filter(|_| is_mark && is_used && key.eq_ignore_ascii_case("sep"))
}
