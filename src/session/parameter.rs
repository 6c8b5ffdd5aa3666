//! Setting a parameter from outside the program. That is one more `@param`, so it can be saved and undone.

use super::{Error, Session};
use crate::diagnostic::Result;
use crate::program::{Arguments, CLOCK};
use crate::syntax::quoted;

impl Session {
    /// Gives a value to a parameter that the program declares with `@param`, or to `now`, which sets the clock.
    /// The value is one constant, whatever it looks like.
    pub fn set_parameter(&mut self, name: &str, value: &str) -> Result<(), Error> {
        self.add(&self.setting(name, value)?)
    }

    /// The statement that does that.
    pub(crate) fn setting(&self, name: &str, value: &str) -> Result<String> {
        let name = name.strip_prefix('$').unwrap_or(name);
        match name == CLOCK || self.parameters().contains_key(name) {
            true => Ok(format!("@param {name} = {}.", quoted(value))),
            false => Err(self.program.parameters.unknown(name)),
        }
    }

    pub(crate) fn parameters(&self) -> &Arguments {
        self.program.parameters.all()
    }
}
