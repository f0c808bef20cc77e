//! The residual of a field, and its reactions.
//!
//! For plain laws it is the residual of the background alone, which is called the load, less the operator
//! times the field. For any others, quadrature sums the laws' responses to the field itself.

use super::sums::NodalSums;
use rayon::prelude::*;

use super::assembly::Operator;
use super::field::Field;
use super::floating;
use super::loads::Loads;
use super::quadrature::CellQuadrature;
use super::space::Space;
use crate::law::{Constraint, Response, State};
use crate::linalg;
use crate::mesh::{NONE, Point};

/// The equations of a field that is about to be corrected.
pub struct Equations<'a> {
    space: &'a Space<'a>,
    operator: &'a Operator,
    field: &'a mut Field,
    /// Its loads against the functions of the solution, and against those of the pressure.
    forces: Vec<Point>,
    sinks: Vec<f64>,
}

impl<'a> Equations<'a> {
    pub fn new(space: &'a Space<'a>, operator: &'a Operator, field: &'a mut Field) -> Self {
        let mut sums =
            NodalSums { forces: forces(space, &field.loads), sinks: sinks(space, &field.loads) };
        sums.add_all(space, field.loads.densities.len(), |cell| {
            let own = Some(field.loads.densities_in(cell)).filter(|own| !own.is_empty())?;
            Some((cell, NodalSums::of(space, &space.quadrature(cell), own)))
        });
        let NodalSums { mut forces, mut sinks } = sums;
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

    /// The same for a field that will be [`Self::correct`]ed, which does without its reactions until then.
    pub fn into_right_hand_side(mut self) -> (Self, Vec<f64>) {
        let right = self.right_hand_side();
        self.field.reactions = Vec::new();
        (self, right)
    }

    /// Adds the solution for that to the field.
    pub fn correct(mut self, solved: &linalg::Solution) {
        self.add(solved);
        self.update_residuals();
    }

    /// The same for a scalar's correction that may be below the rounding of its values. The reactions
    /// take it in whole.
    pub fn polish(mut self, solved: &linalg::Solution) {
        if !self.space.is_plain {
            return self.correct(solved);
        }
        let mut change = vec![Point::ZERO; self.field.values.len()];
        for (row, &value) in solved.x.iter().enumerate() {
            self.space.constraints.nodes(row).for_each(|node| change[node].x = value);
        }
        self.add(solved);
        let forces = self.operator.forces(&change, &[]);
        self.field.reactions.iter_mut().zip(forces).for_each(|(own, force)| *own -= force);
        self.take_residuals_from_reactions(&[]);
    }

    /// Gives the field as it stands its residuals and its traces.
    pub fn conclude(mut self) {
        floating::settle(self.space, self.field);
        self.field.update_traces(self.space);
        self.update_residuals();
    }

    fn add(&mut self, solved: &linalg::Solution) {
        let (space, field) = (self.space, &mut *self.field);
        field.add_unknowns(space, 1.0, &solved.x);
        field.iterations += solved.iterations;
        field.residual *= solved.residual;
        field.unsolved = solved.error;
        floating::settle(space, field);
        field.update_traces(space);
    }

    fn update_residuals(&mut self) {
        let (space, field) = (self.space, &mut *self.field);
        let NodalSums { forces, sinks } = match space.is_plain {
            true => NodalSums {
                forces: self.operator.forces(&field.values, &field.pressure),
                sinks: Vec::new(),
            },
            false => by_quadrature(space, self.operator, field),
        };
        field.reactions = forces;
        field.reactions.iter_mut().zip(&self.forces).for_each(|(own, force)| *own = force - *own);
        self.take_residuals_from_reactions(&sinks);
    }

    /// `of_laws` is what the laws add to `B u`, or nothing.
    fn take_residuals_from_reactions(&mut self, of_laws: &[f64]) {
        let (field, operator, constraints) =
            (&mut *self.field, self.operator, &self.space.constraints);
        let mut at_nodes = operator.slip.forces(self.space.dim(), &field.values, &field.pressure);
        for ((residual, reaction), &row) in
            at_nodes.iter_mut().zip(&field.reactions).zip(&constraints.rows)
        {
            *residual = if row == NONE { Point::ZERO } else { reaction - *residual };
        }
        for (entry, total) in &field.loads.totals {
            let node = constraints.conductors[entry] as usize;
            at_nodes[node].x += if constraints.rows[node] == NONE { 0.0 } else { *total };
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
        field.mass_residuals.iter_mut().zip(of_laws).for_each(|(own, flow)| *own -= flow);
    }
}

/// `∫ F : ∇v − S·v + ∫_boundary (h u − q)·v + Bᵀ p` for the function of each node.
fn by_quadrature(space: &Space, operator: &Operator, field: &Field) -> NodalSums {
    let pushed = |node: usize| {
        if field.pressure.is_empty() {
            Point::ZERO
        } else {
            operator.gradient.weighted(node, &field.pressure)
        }
    };
    let forces = (0..space.nodes.count).into_par_iter().map(pushed).collect();
    let mut sums = NodalSums { forces, sinks: vec![0.0; field.pressure.len()] };
    let is_zero = |cell: usize| {
        space.nodes.cell(cell).iter().all(|&node| field.values[node as usize] == Point::ZERO)
    };
    sums.add_all(space, space.cells().len(), |cell| {
        // An adjoint's law is linear.
        if !field.loads.is_of_problem() && is_zero(cell) && !space.is_upwinded() {
            return None;
        }
        let quadrature = space.quadrature(cell);
        let law = space.law(&quadrature);
        let responses =
            field.loads.responses(space, &quadrature, &law, &field.states(space, &quadrature));
        let mut works: Vec<State> = responses.iter().map(Response::as_work).collect();
        let upwinding = field.upwinding(space, &quadrature, &law, &responses);
        works.iter_mut().zip(upwinding).for_each(|(sum, own)| *sum = *sum + own);
        Some((cell, NodalSums::of(space, &quadrature, &works)))
    });
    sums.add_all(space, space.boundary.len(), |b| {
        let has_transfer = space.boundary[b].points.iter().any(|point| point.transfer > 0.0);
        let side = (has_transfer || space.has_exchange(b)).then(|| space.side(b))?;
        let (states, across) =
            (field.states(space, &side), space.across(b).map(|own| field.states(space, &own)));
        let mut works = field.exchange_works(space, b, &side, &states);
        for (i, work) in works.iter_mut().enumerate() {
            let jump = states[i].value - across.as_ref().map_or(Point::ZERO, |own| own[i].value);
            *work = State::of_value(side.points[i].transfer * jump) + *work * -1.0;
        }
        Some((side.cell, NodalSums::of(space, &side, &works)))
    });
    sums
}

/// `∫ S·v + ∫_boundary g·v` for the function of each node, with the loads at points. Only a plain law has its source in it.
fn forces(space: &Space, loads: &Loads) -> Vec<Point> {
    let (problem, mut forces) = (space.domain.problem, vec![Point::ZERO; space.nodes.count]);
    if loads.is_of_problem()
        && space.is_plain
        && (problem.has_source() || !problem.is_of_the_paper())
    {
        let sources = |cell: &CellQuadrature| {
            let at_rest = vec![State::ZERO; cell.points.len()];
            loads
                .responses(space, cell, &space.law(cell), &at_rest)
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
