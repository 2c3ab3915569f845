//! The table `bond.conversion`.

use std::fmt::Debug;

use obligor_core::{Error, Result, check};
use obligor_jdcev_bond::Conversion;
use schemars::JsonSchema;
use serde::Deserialize;

use super::moment::Moment;
use crate::case::Inside;

/// A convertible's shares are usually worth between these multiples of its face.
const USUAL_PARITIES: [f64; 2] = [0.02, 20.0];

/// The holder's right to give up the bond, with its accrued interest, for shares.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "JdcevConversion")]
pub(super) struct ConversionInput {
    /// The shares that the whole face converts into.
    /// Unit: units of the asset. Range: 1e-15 to 1e15.
    ratio: Option<f64>,
    /// The face that buys one share, in place of a ratio. It suits a book whose faces differ.
    /// Unit: money. Range: 1e-15 to 1e15.
    price: Option<f64>,
    /// The start of the window; today if absent. Unit: years or date. Range: no later than its end.
    from: Option<Moment>,
    /// The end of the window; the maturity if absent.
    /// Unit: years or date. Range: no later than the maturity.
    to: Option<Moment>,
}

impl ConversionInput {
    fn ratio(&self, face: f64) -> Result<f64> {
        match (self.ratio, self.price) {
            (Some(ratio), None) => Ok(ratio),
            (None, Some(price)) => {
                Ok(check::positive("face", face)? / check::price("conversion.price", price)?)
            }
            (None, None) => Err(Error::input("conversion.ratio", "nothing", "a ratio or a price")),
            (Some(_), Some(_)) => {
                Err(Error::input("conversion.price", "a ratio and a price", "one of the two"))
            }
        }
    }

    pub(super) fn build<T: Copy + PartialOrd + Debug>(
        &self,
        face: f64,
        moment: fn(&Moment) -> Result<T>,
    ) -> Result<Conversion<T>> {
        let mut conversion = Conversion::new(self.ratio(face)?);
        if let Some(from) = &self.from {
            conversion = conversion.starting(moment(from).inside("conversion.from")?);
        }
        if let Some(to) = &self.to {
            conversion = conversion.ending(moment(to).inside("conversion.to")?);
        }
        Ok(conversion)
    }

    /// A warning if the ratio is probably that of another face.
    pub(super) fn doubt(&self, face: f64, spot: f64) -> Option<String> {
        let ([low, high], parity) = (USUAL_PARITIES, self.ratio(face).ok()? * spot);
        (!(low..=high).contains(&(parity / face))).then(|| {
            format!(
                "bond.conversion: its shares are worth {parity:.6} and the face is {face}; \
                 a ratio counts the shares for the whole face, and a price is the face for one share"
            )
        })
    }
}
