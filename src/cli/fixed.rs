//! The `--fixed` flag.

use super::Console;
use crate::program::Query;
use crate::session::Session;

#[derive(clap::Args)]
pub struct Fixed {
    /// A relation whose facts no repair may delete, as with `@fixed`; repeat it, or separate names by commas
    #[arg(long = "fixed", value_name = "NAME", value_delimiter = ',')]
    names: Vec<String>,
}

impl Fixed {
    pub fn apply(
        &self,
        opened: Option<(Session, Vec<Query>)>,
        console: &Console,
    ) -> Option<(Session, Vec<Query>)> {
        let (mut session, queries) = opened?;
        let fixed = self.names.iter().try_for_each(|name| session.fix(name));
        console.settle(&mut session, fixed).map(|()| (session, queries))
    }
}
