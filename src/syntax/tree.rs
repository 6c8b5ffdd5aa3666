//! The syntax tree. Strings are unescaped and prefixed names are spelled out.

use std::collections::BTreeMap;
use std::num::NonZeroU64;
use std::sync::Arc;

use super::Text;
use crate::condition::{Builtin, Comparison, Formula, Piece};
use crate::diagnostic::Span;
use crate::types::{ColumnType, Type};

/// A piece of text and where it was written.
#[derive(Clone, Debug)]
pub struct Name {
    pub text: Text,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StatementKind {
    Fact(Fact),
    Rule(Clause),
    /// `?- body.`
    Ask(Vec<Literal>),
    Relation {
        name: Name,
        columns: Vec<Field>,
    },
    Path {
        name: Name,
        path: Path,
    },
    Prefix {
        prefix: Text,
        iri: Text,
    },
    Load(DataSource),
    Attach(DataSource),
    Import(Name),
    /// `@param limit = 100.`
    Parameter {
        name: Name,
        value: Name,
    },
    /// `@fixed a, b.`
    Fixed(Vec<Name>),
    /// `@fixed uses(X, _) :- not ours(X).` The body may be empty.
    FixedPart {
        atom: Atom,
        body: Vec<Literal>,
    },
    Forbid {
        name: Name,
        settings: Vec<Setting>,
    },
    /// `@allow bad(legacy, _) (because = "…").`
    Allow {
        answer: Atom,
        settings: Vec<Setting>,
    },
    /// `@label a, b.`
    Label(Vec<Name>),
    Template(Template),
    Apply {
        template: Name,
        arguments: Vec<Name>,
    },
}

/// A column, as `@relation` declares it.
#[derive(Clone, Debug)]
pub struct Field {
    pub name: Name,
    pub declared: ColumnType,
}

/// The columns of the relations that give some column a type, or a `?`.
pub type Types = BTreeMap<Text, Vec<Field>>;

#[derive(Clone, Debug)]
pub struct Fact {
    pub atom: Atom,
    pub copies: NonZeroU64,
}

/// A rule as it was written.
#[derive(Clone, Debug)]
pub struct Clause {
    /// In place of an aggregate or an expression it has a variable whose name is the text of that.
    pub head: Atom,
    pub aggregates: Vec<Aggregate>,
    pub body: Vec<Literal>,
    pub span: Span,
}

/// `#sum(A)`, in a column of a head.
#[derive(Clone, Debug)]
pub struct Aggregate {
    pub column: usize,
    pub function: Function,
    pub arguments: Vec<Term>,
    /// Whether it leaves out the matches in which an argument is missing. Types set this.
    pub skips_missing: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Count,
    Sum,
    Mean,
    Min,
    Max,
}

impl Function {
    pub const ALL: [Function; 5] = [Self::Count, Self::Sum, Self::Mean, Self::Min, Self::Max];

    pub fn name(self) -> &'static str {
        match self {
            Function::Count => "#count",
            Function::Sum => "#sum",
            Function::Mean => "#mean",
            Function::Min => "#min",
            Function::Max => "#max",
        }
    }

    /// Whether it picks one of its values, rather than making a number.
    pub fn picks(self) -> bool {
        matches!(self, Function::Min | Function::Max)
    }

    /// Whether it matters how many matches there are, and not only which values they have.
    pub fn counts_matches(self, arguments: usize) -> bool {
        matches!(self, Function::Sum | Function::Mean) || arguments == 0
    }
}

impl Clause {
    /// Whether its head has one aggregate, which is `#min` or `#max`. Only such a rule may have others beside it.
    pub fn picks(&self) -> bool {
        matches!(&self.aggregates[..], [only] if only.function.picks())
    }

    /// The terms of the head that are not aggregates.
    pub fn group(&self) -> impl Iterator<Item = &Term> {
        let is_plain =
            |(column, _): &(usize, _)| self.aggregates.iter().all(|it| it.column != *column);
        self.head.terms.iter().enumerate().filter(is_plain).map(|(_, term)| term)
    }

    /// The terms that the head takes from the body.
    pub fn needed(&self) -> impl Iterator<Item = &Term> {
        self.group().chain(self.aggregates.iter().flat_map(|aggregate| &aggregate.arguments))
    }
}

#[derive(Clone, Debug)]
pub struct Atom {
    pub relation: Name,
    pub terms: Vec<Term>,
    pub span: Span,
}

/// One conjunct of a body.
#[derive(Clone, Debug)]
pub enum Literal {
    Atom(Atom),
    Path {
        path: Path,
        ends: [Term; 2],
        span: Span,
    },
    /// Of an atom or a path.
    Not {
        inner: Box<Literal>,
        span: Span,
    },
    Condition(Condition),
    /// `( … ; … )`
    Either {
        parts: Vec<Vec<Literal>>,
        span: Span,
    },
    Total(Box<Total>),
}

/// `N = #count { R : review(P, R) }`
#[derive(Clone, Debug)]
pub struct Total {
    pub result: Term,
    pub function: Function,
    pub arguments: Vec<Term>,
    pub body: Vec<Literal>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Condition {
    pub formula: Formula,
    /// Its operands, from left to right.
    pub terms: Vec<Term>,
    pub span: Span,
    /// Whether it is not written, but binds the variable that stands for an expression in a head or an aggregate.
    pub is_implied: bool,
}

impl Condition {
    /// Puts a new variable in the place of an aggregate's argument, and binds that to a function of it.
    pub fn calling(function: Builtin, argument: &mut Term, span: Span) -> Self {
        let text = format!("{}({argument})", function.name()).into();
        let given = std::mem::replace(argument, Term::Variable(Name { text, span }));
        let formula = Formula::binding(vec![Piece::Operand, Piece::Call(function, 1)]);
        Self { formula, terms: vec![argument.clone(), given], span, is_implied: true }
    }
}

impl Literal {
    /// Its own terms, without those that lie inside its brackets or braces.
    pub fn terms(&self) -> &[Term] {
        match self {
            Literal::Atom(Atom { terms, .. }) | Literal::Condition(Condition { terms, .. }) => {
                terms
            }
            Literal::Path { ends, .. } => ends,
            Literal::Not { inner, .. } => inner.terms(),
            Literal::Either { .. } => &[],
            Literal::Total(total) => std::slice::from_ref(&total.result),
        }
    }

    /// The bodies inside it.
    pub fn bodies(&self) -> &[Vec<Literal>] {
        match self {
            Literal::Either { parts, .. } => parts,
            Literal::Total(total) => std::slice::from_ref(&total.body),
            _ => &[],
        }
    }

    pub fn bodies_mut(&mut self) -> &mut [Vec<Literal>] {
        match self {
            Literal::Either { parts, .. } => parts,
            Literal::Total(total) => std::slice::from_mut(&mut total.body),
            _ => &mut [],
        }
    }

    /// Itself, and the literals inside it at any depth.
    pub fn flattened(&self) -> Vec<&Literal> {
        [self]
            .into_iter()
            .chain(self.bodies().iter().flatten().flat_map(Literal::flattened))
            .collect()
    }

    /// The terms of all those.
    pub fn all_terms(&self) -> impl Iterator<Item = &Term> {
        self.flattened().into_iter().flat_map(|literal| {
            let counted =
                if let Literal::Total(total) = literal { &total.arguments[..] } else { &[] };
            literal.terms().iter().chain(counted)
        })
    }

    /// Visits the same terms, to change them.
    pub fn visit_terms(&mut self, visit: &mut dyn FnMut(&mut Term)) {
        self.terms_mut().iter_mut().for_each(&mut *visit);
        if let Literal::Total(total) = self {
            total.arguments.iter_mut().for_each(&mut *visit);
        }
        self.bodies_mut().iter_mut().flatten().for_each(|inner| inner.visit_terms(visit));
    }

    pub fn depth(&self) -> usize {
        self.bodies().iter().flatten().map(|inner| 1 + inner.depth()).max().unwrap_or(0)
    }

    pub fn is_implied(&self) -> bool {
        matches!(self, Literal::Condition(Condition { is_implied: true, .. }))
    }

    pub fn terms_mut(&mut self) -> &mut [Term] {
        match self {
            Literal::Atom(Atom { terms, .. }) | Literal::Condition(Condition { terms, .. }) => {
                terms
            }
            Literal::Path { ends, .. } => ends,
            Literal::Not { inner, .. } => inner.terms_mut(),
            Literal::Either { .. } => &mut [],
            Literal::Total(total) => std::slice::from_mut(&mut total.result),
        }
    }

    pub fn span(&self) -> Span {
        match self {
            Literal::Atom(Atom { span, .. })
            | Literal::Path { span, .. }
            | Literal::Not { span, .. }
            | Literal::Either { span, .. }
            | Literal::Condition(Condition { span, .. }) => *span,
            Literal::Total(total) => total.span,
        }
    }

    /// Whether it is an atom or a path, which gives all its variables their values.
    pub fn is_positive(&self) -> bool {
        matches!(self, Literal::Atom(_) | Literal::Path { .. })
    }

    /// The two terms of a plain `=`.
    pub fn equality(&self) -> Option<[&Term; 2]> {
        match self {
            Literal::Condition(Condition { formula, terms, .. })
                if formula.identity() == Some(Comparison::Equal) =>
            {
                Some([&terms[0], &terms[1]])
            }
            _ => None,
        }
    }

    /// The relations whose answers it needs. Those that `!` excludes are not among them.
    pub fn dependencies(&self) -> Vec<&Name> {
        match self {
            Literal::Atom(atom) => vec![&atom.relation],
            Literal::Path { path, .. } => path.edges(),
            Literal::Not { inner, .. } => inner.dependencies(),
            _ => self.bodies().iter().flatten().flat_map(Literal::dependencies).collect(),
        }
    }

    /// The relations that it names, each with the number of columns that it needs of them.
    pub fn relations(&self) -> Vec<(&Name, usize)> {
        match self {
            Literal::Atom(atom) => vec![(&atom.relation, atom.terms.len())],
            Literal::Path { path, .. } => path.names().into_iter().map(|name| (name, 2)).collect(),
            Literal::Not { inner, .. } => inner.relations(),
            _ => self.bodies().iter().flatten().flat_map(Literal::relations).collect(),
        }
    }
}

/// The name that a body is, if it is nothing else.
pub fn bare_name(body: &[Literal]) -> Option<&Name> {
    match body {
        [Literal::Atom(Atom { relation, terms, .. })] if terms.is_empty() => Some(relation),
        _ => None,
    }
}

#[derive(Clone, Debug)]
pub enum Term {
    /// A variable; each one named `_` is a different one.
    Variable(Name),
    Constant(Name),
    /// A constant that is known once a query runs: `$limit` with its sign, [`NOW`] or [`TODAY`]. Its value
    /// is spelled as the type of its place has it, once that is known.
    Parameter(Name, Option<Type>),
}

pub const NOW: &str = "now()";
pub const TODAY: &str = "today()";

impl Term {
    pub fn name(&self) -> &Name {
        match self {
            Term::Variable(name) | Term::Constant(name) | Term::Parameter(name, _) => name,
        }
    }

    /// The name of a variable other than `_`.
    pub fn named_variable(&self) -> Option<&Name> {
        match self {
            Term::Variable(name) if &*name.text != "_" => Some(name),
            _ => None,
        }
    }
}

/// A two-way regular path expression. Clones share their parts.
#[derive(Clone, Debug)]
pub struct Path {
    kind: Arc<PathKind>,
    depth: usize,
    steps: u64,
}

#[derive(Clone, Debug)]
pub enum PathKind {
    Edge(Name),
    /// `!(r | ^s)`: an edge of any other stored binary relation.
    Other(Vec<(Name, Direction)>),
    Inverse(Path),
    Sequence(Vec<Path>),
    Choice(Vec<Path>),
    /// `p{min,max}`, which also stands for `*`, `+` and `?`.
    Repeat {
        path: Path,
        min: u32,
        max: Option<u32>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Direction {
    Forward,
    Backward,
}

impl Direction {
    pub fn reversed(self) -> Self {
        match self {
            Direction::Forward => Direction::Backward,
            Direction::Backward => Direction::Forward,
        }
    }
}

impl Path {
    pub fn new(kind: PathKind) -> Self {
        let parts = kind.parts();
        let depth = 1 + parts.iter().map(|part| part.depth).max().unwrap_or(0);
        let once = parts.iter().fold(0, |sum: u64, part| sum.saturating_add(part.steps)).max(1);
        let times = match kind {
            PathKind::Repeat { min, max, .. } => max.unwrap_or(min).max(1),
            _ => 1,
        };
        Self { kind: Arc::new(kind), depth, steps: once.saturating_mul(times.into()) }
    }

    /// One part as it is, or several under the operator `combine`.
    pub fn of(mut parts: Vec<Path>, combine: fn(Vec<Path>) -> PathKind) -> Self {
        if parts.len() == 1 { parts.remove(0) } else { Self::new(combine(parts)) }
    }

    pub fn kind(&self) -> &PathKind {
        &self.kind
    }

    /// Levels of operators.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Edges, with each bounded repetition written out.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The relation names in the path, from left to right.
    pub fn names(&self) -> Vec<&Name> {
        match self.kind() {
            PathKind::Edge(name) => vec![name],
            PathKind::Other(excluded) => excluded.iter().map(|(name, _)| name).collect(),
            kind => kind.parts().iter().flat_map(Path::names).collect(),
        }
    }

    /// The same, without those that `!` excludes.
    pub fn edges(&self) -> Vec<&Name> {
        match self.kind() {
            PathKind::Edge(name) => vec![name],
            kind => kind.parts().iter().flat_map(Path::edges).collect(),
        }
    }

    /// The path with each `Edge` and `Other` replaced by what `leaf` makes of it.
    pub fn map_leaves(&self, leaf: &mut impl FnMut(&Path) -> Path) -> Path {
        let mut all = |parts: &[Path]| parts.iter().map(|part| part.map_leaves(leaf)).collect();
        Path::new(match self.kind() {
            PathKind::Edge(_) | PathKind::Other(_) => return leaf(self),
            PathKind::Sequence(parts) => PathKind::Sequence(all(parts)),
            PathKind::Choice(parts) => PathKind::Choice(all(parts)),
            PathKind::Inverse(path) => PathKind::Inverse(path.map_leaves(leaf)),
            PathKind::Repeat { path, min, max } => {
                PathKind::Repeat { path: path.map_leaves(leaf), min: *min, max: *max }
            }
        })
    }
}

impl PathKind {
    pub fn parts(&self) -> &[Path] {
        match self {
            PathKind::Edge(_) | PathKind::Other(_) => &[],
            PathKind::Inverse(path) | PathKind::Repeat { path, .. } => std::slice::from_ref(path),
            PathKind::Sequence(parts) | PathKind::Choice(parts) => parts,
        }
    }
}

/// What follows `@load` or `@attach`.
#[derive(Clone, Debug)]
pub struct DataSource {
    /// The relation to fill. Without one, the source names its own relations.
    pub relation: Option<Name>,
    /// A file name or a connection string.
    pub location: Name,
    pub settings: Vec<Setting>,
}

/// `name = value`, in the parentheses after a data source.
#[derive(Clone, Debug)]
pub struct Setting {
    pub name: Name,
    pub value: SettingValue,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum SettingValue {
    One(Scalar),
    List(Vec<Scalar>),
}

/// Unlike in a constant, quotes matter here: `3` is the third column, and `"3"` is one named so.
#[derive(Clone, Debug)]
pub enum Scalar {
    /// An identifier or a string.
    Text(Name),
    Number(Name),
}

#[derive(Clone, Debug)]
pub struct Template {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub body: Vec<Statement>,
}
