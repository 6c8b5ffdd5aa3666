//! The parts of a prefixed name, by SPARQL's grammar (`PN_PREFIX` and `PN_LOCAL`).
//!
//! The lexer knows only a narrow form of them. How far one reaches depends on its place, since `.`
//! also ends a statement, and `%` starts a comment.

use super::spelling::sole_token;
use super::token::Token;

/// What `\` may stand before.
const ESCAPED: &str = "_~.-!$&'()*+,;=/?#@%";
/// Looking for the colon of a longer prefix would make lexing quadratic.
const LONGEST_PREFIX: usize = 100;

fn is_name_character(c: char) -> bool {
    c.is_ascii_alphanumeric()
        || matches!(c, '_' | '-')
        || !c.is_ascii() && matches!(sole_token(&format!("a{c}")), Some(Token::Word(_)))
}

/// The prefix with which a text starts, if a colon follows. It may be empty.
pub fn prefix_of(text: &str) -> Option<&str> {
    let mut characters = text.char_indices().take(LONGEST_PREFIX);
    let (end, _) = characters.find(|&(_, c)| !is_name_character(c) && c != '.')?;
    let prefix = &text[..end];
    (text[end..].starts_with(':') && !prefix.ends_with('.')).then_some(prefix)
}

/// The length of the piece of a local name with which a text starts: a character, an escape, `%`
/// and two hexadecimal digits, or dots that are followed by any of those.
pub fn local_piece(text: &str) -> Option<usize> {
    let rest = text.trim_start_matches('.');
    let mut characters = rest.chars();
    let length = match characters.next()? {
        '\\' => characters.next().filter(|&c| ESCAPED.contains(c)).map(|_| 2)?,
        '%' => (characters.take(2).filter(char::is_ascii_hexdigit).count() == 2).then_some(3)?,
        c => (is_name_character(c) || c == ':').then(|| c.len_utf8())?,
    };
    Some(if rest.len() < text.len() { text.len() - rest.len() } else { length })
}

/// Whether a local name means the same wherever it stands.
pub fn is_plain_local(text: &str) -> bool {
    !text.is_empty() && !text.starts_with('-') && text.chars().all(is_name_character)
}
