//! The syntaxes of RDF beyond N-Triples and plain Turtle.

use super::{Code, fails, loads, says};
use crate::limits;

fn xml(prolog: &str, body: &str) -> String {
    let namespaces = r#"xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:x="x:""#;
    format!(
        "{prolog}\n<rdf:RDF {namespaces}>\n<rdf:Description rdf:about=\"a\">\n{body}\n</rdf:Description>\n</rdf:RDF>\n"
    )
}

#[test]
fn the_graph_is_a_fourth_column() {
    for (name, content) in [
        ("a.nq", "<x:a> <x:p> <x:b> <x:g> .\n<x:b> <x:p> \"c\" .\n"),
        ("a.trig", "@prefix : <x:> . :g { :a :p :b } :b :p \"c\" ."),
        (
            "a.jsonld",
            r#"[{"@id": "x:g", "@graph": {"@id": "x:a", "x:p": {"@id": "x:b"}}}, {"@id": "x:b", "x:p": "c"}]"#,
        ),
    ] {
        loads(&format!("@load \"{name}\"."), content).is(&["x:p(x:a|x:b)", "x:p(x:b|c)"], &[]);
        loads(&format!("@load t \"{name}\"."), content)
            .is(&["t(x:a|x:p|x:b)", "t(x:b|x:p|c)"], &[]);
        loads(&format!("@load t \"{name}\" (columns = [graph])."), content)
            .is(&["t(x:g)", "t()"], &[]);
    }
}

#[test]
fn loose_iris_are_texts_unless_they_lack_their_end() {
    for program in [r#"@load "a.nt"."#, r#"@load "a.ttl"."#] {
        let content = "<x:a b> <x:p> <x:b#c#d|%z> .\n";
        loads(program, content).is(&["x:p(x:a b|x:b#c#d|%z)"], &[]);
        let open = format!("{content}<x:a> <x:p <x:q> <x:b> .\n");
        fails(program, open, Code::RowInvalid, &["line 2", "closing `>`"]);
    }
}

#[test]
fn turtle_on_one_line_may_be_longer_than_a_row() {
    let triples = limits::LINE_BYTES / 9000 + 1;
    let content = format!("<a> <p> \"{}\" . ", "€".repeat(3000)).repeat(triples);
    loads(r#"@load t "a" (columns = [subject])."#, content).is(&vec!["t(a)"; triples], &[]);
    let endless = format!("<a> <p> \"{}", "x".repeat(2 * limits::LINE_BYTES));
    fails(r#"@load "a.ttl"."#, endless, Code::LimitExceeded, &["line 1"]);
}

#[test]
fn rdf_xml() {
    let program = r#"@load "a.rdf"."#;
    let prolog = "<?xml version='1.0' encoding='ISO-8859-1'?><!DOCTYPE r [<!ENTITY x \"x:\">]>";
    let content =
        xml(prolog, "<x:p rdf:resource=\"&x;b\"/><x:p>Zoë &amp;\r\n<![CDATA[<K>]]></x:p>");
    let outcome = loads(program, content.chars().map(|c| c as u8).collect::<Vec<_>>());
    outcome.is(&["x:p(a|x:b)", "x:p(a|Zoë &\n<K>)"], &[]);
    assert_eq!(&*outcome.prefixes["x"], "x:");

    let whole = xml("", "<x:p>b</x:p>");
    fails(program, whole.replace("</rdf:RDF>", ""), Code::RowInvalid, &["ends inside"]);
    fails(program, whole.replace("</x:p>", "</x:q>"), Code::RowInvalid, &["line 4"]);
    let deep = "<x:p rdf:parseType=\"Resource\">".repeat(limits::NESTING);
    fails(program, xml("", &deep), Code::LimitExceeded, &["nested"]);
    let entity =
        |level: usize| format!("<!ENTITY e{} \"{}\">", level + 1, format!("&e{level};").repeat(9));
    let laughs =
        format!("<!DOCTYPE r [<!ENTITY e0 \"ha\">{}]>", (0..30).map(entity).collect::<String>());
    fails(program, xml(&laughs, ""), Code::LimitExceeded, &["entity"]);
}

#[test]
fn json_ld() {
    let program = r#"@load "a.json"."#;
    let content = r#"{"@id": "a", "knows": "x:b c", "x:q": 1,
        "@context": {"x": "y:/", "knows": {"@id": "x:p", "@type": "@id"}}}"#;
    loads(program, content).is(&["y:/p(a|y:/b c)", "y:/q(a|1)"], &[]);
    let remote = r#"{"@context": "http://127.0.0.1/context", "@id": "x:a"}"#;
    fails(program, remote, Code::FileUnreadable, &["127.0.0.1/context", "fetched"]);
    fails(program, &content[..content.len() - 1], Code::RowInvalid, &["line 2"]);
    let nested = |depth| format!("{}1{}", "{\"x:p\":".repeat(depth), "}".repeat(depth));
    assert_eq!(
        loads(r#"@load "a.jsonld"."#, nested(limits::JSON_LD_DEPTH)).facts.len(),
        limits::JSON_LD_DEPTH
    );
    fails(
        r#"@load "a.jsonld"."#,
        nested(limits::JSON_LD_DEPTH + 1),
        Code::LimitExceeded,
        &["nested"],
    );
}

#[test]
fn json_ld_drops_an_undefined_key_with_all_that_is_in_it() {
    let start = r#""@context": {"p": "x:p"}, "@id": "a", "p": 1"#;
    let load = |members: &str| {
        let content = format!("{{{start},\n{members}}}");
        loads(r#"@load "a.jsonld"."#, content)
    };
    for members in [
        r#""note": "b""#,
        r#""n\u006fte" : {"@id": "b", "@type": "x:T", "p": {"@list": [2]}, "other": 3}"#,
        r#""note": [[{"@id": "b", "@graph": {"@id": "c", "p": 2}}], {"@id": 5}]"#,
        r#""@reverse": {"note": {"@id": "b", "p": 2}}"#,
    ] {
        let outcome = load(members);
        outcome.is(&["x:p(a|1)"], &[Code::RowsSkipped]);
        says(&outcome.warnings[0], Code::RowsSkipped, &["skipped `note`,", "line 2"]);
    }
    // What is said of the same node elsewhere stays, and so does the same key where it is defined.
    let elsewhere = r#""note": {"@id": "b", "p": 2}, "@included": [{"@id": "b", "p": 3},
        {"@context": {"@vocab": ""}, "@id": "c", "note": {"@id": "d", "p": 4}}]"#;
    load(elsewhere).is(&["x:p(a|1)", "x:p(b|3)", "x:p(d|4)", "note(c|d)"], &[Code::RowsSkipped]);
    let unwanted = r#"{"@context": {"note": null}, "@id": "a", "x:p": 1, "note": 2}"#;
    loads(r#"@load "a.jsonld"."#, unwanted).is(&["x:p(a|1)"], &[]);
    let beside_graph = r#"{"note": 1, "@graph": [{"@id": "a", "x:p": 1}]}"#;
    loads(r#"@load g "a.jsonld" (columns = [graph])."#, beside_graph)
        .is(&["g()"], &[Code::RowsSkipped]);
}
