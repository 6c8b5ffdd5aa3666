//! Adds to a derivation how each recursive `#min` or `#max` in it reaches its value. For a distance, that is the path.

use rustc_hash::FxHashMap;

use super::derivation::{self, Derivation, Reason, Step};
use crate::diagnostic::Result;
use crate::eval::exact::witness;
use crate::eval::support::lost;
use crate::program::{Best, Kind, Literal, Purpose, Question, RelationId, Resolved, Rules, Term};
use crate::store::{Dice, Fact, Probes, Source, Use};
use crate::syntax::Text;

/// The rows that are explained for one value. Each takes a query, and further ones are shown as given.
const MOST_ROWS: usize = 2_000;

/// Derives the Boolean goal of `source` from some facts, or fails if they do not make it true.
pub fn derive(source: &Resolved, facts: &[Fact], probes: &mut Probes) -> Result<Derivation> {
    with_paths(derivation::derive(source, facts, probes)?, source, probes)
}

pub fn with_paths(
    mut derivation: Derivation,
    source: &Rules,
    probes: &mut Probes,
) -> Result<Derivation> {
    let (mut steps, mut moved) = (Vec::new(), Vec::new());
    for mut step in std::mem::take(&mut derivation.steps) {
        step.premises.iter_mut().for_each(|premise| *premise = moved[*premise]);
        let has_it = |best: &Best| best.rules[best.members[0].0].name == step.atom.relation;
        let own = source.questions().find_map(|question| match &**question {
            Question::Best(best) if step.reason == Reason::Aggregate && has_it(best) => {
                Some((question, best))
            }
            _ => None,
        });
        moved.push(match own {
            Some((question, best)) => {
                let oracle = probes.oracle(question);
                Writer { best, oracle, steps: &mut steps, written: FxHashMap::default() }
                    .write(step, probes)?
            }
            None => {
                steps.push(step);
                steps.len() - 1
            }
        });
    }
    Ok(Derivation { steps, ..derivation })
}

struct Writer<'a> {
    best: &'a Best,
    oracle: Source,
    steps: &'a mut Vec<Step>,
    /// The rows that have been met, each with its step once it has one.
    written: FxHashMap<Fact, Option<usize>>,
}

/// A match of a rule, with constants wherever the oracle has told them.
struct Instance {
    /// Their last rule is for their goal, and has the literals that are outside the recursion.
    outside: Rules,
    rule: Text,
    /// For each literal, its row if it is of the recursion.
    rows: Vec<Option<(RelationId, Fact)>>,
}

impl Writer<'_> {
    /// Adds a step for a row after all that it rests on, and returns its position.
    fn write(&mut self, given: Step, probes: &mut Probes) -> Result<usize> {
        let mut stack = vec![(self.best.members[0].0, given.atom.clone(), None)];
        while let Some((relation, row, instance)) = stack.pop() {
            let Some(Instance { outside, rule, rows }) = instance else {
                if self.written.len() < MOST_ROWS && !self.written.contains_key(&row) {
                    self.written.insert(row.clone(), None);
                    let instance = self.instance(relation, &row, probes)?;
                    let below = Vec::from_iter(instance.rows.iter().flatten().cloned());
                    stack.push((relation, row, Some(instance)));
                    stack.extend(below.into_iter().map(|(relation, row)| (relation, row, None)));
                }
                continue;
            };
            let mut others = self.outside(outside, probes)?.into_iter();
            let leaf = |atom: &Fact| Step {
                atom: atom.clone(),
                text: None,
                premises: Vec::new(),
                ..given.clone()
            };
            let premise = |row: &Option<(_, Fact)>| match row {
                None => others.next(),
                Some((_, row)) => self.written.get(row).copied().flatten().or_else(|| {
                    self.steps.push(leaf(row));
                    Some(self.steps.len() - 1)
                }),
            };
            let premises = rows.iter().filter_map(premise).collect();
            self.steps.push(Step { text: Some(rule), premises, ..leaf(&row) });
            self.written.insert(row, Some(self.steps.len() - 1));
        }
        Ok(self.steps.len() - 1)
    }

    fn instance(&self, relation: RelationId, row: &Fact, probes: &mut Probes) -> Result<Instance> {
        let values = row.constants().map(|it| probes.value(it)).collect::<Result<Vec<_>>>()?;
        let Use { rule, values } =
            probes.origin(self.oracle, relation, &values)?.ok_or_else(lost)?;
        let (mut outside, rule) = (self.best.outside(), &self.best.rules.rules[rule]);
        let mut constant = |value| Ok(Term::Constant(outside.constant(&probes.text(value)?)));
        let terms = values
            .into_iter()
            .map(|it| it.map(&mut constant).transpose())
            .collect::<Result<Vec<_>>>()?;
        let ground = |literal: &Literal| {
            literal.substituted(|it| terms[it.index()].unwrap_or(Term::Variable(it)))
        };
        let row = |literal: &Literal| {
            let constants = literal
                .terms
                .iter()
                .filter_map(|it| Some(outside.constants[it.constant()?.index()].clone()));
            let fact = Fact {
                relation: outside[literal.relation].name.clone(),
                constants: constants.collect(),
            };
            self.best.member(literal.relation).map(|_| (literal.relation, fact))
        };
        let body = Vec::from_iter(rule.body.iter().map(ground));
        let rows = body.iter().map(row).collect();
        let body = body.into_iter().filter(|it| self.best.member(it.relation).is_none()).collect();
        outside.goal = outside.add_fresh("goal", 0, Kind::Derived);
        outside.rules.push(rule.part(Literal::new(outside.goal, [], rule.span), body));
        Ok(Instance { outside, rule: self.best.show(rule).into(), rows })
    }

    /// Adds the derivations of the literals in the body of a goal, and returns their positions.
    fn outside(&mut self, rules: Rules, probes: &mut Probes) -> Result<Vec<usize>> {
        let source = Resolved::inner(rules)?;
        let support = witness(&source.lower(Purpose::Evaluating)?, probes)?.ok_or_else(lost)?;
        let facts = support.facts(probes, &mut Dice::new(0))?;
        let (mut steps, offset) = (derive(&source, &facts, probes)?.steps, self.steps.len());
        steps.iter_mut().flat_map(|step| &mut step.premises).for_each(|premise| *premise += offset);
        let query = steps.pop_if(|step| step.reason == Reason::Query);
        self.steps.append(&mut steps);
        Ok(query.map_or_else(|| vec![self.steps.len() - 1], |it| it.premises))
    }
}
