//! The means of a problem's coefficients over straight cells and flat faces.

use std::sync::Arc;

use rayon::prelude::*;

use crate::domain::{Domain, Medium, faults};
use crate::error::{Error, Property, Result};
use crate::formula::Formula;
use crate::law::{Diffusion, Tensor, Term};
use crate::mesh::quadrature::{MAX_POINTS, Rule};
use crate::mesh::{Matrix, Mesh, Point};
use crate::problem::{Material, Problem};

/// The degree of the profile of a flow rate.
const PROFILE_DEGREE: usize = 3;

/// A formula at the points of a rule.
fn sample(formula: &Formula, rule: &Rule) -> [f64; MAX_POINTS] {
    let mut values = [0.0; MAX_POINTS];
    formula.eval_many(rule.points(), &mut values[..rule.points().len()]);
    values
}

pub fn mean_of(formula: &Formula, rule: &Rule) -> f64 {
    let values = sample(formula, rule);
    rule.mean(|i, _| values[i])
}

/// The domain that FCFV solves a problem on.
pub fn domain<'a>(mesh: &'a Mesh, problem: &'a Problem) -> Result<Arc<Domain<'a>>> {
    let mut domain = Domain::empty(mesh, problem)?;
    let medium = Medium {
        tensors: tensors(&domain)?,
        coefficients: coefficients(&domain)?,
        absorption: Vec::new(),
        transfer: domain.boundary().map(|b| transfer(&domain, b)).collect::<Result<_>>()?,
    };
    domain.fill_with(medium)?;
    domain.with_inflows(PROFILE_DEGREE, |_, _, _| Point::ZERO).map(Arc::new)
}

fn coefficients(domain: &Domain) -> Result<Vec<f64>> {
    let mean = |cell: usize| {
        let formula = &domain.material(cell).coefficient;
        formula.as_constant().unwrap_or_else(|| mean_of(formula, &domain.cell_rule(cell)))
    };
    let means: Vec<f64> = (0..domain.cells.len()).into_par_iter().map(mean).collect();
    match means.iter().enumerate().find_map(|(cell, &k)| Some((cell, Diffusion.fault(&[k])?))) {
        None => Ok(means),
        Some((cell, fault)) => Err(conductivity_fault(domain, cell, &fault)),
    }
}

fn tensors(domain: &Domain) -> Result<Vec<Matrix>> {
    if !domain.problem.is_anisotropic() {
        return Ok(Vec::new());
    }
    let tensors: Vec<Tensor> = domain.problem.materials.iter().map(Material::as_tensor).collect();
    let mean = |cell: usize| {
        let rule = std::cell::LazyCell::new(|| domain.cell_rule(cell));
        let entry = |k: &Formula| k.as_constant().unwrap_or_else(|| mean_of(k, &rule));
        let Tensor(rows) = &tensors[domain.materials[cell] as usize];
        Matrix::from_cols_array_2d(&rows.each_ref().map(|row| row.each_ref().map(entry)))
    };
    let means: Vec<Matrix> = (0..domain.cells.len()).into_par_iter().map(mean).collect();
    match means.iter().enumerate().find_map(|(cell, k)| Some((cell, Tensor::fault(k)?))) {
        None => Ok(means),
        Some((cell, fault)) => Err(conductivity_fault(domain, cell, &fault)),
    }
}

fn conductivity_fault(domain: &Domain, cell: usize, fault: &str) -> Error {
    faults::of_term(domain, cell, Property::CONDUCTIVITY, fault, domain.cells[cell].centroid)
}

fn transfer(domain: &Domain, b: usize) -> Result<f64> {
    let Some(coefficient) = domain.condition(b).transfer() else { return Ok(0.0) };
    let mean = mean_of(coefficient, &Rule::on_face(&domain.boundary_points(b)));
    let place = domain.boundary_measure(b).centroid;
    Ok(faults::check_transfer(domain, domain.conditions[b], mean, place)?
        .min(domain.most_transfer(b)))
}
