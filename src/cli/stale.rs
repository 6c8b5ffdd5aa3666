//! Keeps the report of an earlier run from standing for one that ended badly.

use std::ffi::OsString;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::Console;
use crate::report::{audit, html};
use crate::sources::Output;

/// The bytes of a file that tell whether it is a report.
const HEAD: u64 = 1 << 16;

/// The files that a command was asked to write its reports to.
pub struct Reports<'a> {
    pub command: &'a str,
    pub program: &'a Path,
    pub junit: Option<&'a Path>,
    pub html: Option<&'a Path>,
    pub sarif: Option<&'a Path>,
}

impl Reports<'_> {
    /// Replaces earlier reports before the work starts, since the process may be killed during it.
    pub fn mark_unfinished(&self) {
        self.write("it did not finish", "It is still running, or it was stopped.", false);
    }

    /// Writes the errors that were shown.
    pub fn mark_failed(&self, console: &Console) {
        let errors = console.errors();
        let gist = errors.lines().next().unwrap_or("it ended with an error");
        self.write(gist, &errors, true);
    }

    /// After an error it is not known which files are the program's data, so this replaces nothing but
    /// a report. If that fails, the exit code still tells.
    fn write(&self, gist: &str, details: &str, may_create: bool) {
        let program = self.program.to_string_lossy();
        let xml = self.junit.map(|file| (file, audit::failed_junit(&program, gist, details)));
        let page =
            self.html.map(|file| (file, html::failed(self.command, &program, gist, details)));
        let log = self.sarif.map(|file| (file, audit::failed_sarif(gist, details)));
        for (file, text) in [xml, page, log].into_iter().flatten() {
            if is_report(file) || may_create && !file.exists() {
                _ = Output::new(file, std::iter::empty()).and_then(|output| output.write(&text));
            }
        }
    }
}

/// The same for a command line that could not be read, in which the files are looked for word by word.
pub fn mark_misused(words: &[OsString], error: &str) {
    let words: Vec<_> = words.iter().map(|word| word.to_string_lossy()).collect();
    let value_of = |flag: &str| {
        let apart = words.array_windows().find(|[word, _]| word == flag).map(|[_, value]| &**value);
        let joined = || words.iter().find_map(|word| word.strip_prefix(flag)?.strip_prefix('='));
        apart.or_else(joined).map(PathBuf::from)
    };
    let files = ["--junit", "--html", "--sarif"].map(value_of);
    let [junit, html, sarif] = files.each_ref().map(Option::as_deref);
    let command = if words.iter().any(|word| word == "check") { "check" } else { "audit" };
    let program = Path::new("the command line");
    let reports = Reports { command, program, junit, html, sarif };
    reports.write(error.lines().next().unwrap_or_default(), error, false);
}

fn is_report(file: &Path) -> bool {
    let mut head = Vec::new();
    // Opening a pipe could wait for ever.
    let is_read = file.is_file()
        && File::open(file).and_then(|it| it.take(HEAD).read_to_end(&mut head)).is_ok();
    let head = String::from_utf8_lossy(&head);
    is_read && (audit::is_junit(&head) || html::is_page(&head) || audit::is_sarif(&head))
}
