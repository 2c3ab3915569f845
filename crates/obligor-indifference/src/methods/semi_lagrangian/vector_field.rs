//! The vector fields along which prices move, and their flows.

use crate::request::Request;
use crate::vector::{Point, add_scaled, length, unit};

/// The step of a central difference in log prices.
const DIFFERENCE_STEP: f64 = 1e-5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum VectorField {
    /// The market's noise.
    Market,
    /// The own noise of one asset.
    Own(usize),
    /// The Stratonovich drift: Itô's, less ½(V·∇)V for each noise V.
    Drift,
}

impl VectorField {
    /// Whether the field is the same at all prices, so that its flow is a straight line.
    pub(super) fn is_uniform(self, request: &Request) -> bool {
        let assets = &request.model.assets;
        match self {
            Self::Market => assets.iter().all(|asset| asset.market_volatility.0.timed().is_some()),
            Self::Own(i) => assets[i].own_volatility.0.timed().is_some(),
            Self::Drift => {
                assets.iter().flat_map(|asset| asset.coefficients()).all(|c| c.0.timed().is_some())
            }
        }
    }

    pub(super) fn at(self, request: &Request, time: f64, logs: &Point) -> Point {
        match self {
            Self::Market => request.market_volatility(time, logs),
            Self::Own(i) => {
                add_scaled(Point::default(), request.own_volatility(i, time, logs), unit(i))
            }
            Self::Drift => {
                let local = request.local(time, logs);
                let own = (0..request.assets())
                    .map(|i| (Self::Own(i), unit(i).map(|x| x * local.own[i])));
                let varying = own
                    .chain([(Self::Market, local.market)])
                    .filter(|(noise, _)| !noise.is_uniform(request));
                varying.fold(local.drift, |drift, (noise, field)| {
                    add_scaled(
                        drift,
                        -0.5,
                        noise.derivative_along_itself(request, time, logs, field),
                    )
                })
            }
        }
    }

    /// (V·∇)V, given V.
    fn derivative_along_itself(
        self,
        request: &Request,
        time: f64,
        logs: &Point,
        field: Point,
    ) -> Point {
        let step = DIFFERENCE_STEP / length(&field).max(1e-100);
        let [behind, ahead] =
            [-step, step].map(|step| self.at(request, time, &add_scaled(*logs, step, field)));
        add_scaled(ahead, -1.0, behind).map(|change| change / (2.0 * step))
    }

    /// Where the flow of `field` is after `duration`, by one Runge–Kutta step. Noise needs the fourth
    /// order, since its duration is the root of a time step.
    #[inline]
    pub(super) fn flow(
        self,
        field: impl Fn(&Point) -> Point,
        from: Point,
        slope: Point,
        duration: f64,
    ) -> Point {
        let second = field(&add_scaled(from, 0.5 * duration, slope));
        if self == Self::Drift {
            return add_scaled(from, duration, second);
        }
        let third = field(&add_scaled(from, 0.5 * duration, second));
        let fourth = field(&add_scaled(from, duration, third));
        add_scaled(
            add_scaled(from, duration / 6.0, add_scaled(slope, 1.0, fourth)),
            duration / 3.0,
            add_scaled(second, 1.0, third),
        )
    }
}
