//! What `:set` changes.

use std::time::Duration;

use crate::diagnostic::{Code, Diagnostic, Result, closest};
use crate::session::{AuditOptions, DEFAULT_BUDGET};
use crate::terminal::seconds;
use crate::tester::{Strategy, TestOptions};

pub const NAMES: [&str; 9] = [
    "epsilon",
    "confidence",
    "seed",
    "min-probes",
    "max-probes",
    "strategy",
    "estimate",
    "budget",
    "rows",
];

#[derive(Clone)]
pub struct Settings {
    pub test: TestOptions,
    pub budget: Duration,
    /// The most rows of a table; `None` is a screenful.
    pub rows: Option<usize>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { test: TestOptions::default(), budget: DEFAULT_BUDGET, rows: None }
    }
}

/// The name and the value in `rows 5` or `rows = 5`.
pub fn split(assignment: &str) -> (&str, &str) {
    let (name, value) = assignment.split_once([' ', '=']).unwrap_or((assignment, ""));
    (name, value.trim_start_matches([' ', '=']))
}

impl Settings {
    /// Changes one setting, or none if the value is impossible.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let (name, value) = split(assignment);
        let name = name.trim_start_matches('-').replace('_', "-");
        let invalid = |takes: &str| {
            Diagnostic::new(Code::SettingInvalid, format!("{name} cannot be `{value}`"))
                .hint(format!("it takes {takes}"))
        };
        let fraction = || value.parse().map_err(|_| invalid("a number between 0 and 1"));
        let whole = |takes| value.parse::<u64>().map_err(|_| invalid(takes));
        let mut new = self.clone();
        match &*name {
            "epsilon" => new.test.epsilon = fraction()?,
            "confidence" => new.test.confidence = fraction()?,
            "seed" if value == "random" => new.test.seed = None,
            "seed" => new.test.seed = Some(whole("a whole number, or `random`")?),
            "min-probes" => new.test.set_min_probes(whole("a whole number")?),
            "max-probes" => new.test.set_max_probes(whole("a whole number")?),
            "strategy" => {
                new.test.strategy = Strategy::named(value)
                    .ok_or_else(|| invalid("`auto`, `plan`, `anchors` or `cuts`"))?
            }
            "estimate" if value == "off" => new.test.estimate = None,
            "estimate" => new.test.estimate = Some(whole("a number of anchors to draw, or `off`")?),
            "budget" => new.budget = seconds(value).map_err(|_| invalid("a number of seconds"))?,
            "rows" if value == "screen" => new.rows = None,
            "rows" => new.rows = Some(whole("a whole number, or `screen`")? as usize),
            _ => {
                let hint = closest(&name, NAMES)
                    .map_or("`:set` alone lists them".to_owned(), |known| {
                        format!("did you mean `{known}`?")
                    });
                return Err(Diagnostic::new(
                    Code::SettingInvalid,
                    format!("there is no setting `{name}`"),
                )
                .hint(hint));
            }
        }
        new.test.checked()?;
        *self = new;
        Ok(())
    }

    /// An audit's seed is never random.
    pub fn audit(&self, strict: bool, answers: Option<usize>) -> AuditOptions {
        let seed = self.test.seed.unwrap_or(AuditOptions::default().seed);
        AuditOptions {
            budget: self.budget,
            seed,
            confidence: self.test.confidence,
            strict,
            answers,
        }
    }

    pub fn seed(&self) -> u64 {
        self.test.seed.unwrap_or_else(rand::random)
    }

    pub fn listing(&self) -> String {
        let test = &self.test;
        let strategy = Strategy::NAMED
            .iter()
            .find(|(_, strategy)| *strategy == test.strategy)
            .map_or("", |(name, _)| name);
        let values = [
            test.epsilon.to_string(),
            test.confidence.to_string(),
            test.seed.map_or("random".to_owned(), |seed| seed.to_string()),
            test.min_probes.to_string(),
            test.max_probes.to_string(),
            strategy.to_owned(),
            test.estimate.map_or("off".to_owned(), |draws| draws.to_string()),
            self.budget.as_secs_f64().to_string(),
            self.rows.map_or("screen".to_owned(), |rows| rows.to_string()),
        ];
        NAMES.iter().zip(values).map(|(name, value)| format!("{name:<11}{value}\n")).collect()
    }
}
