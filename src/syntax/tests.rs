use super::*;
use crate::diagnostic::{Code, Sources};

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
    for text in ["p(X) :-", "p(a)", "@template t(a) { b :- a.", "p. q(\"a.\""] {
        assert!(is_incomplete(text), "{text}");
    }
    for text in ["", "p(a).", "% p(", "p(a b", "p(a b). q(", "p(\"open"] {
        assert!(!is_incomplete(text), "{text}");
    }
}
