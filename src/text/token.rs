//! The tokens of the language.

use std::ops::Range;

use logos::Logos;

/// One token. Lexing never fails: what the language lacks is a token too, so that the parser can
/// explain it and carry on.
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{feff}]+")]
pub enum Token<'a> {
    #[regex(r"(%|//)[^\r\n]*", allow_greedy = true)]
    Comment,
    /// A `/*` without a `*/`, and the rest of the text.
    #[token("/*")]
    OpenComment,

    /// An identifier that does not start like a variable.
    #[regex(r"[\p{XID_Start}--\p{Uppercase}]\p{XID_Continue}*")]
    Word(&'a str),
    #[regex(r"[[\p{XID_Start}&&\p{Uppercase}]_]\p{XID_Continue}*")]
    Variable(&'a str),
    #[regex(r"-?[0-9]+(\.[0-9]+)?[A-Za-z0-9_]*")]
    #[regex(r"-?[0-9]+(\.[0-9]+)?[eE][-+][0-9]+")]
    Number(&'a str),
    /// A string or a quoted atom, with its quotes and escapes.
    #[regex(r#""([^"\\\r\n]|\\[^\r\n])*""#)]
    #[regex(r"'([^'\\\r\n]|\\[^\r\n]|'')*'")]
    String(&'a str),
    #[regex(r#""([^"\\\r\n]|\\[^\r\n])*"#)]
    #[regex(r"'([^'\\\r\n]|\\[^\r\n]|'')*")]
    OpenString,
    /// An IRI, with its angle brackets.
    #[regex(r#"<[^<>"\x00-\x20]*>"#)]
    Iri(&'a str),
    #[regex(r"([\p{XID_Start}_]\p{XID_Continue}*)?:\p{XID_Continue}[\p{XID_Continue}-]*")]
    Prefixed(&'a str),

    #[token("@relation")]
    AtRelation,
    #[token("@path")]
    AtPath,
    #[token("@prefix")]
    AtPrefix,
    #[token("@load")]
    AtLoad,
    #[token("@attach")]
    AtAttach,
    #[token("@import")]
    AtImport,
    #[token("@template")]
    AtTemplate,
    #[token("@apply")]
    AtApply,
    #[token("@fixed")]
    AtFixed,
    #[token("@forbid")]
    AtForbid,
    #[token("@param")]
    AtParam,
    #[token("@allow")]
    AtAllow,
    #[token("@label")]
    AtLabel,
    #[regex("@[A-Za-z_]*")]
    UnknownDirective(&'a str),

    #[token(":-")]
    If,
    #[token("?-")]
    Ask,
    #[token(".")]
    Dot,
    #[token("..")]
    Range,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token(":")]
    Colon,
    #[token("=")]
    Equals,
    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token("*")]
    Star,
    #[token("+")]
    Plus,
    #[token("?")]
    Question,
    #[token("^")]
    Caret,
    #[token("!")]
    Bang,
    #[token("/")]
    Slash,
    #[token("|")]
    Bar,

    /// A comparison other than `=`, or `~` or `!~`.
    #[regex(r"<|>|<=|=<|>=|==|!=|\\=|\\==|≠|≤|≥|~|!~")]
    Comparison(&'a str),
    /// `\+`. The parser also takes `!`, and a `not` that starts a literal.
    #[regex(r"\\\+|¬")]
    Not,
    #[regex("#[A-Za-z_]+")]
    Aggregate(&'a str),
    #[token("-")]
    Minus,
    /// `$limit`
    #[regex(r"\$[\p{XID_Start}_]\p{XID_Continue}*")]
    Parameter(&'a str),
    /// Two kinds of word that only their context tells from names.
    Function(&'a str),
    In,
    /// A character that starts no token.
    Invalid,
}

impl Token<'_> {
    /// Whether it can name a relation.
    pub fn is_name(self) -> bool {
        matches!(
            self,
            Token::Word(_)
                | Token::Variable(_)
                | Token::String(_)
                | Token::Iri(_)
                | Token::Prefixed(_)
        )
    }
}

/// The tokens of a text, comments included, each with its range of bytes.
pub fn tokens(text: &str) -> impl Iterator<Item = (Token<'_>, Range<usize>)> {
    let mut lexer = Token::lexer(text);
    std::iter::from_fn(move || {
        let mut token = lexer.next()?.unwrap_or(Token::Invalid);
        if token == Token::OpenComment {
            let end = lexer.remainder().find("*/");
            lexer.bump(end.map_or(lexer.remainder().len(), |end| end + 2));
            token = end.map_or(token, |_| Token::Comment);
        }
        Some((token, lexer.span()))
    })
}
