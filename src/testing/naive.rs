//! The meaning of a program, computed in the plainest way from its syntax tree. It shares nothing
//! with the real evaluator but the parser.

use std::collections::{BTreeMap, BTreeSet};

use super::conditions;
use crate::condition::{Among, Formula};
use crate::diagnostic::Sources;
use crate::store::Fact;
use crate::syntax::{
    Aggregate, Atom, Clause, Condition, Direction, Literal, Path, PathKind, Prefixes, Statement,
    StatementKind, Template, Term, Text, joined, parse_program, tokens,
};

pub type Relation = BTreeSet<Vec<Text>>;

/// The value of each variable.
type Match = BTreeMap<Text, Text>;

#[derive(Clone, Default, PartialEq)]
struct Model {
    /// With their copies.
    stored: BTreeMap<Text, BTreeMap<Vec<Text>, i128>>,
    all: BTreeMap<Text, Relation>,
}

#[derive(Default)]
pub struct Program {
    rules: Vec<Clause>,
    paths: BTreeMap<Text, Path>,
    /// The relations that are fixed, and the atom and the body of each part that is.
    fixed: Vec<Text>,
    fixed_parts: Vec<(Atom, Vec<Literal>)>,
    /// Its meaning, on its own inline facts.
    model: Model,
}

/// The tuples of one relation of a program with inline facts.
pub fn evaluate(program: &str, relation: &str) -> Relation {
    Program::new(program).model.relation(relation)
}

impl Program {
    pub fn new(text: &str) -> Self {
        let mut program = Program::default();
        for statement in statements(text) {
            match statement.kind {
                StatementKind::Rule(mut rule) => {
                    if !rule.aggregates.is_empty() {
                        name_blanks(&mut rule.body);
                    }
                    program.rules.push(rule);
                }
                StatementKind::Path { name, path } => _ = program.paths.insert(name.text, path),
                StatementKind::Fixed(names) => {
                    program.fixed.extend(names.into_iter().map(|it| it.text))
                }
                StatementKind::FixedPart { atom, body } => program.fixed_parts.push((atom, body)),
                _ => {}
            }
        }
        // Each round takes negations and aggregates from the one before, and so gets one more stratum right.
        let facts = Model::of(text);
        let mut next = facts.clone();
        while next != program.model {
            program.model = next;
            next = program.fixpoint(facts.clone());
        }
        program
    }

    /// Whether a relation holds on other facts, with negations and aggregates held as they are.
    pub fn holds_on(&self, facts: &str, relation: &str) -> bool {
        !self.fixpoint(Model::of(facts)).relation(relation).is_empty()
    }

    /// Its inline facts that no repair may delete, as source text.
    pub fn fixed_facts(&self) -> BTreeSet<String> {
        let mut fixed = BTreeSet::new();
        for (relation, facts) in &self.model.stored {
            let mut selections = Vec::new();
            for (atom, body) in self.fixed_parts.iter().filter(|it| it.0.relation.text == *relation)
            {
                let body = [&[Literal::Atom(atom.clone())], &body[..]].concat();
                selections.extend(
                    self.matches(&body, &Match::new(), &self.model)
                        .into_iter()
                        .map(|known| (atom, known)),
                );
            }
            for constants in facts.keys() {
                if self.fixed.contains(relation)
                    || selections
                        .iter()
                        .any(|(atom, known)| extend(known, &atom.terms, constants).is_some())
                {
                    fixed.insert(
                        Fact { relation: relation.clone(), constants: constants.clone() }
                            .to_string(),
                    );
                }
            }
        }
        fixed
    }

    fn fixpoint(&self, mut model: Model) -> Model {
        for rule in self.rules.iter().filter(|rule| !rule.aggregates.is_empty()) {
            model.all.insert(rule.head.relation.text.clone(), self.aggregated(rule));
        }
        loop {
            let before = model.all.clone();
            for rule in self.rules.iter().filter(|rule| rule.aggregates.is_empty()) {
                let matches = self.matches(&rule.body, &Match::new(), &model);
                let heads = matches.iter().map(|known| values(&rule.head.terms, known));
                model.all.entry(rule.head.relation.text.clone()).or_default().extend(heads);
            }
            if model.all == before {
                return model;
            }
        }
    }

    /// The matches of a body that extend one.
    fn matches(&self, body: &[Literal], given: &Match, model: &Model) -> BTreeSet<Match> {
        if let Some(at) = body.iter().position(|it| matches!(it, Literal::Either { .. })) {
            let with = |part: &Vec<Literal>| {
                self.matches(&[&body[..at], part, &body[at + 1..]].concat(), given, model)
            };
            return body[at].bodies().iter().flat_map(with).collect();
        }
        let mut matches = BTreeSet::from([given.clone()]);
        for literal in body.iter().filter(|literal| literal.is_positive()) {
            let tuples = self.tuples(literal, model);
            let pairs =
                matches.iter().flat_map(|known| tuples.iter().map(move |tuple| (known, tuple)));
            matches =
                pairs.filter_map(|(known, tuple)| extend(known, literal.terms(), tuple)).collect();
        }
        let equalities =
            || body.iter().filter_map(Literal::equality).flat_map(|[a, b]| [[a, b], [b, a]]);
        let with_equal = |mut known: Match| {
            for [from, to] in equalities().flat_map(|_| equalities()) {
                if let (Some(value), Some(name)) = (value(from, &known), to.named_variable()) {
                    known.entry(name.text.clone()).or_insert(value);
                }
            }
            known
        };
        let others = Vec::from_iter(body.iter().filter(|literal| !literal.is_positive()));
        matches
            .into_iter()
            .map(with_equal)
            .flat_map(|it| self.meeting(&others, body, &it, &it))
            .collect()
    }

    /// The ways to extend a match so that some literals of a body hold. Atoms have bound what is `matched`.
    fn meeting(
        &self,
        left: &[&Literal],
        body: &[Literal],
        matched: &Match,
        known: &Match,
    ) -> Vec<Match> {
        let ways = |literal: &Literal| self.ways(literal, body, matched, known);
        let Some((at, ways)) = left.iter().enumerate().find_map(|(at, it)| Some((at, ways(it)?)))
        else {
            assert!(left.is_empty(), "the body is not safe");
            return vec![known.clone()];
        };
        let rest = [&left[..at], &left[at + 1..]].concat();
        ways.iter().flat_map(|known| self.meeting(&rest, body, matched, known)).collect()
    }

    /// The same for one literal. `None` if it needs a value that is not yet known.
    fn ways(
        &self,
        literal: &Literal,
        body: &[Literal],
        matched: &Match,
        known: &Match,
    ) -> Option<Vec<Match>> {
        let all =
            |terms: &[Term]| terms.iter().map(|it| value(it, known)).collect::<Option<Vec<Text>>>();
        let is_free = |term: &Term| value(term, matched).is_none();
        let only_if = |holds: bool| Some(Vec::from_iter(holds.then(|| known.clone())));
        let each = |term: &Term, texts: Vec<String>| {
            Some(
                texts
                    .iter()
                    .filter_map(|it| {
                        extend(known, std::slice::from_ref(term), &[it.as_str().into()])
                    })
                    .collect(),
            )
        };
        match literal {
            Literal::Not { inner, .. } => {
                inner
                    .terms()
                    .iter()
                    .all(|it| it.named_variable().is_none() || value(it, known).is_some())
                    .then_some(())?;
                only_if(
                    self.tuples(inner, &self.model)
                        .iter()
                        .all(|it| extend(known, inner.terms(), it).is_none()),
                )
            }
            Literal::Condition(Condition { formula, terms, .. }) => {
                let (first, last) = (terms.split_first()?, terms.split_last()?);
                let ((output, inputs), among) = match formula {
                    Formula::Member { among, .. } if formula.source().is_some() => {
                        (first, among.clone())
                    }
                    Formula::Compare { left, right, .. }
                        if formula.is_equation()
                            && left.len() == 1
                            && is_free(first.0)
                            && all(first.1).is_some() =>
                    {
                        (first, Among::Value(right.clone()))
                    }
                    Formula::Compare { left, right, .. }
                        if formula.is_equation() && right.len() == 1 && is_free(last.0) =>
                    {
                        (last, Among::Value(left.clone()))
                    }
                    _ => return only_if(conditions::holds(formula, &all(terms)?)),
                };
                each(output, conditions::members(&among, &all(inputs)?).unwrap_or_default())
            }
            Literal::Total(total) => {
                let is_outside = |term: &Term| {
                    body.iter()
                        .flat_map(Literal::terms)
                        .any(|it| it.name().text == term.name().text)
                };
                let mut shared = total
                    .body
                    .iter()
                    .flat_map(Literal::all_terms)
                    .filter(|it| it.named_variable().is_some());
                shared.all(|it| !is_outside(it) || value(it, known).is_some()).then_some(())?;
                let mut inner = total.body.clone();
                name_blanks(&mut inner);
                let counted = self.counted(&inner, known, &total.arguments);
                let found =
                    counted.iter().map(|(it, times)| (values(&total.arguments, it), *times));
                let found = conditions::total(total.function, found.collect());
                match value(&total.result, matched).filter(|_| !total.function.picks()) {
                    Some(given) => only_if(
                        found.is_some_and(|it| it.parse::<f64>().ok() == given.parse().ok()),
                    ),
                    None => each(&total.result, Vec::from_iter(found)),
                }
            }
            _ => unreachable!("it is matched first"),
        }
    }

    /// The different matches of a body, each with how often it counts.
    fn counted<'a>(
        &self,
        body: &[Literal],
        given: &Match,
        needed: impl IntoIterator<Item = &'a Term>,
    ) -> Vec<(Match, i128)> {
        let copies = |literal: &Literal, known: &Match| match literal {
            Literal::Atom(Atom { relation, terms, .. })
                if self.rules.iter().all(|it| it.head.relation.text != relation.text) =>
            {
                self.model
                    .stored
                    .get(&relation.text)
                    .map_or(1, |facts| facts[&values(terms, known)])
            }
            _ => 1,
        };
        let needed = BTreeSet::from_iter(needed.into_iter().map(|it| &it.name().text));
        let is_kept = |name: &Text| {
            let has_it = |literal: &&Literal| literal.all_terms().any(|it| it.name().text == *name);
            let users = Vec::from_iter(body.iter().filter(has_it));
            needed.contains(name) || !matches!(users[..], [Literal::Either { .. }])
        };
        let matches = self.matches(body, given, &self.model).into_iter();
        let matches: BTreeSet<Match> =
            matches.map(|it| it.into_iter().filter(|(name, _)| is_kept(name)).collect()).collect();
        let times = |known: &Match| body.iter().map(|literal| copies(literal, known)).product();
        matches.into_iter().map(|known| (known.clone(), times(&known))).collect()
    }

    /// The rows of a relation whose rules have aggregates. `first` is one of those.
    fn aggregated(&self, first: &Clause) -> Relation {
        /// For each match, the arguments of each aggregate, and how often it counts.
        type Group = Vec<(Vec<Vec<Text>>, i128)>;
        let mut groups: BTreeMap<Vec<Text>, Group> = BTreeMap::new();
        for rule in self.rules.iter().filter(|it| it.head.relation.text == first.head.relation.text)
        {
            for (known, times) in self.counted(&rule.body, &Match::new(), rule.needed()) {
                let arguments = rule.aggregates.iter().map(|it| values(&it.arguments, &known));
                groups
                    .entry(values(rule.group(), &known))
                    .or_default()
                    .push((arguments.collect(), times));
            }
        }
        let row = |(mut row, matches): (Vec<Text>, Group)| {
            for (at, Aggregate { column, function, .. }) in first.aggregates.iter().enumerate() {
                let found =
                    matches.iter().map(|(arguments, times)| (arguments[at].clone(), *times));
                row.insert(*column, conditions::total(*function, found.collect())?.into());
            }
            Some(row)
        };
        groups.into_iter().filter_map(row).collect()
    }
}

/// Matches differ in what `_` stands for.
fn name_blanks(body: &mut [Literal]) {
    let positive = body.iter_mut().filter(|literal| literal.is_positive());
    for term in positive.flat_map(Literal::terms_mut) {
        if let Term::Variable(name) = term
            && &*name.text == "_"
        {
            name.text = format!("_{}", name.span.start).into();
        }
    }
}

fn value(term: &Term, known: &Match) -> Option<Text> {
    match term {
        Term::Variable(name) => known.get(&name.text).cloned(),
        Term::Constant(name) => Some(name.text.clone()),
        Term::Parameter(..) => unimplemented!("the naive evaluator has no parameters"),
    }
}

fn values<'a>(terms: impl IntoIterator<Item = &'a Term>, known: &Match) -> Vec<Text> {
    terms.into_iter().map(|term| value(term, known).unwrap()).collect()
}

/// The statements of a program. A template is applied by renaming the words of its text, so no
/// constant in it may share a relation's name.
fn statements(program: &str) -> Vec<Statement> {
    let parse = |text: &str| {
        parse_program(&Sources::default().add("", text), &mut Prefixes::new()).unwrap()
    };
    let (mut all, mut templates) = (Vec::new(), BTreeMap::new());
    for (number, statement) in parse(program).into_iter().enumerate() {
        match statement.kind {
            StatementKind::Template(template) => {
                templates.insert(template.name.text.clone(), template);
            }
            StatementKind::Apply { template, arguments } => {
                let Template { parameters, body, .. } = &templates[&template.text];
                let heads = body.iter().filter_map(|statement| match &statement.kind {
                    StatementKind::Rule(rule) => Some(&rule.head.relation),
                    StatementKind::Path { name, .. } => Some(name),
                    _ => None,
                });
                let locals = heads.map(|name| (&*name.text, format!("{name}_{number}")));
                let given = parameters.iter().zip(&arguments);
                let names: BTreeMap<&str, String> =
                    locals.chain(given.map(|(name, to)| (&*name.text, to.to_string()))).collect();
                let text = joined(body, " ");
                let words = tokens(&text).map(|(_, range)| &text[range]);
                all.extend(parse(&joined(words.map(|it| names.get(it).map_or(it, |to| to)), " ")));
            }
            _ => all.push(statement),
        }
    }
    all
}

/// The inline facts of a program.
pub fn facts(program: &str) -> Vec<Fact> {
    let fact = |statement: Statement| match statement.kind {
        StatementKind::Fact(fact) => Some(Fact {
            relation: fact.atom.relation.text,
            constants: fact.atom.terms.iter().map(|term| term.name().text.clone()).collect(),
        }),
        _ => None,
    };
    statements(program).into_iter().filter_map(fact).collect()
}

pub fn holds(program: &str, relation: &str) -> bool {
    !evaluate(program, relation).is_empty()
}

fn extend(known: &Match, terms: &[Term], tuple: &[Text]) -> Option<Match> {
    let mut known = known.clone();
    let fits = terms.iter().zip(tuple).all(|(term, value)| match term {
        Term::Constant(constant) | Term::Parameter(constant, _) => constant.text == *value,
        Term::Variable(name) => {
            &*name.text == "_" || known.entry(name.text.clone()).or_insert(value.clone()) == value
        }
    });
    fits.then_some(known)
}

/// The pairs that a path joins by at least one edge, and whether it may have none.
#[derive(Clone, PartialEq)]
struct Joined(Relation, bool);

impl Joined {
    fn or(self, other: Joined) -> Joined {
        Joined(&self.0 | &other.0, self.1 || other.1)
    }

    fn then(&self, next: &Joined) -> Joined {
        let both = self.0.iter().flat_map(|a| {
            next.0.iter().filter(|b| a[1] == b[0]).map(|b| vec![a[0].clone(), b[1].clone()])
        });
        let one = self.0.iter().filter(|_| next.1).chain(next.0.iter().filter(|_| self.1));
        Joined(both.chain(one.cloned()).collect(), self.1 && next.1)
    }
}

fn swapped(pairs: &Relation) -> Relation {
    pairs.iter().map(|pair| pair.iter().rev().cloned().collect()).collect()
}

impl Model {
    /// The inline facts of a program, and `true`.
    fn of(program: &str) -> Self {
        let mut model = Model::default();
        model.all.insert("true".into(), Relation::new());
        for statement in statements(program) {
            let StatementKind::Fact(fact) = statement.kind else { continue };
            let (name, tuple) = (fact.atom.relation.text, values(&fact.atom.terms, &Match::new()));
            model
                .all
                .entry("true".into())
                .or_default()
                .extend(tuple.iter().map(|it| vec![it.clone()]));
            model.all.entry(name.clone()).or_default().insert(tuple.clone());
            *model.stored.entry(name).or_default().entry(tuple).or_default() +=
                i128::from(fact.copies.get());
        }
        model
    }

    fn relation(&self, name: &str) -> Relation {
        self.all.get(name).cloned().unwrap_or_default()
    }
}

impl Program {
    fn tuples(&self, literal: &Literal, model: &Model) -> Relation {
        let Joined(mut pairs, may_be_empty) = match literal {
            Literal::Path { path, .. } => self.path(path, model),
            Literal::Atom(atom) => match self.paths.get(&atom.relation.text) {
                Some(path) => self.path(path, model),
                None => return model.relation(&atom.relation.text),
            },
            _ => unreachable!("it has no tuples"),
        };
        let written = literal.terms().iter().filter(|term| matches!(term, Term::Constant(_)));
        let constants = written
            .map(|term| term.name().text.clone())
            .chain(model.relation("true").into_iter().flatten());
        pairs.extend(constants.filter(|_| may_be_empty).map(|constant| vec![constant; 2]));
        pairs
    }

    fn path(&self, path: &Path, model: &Model) -> Joined {
        let (nothing, stay) = (Joined(Relation::new(), false), Joined(Relation::new(), true));
        match path.kind() {
            PathKind::Edge(name) => match self.paths.get(&name.text) {
                Some(path) => self.path(path, model),
                None => Joined(model.relation(&name.text), false),
            },
            PathKind::Other(excluded) => {
                let others = |way: Direction| -> Relation {
                    let names: Vec<&Text> = excluded
                        .iter()
                        .filter(|(_, w)| *w == way)
                        .map(|(name, _)| &name.text)
                        .collect();
                    let others = model
                        .stored
                        .iter()
                        .filter(|(name, _)| !names.is_empty() && !names.contains(name));
                    others
                        .flat_map(|(_, facts)| facts.keys())
                        .filter(|fact| fact.len() == 2)
                        .cloned()
                        .collect()
                };
                Joined(&others(Direction::Forward) | &swapped(&others(Direction::Backward)), false)
            }
            PathKind::Inverse(path) => {
                let Joined(pairs, may_be_empty) = self.path(path, model);
                Joined(swapped(&pairs), may_be_empty)
            }
            PathKind::Sequence(parts) => {
                parts.iter().fold(stay, |so_far, part| so_far.then(&self.path(part, model)))
            }
            PathKind::Choice(parts) => {
                parts.iter().fold(nothing, |so_far, part| so_far.or(self.path(part, model)))
            }
            PathKind::Repeat { path, min, max } => {
                let once = self.path(path, model);
                let mut all = (0..*min).fold(stay, |so_far, _| so_far.then(&once));
                for _ in *min..max.unwrap_or(u32::MAX) {
                    let more = all.then(&once).or(all.clone());
                    if std::mem::replace(&mut all, more) == all {
                        break;
                    }
                }
                all
            }
        }
    }
}
