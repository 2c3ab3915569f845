//! A bond's yields at a price.

use obligor_core::Estimate;
use obligor_dates::yields::{self, Payment};
use obligor_grid::error_control::safety;

use super::Bond;

/// Each yield is for a dirty price at settlement, and is `None` if no rate gives that price.
impl Bond {
    /// The rate that discounts the promised payments to a `dirty_price`, compounded as often as
    /// coupons are paid and on the bond's own day count. `None` if no rate does.
    pub fn yield_at(&self, dirty_price: f64) -> Option<f64> {
        let last = &self.coupons[self.coupons.len() - 1];
        self.yield_to(self.coupons.len(), Payment::new(last.yield_time, self.face), dirty_price)
    }

    /// As [`Self::yield_at`], but by simple interest once only the last coupon is left.
    pub fn street_yield_at(&self, dirty_price: f64) -> Option<f64> {
        match &self.coupons[..] {
            [last] => {
                yields::simple(Payment::new(last.yield_time, last.amount + self.face), dirty_price)
            }
            _ => self.yield_at(dirty_price),
        }
    }

    /// The lowest of the yields to maturity and to each call after settlement. A window is called
    /// on its first or last day, or on a coupon date between them.
    pub fn yield_to_worst_at(&self, dirty_price: f64) -> Option<f64> {
        let mut worst = self.yield_at(dirty_price)?;
        for call in &self.rights.calls {
            let coupon_dates = self.coupons.iter().map(|coupon| coupon.time);
            let dates =
                coupon_dates.filter(|&time| call.is_open_at(time)).chain([call.from, call.to]);
            for time in dates.filter(|&time| time > self.settlement) {
                let paid = self.coupons.partition_point(|coupon| coupon.time <= time);
                let Some(next) = self.coupons.get(paid) else { continue };
                let accrual = next.accrual.at(time);
                let redemption = Payment::new(
                    next.yield_time - accrual.years_left,
                    call.price + accrual.accrued,
                );
                worst = worst.min(self.yield_to(paid, redemption, dirty_price).unwrap_or(worst));
            }
        }
        Some(worst)
    }

    /// The yield if so many `coupons` are paid, and then the `redemption`.
    fn yield_to(&self, coupons: usize, redemption: Payment, dirty_price: f64) -> Option<f64> {
        let paid =
            self.coupons[..coupons].iter().map(|own| Payment::new(own.yield_time, own.amount));
        let payments: Vec<Payment> = paid.chain([redemption]).collect();
        yields::compounded(&payments, dirty_price, self.per_year)
    }

    /// The yield at `price`, with the error that the price's own causes.
    pub(crate) fn yield_estimate(&self, price: Estimate) -> Option<Estimate> {
        let (middle, highest) =
            (self.yield_at(price.value())?, self.yield_at(price.value() - price.error())?);
        Some(Estimate::new(middle, (highest - middle).abs() + safety::DIRECT_ROUNDING))
    }
}
