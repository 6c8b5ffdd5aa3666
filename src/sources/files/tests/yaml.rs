//! YAML's documents, scalars and aliases.

use super::{Code, fails, loads, says};

fn picking(columns: &str) -> String {
    format!("@load p \"a.yaml\" (columns = {columns}).")
}

const ROLES: &str = "\
# Two roles.
kind: Role
metadata: {name: reader}
rules:
- verbs: [get, list]
---
---
kind: Role
metadata:
  name: root
rules:
  - verbs: '*'
  - verbs:
...
";

#[test]
fn each_document_and_each_item_of_a_list_is_a_record() {
    loads(&picking(r#"["metadata.name", "rules[].verbs[]"]"#), ROLES)
        .is(&["p(reader|get)", "p(reader|list)", "p(root|*)"], &[]);
    let program = r#"@load p "a.yml"."#;
    for content in [
        "- {u: a, v: b}\n- v: c\n  u: b\n",
        "u: a\r\nv: b\r\n---\r\nu: b\r\nv: c",
        "- [a, b]\n- [b, c]",
    ] {
        loads(program, content).is(&["p(a|b)", "p(b|c)"], &[]);
    }
    loads(&picking(r#"["[]"]"#), "- a\n- b\n").is(&["p(a)", "p(b)"], &[]);
    loads(program, "# Nothing.\n").is(&[], &[Code::LoadEmpty]);
}

#[test]
fn scalars_keep_their_text_but_for_nulls_and_booleans() {
    let content = "[1.10, 007, no, True, 'True', !!str null, !Ref x, -.inf, \"\", ~, null, .nan]";
    let texts = ["1.10", "007", "no", "true", "True", "null", "x", "-Infinity", ""];
    let outcome = loads(&picking(r#"["[]"]"#), content);
    assert_eq!(outcome.facts, texts.map(|text| format!("p({text})")));
    says(&outcome.warnings[0], Code::RowsSkipped, &["3 rows"]);
    loads(&picking(r#"["{}"]"#), "on: 1\nnull: 2\nTrue: 3")
        .is(&["p(on)", "p(null)", "p(True)"], &[]);
    loads(&picking("[a]"), "a: >-\n  one\n  two\n").is(&["p(one two)"], &[]);
}

#[test]
fn aliases_share_values_and_own_keys_override_merged_ones() {
    let content = "\
a: &a {user: &ann ann, port: 1}
b: &b {user: bob, host: h}
c: {port: 2, <<: [*a, *b], '<<': kept, *ann : 3}
d: *b
";
    loads(&picking(r#"["c{}", "c[]"]"#), content)
        .is(&["p(port|2)", "p(<<|kept)", "p(ann|3)", "p(user|ann)", "p(host|h)"], &[]);
    loads(&picking(r#"["d.user"]"#), content).is(&["p(bob)"], &[]);
}

#[test]
fn aliases_that_multiply_are_refused() {
    for (open, close) in [("[", "]"), ("{k: {<<: [", "]}}")] {
        let level =
            |n: usize| format!("l{}: &l{0} {open}{}{close}\n", n + 1, format!("*l{n}, ").repeat(9));
        let content = "l0: &l0 {id: x}\n".to_owned() + &String::from_iter((0..40).map(level));
        fails(&picking(r#"["..id"]"#), content, Code::LimitExceeded, &["aliases", "line"]);
    }
}

#[test]
fn faults_have_their_line() {
    for (content, phrases) in [
        ("a: 1\nb: [2\nc: 3\n", &["not YAML", "line 3"][..]),
        ("a: 1\nb: *c\n", &["not YAML", "line 2"]),
        ("a: &a\n  b: *a\n", &["its own anchor", "line 2"]),
        ("a: &a 1\n---\na: *a\n", &["line 3"]),
        ("a: 1\nb: {{ .Values.b }}\n", &["template", "line 2"]),
        ("a: 1\n<<: 2\n", &["merges mappings", "line 2"]),
        ("a: 1\na: 2\n", &["given twice"]),
        ("a: 1\n---\nx,y\n", &["not a record", "line 3"]),
        ("a: 1\n---\n\na: {b: 1}\n", &["not a single value", "line 4"]),
    ] {
        fails(&picking("[a]"), content, Code::RowInvalid, phrases);
    }
    fails(r#"@load p "a.yaml"."#, ROLES, Code::RowInvalid, &["with a path"]);
    fails(&picking(r#"["metadata.nmae"]"#), ROLES, Code::ColumnUnknown, &["mean `name`"]);
}

#[test]
fn depth_needs_no_stack() {
    loads(&picking(r#"["..id"]"#), "- ".repeat(20_000) + "id: 1").is(&["p(1)"], &[]);
}

#[test]
fn it_is_told_from_a_table_without_its_name() {
    let program = r#"@load p "a" (columns = [kind])."#;
    loads(program, ROLES).is(&["p(Role)", "p(Role)"], &[]);
    loads(program, "---\nkind: Role\n").is(&["p(Role)"], &[]);
    loads(program, "- kind: Role\n  name: r\n").is(&["p(Role)"], &[]);
    loads(r#"@load p "a"."#, "a: b\nb: c\n").is(&["p(a:|b)", "p(b:|c)"], &[]);
    loads(r#"@load p "a.yaml" (delimiter = ":")."#, "a: b\n").is(&["p(a|b)"], &[]);
}
