//! Which nodes the boundary holds, in which directions, and which faces bear their reactions.

use std::collections::BTreeMap;

use super::curving::twin_nodes;
use super::walls::Wall;
use crate::fcfv::Discretisation;
use crate::mesh::point::outer;
use crate::mesh::{CurvedMesh, Matrix, NONE, Partition, Point, lagrange};
use crate::problem::Constraint;

/// Slip faces of one surface that meet at less than this angle, about 33°, are taken as smooth.
const CREASE: f64 = 0.58;
/// Flat faces of different surfaces are in one plane below this angle.
const COPLANAR: f64 = 1e-6;

/// One face's part in holding a node.
pub struct Hold {
    pub wall: usize,
    /// Takes the node's reaction to the face's share of it. The shares add up to the identity, but
    /// where periodic sides meet, each side has the whole: the rest cancels with its twins'.
    pub share: Matrix,
}

pub struct Constraints {
    /// The row of each node, or [`NONE`] where its value is given. Joined nodes have the same.
    pub rows: Vec<u32>,
    /// The first node of each row.
    pub free: Vec<u32>,
    /// The further nodes of the rows that have several.
    pub joined: BTreeMap<u32, Vec<u32>>,
    /// For each node with a given value, or else on a slip wall or a joined one, the faces that hold it.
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
            joined: BTreeMap::new(),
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
        let (classes, count) = this.classes(mesh, scheme);
        for (node, faces) in touching(Constraint::Joined) {
            if this.rows[node as usize] != NONE {
                this.share_with_twins(node, &faces, walls);
            }
        }
        let mut rows = vec![None; count];
        if !scheme.is_flow() {
            // A temperature that only fluxes set is held at one node, and shifted afterwards.
            for &b in scheme.parts.floating.iter().flatten() {
                rows[classes[mesh.cells[walls[b].cell][0] as usize] as usize] = Some(NONE);
            }
        }
        for (node, row) in (0..).zip(&mut this.rows).filter(|(_, row)| **row != NONE) {
            let known = &mut rows[classes[node as usize] as usize];
            match *known {
                None => this.free.push(node),
                Some(NONE) => {}
                Some(first) => this.joined.entry(first).or_default().push(node),
            }
            *row = *known.get_or_insert_with(|| this.free.len() as u32 - 1);
        }
        for (&row, others) in &this.joined {
            let nodes = || others.iter().copied().chain([this.free[row as usize]]);
            if let Some(constrained) = nodes().find_map(|node| this.slip.get(&node).copied()) {
                this.slip.extend(nodes().map(|node| (node, constrained)));
            }
        }
        this
    }

    /// The nodes of a row.
    pub fn nodes(&self, row: usize) -> impl Iterator<Item = usize> {
        let others = self.joined.get(&(row as u32)).into_iter().flatten();
        [&self.free[row]].into_iter().chain(others).map(|&node| node as usize)
    }

    /// Numbers the nodes so that joined ones agree, unless their value is given.
    fn classes(&self, mesh: &CurvedMesh, scheme: &Discretisation) -> (Vec<u32>, usize) {
        let mut classes = Partition::new(mesh.nodes.len());
        for nodes in scheme.joined().flat_map(|(b, twin)| twin_nodes(mesh, scheme, b, twin)) {
            if nodes.iter().all(|&node| self.rows[node] != NONE) {
                classes.join(nodes[0], nodes[1]);
            }
        }
        classes.numbers()
    }

    /// Joined faces bear all that no slip wall does.
    fn share_with_twins(&mut self, node: u32, faces: &[(usize, usize)], walls: &[Wall]) {
        let free = Matrix::IDENTITY - self.slip.get(&node).copied().unwrap_or(Matrix::ZERO);
        let holds = self.holds.entry(node).or_default();
        let slipping = holds.len() as f64;
        holds.iter_mut().for_each(|hold| hold.share -= free / slipping);
        for &(wall, _) in faces {
            let alike =
                faces.iter().filter(|other| walls[other.0].entry == walls[wall].entry).count();
            holds.push(Hold { wall, share: free / alike as f64 });
        }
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
