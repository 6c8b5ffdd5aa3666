//! Uses `mdl` as a library: `cargo run --example embed`.

use std::time::Duration;

use mdl::{Outcome, Session, TestOptions};

const POLICY: &str = "
    dirty_cash :- flagged(X), [pays+](X, Y), cashes_out(Y).
    ring :- pays(X, Y), pays(Y, Z), pays(Z, X).";

/// An error that leaves `main` prints as a full report, with its place in the program.
pub fn main() -> Result<(), mdl::Error> {
    let mut session = Session::new();
    session.add(POLICY)?;

    // Made-up payments: each account pays the one with half its number.
    let mut pays = session.facts("pays", 2)?;
    for account in 2..100_000 {
        pays.add(&[&format!("acct{account}"), &format!("acct{}", account / 2)], 1)?;
    }
    pays.finish()?;
    session.add("flagged(acct40). flagged(acct41). cashes_out(acct5).")?;

    let query = session.query("dirty_cash")?;
    let mut options = TestOptions::default();
    (options.seed, options.estimate) = (Some(1), Some(1_000));
    let report = session.test(&query, &options)?;
    assert_eq!(report.outcome(), Outcome::Match);
    println!("{report}");
    for step in report.derivation().iter().flat_map(|derivation| derivation.steps()) {
        println!("{:?}: {}", step.reason(), step.atom());
    }
    if let Some(estimate) = report.estimate() {
        println!("{:?} of {} anchors lead to a match", estimate.matching(), estimate.anchors());
    }

    let budget = Duration::from_secs(10);
    print!("{}", session.distance(&query, budget)?.to_json());

    let ring = session.query("ring")?;
    if let Some(certificate) = session.check(&ring, budget)?.certificate() {
        println!("a ring is untestable, by {} coloured constants", certificate.colours().count());
    }
    Ok(())
}
