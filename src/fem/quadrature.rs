//! The quadrature points of one cell.

use std::cell::OnceCell;

use super::element::{Element, Rule};
use crate::domain::Domain;
use crate::mesh::simplex::{self, Barycentric, CurvedCell, Map};

pub struct QuadraturePoint {
    pub at: Barycentric,
    pub map: Map,
    /// Its part of the reference cell, and of this cell's volume.
    pub weight: f64,
    pub volume: f64,
}

pub struct CellQuadrature {
    pub cell: usize,
    pub geometry: CurvedCell,
    pub points: Vec<QuadraturePoint>,
    /// Whether all points have the same map.
    pub is_affine: bool,
    element: &'static Element,
    /// Unset if the cell has a rule of its own, which is tabulated on demand.
    standard: Option<&'static Rule>,
    own: OnceCell<Rule>,
}

/// A cell's map at a place. Round an axis it is that of the whole ring.
#[inline]
pub fn map_at(domain: &Domain, geometry: &CurvedCell, at: Barycentric) -> Map {
    match domain.problem.axis {
        None => geometry.map(at),
        Some(axis) => axis.revolve(geometry.map(at), geometry.at(at), domain.is_flow()),
    }
}

impl CellQuadrature {
    /// By the cell's `own` rule, or if that is empty by the `standard` one.
    #[inline]
    pub fn new(
        domain: &Domain,
        element: &'static Element,
        (cell, geometry): (usize, CurvedCell),
        (standard, own): (&'static Rule, &[(Barycentric, f64)]),
    ) -> Self {
        let is_affine = geometry.is_straight() && domain.problem.axis.is_none();
        let constant_map = is_affine.then(|| geometry.map(simplex::centre(geometry.dim)));
        let point = |&(at, weight): &(Barycentric, f64)| {
            let map = constant_map.unwrap_or_else(|| map_at(domain, &geometry, at));
            QuadraturePoint { at, map, weight, volume: weight * map.volume }
        };
        Self {
            cell,
            geometry,
            points: if own.is_empty() { &standard.points } else { own }.iter().map(point).collect(),
            is_affine,
            element,
            standard: own.is_empty().then_some(standard),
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

    pub fn has_own_rule(&self) -> bool {
        self.standard.is_none()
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
