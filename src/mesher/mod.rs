//! From a geometry and a size field to a mesh. Knows nothing of the equation.

mod builtin;
mod cautions;
mod choice;
mod fidelity;
mod files;
mod gmsh;
mod joining;
mod merged;
mod process;
mod projection;
mod request;
mod settings;
mod sizes;
mod source;
mod surface;
#[cfg(test)]
mod tests;
mod tetgen;

use std::path::Path;

pub use builtin::{bisection, structured};
pub use files::{FileFacts, GeometryFiles, dimension};
pub use gmsh::Script;
pub use process::SCRATCH_PREFIX;
pub use settings::{Cells, MeshSettings, MesherKind, Purpose, Structured};

use crate::error::Advice;
use crate::error::{Error, Note, Result};
use crate::geometry::{Domain, Frame, Geometry};
use crate::mesh::point::by_axis;
use crate::mesh::{CurvedSides, Mesh, Shape};
use crate::sizing::{SizeField, SizeSource};
use gmsh::Gmsh;
use process::installed;
use request::{Flaws, MeshRequest};
use source::{Opened, Source};
use surface::{Enclosure, Part};
use tetgen::TetGen;

/// A request is given up without trying if it expects this many times the cells that are allowed.
const HOPELESS: f64 = 1.3;
/// What the frame's rounding may move a point by, as a share of the domain.
const ROUNDING: f64 = 2e-12;

enum Engine {
    Gmsh(Gmsh),
    TetGen(TetGen),
    Builtin,
}

/// Makes the meshes of one case. The same request gives the same mesh, but see
/// [`Self::caveat`]. Every mesh of one geometry has the same labels, so a resumed run can go on from a stored mesh.
pub struct Mesher<'a> {
    geometry: &'a Geometry,
    settings: &'a MeshSettings,
    opened: Opened,
    frame: Frame,
    purpose: Purpose,
    engine: Engine,
    size_sources: Vec<SizeSource>,
    flaws: Flaws,
    /// The true surface of a mesh file of second order, for curved cells.
    sides: Option<CurvedSides>,
    region: Option<merged::Region>,
}

impl<'a> Mesher<'a> {
    /// Checks the geometry, chooses the mesher, and checks that it is installed if the case needs
    /// it, which an adaptive one may though its first mesh does not. The mesher's output is
    /// appended to `log`.
    pub fn new(
        geometry: &'a Geometry,
        settings: &'a MeshSettings,
        purpose: Purpose,
        files: &GeometryFiles,
        log: Option<&Path>,
    ) -> Result<Self> {
        // Gmsh loads while the bodies are checked.
        if !geometry.bodies.is_empty()
            && settings.mesher != Some(MesherKind::Tetgen)
            && let Ok(library) = installed::gmsh_library()
        {
            files.servers.get_ready(&library)?;
        }
        let opened = source::open(geometry, files, log)?;
        let mut this = Self {
            geometry,
            settings,
            frame: Frame::new(opened.bounds),
            opened,
            purpose,
            engine: Engine::Builtin,
            size_sources: Vec::new(),
            flaws: Flaws::default(),
            sides: None,
            region: None,
        };
        this.engine = this.choose_engine(&files.servers, log)?;
        // A structured mesh of a box is periodic as it is, and so is what bisection makes of it.
        if !matches!(this.engine, Engine::Builtin) || !this.is_plain_box() {
            let had_model = this.has_model();
            this.join().map_err(|error| this.with_extents(error))?;
            if this.has_model() != had_model {
                this.engine = this.choose_engine(&files.servers, log)?;
            }
        }
        this.free_merged_surfaces()?;
        this.keep_curved_sides()?;
        if settings.size.is_some() && this.is_taken_as_it_is() {
            this.opened.warnings.push(Note {
                message: "a mesh file is solved on as it is".to_owned(),
                advice: Some(Advice::BuiltinMesher),
            });
        }
        if let Source::Parts(parts) = &this.opened.source {
            this.size_sources =
                parts.iter().flat_map(|part| part.size_sources(this.edges_per_turn())).collect();
        }
        this.size_sources.extend(this.fine_spots());
        Ok(this)
    }

    /// Whether the first mesh is a file's, which `size` must leave alone.
    fn is_taken_as_it_is(&self) -> bool {
        matches!(self.opened.source, Source::Given(_))
            && self.settings.mesher != Some(MesherKind::Builtin)
    }

    fn has_model(&self) -> bool {
        match &self.opened.source {
            Source::Parts(parts) => parts.iter().any(|part| matches!(part, Part::Model(_))),
            source => matches!(source, Source::Model(_)),
        }
    }

    fn is_plain_box(&self) -> bool {
        matches!(self.geometry.domain, Domain::Box(_)) && self.geometry.bodies.is_empty()
    }

    /// Whether the cells are of a kind that only a structured mesh has.
    fn needs_structure(&self) -> bool {
        matches!(
            self.settings.cells,
            Some(Cells::Hexahedron | Cells::Prism | Cells::Pyramid | Cells::Hybrid)
        )
    }

    /// The pairs of boundaries that must have the same faces.
    pub fn periods(&self) -> &[[String; 2]] {
        &self.geometry.periods
    }

    /// Such as `gmsh 4.8.4`. Fails if the mesher does not start.
    pub fn version(&self) -> Result<String> {
        Ok(match &self.engine {
            Engine::Gmsh(gmsh) => format!("gmsh {}", gmsh.version()?),
            Engine::TetGen(tetgen) => tetgen.version(),
            Engine::Builtin => "builtin".to_owned(),
        })
    }

    /// Set if the same request may give another mesh.
    pub fn caveat(&self) -> Option<&'static str> {
        let is_old = self.version().is_ok_and(|version| version.starts_with("gmsh 4.8."));
        (is_old && self.has_model()).then_some("Gmsh 4.8 may mesh a CAD model a little differently in each run; 4.15 repeats its meshes")
    }

    /// What the user should hear about the input.
    pub fn warnings(&self) -> &[Note] {
        &self.opened.warnings
    }

    /// Where the mesh that was made last falls short of the geometry.
    pub fn flaws(&self) -> Vec<Note> {
        self.flaws.all().into_iter().map(Note::from).collect()
    }

    /// Gives `None`, without trying, where the mesh would clearly have more than `max_cells`.
    pub fn first(&self, max_cells: usize) -> Result<Option<Mesh>> {
        let (dim, bounds) = (self.geometry.dim, self.opened.bounds);
        if let Source::Given(mesh) = &self.opened.source {
            return self.fit_to_size(mesh.clone(), max_cells);
        }
        if self.settings.structured.is_none()
            && !self.needs_structure()
            && !matches!(self.engine, Engine::Builtin)
        {
            return self.generate(None, max_cells);
        }
        // A mesher that later meshes need should fail now, if it does.
        self.version()?;
        let structured = self.settings.structured.map_or_else(|| self.default_structure(), Ok)?;
        let cells = self.settings.cells.unwrap_or(Cells::simplex(dim));
        if structured::cell_count(cells, &structured) > max_cells as f64 {
            return Ok(None);
        }
        self.fit_to_size(structured::build(dim, bounds, cells, &structured), max_cells)
    }

    /// Whether [`Self::remesh`] is possible. If not, a mesh can only be bisected.
    pub fn can_remesh(&self) -> bool {
        !matches!(self.engine, Engine::Builtin)
            && self.settings.mesher != Some(MesherKind::Builtin)
            && !self.opened.is_structured
    }

    /// What [`Self::remesh`] makes its meshes of.
    pub fn shape(&self) -> Shape {
        let dim = self.geometry.dim;
        let recombines =
            dim == 2 && matches!(self.settings.cells, Some(Cells::Quadrilateral | Cells::Hybrid));
        if recombines { Shape::Quadrilateral } else { Shape::simplex(dim) }
    }

    /// A new mesh whose cells have the field's sizes on average, within the bounds that the
    /// settings and the curvature set. `None` as for [`Self::first`].
    pub fn remesh(&self, field: &SizeField, max_cells: usize) -> Result<Option<Mesh>> {
        self.generate(Some(field), max_cells)
    }

    fn generate(&self, field: Option<&SizeField>, max_cells: usize) -> Result<Option<Mesh>> {
        let mut request = self.request(field, max_cells)?;
        let is_hopeless =
            |request: &MeshRequest| request.expected_cells > HOPELESS * max_cells as f64;
        if is_hopeless(&request)
            && field.is_none()
            && !matches!(self.geometry.domain, Domain::Box(_))
        {
            // The domain may fill far less of its box than was guessed, which a coarse mesh tells.
            let Some(coarse) = self.deliver(self.coarse(&request))? else { return Ok(None) };
            request.expected_cells = self.cells_for_size(Some(&coarse))?;
        }
        if is_hopeless(&request) { Ok(None) } else { self.deliver(request) }
    }

    fn deliver(&self, mut request: MeshRequest) -> Result<Option<Mesh>> {
        self.flaws.clear();
        let mesh = match (&self.opened.source, &self.engine) {
            (Source::Model(model), Engine::Gmsh(gmsh)) => {
                if self.purpose.is_curved && !self.opened.is_flat {
                    gmsh.open_projector(model, self.geometry.dim)?;
                }
                gmsh.mesh(model, self.geometry.dim, &request)
                    .map_err(|error| self.with_extents(error))?
            }
            (Source::Complex(file), Engine::TetGen(tetgen)) => {
                tetgen.mesh(&file.path, &self.frame.placement_in(&file.placement), &request)?
            }
            (Source::Parts(parts), _) => {
                self.fill(parts, &mut request).map_err(|error| self.with_extents(error))?
            }
            _ => return Err(Error::mesher("this geometry can only be bisected")),
        };
        let Some(mut mesh) = mesh.filter(|mesh| mesh.cell_count() <= request.max_cells) else {
            return Ok(None);
        };
        // A finite element field's error grows fast with a cell's flatness.
        if self.purpose.is_curved && mesh.is_simplicial() && !self.opened.is_structured {
            builtin::smoothing::smooth(&mut mesh);
        }
        Ok(Some(self.in_user_units(mesh)))
    }

    fn gmsh(&self) -> Option<&Gmsh> {
        if let Engine::Gmsh(gmsh) = &self.engine { Some(gmsh) } else { None }
    }

    fn enclosure<'s>(&'s self, parts: &'s [Part]) -> Enclosure<'s> {
        Enclosure {
            parts,
            bodies: &self.opened.bodies,
            geometry: self.geometry,
            frame: self.frame,
            gmsh: self.gmsh(),
        }
    }

    /// Bisects a mesh, and keeps periodic sides alike. `None` means more than `max_cells`.
    pub fn bisect(
        &self,
        mesh: &Mesh,
        too_large: bisection::TooLarge,
        max_cells: usize,
    ) -> Result<Option<Mesh>> {
        bisection::bisect(
            mesh,
            too_large,
            &|points| self.snap(points),
            &self.geometry.periods,
            max_cells,
        )
    }

    fn fill(&self, parts: &[Part], request: &mut MeshRequest) -> Result<Option<Mesh>> {
        let surface = std::thread::scope(|scope| {
            // Gmsh starts meanwhile. If it cannot, filling says so.
            scope.spawn(|| self.version());
            self.enclosure(parts).surface(request)
        });
        let Some(surface) = surface? else { return Ok(None) };
        let mut mesh = match &self.engine {
            Engine::Gmsh(gmsh) => gmsh.fill(&surface, request)?,
            Engine::TetGen(tetgen) => tetgen.fill(&surface, request)?,
            Engine::Builtin => return Err(Error::mesher("this geometry can only be bisected")),
        };
        if let Some(mesh) = &mut mesh {
            mesh.boundaries = surface.groups;
            self.region.iter().for_each(|region| region.give_to(mesh));
        }
        Ok(mesh)
    }

    fn in_user_units(&self, mut mesh: Mesh) -> Mesh {
        let (bounds, near) = (self.opened.bounds, ROUNDING * self.frame.length);
        for vertex in &mut mesh.vertices {
            let point = self.frame.point_out(*vertex);
            // What the frame's rounding moved off a wall or off zero goes back onto it.
            *vertex = by_axis(|i| {
                [bounds.min[i], bounds.max[i], 0.0]
                    .into_iter()
                    .find(|at| (point[i] - at).abs() <= near)
                    .unwrap_or(point[i])
            });
        }
        mesh
    }
}
