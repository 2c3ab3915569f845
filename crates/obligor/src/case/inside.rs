//! Giving an error the path of its field in a case.

use std::fmt;

use obligor_core::Result;

/// Places a constructor's complaint under the table that fed it.
pub(super) trait Inside<T> {
    fn inside(self, table: impl fmt::Display) -> Result<T>;

    /// For a call that checks other things too: moves only complaints about the table's `keys`.
    fn keys_inside(self, table: &str, keys: &[&str]) -> Result<T>;
}

impl<T> Inside<T> for Result<T> {
    fn inside(self, table: impl fmt::Display) -> Result<T> {
        self.map_err(|error| error.inside(table))
    }

    fn keys_inside(self, table: &str, keys: &[&str]) -> Result<T> {
        let key = self.as_ref().err().and_then(|error| error.field()?.split(['.', '[']).next());
        if key.is_some_and(|key| keys.contains(&key)) { self.inside(table) } else { self }
    }
}
