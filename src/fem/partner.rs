//! Another problem's solution, as the laws and the outputs of a space read it.

use std::borrow::Cow;
use std::sync::Arc;

use super::element::{Element, Rule};
use super::points::Points;
use crate::law::{Deviation, Site, State};
use crate::linalg::dense::inner;
use crate::mesh::simplex::{CurvedCell, Map};
use crate::mesh::{Axis, CurvedMesh, NONE, Numbering, Point};

#[derive(Clone)]
pub struct Partner<'a> {
    pub(super) mesh: &'a CurvedMesh,
    pub(super) element: &'static Element,
    pub(super) axis: Option<Axis>,
    /// Its cell at each cell of the mesh that all problems share, or [`NONE`].
    pub(super) cells: &'a [u32],
    /// The solution at its nodes, and the pressure at its own, with their background.
    pub(super) values: (Arc<Numbering>, Arc<Vec<Point>>),
    pub(super) pressure: Option<(Arc<Numbering>, Arc<Vec<f64>>)>,
    /// For each of its cells, once its errors are known.
    pub deviations: Arc<Vec<Deviation>>,
}

/// A reader's points, in the partner's cell. Each keeps its measure.
pub struct Across<'p> {
    cell: usize,
    rule: Cow<'p, Rule>,
    maps: Vec<Map>,
    measures: Vec<f64>,
    geometry: CurvedCell,
}

impl Partner<'_> {
    /// For points of a cell with this geometry and this number in the shared mesh. Unset where the partner does not hold.
    pub fn across<'p>(
        &self,
        points: &'p impl Points,
        (shared, own): (usize, &CurvedCell),
    ) -> Option<Across<'p>> {
        let cell = Some(self.cells[shared]).filter(|&cell| cell != NONE)? as usize;
        let (geometry, rule) = (self.mesh.geometry(cell), points.functions());
        // Each problem bends the cells along its own borders.
        let rule = match geometry.bulges == own.bulges {
            true => Cow::Borrowed(rule),
            false => {
                let moved = rule
                    .points
                    .iter()
                    .map(|&(at, weight)| (geometry.coordinates(own.at(at)), weight));
                Cow::Owned(Rule::new(self.element.basis, moved.collect()))
            }
        };
        let map = |&(at, _): &(_, f64)| match self.axis {
            Some(axis) => axis.revolve(geometry.map(at), geometry.at(at), self.pressure.is_some()),
            None => geometry.map(at),
        };
        let maps = match geometry.is_straight() && self.axis.is_none() {
            true => vec![map(&rule.points[0]); points.count()],
            false => rule.points.iter().map(map).collect(),
        };
        let measures = (0..points.count()).map(|point| points.measure(point)).collect();
        Some(Across { cell, rule, maps, measures, geometry })
    }

    pub fn states(&self, points: &Across) -> (Vec<State>, Deviation) {
        let mut states = points.states(&self.values.0, &self.values.1);
        if let Some((nodes, pressure)) = &self.pressure {
            let nodal = nodes.gather(pressure, points.cell);
            states
                .iter_mut()
                .enumerate()
                .for_each(|(i, own)| own.pressure = inner(points.rule.lower.values(i), &nodal));
        }
        (states, self.deviations.get(points.cell).copied().unwrap_or_default())
    }
}

impl Points for Across<'_> {
    fn cell(&self) -> usize {
        self.cell
    }

    fn functions(&self) -> &Rule {
        &self.rule
    }

    fn map(&self, point: usize) -> &Map {
        &self.maps[point]
    }

    fn measure(&self, point: usize) -> f64 {
        self.measures[point]
    }

    fn site(&self, point: usize) -> Site {
        Site { position: self.geometry.at(self.rule.points[point].0), normal: Point::ZERO }
    }
}
