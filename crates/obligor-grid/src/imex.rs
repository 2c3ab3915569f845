//! An implicit-explicit Runge–Kutta stepper.

/// `u′ = A(t) u + g(t, u)`, where A is linear and stiff and g is mild.
pub trait SplitSystem {
    /// Writes `A(time) · state` to `out`.
    fn stiff(&mut self, time: f64, state: &[f64], out: &mut [f64]);

    /// Writes `g(time, state)` to `out`.
    fn mild(&mut self, time: f64, state: &[f64], out: &mut [f64]);

    /// Factorises `I − weight · A(time)`.
    fn factor(&mut self, time: f64, weight: f64);

    /// Divides `state` by the matrix that was last factorised.
    fn solve(&mut self, state: &mut [f64]);
}

const STAGES: usize = 6;
const DIAGONAL: f64 = 0.25;
const TIMES: [f64; STAGES] = [0.0, 0.5, 0.332, 0.62, 0.85, 1.0];
const WEIGHTS: [f64; STAGES] =
    [82889.0 / 524892.0, 0.0, 15625.0 / 83664.0, 69875.0 / 102672.0, -2260.0 / 8211.0, DIAGONAL];
const IMPLICIT: [&[f64]; STAGES] = [
    &[],
    &[0.25],
    &[8611.0 / 62500.0, -1743.0 / 31250.0],
    &[5012029.0 / 34652500.0, -654441.0 / 2922500.0, 174375.0 / 388108.0],
    &[
        15267082809.0 / 155376265600.0,
        -71443401.0 / 120774400.0,
        730878875.0 / 902184768.0,
        2285395.0 / 8070912.0,
    ],
    WEIGHTS.split_at(STAGES - 1).0,
];
const EXPLICIT: [&[f64]; STAGES] = [
    &[],
    &[0.5],
    &[13861.0 / 62500.0, 6889.0 / 62500.0],
    &[
        -116923316275.0 / 2393684061468.0,
        -2731218467317.0 / 15368042101831.0,
        9408046702089.0 / 11113171139209.0,
    ],
    &[
        -451086348788.0 / 2902428689909.0,
        -2682348792572.0 / 7519795681897.0,
        12662868775082.0 / 11960479115383.0,
        3355817975965.0 / 11060851509271.0,
    ],
    &[
        647845179188.0 / 3216320057751.0,
        73281519250.0 / 8382639484533.0,
        552539513391.0 / 3454668386233.0,
        3354512671639.0 / 8306763924573.0,
        4040.0 / 17871.0,
    ],
];

/// The scheme ARK4(3)6L\[2\]SA of Kennedy and Carpenter (Applied Numerical Mathematics 44, 2003).
///
/// It is of fourth order and L-stable in the stiff part, so rough data do not ring. A step takes
/// five factorisations, all with the same weight, and seven solves. The mild part is stable while the step times its
/// largest frequency is below about 3.
#[derive(Debug, Clone)]
pub struct Imex {
    stiff: [Vec<f64>; STAGES],
    mild: [Vec<f64>; STAGES],
    stage: Vec<f64>,
}

impl Imex {
    /// A stepper for states of `size` numbers.
    pub fn new(size: usize) -> Self {
        let slopes = || std::array::from_fn(|_| vec![0.0; size]);
        Self { stiff: slopes(), mild: slopes(), stage: vec![0.0; size] }
    }

    /// The weight with which a step of this length factorises.
    pub fn weight(step: f64) -> f64 {
        DIAGONAL * step
    }

    /// Advances `state` from `time` to `time + step`.
    #[inline(always)]
    pub fn step(&mut self, system: &mut impl SplitSystem, time: f64, step: f64, state: &mut [f64]) {
        let weight = Self::weight(step);
        system.stiff(time, state, &mut self.stiff[0]);
        system.mild(time, state, &mut self.mild[0]);
        for i in 1..STAGES {
            let now = time + TIMES[i] * step;
            self.stage.copy_from_slice(state);
            for j in 0..i {
                let (a, b) = (step * IMPLICIT[i][j], step * EXPLICIT[i][j]);
                for ((u, stiff), mild) in
                    self.stage.iter_mut().zip(&self.stiff[j]).zip(&self.mild[j])
                {
                    *u += a * stiff + b * mild;
                }
            }
            // Reading the stiff slope off the solve avoids multiplying rounding errors by A.
            self.stiff[i].copy_from_slice(&self.stage);
            system.factor(now, weight);
            system.solve(&mut self.stage);
            let rate = weight.recip();
            for (slope, u) in self.stiff[i].iter_mut().zip(&self.stage) {
                *slope = (u - *slope) * rate;
            }
            system.mild(now, &self.stage, &mut self.mild[i]);
        }
        self.finish(system, step, state);
    }

    /// The last stage lacks only a small part of the mild terms. Added as it is, that part escapes
    /// all damping. So it passes through 2F − F², with F the solve, which is the identity to second
    /// order and zero on stiff modes.
    #[inline(always)]
    fn finish(&mut self, system: &mut impl SplitSystem, step: f64, state: &mut [f64]) {
        state.fill(0.0);
        for (j, mild) in self.mild.iter().enumerate() {
            let rest = step * (WEIGHTS[j] - EXPLICIT[STAGES - 1].get(j).unwrap_or(&0.0));
            state.iter_mut().zip(mild).for_each(|(u, slope)| *u += rest * slope);
        }
        system.solve(state);
        self.stage.iter_mut().zip(&*state).for_each(|(u, once)| *u += 2.0 * once);
        system.solve(state);
        state.iter_mut().zip(&self.stage).for_each(|(twice, u)| *twice = u - *twice);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// u′ = −k (1 + t) u + g, with g nonlinear and chosen so that u = cos t when forced.
    /// Otherwise g is as large as a first derivative is beside a second.
    struct Scalar {
        k: f64,
        forced: bool,
        divisor: f64,
    }

    impl SplitSystem for Scalar {
        fn stiff(&mut self, t: f64, u: &[f64], out: &mut [f64]) {
            out[0] = -self.k * (1.0 + t) * u[0];
        }

        fn mild(&mut self, t: f64, u: &[f64], out: &mut [f64]) {
            let forcing = self.k * (1.0 + t) * t.cos() - t.sin() + u[0] * u[0] - t.cos().powi(2);
            out[0] = if self.forced { forcing } else { self.k.sqrt() * t * u[0] };
        }

        fn factor(&mut self, t: f64, weight: f64) {
            self.divisor = 1.0 + weight * self.k * (1.0 + t);
        }

        fn solve(&mut self, u: &mut [f64]) {
            u[0] /= self.divisor;
        }
    }

    fn at_time_one(k: f64, forced: bool, steps: u32) -> f64 {
        let mut system = Scalar { k, forced, divisor: 1.0 };
        let (mut stepper, mut u, step) = (Imex::new(1), [1.0], 1.0 / f64::from(steps));
        (0..steps).for_each(|n| stepper.step(&mut system, f64::from(n) * step, step, &mut u));
        u[0]
    }

    #[test]
    fn the_order_is_four() {
        let error = |steps| at_time_one(1.0, true, steps) - 1.0_f64.cos();
        for pair in [40, 80, 160].map(error).windows(2) {
            let order = (pair[0] / pair[1]).log2();
            assert!((order - 4.0).abs() < 0.2, "order {order}");
        }
    }

    #[test]
    fn one_step_damps_a_stiff_mode() {
        assert!(at_time_one(1e12, false, 1).abs() < 1e-5);
    }
}
