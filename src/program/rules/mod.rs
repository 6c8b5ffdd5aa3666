//! The rules of one query: the form that every later stage reads and writes.

mod binding;
mod question;
mod types;

use std::sync::Arc;

use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::question::Consulted;
pub use self::types::{
    AboutCycles, Absence, Absent, Aggregate, Best, Column, Cycles, Fixing, Kind, Question,
    Relation, Rules,
};
use super::rule::{ConstantId, Literal, RelationId, Rule, Term, Variable};
use crate::diagnostic::Span;
use crate::syntax::Text;

impl Rules {
    /// No rules, and a goal that will not clash with any of the `reserved` names.
    pub fn new(goal_arity: usize, reserved: Arc<FxHashSet<Text>>) -> Self {
        let mut rules = Rules {
            relations: Vec::new(),
            reserved,
            taken: FxHashMap::default(),
            constants: IndexSet::new(),
            rules: Vec::new(),
            goal: RelationId(2),
        };
        rules.add("true".into(), 1, Kind::BuiltIn);
        rules.add("true(_)".into(), 0, Kind::BuiltIn);
        rules.add_fresh("goal", goal_arity, Kind::Derived);
        rules
    }

    /// The same relations and constants, with other rules.
    pub fn with(&self, rules: Vec<Rule>) -> Rules {
        let (relations, taken) = (self.relations.clone(), self.taken.clone());
        let (reserved, constants) = (self.reserved.clone(), self.constants.clone());
        Rules { relations, reserved, taken, constants, rules, goal: self.goal }
    }

    pub fn add(&mut self, name: Text, arity: usize, kind: Kind) -> RelationId {
        self.taken.entry(name.clone()).or_default();
        self.relations.push(Relation { name, arity, kind, fixing: Fixing::Not });
        RelationId(self.relations.len() as u32 - 1)
    }

    /// Adds a relation named `stem`, or `stem_1`, `stem_2` and so on where that is taken.
    pub fn add_fresh(&mut self, stem: &str, arity: usize, kind: Kind) -> RelationId {
        let mut name = Text::from(stem);
        while self.taken.contains_key(&name) || self.reserved.contains(&name) {
            let made = self.taken.entry(stem.into()).or_default();
            *made += 1;
            name = format!("{stem}_{made}").into();
        }
        self.add(name, arity, kind)
    }

    pub fn relation_mut(&mut self, relation: RelationId) -> &mut Relation {
        &mut self.relations[relation.index()]
    }

    pub fn constant(&mut self, text: &Text) -> ConstantId {
        ConstantId(self.constants.insert_full(text.clone()).0 as u32)
    }

    pub fn relations(&self) -> impl ExactSizeIterator<Item = RelationId> + use<> {
        (0..self.relations.len() as u32).map(RelationId)
    }

    /// Whether an atom is answered by probes, rather than by rules.
    pub fn is_probed(&self, atom: &Literal) -> bool {
        matches!(
            self[atom.relation].kind,
            Kind::Stored | Kind::Union(_) | Kind::BuiltIn | Kind::Question(_)
        )
    }

    pub fn is_stored(&self, atom: &Literal) -> bool {
        self[atom.relation].is_stored()
    }

    /// Whether a repair may delete any fact that matches it.
    pub fn is_deletable(&self, literal: &Literal) -> bool {
        self.is_stored(literal) && self[literal.relation].fixing == Fixing::Not
    }

    /// Whether it is stored, and a repair may delete no fact that matches it.
    pub fn is_fixed(&self, literal: &Literal) -> bool {
        self[literal.relation].fixing == Fixing::Wholly
    }

    pub fn question(&self, literal: &Literal) -> Option<&Question> {
        match &self[literal.relation].kind {
            Kind::Question(question) => Some(question),
            _ => None,
        }
    }

    /// Whether the rest of a body has to bind its variables, except perhaps an [output](Self::output).
    pub fn is_filter(&self, literal: &Literal) -> bool {
        self.question(literal).is_some_and(Question::is_filter)
    }

    /// Whether each variable of a rule is in a literal of its body that is no filter.
    pub fn is_safe(&self, rule: &Rule) -> bool {
        let binding = rule.body.iter().filter(|literal| !self.is_filter(literal));
        let bound: FxHashSet<Variable> = binding.flat_map(Literal::variables).collect();
        rule.literals().flat_map(Literal::variables).all(|variable| bound.contains(&variable))
    }

    pub fn body_literals(&self) -> impl Iterator<Item = &Literal> {
        self.rules.iter().flat_map(|rule| &rule.body)
    }

    pub fn has_questions(&self) -> bool {
        self.body_literals().any(|literal| self.question(literal).is_some())
    }

    /// Whether it ranges over every constant: by `true`, or perhaps by a path of length zero.
    pub fn may_need_domain(&self) -> bool {
        let may_stay = |kind: &Kind| matches!(kind, Kind::Path(path) if path.needs_domain());
        self.uses_true() || self.relations.iter().any(|relation| may_stay(&relation.kind))
    }

    pub fn has_fixed(&self) -> bool {
        self.relations.iter().any(|relation| relation.fixing != Fixing::Not)
    }

    /// Whether no derived relation has more than one column.
    pub fn is_monadic(&self) -> bool {
        self.rules.iter().all(|rule| rule.head.terms.len() < 2)
    }

    /// The stored relations that the query mentions outside negations and aggregates.
    pub fn tables(&self) -> impl Iterator<Item = RelationId> {
        self.relations().filter(|&relation| matches!(self[relation].kind, Kind::Stored))
    }

    /// The same rules, with a goal that asks for all of one relation.
    pub fn asking_for(&self, relation: RelationId) -> Rules {
        let mut rules = self.clone();
        rules.goal = rules.add_fresh("goal", self[relation].arity, Kind::Derived);
        rules.rules.push(rules.copying(rules.goal, relation));
        rules
    }

    /// The rule by which one relation holds wherever another does.
    pub fn copying(&self, to: RelationId, from: RelationId) -> Rule {
        let terms = (0..self[to].arity as u32).map(|column| Term::Variable(Variable(column)));
        let head = Literal::new(to, terms, Span::NOWHERE);
        let body = vec![Literal { relation: from, ..head.clone() }];
        Rule { head, body, names: vec!["X".into(); self[to].arity], span: Span::NOWHERE }
    }

    /// The same rules without their filters, in the same order.
    pub fn unfiltered(&self) -> Rules {
        let strip = |rule: &Rule| {
            let kept = rule.body.iter().filter(|literal| !self.is_filter(literal));
            Rule { body: kept.cloned().collect(), ..rule.clone() }
        };
        self.with(self.rules.iter().map(strip).collect())
    }

    /// The atoms of a body that are answered by rules.
    pub fn subgoals<'a>(&'a self, rule: &'a Rule) -> impl Iterator<Item = &'a Literal> {
        rule.body.iter().filter(|atom| !self.is_probed(atom))
    }

    /// Whether a rule is the one by which a relation with rules holds of its own stored facts.
    pub fn passes_on_facts(&self, rule: &Rule) -> bool {
        matches!(&rule.body[..], [only] if self.is_stored(only)
            && self[only.relation].name == self[rule.head.relation].name
            && only.terms == rule.head.terms)
    }

    /// The derived relation whose answers are the goal's, if the goal's one rule only repeats it.
    pub fn copied_by_goal(&self) -> Option<RelationId> {
        let [Rule { head, body, .. }] = self.goal_rules().collect::<Vec<_>>()[..] else {
            return None;
        };
        let [only] = &body[..] else { return None };
        let is_general = head.variables().collect::<FxHashSet<_>>().len() == head.terms.len();
        (is_general && only.terms == head.terms && !self.is_probed(only)).then_some(only.relation)
    }

    pub fn goal_rules(&self) -> impl Iterator<Item = &Rule> {
        self.rules.iter().filter(|rule| rule.head.relation == self.goal)
    }

    /// The stored relations in the bodies, in order of first use.
    pub fn stored(&self) -> IndexSet<RelationId> {
        let atoms = self.rules.iter().flat_map(|rule| &rule.body);
        atoms.filter(|atom| self.is_stored(atom)).map(|atom| atom.relation).collect()
    }

    pub fn uses_true(&self) -> bool {
        self.rules.iter().flat_map(|rule| &rule.body).any(|atom| atom.relation == RelationId::TRUE)
    }

    /// The constants that the rules still have, outside filters.
    pub fn used_constants(&self) -> IndexSet<ConstantId> {
        let literals = self.rules.iter().flat_map(Rule::literals);
        let terms = literals.filter(|it| !self.is_filter(it)).flat_map(|atom| &atom.terms);
        terms.filter_map(|term| term.constant()).collect()
    }

    /// The constants of which a derived relation may hold although no fact has them.
    pub fn head_constants(&self) -> IndexSet<ConstantId> {
        let heads = self.rules.iter().map(|rule| &rule.head);
        heads.flat_map(|head| &head.terms).filter_map(|term| term.constant()).collect()
    }

    /// Whether a derived relation may hold of a *stranger*: a constant that is in no fact.
    pub fn has_strangers(&self) -> bool {
        let stays_at_one = |relation: &Relation| matches!(&relation.kind, Kind::Path(path) if path.written.is_some() && path.forward.accepts_empty());
        !self.head_constants().is_empty()
            || self.makes_values()
            || self.relations.iter().any(stays_at_one)
    }

    /// For each relation, the positions of its rules.
    pub fn by_head(&self) -> Vec<Vec<usize>> {
        let mut by_head = vec![Vec::new(); self.relations.len()];
        for (position, rule) in self.rules.iter().enumerate() {
            by_head[rule.head.relation.index()].push(position);
        }
        by_head
    }

    /// Each pair of a relation and one that its definition uses.
    pub(super) fn dependencies(&self) -> impl Iterator<Item = (RelationId, RelationId)> {
        let of_rules = self
            .rules
            .iter()
            .flat_map(|rule| rule.body.iter().map(|atom| (rule.head.relation, atom.relation)));
        let of_paths = self.relations().flat_map(|relation| {
            let used = match &self[relation].kind {
                Kind::Path(path) => path.forward.relations().collect(),
                _ => Vec::new(),
            };
            used.into_iter().map(move |used| (relation, used))
        });
        of_rules.chain(of_paths)
    }

    /// The groups of mutually recursive relations, each after all those that it uses. Only
    /// dependencies between relations that pass `keep` count.
    pub fn strata(&self, keep: impl Fn(RelationId) -> bool) -> Vec<Stratum> {
        let mut graph = DiGraph::<(), ()>::new();
        self.relations().for_each(|_| _ = graph.add_node(()));
        for (user, used) in self.dependencies().filter(|&(user, used)| keep(user) && keep(used)) {
            graph.add_edge(user.0.into(), used.0.into(), ());
        }
        let stratum = |mut nodes: Vec<NodeIndex>| {
            nodes.sort_unstable();
            Stratum {
                recursive: nodes.len() > 1 || graph.contains_edge(nodes[0], nodes[0]),
                relations: nodes.iter().map(|node| RelationId(node.index() as u32)).collect(),
            }
        };
        kosaraju_scc(&graph).into_iter().map(stratum).collect()
    }

    /// The recursive groups of relations with several columns. Recursion that passes through a unary
    /// relation does not count, since it is monadic once the others are inlined.
    pub fn wide_recursion(&self) -> Vec<Vec<RelationId>> {
        let strata = self.strata(|relation| self[relation].arity >= 2).into_iter();
        strata.filter(|stratum| stratum.recursive).map(|stratum| stratum.relations).collect()
    }

    pub fn is_recursive(&self) -> bool {
        self.strata(|_| true).iter().any(|stratum| stratum.recursive)
    }

    /// Drops the rules that are repeats, cannot fire, or cannot help to derive the goal.
    pub fn pruned(mut self) -> Rules {
        let mut seen = FxHashSet::default();
        self.rules.retain(|rule| !rule.body.contains(&rule.head) && seen.insert(rule.key()));
        let fires = self.firing();
        let by_head = self.by_head();
        let mut kept = vec![false; self.rules.len()];
        let (mut needed, mut open) = (FxHashSet::from_iter([self.goal]), vec![self.goal]);
        while let Some(relation) = open.pop() {
            if let Kind::Closure { mirror } = self[relation].kind {
                open.extend(needed.insert(mirror).then_some(mirror));
            }
            for &position in by_head[relation.index()].iter().filter(|&&position| fires[position]) {
                kept[position] = true;
                let used = self.subgoals(&self.rules[position]).map(|atom| atom.relation);
                open.extend(used.filter(|&relation| needed.insert(relation)));
            }
        }
        let mut kept = kept.into_iter();
        self.rules.retain(|_| kept.next() == Some(true));
        self
    }

    /// For each rule, whether all its subgoals have a rule that fires on some database.
    fn firing(&self) -> Vec<bool> {
        let mut waiting = vec![Vec::new(); self.relations.len()];
        let mut missing = vec![0usize; self.rules.len()];
        for (position, rule) in self.rules.iter().enumerate() {
            for atom in self.subgoals(rule) {
                waiting[atom.relation.index()].push(position);
                missing[position] += 1;
            }
        }
        let mut ready: Vec<usize> = (0..missing.len()).filter(|&rule| missing[rule] == 0).collect();
        while let Some(position) = ready.pop() {
            for user in std::mem::take(&mut waiting[self.rules[position].head.relation.index()]) {
                missing[user] -= 1;
                ready.extend((missing[user] == 0).then_some(user));
            }
        }
        missing.into_iter().map(|missing| missing == 0).collect()
    }
}

/// Relations that all depend on each other.
pub struct Stratum {
    /// In ascending order.
    pub relations: Vec<RelationId>,
    pub recursive: bool,
}
