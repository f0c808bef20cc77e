//! Boxes, ellipsoids and cylinders, and how two of them meet. All are convex.

use serde::{Deserialize, Serialize};

use crate::mesh::point::by_axis;
use crate::mesh::{Bounds, Matrix, Point};

/// The steps of each golden-section search, which leave 1e-8 of its range.
const SECTIONS: usize = 38;
/// The steps of the climb to a body's farthest point.
const CLIMBS: usize = 300;
/// Flat faces are in contact over an area if it is so many times as wide as surfaces may be apart.
const FLUSH: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Solid {
    /// With its dimension.
    Box(Bounds, usize),
    /// In 2D its third radius is zero.
    Ellipsoid {
        center: Point,
        radii: Point,
    },
    Cylinder {
        from: Point,
        to: Point,
        radius: f64,
    },
    /// A box or an ellipsoid that is turned about its centre. In 2D its third half-length is zero.
    Turned {
        is_round: bool,
        center: Point,
        halves: Point,
        turn: Matrix,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Meeting {
    Clear,
    /// They overlap, or lie flat against each other.
    Crosses,
    /// They touch in a point or a line, here.
    Grazes(Point),
    /// The body has nothing in the domain.
    Outside,
}

/// A smooth piece of a solid's surface.
#[derive(Clone, Copy)]
enum Sheet {
    Plane {
        normal: Point,
        through: Point,
    },
    /// `inverse` has the reciprocal of each radius, along the columns of `turn`.
    Ellipsoid {
        center: Point,
        inverse: Point,
        turn: Matrix,
    },
    Tube {
        through: Point,
        axis: Point,
        radius: f64,
    },
}

impl Sheet {
    /// A convex function that is about the distance outside it, and the way that it rises.
    fn level(self, point: Point) -> (f64, Point) {
        match self {
            Self::Plane { normal, through } => (normal.dot(point - through), normal),
            Self::Ellipsoid { center, inverse, turn } => {
                let scaled = turn.transpose() * (point - center) * inverse;
                ((scaled.length() - 1.0) / inverse.max_element(), turn * (scaled * inverse))
            }
            Self::Tube { through, axis, radius } => {
                let outward = (point - through).reject_from_normalized(axis);
                (outward.length() - radius, outward)
            }
        }
    }

    fn faces(self, direction: Point) -> bool {
        matches!(self, Self::Plane { normal, .. } if normal.distance(direction) < 1e-9)
    }
}

fn highest(sheets: &[Sheet], point: Point) -> f64 {
    sheets.iter().map(|sheet| sheet.level(point).0).fold(f64::NEG_INFINITY, f64::max)
}

/// The least value of a convex function in a box, and where it is. The axes from `axis` on are searched.
fn least(
    function: &impl Fn(Point) -> f64,
    bounds: &Bounds,
    mut point: Point,
    axis: usize,
) -> (f64, Point) {
    if axis == 3 || bounds.max[axis] == bounds.min[axis] {
        return (function(point), point);
    }
    let mut at = |along: f64| {
        point[axis] = along;
        least(function, bounds, point, axis + 1)
    };
    let (mut near, mut far) = (bounds.min[axis], bounds.max[axis]);
    let share = (5f64.sqrt() - 1.0) / 2.0;
    let mut best = at(near + share * (far - near));
    for _ in 0..SECTIONS {
        let other = at(far + share * (near - far));
        if other.0 < best.0 {
            (far, best) = (best.1[axis], other);
        } else {
            (near, far) = (far, other.1[axis]);
        }
    }
    best
}

impl Solid {
    /// Turned about its own centre.
    pub fn turned(self, turn: Matrix) -> Self {
        let center = self.bounds().middle();
        match self {
            Self::Box(Bounds { min, max }, _) => {
                Self::Turned { is_round: false, center, halves: (max - min) / 2.0, turn }
            }
            Self::Ellipsoid { radii, .. } => {
                Self::Turned { is_round: true, center, halves: radii, turn }
            }
            Self::Cylinder { from, to, radius } => {
                let [from, to] = [from, to].map(|end| center + turn * (end - center));
                Self::Cylinder { from, to, radius }
            }
            Self::Turned { is_round, halves, turn: earlier, .. } => {
                Self::Turned { is_round, center, halves, turn: turn * earlier }
            }
        }
    }

    /// As it was before it was turned.
    pub fn upright(self) -> Self {
        match self {
            Self::Turned { is_round: true, center, halves, .. } => {
                Self::Ellipsoid { center, radii: halves }
            }
            Self::Turned { center, halves, .. } => Self::Box(
                Bounds { min: center - halves, max: center + halves },
                if halves.z > 0.0 { 3 } else { 2 },
            ),
            Self::Box(..) | Self::Ellipsoid { .. } | Self::Cylinder { .. } => self,
        }
    }

    fn sheets(&self) -> Vec<Sheet> {
        match *self {
            Self::Turned { center, turn, .. } => {
                let turned = |sheet: Sheet| match sheet {
                    Sheet::Plane { normal, through } => Sheet::Plane {
                        normal: turn * normal,
                        through: center + turn * (through - center),
                    },
                    Sheet::Ellipsoid { inverse, .. } => Sheet::Ellipsoid { center, inverse, turn },
                    Sheet::Tube { .. } => sheet,
                };
                self.upright().sheets().into_iter().map(turned).collect()
            }

            Self::Box(Bounds { min, max }, dim) => {
                let pair = |&axis: &Point| {
                    [(-axis, min), (axis, max)]
                        .map(|(normal, through)| Sheet::Plane { normal, through })
                };
                Point::AXES[..dim].iter().flat_map(pair).collect()
            }
            Self::Ellipsoid { center, radii } => {
                vec![Sheet::Ellipsoid {
                    center,
                    inverse: radii.map(|radius| if radius > 0.0 { 1.0 / radius } else { 0.0 }),
                    turn: Matrix::IDENTITY,
                }]
            }
            Self::Cylinder { from, to, radius } => {
                let axis = (to - from).normalize();
                vec![
                    Sheet::Plane { normal: -axis, through: from },
                    Sheet::Plane { normal: axis, through: to },
                    Sheet::Tube { through: from, axis, radius },
                ]
            }
        }
    }

    /// Its farthest point in a direction.
    fn support(&self, direction: Point) -> Point {
        match *self {
            Self::Turned { center, turn, .. } => {
                center + turn * (self.upright().support(turn.transpose() * direction) - center)
            }
            Self::Box(Bounds { min, max }, _) => {
                by_axis(|i| if direction[i] < 0.0 { min[i] } else { max[i] })
            }
            Self::Ellipsoid { center, radii } => {
                center + radii * (radii * direction).normalize_or_zero()
            }
            Self::Cylinder { from, to, radius } => {
                let (end, across) = (
                    if direction.dot(to - from) < 0.0 { from } else { to },
                    direction.reject_from(to - from),
                );
                end + if across.length() > 1e-12 * direction.length() {
                    radius * across.normalize()
                } else {
                    Point::ZERO
                }
            }
        }
    }

    pub fn bounds(&self) -> Bounds {
        let reach = |sign: f64| by_axis(|i| self.support(sign * Point::AXES[i])[i]);
        Bounds { min: reach(-1.0), max: reach(1.0) }
    }

    /// Scaled about the origin, and then moved.
    pub fn placed(&self, scale: f64, shift: Point) -> Self {
        let place = |point: Point| scale * point + shift;
        match *self {
            Self::Turned { is_round, center, halves, turn } => {
                Self::Turned { is_round, center: place(center), halves: scale * halves, turn }
            }
            Self::Box(Bounds { min, max }, dim) => {
                Self::Box(Bounds { min: place(min), max: place(max) }, dim)
            }
            Self::Ellipsoid { center, radii } => {
                Self::Ellipsoid { center: place(center), radii: scale * radii }
            }
            Self::Cylinder { from, to, radius } => {
                Self::Cylinder { from: place(from), to: place(to), radius: scale * radius }
            }
        }
    }

    /// Whether every cut across this direction is the same.
    pub fn is_extruded_along(&self, direction: Point) -> bool {
        self.sheets().iter().any(|sheet| sheet.faces(direction.normalize()))
    }

    /// The deepest point of this solid within some sheets.
    fn deepest(&self, sheets: &[Sheet]) -> (f64, Point) {
        let bounds = self.bounds();
        least(&|point| highest(sheets, point), &bounds, bounds.min, 0)
    }

    /// How two bodies meet. Surfaces within `near` of each other touch.
    pub fn meets(&self, other: &Self, near: f64) -> Meeting {
        let (own, others) = (self.bounds(), other.bounds());
        if !(Bounds { min: own.min - near, max: own.max + near }).overlaps(&others) {
            return Meeting::Clear;
        }
        let sheets = [self.sheets(), other.sheets()].concat();
        let (depth, place) = self.deepest(&sheets);
        if depth.abs() > near {
            return if depth > 0.0 { Meeting::Clear } else { Meeting::Crosses };
        }
        // Faces that lie against each other leave an overlap when they give way.
        let is_met = |sheet: &Sheet| {
            let (level, normal) = sheet.level(place);
            let lies_against =
                |other: &Sheet| other.faces(-normal) && other.level(place).0.abs() < 2.0 * near;
            sheet.faces(normal) && level.abs() < 2.0 * near && sheets.iter().any(lies_against)
        };
        let yielding = sheets.iter().map(|sheet| match *sheet {
            Sheet::Plane { normal, through } if is_met(sheet) => {
                Sheet::Plane { normal, through: through + 10.0 * FLUSH * near * normal }
            }
            sheet => sheet,
        });
        if self.deepest(&yielding.collect::<Vec<_>>()).0 < -FLUSH * near {
            Meeting::Crosses
        } else {
            Meeting::Grazes(place)
        }
    }

    /// How a body meets the wall of a domain.
    pub fn meets_wall(&self, domain: &Self, near: f64) -> Meeting {
        let (own, walls) = (self.sheets(), domain.sheets());
        let both = [own.clone(), walls.clone()].concat();
        if highest(&walls, self.bounds().middle()) > -near && self.deepest(&both).0 > -near {
            return Meeting::Outside;
        }
        let mut meeting = Meeting::Clear;
        for &wall in &walls {
            let starts =
                (0..27).map(|i| by_axis(|axis| f64::from(i / 3i32.pow(axis as u32) % 3) - 0.99));
            let climb = |start: Point| {
                (0..CLIMBS).fold(self.support(start), |top, _| self.support(wall.level(top).1))
            };
            for top in
                starts.map(climb).take(if matches!(wall, Sheet::Plane { .. }) { 1 } else { 27 })
            {
                let (level, outward) = wall.level(top);
                let is_flush = wall.faces(outward) && own.iter().any(|sheet| sheet.faces(outward));
                if level > near || level > -near && is_flush {
                    meeting = Meeting::Crosses;
                } else if level > -near {
                    let beyond = Sheet::Plane { normal: -outward.normalize(), through: top };
                    let (depth, place) = self.deepest(&[&both[..], &[beyond]].concat());
                    if depth < 2.0 * near {
                        return Meeting::Grazes(if highest(&walls, top) < 2.0 * near {
                            top
                        } else {
                            place
                        });
                    }
                }
            }
        }
        meeting
    }
}
