//! The fields and the mesh of a case's last step, as files.

use std::borrow::Cow;
use std::path::Path;

use rayon::prelude::*;

use super::disk;
use crate::adapt::Step;
use crate::error::Result;
use crate::formats::{self, CellArray};
use crate::mesh::Point;
use crate::mesh::point::padded;
use crate::outputs::{BoundaryFace, Fields};

pub const NAMES: [&str; 3] = ["solution.vtu", "boundary.vtu", "mesh.msh"];

/// Gives the digests, in the order of [`NAMES`].
pub fn write(folder: &Path, step: &Step) -> Result<Vec<String>> {
    let Step { mesh, fields, .. } = step;
    let sides: Vec<_> =
        fields.boundary.iter().map(|face| (face.cell as usize, usize::from(face.side))).collect();
    let file = |(index, name): (usize, &str)| {
        disk::write(&folder.join(name), |out| match index {
            0 => formats::write_vtu(mesh, &cell_arrays(step), out),
            1 => formats::write_boundary_vtu(
                mesh,
                &sides,
                &boundary_arrays(fields),
                &fields.boundary_names,
                out,
            ),
            _ => formats::write_msh(mesh, out),
        })
    };
    NAMES.into_par_iter().enumerate().map(file).collect()
}

fn array<'a>(
    name: &'static str,
    components: usize,
    values: impl Into<Cow<'a, [f64]>>,
) -> CellArray<'a> {
    CellArray { name, components, values: values.into() }
}

/// Vectors have three components in 2D too, which is what ParaView's filters need.
fn cell_arrays(Step { mesh, fields, estimate, .. }: &Step) -> Vec<CellArray<'_>> {
    let (values, gradients) =
        (&fields.values[..], bytemuck::cast_slice::<_, f64>(&fields.gradients));
    let mut arrays = match fields.components {
        1 => vec![array("u", 1, values), array("gradient", 3, gradients)],
        2 => vec![
            array(
                "velocity",
                3,
                values.chunks(2).flat_map(|value| padded(value).to_array()).collect::<Vec<_>>(),
            ),
            array(
                "gradient",
                9,
                gradients
                    .chunks(6)
                    .flat_map(|rows| rows.iter().copied().chain([0.0; 3]))
                    .collect::<Vec<_>>(),
            ),
        ],
        _ => vec![array("velocity", 3, values), array("gradient", 9, gradients)],
    };
    arrays.extend((fields.components > 1).then(|| array("pressure", 1, &fields.pressure[..])));
    arrays.push(array("indicator", 1, estimate.cells.values()));
    if mesh.regions.len() > 1 {
        let number = |label: &u32| {
            mesh.regions
                .iter()
                .find(|group| group.labels.contains(label))
                .map_or(0.0, |group| f64::from(group.number))
        };
        arrays.push(array("region", 1, mesh.cell_labels.iter().map(number).collect::<Vec<_>>()));
    }
    arrays
}

fn boundary_arrays(fields: &Fields) -> Vec<CellArray<'static>> {
    let scalar = |name, value: &dyn Fn(&BoundaryFace) -> f64| {
        array(name, 1, fields.boundary.iter().map(value).collect::<Vec<_>>())
    };
    let vector = |name, value: fn(&BoundaryFace) -> Point| {
        array(
            name,
            3,
            fields.boundary.iter().flat_map(|face| value(face).to_array()).collect::<Vec<_>>(),
        )
    };
    let boundary = scalar("boundary", &|face| f64::from(face.boundary));
    if fields.components == 1 {
        return vec![
            boundary,
            scalar("u", &|face| face.value[0]),
            scalar("outflow", &|face| face.flux[0]),
        ];
    }
    vec![
        boundary,
        vector("velocity", |face| face.value),
        scalar("pressure", &|face| fields.pressure[face.cell as usize]),
        vector("traction", |face| face.flux),
    ]
}
