//! Parts of a mesh that touch or overlap without sharing faces, so that nothing passes between them.

use rayon::prelude::*;

use super::measure::diameter;
use super::{Locator, Mesh, Point};
use crate::error::Result;

/// Parts touch if they are nearer than this share of a face's size.
const NEAR: f64 = 1e-4;

impl Mesh {
    /// A place where two parts meet that are not joined anywhere.
    pub fn loose_contact(&self) -> Result<Option<Point>> {
        let faces = self.faces()?;
        let (parts, count) = faces.parts(&[]);
        if count < 2 {
            return Ok(None);
        }
        let locator = Locator::without_walking(self);
        Ok(faces.boundary.par_iter().find_map_first(|&(face, _)| {
            let (cell, side) = faces.owner(face as usize);
            let (measure, size) = (
                self.measure_side(cell, side),
                diameter(&self.points(self.side(cell, side).corners())),
            );
            let beyond = locator.find(measure.centroid + NEAR * size * measure.normal.normalize());
            (beyond.distance == 0.0 && parts[beyond.cell] != parts[cell])
                .then_some(measure.centroid)
        }))
    }
}
