//! An editor's end of the protocol. The benchmark includes this file too.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};

pub struct Editor {
    pub server: Child,
    /// What the server can do.
    pub offer: Value,
    input: ChildStdin,
    output: Receiver<Value>,
    folder: PathBuf,
    /// The last number that a request or a version got.
    count: i32,
    /// What was last published, by address.
    pub published: BTreeMap<String, Value>,
    /// The messages that were neither diagnostics nor awaited.
    pub others: Vec<Value>,
}

#[derive(Debug, Deserialize)]
pub struct ResponseError {
    pub code: i32,
    pub message: String,
}

impl Editor {
    /// Starts a server for a folder, as an editor of today that offers one encoding.
    pub fn start(folder: &Path, encoding: &str) -> Self {
        let kinds = json!({ "valueSet": [] });
        let capabilities = json!({
            "general": { "positionEncodings": [encoding] },
            "textDocument": {
                "codeAction": { "codeActionLiteralSupport": { "codeActionKind": kinds } },
                "documentSymbol": { "hierarchicalDocumentSymbolSupport": true, "symbolKind": kinds },
                "hover": { "contentFormat": ["markdown"] },
                "publishDiagnostics": { "relatedInformation": true },
            },
        });
        let editor = Self::with(folder, capabilities);
        assert_eq!(editor.offer["positionEncoding"], encoding);
        editor
    }

    pub fn with(folder: &Path, capabilities: Value) -> Self {
        let mut editor = Self::uninitialized(folder);
        let parameters = json!({ "rootUri": editor.uri(""), "capabilities": capabilities });
        editor.offer = editor.request("initialize", parameters).unwrap()["capabilities"].take();
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn uninitialized(folder: &Path) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mdl"));
        command.arg("lsp");
        Self::of(command, folder)
    }

    /// Runs a command that starts a server.
    pub fn of(mut command: Command, folder: &Path) -> Self {
        command.env("XDG_CACHE_HOME", folder.join(".cache"));
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let input = server.stdin.take().unwrap();
        let mut pipe = BufReader::new(server.stdout.take().unwrap());
        let (sender, output) = channel();
        std::thread::spawn(move || {
            while let Some(message) = read(&mut pipe) {
                _ = sender.send(message);
            }
        });
        Self {
            server,
            offer: Value::Null,
            input,
            output,
            folder: folder.canonicalize().unwrap(),
            count: 0,
            published: BTreeMap::new(),
            others: Vec::new(),
        }
    }

    pub fn uri(&self, name: &str) -> String {
        format!("file://{}", self.folder.join(name).display())
    }

    pub fn send(&mut self, bytes: &[u8]) {
        self.input.write_all(bytes).unwrap();
    }

    pub fn notify(&mut self, method: &str, parameters: Value) {
        let message = json!({ "jsonrpc": "2.0", "method": method, "params": parameters });
        self.send(&frame(message.to_string().as_bytes()));
    }

    /// Takes one message, and returns it if it answers the last request.
    fn receive(&mut self) -> Option<Value> {
        let mut message = self.output.recv_timeout(Duration::from_secs(120)).expect("no answer");
        assert_eq!(message["jsonrpc"], "2.0");
        match message["method"].as_str() {
            None if message["id"] == self.count => return Some(message),
            Some("textDocument/publishDiagnostics") => {
                let parameters = message["params"].take();
                self.published.insert(parameters["uri"].as_str().unwrap().to_owned(), parameters);
            }
            _ => self.others.push(message),
        }
        None
    }

    pub fn request(&mut self, method: &str, parameters: Value) -> Result<Value, ResponseError> {
        self.count += 1;
        let request =
            json!({ "jsonrpc": "2.0", "id": self.count, "method": method, "params": parameters });
        self.send(&frame(request.to_string().as_bytes()));
        loop {
            if let Some(response) = self.receive() {
                let error = || ResponseError::deserialize(&response["error"]).unwrap();
                return response.get("result").cloned().ok_or_else(error);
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
        assert!(self.others.is_empty(), "{:?}", self.others);
        self.notify("exit", Value::Null);
        self.server.wait().unwrap().code()
    }
}

/// A message's content, with its header.
pub fn frame(content: &[u8]) -> Vec<u8> {
    [format!("Content-Length: {}\r\n\r\n", content.len()).as_bytes(), content].concat()
}

fn read(pipe: &mut impl BufRead) -> Option<Value> {
    let mut header = String::new();
    for _ in 0..2 {
        pipe.read_line(&mut header).ok()?;
    }
    let length = header.strip_prefix("Content-Length: ")?.strip_suffix("\r\n\r\n")?;
    let mut content = vec![0; length.parse().ok()?];
    pipe.read_exact(&mut content).ok()?;
    serde_json::from_slice(&content).ok()
}

/// From a line and a column to another.
pub fn range(start: (u32, u32), end: (u32, u32)) -> Value {
    let position = |(line, character)| json!({ "line": line, "character": character });
    json!({ "start": position(start), "end": position(end) })
}
