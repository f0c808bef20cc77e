//! The mesh and the fields of an unfinished case's last step, exactly.
//!
//! From format 3 on, a file is [`MAGIC`] and then [`Stored`] in postcard's encoding. Its fields are
//! found by name, and each has its own degree and cells, so further fields and problems need no new
//! format. These types are the format's own: the rest of the program can change without changing it.

mod earlier;
mod mesh;

use std::io::{self, Write};
use std::sync::Arc;

use bytemuck::cast_slice;
use glam::DVec4;
use serde::{Deserialize, Serialize};

use crate::adapt::{Part, Step};
use crate::estimate::{CellErrors, Estimate, Trend};
use crate::fem::Snapshot;
use crate::mesh::point::padded;
use crate::mesh::{CurvedMesh, Lagrange, Mesh, Numbering, Point};
use crate::outputs::{FaceMeans, Fields, NodalField, NodalFields};
use mesh::StoredMesh;

/// The files of earlier formats start with their dimension.
const MAGIC: &[u8] = b"fcfv-pipeline step 3\n";

/// The names of the fields on the cells, on the boundary faces, and on the nodes of the geometry.
const VALUE: &str = "value";
const GRADIENT: &str = "gradient";
const PRESSURE: &str = "pressure";
const INDICATOR: &str = "indicator";
const FLUX: &str = "flux";
const POSITION: &str = "position";
/// That on the cells which only a case has that chooses its degree.
const KEPT: &str = "kept";
/// That of each flow on the nodes of the solution, with the pressure as a fourth component.
const SNAPSHOT: &str = "snapshot";
/// That on the cells which each of several problems has: the cell of the mesh that each of its own is.
const CELL: &str = "cell";
/// That of the step as a whole, with four numbers for each goal.
const TRENDS: &str = "trends";

#[derive(Serialize, Deserialize)]
struct Stored {
    mesh: StoredMesh,
    supports: Vec<Support>,
    fields: Vec<StoredField>,
}

/// The places where a field has its values.
#[derive(Clone, Serialize, Deserialize)]
enum Support {
    /// The step as a whole.
    Step,
    /// Each cell of the mesh.
    Cells,
    /// Sides of cells: the cell, the side, and the place of its boundary among the names.
    Faces { faces: Vec<(u32, u8, u32)>, names: Vec<String> },
    /// The nodes of Lagrange simplices, for each in VTK's order, and the cell of the mesh that each lies in.
    Nodes { degree: u8, count: u32, nodes: Vec<u32>, parents: Vec<u32> },
}

#[derive(Serialize, Deserialize)]
struct StoredField {
    /// Empty for a pipeline's only problem, and for what belongs to the mesh.
    problem: String,
    name: String,
    /// Its place among the supports.
    support: u32,
    components: u32,
    /// The components at each place in turn.
    values: Vec<f64>,
}

/// What a checkpoint holds.
pub struct Checkpoint {
    pub mesh: Mesh,
    pub fields: Fields,
    /// Each cell's error.
    pub errors: Vec<f64>,
    pub kept: Vec<f64>,
    pub trends: Vec<Trend>,
    /// Each of several problems, with its name and its cells of the mesh.
    pub parts: Vec<(String, Vec<u32>, Checkpoint)>,
}

impl Checkpoint {
    /// `total` is the step's estimate, and `is_local` says whether its tolerance is to hold in every cell.
    pub fn into_step(self, number: usize, total: f64, is_local: bool) -> Step {
        let Self { mesh, fields, errors, kept, trends, parts } = self;
        let cells = if is_local { CellErrors::Local(errors) } else { CellErrors::Shares(errors) };
        let part = |(name, cells, own): (_, _, Self)| Part {
            name,
            cells,
            step: own.into_step(number, total, is_local),
        };
        Step {
            number,
            mesh,
            fields,
            estimate: Estimate { total, cells, kept, trends },
            parts: parts.into_iter().map(part).collect(),
        }
    }
}

pub fn write(step: &Step, out: &mut dyn Write) -> io::Result<()> {
    let mut stored = Stored {
        mesh: StoredMesh::new(&step.mesh),
        supports: vec![Support::Cells],
        fields: Vec::new(),
    };
    add_fields(&mut stored, step);
    for Part { name, cells, step } in &step.parts {
        let first = stored.fields.len();
        stored.supports.push(Support::Cells);
        stored.push(CELL, 1, cells.iter().copied().map(f64::from).collect());
        add_fields(&mut stored, step);
        stored.fields[first..].iter_mut().for_each(|field| field.problem.clone_from(name));
    }
    out.write_all(MAGIC)?;
    out.write_all(&postcard::to_stdvec(&stored).map_err(io::Error::other)?)
}

/// The last support must be the cells.
fn add_fields(stored: &mut Stored, Step { fields, estimate, .. }: &Step) {
    stored.push(VALUE, fields.components, fields.values.clone());
    stored.push(GRADIENT, 3 * fields.components, cast_slice(&fields.gradients).to_vec());
    stored.push(INDICATOR, 1, estimate.cells.values().to_vec());
    if !estimate.kept.is_empty() {
        stored.push(KEPT, 1, estimate.kept.clone());
    }
    if !fields.pressure.is_empty() {
        stored.push(PRESSURE, 1, fields.pressure.clone());
    }
    stored.supports.push(Support::Faces {
        faces: fields.boundary.iter().map(|face| (face.cell, face.side, face.boundary)).collect(),
        names: fields.boundary_names.clone(),
    });
    stored.push(VALUE, 3, fields.boundary.iter().flat_map(|face| face.value.to_array()).collect());
    stored.push(FLUX, 3, fields.boundary.iter().flat_map(|face| face.flux.to_array()).collect());
    if let Some(NodalFields { mesh, fields, snapshots }) = &fields.nodal {
        let mut nodes = &mesh.cells;
        stored.supports.push(Support::of_nodes(nodes, mesh));
        stored.push(POSITION, 3, cast_slice(&mesh.nodes).to_vec());
        for (index, field) in fields.iter().enumerate() {
            if !Arc::ptr_eq(std::mem::replace(&mut nodes, &field.nodes), &field.nodes) {
                stored.supports.push(Support::of_nodes(nodes, mesh));
            }
            let values = field
                .values
                .iter()
                .flat_map(|own| own.to_array().into_iter().take(field.components));
            stored.push(&field.name, field.components, values.collect());
            for snapshot in snapshots.iter().filter(|_| index == 0) {
                let values = snapshot.0.iter().flat_map(|own| own.as_dvec4().to_array());
                stored.push(SNAPSHOT, 4, values.collect());
            }
        }
    }
    stored.supports.push(Support::Step);
    stored.push(TRENDS, 4, cast_slice(&estimate.trends).to_vec());
}

/// Reads any format. The bytes must have passed their checksum.
pub fn read(bytes: &[u8]) -> Option<Checkpoint> {
    let Some(bytes) = bytes.strip_prefix(MAGIC) else {
        return earlier::read(bytes).map(|(mesh, fields, errors)| Checkpoint {
            mesh,
            fields,
            errors,
            kept: Vec::new(),
            trends: Vec::new(),
            parts: Vec::new(),
        });
    };
    let Stored { mesh, supports, fields: stored } = postcard::from_bytes(bytes).ok()?;
    let mut whole = read_problem("", mesh.into_mesh()?, &supports, &stored)?;
    for StoredField { problem, values, .. } in stored.iter().filter(|field| field.name == CELL) {
        let cells: Vec<u32> = values.iter().map(|&cell| cell as u32).collect();
        let part = read_problem(problem, whole.mesh.part(&cells), &supports, &stored)?;
        whole.parts.push((problem.clone(), cells, part));
    }
    Some(whole)
}

fn read_problem(
    problem: &str,
    mesh: Mesh,
    supports: &[Support],
    stored: &[StoredField],
) -> Option<Checkpoint> {
    let (mut fields, mut errors) = (Fields::default(), Vec::new());
    let (mut kept, mut trends) = (Vec::new(), Vec::new());
    for (index, support) in (0..).zip(supports) {
        let own = || {
            stored.iter().filter(move |field| field.support == index && field.problem == problem)
        };
        let named = |name: &str| own().find(|field| field.name == name);
        match own().next().map(|_| support.clone()) {
            None => {}
            Some(Support::Step) => {
                trends = bytemuck::try_cast_slice(&named(TRENDS)?.values).ok()?.to_vec()
            }
            Some(Support::Cells) => {
                fields.components = named(VALUE)?.components as usize;
                fields.values.clone_from(&named(VALUE)?.values);
                fields.gradients = named(GRADIENT)?.values.chunks(3).map(padded).collect();
                fields.pressure = named(PRESSURE).map_or(Vec::new(), |field| field.values.clone());
                kept = named(KEPT).map_or(Vec::new(), |field| field.values.clone());
                errors.clone_from(&named(INDICATOR)?.values);
            }
            Some(Support::Faces { faces, names }) => {
                let means =
                    faces.into_iter().zip(named(VALUE)?.points()).zip(named(FLUX)?.points());
                let face = |(((cell, side, boundary), value), flux)| FaceMeans {
                    cell,
                    side,
                    boundary,
                    value,
                    flux,
                };
                (fields.boundary, fields.boundary_names) = (means.map(face).collect(), names);
            }
            Some(Support::Nodes { degree, count, nodes, parents }) => {
                let degree = Some(usize::from(degree))
                    .filter(|&degree| Lagrange::exists(mesh.dim, degree))?;
                let basis = Lagrange::of(mesh.dim, degree);
                let nodes = Arc::new(Numbering { basis, count: count as usize, of_cells: nodes });
                if let Some(positions) = named(POSITION) {
                    let mesh = CurvedMesh {
                        dim: mesh.dim,
                        nodes: positions.points(),
                        cells: nodes.clone(),
                        parents,
                    };
                    fields.nodal =
                        Some(NodalFields { mesh, fields: Vec::new(), snapshots: Vec::new() });
                }
                let nodal = fields.nodal.as_mut()?;
                for own in own().filter(|own| own.name != POSITION) {
                    match own.name.as_str() {
                        SNAPSHOT => nodal.snapshots.push(own.snapshot()),
                        name => nodal.fields.push(NodalField {
                            name: name.to_owned(),
                            components: own.components as usize,
                            nodes: nodes.clone(),
                            values: own.points(),
                        }),
                    }
                }
            }
        }
    }
    Some(Checkpoint { mesh, fields, errors, kept, trends, parts: Vec::new() })
}

impl Stored {
    /// Adds a field on the last support.
    fn push(&mut self, name: &str, components: usize, values: Vec<f64>) {
        self.fields.push(StoredField {
            problem: String::new(),
            name: name.to_owned(),
            support: self.supports.len() as u32 - 1,
            components: components as u32,
            values,
        });
    }
}

impl Support {
    fn of_nodes(nodes: &Numbering, mesh: &CurvedMesh) -> Self {
        Self::Nodes {
            degree: nodes.basis.degree as u8,
            count: nodes.count as u32,
            nodes: nodes.of_cells.clone(),
            parents: mesh.parents.clone(),
        }
    }
}

impl StoredField {
    fn snapshot(&self) -> Snapshot {
        Snapshot(
            self.values.as_chunks().0.iter().map(|&own| DVec4::from_array(own).as_vec4()).collect(),
        )
    }

    fn points(&self) -> Vec<Point> {
        self.values.chunks(self.components.max(1) as usize).map(padded).collect()
    }
}
