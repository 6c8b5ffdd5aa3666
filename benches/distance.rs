//! Times `distance` on a million facts. It fails if a walk program is not bounded in ten seconds.

use std::process::ExitCode;
use std::time::{Duration, Instant};

use mdl::Session;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const FACTS: u32 = 1_000_000;
const GOAL: Duration = Duration::from_secs(10);
/// The check of the repair comes on top of this.
const BUDGET: Duration = Duration::from_secs(8);

const SOURCES_TO_SINKS: &str = "a(X), [e+](X, Y), b(Y)";

/// A name, a query, and the facts by their number, given random numbers below any bound.
type Case = (&'static str, &'static str, fn(u32, &mut dyn FnMut(u32) -> u32) -> String);

const CASES: [Case; 5] = [
    ("random graph", "[e+](0, 1)", |_, below| format!("e({}, {})", below(200_000), below(200_000))),
    ("many sources", SOURCES_TO_SINKS, |n, below| match n % 20 {
        0 => format!("a({}) * 3", below(300_000)),
        1 => format!("b({}) * 3", below(300_000)),
        _ => format!("e({}, {})", below(300_000), below(300_000)),
    }),
    ("one chain", "[e+](0, 1000000)", |n, _| format!("e({n}, {})", n + 1)),
    ("short chains", SOURCES_TO_SINKS, |n, _| match n % 4 {
        0 => format!("a({n})"),
        3 => format!("b({})", n - 1),
        _ => format!("e({}, {n})", n - 1),
    }),
    ("shared facts", "[e / e / e](X, Y)", |_, below| {
        format!("e({}, {})", below(FACTS), below(FACTS))
    }),
];

fn main() -> ExitCode {
    let mut code = ExitCode::SUCCESS;
    for (name, query, fact) in CASES {
        let (mut session, mut random) = (Session::new(), ChaCha8Rng::seed_from_u64(0));
        let facts = (0..FACTS).map(|n| fact(n, &mut |bound| random.random_range(0..bound)) + ".\n");
        session.add(&String::from_iter(facts)).expect("the facts are valid");
        let (parsed, start) = (session.query(query).expect("so is the query"), Instant::now());
        let report = session.distance(&parsed, BUDGET).expect("it runs");
        let (time, [lower, upper]) =
            (start.elapsed(), [report.lower(), report.upper()].map(Option::unwrap));
        println!("{name:14}{query:24}{lower:8} to {upper:<8}{time:6.1?}");
        if time > GOAL || report.repair().is_none() {
            code = ExitCode::FAILURE;
        }
    }
    code
}
