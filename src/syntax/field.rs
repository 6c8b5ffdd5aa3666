//! The columns of `@relation`: `amount: number`, or `memo?`.

use std::fmt::{self, Display};

use super::parse::Builder;
use super::tree::{Field, Name};
use crate::diagnostic::{Code, Diagnostic, closest};
use crate::types::{ColumnType, Type};

impl Field {
    /// As a message shows it, if it is at this position.
    pub fn shown(&self, position: usize) -> String {
        match &*self.name.text {
            "_" => format!("column {}", position + 1),
            _ => format!("the column `{}`", self.name),
        }
    }
}

impl Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.name, self.declared)
    }
}

impl Builder<'_> {
    pub(super) fn field(&mut self, name: Name, kind: Option<Name>, is_optional: bool) -> Field {
        let kind =
            kind.and_then(|kind| Type::named(&kind.text).or_else(|| self.unknown_type(&kind)));
        Field { name, declared: ColumnType { kind, is_optional } }
    }

    fn unknown_type(&mut self, Name { text, span }: &Name) -> Option<Type> {
        let meant = match &*text.to_lowercase() {
            "int" | "integer" | "float" | "double" | "real" | "decimal" | "numeric" => {
                Some("number")
            }
            "date" | "time" | "datetime" | "timestamp" => Some("instant"),
            "bool" => Some("boolean"),
            "str" | "string" | "symbol" | "varchar" => Some("text"),
            other => closest(other, Type::ALL.map(Type::name)),
        };
        let hint = match meant {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => "the types are `number`, `instant`, `boolean` and `text`".to_owned(),
        };
        let error = Diagnostic::new(Code::TokenUnexpected, format!("unknown type `{text}`"));
        self.report(error.label(*span, "not a type").hint(hint));
        None
    }
}
