//! Errors and warnings.

use std::io::ErrorKind;
use std::net::TcpListener;

use serde_json::json;

use super::{MAIN, Project, string};

#[test]
fn errors_and_warnings_come_and_go_with_edits() {
    let mut project = Project::new("pays(a, b).\nq :- pyas(X, Y).");
    assert_eq!(project.underlined(MAIN), ["W203 pyas"]);
    let warning = &project.diagnostics(MAIN)[0];
    assert!(
        warning["severity"] == 2 && string(&warning["message"]).contains("did you mean `pays`?")
    );

    project.set(MAIN, "pays(a, b).\nq :- pays(X).");
    let error = &project.diagnostics(MAIN)[0];
    assert_eq!((&error["code"], &error["severity"]), (&json!("E202"), &json!(1)));
    assert_eq!(
        project.places(&json!([error["relatedInformation"][0]["location"]])),
        ["main.mdl:1 pays"]
    );

    project.set(MAIN, "@path p = e / p. e(a, b).");
    assert_eq!(project.underlined(MAIN), ["E205 p"]);
    project.set(MAIN, "pays(a, b).");
    assert_eq!(project.underlined(MAIN), [""; 0]);
}

#[test]
fn the_rest_of_a_file_is_understood_after_a_syntax_error() {
    let mut project =
        Project::new("broken(X) :- p(X,\nlater(Y) :- p(Y), broken(Y).\nbad(Z) :- later(_).\nend(");
    assert_eq!(project.underlined(MAIN), ["E102 later", "E102 (", "E203 Z"]);
    let found = project.ask_at("definition", ":- ‸later", json!({})).unwrap();
    assert_eq!(project.places(&found), ["main.mdl:2 later"]);
}

#[test]
fn an_import_is_read_from_the_editor_if_it_is_open_and_else_from_the_disk() {
    let saved = [("lib/a.mdl", "@import \"../b.mdl\"."), ("b.mdl", "p(a b).")];
    let mut project = Project::with(&saved, "@import \"lib/a.mdl\". q :- p(_).");
    assert_eq!(project.underlined("b.mdl"), ["E102 b"]);
    assert_eq!(project.underlined(MAIN), ["E102 \"lib/a.mdl\""]);

    project.open("b.mdl", "p(a b).");
    assert_eq!(project.underlined("b.mdl"), ["E102 b"]);
    project.set("b.mdl", "p(a, b).");
    assert_eq!(project.underlined("b.mdl"), [""; 0]);
    assert_eq!(project.underlined(MAIN), ["E202 p"]);

    let uri = project.editor.uri("b.mdl");
    project.editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": uri } }));
    assert_eq!(project.underlined(MAIN), ["E102 \"lib/a.mdl\""]);
    project.folder.write("b.mdl", "p(a).");
    let changes = json!({ "changes": [{ "uri": uri, "type": 2 }] });
    project.editor.notify("workspace/didChangeWatchedFiles", changes);
    assert_eq!([project.underlined(MAIN), project.underlined("b.mdl")], [[""; 0]; 2]);
}

#[test]
fn a_mistake_in_the_use_of_the_standard_library_shows_at_that_use() {
    let mut project = Project::new("@import \"std/graph\". e(a).\n@apply on_cycle(c, e).");
    assert_eq!(project.underlined(MAIN), ["E202 e"]);
}

#[test]
fn no_data_is_read_and_no_connection_is_opened() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let mut project = Project::new("");
    // To open one of these would be to wait for ever.
    assert_eq!(project.folder.shell("mkfifo a.csv b.ttl c.mdlx d.mdl").code, 0);
    let program = format!(
        "@load a \"a.csv\". @load \"b.ttl\". @attach \"c.mdlx\". @attach d \"postgresql://{}/db\".\n\
         q :- a(X), ex:b(X, Y), d(Y).",
        listener.local_addr().unwrap()
    );
    project.set(MAIN, &program);
    assert_eq!(project.underlined(MAIN), [""; 0]);
    assert_eq!(listener.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
    project.set(MAIN, "@import \"d.mdl\".");
    assert_eq!(project.underlined(MAIN), ["E301 \"d.mdl\""]);
}
