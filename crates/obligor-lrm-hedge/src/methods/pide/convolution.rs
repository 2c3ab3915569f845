//! One-sided convolutions, by a recurrence or by fast Fourier transforms.

use std::sync::Arc;

use num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

/// out\[i\] = Σ kernel\[k\] · in\[i − k\], with zeros before the start.
pub(super) enum Kernel {
    Recurrence(Recurrence),
    Spectrum(Vec<Complex64>),
}

/// The kernels of an upper and a lower triangular Toeplitz operator, which read the nodes above and
/// below each node.
pub(super) struct Triangles {
    pub(super) upper: Kernel,
    pub(super) lower: Kernel,
}

/// The weights in out\[i\] of in\[i\], in\[i − 1\] and out\[i − 1\]: a kernel that needs no transform.
#[derive(Clone, Copy)]
pub(super) struct Recurrence {
    pub(super) input: f64,
    pub(super) last_input: f64,
    pub(super) last_output: f64,
}

/// A recurrence's input and output at the node before.
#[derive(Default, Clone, Copy)]
pub(super) struct Previous {
    pub(super) input: f64,
    pub(super) output: f64,
}

impl Recurrence {
    /// Runs in place, two values at a time, so that each pair waits only once for the output before it.
    #[inline(always)]
    pub(super) fn apply<'a>(
        self,
        mut previous: Previous,
        mut values: impl Iterator<Item = &'a mut f64>,
    ) {
        // Subnormal numbers are slow, and a payoff's zero tail would fill with them.
        let flushed = |value: f64| if value.abs() < 1e-200 { 0.0 } else { value };
        let feedback = self.last_output;
        while let Some(first) = values.next() {
            let first_input = *first;
            let first_forcing = self.input * first_input + self.last_input * previous.input;
            *first = flushed(first_forcing + feedback * previous.output);
            let Some(second) = values.next() else { return };
            let forcing =
                self.input * *second + self.last_input * first_input + feedback * first_forcing;
            previous = Previous {
                input: *second,
                output: forcing + feedback * feedback * previous.output,
            };
            *second = flushed(previous.output);
        }
    }
}

/// Transforms of one length, and room for them.
pub(super) struct Transform {
    forward_plan: Arc<dyn RealToComplex<f64>>,
    inverse_plan: Arc<dyn ComplexToReal<f64>>,
    pub(super) signal: Vec<f64>,
    pub(super) spectrum: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Transform {
    /// The shortest of the quick lengths that is at least `least`.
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
            forward_plan: forward,
            inverse_plan: inverse,
        }
    }

    /// From the signal to the spectrum.
    pub(super) fn forward(&mut self) {
        self.forward_plan
            .process_with_scratch(&mut self.signal, &mut self.spectrum, &mut self.scratch)
            .expect("the buffers are the plan's own");
    }

    /// The inverse of [`Self::forward`], times the length.
    pub(super) fn inverse(&mut self) {
        let last = self.spectrum.len() - 1;
        (self.spectrum[0].im, self.spectrum[last].im) = (0.0, 0.0);
        self.inverse_plan
            .process_with_scratch(&mut self.spectrum, &mut self.signal, &mut self.scratch)
            .expect("the buffers are the plan's own");
    }

    /// A kernel for rows of up to half this transform's length.
    pub(super) fn kernel(&mut self, weights: &[f64]) -> Kernel {
        if let &[input, last_input] = weights {
            return Kernel::Recurrence(Recurrence { input, last_input, last_output: 0.0 });
        }
        let length = self.signal.len();
        self.signal.fill(0.0);
        self.signal
            .iter_mut()
            .zip(weights)
            .take(length / 2)
            .for_each(|(entry, weight)| *entry = weight / length as f64);
        self.forward();
        Kernel::Spectrum(self.spectrum.clone())
    }

    /// Convolves the first `count` entries of the signal with a kernel's `spectrum`.
    pub(super) fn convolve(&mut self, count: usize, spectrum: &[Complex64]) {
        self.signal[count..].fill(0.0);
        self.forward();
        self.spectrum.iter_mut().zip(spectrum).for_each(|(own, factor)| *own *= factor);
        self.inverse();
    }
}
