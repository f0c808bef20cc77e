//! Whether the data of a floating part balance.

use super::loads::Loads;
use super::space::Space;
use crate::domain::Balance;
use crate::error::Result;
use crate::mesh::Point;

/// The share of the data's magnitude that quadrature may always leave as a net inflow.
const QUADRATURE: f64 = 1e-4;
/// A gap moves a face's area or a cell's volume by at most this multiple of its share of the size.
const GAP_FACTOR: f64 = 4.0;

impl Loads {
    /// Fails if more flows into a floating part than the mesh can explain. The solver spreads the
    /// rest over the part, and a remark says so if it is not tiny.
    pub fn check_balance(&self, space: &Space) -> Result<Option<String>> {
        let (domain, mut said) = (&*space.domain, None);
        let sources = std::cell::LazyCell::new(|| sources(space));
        for (part, faces) in domain.floating_parts() {
            let ([net, gross, explained], volume) = (sources[part].0.to_array(), sources[part].1);
            let mut balance = Balance { net, gross, magnitude: gross, explained };
            let (source, mut flat) = (gross / volume, Vec::new());
            for b in faces {
                let (face, data) = (&space.boundary[b], &self.boundary[b].data);
                let weight = |normal: Point| domain.problem.equation.inflow_weight(normal);
                let inflow = face.area * face.mean(|i, point| weight(point.normal).dot(data[i]));
                let size = face.area * face.mean(|i, _| data[i].length());
                let gap = GAP_FACTOR * (face.gap.depth + face.gap.rim * face.diameter);
                let explained = face.area * (face.datum_error + gap * source)
                    + size * (gap / face.diameter + face.flux_error);
                balance.add(inflow, size, explained);
                // The facets of a mesh file may stand for a curved wall.
                flat.extend((face.gap.depth == 0.0 && (size > 0.0 || source > 0.0)).then_some(b));
            }
            for &(_, total) in
                self.totals.iter().filter(|own| domain.part(space.conductor_cell(own.0)) == part)
            {
                balance.add(total, total.abs(), 0.0);
            }
            balance.check(
                domain,
                domain.bends(&flat).into_values().fold(0.0, f64::max),
                QUADRATURE,
            )?;
            said = said
                .or((balance.net.abs() > QUADRATURE * balance.magnitude).then(|| balance.remark()));
        }
        Ok(said)
    }
}

/// For each part: the heat that its sources make, their magnitude, and what quadrature may miss of
/// them, with its volume. A force on a fluid makes nothing.
fn sources(space: &Space) -> Vec<(Point, f64)> {
    let unit = space.domain.problem.equation.unit_level().0;
    space.integrals(|cell| {
        let responses = space.law(cell).responses(&[]);
        let source = |i: usize| unit.dot(responses[i].source);
        let error = |values: &Vec<f64>| {
            let raised = space.laws.with_values(cell.cell, values, responses.len()).responses(&[]);
            cell.integral(|i| (unit.dot(raised[i].source) - source(i)).abs())
        };
        let errors = space.laws.with_quadrature_errors(cell.cell, None).iter().map(error).sum();
        Point::new(cell.integral(source), cell.integral(|i| source(i).abs()), errors)
    })
}
