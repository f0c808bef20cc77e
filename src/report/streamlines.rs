//! Streamlines of a flow, by the midpoint rule in steps of the local cell size.

use rayon::prelude::*;

use crate::adapt::Step;
use crate::mesh::point::by_axis;
use crate::mesh::{Bounds, Locator, Matrix, Point};
use crate::random::Random;

const LINES: usize = 36;
const MAX_STEPS: usize = 700;

/// Lines through seeded points of the box `seeds`, as far as they stay in `view`: each point with
/// the speed there.
pub fn trace(step: &Step, seeds: Bounds, view: Bounds) -> Vec<Vec<(Point, f64)>> {
    let (locator, least) = (
        Locator::new(&step.mesh),
        1e-4 * step.fields.largest(&step.mesh, Matrix::ZERO, Point::ZERO),
    );
    let flow = |point: Point| {
        let found = Some(locator.find(point))
            .filter(|found| found.distance == 0.0 && view.distance_squared(point) == 0.0)?;
        let velocity =
            step.fields.value_at(found.cell, step.mesh.measure(found.cell).centroid, point);
        (velocity.length() > least)
            .then(|| (velocity, step.mesh.cell_size(found.cell).min(0.02 * view.longest_side())))
    };
    let follow = |mut point: Point, direction: f64| {
        let mut line = Vec::new();
        while let Some((velocity, size)) = flow(point).filter(|_| line.len() < MAX_STEPS) {
            line.push((point, velocity.length()));
            let Some((middle, _)) =
                flow(point + 0.25 * direction * size / velocity.length() * velocity)
            else {
                break;
            };
            point += 0.5 * direction * size / middle.length() * middle;
        }
        line
    };
    let mut random = Random::new(1);
    let points = (0..200 * LINES)
        .map(|_| by_axis(|i| seeds.min[i] + random.uniform() * (seeds.max[i] - seeds.min[i])));
    let starts: Vec<Point> = points.filter(|&point| flow(point).is_some()).take(LINES).collect();
    starts
        .into_par_iter()
        .flat_map_iter(|start| [follow(start, 1.0), follow(start, -1.0)])
        .collect()
}
