//! The Cargo features by which a source can be left out of a build.

#![allow(dead_code, reason = "a feature is named only in a build without it")]

use crate::diagnostic::{Code, Diagnostic};

#[derive(Clone, Copy, Debug)]
pub enum Feature {
    Compression,
    Index,
    Parquet,
    Postgres,
    Rdf,
    Sqlite,
    Toml,
    Yaml,
}

impl Feature {
    /// The error for a source that needs this feature.
    pub fn missing(self) -> Diagnostic {
        let (name, sources) = match self {
            Feature::Compression => ("compression", "compressed files"),
            Feature::Index => ("index", "indexes"),
            Feature::Parquet => ("parquet", "Parquet files"),
            Feature::Postgres => ("postgres", "PostgreSQL databases"),
            Feature::Rdf => ("rdf", "RDF files"),
            Feature::Sqlite => ("sqlite", "SQLite databases"),
            Feature::Toml => ("toml", "TOML files"),
            Feature::Yaml => ("yaml", "YAML files"),
        };
        let message = format!("{sources} need the feature `{name}`, which this build of mdl lacks");
        Diagnostic::new(Code::FeatureMissing, message)
            .hint(format!("build it with `--features {name}`, or with its default features"))
    }
}
