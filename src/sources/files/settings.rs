//! The options of an `@load`.

use encoding_rs::Encoding;

use super::delimiter::Delimiter;
use super::find::Partitions;
use super::format::{self, Format, Syntax};
use crate::diagnostic::{Code, Diagnostic, Result, plural};
use crate::sources::request::Request;
use crate::sources::request::{Column, Options, positions_named};
use crate::sources::values::{VALUE_OPTIONS, ValueOptions};
use crate::syntax::{Field, Name, RelationName, Types, printable};

const GENERAL_OPTIONS: [&str; 9] =
    ["format", "columns", "count", "on_error", "encoding", "skip", "integers", "after", "distinct"];
const DELIMITED_OPTIONS: [&str; 7] =
    ["header", "delimiter", "quotes", "comments", "trim", "null", "escape"];
/// Not for RDF, nor for a matrix, which states it itself.
const EDGE_OPTION: &str = "symmetric";

pub const QUAD: [&str; 4] = ["subject", "predicate", "object", "graph"];
pub const TRIPLE: [&str; 3] = ["subject", "predicate", "object"];

#[derive(Clone, Debug)]
pub struct Settings<'a> {
    options: Options<'a>,
    pub format: Option<Format>,
    /// Whether `format = triples` was given.
    pub triples: bool,
    /// The file name or glob, as a message shows it.
    pub location: String,
    /// The relation to fill. Without one, each row is a triple and its predicate is the relation.
    pub relation: Option<&'a str>,
    /// The names of the relation's columns, or of the parts of a triple. Empty if unknown.
    pub declared: Vec<&'a str>,
    /// The cells that make a fact, if that is known before a file is read.
    pub arity: Option<usize>,
    /// The cells that a query expects, which spare columns may make up.
    pub asked: Option<usize>,
    pub columns: Option<Vec<Column>>,
    pub count: Option<Column>,
    /// The wanted columns, if partitions have all their names. A file's own columns still come first.
    pub partitioned: Vec<String>,
    pub header: Option<bool>,
    pub delimiter: Option<Delimiter>,
    pub quotes: Option<bool>,
    pub comments: Option<bool>,
    pub trim: Option<bool>,
    /// The cells that stand for no value, unless they are in quotes. `None`: the option is absent.
    pub nulls: Option<Vec<&'a str>>,
    /// Whether a backslash takes the meaning from the character after it.
    pub escapes: bool,
    /// Whether `2.0` is read as `2`.
    pub integers: Option<bool>,
    /// Of a cell that holds this text, only what follows it is read.
    pub after: Option<&'a str>,
    /// Whether each edge is loaded in both directions.
    pub symmetric: Option<bool>,
    pub encoding: Option<&'static Encoding>,
    /// Lines to pass over at the top of each file.
    pub skip: u64,
    pub skips_bad_rows: bool,
    /// Whether a row that repeats a fact adds no copy of it.
    pub distinct: Option<bool>,
    pub values: ValueOptions,
    pub types: &'a Types,
    pub keeps_dropped: bool,
}

impl<'a> Settings<'a> {
    pub fn new(request: &Request<'a>) -> Result<Self> {
        let options = request.options(
            &[&GENERAL_OPTIONS[..], &VALUE_OPTIONS, &DELIMITED_OPTIONS, &[EDGE_OPTION]].concat(),
        )?;
        let mut formats = format::WORDS.map(|(word, format)| (word, Some(format))).to_vec();
        formats.push(("triples", None));
        let format = options.choice("format", &formats)?;
        let relation = request.source.relation.as_ref().map(|name| &*name.text);
        let declared = request.declared.unwrap_or_default().iter().map(|name| &*name.text);
        let on_error = options.choice("on_error", &[("stop", false), ("skip", true)])?;
        let escapes =
            options.choice("escape", &[("backslash", true), ("\\", true), ("none", false)])?;
        let mut settings = Self {
            options,
            format: format.flatten(),
            triples: format == Some(None),
            location: format!("`{}`", printable(&request.source.location.text)),
            relation,
            declared: if relation.is_some() { declared.collect() } else { TRIPLE.into() },
            arity: if relation.is_some() { request.arity } else { Some(TRIPLE.len()) },
            asked: request.asked,
            columns: options.columns("columns")?,
            count: options.column("count")?,
            partitioned: Vec::new(),
            header: options.flag("header")?,
            delimiter: options.text("delimiter")?.map(delimiter).transpose()?,
            quotes: options.flag("quotes")?,
            comments: options.flag("comments")?,
            trim: options.flag("trim")?,
            nulls: options.get("null").map(|_| options.texts("null")),
            escapes: escapes.unwrap_or(false),
            integers: options.flag("integers")?,
            after: options.text("after")?.map(|mark| &*mark.text).filter(|mark| !mark.is_empty()),
            symmetric: options.flag(EDGE_OPTION)?,
            encoding: options.text("encoding")?.map(encoding).transpose()?,
            skip: options.number("skip")?.unwrap_or(0),
            skips_bad_rows: on_error.unwrap_or(false),
            distinct: options.flag("distinct")?,
            values: ValueOptions::new(request, options)?,
            types: request.types,
            keeps_dropped: request.keeps_dropped,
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
        if self.symmetric.is_some() && self.relation.is_none() {
            let message = "`symmetric` is for the edges of one relation";
            return Err(self
                .conflict(EDGE_OPTION, message)
                .hint("write a rule for each predicate instead"));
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

    /// What the options ask of a file's own columns, given those that its folders add.
    pub fn apart_from(&self, partitions: &Partitions) -> Self {
        let mut own = self.clone();
        let is_own = |name: &str| positions_named(name, &partitions.names).is_empty();
        let is_kept =
            |column: &Column| !matches!(column, Column::Named(name) if !is_own(&name.text));
        own.declared.retain(|name| is_own(name));
        own.columns.iter_mut().for_each(|columns| columns.retain(is_kept));
        own.count = own.count.filter(is_kept);
        let wanted: Vec<&str> = match &own.columns {
            Some(columns) if columns.is_empty() => self.named_columns().collect(),
            None if own.declared.is_empty() => self.declared.clone(),
            _ => Vec::new(),
        };
        own.partitioned = wanted.into_iter().map(str::to_owned).collect();
        if own.declared.len() < self.declared.len() {
            own.arity = Some(own.declared.len());
        } else if partitions.are_usual && !partitions.names.is_empty() {
            own.arity = None;
        }
        own
    }

    /// The relation's columns, if any has a type or is optional.
    pub fn fields(&self) -> &'a [Field] {
        self.relation.and_then(|name| self.types.get(name)).map_or(&[], Vec::as_slice)
    }

    /// Whether an option says how the cells of delimited text are written.
    pub fn shapes_table(&self) -> bool {
        DELIMITED_OPTIONS.iter().any(|option| self.options.get(option).is_some())
    }

    /// Checks that the options suit the file `name`.
    pub fn suit(&self, format: Format, name: &str) -> Result<()> {
        if self.relation.is_none() && !self.triples && !matches!(format, Format::Rdf(_)) {
            let message = format!("this names no relation for the rows of {name}");
            return Err(Diagnostic::new(Code::OptionInvalid, message).hint(
                "write `@load NAME \"FILE\"`, or add `(format = triples)` if each row is a \
                 subject, a predicate and an object",
            ));
        }
        let unfit: &[&str] = match format {
            Format::Delimited(_) => return Ok(()),
            Format::NetworkX | Format::Json | Format::Toml | Format::Yaml => &[],
            Format::Parquet => &["encoding", "skip"],
            Format::MatrixMarket | Format::Rdf(Syntax::Lines) => &[EDGE_OPTION],
            // After a fault, nothing tells where the next statement starts.
            Format::Rdf(_) => &[EDGE_OPTION, "on_error"],
        };
        match DELIMITED_OPTIONS
            .iter()
            .filter(|&&option| (format, option) != (Format::Parquet, "null"))
            .chain(unfit)
            .find(|option| self.options.get(option).is_some())
        {
            Some(option) => {
                let message =
                    format!("`{option}` does not apply to {name}, which is {}", format.name());
                Err(self.conflict(option, message).hint("drop it, or give the right `format`"))
            }
            None => Ok(()),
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
