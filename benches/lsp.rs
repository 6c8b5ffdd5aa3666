//! How soon the language server answers an edit of a large file, and whether its memory grows:
//! `cargo bench --bench lsp`. A first argument of `latency` or `memory` runs only that part.

#[path = "../tests/cli/lsp/editor.rs"]
#[expect(dead_code, reason = "only the tests look at refusals")]
mod editor;

use std::time::{Duration, Instant};

use editor::{Editor, range};
use serde_json::json;

const FILE: &str = "rules.mdl";
const RULES: u32 = 2_000;
/// Each group has five rules, of which one is a query.
const GROUP: u32 = 5;
const EDITS: usize = 10_000;

/// One rule a line. Every tenth query is untestable.
fn program(rules: u32) -> String {
    let group = |n| {
        let last = if n % 10 == 0 { "pays(Y, Z), owns(Z, X)" } else { "[owns+](Y, Z), flagged(Z)" };
        format!(
            "tainted{n}(X) :- flagged(X), amount(X, A), A > {n}.\n\
             tainted{n}(Y) :- tainted{n}(X), pays(X, Y), not verified(Y).\n\
             linked{n}(X, Y) :- pays(X, Y).\n\
             linked{n}(X, Y) :- owns(X, Y), verified(X).\n\
             alarm{n} :- tainted{n}(X), linked{n}(X, Y), {last}.\n"
        )
    };
    let schema = "@relation pays(payer, payee). @relation owns(owner, firm). @relation amount(who, sum).\n\
                  @relation flagged(who). @relation verified(who).\n";
    (0..rules / GROUP).map(group).collect::<String>() + schema
}

/// Types a rule into the middle of a file, key by key, and deletes it again, without end. Most of the
/// texts on the way have a syntax error.
fn keys(rules: u32) -> impl Iterator<Item = (serde_json::Value, &'static str)> {
    const RULE: &str = "ring :- pays(X, Y), owns(Y, Z), pays(Z, X). ";
    let (line, length) = (rules / 2, RULE.len() as u32);
    let typed =
        (0..length).map(move |at| (range((line, at), (line, at)), &RULE[at as usize..][..1]));
    typed.chain([(range((line, 0), (line, length)), "")]).cycle()
}

fn time(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

fn report(what: &str, mut times: Vec<Duration>) {
    times.sort();
    let at = |percent: usize| times[(times.len() - 1) * percent / 100];
    let count = times.len();
    println!(
        "{what} ({count}): median {:.1?}, 99th percentile {:.1?}, slowest {:.1?}",
        at(50),
        at(99),
        at(100)
    );
}

fn latency(editor: &mut Editor) {
    editor.open(FILE, &program(RULES));
    let typed = keys(RULES).take(450).map(|(range, key)| time(|| editor.edit(FILE, range, key)));
    report("diagnostics, typing a rule", typed.collect());

    // A space leaves the program sound, so each of these edits meets a classifier at work.
    let space = |editor: &mut Editor| editor.edit(FILE, range((0, 0), (0, 0)), " ");
    report("diagnostics, while classifying", (0..200).map(|_| time(|| space(editor))).collect());

    let all_verdicts = |_| {
        time(|| {
            space(editor);
            editor.hints(FILE, (RULES / GROUP) as usize);
        })
    };
    report("all verdicts", (0..10).map(all_verdicts).collect());
    let parameters = json!({ "position": { "line": RULES / 2, "character": 0 } });
    for method in ["completion", "hover", "semanticTokens/full", "formatting"] {
        let ask = |_| time(|| _ = editor.ask(method, FILE, parameters.clone()).unwrap());
        report(method, (0..20).map(ask).collect());
    }
}

fn memory(editor: &mut Editor) {
    editor.open(FILE, &program(RULES));
    for (done, (range, key)) in (1..=EDITS).zip(keys(RULES)) {
        editor.edit(FILE, range, key);
        // Once a rule, the classifier gets to run.
        if key == "." {
            editor.hints(FILE, 1);
        }
        if done % (EDITS / 10) == 0 {
            let status = std::fs::read_to_string(format!("/proc/{}/status", editor.server.id()));
            let status = status.expect("memory is read from /proc");
            let resident = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
            println!("resident after {done} edits: {}", resident.unwrap_or_default().trim());
        }
    }
}

fn main() {
    let only = std::env::args().nth(1).filter(|it| !it.starts_with('-'));
    println!("{RULES} rules, {} bytes", program(RULES).len());
    for (name, part) in [("latency", latency as fn(&mut Editor)), ("memory", memory)] {
        if only.as_ref().is_none_or(|only| only == name) {
            let folder = tempfile::tempdir().unwrap();
            let mut editor = Editor::start(folder.path(), "utf-16");
            part(&mut editor);
            editor.leave();
        }
    }
}
