//! The one source of randomness.

use rand::distr::{Distribution, Uniform};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// Seeded random draws. The generator is a named one, so a seed means the same on every platform.
#[derive(Debug)]
pub struct Dice(ChaCha8Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// Dice whose draws are independent of the further draws of these.
    pub fn fork(&mut self) -> Self {
        Self(ChaCha8Rng::from_rng(&mut self.0))
    }

    /// A number under `bound`, or zero if there is none. `Uniform` rejects and redraws, so it is
    /// exactly uniform, which `random_range` is not.
    pub fn below(&mut self, bound: u64) -> u64 {
        Uniform::new(0, bound).map_or(0, |uniform| uniform.sample(&mut self.0))
    }

    /// A position under `length`, or zero if there is none.
    pub fn index(&mut self, length: usize) -> usize {
        self.below(length as u64) as usize
    }

    /// A position, drawn in proportion to its weight; `None` if all weights are zero.
    pub fn weighted(&mut self, weights: impl Iterator<Item = u64> + Clone) -> Option<usize> {
        let mut weights = weights.map(u128::from);
        let mut rank = Uniform::new(0, weights.clone().sum::<u128>()).ok()?.sample(&mut self.0);
        weights.position(|weight| {
            let hit = rank < weight;
            rank = rank.saturating_sub(weight);
            hit
        })
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random::<f64>() < probability
    }
}
