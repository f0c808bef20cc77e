//! The gap that is left between the curved faces and the true surfaces.
//!
//! Moving a surface by `δ` changes an output by `∫ δ ρ`, where its shape derivative `ρ` is at most
//! `k |∇u| |∇z| + |S·z|` and the work of the pressures. Where the gaps cancel round each vertex, they cancel
//! against the part of `ρ` that is linear on each face and continuous, and only the rest of `ρ` meets their
//! whole depth.

use rayon::prelude::*;

use crate::curving::Gap;
use crate::estimate::field_error::FieldError;
use crate::fem::Space;
use crate::law::{Condition, Constraint};
use crate::mesh::point::squared;
use crate::mesh::simplex::{self, Barycentric};
use crate::mesh::{Matrix, NONE, Point};

/// A continuous linear function misses about twice as much as each face's own best one.
const CONTINUITY: f64 = 2.0;

/// A field on one side of a face that has a gap.
pub struct AtGap {
    cell: usize,
    area: f64,
    gap: Gap,
    /// The largest slope of the flux against the gradient there.
    conductivity: f64,
    /// The mean source in the cell, with the background.
    source: Point,
    value: Point,
    /// The size of the field's gradient plus that of the given value's.
    slope: f64,
    /// The part of that which a pressure works against: all, unless the velocity is given.
    working_slope: f64,
    pressure: f64,
    /// As shares of the gradient: its linear variation over the face, and its further variation and
    /// estimated error.
    linear_share: f64,
    rough_share: f64,
}

pub fn sample(space: &Space, error: &FieldError) -> Vec<AtGap> {
    let gaps = space.curved.gaps.iter().filter(|(_, gap)| gap.depth > 0.0);
    let sides = gaps.flat_map(|(&face, &gap)| {
        let beside = space.domain.faces.cells[face].into_iter().filter(|&cell| cell != NONE);
        beside.map(move |cell| (face, cell as usize, gap))
    });
    let at_gap = |(face, cell, gap)| AtGap::new(space, error, (face, cell), gap);
    sides.collect::<Vec<_>>().into_par_iter().map(at_gap).collect()
}

/// Adds the term to the cells at the gaps. The pair is for the solution and the output's adjoint.
pub fn add([u, z]: [&[AtGap]; 2], cells: &mut [f64]) {
    for (u, z) in u.iter().zip(z) {
        let derivative = u.conductivity * u.slope * z.slope
            + u.source.dot(z.value).abs()
            + u.pressure * z.working_slope
            + z.pressure * u.working_slope;
        let rough = CONTINUITY * u.linear_share * z.linear_share + u.rough_share + z.rough_share;
        cells[u.cell] += u.area * u.gap.felt_depth(rough) * derivative;
    }
}

impl AtGap {
    fn new(space: &Space, error: &FieldError, (face, cell): (usize, usize), gap: Gap) -> Self {
        let (dim, domain, field) = (space.dim(), &*space.domain, error.field);
        let side =
            domain.faces.of_cell(cell).iter().position(|&own| own as usize == face).unwrap_or(0);
        let b = domain.boundary_of_cell(cell).find(|&b| domain.boundary_face(b) == face);
        let (geometry, rule) = (space.mesh.geometry(cell), &space.element.sides[side]);
        let nodal = space.nodes.gather(&field.values, cell);
        let gradient = |(i, &(at, weight)): (usize, &(Barycentric, f64))| {
            (at, weight, rule.basis.gradient(i, &nodal, &geometry.map(at)))
        };
        let [mean, linear, beyond] =
            split(dim, &rule.points.iter().enumerate().map(gradient).collect::<Vec<_>>());
        let own_slope = (mean + linear + beyond).sqrt();
        let of_data = b.map_or(0.0, |b| field.loads.boundary[b].slope.length());
        let is_given = b.is_some_and(|b| space.boundary[b].constraint == Constraint::Value);
        let slope_error = error.deviation(space, cell).gradient;
        let share = |part: f64| part / (own_slope + of_data).max(f64::MIN_POSITIVE);
        let (value, pressure) =
            field.at(space, cell, simplex::on_side(dim, side, simplex::centre(dim - 1)));
        // A far field holds wherever its faces lie.
        let is_far = b.is_some_and(|b| matches!(domain.condition(b), Condition::FarField(_)));
        let source = (field.loads.is_of_problem() && !is_far).then(|| {
            let quadrature = space.quadrature(cell);
            let responses =
                space.law(&quadrature).responses(&field.whole_states(space, &quadrature));
            quadrature.integral(|i| responses[i].source) / space.volumes[cell]
        });
        let mut conductivity = domain.medium.coefficients[cell];
        if let Some(face) = b.map(|b| &space.boundary[b]).filter(|_| !space.is_plain) {
            conductivity = conductivity.max(face.mean(|_, point| point.conductivity))
                * space.law(&space.quadrature(cell)).firmness().high;
        }
        Self {
            cell,
            area: domain.area(face),
            gap,
            conductivity,
            source: source.unwrap_or_default(),
            value,
            slope: own_slope + of_data,
            working_slope: if is_given { of_data } else { own_slope + of_data },
            pressure: pressure.abs(),
            linear_share: share(linear.sqrt()).min(1.0),
            rough_share: share(CONTINUITY * beyond.sqrt() + slope_error).min(1.0),
        }
    }
}

/// The mean squares of a gradient's mean over a face, of its linear part, and of the rest. It is given at
/// quadrature points with their weights.
fn split(dim: usize, points: &[(Barycentric, f64, Matrix)]) -> [f64; 3] {
    let moment =
        |corner: usize| points.iter().map(|(at, weight, own)| at[corner] * weight * *own).sum();
    let moments: [Matrix; 4] = std::array::from_fn(moment);
    let (mean, corners) = (squared(moments.iter().sum()), dim as f64);
    // The inverse of the linear functions' mass matrix is `n ((n + 1) I − 1 1ᵀ)`, for `n` corners.
    let up_to_linear =
        corners * ((corners + 1.0) * moments.map(squared).iter().sum::<f64>() - mean);
    let whole: f64 = points.iter().map(|(_, weight, own)| weight * squared(*own)).sum();
    [mean, (up_to_linear - mean).max(0.0), (whole - up_to_linear).max(0.0)]
}
