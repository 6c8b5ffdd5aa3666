//! `mdl fmt`

use std::io;
use std::path::{Path, PathBuf};

use super::{Console, Status};
use crate::diagnostic::{Code, Diagnostic, Result, Sources};
use crate::format::{Formatted, format};
use crate::sources::{Output, Search, programs_in, read_verbatim};
use crate::syntax::printable;

#[derive(clap::Args)]
pub struct Arguments {
    /// Programs, or folders of .mdl files; `-` formats standard input to standard output
    #[arg(required = true)]
    files: Vec<PathBuf>,

    /// Change nothing, and list the files that would change
    #[arg(long)]
    check: bool,
}

pub fn run(Arguments { files, check }: &Arguments, console: &mut Console) -> Status {
    let mut worst = Status::Clear;
    for given in files {
        let files = if given.is_dir() {
            programs_in(given, Search::Sources).collect()
        } else {
            vec![Ok(given.clone())]
        };
        for file in files {
            let status = file.and_then(|file| format_file(&file, *check, console));
            worst = worst.max(status.unwrap_or_else(|error| console.fail(&error)));
        }
    }
    worst
}

fn format_file(file: &Path, check: bool, console: &mut Console) -> Result<Status> {
    let is_piped = file == "-";
    let (name, original) = match is_piped {
        true => ("standard input".into(), standard_input()?),
        false => (file.to_string_lossy(), read_verbatim(file)?),
    };
    let mut sources = Sources::default();
    let Formatted { text, warnings } = match format(&sources.add(&*name, &original)) {
        Ok(formatted) => formatted,
        Err(errors) => {
            errors.iter().for_each(|error| console.diagnose(error, &sources));
            return Ok(Status::Error);
        }
    };
    warnings.iter().for_each(|warning| console.diagnose(warning, &sources));
    if check && text != original {
        let pairs = original.split_inclusive('\n').zip(text.split_inclusive('\n'));
        let line = pairs.take_while(|(old, new)| old == new).count() + 1;
        console.print(&format!("{}:{line}: not formatted\n", printable(&name)));
        return Ok(Status::Found);
    } else if is_piped && !check {
        console.print(&text);
    } else if text != original {
        Output::in_place(file)?.write(&text)?;
    }
    Ok(Status::Clear)
}

fn standard_input() -> Result<String> {
    io::read_to_string(io::stdin()).map_err(|error| {
        Diagnostic::new(Code::FileUnreadable, format!("cannot read standard input: {error}"))
    })
}
