//! Bringing a flux closer to a field's own without changing what any face carries.
//!
//! The part of a face's flux that has zero mean moves no heat, so it is free. Gauss–Seidel sweeps
//! over the faces lessen `‖σ − k ∇u‖²/k` in those parts, with the cells taken as straight. Runs of
//! cells are swept side by side, and then the faces between them.
//!
//! Any such change leaves the flux conservative, so single precision does. Lengths are then shares
//! of the domain, and fluxes of the field's largest.

use glam::{Mat3A, Vec3A};
use rayon::prelude::*;

use crate::linalg::{CHUNK, zeros};
use crate::mesh::point::mean;
use crate::mesh::{Matrix, NONE, Point};
use crate::problem::Constraint;
use crate::quadratic::Space;

/// Three sweeps gain nine tenths of what many would.
const SWEEPS: usize = 3;

/// The flux through a face as a linear function, by its value at each of the face's corners. Its
/// mean is the whole flux out of the face's first cell.
pub type FaceFlux = [Point; 3];

/// `σ − k ∇u` in a cell, as a linear function, at each corner.
#[derive(Clone, Copy)]
pub struct Difference([Mat3A; 4]);

/// What is the same about a face for every field.
struct Hinge {
    /// For each of its cells: the cell's corner at each of its own, and then the one opposite.
    corners: [[u8; 4]; 2],
    /// Each cell's share of their volumes over their conductivities.
    weights: [f32; 2],
    /// The inverse of the energy's curvature in the second and the third corner's flux, which the
    /// first takes back. It is zero where a condition holds the flux.
    inverse: [f32; 3],
}

pub struct Relaxation<'a> {
    space: &'a Space<'a>,
    /// The unit of area.
    area: f64,
    /// From each cell's centroid to its corners, over its volume times the dimension. The difference at
    /// a side's corner changes by the flux's change there, times that arm less the opposite one.
    arms: Vec<[Vec3A; 4]>,
    /// Each cell's tensor over its mean conductivity, inverted; empty if there are none.
    resistances: Vec<Mat3A>,
    hinges: Vec<Hinge>,
    /// The faces whose cells lie in different runs.
    between: Vec<usize>,
}

fn single(matrix: Matrix) -> Mat3A {
    matrix.as_mat3().into()
}

#[inline(always)]
fn outer(column: Vec3A, row: Vec3A) -> Mat3A {
    Mat3A::from_cols(column * row.x, column * row.y, column * row.z)
}

fn is_between([first, second]: [u32; 2]) -> bool {
    second != NONE && first as usize / CHUNK != second as usize / CHUNK
}

impl Difference {
    /// `unit` is that of [`Relaxation::unit`].
    pub fn new(at_corners: [Matrix; 4], unit: f64) -> Self {
        Self(at_corners.map(|own| single(own * (1.0 / unit))))
    }

    pub fn mean(&self, dim: usize, unit: f64) -> Matrix {
        self.sum().as_dmat3() * (unit / (dim + 1) as f64)
    }

    #[inline(always)]
    fn sum(&self) -> Mat3A {
        (self.0[0] + self.0[1]) + (self.0[2] + self.0[3])
    }
}

impl<'a> Relaxation<'a> {
    pub fn new(space: &'a Space<'a>) -> Self {
        let (dim, scheme) = (space.dim(), &space.scheme);
        let area = scheme.mesh.bounds().longest_side().powi(dim as i32 - 1);
        let arms = |cell: usize| {
            let (corners, factor) =
                (scheme.mesh.cell_points(cell), area / (dim as f64 * scheme.cells[cell].volume));
            let middle = mean(&corners);
            let arm = |corner: &Point| (factor * (corner - middle)).as_vec3a();
            std::array::from_fn(|i| corners.get(i).map_or(Vec3A::ZERO, arm))
        };
        let tensors = scheme.tensors.par_iter().zip(&scheme.coefficients);
        let beside = &scheme.faces.cells;
        let mut this = Self {
            space,
            area,
            arms: (0..scheme.cells.len()).into_par_iter().map(arms).collect(),
            resistances: tensors.map(|(tensor, k)| single(*k * tensor.inverse())).collect(),
            hinges: Vec::new(),
            between: (0..beside.len()).filter(|&face| is_between(beside[face])).collect(),
        };
        this.hinges = (0..beside.len()).into_par_iter().map(|face| this.hinge(face)).collect();
        for b in scheme.boundary().filter(|&b| space.walls[b].constraint != Constraint::Value) {
            this.hinges[scheme.boundary_face(b)].inverse = [0.0; 3];
        }
        this
    }

    fn hinge(&self, face: usize) -> Hinge {
        let (dim, scheme) = (self.space.dim(), &self.space.scheme);
        let ((first, side), cells) = (scheme.faces.owner(face), scheme.faces.cells[face]);
        let shared = scheme.mesh.side(first, side).vertices;
        let weights = cells.map(|cell| {
            let own = scheme.cells.get(cell as usize);
            own.map_or(0.0, |own| own.volume / scheme.coefficients[cell as usize])
        });
        let weights = weights.map(|weight| (weight / (weights[0] + weights[1])) as f32);
        let (mut corners, mut curvature) = ([[0; 4]; 2], [[0.0; 3]; 3]);
        for side in (0..2).filter(|&side| cells[side] != NONE) {
            let (own, cell) = (&mut corners[side], cells[side] as usize);
            for (own, shared) in own.iter_mut().zip(shared).take(dim) {
                let found = self.space.vertices(cell).iter().position(|&vertex| vertex == shared);
                *own = found.unwrap_or(0) as u8;
            }
            own[3] = (dim * (dim + 1) / 2) as u8 - own.iter().sum::<u8>();
            // A triangle's third arm is then zero.
            own[2] = own[if dim == 3 { 2 } else { 3 }];
            let [arms, weighted] = self.levers(cell, *own, 1.0, weights[side]);
            for (i, j) in (0..dim).flat_map(|i| (0..dim).map(move |j| (i, j))) {
                curvature[i][j] +=
                    weighted[i].as_dvec3().dot(arms[j].as_dvec3()) * if i == j { 2.0 } else { 1.0 };
            }
        }
        let reduced = |i: usize, j: usize| {
            curvature[i][j] - curvature[i][0] - curvature[0][j] + curvature[0][0]
        };
        let [a, b, c] = [reduced(1, 1), reduced(1, 2), reduced(2, 2)];
        let inverse = match dim {
            3 => [c, -b, a].map(|entry| entry / (a * c - b * b)),
            _ => [1.0 / a, 0.0, 0.0],
        };
        Hinge { corners, weights, inverse: inverse.map(|entry| entry as f32) }
    }

    /// For each of a face's cells: the cell's corner at each of the face's, and last the one opposite.
    #[inline]
    pub fn corners(&self, face: usize) -> [[u8; 4]; 2] {
        self.hinges[face].corners
    }

    /// The largest flux for each unit of area.
    pub fn unit(&self, fluxes: &[FaceFlux]) -> f64 {
        let densities =
            fluxes.par_iter().zip(&self.space.scheme.face_measures).map(|(flux, face)| {
                flux[0].abs().max(flux[1].abs()).max(flux[2].abs()).max_element() / face.area()
            });
        Some(densities.reduce(|| 0.0, f64::max)).filter(|unit| unit.is_normal()).unwrap_or(1.0)
    }

    /// Adds a uniform flux to a cell's difference, and the one that carries `outflow` evenly out.
    pub fn add(
        &self,
        cell: usize,
        to: &mut Difference,
        unit: f64,
        uniform: Matrix,
        outflow: Point,
    ) {
        let (uniform, outflow) =
            (single(uniform * (1.0 / unit)), (outflow / unit / self.area).as_vec3a());
        for (own, arm) in to.0.iter_mut().zip(self.arms[cell]).take(self.space.dim() + 1) {
            *own += uniform + outer(outflow, arm);
        }
    }

    /// How the difference at a side's corners changes with the flux there, plain and as the energy
    /// weighs it.
    #[inline(always)]
    fn levers(&self, cell: usize, corners: [u8; 4], sign: f32, weight: f32) -> [[Vec3A; 3]; 2] {
        let arm = |i: usize| self.arms[cell][usize::from(corners[i] & 3)];
        let [a, b, c] =
            [sign * (arm(0) - arm(3)), sign * (arm(1) - arm(3)), sign * (arm(2) - arm(3))];
        let weighted = [weight * a, weight * b, weight * c];
        [[a, b, c], self.resistances.get(cell).map_or(weighted, |r| weighted.map(|arm| *r * arm))]
    }

    /// Changes the fluxes, and the differences with them.
    pub fn relax(&self, fluxes: &mut [FaceFlux], differences: &mut [Difference], unit: f64) {
        let beside = &self.space.scheme.faces.cells;
        let mut changes: Vec<[Vec3A; 2]> = zeros(fluxes.len());
        for _ in 0..SWEEPS {
            // Faces are numbered by their first cells.
            let (mut rest, mut runs, mut first) = (&mut changes[..], Vec::new(), 0);
            for run in 1..=differences.len().div_ceil(CHUNK) {
                let end = beside.partition_point(|cells| (cells[0] as usize) < run * CHUNK);
                runs.push((first, rest.split_off_mut(..end - first).unwrap_or_default()));
                first = end;
            }
            (runs, differences.par_chunks_mut(CHUNK)).into_par_iter().enumerate().for_each(
                |(run, ((first, changes), differences))| {
                    for (face, change) in (first..).zip(changes) {
                        if !is_between(beside[face]) {
                            self.turn(face, change, differences, run * CHUNK);
                        }
                    }
                },
            );
            for &face in &self.between {
                self.turn(face, &mut changes[face], differences, 0);
            }
        }
        fluxes.par_iter_mut().zip(changes).with_min_len(CHUNK).for_each(|(flux, change)| {
            let [second, third] = change.map(|change| unit * self.area * change.as_dvec3());
            *flux = [flux[0] - second - third, flux[1] + second, flux[2] + third];
        });
    }

    /// Finds the best flux on one face. `differences` start at the cell `first`.
    fn turn(
        &self,
        face: usize,
        sum: &mut [Vec3A; 2],
        differences: &mut [Difference],
        first: usize,
    ) {
        let (cells, hinge) = (self.space.scheme.faces.cells[face], &self.hinges[face]);
        let count = 1 + usize::from(cells[1] != NONE);
        let of_trace = if self.space.is_flow() { 1.0 / self.space.dim() as f32 } else { 0.0 };
        let (mut slopes, mut levers) = ([Vec3A::ZERO; 3], [[Vec3A::ZERO; 3]; 2]);
        for side in 0..count {
            let (cell, corners) = (cells[side] as usize, hinge.corners[side]);
            let [arms, weighted] =
                self.levers(cell, corners, [1.0, -1.0][side], hinge.weights[side]);
            let own = &differences[cell - first];
            let sum = own.sum();
            for i in 0..3 {
                let felt = own.0[usize::from(corners[i] & 3)] + sum;
                let trace = felt.x_axis.x + felt.y_axis.y + felt.z_axis.z;
                slopes[i] += felt * weighted[i] - of_trace * trace * weighted[i];
            }
            levers[side] = arms;
        }
        let ([a, b, c], pulls) = (hinge.inverse, [slopes[0] - slopes[1], slopes[0] - slopes[2]]);
        let (second, third) = (a * pulls[0] + b * pulls[1], b * pulls[0] + c * pulls[1]);
        let changes = [-second - third, second, third];
        for side in 0..count {
            let own = &mut differences[cells[side] as usize - first];
            for i in 0..3 {
                own.0[usize::from(hinge.corners[side][i] & 3)] +=
                    outer(changes[i], levers[side][i]);
            }
        }
        *sum = [sum[0] + second, sum[1] + third];
    }
}
