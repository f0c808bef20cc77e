//! Steps as rows: the columns' names, and the time that each stage took.

mod columns;
mod record;
mod stopwatch;

pub use columns::{FIXED_COLUMNS, columns_of, is_reserved, recorded_estimate, row, with_case};
pub use record::{Columns, Record, Status, Value};
pub use stopwatch::Stopwatch;
