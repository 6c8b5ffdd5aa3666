//! `mdl lsp`

use std::fmt::Display;

use lsp_server::Connection;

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
    let fail = |why: &dyn Display| {
        let error =
            Diagnostic::new(Code::FileUnreadable, format!("cannot serve the editor: {why}"));
        console.fail(
            &error
                .hint("an editor starts `mdl lsp`, and speaks the Language Server Protocol to it"),
        )
    };
    let (connection, threads) = Connection::stdio();
    match serve(connection, sandbox) {
        // The input is still open, so its thread cannot be waited for.
        Err(error) if !error.channel_is_disconnected() => fail(&error),
        served => match (threads.join(), served) {
            (Err(error), _) => fail(&error),
            (Ok(()), Ok(Ending::Orderly)) => Status::Clear,
            // The protocol asks for exit code 1.
            (Ok(()), _) => Status::Found,
        },
    }
}
