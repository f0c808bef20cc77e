//! Elements of second order, in Gmsh's numbering: their curved sides, and how they split into straight
//! ones at their nodes.

use std::collections::HashMap;

use crate::error::Result;
use crate::mesh::point::mean;
use crate::mesh::{Facet, Mesh, Point, Shape, Side};

/// The corners of each piece. `None` is a line, and there are no pieces for other kinds.
#[rustfmt::skip]
pub fn pieces(shape: Option<Shape>, nodes: usize) -> Option<&'static [&'static [usize]]> {
    Some(match (shape, nodes) {
        (None, 3) => &[&[0, 2], &[2, 1]],
        (Some(Shape::Triangle), 6) => &[&[0, 3, 5], &[3, 1, 4], &[5, 4, 2], &[3, 4, 5]],
        (Some(Shape::Quadrilateral), 9) => &[&[0, 4, 8, 7], &[4, 1, 5, 8], &[8, 5, 2, 6], &[7, 8, 6, 3]],
        (Some(Shape::Tetrahedron), 10) => &[
            &[0, 4, 6, 7], &[4, 1, 5, 9], &[6, 5, 2, 8], &[7, 9, 8, 3],
            &[4, 6, 7, 9], &[4, 5, 6, 9], &[6, 8, 7, 9], &[6, 5, 8, 9],
        ],
        _ => return None,
    })
}

/// The edge of each node after the corners, for the kinds of second order.
#[rustfmt::skip]
fn edges(shape: Shape, nodes: usize) -> Option<&'static [[usize; 2]]> {
    Some(match (shape, nodes) {
        (Shape::Triangle, 6) | (Shape::Quadrilateral, 8 | 9) => shape.edges(),
        (Shape::Tetrahedron, 10) => &[[0, 1], [1, 2], [2, 0], [0, 3], [2, 3], [1, 3]],
        (Shape::Hexahedron, 20 | 27) => &[
            [0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3], [2, 6], [3, 7], [4, 5], [4, 7], [5, 6], [6, 7],
        ],
        (Shape::Prism, 15 | 18) => &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [3, 5], [4, 5]],
        (Shape::Pyramid, 13 | 14) => &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 4], [2, 3], [2, 4], [3, 4]],
        _ => return None,
    })
}

/// How another format orders the nodes of a kind of element.
pub struct Layout {
    /// `None` is a line.
    pub shape: Option<Shape>,
    /// For each node in Gmsh's order, its place in the format's.
    places: Vec<usize>,
}

impl Layout {
    /// `nodes` has a word for each: the number of a corner, those of an edge's two ends, or `.` for a centre.
    pub fn new(shape: Option<Shape>, nodes: &str) -> Self {
        let words: Vec<&str> = nodes.split(' ').collect();
        let edges = shape.and_then(|shape| edges(shape, words.len())).unwrap_or_default();
        let rank = |word: &str| match *word.as_bytes() {
            [corner @ b'0'..=b'7'] => (0, usize::from(corner)),
            [a, b] => {
                let is_it = |edge: &[usize; 2]| {
                    [a, b].iter().all(|end| edge.contains(&usize::from(end - b'0')))
                };
                (1, edges.iter().position(is_it).unwrap_or(0))
            }
            _ => (2, 0),
        };
        let mut places: Vec<usize> = (0..words.len()).collect();
        places.sort_by_key(|&place| rank(words[place]));
        Self { shape, places }
    }

    pub fn count(&self) -> usize {
        self.places.len()
    }

    pub fn in_order(&self, nodes: &[i64]) -> Vec<i64> {
        self.places.iter().map(|&place| nodes[place]).collect()
    }
}

/// An edge is straight if its node is within this share of its length from its middle.
const STRAIGHT: f64 = 1e-9;

/// The nodes of a file that make its elements curved.
#[derive(Clone, Default)]
pub struct Bends {
    /// By the sorted vertices of an edge, and of a side with four corners.
    middles: HashMap<[u32; 2], u32>,
    centres: HashMap<[u32; 4], u32>,
    /// Whether some element has a higher order than the second.
    pub has_other_orders: bool,
}

impl Bends {
    /// For an element with more nodes than corners.
    pub fn add(&mut self, shape: Shape, nodes: &[u32], vertices: &[Point]) {
        let Some(edges) = edges(shape, nodes.len()) else { return self.has_other_orders = true };
        let (at, others) = (|node: u32| vertices[node as usize], &nodes[shape.corners()..]);
        let middle = |&[a, b]: &[usize; 2]| at(nodes[a]).midpoint(at(nodes[b]));
        let nearest = |among: &[u32], point: Point| {
            among.iter().copied().min_by_key(|&node| at(node).distance(point).to_bits())
        };
        // Other formats list the edges in other orders.
        let by_place: Vec<u32> =
            edges.iter().filter_map(|edge| nearest(&others[..edges.len()], middle(edge))).collect();
        let is_clear = (1..by_place.len()).all(|i| !by_place[..i].contains(&by_place[i]));
        for (edge, &node) in edges.iter().zip(if is_clear { &by_place } else { others }) {
            let [a, b] = edge.map(|end| nodes[end]);
            if at(node).distance(middle(edge)) > STRAIGHT * at(a).distance(at(b)) {
                self.middles.insert([a.min(b), a.max(b)], node);
            }
        }
        for side in shape.sides().iter().filter(|side| side.len() == 4) {
            let corners = [0, 1, 2, 3].map(|i| nodes[side[i]]);
            let guess = mean(&corners.map(at))
                + self.bulges(&corners, vertices).iter().sum::<Point>() / 2.0;
            self.centres.extend(
                nearest(&others[edges.len()..], guess)
                    .map(|node| (Facet::new(&corners, 0).key(), node)),
            );
        }
    }

    pub fn are_none(&self) -> bool {
        self.middles.is_empty()
    }

    fn bulges(&self, corners: &[u32], vertices: &[Point]) -> Vec<Point> {
        let bulge = |edge: usize| {
            let [a, b] = [edge, (edge + 1) % corners.len()].map(|end| corners[end]);
            let straight = vertices[a as usize].midpoint(vertices[b as usize]);
            self.middles
                .get(&[a.min(b), a.max(b)])
                .map_or(Point::ZERO, |&node| vertices[node as usize] - straight)
        };
        (0..if corners.len() == 2 { 1 } else { corners.len() }).map(bulge).collect()
    }

    /// The faces that stand for the geometry, of a mesh that has all the file's nodes as its vertices.
    pub fn sides(&self, mesh: &Mesh) -> Result<Vec<Side>> {
        let side = |facet: &Facet| Side {
            corners: mesh.points(facet.corners()).to_vec(),
            bulges: self.bulges(facet.corners(), &mesh.vertices),
            centre: self.centres.get(&facet.key()).map(|&node| mesh.vertices[node as usize]),
        };
        Ok(mesh.facets().iter().chain(&mesh.unlabelled_surfaces()?).map(side).collect())
    }
}
