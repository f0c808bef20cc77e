//! A conservative flux that lies close to a quadratic field's own.
//!
//! On each face, the two cells' normal fluxes are averaged as linear functions, with weights `1/k`.
//! Those determine a Brezzi–Douglas–Marini field `σ̃`, which is accurate but does not balance the
//! source. One FCFV solve gives the Raviart–Thomas field that mends this with the least energy
//! (Marini, "An inexpensive method for the evaluation of the solution of the lowest order
//! Raviart–Thomas mixed method"). With `r` a cell's imbalance and `d` its mean of `σ̃ − k ∇u`:
//!
//! ```text
//! K w + Bᵀ π = Σ (d N + r / (dim + 1))        flux through a side = (k ∇w − d) N − r / (dim + 1)
//! ```
//!
//! Before and after that solve, [`relax`] improves what the faces carry beyond their totals.
//!
//! For a flow each row of `μ ∇u` is treated so, with `−∇p` in the source. `π` is left out of the
//! flux, of which only the deviatoric part counts.

use std::collections::HashMap;

use rayon::prelude::*;

use super::relaxation::{Difference, SideFlux, relax};
use crate::error::Result;
use crate::linalg::{self, zeros};
use crate::mesh::lagrange::{self, Barycentric, Quadratic};
use crate::mesh::point::{outer, padded};
use crate::mesh::{Matrix, NONE, Point, simplex_rules};

use crate::quadratic::{Field, PointLoad, Sample, Space};

/// The solves mend what is small already, so they need few digits. Poisson's are cheap, and get
/// more for materials of high contrast.
const FLOW_TOLERANCE: f64 = 1e-3;
const SCALAR_TOLERANCE: f64 = 1e-6;

/// The flux in one cell.
pub struct CellFlux {
    geometry: Quadratic,
    pub sides: [SideFlux; 4],
}

impl CellFlux {
    /// With a row for each component, by Piola's map.
    #[inline]
    pub fn at(&self, sample: &Sample) -> Matrix {
        let (dim, tangents) = (self.geometry.dim, self.geometry.tangents(sample.at));
        let mut sum = Matrix::ZERO;
        for (a, b) in (1..=dim).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let along = sample.at[a] * self.sides[b][a] - sample.at[b] * self.sides[a][b];
            sum += outer(along, tangents[a] - tangents[b]);
        }
        sum / (dim as f64 * sample.map.volume)
    }

    /// Through a side, for each unit of its coordinates.
    pub fn through(&self, side: usize, at: Barycentric) -> Point {
        self.sides[side].iter().zip(at).map(|(flux, at)| at * flux).sum()
    }

    /// Through all sides.
    fn total(&self) -> Point {
        self.sides.iter().flatten().sum::<Point>() / self.geometry.dim as f64
    }
}

pub struct Equilibrated<'a> {
    space: &'a Space<'a>,
    field: &'a Field,
    pub points: HashMap<usize, Vec<&'a PointLoad>>,
    /// `σ̃` on each face, as its first cell sees it.
    averaged: Vec<SideFlux>,
    /// `d` and `r` for each cell.
    defects: Vec<(Matrix, Point)>,
    /// `w` on each face.
    pub correction: Vec<Point>,
}

impl<'a> Equilibrated<'a> {
    /// `solver` is that of the space's FCFV scheme.
    pub fn new(
        space: &'a Space<'a>,
        field: &'a Field,
        solver: &mut linalg::Solver,
    ) -> Result<Self> {
        let mut this = Self {
            space,
            field,
            points: HashMap::new(),
            averaged: Vec::new(),
            defects: Vec::new(),
            correction: Vec::new(),
        };
        field
            .loads
            .points
            .iter()
            .for_each(|load| this.points.entry(load.cell).or_default().push(load));
        this.averaged = (0..space.scheme.faces.count())
            .into_par_iter()
            .map(|face| this.on_inner_face(face))
            .collect();
        let on_walls: Vec<_> =
            space.scheme.boundary().into_par_iter().map(|b| this.on_wall(b)).collect();
        on_walls
            .into_iter()
            .enumerate()
            .for_each(|(b, flux)| this.averaged[space.scheme.boundary_face(b)] = flux);
        let cells = || (0..space.volumes.len()).into_par_iter();
        let differences =
            cells().map(|cell| this.difference(cell, &this.averaged_in(cell))).collect();
        relax(space, &mut this.averaged, differences);
        this.defects = cells().map(|cell| this.defect(cell)).collect();
        let load = |cell: usize, side: usize| {
            let (mean, imbalance) = this.defects[cell];
            mean * normal(space, cell, side) + imbalance / (space.dim() + 1) as f64
        };
        this.correction = solve(space, solver, &load, &[])?;
        let differences = cells().map(|cell| this.difference(cell, &this.in_cell(cell))).collect();
        relax(space, &mut this.averaged, differences);
        Ok(this)
    }

    fn difference(&self, cell: usize, flux: &CellFlux) -> Difference {
        let (space, own, corners) =
            (self.space, self.field.on_cell(self.space, cell), (self.space.dim() + 1) as f64);
        let mut moments = [Matrix::ZERO; 4];
        for sample in space.materials.samples(cell, &flux.geometry) {
            let difference = sample.volume
                * (space.materials.resist(cell, &sample, flux.at(&sample))
                    - own.gradient(sample.at, &sample.map));
            moments.iter_mut().zip(sample.at).for_each(|(moment, at)| *moment += at * difference);
        }
        let (total, factor) = (moments.iter().sum::<Matrix>(), corners / space.volumes[cell]);
        std::array::from_fn(|i| {
            if i <= space.dim() {
                conducted(space, cell, factor * ((corners + 1.0) * moments[i] - total))
            } else {
                Matrix::ZERO
            }
        })
    }

    /// `k ∇w`, which carries the imbalance of other cells, and `d`.
    pub fn uniform_parts(&self, cell: usize) -> (Matrix, Matrix) {
        (
            conducted(self.space, cell, gradient(self.space, &self.correction, cell)),
            self.defects[cell].0,
        )
    }

    /// The conservative flux.
    pub fn in_cell(&self, cell: usize) -> CellFlux {
        let (space, imbalance, mut flux) =
            (self.space, self.defects[cell].1, self.averaged_in(cell));
        let (carried, mean) = self.uniform_parts(cell);
        for side in 0..=space.dim() {
            let added =
                (carried - mean) * normal(space, cell, side) - imbalance / (space.dim() + 1) as f64;
            (0..=space.dim())
                .filter(|&corner| corner != side)
                .for_each(|corner| flux.sides[side][corner] += added);
        }
        flux
    }

    /// What the flux's divergence must cancel, point loads aside.
    #[inline]
    pub fn source(&self, cell: usize, sample: &Sample) -> Point {
        let (space, field) = (self.space, self.field);
        let given = field.loads.source(sample.source)
            + field.loads.spread.as_ref().map_or(Point::ZERO, |spread| spread.at(cell).0);
        if !space.is_flow() {
            return given + field.uniform[space.part(cell)] * Point::X;
        }
        let pressures = field.corner_pressures(space, cell);
        let slope =
            (1..=space.dim()).map(|i| (pressures[i] - pressures[0]) * sample.map.gradients[i]);
        given - slope.sum::<Point>()
    }

    /// What the flux through a wall must be at a sample, for each unit of area. Where the
    /// condition leaves it free, the field's own is taken.
    pub fn wall_flux(&self, b: usize, i: usize) -> Point {
        let (space, wall) = (self.space, &self.space.walls[b]);
        let sample = &wall.samples[i];
        self.field.flux(space, b, i)
            + self.field.pressure_at(space, wall.cell, sample.at) * sample.normal
    }

    /// The linear function with the same moments.
    fn on_wall(&self, b: usize) -> SideFlux {
        let (wall, dim, mut moments) =
            (&self.space.walls[b], self.space.dim() as f64, SideFlux::default());
        for (i, sample) in wall.samples.iter().enumerate() {
            let flux = sample.area * self.wall_flux(b, i);
            moments.iter_mut().zip(sample.at).for_each(|(moment, at)| *moment += at * flux);
        }
        let (total, mut flux) = (moments.iter().sum::<Point>(), SideFlux::default());
        for &corner in &wall.nodes(self.space.dim())[..self.space.dim()] {
            flux[corner] = dim * ((dim + 1.0) * moments[corner] - total);
        }
        flux
    }

    /// The linear function through the averages at the face's Gauss points.
    fn on_inner_face(&self, face: usize) -> SideFlux {
        let (space, dim, faces) = (self.space, self.space.dim(), self.space.scheme.faces);
        let (mut flux, (first, side), second) =
            (SideFlux::default(), faces.owner(face), faces.cells[face][1]);
        if second == NONE {
            return flux;
        }
        let (corners, rule) =
            (&lagrange::side_nodes(dim, side)[..dim], simplex_rules::low(dim - 1));
        let (mut slopes, mut resistances, mut normals) =
            ([Point::ZERO; 3], [0.0; 3], [Point::ZERO; 3]);
        for cell in [first, second as usize] {
            let (geometry, own, vertices) =
                (space.mesh.geometry(cell), self.field.on_cell(space, cell), space.vertices(cell));
            let straight =
                (geometry.bulges == [Point::ZERO; 6]).then(|| geometry.map(lagrange::centre(dim)));
            for (i, (on_face, _)) in rule.iter().enumerate() {
                let share = |vertex: &u32| {
                    corners.iter().position(|&corner| space.vertices(first)[corner] == *vertex)
                };
                let at: Barycentric = std::array::from_fn(|corner| {
                    vertices.get(corner).and_then(share).map_or(0.0, |j| on_face[j])
                });
                let map = straight.unwrap_or_else(|| geometry.map(at));
                if cell == first {
                    normals[i] = map.normal(dim, side);
                }
                let (conductivity, conormal) = space.materials.across(cell, at, normals[i]);
                slopes[i] += own.gradient(at, &map) * conormal;
                resistances[i] += 1.0 / conductivity;
            }
        }
        let values: [Point; 3] =
            std::array::from_fn(|i| if i < dim { slopes[i] / resistances[i] } else { Point::ZERO });
        let [near, far, ..] = rule[0].0;
        for (&corner, value) in corners.iter().zip(values) {
            flux[corner] = (value - far * values.iter().sum::<Point>()) / (near - far);
        }
        flux
    }

    fn averaged_in(&self, cell: usize) -> CellFlux {
        let (space, mut sides) = (self.space, [SideFlux::default(); 4]);
        for (own, &face) in sides.iter_mut().zip(space.scheme.faces.of_cell(cell)) {
            let (first, sign) =
                (space.scheme.faces.owner(face as usize).0, space.scheme.sign(cell, face as usize));
            for (value, vertex) in own.iter_mut().zip(space.vertices(cell)) {
                let corner = space.vertices(first).iter().position(|other| other == vertex);
                *value = corner
                    .map_or(Point::ZERO, |corner| sign * self.averaged[face as usize][corner]);
            }
        }
        CellFlux { geometry: space.mesh.geometry(cell), sides }
    }

    fn defect(&self, cell: usize) -> (Matrix, Point) {
        let (space, flux, own) =
            (self.space, self.averaged_in(cell), self.field.on_cell(self.space, cell));
        let mut imbalance = flux.total()
            + self.points.get(&cell).into_iter().flatten().map(|load| load.force).sum::<Point>();
        let mut difference = Matrix::ZERO;
        for sample in space.materials.samples(cell, &flux.geometry) {
            imbalance += sample.volume * self.source(cell, &sample);
            difference += sample.volume
                * (space.materials.resist(cell, &sample, flux.at(&sample))
                    - own.gradient(sample.at, &sample.map));
        }
        (conducted(space, cell, difference / space.volumes[cell]), imbalance)
    }
}

/// The flux of a gradient, by the cell's mean conductivity.
#[inline]
fn conducted(space: &Space, cell: usize, gradient: Matrix) -> Matrix {
    space
        .scheme
        .tensors
        .get(cell)
        .map_or(space.scheme.coefficients[cell] * gradient, |k| gradient * *k)
}

/// Of a straight side, outwards, and as long as its area.
#[inline]
fn normal(space: &Space, cell: usize, side: usize) -> Point {
    let face = space.scheme.faces.of_cell(cell)[side] as usize;
    space.scheme.sign(cell, face) * space.scheme.face_measures[face].normal
}

/// Of an FCFV solution with these values on the faces.
pub fn gradient(space: &Space, on_faces: &[Point], cell: usize) -> Matrix {
    let sides = space.scheme.faces.of_cell(cell).iter().enumerate();
    sides
        .map(|(side, &face)| outer(on_faces[face as usize], normal(space, cell, side)))
        .sum::<Matrix>()
        / space.scheme.cells[cell].volume
}

/// The FCFV solution on each face, for a load on each side of each cell and a sink in each cell.
pub fn solve(
    space: &Space,
    solver: &mut linalg::Solver,
    load: &dyn Fn(usize, usize) -> Point,
    sinks: &[f64],
) -> Result<Vec<Point>> {
    let (scheme, components) = (&space.scheme, space.scheme.components);
    let mut right: Vec<f64> = zeros(scheme.unknowns());
    for cell in 0..scheme.cells.len() {
        let rows = scheme.faces.of_cell(cell).iter().map(|&face| scheme.rows[face as usize]);
        for (side, row) in rows.enumerate().filter(|&(_, row)| row != NONE) {
            let own = &mut right[components * row as usize..][..components];
            own.iter_mut().zip(load(cell, side).to_array()).for_each(|(sum, load)| *sum += load);
        }
    }
    if !sinks.is_empty() {
        let means = scheme.parts.floating_means(&scheme.cells, |cell| sinks[cell]);
        for (cell, right) in right[components * scheme.free.len()..].iter_mut().enumerate() {
            *right = sinks[cell] - means[space.part(cell)] * scheme.cells[cell].volume;
        }
    }
    let tolerance = if space.is_flow() { FLOW_TOLERANCE } else { SCALAR_TOLERANCE };
    let x = solver.solve(right, tolerance, &|_, _| {})?.x;
    let value = |&row: &u32| {
        if row == NONE {
            Point::ZERO
        } else {
            padded(&x[components * row as usize..][..components])
        }
    };
    Ok(scheme.rows.iter().map(value).collect())
}
