//! Finding the meshers, and running them in child processes, where they can crash or hang without
//! harm.

mod child;
pub mod installed;
mod scratch;
mod server;
mod start;

pub use child::{Failure, Job, Session, run};
pub use scratch::{SCRATCH_PREFIX, ScratchFolder};
pub use server::Servers;
pub use start::serve;
