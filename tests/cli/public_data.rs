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

#[test]
#[ignore = "needs the public data in MDL_SHARED"]
fn the_estimate_on_wordnet() {
    let file = shared("cases/wordnet.mdl");
    let query = ["test", file.to_str().unwrap(), "member_inherits_part"];
    let run = Folder::new().mdl(&[&query[..], &["--estimate", "--json", "--seed", "1"]].concat());
    let estimate = &run.json()["estimate"];
    assert_eq!(
        (&estimate["atoms"], &estimate["anchors"]),
        (&json!(["_member_meronym(_, _)"]), &json!(7402))
    );
    let [low, high] = ["low", "high"].map(|limit| estimate[limit].as_f64().unwrap() * 7402.0);
    assert!(low < 2602.0 && 2602.0 < high && high - low < 450.0, "{estimate}");
}

#[test]
#[ignore = "needs the expected results in MDL_SHARED"]
fn classes() {
    let cases: Vec<Value> =
        serde_json::from_slice(&std::fs::read(shared("cases/classify.json")).unwrap()).unwrap();
    assert!(!cases.is_empty());
    for case in cases {
        let folder = Folder::with(case["program"].as_str().unwrap());
        let run = folder.mdl(&["check", "main.mdl", "goal", "--json"]);
        let report = run.json();
        for (field, found) in [
            ("verdict", &report["verdict"]),
            ("class", &report["class"]),
            ("plan", &report["plan"]["kind"]),
        ] {
            assert!(case[field].is_null() || case[field] == *found, "{}: {report}", case["name"]);
        }
        if run.code == 1 {
            assert!(report["certificate"]["k"].is_u64(), "{}: {report}", case["name"]);
            folder.write("report.json", run.out);
            assert_eq!(folder.mdl(&["verify", "main.mdl", "report.json"]).code, 0);
        }
    }
}
