//! The loads of the problem itself.

use rayon::prelude::*;

use super::background::{self, boundary_datum};
use super::boundary::FacePoint;
use super::loads::{Loads, Origin};
use super::space::Space;
use super::{boundary_values, power};
use crate::domain::faults::{check_exact_flow, not_finite};
use crate::error::Result;
use crate::law::{Condition, Constraint};
use crate::mesh::{NONE, Point};

impl Loads {
    pub fn of_problem(space: &Space) -> Result<Self> {
        let domain = &*space.domain;
        check_exact_flow(domain)?;
        let fluxes = power::fluxes(domain, &space.boundary);
        let raw_data =
            |b: usize, points: &[FacePoint]| raw_data(space, b, points, fluxes[points[0].entry]);
        let faces = space.boundary.par_iter().enumerate();
        let mut on_faces: Vec<_> = faces.map(|(b, face)| raw_data(b, &face.points)).collect();
        for (face, data) in space.boundary.iter().zip(&on_faces) {
            if let Some((point, _)) = face.points.iter().zip(data).find(|own| !own.1.is_finite()) {
                return Err(not_finite("the condition", domain, point.position)
                    .about(domain.problem.boundaries[point.entry].subject()));
            }
        }
        let background = background::of(space, &on_faces);
        let take_out = |b: usize, points: &[FacePoint], data: &mut [Point]| {
            for (datum, point) in data.iter_mut().zip(points) {
                *datum = background.out_of(domain, &boundary_datum(space, b, point, *datum));
            }
        };
        let data = |b: usize, points: &[FacePoint]| {
            let mut data = raw_data(b, points);
            take_out(b, points, &mut data);
            data
        };
        on_faces
            .par_iter_mut()
            .enumerate()
            .for_each(|(b, own)| take_out(b, &space.boundary[b].points, own));
        let (origin, lift) =
            (Origin::Problem(background.clone()), |b, _: &_| domain.condition(b).lift());
        let mut loads = Self::on_boundary(space, origin, on_faces, data, lift);
        let pressure = domain.problem.equation.unit_level().1;
        for (face, own) in space.boundary.iter().zip(&mut loads.boundary) {
            if face.constraint == Constraint::Joined {
                let beyond_rounding =
                    |sum| background.beyond_rounding(sum, pressure, domain.part(face.cell));
                own.data.iter_mut().for_each(|sum| *sum = beyond_rounding(*sum));
            }
        }
        boundary_values::impose(space, &mut loads, data);
        for &entry in space.constraints.conductors.keys() {
            if let Condition::Floating(total) = domain.problem.boundaries[entry].condition {
                loads.totals.push((entry, total));
            }
        }
        loads.start_from_far_field(space);
        Ok(loads)
    }

    /// The unknowns are what a body does to a far field, which would otherwise drown that.
    fn start_from_far_field(&mut self, space: &Space) {
        let Some(far) = space.domain.problem.far_field() else { return };
        let constraints = &space.constraints;
        for node in (0..self.given.len()).filter(|&node| constraints.rows[node] != NONE) {
            let position = space.positions[node];
            let guess =
                far.at(position) - self.with_background(space, 0, position, Default::default()).0;
            let held = constraints.slip.get(&(node as u32)).map(|constrained| *constrained * guess);
            self.given[node] += guess - held.unwrap_or_default();
        }
    }
}

/// The data at points of a boundary face that have one condition, with the background still in them.
/// `flux` is that of its power.
fn raw_data(space: &Space, b: usize, points: &[FacePoint], flux: f64) -> Vec<Point> {
    let (positions, normals): (Vec<_>, Vec<_>) =
        points.iter().map(|own| (own.position, own.normal)).unzip();
    let mut data = space
        .given_by_others(b, points)
        .unwrap_or_else(|| space.domain.data(points[0].entry, b, &positions, &normals));
    data.iter_mut().for_each(|datum| datum.x += flux);
    data
}
