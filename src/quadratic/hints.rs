//! What the mesh can tell the iterative solver.

use super::space::Space;
use crate::linalg::{Csr, Edge, Network};
use crate::mesh::{NONE, lagrange};
use crate::problem::Constraint;

/// The continuous linear functions that vanish where the solution is given, as values at the nodes.
pub fn vertex_space(space: &Space) -> Option<Csr> {
    let (mesh, dim, rows) = (space.mesh, space.dim(), &space.constraints.rows);
    let free = &space.constraints.free;
    // By row.
    let (mut ends, mut numbers, mut count) =
        (vec![[NONE; 2]; free.len()], vec![NONE; free.len()], 0);
    for nodes in &mesh.cells {
        let row = |local: usize| rows[nodes[local] as usize] as usize;
        for corner in 0..=dim {
            if let Some(number) = numbers.get_mut(row(corner)).filter(|number| **number == NONE) {
                *number = count;
                count += 1;
            }
        }
        for (middle, edge) in (dim + 1..).zip(lagrange::edges(dim)) {
            if let Some(ends) = ends.get_mut(row(middle)) {
                *ends = edge.map(|end| numbers.get(row(end)).copied().unwrap_or(NONE));
            }
        }
    }
    let interpolation = |row: usize, entries: &mut Vec<(u32, f64)>| {
        let all = [(numbers[row], 1.0), (ends[row][0], 0.5), (ends[row][1], 0.5)];
        entries.extend(all.into_iter().filter(|entry| entry.0 != NONE));
    };
    (count > 0).then(|| Csr::from_rows(free.len(), count as usize, interpolation))
}

pub fn network(space: &Space) -> Network {
    let (mesh, dim, rows) = (space.mesh, space.dim(), &space.constraints.rows);
    let (mut network, mut edges) = (
        Network { volumes: vec![0.0; space.constraints.free.len()], ..Network::default() },
        vec![NONE; mesh.nodes.len()],
    );
    for cell in 0..mesh.cells.len() {
        let (nodes, geometry, volume) = (mesh.cell(cell), mesh.geometry(cell), space.volumes[cell]);
        let gradients = geometry.map(lagrange::centre(dim)).gradients;
        for (&middle, &[a, b]) in nodes[dim + 1..].iter().zip(lagrange::edges(dim)) {
            let (edge, node) = (&mut edges[middle as usize], rows[middle as usize]);
            if *edge == NONE {
                *edge = network.edges.len() as u32;
                let mobility = geometry.corners[a].distance_squared(geometry.corners[b])
                    / space.scheme.coefficients[cell];
                network.edges.push(Edge {
                    ends: [a, b].map(|end| space.vertices(cell)[end]),
                    node,
                    conductance: 0.0,
                    mobility,
                });
            }
            network.edges[*edge as usize].conductance -= volume * gradients[a].dot(gradients[b]);
            if let Some(own) = network.volumes.get_mut(node as usize) {
                *own += volume / lagrange::edges(dim).len() as f64;
            }
        }
    }
    // Joined faces each have their own pressures, which a thin layer of fluid links.
    for (b, twin) in space.scheme.joined().filter(|(b, twin)| *b < twin.face) {
        let (wall, facet) = (&space.walls[b], space.scheme.boundary_facet(b));
        let pairs = facet.corners().iter().zip(twin.vertices).filter(|(own, other)| *own != other);
        network.edges.extend(pairs.map(|(&own, other)| Edge {
            ends: [own, other],
            node: rows[mesh.cells[wall.cell][wall.nodes(dim)[dim]] as usize],
            conductance: wall.area / wall.height,
            mobility: wall.diameter.powi(2) / space.scheme.coefficients[wall.cell],
        }));
    }
    let is_held = |&b: &usize| {
        space.walls[b].constraint == Constraint::Flux
            || space.scheme.parts.floating.contains(&Some(b))
    };
    network.held = space
        .scheme
        .boundary()
        .filter(is_held)
        .flat_map(|b| space.scheme.boundary_facet(b).corners().to_vec())
        .collect();
    network
}
