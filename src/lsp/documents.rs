//! The open texts, what is known of each, and keeping the editor's view of that up to date.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use crossbeam_channel::Sender;
use lsp_types::notification::PublishDiagnostics;
use lsp_types::request::InlayHintRefreshRequest;
use lsp_types::{Diagnostic, PublishDiagnosticsParams, Range, TextDocumentContentChangeEvent, Uri};

use super::analysis::Analysis;
use super::client::{Client, Refusal, Reply};
use super::diagnostics::{Placed, placed};
use super::lines::Lines;
use super::verdicts::{Judged, judge_all};
use super::workspace::{Buffer, Workspace, identity_of};
use crate::interrupt::Interrupt;

/// Runs work on a thread of its own, with the stack that `mdl check` has.
pub fn spawn(work: impl FnOnce() + Send + 'static) -> io::Result<JoinHandle<()>> {
    thread::Builder::new().stack_size(8 << 20).spawn(work)
}

/// Verdicts on their way from the classifier.
pub struct Batch {
    uri: Uri,
    /// That of their analysis.
    stop: Interrupt,
    judged: Vec<Judged>,
}

struct Document {
    uri: Uri,
    /// Whether an edit may have been missed, so that the editor has another text.
    is_in_doubt: bool,
    /// `None` from an edit until the next refresh.
    state: Option<State>,
    /// The thread that last classified it.
    classifier: Option<JoinHandle<()>>,
}

impl Document {
    /// Starts to classify once the earlier run has stopped, so that a document never takes two cores.
    fn classify(&mut self, batches: &Sender<Batch>) {
        let Some(state) = &mut self.state else { return };
        // A run that is stale before it starts holds no memory.
        let analysis = Arc::downgrade(&state.analysis);
        let (earlier, batches) = (self.classifier.take(), batches.clone());
        let run = spawn(move || {
            _ = earlier.map(JoinHandle::join);
            let Some(analysis) = analysis.upgrade() else { return };
            judge_all(&analysis, |judged| {
                let (uri, stop) = (analysis.buffer.uri.clone(), analysis.stop.clone());
                _ = batches.send(Batch { uri, stop, judged });
            });
        });
        state.waiting = run.is_ok().then(Vec::new);
        self.classifier = run.ok();
    }
}

/// What is known of one version of a document. Dropping it stops all work on that version.
pub struct State {
    pub analysis: Arc<Analysis>,
    pub judged: Arc<Vec<Judged>>,
    diagnostics: Vec<Placed>,
    /// Until the first verdicts come, the requests for them. An empty answer would make them flicker.
    waiting: Option<Vec<(Reply, Range)>>,
}

impl State {
    pub fn send_hints(&mut self, reply: Reply, range: Range) {
        if let Some(waiting) = &mut self.waiting {
            return waiting.push((reply, range));
        }
        let shown = self.analysis.span(range);
        let judged = self.judged.iter().filter(|judged| judged.head.touches(shown));
        reply.send(judged.filter_map(|judged| judged.hint(&self.analysis)).collect::<Vec<_>>());
    }

    /// Whether it was made from a file, or lacks one that this might be.
    fn depends_on(&self, identity: &Path) -> bool {
        let draft = &self.analysis.draft;
        let is_missing = |import: &Path| draft.files.iter().all(|file| file.identity != import);
        draft.imports.iter().any(|(_, import)| import == identity || is_missing(import))
    }
}

impl Drop for State {
    fn drop(&mut self) {
        self.analysis.stop.raise();
        self.waiting.take().into_iter().flatten().for_each(|(it, _)| it.refuse(Refusal::stale()));
    }
}

pub struct Documents {
    /// Its open buffers and `documents` are in the same order.
    pub workspace: Workspace,
    documents: Vec<Document>,
    /// What the editor shows, by address.
    published: BTreeMap<String, (Uri, Vec<Diagnostic>)>,
    client: Client,
    batches: Sender<Batch>,
    /// Raised at the next edit of any document.
    pub next_edit: Interrupt,
}

impl Documents {
    pub fn new(workspace: Workspace, client: Client, batches: Sender<Batch>) -> Self {
        let (documents, published, next_edit) = Default::default();
        Self { workspace, documents, published, client, batches, next_edit }
    }

    fn position(&self, uri: &Uri) -> Result<usize, Refusal> {
        let position = self.documents.iter().position(|document| document.uri == *uri);
        position.ok_or_else(|| format!("{} is not open", uri.as_str()).into())
    }

    pub fn open(&mut self, uri: Uri, version: i32, text: &str) {
        self.close(&uri);
        let identity = identity_of(&uri);
        self.touch(&identity);
        self.documents.push(Document {
            uri: uri.clone(),
            is_in_doubt: false,
            state: None,
            classifier: None,
        });
        self.workspace.open.push(Buffer {
            uri,
            identity,
            text: text.into(),
            version: Some(version),
        });
    }

    pub fn edit(
        &mut self,
        uri: &Uri,
        version: i32,
        changes: Vec<TextDocumentContentChangeEvent>,
    ) -> Result<(), Refusal> {
        let position = self.position(uri)?;
        let encoding = self.workspace.encoding();
        let (buffer, document) =
            (&mut self.workspace.open[position], &mut self.documents[position]);
        let text = &mut buffer.text;
        for change in changes {
            document.is_in_doubt &= change.range.is_some();
            let lines = Lines::new(text.clone(), encoding);
            let old = change.range.map_or(0..text.len(), |range| lines.bytes(range));
            *text = [&text[..old.start], &change.text, &text[old.end..]].concat().into();
        }
        buffer.version = Some(version);
        document.state = None;
        let identity = buffer.identity.clone();
        self.touch(&identity);
        std::mem::take(&mut self.next_edit).raise();
        Ok(())
    }

    /// Notes that an edit could not be read. It was to one document, or with `None` to any.
    pub fn doubt(&mut self, uri: Option<&Uri>) {
        for document in &mut self.documents {
            document.is_in_doubt |= uri.is_none_or(|uri| document.uri == *uri);
        }
    }

    /// Checks that the editor has the same text of one document, or with `None` of all. An edit that
    /// is made for another text would garble it.
    pub fn check_in_step(&self, uri: Option<&Uri>) -> Result<(), Refusal> {
        let mut concerned = self.documents.iter().filter(|it| uri.is_none_or(|uri| it.uri == *uri));
        concerned.find(|document| document.is_in_doubt).map_or(
            Ok(()),
            |Document { uri, .. }| {
                Err(format!(
                    "an edit of {} may have been lost; close it and open it again",
                    uri.as_str()
                )
                .into())
            },
        )
    }

    pub fn close(&mut self, uri: &Uri) {
        if let Ok(position) = self.position(uri) {
            self.documents.remove(position);
            let closed = self.workspace.open.remove(position);
            self.touch(&closed.identity);
            self.refresh();
            self.publish(&[]);
        }
    }

    pub fn changed_on_disk(&mut self, uri: &Uri) {
        let identity = identity_of(uri);
        if self.workspace.open.iter().all(|buffer| buffer.identity != identity) {
            self.touch(&identity);
        }
    }

    /// Forgets what is known of the documents that import a file.
    fn touch(&mut self, identity: &Path) {
        for document in &mut self.documents {
            document.state.take_if(|state| state.depends_on(identity));
        }
    }

    pub fn are_stale(&self) -> bool {
        self.documents.iter().any(|document| document.state.is_none())
    }

    /// Analyses the stale documents, publishes their errors, and starts to classify them.
    pub fn refresh(&mut self) {
        let stale = (0..self.documents.len()).filter(|&at| self.documents[at].state.is_none());
        let stale: Vec<usize> = stale.collect();
        for &position in &stale {
            let buffer = self.workspace.open[position].clone();
            let analysis = Arc::new(Analysis::new(buffer, self.workspace.clone()));
            let diagnostics =
                analysis.draft.diagnostics.iter().flat_map(|it| placed(&analysis, it));
            self.documents[position].state = Some(State {
                diagnostics: diagnostics.collect(),
                analysis,
                judged: Arc::default(),
                waiting: None,
            });
        }
        if !stale.is_empty() {
            self.publish(&stale);
        }
        stale.into_iter().for_each(|position| self.documents[position].classify(&self.batches));
    }

    /// What is known of a document as it is now.
    pub fn state(&mut self, uri: &Uri) -> Result<&mut State, Refusal> {
        self.refresh();
        let position = self.position(uri)?;
        self.documents[position].state.as_mut().ok_or_else(Refusal::stale)
    }

    pub fn receive(&mut self, Batch { uri, stop, judged }: Batch) {
        if stop.is_raised() {
            return;
        }
        let Ok(state) = self.state(&uri) else { return };
        let diagnostics = judged.iter().flat_map(|judged| &judged.judgement.diagnostics);
        state.diagnostics.extend(diagnostics.flat_map(|it| placed(&state.analysis, it)));
        Arc::make_mut(&mut state.judged).extend(judged);
        let waiting = state.waiting.take().unwrap_or_default();
        let was_asked = !waiting.is_empty();
        waiting.into_iter().for_each(|(reply, range)| state.send_hints(reply, range));
        if self.workspace.editor.refreshes_hints && !was_asked {
            self.client.ask::<InlayHintRefreshRequest>(());
        }
        self.publish(&[]);
    }

    /// Sends the diagnostics of each file for which they have changed, and of the `renewed` documents.
    fn publish(&mut self, renewed: &[usize]) {
        let mut all = BTreeMap::new();
        let renewed: Vec<&Uri> = renewed.iter().map(|&at| &self.documents[at].uri).collect();
        for uri in self.published.values().map(|(uri, _)| uri).chain(renewed.iter().copied()) {
            all.insert(uri.to_string(), (uri.clone(), Vec::new()));
        }
        let states = self.documents.iter().filter_map(|document| document.state.as_ref());
        for (uri, diagnostic) in states.flat_map(|state| &state.diagnostics) {
            let (_, found) =
                all.entry(uri.to_string()).or_insert_with(|| (uri.clone(), Vec::new()));
            // A file may be a part of several programs.
            if !found.contains(diagnostic) {
                found.push(diagnostic.clone());
            }
        }
        for (address, now @ (uri, diagnostics)) in &all {
            if renewed.contains(&uri) || self.published.get(address) != Some(now) {
                let version =
                    self.position(uri).ok().and_then(|at| self.workspace.open[at].version);
                let parameters =
                    PublishDiagnosticsParams::new(uri.clone(), diagnostics.clone(), version);
                self.client.notify::<PublishDiagnostics>(parameters);
            }
        }
        all.retain(|_, (_, diagnostics)| !diagnostics.is_empty());
        self.published = all;
    }
}
