//! The values that one input of a site can have, by their kinds.

use super::census::Census;
use super::origins::{Origin, Origins, StoredColumn};
use crate::condition::{Operand, Scalar, Scheme};
use crate::diagnostic::Result;
use crate::syntax::Text;
use crate::types::{Look, Type, may_group_thousands};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Number,
    Instant,
    /// Another text that has a digit.
    Strange,
    /// One without.
    Word,
}

impl Kind {
    pub fn of(value: &Scalar) -> Self {
        match value.number() {
            Some(_) => Kind::Number,
            None if value.is_infinite() => Kind::Number,
            None if Operand::Other(value).is_instant() => Kind::Instant,
            None if value.is_strange() => Kind::Strange,
            None => Kind::Word,
        }
    }
}

#[derive(Default)]
pub struct Values {
    /// Those that have no type, each once and in the order of conditions.
    pub all: Vec<Scalar>,
    /// The types of the others.
    pub types: Vec<Type>,
    /// Where those without a type are stored.
    pub columns: Vec<StoredColumn>,
    /// Whether there may be more than it lists.
    pub is_partial: bool,
    /// Whether it is one constant of the rule.
    pub is_written: bool,
    /// Whether that is a number in quotes, such as `"3.10"`.
    pub is_quoted: bool,
    /// Whether some are from a file with semicolons between its cells.
    pub is_beside_semicolons: bool,
}

impl Values {
    /// Of values that are in no column, only those are known that a run has `sighted`.
    pub fn new(origins: Origins, sighted: &[Text], census: &mut Census) -> Result<Self> {
        let Origins { stored, constants, types, is_open } = origins;
        let known = constants.iter().chain(sighted.iter().filter(|_| is_open));
        let all = known.cloned().map(Scalar::new).collect();
        let mut values = Self { all, types, is_partial: is_open, ..Self::default() };
        for origin @ Origin { column, .. } in &stored {
            let counted = census.values(column)?;
            values.all.extend(counted.values.iter().filter(|it| origin.admits(it)).cloned());
            values.is_partial |= counted.is_partial;
            values.columns.push(column.clone());
        }
        values.all.sort_unstable();
        values.all.dedup();
        Ok(values)
    }

    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = &Text> + Clone {
        self.all.iter().filter(move |it| Kind::of(it) == kind).map(Scalar::text)
    }

    pub fn has(&self, kind: Kind) -> bool {
        let typed = match kind {
            Kind::Number => Some(Type::Number),
            Kind::Instant => Some(Type::Instant),
            Kind::Strange | Kind::Word => None,
        };
        typed.is_some_and(|it| self.types.contains(&it)) || self.of_kind(kind).next().is_some()
    }

    pub fn has_quantities(&self) -> bool {
        self.has(Kind::Number) || self.has(Kind::Instant)
    }

    /// The numbers such as `25.000`, if nothing shows that their point is the decimal mark.
    pub fn grouped(&self) -> impl Iterator<Item = &Text> {
        let is_open = self.is_beside_semicolons && !self.shows(Look::Amount)[0];
        self.of_kind(Kind::Number).filter(move |text| is_open && may_group_thousands(text))
    }

    /// The look of its numbers, if they would be likely instants.
    pub fn epoch(&self) -> Option<Look> {
        self.of_kind(Kind::Number).last().and_then(|greatest| Look::of_count(greatest))
    }

    /// For each convention of a look, whether some value fits no other.
    fn shows(&self, look: Look) -> [bool; 2] {
        let fits = self.all.iter().map(|value| look.conventions(value.text()));
        fits.fold([false; 2], |[first, second], [a, b]| [first || a && !b, second || b && !a])
    }

    /// The ways to read it with a look, as far as they differ. There are none if it is read rightly as it is.
    pub fn schemes(&self, look: Look) -> Vec<Scheme> {
        let (schemes, is_grouped) = (look.schemes(), self.grouped().next().is_some());
        let is_right = match look {
            Look::Version(_) => false,
            Look::Epoch(_) => !self.has(Kind::Number),
            _ => !self.has(Kind::Strange) && !is_grouped && !self.is_partial,
        };
        let [first, second] = match schemes[..] {
            _ if is_right => return Vec::new(),
            [first, second] => [first, second],
            _ => return schemes,
        };
        let differs = |text: &Text| first.read(text) != second.read(text);
        match self.shows(look) {
            [true, false] => vec![first],
            [false, true] => vec![second],
            [false, false]
                if !is_grouped && !self.of_kind(Kind::Strange).any(differs) && !self.is_partial =>
            {
                vec![first]
            }
            _ => schemes,
        }
    }
}
