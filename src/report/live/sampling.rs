//! From a solved step to its model.

use rayon::prelude::*;

use super::model::{About, Boundary, Detail, Model, Opening, STEPS, Simplices};
use crate::adapt::{Settings, Step};
use crate::geometry::INFINITY;
use crate::mesh::{Lagrange, Mesh, Point, simplex};
use crate::outputs::NodalFields;
use crate::report::vantage::{self, Vantage, range};

/// A node and an entry of a cell take about so many bytes.
const BYTES_A_NODE: usize = 24;
const BYTES_AN_ENTRY: usize = 2;
/// Small bodies are framed with a margin of this many times their length.
const MARGIN: f64 = 0.35;

/// A solution at the nodes of simplices.
struct Samples {
    degree: usize,
    detail: Detail,
    points: Vec<Point>,
    /// The value or the velocity, and any pressure.
    values: Vec<(Point, f64)>,
    cells: Simplices,
    faces: Simplices,
}

/// `condition` words that of a boundary. The degree is lowered to 2 if that is needed to keep within `bytes`.
pub fn model(
    problem: &str,
    settings: &Settings,
    step: &Step,
    condition: &dyn Fn(&str) -> String,
    bytes: usize,
) -> Model {
    let Samples { degree, detail, points, values, cells, faces } = match &step.fields.nodal {
        Some(nodal) => of_elements(step, nodal, bytes),
        None => of_volumes(step),
    };
    let (vantage, components) = (Vantage::new(settings, step), step.fields.components);
    let frame = if vantage.shows_the_domain() { vantage.domain } else { vantage.widened(MARGIN) };
    let (origin, length) = (frame.middle(), frame.longest_side());
    let in_steps = |component: usize| {
        let all =
            values.iter().map(|own| if component < components { own.0[component] } else { own.1 });
        let [low, high] = range(all.clone());
        ([low, high], all.map(|own| ((own - low) / (high - low) * STEPS).round() as u32).collect())
    };
    let (ranges, values) = (0..components + usize::from(components > 1)).map(in_steps).unzip();
    let boundary = |(index, name): (usize, &String)| Boundary {
        name: name.clone(),
        condition: if is_the_axis(settings, step, index) {
            "axis".to_owned()
        } else {
            condition(name)
        },
        is_body: vantage.bodies[index],
        is_far: name == INFINITY && settings.problem.far_field().is_some(),
    };
    let about = About {
        problem: problem.to_owned(),
        dim: step.mesh.dim,
        degree,
        detail,
        solved_cells: step.mesh.cell_count(),
        origin,
        length,
        ranges,
        boundaries: step.fields.boundary_names.iter().enumerate().map(boundary).collect(),
        opening: Opening {
            frame,
            is_close_up: !vantage.shows_the_domain(),
            long: vantage.long_axis(),
            across: vantage.across,
            level: vantage.level,
            peak: vantage.peak,
            is_clear: components > 1 || vantage.has_bodies() || settings.problem.is_carried(),
        },
    };
    let points = points.iter().map(|&own| ((own - origin) / length).as_vec3().to_array()).collect();
    Model { about, points, values, cells, faces }.renumbered()
}

fn is_the_axis(settings: &Settings, step: &Step, boundary: usize) -> bool {
    let Some(axis) = settings.problem.axis else { return false };
    let near = 1e-9 * step.mesh.bounds().longest_side();
    let mut faces = step.fields.boundary.iter().filter(|face| face.boundary as usize == boundary);
    faces.all(|face| {
        vantage::corners(step, face).iter().all(|&own| own[axis.across()].abs() <= near)
    })
}

fn of_elements(step: &Step, nodal: &NodalFields, bytes: usize) -> Samples {
    let (mesh, finest) = (&nodal.mesh, nodal.finest_nodes());
    let fits = finest.count * BYTES_A_NODE + finest.of_cells.len() * BYTES_AN_ENTRY <= bytes;
    let nodes = if fits { finest } else { &mesh.cells };
    let degree = nodes.basis.degree;
    let sampled: Vec<_> = nodal.fields.iter().map(|field| field.sampled(nodes)).collect();
    let pressure = |node: usize| sampled.get(1).map_or(0.0, |own| own[node].x);
    let on_sides: Vec<_> = (0..=mesh.dim).map(|side| nodes_on_side(nodes.basis, side)).collect();
    let mut faces = Simplices::default();
    for face in &step.fields.boundary {
        let corners = vantage::corners(step, face);
        for cell in mesh.children(face.cell as usize) {
            let is_on_it =
                |&corner: &usize| corners.contains(&mesh.nodes[mesh.cell(cell)[corner] as usize]);
            let sides = (0..=mesh.dim)
                .filter(|&side| simplex::side_corners(mesh.dim, side).iter().all(is_on_it));
            for side in sides {
                let own = on_sides[side].iter().map(|&local| nodes.cell(cell)[local]);
                faces.push(own, face.boundary << Simplices::SIDE_BITS);
            }
        }
    }
    Samples {
        degree,
        detail: if degree < finest.basis.degree { Detail::Lowered } else { Detail::Whole },
        points: mesh.positions(nodes).into_owned(),
        values: (0..nodes.count).map(|node| (sampled[0][node], pressure(node))).collect(),
        cells: Simplices { nodes: nodes.of_cells.clone(), marks: vec![0; mesh.cell_count()] },
        faces,
    }
}

/// A cell's own numbers of the nodes on one of its sides, in the order of the side's basis.
fn nodes_on_side(basis: &Lagrange, side: usize) -> Vec<usize> {
    let in_cell = |on_side: &[u8; 4]| {
        let mut weights = [0; 4];
        for (&corner, &weight) in simplex::side_corners(basis.dim, side).iter().zip(on_side) {
            weights[corner] = weight;
        }
        basis.nodes.iter().position(|own| *own == weights)
    };
    Lagrange::of(basis.dim - 1, basis.degree).nodes.iter().filter_map(in_cell).collect()
}

fn of_volumes(step: &Step) -> Samples {
    let mesh = &step.mesh;
    let split = (!mesh.is_simplicial()).then(|| mesh.simplices());
    let simplices = split.as_ref().map_or(mesh, |own| &own.0);
    let parent = |cell: usize| split.as_ref().map_or(cell, |own| own.1[cell] as usize);
    let (mut cells, mut faces) = (Simplices::default(), Simplices::default());
    for cell in 0..simplices.cell_count() {
        let corners = simplices.cell(cell);
        cells.push(corners.iter().copied(), splitting_sides(corners, mesh, parent(cell)));
    }
    for face in &step.fields.boundary {
        let mut corners = mesh.side(face.cell as usize, face.side.into()).corners().to_vec();
        let mark = face.boundary << Simplices::SIDE_BITS;
        if corners.len() == 4 {
            // As in the cells, the diagonal runs through the lowest vertex. It lies opposite each half's first corner.
            let lowest = (0..4).min_by_key(|&own| corners[own]).unwrap_or(0);
            corners.rotate_left(lowest);
            [[1, 2, 0], [3, 0, 2]]
                .iter()
                .for_each(|half| faces.push(half.map(|own| corners[own]), mark | 1));
        } else {
            faces.push(corners, mark);
        }
    }
    let (points, values) = (simplices.vertices.clone(), at_vertices(step, simplices, parent));
    Samples { degree: 1, detail: Detail::Averaged, points, values, cells, faces }
}

/// A bit for each side of a simplex that lies in none of the sides of the cell that it was split from.
fn splitting_sides(corners: &[u32], mesh: &Mesh, parent: usize) -> u32 {
    let shape = mesh.shape(parent);
    let is_outer = |opposite: usize| {
        let own = || corners.iter().filter(move |&&corner| corner != corners[opposite]);
        (0..shape.sides().len())
            .any(|side| own().all(|corner| mesh.side(parent, side).corners().contains(corner)))
    };
    (0..corners.len())
        .filter(|&side| !shape.is_simplex() && !is_outer(side))
        .map(|side| 1 << side)
        .sum()
}

/// The mean of what the simplices round each vertex have there.
fn at_vertices(
    Step { mesh, fields, .. }: &Step,
    simplices: &Mesh,
    parent: impl Fn(usize) -> usize,
) -> Vec<(Point, f64)> {
    let centroids: Vec<Point> =
        (0..mesh.cell_count()).into_par_iter().map(|cell| mesh.measure(cell).centroid).collect();
    let mut sums = vec![(Point::ZERO, 0.0); simplices.vertices.len()];
    let mut counts = vec![0.0; simplices.vertices.len()];
    for (simplex, cell) in (0..simplices.cell_count()).map(|own| (own, parent(own))) {
        for vertex in simplices.cell(simplex).iter().map(|&vertex| vertex as usize) {
            sums[vertex].0 += fields.value_at(cell, centroids[cell], simplices.vertices[vertex]);
            sums[vertex].1 += fields.pressure.get(cell).unwrap_or(&0.0);
            counts[vertex] += 1.0;
        }
    }
    let mean = |((value, pressure), count): ((Point, f64), f64)| (value / count, pressure / count);
    sums.into_iter().zip(counts).map(mean).collect()
}
