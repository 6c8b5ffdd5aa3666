//! What becomes of a file that a command replaces.

use std::os::unix::fs::{MetadataExt, PermissionsExt};

use crate::harness::Folder;

/// Each gives new content to `out.txt`.
const TEXT_WRITERS: [&str; 8] = [
    "mdl fmt out.txt",
    "mdl eval main.mdl -o out.txt",
    "mdl check main.mdl --html out.txt",
    "mdl audit main.mdl --junit out.txt",
    "mdl audit main.mdl --html out.txt",
    "mdl distance main.mdl --repair out.txt",
    "printf 'e(a).\\n:save out.txt\\n' | mdl",
    "printf 'e(a).\\n:eval e(X) -o out.txt\\n' | mdl",
];
const OLD: &str = "old( a ).";

/// Each command that replaces a file, with the name of that file.
fn writers() -> impl Iterator<Item = (&'static str, &'static str)> {
    let texts = TEXT_WRITERS.into_iter().map(|line| (line, "out.txt"));
    texts.chain([("mdl index main.mdl -o out.mdlx", "out.mdlx")])
}

fn folder_with(file: &str) -> Folder {
    let folder = Folder::with("e(a). q :- e(_).");
    folder.write(file, OLD);
    folder
}

fn is_old(folder: &Folder, file: &str) -> bool {
    std::fs::read(folder.path().join(file)).unwrap() == OLD.as_bytes()
}

fn prepare(folder: &Folder, line: &str) {
    let run = folder.shell(line);
    assert_eq!(run.code, 0, "{line}: {run:?}");
}

/// The owner, the group and the mode.
fn status(folder: &Folder, file: &str) -> (u32, u32, u32) {
    let status = folder.path().join(file).metadata().unwrap();
    (status.uid(), status.gid(), status.permissions().mode() & 0o7777)
}

#[test]
fn the_mode_and_symbolic_links_stay() {
    for (line, file) in writers() {
        let folder = folder_with("real");
        prepare(&folder, &format!("chmod 2750 real; ln -s real between; ln -s between {file}"));
        let run = folder.shell(line);
        assert!(!is_old(&folder, "real"), "{line}: {run:?}");
        assert_eq!(status(&folder, "real").2, 0o2750, "{line}");
        assert_eq!(folder.shell("ls -AF").out, format!("between@\nmain.mdl\n{file}@\nreal*\n"));
    }
}

#[test]
fn a_link_to_a_missing_file_creates_it_and_a_cycle_of_links_is_refused() {
    for (line, file) in writers().skip(1) {
        let folder = folder_with("other");
        prepare(&folder, &format!("mkdir sub; ln -s sub/real {file}"));
        let run = folder.shell(line);
        assert!(folder.path().join("sub/real").is_file(), "{line}: {run:?}");
        prepare(&folder, &format!("ln -sf ../{file} sub/real"));
        let run = folder.shell(line);
        assert!(run.code == 2 && run.err.contains("form a cycle"), "{line}: {run:?}");
    }
}

#[test]
fn hard_links_stay() {
    for line in TEXT_WRITERS {
        // The new content is shorter than the old for some commands, and longer for others.
        let (linked, plain) = (folder_with("out.txt"), folder_with("out.txt"));
        for folder in [&linked, &plain] {
            folder.write("out.txt", OLD.to_owned() + &" ".repeat(100));
        }
        prepare(&linked, "ln out.txt twin");
        let written =
            [&linked, &plain].map(|it| it.shell(&format!("{line} >&2; tr -d 0-9 < out.txt")).out);
        assert!(written[0] == written[1] && !written[0].contains(OLD), "{line}: {written:?}");
        assert_eq!(linked.path().join("out.txt").metadata().unwrap().nlink(), 2, "{line}");
        assert_eq!(linked.shell("ls -A").out, "main.mdl\nout.txt\ntwin\n");
    }
}

#[test]
fn an_index_is_never_overwritten_under_a_reader() {
    let folder = folder_with("out.mdlx");
    prepare(&folder, "ln out.mdlx twin; mdl index main.mdl -o out.mdlx");
    assert!(is_old(&folder, "twin") && !is_old(&folder, "out.mdlx"));
}

#[test]
fn a_read_only_file_is_refused() {
    for (line, file) in writers() {
        let folder = folder_with(file);
        let run = folder.shell(&format!("chmod a-w {file}; {line}"));
        assert!(run.code == 2 && run.err.contains("it is read-only"), "{line}: {run:?}");
        assert!(is_old(&folder, file));
    }
}

#[test]
fn a_write_that_fails_half_way_loses_nothing() {
    let page = "mdl audit main.mdl --html out.txt";
    for link in ["touch twin", "ln out.txt twin"] {
        let folder = folder_with("out.txt");
        let run = folder.shell(&format!("{link}; trap '' XFSZ; ulimit -f 1; {page}"));
        assert!(run.code == 2 && run.err.contains("E306") && is_old(&folder, "out.txt"), "{run:?}");
        assert_eq!(folder.shell("ls -A").out, "main.mdl\nout.txt\ntwin\n");
    }
    // Without the trap, the limit kills the process.
    let folder = folder_with("out.txt");
    let killed =
        format!("ln out.txt twin; (ulimit -c 0; ulimit -f 1; {page}) >&2; cat out.txt.*.old");
    assert_eq!(folder.shell(&killed).out, OLD);
}

#[test]
fn a_file_that_is_open_as_standard_output_is_added_to() {
    let folder = folder_with("log");
    let log = folder.shell("mdl audit main.mdl --junit /dev/stdout >> log; cat log").out;
    assert!(log.starts_with(&format!("{OLD}fail")) && log.contains("<testsuite"), "{log}");
    assert!(
        folder.shell("mdl audit main.mdl --junit /dev/stdout | cat").out.contains("<testsuite")
    );
}

#[test]
#[cfg(target_os = "linux")]
fn an_access_control_list_stays_and_none_is_gained() {
    use rustix::fs::{XattrFlags, getxattr, setxattr};

    const ACCESS: &str = "system.posix_acl_access";
    // A version, and then a tag, rights and an id for the owner, one user, the group, the mask and others.
    let entries =
        [(1, 6, u32::MAX), (2, 6, 60001), (4, 4, u32::MAX), (16, 6, u32::MAX), (32, 0, u32::MAX)];
    let words = entries.into_iter().flat_map(|(tag, rights, id)| [tag | rights << 16, id]);
    let list: Vec<u8> = [2].into_iter().chain(words).flat_map(u32::to_le_bytes).collect();
    for (line, file) in writers() {
        for (holder, name) in [(file, ACCESS), (".", "system.posix_acl_default")] {
            let folder = folder_with(file);
            setxattr(folder.path().join(holder), name, &list, XattrFlags::empty()).unwrap();
            let run = folder.shell(line);
            assert!(!is_old(&folder, file), "{line}: {run:?}");
            let mut found = [0; 100];
            let length = getxattr(folder.path().join(file), ACCESS, &mut found[..]).ok();
            let expected = (holder == file).then_some(&list[..]);
            assert_eq!(length.map(|length| &found[..length]), expected, "{line}");
        }
    }
}

#[test]
#[ignore = "needs root, to act as other users"]
fn the_owner_and_the_group_stay_and_their_rights_hold() {
    const ROOT: &str = "0 --regid 0 --clear-groups";
    const MEMBER: &str = "60002 --regid 60002 --groups 60009";
    let binary = Folder::new();
    prepare(&binary, "cp $(command -v mdl) .; chmod 755 . mdl");
    for (line, file) in writers() {
        for (user, folder_mode, mode, is_allowed) in [
            (ROOT, 0o755, 0o600, true),
            (MEMBER, 0o777, 0o664, true),
            (MEMBER, 0o1777, 0o664, file == "out.txt"),
            (MEMBER, 0o755, 0o664, file == "out.txt"),
            (MEMBER, 0o777, 0o644, false),
        ] {
            let folder = folder_with(file);
            folder.write("run", format!("PATH={}:$PATH; {line}", binary.path().display()));
            let run = folder.shell(&format!(
                "chmod a+r *; chmod {folder_mode:o} .; chown 60001:60009 {file}; chmod {mode:o} {file}
                setpriv --reuid {user} sh run"
            ));
            let case = format!("{line}, {user}, {folder_mode:o}, {mode:o}: {run:?}");
            assert_eq!([run.code != 2, !is_old(&folder, file)], [is_allowed; 2], "{case}");
            // An index is always a new file, which only root can give away.
            let owner =
                if is_allowed && user == MEMBER && file == "out.mdlx" { 60002 } else { 60001 };
            assert_eq!(status(&folder, file), (owner, 60009, mode), "{case}");
            assert_eq!(folder.shell("ls -A").out, format!("main.mdl\n{file}\nrun\n"), "{case}");
        }
    }
}
