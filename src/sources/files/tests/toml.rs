//! TOML's tables and values.

use super::{Code, fails, loads, says};

fn picking(columns: &str) -> String {
    format!("@load p \"a.toml\" (columns = {columns}).")
}

const LOCK: &str = r#"# Generated.
version = 4

[[package]]
name = "web"
dependencies = [
 "log",
 "tls",
]

[[package]]
name = "log"
source = "registry"
"#;

#[test]
fn a_lock_file_is_read_whatever_its_name() {
    for name in ["a.toml", "Cargo.lock"] {
        let columns = r#"["package[].name", "package[].dependencies[]"]"#;
        loads(&format!("@load p {name:?} (columns = {columns})."), LOCK)
            .is(&["p(web|log)", "p(web|tls)"], &[]);
    }
    let lacking = loads(&picking(r#"["package[].source"]"#), LOCK);
    says(&lacking.warnings[0], Code::RowsSkipped, &["1 row", "line 4"]);
    loads(r#"@load p "a"."#, "a = b\n").is(&["p(a|=|b)"], &[]);
}

#[test]
fn values_are_spelled_as_in_json() {
    let content =
        "v = [+1_000, 0xff, 1.10, +inf, true, 1979-05-27 07:32:00Z, 1979-05-27, '+1', nan]";
    let texts =
        ["1000", "255", "1.10", "Infinity", "true", "1979-05-27T07:32:00Z", "1979-05-27", "+1"];
    assert_eq!(loads(&picking(r#"["v[]"]"#), content).facts, texts.map(|it| format!("p({it})")));
}

#[test]
fn a_dependency_may_be_a_version_or_a_table() {
    let content = "[deps]\nweb = { git = 'g' }\nlog = '1'\ntls.git = 'h'\n";
    loads(&picking(r#"["deps{}", "deps[].git?"]"#), content).is(&["p(web|g)", "p(tls|h)"], &[]);
}

#[test]
fn faults_have_their_line() {
    fails(&picking("[a]"), "a = 1\nb = \n", Code::RowInvalid, &["not TOML", "line 2"]);
    fails(&picking("[a]"), "a = 1\n\na = 2\n", Code::RowInvalid, &["duplicate key", "line 3"]);
    fails(&picking("[a]"), format!("a = {}", "[".repeat(10_000)), Code::RowInvalid, &["not TOML"]);
    loads(&picking("[a]"), "").is(&[], &[Code::LoadEmpty]);
}
