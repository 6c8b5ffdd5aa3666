//! What an editor says that it can do. What it leaves out, it cannot.

use serde_json::Value;

/// They are read field by field, so that an editor's way with any other field cannot fail the start.
#[derive(Clone, Copy, Default)]
pub struct Abilities {
    pub counts_bytes: bool,
    pub refreshes_hints: bool,
    pub watches_files: bool,
    pub prepares_renaming: bool,
    /// Whether an edit may name the version of the text that it is for.
    pub checks_versions: bool,
    pub shows_related_places: bool,
    pub nests_symbols: bool,
    /// These three say whether it takes kinds that the protocol's first version did not have.
    pub new_symbol_kinds: bool,
    pub new_workspace_symbol_kinds: bool,
    pub new_completion_kinds: bool,
    pub prose: Prose,
    pub fixes: Fixes,
}

/// The form of a hover.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Prose {
    Markdown,
    Plain,
    /// A bare string of Markdown, as before editors could choose.
    #[default]
    Unlabelled,
}

/// The form of a quick fix.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Fixes {
    Edits,
    /// The editor sends the command back, and is then asked to make the edit.
    Commands,
    #[default]
    None,
}

impl Abilities {
    pub fn of(capabilities: &Value) -> Self {
        let (text, workspace) = (&capabilities["textDocument"], &capabilities["workspace"]);
        // An editor that lists its kinds promises to cope with any other.
        let lists = |kinds: &Value| kinds["valueSet"].is_array();
        let prose = |format: &Value| match format.as_str()? {
            "markdown" => Some(Prose::Markdown),
            "plaintext" => Some(Prose::Plain),
            _ => None,
        };
        Self {
            counts_bytes: items(&capabilities["general"]["positionEncodings"])
                .any(|it| it == "utf-8"),
            refreshes_hints: workspace["inlayHint"]["refreshSupport"] == true,
            watches_files: workspace["didChangeWatchedFiles"]["dynamicRegistration"] == true,
            prepares_renaming: text["rename"]["prepareSupport"] == true,
            checks_versions: workspace["workspaceEdit"]["documentChanges"] == true,
            shows_related_places: text["publishDiagnostics"]["relatedInformation"] == true,
            nests_symbols: text["documentSymbol"]["hierarchicalDocumentSymbolSupport"] == true,
            new_symbol_kinds: lists(&text["documentSymbol"]["symbolKind"]),
            new_workspace_symbol_kinds: lists(&workspace["symbol"]["symbolKind"]),
            new_completion_kinds: lists(&text["completion"]["completionItemKind"]),
            prose: items(&text["hover"]["contentFormat"]).find_map(prose).unwrap_or_default(),
            fixes: if text["codeAction"]["codeActionLiteralSupport"].is_object() {
                Fixes::Edits
            } else if workspace["applyEdit"] == true {
                Fixes::Commands
            } else {
                Fixes::None
            },
        }
    }
}

/// The items of a list. Anything else has none.
pub fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}
