//! Meshing with the `tetgen` program.
//!
//! TetGen first fills the boundary coarsely, and then refines its own mesh (`-r`) a few times
//! under a volume for each cell. That is several times faster than a background mesh (`-m`).

use std::io::Write;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::process::{self, Job, ScratchFolder, installed};
use super::{MeshRequest, fidelity};
use crate::error::{Error, Result};
use crate::formats::{self, Contents, Draft};
use crate::geometry::Placement;
use crate::geometry::shells::Shells;
use crate::mesh::Point;
use crate::mesh::measure::{regular_volume, simplex_volume};
use crate::mesh::point::mean;
use crate::mesh::{Bounds, Mesh, Shape, SurfaceMesh};

/// A cell's volume limit over the mean volume that TetGen then delivers.
const HEADROOM: f64 = 1.9;
/// A cell is cut into about so many at most in one pass, since its parts inherit its limit.
const PARTS: f64 = 40.0;
const MAX_PASSES: usize = 12;
/// A cell may be this many times its limit. Refining ends when what the others lack is this share
/// of the mesh, or when a pass adds less than this share.
const TOLERATED: f64 = 1.5;
const FEW_MISSING: f64 = 0.02;
const STALLED: f64 = 0.03;

pub struct TetGen {
    program: PathBuf,
    log: Option<PathBuf>,
}

impl TetGen {
    pub fn new(log: Option<&Path>) -> Result<Self> {
        Ok(Self { program: installed::tetgen_program()?, log: log.map(Path::to_owned) })
    }

    /// The program cannot be asked, since `tetgen -h` aborts, but Debian's package can.
    pub fn version(&self) -> String {
        let query = || {
            std::process::Command::new("dpkg-query")
                .args(["--show", "--showformat=${Version}", "tetgen"])
                .output()
                .ok()
        };
        let output = (self.program == Path::new("/usr/bin/tetgen")).then(query).flatten();
        format!(
            "tetgen {}",
            String::from_utf8_lossy(&output.map(|output| output.stdout).unwrap_or_default())
        )
        .trim_end()
        .to_owned()
    }

    /// Fills a surface mesh and keeps its facets. `None` means that it takes too many cells.
    pub fn fill(&self, surface: &SurfaceMesh, request: &MeshRequest) -> Result<Option<Mesh>> {
        let scratch = ScratchFolder::new(self.log.as_deref())?;
        scratch.write("mesh.smesh", |file| write_smesh(surface, file))?;
        self.run(&scratch, "-pYq1.6", "mesh.smesh", request.expected_cells)?;
        let mut mesh = self.refine(&scratch, "-rYq1.6a", &Placement::NONE, request)?;
        if let Some(mesh) = &mut mesh {
            mesh.facets_mut().retain(|facet| facet.label > 0);
            mesh.facets_mut().iter_mut().for_each(|facet| facet.label -= 1);
            mesh.regions.clear();
            fidelity::check_filling(surface, mesh, |point| request.limits.frame.point_out(point))
                .map_err(faulty)?;
        }
        Ok(mesh)
    }

    /// The extent of a `.poly` or `.smesh` file, in its own coordinates.
    pub fn inspect(&self, path: &Path) -> Result<Bounds> {
        let bytes = formats::read_bytes(path, crate::limits::MESH_FILE_BYTES)?;
        if formats::tetgen::is_flat_complex(&formats::text::narrowed(&bytes)) {
            return Err(Error::input("this is a 2D outline for the program Triangle, and TetGen meshes only in 3D")
                .with_help("Triangle's `triangle -pqA FILE.poly` makes FILE.1.ele, which is read; pick its boundaries with `where`. Debian has the program in non-free, as `triangle-bin`")
                .in_file(path));
        }
        let scratch = self.start_complex(path, "-pA")?;
        Ok(Bounds::of(read(&scratch, 1)?.vertices))
    }

    /// Meshes a `.poly` or `.smesh` file. `placement` leads from it to the meshers' frame.
    pub fn mesh(
        &self,
        path: &Path,
        placement: &Placement,
        request: &MeshRequest,
    ) -> Result<Option<Mesh>> {
        self.refine(&self.start_complex(path, "-pAq1.6")?, "-rq1.6a", placement, request)
    }

    fn start_complex(&self, path: &Path, switches: &str) -> Result<ScratchFolder> {
        let scratch = ScratchFolder::new(self.log.as_deref())?;
        for file in complex_files(path) {
            let bytes = formats::read_bytes(&file, crate::limits::MESH_FILE_BYTES)?;
            scratch.write(&format!("mesh.{}", formats::extension(&file)), |copy| {
                copy.write_all(&formats::text::narrowed(&bytes))
            })?;
        }
        let name = format!("mesh.{}", formats::extension(path));
        self.run(&scratch, switches, &name, 0.0).map_err(|error| error.in_file(path))?;
        Ok(scratch)
    }

    fn run(&self, scratch: &ScratchFolder, switches: &str, input: &str, cells: f64) -> Result<()> {
        let job = Job::Program {
            path: self.program.clone(),
            arguments: vec![switches.to_owned(), input.to_owned()],
        };
        let outcome = process::run(scratch, &format!("tetgen {switches} {input}"), &job, cells)?;
        outcome.map(|_| ()).map_err(|failure| {
            Error::mesher(format!("TetGen {}{}", failure.cause, failure.excerpt()))
        })
    }

    /// Refines `mesh.1` until few of its cells are too large.
    fn refine(
        &self,
        scratch: &ScratchFolder,
        switches: &str,
        placement: &Placement,
        request: &MeshRequest,
    ) -> Result<Option<Mesh>> {
        let sizes = request.limits.sizes();
        let (mut pass, mut before, mut has_minus_one) = (1, 0, false);
        loop {
            let mut draft = read(scratch, pass)?;
            // From 1.5.1 on, refining turns the marker 0 into −1.
            has_minus_one |= pass == 1 && draft.has_reference(2, -1);
            if !has_minus_one {
                draft.replace_reference(2, -1, 0);
            }
            draft.place(|vertex| placement.apply(vertex));
            let cells: Vec<_> = draft.corners_of(3).collect();
            if cells.len() > request.max_cells {
                return Ok(None);
            }
            let volumes = |corners: &&[u32]| {
                let points = [0, 1, 2, 3].map(|i| draft.vertices[corners[i] as usize]);
                // A size is an upper bound on edges, which a cell as large as the regular one fits.
                let limit = HEADROOM
                    * regular_volume(Shape::Tetrahedron)
                    * sizes.at(mean(&points), 1.0).powi(3);
                (simplex_volume(&points).abs(), limit)
            };
            let volumes: Vec<(f64, f64)> = cells.par_iter().map(volumes).collect();
            let missing: f64 =
                volumes.iter().map(|(volume, limit)| (volume / limit - TOLERATED).max(0.0)).sum();
            if missing < FEW_MISSING * cells.len() as f64
                || (cells.len() as f64) < (1.0 + STALLED) * before as f64
                || pass == MAX_PASSES
            {
                draft.from_model = true;
                return match draft.finish().map_err(faulty)?.contents {
                    Contents::Mesh(mesh) => Ok(Some(mesh)),
                    Contents::Surface(_) => {
                        Err(Error::mesher("TetGen made no cells: the surface may not be closed"))
                    }
                };
            }
            scratch.write(&format!("mesh.{pass}.vol"), |file| {
                writeln!(file, "{}", volumes.len())?;
                let unscaled = volumes
                    .iter()
                    .map(|(volume, limit)| limit.max(volume / PARTS) / placement.scale.powi(3));
                unscaled
                    .enumerate()
                    .try_for_each(|(cell, limit)| writeln!(file, "{} {limit:.3e}", cell + 1))
            })?;
            self.run(scratch, switches, &format!("mesh.{pass}"), request.expected_cells)?;
            (pass, before) = (pass + 1, cells.len());
        }
    }
}

/// A piecewise linear complex may keep its vertices in a file beside it.
pub fn complex_files(path: &Path) -> Vec<PathBuf> {
    [path.to_owned()]
        .into_iter()
        .chain(Some(path.with_extension("node")).filter(|nodes| nodes.is_file()))
        .collect()
}

fn faulty(error: Error) -> Error {
    Error::mesher(format!("TetGen gave a faulty mesh: {}", error.message()))
}

fn read(scratch: &ScratchFolder, pass: usize) -> Result<Draft> {
    formats::draft(&scratch.path(&format!("mesh.{pass}.node"))).map_err(faulty)
}

/// Markers are one more than labels, since TetGen keeps 0 for facets without one.
fn write_smesh(surface: &SurfaceMesh, file: &mut dyn Write) -> std::io::Result<()> {
    writeln!(file, "{} 3 0 0", surface.vertices.len())?;
    for (number, Point { x, y, z }) in (1..).zip(&surface.vertices) {
        writeln!(file, "{number} {x:e} {y:e} {z:e}")?;
    }
    writeln!(file, "{} 1", surface.facets.len())?;
    for facet in &surface.facets {
        let [a, b, c] = [0, 1, 2].map(|i| facet.vertices[i] + 1);
        writeln!(file, "3 {a} {b} {c} {}", facet.label + 1)?;
    }
    let shells = Shells::of(surface);
    let holes: Vec<usize> =
        shells.pieces().into_iter().flat_map(|piece| piece.into_iter().skip(1)).collect();
    writeln!(file, "{}", holes.len())?;
    for (number, shell) in (1..).zip(holes) {
        let Point { x, y, z } = shells.point_inside(surface, shell);
        writeln!(file, "{number} {x:e} {y:e} {z:e}")?;
    }
    writeln!(file, "0")
}
