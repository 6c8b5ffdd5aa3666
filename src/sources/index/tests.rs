use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use super::content::Blocks;
use super::header::Header;
use super::{Builder, Index, Stage, constants};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::store::{
    Copies, Cursor, Dice, Memory, PageLimits, Pages, Pattern, Rows, Sink, Store, TableId,
    conformance,
};

const ROOMY: u64 = 1 << 30;
/// So little that every tape and every sort goes to disk.
const TIGHT: u64 = 16 << 10;

fn builder(path: &Path, memory: u64) -> Builder {
    Builder::new(path, memory, Box::new(|_| Ok(()))).unwrap()
}

fn built(memory: u64, fill: impl FnOnce(&mut dyn Sink)) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.mdlx");
    let mut builder = builder(&path, memory);
    fill(&mut builder);
    let summary = builder.finish(&[]).unwrap();
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    let index = Index::open(&path).unwrap();
    assert_eq!((index.check(), index.summary()), (Ok(()), summary));
    fs::read(path).unwrap()
}

/// Relations that differ in all that decides a layout: arity, size, repeats and counts.
fn assorted(seed: u64, scale: usize, sink: &mut dyn Sink) {
    let dice = &mut Dice::new(seed);
    let relations: Vec<_> = (0..12)
        .map(|n| {
            let arity = [0, 1, 1, 2, 2, 2, 2, 3, 4, 5, 7, 10][n];
            let (range, heaviest) =
                ([2, 9, scale][dice.index(3)], [1, 1, 5, 1 << 36][dice.index(4)]);
            (sink.table(&format!("r{n}"), arity).unwrap(), arity, range, heaviest)
        })
        .collect();
    let shares: Vec<u64> = relations.iter().map(|_| [0, 1, 30][dice.index(3)]).collect();
    for _ in 0..10 * scale {
        let (table, arity, range, heaviest) =
            relations[dice.weighted(shares.iter().copied()).unwrap()];
        let fact: Vec<String> = (0..arity).map(|_| format!("é{}", dice.index(range))).collect();
        let fact: Vec<&str> = fact.iter().map(String::as_str).collect();
        sink.add(table, &fact, Copies(1 + dice.below(heaviest))).unwrap();
    }
}

/// The matches of a pattern, once it is clear that all three probes agree on them.
fn matches(
    store: &mut dyn Store,
    table: TableId,
    bound: &[Option<String>],
) -> BTreeMap<Vec<String>, Copies> {
    let slots =
        bound.iter().map(|text| text.as_ref().map(|text| store.value(text).unwrap().unwrap()));
    let pattern = Pattern { table, slots: slots.collect() };
    let (mut rows, mut cursor) = (Rows::default(), Some(Cursor::START));
    while let Some(from) = cursor {
        cursor = store.list(&pattern, from, 5, &mut rows).unwrap();
    }
    assert_eq!(store.size(&pattern), Ok(rows.copies.iter().copied().sum()));
    let drawn = store.complete(&pattern, &mut Dice::new(rows.len() as u64)).unwrap();
    assert!(drawn.map_or(rows.len() == 0, |drawn| rows.iter().any(|(fact, _)| *fact == *drawn)));
    let mut bag = BTreeMap::new();
    for (fact, copies) in rows.iter() {
        *bag.entry(fact.iter().map(|&v| store.text(v).unwrap()).collect()).or_default() += copies;
    }
    bag
}

fn assert_same(index: &mut Index, memory: &mut Memory) {
    let dice = &mut Dice::new(0);
    assert_eq!(index.tables(), memory.tables());
    assert_eq!(index.value("absent"), Ok(None));
    for table in (0..memory.tables().len() as u32).map(TableId) {
        let free = vec![None; memory.tables()[table.index()].arity];
        let all = matches(memory, table, &free);
        assert_eq!(matches(index, table, &free), all);
        let facts: Vec<_> = all.into_keys().collect();
        for _ in 0..facts.len().min(20) {
            let pair = [&facts[dice.index(facts.len())], &facts[dice.index(facts.len())]];
            let slot = |at: usize| {
                dice.chance(0.5).then(|| pair[usize::from(dice.chance(0.2))][at].clone())
            };
            let bound: Vec<_> = (0..free.len()).map(slot).collect();
            assert_eq!(matches(index, table, &bound), matches(memory, table, &bound), "{bound:?}");
        }
    }
}

#[test]
fn conforms() {
    // With many other constants, the same relations get wide buckets.
    for padding in [0, 1000] {
        conformance::check(|sample| {
            let bytes = built(ROOMY, |sink| {
                sample.pour(sink);
                let table = sink.table("padding", 1).unwrap();
                (0..padding).for_each(|n| sink.add(table, &[&n.to_string()], Copies::ONE).unwrap());
            });
            Box::new(Index::from_bytes(bytes).unwrap())
        });
    }
}

#[test]
fn conforms_without_counts_and_beyond_the_arity_that_has_every_order() {
    conformance::check(|sample| {
        let bytes = built(ROOMY, |sink| {
            for relation in &sample.relations {
                let table = sink.table(relation.name, relation.arity).unwrap();
                for (fact, copies) in &relation.facts {
                    let fact: Vec<&str> = fact.iter().map(String::as_str).collect();
                    (0..copies.0).for_each(|_| sink.add(table, &fact, Copies::ONE).unwrap());
                }
            }
        });
        let mut index = Index::from_bytes(bytes).unwrap();
        // Without its other orders, a relation is probed as a wide one is.
        index.catalogue.relations[3].orders.truncate(1);
        Box::new(index)
    });
}

#[test]
fn agrees_with_memory_and_is_the_same_file_under_any_budget_and_threads() {
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for seed in 0..12 {
        let fill = |sink: &mut dyn Sink| assorted(seed, 300, sink);
        let bytes = built(ROOMY, fill);
        assert!(bytes == one_thread.install(|| built(TIGHT, fill)), "seed {seed}");
        let mut memory = Memory::default();
        fill(&mut memory);
        let mut file = tempfile::tempfile().unwrap();
        std::io::Write::write_all(&mut file, &bytes).unwrap();
        let blocks = Some(Blocks::new(file, bytes.len()));
        let mut index = Index::from_bytes(bytes).unwrap();
        assert_same(&mut index, &mut memory);
        // As if it were large.
        assert_same(&mut Index { blocks, ..index }, &mut memory);
    }
}

#[test]
fn large_relations_with_a_hub_or_mostly_repeats_agree_with_memory() {
    let fill = |sink: &mut dyn Sink| {
        let dice = &mut Dice::new(1);
        for (name, range, heaviest) in [("even", 9_000, 1), ("repeated", 150, 1), ("heavy", 900, 3)]
        {
            let table = sink.table(name, 2).unwrap();
            for _ in 0..140_000 {
                let from = if dice.chance(0.3) { 0 } else { dice.index(range) };
                let fact = [from, dice.index(range)].map(|node| (node * node * 7).to_string());
                sink.add(table, &[&fact[0], &fact[1]], Copies(1 + dice.below(heaviest))).unwrap();
            }
        }
    };
    let (bytes, mut memory) = (built(ROOMY, fill), Memory::default());
    assert!(bytes == built(1 << 19, fill));
    fill(&mut memory);
    let mut index = Index::from_bytes(bytes).unwrap();
    let has_counts = index.catalogue.relations.iter().map(|it| it.orders[0].before.is_some());
    assert!(has_counts.eq([false, true, true]));
    assert_same(&mut index, &mut memory);
}

#[test]
fn every_set_of_up_to_five_columns_starts_an_order() {
    let bytes = built(ROOMY, |sink| (1..=5).for_each(|n| _ = sink.table(&n.to_string(), n)));
    for relation in Index::from_bytes(bytes).unwrap().catalogue.relations {
        for mask in 0..1u32 << relation.table.arity {
            let leads = |columns: &[usize]| {
                columns[..mask.count_ones() as usize].iter().all(|column| mask >> column & 1 == 1)
            };
            assert!(relation.orders.iter().any(|order| leads(&order.columns)), "{mask:b}");
        }
    }
}

#[test]
fn small_relations_cost_nothing_for_the_size_of_the_dictionary() {
    let bytes = |relations: usize| {
        let bytes = built(ROOMY, |sink| {
            let table = sink.table("all", 1).unwrap();
            (0..20_000).for_each(|n| sink.add(table, &[&n.to_string()], Copies::ONE).unwrap());
            for n in 0..relations {
                let table = sink.table(&n.to_string(), 2).unwrap();
                sink.add(table, &["1", &n.to_string()], Copies::ONE).unwrap();
            }
        });
        bytes.len()
    };
    assert!(bytes(100) - bytes(0) < 100 * 300);
}

#[test]
fn the_hash_spreads_similar_constants_evenly() {
    for spell in [|n| format!("{n}"), |n| format!("http://example.org/{n:08}/page")] {
        let mut loads = [0; 256];
        (0..256_000).for_each(|n| loads[constants::hash(spell(n).as_bytes()) as usize >> 24] += 1);
        assert!(loads.iter().all(|load| (850..1150).contains(load)), "{loads:?}");
    }
}

#[test]
fn foreign_newer_and_truncated_files_are_told_apart() {
    let bytes = built(ROOMY, |sink| assorted(1, 3, sink));
    let error = |bytes: &[u8]| Index::from_bytes(bytes.to_vec()).unwrap_err().to_string();
    assert!(error(b"a,b\n").contains("not an index"));
    assert!(error(&[&bytes[..8], &[2], &bytes[9..]].concat()).contains("version 2"));
    assert!(error(&[&bytes[..], &[0]].concat()).contains("damaged"));
    for length in (0..100).chain([bytes.len() - 1]) {
        assert!(error(&bytes[..length]).contains("cut short"));
    }
}

/// Sends every kind of probe, and stops at the first error.
fn explore(index: &mut Index) -> Result<()> {
    let dice = &mut Dice::new(0);
    index.value("é1")?;
    for (table, arity) in (0..).map(TableId).zip(index.tables().to_vec().iter().map(|t| t.arity)) {
        let mut pattern = Pattern { table, slots: smallvec::smallvec![None; arity] };
        for _ in 0..3 {
            index.size(&pattern)?;
            index.list(&pattern, Cursor::START, usize::MAX, &mut Rows::default())?;
            for (slot, value) in index.complete(&pattern, dice)?.into_iter().flatten().enumerate() {
                index.text(value)?;
                let limits = PageLimits { page: 3, total: 10 };
                index.list_each(&pattern, slot, &[value; 2], limits, &mut Pages::default())?;
                pattern.slots[slot] = dice.chance(0.5).then_some(value);
            }
        }
    }
    Ok(())
}

#[test]
fn any_damage_fails_the_check_and_no_probe_panics() {
    let dice = &mut Dice::new(3);
    for seed in 0..6 {
        let sound = built(ROOMY, |sink| assorted(seed, 6, sink));
        let (header, _) = Header::read(&sound, "").unwrap();
        for _ in 0..1500 {
            let mut bytes = sound.clone();
            bytes[dice.index(sound.len())] ^= [1, 2, 0x80, 0xff][dice.index(4)];
            let checked = Index::from_bytes(bytes.clone()).and_then(|index| index.check());
            assert_eq!(checked.unwrap_err().kind(), Code::IndexInvalid);
            // A new seal lets damage to the catalogue through to its reader.
            let sealed = header.write(&bytes[header.catalogue as usize..]);
            bytes[..sealed.len()].copy_from_slice(&sealed);
            if let Err(error) = Index::from_bytes(bytes).and_then(|mut index| explore(&mut index)) {
                assert_eq!(error.kind(), Code::IndexInvalid);
            }
        }
    }
}

#[test]
fn a_build_that_stops_at_any_stage_leaves_only_the_old_index() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.mdlx");
    builder(&path, ROOMY).finish(&[]).unwrap();
    let old = fs::read(&path).unwrap();
    for stage in [Stage::Numbering, Stage::Grouping, Stage::Sorting] {
        let stop = move |progress: super::Progress| match progress.stage == stage {
            true => Err(Diagnostic::new(Code::Interrupted, "stop")),
            false => Ok(()),
        };
        let mut builder = Builder::new(&path, TIGHT, Box::new(stop)).unwrap();
        assorted(1, 100, &mut builder);
        assert_eq!(builder.finish(&[]).unwrap_err().kind(), Code::Interrupted);
        assert_eq!(
            (fs::read(&path).unwrap(), fs::read_dir(&folder).unwrap().count()),
            (old.clone(), 1)
        );
    }
}

#[test]
fn a_dictionary_that_cannot_keep_to_the_budget_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let mut builder = builder(&folder.path().join("a.mdlx"), TIGHT);
    let table = builder.table("r", 1).unwrap();
    builder.add(table, &[&"x".repeat(TIGHT as usize)], Copies::ONE).unwrap();
    assert_eq!(builder.finish(&[]).unwrap_err().kind(), Code::LimitExceeded);
}
