//! FCFV's forces, torques and outflows, summed from its numerical flux.
//!
//! The flux is the pseudo-traction `μ ∂u/∂n − p n`. The true traction adds `μ (∇u)ᵀ n`, which in
//! an incompressible flow depends only on the velocity along the surface, and integrates over a
//! face to `μ ∮ dl × u`. Over a closed surface that cancels in the force, so forces still
//! balance, but it is a third of a spinning sphere's torque.

use std::collections::HashMap;

use crate::fcfv::{Discretisation, Solution};
use crate::law::Constraint;
use crate::law::State;
use crate::mesh::Matrix;
use crate::mesh::Point;
use crate::mesh::point::mean;

/// An FCFV solution, ready for outputs to be read from.
pub struct FcfvReadout<'a> {
    pub scheme: &'a Discretisation<'a>,
    pub solution: &'a Solution,
    /// For each boundary face, the heat that leaves through it or the fluid's force on it.
    pub tractions: Vec<Point>,
}

impl<'a> FcfvReadout<'a> {
    pub fn new(scheme: &'a Discretisation<'a>, solution: &'a Solution) -> Self {
        Self { scheme, solution, tractions: tractions(scheme, solution) }
    }

    pub fn state(&self, cell: usize, point: Point) -> State {
        let ((value, pressure), count) = (self.at(cell, point), self.scheme.components);
        let row = |c: usize| {
            if c < count { self.solution.gradients[count * cell + c] } else { Point::ZERO }
        };
        State { value, gradient: Matrix::from_cols(row(0), row(1), row(2)).transpose(), pressure }
    }

    /// The value and the pressure at a point of a cell.
    pub fn at(&self, cell: usize, point: Point) -> (Point, f64) {
        let (scheme, solution) = (self.scheme, self.solution);
        (solution.value_at(scheme, cell, point), solution.pressure_at(scheme, cell, point))
    }
}

/// The borders of a boundary face: its edges, or its two ends in 2D.
fn borders(scheme: &Discretisation, b: usize) -> Vec<[u32; 2]> {
    match *scheme.boundary_facet(b).corners() {
        [from, to] => vec![[from; 2], [to; 2]],
        ref corners => {
            (0..corners.len()).map(|i| [corners[i], corners[(i + 1) % corners.len()]]).collect()
        }
    }
}

/// One velocity for the middle of each border, whose lower vertex comes first: what a face there
/// is given, or else the mean of the cells' solutions.
fn border_velocities(scheme: &Discretisation, solution: &Solution) -> HashMap<[u32; 2], Point> {
    let mut faces: HashMap<[u32; 2], Vec<usize>> = HashMap::new();
    for b in scheme.boundary() {
        borders(scheme, b)
            .into_iter()
            .for_each(|[p, q]| faces.entry([p.min(q), p.max(q)]).or_default().push(b));
    }
    let velocity = |border: [u32; 2], faces: &[usize]| {
        let middle = mean(&scheme.mesh.points(&border));
        if let Some(&b) = faces.iter().find(|&&b| scheme.is_dirichlet(b)) {
            return solution.loads.velocity(scheme, b, middle);
        }
        let inside =
            faces.iter().map(|&b| solution.value_at(scheme, scheme.boundary_owner(b).0, middle));
        let slip = faces.iter().filter(|&&b| scheme.constraint(b) == Constraint::Normal);
        slip.fold(inside.sum::<Point>() / faces.len() as f64, |velocity, &b| {
            velocity.reject_from(scheme.boundary_measure(b).normal)
        })
    };
    faces.retain(|_, faces| !faces.iter().all(|&b| scheme.is_dirichlet(b)));
    faces.into_iter().map(|(border, faces)| (border, velocity(border, &faces))).collect()
}

fn tractions(scheme: &Discretisation, solution: &Solution) -> Vec<Point> {
    if !scheme.is_flow() {
        return solution.fluxes.iter().map(|flux| -flux).collect();
    }
    let shared = border_velocities(scheme, solution);
    let of_face = |b: usize| {
        let velocity = |[p, q]: [u32; 2]| match scheme.is_dirichlet(b) {
            true => solution.loads.velocity(scheme, b, mean(&scheme.mesh.points(&[p, q]))),
            false => shared[&[p.min(q), p.max(q)]],
        };
        let along =
            |[p, q]: [u32; 2]| scheme.mesh.vertices[q as usize] - scheme.mesh.vertices[p as usize];
        let circulation = match borders(scheme, b)[..] {
            [from, to] => Point::Z.cross(velocity(to) - velocity(from)),
            ref edges => edges.iter().map(|&edge| along(edge).cross(velocity(edge))).sum(),
        };
        // A formula may have no value at a corner.
        let circulation = if circulation.is_finite() { circulation } else { Point::ZERO };
        -(solution.fluxes[b] + scheme.medium.coefficients[scheme.boundary_owner(b).0] * circulation)
    };
    scheme.boundary().map(of_face).collect()
}
