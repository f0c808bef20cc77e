//! Which nodes the boundary holds, in which directions, and which faces bear their reactions.

use std::collections::BTreeMap;

use super::boundary::BoundaryFace;
use super::junctions;
use crate::domain::Domain;
use crate::law::{Condition, Constraint};
use crate::mesh::point::outer;
use crate::mesh::{CurvedMesh, Matrix, NONE, Numbering, Partition, Point};

/// Slip faces of one surface that meet at less than this angle, about 33°, are taken as smooth.
const CREASE: f64 = 0.58;
/// Flat faces of different surfaces are in one plane below this angle.
const COPLANAR: f64 = 1e-6;

/// One boundary face's part in holding a node.
pub struct ReactionShare {
    pub b: usize,
    /// Takes the node's reaction to the face's share of it. The shares add up to the identity, but
    /// where periodic sides meet, each side has the whole: the rest cancels with its twins'.
    pub share: Matrix,
}

#[derive(Default)]
pub struct Constraints {
    /// The row of each node, or [`NONE`] where its value is given. Joined nodes have the same.
    pub rows: Vec<u32>,
    /// The first node of each row.
    pub free: Vec<u32>,
    /// The further nodes of the rows that have several.
    pub joined: BTreeMap<u32, Vec<u32>>,
    /// For each node with a given value, or else on a slip wall or a joined one, the faces that hold it.
    pub reaction_shares: BTreeMap<u32, Vec<ReactionShare>>,
    /// For each node that slips, the projection onto the directions that it cannot move in.
    pub slip: BTreeMap<u32, Matrix>,
    /// One node of each floating conductor, by its entry of the boundaries. All its nodes are joined.
    pub conductors: BTreeMap<usize, u32>,
}

impl Constraints {
    pub fn new(
        mesh: &CurvedMesh,
        nodes: &Numbering,
        domain: &Domain,
        boundary: &[BoundaryFace],
    ) -> Self {
        let touching = |constraint: Constraint| {
            let mut at_nodes: BTreeMap<u32, Vec<(usize, usize)>> = BTreeMap::new();
            for (b, face) in
                boundary.iter().enumerate().filter(|(_, face)| face.constraint == constraint)
            {
                for &local in nodes.basis.side_nodes(face.side) {
                    at_nodes.entry(nodes.cell(face.cell)[local]).or_default().push((b, local));
                }
            }
            at_nodes
        };
        let mut this = Self { rows: vec![0; nodes.count], ..Self::default() };
        let mut floating = Vec::new();
        for (node, faces) in touching(Constraint::Value) {
            let (share, entry) =
                (Matrix::IDENTITY / faces.len() as f64, boundary[faces[0].0].entry);
            this.reaction_shares
                .insert(node, faces.into_iter().map(|(b, _)| ReactionShare { b, share }).collect());
            if domain.problem.boundaries[entry].condition.floats() {
                floating.push(
                    [node, *this.conductors.entry(entry).or_insert(node)].map(|own| own as usize),
                );
            } else {
                this.rows[node as usize] = NONE;
            }
        }
        for (node, faces) in touching(Constraint::Normal)
            .into_iter()
            .filter(|(node, _)| this.rows[*node as usize] != NONE)
        {
            let (constrained, shares) =
                slip(&sheets(mesh, nodes, domain, boundary, &faces), faces.len());
            this.slip.insert(node, constrained);
            this.reaction_shares.insert(node, shares);
        }
        let (classes, count) = this.classes(nodes, domain, &floating);
        for (node, faces) in touching(Constraint::Joined) {
            if this.rows[node as usize] != NONE
                && floating.binary_search_by_key(&(node as usize), |own| own[0]).is_err()
            {
                this.share_with_twins(node, &faces, boundary);
            }
        }
        for (node, shares) in junctions::shares(domain, nodes, &classes) {
            let free = Matrix::IDENTITY - this.slip.get(&node).copied().unwrap_or(Matrix::ZERO);
            let own = this.reaction_shares.entry(node).or_default();
            own.retain(|own| !matches!(domain.condition(own.b), Condition::Periodic { .. }));
            own.extend(
                shares.into_iter().map(|(b, share)| ReactionShare { b, share: share * free }),
            );
        }
        let mut rows = vec![None; count];
        for b in domain.pinned_faces() {
            rows[classes[nodes.cell(boundary[b].cell)[0] as usize] as usize] = Some(NONE);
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
    /// `floating` pairs the nodes of conductors.
    fn classes(
        &self,
        nodes: &Numbering,
        domain: &Domain,
        floating: &[[usize; 2]],
    ) -> (Vec<u32>, usize) {
        let mut classes = Partition::new(nodes.count);
        for pair in domain
            .joined()
            .flat_map(|(b, twin)| domain.twin_nodes(nodes, b, twin))
            .chain(floating.iter().copied())
        {
            if pair.iter().all(|&node| self.rows[node] != NONE) {
                classes.join(pair[0], pair[1]);
            }
        }
        classes.numbers()
    }

    /// Joined faces bear all that no slip wall does.
    fn share_with_twins(&mut self, node: u32, faces: &[(usize, usize)], boundary: &[BoundaryFace]) {
        let free = Matrix::IDENTITY - self.slip.get(&node).copied().unwrap_or(Matrix::ZERO);
        let shares = self.reaction_shares.entry(node).or_default();
        let slipping = shares.len() as f64;
        shares.iter_mut().for_each(|own| own.share -= free / slipping);
        for &(b, _) in faces {
            let alike =
                faces.iter().filter(|other| boundary[other.0].entry == boundary[b].entry).count();
            shares.push(ReactionShare { b, share: free / alike as f64 });
        }
    }
}

/// The smooth surfaces at a node, each with its unit normal and its faces. `faces` come with the
/// node's local number.
fn sheets(
    mesh: &CurvedMesh,
    nodes: &Numbering,
    domain: &Domain,
    boundary: &[BoundaryFace],
    faces: &[(usize, usize)],
) -> Vec<(Point, Vec<usize>)> {
    let mut sheets: Vec<(Point, Vec<usize>)> = Vec::new();
    for &(b, local) in faces {
        let normal = boundary[b].normal_at(mesh, nodes.basis.place(local));
        let is_smooth = |sheet: &&mut (Point, Vec<usize>)| {
            let other = sheet.1[0];
            let is_one = domain.faces.boundary[b].1 == domain.faces.boundary[other].1;
            let may_bend = is_one || boundary[b].gap.depth > 0.0 || boundary[other].gap.depth > 0.0;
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
fn slip(sheets: &[(Point, Vec<usize>)], faces: usize) -> (Matrix, Vec<ReactionShare>) {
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
    let shares = sheets.iter().flat_map(|(normal, own)| {
        let share = outer(*normal, inverse * *normal) / own.len() as f64 + free / faces as f64;
        own.iter().map(move |&b| ReactionShare { b, share })
    });
    (constrained, shares.collect())
}
