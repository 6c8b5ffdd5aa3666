//! `mdl index`

use std::path::{Path, PathBuf};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::target::{new_session, stop_on_ctrl_c};
use super::{Console, Status};
use crate::diagnostic::{Code, Diagnostic, plural};
use crate::session::{Data, Session};
#[cfg(not(all(feature = "index", feature = "postgres")))]
use crate::sources::feature::Feature;
#[cfg(feature = "index")]
use crate::sources::index::{Index, Progress, Stage, Summary};
use crate::sources::is_server;
use crate::store::Store;
use crate::syntax::printable;

/// The program itself takes some memory, and so do the buffers of its readers.
const RESERVED: u64 = 24 << 20;
const LEAST_MEMORY: u64 = 32 << 20;

#[derive(clap::Args)]
pub struct Arguments {
    /// The .mdl file or a data file, or with --check the index
    file: PathBuf,

    /// The index to write, or a postgresql:// URL at which to build probe tables
    #[arg(short, long, value_name = "OUT.mdlx", required_unless_present = "check")]
    output: Option<PathBuf>,

    /// The most memory to use, such as 500M; the rest of the work is done on disk
    #[arg(long, default_value = "2G", value_parser = memory)]
    memory: u64,

    /// The schema for probe tables [default: mdl]
    #[arg(long, value_name = "NAME")]
    schema: Option<String>,

    /// The postgres_fdw servers to spread probe tables over
    #[arg(long, value_name = "SERVERS", value_delimiter = ',')]
    shards: Vec<String>,

    /// Verify the checksums of an index instead
    #[arg(long, conflicts_with_all = ["output", "memory", "schema", "shards"])]
    check: bool,
}

fn memory(text: &str) -> Result<u64, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(&unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == unit);
    let (Ok(number), Some(power)) = (number.trim().parse::<f64>(), power) else {
        return Err("write a size such as 500M or 2G".to_owned());
    };
    let bytes = (number * (1u64 << (10 * power)) as f64) as u64;
    if bytes < LEAST_MEMORY {
        Err(format!("the least is {}M", LEAST_MEMORY >> 20))
    } else {
        Ok(bytes)
    }
}

pub fn run(arguments: &Arguments, sandbox: bool, console: &mut Console) -> Status {
    let Some(output) = &arguments.output else { return check(&arguments.file, console) };
    let mut session = new_session(Data::Read, sandbox);
    // Stopping in order removes the unfinished file.
    stop_on_ctrl_c(session.interrupt());
    if let Some(url) = output.to_str().filter(|output| is_server(output)) {
        return build_in_server(arguments, url, &mut session, console);
    } else if arguments.schema.is_some() || !arguments.shards.is_empty() {
        let message = "`--schema` and `--shards` need a postgresql:// URL as the output";
        return console.fail(&Diagnostic::new(Code::SettingInvalid, message));
    }
    build_file(arguments, output, &mut session, console)
}

#[cfg(not(feature = "index"))]
fn build_file(_: &Arguments, _: &Path, _: &mut Session, console: &mut Console) -> Status {
    console.fail(&Feature::Index.missing())
}

#[cfg(feature = "index")]
fn build_file(
    arguments: &Arguments,
    output: &Path,
    session: &mut Session,
    console: &mut Console,
) -> Status {
    let bar = ProgressBar::no_length();
    let built =
        session.index(&arguments.file, output, arguments.memory - RESERVED, draw(bar.clone()));
    bar.finish_and_clear();
    console.settle(session, built).map_or(Status::Error, |summary| {
        console.print(&describe(output, "written", summary));
        Status::Clear
    })
}

#[cfg(not(feature = "postgres"))]
fn build_in_server(_: &Arguments, _: &str, _: &mut Session, console: &mut Console) -> Status {
    console.fail(&Feature::Postgres.missing())
}

#[cfg(feature = "postgres")]
fn build_in_server(
    arguments: &Arguments,
    url: &str,
    session: &mut Session,
    console: &mut Console,
) -> Status {
    let Arguments { file, schema, shards, memory, .. } = arguments;
    let spinner = ProgressBar::new_spinner().with_message("building probe tables");
    spinner.enable_steady_tick(Duration::from_millis(100));
    let built = session.index_in_server(file, url, schema.as_deref(), shards, memory - RESERVED);
    spinner.finish_and_clear();
    console.settle(session, built).map_or(Status::Error, |built| {
        let (copies, relations) =
            (plural(built.copies, "copy"), plural(built.relations, "relation"));
        console.print(&format!("{} is written: {copies} in {relations}\n", built.place));
        Status::Clear
    })
}

/// The bar hides itself unless standard error is a terminal.
#[cfg(feature = "index")]
fn draw(bar: ProgressBar) -> impl Fn(Progress) + Send + Sync {
    let style =
        |template| ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar());
    bar.set_style(style("{spinner} reading {human_pos} rows"));
    let measured = style("{spinner} {msg:20} {wide_bar} {percent:>3}%");
    bar.enable_steady_tick(Duration::from_millis(100));
    move |Progress { stage, done, total }| {
        let message = match stage {
            Stage::Reading => "",
            Stage::Numbering => "numbering constants",
            Stage::Grouping => "grouping facts",
            Stage::Sorting => "sorting",
        };
        if let Some(total) = total.filter(|_| bar.message() != message) {
            bar.set_length(total);
            bar.set_message(message);
            bar.set_style(measured.clone());
        }
        bar.set_position(done);
    }
}

#[cfg(not(feature = "index"))]
fn check(_: &Path, console: &mut Console) -> Status {
    console.fail(&Feature::Index.missing())
}

#[cfg(feature = "index")]
fn check(file: &Path, console: &mut Console) -> Status {
    match Index::open(file).and_then(|index| index.check().map(|()| index)) {
        Ok(mut index) => {
            index
                .take_warnings()
                .iter()
                .for_each(|warning| console.diagnose(warning, &Default::default()));
            console.print(&describe(file, "intact", index.summary()));
            Status::Clear
        }
        Err(error) => console.fail(&error),
    }
}

#[cfg(feature = "index")]
fn describe(file: &Path, state: &str, summary: Summary) -> String {
    format!(
        "{} is {state}: {} in {}, {}, {}\n",
        printable(&file.to_string_lossy()),
        plural(summary.copies, "copy"),
        plural(summary.relations, "relation"),
        plural(summary.constants, "constant"),
        plural(summary.bytes, "byte"),
    )
}
