//! What keeps a query out of the classes that have a tester plan, before any cycle does.

use super::chain::NoPath;
use super::rule::{Literal, Rule};
use super::rules::{Kind, Question, Rules};
use crate::diagnostic::Span;

#[derive(Clone, Copy, Debug)]
pub struct Obstacle {
    pub kind: ObstacleKind,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ObstacleKind {
    /// A condition whose variables do not lie in one atom.
    Condition,
    /// The same, for a negated stored atom.
    LooseNegation,
    /// A negated derived atom or path.
    DerivedNegation,
    Aggregate,
    /// A value that is computed, and is no part of a guard.
    Computation,
    /// Recursion over several columns, with the reason why it is no path.
    Recursion(&'static str),
    /// A recursive path whose two ends the rest of its rule ties together.
    PathOnCycle,
}

impl ObstacleKind {
    /// What the query has, as a clause.
    pub fn summary(self) -> &'static str {
        match self {
            ObstacleKind::Condition => "a condition joins several atoms",
            ObstacleKind::LooseNegation => "a negation joins several atoms",
            ObstacleKind::DerivedNegation => "it negates a path or a relation that has rules",
            ObstacleKind::Aggregate => "it uses an aggregate",
            ObstacleKind::Computation => "it computes a value that is more than a guard",
            ObstacleKind::Recursion(_) => {
                "a recursive relation has several columns, and is not a path"
            }
            ObstacleKind::PathOnCycle => "a recursive path lies on a cycle of its rule",
        }
    }

    /// What to write under its place.
    pub fn label(self) -> &'static str {
        match self {
            ObstacleKind::Condition | ObstacleKind::LooseNegation => {
                "no one atom has all of these variables"
            }
            ObstacleKind::DerivedNegation => "ruling this out may take a search of any size",
            ObstacleKind::Aggregate => "one row of this may sum up any number of facts",
            ObstacleKind::Computation => "this value is passed on, or comes from several atoms",
            ObstacleKind::Recursion(reason) => reason,
            ObstacleKind::PathOnCycle => "both ends of this path are tied together",
        }
    }
}

/// The first obstacle in lowered Boolean rules. `no_paths` can say why a recursion is no path.
pub fn obstacle(rules: &Rules, no_paths: &[NoPath]) -> Option<Obstacle> {
    let of_literal = |rule: &Rule, literal: &Literal| {
        let kind = match rules.question(literal)? {
            Question::Aggregate(_) | Question::Best(_) => ObstacleKind::Aggregate,
            Question::Growth(..) => ObstacleKind::Computation,
            _ if rules.output(literal).is_some_and(|it| rules.made(rule).contains(&it)) => {
                ObstacleKind::Computation
            }
            Question::Cycles(_) => return None,
            question if !question.is_guard() => ObstacleKind::DerivedNegation,
            _ if is_guarded(rules, rule, literal) => return None,
            Question::Condition(..) => ObstacleKind::Condition,
            Question::Absence(_) => ObstacleKind::LooseNegation,
        };
        Some(Obstacle { kind, span: literal.span })
    };
    // A condition on a computed value is in the way only because that is.
    let of_rule = |rule: &Rule| {
        let all =
            rule.body.iter().filter_map(|literal| Some((literal, of_literal(rule, literal)?)));
        all.min_by_key(|(literal, _)| rules.output(literal).is_none()).map(|(_, obstacle)| obstacle)
    };
    let wide = || rules.rules.iter().filter(|rule| rule.head.terms.len() >= 2);
    let of_recursion = |rule: &Rule| {
        let group = no_paths.iter().find(|group| group.relations.contains(&rule.head.relation))?;
        Some(Obstacle { kind: ObstacleKind::Recursion(group.reason), span: group.span })
    };
    let of_path = |rule: &Rule| Obstacle { kind: ObstacleKind::PathOnCycle, span: rule.head.span };
    let is_path = |rule: &&Rule| !matches!(rules[rule.head.relation].kind, Kind::Derived);
    (wide().find_map(of_recursion).or_else(|| rules.rules.iter().find_map(of_rule)))
        .or_else(|| wide().find(is_path).or(wide().next()).map(of_path))
}

/// Whether one atom binds all the variables of a filter. If that atom is derived it has one column,
/// and `true` can be the step that draws its value.
fn is_guarded(rules: &Rules, rule: &Rule, filter: &Literal) -> bool {
    let mut atoms = rule.body.iter().filter(|atom| rules.is_probed(atom) || atom.terms.len() == 1);
    filter.is_ground()
        || atoms.any(|atom| !rules.is_filter(atom) && filter.variables().all(|it| atom.has(it)))
}
