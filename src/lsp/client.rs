//! What goes out to the editor, from any thread.

use std::sync::atomic::{AtomicI32, Ordering};

use crossbeam_channel::Sender;
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use serde::Serialize;

/// Once the editor has gone, sending does nothing. The server learns of that from its input.
#[derive(Clone)]
pub struct Client(pub Sender<Message>);

impl Client {
    pub fn notify<N: lsp_types::notification::Notification>(&self, parameters: N::Params) {
        _ = self.0.send(Notification::new(N::METHOD.to_owned(), parameters).into());
    }

    /// Sends a request whose answer is of no interest.
    pub fn ask<R: lsp_types::request::Request>(&self, parameters: R::Params) {
        static SENT: AtomicI32 = AtomicI32::new(0);
        let id = SENT.fetch_add(1, Ordering::Relaxed).into();
        _ = self.0.send(Request::new(id, R::METHOD.to_owned(), parameters).into());
    }

    pub fn reply_to(&self, id: RequestId) -> Reply {
        Reply { client: self.clone(), id }
    }
}

/// The answer that one request is owed.
#[derive(Clone)]
pub struct Reply {
    client: Client,
    id: RequestId,
}

impl Reply {
    pub fn send(self, result: impl Serialize) {
        _ = self.client.0.send(Response::new_ok(self.id, result).into());
    }

    pub fn refuse(self, Refusal(code, message): Refusal) {
        _ = self.client.0.send(Response::new_err(self.id, code as i32, message).into());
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
