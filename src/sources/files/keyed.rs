//! Tells YAML and TOML from tables by their first lines, for standard input and names like `Cargo.lock`.

use super::format::Format;

/// The format of a text that starts with keys. If its name says that it is a table, only YAML's own
/// marker outweighs that.
pub fn format(start: &str, is_named_table: bool) -> Option<Format> {
    let is_content = |line: &&str| !line.is_empty() && !line.trim_start().starts_with('#');
    let lines: Vec<&str> = start.lines().map(str::trim_end).filter(is_content).take(20).collect();
    match lines[..] {
        ["---", second, ..] if yaml_value(second).is_some() => Some(Format::Yaml),
        [first, ..] if first.starts_with("%YAML ") => Some(Format::Yaml),
        _ if is_named_table => None,
        _ if is_yaml(&lines) => Some(Format::Yaml),
        _ => is_toml(&lines).then_some(Format::Toml),
    }
}

/// Whether the first line has a key, and some line lies inside the one above it.
fn is_yaml(lines: &[&str]) -> bool {
    let is_nested = |pair: &[&str]| match yaml_value(pair[0]) {
        Some("" | "|" | ">") => pair[1].starts_with(' ') || pair[1].starts_with("- "),
        Some(_) => pair[0].starts_with("- ") && yaml_value(pair[1]).is_some() || pair[1] == "---",
        None => false,
    };
    lines.first().is_some_and(|first| yaml_value(first).is_some())
        && lines.windows(2).any(is_nested)
}

/// What follows the key of a line such as `- name: web`.
fn yaml_value(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let (key, value) = line.strip_prefix("- ").unwrap_or(line).split_once(':')?;
    (is_key(key) && (value.is_empty() || value.starts_with(' '))).then(|| value.trim_start())
}

/// Whether an assignment follows the first headers, and there is a header or a string.
fn is_toml(lines: &[&str]) -> bool {
    let is_header = |line: &str| {
        line.starts_with('[') && line.ends_with(']') && is_key(line.trim_matches(['[', ']']))
    };
    let assignment =
        lines.iter().find(|line| !is_header(line)).and_then(|line| line.split_once('='));
    assignment.is_some_and(|(key, value)| {
        is_key(key.trim()) && (value.starts_with(" \"") || lines.iter().any(|line| is_header(line)))
    })
}

fn is_key(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || "_$.".contains(c))
        && text.chars().all(|c| c.is_alphanumeric() || "_$.-/".contains(c))
}
