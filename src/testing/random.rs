//! Random programs and databases, as source text.

use super::computing;
use crate::store::Dice;
use crate::syntax::{applied, joined};

const STORED: [(&str, usize); 7] =
    [("e", 2), ("f", 2), ("e", 2), ("a", 1), ("b", 1), ("g", 3), ("flag", 0)];
const VARIABLES: [&str; 4] = ["X", "Y", "Z", "W"];
/// The last is in no database.
const CONSTANTS: [&str; 6] = ["k", "l", "1", "2", "1.0", "nowhere"];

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

/// A program over [`SCHEMA`] whose query is `goal`. It uses the language up to a random level.
pub fn program(dice: &mut Dice, goal_arity: usize) -> String {
    let level = pick(
        &[Level::Plain, Level::Plain, Level::Guards, Level::Wide, Level::Strata, Level::Strata],
        dice,
    );
    program_at(level, dice, goal_arity)
}

/// How much of the language a program uses. Each level has all that those before it have.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Level {
    Plain,
    /// Conditions and negated stored atoms on the columns of one literal.
    Guards,
    /// Any conditions, and any recursion.
    Wide,
    /// Aggregates, and negated rules and paths.
    Strata,
}

/// Above the first level, one in three also computes values.
pub fn program_at(level: Level, dice: &mut Dice, goal_arity: usize) -> String {
    let computes = level > Level::Plain && dice.chance(0.35);
    let mut text = SCHEMA.to_owned();
    text += &format!("@path named = {}.\n", path(dice, &["e", "f"], 2));
    text += pick(if level >= Level::Wide && dice.chance(0.6) { &WIDE[..] } else { &CHAINS }, dice);
    text += pick(&STRANGERS, dice);
    text += pick(&APPLICATIONS, dice);
    let mut rules = |level: Level, heads: &[(&str, usize)], dice: &mut Dice| {
        for &(head, arity) in heads {
            for _ in 0..=if head == "total" { 0 } else { dice.index(2) } {
                text += &rule(level, computes, dice, head, arity);
            }
        }
    };
    let lower = if level == Level::Strata { Level::Wide } else { level };
    rules(lower, &[("w", 2), ("p", 1), ("q", 1), ("some", 0)], dice);
    if level == Level::Strata {
        rules(lower, &[("total", 2)], dice);
        rules(level, &[("top", 1)], dice);
    }
    rules(level, &[("goal", goal_arity)], dice);
    if level == Level::Strata && computes {
        text += computing::best(dice);
    }
    if dice.chance(0.25) {
        text += pick(&FIXED, dice);
    }
    text
}

pub const FIXED: [&str; 9] = [
    "@fixed e.\n",
    "@fixed a, b.\n",
    "@fixed f, a, g.\n",
    "@fixed e, f, flag.\n",
    "@fixed e(X, _) :- not a(X).\n",
    "@fixed e(X, Y) :- X < Y. @fixed f(X, X). @fixed a.\n",
    "@fixed e(1, _). @fixed e(_, Y) :- [f*](X, Y), b(X). @fixed a(2).\n",
    "@fixed f(X, Y) :- not [e+](X, Y). @fixed b(X) :- true(Y), Y > X.\n",
    "@fixed e(_, _). @fixed f(_, 1). @fixed f. @fixed flag().\n",
];

/// Recursive rules that are no paths.
const WIDE: [&str; 6] = [
    "t(X, Y) :- e(Z, X), e(Z, Y), X != Y. t(X, Y) :- e(Z, X), t(Z, W), f(W, Y).\n",
    "t(X, Y) :- e(X, Y). t(X, Y) :- u(Y, X). u(X, Y) :- t(X, Y). u(X, 2) :- a(X).\n",
    "t(Y, Z) :- g(k, Y, Z). t(Y, Z) :- e(Y, Z). t(Y, Z) :- t(X, W), g(X, Y, Z), W < Z.\n",
    "t(X, Y) :- u(X, _, Y). u(X, Y, Z) :- g(X, Y, Z). u(X, Y, Z) :- u(Y, X, W), e(W, Z).\n",
    "t(X, Y) :- f(X, Y). t(X, Y) :- t(Y, X). t(X, Y) :- t(X, Z), t(Z, Y), not a(Z).\n",
    "t(X, Y) :- e(X, Y). t(X, Y) :- [t / f](Y, X), [t+](X, X).\n",
];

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

fn rule(level: Level, computes: bool, dice: &mut Dice, head: &str, arity: usize) -> String {
    let mut literals = Vec::new();
    for _ in 0..pick(&[1, 1, 2, 2, 3, 4], dice) {
        let is_best = computes && level == Level::Strata && dice.chance(0.25);
        let (name, arity) =
            if is_best { ("best".to_owned(), 2) } else { relation(level, dice, head) };
        let term = |dice: &mut Dice| match dice.index(12) {
            0 => "_",
            1 => pick(&CONSTANTS, dice),
            _ => pick(&VARIABLES, dice),
        };
        literals.push((name, (0..arity).map(|_| term(dice)).collect::<Vec<_>>()));
    }
    let variables = |terms: &[&'static str]| {
        terms.iter().copied().filter(|it| VARIABLES.contains(it)).collect::<Vec<_>>()
    };
    let mut used: Vec<&str> = literals.iter().flat_map(|(_, terms)| variables(terms)).collect();
    let mut body: Vec<String> = literals.iter().map(|(name, terms)| applied(name, terms)).collect();
    if dice.chance(0.1) {
        body.insert(dice.index(body.len()), body[dice.index(body.len())].clone());
    }
    for _ in 0..if level == Level::Plain { 0 } else { pick(&[0, 1, 1, 2], dice) } {
        let of_one = variables(&literals[dice.index(literals.len())].1);
        let bound = if level == Level::Guards || dice.chance(0.5) { &of_one } else { &used };
        body.insert(dice.index(body.len() + 1), filter(level, dice, bound));
    }
    if level > Level::Plain && dice.chance(0.05) {
        if dice.chance(0.5) {
            (used, body) = (Vec::new(), vec![filter(level, dice, &[])]);
        }
        body.push(format!("V = {}", operand(dice, &used)));
        used.push("V");
    }
    // A guard computes from one atom, and passes nothing on.
    let of_one = variables(&literals[dice.index(literals.len())].1);
    let mut known = if level == Level::Guards { of_one } else { used.clone() };
    known.retain(|it| used.contains(it));
    for new in ["A", "B"].into_iter().take(if computes { dice.index(3) } else { 0 }) {
        let form = if dice.chance(0.3) {
            computing::test(dice)
        } else {
            computing::binding(level == Level::Strata, dice)
        };
        let literal = filled(form, dice, &known).replace('@', new).replace('^', "#");
        body.insert(dice.index(body.len() + 1), literal);
        if form.contains('@') {
            known.push(new);
            used.extend([new; 2].into_iter().filter(|_| level > Level::Guards));
            body.extend(dice.chance(0.5).then(|| filter(level, dice, &[new, known[0]])));
        }
    }
    let term = |dice: &mut Dice| {
        if used.is_empty() || dice.chance(0.1) {
            pick(&CONSTANTS[3..], dice)
        } else {
            pick(&used, dice)
        }
    };
    let mut terms: Vec<String> = (0..arity).map(|_| term(dice).to_owned()).collect();
    if head == "total" {
        let function =
            pick(&["#count()", "#count($)", "#count($, %)", "#sum($)", "#min($)", "#max($)"], dice);
        terms[1] = function.replace('$', &terms[1]).replace('%', term(dice));
        terms.rotate_left(usize::from(dice.chance(0.2)));
    }
    format!("{} :- {}.\n", applied(head, terms), joined(body, ", "))
}

/// What a literal in a rule for `head` may be about, with its arity.
fn relation(level: Level, dice: &mut Dice, head: &str) -> (String, usize) {
    // `w` is wide, so it uses itself only where any recursion may.
    let edges: &[&str] = match level {
        Level::Strata => &["e", "f", "d", "named", "w", "t", "total"],
        Level::Plain | Level::Guards if head == "w" => &["e", "f", "named", "d"],
        _ => &["e", "f", "d", "named", "w", "t"],
    };
    let (name, arity) = match dice.index(10) {
        0 | 4 if level == Level::Strata => pick(&[("top", 1), ("total", 2)], dice),
        0..=3 => pick(&STORED, dice),
        4..=6 => pick(
            &[("p", 1), ("q", 1), ("p", 1), ("q", 1), ("c", 1), ("some", 0), ("true", 1)],
            dice,
        ),
        7 => (pick(edges, dice), 2),
        _ => return (format!("[{}]", path(dice, edges, 2)), 2),
    };
    (name.to_owned(), arity)
}

fn operand<'a>(dice: &mut Dice, bound: &[&'a str]) -> &'a str {
    if bound.is_empty() || dice.chance(0.25) { pick(&CONSTANTS, dice) } else { pick(bound, dice) }
}

/// A condition or a negation over some variables.
fn filter(level: Level, dice: &mut Dice, bound: &[&str]) -> String {
    if dice.chance(0.5) {
        let (any, stored) = (relation(level, dice, ""), pick(&STORED, dice));
        let (name, arity) =
            if level == Level::Strata && any.0 != "top" { (&*any.0, any.1) } else { stored };
        let term = |_| if dice.chance(0.15) { "_" } else { operand(dice, bound) };
        return format!("not {}", applied(name, (0..arity).map(term).collect::<Vec<_>>()));
    }
    let form = pick(
        &[
            "$ != $",
            "$ != $",
            "$ = $",
            "$ < $",
            "$ >= $",
            "$ <= $",
            "# + 1 > #",
            "# * 2 = # / (# - 1)",
            "-# != # - 2",
            "$ ~ \"^[k1]\"",
            "$ !~ \"0|l\"",
        ],
        dice,
    );
    filled(form, dice, bound)
}

/// With an operand for each `$`, and one that is no word for each `#`.
fn filled(form: &str, dice: &mut Dice, bound: &[&str]) -> String {
    let fill = |c: char| match c {
        '$' => operand(dice, bound).to_owned(),
        '#' => Some(operand(dice, bound))
            .filter(|it| !it.starts_with(char::is_lowercase))
            .unwrap_or("2")
            .to_owned(),
        _ => c.to_string(),
    };
    form.chars().map(fill).collect()
}

/// A program that is likely to have a cyclic rule, one rule a line.
pub fn cyclic_program(seed: u64) -> String {
    let dice = &mut Dice::new(seed);
    super::cyclic::program(&mut |bound| dice.index(bound))
}

/// The same, with guards on the columns of some of its atoms.
pub fn guarded_program(seed: u64) -> String {
    let dice = &mut Dice::new(!seed);
    let guards = [
        "$ != #",
        "$ != #",
        "not z($, #)",
        "not r(#, $)",
        "not a($)",
        "# > 1",
        "# ~ \"^(x|1)\"",
        "$ < #",
        "# + 1 = 3",
        "V = 2 * #, V > 3",
        "upper(#) ~ \"^X\"",
        "(# > 1 ; not a($))",
    ];
    let guarded = |rule: &str| {
        let atom = rule.split_once(":- ").unwrap().1.split(')').next().unwrap();
        let terms: Vec<&str> = atom.split_once('(').unwrap().1.split(", ").collect();
        let guard = pick(&guards, dice).replace('$', terms[0]).replace('#', terms[terms.len() - 1]);
        match dice.index(4) {
            0 => rule.to_owned(),
            1 => rule.replace(").", &format!("), w({}, N), N >= 2.", terms[0])),
            _ => rule.replace(").", &format!("), {guard}.")),
        }
    };
    joined(cyclic_program(seed).lines().map(guarded), "\n")
}
