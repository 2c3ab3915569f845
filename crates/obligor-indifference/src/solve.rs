//! The questions that a model answers.

use std::ops::RangeInclusive;

use obligor_core::{Error, Result, Solution, check};

use crate::methods::{self, Field, Solved};
use crate::request::Request;
use crate::{Claim, Model, Price, Settings, Strategy, Surface};

impl Model {
    /// The indifference price of all the claim's units, and its hedge.
    ///
    /// # Errors
    /// If the payoff does not fit the assets, a closure gives a value that is not allowed, the
    /// method does not apply, the callback cancels, or there is no finite price, as for the sale of
    /// a call whose risk cannot all be hedged. The same holds for every question below.
    pub fn price(&self, claim: &Claim, settings: &Settings) -> Result<Solution<Price>> {
        let solved = methods::solve(&Request::new(self, claim)?, settings)?;
        let hedge = solved.hedge;
        solved.into_solution(Price { hedge })
    }

    /// Today's price for all spots within `ranges`, one an asset, from one solve. Each range is
    /// widened to hold the model's own spot; give `spot..=spot` for an asset that stays put.
    ///
    /// # Errors
    /// If a range is empty or reaches beyond a million times the spot either way, the method is the
    /// closed form, or as for [`Self::price`].
    pub fn price_over(
        &self,
        claim: &Claim,
        ranges: &[RangeInclusive<f64>],
        settings: &Settings,
    ) -> Result<Solution<Surface>> {
        let mut request = Request::new(self, claim)?;
        check::length("ranges", ranges, self.assets.len()..=self.assets.len())?;
        for (i, (range, asset)) in ranges.iter().zip(&self.assets).enumerate() {
            let field = format!("ranges[{i}]");
            let low = check::within(&field, *range.start(), 1e-6 * asset.spot..=1e6 * asset.spot)?;
            let high = check::within(&field, *range.end(), low..=1e6 * asset.spot)?;
            request.region[0][i] = low.min(asset.spot).ln();
            request.region[1][i] = high.max(asset.spot).ln();
        }
        let mut solved = methods::solve(&request, settings)?;
        let errors = [solved.value.error(), solved.hedge.error()];
        let field = field(&mut solved)?;
        solved.into_solution(Surface { model: self.clone(), field, region: request.region, errors })
    }

    /// The price and hedge at every time and state, for following the hedge along a path. It takes
    /// the slower of the adaptive method's two solvers.
    ///
    /// # Errors
    /// If the method is the closed form, or as for [`Self::price`].
    pub fn strategy(&self, claim: &Claim, settings: &Settings) -> Result<Solution<Strategy>> {
        let mut request = Request::new(self, claim)?;
        request.through_time = true;
        let mut solved = methods::solve(&request, settings)?;
        let field = field(&mut solved)?;
        solved.into_solution(Strategy { model: self.clone(), field, maturity: claim.maturity })
    }
}

fn field(solved: &mut Solved) -> Result<Field> {
    let expected = "adaptive or splitting, which solve on a grid";
    solved.field.take().ok_or_else(|| Error::input("method", "a method for one point", expected))
}
