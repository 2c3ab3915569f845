//! The vector fields along which prices move.

use super::coefficients::Coefficients;
use crate::Model;
use crate::coefficient::Field;
use crate::moments::LocalCoefficients;
use crate::vector::{Point, add_scaled, padded, unit};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum VectorField {
    /// The market's noise.
    Market,
    /// The own noise of one asset.
    Own(usize),
    /// Itô's drift.
    Drift,
}

impl VectorField {
    /// Whether it depends on this coefficient.
    pub(super) fn reads(self, field: Field) -> bool {
        match self {
            Self::Market => matches!(field, Field::MarketVolatility(_)),
            Self::Own(asset) => field == Field::OwnVolatility(asset),
            Self::Drift => field != Field::Intensity,
        }
    }

    /// Whether the field is the same at all prices.
    pub(super) fn is_uniform(self, model: &Model) -> bool {
        let mut read = model.fields().filter(|&field| self.reads(field));
        read.all(|field| model.coefficient(field).0.timed().is_some())
    }

    /// Whether it moves each price according to that price alone.
    pub(super) fn is_separable(self, model: &Model) -> bool {
        let assets = || 0..model.assets.len();
        assets().all(|asset| {
            let read = Field::of_asset(asset).into_iter().filter(|&field| self.reads(field));
            let mut coefficients = read.map(|field| model.coefficient(field));
            coefficients.all(|own| assets().all(|other| other == asset || !own.reads(other)))
        })
    }

    /// The field at `offset` from today's log prices.
    #[inline]
    pub(super) fn at(self, coefficients: &Coefficients, offset: &Point) -> Point {
        let (model, value) = (coefficients.request.model, |field| coefficients.at(field, offset));
        match self {
            Self::Market => padded((0..model.assets.len()).map(Field::MarketVolatility).map(value)),
            Self::Own(i) => add_scaled(Point::default(), value(Field::OwnVolatility(i)), unit(i)),
            Self::Drift => LocalCoefficients::new(model, value).drift,
        }
    }
}
