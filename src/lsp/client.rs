//! What goes out to the editor, from any thread.

use std::io::Write;
use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lsp_types::Uri;
use serde::Serialize;
use serde_json::{Value, json};

use super::uri::Spellings;
use super::wire::{self, ErrorCode};

/// Once the editor has gone, sending does nothing. The server learns of that from its input.
#[derive(Clone)]
pub struct Client(Arc<Mutex<Outlet>>);

struct Outlet {
    output: Box<dyn Write + Send>,
    spellings: Spellings,
}

impl Client {
    pub fn new(output: impl Write + Send + 'static) -> Self {
        let outlet = Outlet { output: Box::new(output), spellings: Spellings::default() };
        Self(Arc::new(Mutex::new(outlet)))
    }

    fn outlet(&self) -> MutexGuard<'_, Outlet> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// From now on, an address is sent as the editor has written it.
    pub fn spell(&self, uri: &Uri, written: &str) {
        self.outlet().spellings.note(uri, written);
    }

    fn send(&self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        let Outlet { output, spellings } = &mut *self.outlet();
        spellings.restore(&mut message);
        _ = wire::write(output, &message);
    }

    pub fn notify<N: lsp_types::notification::Notification>(&self, parameters: N::Params) {
        self.send(call(N::METHOD, parameters));
    }

    /// Sends a request whose answer is of no interest.
    pub fn ask<R: lsp_types::request::Request>(&self, parameters: R::Params) {
        static SENT: AtomicI32 = AtomicI32::new(0);
        let mut request = call(R::METHOD, parameters);
        request["id"] = SENT.fetch_add(1, Ordering::Relaxed).into();
        self.send(request);
    }

    pub fn reply_to(&self, id: Value) -> Reply {
        Reply { client: self.clone(), id }
    }
}

fn call(method: &str, parameters: impl Serialize) -> Value {
    let mut call = json!({ "method": method });
    // Parameters may be left out, but may not be null.
    match json!(parameters) {
        Value::Null => {}
        parameters => call["params"] = parameters,
    }
    call
}

/// The answer that one request is owed.
#[derive(Clone)]
pub struct Reply {
    client: Client,
    id: Value,
}

impl Reply {
    pub fn send(self, result: impl Serialize) {
        self.client.send(json!({ "id": self.id, "result": result }));
    }

    pub fn refuse(self, Refusal(code, message): Refusal) {
        let error = json!({ "code": code as i32, "message": message });
        self.client.send(json!({ "id": self.id, "error": error }));
    }

    pub fn settle(self, result: Result<impl Serialize, Refusal>) {
        match result {
            Ok(result) => self.send(result),
            Err(refusal) => self.refuse(refusal),
        }
    }
}

/// Why a message has no result.
pub struct Refusal(pub ErrorCode, pub String);

impl Refusal {
    /// Editors ask again after this one, and do not show it.
    pub fn stale() -> Self {
        Self(ErrorCode::ContentModified, "the text has changed".to_owned())
    }
}

impl From<String> for Refusal {
    fn from(why: String) -> Self {
        Self(ErrorCode::RequestFailed, why)
    }
}

impl From<serde_json::Error> for Refusal {
    fn from(error: serde_json::Error) -> Self {
        Self(ErrorCode::InvalidParams, error.to_string())
    }
}

impl From<std::io::Error> for Refusal {
    fn from(error: std::io::Error) -> Self {
        Self(ErrorCode::InternalError, error.to_string())
    }
}
