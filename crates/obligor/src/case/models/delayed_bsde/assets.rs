//! The tables `asset` and `assets`, and their `correlation`.

use std::collections::BTreeSet;

use obligor_core::{Error, Result};
use obligor_delayed_bsde::{Asset, Correlation};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde_json::Value;

use super::{coefficient, optional};
use crate::case::reader;
use crate::case::time_function::TimeFunctionInput;

/// An underlying asset.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "DelayedAsset")]
pub(super) struct AssetInput {
    /// Its name in a table of trades and in the results, such as a ticker.
    name: Option<String>,
    /// Today's price. Unit: money. Range: 1e-15 to 1e15.
    spot: f64,
    /// The volatility, which may be a formula of the path.
    /// Unit: decimal a root year. Range: 0 to 100.
    volatility: TimeFunctionInput,
    /// The rate at which it pays dividends; 0 if absent. Unit: decimal a year. Range: -1 to 10.
    dividend_yield: Option<TimeFunctionInput>,
    /// Its average from time 0 to the valuation time; the spot if absent.
    /// Unit: money. Range: between its extremes.
    average: Option<f64>,
    /// Its geometric average over that time; the spot if absent.
    /// Unit: money. Range: between its extremes.
    geometric_average: Option<f64>,
    /// Its lowest price in that time; the spot if absent. Unit: money. Range: 1e-15 to the spot.
    minimum: Option<f64>,
    /// Its highest price in that time; the spot if absent. Unit: money. Range: the spot to 1e15.
    maximum: Option<f64>,
}

impl AssetInput {
    pub(super) fn build(&self) -> Result<Asset> {
        Asset::builder()
            .spot(self.spot)
            .volatility(coefficient(&self.volatility, "volatility")?)
            .maybe_dividend_yield(optional(self.dividend_yield.as_ref(), "dividend_yield")?)
            .maybe_average(self.average)
            .maybe_geometric_average(self.geometric_average)
            .maybe_minimum(self.minimum)
            .maybe_maximum(self.maximum)
            .build()
    }

    pub(super) fn has_history(&self) -> bool {
        self.average.or(self.geometric_average).or(self.minimum).or(self.maximum).is_some()
    }
}

/// Refuses a name that is blank, or that a table could not tell from another.
pub(super) fn check_names(assets: &[AssetInput]) -> Result<()> {
    let mut seen = BTreeSet::from([String::new()]);
    for (index, asset) in assets.iter().enumerate() {
        if let Some(name) =
            asset.name.as_ref().filter(|own| !seen.insert(own.trim().to_lowercase()))
        {
            let (field, found) =
                (format!("assets[{index}].name"), reader::describe(&name.as_str().into()));
            return Err(Error::input(field, found, "a name that no other asset has"));
        }
    }
    Ok(())
}

/// Each asset's name or else its number, if any has a name.
pub(super) fn names(assets: &[AssetInput]) -> Option<Vec<String>> {
    let name = |(own, number): (&AssetInput, usize)| {
        own.name.clone().unwrap_or_else(|| number.to_string())
    };
    assets.iter().any(|own| own.name.is_some()).then(|| assets.iter().zip(1..).map(name).collect())
}

/// A number, or a matrix as a list of rows.
#[derive(Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline)]
pub(super) struct CorrelationInput(#[schemars(schema_with = "number_or_matrix")] Value);

fn number_or_matrix(generator: &mut SchemaGenerator) -> Schema {
    json_schema!({"anyOf": [generator.subschema_for::<f64>(), generator.subschema_for::<Vec<Vec<f64>>>()]})
}

impl CorrelationInput {
    pub(super) fn build(&self) -> Result<Correlation> {
        match self.0.is_array() {
            true => reader::read(&self.0, &[]).map(Correlation::Matrix),
            false => reader::read(&self.0, &[]).map(Correlation::Uniform),
        }
    }
}
