//! JSON documents, and paths into them.

use super::{Code, fails, loads, says};
use crate::limits;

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
        (r#"["root[]"]"#, Code::RowInvalid, "not a list"),
        (r#"["nodes[].deps[].to", "nodes[].at{}"]"#, Code::OptionInvalid, "different lists"),
        (&deep, Code::LimitExceeded, "steps"),
    ] {
        fails(&picking(columns), GRAPH, code, &[phrase]);
    }
}
