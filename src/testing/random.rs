//! Random programs and databases, as source text.

use crate::store::Dice;
use crate::syntax::{applied, joined};

const STORED: [(&str, usize); 7] =
    [("e", 2), ("f", 2), ("e", 2), ("a", 1), ("b", 1), ("g", 3), ("flag", 0)];
const VARIABLES: [&str; 4] = ["X", "Y", "Z", "W"];
/// The last is in no database.
const CONSTANTS: [&str; 6] = ["k", "l", "m", "n", "o", "nowhere"];

pub const SCHEMA: &str = "@relation e(x, y). @relation f(x, y). @relation a(x). @relation b(x). @relation g(x, y, z). @relation flag.\n";

pub fn pick<T: Copy>(items: &[T], dice: &mut Dice) -> T {
    items[dice.index(items.len())]
}

/// Facts over [`SCHEMA`], and now and then for a relation that also has rules or that no rule has.
pub fn database(dice: &mut Dice, most: usize) -> String {
    let count = dice.index(most + 1);
    let fact = |_| {
        let (name, arity) = if dice.chance(0.08) {
            pick(&[("p", 1), ("t", 2), ("d", 2), ("w", 2), ("unused", 2)], dice)
        } else {
            pick(&STORED, dice)
        };
        let constants: Vec<&str> = (0..arity).map(|_| pick(&CONSTANTS[..5], dice)).collect();
        format!("{} * {}.", applied(name, constants), pick(&[1, 1, 1, 2, 5], dice))
    };
    joined((0..count).map(fact), " ")
}

pub fn path(dice: &mut Dice, edges: &[&str], depth: usize) -> String {
    let inner = |dice: &mut Dice| path(dice, edges, depth - 1);
    match dice.index(if depth == 0 { 3 } else { 10 }) {
        0 | 1 => pick(edges, dice).to_owned(),
        2 => pick(&["^e", "^f", "e", "!e", "!(f | ^e)"], dice).to_owned(),
        3 => format!("^({})", inner(dice)),
        4 | 5 => format!("({} / {})", inner(dice), inner(dice)),
        6 => format!("({} | {})", inner(dice), inner(dice)),
        _ => format!(
            "({}){}",
            inner(dice),
            pick(&["*", "+", "?", "*", "+", "{2}", "{0,2}", "{2,}", "{0}"], dice)
        ),
    }
}

/// A program over [`SCHEMA`] that uses all of the language, and whose query is `goal`.
pub fn program(dice: &mut Dice, goal_arity: usize) -> String {
    let mut text = SCHEMA.to_owned();
    text += &format!("@path named = {}.\n", path(dice, &["e", "f"], 2));
    text += pick(&CHAINS, dice);
    text += pick(&STRANGERS, dice);
    text += pick(&APPLICATIONS, dice);
    for (head, arity) in [("w", 2), ("p", 1), ("q", 1), ("some", 0), ("goal", goal_arity)] {
        for _ in 0..=dice.index(2) {
            text += &rule(dice, head, arity);
        }
    }
    text
}

/// Recursive binary rules that are read as paths.
const CHAINS: [&str; 7] = [
    "t(X, Y) :- e(X, Y). t(X, Y) :- t(X, Z), e(Z, Y).\n",
    "t(X, Y) :- f(Y, X). t(X, Y) :- e(X, Z), a(Z), t(Z, Y).\n",
    "t(X, Y) :- e(X, Y). t(X, Y) :- t(Z, Y), t(X, Z). t(X, Y) :- f(X, Z), t(Z, Y).\n",
    "t(X, X) :- a(X). t(X, Y) :- u(X, Z), e(Z, Y). u(X, Y) :- t(X, Z), f(Z, Y). u(X, Y) :- t(X, Y).\n",
    "t(X, Y) :- e(X, Z), u(Z, Y). u(X, Y) :- f(X, Z), t(Z, Y). u(X, Y) :- g(X, _, Y). u(X, Y) :- e(Z, X), u(Z, Y).\n",
    "t(X, nowhere) :- a(X). t(X, Y) :- t(X, Z), d(Z, Y).\n",
    "t(X, Y) :- d(X, Y). t(X, Y) :- e(X, Z), e(X, Z), t(Z, Y).\n",
];

/// Edges `d` to and from a constant that is in no fact, and a relation `c` that holds of it.
const STRANGERS: [&str; 4] = [
    "d(X, nowhere) :- a(X). c(nowhere) :- e(_, _).\n",
    "d(nowhere, Y) :- e(_, Y). d(X, Y) :- f(X, Y). c(X) :- d(X, _).\n",
    "d(X, nowhere) :- e(X, _). d(nowhere, Y) :- b(Y). c(nowhere) :- d(_, _). c(X) :- b(X).\n",
    "d(X, Y) :- e(X, Y). d(X, Y) :- a(X), [f?](nowhere, Y). c(Y) :- [e*](nowhere, Y).\n",
];

/// A template with a local relation, applied in several ways.
const APPLICATIONS: [&str; 3] = [
    "",
    "@template onward(out, edge, start) { at(X) :- start(X). at(Y) :- at(X), edge(X, Y). out(Y) :- at(X), edge(X, Y). }
     @apply onward(p, d, a). @apply onward(q, e, c).\n",
    "@template ends(out, edge) { @path hops = edge*. out(Y) :- hops(_, Y), b(_). } @apply ends(q, d).\n",
];

fn rule(dice: &mut Dice, head: &str, arity: usize) -> String {
    let (length, mut used) = (pick(&[1, 1, 2, 2, 3, 4], dice), Vec::new());
    let literal = |_| {
        // `w` is wide, so it may not use itself.
        let edges: &[&str] = if head == "w" {
            &["e", "f", "named", "d"]
        } else {
            &["e", "f", "d", "named", "w", "t"]
        };
        let (name, arity) = match dice.index(10) {
            0..=3 => pick(&STORED, dice),
            4..=6 => pick(
                &[("p", 1), ("q", 1), ("p", 1), ("q", 1), ("c", 1), ("some", 0), ("true", 1)],
                dice,
            ),
            7 => (pick(edges, dice), 2),
            _ => ("", 2),
        };
        let name =
            if name.is_empty() { format!("[{}]", path(dice, edges, 2)) } else { name.to_owned() };
        let term = |_| match dice.index(12) {
            0 => "_",
            1 => pick(&CONSTANTS, dice),
            _ => {
                used.push(pick(&VARIABLES, dice));
                used[used.len() - 1]
            }
        };
        applied(name, (0..arity).map(term).collect::<Vec<_>>())
    };
    let mut body: Vec<String> = (0..length).map(literal).collect();
    if dice.chance(0.1) {
        body.insert(dice.index(length), body[dice.index(length)].clone());
    }
    let term = |_| {
        if used.is_empty() || dice.chance(0.1) {
            pick(&CONSTANTS[3..], dice)
        } else {
            pick(&used, dice)
        }
    };
    format!(
        "{} :- {}.\n",
        applied(head, (0..arity).map(term).collect::<Vec<_>>()),
        joined(body, ", ")
    )
}
