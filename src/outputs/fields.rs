//! A solution as plain arrays, for output and for the next step.

use rayon::prelude::*;

use super::nodal::NodalFields;
use super::readout::Readout;
use crate::domain::{Domain, conditions};
use crate::error::Result;
use crate::fcfv::{Discretisation, Solution};
use crate::fem::Snapshot;
use crate::linalg::dense::inner;
use crate::mesh::point::padded;
use crate::mesh::{Matrix, Mesh, Point};
use crate::problem::Selector;

/// In a cell, component `c` of the solution is `values[i] + gradients[i] · (x − centroid)`,
/// with `i = components · cell + c`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Fields {
    /// 1 for Poisson, the dimension for Stokes.
    pub components: usize,
    /// At each cell's centroid, the components side by side.
    pub values: Vec<f64>,
    /// The gradient of each component, in the order of `values`.
    pub gradients: Vec<Point>,
    /// One a cell; empty for Poisson.
    pub pressure: Vec<f64>,

    pub boundary: Vec<FaceMeans>,
    /// What [`FaceMeans::boundary`] counts.
    pub boundary_names: Vec<String>,
    /// The finite element solution, if that is the step's. The other arrays then hold its means.
    pub nodal: Option<NodalFields>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FaceMeans {
    pub cell: u32,
    pub side: u8,
    /// The boundary that the face is shown under: the one its condition names, or else its group.
    pub boundary: u32,
    /// The mean of each component over the face.
    pub value: Point,
    /// For each unit of area: the heat that leaves the domain, or the force of the fluid on the
    /// boundary. Its integral over a boundary is the outflow or the force in the table.
    pub flux: Point,
}

impl Fields {
    /// `tractions` are those of its readout.
    pub fn new(scheme: &Discretisation, solution: Solution, tractions: &[Point]) -> Self {
        let mut values = crate::linalg::zeros(scheme.components * scheme.cells.len());
        values.par_chunks_mut(scheme.components).enumerate().for_each(|(cell, values)| {
            values.copy_from_slice(
                &solution.value_at(scheme, cell, scheme.cells[cell].centroid).to_array()
                    [..scheme.components],
            );
        });
        let (shown, boundary_names) = shown_under(scheme);
        let face = |b: usize| {
            let ((cell, side), boundary) = (scheme.boundary_owner(b), shown[b]);
            let flux = tractions[b] / scheme.boundary_measure(b).area();
            FaceMeans {
                cell: cell as u32,
                side: side as u8,
                boundary,
                value: solution.boundary_value(scheme, b),
                flux,
            }
        };
        let boundary = scheme.boundary().map(face).collect();
        let Solution { gradients, pressure, .. } = solution;
        Self {
            components: scheme.components,
            values,
            gradients,
            pressure,
            boundary,
            boundary_names,
            nodal: None,
        }
    }

    /// The means of a finite element field over the cells and faces of the mesh that its own was split from.
    pub fn of_readout(mesh: &Mesh, readout: &Readout, snapshots: Vec<Snapshot>) -> Result<Self> {
        let (space, field, components) =
            (readout.space, readout.field, readout.space.domain.components);
        let means = |parent: usize| {
            let (mut value, mut gradient, mut pressure, mut volume) =
                (Point::ZERO, Matrix::ZERO, 0.0, 0.0);
            for cell in space.mesh.children(parent).map(|cell| space.quadrature(cell)) {
                let (states, pressures) =
                    (field.states(space, &cell), field.pressures_in(space, cell.cell));
                // The background is linear, so its mean is its value at the centroid.
                let centroid = cell.integral(|i| cell.geometry.at(cell.points[i].at))
                    / space.volumes[cell.cell];
                let level =
                    field.loads.with_background(space, cell.cell, centroid, Default::default());
                value += cell.integral(|i| states[i].value + level.0);
                gradient += cell.integral(|i| states[i].gradient);
                pressure +=
                    cell.integral(|i| inner(cell.rule().lower.values(i), &pressures) + level.1);
                volume += space.volumes[cell.cell];
            }
            (value / volume, gradient / volume, pressure / volume)
        };
        let means: Vec<_> = (0..mesh.cell_count()).into_par_iter().map(means).collect();
        let (faces, (shown, boundary_names)) = (mesh.faces()?, shown_under(&space.domain));
        let mut boundary: std::collections::BTreeMap<u32, (FaceMeans, f64)> = Default::default();
        let is_axis = |b: usize| {
            matches!(
                space.domain.problem.boundaries[space.boundary[b].entry].selector,
                Selector::Axis
            )
        };
        for (b, own) in space.boundary.iter().enumerate() {
            let (cell, facet) =
                (space.mesh.parents[own.cell] as usize, space.domain.boundary_facet(b));
            let holds = |&side: &usize| {
                facet
                    .corners()
                    .iter()
                    .all(|vertex| mesh.side(cell, side).corners().contains(vertex))
            };
            let Some(side) = (0..mesh.shape(cell).sides().len()).find(holds) else { continue };
            let empty = FaceMeans {
                cell: cell as u32,
                side: side as u8,
                boundary: shown[b],
                value: Point::ZERO,
                flux: Point::ZERO,
            };
            let (face, area) = boundary.entry(faces.of_cell(cell)[side]).or_insert((empty, 0.0));
            let value = own.mean(|i, _| field.traces[b][i].value);
            let whole = field.loads.with_background(space, own.cell, Point::ZERO, (value, 0.0));
            face.value += own.area * whole.0;
            // The file has the flat face, over which this must add up to the force.
            let flat = mesh.measure_side(cell, side);
            face.flux += if is_axis(b) {
                Point::ZERO
            } else {
                readout.on_face(b) / (flat.area() * space.domain.circumference(flat.centroid))
            };
            *area += own.area;
        }
        Ok(Self {
            components,
            values: means
                .iter()
                .flat_map(|mean| mean.0.to_array().into_iter().take(components))
                .collect(),
            gradients: means
                .iter()
                .flat_map(|mean| (0..components).map(|c| mean.1.row(c)))
                .collect(),
            pressure: means.iter().filter(|_| space.domain.is_flow()).map(|mean| mean.2).collect(),
            boundary: boundary
                .into_values()
                .map(|(face, area)| FaceMeans { value: face.value / area, ..face })
                .collect(),
            boundary_names,
            nodal: Some(NodalFields::new(space, field, snapshots)),
        })
    }

    /// At a point of a cell.
    pub fn pressure_at(&self, cell: usize, point: Point) -> f64 {
        self.nodal.as_ref().map_or_else(|| self.pressure[cell], |nodal| nodal.at(cell, point).1)
    }

    /// The largest magnitude of the solution less a linear field, in a cell or on the boundary.
    pub fn largest(&self, mesh: &Mesh, gradient: Matrix, origin: Point) -> f64 {
        let less = |value: Point, place: &dyn Fn() -> Point| {
            if gradient == Matrix::ZERO { value } else { value - gradient * (place() - origin) }
        };
        let in_cells = self
            .values
            .chunks(self.components)
            .enumerate()
            .map(|(cell, value)| less(padded(value), &|| mesh.measure(cell).centroid));
        let on_faces = self.boundary.iter().map(|face| {
            less(face.value, &|| mesh.measure_side(face.cell as usize, face.side.into()).centroid)
        });
        in_cells.chain(on_faces).map(Point::length).fold(0.0, f64::max)
    }

    /// The solution at a point of a cell.
    pub fn value_at(&self, cell: usize, centroid: Point, point: Point) -> Point {
        if let Some(nodal) = &self.nodal {
            return nodal.at(cell, point).0;
        }
        let mut value = padded(&self.values[self.components * cell..][..self.components]);
        for (c, gradient) in self.gradients_in(cell).iter().enumerate() {
            value[c] += gradient.dot(point - centroid);
        }
        value
    }

    pub fn gradients_in(&self, cell: usize) -> &[Point] {
        &self.gradients[self.components * cell..][..self.components]
    }
}

/// For each boundary face, the name that it is shown under, as an index into those names.
fn shown_under(domain: &Domain) -> (Vec<u32>, Vec<String>) {
    let groups = conditions::boundary_groups(domain.mesh, domain.faces);
    let (mut names, mut known) = (indexmap::IndexSet::new(), std::collections::HashMap::new());
    let shown = |b: usize| {
        let (condition, label) = (domain.conditions[b], domain.faces.boundary[b].1);
        *known.entry((condition, label)).or_insert_with(|| {
            let entry = &domain.problem.boundaries[condition];
            let group = groups.iter().find(|group| {
                matches!(entry.selector, Selector::Rest | Selector::Axis)
                    && group.labels.contains(&label)
            });
            names.insert_full(group.map_or_else(|| entry.name.clone(), |group| group.title())).0
                as u32
        })
    };
    (domain.boundary().map(shown).collect(), names.into_iter().collect())
}
