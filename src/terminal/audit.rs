//! Runs an audit, and shows each policy's line as soon as it is known.

use super::console::{Console, Status};
use super::spinner::with_spinner;
use crate::report::audit::{self, Audited, Grade};
use crate::report::json;
use crate::session::{AuditOptions, Policy, Session};
use crate::syntax::with_passwords_masked;

/// The value of `--answers`.
pub fn number_of_answers(text: &str) -> Result<usize, String> {
    match text {
        "all" => Ok(usize::MAX),
        _ => text.parse().map_err(|_| "give a whole number, or `all`".to_owned()),
    }
}

/// An error in one policy does not stop the others.
pub fn audit(
    session: &mut Session,
    policies: Vec<Policy>,
    options: AuditOptions,
    as_json: bool,
    console: &mut Console,
) -> (Vec<Audited>, Status) {
    let (width, style) = (audit::name_width(&policies), console.style);
    let mut all = Vec::new();
    for policy in policies {
        let result = with_spinner(|watch| session.audit_policy(&policy, options, watch));
        let why = result.as_ref().err().map(ToString::to_string).unwrap_or_default();
        let audited = match console.settle(session, result) {
            Some(report) => Audited::Report(Box::new(report)),
            None => Audited::Error(Box::new(policy), with_passwords_masked(&why).into_owned()),
        };
        match audited.report() {
            _ if !as_json => console.print(&audit::line(&audited, width, style)),
            Some(report) => console.print(&json::line(&audit::json(report))),
            None => {}
        }
        all.push(audited);
    }
    if !as_json {
        console.print(&audit::closing(&all, style));
    }
    let statuses = all.iter().map(|audited| match audited.grade() {
        Grade::Pass | Grade::Tolerated | Grade::Warn => Status::Clear,
        Grade::Unknown => Status::Unknown,
        Grade::Fail => Status::Found,
        Grade::Error => Status::Error,
    });
    let worst = statuses.max().unwrap_or(Status::Clear);
    (all, worst)
}
