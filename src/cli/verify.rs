//! `mdl verify`

use std::path::PathBuf;

use super::budget::Budget;
use super::target::new_session;
use super::{Console, Status};
use crate::report::saved::{self, Evidence};
use crate::report::{arguments, check, json, wrapped};
use crate::session::{Data, Error, Session};
use crate::sources::read_text;

#[derive(clap::Args)]
pub struct Arguments {
    /// The .mdl file that the report is about
    file: PathBuf,

    /// The saved report
    report: PathBuf,

    #[command(flatten)]
    budget: Budget,

    /// Print one JSON object for each certificate
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments, sandbox: bool, console: &mut Console) -> Status {
    let mut session = new_session(Data::Skip, sandbox);
    let claims = session
        .load(&arguments.file)
        .and_then(|()| Ok(saved::claims(&read_text(&arguments.report, &mut Vec::new())?)?));
    let Some(claims) = console.settle(&mut session, claims) else { return Status::Error };
    let check = |session: &mut Session, claim: saved::Claim| -> Result<_, Error> {
        claim.arguments.iter().try_for_each(|(name, value)| session.set_parameter(name, value))?;
        let query = session.query(&claim.query)?;
        let verified = match claim.evidence {
            Evidence::Certificate(certificate) => {
                session.verify(&query, claim.candidate, &certificate, arguments.budget.time)?
            }
            Evidence::Theorem => session.verify_cycle(&query, claim.candidate)?,
            Evidence::Unreadable(flaw) => flaw.into(),
        };
        Ok((query.to_string(), verified, claim.arguments))
    };
    let mut worst = Status::Clear;
    for claim in claims {
        let checked = check(&mut session, claim);
        let status = console.settle(&mut session, checked).map_or(
            Status::Error,
            |(query, verified, given)| {
                console.print(&match arguments.json {
                    true => {
                        let mut object = saved::verified(&query, verified.flaw.as_ref());
                        arguments::add_json(&given, &mut object);
                        json::line(&object)
                    }
                    false => {
                        check::verified(&query, &verified, console.style)
                            + &wrapped(&arguments::sentence(&given), 2)
                    }
                });
                if verified.flaw.is_some() { Status::Found } else { Status::Clear }
            },
        );
        worst = worst.max(status);
    }
    worst
}
