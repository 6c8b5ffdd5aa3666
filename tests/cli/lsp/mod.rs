//! `mdl lsp`, as an editor meets it.

mod diagnostics;
mod editor;
mod names;
mod protocol;
mod rename;
mod verdicts;

use std::collections::BTreeMap;

use serde_json::{Value, json};

use self::editor::{Editor, range};
use crate::harness::Folder;

const MAIN: &str = "main.mdl";

/// An editor that counts in UTF-16, with its own record of the texts.
struct Project {
    editor: Editor,
    texts: BTreeMap<String, String>,
    folder: Folder,
}

impl Project {
    /// With one file open, which was never saved.
    fn new(text: &str) -> Self {
        Self::with(&[], text)
    }

    fn with(saved: &[(&str, &str)], text: &str) -> Self {
        let folder = Folder::new();
        saved.iter().for_each(|(name, text)| folder.write(name, text));
        let editor = Editor::start(folder.path(), "utf-16");
        let mut project = Self { editor, texts: BTreeMap::new(), folder };
        project.open(MAIN, text);
        project
    }

    fn open(&mut self, name: &str, text: &str) {
        self.texts.insert(self.editor.uri(name), text.to_owned());
        self.editor.open(name, text);
    }

    fn set(&mut self, name: &str, text: &str) {
        self.texts.insert(self.editor.uri(name), text.to_owned());
        self.editor.edit(name, Value::Null, text);
    }

    fn text(&self, uri: &str) -> String {
        let saved = || std::fs::read_to_string(uri.strip_prefix("file://").unwrap()).unwrap();
        self.texts.get(uri).cloned().unwrap_or_else(saved)
    }

    /// The position in the main file of the `‸` in a piece of it.
    fn position(&self, marked: &str) -> Value {
        let text = self.text(&self.editor.uri(MAIN));
        let before =
            &text[..text.find(&marked.replace('‸', "")).unwrap() + marked.find('‸').unwrap()];
        let column = before.rsplit('\n').next().unwrap().encode_utf16().count();
        json!({ "line": before.matches('\n').count(), "character": column })
    }

    fn ask_at(&mut self, method: &str, marked: &str, mut more: Value) -> Result<Value, String> {
        more["position"] = self.position(marked);
        self.editor.ask(method, MAIN, more).map_err(|error| error.message)
    }

    /// The text under a range.
    fn under(&self, uri: &str, range: &Value) -> String {
        let text = self.text(uri);
        text[offset(&text, &range["start"])..offset(&text, &range["end"])].to_owned()
    }

    /// Locations as `file:line text`.
    fn places(&self, locations: &Value) -> Vec<String> {
        let place = |location: &Value| {
            let (uri, range) = (location["uri"].as_str().unwrap(), &location["range"]);
            let line = range["start"]["line"].as_u64().unwrap() + 1;
            format!("{}:{line} {}", uri.rsplit('/').next().unwrap(), self.under(uri, range))
        };
        items(locations).map(place).collect()
    }

    /// What is published for a file once the quick queries are classified.
    fn diagnostics(&mut self, name: &str) -> Value {
        // The second answer comes after all that goes with the first.
        for _ in 0..2 {
            self.editor.hints(MAIN, 0);
        }
        let published = self.editor.published.get(&self.editor.uri(name));
        published.map_or(json!([]), |it| it["diagnostics"].clone())
    }

    /// The same, as `code text`.
    fn underlined(&mut self, name: &str) -> Vec<String> {
        let (diagnostics, uri) = (self.diagnostics(name), self.editor.uri(name));
        let line =
            |it: &Value| format!("{} {}", string(&it["code"]), self.under(&uri, &it["range"]));
        items(&diagnostics).map(line).collect()
    }

    /// A file's text after some edits.
    fn edited(&self, name: &str, edits: &Value) -> String {
        let old = self.text(&self.editor.uri(name));
        let mut new = old.clone();
        for edit in items(edits).rev() {
            let [start, end] = ["start", "end"].map(|side| offset(&old, &edit["range"][side]));
            new.replace_range(start..end, string(&edit["newText"]));
        }
        new
    }
}

fn offset(text: &str, position: &Value) -> usize {
    let [line, column] = ["line", "character"].map(|it| position[it].as_u64().unwrap() as usize);
    let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
    let units: Vec<u16> = text[start..].encode_utf16().take(column).collect();
    start + String::from_utf16(&units).unwrap().len()
}

fn items(list: &Value) -> impl DoubleEndedIterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn string(value: &Value) -> &str {
    value.as_str().unwrap()
}

#[test]
fn columns_are_counted_in_the_editors_encoding() {
    for (encoding, column) in [("utf-16", 11), ("utf-8", 14)] {
        let folder = Folder::new();
        let mut editor = Editor::start(folder.path(), encoding);
        editor.open(MAIN, "% 東\r\np(\"é😀\", a b).");
        let found = editor.published[&editor.uri(MAIN)]["diagnostics"][0]["range"].clone();
        assert_eq!(found, range((1, column), (1, column + 1)));
        editor.edit(MAIN, range((1, column - 1), (1, column + 1)), "");
        assert_eq!(editor.published[&editor.uri(MAIN)]["diagnostics"], json!([]));
        assert_eq!(editor.leave(), Some(0));
    }
}

#[test]
fn a_text_is_formatted_unless_it_is_broken() {
    let mut project = Project::new("p( \"😀\" ).q:-p(_).");
    let edits = project.editor.ask("formatting", MAIN, json!({})).unwrap();
    assert_eq!(project.edited(MAIN, &edits), "p(\"😀\").\nq :- p(_).\n");
    project.set(MAIN, "p( a");
    assert_eq!(project.editor.ask("formatting", MAIN, json!({})).unwrap(), json!([]));
}

#[test]
fn a_bad_request_is_refused_and_the_server_goes_on() {
    let Project { mut editor, .. } = Project::new("p(a).");
    let position = json!({ "position": { "line": 9, "character": 9 } });
    assert_eq!(editor.ask("moniker", MAIN, json!({})).unwrap_err().code, -32601);
    assert_eq!(editor.ask("hover", MAIN, json!({})).unwrap_err().code, -32602);
    assert_eq!(editor.ask("hover", "closed.mdl", position.clone()).unwrap_err().code, -32803);
    assert_eq!(editor.ask("hover", MAIN, position).unwrap(), Value::Null);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.server.wait().unwrap().code(), Some(1));

    let run = Folder::new().shell("echo hello | mdl lsp");
    assert!(run.code == 2 && run.err.contains("Language Server Protocol"), "{run:?}");
}

#[test]
fn every_feature_answers_while_a_program_is_typed() {
    let program = "@import \"std/graph\". @prefix x: <x://>.\r\n/* é\n */ @template t(o, e) { o(X) :- [e{1,2}](X, '😀'). }\n\
                   @apply t(a, x:e). n(#count(X)) :- a(X), not b(X), X > -1.\n?- e(X, Y), e(Y, Z), e(Z, X).";
    let mut project = Project::new("");
    for (end, _) in program.char_indices() {
        project.set(MAIN, &program[..end]);
        let cursor = project.position(&format!("{}‸", &program[..end]));
        let parameters = json!({
            "position": cursor,
            "range": { "start": cursor, "end": cursor },
            "context": { "diagnostics": [] },
        });
        for method in [
            "inlayHint",
            "hover",
            "completion",
            "definition",
            "references",
            "documentHighlight",
            "documentSymbol",
            "semanticTokens/full",
            "codeAction",
            "formatting",
        ] {
            let answer = project.editor.ask(method, MAIN, parameters.clone());
            assert!(answer.is_ok(), "{method} after {:?}: {answer:?}", &program[..end]);
        }
    }
}
