//! What every reader cuts its rows into.

use std::borrow::Cow;

/// One cell of a row. `None` is a missing value, which differs from the empty constant.
pub type Cell<'a> = Option<Cow<'a, str>>;
