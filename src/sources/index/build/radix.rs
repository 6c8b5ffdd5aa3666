//! Sorts numbers by their digits, least significant first. Within the cache that beats comparing.

const DIGIT_BITS: u32 = 11;

/// Clearing and summing the counts costs more than a few numbers are worth, and beyond the cache
/// each digit is a pass of misses.
const WORTHWHILE: std::ops::Range<usize> = 1 << 11..1 << 20;

/// `spare` is only room to work in.
pub fn sort(words: &mut Vec<u64>, spare: &mut Vec<u64>) {
    if !WORTHWHILE.contains(&words.len()) {
        return words.sort_unstable();
    }
    spare.resize(words.len(), 0);
    let mut varying = words.iter().fold(0, |varying, word| varying | word ^ words[0]);
    while varying != 0 {
        let shift = varying.trailing_zeros();
        let digit = |word: u64| (word >> shift) as usize % (1 << DIGIT_BITS);
        let (mut places, mut total) = ([0u32; 1 << DIGIT_BITS], 0);
        words.iter().for_each(|&word| places[digit(word)] += 1);
        for place in &mut places {
            total += std::mem::replace(place, total);
        }
        for &word in words.iter() {
            let place = &mut places[digit(word)];
            spare[*place as usize] = word;
            *place += 1;
        }
        std::mem::swap(words, spare);
        varying &= (u64::MAX << DIGIT_BITS) << shift;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Dice;

    #[test]
    fn agrees_with_the_standard_sort_whichever_bits_vary() {
        let (dice, mut spare) = (&mut Dice::new(1), Vec::new());
        for round in 0..60 {
            let mask = (0..round % 6).fold(u64::MAX, |mask, _| mask & dice.below(u64::MAX));
            let (common, length) = (dice.below(u64::MAX), dice.index(3 * WORTHWHILE.start));
            let mut words: Vec<u64> =
                (0..length).map(|_| common ^ dice.below(u64::MAX) & mask).collect();
            let mut expected = words.clone();
            expected.sort_unstable();
            sort(&mut words, &mut spare);
            assert_eq!(words, expected);
        }
    }
}
