//! Moving the inner vertices of a mesh of simplices to even out its cells' shapes.
//!
//! Each vertex in turn descends on the sum of its cells' squared inverse mean ratios (Freitag and
//! Knupp, "Tetrahedral mesh improvement via optimization of the element condition number"). That
//! does not depend on size, so the grading stays.

use crate::mesh::measure::FaceMeasure;
use crate::mesh::{Mesh, Point};

const SWEEPS: usize = 6;
/// The moves that are tried, as shares of the one that would suit regular cells.
const STEPS: [f64; 3] = [1.0, 0.4, 0.1];

/// A cell as one of its vertices sees it.
struct Opposite {
    /// The volume is `normal · (centroid − x) / dim`.
    side: FaceMeasure,
    /// The sum of the squared edges is this plus `dim · |x − centroid|²`.
    squares: f64,
}

/// Vertices on facets stay.
pub fn smooth(mesh: &mut Mesh) {
    let (dim, mut around) = (mesh.dim as f64, vec![Vec::new(); mesh.vertices.len()]);
    for cell in 0..mesh.cell_count() {
        mesh.cell(cell)
            .iter()
            .enumerate()
            .for_each(|(corner, &vertex)| around[vertex as usize].push((cell, corner)));
    }
    mesh.facets()
        .iter()
        .flat_map(|facet| facet.corners())
        .for_each(|&vertex| around[vertex as usize].clear());
    let mut star = Vec::new();
    for (vertex, around) in
        (0..SWEEPS).flat_map(|_| around.iter().enumerate()).filter(|(_, around)| !around.is_empty())
    {
        star.clear();
        star.extend(around.iter().map(|&(cell, corner)| {
            let base = mesh.points(mesh.side(cell, corner).corners());
            let side = FaceMeasure::of(&base);
            let spread: f64 = base.iter().map(|point| point.distance_squared(side.centroid)).sum();
            Opposite { side, squares: (dim + 1.0) * spread }
        }));
        mesh.vertices[vertex] = improved(&star, mesh.vertices[vertex], dim);
    }
}

fn improved(star: &[Opposite], from: Point, dim: f64) -> Point {
    // Each cell's cost, squared edges and volume, up to constant factors.
    let terms = |cell: &Opposite, x: Point| {
        let (squares, volume) = (
            cell.squares + dim * x.distance_squared(cell.side.centroid),
            cell.side.normal.dot(cell.side.centroid - x),
        );
        let cost = squares.powi(dim as i32) / (volume * volume);
        (if volume > 0.0 { cost } else { f64::INFINITY }, squares, volume)
    };
    let (mut before, mut slope, mut curvature) = (0.0, Point::ZERO, 0.0);
    for cell in star {
        let (cost, squares, volume) = terms(cell, from);
        before += cost;
        slope += cost
            * 2.0
            * (dim * dim * (from - cell.side.centroid) / squares + cell.side.normal / volume);
        curvature += cost * 2.0 * cell.side.normal.length_squared() / (volume * volume);
    }
    let mut tried = STEPS.into_iter().map(|share| from - share * slope / curvature);
    tried.find(|&x| star.iter().map(|cell| terms(cell, x).0).sum::<f64>() < before).unwrap_or(from)
}
