use super::*;
use crate::diagnostic::Sources;
use crate::store::Dice;
use crate::syntax::{Token, joined};
use crate::testing::random::{self, pick};
use crate::testing::seeds;

fn formatted(text: &str) -> Result<String, Vec<Code>> {
    let formatted = format(&Sources::default().add("test", text));
    formatted.map(|it| it.text).map_err(|errors| errors.iter().map(Diagnostic::kind).collect())
}

fn check(cases: &[(&str, &str)]) {
    for (written, expected) in cases {
        assert_eq!(formatted(written).as_deref(), Ok(*expected));
        assert_eq!(formatted(expected).as_deref(), Ok(*expected));
    }
}

#[test]
fn spaces_are_set_and_spellings_stay() {
    check(&[
        ("", ""),
        ("p ( 'Ann',\"ann\" ,007 )*3 .", "p('Ann', \"ann\", 007) * 3.\n"),
        ("q( ):-\\+p(X),! r,not[e +](X,_).", "q() :- \\+ p(X), !r, not [e+](X, _).\n"),
        ("n(#sum (X)):-p(X),X-1=<- X*(2+- 3).", "n(#sum(X)) :- p(X), X - 1 =< -X * (2 + - 3).\n"),
        ("@path p=^ a */( b|! ( c|^d ) ) {1 , 3}?.", "@path p = ^a* / (b | !(c | ^d)){1,3}?.\n"),
        ("@load r\"f\"(columns=[ 3,to ]).", "@load r \"f\" (columns = [3, to]).\n"),
        ("@prefix:<x://>.?-:p(:a).", "@prefix : <x://>.\n?- :p(:a).\n"),
        ("PREFIX x:<x://> @forbid x:(a=b).", "PREFIX x: <x://>\n@forbid x:(a = b).\n"),
        (
            "@allow p (a,_)(until=b).@allow q(c=d).",
            "@allow p(a, _) (until = b).\n@allow q (c = d).\n",
        ),
        ("@template t(a){b:-a.}.@apply t (c).", "@template t(a) {\n  b :- a.\n}.\n@apply t(c).\n"),
    ]);
}

#[test]
fn groups_and_comments_stay_where_they_are() {
    check(&[
        ("\n\na.  b.\n\n\n\nc. d :- a. e.\n\n", "a.  b.\n\nc.\nd :- a.\ne.\n"),
        ("a. % 1 \nlong. // 2\n\n  % 3\n\nb. %4", "a.     % 1\nlong.  // 2\n\n% 3\n\nb.  %4\n"),
        ("p(/* a */x/* b */,y)./* c */q:-r.", "p( /* a */ x /* b */, y).\n/* c */ q :- r.\n"),
        ("q :- a, % 1\n% 2\nb, c.", "q :-\n    a,  % 1\n    % 2\n    b,\n    c.\n"),
        ("@template t() { % 1\n\na.\n\n% 2\n\n}", "@template t() {  % 1\n  a.\n\n  % 2\n}\n"),
        ("\u{feff}a.\r\n/* b\n c */\n", "\u{feff}a.\r\n/* b\r\n c */\r\n"),
        ("p(東京). % 1\np(abc). % 2", "p(東京).  % 1\np(abc).   % 2\n"),
    ]);
}

#[test]
fn a_statement_is_folded_if_it_is_too_long_or_was_folded() {
    let name = "n".repeat(91);
    check(&[
        (&format!("q:-{name},r."), &format!("q :- {name}, r.\n")),
        (&format!("q:-{name},rs."), &format!("q :-\n    {name},\n    rs.\n")),
        (&format!("{name}. abcde. h."), &format!("{name}.  abcde.\nh.\n")),
        ("q :- a(X,\nY), b.", "q :- a(X, Y), b.\n"),
        ("q :- [a{1,2}](X, Y),\nb.", "q :-\n    [a{1,2}](X, Y),\n    b.\n"),
        ("@path p = a |\n(b | c) / d.", "@path p =\n    a |\n    (b | c) / d.\n"),
        ("@load \"f\" (\na = [1, 2], b = c).", "@load \"f\" (\n    a = [1, 2],\n    b = c\n).\n"),
    ]);
}

#[test]
fn a_prefix_may_be_undeclared_only_if_a_loaded_file_could_declare_it() {
    let facts = "ex:p(a).\n".repeat(30);
    let loading = format!("@load \"missing.ttl\".\n{facts}");
    assert_eq!(formatted(&loading).as_ref(), Ok(&loading));
    assert_eq!(formatted(&format!("{loading}p(a b).")), Err(vec![Code::TokenUnexpected]));
    assert_eq!(formatted("ex:p(a)."), Err(vec![Code::PrefixUnknown]));
    // With the prefix `a.b:` this is one fact, and without it two.
    assert_eq!(formatted("@load \"g.ttl\". a.b:c."), Err(vec![Code::PrefixUnknown]));
}

#[test]
fn a_layout_that_would_be_read_differently_is_refused() {
    let text = "@prefix x: <x://>.\nq :-\np(X), p(x:a%20b), (X) > 1.";
    assert_eq!(formatted(text), Err(vec![Code::SelfCheckFailed]));
}

/// What the random programs lack.
const EXTRAS: [&str; 9] = [
    "@prefix x: <x://>. x:p(x:a, x:v1.2, x:, <x://b>, 'it''s') * 2. x:q :- not x:r, X = x:a.",
    "PREFIX a.b: <y://> a.b:c(a.b:d).",
    "@load r \"f.csv\" (columns = [1, \"b\"], header = false). @attach \"g.mdlx\". @fixed r, s.",
    "@template t(out, e) { out(X) :- e(X, _). @path p = e{2,} | !(e | ^f). f(a). }",
    "@fixed r(X, _) :- not s(X), [e+ / f?](X, a), X > 1. @fixed r(a, _).",
    "@template none() { }. @apply none(). @import \"std/graph\". @forbid goal (tolerate = 0.1).",
    "@allow p(a, _, -1) (because = \"Old.\"). @allow q (until = \"2027-03-01\"). @allow r(). @label a, b.",
    "?- p(X), \\+ q(X), ¬ r, ! s, - X * (- 1 - -2) =< X / 3, X !~ \"^a\", X <> 1e-3.",
    "@relation wide(a_rather_long_name_for_a_column, and_another_one_that_is_longer, the_third_of_them, fourth).",
];

/// The same tokens, with other white space and with comments between them.
fn scrambled(program: &str, dice: &mut Dice) -> String {
    const GAPS: [&str; 6] = ["", " ", "\t ", "\n", "\r\n\r\n", "\n\n\n  "];
    const COMMENTS: [&str; 5] = [" % a. \n", "\n// b\n", " /* c */", " /* d\n\te */ ", "\n\n%\n\n"];
    let (rate, mut text) = (pick(&[0.0, 0.01, 0.2], dice), String::new());
    for (_, range) in with_comments(program, &Prefixes::new()) {
        let is_prefix = text.ends_with("PREFIX") || program[range.start..].starts_with(": <");
        while !is_prefix && dice.chance(rate) {
            text += pick(&COMMENTS, dice);
        }
        let gap = if dice.chance(0.9) { " " } else { pick(&GAPS, dice) };
        if !program[range.start..].starts_with(": <") {
            text += gap;
        }
        text += &program[range];
    }
    text
}

/// The program as the parser reads it, and its comments.
fn meaning(text: &str) -> Option<(String, Vec<&str>)> {
    let (parsed, _) = parse_without_data(&Sources::default().add("test", text));
    let comments = with_comments(text, &Prefixes::new()).filter(|it| it.0 == Token::Comment);
    let words = comments.flat_map(|(_, range)| text[range].split_whitespace()).collect();
    parsed.errors.is_empty().then(|| (joined(parsed.statements, "\n"), words))
}

#[test]
fn formatting_keeps_the_program_and_changes_nothing_the_second_time() {
    assert!(EXTRAS.iter().all(|extra| meaning(extra).is_some()));
    let mut sound = 0;
    for seed in seeds(600) {
        let dice = &mut Dice::new(seed);
        let (rules, facts) = (random::program(dice, 1), random::database(dice, 12));
        let program = [pick(&EXTRAS, dice), &rules, &facts, pick(&EXTRAS, dice)].join("\n");
        let text = scrambled(&program, dice);
        let (before, once) = (meaning(&text), formatted(&text));
        assert_eq!(once.is_ok(), before.is_some(), "seed {seed}: {once:?}\n{text}");
        let Ok(once) = once else { continue };
        assert_eq!(meaning(&once), before, "seed {seed}\n{text}");
        assert_eq!(formatted(&once).as_ref(), Ok(&once), "seed {seed}\n{text}");
        assert!(once.lines().all(|line| line == line.trim_end()), "seed {seed}\n{once}");
        sound += 1;
    }
    assert!(sound > 400, "{sound}");
}
