//! What may be written at the cursor. The statement there is unfinished, so its tokens have to tell.

use std::fs;

use indexmap::IndexMap;
use lsp_types::{CompletionItem, CompletionItemKind, Position, TextEdit};

use super::analysis::Analysis;
use super::hover::signature;
use super::names::{Kind, Occurrence};
use super::workspace::folder_of;
use crate::condition::{SIGNATURES, Signature};
use crate::diagnostic::Span;
use crate::program::TRUE;
use crate::session::STANDARD_LIBRARY;
use crate::syntax::{
    Constant, DIRECTIVES, Function, RelationName, Token, abbreviated, in_context, with_comments,
};

/// The characters after which an editor should ask without waiting for a letter.
pub const TRIGGERS: [&str; 5] = ["@", "#", "$", "\"", "/"];

/// A kind of thing that fits.
#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Directives,
    Aggregates,
    Modules,
    Templates,
    Relations,
    Variables,
    Constants,
    Negation,
    Functions,
    Parameters,
}

pub fn completions(analysis: &Analysis, position: Position) -> Vec<CompletionItem> {
    let (text, cursor) = (&*analysis.buffer.text, analysis.cursor(position));
    let end = analysis.bytes(cursor).end;
    let (start, wanted) = context(analysis, &text[..end]);
    let mut offers = Offers { analysis, cursor, items: IndexMap::new() };
    for wanted in wanted {
        let words = CompletionItemKind::KEYWORD;
        match wanted {
            Wanted::Directives => offers.words(DIRECTIVES, words),
            Wanted::Aggregates => offers.words(Function::ALL.map(Function::name), words),
            Wanted::Functions => offers.functions(),
            Wanted::Parameters => {
                let names = analysis.draft.program.parameters.all().keys();
                offers.words(names.map(|name| format!("${name}")), CompletionItemKind::CONSTANT)
            }
            Wanted::Negation => offers.words(["not"], words),
            Wanted::Modules => offers.modules(&text[start..end]),
            Wanted::Variables => offers.variables(start),
            Wanted::Templates => offers.names(Kind::Template, CompletionItemKind::MODULE),
            Wanted::Constants => offers.names(Kind::Constant, CompletionItemKind::CONSTANT),
            Wanted::Relations => offers.relations(),
        }
    }
    let range = analysis.own_lines().range(start..end);
    let item = |(label, (kind, detail)): (String, _)| CompletionItem {
        text_edit: Some(TextEdit::new(range, label.clone()).into()),
        // Without this, Neovim takes the list to be filtered already.
        filter_text: Some(label.clone()),
        label,
        kind: Some(if analysis.workspace.editor.new_completion_kinds {
            kind
        } else {
            oldest(kind)
        }),
        detail,
        ..CompletionItem::default()
    };
    offers.items.into_iter().map(item).collect()
}

/// The nearest kind that the protocol's first version has.
fn oldest(kind: CompletionItemKind) -> CompletionItemKind {
    match kind {
        CompletionItemKind::CONSTANT => CompletionItemKind::VALUE,
        CompletionItemKind::FOLDER => CompletionItemKind::FILE,
        CompletionItemKind::TYPE_PARAMETER => CompletionItemKind::FUNCTION,
        kind => kind,
    }
}

/// Where the word that a text ends in starts, and what it may be.
fn context(analysis: &Analysis, text: &str) -> (usize, &'static [Wanted]) {
    let lexemes: Vec<_> = with_comments(text, &analysis.own().borrowed).collect();
    if let Some(((token, range), before)) =
        lexemes.split_last().filter(|it| it.0.1.end == text.len())
    {
        let last = &text[range.clone()];
        let is_open_string = *token == Token::Invalid && last.starts_with(['"', '\'']);
        match token {
            _ if is_open_string && matches!(before.last(), Some((Token::AtImport, _))) => {
                return (range.start + 1, &[Wanted::Modules]);
            }
            _ if last.starts_with('@') => return (range.start, &[Wanted::Directives]),
            _ if last.starts_with('#') => return (range.start, &[Wanted::Aggregates]),
            _ if last.starts_with('$') => return (range.start, &[Wanted::Parameters]),
            // A slash may be the start of a comment.
            Token::Invalid | Token::Comment | Token::String(_) | Token::Slash => {
                return (text.len(), &[]);
            }
            _ => {}
        }
    }
    let start = text.trim_end_matches(|c: char| c.is_alphanumeric() || "_:".contains(c)).len();
    let earlier = lexemes.iter().filter(|(token, at)| at.end <= start && *token != Token::Comment);
    let (mut statement, mut open) = (Vec::new(), Vec::new());
    for &(token, _) in earlier {
        let is_template_brace = match token {
            Token::OpenBrace => statement.first() == Some(&Token::AtTemplate),
            Token::CloseBrace => statement.is_empty(),
            _ => false,
        };
        statement.push(token);
        match token {
            _ if is_template_brace || token == Token::Dot => (statement, open) = Default::default(),
            Token::OpenParen | Token::OpenBracket => open.push(statement.len() - 1),
            Token::CloseParen | Token::CloseBracket => _ = open.pop(),
            _ => {}
        }
    }
    (start, wanted(&statement, &open))
}

/// What may follow the start of a statement, in which the brackets at some positions are `open`.
fn wanted(statement: &[Token], open: &[usize]) -> &'static [Wanted] {
    use Token::{AtApply, AtAttach, AtFixed, AtForbid, AtLoad, AtPath, AtRelation};
    const VALUES: &[Wanted] = &[Wanted::Variables, Wanted::Constants, Wanted::Functions];
    let before = |&at: &usize| statement[..at].last().copied().unwrap_or(Token::Dot);
    let is_path = |at: &usize| statement[*at] == Token::OpenBracket && before(at) != Token::In;
    let is_atom = |it: Token| it.is_name() || it == Token::CloseBracket;
    let is_in_body = statement.iter().any(|it| matches!(it, Token::If | Token::Ask));
    match statement {
        [AtApply] => &[Wanted::Templates],
        [AtFixed, rule @ ..] if rule.contains(&Token::OpenParen) => {
            wanted(rule, &Vec::from_iter(open.iter().map(|at| at - 1)))
        }
        [Token::AtAllow] | [Token::AtLabel, ..] => &[Wanted::Relations],
        [Token::AtAllow, rest @ ..] if rest.contains(&Token::CloseParen) => &[],
        [Token::AtAllow, ..] => &[Wanted::Constants],
        [] | [AtRelation | AtLoad | AtAttach | AtForbid] | [AtApply | AtPath | AtFixed, ..] => {
            &[Wanted::Relations]
        }
        [AtRelation | AtLoad | AtAttach | AtForbid, ..] => &[],
        [Token::AtPrefix | Token::AtImport | Token::AtTemplate | Token::AtParam, ..] => &[],
        _ if open.iter().any(is_path) => &[Wanted::Relations],
        _ if open.last().map(before).is_some_and(is_atom) => {
            &VALUES[..if is_in_body { 2 } else { 3 }]
        }
        _ if open
            .last()
            .map(before)
            .is_some_and(|it| matches!(it, Token::Function(_) | Token::In)) =>
        {
            VALUES
        }
        [
            ..,
            Token::If
            | Token::Ask
            | Token::Comma
            | Token::Semicolon
            | Token::Colon
            | Token::OpenParen,
        ] => &[Wanted::Relations, Wanted::Variables, Wanted::Negation],
        [.., Token::Not | Token::Bang | Token::Word("not")] => &[Wanted::Relations],
        _ => VALUES,
    }
}

struct Offers<'a> {
    analysis: &'a Analysis,
    cursor: Span,
    /// By their text, each with its kind and its signature.
    items: IndexMap<String, (CompletionItemKind, Option<String>)>,
}

impl Offers<'_> {
    fn words(&mut self, words: impl IntoIterator<Item: Into<String>>, kind: CompletionItemKind) {
        self.items.extend(words.into_iter().map(|word| (word.into(), (kind, None))));
    }

    fn functions(&mut self) {
        let offer = |it: Signature| (CompletionItemKind::FUNCTION, Some(it.usage.to_owned()));
        SIGNATURES
            .into_iter()
            .for_each(|it| _ = self.items.entry(it.name().to_owned()).or_insert(offer(it)));
    }

    fn relations(&mut self) {
        let mut statements = self.analysis.own().statements.iter();
        if let Some(around) = statements.find(|it| it.span.touches(self.cursor)) {
            self.names(Kind::Local(around.span), CompletionItemKind::TYPE_PARAMETER);
        }
        self.names(Kind::Relation, CompletionItemKind::FUNCTION);
        self.words([TRUE], CompletionItemKind::FUNCTION);
    }

    fn names(&mut self, kind: Kind, icon: CompletionItemKind) {
        let analysis = self.analysis;
        let all = analysis.names().all().iter();
        for name in all.filter(|name| name.symbol.kind == kind && !name.span.touches(self.cursor)) {
            let detail = || (kind != Kind::Constant).then(|| signature(analysis, name));
            if let Some(written) = spelling(analysis, name) {
                self.items.entry(written).or_insert_with(|| (icon, detail()));
            }
        }
    }

    /// The variables between the dots around the word that starts at an offset.
    fn variables(&mut self, start: usize) {
        let (own, mut found) = (self.analysis.own(), Vec::new());
        for (token, range) in in_context(&own.source.text, &own.borrowed) {
            match token {
                Token::Dot if range.start >= start => break,
                Token::Dot => found.clear(),
                Token::Variable(name) if name != "_" && range.start != start => found.push(name),
                _ => {}
            }
        }
        self.words(found, CompletionItemKind::VARIABLE);
    }

    /// The standard library, and the programs and folders in the folder that is `typed` so far.
    fn modules(&mut self, typed: &str) {
        self.words(STANDARD_LIBRARY.map(|(name, _)| name), CompletionItemKind::MODULE);
        let way = &typed[..typed.rfind('/').map_or(0, |slash| slash + 1)];
        let Analysis { buffer, workspace, .. } = self.analysis;
        let entries = (!workspace.sandbox).then(|| fs::read_dir(folder_of(&buffer.uri).join(way)));
        for entry in entries.into_iter().flatten().flatten().flatten() {
            let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
            if path.is_dir() && !name.starts_with('.') {
                self.words([format!("{way}{name}/")], CompletionItemKind::FOLDER);
            } else if name.ends_with(".mdl") && path != buffer.identity {
                self.words([format!("{way}{name}")], CompletionItemKind::FILE);
            }
        }
    }
}

/// How the document can write a name. The prefixes of another file do not hold in it.
fn spelling(analysis: &Analysis, name: &Occurrence) -> Option<String> {
    if analysis.is_own(name.span) {
        return Some(analysis.slice(name.span).to_owned());
    }
    let text = &name.symbol.name;
    let in_full = match name.symbol.kind {
        _ if text.contains(':') && !analysis.file(name.span).borrowed.is_empty() => return None,
        Kind::Constant => Constant(text).to_string(),
        _ => RelationName(text).to_string(),
    };
    Some(abbreviated(&in_full, &analysis.draft.prefixes))
}
