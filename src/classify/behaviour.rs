//! Is there an unfolding of a program on which some acyclic rules are false?
//!
//! An unfolding of `p(a)` meets the rest of a database only in `a` and the program's constants. Once
//! the acyclic rules are step rules without guards, all that crosses over are *interface* atoms:
//! heads with no other arguments. So an unfolding is summed up by its *behaviour*: from which sets of
//! interface atoms the acyclic rules derive each other one inside it. There are finitely many.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::{SmallVec, smallvec};

use super::frozen::{Frozen, bind, image_of};
use super::unfolding::Summaries;
use crate::interrupt::{Deadline, Spent};
use crate::plan::{StepRule, into_steps};
use crate::program::{Kind, Literal, RelationId, Rules, Term, Terms, Variable};

type Ground = (RelationId, Terms);

/// An interface atom, by its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Port(u32);

/// In ascending order.
type Set = SmallVec<[Port; 4]>;

/// Stands for `a` in an interface atom.
const ROOT: Term = Term::Variable(Variable(0));

pub struct Behaviour {
    /// What `a` is, if the rules make it a constant of the program.
    root: Option<Term>,
    /// For each interface atom, the minimal sets without it from which it is derived.
    derives: BTreeMap<Port, Vec<Set>>,
}

fn contains(large: &Set, small: &Set) -> bool {
    small.len() <= large.len() && small.iter().all(|member| large.contains(member))
}

/// Adds a set to a family of minimal ones. Returns whether that changed it.
fn add_minimal(family: &mut Vec<Set>, set: Set) -> bool {
    let is_new = !family.iter().any(|known| contains(&set, known));
    if is_new {
        family.retain(|known| !contains(known, &set));
        family.push(set);
    }
    is_new
}

/// Horn clauses over numbered ground atoms.
#[derive(Clone, Default)]
struct Clauses {
    atoms: IndexSet<Ground, FxBuildHasher>,
    clauses: Vec<(usize, SmallVec<[usize; 4]>)>,
}

impl Clauses {
    fn add(&mut self, head: Ground, body: impl Iterator<Item = Ground>) {
        let body = body.map(|atom| self.atoms.insert_full(atom).0).collect();
        self.clauses.push((self.atoms.insert_full(head).0, body));
    }

    /// For each atom, the minimal sets of interface atoms from which it follows. `ports` says which
    /// atoms are such.
    fn propagate(
        &self,
        ports: &[Option<Port>],
        deadline: &Deadline,
    ) -> Result<Vec<Vec<Set>>, Spent> {
        let assumed = |port: &Option<Port>| port.iter().map(|&port| smallvec![port]).collect();
        let mut supports: Vec<Vec<Set>> = ports.iter().map(assumed).collect();
        let mut users = vec![Vec::new(); self.atoms.len()];
        for (number, (_, body)) in self.clauses.iter().enumerate() {
            body.iter().for_each(|&atom| users[atom].push(number));
        }
        let mut open: IndexSet<usize, FxBuildHasher> = (0..self.clauses.len()).collect();
        while let Some(number) = open.pop() {
            let (head, body) = &self.clauses[number];
            let mut unions: Vec<Set> = vec![Set::new()];
            for &atom in body {
                for start in std::mem::take(&mut unions) {
                    deadline.check()?;
                    for more in &supports[atom] {
                        let mut union: Set = start.iter().chain(more).copied().collect();
                        union.sort_unstable();
                        union.dedup();
                        add_minimal(&mut unions, union);
                    }
                }
            }
            if unions
                .into_iter()
                .fold(false, |changed, set| add_minimal(&mut supports[*head], set) | changed)
            {
                open.extend(&users[*head]);
            }
        }
        Ok(supports)
    }
}

pub struct Behaviours<'a> {
    program: &'a Rules,
    steps: Rules,
    /// The interface atoms met so far. The first is the goal.
    ports: IndexSet<Ground, FxBuildHasher>,
    /// For each body met so far, what the step rules derive from its own facts.
    local: FxHashMap<Vec<Literal>, Clauses>,
    deadline: &'a Deadline,
}

impl<'a> Behaviours<'a> {
    /// `program` is closed under [`with_instances`].
    pub fn new(program: &'a Rules, acyclic: &Rules, deadline: &'a Deadline) -> Self {
        let ports = IndexSet::from_iter([(program.goal, Terms::new())]);
        Self {
            program,
            steps: without_guards(acyclic),
            ports,
            local: FxHashMap::default(),
            deadline,
        }
    }

    fn ground(&self, body: &[Literal]) -> Clauses {
        let stored: Vec<Literal> =
            body.iter().filter(|atom| self.program.is_probed(atom)).cloned().collect();
        let mut facts = Frozen::new(self.program, &stored);
        facts.insert(RelationId::ANY, Terms::new());
        // A variable that is only in derived atoms is in a fact further down.
        for variable in body.iter().flat_map(Literal::variables) {
            facts.insert(RelationId::TRUE, smallvec![Term::Variable(variable)]);
        }
        let mut clauses = Clauses::default();
        let steps = self.steps.rules.iter().filter_map(|rule| StepRule::of(&self.steps, rule));
        for StepRule { head, step, subgoals, rule, .. } in steps {
            for fact in facts.facts(step.relation) {
                let mut image = vec![None; rule.names.len()];
                if bind(step, fact, &mut image).is_some() {
                    let ground = |atom: &Literal| (atom.relation, image_of(atom, &image).terms);
                    clauses.add(ground(head), subgoals.iter().map(ground));
                }
            }
        }
        clauses
    }

    /// The interface atom that a ground atom is to an unfolding of `head`, if it is one.
    fn port(&mut self, (relation, terms): &Ground, head: &Literal) -> Option<Port> {
        let shared = |&term: &Term| match term {
            Term::Constant(_) => Some(term),
            Term::Variable(variable) => head.has(variable).then_some(ROOT),
        };
        let terms = terms.iter().map(shared).collect::<Option<_>>()?;
        Some(Port(self.ports.insert_full((*relation, terms)).0 as u32))
    }
}

impl Summaries for Behaviours<'_> {
    type Summary = Behaviour;

    fn of(&mut self, position: usize, premises: &[&Behaviour]) -> Result<Option<Behaviour>, Spent> {
        let (program, rule) = (self.program, &self.program.rules[position]);
        let subgoals = || program.subgoals(rule).zip(premises);
        let mut image = vec![None; rule.names.len()];
        if subgoals().any(|(atom, below)| bind(atom, below.root.as_slice(), &mut image).is_none()) {
            return Ok(None);
        }
        // A behaviour for any `a` says too little where `a` is a constant; one for that constant comes too.
        let constant =
            |atom| image_of(atom, &image).terms.into_iter().find(|term| term.constant().is_some());
        if subgoals().any(|(atom, below)| constant(atom) != below.root) {
            return Ok(None);
        }
        let head = image_of(&rule.head, &image);
        let body: Vec<Literal> = rule.body.iter().map(|atom| image_of(atom, &image)).collect();
        if !self.local.contains_key(&body) {
            self.local.insert(body.clone(), self.ground(&body));
        }

        let mut clauses = self.local[&body].clone();
        for (atom, below) in subgoals() {
            let root = image_of(atom, &image).terms.first().copied().unwrap_or(ROOT);
            let here = |port: &Port| {
                let (relation, terms) = &self.ports[port.0 as usize];
                (
                    *relation,
                    terms.iter().map(|&term| if term == ROOT { root } else { term }).collect(),
                )
            };
            for (derived, sets) in &below.derives {
                sets.iter().for_each(|set| clauses.add(here(derived), set.iter().map(here)));
            }
        }
        let ports: Vec<Option<Port>> =
            clauses.atoms.iter().map(|atom| self.port(atom, &head)).collect();
        let mut derives = BTreeMap::new();
        for (mut sets, port) in clauses.propagate(&ports, self.deadline)?.into_iter().zip(ports) {
            sets.retain(|set| port.is_some_and(|port| !set.contains(&port)));
            derives.extend(port.filter(|_| !sets.is_empty()).map(|port| (port, sets)));
        }
        let derives_goal = derives.get(&Port(0)).is_some_and(|sets| sets[0].is_empty());
        let root = head.terms.first().copied().filter(|term| term.constant().is_some());
        Ok((!derives_goal).then_some(Behaviour { root, derives }))
    }

    /// The weaker behaviour is the more likely to leave the goal false.
    fn replaces(weak: &Behaviour, strong: &Behaviour) -> bool {
        let is_matched = |(port, sets): (&Port, &Vec<Set>)| {
            let known = strong.derives.get(port).map_or(&[][..], Vec::as_slice);
            sets.iter().all(|set| known.iter().any(|small| contains(set, small)))
        };
        weak.root == strong.root && weak.derives.iter().all(is_matched)
    }
}

/// A program, with each unary rule again for each constant in a head. One subgoal can make a variable
/// such a constant, and the unfoldings of the others must then have it as their root.
pub fn with_instances(program: &Rules) -> Rules {
    let constants = program.head_constants();
    let instances = program.rules.iter().flat_map(|rule| {
        let roots = rule.head.variables().map(Term::Variable);
        let pairs = roots.flat_map(|root| {
            constants.iter().map(move |&constant| (root, Term::Constant(constant)))
        });
        pairs.filter_map(|pair| rule.unified([pair]))
    });
    program.with(program.rules.iter().cloned().chain(instances).collect())
}

/// Step rules in which each guard is a helper too, since its fact may lie in another unfolding.
/// Helpers with the same rules are merged, which keeps the interface small.
fn without_guards(acyclic: &Rules) -> Rules {
    let guarded = into_steps(acyclic);
    let mut steps = guarded.with(Vec::new());
    for StepRule { head, step, guards, subgoals, rule } in guarded.iter() {
        let mut helpers = Vec::new();
        for guard in guards {
            let key: IndexSet<Variable> = guard.variables().filter(|&v| step.has(v)).collect();
            let helper = steps.add_fresh("guard", key.len(), Kind::Helper);
            let helper = Literal::new(helper, key.into_iter().map(Term::Variable), guard.span);
            steps.rules.push(rule.part(helper.clone(), vec![guard.clone()]));
            helpers.push(helper);
        }
        let others = helpers.into_iter().chain(subgoals.iter().cloned());
        steps.rules.push(StepRule::build(&steps, rule, head.clone(), step.clone(), others));
    }

    // A helper only uses helpers that were made after it.
    let by_head = steps.by_head();
    let mut shared: Vec<RelationId> = steps.relations().collect();
    let mut known = FxHashMap::default();
    for relation in shared.clone().into_iter().rev() {
        let mut definition = Vec::new();
        for &position in &by_head[relation.index()] {
            let rule = &mut steps.rules[position];
            rule.body.iter_mut().for_each(|atom| atom.relation = shared[atom.relation.index()]);
            let mut body = rule.body.clone();
            body.sort_by(|a, b| (a.relation, &a.terms).cmp(&(b.relation, &b.terms)));
            definition.push((rule.head.terms.clone(), body));
        }
        if matches!(steps[relation].kind, Kind::Helper) && !definition.is_empty() {
            shared[relation.index()] = *known.entry(definition).or_insert(relation);
        }
    }
    steps.pruned()
}
