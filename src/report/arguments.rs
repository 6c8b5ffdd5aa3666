//! The parameters and the time that a result depends on.

use serde_json::Value;

use crate::program::{Arguments, CLOCK};
use crate::syntax::{Constant, NOW, Text, joined};

/// With a space after it, if there is one.
pub fn sentence(arguments: &Arguments) -> String {
    listed(arguments).map(|it| format!("This is for {it}. ")).unwrap_or_default()
}

pub fn listed(arguments: &Arguments) -> Option<String> {
    let one = |(name, value): (&Text, &Text)| match &**name {
        CLOCK => format!("{NOW} = {}", Constant(value)),
        _ => format!("${name} = {}", Constant(value)),
    };
    (!arguments.is_empty()).then(|| joined(arguments.iter().map(one), ", "))
}

pub fn add_json(arguments: &Arguments, object: &mut Value) {
    if !arguments.is_empty() {
        object["parameters"] = arguments.iter().map(|(name, value)| (&**name, &**value)).collect();
    }
}
