//! `mdl index`, and `@attach` of what it writes.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use crate::harness::{Folder, Run, repository};

const BUILD: &[&str] = &["index", "main.mdl", "-o", "a.mdlx"];

fn chain(edges: usize) -> String {
    (0..edges).map(|node| format!("n{node},n{}\n", node + 1)).collect()
}

/// A folder with an index of a short chain, and `use.mdl`, which attaches it.
fn indexed() -> Folder {
    let folder = Folder::with("@relation none(a). @load e \"e.csv\". start(n0) * 3.");
    folder.write("e.csv", chain(5));
    folder.write("use.mdl", "@attach \"a.mdlx\".");
    let run = folder.mdl(BUILD);
    assert!(
        run.out.starts_with("a.mdlx is written: 8 copies in 3 relations, 6 constants"),
        "{run:?}"
    );
    folder
}

fn reached(folder: &Folder) -> Run {
    folder.mdl(&["eval", "use.mdl", "start(_), [e+](n0, X)", "--count"])
}

#[track_caller]
fn assert_error(run: Run, phrase: &str) {
    assert!(run.code == 2 && run.err.contains(phrase), "{run:?}");
}

#[track_caller]
fn assert_whole(folder: &Folder) {
    assert_eq!(folder.mdl(&["index", "--check", "a.mdlx"]).code, 0);
    assert_eq!(reached(folder).out, "5\n");
}

fn leftovers(folder: &Folder) -> usize {
    let names = fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().file_name());
    names.filter(|name| name.to_string_lossy().starts_with('.')).count()
}

#[test]
fn an_index_answers_as_its_source_does() {
    let folder = indexed();
    for query in ["[e+](X, n3)", "e(X, Y)", "true(X)", "none(X)", "e(absent, X)"] {
        let [loaded, attached] =
            ["main.mdl", "use.mdl"].map(|file| folder.mdl(&["eval", file, query]));
        assert_eq!((attached.code, attached.out, attached.err), (0, loaded.out, loaded.err));
    }
    let tested = folder.mdl(&["test", "use.mdl", "start(X), e(X, _)", "--json"]).json();
    assert_eq!((&tested["outcome"], &tested["size"]), (&"match".into(), &8.into()));
}

#[test]
fn one_relation_can_be_attached_alone() {
    let folder = indexed();
    folder.write("use.mdl", "@attach e \"a.mdlx\". start(x).");
    assert_eq!(reached(&folder).out, "5\n");
    folder.write("use.mdl", "@attach strat \"a.mdlx\".");
    assert_error(reached(&folder), "did you mean `start`");
}

#[test]
fn an_index_can_be_extended_in_place() {
    let folder = indexed();
    folder.write("more.mdl", "@attach \"a.mdlx\". e(n5, n6).");
    assert_eq!(folder.mdl(&["index", "more.mdl", "-o", "a.mdlx"]).code, 0);
    let run = reached(&folder);
    assert_eq!((&*run.out, &*run.err), ("6\n", ""));
}

#[test]
fn a_changed_source_warns_wherever_the_folder_moves() {
    let folder = indexed();
    assert_eq!(folder.shell("mkdir moved && mv *.* moved").code, 0);
    let warnings = || folder.mdl(&["eval", "moved/use.mdl", "e(X, _)"]).err;
    assert_eq!(warnings(), "");
    folder.write("moved/e.csv", chain(6));
    assert!(warnings().contains("W401") && warnings().contains("`e.csv` has changed"));
    fs::remove_file(folder.path().join("moved/e.csv")).unwrap();
    assert_eq!(warnings(), "");
}

#[test]
fn a_failed_or_killed_write_leaves_the_old_index_whole() {
    // A limit on file sizes acts as a full disk, or kills if its signal is not ignored. The smaller
    // input first meets it in the index, and the larger in a scratch file.
    for edges in [2_000, 100_000] {
        let folder = indexed();
        folder.write("e.csv", chain(edges));
        let build = "ulimit -c 0; ulimit -f 16; mdl index main.mdl -o a.mdlx; exit $?";
        assert_error(folder.shell(&format!("trap '' XFSZ; {build}")), "cannot write `a.mdlx`");
        assert_eq!(leftovers(&folder), 0);
        assert_whole(&folder);
        assert!(folder.shell(build).code > 128);
        assert_whole(&folder);
    }
}

#[test]
fn an_interrupt_or_a_bad_row_leaves_nothing_behind() {
    let folder = indexed();
    folder.write("e.csv", chain(10_000) + "stray\n");
    assert_error(folder.mdl(BUILD), "line 10001");

    folder.write("main.mdl", "@load e \"-\".");
    let mut command = folder.command(BUILD);
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    // More than a pipe holds, so the build is under way when this returns.
    input.write_all(chain(50_000).as_bytes()).unwrap();
    folder.shell(&format!("kill -INT {}", child.id()));
    while input.write_all(b"a,b\n".repeat(1000).as_slice()).is_ok() {}
    assert!(String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap().contains("E605"));
    assert_eq!(leftovers(&folder), 0);
    assert_whole(&folder);
}

#[test]
fn unusable_files_are_explained() {
    let folder = indexed();
    let sound = fs::read(folder.path().join("a.mdlx")).unwrap();
    let changed = |at: usize| [&sound[..at], &[sound[at] ^ 2], &sound[at + 1..]].concat();
    for (content, phrase) in [
        (sound[..100].to_vec(), "cut short"),
        (vec![], "cut short"),
        (b"a,b\n".to_vec(), "not an index"),
        (changed(8), "version 3"),
        (changed(sound.len() - 1), "damaged"),
    ] {
        folder.write("a.mdlx", content);
        assert_error(reached(&folder), phrase);
    }
    folder.write("a.mdlx", changed(40));
    assert_error(folder.mdl(&["index", "--check", "a.mdlx"]), "checksum");
}

#[test]
fn wrong_arguments_destroy_nothing() {
    let folder = indexed();
    assert_error(folder.mdl(&["index", "main.mdl", "-o", "e.csv"]), "not an index");
    assert_eq!(fs::read_to_string(folder.path().join("e.csv")).unwrap(), chain(5));
    assert_error(folder.mdl(&["index", "main.mdl", "-o", "no/a.mdlx"]), "cannot write");
    for (memory, phrase) in [("2", "least"), ("NaN", "such as"), ("2X", "such as")] {
        assert_error(folder.mdl(&[BUILD, &["--memory", memory]].concat()), phrase);
    }
    assert_eq!(folder.mdl(&[BUILD, &["--memory", "0.5GiB"]].concat()).code, 0);
}

#[test]
fn a_file_of_format_version_1_is_still_read() {
    let folder = Folder::with("@attach \"index.mdlx\".");
    for name in ["index.mdlx", "source.mdl"] {
        folder
            .write(name, fs::read(repository().join("tests/fixtures/index-1").join(name)).unwrap());
    }
    let run = folder.mdl(&["index", "--check", "index.mdlx"]);
    assert!(run.out.contains("5,000,000,016 copies in 6 relations"), "{run:?}");
    for (query, answers) in [
        ("flag", 1),
        ("empty(X, Y)", 0),
        ("node(a)", 1),
        ("edge(X, Y)", 7),
        ("edge(X, \"Zoë K\")", 1),
        ("edge(\"\", X)", 1),
        ("heavy(X, \"http://example.org/a-long-constant\")", 1),
        ("heavy(X, 12345678)", 1),
        ("wide(a, X, c, _, e, Y)", 2),
    ] {
        let [old, new] = ["main.mdl", "source.mdl"]
            .map(|file| folder.mdl(&["eval", file, query, "--json"]).json());
        assert_eq!((&old, old["answers"].as_array().unwrap().len()), (&new, answers), "{query}");
    }
}
