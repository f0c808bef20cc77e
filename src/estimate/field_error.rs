//! The error of a quadratic field in the energy norm, cell by cell.
//!
//! For any conservative flux `σ`, `‖√k ∇(u − u_h)‖ ≤ ‖(σ − k ∇u_h)/√k‖` (Prager and Synge,
//! "Approximations in elasticity based on the concept of function space"). What `σ` cannot balance
//! within a cell or a face is added with the constants of Poincaré's and the trace inequality.
//! For a flow this bounds the part of the error that is free of divergence. The rest is estimated
//! by the divergence of `u_h`, and by the energy of the flow that carries its cell means away.

use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

use rayon::prelude::*;

use super::equilibration::{self, Equilibrated};
use super::pattern::Pattern;
use super::relaxation::Relaxation;
use crate::error::Result;
use crate::linalg;
use crate::linalg::dense::{Cholesky, inner};
use crate::mesh::lagrange::{self, Barycentric};
use crate::mesh::measure::diameter;
use crate::mesh::point::{by_axis, squared};
use crate::mesh::{Matrix, Point, simplex_rules};
use crate::problem::Constraint;
use crate::quadratic::{Field, Space, mismatch};

/// The FCFV solves mend what is small already, so they need few digits. Poisson's are cheap, and get
/// more for materials of high contrast.
const FLOW_TOLERANCE: f64 = 1e-2;
const SCALAR_TOLERANCE: f64 = 1e-6;
/// The fields whose fluxes are kept at one time. So many fill the solver's lanes.
const TOGETHER: usize = 4;

/// A cell's terms, before they are combined.
#[derive(Clone, Copy, Default)]
struct Terms {
    /// Squared.
    flux: f64,
    /// The same without the part that is felt from errors elsewhere.
    local_flux: f64,
    oscillation: f64,
    /// Squared: the energy that it takes to meet the constraints, of mass and on the boundary.
    constraints: f64,
}

/// Of one cell.
pub struct CellError {
    /// `η`
    pub bound: f64,
    /// The part of it that arises here, which is what refining the cell removes.
    pub local: f64,
    pub pattern: Pattern,
}

/// For each field. `solver` is that of the space's FCFV scheme.
pub fn errors(
    space: &Space,
    fields: &[&Field],
    solver: &mut linalg::Solver,
) -> Result<Vec<Vec<CellError>>> {
    let (relaxation, mut errors) = (Relaxation::new(space), Vec::new());
    for fields in fields.chunks(TOGETHER) {
        let mut fluxes: Vec<_> =
            fields.par_iter().map(|field| Equilibrated::new(space, &relaxation, field)).collect();
        let tolerance = if space.is_flow() { FLOW_TOLERANCE } else { SCALAR_TOLERANCE };
        let rights = fluxes.par_iter().map(|flux| (flux.right_hand_side(), tolerance)).collect();
        let corrections = solver.solve_all(rights, &|_, _| {})?;
        fluxes.par_iter_mut().zip(corrections).for_each(|(flux, solved)| flux.correct(&solved.x));
        // In a narrow gap, carrying the excess away takes far more energy than its norm shows.
        let rights = fluxes
            .iter()
            .filter(|_| space.is_flow())
            .map(|flux| (equilibration::of_sinks(space, &flux.excess), tolerance));
        let flows = solver.solve_all(rights.collect(), &|_, _| {})?;
        errors.par_extend(
            fluxes.into_par_iter().enumerate().map(|(index, flux)| {
                of_field(space, &flux, flows.get(index).map(|flow| &flow.x[..]))
            }),
        );
    }
    Ok(errors)
}

/// `carrying` is the FCFV flow that takes the field's excess away.
fn of_field(space: &Space, flux: &Equilibrated, carrying: Option<&[f64]>) -> Vec<CellError> {
    let field = flux.field;
    let (mut cells, patterns): (Vec<Terms>, Vec<Pattern>) = (0..space.volumes.len())
        .into_par_iter()
        .map(|cell| in_cell(space, field, flux, cell))
        .unzip();
    let walls: Vec<Terms> =
        space.scheme.boundary().into_par_iter().map(|b| on_wall(space, field, flux, b)).collect();
    for (wall, terms) in space.walls.iter().zip(walls) {
        let sum = &mut cells[wall.cell];
        sum.flux += terms.flux;
        sum.local_flux += terms.flux;
        sum.oscillation += terms.oscillation;
        sum.constraints += terms.constraints;
    }
    if let Some(flow) = carrying.map(|flow| equilibration::on_faces(space, flow)) {
        cells.par_iter_mut().enumerate().for_each(|(cell, terms)| {
            let weight = space.scheme.coefficients[cell] * space.scheme.cells[cell].volume;
            terms.constraints +=
                weight * squared_deviator(equilibration::gradient(space, &flow, cell), space.dim());
        });
    }

    let combined = |terms: &Terms, flux: f64| {
        // Only Poisson's bound is strict, so only it needs the triangle inequality.
        let cross = if space.is_flow() { 0.0 } else { 2.0 * flux.sqrt() * terms.oscillation };
        (flux + cross + terms.oscillation.powi(2) + terms.constraints).sqrt()
    };
    let error = |(terms, pattern): (Terms, Pattern)| CellError {
        pattern,
        bound: combined(&terms, terms.flux),
        local: combined(&terms, terms.flux.min(terms.local_flux)),
    };
    cells.into_par_iter().zip(patterns).map(error).collect()
}

/// Of a matrix less its trace.
#[inline]
fn squared_deviator(matrix: Matrix, dim: usize) -> f64 {
    (squared(matrix) - matrix.diagonal().element_sum().powi(2) / dim as f64).max(0.0)
}

fn in_cell(
    space: &Space,
    field: &Field,
    equilibrated: &Equilibrated,
    cell: usize,
) -> (Terms, Pattern) {
    let (dim, volume) = (space.dim(), space.volumes[cell]);
    let (samples, flux, own) =
        (space.samples(cell), equilibrated.in_cell(cell), field.on_cell(space, cell));
    let points = equilibrated.points.get(&cell).map_or(&[][..], Vec::as_slice);
    let total: Point =
        samples.iter().map(|sample| sample.volume * equilibrated.source(cell, sample)).sum();
    let (from_afar, own_mean) = equilibrated.uniform_parts(cell);
    let (mut terms, mut unbalanced, mut reach) = (Terms::default(), 0.0, 0.0f64);
    let corners = space.scheme.mesh.cell_points(cell);
    let (size, mut weighted) = (diameter(&corners), Vec::with_capacity(samples.len()));
    for sample in &samples {
        let (k, gradient) = (sample.conductivity, own.gradient(sample.at, &sample.map));
        let difference = flux.at(sample) - space.materials.conduct(cell, sample, gradient);
        let resistance = space.materials.tensor(cell, sample.at).map(|k| k.inverse());
        let energy = |flux: Matrix| {
            resistance.map_or(squared(flux) / k, |r| flux.row(0).dot(r * flux.row(0)))
        };
        let (mut square, mut counted) = (energy(difference), difference);
        if space.is_flow() {
            let excess = gradient.diagonal().element_sum() + equilibrated.sink(cell, sample);
            square = squared_deviator(difference, dim) / k;
            terms.constraints += sample.volume * k * excess * excess;
            let trace = (k * excess * (dim as f64).sqrt() - difference.diagonal().element_sum())
                / dim as f64;
            counted += Matrix::from_diagonal(by_axis(|i| if i < dim { trace } else { 0.0 }));
        }
        weighted.extend(resistance.is_none().then(|| (sample.volume / k).sqrt() * counted));
        terms.flux += sample.volume * square;
        terms.local_flux += sample.volume * (energy(difference - from_afar) + energy(own_mean));
        unbalanced += sample.volume
            * equilibrated.source(cell, sample).distance_squared(total / sample.map.volume);
        reach = reach.max(resistance.map_or(size * size / k, |r| squared_reach(&corners, r)));
    }
    let of_points: f64 = points
        .iter()
        .map(|load| load.force.length() * (point_variance(dim, load.at) / volume).sqrt())
        .sum();
    (
        Terms { oscillation: reach.sqrt() / PI * (unbalanced.sqrt() + of_points), ..terms },
        Pattern::new(&weighted),
    )
}

/// A cell's squared diameter over its conductivity, in the direction where that is largest.
fn squared_reach(corners: &[Point], resistance: Matrix) -> f64 {
    let edges = corners.iter().flat_map(|&a| corners.iter().map(move |&b| a - b));
    edges.map(|edge| edge.dot(resistance * edge)).fold(0.0, f64::max)
}

/// A load at a point acts on quadratics as one quadratic does. This is that one's variance, for
/// a mean of one.
fn point_variance(dim: usize, at: Barycentric) -> f64 {
    static MASSES: LazyLock<[Cholesky; 2]> = LazyLock::new(|| {
        [2, 3].map(|dim| {
            let entry = |i: usize, j: usize| {
                let terms = simplex_rules::high(dim)
                    .iter()
                    .map(|&(at, weight)| (lagrange::functions(dim, at), weight));
                terms.map(|(values, weight)| weight * values[i] * values[j]).sum()
            };
            let nodes = 0..lagrange::node_count(dim);
            Cholesky::new(
                nodes.clone().map(|i| nodes.clone().map(|j| entry(i, j)).collect()).collect(),
            )
        })
    });
    let (values, count) = (lagrange::functions(dim, at), lagrange::node_count(dim));
    let mut solved = values;
    MASSES[dim - 2].solve(&mut solved[..count]);
    (inner(&solved, &values) - 1.0).max(0.0)
}

fn on_wall(space: &Space, field: &Field, equilibrated: &Equilibrated, b: usize) -> Terms {
    let (wall, data, dim) = (&space.walls[b], &field.loads.walls[b], space.dim() as f64);
    let (own, k) = (field.on_cell(space, wall.cell), wall.mean(|_, sample| sample.conductivity));
    // A mismatch has one wave along the face, and dies out within that or within the cell.
    let tensor = space.scheme.tensors.get(wall.cell);
    let firmest = tensor.map_or(k, |_| k.max(space.scheme.coefficients[wall.cell]));
    let stiffness = firmest * (TAU / wall.diameter + 1.0 / wall.height);
    let missed = wall.mean(|i, _| field.missed(space, b, i).length_squared());
    let mut terms = Terms { constraints: stiffness * wall.area * missed, ..Terms::default() };
    if wall.constraint != Constraint::Value {
        let flux = equilibrated.in_cell(wall.cell);
        let difference = |i: usize| {
            let sample = &wall.samples[i];
            let difference = flux.through(wall.side, sample.at) * sample.weight / sample.area
                - equilibrated.wall_flux(b, i);
            difference - mismatch(wall.constraint, difference, Point::ZERO, sample.normal)
        };
        let mean = wall.mean(|i, _| difference(i));
        let (varying, transfer) =
            (wall.mean(|i, _| difference(i).distance_squared(mean)), space.scheme.transfer[b]);
        let corners = space.scheme.mesh.cell_points(wall.cell);
        let reach =
            tensor.map_or(diameter(&corners).powi(2) / k, |k| squared_reach(&corners, k.inverse()));
        let compliance = reach / wall.height * (dim / (PI * PI) + 2.0 / PI);
        terms.oscillation = (wall.area * varying * compliance.min(1.0 / transfer)).sqrt();
        let correction = |b: usize| equilibrated.correction[space.scheme.boundary_face(b)];
        let squared_jump = match &wall.across {
            Some(across) => correction(b).distance_squared(correction(across.wall)) / 2.0,
            None => correction(b).length_squared(),
        };
        terms.flux = transfer * wall.area * squared_jump;
    }
    if let Some(cut) = &wall.cut {
        // The energy that the other condition would add or release, were it on the whole face.
        let other = space.scheme.problem.boundaries[cut.sample.entry].condition.constraint();
        let of_sample = |i: usize, sample: &crate::quadratic::WallSample| {
            let (value, normal) = (own.at(sample.at), sample.normal);
            let asked = if other == Constraint::Flux {
                data.of_cut - cut.sample.transfer * value
            } else {
                Point::ZERO
            };
            let unmet = field.flux(space, b, i) - asked;
            let held =
                |constraint| mismatch(constraint, unmet, Point::ZERO, normal).length_squared();
            let released = (held(wall.constraint) - held(other)).max(0.0);
            stiffness * mismatch(other, data.of_cut, value, normal).length_squared()
                + released * wall.diameter / k
        };
        // A junction that is singular makes a small part count for more than its share.
        terms.constraints += cut.share.sqrt() * wall.area * wall.mean(of_sample);
    }
    terms
}
