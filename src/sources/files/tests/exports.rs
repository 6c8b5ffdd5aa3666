//! Tables and networks as other tools write them.

use super::{Code, fails, in_folder, loads, says, with};

#[test]
fn backslashes_escape_only_where_an_option_says_so() {
    let (program, content) = (r#"@load p "a.csv"."#, "a,\"say \\\"hi\\\", go\"\nb,c\n");
    fails(program, content, Code::RowInvalid, &["line 1", "escape = backslash"]);
    fails(program, "a,b\nc,d\ne\\,f,g\n", Code::RowInvalid, &["line 3", "escape = backslash"]);
    let escaping = with(program, "escape = backslash");
    loads(&escaping, content).is(&["p(a|say \"hi\", go)", "p(b|c)"], &[]);
    let content = "a\\,b,x\\\\\n\\té\\é,two\\\nlines\\ \n\\\\N,\"\"\"\\n\"\nc,\\N\n";
    let facts = ["p(a,b|x\\)", "p(\téé|two\nlines )", "p(\\N|\"\n)"];
    loads(&escaping, content).is(&facts, &[Code::RowsSkipped]);
    fails(&escaping, "a,b\\\nc\nd,e\nf\n", Code::RowInvalid, &["line 4"]);
    // Rows lie across the ends of blocks.
    loads(&escaping, "a,b\\\ncd\n".repeat(70_001).replacen('a', "   a", 1))
        .is(&["p(a|b\ncd)"; 70_001], &[]);
}

#[test]
fn the_index_of_a_data_frame_is_loaded_only_on_demand() {
    let facts = ["p(a|b)", "p(b|c)"];
    let pandas = ",src,dst\n0,a,b\n7,b,c\n";
    for content in [
        pandas,
        &pandas.replace('\n', ",\n"),
        "\"\",\"src\",\"dst\"\n\"1\",\"a\",\"b\"\n\"2\",\"b\",\"c\"\n",
    ] {
        loads(r#"@load p "a.csv"."#, content).is(&facts, &[]);
        loads(r#"p(x, y). @load p "a.csv" (header = true)."#, content).is(&facts, &[]);
    }
    loads(r#"p(i, x, y). @load p "a.csv"."#, pandas).is(&["p(0|a|b)", "p(7|b|c)"], &[]);
}

#[test]
fn konect_networks() {
    let (program, facts) = (r#"@load e "out.net"."#, ["e(1|2)", "e(2|2)"]);
    let directed = "% asym positive\n% 2 2 2\n1 2\t3 1000 \n2 2\t1 1001 \n";
    loads(program, directed).is(&facts, &[]);
    loads(&with(program, "count = 3"), directed).is(&["e(1|2)*3", "e(2|2)"], &[]);
    let undirected = "% sym unweighted\n1 2\n2 2\n";
    loads(program, undirected).is(&facts, &[Code::ReadingGuessed]);
    loads(&with(program, "symmetric = false"), undirected).is(&facts, &[]);
    loads(&with(program, "symmetric = true"), undirected).is(&["e(2|1)", "e(1|2)", "e(2|2)"], &[]);
    loads(r#"@load e "a.edges"."#, "% note\n%\n1 2\n2 2\n").is(&facts, &[]);
    loads(r#"@load e "a.txt"."#, "% off\tb\n").is(&["e(% off|b)"], &[]);
}

#[test]
fn matrix_market() {
    let file = |kind: &str, body: &str| format!("%%MatrixMarket matrix {kind}\n% note\n{body}");
    let (edges, valued) = (r#"@load e "a"."#, r#"e(x, y, v). @load e "a.mtx"."#);
    for (program, kind, body, facts) in [
        (edges, "coordinate pattern general", "3 3 2\n1 2\n2 3\n", "1|2 2|3"),
        (edges, "coordinate real symmetric", "3 3 2\n1 1 0\n3 2 .5\n", "1|1 3|2 2|3"),
        (
            valued,
            "coordinate integer skew-symmetric",
            "3 3 2\n2 1 -2\n3 1 4\n",
            "2|1|-2 1|2|2 3|1|4 1|3|-4",
        ),
        (
            r#"e(x, y, a, b). @load e "a"."#,
            "coordinate complex Hermitian",
            "2 2 1\n2 1 5 -1\n",
            "2|1|5|-1 1|2|5|1",
        ),
        (edges, "array real general", "2 3\n0\n1\n1\n0.0\n0\n1\n", "2|1 1|2 2|3"),
        (valued, "array integer symmetric", "2 2\n0\n5\n6\n", "1|1|0 2|1|5 1|2|5 2|2|6"),
        (edges, "array real skew-symmetric", "3 3\n0\n0\n1\n", "3|2 2|3"),
    ] {
        let facts: Vec<String> = facts.split(' ').map(|fact| format!("e({fact})")).collect();
        let outcome = loads(program, file(kind, body));
        assert_eq!((outcome.facts, outcome.warnings), (facts, vec![]), "{kind}");
    }
    for (kind, body, phrase) in [
        (
            "coordinate pattern general",
            "3 3 2\n1 2\n",
            "line 3: the number of entries should be 2, but is 1",
        ),
        ("coordinate pattern general", "3 3 1\n0 2\n", "line 4"),
        ("coordinate pattern symmetric", "3 4 0\n", "not the size"),
        ("coordinate pattern odd", "", "not the banner"),
    ] {
        fails(edges, file(kind, body), Code::RowInvalid, &[phrase]);
    }
    let skipping = r#"@load e "a.mtx" (skip = 3)."#;
    loads(skipping, file("coordinate pattern general", "3 3 1\n1 2\n")).is(&["e(1|2)"], &[]);
}

#[test]
fn networkx_edge_lists() {
    let content = "a b {'at': (1, 2), 'weight': np.int64(2), 'color': \"it's, {\\x41\"}\nb c {}\n";
    let program = r#"@load e "a.edgelist"."#;
    for program in [program, &with(program, "columns = [1, 2]"), &with(program, "format = edges")] {
        loads(program, content).is(&["e(a|b)", "e(b|c)"], &[]);
    }
    let picking = with(program, "columns = [1, color], count = weight");
    loads(&picking, content).is(&["e(a|it's, {A)*2"], &[Code::RowsSkipped]);
    fails(&with(program, "count = size"), content, Code::ColumnUnknown, &["`size`"]);
    loads(r#"@load e "a.csv"."#, "a x,b,{'u': 1, 'v': 2}\n").is(&["e(a x|b)"], &[]);
    loads(r#"e(x, y, z). @load e "a"."#, "a b {}\n").is(&["e(a|b|{})"], &[]);
}

#[test]
fn spark_folders_give_their_parts_and_their_partitions() {
    let files = [
        ("out/_SUCCESS", ""),
        ("out/_committed_1", "{\"added\": []}"),
        ("out/_temporary/0/part-9.csv", "x,y\n"),
        ("out/day=1%2F2/.part-0.csv.crc", "crc"),
        ("out/day=1%2F2/part-0.csv", "a,b\n"),
        ("out/day=__HIVE_DEFAULT_PARTITION__/part-0.csv", "b,c\n"),
    ];
    let load = |program: &str| in_folder(program, &files).unwrap();
    for program in [r#"@load p "out/**"."#, r#"@load p "out/*/*"."#, r#"p(x, y). @load p "out"."#] {
        load(program).is(&["p(a|b)", "p(b|c)"], &[]);
    }
    for program in [
        r#"@load p "out"."#,
        r#"@relation p(u, v, day). @load p "out/**"."#,
        r#"@load p "out/*/*.csv" (columns = [1, 2, day])."#,
    ] {
        load(program).is(&["p(a|b|1/2)"], &[Code::RowsSkipped]);
    }
    let named = [("t/v=b/0.csv", "w,u\n1,a\n"), ("t/v=c/0.json", "{\"u\": \"b\"}")];
    in_folder(r#"@relation p(v, u). @load p "t/**"."#, &named)
        .unwrap()
        .is(&["p(b|a)", "p(c|b)"], &[]);
    let folder = r#"@load p "t"."#;
    says(&in_folder(folder, &named).unwrap_err(), Code::FileUnreadable, &["several kinds"]);
    let delta = [("t/_delta_log/0.json", "{}"), ("t/0.csv", "a,b\n")];
    says(&in_folder(folder, &delta).unwrap_err(), Code::FileUnreadable, &["Delta Lake"]);
}
