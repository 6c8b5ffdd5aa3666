//! Ordinary rules whose work must follow their input and their answers. Work is counted, not timed.

use super::kernels::lowered;
use crate::eval::{answers, oracle_for, witness};
use crate::store::Scope;
use crate::syntax::joined;

/// The number of answers of `q`, and the effort for each fact.
fn measure(facts: &str, rules: &str) -> (usize, f64) {
    let (mut session, rules) = lowered(&format!("{facts} {rules}"), "q");
    let probes = &mut session.database.probes(&Scope::ALL, oracle_for).unwrap();
    let found = answers(&rules, probes).unwrap().len();
    (found, probes.context.effort() as f64 / probes.catalogue.visible().as_f64())
}

fn facts(count: usize, of: impl Fn(usize) -> String) -> String {
    joined((0..count).map(of), " ")
}

/// Trying all pairs would take hundreds of probes for each fact.
const LINEAR: f64 = 12.0;

#[test]
fn comparisons_drive_joins() {
    let spans = facts(10_000, |n| format!("span({n}, {}, {}).", 10 * n, 10 * n + 15));
    for (rules, expected) in [
        ("q(S, T) :- span(S, A, _), span(T, B, _), B = A + 10.", 9_999),
        ("q(S, T) :- span(S, L, H), span(T, P, _), L <= P, P <= H.", 19_999),
        ("q(S, T) :- span(S, A, B), span(T, C, D), A < D, C < B, S != T.", 19_998),
        (
            "next(A) :- span(_, A, _), span(_, B, _), B = A + 10. q(A) :- span(_, A, _), not next(A).",
            1,
        ),
        (
            "low(S) :- span(S, A, B), span(_, C, D), C > A, D < B. q(S) :- span(S, _, _), not low(S).",
            10_000,
        ),
        ("q(0) :- span(0, _, _). q(T) :- q(S), span(T, _, _), T = S + 1.", 10_000),
    ] {
        let (found, effort) = measure(&spans, rules);
        assert!(found == expected && effort < LINEAR, "{rules}: {found} answers, {effort}");
    }
}

#[test]
fn a_count_goes_through_no_list_of_its_matches() {
    let star = facts(5_000, |n| format!("e(a{n}, hub). e(hub, b{n})."));
    let rules = "walks(#count()) :- e(A, B), e(B, C). q(N) :- walks(N), N = 25000000.";
    let (found, effort) = measure(&star, rules);
    assert!(found == 1 && effort < LINEAR, "{found} answers, {effort}");
}

/// The sizes of `in` and `out` say nothing of their hub, from which only one way leads on.
#[test]
fn no_order_of_a_body_and_no_view_of_a_part_leads_through_a_hub() {
    let data = facts(4_000, |n| {
        format!(
            "in(a{n}, hub). in(c{n}, d{n}). out(hub, b{n}). out(d{n}, f{n}). on(b{n}, g{n}). last(h{n}, k{n}). last(m{n}, k{n})."
        )
    }) + "last(g0, end).";
    let atoms = ["in(A, B)", "out(B, C)", "on(C, D)", "last(D, E)"];
    let rotated =
        |by| format!("q(A, E) :- {}.", joined(atoms.iter().cycle().skip(by).take(4), ", "));
    let viewed = "two(A, C) :- in(A, B), out(B, C). q(A, E) :- two(A, C), on(C, D), last(D, E).";
    for rules in (0..4).map(rotated).chain([viewed.to_owned()]) {
        let (found, effort) = measure(&data, &rules);
        assert!(found == 4_000 && effort < LINEAR, "{rules}: {found} answers, {effort}");
    }
}

#[test]
fn common_ancestors_cost_no_more_to_refute_than_to_list() {
    let tree = facts(4_000, |n| format!("up({}, {}). pair({}, {n}).", n + 1, n / 2, 4_000 - n));
    let above = "above(X, Y) :- up(X, Y). above(X, Z) :- up(X, Y), above(Y, Z).";
    let (found, effort) =
        measure(&tree, &format!("{above} q(X, Y) :- pair(X, Y), above(X, A), above(Y, A)."));
    assert!(found == 3_999 && effort < 4.0 * LINEAR, "{found} answers, {effort}");

    let never = "q :- pair(X, Y), above(X, A), above(Y, A), above(A, X).";
    let (mut session, rules) = lowered(&format!("{tree} {above} {never}"), "q");
    let probes = &mut session.database.probes(&Scope::ALL, oracle_for).unwrap();
    assert!(witness(&rules, probes).unwrap().is_none());
    assert!((probes.context.effort() as f64) < 4.0 * LINEAR * 8_000.0);
}
