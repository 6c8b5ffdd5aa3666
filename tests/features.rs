//! A source that is left out of the build names its feature, and one that is in does not.

use mdl::{Outcome, Session, TestOptions};

#[test]
fn a_source_names_its_feature_just_if_that_is_off() {
    let sources: [(_, _, _, _, &[u8]); 15] = [
        ("compression", cfg!(feature = "compression"), "@load r", "a.csv.gz", b"\x1f\x8b"),
        ("compression", cfg!(feature = "compression"), "@load r", "a", b"\x28\xb5\x2f\xfd"),
        ("compression", cfg!(feature = "compression"), "@load r", "a.zip", b"PK\x03\x04"),
        ("index", cfg!(feature = "index"), "@attach", "a.mdlx", b"\x89MDLX"),
        ("parquet", cfg!(feature = "parquet"), "@load r", "a.parquet", b"PAR1\0"),
        ("parquet", cfg!(feature = "parquet"), "@load r", "a", b"PAR1\0"),
        ("rdf", cfg!(feature = "rdf"), "@load", "a.nt", b"<a>"),
        ("rdf", cfg!(feature = "rdf"), "@load", "a.ttl", b"<a>"),
        ("rdf", cfg!(feature = "rdf"), "@load", "a", b"<?xml version='1.0'?><rdf:RDF>"),
        ("rdf", cfg!(feature = "rdf"), "@load", "a.jsonld", b"{"),
        ("sqlite", cfg!(feature = "sqlite"), "@attach r", "a.db", b""),
        ("sqlite", cfg!(feature = "sqlite"), "@attach r", "a", b"SQLite format 3\0"),
        ("toml", cfg!(feature = "toml"), "@load r", "a.toml", b"["),
        ("yaml", cfg!(feature = "yaml"), "@load r", "a.yml", b"["),
        // The port is invalid, so nothing connects.
        ("postgres", cfg!(feature = "postgres"), "@attach r", "postgresql://127.0.0.1:x", b""),
    ];
    let folder = tempfile::tempdir().unwrap();
    for (feature, is_on, statement, name, content) in sources {
        let mut location = name.to_owned();
        if feature != "postgres" {
            location = folder.path().join(name).display().to_string();
            std::fs::write(&location, content).unwrap();
        }
        let error = Session::new().add(&format!("{statement} {location:?}.")).unwrap_err();
        let is_named = error.to_string().contains(&format!("the feature `{feature}`"));
        assert_eq!(is_named, !is_on, "{name}: {error}");
    }
}

#[test]
fn plain_files_and_imports_need_no_feature() {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in [
        ("main.mdl", r#"@import "more.mdl". @load pays "a.csv"."#),
        ("more.mdl", r#"@load pays "b.jsonl"."#),
        ("a.csv", "ann,bob\n"),
        ("b.jsonl", r#"["bob", "cy"]"#),
    ] {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    let mut session = Session::new();
    session.load(folder.path().join("main.mdl")).unwrap();
    let query = session.query("[pays+](ann, cy)").unwrap();
    assert_eq!(session.test(&query, &TestOptions::default()).unwrap().outcome(), Outcome::Match);
}
