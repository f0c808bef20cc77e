//! Finding the meshers, and running them in child processes, where they can crash or hang without
//! harm.

mod child;
pub mod installed;
mod scratch;

pub use child::{Failure, Job, Session, Workplace, run, serve};
pub use scratch::{SCRATCH_PREFIX, ScratchFolder};
