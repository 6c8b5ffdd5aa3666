//! Numbers the vertices of the product of an automaton and the data, in the order in which they are met.

use std::num::NonZeroU32;

use crate::eval::relation::ValueMap;
use crate::store::Value;

pub struct Vertices {
    /// The state and the value of each.
    all: Vec<(u32, Value)>,
    /// One more than each number.
    by_state: Vec<ValueMap<NonZeroU32>>,
}

/// Some vertices of one state, sorted by value.
pub struct Level {
    pub state: usize,
    pub values: Vec<Value>,
    pub vertices: Vec<u32>,
}

impl Vertices {
    pub fn new(states: usize) -> Self {
        Self { all: Vec::new(), by_state: vec![ValueMap::default(); states] }
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    /// The state and the value of each vertex.
    pub fn iter(&self) -> impl Iterator<Item = (usize, Value)> {
        self.all.iter().map(|&(state, value)| (state as usize, value))
    }

    /// The vertices that a value has, in any state.
    pub fn of(&self, value: Value) -> impl Iterator<Item = u32> {
        self.by_state.iter().filter_map(move |numbers| Some(numbers.get(value)?.get() - 1))
    }

    #[inline]
    pub fn number(&mut self, state: usize, value: Value) -> u32 {
        self.by_state[state].get(value).map_or_else(|| self.add(state, value), |it| it.get() - 1)
    }

    /// The numbers of many values. No look-up of a known one waits for another, so their misses overlap.
    pub fn number_all(&mut self, state: usize, values: &[Value]) -> Vec<u32> {
        let known = &self.by_state[state];
        let entries = values.iter().map(|&value| known.glance(value));
        let mut numbers: Vec<u32> = entries.map(|entry| entry.map_or(0, NonZeroU32::get)).collect();
        for (number, &value) in numbers.iter_mut().zip(values) {
            *number = number.checked_sub(1).unwrap_or_else(|| self.number(state, value));
        }
        numbers
    }

    fn add(&mut self, state: usize, value: Value) -> u32 {
        self.by_state[state].insert(value, NonZeroU32::MIN.saturating_add(self.all.len() as u32));
        self.all.push((state as u32, value));
        self.all.len() as u32 - 1
    }

    /// The vertices from one on, in groups of a size that suits a store. Stores are sorted by value, so
    /// this order turns random reads into sequential ones.
    pub fn levels(&self, first: usize) -> Vec<Level> {
        const MOST: usize = 1 << 11;
        let keyed = |(&(state, value), vertex): (&(u32, Value), u32)| {
            (u64::from(state) << 32 | u64::from(value.0), vertex)
        };
        let mut new: Vec<(u64, u32)> =
            self.all[first..].iter().zip(first as u32..).map(keyed).collect();
        new.sort_unstable_by_key(|&(key, _)| key);
        let groups = new.chunk_by(|a, b| a.0 >> 32 == b.0 >> 32).flat_map(|all| all.chunks(MOST));
        let level = |group: &[(u64, u32)]| {
            let (values, vertices) = group.iter().map(|&(key, it)| (Value(key as u32), it)).unzip();
            Level { state: (group[0].0 >> 32) as usize, values, vertices }
        };
        groups.map(level).collect()
    }
}
