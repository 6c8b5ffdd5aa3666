//! Finds the passwords in text that may hold connection strings.
//!
//! The text is often what the user got wrong, so nothing here needs it to be well formed. In
//! doubt more is hidden, which makes these functions unfit for facts: apply them to messages, to
//! lines of source and to directives.

use std::borrow::Cow;
use std::ops::Range;

/// The text with its passwords left out. A connection string stays valid, and then takes its
/// password from `PGPASSWORD` or the password file.
pub fn without_passwords(text: &str) -> Cow<'_, str> {
    rewritten(text, |out, _| {
        if out.ends_with(':') {
            out.pop();
        }
    })
}

/// The text with a `*` for each byte of a password, so that spans keep their meaning.
pub fn with_passwords_masked(text: &str) -> Cow<'_, str> {
    rewritten(text, |out, length| out.extend(std::iter::repeat_n('*', length)))
}

/// Where the `@` after the user and password is, in what follows a URL's `//`. Passwords are
/// often pasted in unescaped, so it is the last `@` that is not in a parameter.
pub fn credentials_end(url: &str) -> Option<usize> {
    let starts_parameters = |&at: &usize| {
        let name = url[at + 1..].split_once('=').map_or("", |(name, _)| name);
        let hosts = url[..at].rsplit('@').next().unwrap_or_default();
        !name.is_empty()
            && name.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'_')
            && bad_port(hosts).is_none()
    };
    let parameters = url.match_indices('?').map(|(at, _)| at).find(starts_parameters);
    url[..parameters.unwrap_or(url.len())].rfind('@')
}

fn rewritten(text: &str, hide: impl Fn(&mut String, usize)) -> Cow<'_, str> {
    let (mut out, mut done, mut offset) = (String::new(), 0, 0);
    for line in text.split_inclusive('\n') {
        for password in passwords(line.trim_end_matches(['\r', '\n'])) {
            let (start, end) = (done.max(offset + password.start), offset + password.end);
            if start < end {
                out.push_str(&text[done..start]);
                hide(&mut out, end - start);
                done = end;
            }
        }
        offset += line.len();
    }
    if done == 0 { text.into() } else { (out + &text[done..]).into() }
}

/// The passwords of one line, by their start. They may overlap.
fn passwords(line: &str) -> Vec<Range<usize>> {
    let folded = line.to_ascii_lowercase();
    let mut found = Vec::new();
    let mut search = |marker: &str, find: &dyn Fn(&str, &str) -> Option<Range<usize>>| {
        for start in folded.match_indices(marker).map(|(at, _)| at + marker.len()) {
            let password = find(&folded[..start], &folded[start..]);
            found.extend(password.map(|range| start + range.start..start + range.end));
        }
    };
    search(":", &in_url);
    search("password", &in_parameter);
    found.sort_by_key(|range| range.start);
    found
}

/// The password of a URL whose scheme and colon end `before`.
fn in_url(before: &str, after: &str) -> Option<Range<usize>> {
    let mut words = before[..before.len() - 1].rsplit(|c: char| !c.is_alphanumeric() && c != '+');
    let is_postgres = words.next()?.starts_with("postg");
    let url = after.trim_start_matches(['/', '\\']);
    let slashes = after.len() - url.len();
    let password = if is_postgres && (slashes > 0 || url.starts_with(char::is_alphabetic)) {
        let url = &url[..string_end(url)];
        match credentials_end(url) {
            Some(end) => url[..end].find(':')? + 1..end,
            None if slashes > 0 => bad_port(url)?,
            None => return None,
        }
    } else if slashes >= 2 {
        // Most other URLs are IRIs, so only the standard form counts.
        let end = url.split(['/', '"', '>', ' ']).next()?.rfind('@')?;
        url[..end].find(':')? + 1..end
    } else {
        return None;
    };
    Some(slashes + password.start..slashes + password.end)
}

/// What stands in the place of a port and is not a number: a password whose `@` was forgotten.
fn bad_port(url: &str) -> Option<Range<usize>> {
    let hosts = url.split(['/', '?', ' ', '`']).next()?;
    let mut start = 0;
    for host in hosts.split(',') {
        let address = host.rfind(']').filter(|_| host.starts_with('[')).unwrap_or(0);
        if let Some(colon) = host[address..].find(':').map(|colon| address + colon)
            && !host[colon + 1..].trim_end_matches([':', '.']).bytes().all(|b| b.is_ascii_digit())
        {
            return Some(start + colon + 1..hosts.len());
        }
        start += host.len() + 1;
    }
    None
}

/// The value of a `password` parameter or option, without its quotes.
fn in_parameter(before: &str, after: &str) -> Option<Range<usize>> {
    let value = after.trim_start().strip_prefix('=')?;
    let in_url = before.trim_end_matches(char::is_alphabetic).ends_with(['?', '&']);
    let value = if in_url { value } else { value.trim_start() };
    let start = after.len() - value.len();
    let quoted = match value.chars().next() {
        Some('\'') if !in_url => {
            let end = unescaped(&value[1..], '\'').next();
            Some(end.unwrap_or_else(|| string_end(&value[1..])))
        }
        Some('"') if string_end(value) > 0 => Some(string_end(&value[1..])),
        _ => None,
    };
    if let Some(length) = quoted {
        return Some(start + 1..start + 1 + length);
    }
    let value = &value[..string_end(value)];
    let end = if in_url {
        // An `&` that starts no parameter is part of a password that was not escaped.
        let is_parameter = |rest: &str| rest.split('&').next().is_some_and(|p| p.contains('='));
        value.match_indices('&').map(|(at, _)| at).find(|at| is_parameter(&value[at + 1..]))
    } else {
        value.find(char::is_whitespace)
    };
    Some(start..start + end.unwrap_or(value.len()))
}

/// Where the string that `text` is inside of ends: at a quote with nothing glued to it.
fn string_end(text: &str) -> usize {
    let closes = |&at: &usize| {
        let rest = text[at + 1..].trim_start_matches(['.', ',', ')', '`', ':']);
        rest.is_empty() || rest.starts_with([' ', '\t', '(', '%'])
    };
    unescaped(text, '"').find(closes).unwrap_or(text.len())
}

fn unescaped(text: &str, quote: char) -> impl Iterator<Item = usize> {
    let backslashes = |at: usize| text[..at].bytes().rev().take_while(|&b| b == b'\\').count();
    text.match_indices(quote).map(|(at, _)| at).filter(move |&at| backslashes(at) % 2 == 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each password is written between `«` and `»`.
    const CASES: &[&str] = &[
        "postgresql://ann:«secret»@db:5432/shop",
        "cannot read `POSTGRES://ann:«p@ss/w:rd?#»@db/shop`: no such file",
        "postgresql://ann:«12/ü x»@db",
        "postgresql://ann:«a?b=c»@db?sslmode=require",
        "postgresql://ann:«secret»/shop",
        "postgresql:/ann:«secret»@db and postgresql",
        "postgresql:ann:«secret»@db",
        "postgersql://ann:«secret»@db",
        "mysql://ann:«secret»@db/shop",
        r#"@attach r "postgresql:\/\/ann:«se\"cret»@db" (table = t). @load "a:b@c.csv"."#,
        r#"@attach r "postgresql://ann:«se"cret»@db"."#,
        "@attach \"postgresql://ann:«secret»@db\r\nr(a).\n@attach \"postgres://:«two»@db\".",
        r#"@attach "postgresql://db:1/shop?user=a@b&password=«a b&c»&sslmode=require"."#,
        r#"@attach "postgresql://db?sslpassword=«secret»"."#,
        r#"@attach r "host=db password = «secret» user=ann"."#,
        r#"@attach r "host=db PASSWORD='«it\'s so»' user=ann"."#,
        r#"@attach r "host=db password='«never closed»"."#,
        r#"@attach r "postgresql://db" (password = "«secret»", table = t)."#,
        "PGPASSWORD=«secret» mdl test shop.mdl",
        "postgresql://ann@[::1]:5432,db:5433/shop",
        "cannot reach postgresql://[::1]:5432: refused",
        "r(<http://example.org:80/a@b>, password) :- postgres:x(X).",
        r#"@attach r "host=db password=" (table = t)."#,
    ];

    #[test]
    fn finds_exactly_the_passwords() {
        for case in CASES {
            let parts = || case.split(['«', '»']).enumerate();
            let text: String = parts().map(|(_, part)| part).collect();
            let masked: String = parts()
                .map(|(n, part)| if n % 2 == 1 { "*".repeat(part.len()) } else { part.into() })
                .collect();
            assert_eq!(with_passwords_masked(&text), masked);
        }
    }

    #[test]
    fn what_is_left_is_a_connection_string() {
        let left = without_passwords("postgresql://ann:one@db/shop?password=two&port=1");
        assert_eq!(left, "postgresql://ann@db/shop?password=&port=1");
    }

    #[test]
    fn masking_keeps_offsets_in_text_that_is_cut_anywhere() {
        for case in CASES {
            for (at, _) in case.char_indices() {
                for text in [&case[..at], &case[at..]] {
                    assert_eq!(with_passwords_masked(text).len(), text.len());
                }
            }
        }
    }
}
