//! The boundary or the region that an output is over.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::domain::Domain;
use crate::error::{Error, Result, suggest};
use crate::fem::Space;
use crate::mesh::{Group, NONE};
use crate::problem::Selector;

/// Names all cells, unless something else has that name.
pub const WHOLE: &str = "domain";

pub enum Place {
    /// In ascending order.
    Faces(Vec<usize>),
    Region(Region),
}

pub struct Region {
    /// Whether each cell is in it.
    pub cells: Arc<[bool]>,
    /// Whether a `where` picks it.
    is_picked: bool,
}

impl Place {
    /// A boundary, or else a region.
    pub fn named(domain: &Domain, name: &str) -> Result<Self> {
        match domain.faces_named(name) {
            Ok(faces) if !faces.is_empty() => Ok(Self::Faces(faces)),
            _ => Region::named(domain, name).map(Self::Region).ok_or_else(|| unknown(domain, name)),
        }
    }

    /// The same, but not all of an unbounded domain. `what` is the output that it would have none of.
    pub fn bounded(domain: &Domain, name: &str, what: &str) -> Result<Self> {
        match Self::named(domain, name)? {
            Self::Region(_) if name == WHOLE && domain.problem.far_field().is_some() => {
                Err(Error::input(format!(
                    "an unbounded domain has no {what}; name a boundary or a region"
                )))
            }
            place => Ok(place),
        }
    }
}

impl Region {
    /// One of the problem, or else of the mesh.
    fn named(domain: &Domain, name: &str) -> Option<Self> {
        let (mesh, materials) = (domain.mesh, &domain.problem.materials);
        let material = materials
            .iter()
            .position(|own| own.name == name && matches!(own.selector, Selector::Where(_)));
        let cells: Arc<[bool]> = match (material, Group::labels_of(&mesh.regions, name)) {
            (Some(index), _) => domain.materials.iter().map(|&own| own as usize == index).collect(),
            (None, Some(labels)) => {
                mesh.cell_labels.iter().map(|label| labels.contains(label)).collect()
            }
            (None, None) => vec![name == WHOLE; mesh.cell_count()].into(),
        };
        cells.contains(&true).then_some(Self { cells, is_picked: material.is_some() })
    }

    pub fn members(&self) -> impl Iterator<Item = usize> {
        (0..self.cells.len()).filter(|&cell| self.cells[cell])
    }

    /// Cells with a volume that it may have more or less of: in the gaps round it, and where a `where` cuts cells.
    pub fn doubts<'a>(&'a self, space: &'a Space) -> impl Iterator<Item = (usize, f64)> + 'a {
        let at_gaps = space.curved.gaps.iter().flat_map(move |(&face, gap)| {
            let beside = space.domain.faces.cells[face].into_iter().filter(|&cell| cell != NONE);
            beside.map(move |cell| (cell as usize, gap.depth * space.domain.area(face)))
        });
        let mixed = space.cells().filter(|&cell| self.is_picked && space.curved.is_mixed(cell));
        at_gaps.filter(|own| self.cells[own.0]).chain(mixed.map(|cell| (cell, space.volumes[cell])))
    }
}

fn unknown(domain: &Domain, name: &str) -> Error {
    let (mesh, problem) = (domain.mesh, domain.problem);
    let groups = mesh.boundaries.iter().chain(&mesh.regions).map(Group::title);
    let entries = problem
        .boundaries
        .iter()
        .filter(|entry| entry.name != name && !matches!(entry.selector, Selector::Axis))
        .map(|entry| entry.name.clone());
    let materials = problem
        .materials
        .iter()
        .filter(|own| matches!(own.selector, Selector::Where(_)))
        .map(|own| own.name.clone());
    let names: BTreeSet<String> =
        groups.chain(entries).chain(materials).chain([WHOLE.to_owned()]).collect();
    Error::input(format!("no face or cell belongs to `{name}`"))
        .with_help(suggest(name, &names.iter().map(String::as_str).collect::<Vec<_>>()))
}
