//! A set of pairs of values.
//!
//! Pairs that differ only in the last five bits share an entry. A closure has many such, and so stays in the
//! cache. `hashbrown` would take two cache misses for a pair, and cannot be asked to fetch an entry early.

use std::hint::black_box;

use crate::store::Value;

#[derive(Debug, Default)]
pub struct Pairs {
    /// Open addressing with linear probing, in the order of the hashes, so that growing is one pass.
    blocks: Vec<Block>,
    taken: usize,
}

#[derive(Clone, Copy, Debug, Default)]
struct Block {
    key: [u32; 2],
    /// It is zero if the place is free.
    members: u32,
}

impl Block {
    #[inline]
    fn of([first, last]: [Value; 2]) -> Self {
        Self { key: [first.0, last.0 / 32], members: 1 << (last.0 % 32) }
    }
}

impl Pairs {
    #[inline]
    pub fn contains(&self, pair: [Value; 2]) -> bool {
        let own = Block::of(pair);
        self.blocks.get(self.find(own.key)).is_some_and(|it| it.members & own.members != 0)
    }

    /// Whether the pair is new.
    #[inline]
    pub fn insert(&mut self, pair: [Value; 2]) -> bool {
        self.reserve(1);
        self.add(Block::of(pair))
    }

    /// Appends those of some pairs that are new to `new`.
    pub fn insert_all(&mut self, pairs: &[[Value; 2]], new: &mut Vec<Value>) {
        const GROUP: usize = 64;
        /// With no more blocks than this, they are in a near cache anyway.
        const CACHED: usize = 1 << 16;
        let mut kept = [[Value(0); 2]; GROUP];
        for group in pairs.chunks(GROUP) {
            self.reserve(group.len());
            if self.blocks.len() > CACHED {
                // No read here waits for another, so their misses overlap.
                let homes = group.iter().map(|&pair| self.blocks[self.home(Block::of(pair).key)]);
                black_box(homes.fold(0, |all, block| all | block.members));
            }
            let mut count = 0;
            for &pair in group {
                kept[count] = pair;
                count += usize::from(self.add(Block::of(pair)));
            }
            new.extend_from_slice(kept[..count].as_flattened());
        }
    }

    #[inline]
    fn home(&self, [first, last]: [u32; 2]) -> usize {
        let key = u64::from(first) << 32 | u64::from(last);
        let hash = key.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let hash = (hash ^ hash >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93);
        ((u128::from(hash) * self.blocks.len() as u128) >> 64) as usize
    }

    /// The place of a key, or the free one where it would go.
    #[inline]
    fn find(&self, key: [u32; 2]) -> usize {
        let mut at = self.home(key);
        while self.blocks.get(at).is_some_and(|it| (it.members != 0) & (it.key != key)) {
            at = (at + 1) & (self.blocks.len() - 1);
        }
        at
    }

    /// Whether any of its members is new. There must be room for it.
    #[inline]
    fn add(&mut self, Block { key, members }: Block) -> bool {
        let at = self.find(key);
        let known = self.blocks[at].members;
        self.blocks[at] = Block { key, members: known | members };
        self.taken += usize::from(known == 0);
        members & !known != 0
    }

    #[inline]
    fn reserve(&mut self, more: usize) {
        if 8 * (self.taken + more) > 5 * self.blocks.len() {
            self.grow((2 * self.blocks.len()).max((2 * (self.taken + more)).next_power_of_two()));
        }
    }

    #[cold]
    fn grow(&mut self, length: usize) {
        let old =
            std::mem::replace(self, Self { blocks: vec![Block::default(); length], taken: 0 });
        old.blocks.into_iter().filter(|it| it.members != 0).for_each(|it| _ = self.add(it));
    }
}
