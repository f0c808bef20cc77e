//! Forces, torques and outflows, summed from the numerical flux.
//!
//! The flux is the pseudo-traction `μ ∂u/∂n − p n`. The true traction adds `μ (∇u)ᵀ n`, which in
//! an incompressible flow depends only on the velocity along the surface, and integrates over a
//! face to `μ ∮ dl × u`. It is added on bodies: closed surfaces whose velocity is given. There it
//! cancels in the force, so forces still balance, and it makes up a spinning body's torque.

use crate::fcfv::{Discretisation, Solution};
use crate::mesh::point::mean;
use crate::mesh::{Partition, Point};

/// For each boundary face, whether it lies on a body.
pub fn on_bodies(scheme: &Discretisation) -> Vec<bool> {
    let mut partition = Partition::new(scheme.mesh.vertices.len());
    for b in scheme.boundary() {
        scheme
            .boundary_facet(b)
            .corners()
            .windows(2)
            .for_each(|pair| partition.join(pair[0] as usize, pair[1] as usize));
    }
    let (surfaces, _) = partition.numbers();
    let surface = |b: usize| surfaces[scheme.boundary_facet(b).vertices[0] as usize];
    // For each surface: its first face, whether all of it is Dirichlet, whether under one
    // condition, and a multiple of the volume that it encloses, negative for a hole.
    let mut facts = std::collections::HashMap::new();
    for b in scheme.boundary() {
        let (first, given, single, volume) =
            facts.entry(surface(b)).or_insert((b, true, true, 0.0));
        let measure = scheme.boundary_measure(b);
        *given &= scheme.is_dirichlet(b);
        *single &= scheme.conditions[b] == scheme.conditions[*first];
        *volume += measure.normal.dot(measure.centroid - scheme.boundary_measure(*first).centroid);
    }
    scheme
        .boundary()
        .map(|b| facts[&surface(b)])
        .map(|(_, given, single, volume)| scheme.is_flow() && given && (single || volume < 0.0))
        .collect()
}

/// For each boundary face, the heat that leaves through it or the fluid's force on it.
/// `velocity` gives the boundary data at a point of a face.
pub fn on_boundary(
    scheme: &Discretisation,
    solution: &Solution,
    bodies: &[bool],
    velocity: &dyn Fn(usize, Point) -> Point,
) -> Vec<Point> {
    let of_face = |b: usize| {
        let mut flux = solution.fluxes[b];
        if bodies[b] {
            let corners = scheme.boundary_points(b);
            let circulation = match *corners {
                [from, to] => Point::Z.cross(velocity(b, to) - velocity(b, from)),
                _ => (0..corners.len())
                    .map(|i| [corners[i], corners[(i + 1) % corners.len()]])
                    .fold(Point::ZERO, |sum, edge| {
                        sum + (edge[1] - edge[0]).cross(velocity(b, mean(&edge)))
                    }),
            };
            if circulation.is_finite() {
                flux += scheme.coefficients[scheme.boundary_owner(b).0] * circulation;
            }
        }
        -flux
    };
    scheme.boundary().map(of_face).collect()
}

/// [`on_boundary`] for the problem's own data.
pub fn of_problem(scheme: &Discretisation, solution: &Solution, bodies: &[bool]) -> Vec<Point> {
    on_boundary(scheme, solution, bodies, &|b, point| scheme.datum(b, point))
}

/// The volume of fluid that leaves through a face in unit time.
pub fn volume_flow(scheme: &Discretisation, solution: &Solution, b: usize) -> f64 {
    scheme.boundary_measure(b).normal.dot(solution.boundary_value(scheme, b))
}
