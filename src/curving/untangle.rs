//! Keeping curved cells from folding over.
//!
//! A cell's Jacobian is a cubic, which is positive if its Bézier coefficients are (Johnen, Remacle
//! and Geuzaine, "Geometrical validity of curvilinear finite elements"). Where they are not, inner
//! edges are bent to make room, and if that fails the cell's edges are bent less.

use std::collections::BTreeSet;

use rayon::prelude::*;

use crate::linalg::Csr;
use crate::mesh::point::{by_axis, outer};
use crate::mesh::simplex::{self, CurvedCell};
use crate::mesh::{CurvedMesh, Matrix, Point};

/// As shares of the straight cell's Jacobian: the least that a cell may have, and what moving a
/// node aims at.
const LEAST: f64 = 0.1;
const AIM: f64 = 0.3;
/// How often the inner edges of the poor cells are moved.
const SWEEPS: usize = 6;
/// What is kept of an edge's bend in each round of straightening, and after how many rounds none is.
const KEPT: f64 = 0.75;
const ROUNDS: usize = 12;

/// The Bézier coefficients of a cell's Jacobian, over the straight cell's.
fn coefficients(cell: &CurvedCell) -> impl Iterator<Item = f64> + use<> {
    let dim = cell.dim;
    let at_corners: [Matrix; 4] =
        std::array::from_fn(|corner| cell.jacobian(simplex::corner(corner.min(dim))));
    let straight = cell.straightened().jacobian(simplex::centre(dim)).determinant();
    let (mut crossed, mut all, mut count) = ([[Point::ZERO; 4]; 4], [0.0; 20], 0);
    for (b, c) in (0..4).flat_map(|b| (b..4).map(move |c| (b, c))) {
        crossed[b][c] = at_corners[b].y_axis.cross(at_corners[c].z_axis)
            + at_corners[c].y_axis.cross(at_corners[b].z_axis);
    }
    for a in 0..=dim {
        for (b, c) in (a..=dim).flat_map(|b| (b..=dim).map(move |c| (b, c))) {
            let x = |corner: usize| at_corners[corner].x_axis;
            all[count] =
                (x(a).dot(crossed[b][c]) + x(b).dot(crossed[a][c]) + x(c).dot(crossed[a][b]))
                    / (6.0 * straight);
            count += 1;
        }
    }
    all.into_iter().take(count)
}

/// A lower bound on a cell's Jacobian over the straight cell's.
pub fn least_jacobian(mesh: &CurvedMesh, cell: usize) -> f64 {
    let geometry = mesh.geometry(cell);
    if geometry.is_straight() { 1.0 } else { coefficients(&geometry).fold(1.0, f64::min) }
}

/// The cells at each node.
struct Around(Csr<u8>);

impl Around {
    fn new(mesh: &CurvedMesh) -> Self {
        Self(Csr::incidence(mesh.cell_count(), mesh.nodes.len(), |cell| mesh.cell(cell)))
    }

    fn of(&self, node: u32) -> &[u32] {
        self.0.parts(node as usize).0
    }

    fn all(&self, nodes: &BTreeSet<u32>) -> Vec<u32> {
        let mut cells: Vec<u32> = nodes.iter().flat_map(|&node| self.of(node)).copied().collect();
        cells.sort_unstable();
        cells.dedup();
        cells
    }
}

/// `straight` are the nodes before any was moved. Those that `is_held` lie on the geometry.
/// `twins` are sets of those, which must stay bent alike.
pub fn untangle(
    mesh: &mut CurvedMesh,
    straight: &[Point],
    is_held: &dyn Fn(u32) -> bool,
    twins: &[Vec<u32>],
) {
    let around = Around::new(mesh);
    // Each round looks again only at the cells whose nodes the last one may have moved.
    let middles_below =
        |mesh: &CurvedMesh, least: f64, moved: Option<&BTreeSet<u32>>| -> BTreeSet<u32> {
            let cells: Vec<u32> = moved
                .map_or_else(|| (0..mesh.cell_count() as u32).collect(), |moved| around.all(moved));
            let poor: Vec<u32> = cells
                .into_par_iter()
                .with_min_len(256)
                .filter(|&cell| least_jacobian(mesh, cell as usize) < least)
                .collect();
            poor.into_iter()
                .flat_map(|cell| &mesh.cell(cell as usize)[mesh.dim + 1..])
                .copied()
                .collect()
        };
    let mut moved = None;
    for _ in 0..SWEEPS {
        let poor = middles_below(mesh, 2.0 * LEAST, moved.as_ref());
        poor.iter()
            .filter(|&&node| !is_held(node))
            .for_each(|&node| relax(mesh, node as usize, around.of(node)));
        moved = Some(poor);
    }
    for round in 0.. {
        let mut middles = middles_below(mesh, LEAST, moved.as_ref());
        if middles.is_empty() {
            break;
        }
        for set in twins {
            if set.iter().any(|node| middles.contains(node)) {
                middles.extend(set);
            }
        }
        let kept = if round < ROUNDS { KEPT } else { 0.0 };
        for node in middles.iter().map(|&node| node as usize) {
            mesh.nodes[node] = straight[node] + kept * (mesh.nodes[node] - straight[node]);
        }
        moved = Some(middles);
    }
}

/// Moves one node to lessen the squares by which its cells' coefficients fall short of [`AIM`].
/// They are linear in the node, so Newton's method needs them at four places only.
fn relax(mesh: &mut CurvedMesh, node: usize, cells: &[u32]) {
    const STEPS: usize = 4;
    /// The cost of a move by the cell's size, against a shortfall of 1.
    const INERTIA: f64 = 0.01;
    let (from, dim) = (mesh.nodes[node], mesh.dim);
    let size = mesh.geometry(cells[0] as usize).corners[0].distance(from);
    let mut all_at = |shift: Point| -> Vec<f64> {
        mesh.nodes[node] = from + size * shift;
        cells.iter().flat_map(|&cell| coefficients(&mesh.geometry(cell as usize))).collect()
    };
    let (start, moved) = (
        all_at(Point::ZERO),
        Point::AXES[..dim].iter().map(|&axis| all_at(axis)).collect::<Vec<_>>(),
    );
    let slope = |i: usize| by_axis(|axis| moved.get(axis).map_or(0.0, |moved| moved[i] - start[i]));
    let short = |shift: Point| {
        let all = (0..start.len()).map(move |i| (i, shift));
        all.map(|(i, shift)| (AIM - start[i] - slope(i).dot(shift), slope(i)))
            .filter(|term| term.0 > 0.0)
    };
    let cost = |shift: Point| {
        short(shift).map(|term| term.0 * term.0).sum::<f64>() + INERTIA * shift.length_squared()
    };
    let mut shift = Point::ZERO;
    for _ in 0..STEPS {
        let (mut curvature, mut pull) = (INERTIA * Matrix::IDENTITY, -INERTIA * shift);
        for (shortfall, slope) in short(shift) {
            curvature += outer(slope, slope);
            pull += shortfall * slope;
        }
        let step = curvature.inverse() * pull;
        let tried = [1.0, 0.5, 0.25, 0.1].map(|share| shift + share * step);
        shift = tried.into_iter().find(|&next| cost(next) < cost(shift)).unwrap_or(shift);
    }
    mesh.nodes[node] = from + size * shift;
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::mesh::simplex_rules;
    use crate::testing::{any_box_mesh, seeded};

    proptest! {
        #![proptest_config(seeded(30))]

        #[test]
        fn no_cell_is_left_folded_however_far_the_floor_is_bent(mesh in any_box_mesh(), height in 0.0..0.5) {
            let (simplices, parents) = mesh.simplices();
            let (mut curved, dim) = (CurvedMesh::new(&simplices, parents), mesh.dim);
            let straight = curved.nodes.clone();
            let is_held = |node: u32| straight[node as usize][dim - 1] == 0.0;
            let cells = curved.cells.clone();
            for &node in (0..cells.cell_count()).flat_map(|cell| &cells.cell(cell)[dim + 1..]).filter(|&&node| is_held(node)) {
                curved.nodes[node as usize][dim - 1] = height;
            }
            untangle(&mut curved, &straight, &is_held, &[]);
            for cell in 0..curved.cell_count() {
                let places = simplex_rules::of_degree(dim, 4).iter().map(|point| point.0).chain((0..=dim).map(simplex::corner));
                for at in places {
                    prop_assert!(curved.geometry(cell).map(at).volume >= 0.999 * LEAST * simplices.measure(cell).volume);
                }
            }
        }
    }
}
