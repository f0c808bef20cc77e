//! The places where a size formula falls faster than a mesher can follow.
//!
//! A mesher asks for sizes only at its own vertices, so it misses a fine spot between them. Boxes
//! are halved wherever interval arithmetic says that one may hide, and a size source leads the
//! mesher to each that is found.

use std::collections::VecDeque;

use super::SizeSource;
use crate::formula::Formula;
use crate::mesh::Bounds;

/// A box hides nothing if its sizes differ by less than this factor.
const HIDDEN: f64 = 1.5;
const MOST_BOXES: usize = 400_000;

/// In the formula's coordinates. A formula that is not positive somewhere gets none, since it is
/// not meant for all of the box.
pub fn find(size: &Formula, bounds: Bounds, slope: f64, smallest: f64) -> Vec<SizeSource> {
    let (mut sources, mut boxes) = (Vec::new(), 0);
    let mut waiting = VecDeque::from([bounds]);
    while let Some(bounds) = waiting.pop_front().filter(|_| boxes < MOST_BOXES) {
        boxes += 1;
        let (middle, reach) = (bounds.middle(), bounds.min.distance(bounds.max) / 2.0);
        let here = size.eval(middle);
        if here.is_nan() || here < 0.0 {
            return Vec::new();
        }
        let (here, range) = (here.max(smallest), size.range(&bounds));
        if range.high > HIDDEN * here + 2.0 * slope * reach {
            sources.push(SizeSource { ends: [middle; 2], radius: 0.0, size: here });
        }
        let lowest = range.low.max(smallest);
        if reach > lowest / 2.0 && range.high > HIDDEN * lowest {
            let axis = (bounds.max - bounds.min).max_position();
            let (mut low, mut high) = (bounds, bounds);
            (low.max[axis], high.min[axis]) = (middle[axis], middle[axis]);
            waiting.extend([low, high]);
        }
    }
    sources
}
