//! The pages of `audit --html` and `check --html`.

use std::process::Command;

use serde_json::{Value, json};

use crate::harness::{Folder, Run};

const SCRIPT: &str = "<script>alert(1)</script>";
const IMAGE: &str = "'><img src=x onerror=alert(2)>&amp;";

/// A folder with `audit.html` and `check.html`, for a program that has markup wherever it can.
fn pages() -> Folder {
    let path: String = (0..30).map(|n| format!("pays(n{n}, n{}, 1{n}0) * 2. ", n + 1)).collect();
    let long = "https://example.org/".repeat(9);
    let folder = Folder::with(&format!(
        r#"{path} pays("{SCRIPT}", n0, 5). pays(n30, "{IMAGE}", 6) * 2.
        flagged("{SCRIPT}"). exit("{IMAGE}"). e(a, "{long}"). e("{long}", "</svg>"). e("</svg>", a).
        @fixed flagged, exit.
        tainted(X) :- flagged(X).  tainted(Y) :- tainted(X), pays(X, Y, _).
        leak(X) :- tainted(X), exit(X), X != "{SCRIPT}".
        ring :- e(X, Y), % </code>{IMAGE}
            e(Y, Z), e(Z, X).
        loop(X) :- [e+](X, X).
        clean :- e(a, a).
        @forbid leak (because = "{IMAGE}"). @forbid ring. @forbid loop (tolerate = 0.5). @forbid clean."#
    ));
    for verb in ["audit", "check"] {
        let run = folder.mdl(&[verb, "main.mdl", "--html", &format!("{verb}.html")]);
        assert_eq!((run.code, &run.out), (1, &folder.mdl(&[verb, "main.mdl"]).out), "{run:?}");
    }
    folder
}

#[test]
fn a_page_has_no_markup_from_its_input() {
    let folder = pages();
    for (page, has) in [("audit.html", "✕ pays(·, ·, 5)"), ("check.html", "<sup>side 3</sup>")]
    {
        let html = std::fs::read_to_string(folder.path().join(page)).unwrap();
        assert!(html.contains(has) && html.contains("&lt;script&gt;"), "{html}");
        assert!(["<script", "<img", "<link", "url("].iter().all(|it| !html.contains(it)), "{html}");
    }
}

#[test]
fn a_page_replaces_neither_an_input_nor_another_report() {
    let folder = Folder::with("e(1). goal :- e(_).");
    for flags in [&["check", "--html", "main.mdl"][..], &["audit", "--html", "a", "--junit", "./a"]]
    {
        let run = folder.mdl(&[flags, &["main.mdl"]].concat());
        assert!(run.code == 2 && run.out.is_empty() && run.err.contains("E306"), "{run:?}");
    }
}

#[test]
fn a_long_path_wraps_for_graphviz_too() {
    let dot = pages().mdl(&["test", "main.mdl", "leak", "--dot", "--seed", "1"]).out;
    assert_eq!((dot.matches("pays(·, ·, ").count(), dot.matches("constraint").count()), (32, 5));
}

/// Opens each page in frames of a phone's and a desk's width, light and dark, and measures them.
const MEASURE: &str = include_str!("measure.html");

#[test]
#[ignore = "needs MDL_TEST_BROWSER, the path of Chromium"]
fn pages_fit_a_phone_and_a_desk_in_light_and_dark() {
    let folder = pages();
    folder.write("measure.html", MEASURE);
    let browser = std::env::var_os("MDL_TEST_BROWSER").expect("MDL_TEST_BROWSER is not set");
    let run = Run::of(
        Command::new(browser)
            // Chromium's own sandbox does not start as root, which CI may be.
            .args(["--headless", "--no-sandbox", "--allow-file-access-from-files", "--dump-dom"])
            .args(["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"])
            .arg(format!("--user-data-dir={}", folder.path().join("profile").display()))
            .arg(folder.path().join("measure.html")),
    );
    let found = run.out.split("<output>").nth(1).and_then(|it| it.split("</output>").next());
    let found = found.unwrap_or_else(|| panic!("{run:?}"));
    let found = found.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&");
    let views: Vec<Value> = serde_json::from_str(&found).unwrap();
    assert_eq!(views.len(), 8);
    for view in views {
        assert_eq!(view["faults"], json!([]), "{}", view["name"]);
        let text = view["text"].as_str().unwrap();
        assert!(text.contains(SCRIPT) && text.contains(IMAGE), "{view}");
        assert!(view["drawings"].as_u64().unwrap() >= 3, "{view}");
    }
}
