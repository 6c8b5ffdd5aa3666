//! `@load`: from files as people have them to facts.
//!
//! A misread file becomes a false "no match", so whatever a file does not state is either inferred
//! under a warning that names the option to settle it, or refused. Every reader streams: it holds
//! one block of its file at a time.
//!
//! [`input`] finds and unpacks files, [`text`] decodes them, one module for each format cuts them
//! into rows, [`columns`] decides which cells count, and [`intake`] turns those into facts.

mod columns;
mod compression;
mod count;
mod delimited;
mod encoding;
mod fault;
mod header;
mod input;
mod intake;
mod json;
#[cfg(feature = "parquet")]
mod parquet;
mod plain;
#[cfg(feature = "rdf")]
mod rdf;
mod sample;
mod settings;
mod sniff;
mod split;
mod text;

pub use settings::{DataFile, data_file};
pub use text::read_text;

use std::borrow::Cow;
use std::path::PathBuf;

use self::input::{Input, Origin};
use self::intake::Intake;
use self::settings::{Format, Settings};
use self::text::Window;
use super::request::Request;
use crate::diagnostic::{Diagnostic, Result};
use crate::store::Sink;
use crate::syntax::Prefixes;

/// One cell of a row. `None` is a missing value, which differs from the empty constant.
type Cell<'a> = Option<Cow<'a, str>>;

/// What a load leaves besides its facts.
#[derive(Debug, Default)]
#[allow(dead_code)]
pub struct Loaded {
    pub warnings: Vec<Diagnostic>,
    /// The files that were read. Standard input is not one.
    pub files: Vec<PathBuf>,
    /// The prefixes that RDF files declared. Where files disagree, the first one holds.
    pub prefixes: Prefixes,
    /// The names that the first file with names gave to the loaded columns, if it named them all.
    /// They are any text, and may repeat.
    pub columns: Option<Vec<String>>,
}

/// Pours the facts of an `@load` into a sink, which holds a part of them after an error.
pub fn load(request: &Request, sink: &mut dyn Sink) -> Result<Loaded> {
    let settings = Settings::new(request)?;
    let origins = input::find(request)?;
    let mut intake = Intake::new(&settings, sink)?;
    for origin in &origins {
        read(Input::open(origin)?, &settings, &mut intake)?;
    }
    let files = origins.into_iter().filter_map(Origin::into_path).collect();
    Ok(Loaded { files, ..intake.finish()? })
}

fn read(input: Input, settings: &Settings, intake: &mut Intake) -> Result<()> {
    let format = settings.format_of(&input)?;
    intake.begin(&input.name, if format == Format::Parquet { "row" } else { "line" });
    let mut read_lines = |input, reader: &dyn Fn(&mut Window, &mut Intake) -> Result<()>| {
        let mut window = Window::new(input, settings.encoding)?;
        window.pass_lines(settings.skip)?;
        reader(&mut window, intake)?;
        window.guess().into_iter().for_each(|guess| intake.warn(guess));
        Ok(())
    };
    match format {
        Format::Delimited(flavour) => {
            read_lines(input, &|window, intake| delimited::read(window, flavour, settings, intake))
        }
        Format::JsonLines => read_lines(input, &json::read),
        #[cfg(feature = "rdf")]
        Format::NTriples => read_lines(input, &rdf::read_lines),
        #[cfg(feature = "rdf")]
        Format::Turtle => read_lines(input, &rdf::read_turtle),
        #[cfg(not(feature = "rdf"))]
        Format::NTriples | Format::Turtle => Err(super::feature::Feature::Rdf.missing()),
        #[cfg(feature = "parquet")]
        Format::Parquet => parquet::read(input, intake),
        #[cfg(not(feature = "parquet"))]
        Format::Parquet => Err(super::feature::Feature::Parquet.missing()),
    }
}

#[cfg(all(test, feature = "compression", feature = "parquet", feature = "rdf"))]
mod tests;
