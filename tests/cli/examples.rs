//! Every program in `examples/` runs, and the three commands agree about it.

use std::path::PathBuf;

use crate::harness::{Folder, Run, repository};

fn programs(folder: &str) -> Vec<PathBuf> {
    let paths =
        std::fs::read_dir(repository().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut programs: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|extension| extension == "mdl")).collect();
    programs.sort();
    programs
}

#[test]
fn every_example_has_the_expected_answers_and_classes() {
    let mut table = String::new();
    for program in [programs("examples"), programs("examples/paper")].concat() {
        let run = |command: &str, flags: &[&str]| {
            let run = Folder::new()
                .mdl(&[&[command, program.to_str().unwrap(), "--json"], flags].concat());
            assert!(
                run.code != 2 && (run.err.is_empty() || run.err.starts_with("warning[W601]")),
                "{run:?}"
            );
            run.objects()
        };
        let tests = run("test", &["--seed", "1"]);
        for (answers, check) in run("eval", &[]).iter().zip(run("check", &[])) {
            let test = tests.iter().find(|test| test["query"] == answers["query"]);
            assert!(
                test.is_none_or(|test| (test["outcome"] == "match") == answers["holds"]),
                "{test:?}"
            );
            let (file, query) =
                (program.file_name().unwrap().display(), answers["query"].as_str().unwrap());
            table += &format!(
                "{file} {query}: {}, {}\n",
                answers["answers"],
                check["class"].as_str().unwrap()
            );
        }
    }
    insta::assert_snapshot!(table);
}

#[test]
fn the_worked_audits_find_what_was_planted_and_nothing_else() {
    let audit = |name: &str| {
        let folder = repository().join("examples").join(name);
        let mut command = Folder::new().command(&["audit", "policy.mdl", "--now", "2027-01-01"]);
        if folder.join("baseline.txt").exists() {
            command.args(["--baseline", "baseline.txt"]);
        }
        let run = Run::of(command.current_dir(folder));
        assert_eq!((run.code, &*run.err), (1, ""), "{name}");
        run.out
    };
    insta::assert_snapshot!(["sbom", "dbt", "kubernetes"].map(audit).join("\n"));
}
