//! Which mesher a case gets, from what it asks for, needs and finds installed.

use std::path::Path;

use super::gmsh::Gmsh;
use super::process::{Servers, installed};
use super::source::Source;
use super::tetgen::TetGen;
use super::{Engine, Mesher, MesherKind};
use crate::error::Subject;
use crate::error::{Error, Result};

impl Mesher<'_> {
    pub(super) fn choose_engine(&self, servers: &Servers, log: Option<&Path>) -> Result<Engine> {
        use MesherKind::{Builtin, Gmsh as WithGmsh, Tetgen};
        let (gmsh, tetgen) =
            (|| Gmsh::new(servers, log).map(Engine::Gmsh), || TetGen::new(log).map(Engine::TetGen));
        let refuse = |cause: &str| Err(Error::input(cause).about(Subject::Mesher));
        let has_model = self.has_model();
        let can_tetgen = self.geometry.dim == 3 && !has_model;
        let has_gmsh = || installed::gmsh_library().is_ok();
        match (&self.opened.source, self.settings.mesher) {
            (Source::Given(_), _) => Ok(Engine::Builtin),
            (Source::Complex(_), Some(WithGmsh)) => {
                refuse("only TetGen reads .poly and .smesh files")
            }
            (Source::Complex(_), _) => tetgen(),
            (_, Some(Tetgen)) if has_model => refuse(
                "only Gmsh meshes .geo and CAD files, cylinders, periodic sides and bodies that cross",
            ),
            (_, Some(Tetgen)) if !can_tetgen => {
                refuse("TetGen makes no 2D meshes: choose `gmsh` or `builtin`")
            }
            _ if !self.purpose.adapts
                && (self.settings.structured.is_some() || self.needs_structure()) =>
            {
                Ok(Engine::Builtin)
            }
            (_, Some(Tetgen)) => tetgen(),
            (_, Some(WithGmsh)) => gmsh(),
            (_, kind) if self.is_plain_box() && (kind == Some(Builtin) || !has_gmsh()) => {
                Ok(Engine::Builtin)
            }
            _ if can_tetgen && !has_gmsh() && installed::tetgen_program().is_ok() => tetgen(),
            _ => gmsh(),
        }
    }
}
