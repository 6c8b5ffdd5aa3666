//! Warns where the copies of a fact are totalled in a way that was probably not meant.

use super::bodies::Body;
use super::census::Census;
use super::setting::Setting;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::program::{Merging, merging, tallies};
use crate::syntax::{Constant, Literal, RelationName, Text, applied};

pub fn warnings(body: &Body, setting: &Setting, census: &mut Census) -> Result<Vec<Diagnostic>> {
    let mut warnings = Vec::new();
    for tally in tallies(body.rule).iter().filter(|_| body.is_outermost()) {
        let mut repeat_in = |relation: &Text| {
            let shown = |fact: Vec<String>| {
                applied(RelationName(relation), fact.iter().map(|it| Constant(it)))
            };
            census.repeat(relation).map(|fact| fact.map(shown))
        };
        let name = tally.function.name();
        for literal in tally.body {
            if let Literal::Atom(atom) = literal
                && setting.of_graphs.contains(&atom.relation.text)
                && let Some(fact) = repeat_in(&atom.relation.text)?
            {
                let message =
                    format!("`{name}` counts a triple as often as it is loaded, as with `{fact}`");
                warnings.push(Diagnostic::new(Code::TripleRepeated, message).label(atom.span, "this has repeated triples").hint(
                    "add `distinct = true` to the `@load`, since a graph is a set; or `distinct = false` if the repeats count",
                ));
            }
        }
        for (place, merging) in merging(setting.program, tally) {
            if let Merging::Copies(relation) = merging
                && !setting.of_graphs.contains(relation)
                && let Some(fact) = repeat_in(relation)?
            {
                let message = format!(
                    "`{name}` counts `{fact}` once, though it is in the data several times"
                );
                warnings.push(Diagnostic::new(Code::RowsMerged, message).label(place, "equal rows of this are one").hint(format!(
                    "use `{}` itself in this body; if repeats do not count, add `distinct = true` to its `@load`",
                    RelationName(relation)
                )));
            }
        }
    }
    let mut places = Vec::new();
    warnings.retain(|warning| {
        (!places.contains(&warning.place())).then(|| places.push(warning.place())).is_some()
    });
    Ok(warnings)
}
