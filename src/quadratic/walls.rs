//! The boundary faces, with the condition at each point of their quadrature.

use rayon::prelude::*;

use super::curving::{Curved, Gap};
use super::materials::{INSET, Materials};
use super::search::{self, Channels, Found, Item};
use crate::error::{Error, Result};
use crate::fcfv::Discretisation;
use crate::formula::Formula;
use crate::mesh::lagrange::{self, Barycentric, Map};
use crate::mesh::measure::diameter;
use crate::mesh::point::{padded, show, show_number};
use crate::mesh::{Matrix, Point};
use crate::problem::{Constraint, Data, Problem, Selector};

/// A boundary face. They are numbered as in the [`Discretisation`].
pub struct Wall {
    pub cell: usize,
    pub side: usize,
    /// The condition at its centroid, as an index into the problem's boundaries.
    pub entry: usize,
    pub constraint: Constraint,
    pub samples: Vec<WallSample>,
    pub area: f64,
    pub diameter: f64,
    /// Of its cell, over it.
    pub height: f64,
    pub gap: Gap,
    pub cut: Option<Cut>,
    pub across: Option<Across>,
    /// By how much quadrature may miss the mean of its data.
    pub datum_doubt: f64,
    /// The share of its flux that quadrature may miss for a varying transfer or a `where`.
    pub flux_doubt: f64,
}

/// A wall's twin.
pub struct Across {
    pub wall: usize,
    /// The twin's, at the place of each of the wall's own.
    pub samples: Vec<WallSample>,
}

/// The part of a face where a `where` asks for a condition with another constraint.
pub struct Cut {
    /// Of the face's area.
    pub share: f64,
    /// A point of it, with that condition.
    pub sample: WallSample,
}

#[derive(Clone, Copy)]
pub struct WallSample {
    /// In the cell's coordinates.
    pub at: Barycentric,
    pub map: Map,
    pub point: Point,
    /// Of unit length, outwards.
    pub normal: Point,
    /// Its part of the face's area, and of the face's own coordinates.
    pub area: f64,
    pub weight: f64,
    /// The condition here, if it has the face's constraint, and otherwise the face's.
    pub entry: usize,
    /// Across the face, and `k n` over that.
    pub conductivity: f64,
    pub conormal: Point,
    pub transfer: f64,
}

/// What turns the pseudo-traction of an incompressible flow into the true one, over the viscosity:
/// `(∇u)ᵀ n − n div u`. It depends only on the velocity along the surface.
#[inline]
pub fn surface_stress(gradient: Matrix, normal: Point) -> Point {
    gradient.transpose() * normal - gradient.diagonal().element_sum() * normal
}

impl Wall {
    /// The local numbers of its nodes in its cell.
    pub fn nodes(&self, dim: usize) -> &'static [usize] {
        lagrange::side_nodes(dim, self.side)
    }

    /// The mean over its area of a function of each sample's index and the sample.
    pub fn mean<T: std::iter::Sum + std::ops::Mul<f64, Output = T>>(
        &self,
        value: impl Fn(usize, &WallSample) -> T,
    ) -> T {
        self.samples
            .iter()
            .enumerate()
            .map(|(i, sample)| value(i, sample) * (sample.area / self.area))
            .sum()
    }
}

pub fn walls(curved: &Curved, scheme: &Discretisation, materials: &Materials) -> Result<Vec<Wall>> {
    let problem = scheme.problem;
    let kinds = problem.materials.len();
    let formulas: Vec<_> = (0..problem.boundaries.len() * kinds)
        .map(|i| formulas(problem, i / kinds, i % kinds))
        .collect();
    let item = |b: usize| {
        let (cell, side) = scheme.boundary_owner(b);
        Item {
            formulas: &formulas[scheme.conditions[b] * kinds + scheme.materials[cell] as usize],
            geometry: curved.mesh.geometry(cell),
            side: Some(side),
            measure: scheme.boundary_measure(b).area(),
            inset: INSET,
        }
    };
    let varying: Vec<usize> =
        scheme.boundary().into_par_iter().filter(|&b| item(b).constants().is_none()).collect();
    let (found, plain) =
        (search::search(varying.len(), |index| item(varying[index])), Found::default());
    let wall = |b: usize| {
        let found = varying.binary_search(&b).map_or(&plain, |index| &found[index]);
        let gap = curved.gaps.get(&scheme.boundary_face(b)).copied().unwrap_or_default();
        let wall = wall(scheme, materials, b, (&item(b), found), gap)?;
        Ok(Wall { across: across(curved, scheme, materials, b, &wall.samples), ..wall })
    };
    scheme.boundary().into_par_iter().map(wall).collect::<Vec<_>>().into_iter().collect()
}

fn across(
    curved: &Curved,
    scheme: &Discretisation,
    materials: &Materials,
    b: usize,
    own: &[WallSample],
) -> Option<Across> {
    let (twin, facet, mesh) = (scheme.twin(b)?, scheme.boundary_facet(b), scheme.mesh);
    let ((cell, side), own_cell) = (scheme.boundary_owner(twin.face), scheme.boundary_owner(b).0);
    let (geometry, corner) = (curved.mesh.geometry(cell), |cell: usize, vertex: u32| {
        mesh.cell(cell).iter().position(|&own| own == vertex).unwrap_or(0)
    });
    let mirrored = |sample: &WallSample| {
        let mut at = Barycentric::default();
        for (&vertex, other) in facet.corners().iter().zip(twin.vertices) {
            at[corner(cell, other)] = sample.at[corner(own_cell, vertex)];
        }
        let map = geometry.map(at);
        let normal = map.normal(mesh.dim, side).normalize();
        let (conductivity, conormal) = materials.across(cell, at, normal);
        WallSample {
            at,
            map,
            point: geometry.at(at),
            normal,
            conductivity,
            conormal,
            entry: scheme.conditions[twin.face],
            ..*sample
        }
    };
    Some(Across { wall: twin.face, samples: own.iter().map(mirrored).collect() })
}

/// For faces with an entry: the entry at each point, the transfer and the data.
fn formulas(problem: &Problem, entry: usize, material: usize) -> Channels<Formula> {
    let (boundary, material) = (&problem.boundaries[entry], &problem.materials[material]);
    let number = |entry: usize| Formula::constant(entry as f64);
    let entries = problem.boundaries.iter().enumerate();
    let rest = entries.clone().find(|(_, other)| matches!(other.selector, Selector::Rest));
    let mut chosen = number(entry);
    if !matches!(boundary.selector, Selector::Group) {
        chosen = number(rest.map_or(entry, |rest| rest.0));
        // The face's own `where` is laid on last, so that it wins where two hold.
        for (index, other) in entries.filter(|other| other.0 != entry).chain([(entry, boundary)]) {
            if let Selector::Where(test) = &other.selector {
                chosen = test.choose(&number(index), &chosen);
            }
        }
    }
    let data = match (boundary.condition.data(), &material.exact) {
        (Some(Data::Given(data)), _) => &data[..],
        (Some(Data::Exact), Some(exact)) => &exact.value,
        (Some(Data::Exact), None) | (None, _) => &[],
    };
    let or_zero = |formula: Option<&Formula>| formula.cloned().unwrap_or(Formula::constant(0.0));
    [
        chosen,
        or_zero(boundary.condition.transfer()),
        or_zero(data.first()),
        or_zero(data.get(1)),
        or_zero(data.get(2)),
    ]
}

fn wall(
    scheme: &Discretisation,
    materials: &Materials,
    b: usize,
    (item, found): (&Item, &Found),
    gap: Gap,
) -> Result<Wall> {
    let (dim, boundaries) = (scheme.mesh.dim, &scheme.problem.boundaries);
    let ((cell, side), entry, constraint) =
        (scheme.boundary_owner(b), scheme.conditions[b], scheme.constraint(b));
    let (mut samples, mut cut): (_, Option<Cut>) = (Vec::new(), None);
    for (at, weight) in item.rule(found) {
        let (map, point) = (item.geometry.map(at), item.geometry.at(at));
        let (normal, area) = map.normal(dim, side).normalize_and_length();
        let (conductivity, conormal) = materials.across(cell, at, normal);
        let under = |entry: usize| {
            let transfer =
                boundaries[entry].condition.transfer().map_or(0.0, |transfer| transfer.eval(point));
            WallSample {
                at,
                map,
                point,
                normal,
                area: weight * area,
                weight,
                entry,
                conductivity,
                conormal,
                transfer,
            }
        };
        let mut sample = under(item.formulas[0].eval(item.point(at)) as usize);
        if boundaries[sample.entry].condition.constraint() != constraint {
            cut.get_or_insert(Cut { share: 0.0, sample }).share += weight;
            sample = under(entry);
        }
        if !(sample.transfer.is_finite() && sample.transfer >= 0.0) {
            let (value, place) = (show_number(sample.transfer), show(point, dim));
            return Err(Error::input(format!(
                "the coefficient of convection cannot be negative, but is {value} at {place}"
            ))
            .about(boundaries[sample.entry].subject()));
        }
        samples.push(sample);
    }
    let area = samples.iter().map(|sample| sample.area).sum();
    let transfer = samples.iter().map(|sample| sample.transfer).fold(0.0, f64::max);
    let (measure, corners) = (scheme.boundary_measure(b), scheme.boundary_points(b));
    // What turns the doubt about a formula into one about the datum.
    let factor = match (constraint, scheme.condition(b).data()) {
        (Constraint::Flux, Some(Data::Exact)) => {
            transfer + samples[0].conductivity / diameter(&corners)
        }
        (Constraint::Flux, _) if scheme.condition(b).transfer().is_some() => transfer,
        (Constraint::Flux | Constraint::Value | Constraint::Normal | Constraint::Joined, _) => 1.0,
    };
    Ok(Wall {
        cell,
        side,
        entry,
        constraint,
        samples,
        area,
        gap,
        cut,
        across: None,
        diameter: diameter(&corners),
        height: dim as f64 * scheme.cells[cell].volume / measure.area(),
        datum_doubt: factor * padded(&found.doubts[2..]).length(),
        flux_doubt: found.doubts[0] + found.doubts[1] / found.magnitudes[1].max(f64::MIN_POSITIVE),
    })
}
