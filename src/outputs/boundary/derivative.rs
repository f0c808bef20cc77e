//! The derivative of a boundary integral, as the loads of its adjoint.
//!
//! A force or a flux is the residual tested with a weight: the integral's own on the faces that it
//! names, and at a node that other faces hold too, their share of it. The adjoint has that weight
//! where the solution is given, and the rest of the integral as its load.

use std::collections::BTreeMap;

use super::{BoundaryIntegral, Integrand};
use crate::fem::{FacePoint, Loads, Operator, PointLoad, ReactionShare, Space, surface_stress};
use crate::law::Constraint;
use crate::mesh::point::{by_axis, outer};
use crate::mesh::{NONE, Point};
use crate::outputs::functional::Functional;
use crate::outputs::quantity::Part;

/// A load at a node below this share of the terms that it is summed from is rounding error.
const ROUNDING: f64 = 1e-10;

pub fn loads(integral: &BoundaryIntegral, space: &Space, operator: &Operator) -> Loads {
    let datum = |b: usize, point: &FacePoint| {
        let weights = integral.weights(b, point);
        let spin = match integral.integrand {
            Integrand::Flux(motion) if integral.covers(b, point) => motion.spin,
            Integrand::Flux(_)
            | Integrand::VolumeFlow
            | Integrand::Mean { .. }
            | Integrand::Bulk { .. } => Point::ZERO,
        };
        match space.domain.problem.boundaries[point.entry].condition.constraint() {
            Constraint::Value | Constraint::Normal => weights.traction,
            Constraint::Flux | Constraint::Joined if space.boundary[b].twin.is_some() => {
                weights.value
            }
            // The last term is the true stress's, after integrating by parts along the face.
            Constraint::Flux | Constraint::Joined => {
                point.transfer * weights.traction
                    + weights.value
                    + space.surface_stress_lacking() * point.conductivity * spin.cross(point.normal)
            }
        }
    };
    let mut loads = Loads::of_adjoint(space, datum, |b, point| integral.weights(b, point).traction);
    match integral.integrand {
        Integrand::Flux(_) | Integrand::Mean { part: Part::Pressure, .. } => {
            give_weights(integral, space, &mut loads);
            if space.domain.is_flow() {
                add_border_loads(integral, space, operator, &mut loads);
            }
        }
        Integrand::Mean { .. } | Integrand::Bulk { .. } => {
            loads.pull_along_walls(space, |b, point| integral.weights(b, point).value)
        }
        Integrand::VolumeFlow => {}
    }
    loads
}

/// Sets the weight at the nodes that the boundary holds.
fn give_weights(integral: &BoundaryIntegral, space: &Space, loads: &mut Loads) {
    for (&node, shares) in &space.constraints.reaction_shares {
        let weighted = |own: &ReactionShare| {
            own.share.transpose() * integral.weight_at_node(space, own.b, node)
        };
        loads.given[node as usize] =
            shares.iter().filter(|own| integral.has_face(own.b)).map(weighted).sum();
    }
}

/// A force at a free node of the boundary.
struct NodeLoad {
    /// A cell that has the node, and its local number there.
    cell: usize,
    local: usize,
    force: Point,
    /// The size of the terms that the force is summed from.
    size: f64,
}

/// Adds what the true stress and the slip walls' terms make of a flow beyond the faces' data. That
/// cancels except along the border of the integral's faces.
fn add_border_loads(
    integral: &BoundaryIntegral,
    space: &Space,
    operator: &Operator,
    loads: &mut Loads,
) {
    let constraints = &space.constraints;
    let of_slip = operator.slip.forces(space.dim(), &loads.given, &[]);
    loads.slip_flows = operator.slip.flow.apply(&loads.given);
    let mut at_nodes: BTreeMap<u32, NodeLoad> = BTreeMap::new();
    for (b, face) in
        space.boundary.iter().enumerate().filter(|own| own.1.constraint != Constraint::Value)
    {
        let (rule, given) = (face.rule(space.element), space.nodes.gather(&loads.given, face.cell));
        let weights: Vec<Point> =
            face.points.iter().map(|point| integral.weights(b, point).traction).collect();
        // What the true stress's own term is multiplied by: the weight, less what a slip wall's
        // traction along it takes back where the nodes' weights differ from that.
        let factor = |(i, point): (usize, &FacePoint)| {
            let mut factor = integral.integrand.beyond_the_flux(space) * weights[i];
            if face.constraint == Constraint::Normal && !space.has_true_stress {
                factor -=
                    (weights[i] - rule.basis.value(i, &given)).reject_from_normalized(point.normal);
            }
            point.conductivity * point.area * factor
        };
        let factors: Vec<Point> = face.points.iter().enumerate().map(factor).collect();
        for &local in space.face_nodes(face) {
            let node = space.nodes.cell(face.cell)[local];
            if constraints.rows[node as usize] == NONE {
                continue;
            }
            let force = of_slip[node as usize];
            let load = at_nodes.entry(node).or_insert(NodeLoad {
                cell: face.cell,
                local,
                force,
                size: force.length(),
            });
            for (i, point) in
                face.points.iter().enumerate().filter(|own| factors[own.0] != Point::ZERO)
            {
                let slope = point.map.gradient(rule.basis.slopes(i)[local]);
                let hoop = rule.basis.values(i)[local] * point.map.hoop;
                let gradient =
                    |c: usize| outer(Point::AXES[c], slope) + outer(hoop[c] * Point::Z, Point::Z);
                let stress = |c: usize| surface_stress(gradient(c), point.normal);
                load.force -= by_axis(|c| factors[i].dot(stress(c)));
                load.size += factors[i].length() * slope.length();
            }
            if face.constraint == Constraint::Flux {
                // The face's datum has that term already, but where the nodes' loads do not cancel.
                let datum = |i: usize, point: &FacePoint| {
                    loads.boundary[b].data[i] - point.transfer * weights[i]
                };
                load.force -=
                    face.area * face.mean(|i, point| rule.basis.values(i)[local] * datum(i, point));
            }
        }
    }
    for (&node, constrained) in &constraints.slip {
        let is_joined =
            |own: &ReactionShare| space.boundary[own.b].constraint == Constraint::Joined;
        if !constraints
            .reaction_shares
            .get(&node)
            .is_some_and(|shares| shares.iter().any(is_joined))
        {
            loads.given[node as usize] = constrained * loads.given[node as usize];
        }
        at_nodes.entry(node).and_modify(|load| load.force -= constrained * load.force);
    }
    let real = at_nodes.into_values().filter(|load| load.force.length() > ROUNDING * load.size);
    loads.points.extend(real.map(|NodeLoad { cell, local, force, .. }| PointLoad {
        cell,
        at: space.element.basis.place(local),
        force,
        sink: 0.0,
    }));
}
