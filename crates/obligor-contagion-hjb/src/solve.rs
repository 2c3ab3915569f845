//! The questions that a model answers.

use std::ops::RangeInclusive;

use obligor_core::{Estimate, Result, Solution, check};

use crate::model::LARGEST_INTENSITY;
use crate::{Investor, Model, Reading, Sampling, Settings, State, Strategy, methods, simulation};

impl Model {
    /// The investor's best strategy. The solution's value is Q today.
    ///
    /// Groups of firms that no contagion, factor or premium ties together are solved apart.
    ///
    /// ```
    /// use obligor_contagion_hjb::*;
    ///
    /// let bond = Bond::builder().coupon(0.0).recovery(0.0).maturity(5.0).build()?;
    /// let firm = Firm::builder().intensity(0.02).mean_reversion(0.5).long_run(0.02).bond(bond);
    /// let model = Model::builder().rate(0.03).firms([firm.build()?]).default_premium(-0.5).build()?;
    /// let investor = Investor::builder().horizon(3.0).utility_exponent(0.0).build()?;
    /// let best = model.optimise(&investor, &Settings::default())?;
    ///
    /// // Defaults come half as often as priced, so a log investor stakes half her wealth.
    /// assert!((best.today().weights()[0].value() - 0.5).abs() < 1e-6);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If a group needs too much memory or work, a formula or closure gives a value that is not
    /// allowed, the method does not apply, the callback cancels, or the expected utility has no
    /// bound, which makes the problem ill-posed.
    pub fn optimise(&self, investor: &Investor, settings: &Settings) -> Result<Solution<Strategy>> {
        let today: Vec<_> = self.firms.iter().map(|firm| firm.intensity..=firm.intensity).collect();
        self.optimise_over(investor, &today, settings)
    }

    /// As [`Self::optimise`], on a grid that also serves starting intensities within `ranges`, one
    /// a firm. The tolerance then holds at the corners of that box too.
    ///
    /// ```
    /// # use obligor_contagion_hjb::*;
    /// # let bond = Bond::builder().coupon(0.0).recovery(0.0).maturity(5.0).build()?;
    /// # let firm = Firm::builder().intensity(0.02).mean_reversion(0.5).long_run(0.02).bond(bond);
    /// # let model = Model::builder().rate(0.03).firms([firm.build()?]).default_premium(-0.5).build()?;
    /// # let investor = Investor::builder().horizon(3.0).utility_exponent(0.0).build()?;
    /// // The model of `optimise`: a zero-coupon bond of five years, whose intensity has no noise.
    /// let best = model.optimise_over(&investor, &[0.01..=0.1], &Settings::default())?;
    /// let price = best.at(&State::new(0.0, [0.1], [0]))?.bond_prices()[0].value();
    ///
    /// let hazard = 0.02 * 5.0 + (0.1 - 0.02) * (1.0 - f64::exp(-0.5 * 5.0)) / 0.5;
    /// assert!((price - f64::exp(-0.03 * 5.0 - hazard)).abs() < 1e-5);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If a range is empty or not within 0 to 1,000, or as for [`Self::optimise`].
    pub fn optimise_over(
        &self,
        investor: &Investor,
        ranges: &[RangeInclusive<f64>],
        settings: &Settings,
    ) -> Result<Solution<Strategy>> {
        check::length("ranges", ranges, self.firms.len()..=self.firms.len())?;
        let mut region = Vec::new();
        for (i, (firm, range)) in self.firms.iter().zip(ranges).enumerate() {
            let field = format!("ranges[{i}]");
            let low = check::within(&field, *range.start(), 0.0..=LARGEST_INTENSITY)?;
            let high = check::within(&field, *range.end(), low..=LARGEST_INTENSITY)?;
            region.push(low.min(firm.intensity)..=high.max(firm.intensity));
        }
        methods::solve(self, investor, &region, settings)
    }

    /// The value, prices and best weights in any `state` before the horizon, by a solve that starts
    /// there. Unlike [`Strategy::at`] it meets the tolerance, however unlikely the state is.
    ///
    /// ```
    /// # use obligor_contagion_hjb::*;
    /// # let bond = Bond::builder().coupon(0.0).recovery(0.0).maturity(5.0).build()?;
    /// # let firm = Firm::builder().intensity(0.02).mean_reversion(0.5).long_run(0.02).bond(bond);
    /// # let model = Model::builder().rate(0.03).firms([firm.build()?]).default_premium(-0.5).build()?;
    /// # let investor = Investor::builder().horizon(3.0).utility_exponent(0.0).build()?;
    /// // The model of `optimise`. In two years its bond has three to run, at a spread of 2% over 3%.
    /// let later = model.optimise_at(&investor, &State::new(2.0, [0.02], [0]), &Settings::default())?;
    /// assert!((later.bond_prices()[0].value() - f64::exp(-0.05 * 3.0)).abs() < 1e-6);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If the time is not from 0 to before the horizon, a list has the wrong length, an intensity is
    /// not within 0 to 1,000, a pool has more defaults than firms, or as for [`Self::optimise`].
    pub fn optimise_at(
        &self,
        investor: &Investor,
        state: &State,
        settings: &Settings,
    ) -> Result<Solution<Reading>> {
        let (time, horizon) = (state.time, investor.horizon);
        let expected = format_args!("a time from 0 to before the horizon, {horizon}");
        check::such_that("time", time, (0.0..horizon).contains(&time), expected)?;
        let investor = Investor { horizon: horizon - time, ..*investor };
        Ok(self.in_state(state)?.optimise(&investor, settings)?.map(|strategy| strategy.today))
    }

    /// The bonds' prices by simulating their payments under the pricing measure, whatever measure
    /// the sampling names. It shares nothing with the solvers, so it is a check on them.
    /// Of the settings, only effort and progress apply.
    ///
    /// ```
    /// # use obligor_contagion_hjb::*;
    /// # let bond = Bond::builder().coupon(0.0).recovery(0.0).maturity(5.0).build()?;
    /// # let firm = Firm::builder().intensity(0.02).mean_reversion(0.5).long_run(0.02).bond(bond);
    /// # let model = Model::builder().rate(0.03).firms([firm.build()?]).default_premium(-0.5).build()?;
    /// // The model of `optimise`: a zero-coupon bond of five years, at a spread of 2% over 3%.
    /// let sampling = Sampling::builder().paths(4000).build()?;
    /// let price = model.simulate_bond_prices(&sampling, &Settings::default())?[0];
    /// assert!((price.value() - f64::exp(-0.05 * 5.0)).abs() < price.error());
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If a formula or closure gives a value that is not allowed, more than twelve firms or pools are
    /// tied together, the work would take more than some minutes, or the callback cancels.
    pub fn simulate_bond_prices(
        &self,
        sampling: &Sampling,
        settings: &Settings,
    ) -> Result<Vec<Estimate>> {
        simulation::bond_prices(self, sampling, settings)
    }
}
