//! Editors that can do little, and messages that break the rules.

use serde_json::{Value, json};

use super::editor::{Editor, frame, range};
use super::{MAIN, Project, items, string};
use crate::harness::Folder;

const RING: &str =
    "e(a, b).\n@template t(out) { out :- e(_, _). }\nring :- e(X, Y), e(Y, Z), e(Z, X).\n";

fn with_capabilities(capabilities: Value, text: &str) -> Project {
    let folder = Folder::new();
    let editor = Editor::with(folder.path(), capabilities);
    let mut project = Project { editor, texts: Default::default(), folder };
    project.open(MAIN, text);
    project
}

fn fixes(project: &mut Project, context: Value) -> Value {
    project.editor.hints(MAIN, 1);
    let parameters = json!({ "range": range((2, 0), (2, 0)), "context": context });
    project.editor.ask("codeAction", MAIN, parameters).unwrap()
}

fn assert_answers(editor: &mut Editor) {
    assert!(editor.request("workspace/symbol", json!({ "query": "" })).is_ok());
}

#[test]
fn an_editor_without_capabilities_gets_only_what_the_first_version_had() {
    let mut project = with_capabilities(json!({}), RING);
    let offer = &project.editor.offer;
    assert_eq!([&offer["renameProvider"], &offer["codeActionProvider"]], [true, false]);
    assert_eq!(fixes(&mut project, json!({})), json!([]));

    let outline = project.editor.ask("documentSymbol", MAIN, json!({})).unwrap();
    let places = Vec::from_iter(items(&outline).map(|it| it["location"].clone()));
    assert_eq!(
        project.places(&json!(places)),
        ["main.mdl:1 e", "main.mdl:2 t", "main.mdl:2 out", "main.mdl:3 ring"]
    );
    assert_eq!(outline[2]["containerName"], "t");
    let symbols = project.editor.request("workspace/symbol", json!({ "query": "" })).unwrap();
    let constants = project.ask_at("completion", "e(‸X", json!({})).unwrap();
    let parameters = project.ask_at("completion", "out :- ‸e", json!({})).unwrap();
    for list in [outline, symbols, constants, parameters] {
        assert!(items(&list).map(|it| it["kind"].as_u64().unwrap()).max().unwrap() <= 18, "{list}");
    }
    assert!(project.ask_at("hover", "‸ring", json!({})).unwrap()["contents"].is_string());
    project.set(MAIN, "e(a). e(a, b).");
    let error = &project.diagnostics(MAIN)[0];
    assert!(error["code"] == "E202" && error.get("relatedInformation").is_none(), "{error}");
}

#[test]
fn a_hover_is_plain_if_the_editor_prefers_that() {
    let hover = json!({ "contentFormat": ["plaintext", "markdown"] });
    let mut project = with_capabilities(json!({ "textDocument": { "hover": hover } }), RING);
    project.editor.hints(MAIN, 1);
    let contents = &project.ask_at("hover", "‸ring", json!({})).unwrap()["contents"];
    assert_eq!(contents["kind"], "plaintext");
    assert!(
        string(&contents["value"]).starts_with("ring\n\nDerived by 1 rule.\n\nuntestable\n"),
        "{contents}"
    );
}

#[test]
fn a_fix_is_a_command_if_the_editor_takes_no_edit_in_it() {
    let mut project = with_capabilities(json!({ "workspace": { "applyEdit": true } }), RING);
    assert_eq!(fixes(&mut project, json!({ "only": ["source.fixAll"] })), json!([]));
    let command = fixes(&mut project, json!({ "only": ["quickfix"] }))[0].take();
    assert_eq!(project.editor.offer["executeCommandProvider"]["commands"][0], command["command"]);
    project.editor.request("workspace/executeCommand", command.clone()).unwrap();
    let asked = project.editor.others.pop().unwrap();
    assert_eq!(asked["method"], "workspace/applyEdit");
    let fixed = project.edited(MAIN, &asked["params"]["edit"]["changes"][project.editor.uri(MAIN)]);
    assert_eq!(Folder::with(&fixed).mdl(&["check", MAIN]).code, 0, "{fixed}");
    project.set(MAIN, &fixed);
    assert_eq!(
        project.editor.request("workspace/executeCommand", command).unwrap_err().code,
        -32801
    );
}

#[test]
fn edits_name_their_versions_if_the_editor_checks_them() {
    let capabilities = json!({ "workspace": { "workspaceEdit": { "documentChanges": true } } });
    let mut project = with_capabilities(capabilities, "e(a).");
    project.folder.write("user.mdl", "@import \"main.mdl\". ?- e(_).");
    let edit = project.ask_at("rename", "‸e", json!({ "newName": "f" })).unwrap();
    let version = &project.editor.published[&project.editor.uri(MAIN)]["version"];
    let versions = items(&edit["documentChanges"]).map(|it| &it["textDocument"]["version"]);
    assert_eq!(Vec::from_iter(versions), [version, &Value::Null]);
}

#[test]
fn an_address_comes_back_as_the_editor_wrote_it() {
    for place in ["[id]", "a b", "é", "100%", "{a|b}^", "%5Bid%5D"] {
        let mut project = Project::new("");
        let (name, folder) = (format!("{place}/a.mdl"), place.replace("%5Bid%5D", "[id]"));
        project.folder.write(&format!("{folder}/lib.mdl"), "e(a).");
        project.open(&name, "@import \"lib.mdl\".\nq :- e(_), f.");
        assert_eq!(project.underlined(&name), ["W203 f"], "{place}");
        let at = json!({ "position": { "line": 1, "character": 0 }, "newName": "r" });
        let uri = project.editor.uri(&name);
        assert_eq!(project.editor.ask("definition", &name, at.clone()).unwrap()[0]["uri"], uri);
        assert!(project.editor.ask("rename", &name, at).unwrap()["changes"][&uri].is_array());
        project.editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": uri } }));
        assert_eq!(project.underlined(&name), [""; 0], "{place}");
    }
}

#[test]
fn what_is_no_character_keeps_its_columns_and_is_not_written_back() {
    for (encoding, odd, columns) in [
        ("utf-16", &br"\ud83d"[..], 1),
        ("utf-16", br"\ude00\ud83d\ud83d\ude00\\\\ud83d", 11),
        ("utf-8", br"\ud83d", 3),
        ("utf-8", b"\xe9\xe2\x82", 3),
    ] {
        let folder = Folder::new();
        let mut editor = Editor::start(folder.path(), encoding);
        let document = json!({ "uri": editor.uri(MAIN), "version": 1, "text": "e(\"‸\",a).\n" });
        let message =
            json!({ "method": "textDocument/didOpen", "params": { "textDocument": document } });
        let message = message.to_string();
        let (before, after) = message.split_once('‸').unwrap();
        editor.send(&frame(&[before.as_bytes(), odd, after.as_bytes()].concat()));
        let gap = (0, 5 + columns);
        let edits = editor.ask("formatting", MAIN, json!({})).unwrap();
        assert_eq!(edits, json!([{ "range": range(gap, gap), "newText": " " }]), "{odd:?}");
    }
}

#[test]
fn a_malformed_message_gets_an_error_and_the_server_goes_on() {
    let Project { mut editor, .. } = Project::new("p(a).");
    let latin = "Content-Type: application/vscode-jsonrpc; charset=latin1\r\n";
    let null = Value::Null;
    for (bytes, id, code) in [
        (frame(b"{\"id\": 1, "), &null, -32700),
        (frame(b""), &null, -32700),
        (frame(b"\xff\\"), &null, -32700),
        (frame("[".repeat(100_000).as_bytes()), &null, -32700),
        (frame(b"[]"), &null, -32600),
        (frame(br#"{"id": {}, "method": "shutdown"}"#), &null, -32600),
        (frame(br#"{"id": "a", "method": 7}"#), &json!("a"), -32600),
        (frame(br#"{"id": 5000000000, "method": "$/x"}"#), &json!(5_000_000_000_u64), -32601),
        (frame(br#"{"id": 0, "method": "initialize"}"#), &json!(0), -32600),
        (frame(br#"{"id": 0, "method": "textDocument/hover", "params": 1}"#), &json!(0), -32602),
        ([latin.as_bytes(), &frame(br#"{"id": 0, "method": "x"}"#)].concat(), &json!(0), -32600),
        (b"Content-Length: 3\r\n\r\n{\"id\": 0}".to_vec(), &null, -32700),
        (b"Content-Length: many\r\n\r\n{}".to_vec(), &null, -32700),
        (b"Content-Type: text/plain\r\n\r\n{}".to_vec(), &null, -32700),
        (b"content-length:2\n\n{}".to_vec(), &null, -32600),
    ] {
        editor.send(&bytes);
        assert_answers(&mut editor);
        let errors = std::mem::take(&mut editor.others);
        let is_expected = |it: &Value| it.get("id") == Some(id) && it["error"]["code"] == code;
        assert!(
            !errors.is_empty() && errors.iter().all(is_expected),
            "{}: {errors:?}",
            bytes.escape_ascii()
        );
    }
    // A response is never answered.
    editor.send(&frame(br#"{"id": null, "error": {"code": -32700, "message": ""}}"#));
    assert_answers(&mut editor);
    assert!(editor.others.is_empty());
    assert_eq!(editor.leave(), Some(0));
}

#[test]
fn a_text_that_may_have_missed_an_edit_is_not_edited_until_it_is_sent_again() {
    let mut project = Project::new("p( a ).");
    let document = json!({ "uri": project.editor.uri(MAIN), "version": 9 });
    let invalid =
        json!({ "method": "textDocument/didChange", "params": { "textDocument": document } });
    for lost in [invalid.to_string(), invalid.to_string() + "}"] {
        project.editor.send(&frame(lost.as_bytes()));
        for method in ["formatting", "rename"] {
            let refusal = project.ask_at(method, "‸p", json!({ "newName": "q" })).unwrap_err();
            assert!(refusal.contains("open it again"), "{refusal}");
        }
        assert_eq!(project.editor.others.drain(..).count(), 1);
        project.set(MAIN, "p( a ).");
        assert!(project.ask_at("rename", "‸p", json!({ "newName": "q" })).is_ok());
    }
}

#[test]
fn the_server_keeps_to_the_order_of_its_life() {
    let folder = Folder::with("saved(a).");
    let mut editor = Editor::uninitialized(folder.path());
    assert_eq!(editor.request("shutdown", Value::Null).unwrap_err().code, -32002);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.server.wait().unwrap().code(), Some(1));

    // This editor has only the oldest way to name its folder, and never says `initialized`.
    let mut editor = Editor::uninitialized(folder.path());
    editor.request("initialize", json!({ "rootPath": folder.path() })).unwrap();
    let count = |editor: &mut Editor| {
        items(&editor.request("workspace/symbol", json!({ "query": "" })).unwrap()).count()
    };
    assert_eq!(count(&mut editor), 1);
    for (change, expected) in [("removed", 0), ("added", 1)] {
        let event = json!({ change: [{ "uri": format!("file://{}", folder.path().display()) }] });
        editor.notify("workspace/didChangeWorkspaceFolders", json!({ "event": event }));
        assert_eq!(count(&mut editor), expected);
    }
    editor.request("shutdown", Value::Null).unwrap();
    assert_eq!(editor.request("shutdown", Value::Null).unwrap_err().code, -32600);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.server.wait().unwrap().code(), Some(0));

    let run = folder.shell("printf 'Content-Length: 99999999999999\\r\\n\\r\\n{}' | mdl lsp");
    assert!(run.code == 2 && run.err.contains("ends in a message"), "{run:?}");
}
