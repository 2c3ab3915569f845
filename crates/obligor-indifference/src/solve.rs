//! The questions that a model answers.

use std::ops::RangeInclusive;

use obligor_core::{Result, Solution, check};

use crate::methods::{self, Interpolant, Solved};
use crate::results::{ValueAndHedge, logs};
use crate::{Claim, Model, Price, Settings, Strategy, Surface};

impl Model {
    /// The indifference price of all the claim's units, and its hedge.
    ///
    /// ```
    /// # use obligor_indifference::{Asset, Claim, Index, Model, Payoff, Right, Settings};
    /// # let index = Index::builder().drift(0.1).market_volatility(0.2).own_volatility(0.15).build()?;
    /// # let asset = Asset::builder().spot(100.0).drift(0.08).market_volatility(0.25).own_volatility(0.15);
    /// # let model = Model::builder().risk_aversion(0.1).index(index).assets([asset.build()?]).build()?;
    /// let put = Claim::builder().payoff(Payoff::basket(Right::Put, 105.0, [1.0])?).maturity(1.0).build()?;
    /// let price = model.price(&put, &Settings::default())?;
    /// assert!((price.value() - 9.282963).abs() <= price.error_estimate() + 1e-6);
    /// # Ok::<(), obligor_indifference::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the payoff does not fit the assets, a closure gives a value that is not allowed, the
    /// method does not apply, the callback cancels, or there is no finite price, as for the sale of
    /// a call whose risk cannot all be hedged. The same holds for every question below.
    pub fn price(&self, claim: &Claim, settings: &Settings) -> Result<Solution<Price>> {
        let solved = methods::price(self, claim, settings)?;
        let (hedge, bounds) = (solved.hedge, solved.bounds);
        let own_holding = self.index.own_holding(self.risk_aversion);
        solved.into_solution(Price { hedge, own_holding, bounds })
    }

    /// The price and its hedge at a later `time`, if the assets then stand at `prices` and the writer
    /// has not defaulted. It takes a solve of its own, and has its own error estimate.
    ///
    /// ```
    /// # use obligor_indifference::{Asset, Claim, Index, Model, Payoff, Right, Settings};
    /// # let index = Index::builder().drift(0.1).market_volatility(0.2).own_volatility(0.15).build()?;
    /// # let asset = Asset::builder().spot(90.0).drift(0.08).market_volatility(0.25).own_volatility(0.15);
    /// # let model = Model::builder().risk_aversion(0.1).index(index).assets([asset.build()?]).build()?;
    /// let put = Claim::builder().payoff(Payoff::basket(Right::Put, 105.0, [1.0])?).maturity(3.0).build()?;
    /// let later = model.price_at(&put, 2.0, &[100.0], &Settings::default())?;
    /// assert!((later.hedge().value() - 27.84).abs() < 0.01);
    /// # Ok::<(), obligor_indifference::Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless the time is from 0 to before maturity and there is one positive price an asset, or as
    /// for [`Self::price`].
    pub fn price_at(
        &self,
        claim: &Claim,
        time: f64,
        prices: &[f64],
        settings: &Settings,
    ) -> Result<Solution<Price>> {
        let expected = format_args!("a time from 0 to before the maturity, {}", claim.maturity);
        check::such_that("time", time, (0.0..claim.maturity).contains(&time), expected)?;
        logs(self.assets.len(), prices)?;
        let maturity = check::maturity("time", claim.maturity - time)?;
        self.seen_from(time, prices).price(&Claim { maturity, ..claim.clone() }, settings)
    }

    /// Today's price for all spots within `ranges`, one an asset, from one solve. Each range is
    /// widened to hold the model's own spot; give `spot..=spot` for an asset that stays put.
    ///
    /// ```
    /// # use obligor_indifference::{Asset, Claim, Index, Model, Payoff, Right, Settings};
    /// # let index = Index::builder().drift(0.1).market_volatility(0.2).own_volatility(0.15).build()?;
    /// # let asset = Asset::builder().spot(90.0).drift(0.08).market_volatility(0.25).own_volatility(0.15);
    /// # let model = Model::builder().risk_aversion(0.1).index(index).assets([asset.build()?]).build()?;
    /// let put = Claim::builder().payoff(Payoff::basket(Right::Put, 105.0, [1.0])?).maturity(1.0).build()?;
    /// let surface = model.price_over(&put, &[80.0..=120.0], &Settings::default())?;
    /// assert!((surface.at(&[100.0])?.value().value() - 9.283).abs() < 2e-3);
    /// # Ok::<(), obligor_indifference::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a range is empty or reaches beyond a million times the spot either way, the method is not
    /// a grid, there are more sources of risk than a grid takes, or as for [`Self::price`].
    pub fn price_over(
        &self,
        claim: &Claim,
        ranges: &[RangeInclusive<f64>],
        settings: &Settings,
    ) -> Result<Solution<Surface>> {
        let mut region = Vec::new();
        check::length("ranges", ranges, self.assets.len()..=self.assets.len())?;
        for (i, (range, asset)) in ranges.iter().zip(&self.assets).enumerate() {
            let field = format!("ranges[{i}]");
            let low = check::within(&field, *range.start(), 1e-6 * asset.spot..=1e6 * asset.spot)?;
            let high = check::within(&field, *range.end(), low..=1e6 * asset.spot)?;
            region.push([low.min(asset.spot).ln(), high.max(asset.spot).ln()]);
        }
        let (mut solved, reduction) = methods::solve_over((self, claim), &region, false, settings)?;
        let errors = ValueAndHedge { value: solved.value.error(), hedge: solved.hedge.error() };
        let interpolant = take_interpolant(&mut solved)?;
        solved.into_solution(Surface { reduction, interpolant, region, errors })
    }

    /// The price and hedge at every time and state, for following the hedge along a path. It is
    /// slower than [`Self::price`], by far with several assets.
    ///
    /// ```
    /// # use obligor_indifference::{Asset, Claim, Index, Model, Payoff, Right, Settings};
    /// # let index = Index::builder().drift(0.1).market_volatility(0.2).own_volatility(0.15).build()?;
    /// # let asset = Asset::builder().spot(100.0).drift(0.08).market_volatility(0.25).own_volatility(0.15);
    /// # let model = Model::builder().risk_aversion(0.1).index(index).assets([asset.build()?]).build()?;
    /// let put = Claim::builder().payoff(Payoff::basket(Right::Put, 105.0, [1.0])?).maturity(1.0).build()?;
    /// let strategy = model.strategy(&put, &Settings::default())?;
    /// assert!((strategy.hedge_at(0.0, &[100.0])? - 27.84).abs() < 0.1);
    /// # Ok::<(), obligor_indifference::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the method is not a grid, there are more sources of risk than a grid takes, or as for
    /// [`Self::price`].
    pub fn strategy(&self, claim: &Claim, settings: &Settings) -> Result<Solution<Strategy>> {
        let today: Vec<[f64; 2]> = self.assets.iter().map(|asset| [asset.spot.ln(); 2]).collect();
        let (mut solved, reduction) = methods::solve_over((self, claim), &today, true, settings)?;
        let interpolant = take_interpolant(&mut solved)?;
        solved.into_solution(Strategy { reduction, interpolant })
    }
}

fn take_interpolant(solved: &mut Solved) -> Result<Interpolant> {
    solved.interpolant.take().ok_or_else(methods::for_one_point)
}
