//! The edge lists of NetworkX: two nodes and a Python dictionary, as in `a b {'weight': 1}`.

use super::cell::Cell;
use super::columns::Heading;
use super::fault::{Fault, excerpt};
use super::intake::Intake;
use super::settings::Settings;
use super::text::Window;
use crate::diagnostic::{Code, Diagnostic, Result};

/// Whether all lines of a text, which may be cut short, are such edges.
pub fn is_edge_list(text: &str) -> bool {
    let lines = text.split(['\n', '\r']).map(str::trim_ascii);
    let mut lines = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
    let is_edge = |line| edge(line).is_some();
    lines.next().is_some_and(is_edge) && lines.rev().skip(1).all(is_edge)
}

/// The two nodes and the dictionary of a line.
fn edge(line: &str) -> Option<[&str; 3]> {
    let start = line.find("{'").or(line.strip_suffix("{}").map(str::len))?;
    let (nodes, dictionary) = line.split_at(start);
    let delimiter = nodes.chars().next_back().filter(|&c| " \t,;|".contains(c))?;
    let (from, to) = nodes[..start - 1].split_once(delimiter)?;
    let is_node = |node: &str| !node.is_empty() && !node.contains([delimiter, '"']);
    (is_node(from) && is_node(to) && dictionary.ends_with('}')).then_some([
        from.trim(),
        to.trim(),
        dictionary,
    ])
}

/// The columns are the two nodes, the whole dictionary, and each attribute that is picked by name.
pub fn read(window: &mut Window, settings: &Settings, intake: &mut Intake) -> Result<()> {
    let mut names = vec![""; 3];
    for name in settings.named_columns() {
        names.extend(Some(name).filter(|name| !names.contains(name)));
    }
    let spare: Vec<usize> = (2..names.len()).collect();
    let picks = intake.pick(Heading { file: &window.name, names: &names, spare: &spare })?;
    let mut is_seen = vec![false; names.len()];
    window.for_lines(intake, |text, line, intake| {
        if text.starts_with('#') {
            return Ok(());
        }
        let Some(edge @ [.., dictionary]) = edge(text) else {
            let cause = format!("{} is not two nodes and their attributes", excerpt(text));
            return intake
                .reject(line, Fault::new(cause, "a node's name cannot hold the delimiter"));
        };
        let attributes = names[3..].iter().map(|name| attribute(dictionary, name));
        let cells: Vec<Cell> =
            edge.map(|cell| Some(cell.into())).into_iter().chain(attributes).collect();
        is_seen.iter_mut().zip(&cells).for_each(|(is_seen, cell)| *is_seen |= cell.is_some());
        intake.row(&cells, &picks, line)
    })?;
    for (name, is_seen) in names.iter().zip(is_seen).skip(3) {
        let message = format!("no edge of {} has the attribute {}", window.name, excerpt(name));
        let lack =
            Diagnostic::new(Code::ColumnUnknown, message).hint("the nodes are columns 1 and 2");
        intake.require(name, (!is_seen).then_some(lack));
    }
    Ok(())
}

/// The value of a key in a dictionary: the text of a string, and anything else as it is written.
fn attribute<'a>(dictionary: &'a str, name: &str) -> Cell<'a> {
    let mut rest = &dictionary[1..];
    loop {
        let (key, after) = until(rest, ":")?;
        let (value, after) = until(after, ",}")?;
        if string(key).as_deref() == Some(name) {
            // NumPy prints its numbers like `np.float64(0.5)`.
            let inside = value
                .strip_prefix("np.")
                .and_then(|call| call.split_once('(')?.1.strip_suffix(')'));
            let value = inside.unwrap_or(value);
            let text = string(value).map_or(value.into(), Into::into);
            return (!["None", "nan"].contains(&value)).then_some(text);
        }
        rest = after;
    }
}

/// Splits a text at the first of some marks that is in no string and in no brackets.
fn until<'a>(text: &'a str, marks: &str) -> Option<(&'a str, &'a str)> {
    let (mut depth, mut quote, mut is_escaped) = (0_usize, None, false);
    let (before, after) = text.split_once(|c: char| {
        match (quote, c) {
            _ if is_escaped => is_escaped = false,
            (Some(_), '\\') => is_escaped = true,
            (Some(open), _) => quote = quote.filter(|_| c != open),
            (None, '\'' | '"') => quote = Some(c),
            _ if depth == 0 && marks.contains(c) => return true,
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth = depth.saturating_sub(1),
            _ => {}
        }
        false
    })?;
    Some((before.trim(), after))
}

/// The text of a string as Python prints it.
fn string(literal: &str) -> Option<String> {
    let quote = literal.chars().next().filter(|c| ['\'', '"'].contains(c))?;
    let (mut rest, mut text) = (literal[1..].strip_suffix(quote)?.chars(), String::new());
    while let Some(c) = rest.next() {
        let digits = match if c == '\\' { rest.next() } else { None } {
            Some('x') => 2,
            Some('u') => 4,
            Some('U') => 8,
            escaped => {
                let control = |c| "ntr".find(c).map_or(c, |at| ['\n', '\t', '\r'][at]);
                text.push(escaped.map_or(c, control));
                continue;
            }
        };
        let digits: String = rest.by_ref().take(digits).collect();
        text.push(char::from_u32(u32::from_str_radix(&digits, 16).ok()?)?);
    }
    Some(text)
}
