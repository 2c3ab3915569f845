//! One-sided convolutions, and the Wiener–Hopf factorisation that turns an implicit step into two.

use std::sync::Arc;

use num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::stencil::Stencil;

/// out\[i\] = Σ kernel\[k\] · in\[i − k\], with zeros before the start.
pub(super) enum Kernel {
    /// out\[i\] = a·in\[i\] + b·in\[i − 1\] + c·out\[i − 1\], which needs no transform.
    Recurrence([f64; 3]),
    Spectrum(Vec<Complex64>),
}

/// Transforms of one length, and room for them.
pub(super) struct Transform {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    pub(super) signal: Vec<f64>,
    spectrum: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Transform {
    pub(super) fn new(planner: &mut RealFftPlanner<f64>, least: usize) -> Self {
        let length = [4, 5, 6, 9]
            .map(|factor| factor * least.div_ceil(factor).next_power_of_two().max(2))
            .into_iter()
            .min()
            .unwrap_or(least);
        let (forward, inverse) =
            (planner.plan_fft_forward(length), planner.plan_fft_inverse(length));
        let scratch =
            vec![Complex64::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())];
        Self {
            signal: forward.make_input_vec(),
            spectrum: forward.make_output_vec(),
            scratch,
            forward,
            inverse,
        }
    }

    fn analyse(&mut self) {
        self.forward
            .process_with_scratch(&mut self.signal, &mut self.spectrum, &mut self.scratch)
            .expect("the buffers are the plan's own");
    }

    /// The inverse of [`Self::analyse`], times the length.
    fn synthesise(&mut self) {
        let last = self.spectrum.len() - 1;
        (self.spectrum[0].im, self.spectrum[last].im) = (0.0, 0.0);
        self.inverse
            .process_with_scratch(&mut self.spectrum, &mut self.signal, &mut self.scratch)
            .expect("the buffers are the plan's own");
    }

    /// A kernel for lines of up to half this transform's length.
    pub(super) fn kernel(&mut self, weights: &[f64]) -> Kernel {
        if let &[own, next] = weights {
            return Kernel::Recurrence([own, next, 0.0]);
        }
        let length = self.signal.len();
        self.signal.fill(0.0);
        self.signal
            .iter_mut()
            .zip(weights)
            .take(length / 2)
            .for_each(|(entry, weight)| *entry = weight / length as f64);
        self.analyse();
        Kernel::Spectrum(self.spectrum.clone())
    }

    /// Convolves the first `count` entries of the signal with a kernel's `spectrum`.
    pub(super) fn convolve(&mut self, count: usize, spectrum: &[Complex64]) {
        self.signal[count..].fill(0.0);
        self.analyse();
        self.spectrum.iter_mut().zip(spectrum).for_each(|(own, factor)| *own *= factor);
        self.synthesise();
    }
}

/// 1 − weight·A as a product of two one-sided operators. Each pair looks up, then down.
///
/// The inverses are the laws of the rise and of the fall of the process over an exponential time,
/// which are independent. So a barrier or a running minimum concerns only the second, exactly.
pub(super) struct Factors {
    pub(super) operator: [Kernel; 2],
    pub(super) inverse: [Kernel; 2],
}

impl Factors {
    /// `wide` must be long enough to hold both laws without wrapping; `line` is for the result.
    pub(super) fn new(
        generator: &Stencil,
        weight: f64,
        wide: &mut Transform,
        line: &mut Transform,
    ) -> Self {
        if let ([own, up], [_, down]) = (&generator.side(1)[..], &generator.side(-1)[..]) {
            let (own, up, down) = (1.0 - weight * own, weight * up, weight * down);
            let pivot =
                0.5 * (own + ((own - up - down) * (own + up + down) + (up - down).powi(2)).sqrt());
            return Self {
                operator: [[pivot, -up, 0.0], [1.0, -down / pivot, 0.0]].map(Kernel::Recurrence),
                inverse: [[pivot.recip(), 0.0, up / pivot], [1.0, 0.0, down / pivot]]
                    .map(Kernel::Recurrence),
            };
        }
        let (length, scale) = (wide.signal.len(), (wide.signal.len() as f64).recip());
        wide.signal.fill(0.0);
        for (node, entry) in generator.weights.iter().enumerate() {
            wide.signal[(length + node - generator.reach) % length] -= weight * entry;
        }
        wide.analyse();
        wide.spectrum.iter_mut().for_each(|symbol| *symbol = (1.0 + *symbol).ln() * scale);
        wide.synthesise();
        // The logarithm's coefficients, split by the sign of the offset.
        let logarithm = wide.signal.clone();
        let [[up, up_inverse], [down, down_inverse]] = [false, true].map(|downwards| {
            wide.signal.fill(0.0);
            (1..length / 2)
                .for_each(|k| wide.signal[k] = logarithm[if downwards { length - k } else { k }]);
            wide.signal[0] = 0.5 * logarithm[0];
            wide.analyse();
            let factor: Vec<Complex64> = wide.spectrum.iter().map(|own| own.exp()).collect();
            [false, true].map(|inverted| {
                wide.spectrum.iter_mut().zip(&factor).for_each(|(own, factor)| {
                    *own = scale * if inverted { factor.inv() } else { *factor }
                });
                wide.synthesise();
                line.kernel(&wide.signal)
            })
        });
        Self { operator: [up, down], inverse: [up_inverse, down_inverse] }
    }
}
