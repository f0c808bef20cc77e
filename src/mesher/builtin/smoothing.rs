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

impl Opposite {
    #[inline(always)]
    fn new<const DIM: usize>(base: [Point; DIM]) -> Self {
        let side = FaceMeasure::of(&base);
        let spread: f64 = base.iter().map(|point| point.distance_squared(side.centroid)).sum();
        Self { side, squares: (DIM + 1) as f64 * spread }
    }
}

/// Vertices on facets stay.
pub fn smooth(mesh: &mut Mesh) {
    let mut around = vec![Vec::new(); mesh.vertices.len()];
    for cell in 0..mesh.cell_count() {
        for (corner, &vertex) in mesh.cell(cell).iter().enumerate() {
            around[vertex as usize].push(mesh.side(cell, corner).vertices);
        }
    }
    mesh.facets()
        .iter()
        .flat_map(|facet| facet.corners())
        .for_each(|&vertex| around[vertex as usize].clear());
    let mut star = Vec::new();
    for (vertex, around) in
        (0..SWEEPS).flat_map(|_| around.iter().enumerate()).filter(|(_, around)| !around.is_empty())
    {
        let at = |vertex: u32| mesh.vertices[vertex as usize];
        star.clear();
        star.extend(around.iter().map(|&[a, b, c, _]| match mesh.dim {
            2 => Opposite::new([at(a), at(b)]),
            _ => Opposite::new([at(a), at(b), at(c)]),
        }));
        mesh.vertices[vertex] = match mesh.dim {
            2 => improved::<2>(&star, mesh.vertices[vertex]),
            _ => improved::<3>(&star, mesh.vertices[vertex]),
        };
    }
}

fn improved<const DIM: i32>(star: &[Opposite], from: Point) -> Point {
    let dim = f64::from(DIM);
    // Each cell's cost, squared edges and volume, up to constant factors.
    let terms = |cell: &Opposite, x: Point| {
        let (squares, volume) = (
            cell.squares + dim * x.distance_squared(cell.side.centroid),
            cell.side.normal.dot(cell.side.centroid - x),
        );
        let cost = squares.powi(DIM) / (volume * volume);
        (if volume > 0.0 { cost } else { f64::INFINITY }, squares, volume)
    };
    let (mut before, mut slope, mut curvature) = (0.0, Point::ZERO, 0.0);
    for cell in star {
        let (cost, squares, volume) = terms(cell, from);
        before += cost;
        let push = cell.side.normal * (1.0 / volume);
        slope += 2.0 * cost * (dim * dim / squares * (from - cell.side.centroid) + push);
        curvature += 2.0 * cost * push.length_squared();
    }
    let mut tried = STEPS.into_iter().map(|share| from - share * slope / curvature);
    tried.find(|&x| star.iter().map(|cell| terms(cell, x).0).sum::<f64>() < before).unwrap_or(from)
}
