//! The named constants of a program, and its clock.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use crate::condition::{Number, Operand, Scalar, instant};
use crate::diagnostic::{Code, Diagnostic, Result, closest};
use crate::syntax::{Constant, NOW, Name, TODAY, Term, Text};

/// The parameter that sets the clock.
pub const CLOCK: &str = "now";

/// The values that some parameters had for one query, by their names.
pub type Arguments = BTreeMap<Text, Text>;

#[derive(Clone, Debug, Default)]
pub struct Parameters {
    values: Arguments,
    /// When this run first asked for the time. Copies of the program share it.
    started: Arc<OnceLock<Text>>,
}

impl Parameters {
    pub fn all(&self) -> &Arguments {
        &self.values
    }

    /// A later value replaces an earlier one.
    pub(super) fn set(&mut self, name: &Name, value: &Name) -> Result<()> {
        if *name.text == *CLOCK && !Operand::Other(&Scalar::new(value.text.clone())).is_instant() {
            let message =
                format!("`now` must be an instant, and {} is none", Constant(&value.text));
            return Err(Diagnostic::new(Code::SettingInvalid, message)
                .label(value.span, "this sets the clock")
                .hint("write a date such as \"2025-01-31\", or a time such as \"2025-01-31T12:00:00Z\""));
        }
        self.values.insert(name.text.clone(), value.text.clone());
        Ok(())
    }

    /// Has the next run read the clock again.
    pub fn start_run(&mut self) {
        self.started = Arc::default();
    }

    /// The instant that `now()` stands for, in its one spelling.
    pub fn now(&self) -> Text {
        let given =
            self.values.get(CLOCK).and_then(|it| Scalar::new(it.clone()).quantity().cloned());
        let clock = || {
            let since =
                SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
            instant::spelled(&Number::from(since.as_secs().cast_signed()))
                .unwrap_or_default()
                .into()
        };
        given
            .and_then(|it| instant::spelled(&it))
            .map_or_else(|| self.started.get_or_init(clock).clone(), Text::from)
    }

    /// The same, in seconds from 1970.
    pub fn seconds(&self) -> Number {
        instant::seconds(&self.now()).unwrap_or_else(|| Number::from(0))
    }

    /// That of `$limit`, `now()` or `today()`, which is noted as `used`.
    pub(super) fn value(&self, term: &Name, used: &mut Arguments) -> Result<Text> {
        let name = term.text.strip_prefix('$').unwrap_or(CLOCK);
        let value = match &*term.text {
            NOW | TODAY => self.now(),
            _ => self
                .values
                .get(name)
                .cloned()
                .ok_or_else(|| self.unknown(name).label(term.span, "used here"))?,
        };
        used.insert(name.into(), value.clone());
        Ok(value
            .split('T')
            .next()
            .filter(|_| *term.text == *TODAY)
            .map_or(value.clone(), Text::from))
    }

    /// The text of a term that is no variable, if it has one.
    pub fn constant(&self, term: &Term) -> Option<Text> {
        match term {
            Term::Variable(_) => None,
            Term::Constant(name) => Some(name.text.clone()),
            Term::Parameter(name, _) => self.value(name, &mut Arguments::new()).ok(),
        }
    }

    pub fn unknown(&self, name: &str) -> Diagnostic {
        let hint = match closest(name, self.values.keys().map(|it| &**it)) {
            Some(known) => format!("did you mean `{known}`?"),
            None => format!(
                "declare it in the program, with the value that it has by default: `@param {name} = ….`"
            ),
        };
        Diagnostic::new(Code::SettingInvalid, format!("unknown parameter `{name}`")).hint(hint)
    }
}
