//! Reads back what `check` and `hard` print, as `verify` and `distance` would.

use super::AMPLE;
use crate::report::program::hard_instance;
use crate::report::saved::{self, Evidence};
use crate::store::Dice;
use crate::syntax::joined;
use crate::testing::random::{self, pick};
use crate::testing::{seeds, session};

/// A random program, most of whose rules get a guard that needs an odd text, or that rules out a name
/// which a copy of a constant might get.
fn program(seed: u64) -> String {
    const GUARDS: [&str; 8] = [
        r#"w(V0, N), N ~ "^e\\x{301}$""#,
        r#"w(V0, N), N ~ "^(\\x{212b}|\\x{e9})$""#,
        r#"w(V0, N), N ~ "^\\x{1112}\\x{1161}""#,
        r#"w(V0, N), N ~ "\\x00\\n\\x{202e}""#,
        "w(V0, N), N > \"e\u{301}\"",
        "true(V0), V0 != v0_0, V0 != v0_1",
        "true(V1), V1 != v1_0, V1 != v1__1, V1 != v0_1",
        "true(V0), not z(V0, v1_0)",
    ];
    let dice = &mut Dice::new(!seed);
    let guarded = |rule: &str| match dice.index(4) {
        0 => rule.to_owned(),
        _ => rule.replace(").", &format!("), {}.", pick(&GUARDS, dice))),
    };
    let rules = joined(random::cyclic_program(seed).lines().map(guarded), "\n");
    rules + pick(&["", "", "\nwide(V0) :- goal, a(V0)."], dice)
}

#[test]
fn a_printed_certificate_is_valid_and_its_hard_instance_is_as_far_as_it_says() {
    let (mut valid, mut far) = (0, 0);
    for seed in seeds(250) {
        let program = program(seed);
        let name = if program.contains("wide") { "wide" } else { "goal" };
        let (mut own, query) = session(&program, name);
        let report = own.check(&query, AMPLE).unwrap();
        let context = format!("seed {seed}\n{program}\n{}", report.to_json());
        for claim in saved::claims(&report.to_json()).unwrap_or_default() {
            let Evidence::Certificate(certificate) = claim.evidence else { panic!("{context}") };
            let verified = own.verify(&query, claim.candidate, &certificate, AMPLE).unwrap();
            assert_eq!(verified.flaw, None, "{context}");
            valid += 1;
        }
        let Some(certificate) = report.certificate() else { continue };
        let size = 3 * certificate.facts.len() as u64;
        let Ok(instance) = report.hard_instance(size, seed) else { continue };
        let (mut hard, query) =
            session(&format!("{program}\n{}", hard_instance(&report, &instance)), name);
        let upper = hard.distance(&query, AMPLE).unwrap().upper().unwrap();
        assert!(upper >= instance.realizations, "{context}");
        far += 1;
    }
    assert!(valid > 30 && far > 30, "{valid} valid, {far} far");
}
