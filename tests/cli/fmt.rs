//! `mdl fmt`, on files.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};

use crate::harness::{Folder, repository};

const UNTIDY: &str = "p(a).\nq:-p( X ). % why";
const TIDY: &str = "p(a).\nq :- p(X).  % why\n";

fn read(folder: &Folder, name: &str) -> String {
    fs::read_to_string(folder.path().join(name)).unwrap()
}

#[test]
fn the_examples_and_the_standard_library_are_formatted() {
    let folders = ["examples", "stdlib"].map(|name| repository().join(name).display().to_string());
    let run = Folder::new().mdl(&["fmt", "--check", &folders[0], &folders[1]]);
    assert_eq!((run.code, &*run.out, &*run.err), (0, "", ""));
}

#[test]
fn check_reports_what_fmt_then_rewrites() {
    let folder = Folder::with(UNTIDY);
    for name in ["more/inner.mdl", "notes.txt", ".hidden/old.mdl"] {
        folder.write(name, UNTIDY);
    }
    let run = folder.mdl(&["fmt", "--check", "."]);
    assert_eq!(run.out, "./main.mdl:2: not formatted\n./more/inner.mdl:2: not formatted\n");
    assert_eq!((run.code, &*read(&folder, "main.mdl")), (1, UNTIDY));

    assert_eq!(folder.mdl(&["fmt", "."]).code, 0);
    let texts = ["main.mdl", "more/inner.mdl", "notes.txt"].map(|name| read(&folder, name));
    assert_eq!(texts, [TIDY, TIDY, UNTIDY]);
    assert_eq!(folder.mdl(&["fmt", "--check", "."]).code, 0);
    assert_eq!(folder.shell("mdl fmt - < notes.txt").out, TIDY);
}

#[test]
fn a_file_that_cannot_be_formatted_is_untouched_and_stops_no_other() {
    let folder = Folder::with(UNTIDY);
    let cases: [(&str, &[u8], &str); 3] = [
        ("broken.mdl", b"p( a ).\nq(a b).", "broken.mdl:2:5"),
        ("legacy.mdl", b"p( caf\xe9 ).", "not plain UTF-8"),
        ("locked.mdl", b"p( a ).", "it is read-only"),
    ];
    cases.iter().for_each(|(name, bytes, _)| folder.write(name, bytes));
    fs::set_permissions(folder.path().join("locked.mdl"), Permissions::from_mode(0o444)).unwrap();
    let run = folder.mdl(&["fmt", "missing.mdl", "."]);
    assert!(run.code == 2 && run.err.contains("there is no file `missing.mdl`"), "{run:?}");
    for (name, bytes, message) in cases {
        assert!(run.err.contains(message), "{run:?}");
        assert_eq!(fs::read(folder.path().join(name)).unwrap(), bytes);
    }
    assert_eq!(read(&folder, "main.mdl"), TIDY);
}

#[test]
fn a_file_is_replaced_in_one_step_and_only_if_it_changes() {
    let folder = Folder::with(UNTIDY);
    let file = folder.path().join("main.mdl");
    let reader = fs::File::open(&file).unwrap();
    folder.mdl(&["fmt", "main.mdl"]);
    // The old file was never written to.
    assert_eq!([read(&folder, "main.mdl"), io::read_to_string(reader).unwrap()], [TIDY, UNTIDY]);
    let replaced = file.metadata().unwrap();
    folder.mdl(&["fmt", "main.mdl"]);
    assert_eq!(file.metadata().unwrap().ino(), replaced.ino());
}
