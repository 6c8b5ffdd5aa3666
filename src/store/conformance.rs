//! The test suite that every store passes: the same answers and sizes as a plain list of facts,
//! and uniform completions.

use std::collections::BTreeMap;

use super::{
    Copies, Cursor, Dice, PageLimits, Pages, Pattern, Place, Rows, Sink, Store, TableId, Value,
};

pub struct Sample {
    pub relations: Vec<SampleRelation>,
}

pub struct SampleRelation {
    pub name: &'static str,
    pub arity: usize,
    /// A fact may be listed more than once.
    pub facts: Vec<(Vec<String>, Copies)>,
}

pub type Bag = BTreeMap<Vec<String>, Copies>;

const CONSTANTS: [&str; 8] = ["a", "b", "7", "007", "Zoë K", "it's \"so\"", "", "NULL"];

impl Sample {
    /// Skewed relations of every small arity, and an empty one.
    fn new(dice: &mut Dice) -> Self {
        let shapes =
            [("flag", 0, 2), ("one", 1, 6), ("two", 2, 70), ("three", 3, 90), ("none", 2, 0)];
        let mut relation = |(name, arity, rows)| {
            let facts = (0..rows).map(|_| {
                let mut constant = || CONSTANTS[dice.index(8).min(dice.index(8))].to_owned();
                let fact = (0..arity).map(|_| constant()).collect();
                (fact, Copies(if dice.chance(0.2) { 2 + dice.below(9) } else { 1 }))
            });
            SampleRelation { name, arity, facts: facts.collect() }
        };
        Self { relations: shapes.map(&mut relation).into() }
    }

    pub fn pour(&self, sink: &mut dyn Sink) {
        for relation in &self.relations {
            let table = sink.table(relation.name, relation.arity).unwrap();
            for (fact, copies) in &relation.facts {
                let fact: Vec<&str> = fact.iter().map(String::as_str).collect();
                sink.add(table, &fact, *copies).unwrap();
            }
        }
    }
}

/// Checks a store that `open` has filled with the whole sample.
pub fn check(open: impl FnOnce(&Sample) -> Box<dyn Store>) {
    let sample = Sample::new(&mut Dice::new(1));
    let mut store = open(&sample);
    sample.relations.iter().for_each(|relation| check_relation(&mut *store, relation));
}

/// Checks stores that hold one relation each, as an attached table does. A table has a column.
pub fn check_each(mut open: impl FnMut(&SampleRelation) -> Box<dyn Store>) {
    for relation in Sample::new(&mut Dice::new(1)).relations.iter().filter(|r| r.arity > 0) {
        check_relation(&mut *open(relation), relation);
    }
}

fn check_relation(store: &mut dyn Store, relation: &SampleRelation) {
    let position = store.tables().iter().position(|table| &*table.name == relation.name).unwrap();
    assert_eq!(store.tables()[position].arity, relation.arity);
    let dice = &mut Dice::new(2);
    store.begin().unwrap();
    for mask in 0..1u32 << relation.arity {
        for round in 0..if mask == 0 { 1 } else { 8 } {
            let bound: Vec<Option<&str>> = (0..relation.arity)
                .map(|column| (mask >> column & 1 == 1).then(|| CONSTANTS[dice.index(round + 1)]))
                .collect();
            let mut expected = Bag::new();
            for (fact, copies) in &relation.facts {
                if bound.iter().zip(fact).all(|(slot, text)| slot.is_none_or(|slot| slot == text)) {
                    *expected.entry(fact.clone()).or_default() += *copies;
                }
            }
            let mut slot = |text: &Option<&str>| match text {
                Some(text) => store.value(text).unwrap().map(Some),
                None => Some(None),
            };
            let Some(slots) = bound.iter().map(&mut slot).collect() else {
                assert!(expected.is_empty(), "a constant of {bound:?} has no value");
                continue;
            };
            let pattern = Pattern { table: TableId(position as u32), slots };
            if round % 2 == 1 {
                store.prefetch(std::slice::from_ref(&pattern)).unwrap();
            }
            check_pattern(store, &pattern, &expected, dice);
        }
    }
    store.end();
}

/// Checks all three probes of one pattern.
pub fn check_pattern(store: &mut dyn Store, pattern: &Pattern, expected: &Bag, dice: &mut Dice) {
    assert_eq!(store.size(pattern), Ok(expected.values().copied().sum()), "{expected:?}");
    for page in [1, 7, 1000] {
        assert_eq!(&listing(store, pattern, page), expected);
    }
    check_completions(store, pattern, expected, dice);
    check_listing_each(store, pattern, dice);
    check_adjacency(store, pattern);
}

/// If a store has edges from a pattern's one bound column, their ends must be those that it lists.
fn check_adjacency(store: &mut dyn Store, pattern: &Pattern) {
    let bound = pattern.slots.iter().enumerate().filter_map(|(at, it)| Some((at, (*it)?)));
    let [(from, key)] = bound.collect::<Vec<_>>()[..] else { return };
    let mut rows = Rows::default();
    store.list(pattern, Cursor::START, usize::MAX / 2, &mut rows).unwrap();
    let Some(edges) = store.adjacency(pattern.table, from).filter(|_| pattern.slots.len() > 1)
    else {
        return;
    };
    let mut columns = Vec::from_iter((0..pattern.slots.len()).map(|column| (column, Vec::new())));
    edges.follow(&[Value(u32::MAX), key], &mut columns).unwrap();
    for (column, cells) in columns {
        assert!(cells.into_iter().eq(rows.iter().map(|(fact, _)| fact[column])));
    }
}

/// As far as a store lists many keys at once, that must be what it lists for each.
fn check_listing_each(store: &mut dyn Store, pattern: &Pattern, dice: &mut Dice) {
    for (column, own) in pattern.slots.iter().enumerate().filter_map(|(at, it)| Some((at, (*it)?)))
    {
        let any = |_| [own, Value(dice.below(12) as u32), Value(u32::MAX)][dice.index(3)];
        let (keys, mut pages) = ((0..70).map(any).collect::<Vec<_>>(), Pages::default());
        let limits = PageLimits { page: 1 + dice.index(9), total: 1 + dice.index(300) };
        store.list_each(pattern, column, &keys, limits, &mut pages).unwrap();
        let (mut expected, mut single) = (Pages::default(), pattern.clone());
        for &key in &keys[..pages.ends.len()] {
            assert!(expected.rows.len() < limits.total);
            single.slots[column] = Some(key);
            let more = store.list(&single, Cursor::START, limits.page, &mut expected.rows).unwrap();
            expected.turn(more.map(Place::from));
        }
        assert_eq!(pages, expected);
    }
}

fn texts(store: &mut dyn Store, fact: &[Value]) -> Vec<String> {
    fact.iter().map(|&value| store.text(value).unwrap()).collect()
}

fn listing(store: &mut dyn Store, pattern: &Pattern, page: usize) -> Bag {
    let (mut bag, mut cursor) = (Bag::new(), Some(Cursor::START));
    while let Some(from) = cursor {
        let mut rows = Rows::default();
        cursor = store.list(pattern, from, page, &mut rows).unwrap();
        assert!(rows.len() <= page);
        for (fact, copies) in rows.iter() {
            *bag.entry(texts(store, fact)).or_default() += copies;
        }
    }
    bag
}

/// Pearson's goodness-of-fit test, at a level that a fair store fails about once in a million.
fn check_completions(store: &mut dyn Store, pattern: &Pattern, expected: &Bag, dice: &mut Dice) {
    const DRAWS_PER_COPY: u64 = 30;
    if expected.is_empty() {
        return assert_eq!(store.complete(pattern, dice), Ok(None));
    }
    let mut drawn = Bag::new();
    for _ in 0..DRAWS_PER_COPY * expected.values().copied().sum::<Copies>().0 {
        let fact = store.complete(pattern, dice).unwrap().unwrap();
        *drawn.entry(texts(store, &fact)).or_default() += Copies::ONE;
    }
    assert!(drawn.keys().eq(expected.keys()), "drew {drawn:?} from {expected:?}");
    let deviation = |(drawn, copies): (&Copies, &Copies)| {
        let mean = (copies.0 * DRAWS_PER_COPY) as f64;
        (drawn.as_f64() - mean).powi(2) / mean
    };
    let statistic: f64 = drawn.values().zip(expected.values()).map(deviation).sum();
    // The tail bound of Laurent and Massart, at a probability of exp(-14).
    let freedom = (expected.len() - 1) as f64;
    let critical = freedom + 2.0 * (14.0 * freedom).sqrt() + 28.0;
    assert!(statistic < critical, "chi-squared is {statistic}: {drawn:?} from {expected:?}");
}
