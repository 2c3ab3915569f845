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
    // The logarithm of the price is convex in the rate, so Newton's steps converge.
    let mut rate = 0.0_f64;
    for _ in 0..100 {
        let (mut value, mut dollar_duration) = (0.0, 0.0);
        for Payment { years, amount } in payments {
            let present_value = amount * (-rate * years).exp();
            value += present_value;
            dollar_duration += years * present_value;
        }
        let residual = (value / price).ln();
        rate += residual * value / dollar_duration;
        // The step just taken squares the residual, which leaves only rounding.
        if residual.abs() < 1e-12 {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_distressed_price_has_a_yield_though_the_first_coupon_is_most_of_it() {
        let coupon = |index: i32| Payment::new(0.003 + 0.5 * f64::from(index), 2.5);
        let payments: Vec<_> = (0..61).map(coupon).chain([Payment::new(30.003, 100.0)]).collect();
        for rate in (1..400).map(|step| 0.05 * f64::from(step)) {
            let price = payments.iter().map(|own| own.amount * (-rate * own.years).exp()).sum();
            assert!((continuous(&payments, price).unwrap() - rate).abs() < 1e-11, "{rate}");
        }
    }
}
