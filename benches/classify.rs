//! How long `check` takes on random programs and on long cycles: `cargo bench --bench classify`.

#[path = "../src/testing/cyclic.rs"]
mod cyclic;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use mdl::{CheckReport, Session, Verdict};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const PROGRAMS: u64 = 2_000;

fn check(program: &str) -> Result<(CheckReport, Duration), mdl::Error> {
    let (start, mut session) = (Instant::now(), Session::new());
    session.add(program)?;
    let query = session.query("goal")?;
    Ok((session.check(&query, Duration::from_secs(10))?, start.elapsed()))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (mut classes, mut times, mut undecided) = (BTreeMap::new(), Vec::new(), 0);
    for seed in 0..PROGRAMS {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (report, time) = check(&cyclic::program(&mut |bound| random.random_range(0..bound)))?;
        *classes.entry(report.class().as_str()).or_insert(0) += 1;
        undecided += usize::from(report.verdict() == Verdict::Undecided);
        times.push(time);
    }
    times.sort();
    let at = |percent: usize| times[(times.len() - 1) * percent / 100];
    println!("{PROGRAMS} random programs, {undecided} undecided: {classes:?}");
    println!("median {:.2?}, 99th percentile {:.2?}, slowest {:.2?}", at(50), at(99), at(100));
    for (length, relations) in [(12, 12), (12, 1), (50, 50)] {
        let sides: Vec<String> = (0..length)
            .map(|at| format!("r{}(X{at}, X{})", at % relations, (at + 1) % length))
            .collect();
        let (report, time) = check(&format!("goal :- {}.", sides.join(", ")))?;
        println!(
            "a cycle of {length} over {relations} relations: {} in {time:.2?}",
            report.verdict().as_str()
        );
    }
    Ok(())
}
