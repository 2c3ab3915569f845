//! Assertions that the crates' tests share.

use crate::Estimate;

/// Panics unless two estimates of one quantity overlap.
#[track_caller]
pub fn assert_agree(first: Estimate, second: Estimate) {
    let gap = (first.value() - second.value()).abs();
    assert!(gap <= first.error() + second.error(), "{first} against {second}");
}
