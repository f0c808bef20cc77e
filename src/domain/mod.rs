//! A problem on a mesh, as both methods see it: the condition on each boundary face and the material
//! in each cell, twins, connected parts, inflow profiles, the background and the balance of the data.

pub mod axis;
mod background;
mod balance;
pub mod conditions;
pub mod corners;
pub mod faults;
mod inflow;
mod layout;
mod levels;
mod medium;
mod parts;
pub mod passages;
mod place;
mod profile;
mod selection;
mod spin;
mod suitability;
mod twins;

pub use background::{Background, BoundaryDatum, Mean};
pub use balance::Balance;
pub use layout::Domain;
pub use medium::Medium;
pub use place::Place;
pub use selection::Selection;
