//! How the probes grow with the size of the database, and with 1/ε.

use std::f64::consts::E;

use mdl::{Outcome, Strategy};

use crate::databases::{LINEAR, Shape, rings, triangles};
use crate::plot::{Axis, Colour, Mark, Plot, Series};
use crate::{Setting, Subject};

const RISK: f64 = 0.01;

/// The proven bound on the walk's probes for [`LINEAR`], worked out apart from the library. Each
/// fact is the step of one rule, so λ is 1/ε, and a step takes two size probes and a completion.
fn walk_bound(epsilon: f64) -> f64 {
    let length = 1.0 / epsilon + 1.0;
    let walks = ((2.0 / RISK).ln() * (length / E).exp().max(4.0)).ceil();
    2.0 * walks * length * 3.0
}

/// Runs that are all expected to end in one way.
struct Trial {
    strategy: Strategy,
    outcome: Outcome,
    runs: u64,
}

const WALK: Trial = Trial { strategy: Strategy::Plan, outcome: Outcome::Close, runs: 5 };
const ANCHORS: Trial = Trial { strategy: Strategy::Anchors, outcome: Outcome::Close, runs: 50 };
const FINDING: Trial = Trial { strategy: Strategy::Plan, outcome: Outcome::Match, runs: 500 };
const HARD: Trial = Trial { strategy: Strategy::Anchors, ..FINDING };

impl Trial {
    /// The mean number of probes.
    fn cost(&self, subject: &mut Subject, epsilon: f64, failures: &mut Vec<String>) -> f64 {
        let setting = Setting { strategy: self.strategy, epsilon, risk: RISK };
        let mut total = 0.0;
        for seed in 0..self.runs {
            let report = subject.test(setting, seed);
            let (outcome, probes) = (report.outcome(), report.probes() as f64);
            let is_over = self.strategy == Strategy::Plan && probes > walk_bound(epsilon);
            if is_over || outcome != self.outcome {
                let size = report.size();
                failures
                    .push(format!("{outcome:?} after {probes} probes: ε = {epsilon}, size {size}"));
            }
            total += probes;
        }
        total / self.runs as f64
    }
}

pub fn by_size() -> Vec<String> {
    const EPSILON: f64 = 0.1;
    const SIZES: [usize; 7] = [1_000, 3_000, 10_000, 30_000, 100_000, 300_000, 1_000_000];
    let mut failures = Vec::new();
    println!("\nMean probes at ε = {EPSILON}; the walk's bound is {}", walk_bound(EPSILON));
    println!("     size  walk, close  anchors, close  walk, match  triangle, match");
    let rows = SIZES.map(|size| {
        let mut cost = |trial: Trial, subject: &mut _| trial.cost(subject, EPSILON, &mut failures);
        let clean = &mut Subject::new(&rings(size));
        let (walk, anchors) = (cost(WALK, clean), cost(ANCHORS, clean));
        let far = LINEAR.planted(Shape::DeadEnds, size, size / 10 + 1);
        let finding = cost(FINDING, &mut Subject::new(&far));
        let hard = cost(HARD, &mut Subject::new(&triangles(size)));
        println!("{size:9}{walk:13.0}{anchors:16.0}{finding:13.0}{hard:17.1}");
        [walk, anchors, finding, hard]
    });
    let sizes = SIZES.map(|size| size as f64);
    let column = |at: usize| sizes.into_iter().zip(rows.map(|row| row[at]));
    let bound = sizes.map(|size| (size, walk_bound(EPSILON)));
    Plot {
        title: "A testable query costs the same at any size",
        subtitle: "Mean probes for a recursive query at ε = 0.1 and 99% confidence, and for the triangle.",
        x: Axis::logarithmic("facts in the database"),
        y: Axis::logarithmic("probes"),
        series: vec![
            Series::new("reading every fact", Colour::Grey, Mark::Dashes, sizes.map(|size| (size, size))),
            Series::new("walk: proven bound", Colour::Orange, Mark::Dashes, bound),
            Series::new("walk: to say “close”", Colour::Orange, Mark::Line, column(0)),
            Series::new("anchors: to say “close”", Colour::Blue, Mark::Line, column(1)),
            Series::new("walk: to find a match", Colour::Green, Mark::Line, column(2)),
            Series::new("triangle (untestable):\nto find a match", Colour::Purple, Mark::Line, column(3)),
        ],
    }
    .save("probes-by-size");
    failures
}

pub fn by_epsilon() -> Vec<String> {
    let (mut failures, subject) = (Vec::new(), &mut Subject::new(&rings(300_000)));
    println!("\nMean probes to say \"close\" on 300,000 facts");
    let mut measure = |name: &str, trial: Trial, inverses: &[f64]| -> Vec<(f64, f64)> {
        let point = |&inverse: &f64| (inverse, trial.cost(subject, 1.0 / inverse, &mut failures));
        let points: Vec<_> = inverses.iter().map(point).collect();
        points.iter().for_each(|(inverse, cost)| println!("{name:9}1/ε = {inverse:<6}{cost:9.0}"));
        points
    };
    let walk = measure("walk", WALK, &[4.0, 6.0, 10.0, 14.0, 18.0, 22.0]);
    let anchors = measure("anchors", ANCHORS, &[4.0, 10.0, 30.0, 100.0, 300.0, 1000.0]);
    let bound = (4..=26).map(f64::from).map(|inverse| (inverse, walk_bound(1.0 / inverse)));
    Plot {
        title: "The walk is exponential in 1/ε; anchors are linear",
        subtitle: "Mean probes to say “close” with 99% confidence, on 300,000 facts with no match.",
        x: Axis::logarithmic("1/ε"),
        y: Axis::logarithmic("probes"),
        series: vec![
            Series::new("walk: proven bound", Colour::Orange, Mark::Dashes, bound),
            Series::new("walk", Colour::Orange, Mark::Line, walk),
            Series::new("anchors", Colour::Blue, Mark::Line, anchors),
        ],
    }
    .save("probes-by-epsilon");
    failures
}
