//! The balance that the data of a floating part must keep for a steady solution to exist.

use std::collections::HashMap;

use super::layout::Domain;
use crate::error::{Error, Result, Subject};
use crate::mesh::Point;
use crate::mesh::point::show_number;

/// The largest share of the data's magnitude that is ever put down to the mesh.
const MOST: f64 = 0.25;

/// What flows into one floating part, summed by a method's own quadrature.
#[derive(Default)]
pub struct Balance {
    pub net: f64,
    /// The sum of the inflows' sizes.
    pub gross: f64,
    /// The same with velocities along the boundary.
    pub magnitude: f64,
    /// How much of the net inflow quadrature and the gaps to the true geometry can explain.
    pub explained: f64,
}

impl Balance {
    pub fn add(&mut self, inflow: f64, magnitude: f64, explained: f64) {
        self.net += inflow;
        self.gross += inflow.abs();
        self.magnitude += magnitude;
        self.explained += explained;
    }

    /// Fails if more flows in than the mesh can explain. The faces that carry data turn by up to `bend`
    /// where they may stand for a smooth wall, and quadrature may always leave the share `slack`.
    pub fn check(&self, domain: &Domain, bend: f64, slack: f64) -> Result<()> {
        // A polygon that turns by θ at each corner misses θ²/6 of its circle's area. This has a margin.
        let allowed = self.explained + bend * bend / 4.0 * self.gross + slack * self.magnitude;
        if self.net.abs() > allowed.min(MOST * self.magnitude) {
            return Err(unbalanced(domain, self.net, self.gross));
        }
        Ok(())
    }

    /// The warning for a net inflow that the mesh explains.
    pub fn remark(&self) -> String {
        format!(
            "a net inflow of {}, which comes from faceting or quadrature, was taken out of the boundary data",
            show_number(self.net)
        )
    }
}

fn unbalanced(domain: &Domain, net: f64, gross: f64) -> Error {
    let (inflow, outflow) = (show_number((gross + net) / 2.0), show_number((gross - net) / 2.0));
    let net = show_number(net);
    let (cause, help) = if domain.is_flow() {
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

impl Domain<'_> {
    /// Each floating part, with those of its boundary faces that have no twin.
    pub fn floating_parts(&self) -> impl Iterator<Item = (usize, Vec<usize>)> {
        let parts =
            (0..self.parts.floating.len()).filter(|&part| self.parts.floating[part].is_some());
        parts.map(|part| {
            let is_open =
                |&b: &usize| self.part(self.boundary_owner(b).0) == part && self.twin(b).is_none();
            (part, self.boundary().filter(is_open).collect())
        })
    }

    /// At each vertex, the largest angle between its faces that is too gentle to be a true edge.
    pub fn bends(&self, faces: &[usize]) -> HashMap<u32, f64> {
        const EDGE: f64 = 0.75;
        let mut normals: HashMap<u32, Vec<Point>> = HashMap::new();
        for &b in faces {
            for &vertex in self.boundary_facet(b).corners() {
                normals
                    .entry(vertex)
                    .or_default()
                    .push(self.boundary_measure(b).normal.normalize());
            }
        }
        let bend = |normals: &[Point]| {
            let angles = normals
                .iter()
                .flat_map(|&a| normals.iter().map(move |&b| a.dot(b).min(1.0).acos()));
            angles.filter(|&angle| angle < EDGE).fold(0.0, f64::max)
        };
        normals.into_iter().map(|(vertex, normals)| (vertex, bend(&normals))).collect()
    }
}
