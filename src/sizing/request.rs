//! Everything that bounds the edges of one mesh, as one function of position.

use serde::{Deserialize, Serialize};

use super::SizeField;
use crate::formula::Formula;
use crate::geometry::Frame;
use crate::mesh::point::nearest_on_segment;
use crate::mesh::{Bounds, BoxTree, Floors, Locator, Point};

/// How fast edges may grow away from a [`Cone`].
const CONE_SLOPE: f64 = 0.5;

/// A size on a segment, or within `radius` of it on a shell, which grows with the distance from there.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Cone {
    pub ends: [Point; 2],
    pub radius: f64,
    pub size: f64,
}

impl Cone {
    fn at(&self, point: Point) -> f64 {
        let gap = nearest_on_segment(self.ends[0], self.ends[1], point).distance(point);
        self.size + CONE_SLOPE * (gap - self.radius).abs()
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
pub struct Request {
    pub frame: Frame,
    pub field: Option<SizeField>,
    pub formula: Option<Formula>,
    /// What curved surfaces need.
    pub cones: Vec<Cone>,
    pub smallest: f64,
    pub largest: f64,
}

/// A [`Request`] that is ready to be asked.
pub struct Sizes<'a> {
    request: &'a Request,
    locator: Option<Locator<'a>>,
    cones: (BoxTree, Floors),
}

impl Request {
    pub fn sizes(&self) -> Sizes<'_> {
        let tree = BoxTree::new(self.cones.len(), |cone| self.cones[cone].bounds());
        let floors = tree.floors(|cone| self.cones[cone].size);
        Sizes {
            request: self,
            locator: self.field.as_ref().map(|field| Locator::new(&field.background)),
            cones: (tree, floors),
        }
    }
}

impl Sizes<'_> {
    /// The edge to ask a mesher for. Its cells turn out `delivery` times what it is asked for,
    /// which the field is corrected by. Outside the field's background, the nearest cell counts.
    pub fn at(&self, point: Point, delivery: f64) -> f64 {
        let request = self.request;
        let mut size = request.largest;
        if let (Some(field), Some(locator)) = (&request.field, &self.locator) {
            size =
                size.min(locator.find(point).interpolate(|vertex| field.sizes[vertex]) / delivery);
        }
        if let Some(formula) = &request.formula {
            size = size.min(formula.eval(request.frame.point_out(point)) / request.frame.length);
        }
        // Far from a body its cones all but tie, so only a clear gain is searched for.
        const GAIN: f64 = 0.93;
        self.cones.0.lowest(point, &self.cones.1, CONE_SLOPE, GAIN * size, |cone| {
            size = size.min(request.cones[cone].at(point));
            GAIN * size
        });
        // Eight significant bits leave nothing of the rounding that differs between units.
        f64::from_bits((1.001_3 * size.max(request.smallest)).to_bits() & !0 << 45)
    }
}
