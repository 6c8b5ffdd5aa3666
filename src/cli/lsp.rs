//! `mdl lsp`

use std::io;

use super::{Console, Status};
use crate::diagnostic::{Code, Diagnostic};
use crate::lsp::{Ending, serve};

#[derive(clap::Args)]
pub struct Arguments {
    /// Some editors pass this. There is no other way to connect.
    #[arg(long, hide = true)]
    stdio: bool,
}

pub fn run(sandbox: bool, console: &Console) -> Status {
    match serve(io::stdin(), io::stdout(), sandbox) {
        Ok(Ending::Orderly) => Status::Clear,
        // The protocol asks for exit code 1.
        Ok(Ending::Abrupt) => Status::Found,
        Err(why) => console.fail(
            &Diagnostic::new(Code::FileUnreadable, format!("cannot serve the editor: {why}"))
                .hint("an editor starts `mdl lsp`, and speaks the Language Server Protocol to it"),
        ),
    }
}
