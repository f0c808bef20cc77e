//! Which nodes the boundary holds, in which directions, and which faces bear their reactions.

use std::collections::BTreeMap;

use super::walls::Wall;
use crate::fcfv::Discretisation;
use crate::mesh::point::outer;
use crate::mesh::{CurvedMesh, Matrix, NONE, Point, lagrange};
use crate::problem::Constraint;

/// Slip faces of one surface that meet at less than this angle, about 33°, are taken as smooth.
const CREASE: f64 = 0.58;
/// Flat faces of different surfaces are in one plane below this angle.
const COPLANAR: f64 = 1e-6;

/// One face's part in holding a node.
pub struct Hold {
    pub wall: usize,
    /// Takes the node's reaction to the face's share of it. The shares add up to the identity.
    pub share: Matrix,
}

pub struct Constraints {
    /// The row of each node, or [`NONE`] where its value is given.
    pub rows: Vec<u32>,
    /// The node of each row.
    pub free: Vec<u32>,
    /// For each node with a given value, or else on a slip wall, the faces that hold it.
    pub holds: BTreeMap<u32, Vec<Hold>>,
    /// For each node that slips, the projection onto the directions that it cannot move in.
    pub slip: BTreeMap<u32, Matrix>,
}

impl Constraints {
    pub fn new(mesh: &CurvedMesh, scheme: &Discretisation, walls: &[Wall]) -> Self {
        let touching = |constraint: Constraint| {
            let mut at_nodes: BTreeMap<u32, Vec<(usize, usize)>> = BTreeMap::new();
            for (b, wall) in
                walls.iter().enumerate().filter(|(_, wall)| wall.constraint == constraint)
            {
                for &local in wall.nodes(mesh.dim) {
                    at_nodes.entry(mesh.cells[wall.cell][local]).or_default().push((b, local));
                }
            }
            at_nodes
        };
        let mut this = Self {
            rows: vec![0; mesh.nodes.len()],
            free: Vec::new(),
            holds: BTreeMap::new(),
            slip: BTreeMap::new(),
        };
        for (node, faces) in touching(Constraint::Value) {
            let share = Matrix::IDENTITY / faces.len() as f64;
            this.holds
                .insert(node, faces.into_iter().map(|(wall, _)| Hold { wall, share }).collect());
            this.rows[node as usize] = NONE;
        }
        for (node, faces) in touching(Constraint::Normal)
            .into_iter()
            .filter(|(node, _)| this.rows[*node as usize] != NONE)
        {
            let (constrained, holds) = slip(&sheets(mesh, scheme, walls, &faces), faces.len());
            this.slip.insert(node, constrained);
            this.holds.insert(node, holds);
        }
        if !scheme.is_flow() {
            // A temperature that only fluxes set is held at one node, and shifted afterwards.
            for &b in scheme.parts.floating.iter().flatten() {
                this.rows[mesh.cells[walls[b].cell][0] as usize] = NONE;
            }
        }
        for (node, row) in this.rows.iter_mut().enumerate().filter(|(_, row)| **row != NONE) {
            *row = this.free.len() as u32;
            this.free.push(node as u32);
        }
        this
    }
}

/// The smooth surfaces at a node, each with its unit normal and its faces. `faces` come with the
/// node's local number.
fn sheets(
    mesh: &CurvedMesh,
    scheme: &Discretisation,
    walls: &[Wall],
    faces: &[(usize, usize)],
) -> Vec<(Point, Vec<usize>)> {
    let mut sheets: Vec<(Point, Vec<usize>)> = Vec::new();
    for &(b, local) in faces {
        let map = mesh.geometry(walls[b].cell).map(lagrange::node(mesh.dim, local));
        let normal = map.normal(mesh.dim, walls[b].side).normalize();
        let is_smooth = |sheet: &&mut (Point, Vec<usize>)| {
            let other = sheet.1[0];
            let is_one = scheme.faces.boundary[b].1 == scheme.faces.boundary[other].1;
            let may_bend = is_one || walls[b].gap.depth > 0.0 || walls[other].gap.depth > 0.0;
            sheet.0.normalize().distance(normal) < if may_bend { CREASE } else { COPLANAR }
        };
        match sheets.iter_mut().find(is_smooth) {
            Some(sheet) => *sheet = (sheet.0 + normal, [&sheet.1[..], &[b]].concat()),
            None => sheets.push((normal, vec![b])),
        }
    }
    sheets.into_iter().map(|(sum, faces)| (sum.normalize(), faces)).collect()
}

/// Each sheet bears the part of the reaction along its own normal, and all faces share the rest.
fn slip(sheets: &[(Point, Vec<usize>)], faces: usize) -> (Matrix, Vec<Hold>) {
    let mut constrained = Matrix::ZERO;
    for &(normal, _) in sheets {
        let rest = normal - constrained * normal;
        if rest.length() > COPLANAR / 2.0 {
            constrained += outer(rest.normalize(), rest.normalize());
        }
    }
    let free = Matrix::IDENTITY - constrained;
    let inverse =
        (free + sheets.iter().map(|sheet| outer(sheet.0, sheet.0)).sum::<Matrix>()).inverse();
    let holds = sheets.iter().flat_map(|(normal, walls)| {
        let share = outer(*normal, inverse * *normal) / walls.len() as f64 + free / faces as f64;
        walls.iter().map(move |&wall| Hold { wall, share })
    });
    (constrained, holds.collect())
}
