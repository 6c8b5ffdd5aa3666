//! What mistakes look like to the person who made them.

use crate::harness::Folder;

fn shown(programs: &[&str]) -> String {
    let one = |program: &&str| Folder::with(program).mdl(&["eval", "main.mdl"]).err;
    programs.iter().map(one).collect::<Vec<_>>().join("\n")
}

#[test]
fn syntax() {
    insta::assert_snapshot!(shown(&[
        "pays(\"Zoë 東京\" bob).\nflagged(ann)\nq :- pays(X, Y); flagged(X).\n",
        "city(“Paris”).\n@lod r \"r.csv\".\nq :- pays+(X, Y).\nsite(example.org).\n",
        "q :- ex:p(X).\nr(a) * 0.\n@path p = e{3,1}.\ns(\"open).\n",
        "q :- r(X",
    ]));
}

#[test]
fn programs() {
    insta::assert_snapshot!(shown(&[
        "pays(ann, bob).\nq :- pyas(X, Y).\n",
        "pays(ann, bob).\nq :- pays(X).\nr(Payee) :- pays(_, Payer).\nowns(Ann, car).\ntrue(a).\n",
        "start(a). link(a, b).\neven(X) :- start(X).\nodd(Y) :- even(X), link(X, Y).\neven(Y) :- odd(X), link(X, Y).\n",
        "e(a, b).\n@path p = e / p.\nq :- p(a, _).\n",
        "e(a, b).\nq :- [((e{1000}){1000}){1000}](a, b).\n",
        "e(a, b).\n",
    ]));
}

#[test]
fn conditions() {
    insta::assert_snapshot!(shown(&[
        "e(a, b).\np(X) :- e(X, _), Y > 1.\nq(X) :- not e(X, _).\nr(Z) :- e(X, _), X = Z + 1.\n",
        "e(a, b).\nwins(X) :- e(X, Y), not loses(Y).\nloses(X) :- wins(X).\nq :- wins(a).\n",
        "e(a, b).\nn(X, #count(Y)) :- e(X, Y), n(Y, _).\n?- n(a, _).\n",
        "e(a, b).\nn(X, #count(Y)) :- e(X, Y).\nn(X, 0) :- e(_, X).\n",
        "e(a, b).\np :- e(X, _), X ~ \"(ab\".\nq :- e(X, _), X > 2024-01-01.\nr :- e(X, _), X = python3-numpy.\n",
        "e(a, b).\np :- e(X, _), X ~ \"(a{999}){999}\".\nq :- e(X, _), X > 1e999999.\nr(#median(X)) :- e(X, _).\n",
        "e(a, 1). e(b, \"N/A\").\np(X) :- e(X, N), N > 0.\ntotal(#sum(N)) :- e(_, N).\n",
    ]));
}

#[test]
fn warnings() {
    insta::assert_snapshot!(shown(&[
        "r(a, b).\np(x) :- r(x, y).\n",
        "route(\"LHR\", \"JFK\").\nq(X) :- route(LHR, X).\n"
    ]));
}

#[test]
fn a_very_long_line_is_not_drawn() {
    let err = shown(&[&format!("{}é(b c).", "r(a). ".repeat(1000))]);
    assert!(err.contains("at main.mdl:1:6005") && err.len() < 400, "{err}");
}
