//! The options of an `@load`, and the format of each of its files.

use std::path::Path;

use encoding_rs::Encoding;

use super::input::{Input, extension};
use super::split::Delimiter;
use crate::diagnostic::{Code, Diagnostic, Result, plural};
use crate::sources::request::Request;
use crate::sources::request::{Column, Options};
use crate::syntax::{Name, RelationName, printable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Delimited(Flavour),
    JsonLines,
    Parquet,
    NTriples,
    Turtle,
}

/// What a delimited file's name or `format` says about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavour {
    Csv,
    Tsv,
    /// Columns apart by any run of spaces and tabs.
    Edges,
    /// Soufflé's: tabs, and every other character is data.
    Facts,
    Unknown,
}

/// The words for formats, which are also the extensions of their files.
const FORMATS: [(&str, Format); 8] = [
    ("csv", Format::Delimited(Flavour::Csv)),
    ("tsv", Format::Delimited(Flavour::Tsv)),
    ("edges", Format::Delimited(Flavour::Edges)),
    ("facts", Format::Delimited(Flavour::Facts)),
    ("jsonl", Format::JsonLines),
    ("parquet", Format::Parquet),
    ("ntriples", Format::NTriples),
    ("turtle", Format::Turtle),
];

const OTHER_EXTENSIONS: [(&str, Format); 5] = [
    ("tab", Format::Delimited(Flavour::Tsv)),
    ("ndjson", Format::JsonLines),
    ("json", Format::JsonLines),
    ("nt", Format::NTriples),
    ("ttl", Format::Turtle),
];

impl Format {
    fn of_extension(extension: &str) -> Option<Self> {
        let mut extensions = FORMATS.iter().chain(&OTHER_EXTENSIONS);
        extensions.find(|(word, _)| *word == extension).map(|pair| pair.1)
    }

    fn is_rdf(self) -> bool {
        matches!(self, Format::NTriples | Format::Turtle)
    }
}

/// What an `@load` of a data file has to say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DataFile {
    /// It holds the rows of one relation, which the `@load` must name.
    Table,
    /// It names its own relations, as RDF does.
    Graph,
}

/// The kind of data that a path names, by its extensions. Any other file may be a program.
#[allow(dead_code)]
pub fn data_file(path: &Path) -> Option<DataFile> {
    let extension = extension(&path.to_string_lossy());
    let is_packed = path.extension().is_some_and(|last| !last.eq_ignore_ascii_case(&extension));
    match Format::of_extension(&extension) {
        Some(format) if format.is_rdf() => Some(DataFile::Graph),
        Some(_) => Some(DataFile::Table),
        // A program may be called `rules.txt`, but hardly `rules.txt.gz`.
        None => (is_packed && extension == "txt").then_some(DataFile::Table),
    }
}

const GENERAL_OPTIONS: [&str; 6] = ["format", "columns", "count", "on_error", "encoding", "skip"];
const DELIMITED_OPTIONS: [&str; 5] = ["header", "delimiter", "quotes", "comments", "trim"];

pub const TRIPLE: [&str; 3] = ["subject", "predicate", "object"];

#[derive(Debug)]
pub struct Settings<'a> {
    options: Options<'a>,
    format: Option<Format>,
    /// Whether `format = triples` was given.
    triples: bool,
    /// The file name or glob, as a message shows it.
    pub location: String,
    /// The relation to fill. Without one, each row is a triple and its predicate is the relation.
    pub relation: Option<&'a str>,
    /// The names of the relation's columns, or of the parts of a triple. Empty if unknown.
    pub declared: Vec<&'a str>,
    /// The cells that make a fact, if that is known before a file is read.
    pub arity: Option<usize>,
    pub columns: Option<Vec<Column>>,
    pub count: Option<Column>,
    pub header: Option<bool>,
    pub delimiter: Option<Delimiter>,
    pub quotes: Option<bool>,
    pub comments: Option<bool>,
    pub trim: Option<bool>,
    pub encoding: Option<&'static Encoding>,
    /// Lines to pass over at the top of each file.
    pub skip: u64,
    pub skips_bad_rows: bool,
}

impl<'a> Settings<'a> {
    pub fn new(request: &Request<'a>) -> Result<Self> {
        let options = request.options(&[&GENERAL_OPTIONS[..], &DELIMITED_OPTIONS].concat())?;
        let mut formats = FORMATS.map(|(word, format)| (word, Some(format))).to_vec();
        formats.push(("triples", None));
        let format = options.choice("format", &formats)?;
        let relation = request.source.relation.as_ref().map(|name| &*name.text);
        let declared = request.declared.unwrap_or_default().iter().map(|name| &*name.text);
        let on_error = options.choice("on_error", &[("stop", false), ("skip", true)])?;
        let mut settings = Self {
            options,
            format: format.flatten(),
            triples: format == Some(None),
            location: format!("`{}`", printable(&request.source.location.text)),
            relation,
            declared: if relation.is_some() { declared.collect() } else { TRIPLE.into() },
            arity: if relation.is_some() { request.arity } else { Some(TRIPLE.len()) },
            columns: options.columns("columns")?,
            count: options.column("count")?,
            header: options.flag("header")?,
            delimiter: options.text("delimiter")?.map(delimiter).transpose()?,
            quotes: options.flag("quotes")?,
            comments: options.flag("comments")?,
            trim: options.flag("trim")?,
            encoding: options.text("encoding")?.map(encoding).transpose()?,
            skip: options.number("skip")?.unwrap_or(0),
            skips_bad_rows: on_error.unwrap_or(false),
        };
        settings.check()?;
        settings.arity = settings.columns.as_ref().map(Vec::len).or(settings.arity);
        Ok(settings)
    }

    fn check(&self) -> Result<()> {
        if self.triples && self.relation.is_some() {
            let message = "triples name their own relations, so this `@load` can name none";
            return Err(self.conflict("format", message).hint("drop the name, or the format"));
        }
        if self.header == Some(false) && self.named_columns().next().is_some() {
            let message = "columns are picked by name, but there is no header";
            return Err(self.conflict("header", message).hint("pick them by number, from 1"));
        }
        match (&self.columns, self.arity) {
            (Some(columns), Some(arity)) if columns.len() != arity => {
                let picked = plural(columns.len(), "column");
                let message = format!("this picks {picked}, but {} has {arity}", self.target());
                Err(self.labelled(Code::ArityMismatch, "columns", message))
            }
            _ => Ok(()),
        }
    }

    /// The format that the options, the file's first bytes or its name give, in that order.
    pub fn format_of(&self, input: &Input) -> Result<Format> {
        let by_name = Format::of_extension(&input.extension);
        let by_content = input.is_parquet().then_some(Format::Parquet);
        let format = self.format.or(by_content).or(by_name);
        let format = format.unwrap_or(Format::Delimited(Flavour::Unknown));

        if self.relation.is_none() && !self.triples && !format.is_rdf() {
            let message = format!("this names no relation for the rows of {}", input.name);
            return Err(Diagnostic::new(Code::OptionInvalid, message).hint(
                "write `@load NAME \"FILE\"`, or add `(format = triples)` if each row is a \
                 subject, a predicate and an object",
            ));
        }
        let foreign = match format {
            Format::Delimited(_) => vec![],
            Format::JsonLines | Format::NTriples => DELIMITED_OPTIONS.into(),
            Format::Parquet => [&DELIMITED_OPTIONS[..], &["encoding", "skip"]].concat(),
            // After a fault, nothing tells where the next Turtle statement starts.
            Format::Turtle => [&DELIMITED_OPTIONS[..], &["on_error"]].concat(),
        };
        match foreign.into_iter().find(|option| self.options.get(option).is_some()) {
            Some(option) => {
                let message = format!("`{option}` does not apply to the format of {}", input.name);
                Err(self.conflict(option, message).hint("drop it, or give the right `format`"))
            }
            None => Ok(format),
        }
    }

    /// The columns that the options pick, the count among them.
    pub fn given_columns(&self) -> impl Iterator<Item = &Column> {
        self.columns.iter().flatten().chain(&self.count)
    }

    pub fn named_columns(&self) -> impl Iterator<Item = &str> {
        self.given_columns().filter_map(|column| match column {
            Column::Named(name) => Some(&*name.text),
            Column::Numbered { .. } => None,
        })
    }

    /// The width of a file that holds just what is needed.
    pub fn least_width(&self) -> Option<usize> {
        let numbered = self.given_columns().filter_map(|column| match column {
            Column::Numbered { position, .. } => Some(position + 1),
            Column::Named(_) => None,
        });
        let unpicked = self.arity.filter(|_| self.columns.is_none());
        let unpicked = unpicked.map(|arity| arity + usize::from(self.count.is_some()));
        numbered.chain(unpicked).max()
    }

    /// What a row becomes, as a message shows it.
    pub fn target(&self) -> String {
        self.relation.map_or("a triple".to_owned(), |name| format!("`{}`", RelationName(name)))
    }

    fn conflict(&self, option: &str, message: impl Into<String>) -> Diagnostic {
        self.labelled(Code::OptionInvalid, option, message)
    }

    fn labelled(&self, code: Code, option: &str, message: impl Into<String>) -> Diagnostic {
        let span = self.options.get(option).map(|setting| setting.span);
        Diagnostic::new(code, message).label(span.unwrap_or_default(), "given here")
    }
}

fn delimiter(name: &Name) -> Result<Delimiter> {
    Delimiter::new(&name.text).ok_or_else(|| {
        Diagnostic::new(Code::OptionInvalid, "this cannot be a delimiter")
            .label(name.span, "given here")
            .hint(r#"write the characters between cells, as in ";" or "\t", or " " for any blanks"#)
    })
}

fn encoding(name: &Name) -> Result<&'static Encoding> {
    Encoding::for_label_no_replacement(name.text.as_bytes()).ok_or_else(|| {
        let message = format!("there is no encoding `{}`", printable(&name.text));
        Diagnostic::new(Code::OptionInvalid, message)
            .label(name.span, "unknown")
            .hint(r#"some encodings are "utf-8", "utf-16le", "windows-1252" and "shift_jis""#)
    })
}
