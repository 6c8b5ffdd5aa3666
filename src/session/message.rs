//! The `message` of a policy: a sentence with a blank for each column that it names.

use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::sources::suggestion;
use crate::syntax::{Name, Text, printable};

#[derive(Clone, Debug)]
pub struct Message {
    pieces: Vec<Piece>,
    span: Span,
}

#[derive(Clone, Debug)]
enum Piece {
    Text(String),
    Column(String),
}

impl Message {
    /// `{Name}` is a column, and `{{` and `}}` are braces.
    pub(super) fn new(written: &Name) -> Result<Self> {
        let (mut pieces, mut rest) = (Vec::new(), &*written.text);
        while let Some(at) = rest.find(['{', '}']) {
            let (text, brace, after) = (&rest[..at], &rest[at..=at], &rest[at + 1..]);
            pieces.push(Piece::Text(text.to_owned()));
            let (piece, after) = match (after.strip_prefix(brace), after.split_once('}')) {
                (Some(after), _) => (Piece::Text(brace.to_owned()), after),
                (None, Some((name, after))) if brace == "{" => {
                    (Piece::Column(name.trim().to_owned()), after)
                }
                (None, _) => {
                    let message = format!("a `{brace}` in this message has no partner");
                    return Err(Diagnostic::new(Code::OptionInvalid, message)
                        .label(written.span, "in here")
                        .hint("write `{Name}` for a column, and `{{` or `}}` for a brace"));
                }
            };
            pieces.push(piece);
            rest = after;
        }
        pieces.push(Piece::Text(rest.to_owned()));
        Ok(Self { pieces, span: written.span })
    }

    /// Checks that it names only these columns.
    pub(super) fn check(&self, columns: &[Text]) -> Result<()> {
        let columns: Vec<&str> = columns.iter().map(|column| &**column).collect();
        let unknown = self.pieces.iter().find_map(|piece| match piece {
            Piece::Column(name) if !columns.contains(&&**name) => Some(name),
            _ => None,
        });
        let Some(name) = unknown else { return Ok(()) };
        let message = format!("the policy has no column `{}`", printable(name));
        Err(Diagnostic::new(Code::OptionInvalid, message)
            .label(self.span, "named in this message")
            .hint(suggestion(name, &columns, "its columns are")))
    }

    /// The sentence for one answer, which has a cell for each column.
    pub fn fill(&self, columns: &[Text], cells: &[&str]) -> String {
        let cell = |name: &str| columns.iter().zip(cells).find(|(it, _)| ***it == *name);
        let texts = self.pieces.iter().filter_map(|piece| match piece {
            Piece::Text(text) => Some(&**text),
            Piece::Column(name) => cell(name).map(|(_, cell)| *cell),
        });
        texts.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn doubled_braces_are_text_and_cells_are_never_read_again() {
        let message = |text: &str| Message::new(&Name { text: text.into(), span: Span::NOWHERE });
        let filled =
            message("{{{A}}} é {B}{ A }").unwrap().fill(&["A".into(), "B".into()], &["{B}", "b"]);
        assert_eq!(filled, "{{B}} é b{B}");
        assert!(["{A", "A}", "{A}}", "}A}"].iter().all(|text| message(text).is_err()));
    }
}
