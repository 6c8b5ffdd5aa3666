//! `mdl test`

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::fixed::Fixed;
use super::target::{Opening, Target, for_each, stop_on_ctrl_c};
use super::threads::Threads;
use super::{Console, Status};
use crate::report::{self, dot, json};
use crate::session::{Data, Outcome};
use crate::terminal::DEFAULT_DRAWS;
use crate::tester::{Strategy, TestOptions};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Arguments {
    #[command(flatten)]
    target: Target,

    #[command(flatten)]
    fixed: Fixed,

    /// The share of the facts that counts as few deletions
    #[arg(long, default_value_t = TestOptions::default().epsilon)]
    epsilon: f64,

    /// The chance of finding a match when more than epsilon of the facts must go
    #[arg(long, default_value_t = TestOptions::default().confidence)]
    confidence: f64,

    /// Repeat a run exactly [default: random, and reported]
    #[arg(long)]
    seed: Option<u64>,

    /// Look for a match at least this long before saying "close" [default: 10000, or fewer once
    /// the sample is large enough]
    #[arg(long, value_name = "N")]
    min_probes: Option<u64>,

    /// Give up after this many probes [default: 10000000, where an edge that is followed in bulk
    /// counts for a 32nd; or --min-probes if that is more]
    #[arg(long, value_name = "N")]
    max_probes: Option<u64>,

    /// Which searches to run
    #[arg(long, default_value = "auto", value_parser = strategies())]
    strategy: Strategy,

    /// After a match, estimate what share of the facts that a match can start from lead to one
    #[arg(long)]
    estimate: bool,

    /// The random draws behind the estimate; four times as many halve its interval
    #[arg(long, value_name = "N", default_value_t = DEFAULT_DRAWS, requires = "estimate")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    draws: u64,

    #[command(flatten)]
    threads: Threads,

    /// Print one JSON object for each query
    #[arg(long)]
    json: bool,

    /// Draw the witness, for Graphviz
    #[arg(long, conflicts_with = "json")]
    dot: bool,
}

fn strategies() -> impl TypedValueParser<Value = Strategy> {
    let names = Strategy::NAMED.map(|(name, _)| name);
    PossibleValuesParser::new(names).map(|name| Strategy::named(&name).unwrap_or_default())
}

pub fn run(arguments: &Arguments, sandbox: bool, console: &mut Console) -> Status {
    let &Arguments { epsilon, confidence, seed, min_probes, max_probes, strategy, .. } = arguments;
    let estimate = arguments.estimate.then_some(arguments.draws);
    let mut options =
        TestOptions { epsilon, confidence, seed, strategy, estimate, ..TestOptions::default() };
    min_probes.into_iter().for_each(|probes| options.set_min_probes(probes));
    max_probes.into_iter().for_each(|probes| options.set_max_probes(probes));
    if let Err(error) = options.checked() {
        return console.fail(&error);
    }
    let opened =
        arguments.target.open(Opening { data: Data::Read, sandbox, boolean: true }, console);
    let opened = arguments.fixed.apply(opened, console);
    opened.iter().for_each(|(session, _)| stop_on_ctrl_c(session.interrupt()));
    let style = console.style;
    for_each(opened, if arguments.json { "" } else { "\n" }, console, |session, query| {
        arguments.threads.apply(session);
        let report = session.test(query, &options)?;
        // One seed repeats the whole command.
        options.seed = Some(report.seed());
        let text = if arguments.json {
            json::line(&json::test(&report))
        } else if arguments.dot {
            dot::test(&report)
        } else {
            report::test::text(&report, style)
        };
        let status = match report.outcome() {
            Outcome::NoMatch | Outcome::Close => Status::Clear,
            Outcome::Match => Status::Found,
            Outcome::Inconclusive => Status::Unknown,
        };
        Ok((text, status))
    })
}
