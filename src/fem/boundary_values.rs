//! Giving the nodes on the boundary the values that its conditions ask for.
//!
//! The data are interpolated, and then the innermost nodes of each face are shifted so that the field
//! has the data's lowest moments there. That keeps an inflow exact, though the data jump or vary within
//! faces, and lets the error of a goal fall at the full rate.

use rayon::prelude::*;

use super::boundary::{BoundaryFace, FacePoint};
use super::constraints::ReactionShare;
use super::loads::Loads;
use super::space::Space;
use crate::law::Constraint;
use crate::linalg::dense::Cholesky;
use crate::mesh::Point;
use crate::mesh::simplex;

/// `data` gives the data at any points of a boundary face.
pub fn impose(
    space: &Space,
    loads: &mut Loads,
    data: impl Fn(usize, &[FacePoint]) -> Vec<Point> + Sync,
) {
    let at_nodes = |b: usize| at_face_nodes(space, b, &loads.boundary[b].data, &data);
    let by_face: Vec<Vec<Point>> = space.domain.boundary().into_par_iter().map(at_nodes).collect();
    for (&node, shares) in &space.constraints.reaction_shares {
        loads.given[node as usize] = agreed_value(space, node, shares, &by_face);
    }
    let given = space.boundary.par_iter().zip(&loads.boundary);
    let mut shifts: Vec<Shift> = given
        .filter(|(face, _)| face.constraint == Constraint::Value)
        .flat_map_iter(|(face, own)| shifts(space, face, &own.data, &loads.given))
        .collect();
    shifts.par_sort_by_key(|shift| shift.node);
    for own in shifts.chunk_by(|a, b| a.node == b.node) {
        loads.given[own[0].node as usize] += own.iter().map(|shift| shift.weighted).sum::<Point>()
            / own.iter().map(|shift| shift.weight).sum::<f64>();
    }
}

/// The data at the nodes of a face that holds them. `at_points` are those at its quadrature points.
fn at_face_nodes(
    space: &Space,
    b: usize,
    at_points: &[Point],
    data: impl Fn(usize, &[FacePoint]) -> Vec<Point>,
) -> Vec<Point> {
    let face = &space.boundary[b];
    if !matches!(face.constraint, Constraint::Value | Constraint::Normal) {
        return Vec::new();
    }
    let place = |&local: &usize| {
        let position = space.positions[space.nodes.cell(face.cell)[local] as usize];
        let distance = |&i: &usize| face.points[i].position.distance_squared(position).to_bits();
        let nearest = (0..face.points.len()).min_by_key(distance).unwrap_or(0);
        (
            FacePoint { position, at: space.element.basis.place(local), ..face.points[nearest] },
            at_points[nearest],
        )
    };
    let (points, nearby): (Vec<_>, Vec<_>) = space.face_nodes(face).iter().map(place).unzip();
    // A formula may have no value at a corner itself.
    let values = data(b, &points).into_iter().zip(nearby);
    values.map(|(value, nearby)| if value.is_finite() { value } else { nearby }).collect()
}

/// Where faces disagree on a node, a temperature is their mean, and a velocity the slowest, so that a
/// wall stays shut. On joined faces it is the node's part of their drop.
fn agreed_value(
    space: &Space,
    node: u32,
    shares: &[ReactionShare],
    by_face: &[Vec<Point>],
) -> Point {
    if shares.iter().any(|own| space.boundary[own.b].constraint == Constraint::Joined) {
        return shares.iter().map(|own| own.share * space.domain.condition(own.b).lift()).sum();
    }
    let values = shares.iter().filter_map(|own| {
        let face = &space.boundary[own.b];
        let is_it = |&local: &usize| space.nodes.cell(face.cell)[local] == node;
        Some(by_face[own.b][space.face_nodes(face).iter().position(is_it)?])
    });
    if space.domain.is_flow() {
        values.min_by(|a, b| a.length().total_cmp(&b.length())).unwrap_or_default()
    } else {
        values.sum::<Point>() / shares.len() as f64
    }
}

/// What one face asks of a node. The node moves by the weighted mean over its faces.
struct Shift {
    node: u32,
    weighted: Point,
    weight: f64,
}

fn shifts(space: &Space, face: &BoundaryFace, data: &[Point], given: &[Point]) -> Vec<Shift> {
    let (dim, nodes, rule) = (space.dim(), space.nodes.cell(face.cell), face.rule(space.element));
    let nodal = space.nodes.gather(given, face.cell);
    let missing: Vec<Point> =
        data.iter().enumerate().map(|(i, datum)| datum - rule.basis.value(i, &nodal)).collect();
    let corners = simplex::side_corners(dim, face.side);
    let is_inner =
        |&&local: &&usize| corners.iter().all(|&i| space.element.basis.nodes[local][i] > 0);
    let inner: Vec<usize> = space.face_nodes(face).iter().filter(is_inner).copied().collect();
    let function = |at: usize, local: usize| rule.basis.values(at)[local];
    if inner.is_empty() {
        // A quadratic triangle has no node within. Its middles share the mean, unless they lie
        // between two conditions.
        let is_own = |&&local: &&usize| {
            let shares = &space.constraints.reaction_shares[&nodes[local]];
            shares.iter().all(|own| space.boundary[own.b].entry == face.entry)
        };
        let middles: Vec<&usize> = space.face_nodes(face)[dim..].iter().filter(is_own).collect();
        let weighted = face.area * face.mean(|i, _| missing[i]) / middles.len() as f64;
        let weight = |local: usize| face.area * face.mean(|i, _| function(i, local));
        let shift =
            |&&local: &&usize| Shift { node: nodes[local], weighted, weight: weight(local) };
        return middles.iter().map(shift).collect();
    }
    // Each inner function is the product of the face's coordinates times a polynomial, and those
    // polynomials test the moments.
    let test = |i: usize, point: &FacePoint, local: usize| {
        function(i, local) / corners.iter().map(|&corner| point.at[corner]).product::<f64>()
    };
    let row = |&local: &usize| {
        inner
            .iter()
            .map(|&other| face.mean(|i, point| test(i, point, local) * function(i, other)))
            .collect()
    };
    let moment =
        |&local: &usize| face.mean(|i, point| test(i, point, local) * missing[i]).to_array();
    let mut moments: Vec<[f64; 3]> = inner.iter().map(moment).collect();
    Cholesky::new(inner.iter().map(row).collect()).solve_lanes(&mut moments);
    let shift = |(&local, shift): (&usize, [f64; 3])| Shift {
        node: nodes[local],
        weighted: shift.into(),
        weight: 1.0,
    };
    inner.iter().zip(moments).map(shift).collect()
}
