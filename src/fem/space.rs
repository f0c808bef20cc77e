//! A problem on a curved mesh, with the nodes of its elements.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::boundary::{self, BoundaryFace, FacePoint};
use super::constraints::Constraints;
use super::element::Element;
use super::laws::Laws;
use super::partner::Partner;
use super::points::{OnSide, Points};
use super::power;
use super::quadrature::CellQuadrature;
use crate::curving::Curved;
use crate::domain::Background;
use crate::domain::{Domain, corners, passages};
use crate::error::Result;
use crate::law::Dependence;
use crate::law::State;
use crate::linalg::CHUNK;
use crate::linalg::dense::inner;
use crate::mesh::simplex::{self, Barycentric};
use crate::mesh::{CurvedMesh, NONE, Numbering, Point};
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
    /// Whether one scalar matrix is the whole operator, and whether the flux of a flow is the true stress.
    pub is_plain: bool,
    pub has_true_stress: bool,
    pub is_nonlinear: bool,
    /// Whether its laws read its own solution or another, and whether a flow carries it along.
    pub is_live: bool,
    pub is_carried: bool,
    /// Whether a straight cell of one material has only polynomials to integrate.
    may_be_plain: bool,
    /// For each entry of the boundaries, with each material behind it in turn.
    pub(super) exchanges: Vec<Option<Dependence>>,
    /// For each entry, the values that it gives if they depend on other problems.
    pub(super) given: Vec<Option<Dependence>>,
    /// Unset for a pipeline's only problem.
    pub place: Option<Place<'a>>,
    /// Unset for laws that read no solution, and before there is a solution.
    pub(super) about: Option<About>,
    /// The widths of narrow passages at the nodes of the geometry.
    widths: &'a [f64],
    exponents: OnceLock<Vec<f64>>,
    pressure_volumes: OnceLock<Vec<f64>>,
}

/// Where a problem stands among several.
pub struct Place<'a> {
    pub number: usize,
    /// For each of its cells, that of the mesh which all share; and the other way round.
    pub shared_cells: &'a [u32],
    pub own_cells: &'a [u32],
    /// The solution of each problem, once there is one.
    pub partners: Vec<Option<Partner<'a>>>,
}

/// The solution that the laws are linearised about, without its loads.
pub(super) struct About {
    pub values: Vec<Point>,
    pub pressure: Vec<f64>,
    pub background: Background,
    pub least_shear_rate: f64,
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
        let heats = power::densities(curved, &domain, element)?;
        let stated: Vec<_> =
            problem.materials.iter().zip(heats).map(|(own, heat)| problem.law(own, heat)).collect();
        let laws = Laws::new(curved, &domain, element, &stated)?;
        let boundary = boundary::faces(curved, &domain, &laws, element)?;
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
        let mut this = Self {
            constraints: Constraints::default(),
            positions: mesh.positions(&nodes),
            widths: curved.widths(&domain),
            exponents: OnceLock::new(),
            pressure_volumes: OnceLock::new(),
            curved,
            mesh,
            domain: Arc::new(domain),
            settings,
            element,
            nodes,
            pressure_nodes,
            laws,
            boundary,
            volumes: Vec::new(),
            is_plain: problem.is_plain(),
            has_true_stress: problem.has_true_stress(),
            is_nonlinear: problem.is_nonlinear(),
            may_be_plain: problem.is_of_the_paper() && problem.integrands.is_empty(),
            is_live: problem.is_nonlinear() || !problem.others().is_empty(),
            is_carried: problem.is_carried(),
            given: problem
                .boundaries
                .iter()
                .map(|own| Some(Dependence::new(own.given())).filter(Dependence::varies))
                .collect(),
            place: None,
            exchanges: exchanges(problem),
            about: None,
        };
        this.update_medium()?;
        this.constraints = Constraints::new(mesh, &this.nodes, &this.domain, &this.boundary);
        Ok(this)
    }

    /// Whether its laws read solutions, and only have the coefficients of a typical state so far.
    #[inline]
    pub fn awaits_a_state(&self) -> bool {
        self.is_live && self.about.is_none()
    }

    /// How often the true traction of a flow has the surface stress beyond the law's own flux.
    #[inline]
    pub fn surface_stress_lacking(&self) -> f64 {
        f64::from(!self.has_true_stress)
    }

    #[inline]
    pub fn dim(&self) -> usize {
        self.mesh.dim
    }

    pub fn cells(&self) -> std::ops::Range<usize> {
        0..self.domain.cells.len()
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

    /// A cell at the floating conductor with this entry of the boundaries.
    pub fn conductor_cell(&self, entry: usize) -> usize {
        self.boundary.iter().find(|face| face.entry == entry).map_or(0, |face| face.cell)
    }

    /// The unit normal of a boundary face at one of its nodes.
    pub fn normal_at(&self, b: usize, node: u32) -> Point {
        let face = &self.boundary[b];
        let local = self.nodes.cell(face.cell).iter().position(|&own| own == node).unwrap_or(0);
        face.normal_at(self.mesh, self.element.basis.place(local))
    }

    #[inline]
    pub fn quadrature(&self, cell: usize) -> CellQuadrature {
        let (geometry, found, element) =
            (self.mesh.geometry(cell), self.laws.found(cell), self.element);
        let is_plain = self.may_be_plain && geometry.is_straight() && found.is_none();
        let rules = (
            if is_plain { &element.plain } else { &element.fine },
            found.map_or(&[][..], |own| &own.rule),
        );
        CellQuadrature::new(&self.domain, element, (cell, geometry), rules)
    }

    /// By a finer rule, which shows what the standard one misses.
    pub fn finer_quadrature(&self, cell: usize) -> CellQuadrature {
        CellQuadrature::new(
            &self.domain,
            self.element,
            (cell, self.mesh.geometry(cell)),
            (self.element.check(None), &[]),
        )
    }

    /// The states of a field with these values at the nodes, and these pressures or none.
    #[inline]
    pub fn states(&self, points: &impl Points, values: &[Point], pressure: &[f64]) -> Vec<State> {
        let mut states = points.states(&self.nodes, values);
        if let Some(nodes) = self.pressure_nodes.as_ref().filter(|_| !pressure.is_empty()) {
            let (nodal, table) = (nodes.gather(pressure, points.cell()), &points.functions().lower);
            states
                .iter_mut()
                .enumerate()
                .for_each(|(i, own)| own.pressure = inner(table.values(i), &nodal));
        }
        states
    }

    /// A boundary face's own points.
    pub fn side(&self, b: usize) -> OnSide<'_> {
        let face = &self.boundary[b];
        OnSide {
            cell: face.cell,
            rule: face.rule(self.element),
            points: Cow::Borrowed(&face.points),
            coefficients: &face.coefficients,
        }
    }

    /// The same places on its twin.
    pub fn across(&self, b: usize) -> Option<OnSide<'_>> {
        self.boundary[b].twin.as_ref().map(|twin| OnSide {
            cell: self.boundary[twin.b].cell,
            rule: Cow::Owned(boundary::rule_at(self.element, &twin.points)),
            points: Cow::Borrowed(&twin.points),
            coefficients: &twin.coefficients,
        })
    }

    /// The face by a finer rule, without the law's coefficients.
    pub fn finer_side(&self, b: usize) -> OnSide<'_> {
        let (face, geometry) = (&self.boundary[b], self.mesh.geometry(self.boundary[b].cell));
        let rule = self.element.check(Some(face.side));
        let points = rule.points.iter().map(|&own| FacePoint::new(&self.domain, &geometry, b, own));
        OnSide {
            cell: face.cell,
            rule: Cow::Borrowed(rule),
            points: points.collect(),
            coefficients: &[],
        }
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

fn exchanges(problem: &Problem) -> Vec<Option<Dependence>> {
    let pairs = problem
        .boundaries
        .iter()
        .flat_map(|entry| problem.materials.iter().map(move |own| (entry, own)));
    let formulas = pairs.map(|(entry, material)| problem.exchange(entry, material));
    formulas.map(|own| (!own.is_empty()).then(|| Dependence::new(&own))).collect()
}
