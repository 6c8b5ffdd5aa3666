//! `mdl explain`

use super::{Console, Status};
use crate::diagnostic::{Code, Diagnostic};
use crate::report::explanation;

#[derive(clap::Args)]
pub struct Arguments {
    /// Its code, such as E201
    code: String,
}

pub fn run(Arguments { code }: &Arguments, console: &mut Console) -> Status {
    let Some(text) = explanation(code) else {
        let error =
            Diagnostic::new(Code::SettingInvalid, format!("there is no diagnostic `{code}`"));
        return console.fail(&error.hint("a code is what stands in the brackets of `error[E201]`"));
    };
    console.print(&format!("{text}\n"));
    Status::Clear
}
