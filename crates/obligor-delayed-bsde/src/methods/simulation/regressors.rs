//! What the future depends on, beside the spot.

use ndarray::Array2;
use obligor_core::Result;

use crate::Path;
use crate::formula::{AVERAGE, GEOMETRIC_AVERAGE, MAXIMUM, MINIMUM, jump_levels};
use crate::regression::Paths;
use crate::request::Request;

/// So many barriers of each extreme, the nearest to the spot, have an indicator of their own.
const MOST_BARRIERS: usize = 2;

type Coordinate<'a> = Box<dyn Fn(&Path) -> f64 + Sync + 'a>;

pub(super) struct Coordinates<'a>(Vec<Coordinate<'a>>);

impl<'a> Coordinates<'a> {
    /// With `with_payoff`, one is the payoff of the path if it stopped now.
    pub(super) fn new(request: &Request<'a>, with_payoff: bool) -> Self {
        let Request { model, claim, .. } = *request;
        let volatility = &model.asset().volatility;
        let reads = |place: usize| {
            let coefficients = [volatility, &claim.dividend];
            claim.payoff.iter().any(|leg| leg.reads(place))
                || coefficients.iter().any(|own| own.reads(place))
        };
        let stopped = |path: &Path| claim.payout(&path.extended_flat(path.value(), claim.maturity));
        let candidates: [(bool, Coordinate); 6] = [
            (reads(AVERAGE), Box::new(|path| path.average())),
            (reads(GEOMETRIC_AVERAGE), Box::new(|path| path.summary.log_average)),
            (reads(MINIMUM), Box::new(|path| path.minimum())),
            (reads(MAXIMUM), Box::new(|path| path.maximum())),
            (volatility.needs_path(), Box::new(|path| volatility.on(path))),
            (with_payoff, Box::new(stopped)),
        ];
        let mut all: Vec<_> =
            candidates.into_iter().filter_map(|(needed, own)| needed.then_some(own)).collect();
        for level in barriers(request, MINIMUM) {
            all.push(Box::new(move |path| f64::from(path.minimum() < level)));
        }
        for level in barriers(request, MAXIMUM) {
            all.push(Box::new(move |path| f64::from(path.maximum() > level)));
        }
        Self(all)
    }

    pub(super) fn tabulate(&self, paths: &Paths) -> Result<Vec<Array2<f64>>> {
        self.0.iter().map(|own| paths.tabulate("payoff", own)).collect()
    }
}

/// The levels with which formulas compare the extreme at `place`, that it has yet to reach.
fn barriers(Request { model, claim, .. }: &Request, place: usize) -> Vec<f64> {
    let spot = model.asset().spot;
    let range = if place == MINIMUM { [-10.0, 0.0] } else { [0.0, 10.0] }.map(|x| spot.ln() + x);
    let formulas = claim.payoff.iter().filter_map(|leg| leg.formula());
    let mut levels: Vec<f64> = formulas
        .chain(claim.dividend.formula())
        .flat_map(|formula| jump_levels(formula, claim.maturity, range, |own| own == place))
        .collect();
    levels.sort_by(|a, b| (a - spot).abs().total_cmp(&(b - spot).abs()));
    levels.dedup();
    levels.truncate(MOST_BARRIERS);
    levels
}
