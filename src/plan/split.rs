//! Splits rules along their join trees.
//!
//! Pick a step that holds the key. The atoms that it does not decide fall into parts that share no
//! other variables, and each part becomes a helper whose key is what it shares with the step. In an
//! α-acyclic body some atom of the part holds that key, so this goes on to the end. A cyclic body is
//! split the same way; its keys are just wider than any one atom.
//!
//! A filter is never a step. It is a guard once its variables are bound, or else goes into a part that
//! binds them all. If there is none, it stays, and the parts carry its variables out. A rule in which a
//! filter binds a variable stays whole.

use std::cmp::Reverse;

use indexmap::{IndexMap, IndexSet};
use petgraph::unionfind::UnionFind;

use super::step::{StepRule, Steps};
use crate::diagnostic::Span;
use crate::program::{ConstantId, Kind, Literal, Purpose, RelationId, Rule, Rules, Term, Variable};

/// Splits only to drop variables early, so any literal may come first. For each of the split rules it
/// also gives the position of the rule that it is a part of.
pub fn split(rules: &Rules) -> (Rules, Vec<usize>) {
    split_with(rules, [Purpose::Evaluating; 2], |_| None)
}

/// Splits so that every step can be probed. `true` is added where nothing else will do.
pub fn into_steps(rules: &Rules) -> Steps {
    Steps::new(split_with(rules, [Purpose::Testing; 2], |_| None).0)
}

/// Splits the goal's rules for testing, with the step that `root` picks where it picks one, and the
/// other rules for `purpose`.
pub(super) fn split_at(
    rules: &Rules,
    purpose: Purpose,
    root: impl Fn(&Rule) -> Option<usize>,
) -> Rules {
    split_with(rules, [Purpose::Testing, purpose], root).0
}

fn split_with(
    rules: &Rules,
    [of_goal, of_others]: [Purpose; 2],
    root: impl Fn(&Rule) -> Option<usize>,
) -> (Rules, Vec<usize>) {
    let mut splitter = Splitter {
        rules: rules.with(Vec::new()),
        purpose: of_goal,
        head_constants: rules.head_constants(),
    };
    let mut origins = Vec::new();
    for (position, rule) in rules.rules.iter().enumerate() {
        // The columns of a wide head are answers to carry out, not a key that comes in.
        let is_keyed =
            rule.head.terms.len() == 1 || matches!(rules[rule.head.relation].kind, Kind::Helper);
        let key = if is_keyed { rule.head.variables().count() } else { 0 };
        let mut open = vec![Piece { rule: rule.clone(), key, root: root(rule) }];
        while let Some(piece) = open.pop() {
            splitter.purpose =
                if piece.rule.head.relation == rules.goal { of_goal } else { of_others };
            open.extend(splitter.cut(piece).into_iter().rev());
        }
        origins.resize(splitter.rules.rules.len(), position);
    }
    (splitter.rules, origins)
}

/// A rule that is still to be split.
struct Piece {
    rule: Rule,
    /// How many of the head's variables, from the left, are bound on entry.
    key: usize,
    root: Option<usize>,
}

/// What remains of some atoms once a step is bound.
#[derive(Default)]
struct Remainder {
    /// Guards, and subgoals that are ground.
    decided: Vec<usize>,
    parts: Vec<Vec<usize>>,
    /// The filters that read the variables of several parts, or of a part and the step.
    across: Vec<usize>,
    bound: Vec<bool>,
    subgoals: usize,
}

struct Splitter {
    rules: Rules,
    purpose: Purpose,
    head_constants: IndexSet<ConstantId>,
}

impl Splitter {
    /// Emits the top rule of a piece, and returns the pieces below it.
    fn cut(&mut self, piece: Piece) -> Vec<Piece> {
        let Piece { mut rule, key, root } = piece;
        let keyed: Vec<Variable> = rule.head.variables().take(key).collect();
        let mut below = Vec::new();
        let computes = self.rules.computes(&rule);
        let needs_step = !computes || self.purpose == Purpose::Testing;
        let step = match root.or_else(|| needs_step.then(|| self.best_step(&rule, &keyed))?) {
            Some(step) => step,
            None if self.purpose == Purpose::Evaluating => {
                self.rules.rules.push(rule);
                return below;
            }
            None => {
                below = self.add_true(&mut rule, &keyed);
                rule.body.len() - 1
            }
        };
        let all: Vec<usize> = (0..rule.body.len()).collect();
        let Remainder { decided, parts, across, bound, .. } = match computes {
            true => Remainder {
                decided: all.into_iter().filter(|&at| at != step).collect(),
                ..Remainder::default()
            },
            false => self.remainder(&rule, &all, &keyed, step),
        };

        let mut body: Vec<Literal> = decided.iter().map(|&at| rule.body[at].clone()).collect();
        for part in parts {
            let atoms: Vec<Literal> = part.iter().map(|&at| rule.body[at].clone()).collect();
            let variables: IndexSet<Variable> = atoms.iter().flat_map(Literal::variables).collect();
            let (key, free): (Vec<Variable>, Vec<_>) =
                variables.iter().partition(|v| bound[v.index()]);
            let is_needed = |&it: &Variable| {
                rule.head.has(it) || across.iter().any(|&at| rule.body[at].has(it))
            };
            let carried = free.into_iter().filter(is_needed);
            let terms: Vec<Term> = key.iter().copied().chain(carried).map(Term::Variable).collect();
            // A helper that drops no variable would only be a copy.
            if terms.len() == variables.len() && terms.len() > key.len() {
                body.extend(atoms);
                continue;
            }
            let helper = self.rules.add_fresh("part", terms.len(), Kind::Helper);
            let head = Literal::new(helper, terms, atoms[0].span);
            below.push(Piece { rule: rule.part(head.clone(), atoms), key: key.len(), root: None });
            body.push(head);
        }
        body.extend(across.iter().map(|&at| rule.body[at].clone()));
        let (head, step) = (rule.head.clone(), rule.body[step].clone());
        self.rules.rules.push(StepRule::build(&self.rules, &rule, head, step, body));
        below
    }

    /// Gives a rule a step where it has none. A variable that is only in derived atoms may also
    /// stand for a head constant that is in no fact; the returned pieces cover those.
    fn add_true(&self, rule: &mut Rule, key: &[Variable]) -> Vec<Piece> {
        let any_variable = rule.body.iter().flat_map(Literal::variables).next();
        let Some(variable) = key.first().copied().or(any_variable).map(Term::Variable) else {
            rule.body.push(Literal::new(RelationId::ANY, [], Span::NOWHERE));
            return Vec::new();
        };
        let instances = (self.head_constants.iter())
            .filter_map(|&constant| rule.unified([(variable, Term::Constant(constant))]))
            .map(|rule| Piece { rule, key: 0, root: None })
            .collect();
        rule.body.push(Literal::new(RelationId::TRUE, [variable], Span::NOWHERE));
        instances
    }

    /// The atoms that may be a step and hold as much of the key as any does.
    fn candidates(&self, rule: &Rule, atoms: &[usize], key: &[Variable]) -> Vec<usize> {
        let held = |at: usize| key.iter().filter(|&&variable| rule.body[at].has(variable)).count();
        let may_step = |&at: &usize| {
            let literal = &rule.body[at];
            !self.rules.is_filter(literal)
                && (self.purpose == Purpose::Evaluating || self.rules.is_probed(literal))
        };
        let usable = atoms.iter().copied().filter(may_step);
        let most = usable.clone().map(held).max().unwrap_or(0).max(key.len().min(1));
        usable.filter(|&at| held(at) == most).collect()
    }

    fn best_step(&self, rule: &Rule, key: &[Variable]) -> Option<usize> {
        /// Looking ahead can take exponential time, so longer bodies go by the next level alone.
        const LOOK_AHEAD: usize = 16;
        let all: Vec<usize> = (0..rule.body.len()).collect();
        /// Weighing a step takes a pass over the body, so a long one has only so many weighed.
        const MOST_WORK: usize = 4_096;
        let mut candidates = self.candidates(rule, &all, key);
        candidates.truncate((MOST_WORK / all.len().max(1)).max(1));
        if let [only] = candidates[..] {
            return Some(only);
        }
        candidates.into_iter().min_by_key(|&step| {
            let (atom, rest) = (&rule.body[step], self.remainder(rule, &all, key, step));
            let answers = rule.head.variables().filter(|&variable| atom.has(variable)).count();
            let branches = all.len() > LOOK_AHEAD || !self.is_chain(rule, &rest);
            let selects = atom.terms.iter().any(|term| term.constant().is_some());
            let is_small = atom.terms.len() < 2 && !self.rules.is_stored(atom);
            (
                Reverse(answers),
                branches,
                (self.purpose == Purpose::Testing).then_some(self.rules[atom.relation].fixing),
                is_small,
                rest.subgoals,
                Reverse(rest.decided.len()),
                !selects,
            )
        })
    }

    /// Whether a remainder can be split so that no rule has two subgoals.
    fn is_chain(&self, rule: &Rule, rest: &Remainder) -> bool {
        let [part] = &rest.parts[..] else { return rest.subgoals <= 1 };
        let variables = part.iter().flat_map(|&at| rule.body[at].variables());
        let key: IndexSet<Variable> = variables.filter(|v| rest.bound[v.index()]).collect();
        let key: Vec<Variable> = key.into_iter().collect();
        let steps = self.candidates(rule, part, &key);
        let goes_on = |&step: &usize| self.is_chain(rule, &self.remainder(rule, part, &key, step));
        rest.subgoals == 1 && (part.len() == 1 || steps.iter().any(goes_on))
    }

    fn remainder(&self, rule: &Rule, atoms: &[usize], key: &[Variable], step: usize) -> Remainder {
        let mut bound = vec![false; rule.names.len()];
        key.iter()
            .copied()
            .chain(rule.body[step].variables())
            .for_each(|v| bound[v.index()] = true);
        let occurrences = rule.occurrences();
        let free =
            |at: usize| rule.body[at].variables().filter(|variable| !bound[variable.index()]);

        let (decided, open): (Vec<usize>, Vec<usize>) =
            atoms.iter().filter(|&&at| at != step).partition(|&&at| {
                let is_probed = self.rules.is_probed(&rule.body[at]);
                free(at).all(|variable| is_probed && occurrences[variable.index()] == 1)
            });
        let (filters, open): (Vec<usize>, Vec<usize>) =
            open.into_iter().partition(|&at| self.rules.is_filter(&rule.body[at]));
        let mut joined = UnionFind::new(rule.names.len());
        for &at in &open {
            free(at).zip(free(at).skip(1)).for_each(|(a, b)| _ = joined.union(a.0, b.0));
        }
        let mut parts: IndexMap<Option<u32>, Vec<usize>> = IndexMap::new();
        for at in open {
            parts.entry(free(at).next().map(|v| joined.find(v.0))).or_default().push(at);
        }
        let mut across = Vec::new();
        for at in filters {
            let binds =
                |part: &[usize], variable| part.iter().any(|&other| rule.body[other].has(variable));
            let mut parts = parts.values_mut();
            parts
                .find(|part| rule.body[at].variables().all(|it| binds(part, it)))
                .unwrap_or(&mut across)
                .push(at);
        }
        let ground = decided.iter().filter(|&&at| !self.rules.is_probed(&rule.body[at])).count();
        Remainder {
            subgoals: ground + parts.len(),
            decided,
            across,
            parts: parts.into_values().collect(),
            bound,
        }
    }
}
