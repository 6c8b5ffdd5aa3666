//! Where the rows of `Session.facts` go.

use mdl::{Frame, Session};
use pyo3::prelude::*;

use crate::error::Result;

/// A relation, the names of the columns to take, and that of the count.
#[derive(FromPyObject)]
pub struct Target(String, Option<Vec<String>>, Option<String>);

impl Target {
    pub fn relation(&self) -> &str {
        &self.0
    }

    /// Starts on data whose columns are called `names`.
    pub fn open<'a>(&self, session: &'a mut Session, names: &[String]) -> Result<Frame<'a>> {
        fn borrowed(names: &[String]) -> Vec<&str> {
            names.iter().map(String::as_str).collect()
        }
        let Self(relation, columns, count) = self;
        let columns = columns.as_deref().map(borrowed);
        Ok(session.frame(relation, &borrowed(names), columns.as_deref(), count.as_deref())?)
    }
}
