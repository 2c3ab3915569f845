//! Solves u_t = u_xx − x²u from u = exp(−x²/2) to a tolerance. The exact u(1, 0) is 1/e.

use obligor_grid::{Axis, Banded, BandedLu, Imex, Refinable, Result, SplitSystem, Terms, refine};

struct Oscillator {
    operator: Banded<5>,
    lu: BandedLu<5, 1>,
}

impl SplitSystem for Oscillator {
    fn stiff(&mut self, _time: f64, state: &[f64], out: &mut [f64]) {
        self.operator.apply::<1>(state.as_chunks().0, out.as_chunks_mut().0);
    }

    fn mild(&mut self, _time: f64, _state: &[f64], out: &mut [f64]) {
        out.fill(0.0);
    }

    fn factor(&mut self, _time: f64, weight: f64) {
        self.lu.factor(&self.operator, weight, [1.0]);
    }

    fn solve(&mut self, state: &mut [f64]) {
        self.lu.solve(state.as_chunks_mut().0);
    }
}

struct ValueAtOrigin;

impl Refinable<2> for ValueAtOrigin {
    fn contraction(&self) -> [f64; 2] {
        [16.0, 16.0] // Both are of fourth order, and a level halves the step.
    }

    fn cost(&self, [space, time]: [usize; 2]) -> f64 {
        2.0_f64.powi((space + time) as i32)
    }

    fn solve(&self, [space, time]: [usize; 2]) -> Result<Vec<f64>> {
        // The domain grows with the level, so that the estimate covers its truncation.
        let edge = 5.0 + space as f64;
        let axis = Axis::stretched(-edge, edge, 0.0, 2.0, 0.2 / f64::from(1 << space))?;
        let operator = Banded::operator(&axis, |x| Terms::diffusion(1.0) + Terms::reaction(-x * x));
        let mut system = Oscillator { operator, lu: BandedLu::new(axis.len()) };
        let mut u: Vec<f64> = axis.nodes().iter().map(|x| (-0.5 * x * x).exp()).collect();
        let (mut stepper, steps) = (Imex::new(u.len()), 2 << time);
        let step = 1.0 / f64::from(steps);
        (0..steps).for_each(|n| stepper.step(&mut system, f64::from(n) * step, step, &mut u));
        Ok(vec![axis.interpolate::<4>(&u, 0.0)])
    }
}

fn main() -> Result<()> {
    let refined = refine(&ValueAtOrigin, 1e-8, 1e6)?;
    let answer = refined.outputs()[0];
    println!("u(1, 0) = {answer:.10}, from {} solves", refined.solves());
    println!("true error {:.1e}", (answer.value() - (-1.0_f64).exp()).abs());
    Ok(())
}
