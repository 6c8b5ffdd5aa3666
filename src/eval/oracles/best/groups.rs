//! The best value of each group so far, and the queue of those that have improved.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::condition::{Mismatch, Operand, Scalar, Scheme, Version};
use crate::diagnostic::{Code, Diagnostic, Result, Span, grouped};
use crate::eval::plan::linked::Bindings;
use crate::eval::relation::Numbering;
use crate::limits;
use crate::program::Best;
use crate::store::{Probes, Tuple, Value};
use crate::syntax::{Constant, Function};

/// A value that is no constant of the run. They sort as `#min` needs.
#[derive(Clone, PartialEq, Eq)]
pub enum Score {
    Whole(i64),
    Other(Rc<(Option<Version>, Scalar)>),
}

/// A value for a group, and the match that gives it.
pub struct Candidate<'a> {
    pub score: Score,
    pub round: u32,
    pub rule: usize,
    pub bindings: &'a [Option<Value>],
}

pub struct Groups {
    members: Vec<Member>,
    queue: Queue,
    is_greatest: bool,
    /// The most variables that a rule has.
    stride: usize,
    /// The first value. All others must be of its kind.
    first: Option<Score>,
    span: Span,
}

struct Member {
    column: usize,
    keys: Numbering,
    groups: Vec<Group>,
    /// For each group, the values in the match that gave its own.
    bindings: Vec<Option<Value>>,
    /// By some columns of the key.
    indexes: FxHashMap<Vec<usize>, Index>,
}

#[derive(Default)]
struct Index {
    groups: FxHashMap<Tuple, Vec<usize>>,
    /// The groups before this one are in it.
    entered: usize,
}

struct Group {
    score: Score,
    round: u32,
    rule: u32,
    is_waiting: bool,
}

enum Queue {
    /// It may also have a group's earlier values.
    BestFirst(BinaryHeap<Waiting>),
    InOrder(VecDeque<(u32, u32)>),
}

struct Waiting {
    score: Score,
    is_greatest: bool,
    place: (u32, u32),
}

impl Score {
    pub fn new(text: &str, scheme: Option<Scheme>) -> Result<Self, Mismatch> {
        let version = scheme.map(|it| it.read(text)).transpose()?;
        Ok(match Operand::whole(text).filter(|_| scheme.is_none()) {
            Some(whole) => Score::Whole(whole),
            None => Score::Other(Rc::new((version, Scalar::new(text.into())))),
        })
    }

    #[inline]
    pub fn operand(&self) -> Operand<'_> {
        match self {
            Score::Whole(whole) => Operand::Whole(*whole),
            Score::Other(other) => Operand::Other(&other.1),
        }
    }

    fn version(&self) -> Option<&Version> {
        if let Score::Other(other) = self { other.0.as_ref() } else { None }
    }

    /// Whether it is better than another.
    #[inline]
    fn rank(&self, other: &Score, is_greatest: bool) -> Ordering {
        let order = match (self, other) {
            (Score::Whole(a), Score::Whole(b)) => a.cmp(b),
            _ => (self.version(), self.operand()).cmp(&(other.version(), other.operand())),
        };
        if is_greatest { order } else { order.reverse() }
    }
}

impl Groups {
    pub fn new(best: &Best) -> Self {
        let member = |&(relation, column): &(_, usize)| Member {
            column,
            keys: Numbering::new(best.rules[relation].arity - 1),
            groups: Vec::new(),
            bindings: Vec::new(),
            indexes: FxHashMap::default(),
        };
        Self {
            members: best.members.iter().map(member).collect(),
            queue: Queue::BestFirst(BinaryHeap::new()),
            is_greatest: best.function == Function::Max,
            stride: best.own_rules().map(|rule| rule.names.len()).max().unwrap_or(0),
            first: None,
            span: best.span,
        }
    }

    pub fn len(&self, member: usize) -> usize {
        self.members[member].groups.len()
    }

    /// Its key, its value and its round.
    pub fn get(&self, member: usize, group: usize) -> (&[Value], &Score, u32) {
        let Member { keys, groups, .. } = &self.members[member];
        (keys.tuples().get(group), &groups[group].score, groups[group].round)
    }

    pub fn row(&self, member: usize, group: usize, probes: &mut Probes) -> Result<Tuple> {
        let (key, score, _) = self.get(member, group);
        let mut row = Tuple::from_slice(key);
        probes.context.work(4)?;
        row.insert(self.members[member].column, probes.value(&score.operand().text())?);
        Ok(row)
    }

    pub fn find(&self, member: usize, key: &[Value]) -> Option<usize> {
        self.members[member].keys.find(key)
    }

    /// The rule and the match that gave a group its value.
    pub fn origin(&self, member: usize, key: &[Value]) -> Option<(usize, Bindings)> {
        let (group, own) = (self.find(member, key)?, &self.members[member]);
        Some((
            own.groups[group].rule as usize,
            own.bindings[group * self.stride..][..self.stride].into(),
        ))
    }

    /// The groups whose keys fit the slots of an atom.
    pub fn fitting(&mut self, member: usize, slots: &[Option<Value>]) -> Vec<usize> {
        let Member { column, keys, indexes, .. } = &mut self.members[member];
        let slots = slots.iter().enumerate().filter(|(at, _)| at != column).map(|(_, slot)| slot);
        let (columns, wanted): (Vec<usize>, Tuple) =
            slots.enumerate().filter_map(|(at, slot)| Some((at, (*slot)?))).unzip();
        let Index { groups: index, entered } = indexes.entry(columns.clone()).or_default();
        for group in std::mem::replace(entered, keys.tuples().len())..*entered {
            let key = keys.tuples().get(group);
            index.entry(columns.iter().map(|&at| key[at]).collect()).or_default().push(group);
        }
        index.get(&wanted).cloned().unwrap_or_default()
    }

    /// The member and the number of a group whose value has not been passed on.
    pub fn next(&mut self) -> Option<(usize, usize)> {
        loop {
            let (member, group) = match &mut self.queue {
                Queue::BestFirst(heap) => heap.pop()?.place,
                Queue::InOrder(line) => line.pop_front()?,
            };
            if std::mem::take(&mut self.members[member as usize].groups[group as usize].is_waiting)
            {
                return Some((member as usize, group as usize));
            }
        }
    }

    #[inline]
    pub fn offer(&mut self, member: usize, key: &[Value], candidate: Candidate) -> Result<()> {
        let Candidate { score, round, rule, bindings } = candidate;
        self.check_kind(&score)?;
        let own = &mut self.members[member];
        let number = own.keys.number(key);
        let known = own.groups.get(number);
        if known.is_some_and(|it| score.rank(&it.score, self.is_greatest).is_le()) {
            return Ok(());
        }
        let (was_waiting, place) = (known.map(|it| it.is_waiting), (member as u32, number as u32));
        if let (Some(false), Queue::BestFirst(heap)) = (was_waiting, &mut self.queue) {
            self.queue =
                Queue::InOrder(std::iter::from_fn(|| heap.pop()).map(|it| it.place).collect());
        }
        match &mut self.queue {
            Queue::BestFirst(heap) => {
                heap.push(Waiting { score: score.clone(), is_greatest: self.is_greatest, place })
            }
            Queue::InOrder(line) => line.extend((was_waiting != Some(true)).then_some(place)),
        }
        let group = Group { score, round, rule: rule as u32, is_waiting: true };
        match own.groups.get_mut(number) {
            Some(known) => *known = group,
            None => {
                own.groups.push(group);
                own.bindings.resize(own.groups.len() * self.stride, None);
            }
        }
        own.bindings[number * self.stride..][..bindings.len()].copy_from_slice(bindings);
        self.check_size(round)
    }

    #[inline]
    fn check_kind(&mut self, score: &Score) -> Result<()> {
        let first = self.first.get_or_insert_with(|| score.clone());
        if matches!((&*first, score), (Score::Whole(_), Score::Whole(_)))
            || score.version().is_some()
            || first.operand().compare(score.operand()).is_some()
        {
            return Ok(());
        }
        let [a, b] = [&*first, score]
            .map(Score::operand)
            .map(|it| format!("{} ({})", Constant(&it.text()), it.kind()));
        Err(Diagnostic::new(
            Code::ConditionInvalid,
            format!("a recursion has to choose between {a} and {b}"),
        )
        .label(self.span, "these values have no order")
        .hint(
            "leave out the values of one kind, or give them all one, as `concat(\"id\", X)` does",
        ))
    }

    /// A value that has come by more rounds than there are groups has improved one of them by way of itself.
    fn check_size(&self, round: u32) -> Result<()> {
        let groups: usize = self.members.iter().map(|it| it.groups.len()).sum();
        let (limit, hint) = if groups > limits::COMPUTED_ROWS as usize {
            (
                format!("{} rows", grouped(limits::COMPUTED_ROWS)),
                "it makes ever new groups; bound what it computes for them",
            )
        } else if round as usize > groups + limits::ROUNDS as usize {
            (
                format!("{} rounds", grouped(limits::ROUNDS)),
                "a cycle makes the value better each time around, as a negative one does for `#min`, and any for a longest path",
            )
        } else {
            return Ok(());
        };
        let message = format!("a recursion has not ended after {limit}");
        Err(Diagnostic::new(Code::LimitExceeded, message)
            .label(self.span, "this goes on changing")
            .hint(hint))
    }
}

impl Ord for Waiting {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.score.rank(&other.score, self.is_greatest)
    }
}

impl PartialOrd for Waiting {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Waiting {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Waiting {}
