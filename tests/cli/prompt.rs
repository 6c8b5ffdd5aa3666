//! The prompt, as a script and on a pseudo-terminal.

use std::time::Duration;

use rexpect::session::{Options, PtySession, spawn_with_options};

use crate::harness::{Folder, Run};

fn script(folder: &Folder, text: &str) -> Run {
    folder.write("script", text);
    folder.shell("mdl < script")
}

#[test]
fn a_script_stops_at_its_first_error_and_names_the_line() {
    let run = script(
        &Folder::new(),
        "e(a, b).\np(X)\n  :- e(X, _).\n\n?- p(X).\n?- q(X).\n?- e(X, Y).\n",
    );
    assert_eq!((run.code, &*run.out), (2, "p(X): 1 answer\n  X\n  a\n"));
    let late = script(&Folder::new(), "e(a, b).\n\ne(a\n b).\n");
    assert!(late.err.contains("input:4:2"), "{late:?}");
    assert_eq!(script(&Folder::new(), "e(a, b)").code, 2);
}

#[test]
fn changes_can_be_dropped_and_undone() {
    let folder = Folder::new();
    folder.write("graph.tsv", "a\tlikes\tb\na\tknows\tc\n");
    let run = script(
        &folder,
        "e(a, b) * 2.\ne(b, c).\np(X) :- e(X, _).\n@load \"graph.tsv\" (format = triples).\n:list\n\
         :drop p\n:drop \"graph.tsv\"\n:list\n:undo\n:undo\n?- p(b).\n:undo\n:undo\n:undo\n:size e(_, _)\n:drop e\n:list\n:undo\n:list e\n",
    );
    let before =
        "e(X, Y)      3 facts\np(X)         1 rule\nlikes(X, Y)  1 fact\nknows(X, Y)  1 fact\n";
    assert_eq!(
        run.out,
        format!("{before}e(X, Y)  3 facts\np(b): true\n2\ne(X, Y)  2 facts\ne(a, b) * 2.\n"),
        "{run:?}"
    );
    assert!(
        script(&folder, "@load \"graph.tsv\" (format = triples).\n:drop likes\n")
            .err
            .contains("drop the whole file")
    );
}

#[test]
fn a_saved_session_loads_to_the_same_state_from_anywhere() {
    let folder = Folder::new();
    folder.write("lib/e.csv", "a,b\nb,c\n");
    folder.write(
        "lib/rules.mdl",
        "@import \"std/graph\". @load e \"e.csv\". @apply reachable(r, e, s).",
    );
    let look = ":list\n?- r(X).\n?- ex:p(X).\n";
    let first = script(
        &folder,
        &format!(
            ":load lib/rules.mdl\n@prefix ex: <http://x/>.\nex:p(\"a\\u001b\\\"\") * 3.\ns(a).\ngone(a).\n:drop gone\n:save lib/saved.mdl\n{look}"
        ),
    );
    folder.write("script", format!(":load saved.mdl\n{look}:save saved.mdl\n"));
    let second = folder.shell("cd lib && mdl < ../script");
    assert_eq!((first.code, second.code, &first.out), (0, 0, &second.out), "{first:?} {second:?}");
    assert!(
        script(&folder, ":load lib/rules.mdl\n:save lib/rules.mdl\n")
            .err
            .starts_with("error[E306]")
    );
}

#[test]
fn sessions_of_format_1_still_load() {
    let fixture = crate::harness::repository().join("tests/fixtures/session-1.mdl");
    let run = Folder::new().mdl(&["eval", fixture.to_str().unwrap(), "--count"]);
    assert_eq!(run.out, "seen: 3\nfar: 1\n", "{run:?}");
}

/// A terminal with the prompt on it. The timeout is only how long a failing test takes.
fn terminal(folder: &Folder) -> PtySession {
    let mut command = folder.command(&[]);
    command.env("MDL_HISTORY", "history").env("TERM", "xterm").env("NO_COLOR", "1");
    let options = Options::new().timeout_ms(Some(120_000)).strip_ansi_escape_codes(true);
    let mut terminal = spawn_with_options(command, options).unwrap();
    terminal.exp_string("mdl> ").unwrap();
    terminal
}

/// Types keys, and waits for some output and the prompt after it.
fn exchange(terminal: &mut PtySession, keys: &str, expected: &str) -> String {
    terminal.send(keys).unwrap();
    terminal.flush().unwrap();
    terminal.exp_string(expected).unwrap() + &terminal.exp_string("mdl> ").unwrap()
}

#[test]
fn a_terminal_completes_continues_and_survives_errors() {
    let folder = Folder::new();
    folder.write("payments.mdl", "pays(annabel, bob). pays(bob, cy).");
    let terminal = &mut terminal(&folder);
    exchange(terminal, ":lo\t paym\t\r", "loaded payments.mdl");
    exchange(terminal, "two(X) :-\r  pays(X, Y),\r  pays(Y, _). ?- two(X).\r", "annabel");
    exchange(terminal, "pays(cy, dee). pays(oops).\r", "error[E202]");
    exchange(terminal, "?- pa\t(ann\t, X).\r", "pays(annabel, X): 1 answer");
    exchange(terminal, "?- pays(X, Y).\r", "pays(X, Y): 2 answers");
    exchange(terminal, ":set rows 1\r?- pays(X, Y).\r", "and 1 more");
    terminal.send_control('d').unwrap();
    terminal.exp_eof().unwrap();
}

#[test]
fn history_lasts_and_keeps_no_password() {
    let folder = Folder::new();
    let mut first = terminal(&folder);
    exchange(&mut first, "@attach \"postgresql://me:hunter2@/db\" oops.\r", "error[E102]");
    exchange(&mut first, "r(kept). ?- r(X).\r", "1 answer");
    first.send_line(":quit").unwrap();
    first.exp_eof().unwrap();
    exchange(&mut terminal(&folder), "\x1b[A\r", "1 answer");
    let history = std::fs::read_to_string(folder.path().join("history")).unwrap();
    assert!(history.contains("postgresql://me@") && !history.contains("hunter2"), "{history}");
}

#[test]
fn ctrl_c_stops_a_run_and_keeps_the_session() {
    let folder = Folder::new();
    let terminal = &mut terminal(&folder);
    // The walk can never earn this ε, and has all the probes there are.
    let setup = "a(x). e(x, y). b(z). q :- a(X), [e+](X, Y), b(Y). ?- q.\r";
    exchange(terminal, setup, "q: false");
    for setting in ["strategy plan", "epsilon 0.001", "max-probes 18446744073709551615"] {
        exchange(terminal, &format!(":set {setting}\r"), "\n");
    }
    exchange(terminal, "unfinished(\x03", "\n");
    terminal.send(":test q\r").unwrap();
    terminal.flush().unwrap();
    terminal.exp_string("\n").unwrap();
    // Ctrl-C is a signal only once the run has begun, which prints nothing.
    std::thread::sleep(Duration::from_secs(1));
    exchange(terminal, "\x03", "The run was interrupted");
    exchange(terminal, "?- e(X, Y).\r", "1 answer");
}
