//! The bias of a basis that lacks something, which a smaller basis lacks too and so cannot show.
//!
//! A fit knows less than the true solution does. What a path goes on to gain knows more, and has
//! that solution as its conditional mean. By Jensen's inequality, the mean of a convex or concave
//! driver at the solution lies between those at the two, but for the fit's own linear error. So the
//! change from one to the other, which includes that error, covers the bias.

use super::evaluation::Trajectories;
use super::picard::{NodeWindows, Scheme};
use super::{Batch, Equation, Instant, Unknowns};
use crate::driver::PARTS;

/// That change, in the value and in each adjustment.
#[derive(Default)]
pub(super) struct Foresight {
    pub(super) value: f64,
    pub(super) parts: [f64; PARTS],
}

impl Foresight {
    pub(super) fn add(&mut self, weight: f64, other: &Self) {
        self.value += weight * other.value;
        self.parts.iter_mut().zip(other.parts).for_each(|(own, other)| *own += weight * other);
    }
}

impl<E: Equation> Scheme<'_, E> {
    /// Adds the change on each path of `batch` to `sum`.
    pub(super) fn add_foresight(
        &self,
        batch: &Batch<E::Tables>,
        fitted: &Trajectories,
        sum: &mut Foresight,
    ) {
        let Trajectories { values, slopes, second_slopes, surprises } = fitted;
        let [mut past, mut deviations, mut past_surprises] =
            [(); 3].map(|()| vec![0.0; batch.paths.count()]);
        let mut discount = 1.0;
        for (k, NodeWindows { after: window, .. }) in self.windows.iter().enumerate() {
            window.sum_past(values, &mut past);
            window.bridge_deviations(&batch.paths.volatilities, &mut deviations);
            past_surprises.fill(0.0);
            window.add_rows(window.past_weights(), surprises, |own| own, &mut past_surprises);
            let [from, to] = self.times.cell(k);
            for p in 0..batch.paths.count() {
                let (value, slope, surprise) = (values[[k, p]], slopes[[k, p]], surprises[[k, p]]);
                let noise = deviations[p] * slope * batch.paths.noise[[k, p]];
                let delayed = past[p] + window.own_weight() * value + noise;
                let at = Unknowns {
                    value,
                    slope,
                    second_slope: second_slopes[[k, p]],
                    delayed,
                    with_foresight: false,
                };
                let delayed = delayed + past_surprises[p] + window.own_weight() * surprise;
                let foreseen =
                    Unknowns { value: value + surprise, delayed, with_foresight: true, ..at };
                sum.add(discount * (to - from), &self.change(batch, [k, p], at, foreseen));
                if self.fitting.reads_slopes && k < self.times.steps() {
                    // The slopes were completed by as much as this moves with the shocks.
                    let late = batch.late_residuals.as_ref().map_or(0.0, |own| own[[k, p]]);
                    sum.add(discount, &self.of_slopes(batch, [k, p], at, surprise + late));
                }
            }
            discount *= if k < self.times.steps() { self.equation.discount(k) } else { 1.0 };
        }
    }

    /// What the driver and its parts gain from one point to another.
    #[inline(always)]
    fn change(
        &self,
        batch: &Batch<E::Tables>,
        [k, p]: [usize; 2],
        from: Unknowns,
        to: Unknowns,
    ) -> Foresight {
        let (equation, instant) = (self.equation, Instant::after(k));
        let [before, after] = [from, to].map(|at| equation.parts(batch, instant, p, at));
        Foresight {
            value: equation.driver(batch, instant, p, to)
                - equation.driver(batch, instant, p, from),
            parts: std::array::from_fn(|part| after[part] - before[part]),
        }
    }

    /// What the slopes' errors add over a step, to first order. Each is the covariance of its shock
    /// with the `surprise`.
    fn of_slopes(
        &self,
        batch: &Batch<E::Tables>,
        point: [usize; 2],
        at: Unknowns,
        surprise: f64,
    ) -> Foresight {
        const SHARE: f64 = 1e-3;
        let second_shock = if batch.has_second_slope { batch.other_shocks[0][point] } else { 0.0 };
        let [slope, second_slope] =
            [(at.slope, batch.paths.shocks[point]), (at.second_slope, second_shock)]
                .map(|(fitted, shock)| fitted + SHARE * surprise * shock);
        let mut linear = Foresight::default();
        linear.add(
            SHARE.recip(),
            &self.change(batch, point, at, Unknowns { slope, second_slope, ..at }),
        );
        linear
    }
}
