//! The library, as another program uses it.

use std::time::Duration;

use mdl::{AuditOptions, AuditStatus, Datum, Reason, Session, TestOptions};
use miette::Diagnostic;

use crate::harness::Folder;

#[path = "../../examples/embed.rs"]
mod example;

const PROGRAM: &str = "@prefix x: <x://>. e(x:a, b) * 2. e(b, c). e(c, x:a).
    far(Y) :- [e+](x:a, Y). ring :- e(X, Y), e(Y, Z), e(Z, X).";

fn count(session: &mut Session, query: &str) -> usize {
    let query = session.query(query).unwrap();
    session.eval(&query).unwrap().rows().count()
}

#[test]
fn the_example_runs() {
    example::main().unwrap();
}

#[test]
fn reports_are_those_of_the_commands() {
    let folder = Folder::with(PROGRAM);
    let mut session = Session::new();
    session.load(folder.path().join("main.mdl")).unwrap();
    let (query, budget) = (session.query("far").unwrap(), Duration::from_secs(100));
    let mut options = TestOptions::default();
    options.seed = Some(1);
    let (answers, tested) =
        (session.eval(&query).unwrap(), session.test(&query, &options).unwrap());
    let distance = session.distance(&query, budget).unwrap();
    let audit = session.audit(Some(&query), &AuditOptions::default()).unwrap();
    assert_eq!(audit.status(), AuditStatus::Fail);
    for page in [tested.to_html(), distance.to_html(), audit.to_html()] {
        assert!(page.contains("<svg") && page.contains("x:a"), "{page}");
    }
    for (verb, text, json) in [
        ("eval", answers.to_string(), answers.to_json()),
        ("test --seed 1", tested.to_string(), tested.to_json()),
        ("distance", distance.to_string(), distance.to_json()),
        ("audit", audit.to_string(), audit.to_json()),
    ] {
        assert_eq!(folder.shell(&format!("mdl {verb} main.mdl far")).out, text);
        assert_eq!(folder.shell(&format!("mdl {verb} main.mdl far --json")).out, json);
    }
    let ring = session.query("ring").unwrap();
    let checked = session.check(&ring, budget).unwrap();
    assert_eq!(folder.shell("mdl check main.mdl ring --json").out, checked.to_json());
    assert!(checked.to_string().contains("ring :- e(X, Y), e(Y, Z), e(Z, X)."));
    let certificate = checked.certificate().unwrap();
    assert_eq!((certificate.facts().len(), certificate.colours().count()), (3, 3));

    let derivation = session.why(&ring).unwrap().unwrap();
    let last = derivation.steps().last().unwrap();
    assert_eq!((last.reason(), last.premises().len()), (Reason::Rule, 3));
    assert_eq!(last.rule(), Some("ring :- e(X, Y), e(Y, Z), e(Z, X)."));
}

#[test]
fn facts_are_added_all_or_none_and_go_into_an_index() {
    let mut session = Session::new();
    session.add("e(a, b). @relation empty(_).").unwrap();
    let mut dropped = session.facts("e", 2).unwrap();
    (0..5000).for_each(|n| dropped.add(&[&n.to_string(), "lost"], 1).unwrap());
    assert!(dropped.add(&["narrow"], 1).is_err());
    drop(dropped);
    assert!(session.facts("e", 3).is_err() && session.facts("true", 1).is_err());
    assert_eq!(count(&mut session, "e"), 1);

    let mut facts = session.facts("e", 2).unwrap();
    facts.add(&["e\u{301}", "\"as is\""], 3).unwrap();
    facts.add(&["never", "added"], 0).unwrap();
    facts.finish().unwrap();
    let folder = Folder::with(r#"@attach "all.mdlx". q :- e(é, "\"as is\""). q :- empty(_)."#);
    session.write_index(folder.path().join("all.mdlx")).unwrap();
    let distance = folder.mdl(&["distance", "main.mdl", "--json"]).json();
    assert_eq!([&distance["size"], &distance["upper"]], [4, 3]);
}

#[test]
fn a_frame_is_read_by_name_and_accounts_for_its_rows() {
    let mut session = Session::new();
    session.add("@relation e(from, to). start(2).").unwrap();
    let (names, one) = (["to", "times", "from", "note"], Datum::Integer(1));
    let mut frame = session.frame("e", &names, None, Some("times")).unwrap();
    assert_eq!(frame.columns(), [2, 0, 1]);
    frame.add(&[Datum::Float64(2.0), Datum::Text("e\u{301}"), Datum::Integer(3)]).unwrap();
    frame.add(&[Datum::Float64(f64::NAN), Datum::Text("lost"), one]).unwrap();
    frame.add(&[one, Datum::Text("lost"), Datum::Integer(0)]).unwrap();
    frame.finish().unwrap();
    let [warning] = &session.warnings()[..] else { panic!() };
    assert!(warning.to_string().ends_with("with no value in a chosen column, at position 1"));
    assert_eq!(count(&mut session, "start(X), e(X, é)"), 1);

    let mut dropped = session.frame("e", &names, None, Some("times")).unwrap();
    (0..5000).for_each(|n| dropped.add(&[Datum::Integer(n), one, one]).unwrap());
    for row in [&[one, one, Datum::Float64(0.5)][..], &[one, one]] {
        assert_eq!(dropped.add(row).unwrap_err().code().unwrap().to_string(), "E303");
    }
    drop(dropped);
    assert_eq!(count(&mut session, "e"), 1);
}

#[test]
fn an_error_carries_its_source_without_passwords() {
    let mut session = Session::new();
    session.add("first(a).").unwrap();
    let error =
        session.add("ok(a).\nbad(\"postgres://me:secret@host/db\", X).\nfirst(a, b).").unwrap_err();
    assert_eq!(error.code().unwrap().to_string(), "E203");
    let label = error.labels().unwrap().next().unwrap();
    let source = error.source_code().unwrap();
    let exact = source.read_span(label.inner(), 0, 0).unwrap();
    assert_eq!((exact.name(), exact.line(), exact.data()), (Some("input"), 1, &b"X"[..]));
    let around = source.read_span(label.inner(), 1, 1).unwrap();
    let report = format!("{error:?}");
    for text in [&*String::from_utf8_lossy(around.data()), &report] {
        assert!(text.contains("bad(\"postgres://me:") && !text.contains("secret"), "{text}");
    }
    // The second error also points into the earlier input.
    let related = error.related().unwrap().next().unwrap();
    let earlier = related.labels().unwrap().nth(1).unwrap();
    assert_eq!(source.read_span(earlier.inner(), 0, 0).unwrap().data(), b"first");
}
