//! Another way to read a text than conditions do, such as `1.234,50` as an amount. An audit tries these.

use super::mismatch::Mismatch;
use super::scalar::Scalar;
use crate::text::Constant;

#[derive(Debug)]
pub struct Rereading {
    /// As a witness shows it, in the place of a function.
    pub name: &'static str,
    /// What it takes texts for, in the plural.
    pub noun: &'static str,
    /// The number or the instant that a text stands for.
    pub read: fn(&str) -> Option<String>,
}

impl Rereading {
    /// A text that it cannot read stays as it is, unless that would leave a doubt.
    pub fn apply(&self, text: &str) -> Result<Scalar, Mismatch> {
        let scalar = Scalar::new((self.read)(text).as_deref().unwrap_or(text).into());
        if !scalar.is_strange() {
            return Ok(scalar);
        }
        let why = format!("{} is none of the {}", Constant(text), self.noun);
        Err(Mismatch::Unknown(why, text.into()))
    }
}

impl PartialEq for Rereading {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Rereading {}
