//! From the loose polygons of a surface file to triangles that share their vertices.

use std::collections::HashMap;

use super::draft::{Draft, Tags};
use crate::error::{Error, Result};
use crate::mesh::{Bounds, Point, Shape};

/// Corners are one vertex if they agree to this share of the extent, which is what STL resolves.
const SAME: f64 = 1e-7;
pub const MOST_CORNERS: usize = 1000;

#[derive(Default)]
pub struct Polygons {
    /// Each with the number of its group.
    triangles: Vec<([Point; 3], i32)>,
    count: usize,
    /// For some groups, the others that their polygons are in too.
    pub also_in: HashMap<i32, Vec<i32>>,
}

impl Polygons {
    pub fn add(&mut self, corners: &[Point], group: i32) -> Result<()> {
        self.count += 1;
        if !corners.iter().all(|corner| corner.abs().cmplt(Point::splat(1e30)).all()) {
            return Err(self.fault("has a corner that is no finite point"));
        }
        if corners.len() > MOST_CORNERS {
            return Err(
                self.fault(&format!("has more than {MOST_CORNERS} corners; save it as triangles"))
            );
        }
        let pieces = triangles(corners).into_iter();
        self.triangles.extend(pieces.map(|own| (own.map(|at| corners[at]), group)));
        Ok(())
    }

    /// The corners are places in a list of vertices.
    pub fn add_indexed(&mut self, vertices: &[Point], corners: &[i64], group: i32) -> Result<()> {
        let vertex = |&corner: &i64| vertices.get(usize::try_from(corner).ok()?).copied();
        let Some(corners) = corners.iter().map(vertex).collect::<Option<Vec<_>>>() else {
            self.count += 1;
            return Err(self.fault("uses a vertex that is not listed"));
        };
        self.add(&corners, group)
    }

    fn fault(&self, cause: &str) -> Error {
        Error::input(format!("facet {} {cause}", self.count))
    }

    pub fn into_draft(self, mut draft: Draft) -> Result<Draft> {
        if self.triangles.is_empty() {
            return Err(Error::input("the file holds no facets"));
        }
        let bounds = Bounds::of(self.triangles.iter().flat_map(|triangle| triangle.0));
        let grid = SAME * bounds.longest_side();
        let mut numbers = HashMap::new();
        for (number, (corners, group)) in (1..).zip(self.triangles) {
            let mut nodes = [0; 3];
            for (node, point) in nodes.iter_mut().zip(corners) {
                let next = numbers.len() as i64;
                // The offset keeps round numbers off the grid's lines.
                let key = ((point - bounds.min) / grid + 0.37).to_array().map(|at| at as i64);
                *node = *numbers.entry(key).or_insert(next);
                if *node == next {
                    draft.add_vertex(next, point).map_err(Error::input)?;
                }
            }
            if nodes[0] != nodes[1] && nodes[1] != nodes[2] && nodes[2] != nodes[0] {
                let others = self.also_in.get(&group).into_iter().flatten().copied();
                let groups = [group].into_iter().chain(others).collect();
                let tags = draft.intern(Tags { entity: group, groups });
                draft
                    .add_element(Some(Shape::Triangle), number, &nodes, tags)
                    .map_err(Error::input)?;
            }
        }
        Ok(draft)
    }
}

/// The triangles of a strip, each of which shares an edge with the one before, all facing one way.
pub fn strip(corners: &[i64]) -> impl Iterator<Item = [i64; 3]> {
    let all = corners.windows(3).enumerate();
    let turned =
        all.map(
            |(at, own)| {
                if at % 2 == 0 { [own[0], own[1], own[2]] } else { [own[1], own[0], own[2]] }
            },
        );
    // A corner is given twice to turn the strip.
    turned.filter(|[a, b, c]| a != b && b != c && c != a)
}

/// Cuts a polygon up. Each triangle is three places among its corners.
pub fn triangles(corners: &[Point]) -> Vec<[usize; 3]> {
    let (mut left, mut places) = (corners.to_vec(), Vec::from_iter(0..corners.len()));
    let from_first = |pair: &[Point]| (pair[0] - corners[0]).cross(pair[1] - corners[0]);
    let (normal, mut triangles) = (corners.windows(2).map(from_first).sum(), Vec::new());
    while left.len() >= 3 {
        let ear =
            (0..left.len()).find(|&i| left.len() == 3 || is_ear(&left, i, normal)).unwrap_or(0);
        triangles.push(triangle(&places, ear));
        let tip = (ear + 1) % left.len();
        left.remove(tip);
        places.remove(tip);
    }
    triangles
}

fn triangle<T: Copy>(corners: &[T], first: usize) -> [T; 3] {
    [0, 1, 2].map(|i| corners[(first + i) % corners.len()])
}

/// Whether three corners in a row turn inwards and enclose no other, so that they can be cut off.
fn is_ear(corners: &[Point], first: usize, normal: Point) -> bool {
    let [a, b, c] = triangle(corners, first);
    let turn = |p: Point, q: Point, r: Point| (q - p).cross(r - p).dot(normal);
    let is_enclosed = |&point: &Point| {
        ![a, b, c].contains(&point)
            && [(a, b), (b, c), (c, a)].iter().all(|&(p, q)| turn(p, q, point) >= 0.0)
    };
    turn(a, b, c) > 0.0 && !corners.iter().any(is_enclosed)
}
