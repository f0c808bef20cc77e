//! A field's own flux and source in one cell, projected onto the flux's polynomials.
//!
//! This is where the bar meets the law: whatever is not its flux counts as a source, and so do `−∇p` and
//! the hoop stress.

use std::f64::consts::PI;

use glam::Mat3A;

use super::layout::Layout;
use crate::fem::{CellQuadrature, Field, PointLoad, QuadraturePoint};
use crate::law::{Conductivity, Response, State, Tangent};
use crate::linalg::dense::{Cholesky, inner};
use crate::linalg::vectorised;
use crate::mesh::measure::diameter;
use crate::mesh::point::squared;
use crate::mesh::{Matrix, Orthonormal, Point};

/// What a cell's own flux leaves to be mended, and what no polynomial flux can mend.
pub struct Defects {
    /// The source plus what flows in.
    pub imbalance: Point,
    /// The volume that a flow makes in unit time, beyond what it should.
    pub excess: f64,
    /// `∫ μ (∇·u)²`, with the sinks that it should have taken out.
    pub divergence: f64,
    /// `h/(π (p − 1) √k) ‖S − Π S‖`, the energy of the source's part beyond the polynomials. Poincaré's
    /// constant of a convex cell is `h/π`, and what is orthogonal to more polynomials has shorter waves.
    pub oscillation: f64,
    /// The energy of the flux in its modes of the highest degree.
    pub finest: f64,
    /// At each quadrature point, the projected flux less the field's own on the reference cell. It is
    /// empty if there is none: in a straight cell of uniform conductivity.
    pub rest: Box<[Mat3A]>,
}

/// Where one cell's results go.
pub struct Slots<'a> {
    /// The moments of the flux out of each side.
    pub traces: &'a mut [Point],
    /// The modes of a flux that balances the higher moments of the source.
    pub difference: &'a mut [Mat3A],
    /// The modes of `√(μ V) ∇·u`, as for [`Defects::divergence`].
    pub divergence: &'a mut [f64],
}

/// A field in one cell.
pub struct Projection<'a> {
    layout: &'a Layout<'a>,
    field: &'a Field,
    /// What the single precision results are multiples of.
    unit: f64,
    point_loads: &'a [&'a PointLoad],
    cell: CellQuadrature,
    /// Whether the flux is a polynomial if the conductivity is uniform.
    is_polynomial: bool,
    states: Vec<State>,
    responses: Vec<Response>,
    tangents: Vec<Tangent>,
}

impl<'a> Projection<'a> {
    pub fn new(
        layout: &'a Layout<'a>,
        (field, unit): (&'a Field, f64),
        point_loads: &'a [&'a PointLoad],
        cell: usize,
    ) -> Self {
        let (space, cell) = (layout.space, layout.space.quadrature(cell));
        let states = field.states(space, &cell);
        let (law, densities) = (space.law(&cell), field.loads.densities_in(cell.cell));
        let mut responses = field.loads.responses(space, &cell, &law, &states);
        for (response, &density) in responses.iter_mut().zip(densities) {
            *response = Response::of_work(response.as_work() + density * -1.0);
        }
        let is_polynomial =
            cell.is_affine && !law.is_live() && !space.is_carried && densities.is_empty();
        Self {
            layout,
            field,
            unit,
            point_loads,
            tangents: law.tangents(),
            cell,
            is_polynomial,
            states,
            responses,
        }
    }

    pub fn write(&self, slots: Slots) -> Defects {
        let (element, (flux, rest)) = (self.layout.element, self.flux());
        let (sources, oscillation) = self.source();
        let mut imbalance = sources[0];
        let sides =
            self.layout.faces_of(self.cell.cell).map(|(face, which)| self.layout.side(face, which));
        for (side, traces) in sides.zip(slots.traces.chunks_exact_mut(element.on_face.count())) {
            for (mode, own) in flux.iter().enumerate() {
                let outwards = *own * side.normal;
                traces
                    .iter_mut()
                    .zip(&side.traces)
                    .for_each(|(sum, row)| *sum += row[mode] * outwards);
            }
            imbalance += traces[0];
        }
        let unbalanced = element.divergences.iter().zip(&sources[1..]).map(|(row, source)| {
            let divergence: Point =
                flux.iter().zip(row).map(|(mode, slopes)| *mode * *slopes).sum();
            (-(source + divergence) / self.unit).as_vec3a()
        });
        element.sources.add_to(slots.difference, unbalanced);
        let (excess, divergence) = self.divergence(slots.divergence);
        Defects { imbalance, excess, divergence, oscillation, finest: self.finest(&flux), rest }
    }

    /// As if the cell were straight and uniform.
    fn finest(&self, flux: &[Matrix]) -> f64 {
        let (domain, cell) = (self.layout.domain, self.cell.cell);
        let (piola, finest) =
            (self.layout.jacobian(cell).transpose(), &flux[self.layout.element.source_modes..]);
        let squares: f64 = finest.iter().map(|mode| squared(*mode * piola)).sum();
        squares / (domain.cells[cell].volume * domain.medium.coefficients[cell])
    }

    /// The modes of the flux on the reference cell, with the least energy between the two, and the rest.
    fn flux(&self) -> (Vec<Matrix>, Box<[Mat3A]>) {
        let (points, rule) = (&self.cell.points, self.cell.rule());
        let pulled_back = |i: usize| {
            let (flux, map) = (self.responses[i].flux, &points[i].map);
            let [_, x, y, z] = map.gradients;
            map.volume * Matrix::from_cols(flux * x, flux * y, flux * z)
        };
        let pulled_back: Vec<Matrix> = (0..points.len()).map(pulled_back).collect();
        let first = self.tangents[0].conductivity;
        let has_axis = self.layout.domain.problem.axis.is_some();
        let varies = has_axis || self.tangents.iter().any(|own| own.conductivity != first);
        let weight = |i: usize| {
            let of_ring = if has_axis { points[0].map.volume / points[i].map.volume } else { 1.0 };
            points[i].weight
                * if varies {
                    of_ring * first.scalar / self.tangents[i].conductivity.scalar
                } else {
                    1.0
                }
        };
        let mut flux = vec![Matrix::ZERO; self.layout.element.in_cell.count()];
        vectorised(
            #[inline(always)]
            || {
                for (i, modes) in rule.modes().enumerate() {
                    let weighted = weight(i) * pulled_back[i];
                    for (sum, mode) in flux.iter_mut().zip(modes) {
                        *sum += *mode * weighted;
                    }
                }
            },
        );
        if varies {
            let mut gram = vec![vec![0.0; flux.len()]; flux.len()];
            for (i, modes) in rule.modes().enumerate() {
                for (row, factor) in gram.iter_mut().zip(modes.iter().map(|mode| weight(i) * mode))
                {
                    row.iter_mut().zip(modes).for_each(|(sum, mode)| *sum += factor * mode);
                }
            }
            Cholesky::new(gram).solve_lanes::<9>(bytemuck::cast_slice_mut(&mut flux));
        } else if self.is_polynomial {
            return (flux, Box::default());
        }
        let mut rest = Vec::with_capacity(points.len());
        vectorised(
            #[inline(always)]
            || {
                for (modes, own) in rule.modes().zip(&pulled_back) {
                    let mut difference = -*own;
                    for (projected, mode) in flux.iter().zip(modes) {
                        difference += *mode * *projected;
                    }
                    rest.push((difference * (1.0 / self.unit)).as_mat3().into());
                }
            },
        );
        (flux, rest.into())
    }

    /// The moments of the source with its point loads, and its oscillation.
    fn source(&self) -> (Vec<Point>, f64) {
        let (space, element, cell) = (self.layout.space, self.layout.element, self.cell.cell);
        let (points, rule) = (&self.cell.points, self.cell.rule());
        let uniform = self.field.loads.volume_load(cell).0 + self.balancing_density().0;
        let pressures = self.field.pressures_in(space, cell);
        let density = |(i, point): (usize, &QuadraturePoint)| {
            let pressure_gradient = rule.lower.scalar(i, &pressures, &point.map).1;
            let Response { flux, source, .. } = self.responses[i];
            point.map.volume
                * (source + uniform - pressure_gradient - flux.z_axis.z * point.map.hoop)
        };
        let densities: Vec<Point> = points.iter().enumerate().map(density).collect();
        let mut moments = vec![Point::ZERO; element.source_modes];
        for ((point, density), modes) in points.iter().zip(&densities).zip(rule.modes()) {
            moments
                .iter_mut()
                .zip(modes)
                .for_each(|(sum, mode)| *sum += point.weight * mode * density);
        }
        let squares =
            points.iter().zip(&densities).zip(rule.modes()).map(|((point, density), modes)| {
                let projected = moments.iter().zip(modes).map(|(moment, mode)| mode * moment).sum();
                point.weight * density.distance_squared(projected) / point.map.volume
            });
        let mut beyond = squares.sum::<f64>().sqrt();
        for load in self.point_loads {
            // On the field's polynomials, a load at a point acts as the sum of the modes by their values there.
            let modes = Orthonormal::of(space.dim(), space.element.degree).values(load.at);
            let (own, higher) = (element.in_cell.values(load.at), &modes[element.source_modes..]);
            moments.iter_mut().zip(own).for_each(|(sum, mode)| *sum += mode * load.force);
            beyond += load.force.length() * (inner(higher, higher) / space.volumes[cell]).sqrt();
        }
        if beyond == 0.0 {
            return (moments, 0.0);
        }
        let corners = space.domain.mesh.cell_points(cell);
        let conductivities = self.tangents.iter().map(|own| own.conductivity);
        let reach = squared_reach(&corners, conductivities).sqrt();
        (moments, reach / (PI * (space.element.degree - 1) as f64) * beyond)
    }

    /// The uniform source and sink of fluid that balance the data of a floating part.
    fn balancing_density(&self) -> (Point, f64) {
        let domain = &self.layout.space.domain;
        let (density, unit) =
            (self.field.uniform[domain.part(self.cell.cell)], domain.problem.equation.unit_level());
        (density * unit.0, density * unit.1)
    }

    /// Writes the modes of a flow's divergence, and gives its integral and its energy.
    fn divergence(&self, slots: &mut [f64]) -> (f64, f64) {
        if slots.is_empty() {
            return (0.0, 0.0);
        }
        let uniform = self.field.loads.volume_load(self.cell.cell).1 + self.balancing_density().1;
        // A sink at a point acts on the pressure's polynomials as a sum of modes too.
        let at_points =
            |load: &&PointLoad| (load.sink, self.layout.element.in_cell.values(load.at));
        let sinks: Vec<_> =
            self.point_loads.iter().filter(|load| load.sink != 0.0).map(at_points).collect();
        let (mut excess, mut energy) = (0.0, 0.0);
        for (i, (point, modes)) in self.cell.points.iter().zip(self.cell.rule().modes()).enumerate()
        {
            let of_points: f64 = sinks.iter().map(|(sink, own)| sink * inner(own, modes)).sum();
            let made = self.states[i].gradient.diagonal().element_sum()
                + uniform
                + self.responses[i].sink
                + of_points / point.map.volume;
            let weighted = (point.map.volume * self.tangents[i].conductivity.scalar).sqrt() * made;
            slots
                .iter_mut()
                .zip(modes)
                .for_each(|(sum, mode)| *sum += point.weight * mode * weighted);
            excess += point.volume * made;
            energy += point.weight * weighted * weighted;
        }
        (excess, energy)
    }
}

/// A cell's squared diameter over its conductivity, at the point and in the direction where that is largest.
pub fn squared_reach(corners: &[Point], conductivities: impl Iterator<Item = Conductivity>) -> f64 {
    let size = diameter(corners);
    let reach = |conductivity: Conductivity| match conductivity.tensor {
        None => size * size / conductivity.scalar,
        Some(tensor) => {
            let (resistance, edges) = (
                tensor.inverse(),
                corners.iter().flat_map(|&a| corners.iter().map(move |&b| a - b)),
            );
            edges.map(|edge| edge.dot(resistance * edge)).fold(0.0, f64::max)
        }
    };
    conductivities.map(reach).fold(0.0, f64::max)
}
