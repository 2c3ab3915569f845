//! The discrete Wiener–Hopf factorisation, which turns an implicit step into two convolutions.

use num_complex::Complex64;

use super::convolution::{Kernel, Recurrence, Transform, Triangles};
use super::stencil::Stencil;

/// 1 − weight·A as the product of an upper and a lower triangular Toeplitz operator.
///
/// The inverses are the laws of the rise and of the fall of the process over an exponential time,
/// which are independent. So a barrier or a running minimum concerns only the second, exactly.
pub(super) struct Factors {
    pub(super) weight: f64,
    pub(super) operator: Triangles,
    pub(super) inverse: Triangles,
}

/// One factor and its inverse.
struct Factor {
    operator: Kernel,
    inverse: Kernel,
}

impl Factors {
    /// `padded` must be long enough to hold both laws without aliasing. The kernels are made for
    /// `row_transform`.
    pub(super) fn new(
        generator: &Stencil,
        weight: f64,
        padded: &mut Transform,
        row_transform: &mut Transform,
    ) -> Self {
        let [upper, lower] = if generator.is_tridiagonal() {
            tridiagonal_factors(generator, weight)
        } else {
            // The factors of a symbol are the exponentials of the two halves of its logarithm.
            let cepstrum = cepstrum(generator, weight, padded);
            let upwards = cepstrum[1..].iter();
            [
                exponential(cepstrum[0], upwards.clone(), padded, row_transform),
                exponential(cepstrum[0], upwards.rev(), padded, row_transform),
            ]
        };
        Self {
            weight,
            operator: Triangles { upper: upper.operator, lower: lower.operator },
            inverse: Triangles { upper: upper.inverse, lower: lower.inverse },
        }
    }
}

/// The upper and the lower factor, from the larger root of a quadratic.
fn tridiagonal_factors(generator: &Stencil, weight: f64) -> [Factor; 2] {
    let (weights, centre) = (&generator.weights, generator.radius);
    let diagonal = 1.0 - weight * weights[centre];
    let (up, down) = (weight * weights[centre + 1], weight * weights[centre - 1]);
    let discriminant = (diagonal - up - down) * (diagonal + up + down) + (up - down).powi(2);
    let pivot = 0.5 * (diagonal + discriminant.sqrt());
    [bidiagonal(pivot, -up), bidiagonal(1.0, -down / pivot)]
}

fn bidiagonal(diagonal: f64, neighbour: f64) -> Factor {
    let operator = Recurrence { input: diagonal, last_input: neighbour, last_output: 0.0 };
    let inverse =
        Recurrence { input: diagonal.recip(), last_input: 0.0, last_output: -neighbour / diagonal };
    Factor { operator: Kernel::Recurrence(operator), inverse: Kernel::Recurrence(inverse) }
}

/// The Fourier coefficients of the logarithm of the symbol of 1 − weight·A. Those of negative
/// offsets are wrapped round to the end.
fn cepstrum(generator: &Stencil, weight: f64, padded: &mut Transform) -> Vec<f64> {
    let length = padded.signal.len();
    let scale = (length as f64).recip();
    padded.signal.fill(0.0);
    for (node, entry) in generator.weights.iter().enumerate() {
        padded.signal[(length + node - generator.radius) % length] -= weight * entry;
    }
    padded.forward();
    padded.spectrum.iter_mut().for_each(|symbol| *symbol = (1.0 + *symbol).ln() * scale);
    padded.inverse();
    padded.signal.clone()
}

/// The factor whose cepstrum is half of `central`, and then the coefficients of `one_side`.
fn exponential<'a>(
    central: f64,
    one_side: impl Iterator<Item = &'a f64>,
    padded: &mut Transform,
    row_transform: &mut Transform,
) -> Factor {
    let length = padded.signal.len();
    let scale = (length as f64).recip();
    padded.signal.fill(0.0);
    padded.signal[0] = 0.5 * central;
    padded.signal[1..length / 2].iter_mut().zip(one_side).for_each(|(entry, own)| *entry = *own);
    padded.forward();
    let symbol: Vec<Complex64> = padded.spectrum.iter().map(|own| own.exp()).collect();
    let mut kernel = |of: fn(Complex64) -> Complex64| {
        padded.spectrum.iter_mut().zip(&symbol).for_each(|(entry, &own)| *entry = scale * of(own));
        padded.inverse();
        row_transform.kernel(&padded.signal)
    };
    Factor { operator: kernel(|symbol| symbol), inverse: kernel(|symbol| symbol.inv()) }
}
