//! Derivations in the user's own rules.
//!
//! Searches run rewritten rules and only hand over facts. The query is then evaluated again on those
//! facts alone, as it was written. That gives a derivation which the user can follow, drops the facts
//! that were a detour, and checks the witness by rules that no rewriting has touched. Its
//! questions still go to the whole database, since on the witness alone any absence would pass.

use std::cell::RefCell;
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::diagnostic::Result;
use crate::eval::demand::Search;
use crate::eval::oracles::{Proxy, oracle_for};
use crate::eval::plan::linked::{Goal, Linked};
use crate::eval::progress::run_to_end;
use crate::eval::support::lost;
use crate::plan::split;
use crate::program::{Closure, Kind, Question, RelationId, Resolved, Rules, with_closures};
use crate::store::{Copies, Database, Dice, Fact, Place, Probe, Probes, Rows, Scope, Source};
use crate::syntax::{self, Constant, Direction, Labels, Text};

/// Why a query holds.
#[derive(Clone, Debug)]
pub struct Derivation {
    pub(crate) steps: Vec<Step>,
    pub(crate) is_shortest: bool,
    /// How reports show its constants.
    pub(crate) labels: Labels,
}

/// One atom of a derivation.
#[derive(Clone, Debug)]
pub struct Step {
    pub(crate) atom: Fact,
    pub(crate) reason: Reason,
    /// The rule that was used, or the question that was answered, as source text.
    pub(crate) text: Option<Text>,
    pub(crate) premises: Vec<usize>,
    /// For a count or a sum, once its rows have been looked up.
    pub(crate) counted: Option<Counted>,
}

/// What an aggregate was taken over.
#[derive(Clone, Debug)]
pub struct Counted {
    /// The different rows.
    pub total: usize,
    /// The first of them, each as the atoms of one match that gives it.
    pub rows: Vec<Vec<CountedAtom>>,
}

#[derive(Clone, Debug)]
pub struct CountedAtom {
    pub atom: Fact,
    pub reason: Reason,
    /// How often it counts, which is by its copies where matches are counted or summed.
    pub times: Copies,
}

/// Why a step of a derivation holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// It is a stored fact.
    Stored,
    /// It is `true(a)`, by a fact that has `a`.
    Occurs,
    /// A rule derives it from its premises.
    Rule,
    /// It is a path, by its edges. If that has no name, the atom's relation is its bracketed expression.
    Path,
    /// It is the body of the query, which has no atom of its own.
    Query,
    /// It is a condition that its constants meet. The atom's relation is the condition with blanks.
    Condition,
    /// The database has nothing like its atom, in which `_` stands for anything.
    Absent,
    /// It is a row of an aggregate over the whole database.
    Aggregate,
}

impl Derivation {
    /// Each step comes after its premises, and the last is the query.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// Whether it is known to be the shortest, as [`Session::why`](crate::Session::why) measures that.
    pub fn is_shortest(&self) -> bool {
        self.is_shortest
    }

    /// The stored facts that it uses.
    pub fn facts(&self) -> impl Iterator<Item = &Fact> {
        self.steps.iter().filter(|step| step.reason == Reason::Stored).map(|step| &step.atom)
    }

    /// The same, and then those in the rows that it counts.
    pub(crate) fn drawn_facts(&self) -> Vec<&Fact> {
        let counted = self.steps.iter().flat_map(Step::counted_atoms);
        let counted = counted.filter(|it| it.reason == Reason::Stored).map(|it| &it.atom);
        self.facts().chain(counted).collect::<IndexSet<_>>().into_iter().collect()
    }
}

impl Step {
    /// The atoms of the rows that it counts.
    pub(crate) fn counted_atoms(&self) -> impl Iterator<Item = &CountedAtom> {
        self.counted.iter().flat_map(|counted| counted.rows.iter().flatten())
    }

    /// What holds.
    pub fn atom(&self) -> &Fact {
        &self.atom
    }

    /// Why it does.
    pub fn reason(&self) -> Reason {
        self.reason
    }

    /// The rule that was used, as source text.
    pub fn rule(&self) -> Option<&str> {
        self.text.as_deref().filter(|_| self.reason == Reason::Rule)
    }

    /// Positions of earlier steps, in the order of the rule's body or along the path.
    pub fn premises(&self) -> &[usize] {
        &self.premises
    }
}

/// Derives the Boolean goal of `source` from some facts, or fails if they do not make it true.
pub fn derive(source: &Resolved, facts: &[Fact], whole: &mut Probes) -> Result<Derivation> {
    let derivation = derive_by(source, facts, whole, |linked, probes| {
        let mut search = Search::new(linked, true, probes);
        search.ask_goal();
        Ok(run_to_end(probes, |effort, probes| search.advance(effort, probes))?.map(|_| search))
    });
    derivation?.ok_or_else(lost)
}

/// Writes the derivation that `prove` finds from some facts, if it finds one.
pub(super) fn derive_by(
    source: &Resolved,
    facts: &[Fact],
    whole: &mut Probes,
    prove: impl FnOnce(Rc<Linked>, &mut Probes) -> Result<Option<Search>>,
) -> Result<Option<Derivation>> {
    let (whole, mut database) = (RefCell::new(whole), Database::of(facts)?);
    let mut probes = database.probes(&Scope::ALL, oracle_for)?;
    probes.context.interrupt = whole.borrow().context.interrupt.overtime();
    for question in source.questions() {
        let source = whole.borrow_mut().oracle(question);
        probes.appoint(question, Box::new(Proxy { other: &whole, source }));
    }
    let (parts, origins) = split(source);
    let (rules, closures) = with_closures(&parts);
    let linked = Rc::new(Linked::new(rules, &mut probes)?);
    let Some(search) = prove(linked.clone(), &mut probes)? else { return Ok(None) };
    let mut writer = Writer {
        source,
        origins,
        closures,
        linked,
        search: &search,
        probes,
        steps: Vec::new(),
        written: FxHashMap::default(),
        stored: FxHashMap::default(),
        shown: FxHashMap::default(),
    };
    writer.write()?;
    Ok(Some(Derivation { steps: writer.steps, is_shortest: false, labels: Labels::default() }))
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Premise {
    Probed(RelationId, Probe),
    Derived(Goal),
}

struct Writer<'a, 'b> {
    source: &'a Rules,
    origins: Vec<usize>,
    closures: Vec<Option<Closure>>,
    linked: Rc<Linked>,
    search: &'a Search,
    probes: Probes<'b>,
    steps: Vec<Step>,
    written: FxHashMap<Premise, usize>,
    stored: FxHashMap<Fact, usize>,
    /// The text of each of the user's rules that was used.
    shown: FxHashMap<usize, Text>,
}

impl Writer<'_, '_> {
    fn write(&mut self) -> Result<()> {
        let mut stack = vec![(Premise::Derived(self.linked.goal()), None)];
        while let Some((premise, premises)) = stack.pop() {
            let position = match (&premise, premises) {
                _ if self.written.contains_key(&premise) => continue,
                (Premise::Probed(relation, probe), _) if probe.source.is_oracle() => {
                    self.question(*relation, probe)?
                }
                (Premise::Probed(_, probe), _) => self.probed(probe)?,
                (Premise::Derived(goal), Some(premises)) => self.derived(goal, premises)?,
                (Premise::Derived(goal), None) => {
                    let premises = self.premises(goal)?;
                    stack.push((premise, Some(premises.clone())));
                    stack.extend(premises.into_iter().rev().map(|premise| (premise, None)));
                    continue;
                }
            };
            self.written.insert(premise, position);
        }
        Ok(())
    }

    /// The premises of a goal, looking through the relations that the user did not write.
    fn premises(&self, goal: &Goal) -> Result<Vec<Premise>> {
        let rules = &self.linked.rules;
        let is_made_up = |relation: RelationId| {
            matches!(rules[relation].kind, Kind::Helper)
                || self.closures[relation.index()] == Some(Closure::Prefix)
        };
        let mut premises = Vec::new();
        let mut stack = vec![(0, Premise::Derived(goal.clone()))];
        while let Some((ordinal, premise)) = stack.pop() {
            match premise {
                Premise::Derived(inner)
                    if self.closures[inner.relation.index()] == Some(Closure::Start) => {}
                Premise::Derived(inner) if inner == *goal || is_made_up(inner.relation) => {
                    let (order, bindings) = self.search.proof(&inner).ok_or_else(lost)?;
                    stack.extend(order.rule.body.iter().rev().map(
                        |atom| match rules.is_probed(atom) {
                            true => (
                                atom.ordinal,
                                Premise::Probed(atom.relation, self.linked.probe(atom, bindings)),
                            ),
                            false => {
                                (atom.ordinal, Premise::Derived(self.linked.ground(atom, bindings)))
                            }
                        },
                    ));
                }
                premise => premises.push((ordinal, premise)),
            }
        }
        // The edges of a path all have the same ordinal, and so stay in their order.
        premises.sort_by_key(|(ordinal, _)| *ordinal);
        Ok(premises.into_iter().map(|(_, premise)| premise).collect())
    }

    fn push(&mut self, atom: Fact, reason: Reason, premises: Vec<usize>) -> usize {
        self.steps.push(Step { atom, reason, text: None, premises, counted: None });
        self.steps.len() - 1
    }

    fn question(&mut self, relation: RelationId, probe: &Probe) -> Result<usize> {
        let mut rows = Rows::default();
        self.probes.list(probe, Place::default(), 1, &mut rows)?;
        let values = rows.facts(probe.slots.len()).next().ok_or_else(lost)?;
        let mut constants: Vec<Text> =
            values.iter().map(|&it| self.probes.text(it)).collect::<Result<_>>()?;
        let spelled: Vec<String> =
            constants.iter().map(|text| Constant(text).to_string()).collect();
        let (text, mut name) =
            (self.source.show_applied(relation, &spelled), self.source[relation].name.clone());
        let reason = match &self.source[relation].kind {
            Kind::Question(question) if question.formula().is_some() => Reason::Condition,
            Kind::Question(question) if let Question::Absence(absence) = &**question => {
                let terms = absence.written.terms().iter().zip(&absence.columns);
                constants = terms
                    .map(|(term, column)| {
                        column.map_or(&term.name().text, |at| &constants[at]).clone()
                    })
                    .collect();
                name = match &absence.written {
                    syntax::Literal::Path { path, .. } => format!("[{path}]").into(),
                    atom => atom.relations()[0].0.text.clone(),
                };
                Reason::Absent
            }
            _ => Reason::Aggregate,
        };
        let (atom, text) = (Fact { relation: name, constants }, Some(text.into()));
        self.steps.push(Step { atom, reason, text, premises: Vec::new(), counted: None });
        Ok(self.steps.len() - 1)
    }

    fn probed(&mut self, probe: &Probe) -> Result<usize> {
        let fact = self.probes.support(probe, &mut Dice::new(0))?.ok_or_else(lost)?;
        let position = match self.stored.get(&fact) {
            Some(&position) => position,
            None => self.push(fact.clone(), Reason::Stored, Vec::new()),
        };
        let first = fact.constants.first().cloned();
        self.stored.insert(fact, position);
        if probe.source != Source::TRUE {
            return Ok(position);
        }
        let constant = probe.slots[0].map(|value| self.probes.text(value)).transpose()?.or(first);
        let atom = Fact { relation: "true".into(), constants: constant.into_iter().collect() };
        Ok(self.push(atom, Reason::Occurs, vec![position]))
    }

    fn derived(&mut self, goal: &Goal, premises: Vec<Premise>) -> Result<usize> {
        let mut premises: Vec<usize> =
            premises.iter().map(|premise| self.written[premise]).collect();
        let constants = goal.key.iter().map(|&value| self.probes.text(value));
        let mut constants: Vec<Text> = constants.collect::<Result<_>>()?;
        let (mut relation, mut shown) = (goal.relation, None);
        let reason = if let Some(Closure::Whole { path, direction }) =
            self.closures[relation.index()]
        {
            if direction == Direction::Backward {
                premises.reverse();
                constants.reverse();
            }
            relation = path;
            Reason::Path
        } else {
            let origin = self.origins[self.search.proof(goal).ok_or_else(lost)?.0.position];
            let rule = &self.source.rules[origin];
            let is_query = relation == self.source.goal;
            // The query's own rule says nothing about one atom, nor does the rule that passes on
            // the facts of a relation that also has rules.
            if let [only] = premises[..]
                && (self.source.passes_on_facts(rule) || is_query && only + 1 == self.steps.len())
            {
                return Ok(only);
            }
            let text = self.shown.entry(origin).or_insert_with(|| self.source.show(rule).into());
            shown = (!is_query).then(|| text.clone());
            if is_query { Reason::Query } else { Reason::Rule }
        };
        let atom = Fact { relation: self.linked.rules[relation].name.clone(), constants };
        self.steps.push(Step { atom, reason, text: shown, premises, counted: None });
        Ok(self.steps.len() - 1)
    }
}
