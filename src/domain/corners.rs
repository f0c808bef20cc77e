//! How singular a solution can be at each vertex of the boundary.
//!
//! In a corner of angle `α` it goes as `r^λ`, with `λ = π/α` if both walls hold it or neither does, and
//! half of that if one does (Grisvard, "Elliptic problems in nonsmooth domains"). For a flow
//! between two walls, `λ` is the least root of `sin λα + λ sin α = 0`.

use std::f64::consts::{PI, TAU};

use super::layout::Domain;
use crate::law::Constraint;
use crate::mesh::CurvedMesh;
use crate::mesh::simplex::{self, CurvedCell};

/// So many halvings find a root.
const HALVINGS: usize = 10;

/// `λ` at each vertex of a mesh of simplices, or 1 where that is more.
pub fn exponents(domain: &Domain, curved: &CurvedMesh) -> Vec<f64> {
    let (mesh, (classes, count)) = (domain.mesh, domain.vertex_classes(domain.joined()));
    // Whether some face there holds the solution, and whether some face leaves it free.
    let mut kinds = vec![[false; 2]; count];
    for b in domain.boundary().filter(|&b| domain.constraint(b) != Constraint::Joined) {
        for &vertex in domain.boundary_facet(b).corners() {
            kinds[classes[vertex as usize] as usize][usize::from(!domain.is_dirichlet(b))] = true;
        }
    }
    let mut angles = vec![0.0; count];
    for cell in 0..mesh.cell_count() {
        for (corner, class) in
            mesh.cell(cell).iter().map(|&vertex| classes[vertex as usize] as usize).enumerate()
        {
            if kinds[class] != [false; 2] {
                angles[class] += angle(&curved.geometry(cell), mesh.dim, corner);
            }
        }
    }
    let exponent = |&class: &u32| {
        let angle = angles[class as usize];
        match kinds[class as usize] {
            [true, true] => PI / angle / 2.0,
            [true, false] if domain.is_flow() && angle > PI => of_flow(angle),
            _ => PI / angle,
        }
    };
    classes.iter().map(|class| exponent(class).min(1.0)).collect()
}

fn of_flow(angle: f64) -> f64 {
    let is_below = |power: f64| (power * angle).sin() + power * angle.sin() > 0.0;
    let steps = (2..2 + HALVINGS as i32).map(|halving| 0.5f64.powi(halving));
    steps.fold(0.5, |low, step| if is_below(low + step) { low + step } else { low })
}

/// A curved triangle's angle, or that of the wedge with a tetrahedron's solid angle.
fn angle(cell: &CurvedCell, dim: usize, corner: usize) -> f64 {
    // The tangent of a parabola at its end.
    let edge = |step: usize| {
        let other = (corner + step) % (dim + 1);
        let mut middle = simplex::corner(corner);
        (middle[corner], middle[other]) = (0.5, 0.5);
        let from = cell.corners[corner];
        (4.0 * (cell.at(middle) - from) - (cell.corners[other] - from)).normalize()
    };
    let (a, b) = (edge(1), edge(2));
    if dim == 2 {
        return a.angle_between(b);
    }
    let c = edge(3);
    a.dot(b.cross(c)).abs().atan2(1.0 + a.dot(b) + b.dot(c) + c.dot(a)).rem_euclid(TAU)
}
