//! Rewrites rules so that a view is computed only for the values that its users can ask about.
//!
//! This is the *magic sets* of Bancilhon, Maier, Sagiv and Ullman (1986), kept to one column. So what is
//! asked of a relation is a set of single values, each of whose rules takes one pass over one atom. A
//! relation is computed for two of its columns at most, or else once in full. The rewriting therefore
//! never costs much more than computing everything.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::plan::is_acyclic;
use crate::program::{Kind, Literal, RelationId, Rule, Rules, Term};

const MOST_COLUMNS: usize = 2;

/// Rules with the same goal. `size` gives the facts that match a stored atom.
pub fn restricted(rules: &Rules, size: impl Fn(&Literal) -> u64) -> Rules {
    let (by_head, strata) = (rules.by_head(), rules.strata(|_| true));
    let mut whole = linear(rules);
    loop {
        let mut pass = Pass {
            old: rules,
            size: &size,
            new: rules.with(Vec::new()),
            whole: whole.clone(),
            versions: FxHashMap::default(),
            open: Vec::new(),
        };
        pass.ask(rules.goal, None);
        while let Some((relation, column)) = pass.open.pop() {
            by_head[relation.index()].iter().for_each(|&at| pass.rewrite(&rules.rules[at], column));
        }
        // What one member of a recursion needs in full, the others do too.
        for stratum in &strata {
            if stratum.relations.iter().any(|relation| pass.whole.contains(relation)) {
                pass.whole.extend(&stratum.relations);
            }
        }
        if pass.whole == whole {
            return pass.new.pruned();
        }
        whole = pass.whole;
    }
}

/// The relations that cost no more than a pass over the data, since they and all that they use are
/// monadic and acyclic.
pub fn linear(rules: &Rules) -> FxHashSet<RelationId> {
    let (by_head, mut linear) = (rules.by_head(), FxHashSet::default());
    for stratum in rules.strata(|_| true) {
        let members = &stratum.relations;
        let is_linear = |rule: &Rule| {
            rule.head.terms.len() <= 1
                && is_acyclic(rule)
                && !rules.computes(rule)
                && rule.body.iter().all(|it| rules.question(it).is_none_or(|it| it.is_guard()))
                && rules
                    .subgoals(rule)
                    .all(|it| members.contains(&it.relation) || linear.contains(&it.relation))
        };
        if members.iter().flat_map(|it| &by_head[it.index()]).all(|&at| is_linear(&rules.rules[at]))
        {
            linear.extend(members);
        }
    }
    linear
}

struct Pass<'a> {
    old: &'a Rules,
    size: &'a dyn Fn(&Literal) -> u64,
    new: Rules,
    /// The relations that are known to be needed in full.
    whole: FxHashSet<RelationId>,
    /// What stands for a relation that is asked by a column, or in full.
    versions: FxHashMap<(RelationId, Option<usize>), Version>,
    open: Vec<(RelationId, Option<usize>)>,
}

#[derive(Clone, Copy)]
struct Version {
    relation: RelationId,
    /// The values that it is asked about.
    asked: Option<RelationId>,
}

/// The values that a variable can have, by the atoms so far.
#[derive(Clone)]
struct Domain {
    /// The position of the atom that first bound it.
    age: usize,
    members: Literal,
}

impl Pass<'_> {
    fn ask(&mut self, relation: RelationId, column: Option<usize>) -> Version {
        let columns = (0..self.old[relation].arity)
            .filter(|&it| self.versions.contains_key(&(relation, Some(it))));
        if column.is_none() || BTreeSet::from_iter(columns.chain(column)).len() > MOST_COLUMNS {
            self.whole.insert(relation);
        }
        let column = column.filter(|_| !self.whole.contains(&relation));
        *self.versions.entry((relation, column)).or_insert_with(|| {
            self.open.push((relation, column));
            let (name, arity) = (&self.old[relation].name, self.old[relation].arity);
            match column {
                None => Version { relation, asked: None },
                Some(_) => Version {
                    relation: self.new.add(name.clone(), arity, Kind::Derived),
                    asked: Some(self.new.add_fresh(&format!("asked_of_{name}"), 1, Kind::Asked)),
                },
            }
        })
    }

    /// Adds a rule for the version of its head that is asked by a column, and the rules that pass on to its
    /// subgoals what is asked of them.
    fn rewrite(&mut self, old: &Rule, column: Option<usize>) {
        let (mut rule, version) = (old.clone(), self.versions[&(old.head.relation, column)]);
        rule.head.relation = version.relation;
        let given = version.asked.zip(column);
        let given =
            given.map(|(asked, column)| Literal::new(asked, [rule.head.terms[column]], rule.span));
        let mut domains: Vec<Option<Domain>> = vec![None; rule.names.len()];
        for variable in given.iter().flat_map(Literal::variables) {
            domains[variable.index()] = given.clone().map(|members| Domain { age: 0, members });
        }
        let mut left: Vec<usize> =
            (0..old.body.len()).filter(|&at| self.old.question(&old.body[at]).is_none()).collect();
        for age in 1.. {
            let Some(next) =
                (0..left.len()).min_by_key(|&at| self.lateness(&old.body[left[at]], &domains))
            else {
                break;
            };
            let at = left.remove(next);
            if !self.old.is_probed(&old.body[at]) {
                rule.body[at] = self.call(old, &old.body[at], &domains);
            }
            self.narrow(old, &rule.body[at], age, &mut domains);
        }
        rule.body.extend(given);
        self.new.rules.push(rule);
    }

    /// What is tied to a known value goes first, and of that, stored atoms do.
    fn lateness(&self, atom: &Literal, domains: &[Option<Domain>]) -> (bool, bool, u64) {
        let is_known = |term: &Term| term.variable().is_none_or(|it| domains[it.index()].is_some());
        let is_derived = !self.old.is_probed(atom);
        let size = if is_derived { atom.terms.len() as u64 } else { (self.size)(atom) };
        (!atom.terms.iter().any(is_known), is_derived, size)
    }

    /// A derived atom, over the version of its relation for the column that is best known.
    fn call(&mut self, rule: &Rule, atom: &Literal, domains: &[Option<Domain>]) -> Literal {
        let domain = |term: Term| term.variable().and_then(|it| domains[it.index()].as_ref());
        let age = |term: Term| {
            if term.constant().is_some() { Some(0) } else { domain(term).map(|it| it.age) }
        };
        let known =
            atom.terms.iter().enumerate().filter_map(|(column, &term)| Some((age(term)?, column)));
        let (mut atom, mut column) = (atom.clone(), known.min().map(|(_, column)| column));
        if let Kind::Closure { mirror } = self.old[atom.relation].kind
            && column == Some(1)
            && !self.whole.contains(&atom.relation)
        {
            (atom.relation, column) = (mirror, Some(0));
            atom.terms.reverse();
        }
        let version = self.ask(atom.relation, column);
        if let Some((asked, column)) = version.asked.zip(column) {
            let term = atom.terms[column];
            let body = domain(term).map(|it| it.members.clone()).into_iter().collect();
            self.new.rules.push(rule.part(Literal::new(asked, [term], atom.span), body));
        }
        Literal { relation: version.relation, ..atom }
    }

    /// Gives the variables of an atom the values that it allows. Rules that nothing comes to need are pruned.
    fn narrow(&mut self, rule: &Rule, atom: &Literal, age: usize, domains: &mut [Option<Domain>]) {
        let known =
            atom.variables().filter_map(|it| Some(domains[it.index()].as_ref()?.members.clone()));
        let body: Vec<Literal> = known.chain([atom.clone()]).collect();
        for variable in BTreeSet::from_iter(atom.variables()) {
            let age = match &domains[variable.index()] {
                None => age,
                // What is asked of a recursion must not come to depend on its answers for no reason.
                Some(known) if known.age == 0 || !self.new.is_probed(atom) => continue,
                Some(known) => known.age,
            };
            let relation = self.new.add_fresh("among", 1, Kind::Asked);
            let members = Literal::new(relation, [Term::Variable(variable)], atom.span);
            self.new.rules.push(rule.part(members.clone(), body.clone()));
            domains[variable.index()] = Some(Domain { age, members });
        }
    }
}
