//! Renaming, where the name reaches beyond the open file.

use serde_json::json;

use super::editor::Editor;
use super::{MAIN, Project};
use crate::harness::Folder;

const USER: &str = "@import \"../main.mdl\".\nq(X) :- e(X).\n";

/// The files that a renaming of the first `e` would edit.
fn edited(project: &mut Project) -> Result<Vec<String>, String> {
    let edit = project.ask_at("rename", "‸e(", json!({ "newName": "f" }))?;
    let uris = edit["changes"].as_object().unwrap().keys();
    let mut names = Vec::from_iter(uris.map(|uri| uri.replace(&project.editor.uri(""), "")));
    names.sort();
    Ok(names)
}

#[test]
fn an_importer_is_edited_wherever_it_is_in_the_workspace() {
    let saved =
        [".ci/a.mdl", "node_modules/b.mdl", "sub/.c.mdl", "target/d.mdl"].map(|it| (it, USER));
    let mut project =
        Project::with(&[&saved[..], &[("elsewhere/deep/real.txt", USER)]].concat(), "e(a).");
    project.folder.write(MAIN, "e(a).");
    project.folder.write("sub/model.mdl", b"\0\x01\xff");
    let links =
        "ln -s ../elsewhere/deep/real.txt sub/link.mdl; ln -s gone sub/gone.mdl; ln -s .. sub/up";
    assert_eq!(project.folder.shell(links).code, 0);
    let expected =
        [".ci/a.mdl", MAIN, "node_modules/b.mdl", "sub/.c.mdl", "sub/link.mdl", "target/d.mdl"];
    assert_eq!(edited(&mut project).unwrap(), expected);
}

#[test]
fn without_a_workspace_the_files_beside_a_text_are_searched() {
    let folder = Folder::with("e(a).");
    folder.write("user.mdl", USER.replace("../", ""));
    let mut editor = Editor::uninitialized(folder.path());
    editor.request("initialize", json!({ "capabilities": {} })).unwrap();
    let mut project = Project { editor, texts: Default::default(), folder };
    project.open(MAIN, "e(a).");
    assert_eq!(edited(&mut project).unwrap(), [MAIN, "user.mdl"]);
}

#[test]
fn an_import_is_read_again_before_it_is_edited() {
    let mut project = Project::with(&[("lib.mdl", "e(a).")], "q :- e(_). @import \"lib.mdl\".");
    project.folder.write("lib.mdl", "% New.\ne(a). e(b).");
    let edit = project.ask_at("rename", "‸e(", json!({ "newName": "f" })).unwrap();
    let edits = &edit["changes"][project.editor.uri("lib.mdl")];
    assert_eq!(project.edited("lib.mdl", edits), "% New.\nf(a). f(b).");
}

#[test]
fn what_an_importer_does_with_a_name_can_forbid_its_renaming() {
    for (line, why) in [
        ("echo '@load \"g.tsv\" (format = triples).' >> .ci/a.mdl", "a.mdl:3 names its own"),
        ("echo '@attach e \"db.sqlite\".' >> .ci/a.mdl", "by this name"),
        ("echo '@import \"gone.mdl\".' >> .ci/a.mdl", "import at a.mdl:3 was not read"),
        ("echo 'f(b).' >> .ci/a.mdl", "taken in a.mdl"),
        ("echo 'q(' >> .ci/a.mdl", "syntax errors in a.mdl"),
        ("printf '%% caf\\351' >> .ci/a.mdl", "not plain UTF-8"),
        ("chmod a-w .ci/a.mdl", "read-only"),
        ("ln main.mdl twin.mdl", "hard link"),
    ] {
        let mut project = Project::with(&[(MAIN, "e(a)."), (".ci/a.mdl", USER)], "e(a).");
        assert_eq!(project.folder.shell(line).code, 0);
        let refusal = edited(&mut project).unwrap_err();
        assert!(refusal.contains(why), "{line}: {refusal}");
    }
}

#[test]
fn a_name_is_checked_for_what_it_means_in_each_importer() {
    let library = "@template outer(out) { @apply inner(step). out :- step, e(_). }";
    let user = "@import \"main.mdl\". @template inner(out) { out :- e(_). } @apply outer(q).";
    let mut project = Project::with(&[(MAIN, library), ("user.mdl", user)], library);
    let edit = project.ask_at("rename", "‸step)", json!({ "newName": "q" })).unwrap();
    assert_eq!(edit["changes"].as_object().unwrap().len(), 1);

    project.folder.write("user.mdl", format!("{user} ?- step·1."));
    let refusal = project.ask_at("rename", "‸step)", json!({ "newName": "q" })).unwrap_err();
    assert!(refusal.contains("user.mdl would be read in another way"), "{refusal}");
}

#[test]
#[ignore = "needs root, to act as other users"]
fn a_file_that_cannot_be_searched_may_be_an_importer() {
    for (hidden, flags, why) in [
        (".ci", "", "Permission denied"),
        (".ci/a.mdl", "", "Permission denied"),
        (".ci", "--sandbox", "--sandbox"),
    ] {
        let folder = Folder::with("e(a).");
        folder.write(".ci/a.mdl", USER);
        let run =
            folder.shell(&format!("cp $(command -v mdl) .; chmod -R a+rwX .; chmod go= {hidden}"));
        assert_eq!(run.code, 0, "{run:?}");
        let mut command = std::process::Command::new("setpriv");
        command.args("--reuid 60001 --regid 60001 --clear-groups ./mdl lsp".split(' '));
        command.args(flags.split_whitespace()).current_dir(folder.path());
        let mut editor = Editor::of(command, folder.path());
        editor.request("initialize", json!({ "rootUri": editor.uri("") })).unwrap();
        let mut project = Project { editor, texts: Default::default(), folder };
        project.open(MAIN, "e(a).");
        let refusal = edited(&mut project).unwrap_err();
        assert!(refusal.contains(why), "{refusal}");
    }
}

#[test]
fn waivers_and_labels_follow_a_renaming_and_a_message_keeps_its_columns() {
    let program =
        "e(a, b). @label e. @allow e(a, _). p(X) :- e(X, _). @forbid p (message = \"{X}\").";
    let mut project = Project::new(program);
    let edit = project.ask_at("rename", "@allow ‸e", json!({ "newName": "f" })).unwrap();
    let edits = &edit["changes"][project.editor.uri(MAIN)];
    assert_eq!(project.edited(MAIN, edits), program.replace("e(", "f(").replace(" e.", " f."));
    let refused = project.ask_at("rename", "p(‸X)", json!({ "newName": "Y" })).unwrap_err();
    assert!(refused.contains("another way"), "{refused}");
}
