use proptest::prelude::*;

use super::*;
use crate::geometry::Precision;
use crate::geometry::{Microswimmer, Reference, shells};
use crate::mesh::Point;
use crate::mesh::measure::{diameter, simplex_volume};
use crate::mesh::point::mean;
use crate::mesh::{Corners, Locator, NONE};
use crate::random::Random;
use crate::testing::{any_box_mesh, assert_close, seeded};

/// A hanging vertex would leave faces without a label on the boundary.
#[track_caller]
fn assert_fills_the_box(mesh: &Mesh) {
    let (faces, mut areas) = (mesh.faces().unwrap(), [0.0; 6]);
    for &(face, label) in &faces.boundary {
        assert_ne!(label, NONE);
        let (cell, side) = faces.owner(face as usize);
        areas[label as usize] += mesh.measure_side(cell, side).area();
    }
    areas
        .iter()
        .zip([2.0, 2.0, 1.0, 1.0, 2.0, 2.0])
        .take(2 * mesh.dim)
        .for_each(|(&area, side)| assert_close("side", area, side, 1e-12));
    assert!((0..mesh.cell_count()).all(|cell| mesh.measure(cell).volume > 0.0));
    assert_close("volume", mesh.volume(), 2.0, 1e-12);
}

fn worst_shape(mesh: &Mesh) -> f64 {
    let shape = |cell: usize| {
        simplex_volume(&mesh.cell_points(cell))
            / diameter(&mesh.cell_points(cell)).powi(mesh.dim as i32)
    };
    (0..mesh.cell_count()).map(shape).fold(1.0, f64::min)
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn structured_meshes_fill_their_box_with_planar_faces(mesh in any_box_mesh()) {
        assert_fills_the_box(&mesh);
        for (cell, side) in (0..mesh.cell_count()).flat_map(|cell| (0..mesh.shape(cell).sides().len()).map(move |side| (cell, side))) {
            let face = mesh.measure_side(cell, side);
            prop_assert!(mesh.points(mesh.side(cell, side).corners()).iter().all(|&corner| face.normal.normalize().dot(corner - face.centroid).abs() < 1e-13));
        }
    }

    #[test]
    fn bisection_conforms_keeps_labels_and_bounds_the_loss_of_shape(mesh in any_box_mesh(), x in 0.0..1.0) {
        let (flat, target) = (|points: &[(u32, Point)]| Ok(vec![None; points.len()]), x * Point::X);
        let too_large = |_: usize, corners: &Corners| diameter(corners) > (1.5 * mean(corners).distance(target)).max(1e-3);
        let split = bisection::bisect(&mesh, &|_, _| false, &flat, &[], usize::MAX).unwrap().unwrap();
        let fine = bisection::bisect(&mesh, &too_large, &flat, &[], usize::MAX).unwrap().unwrap();
        assert_fills_the_box(&fine);
        prop_assert!((0..fine.cell_count()).all(|cell| !too_large(0, &fine.cell_points(cell))));
        prop_assert!(worst_shape(&fine) > 0.1 * worst_shape(&split), "from {} to {}", worst_shape(&split), worst_shape(&fine));
        prop_assert!(bisection::bisect(&mesh, &too_large, &flat, &[], fine.cell_count() - 1).unwrap().is_none());
    }

    #[test]
    fn a_point_is_found_in_its_cell(mesh in any_box_mesh()) {
        let locator = Locator::new(&mesh);
        for cell in 0..mesh.cell_count() {
            let centroid = mesh.measure(cell).centroid;
            let found = locator.find(centroid);
            prop_assert_eq!((found.cell, found.distance), (cell, 0.0));
            assert_close("x", found.interpolate(|vertex| mesh.vertices[vertex][0]), centroid[0], 1e-9);
        }
        assert_close("distance", locator.find(Point::new(-30.0, 1.0, 0.0)).distance, 30.0, 0.01);
    }
}

#[test]
fn a_remeshed_surface_is_closed_sized_and_true() {
    let swimmer = Microswimmer::paper(1.0, 1.2);
    let (reference, size) = (Reference::swimmer(swimmer), |point: Point| 0.008 + 0.003 * point[2]);
    let mut surface =
        surface::remesh::remesh(&reference, Precision::OnTheSurface, &size, &[], usize::MAX)
            .unwrap()
            .unwrap();
    shells::check_and_orient(&mut surface).unwrap();
    assert_close("volume", surface.enclosed_volume().abs(), 0.008_690_4, 0.015);
    let ratios = (0..surface.facets.len())
        .map(|facet| surface.points(facet))
        .map(|corners| corners[0].distance(corners[1]) / size(corners[0]));
    assert_close(
        "mean edge over size",
        ratios.sum::<f64>() / surface.facets.len() as f64,
        1.0,
        0.12,
    );
    // A search through the surface's own coordinates, from the nearest vertex of its sample.
    let (sample, coordinates) = swimmer.sample();
    for &vertex in surface.vertices.iter().step_by(20) {
        let nearest = (0..coordinates.len())
            .min_by_key(|&i| sample.vertices[i].distance(vertex).to_bits())
            .unwrap();
        let (mut best, mut random) = (coordinates[nearest], Random::new(1));
        for trial in 0..4000 {
            let step = random.in_ball(3).map(|along| along * 0.1 * 0.997f64.powi(trial));
            let next = best + Point::new(step[0], step[1], step[2] * random.uniform().powi(4));
            if swimmer.at(next).distance(vertex) < swimmer.at(best).distance(vertex) {
                best = next;
            }
        }
        let gap = swimmer.at(best).distance(vertex);
        assert!(gap < 1e-5, "the vertex at {vertex:?} lies {gap} off the surface");
    }
}
