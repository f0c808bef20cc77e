//! The fields and the mesh of a case's last step, as files.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;

use super::disk;
use crate::adapt::Step;
use crate::error::Result;
use crate::formats::{self, Array};
use crate::mesh::point::padded;
use crate::mesh::{Mesh, Numbering, Point};
use crate::outputs::{FaceMeans, Fields, Line, NodalField, NodalFields, Profile};

const SOLUTION: &str = "solution.vtu";
const BOUNDARY: &str = "boundary.vtu";
const MESH: &str = "mesh.msh";
const QUADRATIC: &str = "quadratic.vtu";
const LAGRANGE: &str = "lagrange.vtu";
pub const NAMES: [&str; 5] = [SOLUTION, BOUNDARY, MESH, QUADRATIC, LAGRANGE];

/// What the name of a line's file starts and ends with.
const OF_A_LINE: [&str; 2] = ["line_", ".csv"];

/// What the files of one of several problems start with, before its name.
const OF_A_PROBLEM: &str = "problem_";

/// Whether a file of this name could be one of them.
pub fn is_one(name: &str) -> bool {
    let is_of_a_problem =
        name.starts_with(OF_A_PROBLEM) && NAMES.iter().any(|own| name.ends_with(own));
    NAMES.contains(&name)
        || is_of_a_problem
        || name.starts_with(OF_A_LINE[0]) && name.ends_with(OF_A_LINE[1])
}

type Writer<'a> = Box<dyn Fn(&mut dyn Write) -> io::Result<()> + Sync + 'a>;

/// Gives each file's name and digest.
pub fn write(folder: &Path, step: &Step, lines: &[Line]) -> Result<Vec<(String, String)>> {
    let mut files: Vec<(String, Writer)> =
        vec![(MESH.to_owned(), Box::new(|out| formats::write_msh(&step.mesh, out)))];
    let parts = step.parts.iter().map(|part| (format!("{OF_A_PROBLEM}{}_", part.name), &part.step));
    for (start, step) in parts.chain(step.parts.is_empty().then(|| (String::new(), step))) {
        files.extend(
            of_fields(step).into_iter().map(|(name, writer)| (format!("{start}{name}"), writer)),
        );
    }
    for line in lines {
        let name = format!("{}{}{}", OF_A_LINE[0], line.name, OF_A_LINE[1]);
        files.push((name, Box::new(|out| write_profile(&profile(line, step), out))));
    }
    let file = |(name, write): &(String, Writer)| {
        Ok((name.clone(), disk::write(&folder.join(name), write)?))
    };
    files.par_iter().map(file).collect()
}

fn of_fields(step: &Step) -> Vec<(&'static str, Writer<'_>)> {
    let Step { mesh, fields, .. } = step;
    let mut files: Vec<(&str, Writer)> = vec![
        (SOLUTION, Box::new(|out| write_solution(step, out))),
        (BOUNDARY, Box::new(|out| write_boundary(mesh, fields, out))),
    ];
    if let Some(nodal) = &fields.nodal {
        files.push((QUADRATIC, Box::new(|out| write_curved(mesh, nodal, &nodal.mesh.cells, out))));
        if nodal.finest_nodes().basis.degree > 2 {
            files.push((
                LAGRANGE,
                Box::new(|out| write_curved(mesh, nodal, nodal.finest_nodes(), out)),
            ));
        }
    }
    files
}

/// With the columns of every problem.
fn profile(line: &Line, step: &Step) -> Profile {
    let of_parts =
        step.parts.iter().map(|part| line.profile(&part.name, &part.step.mesh, &part.step.fields));
    of_parts.reduce(Profile::beside).unwrap_or_else(|| line.profile("u", &step.mesh, &step.fields))
}

fn write_profile(Profile { columns, rows, .. }: &Profile, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{}", columns.join(","))?;
    rows.iter().try_for_each(|row| {
        let cells = (0..columns.len()).map(|column| {
            row.get(column)
                .filter(|own| !own.is_nan())
                .map_or(String::new(), |value| format!("{:?}", value + 0.0))
        });
        writeln!(out, "{}", cells.collect::<Vec<_>>().join(","))
    })
}

fn write_solution(step: &Step, out: &mut dyn Write) -> io::Result<()> {
    let mut at_vertices = Vec::new();
    if let Some(nodal) = &step.fields.nodal {
        let nodes = nodal.nodes_at_vertices(&step.mesh);
        for field in &nodal.fields {
            let values = field.sampled(&nodal.mesh.cells);
            at_vertices.push(point_array(field, nodes.iter().map(|&node| values[node])));
        }
    }
    formats::write_vtu(&step.mesh, [&cell_arrays(step), &at_vertices], out)
}

fn write_boundary(mesh: &Mesh, fields: &Fields, out: &mut dyn Write) -> io::Result<()> {
    let sides: Vec<_> =
        fields.boundary.iter().map(|face| (face.cell as usize, usize::from(face.side))).collect();
    formats::write_boundary_vtu(
        mesh,
        &sides,
        &boundary_arrays(mesh, fields),
        &fields.boundary_names,
        out,
    )
}

/// The finite element fields on their curved cells, at these nodes.
fn write_curved(
    mesh: &Mesh,
    nodal: &NodalFields,
    nodes: &Arc<Numbering>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let labels = nodal.mesh.parents.iter().map(|&parent| mesh.cell_labels[parent as usize]);
    let at_nodes: Vec<_> = nodal
        .fields
        .iter()
        .map(|field| point_array(field, field.sampled(nodes).into_iter()))
        .collect();
    let arrays = [regions(mesh, labels).into_iter().collect(), at_nodes];
    formats::write_curved_vtu(nodes, &nodal.mesh.positions(nodes), [&arrays[0], &arrays[1]], out)
}

fn point_array(field: &NodalField, values: impl Iterator<Item = Point>) -> Array<'_> {
    let values = values.flat_map(|value| value.to_array().into_iter().take(field.components));
    array(&field.name, field.components, values.collect::<Vec<_>>())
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

fn array<'a>(name: &'a str, components: usize, values: impl Into<Cow<'a, [f64]>>) -> Array<'a> {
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
    let scalar = |name, value: &dyn Fn(&FaceMeans) -> f64| {
        array(name, 1, fields.boundary.iter().map(value).collect::<Vec<_>>())
    };
    let vector = |name, value: fn(&FaceMeans) -> Point| {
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
