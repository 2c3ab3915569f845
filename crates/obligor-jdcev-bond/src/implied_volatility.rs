//! Black's volatility of a European option, on the default-free forward.

use obligor_core::special::black;
use obligor_core::{Error, Estimate, Result};
use obligor_grid::error_control::safety::FORMULA_ROUNDING;

use crate::{Model, ShareOption};

/// Past this standard deviation of ln S, Black's price equals its limit but for rounding.
const LARGEST_DEVIATION: f64 = 20.0;
const BISECTIONS: usize = 60;

/// An option, and what Black's formula needs of the model.
pub(crate) struct BlackOption {
    option: ShareOption,
    /// The values today of the share and of the strike, each delivered at maturity.
    share: f64,
    strike: f64,
}

impl BlackOption {
    pub(crate) fn new(model: &Model, option: &ShareOption) -> Self {
        let strike = option.strike * model.rate.discount_factor(option.maturity);
        Self { option: *option, share: model.prepaid_forward(option.maturity), strike }
    }

    pub(crate) fn price(&self, volatility: f64) -> f64 {
        let variance = volatility * volatility * self.option.maturity;
        black(self.option.side(), self.share, self.strike, variance)
    }

    fn largest_volatility(&self) -> f64 {
        LARGEST_DEVIATION / self.option.maturity.sqrt()
    }

    /// The volatility that comes nearest to `price`.
    fn nearest_volatility(&self, price: f64) -> f64 {
        let (mut low, mut high) = (0.0, self.largest_volatility());
        for _ in 0..BISECTIONS {
            let middle = f64::midpoint(low, high);
            if self.price(middle) < price { low = middle } else { high = middle }
        }
        low.midpoint(high)
    }

    /// The volatility of a `price`, with an error that spans those of all the prices within its own.
    pub(crate) fn volatility(&self, price: Estimate) -> Estimate {
        let [low, middle, high] = [-1.0, 0.0, 1.0]
            .map(|side| self.nearest_volatility(price.value() + side * price.error()));
        Estimate::rounded(middle) + Estimate::new(0.0, (high - middle).max(middle - low))
    }
}

impl Model {
    /// The volatility at which Black's formula gives a European option this `price`. The formula
    /// takes the default-free curve and the dividends, and knows no default.
    ///
    /// # Errors
    /// If the option is American, or if no volatility gives that price.
    pub fn implied_volatility(&self, option: &ShareOption, price: f64) -> Result<Estimate> {
        option.check_european("exercise")?;
        self.check_until(option.maturity)?;
        let black = BlackOption::new(self, option);
        let [least, most] = [0.0, black.largest_volatility()].map(|own| black.price(own));
        if least < price && price < most {
            return Ok(
                black.volatility(Estimate::new(price, FORMULA_ROUNDING * most.max(black.strike)))
            );
        }
        let expected =
            format!("a price that some volatility gives: above {least} and below {most}");
        Err(Error::input("price", price, expected))
    }
}
