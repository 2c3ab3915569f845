//! Prices the right to exchange one lognormal asset for another, three ways.

use obligor_stochastic::{Correlation, Moments, Result, Simulation, antithetic};

fn main() -> Result<()> {
    let correlation = Correlation::pair(0.4)?;
    let asset = |volatility: f64, z: f64| 100.0 * (volatility * (z - 0.5 * volatility)).exp();
    let path = |z: &[f64]| {
        let (first, second) = (asset(0.3, z[0]), asset(0.2, z[1]));
        [(first - second).max(0.0), first - second]
    };
    let moments = Simulation::new(500_000, 0).run(|stream, pairs| {
        let mut moments = Moments::<3>::default();
        for _ in 0..pairs {
            let mut draws = [0.0; 2];
            stream.fill_normal(&mut draws);
            correlation.apply(&mut draws);
            let [[payoff, spread], [mirrored, _]] = antithetic(&mut draws, path);
            moments.add([payoff, spread, 0.5 * (payoff + mirrored)]);
        }
        moments
    })?;
    for (name, mean) in [
        ("crude", moments.mean(0)),
        ("antithetic", moments.mean(2)),
        ("controlled", moments.controlled_mean(0, 1, 0.0)),
    ] {
        println!("{name:>10}: {:.4}, standard error {:.4}", mean.value(), mean.standard_error());
    }
    Ok(())
}
