//! A set of small numbers, such as the values of one store.

#[derive(Clone, Debug, Default)]
pub struct Bits(Vec<u64>);

impl Bits {
    /// An empty set that has room for as much as another.
    pub fn like(other: &Bits) -> Self {
        Self(vec![0; other.0.len()])
    }

    /// What a pass over it costs.
    pub fn words(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn contains(&self, number: u32) -> bool {
        self.0.get(number as usize / 64).is_some_and(|word| word >> (number % 64) & 1 == 1)
    }

    /// Whether the number is new.
    #[inline]
    pub fn insert(&mut self, number: u32) -> bool {
        let (at, bit) = (number as usize / 64, 1 << (number % 64));
        if at >= self.0.len() {
            self.grow(at + 1);
        }
        let word = self.0[at];
        self.0[at] = word | bit;
        word & bit == 0
    }

    #[inline]
    pub fn remove(&mut self, number: u32) {
        if let Some(word) = self.0.get_mut(number as usize / 64) {
            *word &= !(1 << (number % 64));
        }
    }

    /// Adds all of some other sets, and visits the numbers that are new, in ascending order.
    pub fn merge(&mut self, others: &[Bits], mut visit: impl FnMut(u32)) {
        self.grow(others.iter().map(Bits::words).fold(self.words(), usize::max));
        for (at, word) in self.0.iter_mut().enumerate() {
            let found = others.iter().filter_map(|other| other.0.get(at));
            let mut new = found.fold(0, |all, other| all | other) & !*word;
            *word |= new;
            while new != 0 {
                visit(at as u32 * 64 + new.trailing_zeros());
                new &= new - 1;
            }
        }
    }

    #[cold]
    fn grow(&mut self, words: usize) {
        self.0.resize(words, 0);
    }
}
