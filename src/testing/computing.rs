//! The random literals and rules that compute values. All their values stay small, so every recursion ends.

use super::random::pick;
use crate::store::Dice;

/// In these forms, `$` stands for any operand, `#` for one that is no word, and `@` for a new variable.
const BINDINGS: [&str; 14] = [
    "@ = mod(# + 1, 3)",
    "@ = min(floor(#) + 1, 3)",
    "floor(# / 2) = @",
    "@ = number(#)",
    "@ = upper($)",
    "@ = length($)",
    "@ = substring(concat($, $), 1, 2)",
    "@ = capture($, \"[0-9k]\")",
    "@ in [$, 2, lower($)]",
    "@ in 1..min(#, 3)",
    "@ in split($, \".\")",
    "@ = number(#), @ = floor(#)",
    "(@ = $ ; a(@) ; e($, @), @ != 1)",
    "(b(@) ; @ = upper($))",
];

const TESTS: [&str; 9] = [
    "$ in [k, 1, $]",
    "$ not in [l, 2]",
    "$ in 1..#",
    "length($) > 1",
    "$ = lower(upper($))",
    "upper($) = upper($)",
    "upper($) ~ \"K|0\"",
    "($ = k ; not a($))",
    "(a($) ; $ < $, flag ; (b($) ; e($, _)))",
];

/// Over relations that have no rules. `U` and `T` are the aggregate's own.
const TOTALS: [&str; 9] = [
    "@ = ^count { U : e($, U) }",
    "@ = ^count { : f(_, $) }",
    "@ = ^sum { U : g($, U, _) }",
    "@ = ^count { U, T : e(U, T), U != $ }",
    "@ = ^sum { 2 * U : f(U, T), T >= $ }",
    "@ = ^max { U : (e($, U) ; b(U)) }",
    "@0 = ^mean { U : e(U, $) }, @ = floor(@0)",
    "@ = ^count { U : a(U), 0 = ^count { T : e(U, T), T != $ } }",
    "@ in [1, 1.0, 2], b(@), @ = ^count { U : e($, U) }",
];

/// Rules for `best`, which has two columns.
const BESTS: [&str; 7] = [
    "best(X, #min(0)) :- a(X). best(Y, #min(N + 1)) :- best(X, N), e(X, Y).\n",
    "best(X, #min(1)) :- b(X). best(Y, #min(N + length(W))) :- g(X, W, Y), best(X, N), N < 6.\n",
    "best(X, #max(0)) :- d(X, _). best(Y, #max(min(N + 1, 4))) :- best(X, N), [d | ^f](X, Y).\n",
    "best(X, #min(length(X))) :- a(X). best(Z, #min(N + M)) :- best(X, N), best(Y, M), g(X, Y, Z), not b(Z).\n",
    "best(X, #min(0)) :- b(X). best(Y, #min(N)) :- odd(N, X), f(X, Y). odd(#min(M), Y) :- best(X, N), e(X, Y), M = N + 0.5.\n",
    "best(X, #max(Y)) :- e(X, Y). best(X, #max(Y)) :- f(Y, X).\n",
    "best(X, #min(N)) :- far(X, _, N). far(X, Y, #min(1)) :- e(X, Y). far(X, Z, #min(N + 1)) :- far(X, Y, N), (f(Y, Z) ; e(Z, Y)).\n",
];

pub fn best(dice: &mut Dice) -> &'static str {
    pick(&BESTS, dice)
}

pub fn test(dice: &mut Dice) -> &'static str {
    pick(&TESTS, dice)
}

/// `^` stands for the sign of an aggregate.
pub fn binding(with_totals: bool, dice: &mut Dice) -> &'static str {
    if with_totals && dice.chance(0.35) { pick(&TOTALS, dice) } else { pick(&BINDINGS, dice) }
}
