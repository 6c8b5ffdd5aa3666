//! Runs the examples in the README and the manual.
//!
//! Each page is one story in one scratch folder, which starts with a link to `examples/`.
//!
//! - A block with a file name after its language, as in ` ```prolog money.mdl`, is written to it.
//! - Any other `prolog` block is checked for errors, without its data.
//! - In a `console` block each `$` line is run, and must print the lines under it. There, `…`
//!   stands for any text.

use std::path::Path;

use crate::harness::{Folder, repository};

/// Whether a text fits a pattern in which `…` stands for anything.
pub fn fits(pattern: &str, text: &str) -> bool {
    let mut pieces = pattern.trim_end().split('…');
    let Some(mut rest) = text.trim_end().strip_prefix(pieces.next().unwrap()) else { return false };
    let Some(last) = pieces.next_back() else { return rest.is_empty() };
    for piece in pieces {
        let Some((_, after)) = rest.split_once(piece) else { return false };
        rest = after;
    }
    rest.ends_with(last)
}

/// The failures of one page.
fn run_page(page: &Path) -> Vec<String> {
    let folder = Folder::new();
    std::os::unix::fs::symlink(repository().join("examples"), folder.path().join("examples"))
        .unwrap();
    let text = std::fs::read_to_string(page).unwrap();
    let mut failures = Vec::new();
    for block in text.split("\n```").skip(1).step_by(2) {
        let (info, body) = block.split_once('\n').unwrap_or((block, ""));
        match info.split_whitespace().collect::<Vec<_>>()[..] {
            [_, file] => folder.write(file, format!("{body}\n")),
            ["prolog"] => {
                folder.write("block.mdl", format!("{body}\n"));
                let run = folder.mdl(&["check", "block.mdl", "true(_)"]);
                failures
                    .extend((run.code == 2).then(|| format!("{}:\n{}", page.display(), run.err)));
            }
            ["console"] => {
                for exchange in format!("\n{body}").split("\n$ ").skip(1) {
                    let (line, expected) = exchange.split_once('\n').unwrap_or((exchange, ""));
                    let printed = folder.shell(&format!("exec 2>&1; {line}")).out;
                    if !fits(expected, &printed) {
                        failures.push(format!("{}: $ {line}\n{printed}", page.display()));
                    }
                }
            }
            _ => {}
        }
    }
    failures
}

#[test]
fn every_example_prints_what_the_manual_says() {
    let docs =
        std::fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    let failures: Vec<String> =
        pages.chain([repository().join("README.md")]).flat_map(|page| run_page(&page)).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn a_pattern_fits_only_its_own_text() {
    assert!(fits("a…c\n", "abc") && fits("a", "a\n") && fits("…b…", "abc"));
    assert!(!fits("a", "ab") && !fits("a…c", "abd") && !fits("", "a") && !fits("ab…bc", "abc"));
}
