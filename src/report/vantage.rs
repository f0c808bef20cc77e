//! Where to look at a solution from, and where to cut it, so that its physics shows.

use std::cmp::Reverse;

use rayon::prelude::*;

use crate::adapt::{Settings, Step};
use crate::mesh::point::{mean, padded};
use crate::mesh::{Bounds, Corners, Point};
use crate::outputs::{FaceMeans, Quantity};

/// A value counts as the highest if it lies within this share of the whole range.
const NEARLY: f64 = 0.01;
/// A cut is moved to the middle of the domain from this share of its width, and stays as far from its ends.
const NEAR_THE_MIDDLE: f64 = 0.04;
/// A length, or the range of values on a cut, is clearly larger than another from this many times it.
const CLEARLY: f64 = 1.1;

pub struct Vantage {
    /// Whether each of the step's boundaries is a body.
    pub bodies: Vec<bool>,
    /// The box round the bodies, or else round the domain.
    pub focus: Bounds,
    pub domain: Bounds,
    /// The axes, from the one that the focus is longest along.
    pub axes: [usize; 3],
    /// The axis that the cut lies across, and its coordinate there.
    pub across: usize,
    pub level: f64,
    /// The middle of the places where the value, or the speed, is highest.
    pub peak: Point,
}

pub fn corners(step: &Step, face: &FaceMeans) -> Corners {
    step.mesh.points(step.mesh.side(face.cell as usize, face.side.into()).corners())
}

impl Vantage {
    pub fn new(settings: &Settings, step: &Step) -> Self {
        let domain = step.mesh.bounds();
        let extents = extents(step);
        let bodies = bodies(settings, step, &extents, domain);
        let of_bodies = extents.iter().zip(&bodies).filter(|own| *own.1).map(|own| *own.0);
        let focus = of_bodies.reduce(Bounds::union).unwrap_or(domain);
        let mut axes = [0, 1, 2];
        // Sides within a tenth of each other count as equal, and then the domain decides.
        axes.sort_by_key(|&i| {
            [focus, domain].map(|own| {
                Reverse((10.0 * (own.max[i] - own.min[i]) / own.longest_side()).round() as i64)
            })
        });
        let values = magnitudes(step);
        let peak = peak(step, &values);
        // A flow past bodies is cut through them, and all else through its peak.
        let dim = step.mesh.dim;
        let (levels, candidates) = match step.fields.components > 1 && is_within(focus, domain, dim)
        {
            true => (focus.middle(), &axes[dim - 1..dim]),
            false => (near_the_middle(peak, domain), &axes[..dim]),
        };
        let across = widest_range(step, &values, candidates, levels);
        Self { bodies, focus, domain, axes, across, level: levels[across], peak }
    }

    pub fn has_bodies(&self) -> bool {
        self.bodies.contains(&true)
    }

    /// The focus with a margin of so many times its length, as far as the domain goes.
    pub fn widened(&self, margin: f64) -> Bounds {
        let margin = margin * self.focus.longest_side();
        Bounds {
            min: self.domain.min.max(self.focus.min - margin),
            max: self.domain.max.min(self.focus.max + margin),
        }
    }

    /// The axis that the domain is clearly longest along, or else the focus.
    pub fn long_axis(&self) -> usize {
        let sides = self.domain.max - self.domain.min;
        let is_clear = sides.max_element() > CLEARLY * sides[self.axes[0]];
        if is_clear { sides.max_position() } else { self.axes[0] }
    }

    /// Whether the bodies are large enough to be seen in a picture of the whole domain.
    pub fn shows_the_domain(&self) -> bool {
        self.domain.longest_side() <= 4.0 * self.focus.longest_side()
    }
}

/// The box round each boundary.
fn extents(step: &Step) -> Vec<Bounds> {
    let mut extents = vec![Bounds::EMPTY; step.fields.boundary_names.len()];
    for face in &step.fields.boundary {
        let own = &mut extents[face.boundary as usize];
        *own = own.union(Bounds::of(corners(step, face).iter().copied()));
    }
    extents
}

fn is_within(inner: Bounds, outer: Bounds, dim: usize) -> bool {
    (0..dim).all(|i| inner.min[i] > outer.min[i] && inner.max[i] < outer.max[i])
}

/// A mesh file does not say what a body is, but a force on something inside points to one.
fn bodies(settings: &Settings, step: &Step, extents: &[Bounds], domain: Bounds) -> Vec<bool> {
    let is_body = |(name, &extent): (&String, &Bounds)| {
        let has_force =
            |own: &Quantity| matches!(own, Quantity::Force { boundary, .. } if boundary == name);
        settings.geometry.bodies.iter().any(|body| body.name == *name)
            || settings.outputs.iter().any(|output| output.body() == Some(name))
            || settings.outputs.iter().any(has_force) && is_within(extent, domain, step.mesh.dim)
    };
    step.fields.boundary_names.iter().zip(extents).map(is_body).collect()
}

/// The value, or the speed, in each cell and then on each boundary face.
fn magnitudes(Step { fields, .. }: &Step) -> Vec<f64> {
    let in_cells = fields.values.chunks(fields.components).map(padded);
    let all = in_cells.chain(fields.boundary.iter().map(|face| face.value));
    all.map(|value| if fields.components == 1 { value.x } else { value.length() }).collect()
}

/// The lowest and the highest of some values.
pub fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
    values.fold([f64::INFINITY, f64::NEG_INFINITY], widen)
}

/// Of the places with the highest value, the one that is nearest to their middle.
fn peak(step: &Step, values: &[f64]) -> Point {
    let [low, high] = range(values.iter().copied());
    let place = |index: usize| match index.checked_sub(step.mesh.cell_count()) {
        None => mean(&step.mesh.cell_points(index)),
        Some(face) => mean(&corners(step, &step.fields.boundary[face])),
    };
    let highest = (0..values.len()).filter(|&index| values[index] >= high - NEARLY * (high - low));
    let places: Vec<Point> = highest.map(place).collect();
    let middle = Bounds::of(places.iter().copied()).middle();
    places.into_iter().min_by_key(|own| own.distance(middle).to_bits()).unwrap_or_default()
}

fn near_the_middle(point: Point, bounds: Bounds) -> Point {
    let (middle, margin) = (bounds.middle(), NEAR_THE_MIDDLE * (bounds.max - bounds.min));
    let inside = point.max(bounds.min + margin).min(bounds.max - margin);
    Point::select((point - middle).abs().cmple(margin), middle, inside)
}

/// The axis across which a cut at its level meets the widest range of values. The last goes first.
fn widest_range(step: &Step, values: &[f64], axes: &[usize], levels: Point) -> usize {
    let seen = |axis: usize| {
        let is_cut = |&cell: &usize| {
            let [low, high] = range(step.mesh.cell_points(cell).iter().map(|own| own[axis]));
            (low..=high).contains(&levels[axis])
        };
        let cut: Vec<usize> = (0..step.mesh.cell_count()).into_par_iter().filter(is_cut).collect();
        let [low, high] = range(cut.into_iter().map(|cell| values[cell]));
        high - low
    };
    let ranges =
        axes.iter().rev().map(|&axis| (axis, if axes.len() > 1 { seen(axis) } else { 0.0 }));
    ranges
        .reduce(|best, own| if own.1 > CLEARLY * best.1 { own } else { best })
        .map_or(0, |own| own.0)
}
