//! Lists in bulk all the ways in which the rules of a Boolean query are matched.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::bulk::Bulk;
use super::choose::Sizes;
use super::plan::linked::{Bindings, Linked, unbound};
use super::plan::restrict::restricted;
use super::plan::twins::without_twins;
use super::progress::run_to_end;
use super::relation::Table;
use crate::diagnostic::Result;
use crate::program::{Kind, Literal, Lowered, Rule, Term};
use crate::store::Probes;

/// Each derivation of the query, on the data or on any part of it, consists of some of these.
pub struct Instances {
    pub linked: Rc<Linked>,
    /// Each rule, with the atom whose rows are its matches.
    rules: Vec<(Rule, Literal, Table)>,
}

impl Instances {
    /// `None` if joins cannot take the rules. If one rule has far more than `most` matches, it fails.
    pub fn new(lowered: &Lowered, most: usize, probes: &mut Probes) -> Result<Option<Self>> {
        let Some(sizes) = Sizes::new(lowered, probes)? else { return Ok(None) };
        let mut rules =
            restricted(&without_twins(lowered.with(lowered.rules.clone())), |it| sizes.of(it));
        let mut listed = Vec::new();
        for mut rule in rules.rules.clone() {
            if matches!(rules[rule.head.relation].kind, Kind::Asked) {
                continue;
            }
            // One probe stands for all the values of a variable that only one stored atom has.
            let occurrences = rule.occurrences();
            let needed = rule.body.iter().flat_map(|atom| {
                let is_derived = !rules.is_probed(atom);
                let occurrences = &occurrences;
                atom.variables().filter(move |it| is_derived || occurrences[it.index()] > 1)
            });
            let terms = Vec::from_iter(BTreeSet::from_iter(needed).into_iter().map(Term::Variable));
            let matches = Literal::new(
                rules.add_fresh("matches", terms.len(), Kind::Helper),
                terms,
                rule.span,
            );
            rules.rules.push(Rule { head: matches.clone(), ..rule.clone() });
            rule.body.retain(|atom| !matches!(rules[atom.relation].kind, Kind::Asked));
            listed.push((rule, matches));
        }
        let linked = Rc::new(Linked::new(rules.with(Vec::new()), probes)?);
        // Bulk would stop as soon as the real goal holds.
        rules.goal = rules.add_fresh("nothing", 1, Kind::Derived);
        let mut bulk = Bulk::new(rules, None, None, probes)?;
        bulk.most_rows = most;
        run_to_end(probes, |effort, probes| bulk.advance(effort, probes))?;
        let with_rows = |(rule, matches): (Rule, Literal)| {
            let rows = bulk.take(matches.relation);
            (rule, matches, rows)
        };
        Ok(Some(Self { linked, rules: listed.into_iter().map(with_rows).collect() }))
    }

    /// Each rule, with its matches.
    pub fn iter(&self) -> impl Iterator<Item = (&Rule, impl Iterator<Item = Bindings>)> {
        self.rules.iter().map(move |(rule, matches, rows)| {
            let bindings = rows.iter().map(move |row| {
                let mut bindings = unbound(rule);
                self.linked.bind(matches, row, &mut bindings);
                bindings
            });
            (rule, bindings)
        })
    }
}
