//! How the model's own value of each quote moves with each factor.
//!
//! A row holds one quote's change for a typical move of each factor, in typical moves of that quote.

use obligor_core::{Error, Estimate, Result};
use obligor_grid::error_control::safety::RATE_MOVE;

use super::flat_intensity::FlatIntensity;
use super::position::{TYPICAL_PREMIUM, bumped_swap};
use super::slopes::{at_estimate, change, difference, product, quotient};
use crate::calibration::options::Strike;
use crate::contract::payment_dates;
use crate::differentiation::{Bump, ClaimsAfter, Differentiation, Direction, Factor, Span};
use crate::implied_volatility::BlackOption;
use crate::leg::Leg;
use crate::request::{Headline, Request};
use crate::solve::SPREAD_SIZE;
use crate::{
    CurveQuote, Method, Model, OptionQuote, Quotes, RecoveryIntegral, Settings, ShareOption,
    ShortRate, SwapLevel, SwapQuote, methods,
};

pub(super) type Row = Vec<Estimate>;

/// An option that a fit matches, and its quote.
pub(super) struct MatchedOption {
    pub(super) option: ShareOption,
    quote: OptionQuote,
}

impl MatchedOption {
    /// Each of the `quotes` that a fit from this `model` would match, by maturity.
    pub(super) fn all(model: &Model, quotes: &Quotes) -> Result<Vec<Self>> {
        // A sweep may take the share's price so far that its options' quotes make no sense.
        let options = (model.matched_options(quotes))
            .map_err(|error| Error::breakdown("reading the options' quotes", error))?;
        let with_quote = |option: ShareOption| {
            let distance = |own: &OptionQuote| (strike(own, model) - option.strike).abs();
            let smile = quotes.options.iter().filter(|own| own.maturity == option.maturity);
            let quote = *smile.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
            Some(Self { option, quote })
        };
        Ok(options.into_iter().filter_map(with_quote).collect())
    }

    /// With the strike that its quote gives in this `model`.
    fn struck_in(&self, model: &Model) -> ShareOption {
        ShareOption { strike: strike(&self.quote, model), ..self.option }
    }
}

fn strike(quote: &OptionQuote, model: &Model) -> f64 {
    match quote.strike {
        Strike::Forward => {
            model.prepaid_forward(quote.maturity) / model.rate.discount_factor(quote.maturity)
        }
        Strike::Money(strike) => strike,
        Strike::OverSpot(ratio) => ratio * model.equity.spot,
    }
}

pub(super) struct Jacobian<'a> {
    pub(super) model: &'a Model,
    pub(super) factors: &'a [Factor],
    /// As a share of the size of what is valued.
    pub(super) tolerance: f64,
    pub(super) settings: &'a Settings,
}

impl Jacobian<'_> {
    /// That of a par yield, or else of a zero rate.
    pub(super) fn point_row(&self, point: &CurveQuote) -> Result<Row> {
        let maturity = point.maturity();
        let dates = |per_year| payment_dates(maturity, "coupons_per_year", per_year);
        let dates = point.coupons_per_year.map(dates).transpose()?;
        let entry = |&factor: &Factor| match (factor, &dates) {
            (Factor::Rate(span), None) => {
                Ok(Estimate::rounded(span.length_until(maturity) / maturity))
            }
            (Factor::Rate(span), Some(dates)) if span.start < maturity => {
                let level = |bump: Bump| Ok(par_yield(&bump.applied_to(&self.model.rate)?, dates));
                Ok(change(factor, 1.0 + maturity.recip(), level)? * RATE_MOVE.recip())
            }
            _ => Ok(Estimate::default()),
        };
        self.factors.iter().map(entry).collect()
    }

    /// Those of swaps, whose legs all come from the same sweeps.
    pub(super) fn swap_rows(&self, quotes: &[&SwapQuote]) -> Result<Vec<Row>> {
        if quotes.is_empty() {
            return Ok(Vec::new());
        }
        // Each leg is scaled to about the size of a spread.
        let scales =
            |quote: &SwapQuote| [1.0, TYPICAL_PREMIUM].map(|own| own / quote.swap().maturity());
        let legs_after = |bump: Bump| -> Result<Vec<Leg>> {
            let rate = bump.applied_to(&self.model.rate)?;
            let legs = |quote: &&SwapQuote| {
                let legs = bumped_swap(quote.swap(), bump).legs(&rate, RecoveryIntegral::Exact);
                legs.into_iter().zip(scales(quote)).map(|(leg, scale)| leg.scaled(scale))
            };
            Ok(quotes.iter().flat_map(legs).collect())
        };
        let request =
            self.model.request(legs_after(Bump::default())?, SPREAD_SIZE, Headline::First);
        let legs = self.solve(request, &|bump| Ok((legs_after(bump)?, Vec::new())))?;
        let row = |(quote, legs): (&&SwapQuote, &[Vec<Estimate>])| {
            let [protection, annuity]: [Vec<Estimate>; 2] = std::array::from_fn(|leg| {
                legs[leg].iter().map(|&own| own * scales(quote)[leg].recip()).collect()
            });
            let changes = match quote.level() {
                SwapLevel::ParSpread(_) => par_spread_changes(&protection, &annuity),
                _ => self.quoted_spread_changes(quote, &protection, &annuity)?,
            };
            Ok(changes.into_iter().map(|own| own * RATE_MOVE.recip()).collect())
        };
        quotes.iter().zip(legs.chunks(2)).map(row).collect()
    }

    /// Those of implied volatilities.
    pub(super) fn option_rows(&self, quotes: &[MatchedOption]) -> Result<Vec<Row>> {
        if quotes.is_empty() {
            return Ok(Vec::new());
        }
        let struck = |model: &Model| -> Vec<ShareOption> {
            quotes.iter().map(|quote| quote.struck_in(model)).collect()
        };
        let options = struck(self.model);
        let options_after = |bump| Ok((Vec::new(), struck(&self.bumped_market(bump)?)));
        let prices = self.solve(self.model.european_request(&options), &options_after)?;
        quotes.iter().zip(prices).map(|(quote, price)| self.option_row(quote, &price)).collect()
    }

    /// The `price` is the option's value and then its changes.
    fn option_row(&self, quote: &MatchedOption, price: &[Estimate]) -> Result<Row> {
        let black = |model: &Model| BlackOption::new(model, &quote.struck_in(model));
        let size = self.model.equity.spot + quote.option.strike;
        // Black's vega, and then how his price moves at the same volatility.
        let of_black = at_estimate(black(self.model).volatility(price[0]), |volatility| {
            let vega = change(Factor::Volatility(Span::ALWAYS), size, |bump| {
                Ok(black(self.model).price(volatility + bump.volatility))
            });
            let at_same_volatility = |bump| Ok(black(&self.bumped_market(bump)?).price(volatility));
            let others = self.factors.iter().map(|&own| change(own, size, at_same_volatility));
            [vega].into_iter().chain(others).collect()
        })?;
        let pairs = price.iter().zip(&of_black).skip(1);
        Ok(pairs.map(|(&own, &black)| quotient(difference(own, black), of_black[0])).collect())
    }

    /// The model with the share's price and the curve that a `bump` gives.
    fn bumped_market(&self, bump: Bump) -> Result<Model> {
        let mut model = Model { rate: bump.applied_to(&self.model.rate)?, ..self.model.clone() };
        model.equity.spot *= bump.log_spot.exp();
        Ok(model)
    }

    /// The value of each leg or option of a `request`, and then its change with each factor.
    fn solve(&self, request: Request, claims_after: ClaimsAfter) -> Result<Vec<Vec<Estimate>>> {
        let factors = self.factors;
        let directions: &[Direction] =
            &(0..factors.len()).map(|index| vec![(index, 1.0)]).collect::<Vec<_>>();
        let settings = self.settings.clone().with_method(Method::adaptive());
        let settings = settings.with_tolerance(self.tolerance * request.size);
        let differentiation =
            Some(Differentiation { at_default: None, factors, directions, claims_after });
        let solved = methods::solve(&Request { differentiation, ..request }, &settings)?;
        Ok(solved.answer.outputs.chunks(1 + factors.len()).map(<[_]>::to_vec).collect())
    }

    /// The changes of a quoted spread. For an upfront they are its own changes, in the same unit.
    fn quoted_spread_changes(
        &self,
        quote: &SwapQuote,
        protection: &[Estimate],
        annuity: &[Estimate],
    ) -> Result<Vec<Estimate>> {
        let (swap, rate) = (quote.swap(), &self.model.rate);
        let (coupon, discount) = (swap.coupon.unwrap_or_default(), swap.settlement_discount(rate));
        let at_settlement = |index: usize| {
            difference(protection[index], annuity[index] * coupon) * discount.recip()
        };
        let upfront = at_settlement(0);
        let holds_spread = matches!(quote.level(), SwapLevel::QuotedSpread(_));
        let flat = at_estimate(upfront, |upfront| {
            let factors = if holds_spread { self.factors } else { &[] };
            FlatIntensity::matching(swap, rate, upfront)?.upfront_changes(factors)
        })?;
        let entry = |(index, &factor): (usize, &Factor)| {
            let growth =
                |bump: Bump| Ok(discount / swap.settlement_discount(&bump.applied_to(rate)?));
            let own = at_settlement(1 + index) + product(upfront, change(factor, 1.0, growth)?);
            let at_same_level = flat.get(1 + index).copied().unwrap_or_default();
            Ok(quotient(difference(own, at_same_level), flat[0]))
        };
        self.factors.iter().enumerate().map(entry).collect()
    }
}

/// Each leg is its value and then its changes.
fn par_spread_changes(protection: &[Estimate], annuity: &[Estimate]) -> Vec<Estimate> {
    let spread = quotient(protection[0], annuity[0]);
    let change = |(&of_protection, &of_annuity): (&Estimate, &Estimate)| {
        quotient(difference(of_protection, product(spread, of_annuity)), annuity[0])
    };
    protection.iter().zip(annuity).skip(1).map(change).collect()
}

/// The coupon at which a default-free bond that pays on `dates` is at par.
fn par_yield(rate: &ShortRate, dates: &[f64]) -> f64 {
    let periods = [0.0].iter().chain(dates).zip(dates);
    let annuity: f64 = periods.map(|(start, end)| (end - start) * rate.discount_factor(*end)).sum();
    (1.0 - rate.discount_factor(dates[dates.len() - 1])) / annuity
}
