//! The standard library, which is built into the binary.

use crate::diagnostic::{Code, Diagnostic, Result, closest};
use crate::syntax::{Name, joined};

/// The modules of the standard library.
pub const STANDARD_LIBRARY: [(&str, &str); 6] = [
    ("std/flow", include_str!("../../stdlib/flow.mdl")),
    ("std/graph", include_str!("../../stdlib/graph.mdl")),
    ("std/integrity", include_str!("../../stdlib/integrity.mdl")),
    ("std/packages", include_str!("../../stdlib/packages.mdl")),
    ("std/patterns", include_str!("../../stdlib/patterns.mdl")),
    ("std/rdf", include_str!("../../stdlib/rdf.mdl")),
];

pub(super) fn is_standard(name: &str) -> bool {
    name.starts_with("std/") && !name.ends_with(".mdl")
}

pub(super) fn standard_module(file: &Name) -> Result<&'static str> {
    let found = STANDARD_LIBRARY.iter().find(|(name, _)| **name == *file.text);
    found.map(|(_, text)| *text).ok_or_else(|| {
        let names = STANDARD_LIBRARY.iter().map(|(name, _)| *name);
        let hint = match closest(&file.text, names.clone()) {
            Some(name) => format!("did you mean \"{name}\"?"),
            None => format!("its modules are {}", joined(names, ", ")),
        };
        Diagnostic::new(Code::ImportInvalid, format!("the standard library has no module {file}"))
            .label(file.span, "imported here")
            .hint(hint)
    })
}
