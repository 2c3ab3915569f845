//! The innermost loops, set up once for `cargo xtask bench` and for Criterion.

use std::hint::black_box;

use obligor_grid::{Adi, Axis, Banded, Result, Terms};
use obligor_stochastic::{Lognormal, Stream};

/// Nodes along each axis of the grid, and paths in a block.
const SIDE: usize = 200;
const PATHS: usize = 512;

/// A loop, and how many nodes or paths one call of it advances.
pub type Kernel = (Box<dyn FnMut()>, usize);

/// A Hundsdorfer–Verwer step of a two-asset Black–Scholes equation in the logarithms.
pub fn two_axis_step() -> Result<Kernel> {
    let axis = Axis::uniform(-1.5, 1.5, SIDE)?;
    let own = [0.25, 0.3].map(|volatility: f64| {
        Banded::<3>::operator(&axis, |_| {
            Terms::diffusion(0.5 * volatility * volatility)
                + Terms::drift(-0.5 * volatility * volatility)
        })
    });
    let slopes =
        [0.48 * 0.25, 0.3].map(|scale| Banded::<3>::operator(&axis, |_| Terms::drift(scale)));
    let payoff =
        |x: f64| axis.nodes().iter().map(move |y| (100.0 - 50.0 * (x.exp() + y.exp())).max(0.0));
    let mut values: Vec<f64> = axis.nodes().iter().copied().flat_map(payoff).collect();
    let mut stepper = Adi::new([SIDE; 2])?;
    stepper.prepare(own.each_ref(), &[slopes.each_ref()], 0.01);
    Ok((Box::new(move || stepper.step(black_box(&mut values), None)), SIDE * SIDE))
}

/// A day's step of a block of lognormal paths, normal draws included.
pub fn lognormal_step() -> Result<Kernel> {
    let (process, mut stream, mut prices) =
        (Lognormal::new(0.03125, 0.25)?, Stream::new(0, 0), [100.0; PATHS]);
    Ok((Box::new(move || process.advance(&mut stream, 0.004, black_box(&mut prices))), PATHS))
}
