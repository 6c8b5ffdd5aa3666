//! Hover, navigation, renaming, completion and colours.

use serde_json::{Value, json};

use super::{MAIN, Project, items, string};

const LIBRARY: &str = "% Who paid whom.\n% One row a payment.\n@relation pays(payer, payee).\n";

const PROGRAM: &str = r#"@import "lib.mdl".
@import "std/graph".
@load flagged "flagged.csv".  % not above anything
@load unused "unused.csv".

/* Money that is dirty. */
tainted(X) :- flagged(X).
tainted(Y) :- tainted(X), pays(X, Y), X != "😀", [pays+](Y, ann).
@template two(out, pays) {
  step(X) :- pays(X, _).
  out(X) :- step(X), tainted(X).
}
@apply two(twice, pays).
@apply reachable(reached, pays, flagged).
"#;

fn project() -> Project {
    let others = [
        ("lib.mdl", LIBRARY),
        ("more/user.mdl", "@import \"../lib.mdl\".\nrich(Y) :- pays(_, Y)."),
        ("stranger.mdl", "@import \"std/graph\". pays(a)."),
    ];
    Project::with(&others, PROGRAM)
}

#[test]
fn hover_shows_columns_the_comment_above_and_the_class() {
    let mut project = project();
    let mut hover = |marked| {
        let answer = project.ask_at("hover", marked, json!({})).unwrap();
        string(&answer["contents"]["value"]).to_owned()
    };
    assert_eq!(
        hover("[pa‸ys+]"),
        "```mdl\npays(payer, payee)\n```\n\nStored.\n\nWho paid whom.\nOne row a payment."
    );
    assert_eq!(
        hover("un‸used"),
        "```mdl\nunused(…)\n```\n\nStored. Only the data can tell its columns, and the editor reads no data."
    );
    for (marked, expected) in [
        (":- tainted‸", "tainted(X)\n```\n\nDerived by 2 rules.\n\nMoney that is dirty."),
        (":- tainted‸", "- class: acyclic (recursive, not linear"),
        ("‸reached", "**testable for a given answer**\n\n- class: acyclic"),
        ("‸reachable", "reachable(out, edge, start)\n```\n\nA template.\n\nout(X): X is a start"),
        ("step(X) :- ‸pays", "A parameter"),
    ] {
        assert!(hover(marked).contains(expected), "{}", hover(marked));
    }
}

#[test]
fn definitions_are_found_in_imports_and_in_the_standard_library() {
    let mut project = project();
    for (marked, expected) in [
        ("step(X), ‸tainted", &["main.mdl:7 tainted", "main.mdl:8 tainted"][..]),
        ("[‸pays+]", &["lib.mdl:3 pays"]),
        ("step(X) :- ‸pays", &["main.mdl:9 pays"]),
        ("‸reachable", &["graph.mdl:4 reachable"]),
        ("(‸Y, ann)", &["main.mdl:8 Y"]),
        ("\"lib‸.mdl", &["lib.mdl:1 "]),
        ("std/‸graph", &["graph.mdl:1 "]),
        ("‸ann", &[]),
    ] {
        let found = project.ask_at("definition", marked, json!({})).unwrap();
        assert_eq!(project.places(&found), expected, "{marked}");
    }
}

#[test]
fn references_and_renaming_reach_the_files_that_share_a_name() {
    let mut project = project();
    let found = project.ask_at("references", "[‸pays+]", json!({ "context": {} })).unwrap();
    let expected = ["main.mdl:8", "main.mdl:8", "main.mdl:13", "main.mdl:14", "user.mdl:2"];
    assert_eq!(project.places(&found), expected.map(|place| format!("{place} pays")));

    let changes =
        &project.ask_at("rename", "[‸pays+]", json!({ "newName": "owes" })).unwrap()["changes"];
    let renamed = |name: &str| project.edited(name, &changes[project.editor.uri(name)]);
    let parameter_stays = PROGRAM.replace("pays", "owes").replace("out, owes", "out, pays");
    assert_eq!(renamed(MAIN), parameter_stays.replace(":- owes(X, _)", ":- pays(X, _)"));
    assert_eq!(renamed("lib.mdl"), LIBRARY.replace("pays", "owes"));
    assert!(renamed("more/user.mdl").contains("owes") && !renamed("stranger.mdl").contains("owes"));

    let changes =
        &project.ask_at("rename", "flagged(‸X)", json!({ "newName": "Who" })).unwrap()["changes"];
    let renamed = project.edited(MAIN, &changes[project.editor.uri(MAIN)]);
    assert_eq!(renamed, PROGRAM.replace("(X) :- flagged(X)", "(Who) :- flagged(Who)"));
}

#[test]
fn a_renaming_that_could_change_the_meaning_is_refused() {
    let mut project = project();
    for (program, marked, name, why) in [
        (PROGRAM, "[‸pays+]", "rich", "taken in user.mdl"),
        (PROGRAM, "‸tainted", "step", "taken in main.mdl"),
        (PROGRAM, "‸step", "tainted", "taken in main.mdl"),
        (PROGRAM, "(‸Y, ann)", "X", "taken"),
        (PROGRAM, "(‸Y, ann)", "y", "upper-case"),
        (PROGRAM, "‸tainted", "a b", "one word"),
        (PROGRAM, "‸tainted", "true", "built in"),
        (PROGRAM, "‸reachable", "near", "standard library"),
        (PROGRAM, "‸ann", "bob", "constant"),
        ("@attach pays \"shop.sqlite\".", "‸pays", "owes", "by this name"),
        ("@attach \"i.mdlx\". q :- pays(_, _).", "‸pays", "owes", "names its own"),
        (
            "@load \"g.tsv\" (format = triples). knows(X, Y) :- likes(X, Y).",
            "‸knows",
            "friend",
            "names its own",
        ),
        (
            "@load \"g.tsv\" (format = triples). mine(X) :- knows(X, _).",
            "‸mine",
            "likes",
            "names its own",
        ),
        ("@load \"g.ttl\". @template t(x:o) { x:o :- e(_). }", "‸x:o", "out", "declare its prefix"),
        ("p(a). q :- p(X), not\"p\"(X).", "‸p(a)", "r", "in another way"),
        (
            "@template t(o) { s :- p(_). o :- s. } @apply t(q). p(a).",
            "‸p(a)",
            "s·1",
            "in another way",
        ),
        ("p(a). q :- p(X", "‸p(a)", "r", "syntax errors"),
    ] {
        project.set(MAIN, program);
        let refusal = project.ask_at("rename", marked, json!({ "newName": name })).unwrap_err();
        assert!(refusal.contains(why), "{marked}: {refusal}");
    }
}

fn labels(list: &Value, key: &str) -> String {
    items(list).map(|item| string(&item[key])).collect::<Vec<_>>().join(" ")
}

#[test]
fn symbols_are_listed_for_a_file_and_for_the_workspace() {
    let mut project = project();
    let outline = project.editor.ask("documentSymbol", MAIN, json!({})).unwrap();
    assert_eq!(labels(&outline, "name"), "flagged unused tainted two twice reached");
    assert_eq!(labels(&outline[3]["children"], "name"), "step out");
    let found = project.editor.request("workspace/symbol", json!({ "query": "Rch" })).unwrap();
    assert_eq!(labels(&found, "name"), "reached rich");
}

#[test]
fn completion_offers_what_fits_the_place() {
    let mut project = project();
    let start = "@import \"lib.mdl\". @template t(out) { }\nflagged(ann).\n";
    for (typed, expected) in [
        ("q(Who) :- pa‸", "flagged pays true Who not"),
        ("q(Who) :- pays(Wh‸, Other).", "Who Other ann"),
        ("q :- [(pays / ‸", "flagged pays true"),
        ("@template u(e) {\n h :- not ‸\n}", "e flagged pays true"),
        ("@apply ‸", "t"),
        ("@allow ‸", "flagged pays true"),
        ("@allow flagged(‸", "ann"),
        ("@allow flagged(ann) (‸", ""),
        ("@label pays, ‸", "flagged pays true"),
        ("q(#c‸", "#count #sum #mean #min #max"),
        (
            "@import \"more/‸",
            "std/flow std/graph std/integrity std/packages std/patterns std/rdf more/user.mdl",
        ),
        ("@load r \"f\" (‸", ""),
        ("% pa‸", ""),
        ("p(\"pa‸\").", ""),
    ] {
        project.set(MAIN, &format!("{start}{}", typed.replace('‸', "")));
        let found = project.ask_at("completion", &format!("\n{typed}"), json!({})).unwrap();
        assert_eq!(labels(&found, "label"), expected, "{typed}");
    }
    project.set(MAIN, "@rel");
    let found = project.ask_at("completion", "@rel‸", json!({})).unwrap();
    assert_eq!(project.edited(MAIN, &json!([found[0]["textEdit"]])), "@relation");
}

#[test]
fn colours_follow_the_meaning() {
    let mut project =
        Project::new("/* 😀\n*/ d(\"😀\", X) :- s(X, ann), not d(1, 2).\n@apply t(s).\nb(Y");
    let answer = project.editor.ask("semanticTokens/full", MAIN, json!({})).unwrap();
    let numbers: Vec<u32> = serde_json::from_value(answer["data"].clone()).unwrap();
    let (mut line, mut column, mut found) = (0, 0, Vec::new());
    for &[down, right, length, kind, _] in numbers.as_chunks().0 {
        (line, column) = (line + down, if down == 0 { column + right } else { right });
        let range = super::range((line, column), (line, column + length));
        let kind =
            &project.editor.offer["semanticTokensProvider"]["legend"]["tokenTypes"][kind as usize];
        found.push(format!(
            "{}={}",
            project.under(&project.editor.uri(MAIN), &range),
            string(kind)
        ));
    }
    assert_eq!(
        found.join(" "),
        "/* 😀=comment */=comment d=function \"😀\"=string X=variable :-=operator s=type X=variable \
         ann=enumMember not=keyword d=function 1=number 2=number @apply=keyword t=macro s=type \
         b=type Y=variable"
    );
}
