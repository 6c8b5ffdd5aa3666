//! A small repair in a large graph, from a few of its matches.
//!
//! `distance` lists every match before it cuts, which in a giant component means every fact. But the
//! distance of any part of the data is a lower bound. So this gathers matches one at a time: it
//! repairs those that it has, and searches the whole data for one that escapes that repair. When none
//! does, the repair is one of the whole, and no smaller one exists.

use indexmap::IndexMap;

use super::auditor::Forms;
use crate::diagnostic::Result;
use crate::distance::{Bounds, Problem, measure};
use crate::eval;
use crate::interrupt::Deadline;
use crate::plan::{Plan, PlanKind};
use crate::store::{Copies, Database, Deletion, Dice, Fact, Probes, Questions, Scope};
use crate::syntax::Text;

/// The most matches that are gathered. A repair needs at least one for each of its facts.
const ROUNDS: usize = 64;

/// The most facts that they may have. Each round takes all of them apart again.
const FACTS: usize = 4_096;

/// How often the search for the repair of a part may look at its deadline.
const STEPS: u64 = 100;

/// Exact bounds with a checked repair, if a few rounds find them. Only a walk is tried, whose matches
/// a search from both ends finds quickly, and only one in which more facts never mean fewer matches.
pub(super) fn small_cut(
    forms: &Forms,
    fixed: &[Text],
    whole: &mut Probes,
) -> Result<Option<Bounds>> {
    let consulted = forms.source.consulted();
    let is_walk = forms.tidy().and_then(Plan::new).is_some_and(|it| it.kind == PlanKind::Walk);
    // The small database would not know which of its facts are fixed.
    if !is_walk
        || whole.catalogue.has_fixed_parts()
        || consulted.is_all
        || !consulted.names.is_empty()
    {
        return Ok(None);
    }
    let (lowered, tidy) = (&forms.lowered, forms.tidy());
    let problem = Problem { lowered, tidy, wants_realizations: false, is_two_sided: false };
    let scope = Scope { fixed: fixed.iter().cloned().collect(), ..Scope::ALL };
    let (mut part, mut dice) = (IndexMap::<Fact, Copies>::new(), Dice::new(0));
    let mut bounds: Option<Bounds> = None;
    for _ in 0..ROUNDS {
        let repair = bounds.iter().flat_map(|bounds| bounds.repair.iter().flatten());
        let deleted = repair.map(|(fact, copies)| Ok((whole.probe_of(fact)?, *copies)));
        let deleted: Vec<_> = deleted.collect::<Result<_>>()?;
        let escaping = whole.without(Deletion::Of(&deleted), Questions::Held, |probes| {
            eval::witness(lowered, probes)
        })?;
        let Some(support) = escaping else { return Ok(bounds) };
        for fact in support.facts(whole, &mut dice)? {
            if part.len() == FACTS {
                return Ok(None);
            }
            let probe = whole.probe_of(&fact)?;
            part.insert(fact, whole.size(&probe)?);
        }
        let mut database =
            Database::with_copies(part.iter().map(|(fact, copies)| (fact, *copies)))?;
        let deadline = Deadline::after_steps(STEPS, &whole.context.interrupt);
        bounds = measure(
            &problem,
            &mut database.probes(&scope, crate::eval::oracle_for)?,
            &deadline,
            &mut |_| {},
        )?;
        if !bounds.as_ref().is_some_and(|it| it.lower == it.upper && it.repair.is_some()) {
            break;
        }
    }
    Ok(None)
}
