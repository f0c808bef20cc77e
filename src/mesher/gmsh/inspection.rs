//! What the child process finds out about a model that it has opened.

use serde::{Deserialize, Serialize};

use super::binding::{Gmsh, Outcome};
use crate::mesh::Bounds;

/// OpenCASCADE takes points within this distance for one, whatever the unit, and pads its boxes by it.
pub const CONFUSION: f64 = 1e-7;
/// A CAD file may have a wider tolerance of its own. A box is padding alone if all the model's vertices lie
/// in one plane, and it is no thicker than this share of its length.
const MOST_PADDING: f64 = 1e-2;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Facts {
    pub bounds: Bounds,
    /// Whether Gmsh's own box was padded, which tells that the model is OpenCASCADE's.
    pub is_padded: bool,
    /// Of each dimension.
    pub entities: [usize; 4],
    /// How many of its surfaces are triangles from a file.
    pub merged_surfaces: usize,
    /// Whether all its curves are straight and all its surfaces plane.
    pub is_flat: bool,
    /// `Mesh.ScalingFactor`
    pub scaling: f64,
    /// The value of each parameter when the script had ended.
    pub parameters: Vec<(String, f64)>,
}

impl Facts {
    pub fn of<'a>(gmsh: &Gmsh, parameters: impl Iterator<Item = &'a String>) -> Outcome<Self> {
        let entities = [0, 1, 2, 3].map(|dim| gmsh.entities(dim).unwrap_or_default().len());
        let (bounds, padded) = match entities {
            [0, 0, 0, 0] => (Bounds::EMPTY, Bounds::EMPTY),
            _ => (tight_bounds(gmsh)?, gmsh.bounds()?),
        };
        let (curves, surfaces) = (gmsh.entities(1)?, gmsh.entities(2)?);
        Ok(Self {
            bounds,
            is_padded: bounds.min != padded.min,
            entities,
            merged_surfaces: surfaces.iter().filter(|&&own| gmsh.is_discrete(own)).count(),
            is_flat: curves.iter().chain(&surfaces).all(|&own| gmsh.is_flat(own)),
            scaling: gmsh.get("Mesh.ScalingFactor")?,
            parameters: parameters
                .filter_map(|name| Some((name.clone(), variable(gmsh, name)?)))
                .collect(),
        })
    }

    /// Its extent if it has no volume.
    pub fn sheet(&self) -> Option<Bounds> {
        (self.entities[3] == 0).then_some(self.bounds)
    }
}

/// The model's box without OpenCASCADE's padding: a side that is all but at a vertex moves onto it.
pub fn tight_bounds(gmsh: &Gmsh) -> Outcome<Bounds> {
    let (mut bounds, points) = (gmsh.bounds()?, gmsh.entities(0)?);
    let places = points.into_iter().map(|point| gmsh.bounds_of(point).map(|own| own.middle()));
    let (vertices, length) =
        (Bounds::of(places.collect::<Outcome<Vec<_>>>()?), bounds.longest_side());
    for axis in 0..3 {
        let (low, high) = (vertices.min[axis], vertices.max[axis]);
        let is_padding = gmsh.entities(3)?.is_empty()
            && (0.0..=1e-7 * length).contains(&(high - low))
            && bounds.max[axis] - bounds.min[axis] <= MOST_PADDING * length;
        for (side, vertex) in [(&mut bounds.min[axis], low), (&mut bounds.max[axis], high)] {
            if is_padding || (0.9..=2.1).contains(&((*side - vertex).abs() / CONFUSION)) {
                *side = vertex;
            }
        }
    }
    Ok(bounds)
}

/// Gmsh 4.8 has no function for this, so a second script prints it. `None` if it is no number any more.
fn variable(gmsh: &Gmsh, name: &str) -> Option<f64> {
    const FILES: [&str; 2] = ["variable.geo", "variable.txt"];
    let script =
        format!("If(Exists({name}))\nPrintf(\"%.17g\", {name}) > \"{}\";\nEndIf\n", FILES[1]);
    let _ = std::fs::remove_file(FILES[1]);
    std::fs::write(FILES[0], script).ok()?;
    // The log should show only the errors of the user's script.
    gmsh.set("General.Terminal", 0.0).ok()?;
    gmsh.set("General.AbortOnError", 0.0).ok()?;
    gmsh.merge(FILES[0]).ok()?;
    std::fs::read_to_string(FILES[1]).ok()?.trim().parse().ok()
}
