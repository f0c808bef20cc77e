//! The live view: a case's last step as a small file, and the part of the page that turns and cuts it.
//!
//! A view is made when its case ends, and is stored beside the pictures. The script that draws it is in `script/`.

mod model;
mod packing;
mod panel;
mod sampling;
#[cfg(test)]
mod tests;
mod thinning;

use rayon::prelude::*;

pub use panel::{panel, policy};

use crate::adapt::Step;
use crate::pipeline::Case;
use model::Model;

/// A case's view has at most this many bytes, and the views of one page together this many.
pub const BYTES_A_CASE: usize = 4_000_000;
pub const BYTES_A_PAGE: usize = 14_000_000;
/// A page has the views of at most this many cases.
pub const MAX_VIEWS: usize = 100;

/// The bytes that each of so many cases has for its view.
pub fn room(cases: usize) -> usize {
    (BYTES_A_PAGE / cases.clamp(1, MAX_VIEWS)).min(BYTES_A_CASE)
}

/// The view of a step, in at most so many bytes. `None` if it cannot be made that small.
pub fn view(case: &Case, step: &Step, bytes: usize) -> Option<Vec<u8>> {
    let members = case.settings.members.iter().zip(&step.parts);
    let mut parts: Vec<_> =
        members.map(|(member, part)| (part.name.as_str(), &member.settings, &part.step)).collect();
    if parts.is_empty() {
        parts.push(("", &case.settings, step));
    }
    let share = bytes / parts.len();
    let sample = |&(name, settings, step): &(&str, _, _)| {
        sampling::model(name, settings, step, &|boundary| case.condition(name, boundary), share)
    };
    fitted(parts.iter().map(sample).collect(), bytes)
}

/// A stored view in at most so many bytes. `None` if it is not one, or cannot be made that small.
pub fn refitted(view: Vec<u8>, bytes: usize) -> Option<Vec<u8>> {
    if view.len() <= bytes { Some(view) } else { fitted(packing::unpack(&view)?, bytes) }
}

fn fitted(models: Vec<Model>, bytes: usize) -> Option<Vec<u8>> {
    let share = bytes / models.len().max(1);
    let packed: Option<Vec<Vec<u8>>> =
        models.into_par_iter().map(|model| thinning::packed_within(model, share)).collect();
    packed.map(|parts| parts.concat())
}
