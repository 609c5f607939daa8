//! A set of failing tests, by their place among the failing ones.
//!
//! Each statement has several, and a re-rank visits them all many times. The first two words lie
//! in the set itself, so with the usual few failures no visit follows a pointer.

use smallvec::SmallVec;

const BITS: usize = usize::BITS as usize;

/// The last word is never zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Failures(SmallVec<[usize; 2]>);

impl Failures {
    pub fn words(&self) -> &[usize] {
        &self.0
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn contains(&self, test: usize) -> bool {
        self.0.get(test / BITS).is_some_and(|word| word >> (test % BITS) & 1 == 1)
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        (0..self.0.len() * BITS).filter(|&test| self.contains(test))
    }

    #[inline]
    pub fn insert(&mut self, test: usize) {
        if self.0.len() <= test / BITS {
            self.0.resize(test / BITS + 1, 0);
        }
        self.0[test / BITS] |= 1 << (test % BITS);
    }

    /// How many tests are in both.
    #[inline]
    pub fn shared(&self, other: &Self) -> usize {
        shared_bits(&self.0, &other.0)
    }
}

/// It must be inlined to get its caller's instructions, which `zip` would not be.
#[inline(always)]
pub fn shared_bits(a: &[usize], b: &[usize]) -> usize {
    let (length, mut sum) = (a.len().min(b.len()), 0);
    let (a, b) = (&a[..length], &b[..length]);
    for index in 0..length {
        sum += (a[index] & b[index]).count_ones() as usize;
    }
    sum
}

impl FromIterator<usize> for Failures {
    fn from_iter<I: IntoIterator<Item = usize>>(tests: I) -> Self {
        let mut set = Self::default();
        set.extend(tests);
        set
    }
}

impl Extend<usize> for Failures {
    fn extend<I: IntoIterator<Item = usize>>(&mut self, tests: I) {
        tests.into_iter().for_each(|test| self.insert(test));
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::btree_set;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn it_acts_as_a_plain_set(a in btree_set(0..300_usize, 0..9), b in btree_set(0..150_usize, 0..99)) {
            let [own, other] = [&a, &b].map(|set| Failures::from_iter(set.iter().copied()));
            prop_assert!(own.iter().eq(a.iter().copied()));
            prop_assert_eq!((own.len(), own.is_empty()), (a.len(), a.is_empty()));
            prop_assert_eq!(own.shared(&other), a.intersection(&b).count());
            prop_assert_eq!(own, a.into_iter().rev().collect());
        }
    }
}
