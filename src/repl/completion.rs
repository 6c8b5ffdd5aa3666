//! What Tab offers: commands, directives, relations, constants, settings and topics.

use super::command::{self, COMMANDS, Verb, is_command};
use super::{flags, help, settings};
use crate::session::{STANDARD_LIBRARY, Session};
use crate::syntax::{Constant, DIRECTIVES, RelationName, Token, abbreviated, tokens};

const MOST_CONSTANTS: usize = 200;

pub enum Completion {
    /// Replacements for the text from an offset on.
    Words(usize, Vec<String>),
    /// The line editor knows how to list files.
    Files,
}

/// Completes the input up to the cursor.
pub fn complete(input: &str, session: &mut Session) -> Completion {
    let (last, range) = tokens(input).last().filter(|(_, range)| range.end == input.len()).unzip();
    let is_word = |c: char| c.is_alphanumeric() || "_@:-".contains(c);
    let start = match (last, range) {
        (Some(Token::OpenString), Some(range)) => range.start,
        _ => input.trim_end_matches(is_word).len(),
    };
    let (before, word) = input.split_at(start);
    let offer = |words: &mut dyn Iterator<Item = String>| {
        let mut words: Vec<String> =
            words.filter(|candidate| candidate.starts_with(word)).collect();
        words.sort();
        Completion::Words(start, words)
    };
    if is_command(input) && before.trim().is_empty() {
        return offer(&mut COMMANDS.iter().map(|command| format!(":{}", command.name)));
    }
    let first = input.split_whitespace().next().unwrap_or_default();
    match is_command(input).then(|| command::verb(first)).flatten() {
        Some(Verb::Load | Verb::Save) => return Completion::Files,
        Some(_) if matches!(before.split_whitespace().last(), Some("-o" | "--output")) => {
            return Completion::Files;
        }
        Some(verb) if word.starts_with("--") => {
            return offer(&mut flags::names(verb).into_iter().map(|name| format!("--{name}")));
        }
        Some(Verb::Set) => return offer(&mut settings::NAMES.into_iter().map(str::to_owned)),
        Some(Verb::Help) => return offer(&mut help::topics().map(|(name, _)| name.to_owned())),
        _ => {}
    }
    // The tokens of the statement that the cursor is in.
    let earlier: Vec<Token> = tokens(before).map(|(token, _)| token).collect();
    let earlier = earlier.rsplit(|token| *token == Token::Dot).next().unwrap_or_default();
    match earlier.first() {
        _ if word.starts_with('@') => offer(&mut DIRECTIVES.into_iter().map(str::to_owned)),
        Some(Token::AtImport)
            if "\"std/".starts_with(word) && word.len() > 2 || word.starts_with("\"std/") =>
        {
            offer(&mut STANDARD_LIBRARY.iter().map(|(name, _)| format!("\"{name}\"")))
        }
        Some(Token::AtLoad | Token::AtAttach | Token::AtImport) if word.starts_with('"') => {
            Completion::Files
        }
        Some(Token::AtApply | Token::AtPath) => offer(&mut relations(session)),
        _ if is_argument(earlier) => {
            let prefixed = word.split_once(':');
            let iri = prefixed.and_then(|(prefix, local)| {
                Some(format!("{}{local}", session.prefixes().get(prefix)?))
            });
            let start_of = iri.as_deref().unwrap_or(word.trim_start_matches('"'));
            let constants = session.constants_from(start_of, MOST_CONSTANTS);
            let spell = |constant: &String| match word.starts_with('"') {
                true => crate::syntax::quoted(constant),
                false => abbreviated(&Constant(constant).to_string(), session.prefixes()),
            };
            Completion::Words(start, constants.iter().map(spell).collect())
        }
        _ => offer(&mut relations(session)),
    }
}

fn relations(session: &Session) -> impl Iterator<Item = String> {
    session.names().map(|name| abbreviated(&RelationName(name).to_string(), session.prefixes()))
}

/// Whether the cursor is inside the parentheses of an atom, rather than those of a path.
fn is_argument(earlier: &[Token]) -> bool {
    let depth = |open: Token, close: Token| {
        earlier
            .iter()
            .map(|&token| i64::from(token == open) - i64::from(token == close))
            .sum::<i64>()
    };
    depth(Token::OpenParen, Token::CloseParen) > 0
        && depth(Token::OpenBracket, Token::CloseBracket) <= 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_place_gets_its_own_kind_of_word() {
        let mut session = Session::new();
        session.add("pays(paul, \"Pam K\"). path(X) :- pays(X, _).").unwrap();
        session.add("@prefix ex: <http://x.test/>. ex:knows(ex:ann, ex:bob).").unwrap();
        for (input, expected) in [
            (":s", ":sample :save :set :size"),
            (":set m", "max-probes min-probes"),
            (":help eps", "epsilon"),
            ("@p", "@param @path @prefix"),
            ("?- pa", "path pays"),
            (":test [(pay", "pays"),
            ("?- pays(pa", "paul"),
            ("?- pays(paul, P", "\"Pam K\""),
            ("?- pays(paul, \"Pam ", "\"Pam K\""),
            ("@import \"std/g", "\"std/graph\""),
            (":load ex", "files"),
            (":test path --e", "--epsilon --estimate"),
            (":eval path -o ex", "files"),
            ("?- ex:k", "ex:knows"),
            ("?- ex:knows(ex:a", "ex:ann"),
            ("a. @load r \"ex", "files"),
        ] {
            let found = match complete(input, &mut session) {
                Completion::Words(_, words) => words,
                Completion::Files => vec!["files".to_owned()],
            };
            assert_eq!(found.join(" "), expected, "{input}");
        }
    }
}
