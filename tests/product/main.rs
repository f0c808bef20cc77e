//! The program, used from outside as its users use it.
//!
//! These tests need Gmsh and TetGen, and fail without them. The ignored ones take long, or need more,
//! such as Slurm or a browser; `.ci/run` sets that up and runs them.

mod adaptation;
mod answers;
mod auto_degree;
mod axis;
mod bad_input;
mod bars;
mod commands;
mod convergence;
mod coupled;
mod degrees;
mod doubtful_setups;
mod draws;
mod exported_meshes;
mod first_release;
mod forces;
mod free_bodies;
mod geometry_files;
mod goals;
mod inertia;
mod inlets;
mod inner_surfaces;
mod known;
mod law_faults;
mod laws;
mod layering;
mod levels;
mod mesh_files;
mod meshers;
mod natural_mistakes;
mod patches;
mod periodic;
mod precision;
mod public_meshes;
mod readings;
mod real_parts;
mod releases;
mod report;
mod resistance;
mod resuming;
mod rounding;
mod script_inputs;
mod scripts;
mod second_release;
mod setups;
mod shapes;
mod slurm;
mod slurm_faults;
mod support;
mod surfaces;
mod sweeps;
mod tables;
mod transport;
mod zeros;
