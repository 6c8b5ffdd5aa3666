//! Writing a file's stored relations to an index.

use std::path::Path;

use super::data::{copy_together, declare_all};
use super::{Error, Session};
use crate::diagnostic::{Code, Diagnostic, Span};
#[cfg(feature = "index")]
use crate::sources::index::{Builder, Progress, Summary};
#[cfg(feature = "postgres")]
use crate::sources::postgres::{Built, ProbeBuilder};

impl Session {
    /// Reads `file`, and replaces `output` by an index of its data, within `memory` bytes.
    #[cfg(feature = "index")]
    pub(crate) fn index(
        &mut self,
        file: &Path,
        output: &Path,
        memory: u64,
        observe: impl Fn(Progress) + Send + Sync + 'static,
    ) -> Result<Summary, Error> {
        let mut builder = self.builder(output, memory, observe)?;
        let mut sources = self.pour(file, &mut builder)?;
        sources.push(file.to_owned());
        sources.extend(self.imported.iter().cloned());
        let summary = builder.finish(&sources)?;
        self.warnings.extend((summary.relations == 0).then(empty));
        Ok(summary)
    }

    /// Writes all the session's facts, attached ones too, to an index for `@attach`. An old file of
    /// that name is replaced in one step, once the new one is complete.
    #[cfg(feature = "index")]
    pub fn write_index(&mut self, file: impl AsRef<Path>) -> Result<(), Error> {
        /// As for `mdl index`.
        const MEMORY: u64 = 2 << 30;
        let mut write = || {
            self.output(file.as_ref())?;
            let mut builder = self.builder(file.as_ref(), MEMORY, |_| ())?;
            let stores = self.database.stores().map(|store| (store, Span::NOWHERE)).collect();
            self.warnings.extend(copy_together(stores, &mut builder)?);
            declare_all(&self.program, &mut builder)?;
            builder.finish(&self.inputs).map(drop)
        };
        write().map_err(|error| self.placed(error))
    }

    #[cfg(feature = "index")]
    fn builder(
        &self,
        output: &Path,
        memory: u64,
        observe: impl Fn(Progress) + Send + Sync + 'static,
    ) -> Result<Builder, Diagnostic> {
        let interrupt = self.interrupt();
        let observer = move |progress| {
            observe(progress);
            match interrupt.is_raised() {
                true => {
                    Err(Diagnostic::new(Code::Interrupted, "interrupted; nothing was replaced"))
                }
                false => Ok(()),
            }
        };
        Builder::new(output, memory, Box::new(observer))
    }

    /// Reads `file`, and replaces the probe tables in a PostgreSQL server by those of its data.
    #[cfg(feature = "postgres")]
    pub(crate) fn index_in_server(
        &mut self,
        file: &Path,
        url: &str,
        schema: Option<&str>,
        shards: &[String],
        memory: u64,
    ) -> Result<Built, Error> {
        let mut builder = ProbeBuilder::new(url, schema, shards, memory, &self.interrupt)?;
        self.pour(file, &mut builder)?;
        let mut built = builder.finish()?;
        self.warnings
            .extend((built.relations == 0).then(empty).into_iter().chain(built.warnings.drain(..)));
        Ok(built)
    }
}

fn empty() -> Diagnostic {
    Diagnostic::new(Code::LoadEmpty, "the index has no relations")
        .hint("give the file facts, or an `@load`")
}
