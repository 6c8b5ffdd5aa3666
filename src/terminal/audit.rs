//! Runs an audit, and shows each policy's line as soon as it is known.

use super::console::{Console, Status};
use super::spinner::with_spinner;
use crate::report::audit::{self, Audited};
use crate::report::json;
use crate::session::{AuditOptions, AuditStatus, Policy, Session};
use crate::syntax::with_passwords_masked;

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
            None => Audited::Error(policy, with_passwords_masked(&why).into_owned()),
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
    let statuses = all.iter().map(|audited| match audited.status() {
        Some(AuditStatus::Pass | AuditStatus::Tolerated) => Status::Clear,
        Some(AuditStatus::Unknown) => Status::Unknown,
        Some(AuditStatus::Fail) => Status::Found,
        None => Status::Error,
    });
    let worst = statuses.max().unwrap_or(Status::Clear);
    (all, worst)
}
