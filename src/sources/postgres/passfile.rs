//! The password file, whose lines are `host:port:database:user:password`.

use std::path::Path;

/// Whether others may use the file. libpq then ignores it.
pub fn is_exposed(path: &Path) -> bool {
    cfg_select! {
        unix => {
            use std::os::unix::fs::PermissionsExt;
            path.metadata().is_ok_and(|file| file.permissions().mode() & 0o077 != 0)
        }
        _ => { false }
    }
}

/// The password on the first line whose other fields are `wanted` or `*`.
pub fn find(file: &str, wanted: [&str; 4]) -> Option<String> {
    file.lines().filter(|line| !line.starts_with('#')).find_map(|mut line| {
        for wanted in wanted {
            line = match line.strip_prefix("*:") {
                Some(rest) => rest,
                None => Some(field(line)).filter(|(text, _)| text == wanted)?.1?,
            };
        }
        Some(field(line).0)
    })
}

/// The first field with its escapes undone, and what follows its colon if it has one.
fn field(line: &str) -> (String, Option<&str>) {
    let (mut text, mut chars) = (String::new(), line.chars());
    while let Some(c) = chars.next() {
        match c {
            ':' => return (text, Some(chars.as_str())),
            '\\' => text.push(chars.next().unwrap_or(c)),
            c => text.push(c),
        }
    }
    (text, None)
}
