//! The formats of data files, and the words and extensions that name them.

use std::path::Path;

use super::input::extension;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Delimited(Flavour),
    /// An edge list in which each line ends with a Python dictionary.
    NetworkX,
    MatrixMarket,
    /// JSON Lines, or whole documents.
    Json,
    Yaml,
    Toml,
    Parquet,
    Rdf(Syntax),
}

/// What a delimited file's name, start or `format` says about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavour {
    Csv,
    Tsv,
    /// Columns separated by any run of spaces and tabs.
    Edges,
    /// Soufflé's: tabs, and every other character is data.
    Facts,
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    /// N-Quads, of which N-Triples is a part.
    Lines,
    /// TriG, of which Turtle is a part.
    Turtle,
    Xml,
    JsonLd,
}

/// The words for formats, which are also the extensions of their files.
pub const WORDS: [(&str, Format); 16] = [
    ("csv", Format::Delimited(Flavour::Csv)),
    ("tsv", Format::Delimited(Flavour::Tsv)),
    ("edges", Format::Delimited(Flavour::Edges)),
    ("facts", Format::Delimited(Flavour::Facts)),
    ("mtx", Format::MatrixMarket),
    ("json", Format::Json),
    ("jsonl", Format::Json),
    ("yaml", Format::Yaml),
    ("toml", Format::Toml),
    ("parquet", Format::Parquet),
    ("jsonld", Format::Rdf(Syntax::JsonLd)),
    ("rdfxml", Format::Rdf(Syntax::Xml)),
    ("nquads", Format::Rdf(Syntax::Lines)),
    ("ntriples", Format::Rdf(Syntax::Lines)),
    ("trig", Format::Rdf(Syntax::Turtle)),
    ("turtle", Format::Rdf(Syntax::Turtle)),
];

const OTHER_EXTENSIONS: [(&str, Format); 10] = [
    ("tab", Format::Delimited(Flavour::Tsv)),
    ("edgelist", Format::Delimited(Flavour::Unknown)),
    ("ndjson", Format::Json),
    ("yml", Format::Yaml),
    ("nt", Format::Rdf(Syntax::Lines)),
    ("nq", Format::Rdf(Syntax::Lines)),
    ("ttl", Format::Rdf(Syntax::Turtle)),
    ("n3", Format::Rdf(Syntax::Turtle)),
    ("rdf", Format::Rdf(Syntax::Xml)),
    ("owl", Format::Rdf(Syntax::Xml)),
];

impl Format {
    pub fn of_extension(extension: &str) -> Option<Self> {
        let mut extensions = WORDS.iter().chain(&OTHER_EXTENSIONS);
        extensions.find(|(word, _)| *word == extension).map(|pair| pair.1)
    }

    /// As the `format` option takes it.
    pub fn word(self) -> &'static str {
        WORDS.iter().find(|(_, format)| *format == self).map_or("edges", |pair| pair.0)
    }

    /// As a message calls it.
    pub fn name(self) -> &'static str {
        match self {
            Format::Delimited(_) => "delimited text",
            Format::NetworkX => "a NetworkX edge list",
            Format::MatrixMarket => "Matrix Market",
            Format::Json => "JSON",
            Format::Yaml => "YAML",
            Format::Toml => "TOML",
            Format::Parquet => "Parquet",
            Format::Rdf(Syntax::Lines) => "N-Triples or N-Quads",
            Format::Rdf(Syntax::Turtle) => "Turtle or TriG",
            Format::Rdf(Syntax::Xml) => "RDF/XML",
            Format::Rdf(Syntax::JsonLd) => "JSON-LD",
        }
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
pub fn data_file(path: &Path) -> Option<DataFile> {
    let extension = extension(&path.to_string_lossy());
    let is_packed = path.extension().is_some_and(|last| !last.eq_ignore_ascii_case(&extension));
    match Format::of_extension(&extension) {
        Some(Format::Rdf(_)) => Some(DataFile::Graph),
        Some(_) => Some(DataFile::Table),
        // A program may be called `rules.txt`, but hardly `rules.txt.gz`.
        None => (is_packed && extension == "txt").then_some(DataFile::Table),
    }
}
