//! Prints trees as source text. Parsing what is printed gives the same tree.

use std::fmt::{self, Display, Formatter};

use super::parse::Prefixes;
use super::tree::*;
use crate::text::{
    Constant, RelationName, Token, applied, is_plain_local, joined, quoted, sole_token, tokens,
};

/// Source text, or a report that quotes some, in which each IRI that a prefix covers is written with it.
pub fn abbreviated(text: &str, prefixes: &Prefixes) -> String {
    let short = |iri: &str| {
        let names = prefixes.iter().filter_map(|(prefix, start)| {
            let local = iri.strip_prefix(&**start).filter(|local| is_plain_local(local))?;
            Some(format!("{prefix}:{local}"))
        });
        names.min_by_key(String::len)
    };
    let (mut out, mut rest) = (String::new(), text);
    // Only strings and IRIs are lexed, since prose has no comments.
    while let Some(start) = rest.find(['"', '<']).filter(|_| !prefixes.is_empty()) {
        let Some((token, range)) = tokens(&rest[start..]).next() else { break };
        let name = match token {
            Token::Iri(iri) => short(&iri[1..iri.len() - 1]),
            _ => None,
        };
        out += &rest[..start];
        out += name.as_deref().unwrap_or(&rest[start..start + range.end]);
        rest = &rest[start + range.end..];
    }
    out + rest
}

impl Display for Name {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        RelationName(&self.text).fmt(f)
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Term::Variable(name) | Term::Parameter(name, _) => f.write_str(&name.text),
            Term::Constant(name) => Constant(&name.text).fmt(f),
        }
    }
}

impl Display for Atom {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&applied(&self.relation, &self.terms))
    }
}

impl Display for Literal {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Literal::Atom(atom) => atom.fmt(f),
            Literal::Path { path, ends: [from, to], .. } => write!(f, "[{path}]({from}, {to})"),
            Literal::Not { inner, .. } => write!(f, "not {inner}"),
            Literal::Condition(Condition { formula, terms, .. }) => {
                f.write_str(&formula.show(terms))
            }
            Literal::Either { parts, .. } => {
                write!(f, "({})", joined(parts.iter().map(|part| written(part)), " ; "))
            }
            Literal::Total(total) => {
                let Total { result, function, arguments, body, .. } = &**total;
                let arguments =
                    joined(arguments, ", ") + if arguments.is_empty() { "" } else { " " };
                write!(f, "{result} = {} {{ {arguments}: {} }}", function.name(), written(body))
            }
        }
    }
}

fn written(body: &[Literal]) -> String {
    joined(body.iter().filter(|literal| !literal.is_implied()), ", ")
}

impl Display for Clause {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} :- {}.", self.head, written(&self.body))
    }
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Choice,
    Sequence,
    Inverse,
    Repeat,
}

/// A path as an operand, in parentheses if it binds less tightly than `least`.
fn operand(path: &Path, least: Binding) -> String {
    let binding = match path.kind() {
        PathKind::Choice(_) => Binding::Choice,
        PathKind::Sequence(_) => Binding::Sequence,
        PathKind::Inverse(_) => Binding::Inverse,
        _ => Binding::Repeat,
    };
    if binding < least { format!("({path})") } else { path.to_string() }
}

impl Display for Path {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let all = |parts: &[Path], least, operator| {
            joined(parts.iter().map(|part| operand(part, least)), operator)
        };
        match self.kind() {
            PathKind::Edge(name) => name.fmt(f),
            PathKind::Other(excluded) => {
                let edges = excluded.iter().map(|(name, direction)| match direction {
                    Direction::Forward => name.to_string(),
                    Direction::Backward => format!("^{name}"),
                });
                write!(f, "!({})", joined(edges, " | "))
            }
            PathKind::Inverse(path) => write!(f, "^{}", operand(path, Binding::Inverse)),
            PathKind::Sequence(parts) => f.write_str(&all(parts, Binding::Inverse, " / ")),
            PathKind::Choice(parts) => f.write_str(&all(parts, Binding::Sequence, " | ")),
            PathKind::Repeat { path, min, max } => {
                f.write_str(&operand(path, Binding::Repeat))?;
                match (*min, *max) {
                    (0, None) => f.write_str("*"),
                    (1, None) => f.write_str("+"),
                    (0, Some(1)) => f.write_str("?"),
                    (min, None) => write!(f, "{{{min},}}"),
                    (min, Some(max)) if min == max => write!(f, "{{{min}}}"),
                    (min, Some(max)) => write!(f, "{{{min},{max}}}"),
                }
            }
        }
    }
}

impl Display for Scalar {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Scalar::Number(name) => f.write_str(&name.text),
            Scalar::Text(name) => match sole_token(&name.text) {
                Some(Token::Word(text) | Token::Variable(text)) => f.write_str(text),
                _ => f.write_str(&quoted(&name.text)),
            },
        }
    }
}

impl Display for Setting {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.value {
            SettingValue::One(value) => write!(f, "{} = {value}", self.name),
            SettingValue::List(values) => write!(f, "{} = [{}]", self.name, joined(values, ", ")),
        }
    }
}

impl Display for DataSource {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(relation) = &self.relation {
            write!(f, "{relation} ")?;
        }
        f.write_str(&quoted(&self.location.text))?;
        if !self.settings.is_empty() {
            write!(f, " ({})", joined(&self.settings, ", "))?;
        }
        Ok(())
    }
}

impl Display for Statement {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.kind {
            StatementKind::Fact(Fact { atom, copies }) if copies.get() == 1 => write!(f, "{atom}."),
            StatementKind::Fact(Fact { atom, copies }) => write!(f, "{atom} * {copies}."),
            StatementKind::Rule(clause) => clause.fmt(f),
            StatementKind::Ask(body) => write!(f, "?- {}.", joined(body, ", ")),
            StatementKind::Relation { name, columns } => {
                write!(f, "@relation {}.", applied(name, columns))
            }
            StatementKind::Path { name, path } => write!(f, "@path {name} = {path}."),
            StatementKind::Prefix { prefix, iri } => write!(f, "@prefix {prefix}: <{iri}>."),
            StatementKind::Load(source) => write!(f, "@load {source}."),
            StatementKind::Attach(source) => write!(f, "@attach {source}."),
            StatementKind::Parameter { name, value } => {
                write!(f, "@param {} = {}.", name.text, Constant(&value.text))
            }
            StatementKind::Import(file) => write!(f, "@import {}.", quoted(&file.text)),
            StatementKind::Fixed(names) => write!(f, "@fixed {}.", joined(names, ", ")),
            StatementKind::FixedPart { atom, body } => {
                write!(f, "@fixed {}({})", atom.relation, joined(&atom.terms, ", "))?;
                if body.is_empty() {
                    f.write_str(".")
                } else {
                    write!(f, " :- {}.", joined(body, ", "))
                }
            }
            StatementKind::Forbid { name, settings } if settings.is_empty() => {
                write!(f, "@forbid {name}.")
            }
            StatementKind::Forbid { name, settings } => {
                write!(f, "@forbid {name} ({}).", joined(settings, ", "))
            }
            StatementKind::Allow { answer, settings } if settings.is_empty() => {
                write!(f, "@allow {answer}.")
            }
            StatementKind::Allow { answer, settings } => {
                write!(f, "@allow {answer} ({}).", joined(settings, ", "))
            }
            StatementKind::Label(names) => write!(f, "@label {}.", joined(names, ", ")),
            StatementKind::Template(Template { name, parameters, body }) => {
                writeln!(f, "@template {name}({}) {{", joined(parameters, ", "))?;
                body.iter().try_for_each(|statement| writeln!(f, "  {statement}"))?;
                f.write_str("}")
            }
            StatementKind::Apply { template, arguments } => {
                write!(f, "@apply {template}({}).", joined(arguments, ", "))
            }
        }
    }
}
