//! The balance that the data of a floating part must keep for a steady solution to exist.

use std::collections::HashMap;

use super::discretisation::Discretisation;
use super::element::Moments;
use crate::error::{Error, Result, Subject};
use crate::mesh::Point;
use crate::mesh::point::show_number;
use crate::problem::Condition;

/// As shares of the data's magnitude: a net inflow that is rounding error, one that quadrature
/// may always leave, and the most that is ever put down to the mesh.
const ROUNDING: f64 = 1e-12;
const QUADRATURE: f64 = 1e-6;
const MOST: f64 = 0.25;

/// Removes from each floating part the net inflow that faceting and quadrature can explain, and
/// says so. More than that is a fault of the data.
pub fn enforce(
    scheme: &Discretisation,
    boundary: &mut [Point],
    sources: &[Moments],
) -> Result<Option<String>> {
    let mut said = None;
    for part in
        (0..scheme.parts.floating.len()).filter(|&part| scheme.parts.floating[part].is_some())
    {
        let inside = |cell: usize| scheme.parts.of_cell[cell] as usize == part;
        let faces: Vec<usize> = scheme
            .boundary()
            .filter(|&b| inside(scheme.boundary_owner(b).0) && scheme.twin(b).is_none())
            .collect();
        // What a datum is multiplied by to give the inflow.
        let weight = |b: usize| {
            let measure = scheme.boundary_measure(b);
            if scheme.is_flow() { -measure.normal } else { measure.area() * Point::X }
        };
        let inflows: Vec<f64> = faces.iter().map(|&b| weight(b).dot(boundary[b])).collect();
        let through_faces: f64 = inflows.iter().map(|inflow| inflow.abs()).sum();
        let (mut net, mut gross, mut allowed) = (inflows.iter().sum::<f64>(), through_faces, 0.0);
        let mut magnitude = 0.0;
        let bends = bends(scheme, &faces);
        let mut bend: f64 = 0.0;
        for (&b, inflow) in faces.iter().zip(&inflows) {
            let (datum, at_centre) =
                (boundary[b], scheme.datum(b, scheme.boundary_measure(b).centroid));
            magnitude += weight(b).length() * datum.length();
            if matches!(scheme.condition(b), Condition::FlowRate(_)) {
                continue;
            }
            allowed += (inflow - weight(b).dot(at_centre)).abs().min(inflow.abs());
            if datum.length() > 0.0 || !scheme.is_flow() && !sources.is_empty() {
                bend = scheme
                    .boundary_facet(b)
                    .corners()
                    .iter()
                    .map(|vertex| bends[vertex])
                    .fold(bend, f64::max);
            }
        }
        if !scheme.is_flow() && !sources.is_empty() {
            for cell in (0..scheme.cells.len()).filter(|&cell| inside(cell)) {
                let (total, measure) = (sources[cell].total, scheme.cells[cell]);
                (net, gross, magnitude) =
                    (net + total, gross + total.abs(), magnitude + total.abs());
                allowed += (total
                    - measure.volume * scheme.material(cell).source[0].eval(measure.centroid))
                .abs()
                .min(total.abs());
            }
        }
        if net.abs() <= ROUNDING * magnitude {
            continue;
        }
        allowed += lost_share(bend) * gross + QUADRATURE * magnitude;
        if net.abs() > allowed.min(MOST * magnitude) {
            return Err(unbalanced(scheme, net, gross));
        }
        if faces.is_empty() {
            continue;
        }
        let area: f64 = faces.iter().map(|&b| scheme.boundary_measure(b).area()).sum();
        for (&b, inflow) in faces.iter().zip(inflows) {
            let share = if through_faces > 0.0 {
                inflow.abs() / through_faces
            } else {
                scheme.boundary_measure(b).area() / area
            };
            boundary[b] -= net * share / weight(b).dot(weight(b)) * weight(b);
        }
        said = Some(remark(net));
    }
    Ok(said)
}

pub fn remark(net: f64) -> String {
    format!(
        "a net inflow of {}, which comes from faceting or quadrature, was taken out of the boundary data",
        show_number(net)
    )
}

/// The share of a flux that is lost if these faces stand for a smooth wall.
pub fn faceting_share(scheme: &Discretisation, faces: &[usize]) -> f64 {
    lost_share(bends(scheme, faces).into_values().fold(0.0, f64::max))
}

/// A polygon that turns by θ at each corner misses θ²/6 of its circle's area. This has a margin.
fn lost_share(bend: f64) -> f64 {
    bend * bend / 4.0
}

pub fn unbalanced(scheme: &Discretisation, net: f64, gross: f64) -> Error {
    let (inflow, outflow) = (show_number((gross + net) / 2.0), show_number((gross - net) / 2.0));
    let net = show_number(net);
    let (cause, help) = if scheme.is_flow() {
        (
            "the flow is given on the whole boundary",
            "balance the velocities and flow rates, or open an outlet with `pressure` or `traction`",
        )
    } else {
        (
            "only fluxes are given",
            "balance the fluxes and the source, or give a `value` or `convection` somewhere",
        )
    };
    Error::input(format!("{cause}, but the net flux into the domain is {net} ({inflow} in, {outflow} out), so there is no steady solution")).with_help(help).about(Subject::Boundaries)
}

/// At each vertex, the largest angle between its faces that is too gentle to be a true edge.
pub fn bends(scheme: &Discretisation, faces: &[usize]) -> HashMap<u32, f64> {
    const EDGE: f64 = 0.75;
    let mut normals: HashMap<u32, Vec<Point>> = HashMap::new();
    for &b in faces {
        for &vertex in scheme.boundary_facet(b).corners() {
            normals.entry(vertex).or_default().push(scheme.boundary_measure(b).normal.normalize());
        }
    }
    let bend = |normals: &[Point]| {
        let angles =
            normals.iter().flat_map(|&a| normals.iter().map(move |&b| a.dot(b).min(1.0).acos()));
        angles.filter(|&angle| angle < EDGE).fold(0.0, f64::max)
    };
    normals.into_iter().map(|(vertex, normals)| (vertex, bend(&normals))).collect()
}
