//! What the `obligor` command shares with the workspace's own tasks. It is no stable interface.
#![doc(hidden)]
#![allow(missing_docs)]

pub mod files;
pub mod plot;
