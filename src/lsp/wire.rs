//! JSON-RPC messages in a stream of bytes.
//!
//! The crate `lsp-server` would not do: it stops reading at the first message that it cannot parse,
//! and cannot answer one that has no id.

use std::io::{self, BufRead, ErrorKind, Read, Write};

use serde_json::Value;

pub enum Message {
    Request {
        id: Value,
        method: String,
        parameters: Value,
    },
    Notification {
        method: String,
        parameters: Value,
    },
    Response,
    /// It is owed an error. The id is null if none could be read.
    Malformed {
        id: Value,
        code: ErrorCode,
        why: String,
        may_be_edit: bool,
    },
}

#[derive(Clone, Copy)]
pub enum ErrorCode {
    ParseError = -32700,
    InvalidRequest = -32600,
    MethodNotFound = -32601,
    InvalidParams = -32602,
    InternalError = -32603,
    ServerNotInitialized = -32002,
    ContentModified = -32801,
    RequestFailed = -32803,
}

pub fn write(output: &mut dyn Write, message: &Value) -> io::Result<()> {
    let content = message.to_string();
    output.write_all(format!("Content-Length: {}\r\n\r\n{content}", content.len()).as_bytes())?;
    output.flush()
}

pub struct Reader<R> {
    input: R,
    /// Whether a header has come. Until then, what is none means that no editor is there.
    has_begun: bool,
    /// What has been read of the next message's header.
    length: Option<u64>,
}

impl<R: BufRead> Reader<R> {
    pub fn new(input: R) -> Self {
        Self { input, has_begun: false, length: None }
    }

    /// `None` at the end of the input. After bytes that are no header, it goes on at the next length.
    pub fn read(&mut self) -> io::Result<Option<Message>> {
        let mut charset = None;
        let length = loop {
            let mut line = Vec::new();
            if self.input.read_until(b'\n', &mut line)? == 0 {
                return Ok(None);
            }
            let text = String::from_utf8_lossy(line.trim_ascii()).to_ascii_lowercase();
            // A length that was too small leaves the end of its content before the next header.
            let length = text.rsplit_once("content-length:");
            let length = length.and_then(|(before, it)| Some((before, it.trim().parse().ok()?)));
            self.length = length.map(|(_, length)| length).or(self.length);
            match (length, field(&text)) {
                (Some(("", _)), _) => {}
                (None, Some(("content-type", value))) => charset = foreign_charset(value),
                (None, Some((name, _))) if name != "content-length" => {}
                _ if text.is_empty()
                    && let Some(length) = self.length.take() =>
                {
                    break length;
                }
                _ if text.is_empty() => {}
                _ if self.has_begun => {
                    return Ok(Some(unreadable(&line, "expected a header with a Content-Length")));
                }
                _ => return Err(io::Error::other("the input does not start with a header")),
            }
        };
        self.has_begun = true;
        // The length may be false, so no room is reserved for it.
        let mut content = Vec::new();
        if self.input.by_ref().take(length).read_to_end(&mut content)? as u64 != length {
            return Err(io::Error::new(ErrorKind::UnexpectedEof, "the input ends in a message"));
        }
        Ok(Some(message(&content, charset)))
    }
}

/// The name and the value of a header's line.
fn field(line: &str) -> Option<(&str, &str)> {
    let is_name = |name: &str| name.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'-');
    line.split_once(':').filter(|(name, _)| is_name(name))
}

fn foreign_charset(content_type: &str) -> Option<String> {
    let name = content_type.split_once("charset=")?.1.split(';').next()?.trim_matches(['"', ' ']);
    (!["utf-8", "utf8"].contains(&name)).then(|| name.to_owned())
}

fn may_be_edit(bytes: &[u8]) -> bool {
    memchr::memmem::find(bytes, b"didChange\"").is_some()
}

fn unreadable(bytes: &[u8], why: impl ToString) -> Message {
    let (id, code) = (Value::Null, ErrorCode::ParseError);
    Message::Malformed { id, code, why: why.to_string(), may_be_edit: may_be_edit(bytes) }
}

fn message(content: &[u8], foreign_charset: Option<String>) -> Message {
    let mut fields = match serde_json::from_str(&without_half_pairs(as_text(content))) {
        Ok(Value::Object(fields)) => fields,
        Ok(_) => Default::default(),
        Err(error) => return unreadable(content, error),
    };
    let is_response = fields.contains_key("result") || fields.contains_key("error");
    let mut take = |name| fields.remove(name).unwrap_or_default();
    let (id, method, parameters) = (take("id"), take("method"), take("params"));
    let has_id = id.is_number() || id.is_string();
    let why = match method {
        Value::Null if is_response => return Message::Response,
        _ if let Some(charset) = foreign_charset => format!("a message is in UTF-8, not {charset}"),
        Value::String(method) if has_id => return Message::Request { id, method, parameters },
        Value::String(method) if id.is_null() => {
            return Message::Notification { method, parameters };
        }
        Value::String(_) => "an id is a number or a string".to_owned(),
        _ => "a message is an object with a method".to_owned(),
    };
    let id = if has_id { id } else { Value::Null };
    Message::Malformed {
        id,
        code: ErrorCode::InvalidRequest,
        why,
        may_be_edit: may_be_edit(content),
    }
}

/// An editor may pass on the bytes of a file that is not UTF-8. It counts each as one column, and so
/// each gets a stand-in of one byte.
fn as_text(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text.extend(chunk.invalid().iter().map(|_| '\x7f'));
    }
    text
}

/// JSON can escape half a surrogate pair, which is no character. U+FFFD takes as many columns.
fn without_half_pairs(mut json: String) -> String {
    let unit = |json: &str, at: usize| {
        u16::from_str_radix(json.get(at..at + 6)?.strip_prefix("\\u")?, 16).ok()
    };
    let mut done = 0;
    while let Some(found) = json.as_bytes().get(done..).and_then(|it| memchr::memchr(b'\\', it)) {
        let at = done + found;
        done = at + 2;
        match (unit(&json, at), unit(&json, at + 6)) {
            (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => done = at + 12,
            (Some(0xd800..0xe000), _) => json.replace_range(at..at + 6, "\\ufffd"),
            _ => {}
        }
    }
    json
}
