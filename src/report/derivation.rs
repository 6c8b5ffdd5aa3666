//! A derivation as a tree, shortened where it is long.

use unicode_width::UnicodeWidthStr;

use super::style::{Style, Tone};
use crate::diagnostic::plural;
use crate::eval::{Counted, CountedAtom, Derivation, Reason, Step};
use crate::store::{Copies, Fact};
use crate::syntax::{Labels, Prefixes, RelationName, abbreviated, applied, joined};

/// Below this depth, a tall branch skips ahead to its last levels.
const TOP_LEVELS: usize = 6;
const BOTTOM_LEVELS: usize = 4;
/// Of more than twice this many premises, only the first and last are shown.
const END_PREMISES: usize = 6;
const MOST_LINES: usize = 80;

/// A fact as the user would write it, but with labels.
pub fn labelled(fact: &Fact, labels: &Labels) -> String {
    applied(RelationName(&fact.relation), labels.spell_row(&fact.relation, &fact.constants))
}

/// The same for what may be a path without a name.
fn derived(atom: &Fact, reason: Reason, labels: &Labels) -> String {
    match reason {
        Reason::Path | Reason::Absent if atom.relation.starts_with('[') => {
            applied(&atom.relation, labels.spell_row(&atom.relation, &atom.constants))
        }
        _ => labelled(atom, labels),
    }
}

fn atom(node: &Step, labels: &Labels) -> String {
    let has_label =
        |(column, constant)| labels.name(node.atom.relation(), column, constant).is_some();
    match node.reason {
        Reason::Query => "the query".to_owned(),
        Reason::Absent if node.atom.constants().enumerate().any(has_label) => {
            format!("not {}", derived(&node.atom, node.reason, labels).replace("\"_\"", "_"))
        }
        Reason::Aggregate if node.atom.relation().starts_with('#') => {
            node.text.as_deref().unwrap_or_default().to_owned()
        }
        Reason::Condition | Reason::Absent => node.text.as_deref().unwrap_or_default().to_owned(),
        reason => derived(&node.atom, reason, labels),
    }
}

/// A line for each row that an aggregate was taken over.
fn counted_rows(Counted { total, rows }: &Counted, labels: &Labels) -> Vec<Item> {
    let atom = |CountedAtom { atom, reason, times }: &CountedAtom| match *times {
        Copies::ONE => derived(atom, *reason, labels),
        times => format!("{} * {times}", derived(atom, *reason, labels)),
    };
    let more =
        (*total > rows.len()).then(|| format!("… {}", plural(total - rows.len(), "more row")));
    let lines = rows.iter().map(|row| joined(row.iter().map(atom), ", "));
    lines.chain(more).map(Item::Line).collect()
}

enum Item {
    Node(usize),
    /// What is no step, and has nothing below it.
    Line(String),
    /// Levels that are left out, and the node below them.
    Skipped(usize, usize),
}

pub fn tree(derivation: &Derivation, prefixes: &Prefixes, style: Style) -> String {
    let Derivation { steps: nodes, labels, .. } = derivation;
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
            Item::Line(text) => (text, String::new(), Vec::new()),
            Item::Skipped(levels, node) => (
                format!("… {}", plural(levels, "more level")),
                String::new(),
                vec![Item::Node(node)],
            ),
            Item::Node(node) if std::mem::replace(&mut shown[node], true) && heights[node] > 0 => {
                (atom(&nodes[node], labels), "as above".to_owned(), Vec::new())
            }
            Item::Node(node) => {
                let premises = &nodes[node].premises;
                let mut children: Vec<Item> =
                    premises.iter().map(|&premise| item(premise, depth + 1)).collect();
                if premises.len() > 2 * END_PREMISES + 1 {
                    let middle = END_PREMISES..premises.len() - END_PREMISES;
                    let omitted = format!("… {}", plural(middle.len(), "more step"));
                    children.splice(middle, [Item::Line(omitted)]);
                }
                children.extend(nodes[node].counted.iter().flat_map(|it| counted_rows(it, labels)));
                (atom(&nodes[node], labels), note(&nodes[node]), children)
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
        Reason::Aggregate if let Some(counted) = &node.counted => {
            format!("an aggregate over {}", plural(counted.total, "row"))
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
