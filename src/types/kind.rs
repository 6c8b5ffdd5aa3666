//! What a declaration can say of a column.

use std::fmt::{self, Display};

/// The constant in a column with `?` where a row has no value.
pub const MISSING: &str = "";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Number,
    Instant,
    Boolean,
    Text,
}

impl Type {
    pub const ALL: [Type; 4] = [Type::Number, Type::Instant, Type::Boolean, Type::Text];

    pub fn name(self) -> &'static str {
        match self {
            Type::Number => "number",
            Type::Instant => "instant",
            Type::Boolean => "boolean",
            Type::Text => "text",
        }
    }

    /// How to write one in a program.
    pub fn advice(self) -> &'static str {
        match self {
            Type::Number => "write a number such as 1234.5",
            Type::Instant => "write an instant such as \"2024-05-01\" or \"2024-05-01T08:00:00Z\"",
            Type::Boolean => "write `true` or `false`",
            Type::Text => "write any constant",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|it| it.name() == name)
    }
}

impl Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// It displays as what follows the column's name in `@relation`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ColumnType {
    pub kind: Option<Type>,
    /// Whether a row may have no value there.
    pub is_optional: bool,
}

impl ColumnType {
    /// Its type, if that can change how a value is written.
    pub fn respelling(self) -> Option<Type> {
        self.kind.filter(|&kind| kind != Type::Text)
    }
}

impl Display for ColumnType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.kind.map_or(Ok(()), |kind| write!(f, ": {kind}"))?;
        f.write_str(if self.is_optional { "?" } else { "" })
    }
}
