//! The rates that discount some payments to a price.

/// An amount that is paid so many years from now.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Payment {
    years: f64,
    amount: f64,
}

impl Payment {
    /// `amount`, which must not be negative, after so many `years`.
    pub fn new(years: f64, amount: f64) -> Self {
        Self { years, amount }
    }
}

/// The continuously compounded rate at which the `payments` are worth `price`, if there is one.
///
/// ```
/// use obligor_dates::yields::{Payment, continuous};
///
/// let rate = continuous(&[Payment::new(2.0, 100.0)], 90.0).unwrap();
/// assert!((100.0 * (-2.0 * rate).exp() - 90.0).abs() < 1e-12);
/// ```
pub fn continuous(payments: &[Payment], price: f64) -> Option<f64> {
    let last = payments.iter().map(|payment| payment.years).fold(0.0, f64::max);
    // The logarithm of the price is convex in the rate, so Newton's steps converge.
    let mut rate = 0.0_f64;
    for _ in 0..100 {
        let present_value = |own: &Payment| own.amount * (-rate * own.years).exp();
        let value: f64 = payments.iter().map(present_value).sum();
        let dollar_duration: f64 = payments.iter().map(|own| own.years * present_value(own)).sum();
        let change = (value / price).ln() * value / dollar_duration;
        rate += change;
        if (change * last).abs() < 1e-14 {
            return Some(rate).filter(|rate| rate.is_finite());
        }
    }
    None
}

/// The same rate, compounded so many times a year.
pub fn compounded(payments: &[Payment], price: f64, per_year: usize) -> Option<f64> {
    let per_year = per_year as f64;
    Some(per_year * (continuous(payments, price)? / per_year).exp_m1())
        .filter(|rate| rate.is_finite())
}

/// The simple interest that a `price` earns until one `payment`.
pub fn simple(payment: Payment, price: f64) -> Option<f64> {
    Some((payment.amount / price - 1.0) / payment.years)
        .filter(|rate| rate.is_finite() && price > 0.0)
}
