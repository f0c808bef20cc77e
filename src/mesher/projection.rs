//! Moving points from the facets of a mesh onto the true boundary.

use rayon::prelude::*;

use super::source::Source;
use super::{Engine, Mesher};
use crate::error::Result;
use crate::formats;
use crate::geometry::Precision;
use crate::mesh::{CurvedSides, ON_THE_BOUNDARY, Point};

impl Mesher<'_> {
    /// For curved cells, makes the faces of a mesh file of second order its true surface.
    pub(super) fn keep_curved_sides(&mut self) -> Result<()> {
        let sides = self.opened.sides.take().filter(|_| self.purpose.is_curved);
        let (Source::Given(mesh), Some(sides)) = (&mut self.opened.source, sides) else {
            return Ok(());
        };
        self.opened.warnings.retain(|note| !note.message.ends_with(formats::CURVED));
        if !sides.is_empty() {
            let unlabelled = mesh.unlabelled_surfaces()?;
            mesh.facets_mut().extend(unlabelled);
            self.sides = Some(CurvedSides::new(sides));
        }
        Ok(())
    }

    /// The nearest point of the true boundary for points near facets with the given labels.
    /// `None` where the facets are the true boundary, as on a plane or in a mesh file of first order.
    pub fn project(&self, points: &[(u32, Point)]) -> Result<Vec<Option<Point>>> {
        self.project_with(points, Precision::Nearest)
    }

    /// The same for new vertices, as precisely as the case's meshes need.
    pub(super) fn snap(&self, points: &[(u32, Point)]) -> Result<Vec<Option<Point>>> {
        self.project_with(points, self.precision())
    }

    pub(super) fn precision(&self) -> Precision {
        if self.purpose.is_curved { Precision::Nearest } else { Precision::OnTheSurface }
    }

    fn project_with(
        &self,
        points: &[(u32, Point)],
        precision: Precision,
    ) -> Result<Vec<Option<Point>>> {
        let framed: Vec<_> =
            points.iter().map(|&(label, point)| (label, self.frame.point_in(point))).collect();
        let found = match (&self.opened.source, &self.engine) {
            _ if points.is_empty() || self.opened.is_flat => vec![None; points.len()],
            (Source::Model(model), Engine::Gmsh(gmsh)) => {
                gmsh.project(model, self.geometry.dim, framed.clone())?
            }
            (Source::Parts(parts), _) => self.enclosure(parts).project(&framed, precision)?,
            _ => {
                let onto = |own: &(u32, Point)| {
                    Some(self.frame.point_in(self.sides.as_ref()?.project(own.1)))
                };
                points.par_iter().map(onto).collect()
            }
        };
        let placed = |(found, (_, from)): (Option<Point>, (u32, Point))| {
            let mut found = found?;
            if self.geometry.dim == 2 {
                found[2] = 0.0;
            }
            (found.distance(from) > ON_THE_BOUNDARY).then(|| self.frame.point_out(found))
        };
        Ok(found.into_iter().zip(framed).map(placed).collect())
    }
}
