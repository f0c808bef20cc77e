//! Everything that bounds the edges of one mesh, as one function of position.

use serde::{Deserialize, Serialize};

use super::SizeField;
use crate::formula::Formula;
use crate::geometry::Frame;
use crate::mesh::point::nearest_on_segment;
use crate::mesh::{Bounds, BoxTree, Floors, Locator, Point};

/// Far from a body its size sources all but tie, so the search goes on only for one that would
/// bring the size below this share of the best so far.
const GAIN: f64 = 0.93;
/// A size is cut to eight significant bits, which leaves nothing of the rounding that differs
/// between units.
const KEPT_BITS: u64 = !0 << 45;
/// A size such as 1/8 lies exactly on a step of that cut, where rounding would decide between two
/// values. This factor moves it off, by less than one step.
const OFF_ROUND_NUMBERS: f64 = 1.001_3;

/// A size on a segment, or within `radius` of it on a shell, which grows with the distance from there.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SizeSource {
    pub ends: [Point; 2],
    pub radius: f64,
    pub size: f64,
}

impl SizeSource {
    fn at(&self, point: Point, slope: f64) -> f64 {
        let gap = nearest_on_segment(self.ends[0], self.ends[1], point).distance(point);
        self.size + slope * (gap - self.radius).abs()
    }

    fn bounds(&self) -> Bounds {
        Bounds::of(
            self.ends
                .into_iter()
                .flat_map(|end| [-self.radius, self.radius].map(|by| end.map(|x| x + by))),
        )
    }
}

/// In the meshers' frame, except for the user's formula.
#[derive(Clone, Serialize, Deserialize)]
pub struct SizeLimits {
    pub frame: Frame,
    pub field: Option<SizeField>,
    pub formula: Option<Formula>,
    /// What curved surfaces need.
    pub size_sources: Vec<SizeSource>,
    /// How fast edges may grow away from those.
    pub source_slope: f64,
    pub smallest: f64,
    pub largest: f64,
}

/// A [`SizeLimits`] that is ready to be asked.
pub struct Sizes<'a> {
    limits: &'a SizeLimits,
    locator: Option<Locator<'a>>,
    size_sources: (BoxTree, Floors),
}

impl SizeLimits {
    pub fn sizes(&self) -> Sizes<'_> {
        let tree =
            BoxTree::new(self.size_sources.len(), |source| self.size_sources[source].bounds());
        let floors = tree.floors(|source| self.size_sources[source].size);
        Sizes {
            limits: self,
            locator: self.field.as_ref().map(|field| Locator::new(&field.background)),
            size_sources: (tree, floors),
        }
    }
}

impl Sizes<'_> {
    /// The edge to ask a mesher for. Its cells turn out `delivery` times what it is asked for,
    /// which the field is corrected by. Outside the field's background, the nearest cell counts.
    pub fn at(&self, point: Point, delivery: f64) -> f64 {
        let limits = self.limits;
        let mut size = limits.largest;
        if let (Some(field), Some(locator)) = (&limits.field, &self.locator) {
            size =
                size.min(locator.find(point).interpolate(|vertex| field.sizes[vertex]) / delivery);
        }
        if let Some(formula) = &limits.formula {
            size = size.min(formula.eval(limits.frame.point_out(point)) / limits.frame.length);
        }

        self.size_sources.0.lowest(
            point,
            &self.size_sources.1,
            limits.source_slope,
            GAIN * size,
            |source| {
                size = size.min(limits.size_sources[source].at(point, limits.source_slope));
                GAIN * size
            },
        );
        f64::from_bits((OFF_ROUND_NUMBERS * size.max(limits.smallest)).to_bits() & KEPT_BITS)
    }
}
