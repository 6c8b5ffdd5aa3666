//! The language server.
//!
//! One thread reads the editor's messages. After an edit it parses and checks the whole text again,
//! which is quick, and publishes the errors. Whatever may be slow runs on another thread, over an
//! [`Analysis`](analysis::Analysis) that never changes, and is stopped by the next edit: classifying,
//! checking a quick fix, and searching the workspace.
//!
//! | module | its job |
//! |---|---|
//! | `wire`, `server`, `client` | the protocol |
//! | `abilities`, `capabilities` | what the editor can do, and what the server offers it |
//! | `documents` | the open texts, and which of them an edit makes stale |
//! | `workspace`, `analysis`, `names` | from texts to programs, and to the places of their names |
//! | `lines`, `uri`, `library`, `edits` | the editor's positions, addresses and edits |
//! | `verdicts` | classifying in the background |
//! | the others | one feature each |

mod abilities;
mod analysis;
mod capabilities;
mod client;
mod colours;
mod completion;
mod diagnostics;
mod documents;
mod edits;
mod fixes;
mod hover;
mod library;
mod lines;
mod names;
mod navigation;
mod outline;
mod rename;
mod server;
mod uri;
mod verdicts;
mod wire;
mod workspace;

pub use server::{Ending, serve};
