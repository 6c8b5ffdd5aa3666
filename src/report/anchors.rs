//! A set of anchors, in words.

use crate::diagnostic::plural;
use crate::syntax::joined;
use crate::tester::AnchorSet;

fn atoms(set: &AnchorSet) -> String {
    const SHOWN: usize = 3;
    let others = if set.atoms.len() > SHOWN { " and others" } else { "" };
    joined(set.atoms.iter().take(SHOWN).map(|atom| format!("`{atom}`")), " or ") + others
}

pub fn anchors(set: &AnchorSet) -> String {
    let (noun, note) = match set.may_overlap {
        true => ("anchor", " (one fact can count as several)"),
        false => ("fact", ""),
    };
    match set.copies.0 {
        1 => format!("the one {noun} like {}", atoms(set)),
        copies => format!("one of the {} like {}{note}", plural(copies, noun), atoms(set)),
    }
}
