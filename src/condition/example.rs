//! Constants that are worth trying where a condition must be made true.

use regex_syntax::hir::{Class, Hir, HirKind};

use super::formula::Formula;
use super::number::Number;
use super::scalar::Scalar;

/// Texts that a pattern is likely to match, and neighbours of the `constants` that are compared with.
/// Nothing is promised of them.
pub fn examples(formula: &Formula, constants: &[Scalar]) -> Vec<String> {
    let mut found = Vec::new();
    if let Formula::Search { pattern, .. } = formula
        && let Ok(tree) = regex_syntax::parse(pattern.as_str())
    {
        for choice in 0..3 {
            let text = matching(&tree, choice);
            found.extend([format!("{text}1"), format!("x{text}"), text]);
        }
        found.reverse();
    }
    for constant in constants {
        let text = constant.text();
        if let Some(number) = constant.number() {
            let steps = ["1", "-1", "2", "-2", "3", "-3", "0.5", "-0.5", "0.001", "-0.001", "0"];
            let near = steps.into_iter().filter_map(Number::parse).map(|step| number.plus(&step));
            found.extend(near.chain([number.times(&2.into())]).filter_map(|it| it.decimal()));
        } else if let (Some(_), Ok(year)) =
            (constant.quantity(), text[..text.floor_char_boundary(4)].parse::<u32>())
        {
            found.extend((1..4).map(|hour| format!("{}T0{hour}:00", &text[..10])));
            found.extend([year + 1, year.saturating_sub(1)].map(|year| format!("{year:04}-06-01")));
            found.push(text.to_string());
        } else {
            found.extend([
                format!("{text}1"),
                format!("{text}2"),
                "A".to_owned(),
                text.to_string(),
            ]);
        }
    }
    found
}

/// A short text in the language of a pattern, if its assertions allow. `choice` picks among branches.
fn matching(tree: &Hir, choice: usize) -> String {
    match tree.kind() {
        HirKind::Empty | HirKind::Look(_) => String::new(),
        HirKind::Literal(literal) => String::from_utf8_lossy(&literal.0).into_owned(),
        HirKind::Class(Class::Unicode(class)) => {
            let has =
                |c: &char| class.iter().any(|range| (range.start()..=range.end()).contains(c));
            let plain = ('a'..='z').chain('0'..='9').chain('A'..='Z').filter(has);
            plain
                .cycle()
                .nth(choice)
                .or(class.iter().next().map(|range| range.start()))
                .into_iter()
                .collect()
        }
        HirKind::Class(Class::Bytes(class)) => {
            class.iter().take(1).map(|range| char::from(range.start())).collect()
        }
        HirKind::Repetition(repeated) => {
            matching(&repeated.sub, choice).repeat(repeated.min as usize)
        }
        HirKind::Capture(group) => matching(&group.sub, choice),
        HirKind::Concat(parts) => parts.iter().map(|part| matching(part, choice)).collect(),
        HirKind::Alternation(parts) => matching(&parts[choice % parts.len()], choice),
    }
}
