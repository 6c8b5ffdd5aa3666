//! A derivation as a tree, shortened where it is long.

use unicode_width::UnicodeWidthStr;

use super::style::{Style, Tone};
use crate::diagnostic::plural;
use crate::eval::{Derivation, Reason, Step};
use crate::syntax::{Constant, Prefixes, abbreviated, applied};

/// Below this depth, a tall branch skips ahead to its last levels.
const TOP_LEVELS: usize = 6;
const BOTTOM_LEVELS: usize = 4;
/// Of more than twice this many premises, only the first and last are shown.
const END_PREMISES: usize = 6;
const MOST_LINES: usize = 80;

/// A node's atom, as the user would write it.
pub fn atom(node: &Step) -> String {
    match node.reason {
        Reason::Query => "the query".to_owned(),
        Reason::Path if node.atom.relation().starts_with('[') => {
            applied(node.atom.relation(), node.atom.constants().map(Constant))
        }
        Reason::Aggregate if node.atom.relation().starts_with('#') => {
            node.text.as_deref().unwrap_or_default().to_owned()
        }
        Reason::Condition | Reason::Absent => node.text.as_deref().unwrap_or_default().to_owned(),
        _ => node.atom.to_string(),
    }
}

enum Item {
    Node(usize),
    /// Premises that are left out.
    Omitted(usize),
    /// Levels that are left out, and the node below them.
    Skipped(usize, usize),
}

pub fn tree(derivation: &Derivation, prefixes: &Prefixes, style: Style) -> String {
    let nodes = &derivation.steps;
    let mut heights: Vec<usize> = Vec::with_capacity(nodes.len());
    for node in nodes {
        heights.push(node.premises.iter().map(|&premise| heights[premise] + 1).max().unwrap_or(0));
    }
    let tallest = |&node: &usize| {
        nodes[node].premises.iter().copied().max_by_key(|&premise| heights[premise])
    };
    let item = |node: usize, depth: usize| match heights[node].saturating_sub(BOTTOM_LEVELS) {
        levels if depth == TOP_LEVELS && levels > 2 => Item::Skipped(
            levels,
            std::iter::successors(Some(node), tallest).nth(levels).unwrap_or(node),
        ),
        _ => Item::Node(node),
    };

    let mut shown = vec![false; nodes.len()];
    let mut lines: Vec<(String, String)> = Vec::new();
    let root =
        nodes.len().checked_sub(1).map(|root| (Item::Node(root), 0, String::new(), String::new()));
    let mut stack: Vec<_> = root.into_iter().collect();
    while let Some((current, depth, lead, indent)) = stack.pop() {
        if lines.len() == MOST_LINES {
            lines.push(("… and more".to_owned(), String::new()));
            break;
        }
        let (text, note, children) = match current {
            Item::Omitted(count) => {
                (format!("… {}", plural(count, "more step")), String::new(), Vec::new())
            }
            Item::Skipped(levels, node) => (
                format!("… {}", plural(levels, "more level")),
                String::new(),
                vec![Item::Node(node)],
            ),
            Item::Node(node) if std::mem::replace(&mut shown[node], true) && heights[node] > 0 => {
                (atom(&nodes[node]), "as above".to_owned(), Vec::new())
            }
            Item::Node(node) => {
                let premises = &nodes[node].premises;
                let mut children: Vec<Item> =
                    premises.iter().map(|&premise| item(premise, depth + 1)).collect();
                if premises.len() > 2 * END_PREMISES + 1 {
                    let middle = END_PREMISES..premises.len() - END_PREMISES;
                    children.splice(middle.clone(), [Item::Omitted(middle.len())]);
                }
                (atom(&nodes[node]), note(&nodes[node]), children)
            }
        };
        lines.push((lead + &abbreviated(&text, prefixes), abbreviated(&note, prefixes)));
        for (from_end, child) in children.into_iter().rev().enumerate() {
            let (branch, trunk) =
                if from_end == 0 { ("└─ ", "   ") } else { ("├─ ", "│  ") };
            stack.push((child, depth + 1, format!("{indent}{branch}"), format!("{indent}{trunk}")));
        }
    }
    aligned(&lines, style)
}

fn note(node: &Step) -> String {
    match node.reason {
        Reason::Rule => format!("by {}", node.rule().unwrap_or_default()),
        Reason::Path => format!("by a path of {}", plural(node.premises.len(), "edge")),
        Reason::Aggregate if !node.premises.is_empty() => {
            format!("the best there is, by {}", node.text.as_deref().unwrap_or_default())
        }
        Reason::Aggregate => "an aggregate over the whole database".to_owned(),
        Reason::Stored | Reason::Occurs | Reason::Query | Reason::Condition | Reason::Absent => {
            String::new()
        }
    }
}

fn aligned(lines: &[(String, String)], style: Style) -> String {
    const FURTHEST_NOTE: usize = 48;
    let noted = lines.iter().filter(|(_, note)| !note.is_empty());
    let column = noted.map(|(text, _)| text.width()).max().unwrap_or(0).min(FURTHEST_NOTE);
    let line = |(text, note): &(String, String)| match column.saturating_sub(text.width()) {
        _ if note.is_empty() => format!("  {text}\n"),
        gap => format!("  {text}{:gap$}   {}\n", "", style.paint(Tone::Faint, note)),
    };
    lines.iter().map(line).collect()
}
