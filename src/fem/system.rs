//! The operator on the nodes whose values are not given.

use std::sync::Arc;

use super::assembly::{Operator, pressure_mass};
use super::constraints::Constraints;
use super::hints::mass_spectrum;
use super::space::Space;
use crate::linalg::Symmetric;
use crate::linalg::{Csr, Matrices, Mixed, PressureMass, System};
use crate::mesh::NONE;

pub enum Systems {
    Scalar(Box<System>),
    Flow(Box<Mixed>),
}

impl Systems {
    pub fn as_symmetric(&self) -> Symmetric<'_> {
        match self {
            Self::Scalar(system) => Symmetric::Scalar(system),
            Self::Flow(system) => Symmetric::Flow(system),
        }
    }

    pub fn new(space: &Space, operator: &Operator) -> Self {
        let (dim, Constraints { rows, free, slip, .. }) = (space.dim(), &space.constraints);
        let nodes = |row: usize| space.constraints.nodes(row);
        let Some(pressure) = &space.pressure_nodes else {
            return Self::Scalar(Box::new(System::new(stiffness(space, operator), 1, None)));
        };
        let column = |(column, a): (usize, f64)| {
            (rows[column / dim] != NONE)
                .then(|| (dim * rows[column / dim] as usize + column % dim, a))
        };
        let (size, stress) = (dim * free.len(), &operator.slip.stress);
        let coupling = Csr::from_sums(size, size, |row, sums| {
            if stress.height() > 0 {
                let all = nodes(row / dim).flat_map(|node| stress.row(dim * node + row % dim));
                all.filter_map(column).for_each(|(column, a)| sums.add(column, a));
            }
        });
        let slip = slip
            .iter()
            .filter(|&(&node, _)| free[rows[node as usize] as usize] == node)
            .map(|(&node, &constrained)| (rows[node as usize] as usize, constrained));
        let mass = PressureMass {
            matrix: pressure_mass(space, pressure),
            spectrum: mass_spectrum(pressure.basis),
        };
        let matrices = matrices(space, operator);
        Self::Flow(Box::new(Mixed::new(matrices, dim, coupling, mass, slip.collect())))
    }
}

fn stiffness(space: &Space, operator: &Operator) -> Csr {
    let constraints @ Constraints { rows, free, joined, .. } = &space.constraints;
    let kept = |node: usize| {
        let entries = operator.stiffness.row(node).map(|(other, entry)| (rows[other], entry));
        entries.filter(|entry| entry.0 != NONE)
    };
    if joined.is_empty() {
        // No column comes twice.
        return Csr::from_iterators(free.len(), free.len(), |row| kept(free[row] as usize));
    }
    Csr::from_sums(free.len(), free.len(), |row, sums| {
        let entries = constraints.nodes(row).flat_map(kept);
        entries.for_each(|(column, entry)| sums.add(column as usize, entry))
    })
}

/// The operator's own, unless nodes are joined or slip walls add to them.
fn matrices(space: &Space, operator: &Operator) -> Matrices {
    let constraints @ Constraints { free, joined, .. } = &space.constraints;
    if joined.is_empty() && operator.slip.flow.values.is_empty() {
        return Matrices {
            stiffness: operator.stiffness.clone(),
            gradient: operator.gradient.clone(),
            nodes: free.clone(),
        };
    }
    let of_slip = operator.slip.flow.transposed();
    let gradient = Csr::from_sums(free.len(), operator.gradient.width, |row, sums| {
        let own = |node: usize| operator.gradient.row(node).chain(of_slip.row(node));
        constraints.nodes(row).flat_map(own).for_each(|(column, entry)| sums.add(column, entry));
    });
    Matrices {
        stiffness: Arc::new(stiffness(space, operator)),
        gradient: Arc::new(gradient),
        nodes: (0..free.len() as u32).collect(),
    }
}
