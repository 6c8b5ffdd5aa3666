//! Every name that is written in a program, with what it refers to and what it does there.

use rustc_hash::FxHashSet;

use crate::diagnostic::Span;
use crate::program::{Program, derives};
use crate::session::Draft;
use crate::syntax::{Literal, Name, Statement, StatementKind, Template, Term, Text, sole_token};

/// Two names are the same thing if these are equal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Symbol {
    pub kind: Kind,
    pub name: Text,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Relation,
    Template,
    Constant,
    /// A parameter of the template at this place, or a relation that it derives for itself.
    Local(Span),
    /// A variable of the statement at this place.
    Variable(Span),
}

impl Kind {
    /// Whether other files can have the same thing.
    pub fn is_global(self) -> bool {
        !matches!(self, Kind::Local(_) | Kind::Variable(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// By `@relation` or `@template`.
    Declared,
    Parameter,
    /// By a rule, `@path` or `@apply`.
    Derived,
    /// By a source that does not depend on the name.
    Loaded,
    /// By a source in which the name picks a table.
    Attached,
    Fact,
    Used,
}

#[derive(Clone, Debug)]
pub struct Occurrence {
    pub symbol: Symbol,
    pub role: Role,
    pub span: Span,
    /// The atom that it heads, or else the name itself.
    pub head: Span,
    pub statement: Span,
    /// The template that it is in.
    pub template: Option<Span>,
}

/// In the order of their spans.
pub struct Names(Vec<Occurrence>);

impl Names {
    pub fn of(draft: &Draft) -> Self {
        let mut reader = Reader {
            program: &draft.program,
            found: Vec::new(),
            statement: Span::NOWHERE,
            template: None,
        };
        let statements = draft.files.iter().flat_map(|file| file.statements.iter());
        statements.for_each(|statement| reader.statement(statement));
        reader.found.sort_by_key(|name| name.span);
        Self(reader.found)
    }

    pub fn all(&self) -> &[Occurrence] {
        &self.0
    }

    /// The name that a cursor is in, or at either end of.
    pub fn at(&self, cursor: Span) -> Option<&Occurrence> {
        let started = &self.0[..self.0.partition_point(|name| name.span.start <= cursor.start)];
        started.last().filter(|name| name.span.touches(cursor))
    }

    pub fn of_symbol<'a>(&'a self, symbol: &Symbol) -> impl Iterator<Item = &'a Occurrence> {
        self.0.iter().filter(move |name| name.symbol == *symbol)
    }

    /// Where a symbol is declared, derived or loaded; failing that, its first fact. A variable is
    /// defined where it first occurs.
    pub fn definitions(&self, symbol: &Symbol) -> Vec<&Occurrence> {
        let is_definition = |name: &&Occurrence| !matches!(name.role, Role::Fact | Role::Used);
        let found: Vec<_> = self.of_symbol(symbol).filter(is_definition).collect();
        if !found.is_empty() {
            return found;
        }
        let is_variable = matches!(symbol.kind, Kind::Variable(_));
        Vec::from_iter(self.of_symbol(symbol).find(|name| is_variable || name.role == Role::Fact))
    }
}

struct Reader<'a> {
    program: &'a Program,
    found: Vec<Occurrence>,
    statement: Span,
    /// The template that is being read, and the names that are its own.
    template: Option<(Span, FxHashSet<&'a Text>)>,
}

impl<'a> Reader<'a> {
    fn statement(&mut self, statement: &'a Statement) {
        self.statement = statement.span;
        match &statement.kind {
            StatementKind::Fact(fact) => {
                self.relation(&fact.atom.relation, Role::Fact);
                self.terms(&fact.atom.terms);
            }
            StatementKind::Rule(clause) => {
                self.relation(&clause.head.relation, Role::Derived).head = clause.head.span;
                self.terms(clause.needed());
                self.body(&clause.body);
            }
            StatementKind::Ask(body) => self.body(body),
            StatementKind::Relation { name, .. } => _ = self.relation(name, Role::Declared),
            StatementKind::Path { name, path } => {
                self.relation(name, Role::Derived);
                self.uses(path.names());
            }
            StatementKind::Load(source) | StatementKind::Attach(source) => {
                let is_free = matches!(statement.kind, StatementKind::Load(_))
                    || source.settings.iter().any(|setting| &*setting.name.text == "table");
                if let Some(name) = &source.relation {
                    self.relation(name, if is_free { Role::Loaded } else { Role::Attached });
                }
            }
            StatementKind::Fixed(names) => self.uses(names),
            StatementKind::FixedPart { atom, body } => {
                self.uses([&atom.relation]);
                self.terms(&atom.terms);
                self.body(body);
            }
            StatementKind::Forbid { name, .. } => self.uses([name]),
            StatementKind::Allow { answer, .. } => {
                self.uses([&answer.relation]);
                self.terms(&answer.terms);
            }
            StatementKind::Label(names) => self.uses(names),
            StatementKind::Template(template) => self.template(template),
            StatementKind::Apply { template, arguments } => {
                self.add(Kind::Template, template, Role::Used);
                let outputs: Vec<_> = derives(self.program, template, arguments).collect();
                for argument in arguments {
                    let is_output = outputs.iter().any(|output| output.span == argument.span);
                    self.relation(argument, if is_output { Role::Derived } else { Role::Used });
                }
            }
            StatementKind::Prefix { .. }
            | StatementKind::Import(_)
            | StatementKind::Parameter { .. } => {}
        }
    }

    fn template(&mut self, Template { name, parameters, body }: &'a Template) {
        self.add(Kind::Template, name, Role::Declared);
        let derived = body.iter().flat_map(|statement| match &statement.kind {
            StatementKind::Rule(clause) => vec![&clause.head.relation],
            StatementKind::Path { name, .. } => vec![name],
            StatementKind::Apply { template, arguments } => {
                derives(self.program, template, arguments).collect()
            }
            _ => Vec::new(),
        });
        let own = parameters.iter().chain(derived).map(|name| &name.text).collect();
        self.template = Some((self.statement, own));
        parameters.iter().for_each(|parameter| _ = self.relation(parameter, Role::Parameter));
        body.iter().for_each(|statement| self.statement(statement));
        self.template = None;
    }

    fn body(&mut self, body: &'a [Literal]) {
        for literal in body {
            self.uses(literal.relations().into_iter().map(|(name, _)| name));
            self.terms(literal.all_terms());
        }
    }

    fn terms(&mut self, terms: impl IntoIterator<Item = &'a Term>) {
        for term in terms {
            let kind = match term {
                Term::Constant(_) => Kind::Constant,
                // The text of an expression, which stands for its value, is no name.
                _ if term.named_variable().is_some_and(|it| sole_token(&it.text).is_some()) => {
                    Kind::Variable(self.statement)
                }
                _ => continue,
            };
            self.add(kind, term.name(), Role::Used);
        }
    }

    fn uses(&mut self, names: impl IntoIterator<Item = &'a Name>) {
        names.into_iter().for_each(|name| _ = self.relation(name, Role::Used));
    }

    fn relation(&mut self, name: &Name, role: Role) -> &mut Occurrence {
        let kind = match &self.template {
            Some((template, own)) if own.contains(&name.text) => Kind::Local(*template),
            _ => Kind::Relation,
        };
        self.add(kind, name, role)
    }

    fn add(&mut self, kind: Kind, &Name { ref text, span }: &Name, role: Role) -> &mut Occurrence {
        self.found.push_mut(Occurrence {
            symbol: Symbol { kind, name: text.clone() },
            role,
            span,
            head: span,
            statement: self.statement,
            template: self.template.as_ref().map(|(span, _)| *span),
        })
    }
}
