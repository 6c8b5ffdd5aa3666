use super::*;
use crate::diagnostic::{Code, Sources};
use crate::store::Dice;
use crate::testing::{random, seeds};

fn parse(text: &str) -> Result<String, Vec<Code>> {
    match parse_program(&Sources::default().add("test", text), &mut Prefixes::new()) {
        Ok(statements) => Ok(joined(statements, " ")),
        Err(errors) => Err(errors.iter().map(|error| error.kind()).collect()),
    }
}

#[test]
fn printing_is_canonical_and_reads_back() {
    for (written, canonical) in [
        (r#"p("ann", "42", 007, "Zoë K", "a\"b")*3."#, r#"p(ann, 42, 007, "Zoë K", "a\"b") * 3."#),
        ("goal():-R(X,_),_h(X). % why", "goal :- R(X, _), _h(X)."),
        ("p(\"e\u{301}\", 東京, \"\\u001b\").", "p(é, 東京, \"\\u001b\")."),
        ("@path p=^a*/(b|!c)|d{2}{1,}.", "@path p = ^a* / (b | !(c)) | d{2}+."),
        ("@path p = (^a)? / !(a|^b){1,3}.", "@path p = (^a)? / !(a | ^b){1,3}."),
        ("@prefix :<x://>. :p(:a-b).", "@prefix : <x://>. <x://p>(<x://a-b>)."),
        (r#"@load"r" "f"(columns=[3,"4",to])."#, r#"@load r "f" (columns = [3, "4", to])."#),
        ("@template t(a) { b :- a. } @apply t(c).", "@template t(a) {\n  b :- a.\n} @apply t(c)."),
    ] {
        assert_eq!(parse(written).as_deref(), Ok(canonical));
        assert_eq!(parse(canonical).as_deref(), Ok(canonical));
    }
}

#[test]
fn what_is_pasted_from_sparql_or_prolog_is_read_as_there() {
    for (written, meant) in [
        ("/* a\n * note **/ p(a /* % */, \"/* b */\"). // /*\nq.", r#"p(a, "/* b */"). q."#),
        (
            r#"'my p'('Ann', 'it''s', 'a\'"\n', '', '\\')."#,
            r#""my p"("Ann", "it's", "a'\"\n", "", "\\")."#,
        ),
        ("my-ont:p(my-ont:1, a.b:c, x:).", "<m://p>(<m://1>, <d://c>, <x://>)."),
        (
            "a.b:c(x:v1.2, x:a:b, x:a..b, x::-).",
            "<d://c>(<x://v1.2>, <x://a:b>, <x://a..b>, <x://:->).",
        ),
        (
            r"x:a\.b(x:St\.\(1\), x:a%20b%2F, x:\%).",
            "<x://a.b>(<x://St.(1)>, <x://a%20b%2F>, <x://%>).",
        ),
        (
            "q :- [x:a.b+/^x:c](X, x:é·), not x:d(X).",
            "q :- [<x://a.b>+ / ^<x://c>](X, <x://é·>), not <x://d>(X).",
        ),
        (
            "prefix : <y://>\n<y://p>(:a). PREFIX z:<z://> . z:p.",
            "@prefix : <y://>. <y://p>(<y://a>). @prefix z: <z://>. <z://p>.",
        ),
    ] {
        let declared = "@prefix x: <x://>. @prefix my-ont: <m://>. @prefix a.b: <d://>.";
        let written =
            format!("PREFIX x: <x://>\n@prefix my-ont: <m://> .\nPrefix a.b: <d://>\n{written}");
        assert_eq!(parse(&written), Ok(format!("{declared} {meant}")));
    }
    assert_eq!(parse("p(X', Y'). q('a).\nr."), Err(vec![Code::TokenInvalid, Code::StringInvalid]));
    assert_eq!(parse("p. /* q."), Err(vec![Code::TokenInvalid]));
}

#[test]
fn text_that_reads_in_two_ways_keeps_the_older_one_under_a_warning() {
    for (written, meant, warnings) in [
        ("x:a.b(c).", "<x://a>. b(c).", 1),
        ("q :- x:a.x:b.", "q :- <x://a>. <x://b>.", 1),
        ("q.x:b. x:a:-q. x:c.%de", "q. <x://b>. <x://a> :- q. <x://c>.", 0),
        ("p(x:a%20b)\n, c).", "p(<x://a>, c).", 1),
        ("prefix(a). prefix :- prefix.", "prefix(a). prefix :- prefix.", 0),
        ("%* off *% p.\nq.", "q.", 1),
        ("%*\np.\n%*%\nq.", "p. q.", 1),
        ("%* note *%\n%*****\np.\n%****%\n%* item", "p.", 0),
    ] {
        let mut prefixes = Prefixes::from([("x".into(), "x://".into())]);
        let parsed = super::parse(&Sources::default().add("test", written), &mut prefixes);
        let found = (joined(parsed.statements, " "), parsed.errors.len(), parsed.warnings.len());
        assert_eq!(found, (meant.to_owned(), 0, warnings), "{written}");
    }
}

#[test]
fn prefixes_shorten_iris_in_prose_but_not_in_strings() {
    let prefixes = Prefixes::from([("my-x".into(), "x://".into())]);
    assert_eq!(
        abbreviated(r#"1% of p's <x://a>(<x://b.c>, "<x://d>"), A < B, <x://e>"#, &prefixes),
        r#"1% of p's my-x:a(<x://b.c>, "<x://d>"), A < B, my-x:e"#
    );
}

#[test]
fn one_pass_reports_every_broken_statement() {
    assert_eq!(
        parse("p(a b). ok(a). q :- r(X + 1). s(“a”). ex:t(a). u * 0. v(\"\\q\"). w("),
        Err(vec![
            Code::TokenUnexpected,
            Code::FeatureUnsupported,
            Code::TokenInvalid,
            Code::PrefixUnknown,
            Code::NumberInvalid,
            Code::StringInvalid,
            Code::TokenUnexpected,
        ])
    );
}

#[test]
fn the_statements_around_a_broken_one_are_salvaged() {
    for (written, salvaged) in [
        ("a. q :- p(X", "a."),
        ("q :- p(X),\nr(Y, #count()) :- s(Y).", "r(Y, #count()) :- s(Y)."),
        ("p(a)\nq(b).", "q(b)."),
        ("q :- [e\n@import \"f\"\n?- r. s(X) :- t", "@import \"f\". ?- r."),
        ("@template t() {\n a :- b(\n}\nc.", "@template t() {\n} c."),
        ("@template t() { a. b :-", "@template t() {\n  a.\n}"),
        ("@prefix x: <x://>. a(\nx:b :- c. d. e(. f.", "@prefix x: <x://>. <x://b> :- c. d. f."),
        // No line break within a sound statement is taken for its end.
        ("(. p(X,\nY) :-\nq(X),\n[r{1,\n}](X,\nY). (", "p(X, Y) :- q(X), [r+](X, Y)."),
    ] {
        let parsed = salvage(&Sources::default().add("test", written), &Prefixes::new());
        assert_eq!(joined(parsed.statements, " "), salvaged, "{written}");
    }
}

#[test]
fn a_rule_that_is_cut_short_costs_no_other_rule_or_directive() {
    let statements = |text: &str| {
        let parsed = salvage(&Sources::default().add("test", text), &Prefixes::new());
        let is_kept = |it: &&Statement| !matches!(it.kind, StatementKind::Fact(_));
        parsed.statements.iter().filter(is_kept).map(Statement::to_string).collect::<Vec<_>>()
    };
    for seed in seeds(300) {
        let dice = &mut Dice::new(seed);
        let mut lines = statements(&random::program(dice, 1));
        let rules: Vec<usize> =
            (0..lines.len()).filter(|&at| !lines[at].starts_with('@')).collect();
        let cut = random::pick(&rules, dice);
        let length =
            lines[cut].floor_char_boundary(dice.index(lines[cut].rfind(['(', '-']).unwrap()));
        lines[cut].truncate(length);
        let text = lines.join("\n");
        lines.remove(cut);
        assert_eq!(statements(&text), lines, "seed {seed}\n{text}");
    }
}

#[test]
fn conditions_and_negations_have_one_spelling() {
    for (written, canonical) in [
        (
            "\\+ p(X), !q, ¬[e+](X, _), not <x://r>(X)",
            "not p(X), not q, not [e+](X, _), not <x://r>(X)",
        ),
        (
            "X\\=Y, X<>Y, X=<Y, X<=Y,Y>X, X<Y,Y>=X, X==a",
            "X != Y, X != Y, X <= Y, X <= Y, Y > X, X < Y, Y >= X, X = a",
        ),
        (
            "X-1<-2, (X)-(-1)>1e-3, -X*(Y+1)/2-(Z-W)=- 3",
            "X - 1 < -2, X - -1 > 1e-3, -X * (Y + 1) / 2 - (Z - W) = -(3)",
        ),
        (
            r#"X~"^a\\d", X !~ b, X = <x://a>, T>"2024-01-01""#,
            r#"X ~ "^a\\d", X !~ "b", X = <x://a>, T > "2024-01-01""#,
        ),
        // These were programs before there were conditions.
        (
            "not(X), not, p(not, <>, -1), count(X), contains(X, a)",
            r#"not(X), not, p(not, "", -1), count(X), contains(X, a)"#,
        ),
        ("not not, not not(X), not = X", "not not, not not(X), not = X"),
    ] {
        let rule = |body| format!("q(#count(), #sum(X)) :- {body}.");
        assert_eq!(parse(&rule(written)), Ok(rule(canonical)));
        assert_eq!(parse(&rule(canonical)), Ok(rule(canonical)));
    }
}

#[test]
fn huge_conditions_are_refused() {
    let levels = 100_000;
    for condition in [
        format!("X < {}1{}", "(1+".repeat(levels), ")".repeat(levels)),
        format!("X < {}X", "-".repeat(levels)),
        format!("X < 1{}", "+1".repeat(levels)),
        "X < 1e999999999".to_owned(),
        r#"X ~ "((a{1000}){1000}){1000}""#.to_owned(),
        format!("X ~ \"{}\"", "a".repeat(levels)),
    ] {
        assert_eq!(parse(&format!("q :- p(X), {condition}.")), Err(vec![Code::LimitExceeded]));
    }
}

#[test]
fn deep_nesting_is_refused_without_overflowing_the_stack() {
    let levels = 100_000;
    for path in [
        format!("{}e{}", "^(".repeat(levels), ")".repeat(levels)),
        format!("{}e{}", "(e/".repeat(levels), ")".repeat(levels)),
        format!("e{}", "*".repeat(levels)),
    ] {
        assert_eq!(parse(&format!("@path p = {path}.")), Err(vec![Code::LimitExceeded]));
    }
}

#[test]
fn only_a_faultless_beginning_is_incomplete() {
    for text in ["p(X) :-", "p(a)", "p. /* q.", "@template t(a) { b :- a.", "p. q(\"a.\""] {
        assert!(is_incomplete(text), "{text}");
    }
    for text in ["", "p(a).", "PREFIX x: <x://>", "% p(", "p(a b", "p(a b). q(", "p(\"open"] {
        assert!(!is_incomplete(text), "{text}");
    }
}
