//! Bending the edges of a mesh onto the true boundaries and interfaces.

mod fitting;
mod gaps;
mod labelled;
mod middles;
mod offsets;
mod outlines;
mod peel;
mod untangle;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;

pub use gaps::Gap;
pub use outlines::Overlap;
pub use peel::peel;

use crate::domain::{Domain, passages};
use crate::error::Result;
use crate::mesh::{CurvedMesh, Mesh, Partition, Point, Project, simplex};
use crate::problem::Problem;
use fitting::fit;
use gaps::{gaps, signed_rule};
use labelled::labelled;
use middles::{middles, project_middles};
use offsets::Offsets;
use outlines::Outlines;
use untangle::untangle;

pub struct Curved {
    /// The original mesh, split. Its cells are those of `mesh`.
    pub simplices: Mesh,
    pub mesh: CurvedMesh,
    /// Whether its gaps cancel round each vertex, which a field above the second degree needs.
    pub is_fitted: bool,
    /// By face of `simplices`, for those that are not exactly on the true geometry.
    pub gaps: BTreeMap<usize, Gap>,
    /// The same for those on a part of which a `where` may ask for another condition.
    pub overlaps: BTreeMap<usize, Overlap>,
    /// Whether a `where` may change the material within each cell; empty if none picks materials.
    mixed_cells: Vec<bool>,
    widths: OnceLock<Vec<f64>>,
}

impl Curved {
    /// For a flow, a cell with several sides on the boundary gets a vertex in its middle, since
    /// the velocity could not hold the pressure at its corners otherwise.
    pub fn new(
        original: &Mesh,
        problem: &Problem,
        is_fitted: bool,
        project: Project,
    ) -> Result<Self> {
        let is_flow = problem.equation.is_flow();
        let faces = original.faces()?;
        let (simplices, parents) =
            original.simplices_with(|cell| is_flow && faces.outer_sides(cell) > 1);
        let (mut mesh, mut labelled) =
            (CurvedMesh::new(&simplices, parents), labelled(&simplices)?);
        let mut outlines = Outlines::new(&simplices, &mesh, problem, &labelled);
        labelled.append(&mut outlines.interfaces);
        let project: Project = &|points| outlines.project(points, project);
        let (straight, middles) = (mesh.nodes.clone(), middles(&mesh, &labelled, &outlines));
        let bent = project_middles(&mut mesh, &middles, project)?;
        if is_fitted {
            let curved: Vec<_> =
                labelled.iter().filter(|face| bent.contains(&face.label)).collect();
            let offsets = Offsets::measure(&mesh, &curved, signed_rule(mesh.dim), project)?;
            fit(&mut mesh, &curved, offsets, |node| middles[&node].surfaces.len() == 1);
        }
        let twins = twin_middles(&mesh, &simplices, problem)?;
        for set in &twins {
            let nodes = || set.iter().map(|&node| node as usize);
            let bend = nodes().map(|node| mesh.nodes[node] - straight[node]).sum::<Point>()
                / set.len() as f64;
            nodes().for_each(|node| mesh.nodes[node] = straight[node] + bend);
        }
        untangle(&mut mesh, &straight, &|node| middles.contains_key(&node), &twins);
        let mut gaps = gaps(&mesh, &labelled, (&bent, is_fitted), project)?;
        for face in outlines.faces_at_rims() {
            gaps.entry(face).and_modify(Gap::keep_whole);
        }
        let overlaps = outlines.overlaps(&mesh);
        Ok(Self {
            simplices,
            mesh,
            is_fitted,
            gaps,
            overlaps,
            mixed_cells: outlines.mixed_cells,
            widths: OnceLock::new(),
        })
    }

    /// The widths of narrow passages at the nodes of its mesh. The domain is its problem's.
    pub fn widths(&self, domain: &Domain) -> &[f64] {
        self.widths.get_or_init(|| passages::widths(domain, &self.mesh))
    }

    pub fn is_mixed(&self, cell: usize) -> bool {
        self.mixed_cells.get(cell) == Some(&true)
    }

    /// How far the middle of a cell's edge between two vertices lies off the straight one.
    pub fn bulge(&self, cell: usize, [from, to]: [u32; 2]) -> Point {
        let ends = |edge: &[usize; 2]| edge.map(|end| self.simplices.cell(cell)[end]);
        let is_it = |edge: &[usize; 2]| [[from, to], [to, from]].contains(&ends(edge));
        let edge = simplex::edges(self.mesh.dim).iter().position(is_it);
        edge.map_or(Point::ZERO, |edge| self.mesh.geometry(cell).bulges[edge])
    }
}

/// The sets of middle nodes that stand for each other. Unless they are bent exactly alike, a uniform
/// pressure pushes fluid through the sides that they join.
fn twin_middles(mesh: &CurvedMesh, simplices: &Mesh, problem: &Problem) -> Result<Vec<Vec<u32>>> {
    if !problem.boundaries.iter().any(|entry| entry.condition.has_twins()) {
        return Ok(Vec::new());
    }
    let domain = Domain::empty(simplices, problem)?;
    let (mut classes, mut nodes) = (Partition::new(mesh.nodes.len()), BTreeSet::new());
    for (b, twin) in domain.boundary().filter_map(|b| Some((b, domain.twin(b)?))) {
        for [own, other] in domain.twin_nodes(&mesh.cells, b, twin).skip(mesh.dim) {
            classes.join(own, other);
            nodes.insert(own as u32);
        }
    }
    let (classes, mut sets) = (classes.numbers().0, BTreeMap::<u32, Vec<u32>>::new());
    nodes.into_iter().for_each(|node| sets.entry(classes[node as usize]).or_default().push(node));
    Ok(sets.into_values().collect())
}
