//! Finds the members of a JSON-LD document whose keys no context defines.
//!
//! The standard drops such a member with all that is in it. The lenient parser takes its key for a
//! predicate instead, and does not tell which triples came from inside it. A key may also be defined in
//! one place and not in another. So each member under suspicion gets a numbered twin, the parser
//! shows which twins kept their bare keys, and those members are renamed to what it ignores.

use std::collections::BTreeSet;
use std::ops::Range;

use oxrdf::{Quad, Term};

use crate::diagnostic::Result;
use crate::sources::files::json::Value;
use crate::sources::files::walk::{Node, Opened};

/// What the number of a twin starts with.
const TWIN: &str = "x-mdl-twin:";

/// The standard reserves keys of this form, and has parsers ignore them.
const IGNORED: &str = "\"@undefined\"";

/// Parses a text as far as it can, and passes on its quads.
pub type Survey<'a> = dyn FnMut(&str, &mut dyn FnMut(Quad)) -> Result<()> + 'a;

pub struct Member {
    pub key: String,
    /// Where the key is written, with its quotes.
    pub place: Range<usize>,
}

/// The members in the order of the text, without those that lie inside others.
pub fn members(text: &str, survey: &mut Survey) -> Result<Vec<Member>> {
    let mut bare = BTreeSet::new();
    survey(text, &mut |quad| {
        if !quad.predicate.as_str().contains(':') {
            bare.insert(quad.predicate.into_string());
        }
    })?;
    let mut suspects = Vec::new();
    if !bare.is_empty() {
        find(text, Value(text.trim_ascii()), &bare, &mut suspects);
    }
    if suspects.is_empty() {
        return Ok(Vec::new());
    }
    let twins = suspects.iter().enumerate().map(|(number, (Member { place, .. }, _))| {
        let key = &text[place.clone()];
        (place.start..place.start, format!(r#"{key}: {{"@id": "{TWIN}{number}"}},"#))
    });
    let mut is_undefined = vec![false; suspects.len()];
    survey(&edited(text, twins), &mut |quad| {
        // Under `@reverse`, the twin is the subject.
        for node in [quad.subject.into(), quad.object] {
            if let Term::NamedNode(node) = node
                && let Some(Ok(number)) = node.as_str().strip_prefix(TWIN).map(str::parse::<usize>)
                && suspects.get(number).is_some_and(|(it, _)| it.key == quad.predicate.as_str())
            {
                is_undefined[number] = true;
            }
        }
    })?;
    let (mut members, mut covered) = (Vec::new(), 0);
    for ((member, end), is_undefined) in suspects.into_iter().zip(is_undefined) {
        if is_undefined && member.place.start >= covered {
            covered = end;
            members.push(member);
        }
    }
    Ok(members)
}

/// A text in which some members are ignored. Every line keeps its number.
pub fn without(text: &str, members: &[Member]) -> String {
    edited(text, members.iter().map(|member| (member.place.clone(), IGNORED.to_owned())))
}

/// Collects the members in a value that have one of some keys, each with the place of its end.
fn find(text: &str, value: Value, keys: &BTreeSet<String>, out: &mut Vec<(Member, usize)>) {
    let start_of = |value: Value| value.0.as_ptr().addr() - text.as_ptr().addr();
    match value.is_nested().then(|| value.record()) {
        Some(Ok(Opened::Items(items))) => {
            items.into_iter().for_each(|item| find(text, item, keys, out))
        }
        Some(Ok(Opened::Members(members))) => {
            let mut end = start_of(value);
            for (key, inner) in members {
                // Between two values, only the key has quotes.
                let gap = &text[end..start_of(inner)];
                let place = gap.find('"').zip(gap.rfind('"')).map(|(a, z)| end + a..end + z + 1);
                end = start_of(inner) + inner.0.len();
                if let Some(place) = place.filter(|_| keys.contains(&*key)) {
                    out.push((Member { key: key.to_string(), place }, end));
                }
                if key != "@context" {
                    find(text, inner, keys, out);
                }
            }
        }
        _ => {}
    }
}

/// `edits` replace ranges of the text, and are in order.
fn edited(text: &str, edits: impl Iterator<Item = (Range<usize>, String)>) -> String {
    let (mut out, mut done) = (String::with_capacity(text.len()), 0);
    for (range, new) in edits {
        out.extend([&text[done..range.start], &new]);
        done = range.end;
    }
    out + &text[done..]
}
