//! `@load`: from files as people have them to facts.
//!
//! A misread file becomes a false "no match", so whatever a file does not state is either inferred
//! under a warning that names the option to settle it, or refused. Readers stream, and hold one
//! block of their file at a time. Only YAML, TOML and single documents of JSON are held whole.
//!
//! [`find`] lists the files, [`input`] unpacks them, [`recognize`] tells their formats, and [`text`]
//! decodes them. One module for each format cuts them into rows, with [`records`] and [`walk`] for
//! nested values. [`columns`] decides which cells count, and [`intake`] turns those into facts.

#[cfg(feature = "compression")]
mod archive;
mod cell;
mod columns;
mod compression;
mod count;
mod delimited;
mod delimiter;
mod encoding;
mod fault;
mod find;
mod foreign;
mod format;
mod frame;
mod header;
mod input;
mod intake;
mod json;
mod keyed;
mod lines;
mod matrix;
mod networkx;
mod outlet;
#[cfg(feature = "parquet")]
mod parquet;
mod path;
mod plain;
mod preamble;
#[cfg(feature = "rdf")]
mod rdf;
mod recognize;
mod records;
mod rounding;
mod sample;
mod settings;
mod sniff;
mod spelling;
mod split;
mod tally;
mod text;
#[cfg(feature = "toml")]
mod toml;
#[cfg(any(feature = "toml", feature = "yaml"))]
mod tree;
mod walk;
#[cfg(feature = "yaml")]
mod yaml;

pub use format::{DataFile, data_file};
pub use frame::FrameReader;
pub use intake::Loaded;
pub use spelling::is_null_marker;
pub use text::{read_start, read_text};

use self::find::Found;
use self::format::{Format, Syntax};
use self::input::Input;
use self::intake::Intake;
use self::settings::Settings;
use self::text::{Cut, Window};
use super::request::Request;
use crate::diagnostic::Result;
use crate::store::Sink;

/// Pours the facts of an `@load` into a sink, which holds a part of them after an error.
pub fn load(request: &Request, sink: &mut dyn Sink) -> Result<Loaded> {
    let settings = Settings::new(request)?;
    let found = find::find(request)?;
    let mut intake = Intake::new(&settings, sink)?;
    for file in &found {
        read(file, &settings.apart_from(&file.partitions), &mut intake)?;
        intake.end()?;
    }
    let files = found.into_iter().filter_map(|file| file.origin.into_path()).collect();
    Ok(Loaded { files, ..intake.finish()? })
}

fn read(file: &Found, settings: &Settings, intake: &mut Intake) -> Result<()> {
    let input = Input::open(&file.origin)?;
    let (format, doubt) = recognize::format_of(&input, settings)?;
    settings.suit(format, &input.name)?;
    intake.begin(&input.name, format, &file.partitions);
    doubt.into_iter().for_each(|doubt| intake.warn(doubt));
    let mut read_text = |input, reader: &dyn Fn(&mut Window, &mut Intake) -> Result<()>| {
        let is_document = matches!(
            format,
            Format::Json
                | Format::Yaml
                | Format::Toml
                | Format::Rdf(Syntax::Turtle | Syntax::Xml | Syntax::JsonLd)
        );
        let cut = if is_document { Cut::Anywhere } else { Cut::AtLineEnds };
        let mut window = Window::new(input, settings.encoding, cut)?;
        window.pass_lines(settings.skip)?;
        reader(&mut window, intake)?;
        window.guess().into_iter().for_each(|guess| intake.warn(guess));
        Ok(())
    };
    match format {
        Format::Delimited(flavour) => {
            read_text(input, &|window, intake| delimited::read(window, flavour, settings, intake))
        }
        Format::NetworkX => {
            read_text(input, &|window, intake| networkx::read(window, settings, intake))
        }
        Format::MatrixMarket => read_text(input, &matrix::read),
        Format::Json => read_text(input, &|window, intake| json::read(window, settings, intake)),
        #[cfg(feature = "yaml")]
        Format::Yaml => read_text(input, &|window, intake| yaml::read(window, settings, intake)),
        #[cfg(not(feature = "yaml"))]
        Format::Yaml => Err(super::feature::Feature::Yaml.missing()),
        #[cfg(feature = "toml")]
        Format::Toml => read_text(input, &|window, intake| toml::read(window, settings, intake)),
        #[cfg(not(feature = "toml"))]
        Format::Toml => Err(super::feature::Feature::Toml.missing()),
        #[cfg(feature = "rdf")]
        Format::Rdf(syntax) => {
            read_text(input, &|window, intake| rdf::read(window, syntax, intake))
        }
        #[cfg(not(feature = "rdf"))]
        Format::Rdf(_) => Err(super::feature::Feature::Rdf.missing()),
        #[cfg(feature = "parquet")]
        Format::Parquet => parquet::read(input, settings, intake),
        #[cfg(not(feature = "parquet"))]
        Format::Parquet => Err(super::feature::Feature::Parquet.missing()),
    }
}

#[cfg(all(test, feature = "compression", feature = "parquet", feature = "rdf"))]
#[cfg(all(feature = "toml", feature = "yaml"))]
mod tests;
