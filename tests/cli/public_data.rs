//! Real data, against figures that were computed with NetworkX.

use serde_json::{Value, json};

use crate::harness::{Folder, shared};

fn run(command: &str, case: &str) -> Vec<Value> {
    let file = shared(&format!("cases/{case}.mdl"));
    let seed: &[&str] = if command == "test" { &["--seed", "1"] } else { &[] };
    let run = Folder::new().mdl(&[&[command, file.to_str().unwrap(), "--json"], seed].concat());
    assert_eq!(run.err, "");
    run.objects()
}

fn fields(objects: &[Value], names: [&str; 2]) -> Value {
    objects.iter().map(|object| json!(names.map(|name| &object[name]))).collect()
}

#[test]
#[ignore = "needs the public data in MDL_SHARED"]
fn flights() {
    assert_eq!(
        fields(&run("eval", "flights"), ["query", "count"]),
        json!([["from_sochi", 3378], ["london_to_sydney", 1], ["sochi_to_atka", 0]])
    );
    assert_eq!(
        fields(&run("test", "flights"), ["outcome", "size"]),
        json!([["match", 67663], ["no-match", 67663]])
    );
    assert_eq!(
        fields(&run("distance", "flights"), ["lower", "upper"]),
        json!([[181, 181], [0, 0]])
    );
}

#[test]
#[ignore = "needs the public data in MDL_SHARED"]
fn wordnet() {
    assert_eq!(
        fields(&run("eval", "wordnet"), ["query", "count"]),
        json!([["animal", 1108], ["member_inherits_part", 1], ["member_is_a_verb", 0]])
    );
    assert_eq!(
        fields(&run("test", "wordnet"), ["outcome", "size"]),
        json!([["match", 47014], ["close", 43336]])
    );
    assert_eq!(
        fields(&run("distance", "wordnet"), ["lower", "upper"]),
        json!([[117, 117], [0, 0]])
    );
}
