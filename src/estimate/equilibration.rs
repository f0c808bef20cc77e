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
//! Before and after that solve, [`Relaxation`] improves what the faces carry beyond their totals.
//!
//! For a flow each row of `μ ∇u` is treated so, with `−∇p` in the source. `π` is left out of the
//! flux, of which only the deviatoric part counts.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::relaxation::{Difference, FaceFlux, Relaxation};
use crate::linalg::dense::inner;
use crate::linalg::zeros;
use crate::mesh::lagrange::{self, Barycentric, Quadratic};
use crate::mesh::point::{outer, padded};
use crate::mesh::{Matrix, NONE, Point, simplex_rules};

use crate::quadratic::{Field, PointLoad, Sample, Space};

/// A flux through a side as a linear function of its coordinates, by its value at each corner of
/// the cell. Its mean is the whole flux out of the cell.
type SideFlux = [Point; 4];

/// The flux in one cell.
pub struct CellFlux {
    geometry: Quadratic,
    sides: [SideFlux; 4],
}

impl CellFlux {
    /// With a row for each component, by Piola's map.
    #[inline(always)]
    pub fn at(&self, sample: &Sample) -> Matrix {
        let (at, tangents) = (sample.at, self.geometry.tangents(sample.at));
        let along = |a: usize, b: usize| at[a] * self.sides[b][a] - at[b] * self.sides[a][b];
        let (across, towards) =
            ([along(2, 1), along(3, 1), along(3, 2)], |i: usize| tangents[i] - tangents[0]);
        let sum = outer(along(1, 0) - across[0] - across[1], towards(1))
            + outer(along(2, 0) + across[0] - across[2], towards(2))
            + outer(along(3, 0) + across[1] + across[2], towards(3));
        sum * (1.0 / (self.geometry.dim as f64 * sample.map.volume))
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
    relaxation: &'a Relaxation<'a>,
    pub field: &'a Field,
    pub points: BTreeMap<usize, Vec<&'a PointLoad>>,
    /// `σ̃`
    averaged: Vec<FaceFlux>,
    /// From the field's own flux, in a unit, until it is corrected.
    differences: Vec<Difference>,
    unit: f64,
    /// `d` and `r` for each cell.
    defects: Vec<(Matrix, Point)>,
    /// The volume that the field makes in each cell in unit time, beyond what it should.
    pub excess: Vec<f64>,
    /// `w` on each face.
    pub correction: Vec<Point>,
}

impl<'a> Equilibrated<'a> {
    /// It is not yet conservative.
    pub fn new(space: &'a Space<'a>, relaxation: &'a Relaxation<'a>, field: &'a Field) -> Self {
        let mut this = Self {
            space,
            relaxation,
            differences: Vec::new(),
            unit: 1.0,
            field,
            excess: Vec::new(),
            points: BTreeMap::new(),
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
        this.unit = relaxation.unit(&this.averaged);
        let (mut differences, imbalances): (Vec<_>, Vec<_>);
        (differences, (imbalances, this.excess)) =
            (0..space.volumes.len()).into_par_iter().map(|cell| this.defect(cell)).unzip();
        relaxation.relax(&mut this.averaged, &mut differences, this.unit);
        let means = differences.par_iter().map(|own| own.mean(space.dim(), this.unit));
        (this.defects, this.differences) = (means.zip(imbalances).collect(), differences);
        this
    }

    /// For the FCFV solve that gives the correction.
    pub fn right_hand_side(&self) -> Vec<f64> {
        let (space, scheme) = (self.space, &self.space.scheme);
        let mut right: Vec<f64> = zeros(scheme.unknowns());
        for (cell, &(mean, imbalance)) in self.defects.iter().enumerate() {
            let rows = scheme.faces.of_cell(cell).iter().map(|&face| scheme.rows[face as usize]);
            for (side, row) in rows.enumerate().filter(|&(_, row)| row != NONE) {
                let load = mean * normal(space, cell, side) + imbalance / (space.dim() + 1) as f64;
                let own = &mut right[scheme.components * row as usize..][..scheme.components];
                own.iter_mut().zip(load.to_array()).for_each(|(sum, load)| *sum += load);
            }
        }
        right
    }

    pub fn correct(&mut self, solution: &[f64]) {
        self.correction = on_faces(self.space, solution);
        let mut differences = std::mem::take(&mut self.differences);
        differences.par_iter_mut().enumerate().for_each(|(cell, own)| {
            let (carried, mean) = self.uniform_parts(cell);
            self.relaxation.add(cell, own, self.unit, carried - mean, -self.defects[cell].1);
        });
        self.relaxation.relax(&mut self.averaged, &mut differences, self.unit);
    }

    /// What the field's divergence should cancel. A sink at a point acts on linear pressures as a linear
    /// function does.
    #[inline]
    pub fn sink(&self, cell: usize, sample: &Sample) -> f64 {
        let (field, dim) = (self.field, self.space.dim());
        let kernel = |at: Barycentric| {
            (dim + 1) as f64 * ((dim + 2) as f64 * inner(&at, &sample.at) - 1.0) / sample.map.volume
        };
        field.uniform[self.space.part(cell)]
            + field.loads.spread.as_ref().map_or(0.0, |spread| spread.at(cell).1)
            + self
                .points
                .get(&cell)
                .into_iter()
                .flatten()
                .map(|load| load.sink * kernel(load.at))
                .sum::<f64>()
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
    fn on_wall(&self, b: usize) -> FaceFlux {
        let (wall, dim, mut moments) =
            (&self.space.walls[b], self.space.dim() as f64, SideFlux::default());
        for (i, sample) in wall.samples.iter().enumerate() {
            let flux = sample.area * self.wall_flux(b, i);
            moments.iter_mut().zip(sample.at).for_each(|(moment, at)| *moment += at * flux);
        }
        let (total, mut flux) = (moments.iter().sum::<Point>(), FaceFlux::default());
        let corners = self.relaxation.corners(self.space.scheme.boundary_face(b))[0];
        for (flux, corner) in flux.iter_mut().zip(corners).take(self.space.dim()) {
            *flux = dim * ((dim + 1.0) * moments[usize::from(corner)] - total);
        }
        flux
    }

    /// The linear function through the averages at the face's Gauss points.
    fn on_inner_face(&self, face: usize) -> FaceFlux {
        let (space, dim, cells) =
            (self.space, self.space.dim(), self.space.scheme.faces.cells[face]);
        if cells[1] == NONE {
            return FaceFlux::default();
        }
        let rule = simplex_rules::low(dim - 1);
        let (mut slopes, mut resistances, mut normals) =
            ([Point::ZERO; 3], [0.0; 3], [Point::ZERO; 3]);
        for (cell, corners) in cells.into_iter().zip(self.relaxation.corners(face)) {
            let (cell, is_first) = (cell as usize, cell == cells[0]);
            let (geometry, own) = (space.mesh.geometry(cell), self.field.on_cell(space, cell));
            let straight =
                (geometry.bulges == [Point::ZERO; 6]).then(|| geometry.map(lagrange::centre(dim)));
            for (i, (on_face, _)) in rule.iter().enumerate() {
                let mut at = Barycentric::default();
                (0..dim).for_each(|j| at[usize::from(corners[j])] = on_face[j]);
                let map = straight.unwrap_or_else(|| geometry.map(at));
                if is_first {
                    normals[i] = map.normal(dim, corners[3].into());
                }
                let (conductivity, conormal) = space.materials.across(cell, at, normals[i]);
                slopes[i] += own.derivative(at, &map, conormal);
                resistances[i] += 1.0 / conductivity;
            }
        }
        let values = [0, 1, 2]
            .map(|i| if i < dim { slopes[i] * (1.0 / resistances[i]) } else { Point::ZERO });
        let ([near, far, ..], sum) = (rule[0].0, values[0] + values[1] + values[2]);
        [0, 1, 2].map(|i| {
            if i < dim { (values[i] - far * sum) * (1.0 / (near - far)) } else { Point::ZERO }
        })
    }

    #[inline]
    fn averaged_in(&self, cell: usize) -> CellFlux {
        let (faces, mut sides) = (self.space.scheme.faces, [SideFlux::default(); 4]);
        for (own, &face) in sides.iter_mut().zip(faces.of_cell(cell)) {
            let which = usize::from(faces.cells[face as usize][0] as usize != cell);
            for (&corner, &value) in self.relaxation.corners(face as usize)[which]
                .iter()
                .zip(&self.averaged[face as usize])
            {
                own[usize::from(corner)] += [1.0, -1.0][which] * value;
            }
        }
        CellFlux { geometry: self.space.mesh.geometry(cell), sides }
    }

    /// With the cell's imbalance and its excess.
    fn defect(&self, cell: usize) -> (Difference, (Point, f64)) {
        let (space, flux, own) =
            (self.space, self.averaged_in(cell), self.field.on_cell(self.space, cell));
        let mut imbalance = flux.total()
            + self.points.get(&cell).into_iter().flatten().map(|load| load.force).sum::<Point>();
        let (mut moments, mut excess) = ([Matrix::ZERO; 4], 0.0);
        for sample in space.materials.samples(cell, &flux.geometry) {
            let gradient = own.gradient(sample.at, &sample.map);
            let difference = sample.volume
                * (space.materials.resist(cell, &sample, flux.at(&sample)) - gradient);
            moments.iter_mut().zip(sample.at).for_each(|(moment, at)| *moment += at * difference);
            imbalance += sample.volume * self.source(cell, &sample);
            excess +=
                sample.volume * (gradient.diagonal().element_sum() + self.sink(cell, &sample));
        }
        let (total, corners) = (moments.iter().sum::<Matrix>(), (space.dim() + 1) as f64);
        let factor = corners / space.volumes[cell];
        moments[..=space.dim()].iter_mut().for_each(|own| {
            *own = conducted(space, cell, factor * ((corners + 1.0) * *own - total))
        });
        (Difference::new(moments, self.unit), (imbalance, excess))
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

/// The right-hand side of the FCFV flow with a sink in each cell.
pub fn of_sinks(space: &Space, sinks: &[f64]) -> Vec<f64> {
    let scheme = &space.scheme;
    let (mut right, means): (Vec<f64>, _) =
        (zeros(scheme.unknowns()), scheme.parts.floating_means(&scheme.cells, |cell| sinks[cell]));
    for (cell, right) in right[scheme.components * scheme.free.len()..].iter_mut().enumerate() {
        *right = sinks[cell] - means[space.part(cell)] * scheme.cells[cell].volume;
    }
    right
}

/// An FCFV solution on each face.
pub fn on_faces(space: &Space, solution: &[f64]) -> Vec<Point> {
    let components = space.scheme.components;
    let value = |&row: &u32| {
        if row == NONE {
            Point::ZERO
        } else {
            padded(&solution[components * row as usize..][..components])
        }
    };
    space.scheme.rows.par_iter().map(value).collect()
}
