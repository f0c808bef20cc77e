//! Bending the edges of a mesh onto the true boundaries and interfaces.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::untangle::untangle;
use crate::error::Result;
use crate::fcfv::{Discretisation, SolverSettings};
use crate::mesh::lagrange::{self, Barycentric};
use crate::mesh::{CurvedMesh, Mesh, NONE, Partition, Point, Project, Twin, simplex_rules};
use crate::problem::{Equation, Problem};

/// A point that lies farther from an edge's middle than this share of its length belongs to
/// another sheet of the surface.
const FARTHEST: f64 = 0.5;
/// Surfaces whose normals have a smaller cosine than this meet in a crease.
const CREASE: f64 = 0.95;
/// The rounds that take a middle onto a crease. Each gains a factor of the facets' turning angle.
const CREASE_ROUNDS: usize = 3;

pub struct Curved {
    /// The original mesh, split. Its cells are those of `mesh`.
    pub simplices: Mesh,
    pub mesh: CurvedMesh,
    /// By face of `simplices`, for those that are not exactly on the true geometry.
    pub gaps: BTreeMap<usize, Gap>,
}

/// What is left between a face and the true surface.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gap {
    /// The mean distance.
    pub depth: f64,
    /// For a flat face with a curved outline, the share of its area that may be missing or spare.
    pub rim: f64,
}

/// A face with a label.
struct Labelled {
    face: usize,
    cell: usize,
    side: usize,
    label: u32,
    /// The unit normal of the straight face.
    normal: Point,
    area: f64,
}

impl Curved {
    /// For a flow, a cell with several sides on the boundary gets a vertex in its middle, since
    /// the velocity could not hold the pressure at its corners otherwise.
    pub fn new(original: &Mesh, problem: &Problem, project: Project) -> Result<Self> {
        let is_flow = problem.equation == Equation::Stokes;
        let faces = original.faces()?;
        let outer_sides = |cell: usize| {
            faces
                .of_cell(cell)
                .iter()
                .filter(|&&face| faces.cells[face as usize][1] == NONE)
                .count()
        };
        let (simplices, parents) = original.simplices_with(|cell| is_flow && outer_sides(cell) > 1);
        let (mut mesh, labelled) = (CurvedMesh::new(&simplices, parents), labelled(&simplices)?);
        let mut surfaces: BTreeMap<u32, Vec<(u32, Point)>> = BTreeMap::new();
        let mut lengths = HashMap::new();
        for face in &labelled {
            for (node, length) in middles(&mesh, face) {
                let own = surfaces.entry(node).or_default();
                if own.iter().all(|known| known.0 != face.label) {
                    own.push((face.label, face.normal));
                }
                lengths.insert(node, length);
            }
        }
        let (straight, mut bent) = (mesh.nodes.clone(), BTreeSet::new());
        let mut waiting: Vec<u32> = surfaces.keys().copied().collect();
        for _ in 0..CREASE_ROUNDS {
            let asked = |node: &u32| {
                let point = mesh.nodes[*node as usize];
                surfaces[node].iter().map(move |&(label, _)| (label, point))
            };
            let mut found =
                project(&waiting.iter().flat_map(asked).collect::<Vec<_>>())?.into_iter();
            waiting.retain(|node| {
                let (from, own) = (mesh.nodes[*node as usize], &surfaces[node]);
                let shift = |(&(label, normal), found): (&(u32, Point), Option<Point>)| {
                    bent.extend(found.map(|_| label));
                    (found.map_or(Point::ZERO, |found| found - from), normal)
                };
                let shifts: Vec<_> = own.iter().zip(found.by_ref()).map(shift).collect();
                let (to, is_crease) = onto_all(from, &shifts);
                let is_near = to.distance(straight[*node as usize]) <= FARTHEST * lengths[node];
                if is_near {
                    mesh.nodes[*node as usize] = to;
                }
                is_near && is_crease && to != from
            });
        }
        let twins = twin_middles(&mesh, &simplices, problem)?;
        for set in &twins {
            let nodes = || set.iter().map(|&node| node as usize);
            let bend = nodes().map(|node| mesh.nodes[node] - straight[node]).sum::<Point>()
                / set.len() as f64;
            nodes().for_each(|node| mesh.nodes[node] = straight[node] + bend);
        }
        untangle(&mut mesh, &straight, &|node| surfaces.contains_key(&node), &twins);
        let gaps = gaps(&mesh, &labelled, &bent, project)?;
        Ok(Self { simplices, mesh, gaps })
    }
}

/// The sets of middle nodes that stand for each other. Unless they are bent exactly alike, a uniform
/// pressure pushes fluid through the sides that they join.
fn twin_middles(mesh: &CurvedMesh, simplices: &Mesh, problem: &Problem) -> Result<Vec<Vec<u32>>> {
    if !problem.boundaries.iter().any(|entry| entry.condition.has_twins()) {
        return Ok(Vec::new());
    }
    let scheme = Discretisation::new(simplices, problem, SolverSettings::default())?;
    let (mut classes, mut nodes) = (Partition::new(mesh.nodes.len()), BTreeSet::new());
    for (b, twin) in scheme.boundary().filter_map(|b| Some((b, scheme.twin(b)?))) {
        for [own, other] in twin_nodes(mesh, &scheme, b, twin).skip(mesh.dim) {
            classes.join(own, other);
            nodes.insert(own as u32);
        }
    }
    let (classes, mut sets) = (classes.numbers().0, BTreeMap::<u32, Vec<u32>>::new());
    nodes.into_iter().for_each(|node| sets.entry(classes[node as usize]).or_default().push(node));
    Ok(sets.into_values().collect())
}

/// Each node of a boundary face with that of its twin, the corners first.
pub(super) fn twin_nodes(
    mesh: &CurvedMesh,
    scheme: &Discretisation,
    b: usize,
    twin: &Twin,
) -> impl Iterator<Item = [usize; 2]> {
    let between = move |b: usize, [p, q]: [u32; 2]| {
        let cell = scheme.faces.owner(scheme.boundary_face(b)).0;
        let vertices = scheme.mesh.cell(cell);
        let local = lagrange::node_ends(mesh.dim)
            .position(|ends| [[p, q], [q, p]].contains(&ends.map(|end| vertices[end])));
        mesh.cells[cell][local.unwrap_or(0)] as usize
    };
    let own = scheme.boundary_facet(b).vertices;
    lagrange::node_ends(mesh.dim).filter(|ends| !ends.contains(&mesh.dim)).map(move |ends| {
        [between(b, ends.map(|i| own[i])), between(twin.face, ends.map(|i| twin.vertices[i]))]
    })
}

fn labelled(mesh: &Mesh) -> Result<Vec<Labelled>> {
    let labels: HashMap<_, _> =
        mesh.facets().iter().map(|facet| (facet.key(), facet.label)).collect();
    let mut is_used = vec![false; mesh.vertices.len()];
    mesh.facets()
        .iter()
        .flat_map(|facet| facet.corners())
        .for_each(|&vertex| is_used[vertex as usize] = true);
    let faces = mesh.faces()?;
    let of_face = |face: usize| {
        let (cell, side) = faces.owner(face);
        let facet = Some(mesh.side(cell, side))
            .filter(|facet| facet.corners().iter().all(|&vertex| is_used[vertex as usize]))?;
        let label = *labels.get(&facet.key())?;
        let measure = mesh.measure_side(cell, side);
        Some(Labelled {
            face,
            cell,
            side,
            label,
            normal: measure.normal.normalize(),
            area: measure.area(),
        })
    };
    Ok((0..faces.count()).filter_map(of_face).collect())
}

/// The node in the middle of each edge of a face, with the edge's length.
fn middles<'a>(mesh: &'a CurvedMesh, face: &Labelled) -> impl Iterator<Item = (u32, f64)> + 'a {
    let (dim, nodes) = (mesh.dim, mesh.cell(face.cell));
    lagrange::side_nodes(dim, face.side)[dim..].iter().map(move |&middle| {
        let [a, b] =
            lagrange::edges(dim)[middle - dim - 1].map(|end| mesh.nodes[nodes[end] as usize]);
        (nodes[middle], a.distance(b))
    })
}

/// The point on all of some surfaces, given the shift onto each and its normal, and whether they
/// meet in a crease. There it lies on both tangent planes. Elsewhere the surface that is farthest
/// off is the one that curves.
fn onto_all(from: Point, shifts: &[(Point, Point)]) -> (Point, bool) {
    let farthest = shifts.iter().max_by(|a, b| a.0.length().total_cmp(&b.0.length()));
    let Some(&(shift, normal)) = farthest else { return (from, false) };
    let steepest =
        shifts.iter().min_by(|a, b| a.1.dot(normal).abs().total_cmp(&b.1.dot(normal).abs()));
    match steepest.filter(|other| other.1.dot(normal).abs() < CREASE) {
        Some(&(other_shift, other)) => {
            let along = other.reject_from_normalized(shift.try_normalize().unwrap_or(normal));
            let slide = (other_shift - shift).dot(other)
                / along.length_squared().max(1.0 - CREASE * CREASE);
            (from + shift + slide * along, true)
        }
        None => (from + shift, false),
    }
}

/// `bent` are the labels of the surfaces that are not flat.
fn gaps(
    mesh: &CurvedMesh,
    labelled: &[Labelled],
    bent: &BTreeSet<u32>,
    project: Project,
) -> Result<BTreeMap<usize, Gap>> {
    let dim = mesh.dim;
    // The error of a quadratic is largest between its nodes.
    let mut places: Vec<Barycentric> =
        simplex_rules::low(dim - 1).iter().map(|point| point.0).collect();
    places.extend((dim == 3).then(|| lagrange::centre(2)));
    let (curved, flat): (Vec<_>, Vec<_>) =
        labelled.iter().partition(|face| bent.contains(&face.label));
    let points = |face: &&Labelled| {
        let (geometry, label, side) = (mesh.geometry(face.cell), face.label, face.side);
        places.iter().map(move |&at| (label, geometry.at(lagrange::on_side(dim, side, at))))
    };
    let asked: Vec<_> = curved.iter().flat_map(points).collect();
    let found = project(&asked)?;
    let (mut gaps, mut at_edges) = (BTreeMap::new(), HashMap::new());
    for (face, (asked, found)) in
        curved.iter().zip(asked.chunks(places.len()).zip(found.chunks(places.len())))
    {
        let geometry = mesh.geometry(face.cell);
        let distance = |i: usize| {
            let normal =
                geometry.map(lagrange::on_side(dim, face.side, places[i])).normal(dim, face.side);
            found[i].map_or(0.0, |found| (found - asked[i].1).dot(normal.normalize()).abs())
        };
        let depth = (0..places.len()).map(distance).sum::<f64>() / places.len() as f64;
        gaps.insert(face.face, Gap { depth, rim: 0.0 });
        at_edges.extend(middles(mesh, face).map(|(node, _)| (node, face.label)));
    }
    for (face, rim) in rims(mesh, &flat, &at_edges, project)? {
        gaps.entry(face).or_default().rim += rim;
    }
    Ok(gaps)
}

/// For each edge that a flat face shares with a curved surface, the strip between it and the true
/// outline, as a share of the face. `curved` has the surface's label by the edge's middle node.
fn rims(
    mesh: &CurvedMesh,
    flat: &[&Labelled],
    curved: &HashMap<u32, u32>,
    project: Project,
) -> Result<Vec<(usize, f64)>> {
    let (dim, mut asked, mut edges) = (mesh.dim, Vec::new(), Vec::new());
    for face in flat {
        let locals = &lagrange::side_nodes(dim, face.side)[dim..];
        for (&local, (node, length)) in locals.iter().zip(middles(mesh, face)) {
            let Some(&label) = curved.get(&node) else { continue };
            for end in lagrange::edges(dim)[local - dim - 1] {
                let [a, b] = [end, local].map(|node| lagrange::node(dim, node));
                let quarter = std::array::from_fn(|i| (a[i] + b[i]) / 2.0);
                asked.push((label, mesh.geometry(face.cell).at(quarter)));
                edges.push((face.face, length / 2.0 / face.area));
            }
        }
    }
    let found = project(&asked)?;
    let strips = edges
        .iter()
        .zip(asked.iter().zip(found))
        .filter_map(|(edge, (asked, found))| Some((edge.0, edge.1 * found?.distance(asked.1))));
    Ok(strips.collect())
}
