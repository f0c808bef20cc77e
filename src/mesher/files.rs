//! The kinds of geometry file, and what can be learnt of one without meshing it.

use std::path::{Path, PathBuf};

use super::gmsh::{Gmsh, Model, Script};
use super::tetgen;
use crate::error::{Error, Result};
use crate::formats::{self, Contents};
use crate::geometry::GeometryFile;

#[derive(Clone, Copy, PartialEq)]
pub enum FileKind {
    /// A mesh or a triangulated surface, which we read ourselves.
    Cells,
    /// A script or a CAD file, which Gmsh reads.
    Model,
    /// A piecewise linear complex, which TetGen reads.
    Complex,
}

impl FileKind {
    pub fn of(path: &Path) -> Result<Self> {
        let kind = match formats::extension(path).as_str() {
            "geo" | "step" | "stp" | "brep" | "iges" | "igs" => Self::Model,
            "poly" | "smesh" => Self::Complex,
            _ if formats::can_read(path) => Self::Cells,
            _ => {
                let known = "the known endings are .geo, .step, .stp, .brep, .iges, .igs, .stl, .poly, .smesh, .msh, .mesh, .node and .ele";
                return Err(Error::input("its name does not say what kind of geometry it is")
                    .with_help(known)
                    .in_file(path));
            }
        };
        formats::check_file(path, crate::limits::MESH_FILE_BYTES).map(|()| kind)
    }
}

/// Whether a file describes a 2D or a 3D domain.
pub fn dimension_of(file: &GeometryFile) -> Result<usize> {
    match FileKind::of(&file.path)? {
        FileKind::Model => Ok(Gmsh::new(None)?.inspect(&Model::of(file)?)?.1),
        FileKind::Complex => Ok(3),
        FileKind::Cells => Ok(match formats::read(&file.path)?.contents {
            Contents::Mesh(mesh) => mesh.dim,
            Contents::Surface(_) => 3,
        }),
    }
}

/// Every file whose contents shape this one's geometry, itself among them.
pub fn input_files(path: &Path) -> Result<Vec<PathBuf>> {
    Ok(match FileKind::of(path)? {
        FileKind::Model if formats::extension(path) == "geo" => Script::read(path)?.files,
        FileKind::Model => vec![path.to_owned()],
        FileKind::Complex => tetgen::complex_files(path),
        FileKind::Cells => formats::companions(path),
    })
}
