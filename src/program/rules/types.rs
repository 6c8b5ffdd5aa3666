//! Rules, their relations and their questions. A question holds rules in turn, so all are defined together.

use std::ops::Index;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::condition::{Formula, Scheme};
use crate::diagnostic::Span;
use crate::program::automaton::{Laps, PathRelation};
use crate::program::rule::{RelationId, Rule};
use crate::syntax::{self, Function, Text};

#[derive(Clone, Debug)]
pub struct Relation {
    pub name: Text,
    pub arity: usize,
    pub kind: Kind,
    pub fixing: Fixing,
}

/// Whether a relation has facts that no repair may delete.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fixing {
    Not,
    /// Some may be. Only a run can tell which.
    InPart,
    Wholly,
}

impl Relation {
    /// Whether each of its rows is a stored fact.
    pub fn is_stored(&self) -> bool {
        matches!(self.kind, Kind::Stored | Kind::Union(_))
    }
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// A user's relation that has both facts and rules becomes two, of the same name.
    Stored,
    /// The facts of several stored relations together, as `!p` needs them.
    Union(Arc<[RelationId]>),
    /// [`RelationId::TRUE`] or [`RelationId::ANY`].
    BuiltIn,
    /// A condition, a negation or an aggregate.
    Question(Arc<Question>),
    Derived,
    /// A derived relation that stands for a part of one rule.
    Helper,
    /// The values for which a view is needed. It only narrows an evaluation, and proves nothing.
    Asked,
    /// A path that is not yet translated into rules.
    Path(Arc<PathRelation>),
    /// A path as binary rules that start from its first column. `mirror` has its columns swapped.
    Closure {
        mirror: RelationId,
    },
    /// `[path](X, X)`, as rules. Where no derivation is wanted, `shortcut` has the same answers.
    Loop {
        shortcut: Option<RelationId>,
    },
    /// The way back to the start of a loop, after its first edge. Nearly every search for one
    /// succeeds, so they are best made one after another.
    WayBack,
}

#[derive(Clone, Debug)]
pub struct Rules {
    pub(super) relations: Vec<Relation>,
    /// The names of the whole program, which all its queries share.
    pub(super) reserved: Arc<FxHashSet<Text>>,
    /// Each name in use here, and how many others were made from it.
    pub(super) taken: FxHashMap<Text, usize>,
    pub constants: IndexSet<Text>,
    pub rules: Vec<Rule>,
    pub goal: RelationId,
}

impl Index<RelationId> for Rules {
    type Output = Relation;

    fn index(&self, relation: RelationId) -> &Relation {
        &self.relations[relation.index()]
    }
}

#[derive(Debug)]
pub enum Question {
    /// Its columns are the operands.
    Condition(Formula, Span),
    /// The same, where it binds a variable of a recursive rule's head. That may never end, so it has limits.
    Growth(Formula, Span),
    Absence(Absence),
    Aggregate(Aggregate),
    Best(Best),
    /// Where a path can return to its start. Lowering adds these to narrow a search. They change no
    /// answer, so unlike the others they are not held at their present values.
    Cycles(Cycles),
}

/// `not`.
#[derive(Debug)]
pub struct Absence {
    /// The atom or the path that is negated.
    pub written: syntax::Literal,
    /// For each of its terms, the column that gives its value, if one does.
    pub columns: Vec<Option<usize>>,
    pub of: Absent,
}

#[derive(Debug)]
pub enum Absent {
    /// One size probe of this stored relation decides it.
    Fact(Text),
    /// The goal of these rules has the absence's columns.
    Derived(Arc<Rules>),
}

#[derive(Clone, Debug)]
pub struct Aggregate {
    /// The goal's columns are those of the group, and then whatever else the totals need of a match.
    pub matches: Arc<Rules>,
    pub columns: Vec<Column>,
    /// The stored atoms of the body, if a match counts as often as the product of their copies. Each
    /// term is a column of the goal.
    pub weights: Vec<(Text, Vec<usize>)>,
    /// The places of the totals that leave out missing values.
    pub skipping: Vec<Span>,
    /// The columns of the goal that are ordered as versions.
    pub versions: Vec<(usize, Scheme)>,
    /// Whether a group without a match has 0, as for a count or a sum in a body. Then the total is the first
    /// column, and the group must be given.
    pub empty_is_zero: bool,
    /// For one in a body: as it is written, and the variables that form its group.
    pub written: Option<(syntax::Total, Vec<Text>)>,
}

/// A `#min` or a `#max` that is recursive.
#[derive(Clone, Debug)]
pub struct Best {
    /// Those of the members have plain values in their heads. The goal has none.
    pub rules: Arc<Rules>,
    /// The relations of the recursion, each with the column that has its value. The first is the one asked about.
    pub members: Vec<(RelationId, usize)>,
    pub function: Function,
    /// If the values are ordered as versions.
    pub scheme: Option<Scheme>,
    pub span: Span,
}

/// A column of an aggregate relation.
#[derive(Clone, Debug)]
pub enum Column {
    /// The next column of the group.
    Group,
    /// A function of some columns of the matches.
    Total(Function, Vec<usize>, Span),
}

#[derive(Clone, Debug)]
pub struct Cycles {
    pub laps: Arc<Laps>,
    /// The rules in which the path's edges are relations.
    pub source: Arc<Rules>,
    pub asks: AboutCycles,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AboutCycles {
    /// One column: the constants to which some laps return.
    Starts,
    /// Two columns: whether laps that return to the first constant can pass the second.
    Passes,
}
