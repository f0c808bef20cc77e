//! Adaptive face-centred finite volume solves of Poisson and Stokes problems, from one YAML file.
//!
//! Load a [`Pipeline`], override what you like, run it, and read its [`Results`]:
//!
//! ```no_run
//! use fcfv_pipeline::{Pipeline, RunOptions, Status};
//!
//! let mut pipeline = Pipeline::load("heat.yaml")?;
//! pipeline.set("adapt.tolerance", 0.02)?;
//! for case in pipeline.run(&RunOptions::default())?.cases() {
//!     assert_eq!(case.status(), Some(Status::Converged));
//!     println!("{}: {:?} cells", case.name(), case.value("cells"));
//! }
//! # Ok::<(), fcfv_pipeline::Error>(())
//! ```
//!
//! Meshers run in a child process that is a copy of the calling program, diverted before `main`.

#![deny(unsafe_code)]
#![warn(missing_docs)]

mod adapt;
mod cli;
mod curving;
mod cutting;
mod domain;
mod error;
mod estimate;
mod fcfv;
mod fem;
mod formats;
mod formula;
mod geometry;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod interrupt;
mod law;
mod limits;
mod linalg;
mod machine;
mod mesh;
mod mesher;
mod outputs;
mod pipeline;
mod problem;
mod random;
mod report;
mod run;
mod sizing;
mod table;
#[cfg(test)]
mod testing;

#[doc(hidden)]
pub use cli::main as command_line;
pub use error::{Error, ErrorKind, Result};
pub use pipeline::Pipeline;
pub use run::{CaseResult, Results, RunOptions};
pub use table::Status;
