//! The exact binomial confidence interval of Clopper and Pearson.

use crate::plan::Risk;

/// Bounds on a chance, from `draws` independent trials of which at least `least` and at most `most`
/// succeeded. Each bound fails with half of the risk at most.
pub fn interval(least: u64, most: u64, draws: u64, risk: Risk) -> (f64, f64) {
    let tail = (-risk.shared(2).ln_inverse()).exp();
    (1.0 - highest(draws - least, draws, tail), highest(most, draws, tail))
}

/// The chance above which so few successes are less likely than `tail`.
fn highest(successes: u64, draws: u64, tail: f64) -> f64 {
    if successes >= draws {
        return 1.0;
    }
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..50 {
        let middle = f64::midpoint(low, high);
        if at_most(successes, draws, middle) > tail { low = middle } else { high = middle }
    }
    high
}

/// The binomial distribution function. Its terms are kept as logarithms, since the first underflow.
fn at_most(successes: u64, draws: u64, chance: f64) -> f64 {
    let (odds, draws) = (chance / (1.0 - chance), draws as f64);
    let mut term = draws * (-chance).ln_1p();
    let mut sum = term.exp();
    for done in (0..successes).map(|done| done as f64) {
        term += (odds * (draws - done) / (done + 1.0)).ln();
        sum += term.exp();
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_quantiles_of_the_beta_distribution() {
        // From scipy.stats.beta.ppf.
        for (successes, draws, confidence, expected) in [
            (0, 10, 0.95, (0.0, 0.30849711)),
            (10, 10, 0.95, (0.69150289, 1.0)),
            (3, 20, 0.9, (0.04216941, 0.3436638)),
            (703, 2000, 0.99, (0.32413357, 0.37958084)),
            (50000, 100000, 0.999, (0.49479237, 0.50520763)),
        ] {
            let risk = Risk::from_confidence(confidence).unwrap();
            let (low, high) = interval(successes, successes, draws, risk);
            assert!(
                (low - expected.0).abs() < 1e-7 && (high - expected.1).abs() < 1e-7,
                "{low} {high}"
            );
        }
    }
}
