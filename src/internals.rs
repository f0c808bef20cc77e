//! Entry points for the benchmarks. They may change in any release.

use std::io::Write;
use std::path::Path;

use crate::Pipeline;
use crate::error::{Error, Result};
use crate::fcfv::{self, Discretisation, Loads};
pub use crate::linalg::timing::Kernel;
use crate::linalg::{self, Csr};
use crate::mesher::{Mesher, Purpose};

/// Writes the system of a pipeline's first mesh for a peer, and times our kernels on it.
///
/// The file holds, in the machine's byte order: four `i32` (components, faces, cells, entries of
/// `K`), `K` by rows (starts and columns as `i32`, values as `f64`), the right-hand side, and with
/// cells their `V/μ`, the number of entries of `B`, and `B` like `K`.
pub fn export_system(pipeline: &Pipeline, path: &Path) -> Result<Vec<Kernel>> {
    let plan = crate::run::plan(pipeline)?;
    let settings = &plan.cases[0].settings;
    let mesh =
        Mesher::new(&settings.geometry, &settings.mesh, Purpose::default(), &plan.files, None)?
            .first(usize::MAX)?;
    let mesh = mesh.ok_or_else(|| Error::mesher("no mesh"))?;
    let scheme = Discretisation::new(fcfv::domain(&mesh, &settings.problem)?, settings.solver);
    let (system, right) =
        (scheme.assemble(), scheme.right_hand_side(&Loads::of_problem(&scheme)?.0));
    // Transposing twice sorts each row.
    let rows = |matrix: &Csr| {
        let sorted = matrix.transposed().transposed();
        [
            bytemuck::cast_slice(&sorted.starts),
            bytemuck::cast_slice(&sorted.columns),
            bytemuck::cast_slice::<f64, u8>(&sorted.values),
        ]
        .concat()
    };
    let counts =
        |counts: &[usize]| counts.iter().flat_map(|&count| (count as i32).to_ne_bytes()).collect();
    let mut parts: Vec<Vec<u8>> = vec![
        counts(&[
            system.components,
            system.matrix.height(),
            system.cell_scales.len(),
            system.matrix.values.len(),
        ]),
        rows(&system.matrix),
        bytemuck::cast_slice(&right).to_vec(),
    ];
    if let Some(flow) = &system.flow {
        let divergence = Csr::from_rows(flow.masses.len(), system.face_unknowns(), |cell, row| {
            for (face, sign) in flow.incidence.row(cell) {
                row.extend((0..system.components).map(|c| {
                    ((system.components * face + c) as u32, -sign * flow.normals[face][c])
                }));
            }
        });
        parts.extend([
            bytemuck::cast_slice(&flow.masses).to_vec(),
            counts(&[divergence.values.len()]),
            rows(&divergence),
        ]);
    }
    let written = std::fs::File::create(path)
        .and_then(|mut file| parts.into_iter().try_for_each(|part| file.write_all(&part)));
    written.map_err(|cause| Error::disk("write it", path, cause))?;
    Ok(linalg::timing::time_kernels(&mut scheme.solver(&system)?))
}
