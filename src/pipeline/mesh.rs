//! Reading the `mesh` section.

use super::geometry::FAR;
use super::keys::{CELLS, MESHERS};
use super::setting::Setting;
use crate::error::Result;
use crate::formula::Formula;
use crate::geometry::{Domain, Geometry, Sphere};
use crate::limits;
use crate::mesh::Point;
use crate::mesher::{Cells, MeshSettings, MesherKind, Structured};

/// A `size` holds up to this share of an unbounded domain's radius, and beyond it grows by this slope.
const SIZED: f64 = 1.5 / FAR;
const GROWTH: f64 = 0.5;

pub fn mesh(section: &Setting, geometry: &Geometry) -> Result<MeshSettings> {
    use Cells::{Hexahedron, Hybrid, Prism, Pyramid, Quadrilateral, Tetrahedron, Triangle};
    let dim = geometry.dim;
    let is_plain_box = matches!(geometry.domain, Domain::Box(_)) && geometry.bodies.is_empty();
    let cells = section.read("cells", |setting| {
        let cells = setting.choice(
            CELLS,
            &[Triangle, Quadrilateral, Tetrahedron, Hexahedron, Prism, Pyramid, Hybrid],
        )?;
        if cells.dim().is_some_and(|own| own != dim) {
            Err(setting.fault(format!("this shape does not fill a {dim}D domain")))
        } else if !is_plain_box && !matches!(cells, Triangle | Quadrilateral | Tetrahedron) {
            Err(setting
                .fault("these cells are made only for a box without bodies")
                .with_help("choose tetrahedra, or give a mesh file that has such cells"))
        } else {
            Ok(cells)
        }
    })?;
    let structured = section.read("divisions", |setting| {
        if !is_plain_box {
            return Err(setting
                .fault("a structured mesh needs a box without bodies")
                .with_help("give a `size` instead"));
        }
        let count = |item: &Setting| item.whole(1..=limits::MESH_ITEMS);
        let counts = if setting.node.text().is_some() {
            vec![count(setting)?; dim]
        } else {
            setting.vector(dim, count)?
        };
        Ok(Structured {
            divisions: std::array::from_fn(|axis| counts.get(axis).copied().unwrap_or(1)),
            distortion: section
                .read("distortion", |share| {
                    share.such_that("from 0 to 0.25", |value| (0.0..=0.25).contains(&value))
                })?
                .unwrap_or(0.0),
            stretch: section
                .read("stretch", |ratio| {
                    ratio.such_that("from 1 to 1e6", |value| (1.0..=1e6).contains(&value))
                })?
                .unwrap_or(1.0),
            seed: section.read("seed", |seed| seed.whole(0..=u32::MAX as usize))?.unwrap_or(0)
                as u64,
        })
    })?;
    if structured.is_none() {
        section.forbid(
            &["distortion", "stretch", "seed"],
            "this is for a structured mesh, so it needs `divisions`",
        )?;
    }
    let mut size = section.read("size", |size| size.positive_formula(dim, &[]))?;
    let largest = size.as_ref().and_then(|size| size.as_constant()).unwrap_or(f64::INFINITY);
    if let (Some(size), Domain::Unbounded(Sphere { center: Point { x, y, z }, radius })) =
        (&mut size, &geometry.domain)
    {
        let growth = format!(
            "{GROWTH}*max(0, hypot(x - ({x:e}), y - ({y:e}), z - ({z:e})) - {:e})",
            SIZED * radius
        );
        *size = size.plus(&Formula::parse(&growth, &Default::default(), 3)?);
    }
    Ok(MeshSettings {
        mesher: section.read("mesher", |name| {
            name.choice(MESHERS, &[MesherKind::Gmsh, MesherKind::Tetgen, MesherKind::Builtin])
        })?,
        cells,
        size,
        min_size: section
            .read("min_size", |size| {
                size.such_that("from 0 to `size`", |value| (0.0..=largest).contains(&value))
            })?
            .filter(|&size| size > 0.0),
        edges_per_turn: section.read("edges_per_turn", |count| {
            count.such_that("from 6 to 1000", |value| (6.0..=1000.0).contains(&value))
        })?,
        structured,
    })
}
