//! What mistakes look like to the person who made them.

use crate::harness::Folder;

fn shown(programs: &[&str]) -> String {
    let one = |program: &&str| Folder::with(program).mdl(&["eval", "main.mdl"]).err;
    programs.iter().map(one).collect::<Vec<_>>().join("\n")
}

#[test]
fn syntax() {
    insta::assert_snapshot!(shown(&[
        "pays(\"Zoë 東京\" bob).\nflagged(ann)\nq :- pays(X, Y), not flagged(X).\nr :- pays(X, Y), X != Y.\n",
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
        "up(a, b).\nsame(X, Y) :- up(X, P), up(Y, P).\nsame(X, Y) :- up(X, P), same(P, Q), up(Y, Q).\n",
        "e(a, b).\n@path p = e / p.\nq :- p(a, _).\n",
        "e(a, b).\nq :- [((e{1000}){1000}){1000}](a, b).\n",
        "e(a, b).\n",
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
