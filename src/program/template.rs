//! Applying a template: its statements, with parameters replaced and its own relations made local.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::definitions::{Definition, Program};
use crate::diagnostic::{Code, Diagnostic, Result, closest, plural};
use crate::limits;
use crate::syntax::{
    Literal, Name, Path, PathKind, Statement, StatementKind, Template, Text, joined,
};

/// The statements that `@apply name(arguments).` stands for.
pub fn instantiate(
    program: &mut Program,
    name: &Name,
    arguments: &[Name],
) -> Result<Vec<Statement>> {
    let template = find(program, name, arguments.len())?;
    let parameters = template.parameters.iter().map(|parameter| parameter.text.clone());
    let mut renaming: FxHashMap<Text, Text> =
        parameters.zip(arguments.iter().map(|argument| argument.text.clone())).collect();

    // The middle dot may be part of an identifier, yet nobody types it by accident.
    let number = program.applications() + 1;
    let mut locals = Vec::new();
    for defined in derived(program, &template, &mut FxHashMap::default(), 0) {
        renaming.entry(defined.clone()).or_insert_with(|| {
            let local = Text::from(format!("{defined}·{number}"));
            locals.push(local.clone());
            local
        });
    }
    program.define(Definition::Application { arguments: arguments.to_vec(), locals })?;

    let mut body = template.body.clone();
    body.iter_mut().for_each(|statement| Renaming(&renaming).statement(statement));
    Ok(body)
}

/// The arguments to which an application of a template gives rules or a path.
pub fn derives<'a>(
    program: &'a Program,
    name: &Name,
    arguments: &'a [Name],
) -> impl Iterator<Item = &'a Name> + use<'a> {
    program.templates().get(&name.text).into_iter().flat_map(move |template| {
        let outputs = derived(program, template, &mut FxHashMap::default(), 0);
        let pairs = template.parameters.iter().zip(arguments);
        pairs
            .filter(move |(parameter, _)| outputs.contains(&parameter.text))
            .map(|(_, argument)| argument)
    })
}

fn find(program: &Program, name: &Name, arguments: usize) -> Result<Arc<Template>> {
    let Some(template) = program.templates().get(&name.text) else {
        let hint = match closest(&name.text, program.templates().keys().map(|name| &**name)) {
            Some(known) => format!("did you mean `{known}`?"),
            None => "define or import it first, as in `@import \"std/graph\".`".to_owned(),
        };
        return Err(Diagnostic::new(Code::TemplateInvalid, format!("unknown template `{name}`"))
            .label(name.span, "applied here")
            .hint(hint));
    };
    let parameters = &template.parameters;
    if parameters.len() != arguments {
        let message = format!("`{name}` takes {}", plural(parameters.len(), "relation"));
        return Err(Diagnostic::new(Code::TemplateInvalid, message)
            .label(name.span, format!("applied to {arguments}"))
            .label(template.name.span, "defined here")
            .hint(format!("give one for each of {}", joined(parameters, ", "))));
    }
    Ok(template.clone())
}

/// The names that a template gives rules or a path, also by way of the templates that it applies.
/// `known` holds the answers so far, and an empty one for each template that is being looked at.
fn derived<'a>(
    program: &'a Program,
    template: &'a Template,
    known: &mut FxHashMap<&'a Text, BTreeSet<&'a Text>>,
    depth: usize,
) -> BTreeSet<&'a Text> {
    if let Some(names) = known.get(&template.name.text) {
        return names.clone();
    }
    known.insert(&template.name.text, BTreeSet::new());
    let mut names = BTreeSet::new();
    for statement in &template.body {
        match &statement.kind {
            StatementKind::Rule(clause) => _ = names.insert(&clause.head.relation.text),
            StatementKind::Path { name, .. } => _ = names.insert(&name.text),
            StatementKind::Apply { template, arguments } if depth < limits::INCLUSION_DEPTH => {
                let Some(inner) = program.templates().get(&template.text) else { continue };
                let outputs = derived(program, inner, known, depth + 1);
                let pairs = inner.parameters.iter().zip(arguments);
                let filled = pairs.filter(|(parameter, _)| outputs.contains(&parameter.text));
                names.extend(filled.map(|(_, argument)| &argument.text));
            }
            _ => {}
        }
    }
    known.insert(&template.name.text, names.clone());
    names
}

struct Renaming<'a>(&'a FxHashMap<Text, Text>);

impl Renaming<'_> {
    fn name(&self, name: &mut Name) {
        if let Some(text) = self.0.get(&name.text) {
            name.text = text.clone();
        }
    }

    fn path(&self, path: &mut Path) {
        *path = path.map_leaves(&mut |leaf| {
            let mut kind = leaf.kind().clone();
            match &mut kind {
                PathKind::Edge(name) => self.name(name),
                PathKind::Other(names) => names.iter_mut().for_each(|(name, _)| self.name(name)),
                _ => {}
            }
            Path::new(kind)
        });
    }

    fn literal(&self, literal: &mut Literal) {
        match literal {
            Literal::Atom(atom) => self.name(&mut atom.relation),
            Literal::Path { path, .. } => self.path(path),
            Literal::Not { inner, .. } => self.literal(inner),
            _ => literal.bodies_mut().iter_mut().flatten().for_each(|inner| self.literal(inner)),
        }
    }

    fn statement(&self, statement: &mut Statement) {
        match &mut statement.kind {
            StatementKind::Fact(fact) => self.name(&mut fact.atom.relation),
            StatementKind::Allow { answer, .. } => self.name(&mut answer.relation),
            StatementKind::Label(names) => names.iter_mut().for_each(|name| self.name(name)),
            StatementKind::Relation { name, .. } | StatementKind::Forbid { name, .. } => {
                self.name(name)
            }
            StatementKind::Path { name, path } => {
                self.name(name);
                self.path(path);
            }
            StatementKind::Apply { arguments, .. } => {
                arguments.iter_mut().for_each(|argument| self.name(argument));
            }
            StatementKind::Rule(clause) => {
                self.name(&mut clause.head.relation);
                clause.body.iter_mut().for_each(|literal| self.literal(literal));
            }
            // The grammar admits nothing else in a template.
            _ => {}
        }
    }
}
