//! Small databases made by freezing rule bodies, and evaluation on them.
//!
//! A frozen body's elements are its terms, so a database is simply a [`Rule`] with only stored atoms
//! and `true` in its body. Its facts keep the spans of the atoms that they came from.

use std::collections::VecDeque;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::interrupt::{Deadline, Spent};
use crate::program::{Literal, RelationId, Rule, Rules, Term, Terms};

/// The image of each variable of a rule.
pub type Image = [Option<Term>];

/// Decides whether a match counts.
pub type Filter<'a> = &'a mut dyn FnMut(&Rule, &Image) -> Result<bool, Spent>;

#[derive(Clone, Default)]
pub struct Frozen(FxHashMap<RelationId, IndexSet<Terms, FxBuildHasher>>);

pub fn image_of(atom: &Literal, image: &Image) -> Literal {
    atom.substituted(|variable| image[variable.index()].unwrap_or(Term::Variable(variable)))
}

impl Frozen {
    /// The atoms as facts, with `true` of every term in a stored one.
    pub fn new(rules: &Rules, atoms: &[Literal]) -> Self {
        let mut frozen = Self::default();
        for atom in atoms {
            frozen.insert(atom.relation, atom.terms.clone());
            for &term in atom.terms.iter().filter(|_| rules.is_stored(atom)) {
                frozen.insert(RelationId::TRUE, [term].into_iter().collect());
            }
        }
        frozen
    }

    pub fn insert(&mut self, relation: RelationId, terms: Terms) -> bool {
        self.0.entry(relation).or_default().insert(terms)
    }

    pub fn facts(&self, relation: RelationId) -> impl Iterator<Item = &Terms> {
        self.0.get(&relation).into_iter().flatten()
    }

    pub fn holds(&self, atom: &Literal) -> bool {
        self.0.get(&atom.relation).is_some_and(|facts| facts.contains(&atom.terms))
    }

    /// A match of a rule's body that sends its head to `head`, and that `counts`.
    pub fn find(
        &self,
        rule: &Rule,
        head: &[Term],
        counts: Filter,
        deadline: &Deadline,
    ) -> Result<Option<Vec<Option<Term>>>, Spent> {
        let mut image = vec![None; rule.names.len()];
        if bind(&rule.head, head, &mut image).is_none()
            || rule.body.iter().any(|atom| !self.0.contains_key(&atom.relation))
        {
            return Ok(None);
        }
        let mut atoms: Vec<&Literal> = rule.body.iter().collect();
        let found =
            self.extend(&mut atoms, &mut image, &mut |image| counts(rule, image), deadline)?;
        Ok(found.then_some(image))
    }

    fn extend(
        &self,
        atoms: &mut [&Literal],
        image: &mut Image,
        counts: &mut dyn FnMut(&Image) -> Result<bool, Spent>,
        deadline: &Deadline,
    ) -> Result<bool, Spent> {
        deadline.check()?;
        let looseness = |atom: &Literal| {
            let free =
                atom.variables().filter(|variable| image[variable.index()].is_none()).count();
            (free > 0 && free == atom.terms.len(), free)
        };
        let Some(tightest) = (0..atoms.len()).min_by_key(|&at| looseness(atoms[at])) else {
            return counts(image);
        };
        atoms.swap(0, tightest);
        let (atom, rest) = (atoms[0], &mut atoms[1..]);
        for fact in self.facts(atom.relation) {
            let Some(bound) = bind(atom, fact, image) else { continue };
            if self.extend(rest, image, counts, deadline)? {
                return Ok(true);
            }
            bound.into_iter().for_each(|variable| image[variable] = None);
        }
        Ok(false)
    }

    /// Applies rules until nothing is new or the goal is derived, using only the matches that count.
    pub fn chase(
        mut self,
        rules: &Rules,
        counts: Filter,
        deadline: &Deadline,
    ) -> Result<Chased, Spent> {
        let mut users: FxHashMap<RelationId, Vec<usize>> = FxHashMap::default();
        for (position, rule) in rules.rules.iter().enumerate() {
            rules
                .subgoals(rule)
                .for_each(|atom| users.entry(atom.relation).or_default().push(position));
        }
        let mut proofs = IndexMap::default();
        let mut open: VecDeque<usize> = (0..rules.rules.len()).collect();
        while let Some(position) =
            open.pop_front().filter(|_| self.facts(rules.goal).next().is_none())
        {
            let rule = &rules.rules[position];
            for head in self.possible_heads(rule) {
                if let Some(image) = self.find(rule, &head.terms, counts, deadline)? {
                    self.insert(head.relation, head.terms.clone());
                    let users = users.get(&head.relation).into_iter().flatten();
                    open.extend(users.filter(|user| !open.contains(user)).collect::<Vec<_>>());
                    proofs.insert(head, (position, image));
                }
            }
        }
        Ok(Chased { facts: self, proofs })
    }

    /// The instances of a unary or nullary head that are not yet facts, and that the body might give.
    fn possible_heads(&self, rule: &Rule) -> IndexSet<Literal, FxBuildHasher> {
        let column = |atom: &Literal| {
            atom.terms
                .iter()
                .position(|term| term.variable().is_some() && rule.head.terms.contains(term))
        };
        let mut heads = IndexSet::default();
        match rule.body.iter().find_map(|atom| Some((atom.relation, column(atom)?))) {
            Some((relation, column)) => {
                heads.extend(
                    self.facts(relation).map(|fact| rule.head.substituted(|_| fact[column])),
                );
            }
            None => _ = heads.insert(rule.head.clone()),
        }
        heads.retain(|head| !self.holds(head));
        heads
    }
}

/// Binds an atom to a fact. Returns the variables that this bound, or, if they do not fit, binds none.
pub fn bind(
    atom: &Literal,
    fact: &[Term],
    image: &mut Image,
) -> Option<smallvec::SmallVec<[usize; 4]>> {
    let mut bound = smallvec::SmallVec::new();
    let fits = atom.terms.iter().zip(fact).all(|(&term, &element)| match term {
        Term::Constant(_) => term == element,
        Term::Variable(variable) => {
            let slot = &mut image[variable.index()];
            bound.extend(slot.is_none().then_some(variable.index()));
            *slot.get_or_insert(element) == element
        }
    });
    if !fits {
        bound.drain(..).for_each(|variable| image[variable] = None);
    }
    fits.then_some(bound)
}

pub struct Chased {
    pub facts: Frozen,
    /// The rule and the match by which each atom was first derived.
    pub proofs: IndexMap<Literal, (usize, Vec<Option<Term>>), FxBuildHasher>,
}

impl Chased {
    pub fn has_goal(&self, rules: &Rules) -> bool {
        self.facts.facts(rules.goal).next().is_some()
    }

    /// The positions in `proofs` of the premises of one of them.
    pub fn premises(&self, rules: &Rules, proof: usize) -> Vec<usize> {
        let (rule, image) = &self.proofs[proof];
        let subgoals = rules.subgoals(&rules.rules[*rule]);
        subgoals.filter_map(|atom| self.proofs.get_index_of(&image_of(atom, image))).collect()
    }

    /// The positions of the proofs that the last one, which is the goal's, rests on.
    pub fn derivation(&self, rules: &Rules) -> IndexSet<usize> {
        let mut used: IndexSet<usize> = self.proofs.len().checked_sub(1).into_iter().collect();
        for next in 0.. {
            let Some(&proof) = used.get_index(next) else { break };
            used.extend(self.premises(rules, proof));
        }
        used
    }
}

/// Evaluates rules on a database, counting every match.
pub fn chase_all(rules: &Rules, atoms: &[Literal], deadline: &Deadline) -> Result<Chased, Spent> {
    Frozen::new(rules, atoms).chase(rules, &mut |_, _| Ok(true), deadline)
}
