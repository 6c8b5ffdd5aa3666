//! The loop that reads the editor's messages, and hands each to its feature.

use std::io::{self, BufReader, Read, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, after, never, select_biased, unbounded};
use lsp_types::notification::{self as told, Notification};
use lsp_types::request::{self as asked, Request};
use lsp_types::{
    CodeActionKind, LogMessageParams, MessageType, Position, Range, Registration,
    RegistrationParams, Uri,
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::abilities::{Abilities, items};
use super::analysis::Analysis;
use super::client::{Client, Refusal, Reply};
use super::documents::{Batch, Documents, State, spawn};
use super::wire::{ErrorCode, Message, Reader};
use super::workspace::Workspace;
use super::{
    capabilities, colours, completion, edits, fixes, hover, navigation, outline, rename, uri,
};

/// Edits that come closer together than this are analysed as one.
const LULL: Duration = Duration::from_millis(1);

/// How the editor left.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// After it had asked the server to shut down.
    Orderly,
    Abrupt,
}

/// Serves one editor until it leaves.
pub fn serve(
    input: impl Read + Send + 'static,
    output: impl Write + Send + 'static,
    sandbox: bool,
) -> io::Result<Ending> {
    let (messages, client) = (listen(input)?, Client::new(output));
    let (id, parameters) = loop {
        let Ok(message) = messages.recv() else { return Ok(Ending::Abrupt) };
        match message? {
            Message::Request { id, method, parameters } if method == asked::Initialize::METHOD => {
                break (id, parameters);
            }
            Message::Request { id, .. } => {
                let why = "the first request must be `initialize`".to_owned();
                client.reply_to(id).refuse(Refusal(ErrorCode::ServerNotInitialized, why));
            }
            Message::Malformed { id, code, why, .. } => {
                client.reply_to(id).refuse(Refusal(code, why))
            }
            Message::Notification { .. } | Message::Response => {}
        }
    };
    let (sender, batches) = unbounded();
    let mut server = Server::new(client, &parameters, sandbox, sender);
    server.client.reply_to(id).send(capabilities::offer(server.documents.workspace.editor));
    loop {
        let lull = if server.documents.are_stale() { after(LULL) } else { never() };
        select_biased! {
            recv(messages) -> message => match message {
                Ok(message) => server.handle(message?),
                Err(_) => return Ok(server.ending),
            },
            recv(lull) -> _ => server.documents.refresh(),
            recv(batches) -> batch => batch.into_iter().for_each(|it| server.documents.receive(it)),
        }
    }
}

/// The editor's messages, up to `exit` or the end of the input. They are read as they come, so that
/// an editor that writes before it reads is never held up.
fn listen(input: impl Read + Send + 'static) -> io::Result<Receiver<io::Result<Message>>> {
    let (sender, messages) = unbounded();
    spawn(move || {
        let mut reader = Reader::new(BufReader::new(input));
        while let Some(message) = reader.read().transpose() {
            match message {
                Ok(Message::Notification { method, .. }) if method == told::Exit::METHOD => return,
                Ok(_) => _ = sender.send(message),
                Err(_) => {
                    _ = sender.send(message);
                    return;
                }
            }
        }
    })?;
    Ok(messages)
}

/// An imported file may change without being open.
fn watch_programs(client: &Client) {
    let watch = Registration {
        id: "programs".to_owned(),
        method: told::DidChangeWatchedFiles::METHOD.to_owned(),
        register_options: Some(json!({ "watchers": [{ "globPattern": "**/*.mdl" }] })),
    };
    client.ask::<asked::RegisterCapability>(RegistrationParams { registrations: vec![watch] });
}

struct Server {
    client: Client,
    documents: Documents,
    ending: Ending,
}

impl Server {
    /// From the parameters of `initialize`.
    fn new(client: Client, parameters: &Value, sandbox: bool, batches: Sender<Batch>) -> Self {
        let mut folders: Vec<PathBuf> = folders(&parameters["workspaceFolders"]).collect();
        if folders.is_empty() {
            let oldest = || parameters["rootPath"].as_str().map(PathBuf::from);
            folders.extend(path(&parameters["rootUri"]).or_else(oldest));
        }
        let editor = Abilities::of(&parameters["capabilities"]);
        let workspace = Workspace { editor, sandbox, folders, open: Vec::new() };
        let documents = Documents::new(workspace, client.clone(), batches);
        Self { client, documents, ending: Ending::Abrupt }
    }

    fn handle(&mut self, message: Message) {
        match message {
            Message::Request { id, method, parameters } => {
                let reply = self.client.reply_to(id);
                if let Err(refusal) = self.answer(&method, &parameters, reply.clone()) {
                    reply.refuse(refusal);
                }
            }
            Message::Notification { method, parameters } => {
                if let Err(Refusal(_, why)) = self.note(&method, &parameters) {
                    let (typ, message) = (MessageType::ERROR, format!("{method}: {why}"));
                    self.client.notify::<told::LogMessage>(LogMessageParams { typ, message });
                }
            }
            Message::Response => {}
            Message::Malformed { id, code, why, may_be_edit } => {
                if may_be_edit {
                    self.documents.doubt(None);
                }
                self.client.reply_to(id).refuse(Refusal(code, why));
            }
        }
    }

    fn note(&mut self, method: &str, parameters: &Value) -> Result<(), Refusal> {
        let version = || i32::deserialize(&parameters["textDocument"]["version"]);
        match method {
            _ if self.ending == Ending::Orderly => {}
            told::Initialized::METHOD if self.documents.workspace.editor.watches_files => {
                watch_programs(&self.client);
            }
            told::DidOpenTextDocument::METHOD => {
                let (uri, opened) = (document(parameters)?, &parameters["textDocument"]);
                self.client.spell(&uri, <&str>::deserialize(&opened["uri"])?);
                self.documents.open(uri, version()?, <&str>::deserialize(&opened["text"])?);
            }
            told::DidChangeTextDocument::METHOD => {
                let uri = document(parameters).inspect_err(|_| self.documents.doubt(None))?;
                let changes = Vec::deserialize(&parameters["contentChanges"]);
                let edit = version().and_then(|version| Ok((version, changes?)));
                let (version, changes) = edit.inspect_err(|_| self.documents.doubt(Some(&uri)))?;
                self.documents.edit(&uri, version, changes)?;
            }
            told::DidCloseTextDocument::METHOD => self.documents.close(&document(parameters)?),
            told::DidChangeWatchedFiles::METHOD => {
                for uri in items(&parameters["changes"]).flat_map(|it| address(&it["uri"])) {
                    self.documents.changed_on_disk(&uri);
                }
            }
            told::DidChangeWorkspaceFolders::METHOD => {
                let (event, known) = (&parameters["event"], &mut self.documents.workspace.folders);
                known.retain(|folder| folders(&event["removed"]).all(|gone| gone != *folder));
                known.extend(folders(&event["added"]));
            }
            _ => {}
        }
        Ok(())
    }

    /// Sees to it that a request gets its reply, unless it fails at once.
    fn answer(&mut self, method: &str, parameters: &Value, reply: Reply) -> Result<(), Refusal> {
        let position = || Position::deserialize(&parameters["position"]);
        let range = || Range::deserialize(&parameters["range"]);
        match method {
            _ if self.ending == Ending::Orderly => {
                return Err(Refusal(ErrorCode::InvalidRequest, "the server has shut down".into()));
            }
            asked::Initialize::METHOD => {
                return Err(Refusal(ErrorCode::InvalidRequest, "the server is initialized".into()));
            }
            asked::Shutdown::METHOD => {
                self.ending = Ending::Orderly;
                reply.send(());
            }
            asked::Completion::METHOD => {
                reply.send(completion::completions(
                    self.analysis(parameters)?.as_ref(),
                    position()?,
                ));
            }
            asked::GotoDefinition::METHOD => {
                reply.send(navigation::definitions(
                    self.analysis(parameters)?.as_ref(),
                    position()?,
                ));
            }
            asked::DocumentHighlightRequest::METHOD => {
                reply
                    .send(navigation::highlights(self.analysis(parameters)?.as_ref(), position()?));
            }
            asked::DocumentSymbolRequest::METHOD => {
                reply.send(outline::of_document(self.analysis(parameters)?.as_ref()));
            }
            asked::PrepareRenameRequest::METHOD => {
                reply.send(rename::prepare(self.analysis(parameters)?.as_ref(), position()?)?);
            }
            asked::Formatting::METHOD => {
                self.documents.check_in_step(Some(&document(parameters)?))?;
                reply.send(edits::formatting(self.analysis(parameters)?.as_ref()));
            }
            asked::InlayHintRequest::METHOD => {
                let range = range()?;
                self.state(parameters)?.send_hints(reply, range);
            }
            asked::SemanticTokensFullRequest::METHOD => {
                aside(self.analysis(parameters)?, reply, |analysis| {
                    Ok(colours::colours(analysis))
                })?;
            }
            asked::HoverRequest::METHOD => {
                let (position, judged) = (position()?, self.state(parameters)?.judged.clone());
                aside(self.analysis(parameters)?, reply, move |analysis| {
                    Ok(hover::hover(analysis, position, &judged))
                })?;
            }
            asked::CodeActionRequest::METHOD => {
                let (range, only) = (range()?, &parameters["context"]["only"]);
                let judged = self.state(parameters)?.judged.clone();
                let covers = |kind: &Value| kind == CodeActionKind::QUICKFIX.as_str() || kind == "";
                let is_wanted = !only.is_array() || items(only).any(covers);
                // Editors ask at each move of the cursor, so a refusal would be a nuisance.
                if !is_wanted || self.documents.check_in_step(Some(&document(parameters)?)).is_err()
                {
                    reply.send(json!([]));
                    return Ok(());
                }
                aside(self.analysis(parameters)?, reply, move |analysis| {
                    let here = judged.iter().filter(|it| fixes::concerns(it, analysis.span(range)));
                    let found = here.flat_map(|it| fixes::quick_fixes(analysis, it));
                    let found = fixes::of_warnings(analysis, analysis.span(range)).chain(found);
                    Ok(found.filter_map(|fix| edits::offered(analysis, fix)).collect::<Vec<_>>())
                })?;
            }
            asked::ExecuteCommand::METHOD => {
                self.apply_fix(parameters)?;
                reply.send(());
            }
            asked::References::METHOD => {
                let (position, workspace) = (position()?, self.documents.workspace.clone());
                let with_definitions = parameters["context"]["includeDeclaration"] == true;
                aside(self.analysis(parameters)?, reply, move |analysis| {
                    Ok(navigation::references(analysis, &workspace, position, with_definitions))
                })?;
            }
            asked::Rename::METHOD => {
                let (position, workspace) = (position()?, self.documents.workspace.clone());
                let name = String::deserialize(&parameters["newName"])?;
                self.documents.check_in_step(None)?;
                let next_edit = self.documents.next_edit.clone();
                aside(self.analysis(parameters)?, reply, move |analysis| {
                    let edit = rename::rename(analysis, &workspace, position, &name)?;
                    if next_edit.is_raised() { Err(Refusal::stale()) } else { Ok(edit) }
                })?;
            }
            asked::WorkspaceSymbolRequest::METHOD => {
                let wanted = String::deserialize(&parameters["query"])?;
                let workspace = self.documents.workspace.clone();
                spawn(move || reply.send(outline::of_workspace(&workspace, &wanted)))?;
            }
            _ => {
                return Err(Refusal(ErrorCode::MethodNotFound, format!("unknown method {method}")));
            }
        }
        Ok(())
    }

    /// Asks the editor to make the edit of a quick fix, unless the text has changed since the offer.
    fn apply_fix(&mut self, parameters: &Value) -> Result<(), Refusal> {
        if parameters["command"] != edits::APPLY_FIX {
            let why = format!("unknown command {}", parameters["command"]);
            return Err(Refusal(ErrorCode::InvalidParams, why));
        }
        let (document, edit) = <(Value, Value)>::deserialize(&parameters["arguments"])?;
        let buffer = &self.documents.state(&address(&document["uri"])?)?.analysis.buffer;
        if json!(buffer.version) != document["version"] {
            return Err(Refusal::stale());
        }
        self.client.ask::<ApplyEdit>(json!({ "edit": edit }));
        Ok(())
    }

    fn state(&mut self, parameters: &Value) -> Result<&mut State, Refusal> {
        self.documents.state(&document(parameters)?)
    }

    fn analysis(&mut self, parameters: &Value) -> Result<Arc<Analysis>, Refusal> {
        Ok(self.state(parameters)?.analysis.clone())
    }
}

/// `workspace/applyEdit`, for an edit whose addresses may be in the editor's own spelling.
enum ApplyEdit {}

impl Request for ApplyEdit {
    type Params = Value;
    type Result = Value;
    const METHOD: &str = asked::ApplyWorkspaceEdit::METHOD;
}

fn address(value: &Value) -> Result<Uri, Refusal> {
    let invalid = || Refusal(ErrorCode::InvalidParams, format!("{value} is no URI"));
    value.as_str().and_then(uri::parse).ok_or_else(invalid)
}

fn document(parameters: &Value) -> Result<Uri, Refusal> {
    address(&parameters["textDocument"]["uri"])
}

fn path(uri: &Value) -> Option<PathBuf> {
    uri::path_of(&address(uri).ok()?)
}

fn folders(list: &Value) -> impl Iterator<Item = PathBuf> {
    items(list).filter_map(|folder| path(&folder["uri"]))
}

/// Answers on another thread. An answer that an edit has overtaken is not given.
fn aside<T: Serialize>(
    analysis: Arc<Analysis>,
    reply: Reply,
    work: impl FnOnce(&Analysis) -> Result<T, Refusal> + Send + 'static,
) -> Result<(), Refusal> {
    spawn(move || {
        let result = work(&analysis);
        reply.settle(if analysis.stop.is_raised() { Err(Refusal::stale()) } else { result });
    })?;
    Ok(())
}
