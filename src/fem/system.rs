//! The operator on the nodes whose values are not given.

use super::assembly::{Operator, pressure_mass};
use super::constraints::Constraints;
use super::hints::mass_spectrum;
use super::space::Space;
use crate::linalg::{Csr, Entry, Mixed, PressureMass, System};
use crate::mesh::NONE;

pub enum Systems {
    Scalar(Box<System>),
    Flow(Box<Mixed>),
}

impl Systems {
    pub fn new(space: &Space, operator: &Operator) -> Self {
        let (dim, Constraints { rows, free, slip, .. }) = (space.dim(), &space.constraints);
        let nodes = |row: usize| space.constraints.nodes(row);
        let matrix = on_rows(space, free.len(), |row| {
            nodes(row).flat_map(|node| operator.stiffness.row(node))
        });
        let Some(pressure) = &space.pressure_nodes else {
            return Self::Scalar(Box::new(System::new(matrix, 1, None)));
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
        let divergence = on_rows(space, pressure.count, |node| {
            operator.divergence.row(node).chain(operator.slip.flow.row(node))
        });
        let slip = slip
            .iter()
            .filter(|&(&node, _)| free[rows[node as usize] as usize] == node)
            .map(|(&node, &constrained)| (rows[node as usize] as usize, constrained));
        let mass = PressureMass {
            matrix: pressure_mass(space, pressure),
            spectrum: mass_spectrum(pressure.basis),
        };
        Self::Flow(Box::new(Mixed::new(matrix, dim, coupling, divergence, mass, slip.collect())))
    }
}

/// A matrix whose columns are the rows of the nodes that `entries` name.
fn on_rows<T: Entry, I: Iterator<Item = (usize, T)>>(
    space: &Space,
    height: usize,
    entries: impl Fn(usize) -> I + Sync + Send,
) -> Csr<T> {
    let Constraints { rows, free, joined, slip, .. } = &space.constraints;
    let kept = |row: usize| {
        entries(row).map(|(node, entry)| (rows[node], entry)).filter(|entry| entry.0 != NONE)
    };
    if joined.is_empty() && slip.is_empty() {
        // No column comes twice.
        return Csr::from_iterators(height, free.len(), kept);
    }
    Csr::from_sums(height, free.len(), |row, sums| {
        kept(row).for_each(|(column, entry)| sums.add(column as usize, entry))
    })
}
