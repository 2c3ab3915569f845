//! Refusing a group whose first grids need too much memory or work, and saying which.

use obligor_core::{Error, Result};
use obligor_grid::error_control::work;

use super::spectral::least_log_bytes;
use crate::MOST_AXES;
use crate::group::{Group, Place};

const ADVICE: &str = "firms are solved apart unless contagion, a factor, or a premium or recovery that \
    changes with the others ties them, and identical firms can share one entry with a count";

/// Refuses at once a group that no memory allowed could hold, before its states are listed.
pub(super) fn check_axes(group: &Group) -> Result<()> {
    match group.model.firms.len() {
        ..=MOST_AXES => Ok(()),
        axes => Err(too_much_memory(&group.place, least_log_bytes(axes))),
    }
}

/// For first grids whose bytes have at least this common logarithm.
pub(super) fn too_much_memory(place: &Place, log_bytes: f64) -> Error {
    let found = format!("{} at least {} GB of memory", subject(place), number(log_bytes - 9.0));
    let limit = 1e-9 * work::MEMORY_LIMIT;
    Error::input("firms", found, format_args!("at most {limit} GB, whatever the effort; {ADVICE}"))
}

/// For first grids of about so much `work`.
pub(super) fn too_much_work(place: &Place, work: f64) -> Error {
    let found = format!("{} about {} seconds of work", subject(place), number(work.log10() - 9.0));
    let effort = number((work / work::limit(1.0)).ceil().log10());
    let expected = format!(
        "lower intensities or premia, a smaller group, or an effort of at least {effort}; {ADVICE}"
    );
    Error::input("firms", found, expected)
}

fn subject(place: &Place) -> String {
    match place.firms[..] {
        [] => "a market whose first grids need".into(),
        [only] => format!("that the first grids of firms[{only}] need"),
        [first, ..] => format!(
            "a group of {} firms or pools, from firms[{first}] on, whose first grids need",
            place.firms.len()
        ),
    }
}

/// The number with this common `logarithm`, roughly.
fn number(logarithm: f64) -> String {
    match logarithm {
        ..1.0 => format!("{:.1}", 10.0_f64.powf(logarithm)),
        ..6.0 => format!("{:.0}", 10.0_f64.powf(logarithm)),
        _ => format!("1e{}", logarithm.floor()),
    }
}
