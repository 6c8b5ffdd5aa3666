//! Decides the format of a file, from its options, its first bytes and its name, in that order.
//!
//! Nearly any text splits into cells somehow. So a file is read as delimited text only once it is
//! clear that it starts like nothing else.

use super::format::{Flavour, Format, Syntax};
use super::input::Input;
use super::settings::{Settings, TRIPLE};
use super::{encoding, foreign, json, keyed, matrix, networkx};
use crate::diagnostic::{Code, Diagnostic, Result};

/// The format of a file, with a warning if only one of its name and its content says that it is a table.
pub fn format_of(input: &Input, settings: &Settings) -> Result<(Format, Option<Diagnostic>)> {
    if settings.format.is_none() && input.is_parquet() {
        return Ok((Format::Parquet, None));
    }
    let start = encoding::preview(input, settings.encoding, settings.skip);
    let named = settings.format.or(Format::of_extension(&input.extension));
    // Without its first line, a Matrix Market file is an edge list.
    let named = named.filter(|&format| format != Format::MatrixMarket || settings.format.is_some());
    let named = match named {
        Some(Format::Yaml | Format::Toml)
            if settings.format.is_none() && settings.shapes_table() =>
        {
            None
        }
        // Their first lines may look like those of any other format.
        Some(format @ (Format::Yaml | Format::Toml)) => return Ok((format, None)),
        named => named,
    };
    // Only `.nt` and `.ttl` are too well known to be given to anything else.
    let may_be_table = matches!(named, Some(Format::Rdf(_)))
        && !["nt", "ttl"].contains(&&*input.extension)
        && settings.format.is_none()
        && (settings.relation.is_some() || settings.triples);
    let misnamed =
        named.filter(|_| may_be_table && (settings.shapes_table() || !may_be_rdf(&start)));
    let named = named.filter(|_| misnamed.is_none());
    let flavour = match named {
        Some(Format::Delimited(flavour)) => Some(flavour),
        Some(_) => None,
        None => Some(Flavour::Unknown),
    };
    let format = named.unwrap_or(Format::Delimited(Flavour::Unknown));
    let may_be_edges = flavour.is_some_and(|flavour| {
        flavour == Flavour::Edges || flavour != Flavour::Facts && settings.format.is_none()
    });
    if may_be_edges && !settings.shapes_table() && networkx::is_edge_list(&start) {
        return Ok((Format::NetworkX, None));
    }
    if settings.format.is_some() || settings.delimiter.is_some() || named == Some(Format::Parquet) {
        return Ok((format, None));
    }
    let Some(found) = by_content(&start, input, named, settings)? else {
        let refusal = flavour.and_then(|_| foreign::text(&input.name, &input.extension, &start));
        let doubted = misnamed.filter(|_| !settings.shapes_table());
        let warning =
            doubted.map(|_| despite_name(input, format, "give its `format` or `delimiter`"));
        return refusal.map_or(Ok((format, warning)), Err);
    };
    let hint = format!("add `format = {}` or `format = {}`", found.word(), format.word());
    let is_named_table = matches!(flavour, Some(Flavour::Csv | Flavour::Tsv | Flavour::Facts));
    Ok((found, is_named_table.then(|| despite_name(input, found, &hint))))
}

fn despite_name(input: &Input, found: Format, hint: &str) -> Diagnostic {
    let message = format!("{} was read as {}, despite its name", input.name, found.name());
    Diagnostic::new(Code::ReadingGuessed, message).hint(hint)
}

/// Whether a text is empty, or has a line that starts or ends as those of some syntax of RDF do.
fn may_be_rdf(start: &str) -> bool {
    let is_marked = |line: &str| {
        line.starts_with(['<', '{', '[', '(', '@'])
            || line.starts_with("_:")
            || line.ends_with(" .")
    };
    let mut lines =
        start.lines().map(str::trim).filter(|it| !it.is_empty() && !it.starts_with('#'));
    lines.next().is_none_or(is_marked) || lines.any(is_marked)
}

/// The format that a text starts like, unless that is delimited text or what its name says.
fn by_content(
    start: &str,
    input: &Input,
    named: Option<Format>,
    settings: &Settings,
) -> Result<Option<Format>> {
    let start = start.trim_ascii_start();
    if matrix::has_banner(start) {
        return Ok(Some(Format::MatrixMarket));
    }
    if let Some(root) = xml_root(start) {
        let is_rdf = root.rsplit(':').next() == Some("RDF")
            || root.contains(':') && start.contains("/1999/02/22-rdf-syntax-ns#")
            || root.is_empty();
        return match is_rdf {
            true => Ok(Some(Format::Rdf(Syntax::Xml))),
            false => Err(foreign::xml(&input.name, root)),
        };
    }
    // Soufflé writes its records as JSON writes arrays.
    let is_record = named == Some(Format::Delimited(Flavour::Facts)) && start.starts_with('[');
    if !is_record && json::starts(start) {
        let has = |key: &str| {
            let key = format!("\"@{key}\"");
            start.split(&key).skip(1).any(|after| after.trim_ascii_start().starts_with(':'))
        };
        let is_linked = match settings.relation {
            _ if named == Some(Format::Rdf(Syntax::JsonLd)) => true,
            None => has("context") || has("graph") || has("id") && !settings.triples,
            Some(_) => {
                (has("context") || has("graph"))
                    && named != Some(Format::Json)
                    && settings.named_columns().all(|name| TRIPLE.contains(&name))
            }
        };
        return Ok(Some(if is_linked { Format::Rdf(Syntax::JsonLd) } else { Format::Json }));
    }
    let may_be_keyed =
        !settings.shapes_table() && matches!(named, None | Some(Format::Delimited(_)));
    let is_named_table = named.is_some_and(|it| it != Format::Delimited(Flavour::Unknown));
    let keyed = || keyed::format(start, is_named_table).filter(|_| may_be_keyed);
    Ok(rdf_syntax(start, named).map(Format::Rdf).or_else(keyed))
}

/// The name of the first element of an XML document. It is empty if the text ends before it.
fn xml_root(text: &str) -> Option<&str> {
    let (mut rest, mut has_prolog) = (text, false);
    while rest.starts_with("<?") || rest.starts_with("<!") {
        let is_doctype = rest.get(..9).is_some_and(|word| word.eq_ignore_ascii_case("<!doctype"));
        has_prolog |= is_doctype || rest.starts_with("<?xml") || rest.starts_with("<!--");
        let end = if rest.starts_with("<!--") { rest.find("-->") } else { Some(1) };
        rest = end.and_then(|end| Some(&rest[end + rest[end..].find('<')?..])).unwrap_or("");
    }
    let tag = rest.strip_prefix('<').unwrap_or("");
    let is_in_name = |c: char| c.is_alphanumeric() || "_-.:".contains(c);
    let (name, after) = tag.split_at(tag.find(|c| !is_in_name(c)).unwrap_or(tag.len()));
    let (attributes, content) = after.split_once('>').unwrap_or((after, ""));
    let is_closed = || content.trim_end().ends_with(&format!("</{name}>"));
    let has_children = || content.trim_start().starts_with('<') && content.contains("</");
    let is_element = attributes.contains("xmlns") && attributes.starts_with(char::is_whitespace)
        || name.eq_ignore_ascii_case("html")
        || !name.contains(':')
            && has_children()
            && (is_closed() || content.starts_with(['\r', '\n']));
    (has_prolog || !name.is_empty() && is_element).then_some(name)
}

/// N-Quads or TriG, if a text starts like one of them.
fn rdf_syntax(text: &str, named: Option<Format>) -> Option<Syntax> {
    let mut rest = text;
    while rest.starts_with('#') {
        rest = rest[rest.find(['\n', '\r'])?..].trim_ascii_start();
    }
    let (keyword, after) = rest.split_once(char::is_whitespace)?;
    let after = after.trim_start();
    let is_directive = match &*keyword.trim_start_matches('@').to_ascii_lowercase() {
        "prefix" => after.split_once(':').is_some_and(|(prefix, iri)| {
            !prefix.contains(char::is_whitespace) && iri.trim_start().starts_with('<')
        }),
        "base" => after.starts_with('<') && (keyword == "@base" || after.contains("://")),
        _ => false,
    };
    if is_directive {
        return Some(Syntax::Turtle);
    }
    let is_line = |line: &str| {
        statement(line)
            .and_then(|end| end.strip_prefix('.'))
            .is_some_and(|end| end.trim_start().is_empty() || end.trim_start().starts_with('#'))
    };
    let mut lines = rest.split(['\n', '\r']).map(str::trim);
    let is_long = !rest.contains(['\n', '\r']) && rest.len() > Input::HEAD / 2;
    match named {
        Some(Format::Rdf(Syntax::Turtle)) => None,
        // One odd line is a bad row, and no reason to doubt the name.
        Some(Format::Rdf(Syntax::Lines)) if !is_long => None,
        _ if lines.next().is_some_and(is_line) => {
            // The last line may be cut short.
            lines.next_back();
            let is_plain = |line: &str| line.is_empty() || line.starts_with('#') || is_line(line);
            Some(if lines.all(is_plain) { Syntax::Lines } else { Syntax::Turtle })
        }
        _ => {
            let graph = rest.strip_prefix("GRAPH").map_or(rest, str::trim_start);
            let inside = term(graph).unwrap_or(graph).strip_prefix('{').map(str::trim_start);
            statement(inside.unwrap_or(rest)).map(|_| Syntax::Turtle)
        }
    }
}

/// What follows the terms of a triple or a quad, if it starts with a mark that may end one.
fn statement(text: &str) -> Option<&str> {
    let predicate = term(text).filter(|_| !text.starts_with('"'))?;
    let object = match predicate.strip_prefix("a ") {
        Some(object) => object.trim_start(),
        None => term(predicate).filter(|_| predicate.starts_with('<'))?,
    };
    if object.starts_with(['[', '(']) || object.starts_with("\"\"\"") {
        return Some(object);
    }
    let end = term(object).or_else(|| {
        let literal = object.split(char::is_whitespace).next()?.trim_end_matches(['.', ';', ',']);
        let is_bare = literal.parse::<f64>().is_ok() || ["true", "false"].contains(&literal);
        is_bare.then(|| object[literal.len()..].trim_start())
    })?;
    Some(term(end).unwrap_or(end)).filter(|end| end.starts_with(['.', ';', ',', '}']))
}

/// What follows the IRI, blank node or string that a text starts with.
fn term(text: &str) -> Option<&str> {
    let word = |text: &str| {
        let word = text.split(|c: char| c.is_whitespace() || "<;,".contains(c)).next();
        word.unwrap_or("").trim_end_matches('.').len()
    };
    let rest = match text.as_bytes() {
        [b'<', ..] => text.split_once('>')?.1,
        [b'_', b':', ..] => &text[word(text)..],
        [b'[', b']', ..] => &text[2..],
        [b'"', ..] => {
            let mut is_escaped = false;
            let (_, rest) = text[1..].split_once(|c| {
                let is_end = c == '"' && !is_escaped;
                is_escaped = c == '\\' && !is_escaped;
                is_end
            })?;
            match rest.strip_prefix("^^") {
                Some(datatype) => datatype.split_once('>')?.1,
                None if rest.starts_with('@') => &rest[word(rest)..],
                None => rest,
            }
        }
        _ => return None,
    };
    Some(rest.trim_start())
}
