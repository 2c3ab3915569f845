//! Cases, books and quotes, as people keep them, and results as people read them. It is no stable interface.
#![doc(hidden)]
#![allow(missing_docs)]

mod book;
pub mod cases;
pub mod lines;
mod message;
mod options;
mod quotes;
mod table;
pub mod text;

pub use book::{Book, BookRow, Entry, Origins, Trades};
pub use message::{Refusal, Remark};
pub use options::{CurveKind, Options, pair};
pub use quotes::{Market, Markets, Sources};
pub use table::{Cell, DateOrder, Decimal, Source, Unit, number};
