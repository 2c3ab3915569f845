//! The list `payoff`.

use obligor_core::Result;
use obligor_delayed_bsde::Payoff;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::case::Inside;

/// One leg of a payoff.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "DelayedPayoff")]
pub(super) enum PayoffInput {
    /// A call on the final price.
    Call(Struck),
    /// A put on the final price.
    Put(Struck),
    /// The final price less the strike.
    Forward(Struck),
    /// A call on the geometric average of the price.
    GeometricAsianCall(Struck),
    /// A put on the geometric average of the price.
    GeometricAsianPut(Struck),
    /// A call on the average price.
    ArithmeticAsianCall(Struck),
    /// A put on the average price.
    ArithmeticAsianPut(Struck),
    /// The final price less the lowest.
    LookbackCall(Unstruck),
    /// The highest price less the final one.
    LookbackPut(Unstruck),
    /// A payoff of your own.
    Formula(OfFormula),
    /// Money: as much as the quantity.
    Cash(Unstruck),
    /// A call on the highest of the assets' final prices.
    MaxCall(Struck),
}

/// The fields that every kind of leg has.
struct Terms<'a> {
    quantity: Option<f64>,
    maturity: Option<f64>,
    asset: Option<usize>,
    weights: Option<&'a [f64]>,
    id: Option<&'a str>,
    is_new: bool,
}

/// Defines a table with its own fields and then those. The reader cannot flatten one into another.
macro_rules! leg {
    ($name:ident { $($own:tt)* }) => {
        #[derive(Deserialize, JsonSchema)]
        #[schemars(inline)]
        pub(super) struct $name {
            $($own)*
            /// The number held, negative if sold; 1 if absent. Unit: none. Range: -1e15 to 1e15.
            quantity: Option<f64>,
            /// When it is paid; the set's maturity if absent.
            /// Unit: years. Range: above 0, up to the set's maturity.
            maturity: Option<f64>,
            /// Which of several assets it is on. Unit: count. Range: 1 to their number.
            asset: Option<usize>,
            /// In its place, the units of each asset in the basket of a call, put, forward or max-call.
            /// Unit: units of the asset. Range: one for each asset; at least 0 in a max-call.
            weights: Option<Vec<f64>>,
            /// Its name in the results.
            id: Option<String>,
            /// Whether it is a new trade, whose effect on the set is then reported; false if absent.
            new: Option<bool>,
        }

        impl $name {
            fn terms(&self) -> Terms<'_> {
                let Self { quantity, maturity, asset, .. } = *self;
                let (weights, id) = (self.weights.as_deref(), self.id.as_deref());
                Terms { quantity, maturity, asset, weights, id, is_new: self.new == Some(true) }
            }
        }
    };
}

leg!(Struck {
    /// The strike. Unit: money. Range: 0 to 1e15.
    strike: f64,
});

leg!(OfFormula {
    /// A formula of `t`, `S`, `average`, `geometric_average`, `minimum` and `maximum`, and of the
    /// prices `S1`, `S2` and so on.
    formula: String,
});

leg!(Unstruck {});

impl PayoffInput {
    fn terms(&self) -> Terms<'_> {
        match self {
            Self::Call(own)
            | Self::Put(own)
            | Self::Forward(own)
            | Self::GeometricAsianCall(own)
            | Self::GeometricAsianPut(own)
            | Self::ArithmeticAsianCall(own)
            | Self::ArithmeticAsianPut(own)
            | Self::MaxCall(own) => own.terms(),
            Self::LookbackCall(own) | Self::LookbackPut(own) | Self::Cash(own) => own.terms(),
            Self::Formula(own) => own.terms(),
        }
    }

    pub(super) fn id(&self) -> Option<&str> {
        self.terms().id
    }

    pub(super) fn is_new(&self) -> bool {
        self.terms().is_new
    }

    pub(super) fn maturity(&self) -> Option<f64> {
        self.terms().maturity
    }

    /// Whether it pays on an average or an extreme.
    pub(super) fn reads_history(&self) -> bool {
        match self {
            Self::Call(_) | Self::Put(_) | Self::Forward(_) | Self::Cash(_) | Self::MaxCall(_) => {
                false
            }
            Self::Formula(own) => {
                ["average", "minimum", "maximum"].iter().any(|name| own.formula.contains(name))
            }
            _ => true,
        }
    }

    pub(super) fn build(&self) -> Result<Payoff> {
        let leg = match self {
            Self::Call(own) => Payoff::call(own.strike),
            Self::Put(own) => Payoff::put(own.strike),
            Self::Forward(own) => Payoff::forward(own.strike),
            Self::GeometricAsianCall(own) => Payoff::geometric_asian_call(own.strike),
            Self::GeometricAsianPut(own) => Payoff::geometric_asian_put(own.strike),
            Self::ArithmeticAsianCall(own) => Payoff::arithmetic_asian_call(own.strike),
            Self::ArithmeticAsianPut(own) => Payoff::arithmetic_asian_put(own.strike),
            Self::LookbackCall(_) => Payoff::lookback_call(),
            Self::LookbackPut(_) => Payoff::lookback_put(),
            Self::Formula(own) => Payoff::from_formula(&own.formula).inside("formula")?,
            Self::Cash(_) => Payoff::cash(),
            Self::MaxCall(own) => Payoff::max_call(own.strike),
        };
        let Terms { quantity, maturity, asset, weights, is_new, .. } = self.terms();
        let leg = maturity.into_iter().fold(leg.times(quantity.unwrap_or(1.0)), Payoff::maturing);
        let leg = weights
            .into_iter()
            .fold(asset.into_iter().fold(leg, Payoff::on_asset), Payoff::on_basket);
        Ok(if is_new { leg.new_trade() } else { leg })
    }
}
