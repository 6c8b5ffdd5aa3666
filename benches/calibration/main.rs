//! Measures whether the tester keeps its promises, and describes the plots of `docs/img/`.
//!
//! It fails if a miss rate is significantly above δ, or if a cost is above its proven bound. All
//! seeds are fixed, so each run gives the same figures. `docs/calibration.md` explains them.

mod costs;
mod databases;
mod misses;
mod plot;

use std::process::ExitCode;

use mdl::{Query, Session, Strategy, TestOptions, TestReport};

/// A program with its facts, whose query is `goal`.
struct Subject {
    session: Session,
    query: Query,
}

#[derive(Clone, Copy)]
struct Setting {
    strategy: Strategy,
    epsilon: f64,
    /// δ: one minus the confidence.
    risk: f64,
}

impl Subject {
    fn new(program: &str) -> Self {
        let mut session = Session::new();
        session.add(program).expect("the program is valid");
        let query = session.query("goal").expect("it has a goal");
        Self { session, query }
    }

    /// The tester may stop as soon as it has earned its guarantee, which is the worst case.
    fn test(&mut self, setting: Setting, seed: u64) -> TestReport {
        let mut options = TestOptions::default();
        options.strategy = setting.strategy;
        options.epsilon = setting.epsilon;
        options.confidence = 1.0 - setting.risk;
        options.seed = Some(seed);
        options.min_probes = 0;
        let report = self.session.test(&self.query, &options).expect("the test runs");
        self.session.warnings();
        report
    }
}

fn main() -> ExitCode {
    let failures = [misses::run(), costs::by_size(), costs::by_epsilon()].concat();
    failures.iter().for_each(|failure| eprintln!("FAILED: {failure}"));
    if failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
