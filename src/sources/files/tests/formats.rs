//! JSON Lines, RDF and Parquet.

use super::{Code, fails, loads, run, run_in};

const JSON: &str = r#"@relation p(u, v). @load p "a.jsonl"."#;

#[test]
fn json_values_keep_their_spelling() {
    let content = r#"{"v": 1.50, "u": "a\"\u00e9", "more": {"x": []}}

        {"u": true, "v": 123456789012345678901234567890}
        {"u": null, "v": 1}
        {"v": 1}
        {"u": "", "v": " "}"#;
    let facts = ["p(a\"é|1.50)", "p(true|123456789012345678901234567890)", "p(| )"];
    loads(JSON, content).is(&facts, &[Code::RowsSkipped]);
    loads(JSON, "{\"u\": 1}\n{\"u\": 1, \"v\": 2}").is(&["p(1|2)"], &[Code::RowsSkipped]);
    loads(JSON, "{\"s\": 1, \"t\": 2}\r{\"t\": 4, \"s\": 3}").is(&["p(1|2)", "p(3|4)"], &[]);
    loads(r#"@load p "a.ndjson" (count = 1)."#, "[3, \"a\", 1]").is(&["p(a|1)*3"], &[]);
}

#[test]
fn bad_json_rows_name_their_line() {
    for (line, phrase) in [
        (r#"{"u": 1, "v": 2},"#, "trailing characters"),
        (r#"{"u": 1, "v": [2]}"#, "not a single value"),
        (r#"{"u": 1, "v": 2, "u": 3}"#, "twice"),
        (r#"{"u": "\ud800", "v": 2}"#, "not a JSON record"),
        (r#"[{"u": 1, "v": 2}]"#, "mixes"),
        ("[1, 2]", "mixes"),
        ("7", "neither"),
    ] {
        fails(
            JSON,
            format!("{{\"u\": 1, \"v\": 2}}\n{line}\n"),
            Code::RowInvalid,
            &["line 2", phrase],
        );
    }
}

#[test]
fn rdf_terms_become_their_text() {
    let triples = "# note\n<x:a> <x:p> \"Zoe\\u0308\"@de .\n<x:a> <x:q> \"01\"^^<x:int> .\n";
    for name in ["a.nt", "a.ttl"] {
        loads(&format!("@load \"{name}\"."), triples).is(&["x:p(x:a|Zoë)", "x:q(x:a|01)"], &[]);
        let program = format!("@load t \"{name}\" (columns = [object]).");
        loads(&program, triples).is(&["t(Zoë)", "t(01)"], &[]);
        let broken = format!("{triples}<x:a> <x:p> .\n");
        fails(&format!("@load \"{name}\"."), broken, Code::RowInvalid, &["line 4"]);
    }
    let turtle = "@prefix : <x:> . <a> :p :b, <#c> ; :q \"\" .";
    loads(r#"@load "a.ttl"."#, turtle).is(&["x:p(a|x:b)", "x:p(a|#c)", "x:q(a|)"], &[]);
    let outcome = loads(r#"@load "a.nt" (on_error = skip)."#, "<x:a> <x:p>\n<x:a> <x:p> <x:b> .");
    outcome.is(&["x:p(x:a|x:b)"], &[Code::RowsSkipped]);
}

#[test]
fn blank_nodes_are_apart_between_files_and_alike_between_runs() {
    let nodes = || {
        let folder = tempfile::tempdir().unwrap();
        for name in ["a.ttl", "b.ttl"] {
            std::fs::write(folder.path().join(name), "_:b1 <p> [ <p> [] ], _:b1 .").unwrap();
        }
        let facts = run_in(folder.path(), r#"@load "*.ttl"."#).unwrap().facts;
        let ends = facts.iter().flat_map(|fact| fact[2..fact.len() - 1].split('|'));
        ends.map(str::to_owned).collect::<Vec<_>>()
    };
    assert_eq!(nodes(), nodes());
    assert_eq!(nodes().into_iter().collect::<std::collections::BTreeSet<_>>().len(), 6);
}

/// Written by DuckDB with `tests/fixtures/types.sql`.
const TYPES: &[u8] = include_bytes!("../../../../tests/fixtures/types.parquet");

#[test]
fn parquet_values_get_their_usual_spelling() {
    for (column, first, second) in [
        ("text", "Zoë", ""),
        ("small", "-5", "7"),
        ("unsigned", "18446744073709551615", "0"),
        ("real", "2", "-0.25"),
        ("flag", "true", "false"),
        ("day", "2024-02-29", "1900-03-01"),
        ("price", "-0.05", "12.30"),
        ("wide", "-12345678901234567890.123", "1.000"),
        ("uuid", "123e4567-e89b-12d3-a456-426614174000", "00000000-0000-0000-0000-000000000001"),
    ] {
        let outcome = loads(&format!("@load p \"a.parquet\" (columns = [{column}])."), TYPES);
        outcome.is(&[&format!("p({first})"), &format!("p({second})")], &[Code::RowsSkipped]);
    }
    let load = |column: &str| format!("@load p \"a.parquet\" (columns = [{column:?}]).");
    loads(&load("moment"), TYPES).is(&["p(2024-01-01T12:00:00)"], &[Code::RowsSkipped]);
    loads(&load("nested[]"), TYPES).is(&["p(1)"], &[]);
    fails(&load("nested"), TYPES, Code::FileUnreadable, &["`nested[]`"]);
    let packed = loads(r#"@relation p(small, flag). @load p "a"."#, super::files::gzip(TYPES));
    packed.is(&["p(-5|true)", "p(7|false)"], &[Code::RowsSkipped]);
}

#[test]
fn a_parquet_file_that_is_cut_short_is_refused() {
    for length in (4..TYPES.len()).step_by(97) {
        let error =
            run(r#"@load p "a.parquet" (columns = [text])."#, &TYPES[..length]).unwrap_err();
        assert_eq!(error.kind(), Code::FileUnreadable);
    }
}
