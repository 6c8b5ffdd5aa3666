//! What the fuzzers in `fuzz/` run. Each function takes any bytes, and panics only on a bug.

use std::time::Duration;

use crate::diagnostic::Sources;
use crate::report::{self, Style, saved};
use crate::session::{Outcome, Session};
use crate::sources::index::Index;
use crate::store::{Database, Dice, Keyed, PageLimits, Pages, Place, Probe, Rows, Scope};
use crate::syntax::{Prefixes, joined, parse};
use crate::tester::TestOptions;

const BUDGET: Duration = Duration::from_millis(20);

fn printed(text: &str) -> Option<String> {
    let parsed = parse(&Sources::default().add("", text), &mut Prefixes::new());
    parsed.errors.is_empty().then(|| joined(parsed.statements, "\n"))
}

fn explain(session: &mut Session, error: Option<crate::Error>) {
    let errors = error.iter().flat_map(|error| error.diagnostics().to_vec());
    for diagnostic in session.warnings().into_iter().chain(errors) {
        assert!(!session.describe(&diagnostic).contains('\x1b'));
    }
}

/// The front end, and every verb on what it accepts.
pub fn program(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    if let Some(once) = printed(&text) {
        assert_eq!(printed(&once).as_ref(), Some(&once));
    }
    let mut session = Session::new();
    session.sandbox();
    let error = session.add(&text).err();
    explain(&mut session, error);
    let options = TestOptions { seed: Some(0), max_probes: 300, ..TestOptions::default() };
    for query in session.queries().iter().take(2) {
        let checked = session.check(query, BUDGET);
        _ = checked.as_ref().map(|checked| report::check::text(checked, Style::Plain));
        let tested = session.test(query, &options);
        for error in [checked.as_ref().err(), tested.as_ref().err()].into_iter().flatten() {
            assert_ne!(error.diagnostics()[0].kind(), crate::diagnostic::Code::SelfCheckFailed);
        }
        explain(&mut session, checked.err());
        // Exact evaluation has no budget, so it runs only where a test has shown that it is quick.
        if let Ok(tested) = tested
            && matches!(tested.outcome(), Outcome::Match | Outcome::NoMatch)
            && let Ok(derivation) = session.why(query)
        {
            report::test::text(&tested, Style::Plain);
            assert_eq!(derivation.is_some(), tested.outcome() == Outcome::Match);
        }
    }
}

/// The readers of data files. The first byte picks the name of the file and the options.
pub fn table(bytes: &[u8]) {
    const EXTENSIONS: [&str; 8] = ["csv", "tsv", "txt", "facts", "dat", "jsonl", "nt", "ttl"];
    const LOADS: [(&str, &str); 18] = [
        ("@load r", ""),
        ("@relation r(from, to). @load r", ""),
        ("@load r", "(columns = [to, from], count = times)"),
        ("@load r", "(columns = [2], on_error = skip)"),
        ("@load", "(format = triples)"),
        ("@load", ""),
        ("@load r", "(escape = backslash, null = NA, on_error = skip)"),
        ("@load r", "(integers = true, symmetric = true, after = \"/\", skip = 1)"),
        ("@load r", r#"(columns = ["nodes[].id", "nodes[].deps[].to"], on_error = skip)"#),
        ("@load r", r#"(columns = ["{}", "{}[0]"], on_error = skip)"#),
        ("@load r", r#"(columns = [text, moment, price, "nested[]"])"#),
        ("@load r", "(columns = [1, color], count = weight)"),
        ("@relation r(row, column, value). @load r", "(format = mtx, on_error = skip)"),
        ("@load", "(format = rdfxml)"),
        ("@load", "(format = jsonld)"),
        ("@load r", "(format = trig, columns = [graph, object])"),
        ("@load r", r#"(format = yaml, columns = ["..name", "..verbs?[]"], on_error = skip)"#),
        ("@load r", r#"(format = toml, columns = ["package[].name", "package[]..{}"])"#),
    ];
    let Some((&choice, content)) = bytes.split_first() else { return };
    let (before, options) = LOADS[usize::from(choice) / EXTENSIONS.len() % LOADS.len()];
    let suffix = format!(".{}", EXTENSIONS[usize::from(choice) % EXTENSIONS.len()]);
    let file = tempfile::NamedTempFile::with_suffix(suffix).expect("a scratch file");
    std::fs::write(&file, content).expect("a scratch file");
    let mut session = Session::new();
    let error = session.add(&format!("{before} {:?} {options}.", file.path())).err();
    explain(&mut session, error);
}

/// The index reader. Under the fuzzer it ignores checksums, which would stop nearly every input.
pub fn index(bytes: &[u8]) {
    let Ok(index) = Index::from_bytes(bytes.to_vec()) else { return };
    _ = (index.check(), index.summary());
    let mut database = Database { attached: vec![Box::new(index)], ..Database::default() };
    let Ok(mut probes) = database.probes(&Scope::ALL, crate::eval::oracle_for) else { return };
    let (dice, rows) = (&mut Dice::new(0), &mut Rows::default());
    let relations: Vec<_> = probes
        .catalogue
        .relations()
        .map(|(name, arity, _)| (probes.catalogue.source(name), arity))
        .collect();
    for (source, arity) in relations.into_iter().take(8) {
        let mut probe = Probe { source, slots: (0..arity).map(|_| None).collect() };
        for _ in 0..8 {
            _ = (probes.size(&probe), probes.list(&probe, Place::default(), 16, rows));
            let Ok(Some(fact)) = probes.complete(&probe, dice) else { break };
            fact.iter()
                .for_each(|&value| _ = probes.text(value).and_then(|text| probes.value(&text)));
            let columns = &[dice.index(arity)][..arity.min(1)];
            let keyed = Keyed { probe: &probe, columns, keys: &fact, count: fact.len() };
            _ = probes.list_each(keyed, PageLimits { page: 4, total: 16 }, &mut Pages::default());
            probe.slots = fact.into_iter().map(|value| dice.chance(0.5).then_some(value)).collect();
        }
    }
}

/// The reader and the checker of certificates. Nothing may prove a testable query untestable.
pub fn certificate(bytes: &[u8]) {
    let Ok(claims) = saved::claims(&String::from_utf8_lossy(bytes)) else { return };
    let mut session = Session::new();
    session.add(include_str!("../tests/fixtures/report-1.mdl")).expect("the fixture is a program");
    for claim in claims.into_iter().take(2) {
        let saved::Evidence::Certificate(certificate) = claim.evidence else { continue };
        for name in ["triangle", "cycle", "tetra", "given", "bare", "testable"] {
            let query = session.query(name).expect("a name is a query");
            let is_valid = session
                .verify(&query, None, &certificate, BUDGET)
                .is_ok_and(|it| it.flaw.is_none());
            assert!(!is_valid || name != "testable");
        }
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::testing::{random, seeds};

    /// Each file in `tests/seeds/TARGET` is a starting point, or an input that once found a bug.
    #[test]
    fn every_kept_input_passes() {
        let targets = [
            ("program", program as fn(&[u8])),
            ("table", table),
            ("index", index),
            ("certificate", certificate),
        ];
        for (name, run) in targets {
            let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/seeds").join(name);
            let inputs = std::fs::read_dir(folder)
                .unwrap()
                .map(|file| std::fs::read(file.unwrap().path()).unwrap());
            assert!(inputs.map(|input| run(&input)).count() > 0);
        }
    }

    #[test]
    fn damaged_data_files_give_errors_and_no_panics() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/seeds/table");
        let files = std::fs::read_dir(folder).unwrap();
        let mut kept: Vec<_> =
            files.map(|file| std::fs::read(file.unwrap().path()).unwrap()).collect();
        kept.sort();
        for seed in seeds(1000) {
            let dice = &mut Dice::new(seed);
            let mut input = kept[dice.index(kept.len())].clone();
            for _ in 0..=dice.index(4) {
                let (at, other) = (1 + dice.index(input.len()), &kept[dice.index(kept.len())]);
                let from = dice.index(other.len());
                match dice.index(8) {
                    0 => input[0] = dice.below(256) as u8,
                    1 => input.truncate(at),
                    2 => _ = input.drain(at..input.len().min(at + 1 + dice.index(8))),
                    3 | 4 => input[at - 1] = dice.below(256) as u8,
                    5 => {
                        _ = input.splice(
                            at..at,
                            ["é", "\u{feff}", "\r", "\u{a0}"][dice.index(4)].bytes(),
                        )
                    }
                    _ => {
                        _ = input
                            .splice(at..at, other[from..].iter().copied().take(1 + dice.index(12)))
                    }
                }
            }
            let outcome = std::panic::catch_unwind(|| table(&input));
            assert!(outcome.is_ok(), "seed {seed}: {}", input.escape_ascii());
        }
    }

    #[test]
    fn printed_programs_read_back_with_the_same_answers() {
        for seed in seeds(200) {
            let dice = &mut Dice::new(seed);
            let text = random::program(dice, 1) + &random::database(dice, 12);
            let once = printed(&text).unwrap();
            assert_eq!(printed(&once).as_ref(), Some(&once));
            let answers = |text| crate::testing::naive::evaluate(text, "goal");
            assert_eq!(answers(&text), answers(&once), "{text}");
        }
    }
}
