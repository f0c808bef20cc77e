//! The solution along a straight line.

use super::fields::Fields;
use crate::formula::AXES;
use crate::mesh::{Locator, Mesh, NONE, Point};

/// A point on a curved wall lies outside its facets, by less than this share of the cell's size.
const NEAR_THE_WALL: f64 = 0.2;
/// A point is in a curved cell if none of its coordinates is below this.
const WITHIN: f64 = -0.01;

#[derive(Clone, Debug)]
pub struct Line {
    pub name: String,
    pub ends: [Point; 2],
    /// How many evenly spaced points it has, with both ends.
    pub count: usize,
}

/// A table with a row for each point of a line.
pub struct Profile {
    /// `distance`, the coordinates, and then the parts of the solution.
    pub columns: Vec<String>,
    /// How many columns come before the solution's.
    pub places: usize,
    /// A point outside the domain has only those.
    pub rows: Vec<Vec<f64>>,
}

impl Profile {
    /// With the solution of another along the same line. One that is not there is NaN.
    pub fn beside(mut self, other: Self) -> Self {
        for (row, further) in self.rows.iter_mut().zip(other.rows) {
            row.resize(self.columns.len(), f64::NAN);
            row.extend(&further[other.places..]);
        }
        self.columns.extend_from_slice(&other.columns[other.places..]);
        self
    }
}

impl Line {
    /// `name` is what its columns call the solution.
    pub fn profile(&self, name: &str, mesh: &Mesh, fields: &Fields) -> Profile {
        let (locator, dim, is_flow) = (Locator::new(mesh), mesh.dim, fields.components > 1);
        let row = |index: usize| {
            let point = self.ends[0].lerp(self.ends[1], index as f64 / (self.count - 1) as f64);
            let mut row = [&[point.distance(self.ends[0])], &point.to_array()[..dim]].concat();
            if let Some((value, pressure)) = at(mesh, fields, &locator, point) {
                row.extend(
                    value
                        .to_array()
                        .into_iter()
                        .take(fields.components)
                        .chain(is_flow.then_some(pressure)),
                );
            }
            row
        };
        let parts = match is_flow {
            true => AXES[..dim].iter().chain(&["p"]).map(|part| format!("{name}_{part}")).collect(),
            false => vec![name.to_owned()],
        };
        let places = ["distance"].iter().chain(&AXES[..dim]).map(|&own| own.to_owned());
        Profile {
            columns: places.chain(parts).collect(),
            places: 1 + dim,
            rows: (0..self.count).map(row).collect(),
        }
    }
}

/// The value and the pressure, unless the point is outside.
fn at(mesh: &Mesh, fields: &Fields, locator: &Locator, point: Point) -> Option<(Point, f64)> {
    let found = Some(locator.find_surely(point))
        .filter(|own| own.distance <= NEAR_THE_WALL * mesh.cell_size(own.cell))?;
    let Some(nodal) = &fields.nodal else {
        let value = fields.value_at(found.cell, mesh.measure(found.cell).centroid, point);
        return Some((value, fields.pressure.get(found.cell).copied().unwrap_or(0.0)));
    };
    let places = nodal
        .mesh
        .children(found.cell)
        .map(|cell| (cell, nodal.mesh.geometry(cell).coordinates(point)));
    let (cell, at) = places.max_by(|a, b| {
        a.1.into_iter().fold(0.0, f64::min).total_cmp(&b.1.into_iter().fold(0.0, f64::min))
    })?;
    // A curved inner face may have moved past the point, but beyond a boundary face there is nothing.
    let faces = mesh.faces().ok()?;
    let is_open = |side: usize| {
        !mesh.is_simplicial() || faces.cells[faces.of_cell(found.cell)[side] as usize][1] == NONE
    };
    (0..=mesh.dim).all(|side| at[side] >= WITHIN || !is_open(side)).then(|| nodal.in_cell(cell, at))
}
