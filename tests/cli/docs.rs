//! Runs the examples in the README and the manual.
//!
//! Each page is one story in one scratch folder, which starts with a link to `examples/`.
//!
//! - A block with a file name after its language, as in ` ```prolog money.mdl`, is written to it.
//! - Any other `prolog` block is checked for errors, without its data.
//! - In a `console` block each `$` line is run, and must print the lines under it. There, `…`
//!   stands for any text.
//! - The `text` blocks that start with `mdl> ` are one session at the prompt, checked in the same way.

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

/// Splits what was typed, which may go on over indented lines, from what was printed.
fn typed(exchange: &str) -> (&str, &str) {
    let is_end = |&at: &usize| {
        exchange.starts_with(':')
            || exchange[..at].ends_with(['.', '}']) && !exchange[at + 1..].starts_with("     ")
    };
    let end = exchange.match_indices('\n').map(|(at, _)| at).find(is_end);
    end.map_or((exchange, ""), |end| (&exchange[..end], &exchange[end + 1..]))
}

/// The failures of one page.
fn run_page(page: &Path) -> Vec<String> {
    let folder = Folder::new();
    std::os::unix::fs::symlink(repository().join("examples"), folder.path().join("examples"))
        .unwrap();
    let text = std::fs::read_to_string(page).unwrap();
    let (mut failures, mut script, mut printed) = (Vec::new(), ":set seed 1\n".to_owned(), 0);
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
            ["text"] if body.starts_with("mdl> ") => {
                for exchange in format!("\n{body}").split("\nmdl> ").skip(1) {
                    let (input, expected) = typed(exchange);
                    script += &format!("{input}\n");
                    folder.write("script", &script);
                    let all = folder.shell("mdl < script 2>&1");
                    if !fits(expected, &all.out[printed..]) {
                        failures.push(format!(
                            "{}: mdl> {input}\n{}",
                            page.display(),
                            &all.out[printed..]
                        ));
                    }
                    // A terminal would go on after an error, and a script does not.
                    match all.code {
                        0 => printed = all.out.len(),
                        _ => script.truncate(script.len() - input.len() - 1),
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
fn the_manual_has_the_settings_for_editors_as_they_are_in_their_files() {
    let read = |file: &str| std::fs::read_to_string(repository().join(file)).unwrap();
    for file in ["editors/neovim/mdl.lua", "editors/helix/languages.toml"] {
        assert!(read("docs/editors.md").contains(&read(file)), "{file}");
    }
}

#[test]
fn a_pattern_fits_only_its_own_text() {
    assert!(fits("a…c\n", "abc") && fits("a", "a\n") && fits("…b…", "abc"));
    assert!(!fits("a", "ab") && !fits("a…c", "abd") && !fits("", "a") && !fits("ab…bc", "abc"));
}
