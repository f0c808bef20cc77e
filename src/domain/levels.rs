//! A comparison that picks a whole side of the domain, such as `x < 0.001` or `z == 0`.
//!
//! Users leave room for rounding, and do not mean the thin strip of the neighbouring sides that
//! this takes in. Nor must rounding decide, face by face, whether `x + y <= 1` holds on that plane.

use super::place::Place;
use crate::formula::{Border, BorderKind, Interval};
use crate::mesh::Bounds;

/// As shares of a coordinate: what the arithmetic may be off by, and what a file in single precision may.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
const SINGLE_PRECISION: f64 = 2e-7;
/// The share of the domain by which a mesher may move a side.
const MESHERS: f64 = 4e-12;
/// A wave is no side, so a level's gradient must be nearly the same at these multiples of the way to the border.
const REACHES: [f64; 3] = [1.0, 7.0, 19.0];

/// The faces on which a border's level is the same all over, and nearly zero.
#[derive(Clone, Copy)]
pub struct Level {
    /// The level on them, and what it differs by.
    pub offset: f64,
    pub noise: f64,
    /// The distance that this noise stands for.
    pub reach: f64,
    /// How far the border lies from them.
    pub distance: f64,
    /// The comparison's result on them.
    pub outcome: bool,
}

impl Level {
    /// The least cosine between the normals of such a face and of the border.
    pub const ALONG: f64 = 0.7;

    /// Whether a face is one of them.
    pub fn has(&self, border: &Border, face: &Place) -> bool {
        face.corners
            .iter()
            .all(|&corner| (border.level.eval(corner) - self.offset).abs() <= self.noise)
    }

    /// Of the sides within `margin` of the border, the nearest.
    pub fn find(border: &Border, faces: &[Place], margin: f64) -> Option<Self> {
        if !border.is_continuous || border.kind == BorderKind::Break {
            return None;
        }
        // The levels at a face's corners, with what single precision makes of them.
        let on_face = |face: &Place| {
            let (point, normal) = (face.corners[0], face.normal?);
            let (level, gradient) = (border.level.eval(point), border.gradient(point));
            let slope = gradient.length();
            if level.abs() > margin * slope || gradient.dot(normal).abs() <= Self::ALONG * slope {
                return None;
            }
            let farthest = face.corners.iter().map(|corner| corner.length()).fold(0.0, f64::max);
            let (levels, doubt) = (
                Interval::round(border.level.values(&face.corners)),
                SINGLE_PRECISION * slope * farthest,
            );
            (levels.high - levels.low <= doubt).then_some((levels, doubt, point))
        };
        let found: Vec<_> = faces.iter().filter_map(on_face).collect();
        let &(nearest, _, point) =
            found.iter().min_by(|a, b| a.0.low.abs().total_cmp(&b.0.low.abs()))?;
        let doubt = found.iter().map(|own| own.1).fold(0.0, f64::max);
        let same = found
            .iter()
            .map(|own| own.0)
            .filter(|own| (own.low - nearest.low).abs() <= 2.0 * doubt);
        let Interval { low, high } = Interval::round(same.flat_map(|own| [own.low, own.high]));
        let (offset, gradient) = ((low + high) / 2.0, border.gradient(point));
        let scatter = 2.0 * (high - low) + ROUNDING * gradient.abs().dot(point.abs());
        let meshers = MESHERS * Bounds::of(faces.iter().map(|face| face.corners[0])).longest_side();
        let allowed = match border.kind {
            BorderKind::Equal => scatter.max(doubt).max(meshers * gradient.length()),
            BorderKind::AtMost => scatter.max(meshers * gradient.length()),
            BorderKind::Less | BorderKind::Break => scatter,
        };
        let as_drawn = border.level.eval(point.map(|own| as_typed(own, meshers)));
        let is_zero = offset.abs().min(as_drawn.abs()) <= allowed;
        let distance = offset.abs() / gradient.length();
        let is_even = |reach: f64| {
            let beyond =
                border.gradient(point - reach * offset / gradient.length_squared() * gradient);
            beyond.distance(gradient) < gradient.length() / 2.0
        };
        if !REACHES.into_iter().all(is_even) {
            return None;
        }
        let outcome = border.outcome(if is_zero { 0 } else { offset.signum() as i8 })?;
        let noise = scatter.max(ROUNDING * doubt / SINGLE_PRECISION);
        (is_zero || border.kind != BorderKind::Equal).then_some(Self {
            offset,
            noise,
            distance,
            reach: 2.0 * noise / gradient.length(),
            outcome,
        })
    }
}

/// The short decimal that a coordinate stands for, if it is within `noise` of that in single or double precision.
fn as_typed(coordinate: f64, noise: f64) -> f64 {
    let single = coordinate as f32;
    let decimal = if coordinate.abs() <= noise {
        0.0
    } else {
        single.to_string().parse().unwrap_or(coordinate)
    };
    let is_near = |own: f64| (own - coordinate).abs() <= noise;
    if is_near(decimal) || is_near(f64::from(single)) { decimal } else { coordinate }
}
