use super::table::trips_of_batch;
use super::{SHARDS, Scratch, chain};
use crate::diagnostic::Code;
use crate::sources::Registry;
use crate::sources::sql::FEW;
use crate::sources::testing::{check, pattern, size};
use crate::store::{Copies, Dice, Sink, conformance};

#[test]
#[ignore = "needs PostgreSQL"]
fn conforms_on_one_server_and_on_shards() {
    for (few, shards) in [(FEW, &[][..]), (3, &[]), (3, &SHARDS)] {
        let scratch = Scratch::new();
        conformance::check(|sample| {
            let mut builder = scratch.builder(shards).unwrap();
            builder.few = few;
            sample.pour(&mut builder);
            builder.finish().unwrap();
            scratch.open(&mut Registry::default(), "", "").unwrap()
        });
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn wide_relations_and_long_or_odd_constants_are_kept() {
    let long: String = (0..3000).map(|n: u64| format!("{:x}", n * n * n)).collect();
    let row = |n: usize| {
        let first = if n.is_multiple_of(2) { &long } else { "a\0ÿ" };
        [first.to_owned()].into_iter().chain([3, 5, 7, 11].map(|m| (n % m).to_string())).collect()
    };
    let (scratch, rows) = (Scratch::new(), (0..900).map(row).collect::<Vec<Vec<_>>>());
    scratch.index(&[], &rows).unwrap();
    let store = &mut *scratch.begin(FEW, "", "");
    check(store, &["a\0ÿ", "_", "_", "_", "_"], &rows);
    check(store, &["a\0ÿ", "1", "_", "_", "_"], &rows);
    check(store, &[&long, "_", "2", "_", "4"], &rows);
    check(store, &[&long, "0", "0", "0", "0"], &rows);
    check(store, &[&long[1..], "0", "_", "_", "_"], &rows);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_fact_with_very_many_copies_is_one_entry() {
    let scratch = Scratch::new();
    let mut builder = scratch.builder(&[]).unwrap();
    let table = builder.table("r", 1).unwrap();
    (0..300).for_each(|n| builder.add(table, &[&n.to_string()], Copies::ONE).unwrap());
    builder.add(table, &["big"], Copies(1 << 52)).unwrap();
    assert_eq!(builder.finish().unwrap().copies, Copies((1 << 52) + 300));
    let store = &mut *scratch.begin(FEW, "", "");
    assert_eq!(size(store, &["_"]), Ok((1 << 52) + 300));
    let whole = pattern(store, &["_"]);
    let drawn = store.complete(&whole, &mut Dice::new(0)).unwrap().unwrap();
    assert_eq!(store.text(drawn[0]).unwrap(), "big");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn draws_follow_the_copies_within_a_band_and_listings_cross_bands() {
    let copies_of = |copies: usize| {
        let facts = (0..400).map(move |n| vec![copies.to_string(), n.to_string()]);
        facts.flat_map(move |fact| vec![fact; copies])
    };
    let (scratch, rows) = (Scratch::new(), (1..=3).flat_map(copies_of).collect::<Vec<_>>());
    scratch.index(&[], &rows).unwrap();
    let (store, dice) = (&mut *scratch.begin(FEW, "", ""), &mut Dice::new(0));
    check(store, &["_", "_"], &rows);
    let (whole, mut drawn) = (pattern(store, &["_", "_"]), [0usize; 3]);
    for _ in 0..12_000 {
        let fact = store.complete(&whole, dice).unwrap().unwrap();
        drawn[store.text(fact[0]).unwrap().parse::<usize>().unwrap() - 1] += 1;
    }
    // Five standard deviations.
    assert!(
        drawn.iter().zip([2000, 4000, 6000]).all(|(n, mean)| n.abs_diff(mean) < 275),
        "{drawn:?}"
    );
}

#[test]
#[ignore = "needs PostgreSQL"]
fn pages_are_spread_and_a_key_goes_to_one_shard() {
    let mut scratch = Scratch::new();
    scratch.index(&SHARDS, &chain(5000)).unwrap();
    assert_eq!(trips_of_batch(&mut *scratch.begin(FEW, "", "")), [1, 0]);
    let pages = scratch.rows("SELECT 'mdl_pages_' || build FROM mdl_builds").concat().concat();
    let shares = format!("SELECT (count(*) > 7000)::text FROM {pages} GROUP BY tableoid");
    assert_eq!(scratch.rows(&shares).concat(), ["true", "true"]);
    let plan = scratch.rows(&format!("EXPLAIN SELECT * FROM {pages} WHERE key = ANY('{{k}}')"));
    assert_eq!(plan.concat().concat().matches("Foreign Scan").count(), 1, "{plan:?}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_new_build_replaces_the_old_between_runs() {
    let mut scratch = Scratch::new();
    assert_eq!(scratch.index(&SHARDS, &chain(10)), Ok(None));
    let mut store = scratch.begin(FEW, "", "");
    assert_eq!(size(&mut *store, &["0", "_"]), Ok(1));
    let warning = scratch.index(&SHARDS, &chain(20)).unwrap();
    assert_eq!(warning.unwrap().kind(), Code::BuildLeft);
    check(&mut *store, &["_", "_"], &chain(10));
    store.begin().unwrap();
    check(&mut *store, &["_", "_"], &chain(20));
    store.end();

    assert_eq!(scratch.index(&[], &[vec!["narrower".to_owned()]]), Ok(None));
    let tables =
        format!("SELECT count(*)::text FROM pg_tables WHERE schemaname = '{}'", scratch.schema);
    let on_shard = format!("SELECT * FROM dblink('shard2', $${tables}$$) AS t(n text)");
    assert_eq!([scratch.rows(&tables), scratch.rows(&on_shard)].concat().concat(), ["2", "0"]);
    store.begin().unwrap();
    assert_eq!(size(&mut *store, &["_", "_"]).unwrap_err().kind(), Code::IndexInvalid);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn absent_unfinished_damaged_and_newer_tables_are_errors() {
    let mut scratch = Scratch::new();
    let refusal = |s: &Scratch| s.open(&mut Registry::default(), "", "").err().unwrap().kind();
    assert_eq!(refusal(&scratch), Code::TableUnknown);
    let unknown = scratch.builder(&["shard9"]).err().unwrap();
    assert!(unknown.to_string().ends_with("has no postgres_fdw server `shard9`"), "{unknown}");

    let mut builder = scratch.builder(&[]).unwrap();
    assert!(scratch.builder(&[]).err().unwrap().to_string().starts_with("another"));
    let table = builder.table("r", 1).unwrap();
    (0..300).for_each(|n| builder.add(table, &[&n.to_string()], Copies::ONE).unwrap());
    assert_eq!(refusal(&scratch), Code::TableUnknown);
    builder.finish().unwrap();

    let pages = scratch.rows("SELECT 'mdl_pages_' || build FROM mdl_builds").concat().concat();
    scratch.run(&format!("DELETE FROM {pages} WHERE NOT is_hub"));
    let store = &mut *scratch.begin(FEW, "", "");
    let whole = pattern(store, &["_"]);
    assert_eq!(store.complete(&whole, &mut Dice::new(0)).unwrap_err().kind(), Code::IndexInvalid);
    scratch.run("UPDATE mdl_builds SET format = 2");
    assert_eq!(refusal(&scratch), Code::IndexInvalid);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_build_of_many_batches_stores_each_page_once() {
    for shards in [&[][..], &SHARDS] {
        let (mut scratch, rows) = (Scratch::new(), chain(16_000));
        scratch.index(shards, &rows).unwrap();
        let pages = scratch.rows("SELECT 'mdl_pages_' || build FROM mdl_builds").concat().concat();
        // Three for each fact, and the whole relation's head and its 1,000 full pages.
        assert_eq!(scratch.rows(&format!("SELECT count(*)::text FROM {pages}")), [["49001"]]);
        check(&mut *scratch.begin(FEW, "", ""), &["_", "9999"], &rows);
    }
}
