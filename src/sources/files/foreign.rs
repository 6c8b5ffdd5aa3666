//! Files that are recognisable but cannot be loaded, and what to do with each.

use crate::diagnostic::{Code, Diagnostic};
use crate::sources::disk;

const UNPACK: &str = "unpack it, and load the file that holds the data";
const EXPORT: &str = "export the data as Parquet or CSV";
const EDGE_LIST: &str = "export the graph as an edge list, as NetworkX's `write_edgelist` does";
const ATTACH: &str = "open it with `@attach`";
const DOWNLOAD: &str = "download the data file itself";
const SAVE_ONTOLOGY: &str = "save the ontology as RDF/XML or Turtle";
pub const SAVE_SHEET: &str = "save the sheet as CSV";

/// The place and the bytes of a signature, the kind of file that has it, and advice.
const SIGNATURES: [(usize, &[u8], &str, &str); 25] = [
    (0, disk::SQLITE_MAGIC, "a SQLite database", ATTACH),
    (0, b"\x89MDLX", "an index", ATTACH),
    (0, b"\xd0\xcf\x11\xe0\xa1\xb1", "an Excel workbook", SAVE_SHEET),
    (257, b"ustar\0", "a tar archive", UNPACK),
    (257, b"ustar  \0", "a tar archive", UNPACK),
    (0, b"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", UNPACK),
    (0, b"Rar!\x1a\x07", "a RAR archive", UNPACK),
    (0, b"\x04\x22\x4d\x18", "compressed with LZ4", UNPACK),
    (0, b"\xff\x06\0\0sNaPpY", "compressed with Snappy", UNPACK),
    (0, b"\x1f\x9d", "compressed with `compress`", UNPACK),
    (0, b"LZIP\x01", "compressed with lzip", UNPACK),
    (0, b"ARROW1\0\0", "an Arrow or Feather file", EXPORT),
    (0, b"Obj\x01", "an Avro file", EXPORT),
    (0, b"\x89HDF\r\n", "an HDF5 file", EXPORT),
    (0, b"\x93NUMPY", "a NumPy array", EXPORT),
    (0, b"\x80\x04\x95", "a Python pickle", EXPORT),
    (0, b"\x80\x05\x95", "a Python pickle", EXPORT),
    (0, b"X\n\0\0\0", "an R data file", EXPORT),
    (0, b"MATLAB 5.0 MAT-file", "a MATLAB file", "export the matrix as Matrix Market"),
    (8, b"DUCK\x40\0", "a DuckDB database", EXPORT),
    (0, b"PGDMP\x01", "a PostgreSQL dump", "restore it, and open its tables with `@attach`"),
    (0, b"$HDT\x01", "an HDT file", "convert it to N-Triples"),
    (0, b"%PDF-1.", "a PDF document", EXPORT),
    (0, b"%PDF-2.", "a PDF document", EXPORT),
    (0, b"version https://git-lfs.", "a Git LFS pointer", "fetch the data with `git lfs pull`"),
];

pub fn refusal(name: &str, kind: &str, hint: &str) -> Diagnostic {
    Diagnostic::new(Code::FileUnreadable, format!("{name} is {kind}")).hint(hint)
}

/// The error for a file whose first bytes are those of a foreign format.
pub fn binary(name: &str, head: &[u8]) -> Option<Diagnostic> {
    // The signature of ORC is a word that a text may start with too.
    if head.starts_with(b"ORC") && head[..head.len().min(64)].contains(&0) {
        return Some(refusal(name, "an ORC file", EXPORT));
    }
    let has = |at: usize, signature| head.get(at..).is_some_and(|rest| rest.starts_with(signature));
    let (.., kind, hint) = SIGNATURES.iter().find(|(at, signature, ..)| has(*at, signature))?;
    Some(refusal(name, kind, hint))
}

/// The error for an XML document that is not RDF.
pub fn xml(name: &str, root: &str) -> Diagnostic {
    let (kind, hint) = match &*root.to_ascii_lowercase() {
        "graphml" => ("GraphML", EDGE_LIST),
        "gexf" => ("GEXF", EDGE_LIST),
        "html" => ("a web page", DOWNLOAD),
        "trix" => ("TriX", "convert it to TriG or N-Quads"),
        "ontology" => ("OWL/XML", SAVE_ONTOLOGY),
        "sparql" => ("SPARQL results in XML", "ask for the results as CSV"),
        "workbook" => ("an Excel workbook", SAVE_SHEET),
        _ => ("XML, but not RDF/XML", "convert it to CSV or JSON"),
    };
    refusal(name, kind, hint)
}

/// The error for a text that starts like a foreign format, and that could pass for a table.
pub fn text(name: &str, extension: &str, start: &str) -> Option<Diagnostic> {
    let all = || start.lines().map(str::trim).filter(|line| !line.is_empty());
    let is_comment = |line: &&str| ["#", "%", "//"].iter().any(|mark| line.starts_with(mark));
    let lines: Vec<&str> = all().filter(|line| !is_comment(line)).take(20).collect();
    let (first, second) = (*lines.first()?, lines.get(1).copied().unwrap_or(""));
    let words: Vec<&str> = first.split_whitespace().collect();
    let starts = |line: &str, word: &str| {
        line.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
    };
    let is_gml = |line: &str| line.split_whitespace().eq(["graph", "["]);
    let is_rule = |line: &str| line.contains("--") && line.chars().all(|c| "|-: ".contains(c));
    let is_sql = |line: &str| {
        let marks = ["-- PostgreSQL database dump", "-- MySQL dump", "-- MariaDB dump"];
        marks.iter().any(|mark| line.starts_with(mark))
    };
    let (kind, hint) = if is_gml(first)
        || (first == "graph" && second == "[")
        || (first.starts_with("Creator \"") && (is_gml(second) || second == "graph"))
    {
        ("GML", EDGE_LIST)
    } else if ["digraph ", "digraph{", "graph ", "strict "].iter().any(|word| starts(first, word))
        && (first.contains('{') || second == "{")
    {
        ("a Graphviz graph", EDGE_LIST)
    } else if starts(first, "*vertices ") || starts(first, "*network ") {
        ("a Pajek network", EDGE_LIST)
    } else if ["Prefix(", "Ontology(", "Prefix: ", "Ontology: "]
        .iter()
        .any(|it| first.starts_with(it))
    {
        ("OWL in its functional or Manchester syntax", SAVE_ONTOLOGY)
    } else if extension == "adjlist"
        && lines.iter().any(|line| line.split([' ', '\t', ',']).count() != 2)
    {
        ("an adjacency list", EDGE_LIST)
    } else if is_dimacs(all()) {
        ("a DIMACS graph", "`skip` the lines above the edges, and add `columns = [2, 3]`")
    } else if starts(first, "@relation ") && starts(second, "@attribute ") {
        ("an ARFF file", "`skip` the lines up to `@data`, and add `format = csv`")
    } else if lines.iter().take(2).any(|line| is_sql(line))
        || first == "PRAGMA foreign_keys=OFF;"
        || matches!(words[..], ["INSERT", "INTO", _, _, ..] | ["CREATE", "TABLE", _, _, ..])
    {
        ("an SQL script", "run it, and open the database with `@attach`")
    } else if first.contains('|') && second.contains('|') && is_rule(second) {
        ("a Markdown table", "delete its line of dashes, or save it as CSV")
    } else if lines.iter().all(|line| is_fact(line)) {
        ("a program of facts", "read it with `@import`")
    } else {
        return None;
    };
    Some(refusal(name, kind, &format!("{hint}; if it is a table after all, give its `format`")))
}

/// Whether the first line that is no comment states a problem, as in `p edge 5 7`.
fn is_dimacs<'a>(mut lines: impl Iterator<Item = &'a str>) -> bool {
    let line = lines.find(|line| *line != "c" && !line.starts_with("c "));
    let words: Vec<&str> = line.unwrap_or("").split(' ').collect();
    matches!(words[..], ["p", "edge" | "col" | "sp" | "max", nodes, edges]
        if nodes.parse::<u64>().is_ok() && edges.parse::<u64>().is_ok())
}

/// Whether a line looks like `edge(a, b).`
fn is_fact(line: &str) -> bool {
    let name = line.split_once('(').map_or("", |(name, _)| name);
    line.ends_with(").")
        && name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}
