//! Runs that would take days end at their budget, and at Ctrl-C. None is timed: one that did not
//! see either would never end.

use std::process::Stdio;

use crate::harness::Folder;

/// Each has billions of matches or of dead ends.
const ENDLESS: [&str; 4] = [
    "q(A, B, C) :- e(A, B), e(B, C), e(C, D), e(D, E), e(E, F), e(F, G), e(G, H), e(H, I), e(I, A).",
    "n(#count()) :- e(A, B), e(B, C), e(C, D), e(D, E), e(E, F), e(F, G), A < D, B < E, C < F, A < G.
     q :- e(_, _), n(N), N > 1.",
    "r(A) :- e(A, B), e(B, C), e(C, D), e(D, E), e(E, F), e(F, G), A + B + C + D + E + F + G < 0.
     q :- e(A, _), not r(A).",
    "q :- e(A, B), e(B, C), e(C, D), e(D, E), e(E, F), e(F, G), A + B + C + D + E + F + G < 0.",
];

/// A dense graph whose only cycles have an even length, and one loop with many copies.
fn folder(rules: &str) -> Folder {
    let edges = (0..50).flat_map(|from| (0..25).map(move |to| (from, 2 * to + 1 - from % 2)));
    let facts: String = edges.map(|(from, to)| format!("e({from}, {to}). ")).collect();
    Folder::with(&format!("{facts} e(99, 99) * 5000.\n{rules}"))
}

#[test]
fn the_budget_ends_an_audit_and_a_distance() {
    for rules in ENDLESS {
        let folder = folder(rules);
        let audit = folder.mdl(&["audit", "main.mdl", "q", "--budget", "0.2", "--json"]);
        assert!([1, 3].contains(&audit.code), "{rules}\n{audit:?}");
        let distance = folder.mdl(&["distance", "main.mdl", "q", "--budget", "0.2", "--json"]);
        assert_eq!(distance.json()["exact"], false, "{rules}");
    }
}

#[test]
fn ctrl_c_ends_an_audit() {
    for rules in ENDLESS {
        let folder = folder(&format!("first :- e(0, 0). {rules} @forbid first. @forbid q."));
        let mut command = folder.command(&["audit", "main.mdl", "--budget", "1e6"]);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        // The first policy's line shows that the signal has a handler.
        let mut out = child.stdout.take().unwrap();
        std::io::Read::read_exact(&mut out, &mut [0]).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(200));
        folder.shell(&format!("kill -INT {}", child.id()));
        assert!(matches!(child.wait().unwrap().code(), Some(1 | 3)), "{rules}");
    }
}
