//! Queries, and databases of known distance on which they are hard to test.

use std::fmt::Write;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

pub struct Class {
    pub name: &'static str,
    pub rules: &'static str,
    /// One match. Each fact is a relation and its constants, a letter each. All matches share `s`
    /// and `t`.
    facts: &'static [&'static str],
    pub has_plan: bool,
}

/// Every fact is an anchor and there is no second search, so here the bound for anchors is tight.
pub const ONE_ATOM: Class =
    Class { name: "one atom", rules: "goal :- e(X, X).", facts: &["exx"], has_plan: true };

pub const LINEAR: Class = Class {
    name: "linear",
    rules: "goal :- a(X), p(X). p(X) :- e(X, Y), p(Y). p(X) :- b(X).",
    facts: &["ax", "exy", "eyz", "bz"],
    has_plan: true,
};

const TRIANGLE: Class = Class {
    name: "non-acyclic",
    rules: "goal :- e(X, Y), f(Y, Z), g(Z, X).",
    facts: &["exy", "fyz", "gzx"],
    has_plan: false,
};

/// [`LINEAR`], with a guard that near matches fail.
pub const GUARDED: [Class; 3] = [
    Class {
        name: "condition",
        rules: r#"goal :- a(X), p(X). p(X) :- e(X, Y), X != Y, Y !~ "^near_z", p(Y). p(X) :- b(X)."#,
        ..LINEAR
    },
    Class {
        name: "negation",
        rules: "@relation near(_). goal :- a(X), p(X). p(X) :- e(X, Y), not near(Y), p(Y). p(X) :- b(X).",
        ..LINEAR
    },
    Class {
        name: "fixed",
        rules: "@fixed real. goal :- a(X), p(X). p(X) :- e(X, Y), real(Y), p(Y). p(X) :- b(X).",
        ..LINEAR
    },
];

pub const CLASSES: [Class; 6] = [
    ONE_ATOM,
    Class {
        name: "path",
        rules: "goal :- [e+](s, t).",
        facts: &["esx", "exy", "eyz", "ezt"],
        has_plan: true,
    },
    Class {
        name: "strongly-linear",
        rules: "goal :- a(X, X), e(X, Y), p(Y). p(X) :- e(X, Y), p(Y). p(X) :- e(X, Y), b(Y, Y).",
        facts: &["axx", "exy", "eyz", "bzz"],
        has_plan: true,
    },
    Class {
        name: "simple-branching",
        rules: "goal :- a(_, X), f(X, _), p(X). p(X) :- e(X, Y), p(Y).
            p(X) :- e(X, Y), g(Y, _), b(Y, _).",
        facts: &["awx", "fxv", "exy", "gyz", "byu"],
        has_plan: true,
    },
    Class {
        name: "acyclic",
        rules: "goal :- a(X), p(X). p(X) :- e(X, Y), p(Y), f(X, Z), p(Z). p(X) :- b(X).",
        facts: &["ax", "exy", "fxz", "by", "bz"],
        has_plan: true,
    },
    TRIANGLE,
];

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    /// Beside each fact of a match there are others, in both directions, that lead nowhere.
    DeadEnds,
    /// Those others lead to two hubs, which are costly to rule out.
    Hubs,
    /// The matches are a few facts with many copies, among many dead ends with one copy.
    Skewed,
    /// All other facts form matches too, but for the guards of [`GUARDED`].
    NearMatches,
}

pub const SHAPES: [Shape; 3] = [Shape::DeadEnds, Shape::Hubs, Shape::Skewed];

impl Class {
    /// The rules with `size` copies, of which `distance` disjoint sets are matches.
    pub fn planted(&self, shape: Shape, size: usize, distance: usize) -> String {
        let mut text = self.rules.to_owned();
        let mut add = |fact: &str, constants: &[String], copies: usize| {
            _ = writeln!(text, "{}({}) * {copies}.", &fact[..1], constants.join(", "));
        };
        let constants = |fact: &str, number: usize| -> Vec<String> {
            let name = |c| if "st".contains(c) { format!("{c}") } else { format!("{c}{number}") };
            fact.chars().skip(1).map(name).collect()
        };
        let (mut matches, mut left) = (0, distance);
        while left > 0 {
            let copies = if matches!(shape, Shape::Skewed) { left.div_ceil(2) } else { 1 };
            self.facts.iter().for_each(|fact| add(fact, &constants(fact, matches), copies));
            (matches, left) = (matches + 1, left - copies);
        }
        let mut marks =
            String::from_iter((0..matches).map(|n| format!("real(y{n}). real(z{n}).\n")));
        for decoy in 0..size - distance * self.facts.len() {
            let (fact, turn) = (self.facts[decoy % self.facts.len()], decoy / self.facts.len());
            if matches!(shape, Shape::NearMatches) {
                let near = constants(fact, turn).into_iter().map(|name| format!("near_{name}"));
                add(fact, &Vec::from_iter(near), 1);
                _ = writeln!(marks, "near(near_z{turn}).");
                continue;
            }
            let mut constants = constants(fact, turn / 4 % matches);
            let (column, dead) = (turn % constants.len(), format!("dead{decoy}"));
            // With `a` or `b` at a hub, there would be more matches.
            let is_at_hub = matches!(shape, Shape::Hubs) && !fact.starts_with(['a', 'b']);
            match (is_at_hub, &mut constants[..]) {
                // A match leads into one hub and is reached from the other; each has its own leaves.
                (true, pair @ [_, _]) if turn % 4 < 2 => pair[column] = format!("hub{column}"),
                (true, pair @ [_, _]) => {
                    (pair[column], pair[1 - column]) = (dead, format!("hub{column}"));
                }
                (_, constants) => constants[column] = dead,
            }
            add(fact, &constants, 1);
        }
        text + &marks
    }
}

/// [`LINEAR`] with no match, in rings on which a walk never ends by itself.
pub fn rings(size: usize) -> String {
    let facts = (0..size / 3).map(|n| format!("a(x{n}). e(x{n}, x{}). b(y{n}).\n", n ^ 1));
    LINEAR.rules.to_owned() + &String::from_iter(facts)
}

/// The hard instance of the triangle: `size / 3` random triangles on parts of `n` vertices, where
/// their number is `n·√n / 4`. They share no copy, so the distance is a third of the size.
pub fn triangles(size: usize) -> String {
    let count = size / 3;
    let part = (4.0 * count as f64).powf(2.0 / 3.0) as u32;
    let mut random = ChaCha8Rng::seed_from_u64(size as u64);
    let triangle = |_| {
        let [x, y, z] = [(); 3].map(|()| random.random_range(0..part));
        format!("e(x{x}, y{y}). f(y{y}, z{z}). g(z{z}, x{x}).\n")
    };
    TRIANGLE.rules.to_owned() + &String::from_iter((0..count).map(triangle))
}
