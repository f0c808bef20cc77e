//! Whether a mesh has the lengths, areas and volumes of its geometry.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use super::request::MeshRequest;
use crate::error::{Error, Result};
use crate::mesh::point::show;
use crate::mesh::{Mesh, Point, SurfaceMesh};

/// Facets that turn by θ lose less than θ² of a ball's volume. This share is allowed on top.
const SPARE: f64 = 0.05;
/// Filling keeps each facet, or splits it in its plane.
const ROUNDING: f64 = 1e-6;

/// In words, how far a meshed length, area or volume is from the true one, if faceting does not
/// explain it. A piece counts as at least `least`, since a sliver's share does not matter.
pub fn misfit(
    dim: usize,
    meshed: f64,
    truth: f64,
    least: f64,
    edges_per_turn: f64,
) -> Option<String> {
    let allowed = (SPARE + (TAU / edges_per_turn).powi(2)) * truth.max(least);
    ((meshed - truth).abs() > allowed).then(|| {
        let measure = ["length", "area", "volume"][dim - 1];
        format!(
            "has {:.0}% of its true {measure} in the mesh; ask for smaller cells",
            100.0 * meshed / truth
        )
    })
}

/// A warning if a new surface mesh is far from the area or the volume of the one that it stands for.
pub fn compare(new: &SurfaceMesh, old: &SurfaceMesh, request: &MeshRequest) -> Option<String> {
    let measures = |of: &SurfaceMesh| [of.area(), of.enclosed_volume().abs()];
    let (found, truth) = (measures(new), measures(old));
    let words =
        (0..2).find_map(|i| misfit(2 + i, found[i], truth[i], 0.0, request.edges_per_turn))?;
    Some(format!(
        "the shape about {} {words}",
        show(request.limits.frame.point_out(old.bounds().middle()), 3)
    ))
}

/// Checks that the cells are bounded by the whole surface, and by nothing else. `place` leads to
/// the user's coordinates.
pub fn check_filling(
    surface: &SurfaceMesh,
    mesh: &Mesh,
    place: impl Fn(Point) -> Point,
) -> Result<()> {
    // For each label: the surface's area, the cells' area there, and a point.
    let mut areas: BTreeMap<u32, (f64, f64, Point)> = BTreeMap::new();
    for (index, facet) in surface.facets.iter().enumerate() {
        let measure = surface.measure(index);
        areas.entry(facet.label).or_insert((0.0, 0.0, measure.centroid)).0 += measure.area();
    }
    let faces = mesh.faces()?;
    for &(face, label) in &faces.boundary {
        let (cell, side) = faces.owner(face as usize);
        let measure = mesh.measure_side(cell, side);
        areas.entry(label).or_insert((0.0, 0.0, measure.centroid)).1 += measure.area();
    }
    match areas.into_values().find(|(wanted, found, _)| (found - wanted).abs() > ROUNDING * wanted)
    {
        None => Ok(()),
        Some((.., point)) => Err(Error::mesher(format!(
            "its cells do not end at the geometry's surface near {}",
            show(place(point), mesh.dim)
        ))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::{Bounds, Facet};
    use crate::mesher::{Cells, Structured, structured};

    #[test]
    fn a_cavity_and_a_lost_body_are_found() {
        let layout = Structured { divisions: [3; 3], distortion: 0.0, stretch: 1.0, seed: 0 };
        let bounds = Bounds { min: Point::ZERO, max: Point::ONE };
        let mesh = structured::build(3, bounds, Cells::Tetrahedron, &layout);
        let wall = SurfaceMesh::part(3, &mesh.vertices, mesh.facets().iter().copied());
        check_filling(&wall, &mesh, |point| point).unwrap();

        let middle = (0..mesh.cell_count())
            .find(|&cell| mesh.measure(cell).centroid.distance(bounds.middle()) < 0.15)
            .unwrap();
        let mut hollow = Mesh::new(3, mesh.vertices.clone());
        for cell in (0..mesh.cell_count()).filter(|&cell| cell != middle) {
            hollow.push_cell(mesh.shape(cell), mesh.cell(cell), 0);
        }
        *hollow.facets_mut() = mesh.facets().to_vec();
        assert!(check_filling(&wall, &hollow, |point| point).is_err());

        let mut with_body = wall.clone();
        let sides = (0..4).map(|side| Facet { label: 9, ..mesh.side(middle, side) });
        with_body.append(&SurfaceMesh::part(3, &mesh.vertices, sides));
        assert!(check_filling(&with_body, &mesh, |point| point).is_err());
    }
}
