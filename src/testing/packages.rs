//! Compares the orders of versions with those of their own tools, and shortest paths with NetworkX.

use std::process::Command;

use super::random::pick;
use super::{seeds, session};
use crate::condition::Scheme;
use crate::store::Dice;
use crate::syntax::joined;

/// What a Python program prints, when it is given some lines.
fn python(program: &str, lines: &str) -> Vec<String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, lines).unwrap();
    let python = std::env::var_os("MDL_TEST_PYTHON").expect("MDL_TEST_PYTHON is not set");
    let output =
        Command::new(python).args(["-c", program]).stdin(file.reopen().unwrap()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().lines().map(String::from).collect()
}

/// Pairs of texts that start alike, so that their ends decide.
fn pairs(count: u64, starts: &[&str], pieces: &[&str]) -> Vec<[String; 2]> {
    let pair = |seed| {
        let dice = &mut Dice::new(seed);
        let some =
            |dice: &mut Dice| String::from_iter((0..dice.index(3)).map(|_| pick(pieces, dice)));
        let start = pick(starts, dice).to_owned() + &some(dice);
        [
            start.clone() + &some(dice),
            if dice.chance(0.2) { pick(starts, dice).to_owned() } else { start } + &some(dice),
        ]
    };
    seeds(count).map(pair).collect()
}

/// -1, 0 or 1, or `invalid`.
fn order(scheme: Scheme, [a, b]: &[String; 2]) -> String {
    match (scheme.read(a), scheme.read(b)) {
        (Ok(a), Ok(b)) => (a.cmp(&b) as i8).to_string(),
        _ => "invalid".to_owned(),
    }
}

#[test]
#[ignore = "needs MDL_TEST_PYTHON, a Python with the packaging package"]
fn pep440_agrees_with_packaging() {
    let pieces = [
        ".0", ".9", ".10", "a1", "b", "rc2", "-1", ".post1", ".dev0", ".dev3", "+local.7", "+abc",
        "_RC", "x",
    ];
    let pairs = pairs(3000, &["1", "1.0", "v2", "1!0", "01.2"], &pieces);
    let program = "import sys\nfrom packaging.version import *\nfor line in sys.stdin:\n try: a, b = map(Version, line.split()); \
                   print((a > b) - (a < b))\n except InvalidVersion: print('invalid')";
    let theirs = python(program, &joined(pairs.iter().map(|it| it.join(" ")), "\n"));
    pairs
        .iter()
        .zip(&theirs)
        .for_each(|(pair, theirs)| assert_eq!(order(Scheme::Pep440, pair), *theirs, "{pair:?}"));
    assert!(theirs.iter().filter(|it| *it != "invalid").count() > 1000);
}

#[test]
#[ignore = "needs dpkg"]
fn debian_agrees_with_dpkg() {
    let pieces = [
        ".0",
        ".9",
        ".10",
        "a",
        "a0",
        "Z",
        "~",
        "~rc1",
        "+b1",
        "+",
        "-1",
        "-0",
        "-1~bpo",
        "00",
        "99999999999999999999",
    ];
    for pair in pairs(400, &["1", "1.0", "0:1", "2:0.9"], &pieces) {
        let is = |order| {
            Command::new("dpkg")
                .args(["--compare-versions", &pair[0], order, &pair[1]])
                .status()
                .unwrap()
        };
        let theirs = i8::from(is("gt").success()) - i8::from(is("lt").success());
        assert_eq!(order(Scheme::Debian, &pair), theirs.to_string(), "{pair:?}");
    }
}

#[test]
fn semver_agrees_with_cargo_where_that_takes_a_version() {
    let pieces = ["-alpha", "-1", ".2", ".10", ".beta", "+build", "-rc", "0"];
    let mut compared = 0;
    for pair in pairs(3000, &["1.0.0", "1.9.0", "1.10.0", "0.0.1"], &pieces) {
        if let [Ok(a), Ok(b)] = pair.each_ref().map(|it| semver::Version::parse(it)) {
            assert_eq!(
                order(Scheme::Semver, &pair),
                (a.cmp_precedence(&b) as i8).to_string(),
                "{pair:?}"
            );
            compared += 1;
        }
    }
    assert!(compared > 500, "{compared}");
}

#[test]
#[ignore = "needs MDL_TEST_PYTHON, a Python with the networkx package"]
fn shortest_and_longest_paths_agree_with_networkx() {
    let rules =
        "near(0, #min(0)) :- road(_, _, _). near(Y, #min(D + W)) :- near(X, D), road(X, Y, W).
        far(0, #max(0)) :- road(_, _, _). far(Y, #max(D + W)) :- far(X, D), road(X, Y, W), X < Y.";
    let (mut graphs, mut ours) = (Vec::new(), Vec::new());
    for seed in seeds(60) {
        let (dice, nodes) = (&mut Dice::new(seed), 2 + seed as usize % 60);
        // Each cycle weighs what it would without the heights, so some edges are negative, and no cycle is.
        let heights = Vec::from_iter((0..nodes).map(|_| (seed % 2 * dice.index(9) as u64) as f64));
        let edge = |_| {
            let (from, to) = (dice.index(nodes), dice.index(nodes));
            format!("{from}, {to}, {}", dice.index(40) as f64 / 4.0 + heights[from] - heights[to])
        };
        let edges = Vec::from_iter((0..3 * nodes).map(edge));
        let (mut session, _) =
            session(&(joined(edges.iter().map(|it| format!("road({it}).")), " ") + rules), "near");
        for name in ["near", "far"] {
            let query = session.query(name).unwrap();
            ours.push(joined(session.eval(&query).unwrap().rows().map(|row| row.join("=")), " "));
        }
        graphs.push(joined(edges.iter().map(|it| format!("({it})")), ","));
    }
    let program = "import ast, sys, networkx as nx\nfor line in sys.stdin:\n for sign in 1, -1:\n  g = nx.MultiDiGraph(); g.add_node(0)\n  \
        g.add_weighted_edges_from((a, b, sign * w) for a, b, w in ast.literal_eval(line) if sign > 0 or a < b)\n  \
        found = nx.single_source_bellman_ford_path_length(g, 0)\n  \
        print(' '.join(f'{n}={sign * found[n] + 0:g}' for n in sorted(found, key=str)))";
    assert_eq!(ours, python(program, &graphs.join("\n")));
}
