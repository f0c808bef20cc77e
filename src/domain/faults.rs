//! Faults of a problem's data that only show on a mesh.

use super::layout::Domain;
use crate::error::{Error, Property, Result};
use crate::formula::Formula;
use crate::mesh::Point;
use crate::mesh::point::{show, show_number};

/// So many cells are looked at for the divergence of an exact velocity.
const SAMPLED_CELLS: usize = 64;

pub fn not_finite(what: &str, domain: &Domain, place: Point) -> Error {
    Error::input(format!("{what} is not a finite number near {}", show(place, domain.mesh.dim)))
        .with_help("look for a division by zero, or a root or logarithm of a negative number")
}

/// `fault` is what the term said of its coefficients at that place of the cell.
pub fn of_term(
    domain: &Domain,
    cell: usize,
    property: Property,
    fault: &str,
    place: Point,
) -> Error {
    Error::input(format!("{fault} at {}", show(place, domain.mesh.dim)))
        .about(domain.material(cell).subject(property))
}

/// The same, or without words for the fault that a coefficient is no finite number.
pub fn of_law(
    domain: &Domain,
    cell: usize,
    property: Property,
    fault: Option<String>,
    place: Point,
) -> Error {
    match fault {
        Some(fault) => of_term(domain, cell, property, &fault, place),
        None => not_finite(&format!("the {}", property.0), domain, place)
            .about(domain.material(cell).subject(property)),
    }
}

/// `entry` is the one of the problem's boundaries that has this coefficient at this place.
pub fn check_transfer(domain: &Domain, entry: usize, transfer: f64, place: Point) -> Result<f64> {
    if transfer.is_finite() && transfer >= 0.0 {
        return Ok(transfer);
    }
    Err(Error::input(format!(
        "the coefficient of convection cannot be negative, but is {} at {}",
        show_number(transfer),
        show(place, domain.mesh.dim)
    ))
    .about(domain.problem.boundaries[entry].subject()))
}

/// An exact velocity with a divergence solves no Stokes problem, whatever the source.
pub fn check_exact_flow(domain: &Domain) -> Result<()> {
    if !domain.is_flow() {
        return Ok(());
    }
    let (mut worst, mut largest) = ((0.0f64, 0), 0.0f64);
    for cell in (0..domain.cells.len()).step_by(domain.cells.len().div_ceil(SAMPLED_CELLS)) {
        let Some(exact) = &domain.material(cell).exact else { return Ok(()) };
        let rule = domain.cell_rule(cell);
        let mean = |entry: &Formula| {
            let values = entry.values(rule.points());
            rule.mean(|i, _| values[i])
        };
        let divergence: f64 = (0..3).map(|c| mean(&exact.slope(c, c))).sum();
        let entries =
            exact.gradient.iter().flatten().map(|entry| entry.eval(rule.points()[0]).abs());
        largest = entries.fold(largest, f64::max);
        if divergence.abs() > worst.0.abs() {
            worst = (divergence, cell);
        }
    }
    if worst.0.abs() <= 1e-4 * largest {
        return Ok(());
    }
    Err(Error::input(format!(
        "the exact velocity must be free of divergence, but has {} near {}",
        show_number(worst.0),
        show(domain.cells[worst.1].centroid, domain.mesh.dim)
    ))
    .about(domain.material(worst.1).subject(Property::EXACT)))
}
