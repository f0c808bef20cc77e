//! The mean of a part of the solution over a region.

use std::sync::Arc;

use rayon::prelude::*;

use super::quantity::Part;
use crate::fcfv::Discretisation;
use crate::mesh::{Group, Point, lagrange};
use crate::problem::Selector;
use crate::quadratic::{Field, Space};

/// Names all cells, unless something else has that name.
pub const WHOLE: &str = "domain";

#[derive(Clone, PartialEq)]
pub struct Region {
    /// Whether each cell is in it.
    pub cells: Arc<[bool]>,
    pub part: Part,
    pub volume: f64,
    /// Its material, if that is what picks it.
    material: Option<usize>,
    /// The cells that its outline runs through.
    pub cut: Vec<usize>,
}

impl Region {
    /// Of a region of the problem, or else of the mesh.
    pub fn named(scheme: &Discretisation, name: &str, part: Part) -> Option<Self> {
        let (mesh, materials) = (scheme.mesh, &scheme.problem.materials);
        let material = materials
            .iter()
            .position(|own| own.name == name && matches!(own.selector, Selector::Where(_)));
        let cells: Arc<[bool]> = match (material, Group::labels_of(&mesh.regions, name)) {
            (Some(index), _) => scheme.materials.iter().map(|&own| own as usize == index).collect(),
            (None, Some(labels)) => {
                mesh.cell_labels.iter().map(|label| labels.contains(label)).collect()
            }
            (None, None) => vec![name == WHOLE; mesh.cell_count()].into(),
        };
        let volume =
            cells.iter().zip(&scheme.cells).filter(|own| *own.0).map(|own| own.1.volume).sum();
        (volume > 0.0).then_some(Self { cells, part, volume, material, cut: Vec::new() })
    }

    /// On the curved cells.
    pub fn on(&self, space: &Space) -> Self {
        let volume =
            self.cells.iter().zip(&space.volumes).filter(|own| *own.0).map(|own| own.1).sum();
        let materials =
            &space.scheme.problem.materials[..self.material.map_or(0, |index| index + 1)];
        let is_cut = |&cell: &usize| {
            let places = || {
                (0..lagrange::node_count(space.dim())).map(|node| lagrange::node(space.dim(), node))
            };
            materials.iter().any(|material| {
                let Selector::Where(test) = &material.selector else { return false };
                let holds = |at| test.eval(space.materials.point_within(cell, at)) != 0.0;
                let in_middle = holds(lagrange::centre(space.dim()));
                places().any(|at| holds(at) != in_middle)
            })
        };
        Self {
            volume,
            cut: (0..self.cells.len()).into_par_iter().filter(is_cut).collect(),
            ..self.clone()
        }
    }

    pub fn mean(&self, space: &Space, field: &Field) -> f64 {
        let integrals = space.integrals(|cell, sample| match self.cells[cell] {
            true => self.part.of(field.whole_at(space, cell, sample.at)) * Point::X,
            false => Point::ZERO,
        });
        integrals.iter().map(|part| part.0.x).sum::<f64>() / self.volume
    }
}
