//! Writing a file's stored relations to an index.

use std::path::Path;

use super::{Error, Session};
use crate::diagnostic::{Code, Diagnostic};
use crate::store::index::{Builder, Progress, Summary};

impl Session {
    /// Reads `file`, and replaces `output` by an index of its data, within `memory` bytes.
    pub(crate) fn index(
        &mut self,
        file: &Path,
        output: &Path,
        memory: u64,
        observe: impl Fn(Progress) + Send + Sync + 'static,
    ) -> Result<Summary, Error> {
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
        let mut builder = Builder::new(output, memory, Box::new(observer))?;
        let mut sources = self.pour(file, &mut builder)?;
        sources.push(file.to_owned());
        sources.extend(self.imported.iter().cloned());
        let summary = builder.finish(&sources)?;
        if summary.relations == 0 {
            let empty = Diagnostic::new(Code::LoadEmpty, "the index has no relations");
            self.warnings.push(empty.hint("give the file facts, or an `@load`"));
        }
        Ok(summary)
    }
}
