//! A script that merges triangles and makes no geometry of them, whose surfaces Gmsh cannot mesh again.

use super::Mesher;
use super::source::{Source, boundary_of};
use super::surface::Part;
use crate::error::Result;
use crate::limits;
use crate::mesh::{Group, Mesh};

/// The one region of a script whose surface is filled anew.
pub struct Region {
    label: u32,
    groups: Vec<Group>,
}

impl Region {
    pub fn give_to(&self, mesh: &mut Mesh) {
        mesh.cell_labels.fill(self.label);
        mesh.regions.clone_from(&self.groups);
    }
}

impl Mesher<'_> {
    /// One volume within such triangles is meshed as their own file would be. Any other model with some
    /// is meshed once, and then bisected.
    pub(super) fn free_merged_surfaces(&mut self) -> Result<()> {
        let Some(are_all) = self.opened.merged_surfaces else { return Ok(()) };
        let is_whole =
            matches!(self.opened.source, Source::Model(_)) && self.geometry.periods.is_empty();
        if are_all
            && is_whole
            && !self.opened.is_composite
            && let Some(mesh) = self.generate(None, limits::MESH_ITEMS)?
            && mesh.inner_labels()?.is_empty()
            && let Ok(part) = Part::faceted(boundary_of(&mesh)?, &self.frame)
        {
            self.region = Some(Region { label: mesh.cell_labels[0], groups: mesh.regions });
            (self.opened.source, self.opened.has_sizes) = (Source::Parts(vec![part]), false);
        } else {
            self.opened.is_structured = true;
        }
        Ok(())
    }
}
