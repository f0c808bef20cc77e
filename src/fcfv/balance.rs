//! Problems that fix their solution only up to a constant, and so need data that balance.
//!
//! A part of the domain *floats* if fluxes alone set its temperature, or if its whole boundary
//! sets the flow through it, which leaves its pressure free.

use std::collections::HashMap;

use super::{Discretisation, Loads};
use crate::error::{Error, Result};
use crate::linalg::dense::Cholesky;
use crate::mesh::point::{show, show_number};
use crate::mesh::{NONE, Partition, Point};
use crate::problem::Condition;

/// The connected parts of the domain.
#[derive(Default)]
pub struct Parts {
    pub of_cell: Vec<u32>,
    /// For each part that floats, one of its boundary faces.
    pub floating: Vec<Option<usize>>,
}

impl Parts {
    pub fn find(on: &Discretisation) -> Result<Self> {
        let mut partition = Partition::new(on.cells.len());
        for &[a, b] in on.faces.cells.iter().filter(|cells| cells[1] != NONE) {
            partition.join(a as usize, b as usize);
        }
        let (of_cell, count) = partition.numbers();
        let mut faces = vec![Vec::new(); count];
        on.boundary().for_each(|b| faces[of_cell[on.boundary_owner(b).0] as usize].push(b));
        let fixes_level = |b: usize| match on.condition(b) {
            Condition::Neumann(_) => on.is_flow(),
            _ => !on.is_flow() && (on.is_dirichlet(b) || on.transfer[b] > 0.0),
        };
        let mut floating = Vec::new();
        for faces in &faces {
            if faces.is_empty() {
                return Err(Error::input(
                    "a part of the mesh has no boundary, so its cells overlap",
                ));
            }
            if on.is_flow() && !holds_velocity(on, faces) {
                let place = show(on.boundary_measure(faces[0]).centroid, on.mesh.dim);
                return Err(Error::input(format!(
                    "nothing keeps the fluid at {place} from moving as a whole"
                ))
                .with_help("give a `velocity` on some boundary")
                .at_key(&["problem", "boundaries"]));
            }
            floating.push((!faces.iter().any(|&b| fixes_level(b))).then_some(faces[0]));
        }
        Ok(Self { of_cell, floating })
    }

    pub fn floats(&self, cell: usize) -> bool {
        self.floating[self.of_cell[cell] as usize].is_some()
    }

    /// For each part, the mean of a field given by its integral over each cell; zero unless it floats.
    pub fn floating_means(&self, on: &Discretisation, integral: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![(0.0, 0.0); self.floating.len()];
        for cell in (0..on.cells.len()).filter(|&cell| self.floats(cell)) {
            let sum = &mut sums[self.of_cell[cell] as usize];
            *sum = (sum.0 + integral(cell), sum.1 + on.cells[cell].volume);
        }
        sums.into_iter()
            .map(|(total, volume)| if volume > 0.0 { total / volume } else { 0.0 })
            .collect()
    }
}

/// Whether a velocity is given somewhere, or slip walls face every way.
fn holds_velocity(on: &Discretisation, faces: &[usize]) -> bool {
    let dim = on.mesh.dim;
    let mut spread = vec![vec![0.0; dim]; dim];
    for &b in faces {
        match on.condition(b) {
            Condition::Dirichlet(_) => return true,
            Condition::Slip => {
                let normal = on
                    .boundary_measure(b)
                    .normal
                    .normalize()
                    .map(|n| if n.abs() < 1e-9 { 0.0 } else { n });
                (0..dim * dim)
                    .for_each(|i| spread[i / dim][i % dim] += normal[i / dim] * normal[i % dim]);
            }
            _ => {}
        }
    }
    Cholesky::new(spread).rank() == dim
}

/// Removes from each floating part the net inflow that faceting and quadrature can explain, and
/// says so. More than that is a fault of the data.
pub fn enforce(on: &Discretisation, loads: &mut Loads) -> Result<Option<String>> {
    let mut remark = None;
    for part in (0..on.parts.floating.len()).filter(|&part| on.parts.floating[part].is_some()) {
        let inside = |cell: usize| on.parts.of_cell[cell] as usize == part;
        let faces: Vec<usize> = on.boundary().filter(|&b| inside(on.boundary_owner(b).0)).collect();
        // What a datum is multiplied by to give the inflow.
        let weight = |b: usize| {
            let measure = on.boundary_measure(b);
            if on.is_flow() { -measure.normal } else { measure.area() * Point::X }
        };
        let inflows: Vec<f64> = faces.iter().map(|&b| weight(b).dot(loads.boundary[b])).collect();
        let through_faces: f64 = inflows.iter().map(|inflow| inflow.abs()).sum();
        let (mut net, mut gross, mut allowed) = (inflows.iter().sum::<f64>(), through_faces, 0.0);
        let mut magnitude = 0.0;
        let bends = bends(on, &faces);
        let mut bend: f64 = 0.0;
        for (&b, inflow) in faces.iter().zip(&inflows) {
            let (datum, at_centre) =
                (loads.boundary[b], on.datum(b, on.boundary_measure(b).centroid));
            allowed += (inflow - weight(b).dot(at_centre)).abs().min(inflow.abs());
            magnitude += weight(b).length() * datum.length();
            if datum.length() > 0.0 || !on.is_flow() && !loads.sources.is_empty() {
                bend = on
                    .boundary_facet(b)
                    .corners()
                    .iter()
                    .map(|vertex| bends[vertex])
                    .fold(bend, f64::max);
            }
        }
        if !on.is_flow() && !loads.sources.is_empty() {
            for cell in (0..on.cells.len()).filter(|&cell| inside(cell)) {
                let (total, measure) = (loads.sources[cell].total, on.cells[cell]);
                (net, gross, magnitude) =
                    (net + total, gross + total.abs(), magnitude + total.abs());
                allowed += (total
                    - measure.volume * on.material(cell).source[0].eval(measure.centroid))
                .abs()
                .min(total.abs());
            }
        }
        if net.abs() <= 1e-12 * magnitude {
            continue;
        }
        // A polygon that turns by θ at each corner misses θ²/6 of its circle's area.
        allowed += bend * bend / 4.0 * gross + 1e-6 * magnitude;
        if net.abs() > allowed.min(0.25 * magnitude) {
            return Err(unbalanced(on, net, gross));
        }
        let area: f64 = faces.iter().map(|&b| on.boundary_measure(b).area()).sum();
        for (&b, inflow) in faces.iter().zip(inflows) {
            let share = if through_faces > 0.0 {
                inflow.abs() / through_faces
            } else {
                on.boundary_measure(b).area() / area
            };
            loads.boundary[b] =
                loads.boundary[b] - net * share / weight(b).dot(weight(b)) * weight(b);
        }
        remark = Some(format!(
            "a net inflow of {}, which comes from faceting or quadrature, was taken out of the boundary data",
            show_number(net)
        ));
    }
    Ok(remark)
}

fn unbalanced(on: &Discretisation, net: f64, gross: f64) -> Error {
    let (inflow, outflow) = (show_number((gross + net) / 2.0), show_number((gross - net) / 2.0));
    let net = show_number(net);
    let (cause, help) = if on.is_flow() {
        (
            "the flow is given on the whole boundary",
            "balance the velocities, or open an outlet with `traction`",
        )
    } else {
        (
            "only fluxes are given",
            "balance the fluxes and the source, or give a `value` or `convection` somewhere",
        )
    };
    Error::input(format!("{cause}, but the net flux into the domain is {net} ({inflow} in, {outflow} out), so there is no steady solution")).with_help(help).at_key(&["problem", "boundaries"])
}

/// At each vertex, the largest angle between its faces that is too gentle to be a true edge.
fn bends(on: &Discretisation, faces: &[usize]) -> HashMap<u32, f64> {
    const EDGE: f64 = 0.75;
    let mut normals: HashMap<u32, Vec<Point>> = HashMap::new();
    for &b in faces {
        for &vertex in on.boundary_facet(b).corners() {
            normals.entry(vertex).or_default().push(on.boundary_measure(b).normal.normalize());
        }
    }
    let bend = |normals: &[Point]| {
        let angles =
            normals.iter().flat_map(|&a| normals.iter().map(move |&b| a.dot(b).min(1.0).acos()));
        angles.filter(|&angle| angle < EDGE).fold(0.0, f64::max)
    };
    normals.into_iter().map(|(vertex, normals)| (vertex, bend(&normals))).collect()
}
