//! An editor's end of the protocol. The benchmark includes this file too.

use std::collections::BTreeMap;
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use lsp_server::{Message, Notification, Request, ResponseError};
use serde_json::{Value, json};

pub struct Editor {
    pub server: Child,
    /// What the server can do.
    pub offer: Value,
    input: ChildStdin,
    output: Receiver<Message>,
    folder: PathBuf,
    /// The last number that a request or a version got.
    count: i32,
    /// What was last published, by address.
    pub published: BTreeMap<String, Value>,
}

impl Editor {
    /// Starts a server for a folder, and offers it one encoding.
    pub fn start(folder: &Path, encoding: &str) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mdl"));
        command.arg("lsp").env("XDG_CACHE_HOME", folder.join(".cache"));
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut server = command.spawn().unwrap();
        let (input, mut pipe) =
            (server.stdin.take().unwrap(), BufReader::new(server.stdout.take().unwrap()));
        let (sender, output) = channel();
        std::thread::spawn(move || {
            while let Ok(Some(message)) = Message::read(&mut pipe) {
                _ = sender.send(message);
            }
        });
        let folder = folder.canonicalize().unwrap();
        let mut editor = Self {
            server,
            offer: Value::Null,
            input,
            output,
            folder,
            count: 0,
            published: BTreeMap::new(),
        };
        let capabilities = json!({ "general": { "positionEncodings": [encoding] } });
        let parameters = json!({ "rootUri": editor.uri(""), "capabilities": capabilities });
        editor.offer = editor.request("initialize", parameters).unwrap()["capabilities"].take();
        assert_eq!(editor.offer["positionEncoding"], encoding);
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn uri(&self, name: &str) -> String {
        format!("file://{}", self.folder.join(name).display())
    }

    pub fn notify(&mut self, method: &str, parameters: Value) {
        Message::from(Notification::new(method.into(), parameters)).write(&mut self.input).unwrap();
    }

    fn receive(&mut self) -> Message {
        let message = self.output.recv_timeout(Duration::from_secs(120)).expect("no answer");
        if let Message::Notification(Notification { method, params }) = &message {
            assert_eq!(method, "textDocument/publishDiagnostics", "{params}");
            self.published.insert(params["uri"].as_str().unwrap().to_owned(), params.clone());
        }
        message
    }

    pub fn request(&mut self, method: &str, parameters: Value) -> Result<Value, ResponseError> {
        self.count += 1;
        let request = Request::new(self.count.into(), method.into(), parameters);
        Message::from(request).write(&mut self.input).unwrap();
        loop {
            if let Message::Response(response) = self.receive() {
                assert_eq!(response.id, self.count.into());
                return response.response_result;
            }
        }
    }

    /// A request about one file.
    pub fn ask(
        &mut self,
        method: &str,
        name: &str,
        mut more: Value,
    ) -> Result<Value, ResponseError> {
        more["textDocument"] = json!({ "uri": self.uri(name) });
        self.request(&format!("textDocument/{method}"), more)
    }

    /// Opens a file, and waits for its errors.
    pub fn open(&mut self, name: &str, text: &str) {
        self.count += 1;
        let document = json!({ "uri": self.uri(name), "languageId": "mdl", "version": self.count, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
        self.await_version(name);
    }

    /// Replaces a range, or with `null` the whole text, and waits for the errors.
    pub fn edit(&mut self, name: &str, range: Value, text: &str) {
        self.count += 1;
        let document = json!({ "uri": self.uri(name), "version": self.count });
        let changes = json!([{ "range": range, "text": text }]);
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": changes }),
        );
        self.await_version(name);
    }

    fn await_version(&mut self, name: &str) {
        let uri = self.uri(name);
        while self.published.get(&uri).is_none_or(|last| last["version"] != self.count) {
            self.receive();
        }
    }

    /// The verdicts of a file, as soon as there are at least `least`.
    pub fn hints(&mut self, name: &str, least: usize) -> Vec<Value> {
        for _ in 0..12_000 {
            let hints =
                self.ask("inlayHint", name, json!({ "range": range((0, 0), (u32::MAX, 0)) }));
            let hints: Vec<Value> = serde_json::from_value(hints.unwrap()).unwrap();
            if hints.len() >= least {
                return hints;
            }
            std::thread::sleep(Duration::from_millis(5));
        }
        panic!("fewer than {least} verdicts");
    }

    /// Leaves in order, and returns the server's exit code.
    pub fn leave(mut self) -> Option<i32> {
        self.request("shutdown", Value::Null).unwrap();
        self.notify("exit", Value::Null);
        self.server.wait().unwrap().code()
    }
}

/// From a line and a column to another.
pub fn range(start: (u32, u32), end: (u32, u32)) -> Value {
    let position = |(line, character)| json!({ "line": line, "character": character });
    json!({ "start": position(start), "end": position(end) })
}
