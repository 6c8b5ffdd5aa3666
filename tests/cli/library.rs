//! Imports, templates and the standard library.

use crate::harness::{Folder, repository};

/// A module, an application of one of its templates, data, and the answers to `out`.
const CASES: [(&str, &str, &str, &str); 27] = [
    ("graph", "on_cycle(out, e)", "e(a, b). e(b, c). e(c, b). e(c, d). e(f, f).", "b c f"),
    ("graph", "hops(out, e, s)", "s(a). e(a, b). e(b, c). e(a, c). e(c, a).", "a,0 b,1 c,1"),
    ("graph", "distances(out, r, s)", "s(a). r(a, b, 1). r(b, c, 2). r(a, c, 4).", "a,0 b,1 c,3"),
    (
        "packages",
        "unlicensed(out, l, ok)",
        r#"ok("MIT"). l(a, "MIT OR Zlib"). l(b, "MIT AND Zlib"). l(c, unknown)."#,
        r#"b,"MIT AND Zlib" c,unknown"#,
    ),
    (
        "packages",
        "affected(out, h, r)",
        r#"h(p, "1.9.0"). h(p, "1.10.0"). r(p, x, "1.2.0", "1.10.0")."#,
        "p,1.9.0,x",
    ),
    (
        "packages",
        "affected_pep440(out, h, r)",
        r#"h(p, "2.0rc1"). h(p, "2.0.post1"). r(p, x, "1", "2.0")."#,
        "p,2.0rc1,x",
    ),
    (
        "packages",
        "affected_debian(out, h, r)",
        r#"h(p, "2.0~b1-1"). h(p, "1:1.5"). r(p, x, "1", "2.0")."#,
        r#"p,"2.0~b1-1",x"#,
    ),
    ("graph", "fan_in(out, e)", "e(a, c) * 2. e(b, c). e(c, a).", "a,1 c,2"),
    ("graph", "fan_out(out, e)", "e(a, c) * 2. e(a, b). e(c, a).", "a,2 c,1"),
    (
        "flow",
        "timed_taint(out, m, s, k)",
        "s(a). m(a, b, 9). m(b, c, 10). m(b, d, 8). m(c, f, 10). k(c). k(d). k(f).",
        "c",
    ),
    ("integrity", "dangling(out, r, k)", "r(a, b). r(b, c). k(a). k(b).", "b,c"),
    ("integrity", "conflicting(out, h)", "h(a, x) * 2. h(b, x). h(b, y). h(c, x).", "b"),
    ("integrity", "duplicate(out, h)", "h(a, x) * 2. h(b, x). h(b, y). h(c, x).", "a b"),
    ("graph", "reachable(out, e, s)", "s(a). e(a, b). e(b, c). e(d, a).", "a b c"),
    ("graph", "connected(out, e, s)", "s(a). e(a, b). e(c, b). e(d, f).", "a b c"),
    ("graph", "parity(even, out, e, s)", "s(a). e(a, b). e(b, c). e(c, d).", "b d"),
    (
        "graph",
        "and_or(out, s, e, g)",
        "s(a). s(b). e(c, a). g(d, c, b). g(f, a, x). e(y, f).",
        "a b c d",
    ),
    (
        "rdf",
        "instance_of(out, t, sub, c)",
        "c(top). sub(low, top). sub(top, all). t(a, low). t(b, top). t(x, all).",
        "a b",
    ),
    (
        "rdf",
        "disjoint_classes(out, t, sub, c, d)",
        "c(p). d(q). sub(r, q). t(a, p). t(a, r). t(b, p). t(x, r).",
        "a",
    ),
    ("flow", "taint(out, e, s, k)", "s(a). e(a, b). e(b, c). k(c). k(d).", "c"),
    (
        "flow",
        "permitted(out, m, g, i)",
        "m(u, team). g(team, dir). i(file, dir). i(dir, root).",
        "team,dir team,file u,dir u,file",
    ),
    ("patterns", "star(out, e, f, g)", "e(a, b). f(a, c). g(a, d).", "acyclic"),
    (
        "patterns",
        "simple_branching(out, e, f, s, g, h)",
        "e(x, a). f(y, a). s(a, b). s(b, c). g(c, x). h(c, y).",
        "simple-branching",
    ),
    (
        "patterns",
        "triangle(out, e, f, g)",
        "e(a, b). f(b, c). g(c, a).",
        "self-join-free-non-acyclic",
    ),
    (
        "patterns",
        "cycle4(out, e, f, g, h)",
        "e(a, b). f(b, c). g(c, d). h(d, a).",
        "self-join-free-non-acyclic",
    ),
    (
        "patterns",
        "cycle5(out, e, f, g, h, i)",
        "e(a, b). f(b, c). g(c, d). h(d, x). i(x, a).",
        "self-join-free-non-acyclic",
    ),
    (
        "patterns",
        "tetra(out, e, f, g, h)",
        "e(a, b, c). f(a, b, d). g(a, c, d). h(b, c, d).",
        "self-join-free-non-acyclic",
    ),
];

#[test]
fn every_template_gives_its_answers() {
    for (module, application, facts, expected) in CASES {
        let folder =
            Folder::with(&format!("@import \"std/{module}\". @apply {application}. {facts}"));
        let found = if module == "patterns" {
            assert_eq!(folder.mdl(&["eval", "main.mdl"]).out, "out: true\n");
            folder.mdl(&["check", "main.mdl", "--json"]).json()["class"]
                .as_str()
                .unwrap()
                .to_owned()
        } else {
            folder
                .mdl(&["eval", "main.mdl", "out", "--format", "csv"])
                .out
                .trim()
                .replace('\n', " ")
        };
        assert_eq!(found, expected, "{application}");
    }
}

#[test]
fn every_template_is_tested_and_documented() {
    let manual = std::fs::read_to_string(repository().join("docs/library.md")).unwrap();
    for module in std::fs::read_dir(repository().join("stdlib")).unwrap() {
        let text = std::fs::read_to_string(module.unwrap().path()).unwrap();
        for signature in
            text.lines().filter_map(|line| line.strip_prefix("@template ")?.strip_suffix(" {"))
        {
            let name = signature.split_inclusive('(').next().unwrap();
            assert!(
                CASES.iter().any(|case| case.1.starts_with(name)) && manual.contains(signature),
                "{signature}"
            );
        }
    }
}

#[test]
fn imports_are_relative_and_read_once_and_locals_stay_apart() {
    let folder = Folder::with(
        "@import \"lib/a.mdl\". @import \"lib/b.mdl\". @apply two(one, e). @apply two(other, f). f(k, l).",
    );
    folder.write("lib/a.mdl", "@import \"b.mdl\". @template two(out, edge) { next(X) :- edge(X, _). out(X) :- edge(X, Y), next(Y). }");
    folder.write("lib/b.mdl", "@load e \"e.csv\".");
    folder.write("lib/e.csv", "a,b\nb,k\n");
    assert_eq!(folder.mdl(&["eval", "main.mdl", "--count"]).out, "one: 1\nother: 0\n");
    assert_eq!(folder.mdl(&["test", "main.mdl", "e", "--json"]).json()["size"], 2);
}

#[test]
fn mistakes_point_at_the_use_and_the_template() {
    let folder = Folder::new();
    folder.write("a.mdl", "@import \"main.mdl\".\n");
    let doubling: String = (0..40)
        .map(|n| format!("@template t{}(o) {{ @apply t{n}(o). @apply t{n}(o). }}\n", n + 1))
        .collect();
    let shown = |program: &str| {
        folder.write("main.mdl", program);
        folder.mdl(&["eval", "main.mdl"]).err
    };
    assert!(
        shown(&format!("@template t0(o) {{ o :- a. }}\n{doubling}@apply t40(q)."))
            .starts_with("error[E207]")
    );
    insta::assert_snapshot!(
        [
            "@import \"a.mdl\".\n@import \"missing.mdl\".\n@import \"std/grpah\".\n",
            "@import \"std/graph\".\nstart(a, b).\n@apply reachable(out, edge, start).\n",
            "@import \"std/graph\".\n@apply reachable(out, edge).\n@apply reachabel(a, b, c).\n",
            "@import \"std/graph\".\nedge(a, b). start(a).\n@apply reachable(out, egde, start).\n",
            "@template again(a) { @apply again(a). }\n@apply again(x).\n",
        ]
        .map(shown)
        .concat()
    );
}

#[test]
fn a_template_of_the_program_replaces_one_that_the_library_does_not_need() {
    let (own, import) = ("@template fan_in(out) { out(mine). }", "@import \"std/graph\".");
    let run =
        |program: String| Folder::with(&program).mdl(&["eval", "main.mdl", "q(mine)", "--count"]);
    for start in [[own, import], [import, own]] {
        assert_eq!(run(start.join(" ") + " @apply fan_in(q).").out, "1\n");
    }
    for twice in [
        format!("{import} {own} {own}"),
        "@import \"std/rdf\". @template instance_of(out) { out(mine). }".to_owned(),
    ] {
        assert!(run(twice).err.starts_with("error[E204]"));
    }
}
