//! What the fields cannot see of the conditions: given values between the nodes, data that are finer
//! than the mesh, a `where` that ends within a face, and a face's true area.

use rayon::prelude::*;

use crate::fem::{Field, Space};
use crate::law::Constraint;
use crate::mesh::Point;
use crate::outputs::{Functional, Weights};

/// A given value is met if it is missed by this share.
const ROUNDING: f64 = 1e-14;

/// A field's means over a boundary face.
pub struct Means {
    /// The mean of its value, or on a face with a twin that of its jump.
    value: Point,
    flux: Point,
    /// The root mean square of the flux.
    flux_size: f64,
    /// Whether the field misses the values that are given.
    pub misses: bool,
}

pub fn means(space: &Space, field: &Field) -> Vec<Means> {
    let of_face = |b: usize| {
        let (face, traces, data) =
            (&space.boundary[b], &field.traces[b], &field.loads.boundary[b].data);
        Means {
            value: face.mean(|i, _| traces[i].jump),
            flux: face.mean(|i, _| traces[i].flux),
            flux_size: face.mean(|i, _| traces[i].flux.length_squared()).sqrt(),
            misses: (0..data.len())
                .any(|i| field.missed(space, b, i).length() > ROUNDING * data[i].length()),
        }
    };
    space.domain.boundary().into_par_iter().map(of_face).collect()
}

/// Adds the terms to the cells at the boundary. The pairs are for the solution and the output's adjoint.
pub fn add(
    space: &Space,
    fields: [&Field; 2],
    means: [&[Means]; 2],
    output: &dyn Functional,
    cells: &mut [f64],
) {
    let of_face = |b: usize| {
        let missed = if means[0][b].misses { missed_values(space, fields, output, b) } else { 0.0 };
        (uncertain_data(space, fields[0], means.map(|own| &own[b]), output, b), missed)
    };
    let terms: Vec<(f64, f64)> = space.domain.boundary().into_par_iter().map(of_face).collect();
    // The missed values are known with their signs, so they count with their sum.
    let net: f64 = terms.iter().map(|(_, missed)| missed).sum();
    let gross = terms.iter().map(|(_, missed)| missed.abs()).sum::<f64>().max(f64::MIN_POSITIVE);
    for (face, (uncertain, missed)) in space.boundary.iter().zip(terms) {
        cells[face.cell] += uncertain + missed.abs() / gross * net.abs();
    }
}

/// `∫ (g − u_h) · flux of z` over a face where `g` is given. On a slip wall the weak form has
/// taken the pressure's part already.
fn missed_values(space: &Space, [u, z]: [&Field; 2], output: &dyn Functional, b: usize) -> f64 {
    let face = &space.boundary[b];
    let mean = face.mean(|i, point| {
        let trace = &z.traces[b][i];
        let flux = match face.constraint {
            Constraint::Normal => 2.0 * (trace.flux + trace.pressure * point.normal),
            Constraint::Value | Constraint::Flux | Constraint::Joined => trace.flux,
        };
        u.missed(space, b, i).dot(flux - output.weights(b, point).value)
    });
    face.area * mean
}

/// The terms for quadrature, for a `where` that cuts the face, and for its area.
fn uncertain_data(
    space: &Space,
    field: &Field,
    [u, z]: [&Means; 2],
    output: &dyn Functional,
    b: usize,
) -> f64 {
    let (face, domain) = (&space.boundary[b], &*space.domain);
    let area_error = face.gap.felt_depth(face.gap.turn) / face.diameter + face.gap.rim;
    if area_error + face.datum_error + face.flux_error + face.added_resistance == 0.0
        && face.cut.is_none()
    {
        return 0.0;
    }
    let points = face.points.iter().chain(face.cut.as_ref().map(|cut| &cut.point));
    let weights: Vec<Weights> = points.map(|point| output.weights(b, point)).collect();
    let mean = Weights {
        traction: face.mean(|i, _| weights[i].traction),
        value: face.mean(|i, _| weights[i].value),
    };
    let largest = |part: fn(&Weights) -> Point| {
        weights.iter().map(|own| part(own).length()).fold(0.0, f64::max)
    };
    let (on_traction, on_value) = (largest(|own| own.traction), largest(|own| own.value));
    // Only a flow has a pressure, and only it makes volume by its value along the normal.
    let normal = domain.problem.equation.unit_level().1 * face.mean(|_, point| point.normal);

    // What the output gains from a unit of the face's datum, and from a unit of its area.
    let (gain, of_area) = match face.constraint {
        Constraint::Flux | Constraint::Joined => {
            let gain = z.value - mean.traction;
            (gain, gain.dot(u.flux).abs() + mean.value.dot(u.value).abs())
        }
        Constraint::Value | Constraint::Normal => {
            let gain = mean.value - z.flux;
            (gain, (gain.dot(normal) * u.value.dot(normal)).abs())
        }
    };
    let pressure = field
        .loads
        .with_background(space, face.cell, face.points[0].position, Default::default())
        .1;
    let mut density =
        area_error * of_area + face.gap.rim * (pressure * mean.traction.dot(normal)).abs();
    if let Some(background) = field.loads.background() {
        // Two rules differ by rounding even on a hydrostatic pressure.
        let unit = if face.constraint == Constraint::Flux { normal.length() } else { 0.0 };
        let error =
            background.beyond_rounding(face.datum_error * Point::X, unit, domain.part(face.cell));
        density += error.x * gain.length();
    }
    let reach = z.value.length() + on_traction;
    density += face.flux_error * (reach * u.flux_size + on_value * u.value.length());
    density += 2.0 * face.added_resistance * u.flux_size * z.flux_size;
    if let Some(cut) = &face.cut {
        // A flux that is given where it should not be, or is missing.
        let other = domain.problem.boundaries[cut.point.entry].condition.constraint();
        let datum = field.loads.boundary[b].of_cut;
        let flux = match (face.constraint, other) {
            (Constraint::Flux, Constraint::Flux) => {
                (datum - cut.point.transfer * u.value).distance(u.flux)
            }
            (Constraint::Flux, _) => u.flux_size,
            (_, Constraint::Flux) => datum.distance(cut.point.transfer * u.value),
            (Constraint::Value | Constraint::Normal | Constraint::Joined, _) => 0.0,
        };
        let flow =
            if other == Constraint::Value { (datum - u.value).dot(normal).abs() } else { 0.0 };
        // The output may take in the wrong part of the face, too.
        let taken = on_traction * u.flux_size + 2.0 * on_value * u.value.length();
        density += cut.share * (reach * flux + flow * (z.flux.length() + on_value) + taken);
    }
    face.area * density
}
