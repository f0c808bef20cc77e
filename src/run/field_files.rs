//! The fields and the mesh of a case's last step, as files.

use std::borrow::Cow;
use std::path::Path;

use rayon::prelude::*;

use super::disk;
use crate::adapt::Step;
use crate::error::Result;
use crate::formats::{self, Array};
use crate::mesh::point::padded;
use crate::mesh::{Mesh, Point};
use crate::outputs::{BoundaryFace, Fields, Smooth};

/// The last is written only with a goal.
pub const NAMES: [&str; 4] = ["solution.vtu", "boundary.vtu", "mesh.msh", "quadratic.vtu"];

/// Gives each file's name and digest.
pub fn write(folder: &Path, step: &Step) -> Result<Vec<(String, String)>> {
    let Step { mesh, fields, .. } = step;
    let sides: Vec<_> =
        fields.boundary.iter().map(|face| (face.cell as usize, usize::from(face.side))).collect();
    let file = |(index, &name): (usize, &&str)| {
        let digest = disk::write(&folder.join(name), |out| match (index, &fields.smooth) {
            (0, None) => formats::write_vtu(mesh, [&cell_arrays(step), &[]], out),
            (0, Some(smooth)) => formats::write_vtu(
                mesh,
                [&cell_arrays(step), &point_arrays(smooth, &smooth.nodes_at_vertices(mesh))],
                out,
            ),
            (1, _) => formats::write_boundary_vtu(
                mesh,
                &sides,
                &boundary_arrays(mesh, fields),
                &fields.boundary_names,
                out,
            ),
            (3, Some(smooth)) => {
                let nodes: Vec<usize> = (0..smooth.values.len()).collect();
                let labels =
                    smooth.mesh.parents.iter().map(|&parent| mesh.cell_labels[parent as usize]);
                formats::write_quadratic_vtu(
                    &smooth.mesh,
                    [regions(mesh, labels).as_slice(), &point_arrays(smooth, &nodes)],
                    out,
                )
            }
            _ => formats::write_msh(mesh, out),
        });
        Ok((name.to_owned(), digest?))
    };
    NAMES[..3 + usize::from(fields.smooth.is_some())].par_iter().enumerate().map(file).collect()
}

fn point_arrays(smooth: &Smooth, nodes: &[usize]) -> Vec<Array<'static>> {
    let at_nodes =
        |value: &dyn Fn(usize) -> f64| nodes.iter().map(|&node| value(node)).collect::<Vec<_>>();
    if smooth.pressure.is_empty() {
        return vec![array("u", 1, at_nodes(&|node| smooth.values[node].x))];
    }
    let velocities: Vec<f64> =
        nodes.iter().flat_map(|&node| smooth.values[node].to_array()).collect();
    vec![
        array("velocity", 3, velocities),
        array("pressure", 1, at_nodes(&|node| smooth.pressure[node])),
    ]
}

/// The number of each label's region, if there are several.
fn regions(mesh: &Mesh, labels: impl Iterator<Item = u32>) -> Option<Array<'static>> {
    let number = |label: u32| {
        mesh.regions
            .iter()
            .find(|group| group.labels.contains(&label))
            .map_or(0.0, |group| f64::from(group.number))
    };
    (mesh.regions.len() > 1).then(|| array("region", 1, labels.map(number).collect::<Vec<_>>()))
}

fn array<'a>(
    name: &'static str,
    components: usize,
    values: impl Into<Cow<'a, [f64]>>,
) -> Array<'a> {
    Array { name, components, values: values.into() }
}

/// Vectors have three components in 2D too, which is what ParaView's filters need.
fn cell_arrays(Step { mesh, fields, estimate, .. }: &Step) -> Vec<Array<'_>> {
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
    arrays.extend(regions(mesh, mesh.cell_labels.iter().copied()));
    arrays
}

fn boundary_arrays(mesh: &Mesh, fields: &Fields) -> Vec<Array<'static>> {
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
        scalar("pressure", &|face| {
            let cell = face.cell as usize;
            fields.pressure_at(cell, mesh.measure_side(cell, face.side.into()).centroid)
        }),
        vector("traction", |face| face.flux),
    ]
}
