//! End-to-end tests of the `mdl` binary. They share one executable, which links once.

mod audit;
mod check;
mod claims;
mod commands;
mod conditions;
mod databases;
mod diagnostics;
mod distance;
mod docs;
mod embedding;
mod examples;
mod fmt;
mod harness;
mod html;
mod index;
mod layout;
mod library;
mod limits;
mod load;
mod lsp;
mod newcomer;
mod prompt;
mod public_data;
mod releases;
mod sparql;
