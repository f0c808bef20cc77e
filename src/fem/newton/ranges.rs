//! Whether a solution stays where its laws are meant to hold: within tables, under roots, and above floors.

use crate::error::{Error, Result, Subject};
use crate::fem::field::Field;
use crate::fem::points::Points;
use crate::fem::space::Space;
use crate::formula::{Formula, Interval};
use crate::law::Dependence;
use crate::law::state::uses_any_solution;
use crate::mesh::Point;
use crate::mesh::point::{show, show_number};

/// A solution may pass such an end by this share of the range, since elements overshoot a little.
const LEEWAY: f64 = 2e-3;
/// The base of a root that is negative by this share of its range is so by more than an overshoot.
const NO_OVERSHOOT: f64 = 0.25;

/// The formulas of a material or of a boundary, with the cells or else the faces that they hold on.
struct Law {
    formulas: Vec<Formula>,
    cells: Vec<usize>,
    faces: Vec<usize>,
    subject: Subject,
}

/// Gives warnings, or fails.
pub fn check(space: &Space, field: &Field) -> Result<Vec<String>> {
    check_floors(space, field)?;
    let (problem, mut warnings) = (space.domain.problem, indexmap::IndexMap::new());
    let of_materials = problem.materials.iter().zip(0..).flat_map(|(material, index)| {
        problem.law(material, 0.0).into_iter().map(move |stated| Law {
            formulas: stated.coefficients,
            cells: space.cells().filter(|&cell| space.domain.materials[cell] == index).collect(),
            faces: Vec::new(),
            subject: material.subject(stated.term.property()),
        })
    });
    let of_boundaries = problem.boundaries.iter().enumerate().map(|(index, entry)| Law {
        formulas: entry.exchange.clone(),
        cells: Vec::new(),
        faces: space.domain.boundary().filter(|&b| space.boundary[b].entry == index).collect(),
        subject: entry.subject(),
    });
    for law in of_materials.chain(of_boundaries) {
        for (table, argument) in law.formulas.iter().flat_map(Formula::lookups) {
            let (Some((range, _)), [first, last]) =
                (law.range(space, field, argument), table.span())
            else {
                continue;
            };
            if (first - range.low).max(range.high - last) > LEEWAY * (last - first) {
                let ([low, high, first, last], name) =
                    ([range.low, range.high, first, last].map(show_number), &table.name);
                let words = format!(
                    "the table `{name}` has rows from {first} to {last}, but the solution asks it for \
                     {low} to {high}; beyond its rows it is taken as level"
                );
                warnings.insert(name.clone(), words);
            }
        }
        for (range, place) in law
            .formulas
            .iter()
            .flat_map(Formula::bases_of_roots)
            .filter_map(|base| law.range(space, field, base))
        {
            let words = format!(
                "a law takes a root of {} at {}",
                show_number(range.low),
                show(place, space.dim())
            );
            if -range.low > NO_OVERSHOOT * (range.high - range.low) {
                return Err(Error::input(format!("in the solution, {words}")).about(law.subject));
            } else if -range.low > LEEWAY * (range.high - range.low) {
                warnings.insert(
                    String::new(),
                    format!("{words}, which is taken as zero; a finer mesh may overshoot less"),
                );
            }
        }
    }
    Ok(warnings.into_values().collect())
}

impl Law {
    /// The values of a part of its formulas, and where that is least. Unset unless it depends on the solution.
    fn range(&self, space: &Space, field: &Field, part: Formula) -> Option<(Interval, Point)> {
        let part = Dependence::new(&[Some(part).filter(uses_any_solution)?]);
        let in_cells = self
            .cells
            .iter()
            .flat_map(|&cell| values(space, field, &part, &space.quadrature(cell)));
        let all: Vec<_> = in_cells
            .chain(self.faces.iter().flat_map(|&b| values(space, field, &part, &space.side(b))))
            .collect();
        let least = all.iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((Interval::round(all.iter().map(|own| own.0)), least.1))
    }
}

fn values(
    space: &Space,
    field: &Field,
    formula: &Dependence,
    points: &impl Points,
) -> Vec<(f64, Point)> {
    let values = space.with_arguments(formula, points, &field.whole_states(space, points), |own| {
        formula.values(own)
    });
    values
        .into_iter()
        .enumerate()
        .map(|(point, value)| (value, points.site(point).position))
        .collect()
}

/// Fails where the solution lies below what a wall's exchange allows.
fn check_floors(space: &Space, field: &Field) -> Result<()> {
    let range = Interval::round(field.values.iter().map(|value| value.x));
    for (face, traces) in space.boundary.iter().zip(&field.traces) {
        let entry = &space.domain.problem.boundaries[face.entry];
        let Some(floor) = entry.floor else { continue };
        let mean = (face.mean(|i, _| traces[i].value), 0.0);
        let value = field.loads.with_background(space, face.cell, Point::ZERO, mean).0.x;
        if value < floor.value - LEEWAY * (range.high - range.low) {
            let (value, place) = (show_number(value), show(face.points[0].position, space.dim()));
            return Err(Error::input(format!(
                "the solution is {value} at {place}, {}",
                floor.fault
            ))
            .with_advice(floor.advice)
            .about(entry.subject()));
        }
    }
    Ok(())
}
