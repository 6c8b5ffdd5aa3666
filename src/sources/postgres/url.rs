//! Reads a `postgresql://` URL into the parameters that libpq would find in it.
//!
//! No error here quotes the URL, as any part of a malformed one may be a password.

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::syntax::credentials_end;

pub fn invalid(cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(
        Code::ConnectionInvalid,
        format!("the connection settings are invalid: {cause}"),
    )
    .hint("the form is postgresql://USER@HOST:PORT/DATABASE?NAME=VALUE, and each part is optional")
}

/// Names and values, of which a later one overrides an earlier.
pub fn parameters(url: &str) -> Result<Vec<(String, String)>> {
    let rest = url.split_once(':').and_then(|(_, rest)| rest.strip_prefix("//"));
    let mut rest = rest.ok_or_else(|| invalid("the URL lacks its `//`"))?;
    let mut found = Vec::new();
    if let Some(end) = credentials_end(rest) {
        let (user, password) = rest[..end].split_once(':').unwrap_or((&rest[..end], ""));
        found.extend([("user", user.to_owned()), ("password", password.to_owned())]);
        rest = &rest[end + 1..];
    }
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (servers, database) = rest.split_once('/').unwrap_or((rest, ""));
    let (hosts, ports): (Vec<_>, Vec<_>) = servers.split(',').map(host_and_port).unzip();
    found.extend([("host", hosts.join(",")), ("dbname", database.to_owned())]);
    if ports.iter().any(|port| !port.is_empty()) {
        found.push(("port", ports.join(",")));
    }
    for parameter in query.split('&').filter(|parameter| !parameter.is_empty()) {
        let (name, value) =
            parameter.split_once('=').ok_or_else(|| invalid("a parameter has no `=`"))?;
        found.push((name, value.to_owned()));
    }
    found.retain(|(_, value)| !value.is_empty());
    found.into_iter().map(|(name, value)| Ok((name.to_owned(), decoded(&value)?))).collect()
}

fn host_and_port(server: &str) -> (&str, &str) {
    match server.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        Some((address, port)) => (address, port.strip_prefix(':').unwrap_or(port)),
        None => server.split_once(':').unwrap_or((server, "")),
    }
}

fn decoded(text: &str) -> Result<String> {
    let mut parts = text.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        let digits = part.get(..2).filter(|digits| !digits.starts_with('+'));
        let byte = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.push(byte.ok_or_else(|| invalid("a `%` starts no escape; write it as `%25`"))?);
        bytes.extend(&part.as_bytes()[2..]);
    }
    let text = String::from_utf8(bytes).ok().filter(|text| !text.contains('\0'));
    text.ok_or_else(|| invalid("an escape in the URL gives no text"))
}
