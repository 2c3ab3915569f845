//! Every quote in the model itself, at the surrogate's fit.

use obligor_core::{Error, Result, TimeFunction};

use super::exact::HIGHEST_VARIANCE;
use super::surrogate::{Integrals, Pieces, Surrogate};
use super::{Residuals, Skew};
use crate::Model;
use crate::calibration::bootstrap::{PRICING_TOLERANCE, Unmatched};
use crate::calibration::options::OptionFit;
use crate::calibration::pillar::{self, Repriced};
use crate::calibration::{Fitted, Market, REPRICING_TOLERANCE, VOLATILITY_TOLERANCE};
use crate::implied_volatility::BlackOption;

/// The shares of a quote's tolerance that go to the error of its price, and to that of its defect.
const PRICING_SHARE: f64 = 0.3;
const DEFECT_SHARE: f64 = 0.1;
/// No option is priced more finely than this share of the share's price.
const FINEST_TOLERANCE: f64 = 1e-9;
/// The share of the usual work limit that each solve has.
const EFFORT: f64 = 0.1;
/// Far from the money a grid's implied volatility is noise. Its defect fades out at this error.
const NOISY_VOLATILITY: f64 = 1e-3;

pub(super) struct Repricing {
    model: Model,
    options: Vec<OptionFit>,
    swaps: Vec<Repriced>,
    warnings: Vec<String>,
    /// The model's residuals less the surrogate's.
    pub(super) defects: Residuals,
}

impl Repricing {
    pub(super) fn new(surrogate: &Surrogate, skew: Skew, pieces: &Pieces) -> Result<Self> {
        let (market, model) = (surrogate.market, model_with(surrogate, skew, pieces)?);
        let settings = market.settings.clone().with_effort(market.settings.work_limit(EFFORT)?);
        let contracts: Vec<_> = market.options.iter().map(|own| own.option).collect();
        let (smile, swaps) = rayon::join(
            || {
                model.price_smile(
                    &contracts,
                    &settings.clone().with_tolerance(price_tolerance(market)),
                )
            },
            || pillar::reprice(&market.pillars, &model, PRICING_TOLERANCE / 3.0, &settings),
        );
        let (smile, swaps) = (smile?, swaps?);
        let fit = |(index, &pillar)| OptionFit {
            pillar,
            price: smile.prices[index],
            volatility: smile.implied_volatilities[index],
        };
        let options: Vec<OptionFit> = market.options.iter().enumerate().map(fit).collect();
        let own = Residuals {
            options: options.iter().map(OptionFit::residual).collect(),
            swaps: swaps.iter().map(|own| own.residual()).collect(),
        };
        let of_surrogate = Integrals::new(surrogate, skew)?.residuals(pieces)?;
        let mut defects = own.zip_with(&of_surrogate, |model, surrogate| model - surrogate);
        for (defect, own) in defects.options.iter_mut().zip(&options) {
            if !own.is_matched() {
                *defect /= 1.0 + (own.volatility.error() / NOISY_VOLATILITY).powi(4);
            }
        }
        let doubtful =
            options.iter().filter(|own| own.volatility.error() > NOISY_VOLATILITY).count();
        let warning = (doubtful > 0).then(|| {
            format!(
                "the model's prices of {doubtful} of the options hardly depend on the volatility, so \
                 their residuals are uncertain; see their errors"
            )
        });
        Ok(Self { model, options, swaps, warnings: warning.into_iter().collect(), defects })
    }

    /// Whether the defects are those that the fit `assumed`, for the quotes that are matched.
    pub(super) fn confirms_matched(&self, assumed: &Residuals) -> bool {
        let misses = self.defects.zip_with(assumed, |found, assumed| (found - assumed).abs());
        let swap_agrees = |(own, &miss): (&Repriced, &f64)| {
            miss <= own.model.error().max(DEFECT_SHARE * REPRICING_TOLERANCE)
        };
        self.swaps.iter().zip(&misses.swaps).all(swap_agrees) && self.options_agree(assumed, true)
    }

    /// The same for the rest of the smile.
    pub(super) fn confirms_smile(&self, assumed: &Residuals) -> bool {
        self.options_agree(assumed, false)
    }

    fn options_agree(&self, assumed: &Residuals, matched: bool) -> bool {
        let mut chosen =
            self.options.iter().enumerate().filter(|own| own.1.is_matched() == matched);
        chosen.all(|(index, own)| {
            let allowed = own.volatility.error().max(DEFECT_SHARE * VOLATILITY_TOLERANCE);
            (self.defects.options[index] - assumed.options[index]).abs() <= allowed
        })
    }

    /// The fit, unless some piece is on a bound and still misses its quote. The earliest such quote
    /// is at fault: an option as an error, and a swap as one that less risk in the share may mend.
    pub(super) fn verdict<'a>(
        self,
        market: &Market<'a>,
        pieces: &Pieces,
    ) -> Result<Result<Fitted, Unmatched<'a>>> {
        let swap = (0..self.swaps.len()).find_map(|piece| {
            let start = piece.checked_sub(1).map_or(0.0, |own| market.pillars[own].maturity);
            let nearest = (pieces.bases[piece], self.swaps[piece]);
            Unmatched::at_bound(market.pillars[piece], start, nearest, &self.model)
        });
        let matched: Vec<&OptionFit> = self.options.iter().filter(|own| own.is_matched()).collect();
        let option = (0..matched.len()).find(|&piece| {
            let own = matched[piece];
            let bound = if own.residual() > 0.0 { 0.0 } else { HIGHEST_VARIANCE };
            pieces.variances[piece] == bound
                && own.residual().abs() > VOLATILITY_TOLERANCE + own.volatility.error()
        });
        match (swap, option) {
            (Some(swap), None) => return Ok(Err(swap)),
            (Some(swap), Some(piece)) if swap.maturity() <= matched[piece].option().maturity => {
                return Ok(Err(swap));
            }
            (_, Some(piece)) => return Err(unmatched_option(&matched[..=piece], &self.model)),
            (None, None) => {}
        }
        let option_matches = |own: &&OptionFit| {
            own.volatility.judge(own.market_volatility()).error() <= VOLATILITY_TOLERANCE
        };
        let converged =
            self.swaps.iter().all(|own| own.matches()) && matched.iter().all(option_matches);
        let Self { model, options, swaps, warnings, .. } = self;
        Ok(Ok(Fitted { model, repriced: swaps, options, converged, warnings }))
    }
}

/// The volatility at today's share price is kept as β moves, so a follows the unit of S.
fn model_with(surrogate: &Surrogate, skew: Skew, pieces: &Pieces) -> Result<Model> {
    let Market { on_curve, options, pillars, .. } = surrogate.market;
    let steps = |mut ends: Vec<f64>, values: Vec<f64>| {
        ends.pop();
        TimeFunction::piecewise_constant(ends, values)
    };
    let mut model = on_curve.clone();
    (model.equity.elasticity, model.intensity.variance_loading) = (skew.elasticity, skew.loading);
    let to_scale = model.equity.spot.powf(-skew.elasticity);
    model.equity.volatility_scale = steps(
        surrogate.matched.iter().map(|&own| options[own].option.maturity).collect(),
        pieces.variances.iter().map(|own| to_scale * own.sqrt()).collect(),
    )?;
    if !pillars.is_empty() {
        let maturities = pillars.iter().map(|own| own.maturity).collect();
        model.intensity.base = steps(maturities, pieces.bases.clone())?;
    }
    Ok(model)
}

/// The error in a price that keeps every matched volatility within its share of the tolerance.
fn price_tolerance(Market { on_curve, options, .. }: &Market) -> f64 {
    let allowed = options.iter().filter(|own| own.is_matched).map(|own| {
        let black = BlackOption::new(on_curve, &own.option);
        black.price(own.volatility + PRICING_SHARE * VOLATILITY_TOLERANCE)
            - black.price(own.volatility)
    });
    allowed.fold(f64::INFINITY, f64::min).max(FINEST_TOLERANCE * on_curve.equity.spot)
}

/// The error for the last of the `matched` options, which no volatility matches.
fn unmatched_option(matched: &[&OptionFit], model: &Model) -> Error {
    let own = matched[matched.len() - 1];
    let earlier = matched.len().checked_sub(2).map(|place| matched[place].pillar);
    let background = match model.rate.volatility() > 0.0 {
        true => "the risk of default and the random rate",
        false => "the risk of default",
    };
    let (side, reason) = match earlier {
        _ if own.residual() < 0.0 => ("most", "even a volatility of 10,000% gives no more".into()),
        None => ("least", format!("{background} alone would give that much")),
        Some(earlier) if earlier.total_variance() > own.pillar.total_variance() => {
            let years = earlier.option.maturity;
            (
                "least",
                format!(
                    "its total variance is below that at {years:.3} years, which is a calendar arbitrage"
                ),
            )
        }
        Some(earlier) => {
            let years = earlier.option.maturity;
            (
                "least",
                format!(
                    "{background} would give that much with no volatility after {years:.3} years"
                ),
            )
        }
    };
    let quoted = own.pillar.as_quoted(own.market_price(), own.market_volatility());
    let limit = own.pillar.as_quoted(own.price.value(), own.volatility.value());
    Error::input(
        own.pillar.level_field(),
        format_args!("{quoted} at {:.3} years", own.option().maturity),
        format_args!("at {side} {limit}, since no volatility of the share can match it: {reason}"),
    )
}
