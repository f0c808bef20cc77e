//! The quadrature points of one cell, with the law there.

use std::cell::OnceCell;

use super::element::{Element, Rule};
use super::laws::{Laws, LocalLaw};
use crate::mesh::simplex::{self, Barycentric, CurvedCell, Map};

pub struct QuadraturePoint {
    pub at: Barycentric,
    pub map: Map,
    /// Its part of the reference cell, and of this cell's volume.
    pub weight: f64,
    pub volume: f64,
}

pub struct CellQuadrature<'a> {
    pub cell: usize,
    pub geometry: CurvedCell,
    pub points: Vec<QuadraturePoint>,
    pub law: LocalLaw<'a>,
    element: &'static Element,
    /// Unset if the cell has a rule of its own, which is tabulated on demand.
    standard: Option<&'static Rule>,
    own: OnceCell<Rule>,
}

impl<'a> CellQuadrature<'a> {
    /// `may_be_plain` is whether the law only diffuses and has a given source.
    #[inline]
    pub fn new(
        element: &'static Element,
        laws: &'a Laws,
        (cell, geometry): (usize, CurvedCell),
        may_be_plain: bool,
    ) -> Self {
        let (found, is_straight) = (laws.found(cell), geometry.is_straight());
        let is_plain = may_be_plain && is_straight && found.is_none();
        let own_rule = found.map(|found| &found.rule).filter(|rule| !rule.is_empty());
        let standard = if is_plain { &element.plain } else { &element.fine };
        let constant_map = is_straight.then(|| geometry.map(simplex::centre(geometry.dim)));
        let point = |&(at, weight): &(Barycentric, f64)| {
            let map = constant_map.unwrap_or_else(|| geometry.map(at));
            QuadraturePoint { at, map, weight, volume: weight * map.volume }
        };
        let points: Vec<_> = own_rule.unwrap_or(&standard.points).iter().map(point).collect();
        Self {
            cell,
            geometry,
            law: laws.in_cell(cell, points.len()),
            points,
            element,
            standard: own_rule.is_none().then_some(standard),
            own: OnceCell::new(),
        }
    }

    /// The element's functions at its points.
    #[inline]
    pub fn rule(&self) -> &Rule {
        let points = || self.points.iter().map(|point| (point.at, point.weight)).collect();
        self.standard
            .unwrap_or_else(|| self.own.get_or_init(|| Rule::new(self.element.basis, points())))
    }

    /// The integral of a function of each point's number.
    #[inline]
    pub fn integral<T: std::iter::Sum + std::ops::Mul<f64, Output = T>>(
        &self,
        value: impl Fn(usize) -> T,
    ) -> T {
        self.points.iter().enumerate().map(|(i, point)| value(i) * point.volume).sum()
    }
}
