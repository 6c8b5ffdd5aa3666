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

/// The password on the first line whose other fields are `wanted` or `*`. As in libpq, the file is
/// read as bytes, in no particular encoding.
pub fn find(file: &[u8], wanted: [&str; 4]) -> Option<Vec<u8>> {
    let lines = file.split(|&byte| byte == b'\n');
    let lines = lines.map(|line| line.strip_suffix(b"\r").unwrap_or(line));
    lines.filter(|line| !line.starts_with(b"#")).find_map(|mut line| {
        for wanted in wanted {
            line = match line.strip_prefix(b"*:") {
                Some(rest) => rest,
                None => Some(field(line)).filter(|(text, _)| text == wanted.as_bytes())?.1?,
            };
        }
        Some(field(line).0)
    })
}

/// The first field with its escapes undone, and what follows its colon if it has one.
fn field(line: &[u8]) -> (Vec<u8>, Option<&[u8]>) {
    let (mut text, mut bytes) = (Vec::new(), line.iter());
    while let Some(&byte) = bytes.next() {
        match byte {
            b':' => return (text, Some(bytes.as_slice())),
            b'\\' => text.push(*bytes.next().unwrap_or(&byte)),
            _ => text.push(byte),
        }
    }
    (text, None)
}
