//! Estimates with standard errors, by influence functions.
//!
//! Each estimate is, to first order, its true value plus a sum of one term for each trial. Those terms give the error
//! of any formula of estimates (the delta method). Summed in batches, they allow for trials that depend on their
//! neighbours.

/// An estimate, with each trial's influence on it.
#[derive(Debug, Clone)]
pub(super) struct LinearisedEstimate {
    pub value: f64,
    pub terms: Vec<f64>,
    /// The number of trials that it rests on.
    pub count: usize,
}

/// A value for each trial, or `None` where the trial is left out.
pub(super) type Sample = [Option<f64>];

impl LinearisedEstimate {
    fn new(sample: &Sample, value: f64, influence: impl Fn(f64) -> f64) -> Self {
        let count = sample.iter().flatten().count();
        Self { value, count, terms: sample.iter().map(|x| x.map_or(0.0, |x| influence(x) / count as f64)).collect() }
    }

    pub fn mean(sample: &Sample) -> Self {
        let mean = average(sample.iter().flatten().copied());
        Self::new(sample, mean, |x| x - mean)
    }

    pub fn sd(sample: &Sample) -> Self {
        let (mean, count) = (average(sample.iter().flatten().copied()), sample.iter().flatten().count() as f64);
        let variance = average(sample.iter().flatten().map(|x| (x - mean).powi(2)));
        let sd = (variance * count / (count - 1.0)).sqrt();
        Self::new(sample, sd, |x| if sd > 0.0 { ((x - mean).powi(2) - variance) / (2.0 * sd) } else { 0.0 })
    }

    /// The quantile at the share `at`. Each value is spread over the interval of `width` below it, since an event that
    /// is seen at one step happened at some time during it.
    pub fn quantile(sample: &Sample, at: f64, width: f64) -> Self {
        let mut sorted: Vec<f64> = sample.iter().flatten().copied().collect();
        sorted.sort_by(f64::total_cmp);
        let value = quantile(&sorted, at, width);
        // The reciprocal density is a difference quotient of quantiles, with a bandwidth of order n^(-1/3).
        let reach = 0.5 * (sorted.len() as f64).powf(-1.0 / 3.0);
        let (low, high) = ((at - reach).max(0.0), (at + reach).min(1.0));
        let sparsity = (quantile(&sorted, high, width) - quantile(&sorted, low, width)) / (high - low);
        let share_below = |x: f64| {
            if width > 0.0 { ((value - x) / width + 1.0).clamp(0.0, 1.0) } else { f64::from(u8::from(x <= value)) }
        };
        Self::new(sample, value, |x| sparsity * (at - share_below(x)))
    }

    /// The standard error, with `batch` consecutive trials as one independent unit.
    pub fn error(&self, batch: usize) -> f64 {
        let units = self.count.min(self.terms.len().div_ceil(batch)) as f64;
        let squares: f64 = self.terms.chunks(batch).map(|terms| terms.iter().sum::<f64>().powi(2)).sum();
        if units > 1.0 { (squares * units / (units - 1.0)).sqrt() } else { f64::NAN }
    }
}

pub(super) fn average(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

fn quantile(sorted: &[f64], at: f64, width: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1).filter(|&last| !(sorted[0] + sorted[last]).is_nan()) else {
        return f64::NAN;
    };
    if width == 0.0 {
        let (below, share) = ((at * last as f64) as usize, (at * last as f64).fract());
        return sorted[below] + share * (sorted[last.min(below + 1)] - sorted[below]);
    }
    let rank = at * sorted.len() as f64;
    let value = sorted[last.min(rank as usize)];
    let (first, end) = (sorted.partition_point(|x| *x < value), sorted.partition_point(|x| *x <= value));
    value - width * (end as f64 - rank) / (end - first) as f64
}

/// The means of ten equal parts of `sorted`, with a value on a boundary shared between them.
pub(super) fn vincent_deciles(sorted: &[f64]) -> [f64; 10] {
    let count = sorted.len();
    std::array::from_fn(|part| average((part * count..(part + 1) * count).map(|place| sorted[place / 10])))
}
