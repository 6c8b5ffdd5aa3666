//! A repair for when there was no time to find all matches: facts of which every match needs one.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::diagnostic::Result;
use crate::program::Tidy;
use crate::store::{Copies, Place, Probe, Probes, Rows, Slots, Source};
use crate::tester::fewest_anchors;

/// A longer list would take much of the time for its check, and would help nobody.
const MOST_FACTS: usize = 1 << 20;

/// The smallest set of anchors, or else all that may be deleted. `None` if those are too many to list.
pub fn repair(rules: Option<&Tidy>, probes: &mut Probes) -> Result<Option<Vec<(Probe, Copies)>>> {
    let selections = match rules.map(|it| fewest_anchors(it, probes)).transpose()?.flatten() {
        Some(anchors) => anchors.rules.into_iter().map(|(_, selection, _)| selection).collect(),
        None => vec![Probe { source: Source::ANY, slots: Slots::new() }],
    };
    let mut stored = Vec::new();
    for selection in &selections {
        stored.extend(probes.behind(selection)?);
    }
    stored.retain(|selection| !probes.catalogue.is_wholly_fixed(selection.source));
    let mut repair: IndexMap<Probe, Copies, FxBuildHasher> = IndexMap::default();
    let mut rows = Rows::default();
    for selection in stored {
        // A fact may be in several selections, and take several rows in each.
        let known = repair.len();
        let mut place = Some(Place::default());
        while let Some(from) = place {
            place = probes.list(&selection, from, 1 << 12, &mut rows)?;
            for (row, copies) in rows.iter() {
                let fact = Probe {
                    source: selection.source,
                    slots: row.iter().copied().map(Some).collect(),
                };
                if !probes.catalogue.is_fixed(&fact) {
                    let entry = repair.entry(fact);
                    if entry.index() >= known {
                        *entry.or_default() += copies;
                    }
                }
            }
            if repair.len() > MOST_FACTS {
                return Ok(None);
            }
        }
    }
    Ok(Some(repair.into_iter().collect()))
}
