use super::{Code, fails, loads, says, with};
use crate::limits;
use crate::store::Dice;

const PAYS: &str = r#"@relation p(payer, payee). @load p "a.csv"."#;
const BINARY: &str = r#"p(x, y). @load p "a.csv"."#;
const UNARY: &str = r#"p(x). @load p "a.csv"."#;

#[test]
fn an_ordinary_file_gives_what_a_clean_one_does() {
    for content in [
        "ann,bob\nZoë K,007\n",
        "payer,payee\nann,bob\nZoë K,007",
        "\u{feff}payer,payee\r\nann,bob\r\nZoe\u{308} K,007\r\n",
        "payer,payee\rann,bob\rZoë K,007\r",
        "ann;bob\nZoë K;007\n",
        "ann\tbob\nZoë K\t007\n",
        "ann|bob\nZoë K|007\n",
        "sep=:\nann:bob\nZoë K:007\n",
        "\"sep=;\"\r\npayer;payee\r\nann;bob\r\nZoë K;007\r\n",
        "\"ann\", \"bob\" \n\t Zoë K , 007\n",
        "\n\nann,bob\n,\n   \nZoë K,007\n,\n\n",
        "ann,bob,\nZoë K,007,\n",
        "PAYEE , Payer\nbob,ann\n007,Zoë K\n",
        "id;payee;note;payer\n1;bob;a, b;ann\n2;007;;Zoë K\n",
        "Payments, 2024, all,\nfinal\n\nid,payer,payee,x,y\n1,ann,bob,,\n2,Zoë K,007,,\n",
        "Payments,\n,\npayer,payee\nann,bob\nZoë K,007\n",
        "# made by a tool, today\n#\nann,bob\n# half way\nZoë K,007\n",
        "# payee,payer\nbob,ann\n007,Zoë K\n",
        "ann,bob\n\u{feff}Zoë K,007\n",
    ] {
        println!("{content:?}");
        loads(PAYS, content).is(&["p(ann|bob)", "p(Zoë K|007)"], &[]);
    }
}

#[test]
fn cells_are_text_and_quotes_tell_empty_from_missing() {
    let outcome = loads(BINARY, "NA,null\n\"a\"\"b\",\" c \"\n\"\",5\" nail\nx,\n,y\n");
    outcome.is(&["p(NA|null)", "p(a\"b| c )", "p(|5\" nail)"], &[Code::RowsSkipped]);
    says(&outcome.warnings[0], Code::RowsSkipped, &["2 rows", "`a.csv`, line 4"]);
}

#[test]
fn a_quoted_line_break_of_the_files_own_kind_is_a_newline() {
    loads(BINARY, "\"a\r\nb\",c\r\n").is(&["p(a\nb|c)"], &[]);
    loads(BINARY, "\"a\r\nb\",c\n").is(&["p(a\r\nb|c)"], &[]);
    fails(BINARY, "\"a\r\nb\",c\nd,e\nf\n", Code::RowInvalid, &["line 4"]);
}

#[test]
fn columns_are_picked_by_name_or_number() {
    let content = "Times,to,from\n3,b,a\n0,c,c\n1.2e1,d,c\n";
    let facts = ["p(a|b)*3", "p(c|d)*12"];
    loads(&with(BINARY, "columns = [from, to], count = times"), content).is(&facts, &[]);
    loads(&with(BINARY, "columns = [3, 2], count = 1, header = true"), content).is(&facts, &[]);
    loads(&with(BINARY, "count = times"), content).is(&["p(b|a)*3", "p(d|c)*12"], &[]);
    loads(&with(PAYS, "columns = [2, 1]"), "payer,payee\na,b\n").is(&["p(b|a)"], &[]);
    loads(&with(BINARY, "header = true"), "Title\nu,v\na,b\n").is(&["p(a|b)"], &[]);
    fails(&with(BINARY, "columns = [form, to]"), content, Code::ColumnUnknown, &["mean `from`"]);
    fails(&with(BINARY, "columns = [1, 4]"), content, Code::ColumnUnknown, &["no column 4"]);
    fails(&with(BINARY, "columns = [1]"), content, Code::ArityMismatch, &["picks 1 column"]);
    fails(BINARY, content, Code::ArityMismatch, &["3 columns", "columns = "]);
}

#[test]
fn picking_the_first_column_still_splits_the_row() {
    for (name, content) in [("a.csv", "a;b\nc;d\n"), ("a.txt", "a b\nc d\n")] {
        loads(&format!("@load p \"{name}\" (columns = [1])."), content).is(&["p(a)", "p(c)"], &[]);
    }
}

#[test]
fn counts_are_whole_numbers_beyond_doubt() {
    let program = with(UNARY, "count = 2, delimiter = \";\"");
    loads(&program, "a;12.0\nb;120e-1\nc;+12\n").is(&["p(a)*12", "p(b)*12", "p(c)*12"], &[]);
    for count in ["1.5", "-1", "NaN", "inf", "1,200", "1.000", "1 200", "１", "1e", ".", "5e-1"] {
        fails(&program, format!("a;1\nb;{count}\n"), Code::RowInvalid, &["line 2", count]);
    }
    for count in ["1e30", "99999999999999999999", "9007199254740992"] {
        fails(&program, format!("a;1\nb;{count}\n"), Code::LimitExceeded, &["line 2"]);
    }
}

#[test]
fn a_bad_row_names_its_line_or_is_counted() {
    let content = "a,b\nc\nd,e,f\n\"g\"h,i\nj,k\n\"l,m\nn,o\n";
    fails(BINARY, content, Code::RowInvalid, &["`a.csv`, line 2", "1 cell", "on_error = skip"]);
    let outcome = loads(&with(BINARY, "on_error = skip"), content);
    outcome.is(&["p(a|b)", "p(j|k)", "p(n|o)"], &[Code::RowsSkipped]);
    says(&outcome.warnings[0], Code::RowsSkipped, &["4 bad rows", "line 2"]);
    fails(BINARY, "\"a,b\nc,d\n", Code::RowInvalid, &["line 1", "never closed"]);
    let outcome = loads(&with(BINARY, "on_error = skip"), "\"a\"b,c\n\"d,e\nf,g\n");
    assert_eq!(outcome.facts, ["p(f|g)"]);
    says(&outcome.warnings[0], Code::RowsSkipped, &["2 bad rows"]);
    fails(BINARY, "\"a\"b,c\n", Code::RowInvalid, &["line 1", "quotes = false"]);
    fails(BINARY, "a,b\n\u{1b}[2J\n", Code::RowInvalid, &["\\u001b[2J"]);
    fails(BINARY, "Title\na,b\nc,d\n", Code::RowInvalid, &["line 1", "skip"]);
    loads(&with(BINARY, "skip = 1"), "Title\na,b\n").is(&["p(a|b)"], &[]);
    loads(&with(BINARY, "quotes = false"), "\"a\"b,c\n").is(&["p(\"a\"b|c)"], &[]);
}

#[test]
fn doubt_is_reported_with_the_option_that_settles_it() {
    let doubts = [
        (BINARY, "source,target\na,b\n", Code::HeaderSuspected, "header = false"),
        (BINARY, "who,age\na,1\nb,2\n", Code::HeaderSuspected, "header = false"),
        (PAYS, "payer,receiver\na,b\n", Code::HeaderSuspected, "header = false"),
        (BINARY, "a;1,5\nb;2,5\n", Code::ReadingGuessed, "delimiter = \",\""),
        (UNARY, "a;b\nc;d\n", Code::ReadingGuessed, "delimiter = \",\""),
        (BINARY, "a,b\n#c,d\n", Code::ReadingGuessed, "comments = false"),
    ];
    for (program, content, code, option) in doubts {
        let outcome = loads(program, content);
        assert_eq!(outcome.codes(), [code], "{content}");
        says(&outcome.warnings[0], code, &[option]);
        let settled = loads(&with(program, option), content);
        assert_eq!((settled.facts, settled.warnings), (outcome.facts, vec![]));
    }
    fails(PAYS, "a,b\npayer,payee\nc,d\n", Code::FileAmbiguous, &["skip = 1", "header = false"]);
    fails(PAYS, "payer,payee,payer\na,b,c\n", Code::FileAmbiguous, &["1 or 3"]);
    fails(&with(PAYS, "header = true"), "to,payer\na,b\n", Code::FileAmbiguous, &["columns"]);
    fails(BINARY, "ann lee\nbo li\n", Code::ArityMismatch, &["delimiter"]);
    loads(UNARY, "\"sep=;\"\nz\n").is(&["p(sep=;)", "p(z)"], &[]);
    loads(PAYS, "payer,payee\na,b\npayer,payee\n").is(&["p(a|b)"], &[Code::RowsSkipped]);
}

#[test]
fn a_load_without_facts_warns() {
    for content in ["", "\n\n", "payer,payee\n", "# nothing\n"] {
        loads(PAYS, content).is(&[], &[Code::LoadEmpty]);
    }
}

#[test]
fn edge_lists_and_souffle_facts() {
    let facts = ["e(0|1)", "e(1|2)", "e(2|3)"];
    for content in [
        "# Directed graph: a.txt\n# Nodes: 4 Edges: 3\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n2\t3\n",
        "# a\n0 1\n  1   2 \n# b\n2 3\n",
        "0\t1\n1\t2\n2 3\n",
    ] {
        loads(r#"@load e "a.txt"."#, content).is(&facts, &[]);
        loads(r#"e(x, y). @load e "a" (format = edges)."#, content).is(&facts, &[]);
    }
    loads(r#"e(x). @load e "a.txt"."#, "New York\nSan Jose\n")
        .is(&["e(New York)", "e(San Jose)"], &[]);
    loads(r#"@load e "e.facts"."#, "#a, b\t\"c\n").is(&["e(#a, b|\"c)"], &[]);
    loads(r#"@load e "e.facts"."#, "a\tb \n").is(&["e(a|b )"], &[Code::ReadingGuessed]);
    loads(r#"@load e "e.facts" (trim = false)."#, "a\tb \n").is(&["e(a|b )"], &[]);
    loads(r#"@load e "e.facts" (trim = true)."#, "a\tb \n").is(&["e(a|b)"], &[]);
    loads(r#"@load e "a.dat" (delimiter = "::")."#, "a:b::c\n").is(&["e(a:b|c)"], &[]);
}

#[test]
fn triples_fill_one_relation_for_each_predicate() {
    let program = r#"@load "a.tsv" (format = triples)."#;
    loads(program, "a\tp\tb\nb\tq\tc\nc\tp\ta\n").is(&["p(a|b)", "p(c|a)", "q(b|c)"], &[]);
    loads(program, "object\tsubject\tpredicate\nb\ta\tp\n").is(&["p(a|b)"], &[]);
    fails(program, "a\tb\n", Code::ArityMismatch, &["a triple has 3"]);
    fails(r#"@load "a.tsv"."#, "a\tp\tb\n", Code::OptionInvalid, &["format = triples"]);
}

#[test]
fn bad_options_are_explained() {
    for (options, phrase) in [
        ("colums = [1]", "mean `columns`"),
        ("header = true, header = true", "twice"),
        ("header = 1", "`true` or `false`"),
        ("format = xml", "`turtle` or `triples`"),
        ("columns = [0, 1]", "from 1"),
        ("delimiter = \"\"", "delimiter"),
        ("encoding = klingon", "no encoding"),
        ("columns = [a, b], header = false", "no header"),
        ("format = triples", "own relations"),
        ("format = jsonl, header = true", "does not apply"),
    ] {
        fails(&with(BINARY, options), "a,b\n", Code::OptionInvalid, &[phrase]);
    }
}

#[test]
fn rows_up_to_the_limit_are_read_and_longer_ones_refused() {
    let long = "x\n".repeat(400_000);
    loads(BINARY, format!("\"{long}\",b\nc,d\n")).is(&[&format!("p({long}|b)"), "p(c|d)"], &[]);
    let endless = "x".repeat(limits::LINE_BYTES + 1);
    fails(BINARY, format!("a,b\n{endless}\n"), Code::LimitExceeded, &["line 2"]);
    let unclosed = format!("{}\n", "x".repeat(1023)).repeat(limits::LINE_BYTES / 1000);
    fails(BINARY, format!("a,b\n\"{unclosed}"), Code::LimitExceeded, &["line 2"]);
}

/// Large tables put rows, quotes and CRLFs across the ends of blocks.
#[test]
fn any_table_with_minimal_quoting_loads_back() {
    let pieces = ["a", "é", "7", " ", "\t", ",", ";", "|", "\"", "#", "\n", "'", "\\", "\u{1b}"];
    let dice = &mut Dice::new(1);
    for round in 0..400 {
        let (name, delimiter) = [("a.csv", ","), ("a.tsv", "\t")][dice.index(2)];
        let line_break = ["\n", "\r\n", "\r"][dice.index(3)];
        let (arity, mut content, mut facts) = (1 + dice.index(3), String::new(), Vec::new());
        for _ in 0..if round < 4 { 80_000 } else { 1 + dice.index(4) } {
            let cell = |_| (0..dice.index(5)).map(|_| pieces[dice.index(pieces.len())]).collect();
            let row: Vec<String> = (0..arity).map(cell).collect();
            let written = row.iter().map(|cell| {
                let is_plain = !cell.is_empty()
                    && !cell.starts_with('#')
                    && cell.trim() == cell
                    && !cell.contains(['"', '\n'])
                    && !cell.contains(delimiter);
                if is_plain { cell.clone() } else { format!("\"{}\"", cell.replace('"', "\"\"")) }
            });
            content +=
                &(written.collect::<Vec<_>>().join(delimiter) + "\n").replace('\n', line_break);
            facts.push(format!("p({})", row.join("|")));
        }
        let program = format!("p({}). @load p \"{name}\".", vec!["x"; arity].join(","));
        let loaded = super::run(&program, &content).map(|outcome| outcome.facts);
        assert!(
            loaded.as_ref() == Ok(&facts),
            "{:?}: {:?}",
            content.get(..200).unwrap_or(&content),
            loaded.err()
        );
    }
}
