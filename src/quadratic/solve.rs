//! From loads to a field.

use rayon::prelude::*;

use super::assembly::Operator;
use super::constraints::Constraints;
use super::field::Field;
use super::hints::{network, vertex_space};
use super::loads::Loads;
use super::space::Space;
use crate::error::Result;
use crate::linalg::{self, Csr, Entry, Method, Mixed, System};
use crate::mesh::lagrange::{self, Barycentric};
use crate::mesh::point::padded;
use crate::mesh::{NONE, Point};
use crate::problem::Constraint;

/// The most unknowns for which `auto` factorises, in 2D and in 3D.
const DIRECT_UP_TO: [usize; 2] = [100_000, 3_000];

/// The operator on the nodes that are not given.
pub enum Systems {
    Scalar(Box<System>),
    Flow(Box<Mixed>),
}

impl Systems {
    pub fn new(space: &Space, operator: &Operator) -> Self {
        let (dim, rows, free) = (space.dim(), &space.constraints.rows, &space.constraints.free);
        let nodes = |row: usize| space.constraints.nodes(row);
        let matrix = on_rows(space, free.len(), |row| {
            nodes(row).flat_map(|node| operator.stiffness.row(node))
        });
        if !space.is_flow() {
            return Self::Scalar(Box::new(System::new(matrix, 1, None)));
        }
        let column = |(column, a): (usize, f64)| {
            (rows[column / dim] != NONE)
                .then(|| (dim * rows[column / dim] as usize + column % dim, a))
        };
        let size = dim * free.len();
        let coupling = Csr::from_sums(size, size, |row, sums| {
            if operator.slip_stress.values.is_empty() {
                return;
            }
            let all =
                nodes(row / dim).flat_map(|node| operator.slip_stress.row(dim * node + row % dim));
            all.filter_map(column).for_each(|(column, a)| sums.add(column, a));
        });
        let divergence = on_rows(space, operator.divergence.height(), |vertex| {
            operator.divergence.row(vertex).chain(operator.slip_flow.row(vertex))
        });
        let slip = space
            .constraints
            .slip
            .iter()
            .filter(|&(&node, _)| free[rows[node as usize] as usize] == node)
            .map(|(&node, &constrained)| (rows[node as usize] as usize, constrained));
        Self::Flow(Box::new(Mixed::new(
            matrix,
            dim,
            coupling,
            divergence,
            Operator::mass(space),
            slip.collect(),
        )))
    }
}

/// A matrix whose columns are the rows of the nodes that `entries` name.
fn on_rows<T: Entry, I: Iterator<Item = (usize, T)>>(
    space: &Space,
    height: usize,
    entries: impl Fn(usize) -> I + Sync + Send,
) -> Csr<T> {
    let Constraints { rows, free, joined, .. } = &space.constraints;
    let kept = |row: usize| {
        entries(row).map(|(node, entry)| (rows[node], entry)).filter(|entry| entry.0 != NONE)
    };
    if joined.is_empty() && space.walls.iter().all(|wall| wall.constraint != Constraint::Normal) {
        // No column comes twice.
        return Csr::from_iterators(height, free.len(), kept);
    }
    Csr::from_sums(height, free.len(), |row, sums| {
        kept(row).for_each(|(column, entry)| sums.add(column as usize, entry))
    })
}

/// Set up once, and then used for the problem and all its adjoints.
pub struct Solver<'a> {
    space: &'a Space<'a>,
    operator: &'a Operator,
    linear: linalg::Solver<'a>,
}

impl<'a> Solver<'a> {
    pub fn new(space: &'a Space<'a>, operator: &'a Operator, systems: &'a Systems) -> Result<Self> {
        let is_direct = match space.scheme.settings.method {
            Method::Auto => space.unknowns() <= DIRECT_UP_TO[space.dim() - 2],
            Method::Direct => true,
            Method::Iterative => space.constraints.free.is_empty(),
        };
        let hints = || space.scheme.hints(|| vertex_space(space));
        let linear = match systems {
            Systems::Scalar(system) if is_direct => linalg::Solver::direct(system)?,
            Systems::Scalar(system) => linalg::Solver::iterative(system, hints()),
            Systems::Flow(system) if is_direct => linalg::Solver::mixed_direct(system)?,
            Systems::Flow(system) => {
                linalg::Solver::mixed_iterative(system, hints(), network(space))
            }
        };
        Ok(Self {
            space,
            operator,
            linear: linear.or_direct(!is_direct && space.scheme.may_factorise(space.unknowns())),
        })
    }

    /// The field without any load.
    pub fn at_rest(&self) -> Field {
        let (space, nothing) = (self.space, |_: usize, _: &_| Point::ZERO);
        let (at_nodes, at_vertices) = (
            vec![Point::ZERO; space.mesh.nodes.len()],
            vec![0.0; self.operator.vertex_volumes.len()],
        );
        Field {
            pressure: at_vertices.clone(),
            uniform: vec![0.0; space.scheme.parts.floating.len()],
            reactions: at_nodes.clone(),
            residuals: (at_nodes, at_vertices),
            residual: 0.0,
            ..Field::start(Loads::on_walls(space, nothing, nothing))
        }
    }

    /// A field for each of the loads, each to its own tolerance.
    pub fn solve(
        &mut self,
        all: Vec<(Loads, f64)>,
        progress: &dyn Fn(usize, f64),
    ) -> Result<Vec<Field>> {
        let (space, operator) = (self.space, self.operator);
        let (started, rights): (Vec<_>, Vec<_>) = all
            .into_par_iter()
            .map(|(loads, tolerance)| {
                let (started, right) = Started::new(space, operator, Field::start(loads));
                (started, (right, tolerance))
            })
            .unzip();
        let solved = self.linear.solve_all(rights, progress)?;
        Ok(started
            .into_par_iter()
            .zip(solved)
            .map(|(started, solved)| started.finish(&solved))
            .collect())
    }

    /// Goes on until the field's residual has fallen to this share of what it is.
    pub fn refine(
        &mut self,
        field: Field,
        share: f64,
        progress: &dyn Fn(usize, f64),
    ) -> Result<Field> {
        let (started, right) = Started::new(self.space, self.operator, field);
        Ok(started.finish(&self.linear.solve(right, share, progress)?))
    }
}

/// A field that is about to be corrected.
struct Started<'a> {
    space: &'a Space<'a>,
    operator: &'a Operator,
    field: Field,
    /// Its loads against each node's and each vertex's function.
    forces: Vec<Point>,
    sinks: Vec<f64>,
}

impl<'a> Started<'a> {
    /// With the right-hand side for that.
    fn new(space: &'a Space<'a>, operator: &'a Operator, mut field: Field) -> (Self, Vec<f64>) {
        let (mut forces, mut sinks) = integrated(space, operator, &field.loads);
        field.uniform = balance(space, operator, &field.loads, &mut forces, &mut sinks);
        let mut this = Self { space, operator, field, forces, sinks };
        this.update_residuals();
        let (at_nodes, at_vertices) = std::mem::take(&mut this.field.residuals);
        let components = |&node: &u32| {
            at_nodes[node as usize].to_array().into_iter().take(space.scheme.components)
        };
        let right = space.constraints.free.iter().flat_map(components).chain(at_vertices).collect();
        (this, right)
    }

    fn finish(mut self, solved: &linalg::Solution) -> Field {
        let (space, field, components) =
            (self.space, &mut self.field, self.space.scheme.components);
        let (values, pressure) = solved.x.split_at(components * space.constraints.free.len());
        for (row, value) in values.chunks(components).enumerate() {
            space.constraints.nodes(row).for_each(|node| field.values[node] += padded(value));
        }
        field.pressure.resize(pressure.len(), 0.0);
        field.pressure.iter_mut().zip(pressure).for_each(|(sum, change)| *sum += change);
        (field.iterations, field.residual) =
            (field.iterations + solved.iterations, field.residual * solved.residual);
        settle(space, field);
        self.update_residuals();
        self.field
    }

    fn update_residuals(&mut self) {
        let (field, forces, sinks) = (&mut self.field, &self.forces, &self.sinks);
        let (dim, constraints, operator) =
            (self.space.dim(), &self.space.constraints, self.operator);
        field.reactions = operator.forces(&field.values, &field.pressure);
        field
            .reactions
            .iter_mut()
            .zip(forces)
            .for_each(|(reaction, force)| *reaction = force - *reaction);
        let mut at_nodes = operator.slip_forces(dim, &field.values, &field.pressure);
        for (node, residual) in at_nodes.iter_mut().enumerate() {
            *residual = if constraints.rows[node] == NONE {
                Point::ZERO
            } else {
                field.reactions[node] - *residual
            };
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
        let at_vertices =
            sinks.iter().zip(operator.flows(&field.values)).map(|(sink, flow)| sink - flow);
        field.residuals = (at_nodes, at_vertices.collect());
    }
}

/// The loads against each node's and each vertex's function.
fn integrated(space: &Space, operator: &Operator, loads: &Loads) -> (Vec<Point>, Vec<f64>) {
    let (mut forces, mut sinks) =
        (vec![Point::ZERO; space.mesh.nodes.len()], loads.wall_flows.clone());
    sinks.resize(operator.vertex_volumes.len(), 0.0);
    if loads.background.is_some() && space.scheme.problem.has_source() {
        space.add_load(|_, sample| loads.source(sample.source), &mut forces);
    }
    if let Some(spread) = &loads.spread {
        space.add_load(|cell, _| spread.at(cell).0, &mut forces);
        for cell in (0..space.volumes.len()).filter(|&cell| spread.at(cell).1 != 0.0) {
            for sample in space.samples(cell) {
                let corners = space.vertices(cell).iter().zip(sample.at);
                corners.for_each(|(&vertex, at)| {
                    sinks[vertex as usize] += sample.volume * at * spread.sink
                });
            }
        }
    }
    let mut add = |cell: usize, at: Barycentric, force: Point| {
        let values = lagrange::functions(space.dim(), at);
        space
            .mesh
            .cell(cell)
            .iter()
            .zip(values)
            .for_each(|(&node, value)| forces[node as usize] += value * force);
    };
    for (wall, data) in space
        .walls
        .iter()
        .zip(&loads.walls)
        .filter(|(wall, _)| matches!(wall.constraint, Constraint::Flux | Constraint::Joined))
    {
        wall.samples
            .iter()
            .zip(&data.data)
            .for_each(|(sample, &datum)| add(wall.cell, sample.at, sample.area * datum));
    }
    for load in &loads.points {
        add(load.cell, load.at, load.force);
        for (&vertex, at) in
            space.vertices(load.cell).iter().zip(load.at).filter(|_| load.sink != 0.0)
        {
            sinks[vertex as usize] += at * load.sink;
        }
    }
    (forces, sinks)
}

/// Spreads what a floating part's loads do not balance evenly over it, and gives that density.
fn balance(
    space: &Space,
    operator: &Operator,
    loads: &Loads,
    forces: &mut [Point],
    sinks: &mut [f64],
) -> Vec<f64> {
    let floating = &space.scheme.parts.floating;
    let mut uniform = vec![0.0; floating.len()];
    if floating.iter().all(Option::is_none) {
        return uniform;
    }
    let mut volumes = vec![0.0; floating.len()];
    space.volumes.iter().enumerate().for_each(|(cell, volume)| volumes[space.part(cell)] += volume);
    let excess: Vec<f64> = match space.is_flow() {
        true => {
            sinks.iter().zip(operator.flows(&loads.given)).map(|(sink, flow)| sink - flow).collect()
        }
        false => forces.iter().map(|force| force.x).collect(),
    };
    let parts = parts_of(space, excess.len());
    for (excess, &part) in excess.iter().zip(&parts).filter(|(_, part)| floating[**part].is_some())
    {
        uniform[part] -= excess / volumes[part];
    }
    if space.is_flow() {
        (0..sinks.len()).for_each(|vertex| {
            sinks[vertex] += uniform[parts[vertex]] * operator.vertex_volumes[vertex]
        });
    } else {
        space.add_load(|cell, _| uniform[space.part(cell)] * Point::X, forces);
    }
    uniform
}

/// The connected part of each of so many vertices for a flow, and nodes otherwise.
fn parts_of(space: &Space, count: usize) -> Vec<usize> {
    let mut parts = vec![0; count];
    for cell in 0..space.volumes.len() {
        let items = if space.is_flow() { space.vertices(cell) } else { space.mesh.cell(cell) };
        items.iter().for_each(|&item| parts[item as usize] = space.part(cell));
    }
    parts
}

/// Gives a floating pressure or temperature zero mean.
fn settle(space: &Space, field: &mut Field) {
    let floating = &space.scheme.parts.floating;
    if floating.iter().all(Option::is_none) {
        return;
    }
    let sums = space.integrals(|cell, sample| match space.is_flow() {
        true => field.pressure_at(space, cell, sample.at) * Point::X,
        false => field.on_cell(space, cell).at(sample.at),
    });
    let count = if space.is_flow() { field.pressure.len() } else { field.values.len() };
    for (item, part) in
        parts_of(space, count).into_iter().enumerate().filter(|(_, part)| floating[*part].is_some())
    {
        let level =
            if space.is_flow() { &mut field.pressure[item] } else { &mut field.values[item].x };
        *level -= sums[part].0.x / sums[part].1;
    }
}
