//! The residual of a field, and its reactions.
//!
//! The laws are linear, so the residual is that of the background alone, which is called the load,
//! less the operator times the field.

use super::assembly::Operator;
use super::field::Field;
use super::floating;
use super::loads::Loads;
use super::quadrature::CellQuadrature;
use super::space::Space;
use crate::law::{Constraint, State};
use crate::linalg;
use crate::mesh::point::padded;
use crate::mesh::{NONE, Point};

/// The equations of a field that is about to be corrected.
pub struct Equations<'a> {
    space: &'a Space<'a>,
    operator: &'a Operator,
    field: Field,
    /// Its loads against the functions of the solution, and against those of the pressure.
    forces: Vec<Point>,
    sinks: Vec<f64>,
}

impl<'a> Equations<'a> {
    pub fn new(space: &'a Space<'a>, operator: &'a Operator, mut field: Field) -> Self {
        let (mut forces, mut sinks) = (forces(space, &field.loads), sinks(space, &field.loads));
        field.uniform = floating::balance(space, operator, &field.loads, &mut forces, &mut sinks);
        Self { space, operator, field, forces, sinks }
    }

    /// The residual of the free unknowns, as the linear solver orders them.
    pub fn right_hand_side(&mut self) -> Vec<f64> {
        self.update_residuals();
        let (at_nodes, count) =
            (std::mem::take(&mut self.field.residuals), self.space.domain.components);
        let components = |&node: &u32| at_nodes[node as usize].to_array().into_iter().take(count);
        let free = self.space.constraints.free.iter().flat_map(components);
        free.chain(std::mem::take(&mut self.field.mass_residuals)).collect()
    }

    /// The same for a field that will be [`Self::corrected`], which does without its reactions until then.
    pub fn into_right_hand_side(mut self) -> (Self, Vec<f64>) {
        let right = self.right_hand_side();
        self.field.reactions = Vec::new();
        (self, right)
    }

    /// The field with the solution for that added.
    pub fn corrected(mut self, solved: &linalg::Solution) -> Field {
        self.add(solved);
        self.update_residuals();
        self.field
    }

    /// The same for a scalar's correction that may be below the rounding of its values. The reactions
    /// take it in whole.
    pub fn polished(mut self, solved: &linalg::Solution) -> Field {
        let mut change = vec![Point::ZERO; self.field.values.len()];
        for (row, &value) in solved.x.iter().enumerate() {
            self.space.constraints.nodes(row).for_each(|node| change[node].x = value);
        }
        self.add(solved);
        let forces = self.operator.forces(&change, &[]);
        self.field.reactions.iter_mut().zip(forces).for_each(|(own, force)| *own -= force);
        self.take_residuals_from_reactions();
        self.field
    }

    fn add(&mut self, solved: &linalg::Solution) {
        let (space, field, components) =
            (self.space, &mut self.field, self.space.domain.components);
        let (values, pressure) = solved.x.split_at(components * space.constraints.free.len());
        for (row, value) in values.chunks(components).enumerate() {
            space.constraints.nodes(row).for_each(|node| field.values[node] += padded(value));
        }
        field.pressure.iter_mut().zip(pressure).for_each(|(sum, change)| *sum += change);
        field.iterations += solved.iterations;
        field.residual *= solved.residual;
        field.unsolved = solved.error;
        floating::settle(space, field);
        field.update_traces(space);
    }

    fn update_residuals(&mut self) {
        let field = &mut self.field;
        field.reactions = self.operator.forces(&field.values, &field.pressure);
        field.reactions.iter_mut().zip(&self.forces).for_each(|(own, force)| *own = force - *own);
        self.take_residuals_from_reactions();
    }

    fn take_residuals_from_reactions(&mut self) {
        let (field, operator, constraints) =
            (&mut self.field, self.operator, &self.space.constraints);
        let mut at_nodes = operator.slip.forces(self.space.dim(), &field.values, &field.pressure);
        for ((residual, reaction), &row) in
            at_nodes.iter_mut().zip(&field.reactions).zip(&constraints.rows)
        {
            *residual = if row == NONE { Point::ZERO } else { reaction - *residual };
        }
        for (&row, others) in &constraints.joined {
            let sum: Point =
                others.iter().map(|&node| std::mem::take(&mut at_nodes[node as usize])).sum();
            at_nodes[constraints.free[row as usize] as usize] += sum;
        }
        for (&node, constrained) in &constraints.slip {
            let residual = &mut at_nodes[node as usize];
            *residual -= constrained * *residual;
        }
        field.residuals = at_nodes;
        field.mass_residuals = operator.flows(&field.values);
        field.mass_residuals.iter_mut().zip(&self.sinks).for_each(|(own, sink)| *own = sink - *own);
    }
}

/// `∫ S·v + ∫_boundary g·v` for the function of each node, with the loads at points.
fn forces(space: &Space, loads: &Loads) -> Vec<Point> {
    let (problem, mut forces) = (space.domain.problem, vec![Point::ZERO; space.nodes.count]);
    if loads.is_of_problem() && (problem.has_source() || !problem.is_of_the_paper()) {
        let sources = |cell: &CellQuadrature| {
            let at_rest = vec![State::ZERO; cell.points.len()];
            loads
                .responses(space, cell.cell, &cell.law, &at_rest)
                .iter()
                .map(|own| own.source)
                .collect()
        };
        space.add_load(sources, &mut forces);
    }
    if loads.volume.is_some() {
        space.add_load(|cell| vec![loads.volume_load(cell.cell).0; cell.points.len()], &mut forces);
    }
    for (face, own) in space.boundary.iter().zip(&loads.boundary) {
        let gives_flux = matches!(face.constraint, Constraint::Flux | Constraint::Joined);
        if gives_flux && own.data.iter().any(|&datum| datum != Point::ZERO) {
            let (rule, nodes) = (face.rule(space.element), space.nodes.cell(face.cell));
            for &local in space.face_nodes(face) {
                forces[nodes[local] as usize] +=
                    face.area * face.mean(|i, _| rule.basis.values(i)[local] * own.data[i]);
            }
        }
    }
    for load in &loads.points {
        for (&node, function) in
            space.nodes.cell(load.cell).iter().zip(space.element.basis.values(load.at))
        {
            forces[node as usize] += function * load.force;
        }
    }
    forces
}

/// The sinks of fluid, against each function of the pressure.
fn sinks(space: &Space, loads: &Loads) -> Vec<f64> {
    let mut sinks = loads.slip_flows.clone();
    sinks.resize(space.pressure_count(), 0.0);
    for cell in space.cells().filter(|&cell| loads.volume_load(cell).1 != 0.0) {
        let (quadrature, sink) = (space.quadrature(cell), loads.volume_load(cell).1);
        for (local, &node) in space.pressure_nodes_of(cell).iter().enumerate() {
            sinks[node as usize] +=
                sink * quadrature.integral(|i| quadrature.rule().lower.values(i)[local]);
        }
    }
    for load in &loads.points {
        let functions = space.element.lower.values(load.at);
        for (&node, function) in space.pressure_nodes_of(load.cell).iter().zip(functions) {
            sinks[node as usize] += function * load.sink;
        }
    }
    sinks
}
