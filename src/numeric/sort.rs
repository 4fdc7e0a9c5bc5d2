//! Stable sorts that share one copy of the algorithm.
//!
//! The standard `sort_by` is compiled afresh, to about 10 kB, for every closure that is passed to it. These sort
//! indices through a `dyn` comparison, which is slower to run and far quicker to build. Use them outside inner loops.

use std::cmp::Ordering;

pub(crate) trait Sort<T> {
    /// As `sort_by`.
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    /// As `sort_by_cached_key`: each key is computed once.
    fn order_by_key<K: Ord>(&mut self, key: impl FnMut(&T) -> K);
}

impl<T> Sort<T> for [T] {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        let swaps = sorting_swaps(self.len(), &|i, j| compare(&self[i], &self[j]));
        apply(self, swaps);
    }

    fn order_by_key<K: Ord>(&mut self, key: impl FnMut(&T) -> K) {
        let keys: Vec<K> = self.iter().map(key).collect();
        apply(self, sorting_swaps(keys.len(), &|i, j| keys[i].cmp(&keys[j])));
    }
}

fn apply<T>(items: &mut [T], swaps: Vec<usize>) {
    for (place, other) in swaps.into_iter().enumerate() {
        items.swap(place, other);
    }
}

/// For each place in turn, the place to swap it with so that a list ends up sorted.
#[inline(never)]
fn sorting_swaps(length: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut order: Vec<usize> = (0..length).collect();
    order.sort_by(|&i, &j| compare(i, j));
    for place in 0..length {
        // An item that started at an earlier place has been swapped away since, perhaps several times.
        while order[place] < place {
            order[place] = order[order[place]];
        }
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Stream;

    #[test]
    fn the_order_is_that_of_the_standard_stable_sort() {
        let mut stream = Stream::new(0, 0);
        for length in 0..100 {
            let mut expected: Vec<(usize, usize)> = (0..length).map(|k| (stream.below(10), k)).collect();
            let (mut by_comparison, mut by_key) = (expected.clone(), expected.clone());
            expected.sort_by_key(|pair| pair.0);
            by_comparison.order_by(|a, b| a.0.cmp(&b.0));
            by_key.order_by_key(|pair| pair.0);
            assert_eq!((&by_comparison, &by_key), (&expected, &expected));
        }
    }
}
