//! The adjustments at the clean value, integrated along each path with every payment at its own time.

use ndarray::{Array1, Array2};

use super::equation::{InstantWindow, Netting, Point, Tables};
use super::hedge_gains::controlled_sums;
use super::pieces::Piece;
use crate::driver::PARTS;
use crate::methods::simulation::equation::total;
use crate::regression::{Batch, Equation, Instant, Trajectories, row};

impl Netting<'_> {
    /// Adds a `fitted` excess to the clean value's approximations. The residuals keep what it misses.
    pub(super) fn add_clean_excess(&self, batch: &mut Batch<Tables>, fitted: &Trajectories) {
        let Trajectories { values, slopes, second_slopes, surprises } = fitted;
        let mut past = vec![0.0; batch.paths.count()];
        for (own_row, InstantWindow { instant, window, .. }) in self.windows.iter().enumerate() {
            let k = instant.node;
            past.fill(0.0);
            window.add_rows(&window.weights, surprises, |own| own, &mut past);
            for (p, point) in batch.tables.points.row_mut(own_row).indexed_iter_mut() {
                point.value += values[[k, p]];
                point.surprises = [surprises[[k, p]], past[p]];
                // The first step keeps its noise, from which the deltas are found.
                if k > 0 {
                    let [first, second] = &batch.tables.hedge_loadings;
                    let slope = slopes[[k, p]] - batch.control_slopes[[k, p]];
                    point.hedge += first[[k, p]] * slope + second[[k, p]] * second_slopes[[k, p]];
                    point.volatility =
                        if instant.is_before { point.volatility } else { slopes[[k, p]].abs() };
                }
            }
        }
        batch.known.excess = values.row(0).sum();
        for (k, mut residuals) in
            batch.control_residuals.rows_mut().into_iter().enumerate().take(self.times.steps())
        {
            if k == 0 {
                residuals += &(&values.row(1) * self.discount(0) - values.row(0));
            } else {
                residuals.assign(&(&surprises.row(k) - &surprises.row(k + 1) * self.discount(k)));
                batch.control_slopes.row_mut(k).assign(&slopes.row(k));
            }
        }
    }

    /// Completes the batch's points, and adds the integral over each step to its residual.
    pub(super) fn integrate_clean(&self, batch: &mut Batch<Tables>) {
        self.set_delayed_values(batch);
        self.set_survivals(&mut batch.tables);
        let mut clean_driver = Array2::zeros(batch.paths.states.dim());
        for (own_row, InstantWindow { instant, window, .. }) in self.windows.iter().enumerate() {
            for p in 0..batch.paths.count() {
                let Point { value, delayed, hedge, noise, .. } = batch.tables.points[[own_row, p]];
                let (parts, _) = self.mean_gains(
                    batch,
                    *instant,
                    p,
                    [value, value, delayed + window.constant],
                    [hedge, noise],
                );
                batch.tables.clean_parts[[own_row, p]] = parts;
                clean_driver[[instant.node, p]] = total(parts);
            }
        }
        // It shows a threshold, a spike or wrong-way risk at once.
        batch.coordinates.push(clean_driver);

        let (mut discount, mut parts) = (1.0, Array2::zeros((PARTS, batch.paths.count())));
        batch.late_residuals = Some(Array2::zeros(batch.control_residuals.dim()));
        for (k, pieces) in self.pieces.iter().enumerate() {
            for ((end, pieces), own_discount) in
                self.ends(k).into_iter().zip(pieces).zip([1.0, self.discount(k)])
            {
                self.integrate_from(batch, k, end, pieces, [discount, own_discount], &mut parts);
            }
            discount *= self.discount(k);
        }
        batch.known.parts = controlled_sums(self, batch, &parts);
        for (k, &time) in self.times.nodes().iter().enumerate() {
            let exposure = |p| {
                self.exposure(batch, [k, p], time, self.no_excess(&batch.tables, [k, p])).max(0.0)
            };
            let [from, to] = self.times.cell(k);
            batch.known.positive_exposure -=
                (to - from) * (0..batch.paths.count()).map(exposure).sum::<f64>();
        }
    }

    fn set_delayed_values(&self, batch: &mut Batch<Tables>) {
        let (tables, payments, paths) = (&mut batch.tables, self.payments(), batch.paths.count());
        // What has been paid by each row's instant, and the clean value plus that at each node.
        let (mut paid, mut count) = (Array1::<f64>::zeros(paths), 0);
        let mut gains = Array2::zeros(batch.paths.states.dim());
        let [mut delayed, mut deviations] = [(); 2].map(|()| vec![0.0; paths]);
        for (own_row, InstantWindow { instant, window, weight }) in self.windows.iter().enumerate()
        {
            let (k, time) = (instant.node, self.times.time(*instant));
            for date in std::mem::replace(&mut count, payments.paid_by(time))..count {
                paid += &tables.payments.row(date);
            }
            gains.row_mut(k).assign(&(tables.points.row(own_row).mapv(|own| own.value) + &paid));
            delayed.iter_mut().zip(&paid).for_each(|(own, paid)| *own = -weight * paid);
            window.add_rows(&window.weights, &gains, |own| own, &mut delayed);
            for (date, share) in payments.in_window(time) {
                delayed
                    .iter_mut()
                    .zip(row(&tables.payments, date))
                    .for_each(|(own, paid)| *own += weight * share * paid);
            }
            window.bridge_deviations(&batch.paths.volatilities, &mut deviations);
            for (p, point) in tables.points.row_mut(own_row).indexed_iter_mut() {
                point.delayed = delayed[p];
                point.noise =
                    deviations[p] * batch.control_slopes[[k, p]] * batch.paths.noise[[k, p]];
            }
        }
    }

    fn set_survivals(&self, tables: &mut Tables) {
        tables.points.row_mut(0).iter_mut().for_each(|own| own.survival = 1.0);
        for k in 0..self.times.steps() {
            let [start, end] = self.ends(k);
            for p in 0..tables.points.ncols() {
                let rate = self
                    .rates_at(tables, start, p)
                    .ending_rate
                    .midpoint(self.rates_at(tables, end, p).ending_rate);
                let decay = if rate > 0.0 { (-rate * self.times.step(k)).exp() } else { 1.0 };
                let survival = tables.points[[self.row(start), p]].survival * decay;
                for instant in [end, Instant::after(k + 1)] {
                    tables.points[[self.row(instant), p]].survival = survival;
                }
            }
        }
    }

    /// Adds the `pieces` of step `k` as one of its ends sees them. The `discounts` are those from today
    /// to the step's start, and from there to that `end`. `parts` has a row for each adjustment.
    fn integrate_from(
        &self,
        batch: &mut Batch<Tables>,
        k: usize,
        end: Instant,
        pieces: &[Piece],
        discounts: [f64; 2],
        parts: &mut Array2<f64>,
    ) {
        let own_row = self.row(end);
        let InstantWindow { window, weight, .. } = &self.windows[own_row];
        let points = batch.tables.points.row(own_row).to_vec();
        let mut values: Vec<f64> = points.iter().map(|own| own.value).collect();
        let mut delayed: Vec<f64> =
            points.iter().map(|own| own.delayed + window.constant).collect();
        let first_unpaid =
            if end.node == k { self.payments().paid_by(self.times.time(end)) } else { usize::MAX };
        let (mut gains, mut exposure) = (Array1::<f64>::zeros(points.len()), 0.0);
        for piece in pieces {
            for change in &piece.changes {
                // The step's start knows only what its later payments are worth.
                let table = if change.date >= first_unpaid {
                    &batch.tables.expected_payments
                } else {
                    &batch.tables.payments
                };
                for ((value, delayed), paid) in
                    values.iter_mut().zip(&mut delayed).zip(row(table, change.date))
                {
                    *value += change.of_value * paid;
                    *delayed += weight * change.of_delayed * paid;
                }
            }
            for (p, point) in points.iter().enumerate() {
                // Just before a stop the window holds the noise of the legs that are then paid.
                let noise = match batch.control_slopes[[end.node, p]] {
                    _ if !end.is_before => point.noise,
                    slope if slope != 0.0 => point.noise * point.volatility / slope,
                    _ => 0.0,
                };
                let (own, positive) = self.mean_gains(
                    batch,
                    end,
                    p,
                    [values[p], values[p], delayed[p]],
                    [point.hedge, noise],
                );
                gains[p] += piece.weight * total(own);
                let weight = discounts[0] * discounts[1] * piece.weight * point.survival;
                (0..PARTS).for_each(|part| parts[[part, p]] += weight * own[part]);
                exposure += piece.weight * positive;
            }
        }
        batch.control_residuals.row_mut(k).scaled_add(discounts[1], &gains);
        if let Some(late) = batch.late_residuals.as_mut().filter(|_| end.node > k) {
            late.row_mut(k).scaled_add(discounts[1], &gains);
        }
        batch.known.positive_exposure += exposure;
    }
}
