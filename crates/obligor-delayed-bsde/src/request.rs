//! What a method is asked to value.

use obligor_core::{Error, Result, TimeFunction};
use obligor_grid::error_control::breakpoints;

use crate::driver::{Driver, LipschitzConstants};
use crate::formula::named_assets;
use crate::payoff::Kind;
use crate::regression::Breaks;
use crate::{Asset, Claim, CloseOut, Coefficient, Model, Path, Payoff, Settings};

/// What is wanted beside the value and the delta.
#[derive(Default)]
pub(crate) struct Extras<'a> {
    pub(crate) adjustments: bool,
    pub(crate) times: &'a [f64],
    pub(crate) level: f64,
}

/// Its clock reads 0 at the valuation time.
pub(crate) struct Request<'a> {
    pub(crate) model: &'a Model,
    pub(crate) claim: &'a Claim,
    pub(crate) driver: Driver<'a>,
    pub(crate) settings: &'a Settings,
    /// [`Claim::payment_dates`].
    pub(crate) dates: Vec<f64>,
    size: f64,
}

impl<'a> Request<'a> {
    pub(crate) fn new(model: &'a Model, claim: &'a Claim, settings: &'a Settings) -> Result<Self> {
        model.check_until(claim.maturity)?;
        check_assets(model, claim)?;
        let (driver, dates) = (Driver::new(model, claim.maturity)?, claim.payment_dates());
        let request = Self { model, claim, driver, settings, dates, size: 0.0 };
        let size = if request.is_one_trade() {
            request.size_of(&claim.payoff, true)
        } else {
            request.size_of_set()
        };
        Ok(Self { size, ..request })
    }

    pub(crate) fn needs_path(&self) -> bool {
        let Self { model, claim, .. } = self;
        model.assets.iter().any(|asset| asset.volatility.needs_path())
            || model.rates().any(|(_, own)| own.needs_path())
            || model.hedge.needs_path()
            || claim.dividend.needs_path()
            || claim.payoff.iter().any(|leg| leg.needs_path())
    }

    pub(crate) fn fits_grid(&self) -> bool {
        let collateral = &self.model.collateral;
        self.model.assets.len() == 1
            && !self.needs_path()
            && !collateral.is_delayed()
            && collateral.initial_margins.iter().all(|own| own.multiple == 0.0)
    }

    /// Whether it is the paper's own case: one asset and one maturity, from time 0, with rates of time
    /// alone, no initial margin and a replacement close-out.
    pub(crate) fn is_one_trade(&self) -> bool {
        let Self { model, claim, .. } = self;
        let is_plain = |leg: &Payoff| {
            leg.weights.is_none() && !matches!(leg.kind, Kind::Cash | Kind::MaxCall { .. })
        };
        model.assets.len() == 1
            && model.asset().dividend_yield.as_constant() == Some(0.0)
            && model.valuation_time == 0.0
            && model.close_out == CloseOut::Replacement
            && !model.collateral.initial_margins.iter().any(|own| own.is_some())
            && !model.hedge.needs_path()
            && !self.driver.reads_assets()
            && self.dates.len() == 1
            && claim.payoff.iter().all(is_plain)
    }

    /// What the legs and the dividend pay after a move of about one standard deviation.
    pub(crate) fn size(&self) -> f64 {
        self.size
    }

    /// Trades offset each other, so their sizes add as independent ones would.
    fn size_of_set(&self) -> f64 {
        let legs = self.claim.payoff.iter().filter(|leg| leg.quantity != 0.0);
        let sizes = legs.map(|leg| self.size_of_leg(leg));
        let has_dividend = self.claim.dividend.0.as_constant() != Some(0.0);
        let size = sizes.chain(has_dividend.then(|| self.size_of(&[], true))).fold(0.0, f64::hypot);
        if size.is_normal() { size } else { self.model.asset().spot }
    }

    pub(crate) fn size_of_leg(&self, leg: &Payoff) -> f64 {
        match leg.kind {
            Kind::Cash => leg.quantity.abs(),
            _ => self.size_of(std::slice::from_ref(leg), false),
        }
    }

    /// The size of some `legs` that share an asset and a maturity.
    fn size_of(&self, legs: &[Payoff], with_dividend: bool) -> f64 {
        let Self { model, claim, .. } = self;
        let asset = &model.assets[legs.first().map_or(0, Payoff::asset)];
        let (spot, maturity) = (asset.spot, legs.first().map_or(claim.maturity, Payoff::maturity));
        let deviation = rough_integral(&asset.volatility, spot, maturity, 2).sqrt().clamp(0.1, 1.0);
        let paid = |moves: f64| {
            let factor = (moves * deviation).exp();
            let prices: Vec<f64> = model.assets.iter().map(|own| factor * own.spot).collect();
            let path = asset.path(model.valuation_time).extended_flat(factor * spot, maturity);
            let path = Path { prices: &prices, ..path };
            let paid: f64 = legs.iter().map(|leg| (leg.quantity * leg.payout(&path)).abs()).sum();
            let running = || rough_integral(&claim.dividend, path.value(), claim.maturity, 1);
            paid + if with_dividend { running() } else { 0.0 }
        };
        let size = [-1.0, 0.0, 1.0].map(paid).into_iter().fold(0.0, f64::max);
        let notional: f64 = legs.iter().map(|leg| self.notional(leg)).sum();
        [size, 0.1 * notional]
            .into_iter()
            .find(|size| size.is_normal())
            .unwrap_or(spot)
            .max(1e-3 * notional)
    }

    /// Today's value of the assets that a leg is on. For a call on the highest, it is that of one.
    pub(crate) fn notional(&self, leg: &Payoff) -> f64 {
        let assets = &self.model.assets;
        let values = leg
            .holdings(assets.len())
            .into_iter()
            .map(|(index, weight)| weight.abs() * assets[index].spot);
        let total = if let Kind::MaxCall { .. } = leg.kind {
            values.fold(0.0, f64::max)
        } else {
            values.sum()
        };
        leg.quantity.abs() * total
    }

    /// The breaks of every coefficient but the delay's own.
    pub(crate) fn breaks(&self) -> Breaks {
        let rates = self.driver.functions().map(TimeFunction::breaks);
        let of_asset = |own: &'a Asset| [own.volatility.breaks(), own.dividend_yield.breaks()];
        let all = rates
            .chain(self.model.assets.iter().flat_map(of_asset))
            .chain([self.model.hedge.breaks()]);
        Breaks {
            of_cash_flows: self.claim.dividend.breaks().to_vec(),
            of_payments: Vec::new(),
            of_coefficients: breakpoints([0.0, self.claim.maturity], all.flatten().copied())
                .split_off(1),
        }
    }

    /// The payment dates before maturity.
    pub(crate) fn early_dates(&self) -> &[f64] {
        &self.dates[..self.dates.len() - 1]
    }

    /// So many of those, the largest first.
    pub(crate) fn largest_payments(&self, count: usize) -> Vec<f64> {
        let size = |legs: Vec<usize>| {
            legs.iter().map(|&own| self.size_of_leg(&self.claim.payoff[own])).sum::<f64>()
        };
        let sizes = self.claim.legs_by_date(&self.dates).into_iter().map(size);
        let mut dates: Vec<(f64, f64)> = self.early_dates().iter().copied().zip(sizes).collect();
        dates.sort_by(|a, b| b.1.total_cmp(&a.1));
        dates.into_iter().take(count).map(|own| own.0).collect()
    }

    pub(crate) fn effort(&self) -> Result<f64> {
        self.settings.work_limit(1.0)
    }

    pub(crate) fn lipschitz_constants(&self) -> LipschitzConstants {
        self.driver.lipschitz_constants(self.claim.maturity)
    }

    /// The tolerance that was asked for, or else this `share` of the claim's size.
    pub(crate) fn tolerance(&self, share: f64) -> Result<f64> {
        self.settings.tolerance_or(share * self.size())
    }
}

/// The integral of a `power` of a coefficient's size at one spot, by one midpoint between breaks.
fn rough_integral(coefficient: &Coefficient, spot: f64, maturity: f64, power: i32) -> f64 {
    let ends = breakpoints([0.0, maturity], coefficient.breaks().iter().copied());
    let piece = |&[start, end]: &[f64; 2]| {
        (end - start) * coefficient.at(start.midpoint(end), spot).abs().powi(power)
    };
    ends.array_windows().map(piece).sum()
}

/// Checks that each asset which a leg or a formula names is there.
fn check_assets(model: &Model, claim: &Claim) -> Result<()> {
    let count = model.assets.len();
    let check_formula = |field: &dyn Fn() -> String, formula: Option<_>| match formula
        .and_then(|own| named_assets(own).find(|&index| index >= count))
    {
        Some(index) => Err(Error::input(
            field(),
            format_args!("S{}", index + 1),
            format_args!("the prices S1 to S{count}"),
        )),
        None => Ok(()),
    };
    for (index, leg) in claim.payoff.iter().enumerate() {
        leg.check_assets(count).map_err(|error| error.inside(format_args!("payoff[{index}]")))?;
        check_formula(&|| format!("payoff[{index}].formula"), leg.formula())?;
    }
    for (index, asset) in model.assets.iter().enumerate() {
        check_formula(
            &|| format!("{}.volatility", model.asset_field(index)),
            asset.volatility.formula(),
        )?;
    }
    let mut others = model.rates().chain([("dividend", &claim.dividend)]);
    others.try_for_each(|(field, own)| check_formula(&|| field.into(), own.formula()))
}
