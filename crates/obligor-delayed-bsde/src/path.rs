//! What a closure sees of one path.

/// A path of the asset, or of a [`System`](crate::System)'s forward process, up to some time.
///
/// Averages and extremes are of the continuous path, not only of its simulated points.
#[derive(Debug, Clone, Copy)]
pub struct Path<'a> {
    /// Since the valuation time, which is `origin`.
    pub(crate) time: f64,
    pub(crate) origin: f64,
    pub(crate) value: f64,
    pub(crate) summary: Summary,
    pub(crate) times: &'a [f64],
    /// The value at each of those times, `stride` apart.
    pub(crate) values: &'a [f64],
    /// The present price of each asset, as far apart. It may be empty if there is only one.
    pub(crate) prices: &'a [f64],
    pub(crate) stride: usize,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Summary {
    pub(crate) average: f64,
    pub(crate) log_average: f64,
    pub(crate) minimum: f64,
    pub(crate) maximum: f64,
}

impl Summary {
    pub(crate) fn flat(value: f64) -> Self {
        Self { average: value, log_average: value.ln(), minimum: value, maximum: value }
    }

    /// That of one step, whose logarithm is `log_middle` halfway.
    #[inline]
    pub(crate) fn of_step(
        [before, after]: [f64; 2],
        log_middle: f64,
        [minimum, maximum]: [f64; 2],
    ) -> Self {
        Self { average: before.midpoint(after), log_average: log_middle, minimum, maximum }
    }

    /// The summary of this path followed by a `later` one, which takes this `share` of their time.
    #[inline]
    pub(crate) fn followed_by(self, later: Self, share: f64) -> Self {
        Self {
            average: self.average + share * (later.average - self.average),
            log_average: self.log_average + share * (later.log_average - self.log_average),
            minimum: self.minimum.min(later.minimum),
            maximum: self.maximum.max(later.maximum),
        }
    }
}

impl<'a> Path<'a> {
    /// A path that has always been at `value`.
    pub(crate) fn flat(time: f64, value: &'a f64) -> Self {
        let values = std::slice::from_ref(value);
        Self {
            time,
            origin: 0.0,
            value: *value,
            summary: Summary::flat(*value),
            times: &[0.0],
            values,
            prices: &[],
            stride: 1,
        }
    }

    /// The same path if it jumps to `value` now and stays there until `time`.
    pub(crate) fn extended_flat(self, value: f64, time: f64) -> Self {
        let share = 1.0 - self.time() / (self.origin + time);
        let summary = self.summary.followed_by(Summary::flat(value), share);
        Self { time, value, summary, ..self }
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.origin + self.time
    }

    /// The present price of the model's asset with this `number`, counted from 1; NaN if it has none.
    pub fn price_of(&self, number: usize) -> f64 {
        if number == 1 && self.prices.is_empty() {
            return self.value;
        }
        let place = number.checked_sub(1).and_then(|index| index.checked_mul(self.stride));
        place.and_then(|place| self.prices.get(place)).copied().unwrap_or(f64::NAN)
    }

    /// The present value.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The arithmetic average since time 0.
    pub fn average(&self) -> f64 {
        self.summary.average
    }

    /// The geometric average since time 0; NaN if the path has been negative.
    pub fn geometric_average(&self) -> f64 {
        self.summary.log_average.exp()
    }

    /// The lowest value since time 0.
    pub fn minimum(&self) -> f64 {
        self.summary.minimum
    }

    /// The highest value since time 0.
    pub fn maximum(&self) -> f64 {
        self.summary.maximum
    }

    /// The value at `time`, between simulated points by a straight line. Before the valuation time it is
    /// the first value, and in the future the present one.
    pub fn at(&self, time: f64) -> f64 {
        let time = time - self.origin;
        match self.times.partition_point(|&own| own <= time) {
            0 => self.values[0],
            after if after == self.times.len() => self.value,
            after => {
                let share =
                    (self.times[after] - time) / (self.times[after] - self.times[after - 1]);
                let [early, late] = [after - 1, after].map(|k| self.values[k * self.stride]);
                late + share * (early - late)
            }
        }
    }
}
