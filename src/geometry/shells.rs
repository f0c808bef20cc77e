//! The closed pieces of a surface mesh: whether they are sound, and which lies inside which.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::mesh::measure::diameter;
use crate::mesh::point::{mean, show};
use crate::mesh::{Bounds, BoxTree, Partition, Point, SurfaceMesh};

/// The triangles at each edge, the edge with its lower vertex first.
pub fn edges(surface: &SurfaceMesh) -> BTreeMap<[u32; 2], Vec<usize>> {
    let mut edges: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (index, facet) in surface.facets.iter().enumerate() {
        for i in 0..3 {
            let (a, b) = (facet.vertices[i], facet.vertices[(i + 1) % 3]);
            edges.entry([a.min(b), a.max(b)]).or_default().push(index);
        }
    }
    edges
}

/// Checks that a surface is closed and does not pass through itself, and turns the triangles of
/// each shell the same way.
pub fn check_and_orient(surface: &mut SurfaceMesh) -> Result<()> {
    let mut neighbours = vec![Vec::new(); surface.facets.len()];
    for (edge, triangles) in edges(surface) {
        let place = || show(mean(&edge.map(|vertex| surface.vertices[vertex as usize])), 3);
        let [a, b] = triangles[..] else {
            return Err(match triangles.len() {
                1 => Error::input(format!(
                    "this is an open surface, so it encloses no volume: it has a free edge at {}",
                    place()
                ))
                .with_help("close its holes; a mesh meant to be 2D must lie at one z"),
                count => Error::input(format!(
                    "{count} triangles meet in the edge at {}, so the surface does not bound one solid",
                    place()
                )),
            });
        };
        let rises = |triangle: usize| {
            (0..3).any(|i| [i, (i + 1) % 3].map(|i| surface.facets[triangle].vertices[i]) == edge)
        };
        let clash = rises(a) == rises(b);
        neighbours[a].push((b, clash));
        neighbours[b].push((a, clash));
    }
    if let Some(place) = crossing(surface) {
        return Err(Error::input(format!(
            "the surface passes through itself at {}",
            show(place, 3)
        )));
    }
    let mut turned: Vec<Option<bool>> = vec![None; surface.facets.len()];
    for start in 0..turned.len() {
        let mut waiting = vec![(start, false)];
        while let Some((triangle, turn)) = waiting.pop() {
            if turned[triangle].is_none() {
                turned[triangle] = Some(turn);
                waiting.extend(
                    neighbours[triangle].iter().map(|&(other, clash)| (other, turn != clash)),
                );
            }
        }
    }
    (0..turned.len())
        .filter(|&triangle| turned[triangle] == Some(true))
        .for_each(|triangle| surface.flip(triangle));
    if surface.enclosed_volume().abs() <= 1e-9 * surface.area() * surface.bounds().longest_side()
        && Shells::of(surface).count() == 1
    {
        return Err(Error::input("the surface encloses no volume"));
    }
    Ok(())
}

pub fn facet_tree(surface: &SurfaceMesh) -> BoxTree {
    BoxTree::new(surface.facets.len(), |facet| Bounds::of(surface.points(facet).iter().copied()))
}

/// Which side of a segment or a triangle a point lies on. The sign is exact (Shewchuk, "Adaptive
/// precision floating-point arithmetic and fast robust geometric predicates").
fn orientation(facet: &[Point], point: Point) -> f64 {
    let planar = |Point { x, y, .. }: Point| robust::Coord { x, y };
    let spatial = |Point { x, y, z }: Point| robust::Coord3D { x, y, z };
    match *facet {
        [a, b, c] => robust::orient3d(spatial(a), spatial(b), spatial(c), spatial(point)),
        _ => robust::orient2d(planar(facet[0]), planar(facet[1]), planar(point)),
    }
}

/// Where a segment passes through a facet, or through its rim.
fn piercing(from: Point, to: Point, facet: &[Point]) -> Option<Point> {
    piercing_from([from, to], [orientation(facet, from), orientation(facet, to)], facet)
}

/// The same, given the orientation of each end.
fn piercing_from(
    [from, to]: [Point; 2],
    [before, after]: [f64; 2],
    facet: &[Point],
) -> Option<Point> {
    if before.min(after) >= 0.0 || before.max(after) <= 0.0 {
        return None;
    }
    let turns = match *facet {
        [a, b, c] => [[a, b], [b, c], [c, a]].map(|[p, q]| orientation(&[from, to, p], q)),
        _ => [orientation(&[from, to], facet[0]), -orientation(&[from, to], facet[1]), 0.0],
    };
    let is_inside = turns.iter().all(|&turn| turn >= 0.0) || turns.iter().all(|&turn| turn <= 0.0);
    is_inside.then(|| from + before / (before - after) * (to - from))
}

/// A place where two facets pass through each other.
pub fn crossing(surface: &SurfaceMesh) -> Option<Point> {
    crossings(surface).first().map(|&(_, place)| place)
}

/// Each facet with an edge through another facet, and where.
pub fn crossings(surface: &SurfaceMesh) -> Vec<(usize, Point)> {
    crossings_by(surface, &facet_tree(surface))
}

/// The same with the surface's [`facet_tree`].
pub fn crossings_by(surface: &SurfaceMesh, tree: &BoxTree) -> Vec<(usize, Point)> {
    (0..surface.facets.len())
        .into_par_iter()
        .filter_map(|facet| {
            let (own, points) = (surface.facets[facet].corners(), surface.points(facet));
            let mut found = None;
            tree.overlapping(&Bounds::of(points.iter().copied()), |other| {
                if found.is_some() {
                    return;
                }
                let others = surface.facets[other].corners();
                let is_apart = |i: usize| !others.contains(&own[i]);
                if (0..own.len()).filter(|&i| is_apart(i)).count() < 2 {
                    return;
                }
                let facet = surface.points(other);
                let side = |i: usize| {
                    if i < own.len() && is_apart(i) { orientation(&facet, points[i]) } else { 0.0 }
                };
                let sides = [side(0), side(1), side(2)];
                found = (0..own.len()).map(|i| (i, (i + 1) % own.len())).find_map(|(i, j)| {
                    piercing_from([points[i], points[j]], [sides[i], sides[j]], &facet)
                });
            });
            Some((facet, found?))
        })
        .collect()
}

/// How many facets have another one straight above or below them, within a share of their size.
pub fn facets_of_layers(surface: &SurfaceMesh, share: f64) -> usize {
    let tree = facet_tree(surface);
    let is_covered = |&facet: &usize| {
        let measure = surface.measure(facet);
        let reach = share * diameter(&surface.points(facet)) * measure.normal.normalize_or_zero();
        let ([from, to], mut found) = ([measure.centroid - reach, measure.centroid + reach], false);
        tree.overlapping(&Bounds::of([from, to]), |other| {
            found |= other != facet && piercing(from, to, &surface.points(other)).is_some();
        });
        found
    };
    (0..surface.facets.len()).into_par_iter().filter(is_covered).count()
}

/// Whether a ray from the point leaves through an odd number of these facets.
pub fn encloses(surface: &SurfaceMesh, facets: impl Iterator<Item = usize>, point: Point) -> bool {
    // No edge of a made object lies along this direction.
    let far = point
        + 4.0
            * surface.bounds().union(Bounds::of([point])).longest_side()
            * Point::new(
                0.617_283_9,
                0.523_606_7,
                if surface.dim == 3 { 0.587_131_7 } else { 0.0 },
            );
    facets.filter(|&facet| piercing(point, far, &surface.points(facet)).is_some()).count() % 2 == 1
}

pub struct Shells {
    /// The facets of each shell.
    pub facets: Vec<Vec<usize>>,
    /// For each shell, the shells round it.
    around: Vec<Vec<usize>>,
}

impl Shells {
    pub fn of(surface: &SurfaceMesh) -> Self {
        let mut partition = Partition::new(surface.vertices.len());
        for facet in &surface.facets {
            facet
                .corners()
                .windows(2)
                .for_each(|pair| partition.join(pair[0] as usize, pair[1] as usize));
        }
        let (parts, count) = partition.numbers();
        let mut facets = vec![Vec::new(); count];
        surface.facets.iter().enumerate().for_each(|(index, facet)| {
            facets[parts[facet.vertices[0] as usize] as usize].push(index)
        });
        facets.retain(|shell| !shell.is_empty());
        let bounds: Vec<_> = facets
            .iter()
            .map(|shell| Bounds::of(shell.iter().flat_map(|&facet| surface.points(facet).to_vec())))
            .collect();
        let around = |shell: usize| {
            let point = surface.measure(facets[shell][0]).centroid;
            let holds = |&other: &usize| {
                other != shell
                    && bounds[other].distance_squared(point) == 0.0
                    && encloses(surface, facets[other].iter().copied(), point)
            };
            (0..facets.len()).filter(holds).collect()
        };
        Self { around: (0..facets.len()).map(around).collect(), facets }
    }

    pub fn count(&self) -> usize {
        self.facets.len()
    }

    /// The shells of each connected piece of the domain: its outer one, and then its holes.
    pub fn pieces(&self) -> Vec<Vec<usize>> {
        let piece = |outer: usize| {
            let is_hole = |&shell: &usize| {
                self.around[shell].len() == self.around[outer].len() + 1
                    && self.around[shell].contains(&outer)
            };
            [outer].into_iter().chain((0..self.count()).filter(is_hole)).collect()
        };
        (0..self.count())
            .filter(|&shell| self.around[shell].len().is_multiple_of(2))
            .map(piece)
            .collect()
    }

    /// A point just inside a shell.
    pub fn point_inside(&self, surface: &SurfaceMesh, shell: usize) -> Point {
        let facets = &self.facets[shell];
        let widest = facets
            .iter()
            .map(|&facet| surface.measure(facet))
            .max_by(|a, b| a.area().total_cmp(&b.area()))
            .unwrap_or_default();
        let step = 1e-3 / widest.area().sqrt();
        let ahead = widest.centroid + step * widest.normal;
        if encloses(surface, facets.iter().copied(), ahead) {
            ahead
        } else {
            widest.centroid - step * widest.normal
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crossing_is_found_however_shallow_and_a_near_miss_is_not() {
        let triangle = [Point::ZERO, Point::X, Point::Y];
        let found = piercing(Point::new(0.1, 0.2, 1e-13), Point::new(0.3, 0.2, -1e-13), &triangle);
        assert!(found.unwrap().distance(Point::new(0.2, 0.2, 0.0)) < 1e-12, "{found:?}");
        let beside = Point::new(0.5, 0.5 + f64::EPSILON, 0.0);
        assert_eq!(piercing(beside + Point::Z, beside - Point::Z, &triangle), None);
        let segment = [Point::ZERO, Point::X];
        assert_eq!(piercing(Point::X - Point::Y, Point::X + Point::Y, &segment), Some(Point::X));
        assert_eq!(piercing(Point::NEG_X - Point::Y, Point::Y, &segment), None);
    }
}
