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
        parse("p(a b). ok(a). q :- not r. s(“a”). ex:t(a). u * 0. v(\"\\q\"). w("),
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
fn missing_features_are_named() {
    for body in ["not p(X)", "!p(X)", "\\+ p(X)", "X != Y", "X = Y", "X < 3", "p(X + 1)", "p(X-1)"]
    {
        assert_eq!(parse(&format!("q :- {body}.")), Err(vec![Code::FeatureUnsupported]), "{body}");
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
