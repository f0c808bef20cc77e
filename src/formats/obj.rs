//! Wavefront's OBJ files. Each object or group is a group.

use indexmap::IndexSet;

use super::draft::Draft;
use super::polygons::Polygons;
use super::text;
use crate::error::{Error, Result};
use crate::mesh::Point;

/// What the reader calls faces outside any object.
const UNNAMED: &str = "unnamed_object";

fn load(text: &str) -> std::result::Result<Vec<tobj::Model>, tobj::LoadError> {
    let options =
        tobj::LoadOptions { ignore_points: true, ignore_lines: true, ..Default::default() };
    let no_materials = |_: &std::path::Path| Ok(Default::default());
    tobj::load_obj_buf(&mut text.as_bytes(), &options, no_materials).map(|loaded| loaded.0)
}

pub fn parse(bytes: &[u8]) -> Result<Draft> {
    let text = text::decoded(bytes);
    let models = load(&text).map_err(|cause| {
        // The reader names no line, so this is the first that it fails up to.
        let ends: Vec<usize> = text.match_indices('\n').map(|(end, _)| end).collect();
        let line = 1 + ends.partition_point(|&end| load(&text[..end]).is_ok());
        Error::input(format!("this is not valid OBJ: {cause}")).at_line(line)
    })?;
    let (mut polygons, mut names) = (Polygons::default(), IndexSet::new());
    for tobj::Model { mesh, name } in
        models.into_iter().filter(|model| !model.mesh.indices.is_empty())
    {
        let group = names.insert_full(name).0 as i32 + 1;
        let vertices: Vec<Point> =
            mesh.positions.as_chunks::<3>().0.iter().map(|&at| at.into()).collect();
        let corners: Vec<i64> = mesh.indices.into_iter().map(i64::from).collect();
        // There are no arities if all faces are triangles.
        let (mut rest, mut arities) = (&corners[..], mesh.face_arities.into_iter());
        while let Some(face) = rest.split_off(..arities.next().unwrap_or(3) as usize) {
            polygons.add_indexed(&vertices, face, group)?;
        }
    }
    let mut draft = Draft::default();
    let named = (1..).zip(names).filter(|(_, name)| name != UNNAMED);
    draft.names.extend(named.map(|(group, name)| ((2, group), name)));
    polygons.into_draft(draft)
}
