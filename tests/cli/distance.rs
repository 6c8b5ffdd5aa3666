//! `mdl distance`, and `mdl test --estimate`.

use serde_json::{Value, json};

use crate::harness::Folder;

const MONEY: &str = "
    @load pays \"pays.csv\". @import \"flags.mdl\".
    dirty_cash :- flagged(X), [pays+](X, Y), cashes_out(Y).
";

fn money() -> Folder {
    let folder = Folder::with(MONEY);
    folder.write("pays.csv", "ann,bob\nann,bob\nann,bob\nbob,cy\nbob,cy\nann,cy\n");
    folder.write("flags.mdl", "flagged(ann) * 9. cashes_out(cy) * 9.");
    folder
}

/// Every pair of so many vertices, in one direction.
fn tournament(vertices: usize) -> String {
    let pairs = (0..vertices).flat_map(|a| (0..a).map(move |b| format!("e({a}, {b}).\n")));
    pairs.collect::<String>() + "triangle :- e(X, Y), e(Y, Z), e(X, Z)."
}

#[test]
fn json_has_the_bounds_the_repair_and_the_realizations() {
    let run = money().mdl(&["distance", "main.mdl", "--json", "--realizations"]);
    assert_eq!((run.code, &*run.err), (0, ""));
    let (flagged, cashes_out) = (json!(["flagged", "ann"]), json!(["cashes_out", "cy"]));
    assert_eq!(
        run.json(),
        json!({
            "query": "dirty_cash", "size": 24, "lower": 3, "upper": 3, "exact": true,
            "lower_epsilon": 0.125, "upper_epsilon": 0.125,
            "repair": [["pays", "ann", "cy"], ["pays", "bob", "cy"]],
            "realizations": [
                {"facts": [flagged, ["pays", "ann", "cy"], cashes_out], "times": 1},
                {"facts": [flagged, ["pays", "ann", "bob"], ["pays", "bob", "cy"], cashes_out], "times": 2},
            ],
        })
    );
}

#[test]
fn where_no_deletion_helps_there_are_no_bounds() {
    let folder = money();
    let run = folder.mdl(&["distance", "main.mdl", "[pays*](ann, ann)", "--json"]);
    assert_eq!(run.code, 0);
    assert!(
        ["lower", "upper", "repair"]
            .iter()
            .all(|&field| run.json().get(field) == Some(&Value::Null))
    );
    let run = folder.mdl(&["distance", "main.mdl", "[pays*](ann, ann)", "--repair", "out.mdl"]);
    assert!(run.code == 2 && run.out.contains("no deletion helps"), "{run:?}");
    assert!(!folder.path().join("out.mdl").exists());
}

#[test]
fn a_repair_reads_back_and_never_replaces_an_input() {
    let folder = money();
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let inputs = || ["main.mdl", "pays.csv", "flags.mdl"].map(read);
    let before = inputs();
    assert_eq!(folder.shell("ln -s pays.csv soft; ln pays.csv hard; mkdir sub").code, 0);
    for file in ["main.mdl", "sub/../pays.csv", "flags.mdl", "soft", "sub", "nowhere/out.mdl"] {
        let run = folder.mdl(&["distance", "main.mdl", "--repair", file]);
        assert!(run.code == 2 && run.err.contains("E306") && run.out.is_empty(), "{run:?}");
    }
    for file in ["hard", "out.mdl", "out.mdl"] {
        assert_eq!(folder.mdl(&["distance", "main.mdl", "--repair", file]).code, 0);
        assert!(read(file).ends_with("is false.\npays(ann, cy).\npays(bob, cy) * 2.\n"));
    }
    assert_eq!(inputs(), before);
    assert_eq!(folder.mdl(&["eval", "out.mdl", "pays", "--count"]).out, "2\n");
}

#[test]
fn attached_facts_count_with_those_in_memory() {
    let folder = Folder::with(
        "@attach pays \"shop.sqlite\" (table = pays). pays(ann, bob). pays(bob, zed) * 7.",
    );
    let rows = "('ann', 'bob'), ('ann', 'bob'), ('ann', 'cy'), ('cy', 'bob'), ('cy', 'di')";
    let sql = format!("CREATE TABLE pays (a TEXT, b TEXT); INSERT INTO pays VALUES {rows}");
    rusqlite::Connection::open(folder.path().join("shop.sqlite"))
        .unwrap()
        .execute_batch(&sql)
        .unwrap();
    let report = folder.mdl(&["distance", "main.mdl", "[pays+](ann, zed)", "--json"]).json();
    assert_eq!([&report["size"], &report["lower"], &report["upper"]], [13, 4, 4]);
    let run = folder.mdl(&["distance", "main.mdl", "pays(_, _)", "--repair", "shop.sqlite"]);
    assert!(run.code == 2 && run.err.contains("E306"), "{run:?}");
}

#[test]
fn a_spent_budget_leaves_true_bounds() {
    // By Mantel's theorem, 40 vertices keep 400 of their 780 edges.
    for budget in ["0", "0.5"] {
        let run = Folder::with(&tournament(40))
            .mdl(&["distance", "main.mdl", "--budget", budget, "--json"]);
        let bound = |name: &str| run.json()[name].as_u64().unwrap();
        assert!(bound("lower") < 380 && 380 <= bound("upper"), "{run:?}");
        assert_eq!((run.code, &run.json()["exact"]), (0, &json!(false)));
    }
    assert_eq!(money().mdl(&["distance", "main.mdl", "--budget", "-1"]).code, 2);
}

#[test]
fn branching_closes_what_packing_cannot() {
    let run = Folder::with(&tournament(5)).mdl(&["distance", "main.mdl"]);
    assert!(run.out.starts_with("triangle: distance 4, exact\n"), "{run:?}");
    assert!(run.out.contains("rules out fewer than 4. There are 2 matches"), "{run:?}");
}

#[test]
fn an_estimate_follows_only_a_match() {
    let facts = (0..40).map(|n| format!("a({n}). e({n}, {}) * 5.", n % 4));
    let folder = Folder::with(&(facts.collect::<String>() + "b(0) * 50."));
    let test =
        |query| folder.mdl(&["test", "main.mdl", query, "--estimate", "--json", "--seed", "1"]);
    let run = test("a(X), e(X, Y), b(Y)");
    let estimate = &run.json()["estimate"];
    assert_eq!((run.code, &estimate["atoms"]), (1, &json!(["a(_)"])));
    assert_eq!([&estimate["anchors"], &estimate["draws"], &estimate["open"]], [40, 40, 0]);
    let [low, high] = ["low", "high"].map(|limit| estimate[limit].as_f64().unwrap());
    assert_eq!((low, high, &estimate["counted"]), (0.25, 0.25, &json!(true)));
    assert_eq!(test("e(X, 9)").json().get("estimate"), Some(&Value::Null));
}
