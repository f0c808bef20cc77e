//! The derivative of the equations of some problems that are solved together, or of one.

use super::assembly::Operator;
use super::field::Field;
use super::loads::Loads;
use super::pull::Pull;
use super::residual::Equations;
use super::rest;
use super::solve::{Precision, Solver, is_factorised_whole, linear_solver};
use super::space::Space;
use super::system::Systems;
use crate::error::Result;
use crate::linalg::{Blocks, Coupling};
use crate::mesh::Point;

/// A vector has the unknowns of each problem in turn.
pub struct Tangent<'o> {
    operators: &'o [Operator],
    systems: Vec<Systems>,
}

impl<'o> Tangent<'o> {
    pub fn new(spaces: &[&Space], operators: &'o [Operator]) -> Self {
        Self {
            operators,
            systems: spaces
                .iter()
                .zip(operators)
                .map(|(space, own)| Systems::new(space, own))
                .collect(),
        }
    }

    /// What makes the rows of each problem's residual comparable.
    pub fn scales(&self) -> Vec<Vec<f64>> {
        self.systems.iter().map(|own| own.as_symmetric().scales()).collect()
    }

    /// `is_transposed` says whether the operators are.
    pub fn solver(&self, spaces: &[&Space], is_transposed: bool) -> Result<Blocks<'_>> {
        let (mut solvers, mut couplings, mut blocks) = (Vec::new(), Vec::new(), Vec::new());
        // What a flow carries, or what is solved together, has no symmetric solver that would be faster.
        let is_whole = (spaces.len() > 1 || spaces[0].is_carried)
            && is_factorised_whole(spaces[0], spaces.iter().map(|own| own.unknowns()).sum());
        for (rows, space) in spaces.iter().enumerate() {
            let (systems, rest) = (&self.systems[rows], self.operators[rows].rest.as_ref());
            blocks.push((systems.as_symmetric(), rest));
            solvers.extend((!is_whole).then(|| linear_solver(space, systems, rest)).transpose()?);
            let others = (0..spaces.len()).filter(|&columns| columns != rows);
            let own = others.filter_map(|columns| {
                Some(Coupling { rows, columns, matrix: rest::coupling(space, spaces[columns])? })
            });
            couplings.extend(own.map(|own| if is_transposed { own.transposed() } else { own }));
        }
        Blocks::new(blocks, couplings, solvers)
    }

    /// With transposed operators: for each adjoint its field in each space, from its loads there.
    pub fn adjoints(
        &self,
        spaces: &[&Space],
        all: Vec<Vec<Loads>>,
        precision: Precision,
        progress: &dyn Fn(usize, f64),
    ) -> Result<Vec<Vec<Field>>> {
        if let [space] = spaces {
            let all = all.into_iter().flatten().map(|own| (own, precision)).collect();
            let fields = Solver::new(space, &self.operators[0], &self.systems[0])?
                .solve(all, None, progress)?;
            return Ok(fields.into_iter().map(|own| vec![own]).collect());
        }
        let mut solver = self.solver(spaces, true)?;
        let solve = |loads: Vec<Loads>| {
            let mut fields: Vec<Field> =
                spaces.iter().zip(loads).map(|(space, own)| Field::start(space, own)).collect();
            let of_given = pulls(spaces, &fields);
            let mut right = Vec::new();
            for (own, field) in fields.iter_mut().enumerate() {
                field.loads.add_pulls(spaces[own], 1.0, &of_given[own]);
                right.extend(
                    Equations::new(spaces[own], &self.operators[own], field).right_hand_side(),
                );
            }
            let solved = solver.solve(right, precision.residual)?;
            for (own, change) in parts(spaces, &solved.x).into_iter().enumerate() {
                fields[own].add_unknowns(spaces[own], 1.0, change);
                fields[own].residual = solved.residual;
            }
            for (own, whole) in pulls(spaces, &fields).into_iter().enumerate() {
                fields[own].loads.add_pulls(spaces[own], -1.0, &of_given[own]);
                fields[own].loads.add_pulls(spaces[own], 1.0, &whole);
                Equations::new(spaces[own], &self.operators[own], &mut fields[own]).conclude();
            }
            Ok(fields)
        };
        all.into_iter().map(solve).collect()
    }
}

/// Each problem's part of a vector.
pub fn parts<'v>(spaces: &[&Space], mut vector: &'v [f64]) -> Vec<&'v [f64]> {
    spaces.iter().filter_map(|space| vector.split_off(..space.unknowns())).collect()
}

/// On each problem of a loop, those of the others' adjoints. No given value reads a problem of its own loop.
fn pulls(spaces: &[&Space], adjoints: &[Field]) -> Vec<Vec<Pull>> {
    let on = |own: usize| {
        let number = spaces[own].place.as_ref().map_or(0, |place| place.number);
        let others = (0..spaces.len()).filter(|&other| other != own);
        others
            .flat_map(|other| {
                Pull::through(spaces[other], &adjoints[other], number, &|_, _| Point::ZERO)
            })
            .collect()
    };
    (0..spaces.len()).map(on).collect()
}
