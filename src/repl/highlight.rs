//! Syntax colours, from the real lexer.

use super::command::is_command;
use crate::syntax::{Token, tokens};

pub fn coloured(input: &str) -> String {
    let (mut text, mut done) = (String::new(), 0);
    for (token, range) in tokens(input) {
        let spelling = &input[range.clone()];
        let code = match token {
            _ if done == 0 && is_command(input) || spelling.starts_with('@') => "1;35",
            Token::Comment | Token::OpenComment => "2",
            Token::Variable(_) => "33",
            Token::String(_) | Token::OpenString | Token::Iri(_) | Token::Prefixed(_) => "32",
            Token::Number(_) => "36",
            Token::If | Token::Ask | Token::Not | Token::Aggregate(_) => "1",
            Token::Word("not") if input[range.end..].starts_with(' ') => "1",
            Token::Star
            | Token::Plus
            | Token::Question
            | Token::Caret
            | Token::Bang
            | Token::Slash
            | Token::Minus
            | Token::Comparison(_)
            | Token::Bar => "34",
            _ => continue,
        };
        text += &format!("{}\x1b[{code}m{spelling}\x1b[0m", &input[done..range.start]);
        done = range.end;
    }
    text + &input[done..]
}
