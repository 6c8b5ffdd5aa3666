//! Colour, line wrapping and numbers.

use std::fmt::Display;

use unicode_width::UnicodeWidthStr;

use crate::diagnostic::plural;
use crate::syntax::{RelationName, Text, joined};

/// Prose is wrapped to this many columns.
const WIDTH: usize = 96;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Plain,
    Coloured,
}

#[derive(Clone, Copy, Debug)]
pub enum Tone {
    Good,
    Bad,
    Unsure,
    Strong,
    Faint,
}

impl Style {
    pub fn paint(self, tone: Tone, text: impl Display) -> String {
        let code = match tone {
            _ if self == Style::Plain => return text.to_string(),
            Tone::Good => "1;32",
            Tone::Bad => "1;31",
            Tone::Unsure => "1;33",
            Tone::Strong => "1",
            Tone::Faint => "2",
        };
        format!("\x1b[{code}m{text}\x1b[0m")
    }

    /// The first line of a report: the query, and what became of it.
    pub fn headline(self, query: &str, tone: Tone, result: impl Display) -> String {
        format!("{}: {}\n", self.paint(Tone::Strong, query), self.paint(tone, result))
    }
}

/// A paragraph, indented and broken into lines. Code in backquotes is never broken.
pub fn wrapped(text: &str, indent: usize) -> String {
    let mut in_code = false;
    let words = text.split(|c| {
        in_code ^= c == '`';
        c == ' ' && !in_code
    });
    let mut lines: Vec<String> = Vec::new();
    for word in words.filter(|word| !word.is_empty()) {
        match lines.last_mut() {
            Some(line) if line.width() + 1 + word.width() <= WIDTH => *line += &format!(" {word}"),
            _ => lines.push(format!("{:indent$}{word}", "")),
        }
    }
    lines.into_iter().map(|line| line + "\n").collect()
}

/// Indented lines, without the middle of a long list.
pub fn listing(lines: impl Iterator<Item = String>, noun: &str) -> String {
    const ENDS: usize = 12;
    let mut lines: Vec<String> = lines.collect();
    if lines.len() > 2 * ENDS + 1 {
        let middle = ENDS..lines.len() - ENDS;
        lines.splice(
            middle.clone(),
            [format!("… {}", plural(middle.len(), &format!("more {noun}")))],
        );
    }
    lines.into_iter().map(|line| format!("    {line}\n")).collect()
}

pub fn heading(title: &str, style: Style) -> String {
    format!("\n  {}\n", style.paint(Tone::Strong, title))
}

/// The first few of some names.
pub fn relations(names: &[Text]) -> String {
    const SHOWN: usize = 3;
    let shown =
        joined(names.iter().take(SHOWN).map(|name| format!("`{}`", RelationName(name))), ", ");
    if names.len() > SHOWN { shown + " and others" } else { shown }
}

pub fn bullet(text: &str, code: Option<&str>) -> String {
    format!("  - {}", wrapped(text, 4).trim_start())
        + &code.map_or_else(String::new, |code| format!("      {code}\n"))
}

/// A share as a percentage, with three significant digits. One short of the whole never shows as 100%.
pub fn percent(share: f64) -> String {
    let share = if share.is_finite() { share } else { 0.0 };
    let decimals = |part: f64| {
        if part > 0.0 { (-(100.0 * part).log10().floor()).clamp(-2.0, 12.0) } else { -2.0 }
    };
    let decimals = (decimals(share) + 2.0).max(decimals(1.0 - share) + 1.0).max(0.0) as usize;
    let text = format!("{:.decimals$}", 100.0 * share);
    let text =
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { &text };
    format!("{text}%")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentages_keep_their_significant_digits() {
        let shares = [0.0, 0.01, 0.351526, 0.99, 0.99999, 0.000001234, 1.0];
        assert_eq!(
            shares.map(percent),
            ["0%", "1%", "35.2%", "99%", "99.999%", "0.000123%", "100%"]
        );
    }
}
