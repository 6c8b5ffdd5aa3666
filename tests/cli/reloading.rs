//! A file that is loaded again replaces what it gave before.

use mdl::Session;

use crate::harness::Folder;

const TOTAL: &str = "total(#sum(A)) :- paid(_, A).";

fn script(folder: &Folder, lines: &[&str]) -> String {
    folder.write("script", lines.join("\n") + "\n");
    let run = folder.shell("mdl < script");
    assert_eq!(run.err, "");
    run.out
}

fn total(session: &mut Session) -> String {
    let query = session.query("total").unwrap();
    session.eval(&query).unwrap().rows().flatten().collect()
}

#[test]
fn a_program_or_a_table_counts_once_however_it_is_reached() {
    let folder = Folder::with("paid(ann, 10).");
    folder.write("paid.csv", "ann,10\n");
    folder.write("outer.mdl", r#"@import "main.mdl"."#);
    for loads in [
        [":load main.mdl", ":load ./main.mdl"],
        [":load paid.csv", ":load paid.csv"],
        [":load main.mdl", ":load outer.mdl"],
        [":load outer.mdl", ":load main.mdl"],
        [":load outer.mdl", ":load outer.mdl"],
    ] {
        let ask = ":eval total --format csv";
        let lines = [loads[0], TOTAL, loads[1], ask, ":save saved.mdl", ":undo", ask];
        assert_eq!(script(&folder, &lines), "10\n10\n", "{loads:?}");
        assert_eq!(script(&folder, &[":load saved.mdl", ask]), "10\n", "{loads:?}");
    }
}

#[test]
fn the_new_text_takes_the_place_of_the_old_and_all_else_stays() {
    let (folder, mut session) = (Folder::new(), Session::new());
    let file = folder.path().join("main.mdl");
    let copy = "@template copy(to, from) { to(X) :- from(X, _). }";
    folder.write("main.mdl", format!("paid(ann, 1). old :- paid(_, _). {copy}"));
    folder.write("paid.csv", "bob,20\n");
    let mut given = session.facts("paid", 2).unwrap();
    given.add(&["cy", "100"], 3).unwrap();
    given.finish().unwrap();
    session.load(&file).unwrap();
    session.load(folder.path().join("paid.csv")).unwrap();
    session.add(&format!("paid(dee, 4000). @apply copy(payer, paid). {TOTAL}")).unwrap();
    assert_eq!(total(&mut session), "4321");

    // The table is not read again, so it need not be there.
    std::fs::remove_file(folder.path().join("paid.csv")).unwrap();
    for amount in [5, 7] {
        folder.write("main.mdl", format!("paid(ann, {amount}). {copy}"));
        session.load(&file).unwrap();
        assert_eq!(total(&mut session), (4320 + amount).to_string());
    }
    let queries = Vec::from_iter(session.queries().iter().map(ToString::to_string));
    assert_eq!(queries, ["payer", "total"]);

    for broken in ["paid(ann", "paid(ann).", "% The template is gone."] {
        folder.write("main.mdl", broken);
        assert!(session.load(&file).is_err(), "{broken}");
        assert_eq!(total(&mut session), "4327");
    }
}

#[test]
fn a_later_query_or_rule_gets_the_spare_columns_that_it_needs() {
    let folder = Folder::with("root(X) :- e(X, 1).");
    folder.write("e.csv", ",parent\n0,1\n1,2\n");
    for (lines, answers) in [
        (&[":eval e --format csv", ":eval [e+](0, Y) --format csv"][..], "1\n2\n1\n2\n"),
        (&["root(X) :- e(X, 1).", ":eval root --format csv"], "0\n"),
        (&[":load main.mdl", ":eval root --format csv"], "0\n"),
    ] {
        assert_eq!(script(&folder, &[&[":load e.csv"], lines].concat()), answers);
    }
    let run = folder.shell("echo '?- e(X, Y, Z).' | mdl e.csv");
    assert!(run.err.contains("has 1 column, not 3"), "{run:?}");
}
