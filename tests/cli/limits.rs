//! Past a limit there is a clear refusal, and below it large inputs work.

use crate::harness::Folder;

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|number| line(number) + "\n").collect()
}

#[test]
fn what_is_too_large_is_refused() {
    for program in [
        format!("q :- [{}e{}](a, b).", "^(".repeat(100_000), ")".repeat(100_000)),
        "q :- [((e{1000}){1000}){1000}](a, b).".to_owned(),
        "q :- [(e?){50000}](a, b).".to_owned(),
        format!("@path p0 = e.\n{}", lines(60, |n| format!("@path p{} = p{n} / p{n}.", n + 1))),
        format!("@path p0 = e.\n{}", lines(5_000, |n| format!("@path p{} = ^p{n}.", n + 1))),
        format!("q :- {}e(a, b).", "e(_, _), ".repeat(1_000)),
        format!("wide({}a).", "a, ".repeat(64)),
        "e(a, a) * 9007199254740992.".to_owned(),
    ] {
        let run = Folder::with(&format!("e(a, b).\n{program}")).mdl(&["eval", "main.mdl"]);
        assert!(
            run.code == 2 && run.err.starts_with("error[E207]"),
            "{:.80}: {:.400}",
            program,
            run.err
        );
    }
}

#[test]
fn views_that_double_when_written_out_are_too_large_only_for_a_plan() {
    let squares = lines(40, |n| format!("w{}(X, Y) :- w{n}(X, Z), w{n}(Z, Y).", n + 1));
    let unions = lines(40, |n| {
        format!("w{0}(X, Y) :- w{n}(X, Z), e(Z, Y). w{0}(X, Y) :- w{n}(X, Z), f(Y, Z).", n + 1)
    });
    for (views, answers) in [(squares, "a,a\nb,b\n"), (unions, "a,b\nb,a\n")] {
        let folder = Folder::with(&format!(
            "e(a, b). e(b, a). f(c, d). w0(X, Y) :- e(X, Y).\n{views}bad :- w40(X, Y), X != Y. @forbid bad."
        ));
        assert_eq!(folder.mdl(&["eval", "main.mdl", "w40", "--format", "csv"]).out, answers);
        let differ = answers.starts_with("a,b");
        assert_eq!(folder.mdl(&["audit", "main.mdl"]).code, i32::from(differ));
        let test = folder.mdl(&["test", "main.mdl", "w40(a, b)", "--json"]);
        assert_eq!(test.json()["outcome"], if differ { "match" } else { "no-match" }, "{test:?}");
    }
}

#[test]
fn ten_thousand_rules_work() {
    let rules = lines(10_000, |n| format!("p{}(Y) :- p{n}(X), e(X, Y).", n + 1));
    let folder = Folder::with(&format!("e(a, b). e(b, a). p0(a).\n{rules}goal :- p10000(X)."));
    assert_eq!(folder.mdl(&["eval", "main.mdl", "p10000", "--format", "csv"]).out, "a\n");
    assert_eq!(folder.mdl(&["test", "main.mdl", "--min-probes", "1000000"]).code, 1);
    assert_eq!(folder.mdl(&["check", "main.mdl", "--json"]).json()["class"], "acyclic");
}

#[test]
fn a_million_facts_and_a_witness_of_a_million_steps_work() {
    let folder = Folder::with(
        &(lines(1_000_000, |n| format!("e({n},{}).", n + 1)) + "goal :- [e+](0, 1000000)."),
    );
    let run =
        folder.mdl(&["test", "main.mdl", "--min-probes", "100000000", "--max-probes", "100000000"]);
    assert!(run.code == 1 && run.out.contains("by a path of 1,000,000 edges"), "{run:?}");
}
