//! Spreading a given power over the volume or the area that it has on this mesh, which keeps its total exact.

use rayon::prelude::*;

use super::boundary::BoundaryFace;
use super::element::Element;
use super::laws::Laws;
use super::quadrature::CellQuadrature;
use crate::curving::Curved;
use crate::domain::Domain;
use crate::error::Result;
use crate::formula::Formula;
use crate::law::Source;
use crate::linalg::ordered_sum;
use crate::problem::{Material, Power};

/// The heat in a unit of each material's volume.
pub fn densities(curved: &Curved, domain: &Domain, element: &'static Element) -> Result<Vec<f64>> {
    let density = |power: &Power| {
        // Its volume is the total of a unit source.
        let unit = |own: &Material| {
            vec![Source::stated(&[Formula::constant(f64::from(own.power.as_ref() == Some(power)))])]
        };
        let laws = Laws::new(
            curved,
            domain,
            element,
            &domain.problem.materials.iter().map(unit).collect::<Vec<_>>(),
        )?;
        let in_cell = |cell: usize| {
            let rules = (&element.fine, laws.found(cell).map_or(&[][..], |found| &found.rule));
            let quadrature =
                CellQuadrature::new(domain, element, (cell, curved.mesh.geometry(cell)), rules);
            let responses = laws.in_cell(cell, quadrature.points.len()).responses(&[]);
            quadrature.integral(|i| responses[i].source.x)
        };
        let volume = ordered_sum((0..domain.cells.len()).into_par_iter().map(in_cell));
        Ok(if volume > 0.0 { power.total / volume } else { 0.0 })
    };
    domain.problem.materials.iter().map(|own| own.power.as_ref().map_or(Ok(0.0), density)).collect()
}

/// The heat through a unit of area, for each entry of the boundaries.
pub fn fluxes(domain: &Domain, faces: &[BoundaryFace]) -> Vec<f64> {
    let mut areas = vec![0.0; domain.problem.boundaries.len()];
    faces.iter().for_each(|face| areas[face.entry] += face.area);
    let entries = domain.problem.boundaries.iter().zip(areas);
    entries.map(|(entry, area)| if area > 0.0 { entry.power / area } else { 0.0 }).collect()
}
