//! A solution in the finite element space.

use rayon::prelude::*;

use super::loads::Loads;
use super::points::Points;
use super::quadrature::CellQuadrature;
use super::space::Space;
use crate::law::State;
use crate::linalg::dense::inner;
use crate::linalg::ordered_sum;
use crate::mesh::Lagrange;
use crate::mesh::Point;
use crate::mesh::point::padded;
use crate::mesh::simplex::Barycentric;

/// The multiple of a correction that it may be off by. A flow's is as good as its adjoint, whose smooth
/// error a conservative flux may overlook. A scalar's is too small to matter unless the contrast is
/// high. Then it is mostly rounding, as is any from a residual below the third.
const OF_A_FLOW: f64 = 0.25;
const OF_ANY_OTHER: f64 = 2.0;
const ROUNDING: f64 = 1e-9;
/// A conservative flux measures the solver's error with none of the margin that it has on the mesh's. So the
/// product of the two fields' errors counts so many more times.
const OF_THE_PRODUCT: f64 = 2.0;

/// A solution, less its loads' background.
pub struct Field {
    pub loads: Loads,
    /// The solution at each of its nodes, and the pressure at each of its own.
    pub values: Vec<Point>,
    pub pressure: Vec<f64>,
    /// For each connected part, the uniform heat source or sink of fluid that balances its data.
    pub uniform: Vec<f64>,
    /// At each node, the load less `K u + Bᵀ p`: where the boundary holds it, minus the integral of
    /// the pseudo-traction against its function.
    pub reactions: Vec<Point>,
    /// What the solver left of the equations at the solution's nodes, and at the pressure's.
    pub residuals: Vec<Point>,
    pub mass_residuals: Vec<f64>,
    /// The field at each point of each boundary face.
    pub traces: Vec<Vec<Trace>>,
    pub iterations: usize,
    /// Zero for a linear law.
    pub newton_steps: usize,
    pub residual: f64,
    /// For a flow, the estimated energy norm of what the solver's iterations left undone.
    pub unsolved: f64,
}

/// A field at one point of a boundary face, without its background.
#[derive(Clone, Copy, Default)]
pub struct Trace {
    pub value: Point,
    /// The value, less that on the face's twin if it has one.
    pub jump: Point,
    pub pressure: f64,
    /// `F n − p n`: as far as the condition gives it, and else the field's own.
    pub flux: Point,
    /// The part of that which is among the loads, and so in no reaction.
    pub given: Point,
    /// What the true traction of a flow has beyond the pseudo-traction.
    pub surface_stress: Point,
}

impl Trace {
    pub fn add(&mut self, factor: f64, other: &Self) {
        self.value += factor * other.value;
        self.jump += factor * other.jump;
        self.pressure += factor * other.pressure;
        self.flux += factor * other.flux;
        self.given += factor * other.given;
        self.surface_stress += factor * other.surface_stress;
    }
}

impl Field {
    /// It has the given values alone, and is not yet solved for.
    pub(super) fn start(space: &Space, loads: Loads) -> Self {
        Self {
            values: loads.given.clone(),
            loads,
            pressure: vec![0.0; space.pressure_count()],
            uniform: Vec::new(),
            reactions: Vec::new(),
            residuals: Vec::new(),
            mass_residuals: Vec::new(),
            traces: Vec::new(),
            iterations: 0,
            newton_steps: 0,
            residual: 1.0,
            unsolved: 0.0,
        }
    }

    /// The field without any load.
    pub fn at_rest(space: &Space) -> Self {
        let at_nodes = || vec![Point::ZERO; space.nodes.count];
        Self {
            uniform: vec![0.0; space.domain.parts.floating.len()],
            reactions: at_nodes(),
            residuals: at_nodes(),
            mass_residuals: vec![0.0; space.pressure_count()],
            traces: space
                .boundary
                .iter()
                .map(|face| vec![Trace::default(); face.points.len()])
                .collect(),
            residual: 0.0,
            ..Self::start(space, Loads::none(space))
        }
    }

    /// What a quantity lacks because the solver stopped early: its adjoint times what is left of the
    /// equations. With that added, the solver's errors in the two fields count only by their product.
    pub fn correction(&self, adjoint: &Self) -> f64 {
        let at_nodes = self.residuals.iter().zip(&adjoint.values);
        let of_nodes: f64 = at_nodes.map(|(residual, value)| residual.dot(*value)).sum();
        of_nodes + inner(&self.mass_residuals, &adjoint.pressure)
    }

    /// What that correction may be off by.
    pub fn solver_error(&self, adjoint: &Self) -> f64 {
        let is_sure =
            !self.pressure.is_empty() && self.residual > ROUNDING && self.newton_steps == 0;
        (if is_sure { OF_A_FLOW } else { OF_ANY_OTHER }) * self.correction(adjoint).abs()
            + OF_THE_PRODUCT * self.unsolved * adjoint.unsolved
    }

    /// The pressure at a cell's nodes; none for a field without one.
    #[inline]
    pub fn pressures_in(&self, space: &Space, cell: usize) -> Vec<f64> {
        space.pressure_nodes_of(cell).iter().map(|&node| self.pressure[node as usize]).collect()
    }

    /// At some points of a cell. The pressure is left out where no law needs it.
    #[inline]
    pub fn states(&self, space: &Space, points: &impl Points) -> Vec<State> {
        space.states(points, &self.values, if space.is_plain { &[] } else { &self.pressure })
    }

    /// At any points, with the pressure and the background.
    pub fn whole_states(&self, space: &Space, points: &impl Points) -> Vec<State> {
        self.loads.whole(space, points, &space.states(points, &self.values, &self.pressure))
    }

    /// The value and the pressure at each quadrature point of a cell.
    pub fn values_in(&self, space: &Space, quadrature: &CellQuadrature) -> Vec<(Point, f64)> {
        let (cell, rule) = (quadrature.cell, quadrature.rule());
        let (nodal, pressures) =
            (space.nodes.gather(&self.values, cell), self.pressures_in(space, cell));
        let at_point =
            |i: usize| (rule.basis.value(i, &nodal), inner(rule.lower.values(i), &pressures));
        (0..quadrature.points.len()).map(at_point).collect()
    }

    /// The same at any place of a cell.
    pub fn at(&self, space: &Space, cell: usize, at: Barycentric) -> (Point, f64) {
        let pressure =
            space.pressure_nodes.as_ref().map(|nodes| nodes.interpolate(&self.pressure, cell, at));
        (space.nodes.interpolate(&self.values, cell, at), pressure.unwrap_or(0.0))
    }

    /// The same with the background.
    pub fn whole_at(&self, space: &Space, cell: usize, at: Barycentric) -> (Point, f64) {
        let position = space.mesh.geometry(cell).at(at);
        self.loads.with_background(space, cell, position, self.at(space, cell, at))
    }

    /// The same at each quadrature point.
    pub fn whole_in(&self, space: &Space, quadrature: &CellQuadrature) -> Vec<(Point, f64)> {
        let mut values = self.values_in(space, quadrature);
        for (own, point) in values.iter_mut().zip(&quadrature.points) {
            *own = self.loads.with_background(
                space,
                quadrature.cell,
                quadrature.geometry.at(point.at),
                *own,
            );
        }
        values
    }

    /// The most that it differs at a cell's nodes from its interpolant of a lower degree.
    pub fn roughness(&self, space: &Space, cell: usize, degree: usize) -> f64 {
        let (basis, lower) = (space.element.basis, Lagrange::of(space.dim(), degree));
        let at_lower: Vec<Point> = (0..lower.count())
            .map(|node| space.nodes.interpolate(&self.values, cell, lower.place(node)))
            .collect();
        let off = |(local, &node): (usize, &u32)| {
            let terms = lower
                .values(basis.place(local))
                .zip(&at_lower)
                .map(|(function, value)| function * value);
            self.values[node as usize].distance(terms.sum())
        };
        space.nodes.cell(cell).iter().enumerate().map(off).fold(0.0, f64::max)
    }

    /// The heat that its sources and its boundary give to the domain, unless that is no finite number.
    pub(super) fn heat_gain(&self, space: &Space) -> Option<f64> {
        let sources = space.integrals(|cell| {
            let responses =
                self.loads.responses(space, cell, &space.law(cell), &self.states(space, cell));
            cell.integral(|i| responses[i].source)
        });
        let on_face = |b: usize| {
            let (face, traces) = (&space.boundary[b], self.on_face(space, b));
            if face.twin.is_some() { 0.0 } else { face.area * face.mean(|i, _| traces[i].given.x) }
        };
        let on_faces = ordered_sum(space.domain.boundary().into_par_iter().map(on_face));
        Some(sources.iter().map(|own| own.0.x).sum::<f64>() + on_faces)
            .filter(|own| own.is_finite())
    }

    /// Adds a multiple of a change of the free unknowns, as the linear solver orders them.
    pub(super) fn add_unknowns(&mut self, space: &Space, factor: f64, change: &[f64]) {
        let components = space.domain.components;
        let (values, pressure) = change.split_at(components * space.constraints.free.len());
        for (row, value) in values.chunks(components).enumerate() {
            space
                .constraints
                .nodes(row)
                .for_each(|node| self.values[node] += factor * padded(value));
        }
        self.pressure.iter_mut().zip(pressure).for_each(|(sum, change)| *sum += factor * change);
    }

    /// The free unknowns themselves.
    pub(super) fn unknowns(&self, space: &Space) -> Vec<f64> {
        let own =
            |&node: &u32| (self.values[node as usize] - self.loads.given[node as usize]).to_array();
        let values = space
            .constraints
            .free
            .iter()
            .flat_map(|node| own(node).into_iter().take(space.domain.components));
        values.chain(self.pressure.iter().copied()).collect()
    }

    /// Adds a multiple of the field of a rigid motion.
    pub fn add(&mut self, factor: f64, other: &Self) {
        let vectors = [
            (&mut self.values, &other.values),
            (&mut self.reactions, &other.reactions),
            (&mut self.residuals, &other.residuals),
        ];
        for (own, other) in vectors {
            own.iter_mut().zip(other).for_each(|(sum, term)| *sum += factor * term);
        }
        let scalars = [
            (&mut self.pressure, &other.pressure),
            (&mut self.uniform, &other.uniform),
            (&mut self.mass_residuals, &other.mass_residuals),
        ];
        for (own, other) in scalars {
            own.iter_mut().zip(other).for_each(|(sum, term)| *sum += factor * term);
        }
        let traces = self.traces.iter_mut().flatten().zip(other.traces.iter().flatten());
        traces.for_each(|(sum, term)| sum.add(factor, term));
        self.loads.add(factor, &other.loads);
        self.iterations = self.iterations.max(other.iterations);
        self.unsolved += factor.abs() * other.unsolved;
        self.residual = self.residual.max(other.residual);
    }
}
