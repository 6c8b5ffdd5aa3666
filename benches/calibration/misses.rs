//! How often the tester says "close" of a database that is only just ε-far.

use std::time::Duration;

use mdl::{Method, Outcome, Strategy};

use crate::databases::{CLASSES, Class, GUARDED, ONE_ATOM, SHAPES, Shape};
use crate::plot::{Axis, Colour, Mark, Plot, Series};
use crate::{Setting, Subject};

const SIZE: usize = 20_000;
const RUNS: u32 = 1000;
const RISKS: [f64; 5] = [0.01, 0.05, 0.1, 0.25, 0.5];

/// The chance that one rate of a correct tester is called too high. There are some hundreds.
const FALSE_ALARM: f64 = 1e-5;

/// Each with its ε. Below 0.1 the walk could not earn "close" in time, and so could not miss.
const STRATEGIES: [(&str, Strategy, f64, Colour); 4] = [
    ("anchors", Strategy::Anchors, 0.01, Colour::Blue),
    ("auto", Strategy::Auto, 0.01, Colour::Green),
    ("cuts", Strategy::Cuts, 0.01, Colour::Purple),
    ("plan", Strategy::Plan, 0.1, Colour::Orange),
];

#[derive(Default)]
struct Tally {
    /// "Close", which may be wrong with chance δ.
    missed: u32,
    /// A claim of certainty, which may never be wrong.
    wrong: u32,
    inconclusive: u32,
}

impl Tally {
    fn of(subject: &mut Subject, setting: Setting, seeds: &mut impl Iterator<Item = u64>) -> Self {
        let mut tally = Self::default();
        for seed in seeds.take(RUNS as usize) {
            let report = subject.test(setting, seed);
            match report.outcome() {
                Outcome::Match => {}
                Outcome::Inconclusive => tally.inconclusive += 1,
                Outcome::Close if report.method() != Method::Size => tally.missed += 1,
                Outcome::Close | Outcome::NoMatch => tally.wrong += 1,
            }
        }
        tally
    }

    fn rate(&self) -> f64 {
        f64::from(self.missed) / f64::from(RUNS)
    }

    /// By the Chernoff bound on the binomial tail.
    fn is_above(&self, risk: f64) -> bool {
        let term =
            |seen: f64, promised: f64| if seen > 0.0 { seen * (seen / promised).ln() } else { 0.0 };
        let entropy = term(self.rate(), risk) + term(1.0 - self.rate(), 1.0 - risk);
        self.rate() > risk && (-f64::from(RUNS) * entropy).exp() < FALSE_ALARM
    }
}

/// A database at the least distance above `epsilon` of its size, as `distance` confirms.
fn just_far(class: &Class, shape: Shape, epsilon: f64) -> Subject {
    let planted = (epsilon * SIZE as f64).round() as usize + 1;
    let mut subject = Subject::new(&class.planted(shape, SIZE, planted));
    let found = subject.session.distance(&subject.query, Duration::from_secs(60)).expect("it runs");
    let (distance, name) = (Some(planted as u64), class.name);
    let expected = (SIZE as u64, distance, distance);
    assert_eq!((found.size(), found.lower(), found.upper()), expected, "{name}, {shape:?}");
    subject
}

/// Returns the failures.
pub fn run() -> Vec<String> {
    let (mut failures, mut series, mut seeds) = (Vec::new(), Vec::new(), 0..);
    let risks = String::from_iter(RISKS.map(|risk| format!("{risk:>7}")));
    println!("Misses in {RUNS} runs, by δ\n{:39}{risks}  inconclusive", "");
    for (name, strategy, epsilon, colour) in STRATEGIES {
        let (mut all, mut worst) = (Vec::new(), RISKS.map(|risk| (risk, 0f64)));
        let needs_plan = matches!(strategy, Strategy::Plan | Strategy::Cuts);
        let classes = CLASSES.iter().filter(|class| class.has_plan || !needs_plan);
        let guarded = GUARDED.iter().map(|class| (class, Shape::NearMatches));
        for (class, shape) in
            classes.flat_map(|class| SHAPES.map(|shape| (class, shape))).chain(guarded)
        {
            let label = format!("{name:9}{:18}{:12}", class.name, format!("{shape:?}"));
            let subject = &mut just_far(class, shape, epsilon);
            let tallies = RISKS
                .map(|risk| Tally::of(subject, Setting { strategy, epsilon, risk }, &mut seeds));
            for (tally, (risk, worst)) in tallies.iter().zip(&mut worst) {
                *worst = worst.max(tally.rate());
                all.push((*risk, tally.rate()));
                if tally.wrong > 0 || tally.is_above(*risk) {
                    let Tally { missed, wrong, .. } = tally;
                    failures.push(format!(
                        "{label} δ = {risk}: {missed} missed, {wrong} wrongly certain"
                    ));
                }
            }
            let missed =
                String::from_iter(tallies.iter().map(|tally| format!("{:7}", tally.missed)));
            let inconclusive: u32 = tallies.iter().map(|tally| tally.inconclusive).sum();
            println!("{label}{missed}{inconclusive:14}");
        }
        series.push(Series::new("", colour, Mark::Dots, all));
        series.push(Series::new(&format!("{name}: worst case"), colour, Mark::Line, worst));
    }

    // A check that cannot fail shows nothing: this tester stops twice as early as it should.
    let hasty = Setting { strategy: Strategy::Anchors, epsilon: 0.02, risk: 0.05 };
    let control = Tally::of(&mut just_far(&ONE_ATOM, Shape::DeadEnds, 0.01), hasty, &mut seeds);
    println!("Control, with half the draws that δ = 0.05 needs: {} misses", control.missed);
    if !control.is_above(hasty.risk) {
        failures.push("the control was not caught".to_owned());
    }

    series.insert(
        0,
        Series::new("the promise: δ", Colour::Grey, Mark::Dashes, [(0.0, 0.0), (0.55, 0.55)]),
    );
    Plot {
        title: "The tester misses no more often than it promises",
        subtitle: "Databases that are only just ε-far. Each dot is 1,000 runs on one of them.",
        x: Axis::linear("δ, the chance of a miss that was allowed", 0.55),
        y: Axis::linear("share of runs that missed", 0.55),
        series,
    }
    .save("miss-rate");
    failures
}
