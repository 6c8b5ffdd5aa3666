//! Times what types and doubts cost: a load of a million rows with and without a typed column, and audits of
//! clean data. It fails if a typed column adds more than a third to its load.
//!
//! With `MDL_BASELINE`, the path of another build of `mdl`, it also times that on the audits.

use std::fmt::Write;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const ROWS: u32 = 1_000_000;
const RUNS: usize = 7;
const GOAL: f64 = 4.0 / 3.0;

type Cell = fn(&mut ChaCha8Rng) -> String;

fn amount(random: &mut ChaCha8Rng) -> String {
    format!("{}.{:02}", random.random_range(0..20_000), random.random_range(0..100))
}

fn grouped(random: &mut ChaCha8Rng) -> String {
    let [thousands, units, cents] =
        [1..20, 0..1000, 0..100].map(|range| random.random_range(range));
    format!("\"${thousands},{units:03}.{cents:02}\"")
}

fn iso(random: &mut ChaCha8Rng) -> String {
    let [month, day, hour, minute] =
        [1..13, 1..29, 0..24, 0..60].map(|range| random.random_range(range));
    format!("2024-{month:02}-{day:02}T{hour:02}:{minute:02}:00Z")
}

fn day_first(random: &mut ChaCha8Rng) -> String {
    let [month, day, hour, minute] =
        [1..13, 1..29, 0..24, 0..60].map(|range| random.random_range(range));
    format!("{day:02}/{month:02}/2024 {hour:02}:{minute:02}")
}

const COLUMNS: [(&str, &str, Cell); 6] = [
    ("1234", "number", |random| random.random_range(0..20_000).to_string()),
    ("1234.50", "number", amount),
    ("$1,234.50", "number", grouped),
    ("2024-05-01T08:00:00Z", "instant", iso),
    ("01/05/2024 08:00", "instant", day_first),
    ("True", "boolean", |random| if random.random() { "True" } else { "False" }.to_owned()),
];

const POLICIES: [(Cell, &str); 4] = [
    (amount, "bad(X) :- t(X, _, A), A > 50000."),
    (amount, "s(X, #sum(A)) :- t(X, _, A). bad(X) :- s(X, S), S > 5000000."),
    (amount, "bad(X) :- t(X, Y, A), X != Y, A < 0."),
    (iso, "bad(X) :- t(X, _, T), T < \"2020-01-01\"."),
];

fn write_table(folder: &Path, cell: Cell) {
    let (random, mut text) = (&mut ChaCha8Rng::seed_from_u64(0), "payer,payee,value\n".to_owned());
    for _ in 0..ROWS {
        let [payer, payee] = [(); 2].map(|()| random.random_range(0..ROWS / 5));
        _ = writeln!(text, "a{payer},a{payee},{}", cell(random));
    }
    std::fs::write(folder.join("t.csv"), text).expect("the folder is writable");
}

/// The best of some runs of a command on a program.
fn time(binary: &str, folder: &Path, command: &str, declared: &str, rules: &str) -> Duration {
    let program = format!("@relation t(payer, payee, value{declared}). @load t \"t.csv\". {rules}");
    std::fs::write(folder.join("main.mdl"), program).expect("the folder is writable");
    let run = |_| {
        let start = Instant::now();
        let output = Command::new(binary).args([command, "main.mdl"]).current_dir(folder).output();
        let output = output.expect("mdl runs");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        start.elapsed()
    };
    (0..RUNS).map(run).min().unwrap_or_default()
}

fn main() -> ExitCode {
    let (own, mut code) = (env!("CARGO_BIN_EXE_mdl"), ExitCode::SUCCESS);
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let folder = folder.path();
    for (sample, kind, cell) in COLUMNS {
        write_table(folder, cell);
        // The query reads nothing of the table, so the load is all that is timed.
        let load = |declared: &str| {
            time(own, folder, "eval", declared, "@relation none(x). q :- none(_).")
        };
        let (plain, typed) = (load(""), load(&format!(": {kind}")));
        let ratio = typed.div_duration_f64(plain);
        println!("{sample:22}{plain:9.0?} untyped{typed:9.0?} as {kind:8}{ratio:5.2} times");
        if ratio > GOAL {
            code = ExitCode::FAILURE;
        }
    }
    for (cell, rules) in POLICIES {
        write_table(folder, cell);
        let audit = |binary: &str| time(binary, folder, "audit", "", rules);
        let baseline =
            std::env::var("MDL_BASELINE").map(|other| format!("{:9.0?} before", audit(&other)));
        println!("{rules:64}{:9.0?}{}", audit(own), baseline.unwrap_or_default());
    }
    code
}
