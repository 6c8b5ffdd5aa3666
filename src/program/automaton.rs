//! Paths as automata without empty transitions.
//!
//! The walk's bound is exponential in the number of transitions, so equivalent states are merged.

use std::collections::BTreeSet;
use std::sync::Arc;

use petgraph::graph::DiGraph;
use rustc_hash::{FxHashMap, FxHashSet};

use super::rule::{ConstantId, Literal, RelationId, Term};
use crate::diagnostic::{Code, Diagnostic, Result, Span, grouped};
use crate::limits;
use crate::syntax::{Direction, Path, PathKind};

/// One edge of a binary relation, followed in one direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Letter {
    pub relation: RelationId,
    pub direction: Direction,
}

impl Letter {
    pub fn atom(self, from: Term, to: Term, span: Span) -> Literal {
        match self.direction {
            Direction::Forward => Literal::new(self.relation, [from, to], span),
            Direction::Backward => Literal::new(self.relation, [to, from], span),
        }
    }
}

/// The binary relation that one path atom stands for.
#[derive(Debug)]
pub struct PathRelation {
    pub forward: Automaton,
    /// The same path, from its end to its start.
    pub backward: Automaton,
    /// A constant that was written as one of its ends. The empty path joins it to itself even if
    /// no fact has it.
    pub written: Option<ConstantId>,
    /// For a path that repeats, the way to find where it returns to its start.
    pub laps: Option<Arc<Laps>>,
}

/// An automaton that is back in state zero after each *lap*, and only then. Every word of the path,
/// but for the empty one, is one or more laps.
#[derive(Debug)]
pub struct Laps {
    /// The transitions of each state.
    pub states: Vec<Vec<(Letter, usize)>>,
    /// Whether any number of laps is a word of the path too, as in `p+`. In `a+ / b+` it is not.
    pub is_exact: bool,
}

impl Laps {
    fn new(lap: &Automaton, is_exact: bool) -> Self {
        let folded = lap.folded().states;
        // The start may be entered again within a lap, so state zero is a copy of it.
        let next = |&(letter, to): &(Letter, usize)| {
            (letter, if folded[to].accepting { 0 } else { to + 1 })
        };
        let states = folded[..1].iter().chain(&folded);
        Self {
            states: states.map(|state| state.transitions.iter().map(next).collect()).collect(),
            is_exact,
        }
    }
}

impl PathRelation {
    /// `letters` gives the edges that an `Edge` or an `Other` stands for.
    pub fn new(
        path: &Path,
        written: Option<ConstantId>,
        span: Span,
        letters: &mut dyn FnMut(&PathKind) -> Vec<Letter>,
    ) -> Result<Self> {
        let mut build = |path: &Path, direction| {
            let mut builder = Builder { moves: vec![Vec::new(); 2], size: 0, letters };
            let connected =
                check_size(path).then(|| builder.connect(path, direction, 0, 1)).flatten();
            let automaton = connected.and_then(|()| builder.without_empty_moves());
            automaton.map(Automaton::merged).ok_or_else(|| too_large(span))
        };
        let (forward, backward) =
            (build(path, Direction::Forward)?, build(path, Direction::Backward)?);
        let (mut inner, mut direction) = (path, Direction::Forward);
        while let PathKind::Inverse(inverted) = inner.kind() {
            (inner, direction) = (inverted, direction.reversed());
        }
        let laps = match inner.kind() {
            _ if !forward.is_recursive() => None,
            PathKind::Repeat { path: lap, min: 0 | 1, max: None } => {
                Some(Laps::new(&build(lap, direction)?, true))
            }
            other => Some(Laps::new(&forward, matches!(other, PathKind::Repeat { max: None, .. }))),
        };
        Ok(Self { forward, backward, written, laps: laps.map(Arc::new) })
    }

    /// The same pairs, with the edges that are `paths` themselves written out. So `(e+)*` takes one `e`
    /// at a time, and not every pair of `e+` from each constant that it reaches. `None` if it has no such edge, or grows too large.
    pub fn spliced<'a>(&self, paths: impl Fn(RelationId) -> Option<&'a Self>) -> Option<Self> {
        let inner = |Letter { relation, direction }| {
            let path = paths(relation).filter(|it| !it.forward.accepts_empty())?;
            Some(if direction == Direction::Forward { &path.forward } else { &path.backward })
        };
        let build = |automaton| {
            let letters = &mut |_: &PathKind| Vec::new();
            let mut builder = Builder { moves: vec![Vec::new(); 2], size: 0, letters };
            builder.copy(automaton, 0, 1, &inner)?;
            builder.without_empty_moves().map(Automaton::merged)
        };
        self.forward.relations().find_map(&paths)?;
        let (forward, backward) = (build(&self.forward)?, build(&self.backward)?);
        Some(Self { forward, backward, written: self.written, laps: None })
    }

    /// Whether it joins every constant of the database to itself.
    pub fn needs_domain(&self) -> bool {
        self.forward.accepts_empty() && self.written.is_none()
    }
}

pub(super) fn check_size(path: &Path) -> bool {
    path.steps() <= limits::PATH_STEPS && path.depth() <= limits::PATH_DEPTH
}

pub(super) fn too_large(span: Span) -> Diagnostic {
    Diagnostic::new(Code::LimitExceeded, "this path is too large")
        .label(span, "with its repetitions and named paths written out")
        .hint(format!(
            "a path may have {} edges, {} levels and {} transitions; `+` and `*` cost one edge",
            grouped(limits::PATH_STEPS),
            limits::PATH_DEPTH,
            grouped(limits::TRANSITIONS)
        ))
}

/// State zero is the start.
#[derive(Clone, Debug)]
pub struct Automaton {
    pub states: Vec<State>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    pub accepting: bool,
    pub transitions: BTreeSet<(Letter, usize)>,
}

impl Automaton {
    pub fn accepts_empty(&self) -> bool {
        self.states[0].accepting
    }

    pub fn relations(&self) -> impl Iterator<Item = RelationId> {
        self.states.iter().flat_map(|state| &state.transitions).map(|(letter, _)| letter.relation)
    }

    /// Whether it accepts paths of unbounded length.
    pub fn is_recursive(&self) -> bool {
        let edges = self.states.iter().enumerate().flat_map(|(from, state)| {
            state.transitions.iter().map(move |&(_, to)| (from as u32, to as u32))
        });
        // The search in `toposort` keeps its own stack, unlike that of `is_cyclic_directed`.
        petgraph::algo::toposort(&DiGraph::<(), ()>::from_edges(edges), None).is_err()
    }

    /// The same language, where every non-empty path ends in a state that has no way on. Rules made
    /// from this form never need a step that consumes no edge.
    pub fn folded(&self) -> Automaton {
        let (shift, end) = (1, self.states.len() + 1);
        let fold = |state: &State| {
            let mut transitions = BTreeSet::new();
            for &(letter, to) in &state.transitions {
                let target = &self.states[to];
                transitions.extend(target.accepting.then_some((letter, end)));
                transitions
                    .extend((!target.transitions.is_empty()).then_some((letter, to + shift)));
            }
            State { accepting: false, transitions }
        };
        let mut states = vec![State { accepting: self.accepts_empty(), ..fold(&self.states[0]) }];
        states.extend(self.states.iter().map(fold));
        states.push(State { accepting: true, transitions: BTreeSet::new() });
        Automaton { states }.merged()
    }

    /// Merges bisimilar states, by refining a partition until it is stable. A chain takes a round
    /// for each state, so a large automaton is left as it is.
    fn merged(self) -> Automaton {
        const WORK: usize = 2_000_000;
        let size: usize = self.states.iter().map(|state| 1 + state.transitions.len()).sum();
        let mut class = vec![0; self.states.len()];
        for _ in 0..WORK / size {
            let mut classes = indexmap::IndexSet::<State, rustc_hash::FxBuildHasher>::default();
            let signature = |state: &State| State {
                accepting: state.accepting,
                transitions: state
                    .transitions
                    .iter()
                    .map(|&(letter, to)| (letter, class[to]))
                    .collect(),
            };
            let refined: Vec<usize> =
                self.states.iter().map(|state| classes.insert_full(signature(state)).0).collect();
            if refined == class {
                return Automaton { states: classes.into_iter().collect() };
            }
            class = refined;
        }
        self
    }
}

/// An automaton with empty moves, from state zero to state one. Its methods give `None` once it
/// has too many transitions.
struct Builder<'a> {
    moves: Vec<Vec<(Option<Letter>, usize)>>,
    size: usize,
    letters: &'a mut dyn FnMut(&PathKind) -> Vec<Letter>,
}

impl Builder<'_> {
    fn state(&mut self) -> usize {
        self.moves.push(Vec::new());
        self.moves.len() - 1
    }

    fn grow(&mut self) -> Option<()> {
        self.size += 1;
        (self.size <= limits::TRANSITIONS).then_some(())
    }

    fn add(&mut self, from: usize, letter: Option<Letter>, to: usize) -> Option<()> {
        self.moves[from].push((letter, to));
        self.grow()
    }

    /// Adds no move into `from` or out of `to`, so that the branches of a choice can share both.
    fn connect(&mut self, path: &Path, way: Direction, from: usize, to: usize) -> Option<()> {
        match path.kind() {
            leaf @ (PathKind::Edge(_) | PathKind::Other(_)) => {
                (self.letters)(leaf).into_iter().try_for_each(|mut letter| {
                    if way == Direction::Backward {
                        letter.direction = letter.direction.reversed();
                    }
                    self.add(from, Some(letter), to)
                })
            }
            PathKind::Inverse(path) => self.connect(path, way.reversed(), from, to),
            PathKind::Choice(parts) => {
                parts.iter().try_for_each(|part| self.connect(part, way, from, to))
            }
            PathKind::Sequence(parts) => {
                let mut parts: Vec<&Path> = parts.iter().collect();
                if way == Direction::Backward {
                    parts.reverse();
                }
                let end =
                    parts.into_iter().try_fold(from, |at, part| self.append(part, way, at))?;
                self.add(end, None, to)
            }
            PathKind::Repeat { path, min, max } => {
                let mut at = from;
                for done in 0..max.unwrap_or((*min).max(1)) {
                    if done >= *min {
                        self.add(at, None, to)?;
                    }
                    let start = self.state();
                    self.add(at, None, start)?;
                    at = self.append(path, way, start)?;
                    if max.is_none() && done + 1 >= *min {
                        self.add(at, None, start)?;
                    }
                }
                self.add(at, None, to)
            }
        }
    }

    /// Connects two states by an automaton, with an `inner` one in the place of each letter that has one.
    fn copy<'a>(
        &mut self,
        automaton: &Automaton,
        from: usize,
        to: usize,
        inner: &dyn Fn(Letter) -> Option<&'a Automaton>,
    ) -> Option<()> {
        let copies = Vec::from_iter(automaton.states.iter().map(|_| self.state()));
        self.add(from, None, copies[0])?;
        for (state, &at) in automaton.states.iter().zip(&copies) {
            if state.accepting {
                self.add(at, None, to)?;
            }
            for &(letter, next) in &state.transitions {
                match inner(letter) {
                    Some(inner) => self.copy(inner, at, copies[next], &|_| None)?,
                    None => self.add(at, Some(letter), copies[next])?,
                }
            }
        }
        Some(())
    }

    /// Connects `from` to a new state, and returns that.
    fn append(&mut self, path: &Path, way: Direction, from: usize) -> Option<usize> {
        let to = self.state();
        self.connect(path, way, from, to).map(|()| to)
    }

    fn without_empty_moves(mut self) -> Option<Automaton> {
        self.size = 0;
        let mut numbers = FxHashMap::from_iter([(0, 0)]);
        let (mut kept, mut states) = (vec![0], Vec::new());
        while let Some(&origin) = kept.get(states.len()) {
            let mut state = State::default();
            let (mut seen, mut open) = (FxHashSet::from_iter([origin]), vec![origin]);
            while let Some(at) = open.pop() {
                state.accepting |= at == 1;
                for index in 0..self.moves[at].len() {
                    self.grow()?;
                    match self.moves[at][index] {
                        (None, to) => open.extend(seen.insert(to).then_some(to)),
                        (Some(letter), to) => {
                            let number = *numbers.entry(to).or_insert_with(|| {
                                kept.push(to);
                                kept.len() - 1
                            });
                            state.transitions.insert((letter, number));
                        }
                    }
                }
            }
            states.push(state);
        }
        Some(Automaton { states })
    }
}
