//! Times `mdl audit` of ten path policies on a million indexed facts, minimum cuts included. It fails
//! if one of the cases with a goal misses it, or if a failed policy has no exact repair.

use std::fmt::Write;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

const FACTS: u32 = 1_000_000;
const PACKAGES: u32 = 200_000;
const POLICIES: u32 = 10;
const GOAL: Duration = Duration::from_secs(2);

struct Case {
    name: &'static str,
    /// What a package depends on.
    needs: fn(u32, &mut ChaCha8Rng) -> u32,
    /// The products, and the banned packages, of each policy.
    ends: u32,
    goal: Option<Duration>,
}

/// An older package, and most often one of the oldest.
fn popular(package: u32, random: &mut ChaCha8Rng) -> u32 {
    (f64::from(package) * random.random::<f64>().powi(2)) as u32
}

fn any(_: u32, random: &mut ChaCha8Rng) -> u32 {
    random.random_range(0..PACKAGES)
}

const CASES: [Case; 4] = [
    Case { name: "dependencies", needs: popular, ends: 3, goal: Some(GOAL) },
    Case { name: "dependencies", needs: popular, ends: 100, goal: Some(GOAL) },
    Case { name: "random graph", needs: any, ends: 3, goal: Some(GOAL) },
    Case { name: "random graph", needs: any, ends: 100, goal: None },
];

fn mdl(folder: &Path, arguments: &[&str]) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mdl"));
    let output = command.args(arguments).current_dir(folder).output().expect("mdl runs");
    assert_ne!(output.status.code(), Some(2), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into_owned()
}

fn prepare(case: &Case, folder: &Path) {
    let (mut random, mut edges) = (ChaCha8Rng::seed_from_u64(0), String::new());
    for package in (0..FACTS).map(|fact| 1 + fact % (PACKAGES - 1)) {
        _ = writeln!(edges, "p{package},p{}", (case.needs)(package, &mut random));
    }
    let mut program = "@attach \"uses.mdlx\".\n".to_owned();
    for policy in 0..POLICIES {
        for _ in 0..case.ends {
            let product = random.random_range(PACKAGES / 2..PACKAGES);
            let banned = random.random_range(0..PACKAGES / 100);
            _ = writeln!(program, "product{policy}(p{product}). banned{policy}(p{banned}).");
        }
        _ = writeln!(
            program,
            "@fixed product{policy}, banned{policy}. @forbid leak{policy}.
             leak{policy}(Q) :- product{policy}(P), [uses+](P, Q), banned{policy}(Q)."
        );
    }
    let data = "@relation uses(package, needs). @load uses \"uses.csv\" (header = false).";
    for (file, text) in [("uses.csv", &*edges), ("data.mdl", data), ("policies.mdl", &program)] {
        std::fs::write(folder.join(file), text).expect("the folder is writable");
    }
    mdl(folder, &["index", "data.mdl", "-o", "uses.mdlx"]);
}

fn main() -> ExitCode {
    let mut code = ExitCode::SUCCESS;
    for case in CASES {
        let folder = tempfile::tempdir().expect("there is a temporary folder");
        prepare(&case, folder.path());
        let start = Instant::now();
        let lines = mdl(folder.path(), &["audit", "policies.mdl", "--json"]);
        let time = start.elapsed();

        let reports = lines.lines().map(|line| serde_json::from_str(line).expect("it is JSON"));
        let failed: Vec<Value> = reports.filter(|it: &Value| it["status"] != "pass").collect();
        let exact =
            failed.iter().filter(|it| it["lower"] == it["upper"] && it["repair"].is_array());
        let cuts: Vec<u64> = exact.filter_map(|it| it["upper"].as_u64()).collect();
        let Case { name, ends, goal, .. } = case;
        println!(
            "{name:14}{ends:4} ends{time:9.2?}  {} not passed, exact cuts {cuts:?}",
            failed.len()
        );
        if goal.is_some_and(|goal| time > goal || cuts.len() < failed.len()) {
            code = ExitCode::FAILURE;
        }
    }
    code
}
