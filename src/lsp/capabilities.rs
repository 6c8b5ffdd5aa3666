//! The handshake: what the editor can do, and what the server offers.

use lsp_types::{
    CodeActionProviderCapability, CompletionOptions, HoverProviderCapability, InitializeResult,
    OneOf, PositionEncodingKind, RenameOptions, SemanticTokensFullOptions, SemanticTokensLegend,
    SemanticTokensOptions, ServerCapabilities, ServerInfo, TextDocumentSyncKind,
};
use serde_json::Value;

use super::lines::Encoding;
use super::uri::path_of;
use super::{colours, completion};

/// The little that matters of `initialize`. It is read field by field, so that an editor's way with
/// any other field cannot fail the start.
pub struct Editor {
    pub encoding: Encoding,
    pub folders: Vec<std::path::PathBuf>,
    pub refreshes_hints: bool,
    pub watches_files: bool,
}

impl Editor {
    pub fn of(parameters: &Value) -> Self {
        let list = |value: &Value| value.as_array().cloned().unwrap_or_default();
        let (can, folders) = (&parameters["capabilities"], list(&parameters["workspaceFolders"]));
        let knows_utf8 = list(&can["general"]["positionEncodings"]).contains(&"utf-8".into());
        let root = folders.is_empty().then(|| &parameters["rootUri"]);
        let uris = folders.iter().map(|folder| &folder["uri"]).chain(root);
        Self {
            encoding: if knows_utf8 { Encoding::Utf8 } else { Encoding::Utf16 },
            folders: uris.filter_map(|uri| path_of(&uri.as_str()?.parse().ok()?)).collect(),
            refreshes_hints: can["workspace"]["inlayHint"]["refreshSupport"] == true,
            watches_files: can["workspace"]["didChangeWatchedFiles"]["dynamicRegistration"] == true,
        }
    }

    pub fn offer(&self) -> InitializeResult {
        let colours = SemanticTokensOptions {
            legend: SemanticTokensLegend {
                token_types: colours::LEGEND.into(),
                token_modifiers: Vec::new(),
            },
            full: Some(SemanticTokensFullOptions::Bool(true)),
            ..Default::default()
        };
        let capabilities = ServerCapabilities {
            position_encoding: Some(match self.encoding {
                Encoding::Utf8 => PositionEncodingKind::UTF8,
                Encoding::Utf16 => PositionEncodingKind::UTF16,
            }),
            text_document_sync: Some(TextDocumentSyncKind::INCREMENTAL.into()),
            code_action_provider: Some(CodeActionProviderCapability::Simple(true)),
            completion_provider: Some(CompletionOptions {
                trigger_characters: Some(completion::TRIGGERS.map(String::from).into()),
                ..Default::default()
            }),
            definition_provider: Some(OneOf::Left(true)),
            document_formatting_provider: Some(OneOf::Left(true)),
            document_highlight_provider: Some(OneOf::Left(true)),
            document_symbol_provider: Some(OneOf::Left(true)),
            hover_provider: Some(HoverProviderCapability::Simple(true)),
            inlay_hint_provider: Some(OneOf::Left(true)),
            references_provider: Some(OneOf::Left(true)),
            rename_provider: Some(OneOf::Right(RenameOptions {
                prepare_provider: Some(true),
                work_done_progress_options: Default::default(),
            })),
            semantic_tokens_provider: Some(colours.into()),
            workspace_symbol_provider: Some(OneOf::Left(true)),
            ..Default::default()
        };
        let version = Some(env!("CARGO_PKG_VERSION").to_owned());
        InitializeResult {
            capabilities,
            server_info: Some(ServerInfo { name: "mdl".into(), version }),
        }
    }
}
