//! The order in which the exact search takes the atoms of a rule.
//!
//! Checks come first, a filter as soon as its variables are bound. Then comes whatever shares a bound variable. Where nothing is bound, the search
//! starts from the atom with the fewest seeds, so `trip("AER", X)` grows outward from one airport.

use std::cmp::Reverse;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::linked::Linked;
use crate::condition::Among;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::explanation::{self, Kernel};
use crate::program::{Kind, Literal, Question, RelationId, Rule, Term};
use crate::store::{Copies, Probes, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// One size probe decides the atom.
    Check,
    /// List the atom's matches.
    Scan,
    /// Ask the table of a derived atom.
    Call,
}

/// One rule, ordered for one set of bound variables.
#[derive(Debug)]
pub struct Order {
    pub position: usize,
    /// The rule, with a closure swapped for its mirror where that is entered from its end.
    pub rule: Rule,
    pub actions: Vec<(Action, Literal)>,
    /// With a step for each action, if the run is to be explained.
    pub explained: Option<Rc<explanation::Plan>>,
}

/// A relation, and which of its columns are bound.
type Call = (RelationId, SmallVec<[bool; 8]>);

#[derive(Default)]
pub struct Orders {
    known: FxHashMap<Call, Rc<[Rc<Order>]>>,
    seeds: Option<Seeds>,
}

impl Orders {
    /// The orders of a relation's rules, for a call with these slots.
    pub fn for_call(
        &mut self,
        linked: &Linked,
        relation: RelationId,
        slots: &[Option<Value>],
        probes: &mut Probes,
    ) -> Result<Rc<[Rc<Order>]>> {
        let key: Call = (relation, slots.iter().map(Option::is_some).collect());
        if let Some(known) = self.known.get(&key) {
            return Ok(known.clone());
        }
        let order = |&position: &usize| {
            let head = linked.rule(position).head.terms.iter().zip(slots);
            let given = head.filter(|(_, slot)| slot.is_some()).map(|(&term, _)| term).collect();
            self.order(linked, position, given, None, probes)
        };
        let mut orders: Vec<_> =
            linked.rules_of(relation).iter().map(order).collect::<Result<_>>()?;
        // A rule that calls nothing may prove the head before another starts a search.
        orders.sort_by_key(|order| order.actions.iter().any(|(action, _)| *action == Action::Call));
        let orders: Rc<[_]> = orders.into();
        self.known.insert(key, orders.clone());
        Ok(orders)
    }

    /// The order of the rest of a step rule whose step is matched already.
    pub fn after_step(
        &mut self,
        linked: &Linked,
        position: usize,
        step: &Literal,
        probes: &mut Probes,
    ) -> Result<Rc<Order>> {
        self.order(linked, position, step.terms.to_vec(), Some(step), probes)
    }

    fn order(
        &mut self,
        linked: &Linked,
        position: usize,
        given: Vec<Term>,
        matched: Option<&Literal>,
        probes: &mut Probes,
    ) -> Result<Rc<Order>> {
        let (rules, mut rule) = (&linked.rules, linked.rule(position).clone());
        let occurrences = rule.occurrences();
        let mut bound = vec![false; rule.names.len()];
        given.iter().filter_map(|term| term.variable()).for_each(|v| bound[v.index()] = true);
        let mut left: Vec<usize> =
            (0..rule.body.len()).filter(|&at| Some(&rule.body[at]) != matched).collect();
        let (mut actions, made) = (Vec::<(Action, Literal)>::new(), rules.made(&rule));
        while !left.is_empty() {
            let free =
                |atom: &Literal| atom.variables().filter(|v| !bound[v.index()]).collect::<Vec<_>>();
            let action = |atom: &Literal| match rules.is_probed(atom) {
                true if free(atom).iter().all(|v| occurrences[v.index()] == 1) => Action::Check,
                true => Action::Scan,
                false => Action::Call,
            };
            let urgency = |atom: &Literal| {
                let joined = atom.variables().count() - free(atom).len();
                // What only the call has given may not be there at all. To compute from that could go on for ever.
                let is_matched = |it| {
                    matched.into_iter().chain(actions.iter().map(|it| &it.1)).any(|earlier| {
                        earlier.has(it)
                            && (!rules.is_filter(earlier)
                                || rules.output(earlier) == Some(it) && made.contains(&it))
                    })
                };
                match action(atom) {
                    _ if let Some(output) =
                        rules.output(atom).filter(|it| !bound[it.index()] || made.contains(it)) =>
                    {
                        let is_read =
                            rule.body.iter().any(|other| other != atom && other.has(output));
                        let is_single = matches!(rules.source(atom), Some(Among::Value(_)));
                        let urgency = match made.contains(&output) {
                            _ if bound[output.index()] => 0,
                            true if is_read && is_single => 1,
                            false if is_single => 1,
                            true => 5,
                            false => rules.can_drive(atom).then_some(4)?,
                        };
                        rules.is_ready(atom, is_matched).then_some((urgency, Reverse(0)))
                    }
                    // A condition costs no probe, and other questions may cost a search.
                    _ if let Some(question) = rules.question(atom).filter(|it| it.is_filter()) => {
                        free(atom).is_empty().then_some(match question {
                            Question::Condition(..) => (0, Reverse(1)),
                            _ if question.is_guard() => (0, Reverse(0)),
                            _ => (1, Reverse(1)),
                        })
                    }
                    Action::Check => Some((0, Reverse(0))),
                    Action::Call if free(atom).is_empty() => Some((1, Reverse(0))),
                    _ if joined == 0 => None,
                    Action::Scan => Some((2, Reverse(joined))),
                    Action::Call => Some((3, Reverse(joined))),
                }
            };
            let urgent =
                (0..left.len()).filter_map(|at| Some((urgency(&rule.body[left[at]])?, at))).min();
            let next = match urgent {
                Some((_, at)) => at,
                None => self.fewest_seeds(linked, &rule, &left, probes)?,
            };
            let atom = &mut rule.body[left.remove(next)];
            let action = action(atom);
            let is_bound = |term: Term| term.variable().is_none_or(|v| bound[v.index()]);
            if let Kind::Closure { mirror } = rules[atom.relation].kind
                && !is_bound(atom.terms[0])
                && is_bound(atom.terms[1])
            {
                atom.relation = mirror;
                atom.terms.reverse();
            }
            if action != Action::Check {
                atom.variables().for_each(|variable| bound[variable.index()] = true);
            }
            actions.push((action, atom.clone()));
        }
        let explained = probes.context.explanation.as_mut().map(|explanation| {
            let names = rule.distinct_names();
            let show = |(action, atom): &(Action, Literal)| {
                let verb = match action {
                    Action::Check => "check",
                    Action::Scan => "list",
                    Action::Call => "call",
                };
                format!("{verb} {}", rules.show_literal(atom, &names))
            };
            explanation.plan(Kernel::Tables, rules.show(&rule), actions.iter().map(show))
        });
        Ok(Rc::new(Order { position, rule, actions, explained }))
    }

    fn fewest_seeds(
        &mut self,
        linked: &Linked,
        rule: &Rule,
        left: &[usize],
        probes: &mut Probes,
    ) -> Result<usize> {
        let binding: Vec<usize> =
            (0..left.len()).filter(|&at| !linked.rules.is_filter(&rule.body[left[at]])).collect();
        if let [only] = binding[..] {
            return Ok(only);
        }
        let seeds = match &mut self.seeds {
            Some(seeds) => seeds,
            none => none.insert(Seeds::new(linked, Copies(u64::MAX), probes)?),
        };
        let count =
            |&at: &usize| Ok((seeds.of_atom(linked, rule, &rule.body[left[at]], probes)?, at));
        let counts: Vec<(Copies, usize)> = binding.iter().map(count).collect::<Result<_>>()?;
        // A body is safe, so something binds the variables of its filters.
        let unsafe_body = || Diagnostic::new(Code::SelfCheckFailed, "a filter has no values");
        Ok(counts.into_iter().min().ok_or_else(unsafe_body)?.1)
    }
}

/// About how many facts a search for all answers of a relation starts from.
pub fn seeds_of(relation: RelationId, linked: &Linked, probes: &mut Probes) -> Result<Copies> {
    Ok(Seeds::new(linked, Copies::ZERO, probes)?.counts[relation.index()])
}

/// For each derived relation, about how many facts a bottom-up evaluation of it starts from.
struct Seeds {
    counts: Vec<Copies>,
    stratum: Vec<usize>,
    /// The least that a relation with several columns counts as. It can be far larger than its seeds.
    wide: Copies,
}

impl Seeds {
    fn new(linked: &Linked, wide: Copies, probes: &mut Probes) -> Result<Self> {
        let relations = linked.rules.relations().len();
        let mut seeds =
            Seeds { counts: vec![Copies::ZERO; relations], stratum: vec![0; relations], wide };
        let strata = linked.rules.strata(|_| true);
        for (number, stratum) in strata.iter().enumerate() {
            stratum.relations.iter().for_each(|relation| seeds.stratum[relation.index()] = number);
            let mut total = Copies::ZERO;
            for &position in
                stratum.relations.iter().flat_map(|&relation| linked.rules_of(relation))
            {
                let rule = linked.rule(position);
                let starts =
                    rule.body.iter().filter(|it| !it.is_ground() && !linked.rules.is_filter(it));
                let counts = starts.map(|atom| seeds.of_atom(linked, rule, atom, probes));
                total +=
                    counts.collect::<Result<Vec<_>>>()?.into_iter().min().unwrap_or(Copies::ONE);
            }
            stratum.relations.iter().for_each(|relation| seeds.counts[relation.index()] = total);
        }
        Ok(seeds)
    }

    fn of_atom(
        &self,
        linked: &Linked,
        rule: &Rule,
        atom: &Literal,
        probes: &mut Probes,
    ) -> Result<Copies> {
        let selects = atom.terms.iter().any(|term| term.constant().is_some());
        Ok(match atom.relation.index() {
            // Its size is not known before it is worked out, which reads all that it is made from.
            _ if linked.rules.question(atom).is_some() => {
                if selects {
                    Copies::ONE
                } else {
                    probes.catalogue.visible() + Copies::ONE
                }
            }
            _ if linked.rules.is_probed(atom) => probes.size(&linked.selection(rule, atom))?,
            // Recursion goes first, so that each answer is extended once.
            used if self.stratum[used] == self.stratum[rule.head.relation.index()] => Copies::ZERO,
            _ if selects => Copies::ONE,
            used if atom.terms.len() >= 2 => self.counts[used].max(self.wide),
            used => self.counts[used],
        })
    }
}
