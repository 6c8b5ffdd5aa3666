//! Rules tied to the values and sources of one run.

use smallvec::{SmallVec, smallvec};

use crate::diagnostic::Result;
use crate::program::{ConstantId, Kind, Literal, RelationId, Rule, Rules, Term};
use crate::store::{Copies, Probe, Probes, Slots, Source, Tuple, Value};

/// The value of each variable of a rule, where it has one yet.
pub type Bindings = SmallVec<[Option<Value>; 4]>;

/// A ground derived atom.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Goal {
    pub relation: RelationId,
    pub key: Tuple,
}

pub struct Linked {
    pub rules: Rules,
    by_head: Vec<Vec<usize>>,
    values: Vec<Value>,
    sources: Vec<Source>,
}

impl Linked {
    pub fn new(rules: Rules, probes: &mut Probes) -> Result<Self> {
        let values =
            rules.constants.iter().map(|text| probes.value(text)).collect::<Result<_>>()?;
        let source = |relation| Self::source(&rules, relation, probes).unwrap_or(Source::EMPTY);
        let sources = rules.relations().map(source).collect();
        Ok(Self { by_head: rules.by_head(), values, sources, rules })
    }

    /// What answers the probes of a relation; `None` if rules answer it.
    pub fn source(rules: &Rules, relation: RelationId, probes: &mut Probes) -> Option<Source> {
        Some(match &rules[relation].kind {
            Kind::Stored => probes.catalogue.source(&rules[relation].name),
            Kind::Union(members) => {
                probes.catalogue.union(members.iter().map(|&it| &*rules[it].name))
            }
            Kind::BuiltIn if relation == RelationId::TRUE => probes.built_in(Source::TRUE),
            Kind::BuiltIn => probes.built_in(Source::ANY),
            Kind::Question(question) => probes.oracle(question),
            _ => return None,
        })
    }

    /// The goal of a Boolean query.
    pub fn goal(&self) -> Goal {
        Goal { relation: self.rules.goal, key: Tuple::new() }
    }

    pub fn rule(&self, position: usize) -> &Rule {
        &self.rules.rules[position]
    }

    /// The positions of a relation's rules.
    pub fn rules_of(&self, relation: RelationId) -> &[usize] {
        &self.by_head[relation.index()]
    }

    pub fn constant(&self, constant: ConstantId) -> Value {
        self.values[constant.index()]
    }

    #[inline]
    pub fn value(&self, term: Term, bindings: &[Option<Value>]) -> Option<Value> {
        match term {
            Term::Constant(constant) => Some(self.constant(constant)),
            Term::Variable(variable) => bindings[variable.index()],
        }
    }

    #[inline]
    pub fn slots(&self, atom: &Literal, bindings: &[Option<Value>]) -> Slots {
        let value = |term| self.value(term, bindings);
        // Collecting into a small vector costs more than all the rest of this.
        match atom.terms[..] {
            [only] => Slots::from_buf_and_len([value(only), None, None], 1),
            [first, second] => Slots::from_buf_and_len([value(first), value(second), None], 2),
            _ => atom.terms.iter().map(|&term| value(term)).collect(),
        }
    }

    #[inline]
    pub fn probe(&self, atom: &Literal, bindings: &[Option<Value>]) -> Probe {
        Probe { source: self.sources[atom.relation.index()], slots: self.slots(atom, bindings) }
    }

    /// The probe for all that an atom's constants select.
    pub fn selection(&self, rule: &Rule, atom: &Literal) -> Probe {
        self.probe(atom, &unbound(rule))
    }

    /// An atom all of whose variables are bound.
    #[inline]
    pub fn ground(&self, atom: &Literal, bindings: &[Option<Value>]) -> Goal {
        let mut key = Tuple::new();
        atom.terms
            .iter()
            .filter_map(|&term| self.value(term, bindings))
            .for_each(|it| key.push(it));
        Goal { relation: atom.relation, key }
    }

    /// Binds an atom's variables to a row. False if the row does not fit what is known already.
    #[inline]
    pub fn bind(&self, atom: &Literal, row: &[Value], bindings: &mut [Option<Value>]) -> bool {
        atom.terms.iter().zip(row).all(|(&term, &value)| self.bind_term(term, value, bindings))
    }

    #[inline]
    pub fn bind_term(&self, term: Term, value: Value, bindings: &mut [Option<Value>]) -> bool {
        match term {
            Term::Constant(constant) => self.constant(constant) == value,
            Term::Variable(variable) => *bindings[variable.index()].get_or_insert(value) == value,
        }
    }

    /// The rules whose head fits a goal, each with the bindings that this gives.
    pub fn rules_for(&self, goal: &Goal) -> impl Iterator<Item = (usize, Bindings)> {
        self.rules_of(goal.relation).iter().filter_map(|&position| {
            let rule = self.rule(position);
            let mut bindings = unbound(rule);
            self.bind(&rule.head, &goal.key, &mut bindings).then_some((position, bindings))
        })
    }
}

/// Sizes atoms by probing. Splitting adds only derived relations, so one linking serves all splits.
pub fn probed_size(
    rules: &Rules,
    probes: &mut Probes,
) -> Result<impl FnMut(&Rule, &Literal) -> Result<Copies>> {
    let linked = Linked::new(rules.with(Vec::new()), probes)?;
    Ok(move |rule: &Rule, atom: &Literal| probes.size(&linked.selection(rule, atom)))
}

pub fn unbound(rule: &Rule) -> Bindings {
    smallvec![None; rule.names.len()]
}
