//! Checks a certificate, by naive evaluation and straight from the definitions.
//!
//! It shares no search code with the finder, so a reader who trusts this file and the proof in
//! `docs/classes.md` can trust every verdict of "untestable".

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};

use super::certificate::{Certificate, Colouring};
use super::class::Basis;
use crate::condition::{Comparison, Operand, Scalar};
use crate::interrupt::Deadline;
use crate::program::{Absence, Absent, Literal, Question, RelationId, Rule, Rules, Term, Tidy};
use crate::store::Fact;
use crate::syntax::{Constant, Text};

/// Why a certificate proves nothing.
#[derive(Clone, Debug, PartialEq)]
pub enum Flaw {
    Malformed(String),
    ProgramConstantColoured(Text),
    /// Condition 1.
    FactHasAllColours(Fact),
    /// Condition 2.
    QueryFalse,
    /// Condition 3.
    TrueWithoutClosing,
    /// The query has what no certificate covers.
    NotCovered,
    /// The report cites a theorem that is about another query.
    NotACycle,
    /// Only without colours.
    NoTheorem,
    ApproximationTrue,
    /// It could not be checked within the budget.
    TooLarge,
}

impl Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Flaw::Malformed(why) => write!(f, "it is malformed: {why}"),
            Flaw::ProgramConstantColoured(name) => {
                write!(f, "it colours {}, which is a constant of the program", Constant(name))
            }
            Flaw::FactHasAllColours(fact) => write!(f, "condition 1 fails: the fact {fact} has all the colours"),
            Flaw::QueryFalse => f.write_str("condition 2 fails: the query is false on its facts"),
            Flaw::TrueWithoutClosing => {
                f.write_str("condition 3 fails: the query is still true when every closing match is forbidden")
            }
            Flaw::NotCovered => f.write_str(
                "certificates cover no aggregates, no negated rules or paths, and no recursion over several columns",
            ),
            Flaw::NotACycle => f.write_str("the theorem that it cites is only about `[r+](X, X)` for a stored `r`"),
            Flaw::NoTheorem => f.write_str(
                "it has no colours, which only a program without constants or conditions that is non-recursive or \
                 self-join free can do without",
            ),
            Flaw::ApproximationTrue => {
                f.write_str("it has no colours, and does not separate: the acyclic approximation is true on its facts")
            }
            Flaw::TooLarge => f.write_str("it could not be checked within the budget"),
        }
    }
}

/// The value of each variable of a rule.
type Match<'a> = BTreeMap<Term, &'a Text>;
type Forbidden<'a> = &'a dyn Fn(&Rule, &Match) -> Result<bool, Flaw>;

/// Checks that a certificate proves the Boolean goal of monadic rules untestable.
pub fn verify(rules: &Tidy, certificate: &Certificate, deadline: &Deadline) -> Result<(), Flaw> {
    let checker = Checker { rules, facts: &certificate.facts, deadline };
    for stored in rules.stored().into_iter().map(|stored| &rules[stored]) {
        if let Some(fact) = checker
            .facts
            .iter()
            .find(|f| f.relation == stored.name && f.constants.len() != stored.arity)
        {
            return Err(Flaw::Malformed(format!(
                "the fact {fact} has the wrong number of columns"
            )));
        }
    }
    let require = |holds: bool, flaw| if holds { Ok(()) } else { Err(flaw) };
    let is_covered = |literal| rules.question(literal).is_none_or(Question::is_guard);
    require(rules.rules.iter().all(|rule| rules.is_safe(rule)), Flaw::NotCovered)?;
    require(rules.is_monadic() && rules.body_literals().all(is_covered), Flaw::NotCovered)?;
    match &certificate.colouring {
        Some(colouring) => {
            checker.check_colours(colouring)?;
            let passes = |rule: &Rule, values: &Match, reading| {
                checker.passes(colouring, rule, values, reading)
            };
            require(
                checker.holds(&|rule, values| Ok(!passes(rule, values, Reading::Surely)))?,
                Flaw::QueryFalse,
            )?;
            let is_out = |rule: &Rule, values: &Match| {
                Ok(!passes(rule, values, Reading::Possibly)
                    || checker.is_closing(colouring, rule, values)?)
            };
            require(!checker.holds(&is_out)?, Flaw::TrueWithoutClosing)
        }
        None => {
            require(Basis::of_separation(rules).is_some(), Flaw::NoTheorem)?;
            require(checker.holds(&|_, _| Ok(false))?, Flaw::QueryFalse)?;
            require(
                !checker.holds(&|rule, values| checker.is_cyclic(rule, values))?,
                Flaw::ApproximationTrue,
            )
        }
    }
}

/// How filters are read. The reduction renames coloured constants, so what a condition makes of one
/// is not known, and it drops facts, so an absence may come true.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reading {
    Surely,
    Possibly,
}

struct Checker<'a> {
    rules: &'a Rules,
    facts: &'a [Fact],
    deadline: &'a Deadline,
}

impl<'a> Checker<'a> {
    fn tick(&self) -> Result<(), Flaw> {
        self.deadline.check().map_err(|_| Flaw::TooLarge)
    }

    fn check_colours(&self, Colouring { k, colours, .. }: &Colouring) -> Result<(), Flaw> {
        if *k < 3 || colours.values().any(|colour| !(1..=*k).contains(colour)) {
            return Err(Flaw::Malformed(
                "k must be at least 3, and each colour from 1 to k".to_owned(),
            ));
        }
        if let Some(constant) =
            self.rules.constants.iter().find(|constant| colours.contains_key(*constant))
        {
            return Err(Flaw::ProgramConstantColoured(constant.clone()));
        }
        let has_all = |fact: &&Fact| {
            fact.constants.iter().filter_map(|c| colours.get(c)).collect::<BTreeSet<_>>().len()
                == *k
        };
        self.facts
            .iter()
            .find(has_all)
            .map_or(Ok(()), |fact| Err(Flaw::FactHasAllColours(fact.clone())))
    }

    /// Whether the goal follows by matches that are not forbidden.
    fn holds(&self, forbidden: Forbidden) -> Result<bool, Flaw> {
        let mut known: BTreeSet<(RelationId, Vec<&Text>)> = BTreeSet::new();
        let stored = self.rules.stored();
        for fact in self.facts {
            known.extend(fact.constants.iter().map(|constant| (RelationId::TRUE, vec![constant])));
            let relation =
                stored.iter().find(|&&relation| self.rules[relation].name == fact.relation);
            known.extend(relation.map(|&relation| (relation, fact.constants.iter().collect())));
        }
        loop {
            let before = known.clone();
            for rule in &self.rules.rules {
                let constants = rule.literals().flat_map(|atom| &atom.terms).filter_map(|&term| {
                    Some((term, &self.rules.constants[term.constant()?.index()]))
                });
                self.each_match(
                    rule.body.iter().filter(|literal| !self.rules.is_filter(literal)).collect(),
                    constants.collect(),
                    &before,
                    &mut |values| {
                        let head = (
                            rule.head.relation,
                            rule.head.terms.iter().map(|term| values[term]).collect(),
                        );
                        if !known.contains(&head) && !forbidden(rule, values)? {
                            known.insert(head);
                        }
                        Ok(())
                    },
                )?;
            }
            if known == before {
                return Ok(known.contains(&(self.rules.goal, Vec::new())));
            }
        }
    }

    fn each_match(
        &self,
        mut atoms: Vec<&Literal>,
        values: Match<'a>,
        known: &BTreeSet<(RelationId, Vec<&'a Text>)>,
        visit: &mut dyn FnMut(&Match<'a>) -> Result<(), Flaw>,
    ) -> Result<(), Flaw> {
        self.tick()?;
        let joined =
            |at: &usize| atoms[*at].terms.iter().filter(|term| values.contains_key(term)).count();
        let Some(next) = (0..atoms.len()).max_by_key(joined) else { return visit(&values) };
        let atom = atoms.remove(next);
        for (_, fact) in known
            .range((atom.relation, Vec::new())..)
            .take_while(|(relation, _)| *relation == atom.relation)
        {
            let mut values = values.clone();
            if atom
                .terms
                .iter()
                .zip(fact)
                .all(|(&term, &value)| *values.entry(term).or_insert(value) == value)
            {
                self.each_match(atoms.clone(), values, known, visit)?;
            }
        }
        Ok(())
    }

    /// Whether a match passes the filters of its rule.
    fn passes(&self, colouring: &Colouring, rule: &Rule, values: &Match, reading: Reading) -> bool {
        rule.body.iter().all(|literal| {
            let texts: Vec<&Text> = literal.terms.iter().map(|term| values[term]).collect();
            match self.rules.question(literal) {
                Some(Question::Condition(formula, _)) => {
                    // Renaming keeps different constants apart.
                    let is_kept = reading == Reading::Surely
                        && formula.identity() == Some(Comparison::NotEqual);
                    if !is_kept && texts.iter().any(|text| colouring.colours.contains_key(*text)) {
                        return reading == Reading::Possibly;
                    }
                    let operands: Vec<Scalar> =
                        texts.iter().map(|&text| Scalar::new(text.clone())).collect();
                    formula.holds(|at| Operand::Other(&operands[at])) == Ok(true)
                }
                Some(Question::Absence(Absence {
                    of: Absent::Fact(relation), columns, ..
                })) => {
                    let fits = |fact: &Fact| {
                        let mut pairs = columns.iter().zip(&fact.constants);
                        fact.relation == *relation
                            && pairs.all(|(column, text)| column.is_none_or(|at| texts[at] == text))
                    };
                    reading == Reading::Possibly || !self.facts.iter().any(fits)
                }
                _ => true,
            }
        })
    }

    /// The variables of each stored atom.
    fn edges(&self, rule: &Rule) -> Vec<BTreeSet<Term>> {
        let stored = rule.body.iter().filter(|atom| self.rules.is_stored(atom));
        stored.map(|atom| atom.variables().map(Term::Variable).collect()).collect()
    }

    fn is_closing(&self, colouring: &Colouring, rule: &Rule, values: &Match) -> Result<bool, Flaw> {
        let colour = |term: &Term| colouring.colours.get(values[term]).copied();
        let mut edges = self.edges(rule);
        let twins = |edge: &BTreeSet<Term>| {
            let mut pairs = edge.iter().flat_map(|a| edge.range(..a).map(move |b| (*a, *b)));
            pairs.find(|(a, b)| colour(a).is_some() && colour(a) == colour(b))
        };
        while let Some((merged, kept)) = edges.iter().find_map(twins) {
            edges
                .iter_mut()
                .filter_map(|edge| edge.remove(&merged).then_some(edge))
                .for_each(|edge| _ = edge.insert(kept));
        }
        let mut holders: BTreeMap<Term, Vec<&BTreeSet<Term>>> = BTreeMap::new();
        for edge in &edges {
            edge.iter().for_each(|&variable| holders.entry(variable).or_default().push(edge));
        }
        let share_an_atom = |corners: &[Term], but: &Term| {
            let mut others = corners.iter().filter(|corner| *corner != but);
            others.next().is_none_or(|first| {
                holders[first].iter().any(|edge| others.clone().all(|other| edge.contains(other)))
            })
        };
        // All but any one of the corners so far must share an atom, or they never will. As there are
        // three or more, each later corner shares an atom with the first.
        let mut choices: Vec<Vec<Term>> = vec![Vec::new()];
        for wanted in 1..=colouring.k {
            self.tick()?;
            let longer = |start: &Vec<Term>| {
                let options: BTreeSet<Term> = match start.first() {
                    Some(first) => holders[first].iter().copied().flatten().copied().collect(),
                    None => holders.keys().copied().collect(),
                };
                let options = options.into_iter().filter(|option| colour(option) == Some(wanted));
                options.map(|option| [&start[..], &[option]].concat()).collect::<Vec<_>>()
            };
            choices = choices.iter().flat_map(longer).collect();
            choices.retain(|corners| corners.iter().all(|but| share_an_atom(corners, but)));
            if choices.is_empty() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether the body has no tree decomposition whose every bag is mapped into one fact. It has one
    /// exactly if its variables can be eliminated, each together with its neighbours inside a fact.
    fn is_cyclic(&self, rule: &Rule, values: &Match) -> Result<bool, Flaw> {
        let fits = |bag: &BTreeSet<Term>| {
            self.facts
                .iter()
                .any(|fact| bag.iter().all(|term| fact.constants.contains(values[term])))
        };
        let (mut open, mut seen) = (vec![self.edges(rule)], BTreeSet::new());
        while let Some(edges) = open.pop() {
            self.tick()?;
            let variables: BTreeSet<Term> = edges.iter().flatten().copied().collect();
            if variables.is_empty() {
                return Ok(false);
            }
            for variable in variables.iter().filter(|_| !seen.contains(&variables)) {
                let (around, mut rest): (Vec<_>, Vec<_>) =
                    edges.iter().cloned().partition(|edge| edge.contains(variable));
                let mut bag: BTreeSet<Term> = around.into_iter().flatten().collect();
                if fits(&bag) {
                    bag.remove(variable);
                    rest.push(bag);
                    open.push(rest);
                }
            }
            seen.insert(variables);
        }
        Ok(true)
    }
}
