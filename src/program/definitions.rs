//! What a program defines, checked one definition at a time.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::parameters::Parameters;
use super::rules::Fixing;
use super::safety::check_safe;
use crate::diagnostic::{Code, Diagnostic, Result, Span, closest, grouped, plural};
use crate::limits;
use crate::syntax::{
    Clause, Field, Literal, Name, Path, RelationName, Template, Text, Types, applied, bare_name,
};
use crate::types::ColumnType;

/// The one built-in relation.
pub const TRUE: &str = "true";

const ONE_AGGREGATE_RULE: &str = "a relation with an aggregate has no facts, and one rule, unless all have the same `#min` or `#max` in the same column; gather the cases in another relation, and aggregate that";

/// One thing that a statement adds to a program.
#[derive(Clone, Debug)]
pub enum Definition {
    Schema {
        name: Name,
        columns: Vec<Field>,
    },
    /// The relation has data. Its arity is unknown where that data was not read.
    Stored {
        name: Name,
        arity: Option<usize>,
    },
    /// Data that was not read, and that names its own relations.
    UnreadData(Unread),
    Rule(Arc<Clause>),
    Path {
        name: Name,
        path: Path,
    },
    /// The body of a `?-` statement, which uses relations as a rule does.
    Question(Vec<Literal>),
    Parameter {
        name: Name,
        value: Name,
    },
    /// No repair may delete this relation's facts.
    Fixed(Name),
    /// Nor those facts of the head's relation that this rule gives.
    FixedPart(Arc<Clause>),
    Template(Arc<Template>),
    /// A template of the standard library that gives way to a program's own of the same name, so that
    /// the library can grow.
    Offer(Arc<Template>),
    /// A template was applied to `arguments`, and the `locals` belong to that application.
    Application {
        arguments: Vec<Name>,
        locals: Vec<Text>,
    },
}

/// Which relations unread data may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unread {
    /// Triples.
    Binary,
    /// An index, or probe tables.
    Any,
}

/// All that is known about one name.
#[derive(Clone, Debug, Default)]
pub struct Entry {
    /// The number of columns, and the place that fixed it.
    pub arity: Option<(usize, Span)>,
    pub columns: Option<Vec<Name>>,
    pub stored: bool,
    pub rules: Vec<Arc<Clause>>,
    pub path: Option<(Span, Path)>,
    /// Where the definition of another name first uses it.
    pub used: Option<Span>,
    /// Where it is first given to a template.
    pub passed: Option<Span>,
    pub local: bool,
}

impl Entry {
    pub fn is_derived(&self) -> bool {
        !self.rules.is_empty() || self.path.is_some()
    }

    /// Its first rule, if that has an aggregate.
    pub fn aggregate(&self) -> Option<&Clause> {
        self.rules.first().filter(|rule| !rule.aggregates.is_empty()).map(|rule| &**rule)
    }

    pub fn is_defined(&self) -> bool {
        self.stored || self.is_derived()
    }
}

/// The schema, rules, paths and templates of a session. Facts live in its stores.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// Everything else is a function of this log, which is how definitions are taken back.
    log: Vec<Definition>,
    entries: IndexMap<Text, Entry, FxBuildHasher>,
    /// The names that are defined or used, in a form that each query's rules can keep without copying.
    names: Arc<FxHashSet<Text>>,
    types: Types,
    templates: IndexMap<Text, Arc<Template>>,
    /// The templates that are only offered.
    offered: FxHashSet<Text>,
    applications: usize,
    /// The relations whose facts no repair may delete, each with the place that says so.
    fixed: BTreeMap<Text, Span>,
    fixed_parts: Vec<Arc<Clause>>,
    /// Whether any rule has a negation or an aggregate.
    has_strata: bool,
    unread_data: Option<Unread>,
    pub parameters: Parameters,
}

impl Program {
    pub fn entry(&self, name: &str) -> Option<&Entry> {
        self.entries.get(name)
    }

    /// Every name that is defined or used.
    pub(super) fn names(&self) -> Arc<FxHashSet<Text>> {
        self.names.clone()
    }

    /// The names that have data, rules or a path, in order of first mention.
    pub fn defined(&self) -> impl Iterator<Item = (&Text, &Entry)> {
        self.entries.iter().filter(|(_, entry)| entry.is_defined())
    }

    /// The derived relations and named paths that nothing else uses.
    pub fn queries(&self) -> impl Iterator<Item = &Text> {
        let unused = |entry: &Entry| entry.is_derived() && entry.used.is_none() && !entry.local;
        self.defined().filter(move |(_, entry)| unused(entry)).map(|(name, _)| name)
    }

    /// The names that are used, but have no data, rules or path.
    pub fn undefined(&self) -> impl Iterator<Item = Name> {
        let undefined = self.entries.iter().filter(|(_, entry)| !entry.is_defined());
        undefined.filter_map(|(text, entry)| Some(Name { text: text.clone(), span: entry.used? }))
    }

    pub fn types(&self) -> &Types {
        &self.types
    }

    /// The columns of a stored relation. If it declares no names, they have those of a file's `header`.
    fn fields(&self, relation: &str, header: Option<&Vec<Text>>) -> Vec<Field> {
        let (entry, types) = (self.entry(relation), self.types.get(relation));
        let field = |column: usize| {
            let declared =
                entry.and_then(|entry| Some(entry.columns.as_ref()?[column].text.clone()));
            let text =
                declared.or_else(|| header?.get(column).cloned()).unwrap_or_else(|| "_".into());
            let declared = types.map(|fields| fields[column].declared).unwrap_or_default();
            Field { name: Name { text, span: Span::NOWHERE }, declared }
        };
        (0..entry.and_then(|entry| entry.arity).map_or(0, |(arity, _)| arity)).map(field).collect()
    }

    /// The `@relation` statement that would give a relation's columns other types.
    pub fn declaration(
        &self,
        relation: &str,
        header: Option<&Vec<Text>>,
        retype: impl Fn(usize, ColumnType) -> ColumnType,
    ) -> String {
        let fields = self.fields(relation, header).into_iter().enumerate();
        let fields = fields
            .map(|(column, field)| Field { declared: retype(column, field.declared), ..field });
        format!("@relation {}.", applied(RelationName(relation), fields))
    }

    /// As if some columns had been declared with `?`.
    pub fn make_optional(&mut self, relation: &Text, columns: impl Iterator<Item = usize>) {
        let mut fields = self.fields(relation, None);
        columns.for_each(|column| fields[column].declared.is_optional = true);
        self.types.insert(relation.clone(), fields);
    }

    pub fn templates(&self) -> &IndexMap<Text, Arc<Template>> {
        &self.templates
    }

    /// How many templates have been applied.
    pub fn applications(&self) -> usize {
        self.applications
    }

    pub(super) fn has_strata(&self) -> bool {
        self.has_strata
    }

    pub fn fixed(&self) -> &BTreeMap<Text, Span> {
        &self.fixed
    }

    pub fn fixed_parts(&self) -> &[Arc<Clause>] {
        &self.fixed_parts
    }

    pub(super) fn has_fixed(&self) -> bool {
        !self.fixed.is_empty() || !self.fixed_parts.is_empty()
    }

    pub fn fixing(&self, name: &str) -> Fixing {
        if self.fixed.contains_key(name) {
            Fixing::Wholly
        } else if self.fixed_parts.iter().any(|rule| &*rule.head.relation.text == name) {
            Fixing::InPart
        } else {
            Fixing::Not
        }
    }

    pub fn has_unread_data(&self) -> bool {
        self.unread_data.is_some()
    }

    /// Whether data that was not read could have facts for a relation that has only rules.
    pub(super) fn may_have_unread_facts(&self, entry: &Entry, arity: usize) -> bool {
        let fits = |unread| unread == Unread::Any || arity == 2;
        !entry.stored
            && !entry.local
            && entry.aggregate().is_none()
            && self.unread_data.is_some_and(fits)
    }

    pub fn log(&self) -> &[Definition] {
        &self.log
    }

    /// Goes back to the first `length` definitions, which also clears away a failed one.
    pub fn truncate(&mut self, length: usize) {
        for definition in std::mem::take(self).log.into_iter().take(length) {
            // Each was accepted before, in this same order.
            _ = self.define(definition);
        }
    }

    /// The program without some rules or paths. No other definition depends on those.
    pub fn without(&self, is_dropped: impl Fn(&Definition) -> bool) -> Program {
        let log: Vec<_> =
            self.log.iter().filter(|definition| !is_dropped(definition)).cloned().collect();
        let mut program = Program { log, ..Program::default() };
        program.truncate(usize::MAX);
        program
    }

    /// The program with another rule in the place of each. It must have the same head, and use no new name.
    pub fn with_rules(
        &self,
        mut rewrite: impl FnMut(&Clause) -> Result<Clause>,
    ) -> Result<Program> {
        let mut program = Program::default();
        for definition in &self.log {
            program.define(match definition {
                Definition::Rule(clause) => Definition::Rule(Arc::new(rewrite(clause)?)),
                other => other.clone(),
            })?;
        }
        Ok(Program { types: self.types.clone(), parameters: self.parameters.clone(), ..program })
    }

    pub fn define(&mut self, definition: Definition) -> Result<()> {
        match &definition {
            Definition::Schema { name, columns } => self.declare(name, columns)?,
            Definition::Stored { name, arity } => {
                let known = self
                    .entry(&name.text)
                    .is_some_and(|entry| entry.stored && entry.arity.is_some());
                self.head(name, *arity)?.stored = true;
                // A million facts of one relation are one definition.
                if known {
                    return Ok(());
                }
            }
            Definition::UnreadData(unread) => {
                self.unread_data = self.unread_data.max(Some(*unread))
            }
            Definition::Rule(clause) => self.add_rule(clause)?,
            Definition::Path { name, path } => self.add_path(name, path)?,
            Definition::Question(body) => match bare_name(body) {
                Some(name) => _ = self.mention(name, None)?.used.get_or_insert(name.span),
                None => check_safe([], body).and_then(|()| self.uses(body, None))?,
            },
            Definition::Fixed(name) => _ = self.fixed.entry(name.text.clone()).or_insert(name.span),
            Definition::FixedPart(rule) => {
                check_body_size(&rule.body)?;
                check_safe(rule.needed(), &rule.body)?;
                self.uses(&rule.body, Some(&rule.head.relation))?;
                self.fixed_parts.push(rule.clone());
            }
            Definition::Parameter { name, value } => self.parameters.set(name, value)?,
            Definition::Template(template) => self.add_template(template)?,
            Definition::Offer(template) if self.templates.contains_key(&template.name.text) => {}
            Definition::Offer(template) => {
                self.add_template(template)?;
                self.offered.insert(template.name.text.clone());
            }
            Definition::Application { arguments, locals } => {
                self.applications += 1;
                for Name { text, span } in arguments {
                    self.entries.entry(text.clone()).or_default().passed.get_or_insert(*span);
                }
                for name in locals {
                    self.entries.entry(name.clone()).or_default().local = true;
                }
            }
        }
        self.log.push(definition);
        Ok(())
    }

    /// The error for a name that nothing defines.
    pub fn unknown(&self, code: Code, name: &Name) -> Diagnostic {
        let passed = self.entry(&name.text).and_then(|entry| entry.passed);
        let known = self.defined().map(|(name, _)| &**name).chain([TRUE]);
        let hint = match closest(&name.text, known) {
            Some(known) => format!("did you mean `{}`?", RelationName(known)),
            None => {
                format!("give it facts or rules, `@load` it, or declare it: `@relation {name}(…).`")
            }
        };
        Diagnostic::new(code, format!("unknown relation `{name}`"))
            .label(passed.unwrap_or(Span::NOWHERE), "given to a template here")
            .label(name.span, "not declared, loaded or defined")
            .hint(hint)
    }

    /// Checks that a use of a name has the columns that its earlier uses had.
    pub fn check_arity(&self, name: &Name, arity: usize) -> Result<()> {
        if arity > limits::ARITY {
            return Err(Diagnostic::new(Code::LimitExceeded, format!("`{name}` is too wide"))
                .label(name.span, plural(arity, "column"))
                .hint(format!("a relation may have {} columns", limits::ARITY)));
        }
        let known = match &*name.text {
            TRUE => Some((1, Span::NOWHERE)),
            name => self.entry(name).and_then(|entry| entry.arity),
        };
        match known {
            Some((known, first)) if known != arity => {
                let message = format!("`{name}` has {}, not {arity}", plural(known, "column"));
                Err(Diagnostic::new(Code::ArityMismatch, message)
                    .label(name.span, format!("used with {}", plural(arity, "column")))
                    .label(first, format!("it has {known} here"))
                    .hint("a name has one number of columns, and an edge of a path has two"))
            }
            _ => Ok(()),
        }
    }

    fn mention(&mut self, name: &Name, arity: Option<usize>) -> Result<&mut Entry> {
        arity.map_or(Ok(()), |arity| self.check_arity(name, arity))?;
        if !self.names.contains(&name.text) {
            Arc::make_mut(&mut self.names).insert(name.text.clone());
        }
        let entry = self.entries.entry(name.text.clone()).or_default();
        entry.arity = entry.arity.or(arity.map(|arity| (arity, name.span)));
        Ok(entry)
    }

    /// The entry of a name that is about to get data or a definition.
    fn head(&mut self, name: &Name, arity: Option<usize>) -> Result<&mut Entry> {
        if &*name.text == TRUE {
            return Err(Diagnostic::new(Code::DefinitionConflict, "`true` is built in")
                .label(name.span, "it cannot be defined")
                .hint("`true(X)` holds of every constant in the database; choose another name"));
        }
        if let Some((first, _)) = self.entry(&name.text).and_then(|entry| entry.path.as_ref()) {
            return Err(redefined(name, *first, "to add to a path, use `|` in its definition"));
        }
        if let Some(first) = self.entry(&name.text).and_then(Entry::aggregate) {
            return Err(redefined(name, first.head.span, ONE_AGGREGATE_RULE));
        }
        self.mention(name, arity)
    }

    fn used(&mut self, name: &Name, arity: usize, by: Option<&Name>) -> Result<()> {
        if &*name.text == TRUE {
            return self.check_arity(name, arity);
        }
        let entry = self.mention(name, Some(arity))?;
        if by.is_none_or(|by| by.text != name.text) {
            entry.used.get_or_insert(name.span);
        }
        Ok(())
    }

    fn declare(&mut self, name: &Name, fields: &[Field]) -> Result<()> {
        self.head(name, Some(fields.len()))?.stored = true;
        if fields.iter().any(|field| field.declared != ColumnType::default()) {
            let known = self.types.entry(name.text.clone()).or_insert_with(|| fields.to_vec());
            if let Some((first, _)) =
                known.iter().zip(fields).find(|(a, b)| a.declared != b.declared)
            {
                return Err(redefined(
                    name,
                    first.name.span,
                    "both declarations must give the same types",
                ));
            }
        }
        let columns: Vec<Name> = fields.iter().map(|field| field.name.clone()).collect();
        let entry = self.mention(name, None)?;
        // `@relation r(_, _).` gives only the number of columns.
        if columns.iter().all(|column| &*column.text == "_") {
            return Ok(());
        }
        let declared = entry.columns.get_or_insert_with(|| columns.clone());
        if let Some((first, _)) = declared.iter().zip(&columns).find(|(a, b)| a.text != b.text) {
            return Err(redefined(
                name,
                first.span,
                "both declarations must name the same columns",
            ));
        }
        Ok(())
    }

    fn add_rule(&mut self, clause: &Arc<Clause>) -> Result<()> {
        check_body_size(&clause.body)?;
        check_safe(clause.needed(), &clause.body)?;
        let head = &clause.head.relation;
        let pick = |rule: &Clause| {
            rule.picks().then(|| (rule.aggregates[0].function, rule.aggregates[0].column))
        };
        let first = self.entry(&head.text).and_then(Entry::aggregate);
        let is_alike = pick(clause).is_some() && first.and_then(pick) == pick(clause);
        let arity = Some(clause.head.terms.len());
        let entry = if is_alike { self.mention(head, arity)? } else { self.head(head, arity)? };
        if !clause.aggregates.is_empty() && entry.is_defined() && !is_alike {
            let first =
                entry.rules.first().map(|rule| rule.head.span).or(entry.arity.map(|it| it.1));
            return Err(redefined(head, first.unwrap_or(Span::NOWHERE), ONE_AGGREGATE_RULE));
        }
        entry.rules.push(clause.clone());
        self.has_strata |= !clause.aggregates.is_empty()
            || (clause.body.iter().flat_map(Literal::flattened))
                .any(|it| matches!(it, Literal::Not { .. } | Literal::Total(_)));
        self.uses(&clause.body, Some(head))
    }

    fn uses(&mut self, body: &[Literal], by: Option<&Name>) -> Result<()> {
        body.iter()
            .flat_map(Literal::relations)
            .try_for_each(|(name, arity)| self.used(name, arity, by))
    }

    fn add_path(&mut self, name: &Name, path: &Path) -> Result<()> {
        let entry = self.head(name, Some(2))?;
        if entry.is_defined() {
            let first = entry.arity.map_or(Span::NOWHERE, |(_, span)| span);
            return Err(redefined(name, first, "a path needs a name of its own"));
        }
        entry.path = Some((name.span, path.clone()));
        path.names().into_iter().try_for_each(|edge| self.used(edge, 2, Some(name)))
    }

    fn add_template(&mut self, template: &Arc<Template>) -> Result<()> {
        let name = &template.name;
        if !self.offered.remove(&name.text)
            && let Some(first) = self.templates.get(&name.text)
        {
            return Err(redefined(name, first.name.span, "give each template its own name"));
        }
        for (position, parameter) in template.parameters.iter().enumerate() {
            let mut earlier = template.parameters[..position].iter();
            if let Some(first) = earlier.find(|first| first.text == parameter.text) {
                return Err(redefined(parameter, first.span, "give each parameter its own name"));
            }
        }
        self.templates.insert(name.text.clone(), template.clone());
        Ok(())
    }
}

fn redefined(name: &Name, first: Span, hint: &str) -> Diagnostic {
    Diagnostic::new(Code::DefinitionConflict, format!("`{name}` is defined in two ways"))
        .label(name.span, "defined again here")
        .label(first, "first here")
        .hint(hint)
}

pub(super) fn check_body_size(body: &[Literal]) -> Result<()> {
    let Some(excess) = body.iter().flat_map(Literal::flattened).nth(limits::BODY_ATOMS) else {
        return Ok(());
    };
    Err(Diagnostic::new(Code::LimitExceeded, "this body is too long")
        .label(excess.span(), "one atom too many")
        .hint(format!("a body may have {} atoms; name its parts", grouped(limits::BODY_ATOMS))))
}
