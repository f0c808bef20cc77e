//! What Gmsh is to make a model of.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::formats;
use crate::geometry::{Frame, GeometryFile, Placement, Solid};
use crate::mesh::Point;

/// A domain, or a body on its own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Model {
    pub origin: Origin,
    /// Of Gmsh's command line.
    pub arguments: Vec<String>,
    /// From its coordinates to the meshers' frame.
    pub placement: Placement,
    pub cutouts: Vec<Cutout>,
    /// The pairs of its boundaries that are meshed alike.
    pub periods: Vec<[String; 2]>,
    /// Whether its solids make one body, of which only the outside counts.
    pub is_body: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Origin {
    /// With the files whose names it computes, if it is a script.
    File(PathBuf, Vec<PathBuf>),
    /// With the names of its sides.
    Solid(Solid, Vec<String>),
}

/// A body that is cut out of a model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cutout {
    pub name: String,
    /// Its place among all bodies.
    pub index: usize,
    pub origin: Origin,
    /// From its coordinates to the model's, for itself and for each of its periodic images.
    pub placements: Vec<Placement>,
    /// What to say if it turns out to share no edge with the surface that it touches.
    pub graze: Option<String>,
}

impl Model {
    pub fn new(origin: Origin) -> Self {
        Self {
            origin,
            arguments: Vec::new(),
            placement: Placement::NONE,
            cutouts: Vec::new(),
            periods: Vec::new(),
            is_body: false,
        }
    }

    /// Its coordinates are those of the frame.
    pub fn of_solid(solid: Solid, sides: &[&str], frame: &Frame) -> Self {
        let framed = solid.placed(1.0 / frame.length, frame.point_in(Point::ZERO));
        Self::new(Origin::Solid(framed, sides.iter().map(|&side| side.to_owned()).collect()))
    }

    pub fn of(file: &GeometryFile) -> Result<Self> {
        // Gmsh 4.8 opens a missing file without complaint.
        formats::check_file(&file.path, crate::limits::MESH_FILE_BYTES)?;
        let path = std::path::absolute(&file.path)
            .map_err(|cause| Error::disk("find it", &file.path, cause))?;
        let arguments = file.parameters.iter().flat_map(|(name, value)| {
            ["-setnumber".to_owned(), name.clone(), format!("{value:e}")]
        });
        Ok(Self {
            arguments: arguments.collect(),
            placement: file.placement,
            ..Self::new(Origin::File(path, file.opened.clone()))
        })
    }

    /// The names of those that its arguments set.
    pub fn parameters(&self) -> impl Iterator<Item = &String> {
        self.arguments.iter().skip(1).step_by(3)
    }

    pub fn name(&self) -> String {
        match &self.origin {
            Origin::File(path, _) => path.file_name().unwrap_or_default().display().to_string(),
            Origin::Solid(..) => "the geometry".to_owned(),
        }
    }
}
