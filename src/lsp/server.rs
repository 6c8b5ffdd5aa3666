//! The loop that reads the editor's messages, and hands each to its feature.

use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{after, never, select_biased, unbounded};
use lsp_server::{Connection, ErrorCode, Message, ProtocolError};
use lsp_types::notification::{self as told, Notification};
use lsp_types::request::{self as asked, Request};
use lsp_types::{
    CodeActionParams, DidChangeTextDocumentParams, DidChangeWatchedFilesParams,
    DidOpenTextDocumentParams, InlayHintParams, LogMessageParams, MessageType, Position,
    Registration, RegistrationParams, TextDocumentIdentifier, TextEdit,
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::analysis::Analysis;
use super::capabilities::Editor;
use super::client::{Client, Refusal, Reply};
use super::documents::{Documents, State, spawn};
use super::workspace::Workspace;
use super::{colours, completion, fixes, hover, navigation, outline, rename};
use crate::format::format;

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
pub fn serve(connection: Connection, sandbox: bool) -> Result<Ending, ProtocolError> {
    let (id, parameters) = connection.initialize_start()?;
    let editor = Editor::of(&parameters);
    connection.initialize_finish(id, json!(editor.offer()))?;

    let client = Client(connection.sender);
    if editor.watches_files {
        watch_programs(&client);
    }
    let Editor { encoding, folders, refreshes_hints, .. } = editor;
    let workspace = Workspace { encoding, sandbox, folders, open: Vec::new() };
    let (sender, batches) = unbounded();
    let documents = Documents::new(workspace, client.clone(), refreshes_hints, sender);
    let mut server = Server { client, documents, ending: Ending::Abrupt };
    loop {
        let lull = if server.documents.are_stale() { after(LULL) } else { never() };
        select_biased! {
            recv(connection.receiver) -> message => match message {
                Ok(message) => server.handle(message),
                // The input also ends after `exit`.
                Err(_) => return Ok(server.ending),
            },
            recv(lull) -> _ => server.documents.refresh(),
            recv(batches) -> batch => batch.into_iter().for_each(|it| server.documents.receive(it)),
        }
    }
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
    fn handle(&mut self, message: Message) {
        match message {
            Message::Request(lsp_server::Request { id, method, params }) => {
                let reply = self.client.reply_to(id);
                if let Err(refusal) = self.answer(&method, &params, reply.clone()) {
                    reply.refuse(refusal);
                }
            }
            Message::Notification(lsp_server::Notification { method, params }) => {
                if let Err(Refusal(_, why)) = self.note(&method, &params) {
                    let (typ, message) = (MessageType::ERROR, format!("{method}: {why}"));
                    self.client.notify::<told::LogMessage>(LogMessageParams { typ, message });
                }
            }
            Message::Response(_) => {}
        }
    }

    fn note(&mut self, method: &str, parameters: &Value) -> Result<(), Refusal> {
        match method {
            told::DidOpenTextDocument::METHOD => {
                let opened = DidOpenTextDocumentParams::deserialize(parameters)?.text_document;
                self.documents.open(opened.uri, opened.version, &opened.text);
            }
            told::DidChangeTextDocument::METHOD => {
                let DidChangeTextDocumentParams { text_document, content_changes } =
                    Deserialize::deserialize(parameters)?;
                self.documents.edit(&text_document.uri, text_document.version, content_changes)?;
            }
            told::DidCloseTextDocument::METHOD => self.documents.close(&document(parameters)?.uri),
            told::DidChangeWatchedFiles::METHOD => {
                let changes = DidChangeWatchedFilesParams::deserialize(parameters)?.changes;
                changes.iter().for_each(|change| self.documents.changed_on_disk(&change.uri));
            }
            _ => {}
        }
        Ok(())
    }

    /// Sees to it that a request gets its reply, unless it fails at once.
    fn answer(&mut self, method: &str, parameters: &Value, reply: Reply) -> Result<(), Refusal> {
        let position = || Position::deserialize(&parameters["position"]);
        match method {
            _ if self.ending == Ending::Orderly => {
                return Err(Refusal(ErrorCode::InvalidRequest, "the server has shut down".into()));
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
                reply.send(formatting(self.analysis(parameters)?.as_ref()))
            }
            asked::InlayHintRequest::METHOD => {
                let range = InlayHintParams::deserialize(parameters)?.range;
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
                let range = CodeActionParams::deserialize(parameters)?.range;
                let judged = self.state(parameters)?.judged.clone();
                aside(self.analysis(parameters)?, reply, move |analysis| {
                    let here = judged.iter().filter(|it| fixes::concerns(it, analysis.span(range)));
                    Ok(here.flat_map(|it| fixes::quick_fixes(analysis, it)).collect::<Vec<_>>())
                })?;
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
                aside(self.analysis(parameters)?, reply, move |analysis| {
                    Ok(rename::rename(analysis, &workspace, position, &name)?)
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

    fn state(&mut self, parameters: &Value) -> Result<&mut State, Refusal> {
        self.documents.state(&document(parameters)?.uri)
    }

    fn analysis(&mut self, parameters: &Value) -> Result<Arc<Analysis>, Refusal> {
        Ok(self.state(parameters)?.analysis.clone())
    }
}

fn document(parameters: &Value) -> serde_json::Result<TextDocumentIdentifier> {
    Deserialize::deserialize(&parameters["textDocument"])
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

/// A text with syntax errors gets no edit, and so can still be saved.
fn formatting(analysis: &Analysis) -> Vec<TextEdit> {
    let source = &analysis.own().source;
    let changed = format(source).ok().filter(|formatted| formatted.text != *source.text);
    let whole = analysis.own_lines().range(0..source.text.len());
    Vec::from_iter(changed.map(|formatted| TextEdit::new(whole, formatted.text)))
}
