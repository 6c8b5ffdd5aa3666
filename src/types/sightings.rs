//! What a run notices of the values that its conditions and totals read.
//!
//! A run that has noticed nothing, and has met no value of a wrong kind, would have gone the same way under
//! every reading. So clean data needs no second look.

use super::look::{looks_like_value, may_group_thousands};
use crate::condition::{Operand, Scalar};
use crate::text::Text;

/// The texts that are kept.
const KEPT: usize = 256;

/// As seconds from 1970, a number from here on is past the year 5000.
const FAR: i64 = 100_000_000_000;

#[derive(Clone, Debug, Default)]
pub struct Sightings {
    /// Some texts that look like values, and are ordered by code point.
    pub lookalikes: Vec<Text>,
    /// A number such as `25.000`.
    pub has_groups: bool,
    has_number: bool,
    has_instant: bool,
    has_other: bool,
    has_far_number: bool,
}

impl Sightings {
    #[inline]
    pub fn see_whole(&mut self, whole: i64) {
        self.has_number = true;
        self.has_far_number |= whole >= FAR;
    }

    pub fn see(&mut self, scalar: &Scalar) {
        if let Some(number) = scalar.number() {
            self.has_number = true;
            self.has_groups = self.has_groups || may_group_thousands(scalar.text());
            self.has_far_number |= *number >= FAR.into();
        } else if Operand::Other(scalar).is_instant() {
            self.has_instant = true;
        } else {
            self.has_other = true;
            if self.lookalikes.len() < KEPT && looks_like_value(scalar.text()) {
                self.lookalikes.push(scalar.text().clone());
            }
        }
    }

    pub fn merge(&mut self, other: Self) {
        let room = KEPT - self.lookalikes.len();
        self.lookalikes.extend(other.lookalikes.into_iter().take(room));
        self.has_groups |= other.has_groups;
        self.has_number |= other.has_number;
        self.has_instant |= other.has_instant;
        self.has_other |= other.has_other;
        self.has_far_number |= other.has_far_number;
    }

    /// Whether they are of several kinds, which `#min` and `#max` order without a word.
    pub fn are_mixed(&self) -> bool {
        [self.has_number, self.has_instant, self.has_other].into_iter().filter(|&it| it).count() > 1
    }

    pub fn are_suspect(&self) -> bool {
        !self.lookalikes.is_empty() || self.has_instant && self.has_far_number
    }
}
