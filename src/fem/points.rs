//! Some places of one cell, within it or on a side, where fields and laws are read.

use std::borrow::Cow;

use super::boundary::FacePoint;
use super::element::Rule;
use super::quadrature::CellQuadrature;
use crate::law::{Site, State};
use crate::linalg::vectorised;
use crate::mesh::simplex::Map;
use crate::mesh::{Numbering, Point};

pub trait Points {
    fn cell(&self) -> usize;
    /// The element's functions at them.
    fn functions(&self) -> &Rule;
    fn map(&self, point: usize) -> &Map;
    /// A point's part of the cell's volume, or of the side's area.
    fn measure(&self, point: usize) -> f64;
    fn site(&self, point: usize) -> Site;

    #[inline]
    fn count(&self) -> usize {
        self.functions().points.len()
    }

    fn sites(&self) -> Vec<Site> {
        (0..self.count()).map(|point| self.site(point)).collect()
    }

    /// The states of a field with these values at its nodes, without a pressure.
    #[inline]
    fn states(&self, nodes: &Numbering, values: &[Point]) -> Vec<State> {
        let (nodes, rule) = (nodes.cell(self.cell()), self.functions());
        let first = values[nodes[0] as usize];
        let differences: Vec<_> =
            nodes.iter().map(|&node| (values[node as usize] - first).extend(0.0)).collect();
        let mut states = Vec::with_capacity(self.count());
        vectorised(
            #[inline(always)]
            || {
                for i in 0..self.count() {
                    let (value, gradient) = rule.basis.both(i, (first, &differences), self.map(i));
                    states.push(State { value, gradient, pressure: 0.0 });
                }
            },
        );
        states
    }

    /// A linear function of the state at one point, applied to each of the cell's functions along each axis.
    #[inline(always)]
    fn on_functions(&self, point: usize, work: &State) -> impl Iterator<Item = Point> {
        let (table, map) = (&self.functions().basis, self.map(point));
        let [_, x, y, z] = map.gradients.map(|own| work.gradient * own);
        let of_value = work.value + work.gradient.z_axis.z * map.hoop;
        let functions = table.values(point).iter().zip(table.slopes(point));
        functions.map(move |(value, slopes)| {
            value * of_value + slopes.x * x + slopes.y * y + slopes.z * z
        })
    }
}

impl Points for CellQuadrature {
    #[inline]
    fn cell(&self) -> usize {
        self.cell
    }

    #[inline]
    fn functions(&self) -> &Rule {
        self.rule()
    }

    #[inline]
    fn map(&self, point: usize) -> &Map {
        &self.points[point].map
    }

    #[inline]
    fn measure(&self, point: usize) -> f64 {
        self.points[point].volume
    }

    fn site(&self, point: usize) -> Site {
        Site { position: self.geometry.at(self.points[point].at), normal: Point::ZERO }
    }
}

/// Points on a side of a cell.
pub struct OnSide<'a> {
    pub cell: usize,
    pub rule: Cow<'static, Rule>,
    pub points: Cow<'a, [FacePoint]>,
    /// The law's typical coefficients there, if they vary.
    pub coefficients: &'a [f64],
}

impl Points for OnSide<'_> {
    fn cell(&self) -> usize {
        self.cell
    }

    fn functions(&self) -> &Rule {
        &self.rule
    }

    fn map(&self, point: usize) -> &Map {
        &self.points[point].map
    }

    fn measure(&self, point: usize) -> f64 {
        self.points[point].area
    }

    fn site(&self, point: usize) -> Site {
        Site { position: self.points[point].position, normal: self.points[point].normal }
    }
}
