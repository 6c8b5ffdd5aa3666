//! Turns draws into a bound on a share, by betting that it is large.
//!
//! If each draw is broken with probability `p` or more, whatever came before, then the wealth for `p`
//! is a supermartingale, and reaches `1/δ` with probability at most `δ`. See "Cuts" in
//! `docs/guarantees.md`.

use crate::plan::Risk;

/// Stakes are tenths, up to this many. One broken draw then costs at most four fifths of the wealth.
const MOST_TENTHS: usize = 8;

/// The ratio of one share that may be claimed to the next.
const GRID: f64 = 1.02;

/// The part of its wealth that a bettor risks on a draw. It is chosen before the draw.
#[derive(Clone, Copy)]
pub struct Stake(usize);

impl Stake {
    fn get(self) -> f64 {
        self.0 as f64 / 10.0
    }
}

/// For each stake, the logarithm of what a draw that is not broken multiplies the wealth by.
type Gains = [f64; MOST_TENTHS + 1];

fn gains(share: f64) -> Gains {
    std::array::from_fn(|tenths| (Stake(tenths).get() * share / (1.0 - share)).ln_1p())
}

pub struct Wealth {
    /// The share that the test must get down to.
    target: f64,
    /// `ln(1/δ)`.
    needed: f64,
    /// The draws that were not broken, for each stake.
    won: [u64; MOST_TENTHS + 1],
    /// What each of them gains, if the share is the target.
    gains: Gains,
    /// The logarithm of what the broken ones have divided the wealth by.
    lost: f64,
    /// Draws since the last broken one.
    run: u64,
    /// The next share to be refuted is `target * GRID^next`.
    next: i32,
    next_gains: Gains,
    refuted: Option<f64>,
}

impl Wealth {
    pub fn new(target: f64, risk: Risk) -> Self {
        let target = target.min(0.5);
        let next = ((1.0 / target).ln() / GRID.ln()).ceil() as i32 - 2;
        let (needed, won) = (risk.ln_inverse(), [0; MOST_TENTHS + 1]);
        let (gains, next_gains) = (gains(target), gains(target * GRID.powi(next)));
        Self { target, needed, won, gains, lost: 0.0, run: 0, next, next_gains, refuted: None }
    }

    /// It is small while broken draws are common, as they are until the guess is good. It is never zero,
    /// so that a run which ends early has some bound.
    pub fn stake(&self) -> Stake {
        let tenths = self.run as f64 * self.target * MOST_TENTHS as f64;
        Stake((tenths as usize + 1).min(MOST_TENTHS))
    }

    pub fn record(&mut self, stake: Stake, is_broken: bool) {
        if is_broken {
            (self.run, self.lost) = (0, self.lost - (-stake.get()).ln_1p());
            return;
        }
        self.run += 1;
        self.won[stake.0] += 1;
        while self.logarithm(&self.next_gains) >= self.needed {
            (self.refuted, self.next) = (Some(self.target * GRID.powi(self.next)), self.next - 1);
            self.next_gains = gains(self.target * GRID.powi(self.next));
        }
    }

    /// A share that the chance of a broken draw has not always been above.
    pub fn bound(&self) -> Option<f64> {
        self.refuted
    }

    /// How many more draws the target takes, if none is broken.
    pub fn draws_missing(&self) -> f64 {
        ((self.needed - self.logarithm(&self.gains)) / self.gains[MOST_TENTHS]).max(0.0)
    }

    fn logarithm(&self, gains: &Gains) -> f64 {
        self.won.iter().zip(gains).map(|(&count, gain)| count as f64 * gain).sum::<f64>()
            - self.lost
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Dice;

    /// Of 1,000 runs of 1,000 draws at δ = 0.1, those that ever claim a share of 5% or less.
    fn claims(chance: f64) -> usize {
        let claims = |&seed: &u64| {
            let mut dice = Dice::new(seed);
            let mut wealth = Wealth::new(0.05, Risk::from_confidence(0.9).unwrap());
            (0..1000).any(|_| {
                wealth.record(wealth.stake(), dice.chance(chance));
                wealth.bound().is_some_and(|share| share <= 0.05)
            })
        };
        (0..1000).filter(claims).count()
    }

    #[test]
    fn a_true_share_is_refuted_almost_as_often_as_allowed_and_a_false_one_always() {
        let wrong = claims(0.05);
        assert!((50..=125).contains(&wrong), "{wrong}");
        assert_eq!(claims(0.01), 1000);
    }
}
