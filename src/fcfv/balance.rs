//! Making FCFV's loads balance on each floating part.

use super::element::Moments;
use crate::domain::{Balance, Domain};
use crate::error::Result;
use crate::law::Condition;
use crate::mesh::Point;

/// As shares of the data's magnitude: a net inflow that is rounding error, and one that quadrature
/// may always leave.
const ROUNDING: f64 = 1e-12;
const QUADRATURE: f64 = 1e-6;

/// Removes from each floating part the net inflow that faceting and quadrature can explain, and
/// says so. More than that is a fault of the data. The error of a mean is taken to be less than its
/// difference from the value at the centroid.
pub fn enforce(
    domain: &Domain,
    boundary: &mut [Point],
    sources: &[Moments],
) -> Result<Option<String>> {
    // A force on a fluid makes no volume.
    let (sources, mut said) = (if domain.is_flow() { &[] } else { sources }, None);
    let weight =
        |b: usize| domain.problem.equation.inflow_weight(domain.boundary_measure(b).normal);
    for (part, faces) in domain.floating_parts() {
        let (mut balance, bends, mut bend) = (Balance::default(), domain.bends(&faces), 0.0f64);
        let inflows: Vec<f64> = faces.iter().map(|&b| weight(b).dot(boundary[b])).collect();
        for (&b, &inflow) in faces.iter().zip(&inflows) {
            let magnitude = weight(b).length() * boundary[b].length();
            if matches!(domain.condition(b), Condition::FlowRate(_)) {
                balance.add(inflow, magnitude, 0.0);
                continue;
            }
            let at_centre = domain.data_on_flat(b, &[domain.boundary_measure(b).centroid])[0];
            balance.add(
                inflow,
                magnitude,
                (inflow - weight(b).dot(at_centre)).abs().min(inflow.abs()),
            );
            if magnitude > 0.0 || !sources.is_empty() {
                let facet = domain.boundary_facet(b);
                bend = facet.corners().iter().map(|vertex| bends[vertex]).fold(bend, f64::max);
            }
        }
        let through_faces = balance.gross;
        for cell in (0..sources.len()).filter(|&cell| domain.part(cell) == part) {
            let (total, measure) = (sources[cell].total, domain.cells[cell]);
            let at_centre = measure.volume * domain.material(cell).source[0].eval(measure.centroid);
            balance.add(total, total.abs(), (total - at_centre).abs().min(total.abs()));
        }
        if balance.net.abs() <= ROUNDING * balance.magnitude {
            continue;
        }
        balance.check(domain, bend, QUADRATURE)?;
        let area: f64 = faces.iter().map(|&b| domain.boundary_measure(b).area()).sum();
        for (&b, inflow) in faces.iter().zip(inflows) {
            let share = if through_faces > 0.0 {
                inflow.abs() / through_faces
            } else {
                domain.boundary_measure(b).area() / area
            };
            boundary[b] -= balance.net * share / weight(b).length_squared() * weight(b);
            said = Some(balance.remark());
        }
    }
    Ok(said)
}
