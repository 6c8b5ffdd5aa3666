//! Files that would give wrong facts in silence if they were read naively.

use super::{Code, fails, in_folder, loads, says, with};

const BINARY: &str = r#"p(x, y). @load p "a.csv"."#;

/// A text before and after so many plain rows, which take the fast path.
fn amid_plain_rows(text: &str) -> String {
    format!("{}{text}{}", "1,2\n".repeat(5000), "1,2\n".repeat(50))
}

#[test]
fn null_markers_are_reported_until_an_option_settles_them() {
    for marker in ["\\N", "NULL", "NA", "NaN", "#N/A", "<NA>", "null", "None"] {
        let rows = format!("a,{marker}\nb,{marker}\nc,\"{marker}\"\n");
        let option = format!("null = {marker:?}");
        let outcome = loads(BINARY, amid_plain_rows(&rows));
        says(&outcome.warnings[0], Code::ReadingGuessed, &["2 cells", "line 5001", &option]);
        assert_eq!(loads(BINARY, &rows).codes(), [Code::ReadingGuessed]);
        let quoted = format!("p(c|{marker})");
        loads(&with(BINARY, &option), &rows).is(&[&quoted], &[Code::RowsSkipped]);
        assert_eq!(loads(&with(BINARY, &option), amid_plain_rows(&rows)).facts.len(), 5051);
        let kept = loads(&with(BINARY, "null = \"\""), amid_plain_rows(&rows));
        assert_eq!((kept.facts.len(), kept.codes()), (5053, vec![]));
    }
    loads(&with(BINARY, "null = [\"-\", 0]"), "a,-\nb,0\nc,d\n")
        .is(&["p(c|d)"], &[Code::RowsSkipped]);
    loads(&with(BINARY, "columns = [1, 2]"), "a,b,\\N\n").is(&["p(a|b)"], &[]);
}

#[test]
fn whole_numbers_with_a_point_are_reported_unless_they_are_among_fractions() {
    let outcome = loads(BINARY, amid_plain_rows("3,4.0\n"));
    says(
        &outcome.warnings[0],
        Code::ReadingGuessed,
        &["column 2", "`4.0`", "line 5001", "integers = true"],
    );
    let json = r#"@load p "a.json"."#;
    for (program, content) in [(BINARY, "1,2.0\n2,-3.0\n"), (json, "[1, 2.0]\n[2, -3.0]")] {
        let written = ["p(1|2.0)", "p(2|-3.0)"];
        loads(program, content).is(&written, &[Code::ReadingGuessed]);
        loads(&with(program, "integers = false"), content).is(&written, &[]);
        loads(&with(program, "integers = true"), content).is(&["p(1|2)", "p(2|-3)"], &[]);
    }
    loads(BINARY, "1,2.0\nv1.0,2.5\n").is(&["p(1|2.0)", "p(v1.0|2.5)"], &[]);
}

#[test]
fn a_quote_that_swallows_rows_is_reported() {
    let (program, content) = (r#"@load p "a.tsv"."#, "a\t\"Big Day\nb\tok\nc\t12\"\n");
    says(&loads(program, content).warnings[0], Code::ReadingGuessed, &["line 1", "quotes = false"]);
    loads(&with(program, "quotes = false"), content)
        .is(&["p(a|\"Big Day)", "p(b|ok)", "p(c|12\")"], &[]);
    loads(&with(program, "quotes = true"), content).is(&["p(a|Big Day\nb\tok\nc\t12)"], &[]);
    loads(program, "a\t\"two\nlines\"\n").is(&["p(a|two\nlines)"], &[]);
}

#[test]
fn likely_headers_are_reported() {
    for content in [
        "payer,payee\nann,bob\n",
        "giver,taker\nacct1,acct2\nacct2,acct3\n",
        "who,mail\nann,a@x\nbob,b@x\n",
        "city,land\nOslo,Norway\nRome,Italy\n",
        "userId,movieId\nann,up\n",
        "from_node,to_node\na,b\n",
    ] {
        assert_eq!(loads(BINARY, content).codes(), [Code::HeaderSuspected], "{content}");
    }
    for content in
        ["root,n1\nn2,n3\nn4,n5\n", "ann,bob\nbob,cy\ncy,ann\n", "top,mid\nn1,top\nn2,mid\n"]
    {
        assert_eq!(loads(BINARY, content).codes(), [], "{content}");
    }
    let files = [("1.csv", "this,that\na,b\n"), ("2.csv", "that,this\nc,b\n")];
    assert_eq!(in_folder(r#"@load p "*.csv"."#, &files).unwrap().codes(), [Code::HeaderSuspected]);
    let declared = r#"@relation p(a, b). @load p "a.csv"."#;
    loads(declared, "a,b\nb,c\n").is(&["p(b|c)"], &[Code::ReadingGuessed]);
    loads(&with(declared, "header = false"), "a,b\nb,c\n").is(&["p(a|b)", "p(b|c)"], &[]);
}

#[test]
fn the_files_of_a_glob_are_matched_by_name() {
    let facts = ["p(a|b)", "p(b|c)"];
    let tables = [("1.csv", "u,v\na,b\n"), ("2.csv", "V,u\nc,b\n")];
    let load = |options| in_folder(&with(r#"@load p "*"."#, options), &tables).unwrap();
    load("header = true").is(&facts, &[]);
    load("columns = [u, v]").is(&facts, &[]);
    load("header = true, columns = [1, 2]").is(&["p(a|b)", "p(c|b)"], &[Code::ReadingGuessed]);
    let load = |second| {
        in_folder(r#"@load p "*"."#, &[("1.json", r#"{"u": "a", "v": "b"}"#), ("2.json", second)])
    };
    load(r#"{"v": "c", "u": "b"}"#).unwrap().is(&facts, &[]);
    load(r#"{"s": "b", "t": "c"}"#).unwrap().is(&facts, &[Code::ReadingGuessed]);
    load(r#"{"v": "c"}"#).unwrap().is(&facts[..1], &[Code::RowsSkipped]);
    let moved = load(r#"{"v": "b", "w": "c"}"#).unwrap();
    assert_eq!(moved.facts, facts);
    says(&moved.warnings[0], Code::ReadingGuessed, &["`u` and `v`", "`v` and `w`"]);
}

#[test]
fn a_table_may_be_named_like_rdf() {
    for extension in ["owl", "rdf", "n3", "nq", "trig", "jsonld"] {
        let program = format!("@load p \"a.{extension}\".");
        loads(&program, "# note\na\tb\n").is(&["p(a|b)"], &[Code::ReadingGuessed]);
        loads(&with(&program, "delimiter = \" \""), "<a> <b> .\n").is(&["p(<a>|<b>|.)"], &[]);
        loads(&with(&program, "header = true"), "u\tv\na\tb\n").is(&["p(a|b)"], &[]);
        let triples = format!("@load \"a.{extension}\" (format = triples).");
        loads(&triples, "a\tp\tb\n").is(&["p(a|b)"], &[Code::ReadingGuessed]);
    }
    fails(r#"@load p "a.n3"."#, ":a :p :b .\n", Code::RowInvalid, &["line 1"]);
    fails(r#"@load p "a.nq"."#, "oops\n<a> <p> <b> .\n", Code::RowInvalid, &["line 1"]);
    fails(r#"@load p "a.owl"."#, "Ontology(\n)\n", Code::FileUnreadable, &["functional"]);
}

#[test]
fn formats_are_told_by_content() {
    let xml = r#"<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="x:">
        <rdf:Description rdf:about="x:a"><p rdf:resource="x:b"/></rdf:Description></rdf:RDF>"#;
    for content in [
        "# note\n<x:a> <x:p> <x:b> .\n",
        "<x:a>\t<x:p>\t\"x:b\"@en\t<x:g>\t.\n",
        "<x:a>\n  <x:p> <x:b> ; .\n",
        "<x:g> { <x:a> <x:p> <x:b> }\n",
        "@prefix x: <x:> .\nx:a x:p x:b .\n",
        "PREFIX : <x:>\n:a :p :b .\n",
        "{\"s\": \"x:a\", \"p\": 1, \"o\": \"x:b\"}\n",
        "[\"x:a\", 1, \"x:b\"]\n",
        "[\n  {\"s\": \"x:a\", \"p\": 1, \"o\": \"x:b\"}\n]\n",
        "{\"@context\": {}, \"@id\": \"x:a\", \"x:p\": {\"@id\": \"x:b\"}}",
        xml,
    ] {
        println!("{content}");
        let program = |name| format!("@load p \"{name}\" (columns = [1, 3]).");
        loads(&program("a"), content).is(&["p(x:a|x:b)"], &[]);
        loads(&program("a.txt"), format!("\u{feff}\n{content}")).is(&["p(x:a|x:b)"], &[]);
        loads(&program("a.csv"), content).is(&["p(x:a|x:b)"], &[Code::ReadingGuessed]);
    }
    for (content, fact) in
        [("<a>\t<b>\n", "p(<a>|<b>)"), ("{\"k\":1}\tb\n", "p({\"k\":1}|b)"), ("[1]\n", "p([1])")]
    {
        loads(r#"@load p "a"."#, content).is(&[fact], &[]);
    }
    loads(r#"@load p "a.facts"."#, "[1, 2]\n").is(&["p([1, 2])"], &[]);
    loads(r#"@load p "a" (format = tsv, delimiter = tab)."#, "[1, 2]\n").is(&["p([1, 2])"], &[]);
}

#[test]
fn foreign_texts_are_named() {
    for (content, kind) in [
        ("<?xml version='1.0'?>\n<!-- <a> -->\n<graphml>\n", "GraphML"),
        ("<gexf xmlns=\"x:\">\n", "GEXF"),
        ("<!DOCTYPE html>\n<html>\n", "web page"),
        ("<rows>\n<row>a</row>\n</rows>\n", "not RDF/XML"),
        ("graph [\n  directed 1\n", "GML"),
        ("digraph g {\na -> b\n", "Graphviz"),
        ("*Vertices 2\n1 a\n", "Pajek"),
        ("c note\np edge 2 1\ne 1 2\n", "DIMACS"),
        ("--\n-- PostgreSQL database dump\n", "SQL"),
        ("| a | b |\n|---|---|\n", "Markdown"),
        ("% edges\ne(a, b).\ne(b, c).\n", "@import"),
        ("version https://git-lfs.github.com/spec/v1\n", "LFS"),
        ("ARROW1\0\0", "Feather"),
        (&format!("a{}ustar\0", "\0".repeat(256)), "tar archive"),
    ] {
        fails(r#"@load p "a.txt"."#, content, Code::FileUnreadable, &[kind]);
    }
    fails(r#"@load p "a.adjlist"."#, "a b c\nb c a\n", Code::FileUnreadable, &["adjacency list"]);
}

#[test]
fn tables_that_only_resemble_other_formats() {
    loads(r#"@load p "a.tsv"."#, "{\"k\":1}\t{}\n").is(&["p({\"k\":1}|{})"], &[]);
    loads(r#"@load p "a"."#, r#"{"u": "@graph", "v": 1}"#).is(&["p(@graph|1)"], &[]);
    loads(r#"@load p "a.adjlist"."#, "a\tb\n").is(&["p(a|b)"], &[]);
}

#[test]
fn a_partition_does_not_hide_a_column_of_the_file() {
    let load = |program, content| in_folder(program, &[("t/k=1/0.csv", content)]).unwrap();
    load(r#"@load p "t/*/*" (columns = [k])."#, "k,v\na,b\n").is(&["p(a)"], &[]);
    load(r#"@relation p(k). @load p "t/*/*"."#, "k,v\na,b\n").is(&["p(a)"], &[]);
    load(r#"@relation p(k, v). @load p "t/*/*"."#, "a,b\n").is(&["p(a|b)"], &[]);
}
