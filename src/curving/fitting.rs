//! Letting the curved faces cross the true surface, so that the gaps cancel round each vertex.
//!
//! A quadratic face whose nodes lie on a ball lies wholly within it, so the volume is off by `h⁴`, and
//! so is any output. That suits a quadratic field, but would hide the gain of a higher degree. Moving
//! the middles of the edges a little takes that error away, and leaves the cells quadratic.

use std::collections::BTreeMap;

use super::labelled::Labelled;
use super::offsets::Offsets;
use crate::mesh::{CurvedMesh, Point};

/// Each sweep leaves at most three quarters of the patches' means.
const SWEEPS: usize = 12;
/// A middle moves by at most this share of its edge. A wider gap needs a finer mesh.
const FARTHEST: f64 = 0.02;

/// An edge whose middle may move.
struct Edge {
    patches: [usize; 2],
    length: f64,
    shift: Point,
}

/// `is_free` tells the middles that lie on one surface only.
pub fn fit(
    mesh: &mut CurvedMesh,
    faces: &[&Labelled],
    mut offsets: Offsets,
    is_free: impl Fn(u32) -> bool,
) {
    let (mut edges, mut numbers) = (Vec::new(), BTreeMap::new());
    let of_face = |(face, patches): (&&Labelled, &[usize; 4])| -> Vec<([usize; 2], usize)> {
        let number = |(ends, node, length): ([usize; 2], u32, f64)| {
            let new = || {
                edges.push(Edge {
                    patches: ends.map(|end| patches[end]),
                    length,
                    shift: Point::ZERO,
                });
                edges.len() - 1
            };
            (ends, *numbers.entry(node).or_insert_with(new))
        };
        face.edges(mesh).filter(|edge| is_free(edge.1)).map(number).collect()
    };
    let of_faces: Vec<_> = faces.iter().zip(&offsets.patches).map(of_face).collect();
    for _ in 0..SWEEPS {
        let means = offsets.patch_means();
        let step = |edge: &mut Edge| {
            let (before, mean) =
                (edge.shift, (means[edge.patches[0]] + means[edge.patches[1]]) / 2.0);
            edge.shift = (before + mean).clamp_length_max(FARTHEST * edge.length);
            edge.shift - before
        };
        let steps: Vec<Point> = edges.iter_mut().map(step).collect();
        for (points, own) in offsets.points.iter_mut().zip(&of_faces) {
            for point in points {
                let moved =
                    own.iter().map(|&([a, b], edge)| 4.0 * point.at[a] * point.at[b] * steps[edge]);
                point.vector -= moved.sum::<Point>().project_onto_normalized(point.normal);
            }
        }
    }
    numbers.into_iter().for_each(|(node, edge)| mesh.nodes[node as usize] += edges[edge].shift);
}
