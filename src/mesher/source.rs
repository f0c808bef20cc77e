//! Where the meshes of a geometry come from. Reads and checks the geometry.

use std::f64::consts::FRAC_PI_2;
use std::path::Path;

use super::cautions;
use super::files::{self, FileKind, GeometryFiles};
use super::gmsh::Model;
use super::surface::Part;
use super::tetgen::TetGen;
use crate::error::Subject;
use crate::error::{Error, Note, Result};
use crate::formats::{self, Contents};
use crate::geometry::{Domain, Form, Frame, Geometry, GeometryFile, Placement};
use crate::mesh::{Bounds, Mesh, Point, Side, SurfaceMesh};

pub enum Source {
    /// A mesh file, in the user's coordinates.
    Given(Mesh),
    /// A model that Gmsh meshes whole.
    Model(Model),
    /// A file that TetGen meshes whole.
    Complex(GeometryFile),
    /// The wall, and then each body that is not cut out of it already.
    Parts(Vec<Part>),
}

pub struct Opened {
    pub source: Source,
    /// In the user's coordinates.
    pub bounds: Bounds,
    pub warnings: Vec<Note>,
    /// Whether a script lays out the cells, or gives their sizes, itself.
    pub is_structured: bool,
    pub has_sizes: bool,
    /// For each part after the wall, its place among the geometry's bodies.
    pub bodies: Vec<usize>,
    /// Of each of the geometry's bodies that is a solid or a file.
    pub extents: Vec<Bounds>,
    /// Whether the domain has several solids, whose regions only a model of the whole keeps.
    pub is_composite: bool,
    /// The curved faces of a mesh file of second order, in the user's coordinates.
    pub sides: Option<Vec<Side>>,
    /// Set if a script merges triangles that Gmsh cannot mesh again: whether those are all its surfaces.
    pub merged_surfaces: Option<bool>,
    /// Whether it is one model whose facets are all on its true boundary, since nothing in it curves.
    pub is_flat: bool,
}

/// A file, in the user's coordinates.
enum Input {
    Mesh(Mesh),
    Surface(SurfaceMesh),
    Model(Model, Bounds),
    Complex(Bounds),
}

impl Input {
    fn bounds(&self) -> Bounds {
        match self {
            Self::Mesh(mesh) => mesh.bounds(),
            Self::Surface(surface) => surface.bounds(),
            Self::Model(_, bounds) | Self::Complex(bounds) => *bounds,
        }
    }
}

struct Opener<'a> {
    dim: usize,
    has_bodies: bool,
    files: &'a GeometryFiles,
    log: Option<&'a Path>,
    warnings: Vec<String>,
    is_structured: bool,
    has_sizes: bool,
    is_flat: bool,
    merged_surfaces: Option<bool>,
    /// Of the file that was read last.
    sides: Option<Vec<Side>>,
    solids: usize,
}

pub fn open(geometry: &Geometry, files: &GeometryFiles, log: Option<&Path>) -> Result<Opened> {
    let dim = geometry.dim;
    let mut opener = Opener {
        dim,
        has_bodies: !geometry.bodies.is_empty(),
        files,
        log,
        warnings: Vec::new(),
        is_structured: false,
        has_sizes: false,
        is_flat: false,
        merged_surfaces: None,
        sides: None,
        solids: 1,
    };

    let (bounds, mut source) = match (&geometry.domain, geometry.domain.solid(dim)) {
        (Domain::File(file), _) => {
            opener.domain(file).map_err(|error| error.in_file(&file.path))?
        }
        (domain, Some(solid)) => {
            let wall = Part::solid(solid, domain.sides(dim), dim, &Frame::new(solid.bounds()));
            (solid.bounds(), Source::Parts(vec![wall]))
        }
        (_, None) => return Err(Error::input("the domain has no shape")),
    };
    let (is_composite, mut extents) = (opener.solids > 1, Vec::new());
    if let Source::Parts(parts) = &mut source {
        let frame = Frame::new(bounds);
        for body in &geometry.bodies {
            let mut extent = body.form.solid(dim).map_or(Bounds::EMPTY, |solid| solid.bounds());
            let part = match &body.form {
                Form::Sphere(sphere) => Ok(Part::solid(sphere.solid(dim), &[], dim, &frame)),
                Form::Solid(solid) => Ok(Part::solid(*solid, &[], dim, &frame)),
                Form::Microswimmer(swimmer, turn) => Part::swimmer(*swimmer, &frame)
                    .map(|part| part.turned(frame.point_in(swimmer.center), *turn))
                    .map_err(|error| error.about(Subject::Body(body.name.clone()))),
                Form::File(file) => opener
                    .read(file)
                    .and_then(|input| {
                        extent = input.bounds();
                        match input {
                            Input::Model(model, bounds) => part_of(
                                Input::Model(Model { is_body: true, ..model }, bounds),
                                &frame,
                            ),
                            other => part_of(other, &frame),
                        }
                    })
                    .map_err(|error| error.in_file(&file.path)),
            };
            parts.push(part?);
            extents.push(extent);
        }
    }
    Ok(Opened {
        is_flat: opener.is_flat,
        source,
        bounds,
        warnings: opener.warnings.into_iter().map(Note::from).collect(),
        is_structured: opener.is_structured,
        has_sizes: opener.has_sizes,
        bodies: (0..geometry.bodies.len()).collect(),
        extents,
        is_composite,
        sides: opener.sides,
        merged_surfaces: opener.merged_surfaces,
    })
}

impl Opener<'_> {
    fn read(&mut self, file: &GeometryFile) -> Result<Input> {
        let (dim, input) = match FileKind::of(&file.path)? {
            FileKind::Complex => (
                3,
                Input::Complex(file.placement.bounds(TetGen::new(self.log)?.inspect(&file.path)?)),
            ),
            FileKind::Model => self.model(file)?,
            FileKind::Cells => self.cells(file)?,
        };
        if dim == self.dim {
            Ok(input)
        } else {
            Err(Error::input(format!("this is {dim}D, but the domain is {}D", self.dim)))
        }
    }

    fn cells(&mut self, file: &GeometryFile) -> Result<(usize, Input)> {
        let place = |vertex| file.placement.apply(vertex);
        let mut loaded = self.files.cells(&file.path)?;
        match &mut loaded.contents {
            Contents::Surface(sheet)
                if files::dimension(Some(sheet.bounds()), &file.placement) == 2 =>
            {
                let mut draft = files::draft(&file.path)?;
                draft.place(|vertex| place(vertex).with_z(0.0));
                loaded = formats::checked(draft, &file.path)?;
            }
            Contents::Surface(sheet) => refuse_upright(sheet.bounds())
                .map(|()| sheet.vertices.iter_mut().for_each(|vertex| *vertex = place(*vertex)))?,
            Contents::Mesh(mesh) => {
                mesh.vertices.iter_mut().for_each(|vertex| *vertex = place(*vertex));
                let level = |point: Point| if mesh.dim == 2 { point.with_z(0.0) } else { point };
                loaded
                    .sides
                    .iter_mut()
                    .flatten()
                    .for_each(|side| side.place(|point| place(level(point))));
            }
        }
        self.warnings.extend(loaded.warnings);
        self.sides = loaded.sides;
        Ok(match loaded.contents {
            Contents::Mesh(mesh) => (mesh.dim, Input::Mesh(mesh)),
            Contents::Surface(surface) => (3, Input::Surface(surface)),
        })
    }

    fn model(&mut self, file: &GeometryFile) -> Result<(usize, Input)> {
        let model = Model::of(file)?;
        let (facts, warnings) = self.files.model(file, self.log)?;
        self.warnings.extend(warnings);
        let dim = files::dimension(facts.sheet(), &file.placement);
        if dim == 3 && facts.sheet().is_some() {
            refuse_upright(facts.bounds)?;
            return Err(Error::input("it has surfaces but no volume, and does not lie at one z")
                .with_help("close the surfaces and make a volume of them"));
        }
        self.solids = facts.entities[dim];
        self.is_flat = facts.is_flat && !self.has_bodies;
        let script = self.files.script(file)?;
        if let Some(script) = &script {
            self.is_structured |= script.is_structured() && !self.has_bodies;
            self.has_sizes |= script.has_sizes() && !self.has_bodies;
            if facts.merged_surfaces > 0 && dim == 3 && !script.mentions("CreateGeometry") {
                self.merged_surfaces = Some(facts.merged_surfaces == facts.entities[2]);
            }
        }
        self.warnings.extend(cautions::about(file, script.as_deref(), &facts)?);
        let mut bounds = file.placement.bounds(facts.bounds);
        if dim == 2 {
            (bounds.min[2], bounds.max[2]) = (0.0, 0.0);
        }
        Ok((dim, Input::Model(model, bounds)))
    }

    fn domain(&mut self, file: &GeometryFile) -> Result<(Bounds, Source)> {
        let input = self.read(file)?;
        let bounds = input.bounds();
        let frame = Frame::new(bounds);
        let source = match input {
            Input::Mesh(mesh) if !self.has_bodies => Source::Given(mesh),
            Input::Complex(_) if !self.has_bodies => Source::Complex(file.clone()),
            Input::Model(model, _) if !self.has_bodies => Source::Model(framed(model, &frame)),
            _ => Source::Parts(vec![part_of(input, &frame)?]),
        };
        Ok((bounds, source))
    }
}

/// Fails for a sketch that lies in the xz or the yz plane.
fn refuse_upright(sheet: Bounds) -> Result<()> {
    let turns =
        [("xz", "-pi/2, 0, 0", -FRAC_PI_2 * Point::X), ("yz", "0, pi/2, 0", FRAC_PI_2 * Point::Y)];
    let lays_it_down = |angles: Point| {
        files::dimension(Some(sheet), &Placement::new(1.0, angles, Point::ZERO)) == 2
    };
    match turns.into_iter().find(|turn| lays_it_down(turn.2)) {
        None => Ok(()),
        Some((plane, angles, _)) => Err(Error::input(format!(
            "it is a sketch in the {plane} plane, but a 2D domain must lie at one z"
        ))
        .with_help(format!("set `rotate: [{angles}]` beside `file`"))),
    }
}

fn framed(model: Model, frame: &Frame) -> Model {
    Model { placement: frame.placement_in(&model.placement), ..model }
}

fn part_of(input: Input, frame: &Frame) -> Result<Part> {
    match input {
        Input::Surface(surface) => Part::faceted(surface, frame),
        Input::Model(model, _) => Ok(Part::Model(framed(model, frame).into())),
        Input::Mesh(mesh) if mesh.dim == 3 => Part::faceted(boundary_of(&mesh)?, frame),
        _ => Err(Error::input("this kind of file can be a whole domain, but it cannot be a body or have bodies cut out of it").with_help("give it as STL, STEP or .geo")),
    }
}

/// Faces without a label get one that no group has.
pub fn boundary_of(mesh: &Mesh) -> Result<SurfaceMesh> {
    let faces = mesh.faces()?;
    let spare = mesh.facets().iter().map(|facet| facet.label + 1).max().unwrap_or(0);
    let triangles = faces.boundary.iter().flat_map(|&(face, label)| {
        let (cell, side) = faces.owner(face as usize);
        let facet = mesh.side(cell, side);
        (2..facet.corners().len()).map(move |i| {
            crate::mesh::Facet::new(&[0, i - 1, i].map(|i| facet.vertices[i]), label.min(spare))
        })
    });
    Ok(SurfaceMesh {
        groups: mesh.boundaries.clone(),
        ..SurfaceMesh::part(3, &mesh.vertices, triangles)
    })
}
