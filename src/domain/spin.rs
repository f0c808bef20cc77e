//! The rigid rotations that slip walls leave free.
//!
//! A fluid that turns as a whole has no stress, so only the walls' shape can stop it. At a wall the motion
//! `t + ω × r` has the normal speed `t·n + ω·(r × n)`, and it is free if that is zero everywhere.

use std::collections::BTreeMap;

use super::layout::Domain;
use crate::law::Condition;
use crate::mesh::point::outer;
use crate::mesh::{Matrix, Point};

/// A motion is free if its normal speed is below this share of its whole speed, in the mean. The facets of a
/// coarse sphere leave about half of that.
const FREE: f64 = 0.03;
const ITERATIONS: usize = 20;

/// An axis that the fluid may turn about.
pub struct Spin {
    pub through: Point,
    pub along: Point,
}

impl Domain<'_> {
    /// In any part whose walls all slip. A free body turns with the fluid.
    pub fn free_spin(&self) -> Option<Spin> {
        let cell = |b: usize| self.boundary_owner(b).0 as u32;
        let links: Vec<_> =
            self.boundary().filter_map(|b| Some([cell(b), cell(self.twin(b)?.face)])).collect();
        let (parts, count) = self.faces.parts(&links);
        let mut walls = vec![Some(Vec::new()); count];
        for b in self.boundary() {
            let own = &mut walls[parts[cell(b) as usize] as usize];
            match self.condition(b) {
                Condition::Slip if !self.problem.boundaries[self.conditions[b]].may_hold() => {
                    own.iter_mut().for_each(|faces| faces.push(b))
                }
                Condition::Free(_) | Condition::Seam => {}
                _ => *own = None,
            }
        }
        walls.iter().flatten().find_map(|faces| self.spin_within(faces))
    }

    fn spin_within(&self, faces: &[usize]) -> Option<Spin> {
        let measures = || faces.iter().map(|&b| self.boundary_measure(b));
        let area: f64 = measures().map(|own| own.area()).sum();
        let middle = measures().map(|own| own.area() * own.centroid).sum::<Point>() / area;
        // The sums of A, A n and A r × n round each vertex, in which the tilts of single facets cancel.
        let mut sums = BTreeMap::<u32, (f64, Point, Point)>::new();
        let mut inertia = Matrix::ZERO;
        for (&b, own) in faces.iter().zip(measures()) {
            let (arm, facet) = (own.centroid - middle, self.boundary_facet(b));
            inertia += own.area() * (arm.length_squared() * Matrix::IDENTITY - outer(arm, arm));
            for &vertex in facet.corners() {
                let (share, sum) =
                    (1.0 / facet.corners().len() as f64, sums.entry(vertex).or_default());
                *sum = (
                    sum.0 + share * own.area(),
                    sum.1 + share * own.normal,
                    sum.2 + share * arm.cross(own.normal),
                );
            }
        }
        let block = |of: fn(Point, Point) -> Matrix| -> Matrix {
            sums.values().map(|&(area, normal, moment)| of(normal, moment) / area).sum()
        };
        let mut of_shifts = block(|normal, _| outer(normal, normal));
        if self.mesh.dim == 2 {
            of_shifts.z_axis.z = area;
        }
        // The shift that best goes with each rotation, and what is then left of the normal speed's square.
        let coupling = block(outer);
        let shift = -(of_shifts.inverse() * coupling);
        let left = block(|_, moment| outer(moment, moment)) + coupling.transpose() * shift;
        let mut along = Point::Z;
        if self.mesh.dim == 3 {
            let step = (left + 1e-3 * FREE * FREE * inertia).inverse() * inertia;
            along =
                (0..ITERATIONS).fold(Point::new(0.3, 0.5, 0.8), |own, _| (step * own).normalize());
        }
        (along.dot(left * along) < FREE * FREE * along.dot(inertia * along))
            .then(|| Spin { through: middle + along.cross(shift * along), along })
    }
}
