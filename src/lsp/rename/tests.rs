//! Renames names in random projects, and compares the answers of their programs.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use lsp_types::TextEdit;
use tempfile::TempDir;

use super::rename;
use crate::lsp::abilities::Abilities;
use crate::lsp::analysis::Analysis;
use crate::lsp::lines::{Encoding, Lines};
use crate::lsp::names::Kind;
use crate::lsp::uri::{path_of, uri_of};
use crate::lsp::workspace::{Buffer, Workspace};
use crate::session::Session;
use crate::store::Dice;
use crate::testing::random::{database, pick, program};
use crate::testing::seeds;

const LIBRARY: &str = "lib.mdl";
const FRESH: &str = "Fresh";
/// Names that the programs, their templates, their data or the language may have already.
const TAKEN: [&str; 24] = [
    "e",
    "f",
    "a",
    "p",
    "q",
    "t",
    "d",
    "goal",
    "at",
    "out",
    "edge",
    "hops",
    "onward",
    "reachable",
    "likes",
    "mine",
    "at·1",
    "not",
    "prefix",
    "X",
    "Y",
    "V",
    "_1",
    "_X",
];

/// Each way of getting data, and whether it fixes the name of a relation.
const SOURCES: [(&str, bool); 9] = [
    ("", false),
    ("@load e \"../pairs.csv\".", false),
    ("@attach f \"../db.sqlite\" (table = t).", false),
    ("@import \"std/graph\". @apply reachable(mine, e, a).", false),
    ("@load \"../triples.tsv\" (format = triples).", true),
    ("@load \"../graph.ttl\".", true),
    ("@attach \"../all.mdlx\".", true),
    ("@attach d \"../all.mdlx\".", true),
    ("@attach t \"../db.sqlite\".", true),
];

/// What a text that the generator does not write can do to a name.
const ODDITIES: [&str; 6] = [
    "",
    "?- a(X), not\"b\"(X).",
    "@prefix x: <>. ?- x:e(X, Y), 'f'(Y, _).",
    "@template local(out) { at(X) :- b(X). out(X) :- at(X), a(X). } @apply local(own). ?- own(_).",
    "@template free(out, e) { out(X) :- e(X, _), f(X, _). } @apply free(own, d).",
    "@template outer(out) { @apply inner(w2, e). out(X) :- w2(X). }
     @template inner(out, f) { out(X) :- f(_, X). } @apply outer(own).",
];

/// A library, and two programs that import it.
struct Project {
    folder: TempDir,
    programs: [PathBuf; 2],
    names_data: bool,
}

impl Project {
    fn new(dice: &mut Dice) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path().canonicalize().unwrap();
        let write = |name: &str, text: &str| {
            fs::create_dir_all(root.join(name).parent().unwrap()).unwrap();
            fs::write(root.join(name), text).unwrap();
            root.join(name)
        };
        let arity = dice.index(3);
        let rules = program(dice, arity);
        let (library, rest) = rules.split_at(rules.find("\nw(").unwrap());
        write(LIBRARY, &format!("{library}\n{}", database(dice, 25)));

        let mut names_data = false;
        let places = ["src/main.mdl", pick(&[".ci/a.mdl", "target/a.mdl", "src/.a.mdl"], dice)];
        let programs = places.map(|place| {
            let (source, is_named) = pick(&SOURCES[..pick(&[4, 4, 9], dice)], dice);
            names_data |= is_named;
            write_data(source, &root);
            let mut text =
                format!("@import \"../{LIBRARY}\". {source}{rest}{}\n", pick(&ODDITIES, dice));
            if library.contains("onward") && dice.chance(0.3) {
                text += "?- at·1(X).\n";
            }
            write(
                place,
                &(text + "?- e(X, Y). ?- f(X, Y). ?- t(X, Y). ?- d(X, Y). ?- p(X). ?- q(X)."),
            )
        });
        Self { folder, programs, names_data }
    }

    /// The rows of each query of each program, or the code of its error.
    fn answers(&self) -> Vec<Result<Vec<String>, String>> {
        let code = |error: crate::session::Error| error.diagnostics()[0].kind().to_string();
        let mut all = Vec::new();
        for program in &self.programs {
            let mut session = Session::new();
            all.push(session.load(program).map(|()| Vec::new()).map_err(code));
            for query in session.queries() {
                let answers = session.eval(&query).map_err(code);
                all.push(answers.map(|it| it.rows().map(|row| row.join(" ")).collect()));
            }
        }
        all
    }

    fn opened(&self, file: &Path) -> Analysis {
        let text = fs::read_to_string(file).unwrap().into();
        let buffer = Buffer::saved(uri_of(file).unwrap(), file.to_owned(), text);
        let workspace = Workspace {
            editor: Abilities::default(),
            sandbox: false,
            folders: vec![self.folder.path().canonicalize().unwrap()],
            open: vec![Buffer { version: Some(1), ..buffer }],
        };
        Analysis::new(workspace.open[0].clone(), workspace)
    }
}

/// Writes the file that a source names. Where it names relations, the programs have some of them.
fn write_data(source: &str, root: &Path) {
    let Some(name) = source.split('"').nth(1).and_then(|it| it.strip_prefix("../")) else { return };
    let file = root.join(name);
    match name {
        _ if file.exists() => {}
        "pairs.csv" => fs::write(file, "k,m\nm,l\n").unwrap(),
        "triples.tsv" => fs::write(file, "k\te\tm\nk\tt\tm\nm\td\tl\nl\tlikes\tk\n").unwrap(),
        "graph.ttl" => fs::write(file, "<k> <f> <m> . <m> <w> <l> . <l> <likes> <k> .").unwrap(),
        "db.sqlite" => {
            let sql = "CREATE TABLE t (x, y); INSERT INTO t VALUES ('k', 'm'), ('m', 'l')";
            rusqlite::Connection::open(file).unwrap().execute_batch(sql).unwrap();
        }
        _ => {
            let mut session = Session::new();
            session.add("d(k, m). e(m, k). f(m, m). p(m). likes(l, k). mine(k).").unwrap();
            session.write_index(file).unwrap();
        }
    }
}

fn apply(file: &Path, edits: &[TextEdit]) {
    let mut text = fs::read_to_string(file).unwrap();
    let lines = Lines::new(text.as_str().into(), Encoding::Utf16);
    edits.iter().rev().for_each(|edit| text.replace_range(lines.bytes(edit.range), &edit.new_text));
    fs::write(file, text).unwrap();
}

#[test]
fn no_renaming_changes_an_answer() {
    let mut accepted = BTreeMap::new();
    for seed in seeds(20) {
        let dice = &mut Dice::new(seed);
        let project = Project::new(dice);
        let library = project.folder.path().canonicalize().unwrap().join(LIBRARY);
        let before = project.answers();
        assert!(before[0].is_ok(), "seed {seed}: {:?}", before[0]);
        for step in 0..12 {
            let analysis = project.opened(pick(&[&library, &project.programs[0]], dice));
            let label = |kind| match kind {
                Kind::Relation => "relation",
                Kind::Template => "template",
                Kind::Local(_) => "local",
                Kind::Variable(_) => "variable",
                Kind::Constant => "constant",
            };
            let kind = pick(&["relation", "relation", "template", "local", "variable"], dice);
            let names =
                Vec::from_iter(analysis.own_names().filter(|it| label(it.symbol.kind) == kind));
            if names.is_empty() {
                continue;
            }
            let name = pick(&names, dice);
            let fresh = format!("{FRESH}{step}");
            let new = if dice.chance(0.3) { &fresh } else { pick(&TAKEN, dice) };
            let case = format!("seed {seed}, step {step}: {kind} {} to {new}", name.symbol.name);
            match rename(&analysis, &analysis.workspace, analysis.range(name.span).start, new) {
                Ok(edit) => {
                    for (uri, edits) in edit.changes.unwrap() {
                        apply(&path_of(&uri).unwrap(), &edits);
                    }
                    assert_eq!(project.answers(), before, "{case}");
                    *accepted.entry(kind).or_insert(0) += 1;
                }
                // To refuse everything would keep the answers too.
                Err(why) if new == fresh => {
                    let has_cause = kind == "relation" && project.names_data
                        || ["built in", "standard library", "another way"]
                            .iter()
                            .any(|it| why.contains(it));
                    assert!(has_cause, "{case}: {why}");
                }
                Err(_) => {}
            }
        }
    }
    assert!(accepted.len() == 4 && accepted.values().all(|&count| count >= 8), "{accepted:?}");
}
