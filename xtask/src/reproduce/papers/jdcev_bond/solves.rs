//! Every solve that the paper's items need.

use anyhow::Result;
use obligor::jdcev_bond::{BondPrice, Method, RecoveryIntegral, Settings, Solution, Surface};

use super::printed::{Issuer, JPM, MESHES, STEPS_PER_YEAR, UBS, bond};
use crate::reproduce::papers::evenly;
use crate::reproduce::progress::Progress;

/// Steps a year.
pub(super) const LONG_STEPS: [usize; 3] = [3, 6, 12];

pub(super) struct Solves {
    /// Table 3's bonds on Mesh4 with 360 steps a year, each on the domain for its own maturity.
    pub(super) zero_coupon: Vec<f64>,
    pub(super) bonds: [BondSolves; 2],
}

pub(super) struct BondSolves {
    pub(super) issuer: &'static Issuer,
    /// By steps a year and mesh.
    pub(super) meshes: [[Solution<Surface>; 4]; 3],
    /// Mesh4 with [`LONG_STEPS`], where the error in time stands clear of the mesh's.
    pub(super) long_steps: Vec<f64>,
    /// The adaptive method's values with the paper's trapezoid and with the exact integral.
    pub(super) converged: f64,
    pub(super) exact: f64,
    pub(super) converged_surface: Solution<Surface>,
    pub(super) monte_carlo: Solution<BondPrice>,
    /// Those of shorter runs, from many seeds.
    pub(super) intervals: Vec<[f64; 2]>,
    /// Orders 2, 4 and 6.
    pub(super) expansions: Vec<f64>,
}

/// Where the figures are drawn: well inside either bond's domain, so that it stays as it is.
pub(super) fn spots_and_rates() -> [Vec<f64>; 2] {
    [evenly(0.3, 3.0, 28), evenly(-0.05, 0.1, 16)]
}

fn as_in_the_paper(method: Method) -> Settings {
    Settings::default().with_method(method.with_recovery_integral(RecoveryIntegral::CouponDates))
}

fn on_mesh(mesh: usize, steps: usize) -> obligor::Result<Settings> {
    let method =
        Method::characteristics().elements(MESHES[mesh].0).steps_per_year(STEPS_PER_YEAR[steps]);
    Ok(as_in_the_paper(method.build()?))
}

pub(super) fn solve(progress: &Progress) -> Result<Solves> {
    let zero_coupon = || {
        progress.map(&evenly(1.0, 10.0, 10), |&years| {
            Ok(UBS.default_free_model()?.risky_discount_curve(&[years], &on_mesh(3, 2)?)?.value())
        })
    };
    let issuers = [&UBS, &JPM];
    // The finest go first, so that no core is left with a long one at the end.
    let jobs: Vec<_> = (0..24).rev().map(|job| (job / 6, job / 2 % 3, job % 2)).collect();
    let [spots, rates] = spots_and_rates();
    let meshes = || {
        progress.map(&jobs, |&(mesh, steps, issuer)| {
            let issuer = issuers[issuer];
            issuer.model()?.price_bond_over(
                &bond(issuer.coupon_rate)?,
                &spots,
                &rates,
                &on_mesh(mesh, steps)?,
            )
        })
    };
    let (zero_coupon, meshes) = rayon::join(zero_coupon, meshes);
    let meshes = meshes?;
    let of = |issuer: usize| {
        let solve =
            |mesh: usize, steps: usize| meshes[23 - (6 * mesh + 2 * steps + issuer)].clone();
        other_methods(
            issuers[issuer],
            [0, 1, 2].map(|steps| [0, 1, 2, 3].map(|mesh| solve(mesh, steps))),
        )
    };
    Ok(Solves { zero_coupon: zero_coupon?, bonds: [of(0)?, of(1)?] })
}

fn other_methods(
    issuer: &'static Issuer,
    meshes: [[Solution<Surface>; 4]; 3],
) -> obligor::Result<BondSolves> {
    let (model, bond) = (issuer.model()?, bond(issuer.coupon_rate)?);
    let value =
        |settings: Settings| Ok(model.price_bond(&bond, &settings.with_tolerance(1e-7))?.value());
    let crude = Method::monte_carlo().paths(100_000).variance_reduction(false).build()?;
    let interval = |seed: u64| {
        let short =
            Method::monte_carlo().paths(2500).variance_reduction(false).build()?.with_seed(seed);
        Ok(model
            .price_bond(&bond, &as_in_the_paper(short))?
            .confidence_interval()
            .unwrap_or_default())
    };
    let expansion = |order| value(Settings::default().with_method(Method::expansion(order)?));
    let long =
        |steps| value(as_in_the_paper(Method::characteristics().steps_per_year(steps).build()?));
    let [spots, rates] = spots_and_rates();
    Ok(BondSolves {
        converged_surface: model.price_bond_over(
            &bond,
            &spots,
            &rates,
            &as_in_the_paper(Method::adaptive()),
        )?,
        long_steps: LONG_STEPS.into_iter().map(long).collect::<obligor::Result<_>>()?,
        issuer,
        meshes,
        converged: value(as_in_the_paper(Method::adaptive()))?,
        exact: value(Settings::default())?,
        monte_carlo: model.price_bond(&bond, &as_in_the_paper(crude))?,
        intervals: (0..40).map(interval).collect::<obligor::Result<_>>()?,
        expansions: [2, 4, 6].into_iter().map(expansion).collect::<obligor::Result<_>>()?,
    })
}

impl BondSolves {
    /// Mesh4 with 360 steps a year.
    pub(super) fn finest(&self) -> &Solution<Surface> {
        &self.meshes[2][3]
    }

    pub(super) fn error(&self, steps: usize, mesh: usize) -> f64 {
        self.meshes[steps][mesh].value() - self.converged
    }

    pub(super) fn interval(&self) -> [f64; 2] {
        self.monte_carlo.confidence_interval().expect("a simulation has an interval")
    }
}
