//! JSON documents, and paths into them.

use serde_json::{Value, json};

use super::{Code, fails, loads, says};
use crate::limits;
use crate::store::Dice;
use crate::testing::{random, seeds};

fn picking(columns: &str) -> String {
    format!("@load p \"a.json\" (columns = {columns}).")
}

#[test]
fn a_key_may_first_appear_anywhere() {
    let late = |early: &str| format!("{}{{\"dst\": 2, \"src\": 1}}\n", early.repeat(30_000));
    let declared = r#"@relation p(src, dst). @load p "a.json"."#;
    for program in [declared, &picking("[src, dst]"), &picking("[SRC, Dst]")] {
        let outcome = loads(program, late("{\"src\": 1, \"n\": 1}\n"));
        outcome.is(&["p(1|2)"], &[Code::RowsSkipped]);
        says(&outcome.warnings[0], Code::RowsSkipped, &["30,000 rows", "line 1"]);
    }
    loads(r#"@load p "a.json"."#, late("{\"src\": 1}\n")).is(&["p(1|2)"], &[Code::RowsSkipped]);
    let outcome = loads(r#"p(x). @load p "a.json"."#, late("{\"src\": 1}\n"));
    says(&outcome.warnings[0], Code::ReadingGuessed, &["`dst`"]);
    fails(&picking("[src, dts]"), late("{}\n"), Code::ColumnUnknown, &["no key `dts`"]);
}

#[test]
fn pythons_nan_is_no_value() {
    let content = r#"{"u": "NaN \" NaN", "v": -Infinity, "w": [NaN]}
        {"u": 1, "v": NaN}"#;
    loads(&picking("[u, v]"), content).is(&["p(NaN \" NaN|-Infinity)"], &[Code::RowsSkipped]);
}

#[test]
fn documents_give_the_same_as_lines() {
    let program = r#"@load p "a.json"."#;
    for content in [
        r#"[{"u": "a", "v": "]"}, {"v": "c", "u": "b"}]"#,
        "[\n {\n  \"u\": \"a\",\n  \"v\": \"]\"\n },\n {\"u\": \"b\", \"v\": \"c\"}\n]\n",
        "{\n  \"u\": \"a\",\n  \"v\": \"]\"\n}\n{\n  \"u\": \"b\", \"v\": \"c\"\n}\n",
        r#"{"u": "a", "v": "]"}{"u": "b", "v": "c"}"#,
        r#"[["a", "]"], ["b", "c"]]"#,
    ] {
        loads(program, content).is(&["p(a|])", "p(b|c)"], &[]);
    }
    loads(program, "[]").is(&[], &[Code::LoadEmpty]);
    fails(program, "[\n{\"u\": 1},\n", Code::RowInvalid, &["line 1", "never closed"]);
    fails(program, "[\n{\"u\": 1}\n{\"u\": 1}]", Code::RowInvalid, &["line 3", "`,` or `]`"]);
    fails(program, "{\n\"u\": 1,\n\"v\": x\n}", Code::RowInvalid, &["line 3", "\"v\": x"]);
    let cut = loads(r#"@load p "a.json" (on_error = skip)."#, "{\"u\": \"a\n{\"u\": 1}\n");
    cut.is(&["p(1)"], &[Code::RowsSkipped]);
}

#[test]
fn a_document_on_one_line_may_be_longer_than_a_row() {
    let (cell, items) = ("é€😀".repeat(1000), limits::LINE_BYTES / 9000 + 1);
    let content =
        format!("[{}]", vec![format!("{{\"u\": 1, \"v\": \"{cell}\"}}"); items].join(","));
    loads(&picking("[u]"), content).is(&vec!["p(1)"; items], &[]);
}

const GRAPH: &str = r#"{"root": "a", "a.b": 7, "nodes": [
    {"id": "a", "at": {"x.y": [5, 6]}, "deps": [{"to": "b"}, {"to": "c"}]},
    {"id": "b", "deps": []},
    {"id": "c", "deps": null},
    {"deps": [
        {"kind": "dev"}, {"to": "a"}], "id": "d"}
]}"#;

#[test]
fn paths_give_a_row_for_each_inner_element() {
    let edges = loads(&picking(r#"["nodes[].id", "nodes[].deps[].to"]"#), GRAPH);
    edges.is(&["p(a|b)", "p(a|c)", "p(d|a)"], &[Code::RowsSkipped]);
    says(&edges.warnings[0], Code::RowsSkipped, &["1 row", "line 6"]);
    loads(&picking(r#"["nodes[0].deps{}", root, "a.b"]"#), GRAPH)
        .is(&["p(0|a|7)", "p(1|a|7)"], &[]);
    loads(&picking(r#"["nodes[].at['x.y'][]"]"#), GRAPH).is(&["p(5)", "p(6)"], &[]);
    loads(&picking(r#"["[]"]"#), "[1,\n 2]").is(&["p(1)", "p(2)"], &[]);
    loads(&picking(r#"["[].u", "[].v[]"]"#), r#"[{"u": 1, "v": [2]}]"#).is(&["p(1|2)"], &[]);
    loads(&picking(r#"["data[][1]", "data[][0]"]"#), r#"{"data": [[1, 2]]}"#).is(&["p(2|1)"], &[]);
    loads(&picking(r#"["{}", "{}[]"]"#), r#"{"a": ["b", "c"], "b": []}"#)
        .is(&["p(a|b)", "p(a|c)"], &[]);
}

#[test]
fn a_lock_file_gives_edges_that_join() {
    let lock = r#"{"packages": {
        "": {"dependencies": {"a": "^1"}},
        "node_modules/a": {"dependencies": {"@s/b": "^2"}},
        "node_modules/a/node_modules/@s/b": {"dependencies": {"c": "*"}},
        "node_modules/c": {"version": "1.0.0"}}}"#;
    let program =
        picking(r#"["packages{}", "packages{}.dependencies{}"], after = "node_modules/""#);
    loads(&program, lock).is(&["p(|a)", "p(a|@s/b)", "p(@s/b|c)"], &[]);
}

#[test]
fn wrong_paths_are_explained() {
    let deep = format!("[\"nodes{}\"]", "[]".repeat(limits::NESTING));
    for (columns, code, phrase) in [
        (r#"["nodes[].dep[].to"]"#, Code::ColumnUnknown, "did you mean `deps`"),
        (r#"["node[].id"]"#, Code::ColumnUnknown, "did you mean `nodes`"),
        (r#"["nodes.id"]"#, Code::RowInvalid, "write `[]`"),
        (r#"["nodes[].deps"]"#, Code::RowInvalid, "line 2"),
        (r#"["root{}"]"#, Code::RowInvalid, "not a list"),
        (r#"["root.id"]"#, Code::RowInvalid, "write `?`"),
        (r#"["..dep[].to"]"#, Code::ColumnUnknown, "did you mean `deps`"),
        (r#"["node[].id?"]"#, Code::ColumnUnknown, "did you mean `nodes`"),
        (r#"["..deps..to"]"#, Code::OptionInvalid, "more than one `..`"),
        (r#"["nodes?[].id", "nodes[].at"]"#, Code::OptionInvalid, "in both paths"),
        (r#"["nodes[].deps[].to", "nodes[].at{}"]"#, Code::OptionInvalid, "different lists"),
        (&deep, Code::LimitExceeded, "steps"),
    ] {
        fails(&picking(columns), GRAPH, code, &[phrase]);
    }
}

const PARTS: &str = r#"{"parts": [
    {"id": "a", "licence": {"id": "MIT"}, "parts": [
        {"id": "b", "parts": [{"id": "c", "licence": {"text": "]}\\"}}]}]},
    {"id": "d", "licence": "none"}
]}"#;

#[test]
fn two_dots_reach_any_depth() {
    let load = |columns| loads(&picking(columns), PARTS);
    load(r#"["..parts[].id"]"#).is(&["p(a)", "p(d)", "p(b)", "p(c)"], &[]);
    load(r#"["..parts[].id", "..parts[].parts[].id"]"#).is(&["p(a|b)", "p(b|c)"], &[]);
    load(r#"["parts[].id", "parts[]..text"]"#).is(&["p(a|]}\\)"], &[]);
    let lacking = load(r#"["..id", "..parts[0].id"]"#);
    lacking.is(&["p(a|b)", "p(b|c)"], &[Code::RowsSkipped]);
    says(&lacking.warnings[0], Code::RowsSkipped, &["4 rows", "line 1"]);
}

#[test]
fn a_value_without_an_optional_key_gives_no_row_and_no_warning() {
    let load = |columns| loads(&picking(columns), PARTS);
    load(r#"["..parts[].id", "..parts[].licence?.id?"]"#).is(&["p(a|MIT)"], &[]);
    load(r#"["parts[].id", "parts[].flaws?[].score"]"#).is(&[], &[Code::LoadEmpty]);
    load(r#"["['a.b']?"]"#).is(&[], &[Code::LoadEmpty]);
    loads(&picking(r#"[u, "v?"]"#), "{\"u\": 1}\n{\"u\": 2, \"v\": 3}").is(&["p(2|3)"], &[]);
    loads(&picking(r#"["a.ok?"]"#), r#"{"a": {"ok": 1, "ok?": 2}}"#).is(&["p(2)"], &[]);
}

#[test]
fn a_single_value_is_a_list_of_one() {
    let content = r#"[{"u": 1, "may": "read"}, {"u": 2, "may": ["read", "write"]}]"#;
    loads(&picking(r#"[u, "may[]"]"#), content).is(&["p(1|read)", "p(2|read)", "p(2|write)"], &[]);
}

/// A list or an object, in which only the keys `id` have single values.
fn nested(dice: &mut Dice, depth: usize) -> Value {
    let count = dice.index(depth + 1);
    if dice.chance(0.4) {
        return (0..count).map(|_| nested(dice, depth - 1)).collect();
    }
    let mut object: Value =
        (0..count).map(|key| (format!("k[{key}"), nested(dice, depth - 1))).collect();
    if dice.chance(0.5) {
        object["id"] = json!(random::pick(&["a", "\"}", "\\", "], é", "a: b"], dice));
    }
    object
}

fn ids(value: &Value) -> Vec<String> {
    let inner = value.as_array().into_iter().flatten();
    let inner = inner.chain(value.as_object().into_iter().flat_map(|it| it.values()));
    let own = value["id"].as_str().map(|id| format!("p({id})"));
    own.into_iter().chain(inner.flat_map(ids)).collect()
}

#[test]
fn two_dots_find_what_a_recursive_search_does_in_json_and_in_yaml() {
    for seed in seeds(100) {
        let document = json!({"id": "top", "rest": nested(&mut Dice::new(seed), 4)});
        for (file, text) in [
            ("a.json", format!("{document}")),
            ("a.json", format!("{document:#}")),
            ("a.yaml", format!("{document:#}")),
        ] {
            let program = format!(r#"@load p "{file}" (columns = ["..id"])."#);
            assert_eq!(loads(&program, text).facts, ids(&document), "seed {seed}");
        }
    }
}

#[test]
fn depth_needs_no_stack_and_no_second_reading() {
    let content = format!(r#"{}{{"id": 1}}{}"#, r#"{"a": "#.repeat(100_000), "}".repeat(100_000));
    loads(&picking(r#"["..id"]"#), content).is(&["p(1)"], &[]);
}
