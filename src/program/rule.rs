//! One rule over numbered relations, variables and constants, and resolution between two.

use smallvec::SmallVec;

use crate::diagnostic::Span;
use crate::syntax::Text;

/// A relation, by its number in one [`Rules`](super::Rules).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct RelationId(pub u32);

impl RelationId {
    /// `true(X)`: each constant, once for each place that it has in a fact.
    pub const TRUE: RelationId = RelationId(0);
    /// The step of a rule that has no variable: it holds once for each copy in the database.
    pub const ANY: RelationId = RelationId(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A variable, by its number in one rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Variable(pub u32);

/// A constant, by its number in one [`Rules`](super::Rules).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ConstantId(pub u32);

impl Variable {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl ConstantId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Constants sort first, so the lesser of two unified terms is the one to keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Term {
    Constant(ConstantId),
    Variable(Variable),
}

pub type Terms = SmallVec<[Term; 3]>;

impl Term {
    pub fn variable(self) -> Option<Variable> {
        match self {
            Term::Variable(variable) => Some(variable),
            Term::Constant(_) => None,
        }
    }

    pub fn constant(self) -> Option<ConstantId> {
        match self {
            Term::Constant(constant) => Some(constant),
            Term::Variable(_) => None,
        }
    }
}

/// A head, or one conjunct of a body.
///
/// Every kind of literal has this one shape, a relation applied to terms, and the relation's
/// [`Kind`](super::Kind) says which kind it is. So substituting, unfolding and splitting work on all
/// kinds alike.
#[derive(Clone, Debug)]
pub struct Literal {
    pub relation: RelationId,
    pub terms: Terms,
    /// Where the user wrote it, or what it was made from.
    pub span: Span,
    /// Its position in the body as the user wrote it, by which a derivation orders its premises.
    pub ordinal: u16,
}

impl Literal {
    pub fn new(relation: RelationId, terms: impl IntoIterator<Item = Term>, span: Span) -> Self {
        Self { relation, terms: terms.into_iter().collect(), span, ordinal: 0 }
    }

    /// Its variables, with repeats.
    pub fn variables(&self) -> impl Iterator<Item = Variable> + Clone + '_ {
        self.terms.iter().filter_map(|term| term.variable())
    }

    pub fn has(&self, variable: Variable) -> bool {
        self.terms.contains(&Term::Variable(variable))
    }

    pub fn is_ground(&self) -> bool {
        self.variables().next().is_none()
    }

    pub fn substituted(&self, mut image: impl FnMut(Variable) -> Term) -> Literal {
        let terms = self.terms.iter().map(|&term| term.variable().map_or(term, &mut image));
        Literal { terms: terms.collect(), ..*self }
    }
}

/// Literals are equal wherever they were written.
impl PartialEq for Literal {
    fn eq(&self, other: &Literal) -> bool {
        self.relation == other.relation && self.terms == other.terms
    }
}

impl Eq for Literal {}

impl std::hash::Hash for Literal {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (self.relation, &self.terms).hash(state);
    }
}

/// Every variable of the head is in the body.
#[derive(Clone, Debug)]
pub struct Rule {
    pub head: Literal,
    pub body: Vec<Literal>,
    /// A name for each variable. Names may repeat; printing tells them apart.
    pub names: Vec<Text>,
    /// The user's rule that this one comes from.
    pub span: Span,
}

impl Rule {
    pub fn literals(&self) -> impl Iterator<Item = &Literal> {
        std::iter::once(&self.head).chain(&self.body)
    }

    /// How often each variable occurs, the head included.
    pub fn occurrences(&self) -> Vec<usize> {
        let mut counts = vec![0; self.names.len()];
        self.literals()
            .flat_map(Literal::variables)
            .for_each(|variable| counts[variable.index()] += 1);
        counts
    }

    /// What makes two rules the same.
    pub fn key(&self) -> (Literal, Vec<Literal>) {
        (self.head.clone(), self.body.clone())
    }

    pub fn fresh(&mut self, name: &str) -> Term {
        self.names.push(name.into());
        Term::Variable(Variable(self.names.len() as u32 - 1))
    }

    /// Another rule over some of this one's variables.
    pub fn part(&self, head: Literal, body: Vec<Literal>) -> Rule {
        self.rebuilt(&head, &body, Term::Variable)
    }

    pub fn without(&self, position: usize) -> Rule {
        let mut body = self.body.clone();
        body.remove(position);
        self.part(self.head.clone(), body)
    }

    pub fn substituted(&self, image: impl Fn(Variable) -> Term) -> Rule {
        self.rebuilt(&self.head, &self.body, image)
    }

    /// The most general instance in which the terms of each pair are equal, if there is one.
    pub fn unified(&self, pairs: impl IntoIterator<Item = (Term, Term)>) -> Option<Rule> {
        let mut bound: Vec<Option<Term>> = vec![None; self.names.len()];
        let resolve = |bound: &[Option<Term>], mut term: Term| {
            while let Some(next) = term.variable().and_then(|variable| bound[variable.index()]) {
                term = next;
            }
            term
        };
        for (a, b) in pairs {
            let (a, b) = (resolve(&bound, a), resolve(&bound, b));
            if a != b {
                bound[a.max(b).variable()?.index()] = Some(a.min(b));
            }
        }
        Some(self.substituted(|variable| resolve(&bound, Term::Variable(variable))))
    }

    /// This rule with the atom at `position` replaced by the body of one of its `definition`s.
    pub fn unfolded(&self, position: usize, definition: &Rule) -> Option<Rule> {
        let offset = self.names.len() as u32;
        let apart = |atom: &Literal| atom.substituted(|v| Term::Variable(Variable(v.0 + offset)));
        let mut rule = self.clone();
        rule.names.extend_from_slice(&definition.names);
        rule.body.splice(position..=position, definition.body.iter().map(apart));
        if self.body.len() == 1 {
            rule.span = definition.span;
        }
        // The definition's names say more than those that the compiler made up.
        let pairs = self.body[position].terms.iter().copied().zip(apart(&definition.head).terms);
        let pairs: Vec<(Term, Term)> = pairs.collect();
        for (ours, theirs) in pairs.iter().filter_map(|(a, b)| a.variable().zip(b.variable())) {
            if rule.names[ours.index()].starts_with('_') {
                rule.names[ours.index()] = rule.names[theirs.index()].clone();
            }
        }
        rule.unified(pairs)
    }

    /// Substitutes, drops repeated atoms, and numbers the variables in order of appearance, so that
    /// rules which differ only in their variables' names have the same [`key`](Self::key).
    fn rebuilt(&self, head: &Literal, body: &[Literal], image: impl Fn(Variable) -> Term) -> Rule {
        let mut numbers: Vec<Option<Variable>> = vec![None; self.names.len()];
        let mut names = Vec::new();
        let mut renumber = |variable| match image(variable) {
            Term::Variable(old) => Term::Variable(*numbers[old.index()].get_or_insert_with(|| {
                names.push(self.names[old.index()].clone());
                Variable(names.len() as u32 - 1)
            })),
            constant => constant,
        };
        let head = head.substituted(&mut renumber);
        let body: indexmap::IndexSet<Literal, rustc_hash::FxBuildHasher> =
            body.iter().map(|atom| atom.substituted(&mut renumber)).collect();
        Rule { head, body: body.into_iter().collect(), names, span: self.span }
    }
}
