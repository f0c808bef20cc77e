//! The conductivity and the source at each point, and the quadrature of each cell.
//!
//! A `where` holds point by point, so it may cut through cells.

use rayon::prelude::*;

use super::curving::Curved;
use super::search::{self, Channels, Found, Item};
use crate::error::{Error, Property, Result};
use crate::fcfv::{Discretisation, not_finite};
use crate::formula::Formula;
use crate::mesh::lagrange::{self, Barycentric, Map, Quadratic};
use crate::mesh::point::{padded, show, show_number};
use crate::mesh::{CurvedMesh, Group, Point, simplex_rules};
use crate::problem::{Material, Problem, Selector};

/// The least share by which a cell shrinks for a `where`, which may run along its sides.
pub const INSET: f64 = 1e-7;
/// One that follows a curved interface strays into the cell by the gap. The cell shrinks by this
/// multiple of the gap over its height, up to the second share.
const INSET_A_GAP: f64 = 8.0;
const MOST_INSET: f64 = 0.1;

/// A point of a cell's quadrature.
pub struct Sample {
    pub at: Barycentric,
    pub map: Map,
    /// Its part of the cell's volume.
    pub volume: f64,
    pub conductivity: f64,
    pub source: Point,
}

/// By how much quadrature may miss a cell's mean data.
pub struct Doubt {
    /// As a share of the conductivity, plus that of its reciprocal.
    pub conductivity: f64,
    pub source: Point,
}

enum Filling {
    Uniform { conductivity: f64, source: Point },
    Varying(Box<Found>),
}

pub struct Materials<'a> {
    mesh: &'a CurvedMesh,
    /// For each material that fills whole cells: `k`, `1/k` and the source, with what `where` lays
    /// over it.
    formulas: Vec<Channels<Formula>>,
    of_cells: Vec<u32>,
    /// Empty if there is no `where`.
    insets: Vec<f64>,
    fillings: Vec<Filling>,
}

impl<'a> Materials<'a> {
    pub fn new(curved: &'a Curved, scheme: &Discretisation) -> Result<Self> {
        let problem = scheme.problem;
        let has_where = problem
            .materials
            .iter()
            .any(|material| matches!(material.selector, Selector::Where(_)));
        let mut this = Self {
            mesh: &curved.mesh,
            formulas: (0..problem.materials.len()).map(|index| formulas(problem, index)).collect(),
            of_cells: underlying(scheme),
            insets: if has_where { insets(curved, scheme) } else { Vec::new() },
            fillings: Vec::new(),
        };
        let cells = 0..scheme.cells.len();
        let constants: Vec<_> =
            cells.clone().into_par_iter().map(|cell| this.item(cell).constants()).collect();
        let varying: Vec<usize> = cells.clone().filter(|&cell| constants[cell].is_none()).collect();
        let mut found =
            search::search(varying.len(), |index| this.item(varying[index])).into_iter();
        let filling = |constants: Option<Channels<f64>>| match constants {
            Some(values) => {
                Filling::Uniform { conductivity: values[0], source: padded(&values[2..]) }
            }
            None => Filling::Varying(Box::new(found.next().unwrap_or_default())),
        };
        this.fillings = constants.into_iter().map(filling).collect();
        cells.into_par_iter().find_map_first(|cell| this.fault(scheme, cell)).map_or(Ok(this), Err)
    }

    fn item(&self, cell: usize) -> Item<'_> {
        let geometry = self.mesh.geometry(cell);
        Item {
            formulas: &self.formulas[self.of_cells[cell] as usize],
            measure: geometry.map(lagrange::centre(self.mesh.dim)).volume,
            geometry,
            side: None,
            inset: self.insets.get(cell).copied().unwrap_or(0.0),
        }
    }

    fn fault(&self, scheme: &Discretisation, cell: usize) -> Option<Error> {
        let is_positive =
            |sample: &Sample| sample.conductivity.is_finite() && sample.conductivity > 0.0;
        let geometry = self.mesh.geometry(cell);
        let sample = self
            .samples(cell, &geometry)
            .into_iter()
            .find(|sample| !is_positive(sample) || !sample.source.is_finite())?;
        let (place, material) = (geometry.at(sample.at), scheme.material(cell));
        Some(if is_positive(&sample) {
            not_finite("the source", scheme, place).about(material.subject(Property::Source))
        } else {
            let (value, place) = (show_number(sample.conductivity), show(place, self.mesh.dim));
            Error::input(format!("must be positive, but is {value} at {place}"))
                .about(material.subject(Property::Conductivity))
        })
    }

    /// Exact for the matrix of a straight, uniform cell.
    pub fn samples(&self, cell: usize, geometry: &Quadratic) -> Vec<Sample> {
        let dim = geometry.dim;
        let straight =
            (geometry.bulges == [Point::ZERO; 6]).then(|| geometry.map(lagrange::centre(dim)));
        let sample = |(at, weight): (Barycentric, f64), conductivity: f64, source: Point| {
            let map = straight.unwrap_or_else(|| geometry.map(at));
            Sample { at, map, volume: weight * map.volume, conductivity, source }
        };
        match &self.fillings[cell] {
            &Filling::Uniform { conductivity, source } => {
                let rule = if straight.is_some() {
                    simplex_rules::low(dim)
                } else {
                    simplex_rules::high(dim)
                };
                rule.iter().map(|&point| sample(point, conductivity, source)).collect()
            }
            Filling::Varying(found) => {
                let item = self.item(cell);
                let rule = item.rule(found);
                let points: Vec<Point> = rule.iter().map(|point| item.point(point.0)).collect();
                let [k, x, y, z] = [0, 2, 3, 4].map(|channel| {
                    let mut values = vec![0.0; points.len()];
                    item.formulas[channel].eval_many(&points, &mut values);
                    values
                });
                rule.into_iter()
                    .enumerate()
                    .map(|(i, point)| sample(point, k[i], Point::new(x[i], y[i], z[i])))
                    .collect()
            }
        }
    }

    /// On a cell's side, the value from within.
    pub fn conductivity(&self, cell: usize, at: Barycentric) -> f64 {
        match self.fillings[cell] {
            Filling::Uniform { conductivity, .. } => conductivity,
            Filling::Varying(_) => {
                let item = self.item(cell);
                let item = Item { inset: item.inset.max(INSET), ..item };
                item.formulas[0].eval(item.point(at))
            }
        }
    }

    pub fn doubt(&self, cell: usize) -> Option<Doubt> {
        let Filling::Varying(found) = &self.fillings[cell] else { return None };
        let share = |channel: usize| {
            found.doubts[channel] / found.magnitudes[channel].max(f64::MIN_POSITIVE)
        };
        Some(Doubt { conductivity: share(0) + share(1), source: padded(&found.doubts[2..]) })
    }
}

/// A `where` lies over the materials that come after it.
fn formulas(problem: &Problem, index: usize) -> Channels<Formula> {
    let own = |material: &Material| -> Channels<Formula> {
        let source = |c: usize| material.source.get(c).cloned().unwrap_or(Formula::constant(0.0));
        [
            material.coefficient.clone(),
            material.coefficient.reciprocal(),
            source(0),
            source(1),
            source(2),
        ]
    };
    problem.materials[..index].iter().rev().fold(
        own(&problem.materials[index]),
        |below, material| match &material.selector {
            Selector::Where(test) => {
                std::array::from_fn(|c| test.choose(&own(material)[c], &below[c]))
            }
            Selector::Group | Selector::Rest => below,
        },
    )
}

/// The material of each cell if there were no `where`.
fn underlying(scheme: &Discretisation) -> Vec<u32> {
    let (mesh, materials) = (scheme.mesh, &scheme.problem.materials);
    let labels = |material: &Material| match material.selector {
        Selector::Group => Group::labels_of(&mesh.regions, &material.name).unwrap_or_default(),
        Selector::Where(_) | Selector::Rest => Vec::new(),
    };
    let labels: Vec<Vec<u32>> = materials.iter().map(labels).collect();
    let of_label = |label: &u32| {
        labels.iter().position(|own| own.contains(label)).unwrap_or(materials.len() - 1) as u32
    };
    mesh.cell_labels.iter().map(of_label).collect()
}

fn insets(curved: &Curved, scheme: &Discretisation) -> Vec<f64> {
    let mut depths = vec![0.0f64; scheme.mesh.vertices.len()];
    for (&face, gap) in &curved.gaps {
        let (cell, side) = scheme.faces.owner(face);
        for &vertex in scheme.mesh.side(cell, side).corners() {
            depths[vertex as usize] = depths[vertex as usize].max(gap.depth);
        }
    }
    let inset = |cell: usize| {
        let depth = scheme
            .mesh
            .cell(cell)
            .iter()
            .map(|&vertex| depths[vertex as usize])
            .fold(0.0, f64::max);
        (INSET_A_GAP * depth / scheme.height(cell)).clamp(INSET, MOST_INSET)
    };
    (0..scheme.cells.len()).map(inset).collect()
}
