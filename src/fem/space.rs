//! A problem on a curved mesh, with the nodes of its elements.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::boundary::{self, BoundaryFace};
use super::constraints::Constraints;
use super::element::Element;
use super::laws::Laws;
use super::quadrature::CellQuadrature;
use crate::curving::Curved;
use crate::domain::{Domain, Medium, corners, passages};
use crate::error::Result;
use crate::linalg::CHUNK;
use crate::mesh::simplex::{self, Barycentric};
use crate::mesh::{CurvedMesh, Matrix, NONE, Numbering, Point};
use crate::problem::{Problem, SolverSettings};

/// A point is on a side of a cell if its coordinate there is below this.
const ON_THE_SIDE: f64 = 1e-9;
/// The most cells that the search for a point goes through.
const MAX_VISITS: usize = 200;

pub struct Space<'a> {
    pub curved: &'a Curved,
    pub mesh: &'a CurvedMesh,
    /// On the same cells with straight edges. Its medium has each one's harmonic mean conductivity.
    pub domain: Arc<Domain<'a>>,
    pub settings: SolverSettings,
    pub element: &'static Element,
    /// The nodes of the solution, and where each lies.
    pub nodes: Arc<Numbering>,
    pub positions: Cow<'a, [Point]>,
    /// The nodes of the pressure, if there is one.
    pub pressure_nodes: Option<Arc<Numbering>>,
    pub laws: Laws<'a>,
    /// Numbered as in the domain.
    pub boundary: Vec<BoundaryFace>,
    pub constraints: Constraints,
    /// The volume of each curved cell.
    pub volumes: Vec<f64>,
    may_be_plain: bool,
    /// The widths of narrow passages at the nodes of the geometry.
    widths: &'a [f64],
    exponents: OnceLock<Vec<f64>>,
    pressure_volumes: OnceLock<Vec<f64>>,
}

impl<'a> Space<'a> {
    pub fn new(
        curved: &'a Curved,
        problem: &'a Problem,
        settings: SolverSettings,
        degree: usize,
    ) -> Result<Self> {
        let (mesh, simplices) = (&curved.mesh, &curved.simplices);
        let (element, faces) = (Element::of(mesh.dim, degree), simplices.faces()?);
        let bulge = |b: usize, from: u32, to: u32| {
            curved.bulge(faces.owner(faces.boundary[b].0 as usize).0, [from, to])
        };
        let domain = Domain::empty(simplices, problem)?.with_inflows(element.degree + 1, bulge)?;
        let (laws, may_be_plain) =
            (Laws::new(curved, &domain, element)?, problem.is_of_the_paper());
        let boundary = boundary::faces(curved, &domain, &laws, element)?;
        let quadrature =
            |cell| CellQuadrature::new(element, &laws, (cell, mesh.geometry(cell)), may_be_plain);
        let (volumes, medium) = average(&domain, &boundary, quadrature);
        let domain = Arc::new(domain.filled_with(medium)?);
        let number = |degree: usize| match degree {
            1 => Arc::new(Numbering::new(
                element.lower,
                mesh.cell_count(),
                simplices.vertices.len(),
                |cell| simplices.cell(cell),
            )),
            _ => mesh.numbering(degree),
        };
        let (nodes, pressure_nodes) = rayon::join(
            || number(element.degree),
            || domain.is_flow().then(|| number(element.degree - 1)),
        );
        Ok(Self {
            constraints: Constraints::new(mesh, &nodes, &domain, &boundary),
            positions: mesh.positions(&nodes),
            widths: curved.widths(&domain),
            exponents: OnceLock::new(),
            pressure_volumes: OnceLock::new(),
            curved,
            mesh,
            domain,
            settings,
            element,
            nodes,
            pressure_nodes,
            laws,
            boundary,
            volumes,
            may_be_plain,
        })
    }

    #[inline]
    pub fn dim(&self) -> usize {
        self.mesh.dim
    }

    pub fn cells(&self) -> std::ops::Range<usize> {
        0..self.volumes.len()
    }

    /// A cell's diameter over the width of the passage that it lies in, or zero if that is far more.
    #[inline]
    pub fn coarseness(&self, cell: usize) -> f64 {
        passages::coarseness(self.mesh, self.widths, cell)
    }

    /// The power of the distance that a solution may go as near each vertex, or 1 where that is more.
    pub fn exponents(&self) -> &[f64] {
        self.exponents.get_or_init(|| corners::exponents(&self.domain, self.mesh))
    }

    /// How many nodes the pressure has.
    pub fn pressure_count(&self) -> usize {
        self.pressure_nodes.as_ref().map_or(0, |nodes| nodes.count)
    }

    /// The integral of each of the pressure's functions.
    pub fn pressure_volumes(&self) -> &[f64] {
        self.pressure_volumes.get_or_init(|| {
            let mut volumes = vec![0.0; self.pressure_count()];
            for cell in self.cells().map(|cell| self.quadrature(cell)) {
                for (local, &node) in self.pressure_nodes_of(cell.cell).iter().enumerate() {
                    volumes[node as usize] += cell.integral(|i| cell.rule().lower.values(i)[local]);
                }
            }
            volumes
        })
    }

    /// The nodes of the pressure in a cell; none without a pressure.
    #[inline]
    pub fn pressure_nodes_of(&self, cell: usize) -> &[u32] {
        self.pressure_nodes.as_ref().map_or(&[], |nodes| nodes.cell(cell))
    }

    pub fn unknowns(&self) -> usize {
        self.domain.components * self.constraints.free.len() + self.pressure_count()
    }

    /// The local numbers of a boundary face's nodes in its cell, the corners first.
    #[inline]
    pub fn face_nodes(&self, face: &BoundaryFace) -> &'static [usize] {
        self.element.basis.side_nodes(face.side)
    }

    /// The unit normal of a boundary face at one of its nodes.
    pub fn normal_at(&self, b: usize, node: u32) -> Point {
        let face = &self.boundary[b];
        let local = self.nodes.cell(face.cell).iter().position(|&own| own == node).unwrap_or(0);
        face.normal_at(self.mesh, self.element.basis.place(local))
    }

    #[inline]
    pub fn quadrature(&self, cell: usize) -> CellQuadrature<'_> {
        let geometry = self.mesh.geometry(cell);
        CellQuadrature::new(self.element, &self.laws, (cell, geometry), self.may_be_plain)
    }

    /// For each connected part, the sum of an integral over its cells, and its volume.
    pub fn integrals(
        &self,
        in_cell: impl Fn(&CellQuadrature) -> Point + Sync,
    ) -> Vec<(Point, f64)> {
        let in_cells: Vec<Point> =
            self.cells().into_par_iter().map(|cell| in_cell(&self.quadrature(cell))).collect();
        let mut sums = vec![(Point::ZERO, 0.0); self.domain.parts.floating.len()];
        for (cell, integral) in in_cells.into_iter().enumerate() {
            let sum = &mut sums[self.domain.part(cell)];
            *sum = (sum.0 + integral, sum.1 + self.volumes[cell]);
        }
        sums
    }

    /// Adds to each node the integral of its function against a density, which is given at the points
    /// of each cell.
    pub fn add_load(
        &self,
        density: impl Fn(&CellQuadrature) -> Vec<Point> + Sync,
        load: &mut [Point],
    ) {
        let count = self.element.basis.count();
        let fill = |(local, cell): (&mut [Point], usize)| {
            let quadrature = self.quadrature(cell);
            for (i, (point, density)) in
                quadrature.points.iter().zip(density(&quadrature)).enumerate()
            {
                for (sum, function) in local.iter_mut().zip(quadrature.rule().basis.values(i)) {
                    *sum += function * point.volume * density;
                }
            }
        };
        for first in self.cells().step_by(CHUNK) {
            let cells = first..self.volumes.len().min(first + CHUNK);
            let mut locals = vec![Point::ZERO; count * cells.len()];
            locals.par_chunks_mut(count).zip(cells).for_each(fill);
            for (&node, force) in self.nodes.of_cells[count * first..].iter().zip(locals) {
                load[node as usize] += force;
            }
        }
    }

    /// The curved cell at a point and the coordinates there, from a cell nearby. Of several that
    /// touch it the best conductor is taken, in which the solution varies least.
    pub fn locate(&self, near: usize, point: Point) -> (usize, Barycentric) {
        let (faces, mut visited, mut found) = (self.domain.faces, vec![near], Vec::new());
        while let Some(&cell) = visited.get(found.len()).filter(|_| found.len() < MAX_VISITS) {
            let at = self.mesh.geometry(cell).coordinates(point);
            for (side, &face) in faces.of_cell(cell).iter().enumerate() {
                let [a, b] = faces.cells[face as usize];
                let next = a ^ b ^ cell as u32;
                if at[side] < ON_THE_SIDE && next != NONE && !visited.contains(&(next as usize)) {
                    visited.push(next as usize);
                }
            }
            found.push((cell, at));
        }
        let rank = |&(cell, at): &(usize, Barycentric)| {
            (
                at.into_iter().fold(-ON_THE_SIDE, f64::min),
                self.domain.medium.coefficients[cell] as f32,
                std::cmp::Reverse(cell),
            )
        };
        let best = found
            .iter()
            .max_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
        best.copied().unwrap_or((near, simplex::centre(self.dim())))
    }
}

/// The volume of each cell, and the means of the laws' tangents. A conductivity's is harmonic.
fn average<'a>(
    domain: &Domain,
    boundary: &[BoundaryFace],
    quadrature: impl Fn(usize) -> CellQuadrature<'a> + Sync,
) -> (Vec<f64>, Medium) {
    let cells = || (0..domain.cells.len()).into_par_iter().map(&quadrature);
    let scalars = |cell: CellQuadrature| {
        let (tangents, volume) = (cell.law.tangents(), cell.integral(|_| 1.0));
        let resistance = cell.integral(|i| 1.0 / tangents[i].conductivity.scalar);
        (volume, (volume / resistance, cell.integral(|i| tangents[i].absorption) / volume))
    };
    let tensor = |cell: CellQuadrature| {
        let tangents = cell.law.tangents();
        let resistance = |i: usize| tangents[i].conductivity.inverse().conduct(Matrix::IDENTITY);
        cell.integral(|_| 1.0) * cell.integral(resistance).inverse()
    };
    let (volumes, (coefficients, mut absorption)): (_, (_, Vec<f64>)) =
        cells().map(scalars).unzip();
    if absorption.iter().all(|&mean| mean == 0.0) {
        absorption = Vec::new();
    }
    let medium = Medium {
        coefficients,
        tensors: if domain.problem.is_anisotropic() {
            cells().map(tensor).collect()
        } else {
            Vec::new()
        },
        absorption,
        transfer: boundary.iter().map(|face| face.mean(|_, point| point.transfer)).collect(),
    };
    (volumes, medium)
}
