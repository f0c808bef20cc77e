//! The error of a finite element field in the energy norm, cell by cell.
//!
//! For any conservative flux `σ`, `‖√k ∇(u − u_h)‖ ≤ ‖(σ − k ∇u_h)/√k‖` (Prager and Synge,
//! "Approximations in elasticity based on the concept of function space"). What `σ` cannot balance
//! within a cell or a face is added with the constants of Poincaré's and the trace inequality.
//! For a flow this bounds the part of the error that is free of divergence. The rest is estimated
//! by the divergence of `u_h`, and by the energy of the flow that carries its cell means away. Neither
//! feels the walls of a passage that is narrower than its cells, through which a continuous pressure
//! lets fluid leak. There the divergence is weighted by Poiseuille's resistance.

use std::f64::consts::{PI, TAU};

use rayon::prelude::*;

use super::flux::{Correction, Flux, Layout, Relaxation, squared_reach};
use super::pattern::{Pattern, Rounded};
use crate::error::Result;
use crate::fcfv::Discretisation;
use crate::fem::{BoundaryFace, FacePoint, Field, Space, mismatch};
use crate::law::Deviation;
use crate::law::{Conductivity, Constraint};
use crate::linalg::{MOST_JOBS, zeros};
use crate::mesh::measure::diameter;
use crate::mesh::point::{by_axis, squared};
use crate::mesh::{Matrix, Point};

/// The FCFV solves mend what is small already, so they need few digits. Poisson's are cheap, and get
/// more for materials of high contrast.
const FLOW_TOLERANCE: f64 = 1e-2;
const SCALAR_TOLERANCE: f64 = 1e-6;
/// In a passage of width `g`, the divergence of a cell of diameter `h` counts this multiple of `(h/g)²` times.
const THROAT: f64 = 2.0;
/// A strip along the end of a condition, where the flux is singular, counts for this multiple of its share.
const SINGULAR: f64 = 4.0;

pub struct FieldError<'a> {
    pub field: &'a Field,
    pub cells: Vec<CellError>,
    /// The modes that belong to each cell's pattern, in turn.
    rounded: Vec<Rounded>,
}

pub struct CellError {
    /// `η`
    pub bound: f64,
    /// The part of it that arises here, which is what refining the cell removes.
    pub local: f64,
    /// The energy of the field itself, in its modes of the highest degree.
    pub finest: f64,
    pattern: Pattern,
}

/// The energies that make up a cell's `η²`.
#[derive(Clone, Copy, Default)]
struct Energies {
    /// The energy of `σ − k ∇u`, and the same without the part that is felt from errors elsewhere.
    flux: f64,
    local_flux: f64,
    /// The root of the energy of what `σ` does not balance.
    oscillation: f64,
    /// The energy that it takes to meet the constraints, of mass and on the boundary.
    constraints: f64,
}

impl<'a> FieldError<'a> {
    pub fn of_all(space: &Space, fields: &[&'a Field]) -> Result<Vec<Self>> {
        let plane = space
            .domain
            .problem
            .axis
            .map_or(space.domain.clone(), |_| space.domain.flattened().into());
        let scheme = Discretisation::new(plane, space.settings);
        let (system, layout) = (scheme.assemble(), Layout::new(space, &scheme));
        let (mut solver, relaxation) = (scheme.solver(&system)?, Relaxation::new(&layout));
        let tolerance = if scheme.is_flow() { FLOW_TOLERANCE } else { SCALAR_TOLERANCE };
        let mut errors = Vec::new();
        // Only the fields that the solver takes together have their fluxes at one time.
        for fields in fields.chunks(MOST_JOBS) {
            let mut fluxes: Vec<_> = fields
                .par_iter()
                .map(|field| Flux::averaged(&layout, &relaxation, field))
                .collect();
            let rights =
                fluxes.par_iter().map(|flux| (flux.imbalance(&scheme), tolerance).into()).collect();
            let corrections = solver.solve_all(rights, &|_, _| {})?;
            let pairs = fluxes.par_iter_mut().zip(corrections);
            pairs.for_each(|(flux, solved)| flux.correct(&scheme, &relaxation, &solved.x));
            // In a narrow gap, carrying the excess away takes far more energy than its norm shows.
            let rights = fluxes
                .iter()
                .filter(|_| scheme.is_flow())
                .map(|flux| (flux.excess(&scheme), tolerance).into());
            let flows = solver.solve_all(rights.collect(), &|_, _| {})?;
            errors.par_extend(fluxes.into_par_iter().zip(fields).enumerate().map(
                |(index, (flux, field))| {
                    let carrying = flows.get(index).map(|flow| Correction::new(&scheme, &flow.x));
                    let (cells, rounded) =
                        Measure { space, scheme: &scheme, flux: &flux, carrying }.cells();
                    Self { field, cells, rounded }
                },
            ));
        }
        Ok(errors)
    }

    /// `(Σ η²)^½`
    pub fn total(&self) -> f64 {
        self.cells.iter().map(|cell| cell.bound.powi(2)).sum::<f64>().sqrt()
    }

    /// About how far the field is off in a cell.
    pub fn deviation(&self, space: &Space, cell: usize) -> Deviation {
        let conductivity = space.domain.medium.coefficients[cell];
        let gradient = self.cells[cell].local / (conductivity * space.volumes[cell]).sqrt();
        Deviation {
            value: gradient * diameter(&space.domain.mesh.cell_points(cell)) / PI,
            gradient,
            pressure: if space.domain.is_flow() { conductivity * gradient } else { 0.0 },
        }
    }

    /// The sums over the cells of `‖d‖ ‖g‖` and of `(d, g)`, for its own `d = σ − k ∇u` and another's `g`.
    pub fn products(&self, other: &Self) -> [f64; 2] {
        let modes = self.rounded.len() / self.cells.len();
        let in_cell = |cell: usize| {
            let rounded = [self, other].map(|own| &own.rounded[cell * modes..][..modes]);
            self.cells[cell].pattern.products(&other.cells[cell].pattern, rounded)
        };
        let products: Vec<[f64; 2]> = (0..self.cells.len()).into_par_iter().map(in_cell).collect();
        [0, 1].map(|which| products.iter().map(|own| own[which]).sum())
    }
}

/// The energy for each unit of area that a unit mismatch on a boundary face takes. It has a wave along
/// the face for each two nodes, and dies out within that or within the cell.
pub fn stiffness(space: &Space, face: &BoundaryFace) -> f64 {
    let (across, own) =
        (face.mean(|_, point| point.conductivity), space.domain.medium.conductivity(face.cell));
    let firmest = own.tensor.map_or(across, |_| across.max(own.scalar));
    firmest * (TAU * space.element.degree as f64 / 2.0 / face.diameter + 1.0 / face.height)
}

/// How many times its own energy it takes to make up a cell's divergence, where walls hem the fluid in:
/// in a narrow passage, and by `1/λ` up to 2 at a corner. A porous medium adds its drag over the cell.
fn divergence_weight(space: &Space, cell: usize) -> f64 {
    if !space.domain.is_flow() {
        return 1.0;
    }
    let exponents = space.domain.mesh.cell(cell).iter().map(|&own| space.exponents()[own as usize]);
    let least = exponents.fold(1.0, f64::min).max(0.5);
    let (medium, reach) =
        (&space.domain.medium, || diameter(&space.domain.mesh.cell_points(cell)) / PI);
    let drag = medium
        .absorption
        .get(cell)
        .map_or(0.0, |own| own * reach().powi(2) / medium.coefficients[cell]);
    (THROAT * space.coarseness(cell).powi(2)).max(1.0 / least) + drag
}

/// The square of a matrix less its trace.
#[inline]
fn squared_deviator(matrix: Matrix, dim: usize) -> f64 {
    (squared(matrix) - matrix.diagonal().element_sum().powi(2) / dim as f64).max(0.0)
}

/// Measures one field's error by its conservative flux.
struct Measure<'a> {
    space: &'a Space<'a>,
    scheme: &'a Discretisation<'a>,
    flux: &'a Flux<'a>,
    /// The FCFV flow that takes a flow's excess away.
    carrying: Option<Correction>,
}

impl Measure<'_> {
    fn cells(&self) -> (Vec<CellError>, Vec<Rounded>) {
        let (space, modes) = (self.space, self.space.element.lower.count());
        let mut rounded: Vec<Rounded> = zeros(modes * space.volumes.len());
        let error = |weighted: &mut Vec<Matrix>, (cell, rounded): (usize, &mut [Rounded])| {
            let mut sum = self.in_cell(cell, weighted);
            for own in space.domain.boundary_of_cell(cell).map(|b| self.on_face(b)) {
                sum.flux += own.flux;
                sum.local_flux += own.flux;
                sum.oscillation += own.oscillation;
                sum.constraints += own.constraints;
            }
            let combined = |flux: f64| {
                // Only a scalar's bound is strict, so only it needs the triangle inequality.
                let cross =
                    if self.carrying.is_some() { 0.0 } else { 2.0 * flux.sqrt() * sum.oscillation };
                (flux + cross + sum.oscillation.powi(2) + sum.constraints).sqrt()
            };
            CellError {
                bound: combined(sum.flux),
                local: combined(sum.flux.min(sum.local_flux)),
                finest: self.flux.defects[cell].finest,
                pattern: Pattern::new(weighted, rounded),
            }
        };
        (rounded.par_chunks_mut(modes).enumerate().map_init(Vec::new, error).collect(), rounded)
    }

    /// Leaves in `weighted` the modes of `√(V/k) (σ − k ∇u)`, with a flow's divergence in place of the
    /// trace. It leaves none for a tensor.
    fn in_cell(&self, cell: usize, weighted: &mut Vec<Matrix>) -> Energies {
        let (space, flux, dim) = (self.space, self.flux, self.space.dim());
        let (defects, conductivity) = (&flux.defects[cell], space.domain.medium.conductivity(cell));
        // The scheme's fluxes are those of whole rings.
        let ring = space.domain.circumference(space.domain.cells[cell].centroid);
        let [from_afar, own_mean] =
            [flux.correction.carried(self.scheme, cell), flux.imbalances[cell].mean_difference]
                .map(|own| own * (1.0 / ring));
        let absorbed = flux.correction.absorbed_energy(self.scheme, cell);
        let mut energies = Energies {
            flux: absorbed,
            local_flux: absorbed,
            oscillation: defects.oscillation,
            constraints: defects.divergence * divergence_weight(space, cell),
        };
        // `uniform` is how much of a uniform flux there is in this mode or at this point.
        let mut add = |volume: f64, resistance: &Conductivity, difference: Matrix, uniform: f64| {
            energies.flux += volume
                * match self.carrying {
                    Some(_) => resistance.scalar * squared_deviator(difference, dim),
                    None => resistance.energy(difference),
                };
            energies.local_flux += volume
                * (resistance.energy(difference - uniform * from_afar)
                    + uniform * resistance.energy(own_mean));
        };
        weighted.clear();
        if defects.rest.is_empty() {
            let (volume, resistance) = (space.volumes[cell], conductivity.inverse());
            let weight = (volume * resistance.scalar).sqrt();
            for (index, mode) in flux.modes_in(cell).enumerate() {
                add(volume, &resistance, mode, f64::from(index == 0));
                weighted.push(weight * mode);
            }
        } else {
            let quadrature = space.quadrature(cell);
            let points = quadrature
                .points
                .iter()
                .zip(space.law(&quadrature).fixed().tangents())
                .zip(quadrature.rule().modes());
            weighted.resize(space.element.lower.count(), Matrix::ZERO);
            for (((point, tangent), modes), difference) in points.zip(flux.values_in(&quadrature)) {
                let resistance = tangent.conductivity.inverse();
                add(point.volume, &resistance, difference, 1.0);
                let term =
                    point.weight * (point.map.volume * resistance.scalar).sqrt() * difference;
                weighted.iter_mut().zip(modes).for_each(|(sum, mode)| *sum += *mode * term);
            }
        }
        if let Some(flow) = &self.carrying {
            let weight = conductivity.scalar * space.domain.cells[cell].volume / ring;
            energies.constraints += flow.absorbed_energy(self.scheme, cell) / (ring * ring);
            energies.constraints +=
                weight * squared_deviator(flow.gradient(self.scheme, cell), dim);
            for (mode, divergence) in weighted.iter_mut().zip(flux.divergence_in(cell)) {
                let change =
                    (divergence * (dim as f64).sqrt() - mode.diagonal().element_sum()) / dim as f64;
                *mode += Matrix::from_diagonal(by_axis(|i| if i < dim { change } else { 0.0 }));
            }
        }
        weighted.truncate(if conductivity.tensor.is_some() { 0 } else { weighted.len() });
        energies
    }

    fn on_face(&self, b: usize) -> Energies {
        let (space, domain, field) = (self.space, &*self.space.domain, self.flux.field);
        let face = &space.boundary[b];
        let missed = face.mean(|i, _| field.missed(space, b, i).length_squared());
        let mut energies = Energies {
            constraints: stiffness(space, face) * face.area * missed + self.of_cut(b),
            ..Energies::default()
        };
        if face.constraint != Constraint::Value {
            let (across, transfer) =
                (face.mean(|_, point| point.conductivity), domain.medium.transfer[b]);
            let conductivity =
                Conductivity { scalar: across, ..domain.medium.conductivity(face.cell) };
            let reach =
                squared_reach(&domain.mesh.cell_points(face.cell), [conductivity].into_iter());
            // The trace inequality of a simplex, for a function of zero mean.
            let compliance = reach / face.height * (space.dim() as f64 / (PI * PI) + 2.0 / PI);
            energies.oscillation =
                (face.area * self.flux.boundary_variances[b] * compliance.min(1.0 / transfer))
                    .sqrt();
            let correction = |b: usize| self.flux.correction.0[domain.boundary_face(b)];
            let squared_jump = match &face.twin {
                Some(twin) => correction(b).distance_squared(correction(twin.b)) / 2.0,
                None => correction(b).length_squared(),
            };
            energies.flux = transfer * face.area * squared_jump;
        }
        energies
    }

    /// The energy that the condition of a face's cut would add or release, were it on the whole face.
    fn of_cut(&self, b: usize) -> f64 {
        let (space, field) = (self.space, self.flux.field);
        let (face, datum) = (&space.boundary[b], field.loads.boundary[b].of_cut);
        let Some(cut) = &face.cut else { return 0.0 };
        let other = space.domain.problem.boundaries[cut.point.entry].condition.constraint();
        let (stiffness, k) = (stiffness(space, face), face.mean(|_, point| point.conductivity));
        let at_point = |i: usize, point: &FacePoint| {
            let trace = &field.traces[b][i];
            let asked = if other == Constraint::Flux {
                datum - cut.point.transfer * trace.value
            } else {
                Point::ZERO
            };
            let held = |constraint| {
                mismatch(constraint, trace.flux - asked, Point::ZERO, point.normal).length_squared()
            };
            let released = (held(face.constraint) - held(other)).max(0.0);
            stiffness * mismatch(other, datum, trace.value, point.normal).length_squared()
                + released * face.diameter / k
        };
        (SINGULAR * cut.share).min(1.0) * face.area * face.mean(at_point)
    }
}
