//! The rows behind the counts and sums in a derivation.
//!
//! They are no premises: a repair and the length of a derivation take an aggregate as given.

use super::derivation::{Counted, CountedAtom, Derivation, Reason};
use crate::condition::Pattern;
use crate::diagnostic::Result;
use crate::eval::lookup::look_up;
use crate::program::{Aggregate, Column, Kind, Literal, Question, Rules, Term, Variable};
use crate::store::{Copies, Fact, Probes};
use crate::syntax::{Constant, Function, Text};

/// The rows that are spelled out for one aggregate.
const ROWS: usize = 12;

/// The aggregates of one derivation that get their rows. A report shows no more.
const AGGREGATES: usize = 40;

/// Adds the rows to the steps that are counts or sums. After an error, some steps may have theirs.
pub fn itemize(derivation: &mut Derivation, source: &Rules, probes: &mut Probes) -> Result<()> {
    let steps = derivation.steps.iter_mut().rev().filter(|step| step.reason == Reason::Aggregate);
    for step in steps.take(AGGREGATES) {
        // The aggregates in bodies have no names of their own, so their texts tell them apart.
        let spelled = Vec::from_iter(step.atom.constants().map(|it| Constant(it).to_string()));
        let aggregate = source.relations().find_map(|relation| match &source[relation].kind {
            Kind::Question(question)
                if let Question::Aggregate(aggregate) = &**question
                    && source[relation].name == step.atom.relation
                    && source[relation].arity == spelled.len()
                    && step.text.as_deref() == Some(&*source.show_applied(relation, &spelled)) =>
            {
                Some(aggregate)
            }
            _ => None,
        });
        if let Some(aggregate) = aggregate.filter(|it| adds_up(it)) {
            step.counted = Some(counted(aggregate, &step.atom, probes)?);
        }
    }
    Ok(())
}

fn adds_up(aggregate: &Aggregate) -> bool {
    aggregate.functions().any(|(function, ..)| !matches!(function, Function::Min | Function::Max))
}

fn counted(aggregate: &Aggregate, row: &Fact, probes: &mut Probes) -> Result<Counted> {
    let matches = &*aggregate.matches;
    let columns = aggregate.columns.iter().zip(&row.constants);
    let group = columns.filter(|(column, _)| matches!(column, Column::Group));
    let mut group: Pattern = group.map(|(_, constant)| Some(constant.clone())).collect();
    group.resize(matches[matches.goal].arity, None);
    let all = look_up(matches, &[group], probes)?.concat();
    let mut counted = Counted { total: all.len(), rows: Vec::new() };
    let Some(rule) = matches.goal_rules().next() else { return Ok(counted) };

    // The same matches, with a further column for each variable of the body.
    let (mut wide, mut widened) = (matches.clone(), rule.clone());
    let variables = (0..rule.names.len() as u32).map(|number| Term::Variable(Variable(number)));
    widened.head.terms.extend(variables);
    let width = widened.head.terms.len();
    wide.goal = wide.add_fresh("goal", width, Kind::Derived);
    widened.head.relation = wide.goal;
    wide.rules.push(widened);

    let pattern = |row: &Vec<Text>| (0..width).map(|column| row.get(column).cloned()).collect();
    let patterns: Vec<Pattern> = all.iter().take(ROWS).map(pattern).collect();
    for found in look_up(&wide, &patterns, probes)?.iter().filter_map(|it| it.first()) {
        let values = &found[rule.head.terms.len()..];
        let shown = rule.body.iter().filter(|literal| !matches.is_filter(literal));
        let atoms = shown.map(|literal| atom(aggregate, literal, values, probes));
        counted.rows.push(atoms.collect::<Result<_>>()?);
    }
    Ok(counted)
}

fn atom(
    aggregate: &Aggregate,
    literal: &Literal,
    values: &[Text],
    probes: &mut Probes,
) -> Result<CountedAtom> {
    let relation = &aggregate.matches[literal.relation];
    let constants = literal.terms.iter().map(|term| match term {
        Term::Variable(variable) => values[variable.index()].clone(),
        Term::Constant(constant) => aggregate.matches.constants[constant.index()].clone(),
    });
    let atom = Fact { relation: relation.name.clone(), constants: constants.collect() };
    let reason = match relation.kind {
        Kind::Stored => Reason::Stored,
        Kind::Path(_) => Reason::Path,
        _ => Reason::Rule,
    };
    let mut times = Copies::ONE;
    if reason == Reason::Stored && aggregate.counts_matches() {
        let probe = probes.probe_of(&atom)?;
        times = probes.size(&probe)?;
    }
    Ok(CountedAtom { atom, reason, times })
}
