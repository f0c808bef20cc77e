//! The conductivity and the source at each point, and the quadrature of each cell.
//!
//! A `where` holds point by point, so it may cut through cells.

use rayon::prelude::*;

use super::curving::Curved;
use super::search::{self, Channels, Found, Item};
use crate::error::{Error, Property, Result};
use crate::fcfv::{Discretisation, not_definite, not_finite};
use crate::formula::Formula;
use crate::mesh::lagrange::{self, Barycentric, Map, Quadratic};
use crate::mesh::point::{padded, show, show_number};
use crate::mesh::{CurvedMesh, Group, Matrix, Point, simplex_rules};
use crate::problem::{Material, Problem, Selector, Tensor};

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
    /// The same for the conductivity as a tensor; empty if no material has one. The source's second
    /// channel then holds a mix of its entries, so that the quadrature follows them too.
    tensors: Vec<Tensor>,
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
        let kinds = 0..problem.materials.len();
        let tensors: Vec<Tensor> = kinds
            .clone()
            .filter(|_| problem.is_anisotropic())
            .map(|index| tensor(problem, index))
            .collect();
        let mut this = Self {
            mesh: &curved.mesh,
            formulas: kinds.map(|index| formulas(problem, index, tensors.get(index))).collect(),
            tensors,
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
                Filling::Uniform { conductivity: values[0], source: this.source(&values[2..]) }
            }
            None => Filling::Varying(Box::new(found.next().unwrap_or_default())),
        };
        this.fillings = constants.into_iter().map(filling).collect();
        cells.into_par_iter().find_map_first(|cell| this.fault(scheme, cell)).map_or(Ok(this), Err)
    }

    fn source(&self, channels: &[f64]) -> Point {
        padded(if self.tensors.is_empty() { channels } else { &channels[..1] })
    }

    /// `None` if no material has one. On a cell's side, the value from within.
    #[inline(always)]
    pub fn tensor(&self, cell: usize, at: Barycentric) -> Option<Matrix> {
        (!self.tensors.is_empty()).then(|| self.tensor_at(cell, at))
    }

    fn tensor_at(&self, cell: usize, at: Barycentric) -> Matrix {
        let tensor = &self.tensors[self.of_cells[cell] as usize];
        let is_constant = tensor.0.as_flattened().iter().all(|entry| entry.as_constant().is_some());
        tensor.at(if is_constant { Point::ZERO } else { self.point_within(cell, at) })
    }

    /// Of a cell that is shrunk a little.
    pub fn point_within(&self, cell: usize, at: Barycentric) -> Point {
        let item = self.item(cell);
        Item { inset: item.inset.max(INSET), ..item }.point(at)
    }

    /// `k ∇u`, with a row for each component.
    #[inline(always)]
    pub fn conduct(&self, cell: usize, sample: &Sample, gradient: Matrix) -> Matrix {
        self.tensor(cell, sample.at).map_or(sample.conductivity * gradient, |k| gradient * k)
    }

    /// The gradient that drives a flux.
    #[inline(always)]
    pub fn resist(&self, cell: usize, sample: &Sample, flux: Matrix) -> Matrix {
        self.tensor(cell, sample.at)
            .map_or(flux * (1.0 / sample.conductivity), |k| flux * k.inverse())
    }

    /// The conductivity across a face with this normal, and `k n` over that.
    #[inline(always)]
    pub fn across(&self, cell: usize, at: Barycentric, normal: Point) -> (f64, Point) {
        let Some(k) = self.tensor(cell, at) else { return (self.conductivity(cell, at), normal) };
        let along = normal.dot(k * normal) / normal.length_squared();
        (along, k * normal / along)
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
        let samples = self.samples(cell, &geometry);
        let is_indefinite = |sample: &&Sample| {
            self.tensor(cell, sample.at).is_some_and(|k| !Tensor::is_definite(&k))
        };
        if let Some(sample) = samples.iter().find(is_indefinite) {
            return Some(not_definite(scheme, cell, geometry.at(sample.at)));
        }
        let sample = samples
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
                    .map(|(i, point)| sample(point, k[i], self.source(&[x[i], y[i], z[i]])))
                    .collect()
            }
        }
    }

    fn conductivity(&self, cell: usize, at: Barycentric) -> f64 {
        match self.fillings[cell] {
            Filling::Uniform { conductivity, .. } => conductivity,
            Filling::Varying(_) => {
                self.formulas[self.of_cells[cell] as usize][0].eval(self.point_within(cell, at))
            }
        }
    }

    pub fn doubt(&self, cell: usize) -> Option<Doubt> {
        let Filling::Varying(found) = &self.fillings[cell] else { return None };
        let share = |channel: usize| {
            found.doubts[channel] / found.magnitudes[channel].max(f64::MIN_POSITIVE)
        };
        let of_tensor = if self.tensors.is_empty() { 0.0 } else { share(3) };
        Some(Doubt {
            conductivity: share(0) + share(1) + of_tensor,
            source: self.source(&found.doubts[2..]),
        })
    }
}

/// A formula of one material, under those of the `where` materials that come before it.
fn overlaid(problem: &Problem, index: usize, own: impl Fn(&Material) -> Formula) -> Formula {
    let lay = |below: Formula, material: &Material| match &material.selector {
        Selector::Where(test) => test.choose(&own(material), &below),
        Selector::Group | Selector::Rest => below,
    };
    problem.materials[..index].iter().rev().fold(own(&problem.materials[index]), lay)
}

fn tensor(problem: &Problem, index: usize) -> Tensor {
    Tensor([0, 1, 2].map(|i| {
        [0, 1, 2].map(|j| overlaid(problem, index, |own| own.as_tensor().0[i][j].clone()))
    }))
}

fn formulas(problem: &Problem, index: usize, tensor: Option<&Tensor>) -> Channels<Formula> {
    let source = |c: usize| {
        overlaid(problem, index, |own| own.source.get(c).cloned().unwrap_or(Formula::constant(0.0)))
    };
    // The conductivity along a direction that no material favours.
    let mix = |Tensor(k): &Tensor| {
        let weight = |entry: usize| {
            Formula::constant([0.83, 0.47, 0.29][entry / 3] * [0.83, 0.47, 0.29][entry % 3])
        };
        (0..9).fold(Formula::constant(0.0), |sum, entry| {
            sum.plus(&k[entry / 3][entry % 3].times(&weight(entry)))
        })
    };
    [
        overlaid(problem, index, |own| own.coefficient.clone()),
        overlaid(problem, index, |own| own.coefficient.reciprocal()),
        source(0),
        tensor.map_or_else(|| source(1), mix),
        source(2),
    ]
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
