//! One rule, arranged for a join: the order of its variables, and what each literal becomes.

use std::cmp::Reverse;

use crate::condition::Comparison;
use crate::eval::linked::Linked;
use crate::eval::moves::Pick;
use crate::plan::is_acyclic;
use crate::program::{Absence, Absent, Literal, Question, Rule, Term, Variable};
use crate::syntax::Text;

pub struct Body {
    pub rule: Rule,
    /// The join starts from the first.
    pub atoms: Vec<Atom>,
    pub absences: Vec<Negated>,
    /// Terms that must be the same, or must not.
    pub identities: Vec<([Pick; 2], bool)>,
    pub head: Vec<Pick>,
    pub variables: usize,
}

pub struct Atom {
    pub literal: Literal,
    /// The other questions whose variables it has. Its rows are sifted by them as they are read.
    pub guards: Vec<Literal>,
    /// The variables that it joins, by their places in the order, and the column of each.
    pub variables: Vec<usize>,
    pub columns: Vec<usize>,
}

/// A negated stored atom. Its other columns may be anything.
pub struct Negated {
    pub relation: Text,
    pub arity: usize,
    pub columns: Vec<usize>,
    pub picks: Vec<Pick>,
}

impl Body {
    /// `None` if a question spans several atoms, or if listing all matches could cost much more than the
    /// tabled search. The join starts from the atom with the least `rank`.
    pub fn new(linked: &Linked, rule: &Rule, rank: impl Fn(&Literal) -> u64) -> Option<Self> {
        let (questions, mut positive): (Vec<&Literal>, Vec<&Literal>) =
            rule.body.iter().partition(|literal| linked.rules.question(literal).is_some());
        positive.sort_by_key(|literal| (literal.is_ground(), rank(literal)));
        let mut guards = vec![Vec::new(); positive.len()];
        let mut joined = Vec::new();
        for literal in questions {
            match linked.rules.question(literal).filter(|question| question.is_filter())? {
                Question::Condition(formula, _) if formula.identity().is_some() => {
                    joined.push(literal)
                }
                Question::Absence(Absence { of: Absent::Fact(_), .. }) => joined.push(literal),
                _ => {
                    let covers =
                        |atom: &&Literal| literal.variables().all(|variable| atom.has(variable));
                    guards[positive.iter().position(covers)?].push(literal.clone());
                }
            }
        }
        let order = order(rule, &positive, &joined);
        is_worth_joining(rule, &positive, &order).then_some(())?;

        let pick = |term: Term| match term {
            Term::Constant(constant) => Some(Pick::Constant(linked.constant(constant))),
            Term::Variable(variable) => order.iter().position(|&it| it == variable).map(Pick::At),
        };
        let atom = |(literal, guards): (&&Literal, Vec<Literal>)| {
            let column =
                |variable| literal.terms.iter().position(|&term| term == Term::Variable(variable));
            let placed = order.iter().enumerate().filter_map(|(at, &it)| Some((at, column(it)?)));
            let (variables, columns) = placed.unzip();
            Atom { literal: (*literal).clone(), guards, variables, columns }
        };
        let mut atoms: Vec<Atom> = positive.iter().zip(guards).map(atom).collect();
        atoms.sort_by_key(|atom| atom.variables.is_empty());
        let (mut absences, mut identities) = (Vec::new(), Vec::new());
        for literal in joined {
            let picks: Vec<Pick> =
                literal.terms.iter().map(|&term| pick(term)).collect::<Option<_>>()?;
            match linked.rules.question(literal)? {
                Question::Absence(Absence { of: Absent::Fact(name), columns, .. }) => {
                    let given = columns.iter().enumerate();
                    let (arity, relation) = (columns.len(), name.clone());
                    let (columns, picks) =
                        given.filter_map(|(at, from)| Some((at, picks[(*from)?]))).unzip();
                    absences.push(Negated { relation, arity, columns, picks });
                }
                Question::Condition(formula, _) => {
                    identities.push((
                        picks.try_into().ok()?,
                        formula.identity() == Some(Comparison::Equal),
                    ));
                }
                _ => return None,
            }
        }
        let head = rule.head.terms.iter().map(|&term| pick(term)).collect::<Option<_>>()?;
        Some(Self { rule: rule.clone(), atoms, absences, identities, head, variables: order.len() })
    }

    /// The tabled search is as quick where it only has to sift one atom by others.
    pub fn gains(&self) -> bool {
        !self.absences.is_empty()
            || self.atoms.iter().all(|atom| atom.variables.len() < self.variables)
    }

    /// Whether its join gives no head twice.
    pub fn is_distinct(&self) -> bool {
        let has = |variable| self.head.contains(&Pick::At(variable));
        (1..self.variables).all(|variable| has(variable - 1) || !has(variable))
    }
}

/// The variables that are in the head or in several literals. Those of the first atom come first, and then
/// whichever is tied to the earlier ones by the most atoms.
fn order(rule: &Rule, positive: &[&Literal], joined: &[&Literal]) -> Vec<Variable> {
    let is_shared = |&variable: &Variable| {
        rule.head.has(variable)
            || positive.iter().chain(joined).filter(|it| it.has(variable)).count() > 1
    };
    let mut left: Vec<Variable> =
        positive.iter().flat_map(|atom| atom.variables()).filter(is_shared).collect();
    let mut order: Vec<Variable> = Vec::new();
    let ties = |variable: Variable, order: &[Variable]| {
        let is_tie =
            |atom: &&&Literal| atom.has(variable) && order.iter().any(|&known| atom.has(known));
        (positive[0].has(variable), positive.iter().filter(is_tie).count())
    };
    while let Some(&next) = left.iter().min_by_key(|&&variable| Reverse(ties(variable, &order))) {
        order.push(next);
        left.retain(|&variable| variable != next);
    }
    order
}

/// A join visits every match, while the tabled search drops variables early. So it takes only rules that
/// have few variables to drop.
fn is_worth_joining(rule: &Rule, positive: &[&Literal], order: &[Variable]) -> bool {
    let hidden = order.iter().filter(|&&variable| !rule.head.has(variable)).count();
    let is_one_atom = positive.iter().any(|atom| order.iter().all(|&variable| atom.has(variable)));
    is_one_atom
        || if is_acyclic(rule) { order.len() - hidden >= 2 && hidden <= 2 } else { hidden <= 4 }
}
