//! Taking the facets of no width out of a surface.
//!
//! Exporters leave them where a vertex lies on another facet's edge. Rounding decides which way
//! they face, so they pass through their neighbours.

use super::shells;
use crate::mesh::{Facet, Partition, SurfaceMesh};

/// A facet is narrower than this share of the largest coordinate: a few roundings of an STL file.
const NO_WIDTH: f64 = 5e-7;
/// But it is no wider than this share of its length.
const SLENDER: f64 = 1e-3;
const ROUNDS: usize = 50;

pub fn remove(surface: &mut SurfaceMesh) {
    let reach =
        surface.vertices.iter().map(|vertex| vertex.abs().max_element()).fold(0.0, f64::max);
    let least = NO_WIDTH * reach.max(surface.bounds().longest_side());
    for _ in 0..ROUNDS {
        let slivers: Vec<_> =
            (0..surface.facets.len()).filter_map(|facet| sliver(surface, facet, least)).collect();
        if slivers.is_empty() || !(collapse(surface, &slivers) || flip(surface, &slivers)) {
            return;
        }
    }
}

struct Sliver {
    facet: usize,
    /// The ends of its longest edge, and the vertex across from it.
    vertices: [u32; 3],
    /// The end that this vertex all but lies on.
    twin: Option<u32>,
}

fn sliver(surface: &SurfaceMesh, facet: usize, least: f64) -> Option<Sliver> {
    let length =
        |a: u32, b: u32| surface.vertices[a as usize].distance(surface.vertices[b as usize]);
    let turns = [[0, 1, 2], [1, 2, 0], [2, 0, 1]]
        .map(|turn| turn.map(|i| surface.facets[facet].vertices[i]));
    let [a, b, apex] =
        turns.into_iter().max_by(|p, q| length(p[0], p[1]).total_cmp(&length(q[0], q[1])))?;
    let width = least.min(SLENDER * length(a, b));
    (2.0 * surface.measure(facet).area() <= width * length(a, b)).then(|| Sliver {
        facet,
        vertices: [a, b, apex],
        twin: [a, b].into_iter().find(|&end| length(end, apex) <= 2.0 * width),
    })
}

/// Joins the two close vertices of each needle. Says whether there was one.
fn collapse(surface: &mut SurfaceMesh, slivers: &[Sliver]) -> bool {
    let mut partition = Partition::new(surface.vertices.len());
    for sliver in slivers {
        sliver
            .twin
            .iter()
            .for_each(|&twin| partition.join(twin as usize, sliver.vertices[2] as usize));
    }
    let (joined, count) = partition.numbers();
    if count == surface.vertices.len() {
        return false;
    }
    let mut vertices = vec![Default::default(); count];
    joined.iter().zip(&surface.vertices).for_each(|(&new, &point)| vertices[new as usize] = point);
    let kept = surface.facets.iter().filter_map(|facet| {
        let [a, b, c] = [0, 1, 2].map(|i| joined[facet.vertices[i] as usize]);
        (a != b && b != c && c != a).then(|| Facet::new(&[a, b, c], facet.label))
    });
    (surface.facets, surface.vertices) = (kept.collect(), vertices);
    true
}

/// Splits the facet across each sliver's long edge at the sliver's third vertex, which takes the
/// place of both. Says whether any was.
fn flip(surface: &mut SurfaceMesh, slivers: &[Sliver]) -> bool {
    let (edges, mut changed) = (shells::edges(surface), vec![false; surface.facets.len()]);
    for &Sliver { facet, vertices: [a, b, apex], .. } in slivers {
        let [first, second] = edges[&[a.min(b), a.max(b)]][..] else { continue };
        let other = first + second - facet;
        let across = surface.facets[other];
        let is_known = |far: &u32| {
            *far != a && *far != b && edges.contains_key(&[apex.min(*far), apex.max(*far)])
        };
        if changed[facet] || changed[other] || across.corners().iter().any(is_known) {
            continue;
        }
        for (place, end) in [(facet, a), (other, b)] {
            let vertices = across.vertices.map(|vertex| if vertex == end { apex } else { vertex });
            (surface.facets[place], changed[place]) = (Facet { vertices, ..across }, true);
        }
    }
    changed.contains(&true)
}
