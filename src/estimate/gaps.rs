//! How far the faces of a curved boundary lie from the true surface.

use indexmap::IndexSet;

use crate::error::Result;
use crate::fcfv::Discretisation;
use crate::mesh::measure::FaceMeasure;
use crate::mesh::point::mean;
use crate::mesh::{NONE, Point, Project};

#[derive(Clone, Copy, Debug, Default)]
pub struct Gap {
    /// The mean distance out to the true boundary.
    pub depth: f64,
    /// How much more area that has.
    pub extra_area: f64,
}

/// For each boundary face, from the parabolic surface through its corners and the true points at
/// the middles of its edges.
pub fn measure(scheme: &Discretisation, project: Project) -> Result<Vec<Gap>> {
    let mut edges = IndexSet::new();
    let of_faces: Vec<Vec<usize>> = scheme
        .boundary()
        .map(|b| {
            let facet = scheme.boundary_facet(b);
            let corners = facet.corners();
            let count =
                if facet.label == NONE || corners.len() == 4 { 0 } else { 2 * corners.len() - 3 };
            let ends = (0..count).map(|i| [corners[i], corners[(i + 1) % corners.len()]]);
            ends.map(|[a, b]| edges.insert_full((facet.label, [a.min(b), a.max(b)])).0).collect()
        })
        .collect();
    let middles: Vec<_> =
        edges.iter().map(|(label, ends)| (*label, mean(&scheme.mesh.points(ends)))).collect();
    let found = project(&middles)?;
    let gap = |(b, edges): (usize, &Vec<usize>)| {
        if edges.iter().all(|&edge| found[edge].is_none()) {
            return Gap::default();
        }
        let (measure, p) = (scheme.boundary_measure(b), scheme.boundary_points(b));
        let m: Vec<Point> =
            edges.iter().map(|&edge| found[edge].unwrap_or(middles[edge].1)).collect();
        let rise: f64 = edges
            .iter()
            .zip(&m)
            .map(|(&edge, &point)| (point - middles[edge].1).dot(measure.normal.normalize()))
            .sum();
        let (depth, halved) = if scheme.mesh.dim == 2 {
            (rise * 2.0 / 3.0, p[0].distance(m[0]) + m[0].distance(p[1]))
        } else {
            let quarters =
                [[p[0], m[0], m[2]], [m[0], p[1], m[1]], [m[2], m[1], p[2]], [m[0], m[1], m[2]]];
            (rise / 3.0, quarters.iter().map(|quarter| FaceMeasure::of(quarter).area()).sum())
        };
        // Halving the edges recovers three quarters of the missing area.
        Gap { depth, extra_area: (halved - measure.area()) * 4.0 / 3.0 }
    };
    Ok(of_faces.iter().enumerate().map(gap).collect())
}
