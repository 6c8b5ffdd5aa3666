//! A rule as a join sees it: atoms over relations in memory, and checks on their values.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use super::moves::Pick;
use crate::condition::{Formula, Mismatch, Operand};
use crate::diagnostic::Span;
use crate::eval::relation::{self, Ranking, Scalars, Slot, Trie};
use crate::program::{Literal, Term, Variable};
use crate::store::Value;
use crate::syntax::joined;

/// A set of a body's variables, each of which is a position in its values.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Variables(u128);

#[derive(Clone, Default)]
pub struct Body {
    pub atoms: Vec<Atom>,
    pub checks: Vec<Check>,
    pub head: Vec<Pick>,
    /// The name of each variable.
    pub names: Vec<String>,
    /// What it computes, as the user is told.
    pub text: String,
    /// Whether matches are counted. Each then counts as the product of the weights of its rows.
    pub is_weighted: bool,
    /// One piece of its join may stop once it has more heads than this.
    pub most_rows: Option<usize>,
    /// What turns the heads of the join into those of the rule, if they differ.
    pub tail: Option<Arc<Tail>>,
}

/// The literals of a rule that have a variable which is in no atom.
pub struct Tail {
    /// The columns of the join's head.
    pub given: Vec<Variable>,
    /// In an order in which each can be asked.
    pub literals: Vec<Literal>,
    pub head: Vec<Term>,
    /// How many the rule has.
    pub variables: usize,
}

#[derive(Clone)]
pub struct Atom {
    pub relation: Slot,
    /// Different variables, each with its column. The other columns may be anything.
    pub columns: Vec<(usize, usize)>,
    /// Whether its relation belongs to the stratum that is being computed.
    pub is_growing: bool,
    pub text: String,
}

#[derive(Clone)]
pub struct Check {
    pub test: Test,
    pub operands: Vec<Pick>,
    pub text: String,
}

/// A comparison on a later variable of an atom, by which rows can be passed over before its turn.
#[derive(Clone, Copy)]
pub struct Lookahead {
    pub check: usize,
    pub variable: usize,
    /// Whether the left side gains on the right as that variable grows.
    pub rises: bool,
    pub is_greatest_best: bool,
}

#[derive(Clone)]
pub enum Test {
    Absent(Arc<Trie>),
    /// Whether its two operands must be the same, or must not.
    Same(bool),
    Condition(Formula, Span),
}

impl Variables {
    pub const MOST: usize = 128;

    pub fn of(variables: impl IntoIterator<Item = usize>) -> Self {
        variables.into_iter().fold(Self(0), Self::with)
    }

    pub fn with(self, variable: usize) -> Self {
        Self(self.0 | 1 << variable)
    }

    pub fn has(self, variable: usize) -> bool {
        self.0 >> variable & 1 == 1
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn common(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn is_within(self, other: Self) -> bool {
        self.without(other).0 == 0
    }

    pub fn iter(self) -> impl Iterator<Item = usize> {
        let rests = std::iter::successors(Some(self.0), |rest| Some(rest & rest.wrapping_sub(1)));
        rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
    }
}

impl Atom {
    pub fn variables(&self) -> Variables {
        Variables::of(self.columns.iter().map(|&(variable, _)| variable))
    }

    pub fn column_of(&self, variable: usize) -> Option<usize> {
        self.columns.iter().find(|it| it.0 == variable).map(|&(_, column)| column)
    }
}

impl Check {
    pub fn variables(&self) -> Variables {
        Variables::of(self.operands.iter().filter_map(|pick| pick.position()))
    }

    #[inline]
    pub fn passes(&self, values: &[Value], scalars: &Scalars) -> Result<bool, Mismatch> {
        match &self.test {
            Test::Absent(trie) => {
                Ok(trie.find(self.operands.iter().map(|it| it.of(values))).is_empty())
            }
            Test::Same(is_wanted) => {
                Ok((self.operands[0].of(values) == self.operands[1].of(values)) == *is_wanted)
            }
            Test::Condition(formula, _) => {
                formula.holds(|at| scalars.get(self.operands[at].of(values)))
            }
        }
    }

    /// The ranks that meet it as a `variable` with which it `rises` or falls, if it takes only whole numbers to
    /// tell. The other variables have their `values`.
    #[inline]
    pub fn ranks(
        &self,
        ranking: &Ranking,
        (variable, rises): (usize, bool),
        values: &[Value],
        scalars: &Scalars,
    ) -> Option<Range<usize>> {
        let Test::Condition(formula, _) = &self.test else { return None };
        // The gap between the two sides moves one for one with the variable.
        let gap = formula.gap(|at| match self.operands[at] {
            pick if pick == Pick::At(variable) => Operand::Whole(0),
            pick => scalars.get(pick.of(values)),
        })?;
        let equal = ranking.of_whole(if rises { gap.checked_neg()? } else { gap })?;
        let accepts =
            |order: Ordering| formula.side(if rises { order } else { order.reverse() }).is_eq();
        let (from, to) = if accepts(Ordering::Equal) {
            (equal.start, equal.end)
        } else {
            (equal.end, equal.start)
        };
        let start = if accepts(Ordering::Less) { 0 } else { from };
        Some(start..if accepts(Ordering::Greater) { ranking.len() } else { to })
    }

    /// Those of some rows of one kind whose rank meets it as a `variable` with which it `rises` or falls. The
    /// other variables have their `values`.
    pub fn narrow(
        &self,
        (ranking, ranks, rows): (&Ranking, &[Value], relation::Span),
        (variable, rises): (usize, bool),
        values: &[Value],
        scalars: &Scalars,
    ) -> Result<relation::Span, Mismatch> {
        let Test::Condition(formula, _) = &self.test else { return Ok(rows) };
        let with = |own| {
            move |at: usize| match self.operands[at] {
                pick if pick == Pick::At(variable) => own,
                pick => scalars.get(pick.of(values)),
            }
        };
        let side = |order| if rises { formula.side(order) } else { formula.side(order).reverse() };
        let mut mismatch = None;
        let rows = Ranking::within(ranks, rows, |rank| {
            formula.order(with(scalars.get(ranking.value(rank)))).map_or_else(
                |why| {
                    mismatch = Some(why);
                    Ordering::Less
                },
                side,
            )
        });
        mismatch.map_or(Ok(rows), Err)
    }

    /// If it is a comparison that only a range of one variable's values can meet, whether its left
    /// side gains on its right as that variable grows.
    pub fn rises_with(&self, variable: usize) -> Option<bool> {
        let Test::Condition(formula, _) = &self.test else { return None };
        formula.rises_with(|operand| self.operands[operand] == Pick::At(variable))
    }
}

impl Body {
    pub fn head_variables(&self) -> Variables {
        Variables::of(self.head.iter().filter_map(|pick| pick.position()))
    }

    pub fn variables(&self) -> Variables {
        self.atoms.iter().map(Atom::variables).fold(Variables::default(), Variables::union)
    }

    /// The variables of each atom and of each check.
    pub fn scopes(&self) -> impl Iterator<Item = Variables> {
        self.atoms.iter().map(Atom::variables).chain(self.checks.iter().map(Check::variables))
    }

    /// Those of the `bound` variables that the head needs, or an atom or a check that is not yet decided.
    pub fn live(&self, bound: Variables) -> Variables {
        let open = self.scopes().filter(|scope| !scope.is_within(bound));
        bound.common(open.fold(self.head_variables(), Variables::union))
    }

    /// One for an atom's rows, once the variables `before` are bound and it is the turn of `next`.
    pub fn lookahead(&self, atom: usize, before: Variables, next: usize) -> Option<Lookahead> {
        let later = self.atoms[atom].variables().without(before.with(next));
        self.checks.iter().enumerate().find_map(|(at, check)| {
            let Test::Condition(formula, _) = &check.test else { return None };
            let variable = check.variables().common(later).iter().next()?;
            check.variables().is_within(before.with(variable)).then_some(())?;
            let rises = check.rises_with(variable)?;
            Some(Lookahead {
                check: at,
                variable,
                rises,
                is_greatest_best: rises == formula.favours_left()?,
            })
        })
    }

    /// Leaves out of its atom each variable that nothing else has.
    pub fn drop_lone_variables(&mut self) {
        let (mut once, mut shared) = (Variables::default(), self.head_variables());
        for scope in self.scopes() {
            shared = shared.union(scope.common(once));
            once = once.union(scope);
        }
        for atom in &mut self.atoms {
            atom.columns.retain(|&(variable, _)| shared.has(variable));
        }
    }

    /// Takes out an *ear*, if there is one: the atoms and checks within one atom's variables, where they
    /// are all that have some variable. Its head has what the rest needs of it. Joining an ear takes
    /// one pass over that atom, and an acyclic body is made of ears.
    pub fn take_ear(&mut self) -> Option<Body> {
        self.drop_lone_variables();
        let is_in = |atom: &Atom, cover| !atom.is_growing && atom.variables().is_within(cover);
        let needed_outside = |cover: Variables| {
            let atoms = self.atoms.iter().filter(|atom| !is_in(atom, cover)).map(Atom::variables);
            let checks = self.checks.iter().map(Check::variables).filter(|it| !it.is_within(cover));
            atoms.chain(checks).fold(self.head_variables(), Variables::union)
        };
        let covers = self.atoms.iter().filter(|atom| !atom.is_growing).map(Atom::variables);
        let mut covers = covers.filter(|&cover| self.atoms.iter().any(|atom| !is_in(atom, cover)));
        let cover = covers.find(|&cover| !cover.is_within(needed_outside(cover)))?;
        let kept = cover.common(needed_outside(cover));
        let atoms: Vec<Atom> = self.atoms.extract_if(.., |atom| is_in(atom, cover)).collect();
        let checks: Vec<Check> =
            self.checks.extract_if(.., |it| it.variables().is_within(cover)).collect();
        let texts = atoms.iter().map(|it| &it.text).chain(checks.iter().map(|it| &it.text));
        let names = joined(kept.iter().map(|variable| &self.names[variable]), ", ");
        Some(Body {
            text: format!("{{{names} : {}}}", joined(texts, ", ")),
            atoms,
            checks,
            head: kept.iter().map(Pick::At).collect(),
            names: self.names.clone(),
            is_weighted: self.is_weighted,
            most_rows: self.most_rows,
            tail: None,
        })
    }
}
