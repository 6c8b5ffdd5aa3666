//! Loads files that the tests write, and compares facts and diagnostics.

mod delimited;
mod exports;
mod files;
mod formats;
mod json;
mod misreadings;
mod parquet;
mod rdf;
mod toml;
mod typed;
mod yaml;

use std::path::Path;

use super::{Loaded, load};
use crate::diagnostic::{Code, Diagnostic, Result, Sources};
use crate::sources::request::Request;
use crate::store::{Memory, Store, TableId};
use crate::syntax::{Prefixes, StatementKind, Types, parse_program};

/// The facts of a load in order, each as `relation(a|b)*copies`, and its warnings.
#[derive(Debug)]
struct Outcome {
    facts: Vec<String>,
    warnings: Vec<Diagnostic>,
    prefixes: Prefixes,
    columns: Option<Vec<String>>,
}

impl Outcome {
    fn codes(&self) -> Vec<Code> {
        self.warnings.iter().map(Diagnostic::kind).collect()
    }

    #[track_caller]
    fn is(&self, facts: &[&str], codes: &[Code]) {
        assert_eq!(self.facts, facts);
        assert_eq!(self.codes(), codes, "{:?}", self.warnings);
    }
}

/// Runs an `@load`. An `@relation` before it declares names, and a fact only an arity.
fn run_in(base: &Path, program: &str) -> Result<Outcome> {
    let source = Sources::default().add("test", program);
    let statements = parse_program(&source, &mut Prefixes::new()).unwrap();
    let (mut memory, mut loaded) = (Memory::default(), Loaded::default());
    let (mut declared, mut arity, mut types) = (None, None, Types::new());
    for statement in &statements {
        match &statement.kind {
            StatementKind::Relation { name, columns } => {
                declared = Some(Vec::from_iter(columns.iter().map(|it| it.name.clone())));
                arity = Some(columns.len());
                types.insert(name.text.clone(), columns.clone());
            }
            StatementKind::Fact(fact) => arity = Some(fact.atom.terms.len()),
            StatementKind::Load(source) => {
                let (declared, types) = (declared.as_deref(), &types);
                let request = Request { declared, arity, types, ..Request::new(source, base) };
                loaded = load(&request, &mut memory)?;
            }
            other => panic!("{other:?}"),
        }
    }
    let mut facts = Vec::new();
    for (position, table) in memory.tables().iter().enumerate() {
        for (fact, copies) in memory.rows(TableId(position as u32)).iter() {
            let texts: Vec<_> =
                fact.iter().map(|&v| memory.dictionary().text(v).unwrap()).collect();
            let copies = if copies.0 == 1 { String::new() } else { format!("*{copies}") };
            facts.push(format!("{}({}){copies}", table.name, texts.join("|")));
        }
    }
    let Loaded { warnings, prefixes, columns, .. } = loaded;
    Ok(Outcome { facts, warnings, prefixes, columns })
}

/// Runs a program beside one file, which has the first name in quotes.
fn run(program: &str, content: impl AsRef<[u8]>) -> Result<Outcome> {
    in_folder(program, &[(program.split('"').nth(1).unwrap(), content)])
}

/// Runs a program beside some files, each given as its path and its content.
fn in_folder(program: &str, files: &[(&str, impl AsRef<[u8]>)]) -> Result<Outcome> {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    run_in(folder.path(), program)
}

/// A program whose last `@load` has options.
fn with(program: &str, options: &str) -> String {
    format!("{} ({options}).", program.trim_end_matches('.'))
}

#[track_caller]
fn loads(program: &str, content: impl AsRef<[u8]>) -> Outcome {
    run(program, content).unwrap()
}

/// Asserts an error whose message or hint has each of some phrases.
#[track_caller]
fn fails(program: &str, content: impl AsRef<[u8]>, code: Code, phrases: &[&str]) {
    says(&run(program, content).unwrap_err(), code, phrases);
}

#[track_caller]
fn says(diagnostic: &Diagnostic, code: Code, phrases: &[&str]) {
    let help = miette::Diagnostic::help(diagnostic).map(|help| help.to_string());
    let text = format!("{diagnostic}\n{}", help.unwrap_or_default());
    assert_eq!(diagnostic.kind(), code, "{text}");
    phrases.iter().for_each(|phrase| assert!(text.contains(phrase), "no {phrase:?} in {text}"));
}
