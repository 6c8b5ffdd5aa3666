//! What can be told of JSON from its brackets and quotes alone, which `serde_json` does not offer:
//! where a value ends in a text that arrives in pieces, and where Python has written `NaN`.

use std::borrow::Cow;

/// Follows the brackets and strings of a text. It does not check the syntax.
#[derive(Default)]
pub struct Brackets {
    depth: usize,
    /// The greatest depth so far.
    pub deepest: usize,
    is_in_string: bool,
    is_escaped: bool,
}

impl Brackets {
    /// Reads on, and returns the length of the piece up to the end of the outermost object or
    /// array, if that lies in it.
    pub fn close(&mut self, piece: impl AsRef<[u8]>) -> Option<usize> {
        piece.as_ref().iter().position(|&byte| self.closes(byte)).map(|last| last + 1)
    }

    #[inline]
    fn closes(&mut self, byte: u8) -> bool {
        match byte {
            _ if self.is_escaped => self.is_escaped = false,
            b'\\' => self.is_escaped = self.is_in_string,
            b'"' => self.is_in_string = !self.is_in_string,
            _ if self.is_in_string => {}
            b'{' | b'[' => {
                self.depth += 1;
                self.deepest = self.deepest.max(self.depth);
            }
            b'}' | b']' => {
                self.depth = self.depth.saturating_sub(1);
                return self.depth == 0;
            }
            _ => {}
        }
        false
    }
}

/// The length of the string that a text starts with, with its quotes.
pub fn string_length(text: &[u8]) -> usize {
    let mut at = 1;
    while let Some(next) = text.get(at..).and_then(|rest| memchr::memchr2(b'"', b'\\', rest)) {
        if text[at + next] == b'"' {
            return at + next + 1;
        }
        at += next + 2;
    }
    text.len()
}

/// A text with `null` for each bare `NaN`, and with each bare `Infinity` as a string.
pub fn standard(text: &str) -> Cow<'_, str> {
    const WORDS: [(&str, &str); 3] =
        [("NaN", "null"), ("Infinity", "\"Infinity\""), ("-Infinity", "\"-Infinity\"")];
    if !text.contains("NaN") && !text.contains("Infinity") {
        return text.into();
    }
    let (mut brackets, mut out, mut copied) = (Brackets::default(), String::new(), 0);
    for (at, byte) in text.bytes().enumerate() {
        brackets.closes(byte);
        let is_here =
            |(word, _): &&(&str, &str)| text.as_bytes()[at..].starts_with(word.as_bytes());
        if !brackets.is_in_string
            && at >= copied
            && let Some((word, replacement)) = WORDS.iter().find(is_here)
        {
            out.extend([&text[copied..at], replacement]);
            copied = at + word.len();
        }
    }
    (out + &text[copied..]).into()
}
