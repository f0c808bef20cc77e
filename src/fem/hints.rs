//! What the mesh can tell the iterative solver.

use rayon::prelude::*;

use super::space::Space;
use crate::law::Constraint;
use crate::linalg::dense::inner;
use crate::linalg::{Csr, Edge, LinearLevel, Network};
use crate::mesh::{Lagrange, NONE, Numbering, simplex};

/// The continuous linear functions that vanish where the solution is given, as values at the free nodes.
pub fn vertex_space(space: &Space) -> Option<Csr> {
    let (nodes, rows, free) = (&*space.nodes, &space.constraints.rows, &space.constraints.free);
    let (mut numbers, mut count) = (vec![NONE; free.len()], 0);
    for &node in space.cells().flat_map(|cell| &nodes.cell(cell)[..=space.dim()]) {
        if let Some(number) =
            numbers.get_mut(rows[node as usize] as usize).filter(|own| **own == NONE)
        {
            *number = count;
            count += 1;
        }
    }
    let column = |cell: usize, corner: usize| {
        numbers.get(rows[nodes.cell(cell)[corner] as usize] as usize).copied()
    };
    (count > 0).then(|| linear_functions(nodes, free, count as usize, column))
}

/// A row for each of the picked nodes, with its weights on the corners of a cell that has it.
/// `column` numbers a cell's corner, unless its function is left out.
fn linear_functions(
    nodes: &Numbering,
    picked: &[u32],
    width: usize,
    column: impl Fn(usize, usize) -> Option<u32> + Sync,
) -> Csr {
    let places = nodes.sample(|cell, local| (cell, local));
    Csr::from_rows(picked.len(), width, |row, entries| {
        let (cell, local) = places[picked[row] as usize];
        let weights = nodes.basis.place(local).into_iter().enumerate().filter(|own| own.1 > 0.0);
        entries
            .extend(weights.filter_map(|(corner, weight)| Some((column(cell, corner)?, weight))));
    })
}

/// The linear fields of each component, and of a pressure that is stabilised as by Brezzi and Pitkäranta.
pub fn linear_level(space: &Space) -> Option<LinearLevel> {
    let (mesh, components, of_values) =
        (space.domain.mesh, space.domain.components, vertex_space(space)?);
    let (split, first) = (components * of_values.height(), components * of_values.width);
    let of_pressure = space.pressure_nodes.as_ref().map(|nodes| {
        let all: Vec<u32> = (0..nodes.count as u32).collect();
        linear_functions(nodes, &all, mesh.vertices.len(), |cell, corner| {
            Some(mesh.cell(cell)[corner])
        })
    });
    let width = first + of_pressure.as_ref().map_or(0, |own| own.width);
    let functions = Csr::from_rows(space.unknowns(), width, |row, entries| match &of_pressure {
        Some(own) if row >= split => {
            entries.extend(own.row(row - split).map(|(column, a)| ((first + column) as u32, a)))
        }
        _ => entries.extend(
            of_values
                .row(row / components)
                .map(|(column, a)| ((components * column + row % components) as u32, a)),
        ),
    });
    let of_cell = |cell: usize| {
        let (points, size) = (space.quadrature(cell), mesh.cell_size(cell));
        let speed =
            space.law(&points).fixed().carried().iter().map(|own| own.length()).fold(0.0, f64::max);
        let medium = &space.domain.medium;
        let resistance = 12.0 * medium.coefficients[cell] / (size * size)
            + 2.0 * space.laws.strength * speed / size
            + medium.absorption.get(cell).unwrap_or(&0.0);
        let corners = || {
            mesh.cell(cell)
                .iter()
                .map(|&vertex| first + vertex as usize)
                .zip(points.points[0].map.gradients)
        };
        let pairs = corners()
            .flat_map(|(row, a)| corners().map(move |(column, b)| (row, column, a.dot(b))));
        pairs
            .map(|(row, column, product)| {
                (row, column, -space.volumes[cell] * product / resistance)
            })
            .collect::<Vec<_>>()
    };
    let entries = space
        .cells()
        .into_par_iter()
        .filter(|_| of_pressure.is_some())
        .flat_map_iter(of_cell)
        .collect();
    Some(LinearLevel { functions, stabilisation: Csr::from_entries(width, width, entries) })
}

/// The vertices of a flow as a network of channels along the edges.
pub fn network(space: &Space) -> Network {
    let (domain, dim, rows) = (&*space.domain, space.dim(), &space.constraints.rows);
    let (within_edge, viscosities) = (space.element.degree - 1, &domain.medium.coefficients);
    let mut network = Network {
        size: domain.mesh.vertices.len(),
        volumes: vec![0.0; space.constraints.free.len()],
        ..Network::default()
    };
    let mut edges = vec![NONE; space.mesh.nodes.len()];
    for cell in space.cells() {
        let (geometry, volume) = (space.mesh.geometry(cell), space.volumes[cell]);
        let (gradients, inner) =
            (geometry.map(simplex::centre(dim)).gradients, &space.nodes.cell(cell)[dim + 1..]);
        let middles = space.mesh.cell(cell)[dim + 1..].iter().zip(simplex::edges(dim));
        for ((&middle, &[a, b]), on_edge) in middles.zip(inner.chunks(within_edge)) {
            let edge = &mut edges[middle as usize];
            if *edge == NONE {
                *edge = network.edges.len() as u32;
                network.edges.push(Edge {
                    ends: [a, b].map(|end| domain.mesh.cell(cell)[end]),
                    node: rows[on_edge[within_edge / 2] as usize],
                    conductance: 0.0,
                    mobility: geometry.corners[a].distance_squared(geometry.corners[b])
                        / viscosities[cell],
                });
            }
            network.edges[*edge as usize].conductance -= volume * gradients[a].dot(gradients[b]);
        }
        for &node in inner {
            if let Some(own) = network.volumes.get_mut(rows[node as usize] as usize) {
                *own += volume / inner.len() as f64;
            }
        }
    }
    // Joined faces each have their own pressures, which a thin layer of fluid links.
    for (b, twin) in domain.joined().filter(|(b, twin)| *b < twin.face) {
        let (face, facet) = (&space.boundary[b], domain.boundary_facet(b));
        let pairs = facet.corners().iter().zip(twin.vertices).filter(|(own, other)| *own != other);
        network.edges.extend(pairs.map(|(&own, other)| Edge {
            ends: [own, other],
            node: rows[space.nodes.cell(face.cell)[space.face_nodes(face)[dim]] as usize],
            conductance: face.area / face.height,
            mobility: face.diameter.powi(2) / viscosities[face.cell],
        }));
    }
    let is_held = |&b: &usize| {
        space.boundary[b].constraint == Constraint::Flux || domain.parts.floating.contains(&Some(b))
    };
    let held = domain.boundary().filter(is_held);
    network.held = held.flat_map(|b| domain.boundary_facet(b).corners().to_vec()).collect();
    network.interpolation =
        space.pressure_nodes.as_ref().filter(|nodes| nodes.basis.degree > 1).map(|nodes| {
            let all: Vec<u32> = (0..nodes.count as u32).collect();
            linear_functions(nodes, &all, network.size, |cell, corner| {
                Some(domain.mesh.cell(cell)[corner])
            })
        });
    network
}

/// The least and the largest eigenvalue of an element's mass matrix over its diagonal. They bound
/// those of a whole mesh (Wathen, "Realistic eigenvalue bounds for the Galerkin mass matrix").
pub fn mass_spectrum(basis: &Lagrange) -> [f64; 2] {
    const POWER_STEPS: usize = 200;
    let mass = basis.mass();
    // The eigenvalue that lies farthest from `shift`.
    let farthest = |shift: f64| {
        let (mut x, mut growth): (Vec<f64>, _) =
            ((1..=mass.len()).map(|i| i as f64).collect(), 0.0);
        for _ in 0..POWER_STEPS {
            let image =
                mass.iter().enumerate().map(|(i, row)| inner(row, &x) / row[i] - shift * x[i]);
            let image: Vec<f64> = image.collect();
            growth = inner(&image, &x) / inner(&x, &x);
            x = image.iter().map(|value| value / growth.abs()).collect();
        }
        shift + growth
    };
    let largest = farthest(0.0);
    [farthest(largest), largest]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    /// The bounds are Wathen's.
    #[test]
    fn the_spectra_of_linear_and_quadratic_mass_matrices() {
        for (dim, degree, bounds) in
            [(2, 1, [0.5, 2.0]), (3, 1, [0.5, 2.5]), (2, 2, [0.3924, 2.0598])]
        {
            let found = mass_spectrum(Lagrange::of(dim, degree));
            (0..2).for_each(|i| assert_close("eigenvalue", found[i], bounds[i], 1e-3));
        }
    }
}
