//! Spots a repair that deletes what the query is about, instead of what made it true.

use crate::diagnostic::Result;
use crate::program::Rules;
use crate::store::{Copies, Fact, Probe, Probes, Source};
use crate::syntax::Text;

/// The relations from which a repair takes a label, such as `banned(c)`, or the only fact that has
/// one of the query's constants. Of one that is fixed in part, the program has said already what may go.
pub fn fixable(repair: &[(Fact, Copies)], query: &Rules, probes: &mut Probes) -> Result<Vec<Text>> {
    let mut relations: Vec<Text> = Vec::new();
    relations.extend(
        repair.iter().filter(|(it, _)| it.constants.len() == 1).map(|(it, _)| it.relation.clone()),
    );
    for constant in &query.constants {
        let mut having = repair.iter().filter(|(fact, _)| fact.constants.contains(constant));
        let (Some((fact, copies)), None) = (having.next(), having.next()) else { continue };
        let places = fact.constants.iter().filter(|it| *it == constant).map(|_| *copies).sum();
        let slots = [Some(probes.value(constant)?)].into_iter().collect();
        if probes.size(&Probe { source: Source::TRUE, slots })? == places {
            relations.push(fact.relation.clone());
        }
    }
    relations.sort_unstable();
    relations.dedup();
    relations.retain(|name| probes.catalogue.is_deletable(probes.catalogue.source(name)));
    Ok(relations)
}
