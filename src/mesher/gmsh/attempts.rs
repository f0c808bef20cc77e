//! Trying one of Gmsh's algorithms after another, until a mesh is true to the model.

use std::collections::HashMap;

use super::building::Refusal;
use super::filling;
use super::library::Gmsh;
use super::local_sizes::STILL_CROSS;
use super::meshing::{FOLLOWS_CURVATURE, Meshing, Options, TOO_LARGE};
use super::model::{Model, Origin};
use super::worker::{self, Meshed, Piece, Task};
use crate::error::{Advice, Error, Result, Subject};
use crate::formats::{self, Contents, Draft};
use crate::mesh::point::show;
use crate::mesh::{Mesh, SurfaceMesh};
use crate::mesher::fidelity;
use crate::mesher::process::{Failure, ScratchFolder};
use crate::mesher::request::MeshRequest;

/// A name, and the values of `Mesh.Algorithm` and `Mesh.Algorithm3D`.
type Algorithm = (&'static str, [f64; 2]);

const SURFACE_ALGORITHMS: [Algorithm; 3] =
    [("Frontal-Delaunay", [6.0, 10.0]), ("Delaunay", [5.0, 10.0]), ("MeshAdapt", [1.0, 10.0])];
const VOLUME_ALGORITHMS: [Algorithm; 3] =
    [("HXT", [6.0, 10.0]), ("Delaunay", [6.0, 1.0]), ("MeshAdapt and Delaunay", [1.0, 1.0])];
/// Tried last, if curvature had a say in the others.
const WITHOUT_CURVATURE: Algorithm = ("Delaunay without sizes from curvature", [5.0, 1.0]);

/// How Gmsh warns of a volume and of a surface that it has left without cells.
const EMPTY: [&str; 2] = ["No elements in", "consists of no elements"];
/// An entity's measure may be off as if it had this share of all of its dimension.
const SLIVER: f64 = 1e-3;

/// The quality below which a goal's first mesh is optimised. It is so coarse that many of its cells
/// cannot reach the usual 0.3, and trying would take most of the mesher's time.
const COARSE_QUALITY: f64 = 0.25;

/// Gmsh shakes the points of a plane by `Mesh.RandomFactor`, 1e-9 of its size, before it joins them.
/// Among edges below this share of the domain, that leaves flat and folded triangles.
const TINY_EDGE: f64 = 1e-5;
/// The factor for such edges, in one attempt after another. Now and then the least leaves three points in
/// a line, which Gmsh takes for identical points.
const GENTLE_SHAKING: [f64; 4] = [1e-13, 1e-12, 1e-11, 1e-10];

/// Gmsh asks for fewer sizes than this while it makes a mesh, so more means too many cells.
const LOOKUPS_A_CELL: usize = 40;
const SPARE_LOOKUPS: usize = 1_000_000;

fn options(list: &[(&str, f64)]) -> Options {
    list.iter().map(|&(name, value)| (format!("Mesh.{name}"), value)).collect()
}

/// One mesh to make.
struct Order<'a> {
    scratch: ScratchFolder,
    model: &'a Model,
    dim: usize,
    request: &'a MeshRequest,
    follows_curvature: bool,
    forced: Options,
}

enum Outcome<T> {
    /// With a warning if it is not true to the model.
    Meshed(T, Option<String>),
    TooLarge,
    Failed(Failure),
}

impl Gmsh {
    fn order<'a>(
        &self,
        model: &'a Model,
        dim: usize,
        request: &'a MeshRequest,
    ) -> Result<Order<'a>> {
        let mut forced = options(&[
            ("ElementOrder", 1.0),
            ("MaxNumThreads2D", 1.0),
            ("MaxNumThreads3D", 1.0),
            // Our sizes have steps, which Gmsh would otherwise integrate along curves to nine digits.
            ("LcIntegrationPrecision", 1e-4),
        ]);
        if request.limits.field.is_some() {
            // A script's own sizes have had their say in the first mesh.
            forced.extend(options(&[
                ("MeshSizeFromPoints", 0.0),
                ("MeshSizeExtendFromBoundary", 0.0),
                ("MeshSizeFactor", 1.0),
                ("MeshSizeMax", 1e22),
                ("SubdivisionAlgorithm", 0.0),
            ]));
        }
        if request.limits.field.is_some() || request.limits.formula.is_some() {
            forced.extend(options(&[("MeshSizeMin", 0.0)]));
        }
        Ok(Order { scratch: self.scratch()?, model, dim, request, follows_curvature: true, forced })
    }

    /// Fills a surface mesh. `None` means that it takes too many cells.
    pub fn fill(&self, surface: &SurfaceMesh, request: &MeshRequest) -> Result<Option<Mesh>> {
        let model = Model::new(Origin::File("fill.geo".into(), Vec::new()));
        let mut order =
            Order { follows_curvature: false, ..self.order(&model, surface.dim, request)? };
        order
            .forced
            .extend(options(&[("MeshSizeFromPoints", 0.0), ("MeshSizeExtendFromBoundary", 0.0)]));
        if request.is_first_to_be_curved {
            order.forced.extend(options(&[("OptimizeThreshold", COARSE_QUALITY)]));
        }
        let (text, labels, merged) = filling::script(surface)?;
        order.scratch.write("fill.geo", |file| file.write_all(text.as_bytes()))?;
        if let Some(merged) = merged {
            order.scratch.write(filling::SURFACE, |file| formats::write_msh(&merged, file))?;
        }
        self.attempts(&order, |draft| {
            let mut mesh = cells_of(draft)?;
            mesh.facets_mut()
                .iter_mut()
                .for_each(|facet| facet.label = labels[facet.label as usize - 1]);
            mesh.cell_labels.fill(0);
            mesh.regions.clear();
            fidelity::check_filling(surface, &mesh, |point| request.limits.frame.point_out(point))?;
            Ok(mesh)
        })
    }

    /// Meshes a model, in the meshers' frame.
    pub fn mesh(&self, model: &Model, dim: usize, request: &MeshRequest) -> Result<Option<Mesh>> {
        self.attempts(&self.order(model, dim, request)?, cells_of)
    }

    /// Meshes only the boundary of a model of dimension `dim`.
    pub fn surface(
        &self,
        model: &Model,
        dim: usize,
        request: &MeshRequest,
    ) -> Result<Option<SurfaceMesh>> {
        let mut order = self.order(model, dim - 1, request)?;
        if dim == 3 {
            order.forced.extend(options(&[("RecombineAll", 0.0)]));
        }
        self.attempts(&order, |draft| Ok(draft.into_surface(dim)))
    }

    /// If no mesh is true to the model, the first that `read` accepts does, with a warning.
    fn attempts<T>(&self, order: &Order, read: impl Fn(Draft) -> Result<T>) -> Result<Option<T>> {
        let (mut failures, mut flawed) = (Vec::<(&str, Failure)>::new(), None);
        let algorithms = if order.dim == 3 { VOLUME_ALGORITHMS } else { SURFACE_ALGORITHMS };
        for (number, algorithm) in algorithms.into_iter().chain([WITHOUT_CURVATURE]).enumerate() {
            let was_curved =
                failures.iter().any(|(_, failure)| failure.output.contains(FOLLOWS_CURVATURE));
            if algorithm == WITHOUT_CURVATURE && (flawed.is_some() || !was_curved) {
                break;
            }
            match self.attempt(order, algorithm, number, &read)? {
                Outcome::TooLarge => return Ok(None),
                Outcome::Meshed(mesh, None) => return Ok(Some(mesh)),
                Outcome::Meshed(mesh, Some(flaw)) => flawed = flawed.or(Some((mesh, flaw))),
                Outcome::Failed(failure) => failures.push((algorithm.0, failure)),
            }
        }
        if let Some((mesh, flaw)) = flawed {
            order.request.flaws.add([flaw]);
            return Ok(Some(mesh));
        }
        let mut lines = failures.iter().flat_map(|(_, failure)| failure.output.lines());
        if let Some(place) = lines.find_map(|line| line.strip_prefix(STILL_CROSS)) {
            return Err(Error::mesher(format!(
                "two surfaces of {} touch, cross or come too close to be meshed at {place}",
                order.model.name()
            ))
            .with_advice(Advice::SmallerSizes));
        }
        let causes: Vec<_> =
            failures.iter().map(|(name, failure)| format!("{name} {}", failure.cause)).collect();
        let error = Error::mesher(format!(
            "Gmsh could not make the mesh: {}{}",
            causes.join("; "),
            failures[0].1.excerpt()
        ));
        Err(match &self.log {
            Some(log) => error.with_help(format!("Gmsh's whole log is in {}", log.display())),
            None => error,
        })
    }

    fn attempt<T>(
        &self,
        order: &Order,
        algorithm: Algorithm,
        number: usize,
        read: impl Fn(Draft) -> Result<T>,
    ) -> Result<Outcome<T>> {
        let (request, (name, [surface, volume])) = (order.request, algorithm);
        let follows_curvature = order.follows_curvature && algorithm != WITHOUT_CURVATURE;
        let chosen = options(&[("Algorithm", surface), ("Algorithm3D", volume)]);
        let mut forced = order.forced.clone();
        // A script's own choice of algorithm is for the first mesh, and holds until it has failed.
        if number > 0 || request.limits.field.is_some() {
            forced.extend(chosen.clone());
        }
        let mut sizes = request.limits.field.iter().flat_map(|field| &field.sizes);
        if order.dim == 2 && sizes.any(|&size| size < TINY_EDGE) {
            forced.extend(options(&[("RandomFactor", GENTLE_SHAKING[number])]));
        }
        let meshing = Meshing {
            dim: order.dim,
            limits: request.limits.clone(),
            edges_per_turn: follows_curvature.then_some(request.edges_per_turn),
            usual_size: request.usual_size,
            eases_fillets: request.eases_fillets,
            is_retry: number > 0,
            defaults: [options(&[("RecombineAll", f64::from(request.quadrilaterals))]), chosen]
                .concat(),
            forced,
            max_lookups: request
                .max_cells
                .saturating_mul(LOOKUPS_A_CELL)
                .saturating_add(SPARE_LOOKUPS),
        };
        let job = self.job(Some(order.model), Task::Mesh(Box::new(meshing)))?;
        let cells = request.expected_cells;
        let title = format!("Gmsh {} with {name}, for about {cells:.0} cells", self.version()?);
        let output = match self.run(&order.scratch, &title, &job, cells)? {
            Err(failure) if failure.status == Some(TOO_LARGE) => return Ok(Outcome::TooLarge),
            Err(failure) => {
                let refusal =
                    Self::reply(&order.scratch).filter(|_| failure.status == Some(worker::REFUSED));
                let Some(Refusal { name, is_body, message }) = refusal else {
                    return Ok(Outcome::Failed(failure));
                };
                return Err(Error::input(message).about(if is_body {
                    Subject::Body(name)
                } else {
                    Subject::Boundary(name)
                }));
            }
            Ok(output) => output,
        };
        let checked = formats::draft(&order.scratch.path(worker::MESH)).and_then(|mut draft| {
            let Meshed { pieces, groups, hidden } = Self::reply(&order.scratch).unwrap_or_default();
            let flaw = order.compare(&draft, &pieces)?;
            draft.known_groups = groups;
            draft.leave_out(order.dim, &hidden);
            if EMPTY.iter().any(|words| output.contains(words)) {
                return Err(Error::mesher("a part of the domain is empty"));
            }
            draft.from_model = true;
            draft.place(|vertex| order.model.placement.apply(vertex));
            let coarse = || {
                format!("Gmsh could mesh {} only without sizes from curvature, so its bends may be coarse; set a smaller `size`", order.model.name())
            };
            Ok(Outcome::Meshed(read(draft)?, flaw.or((algorithm == WITHOUT_CURVATURE).then(coarse))))
        });
        checked.or_else(|fault| {
            let cause = format!("gave a faulty mesh ({})", fault.message());
            order.scratch.note(&format!("== {cause}"))?;
            Ok(Outcome::Failed(Failure { cause, status: None, output }))
        })
    }
}

impl Order<'_> {
    /// Fails if a piece has no cells, and gives a warning if one is far from its true measure.
    fn compare(&self, draft: &Draft, pieces: &[Piece]) -> Result<Option<String>> {
        if pieces.is_empty() {
            return Ok(None);
        }
        let (meshed, mut totals): (HashMap<_, _>, _) = (draft.measures(), [0.0; 4]);
        pieces
            .iter()
            .for_each(|piece| totals[piece.entity[0] as usize] += piece.measure.unwrap_or(0.0));
        let mut flaw = None;
        for &Piece { entity: [dim, tag], middle, measure } in pieces {
            let (dim, frame) = (dim as usize, self.request.limits.frame);
            let title = || {
                let place = frame.point_out(self.model.placement.apply(middle));
                let place =
                    show(place.map(|at| if at.abs() < 1e-6 * frame.length { 0.0 } else { at }), 3);
                format!(
                    "{} {tag} of {}, about {place},",
                    ["curve", "surface", "volume"][dim - 1],
                    self.model.name()
                )
            };
            let Some(&found) = meshed.get(&(dim, tag)) else {
                return Err(Error::mesher(format!("{} has no cells", title())));
            };
            let least = SLIVER * totals[dim];
            let misfit = measure.and_then(|truth| {
                fidelity::misfit(dim, found, truth, least, self.request.edges_per_turn)
            });
            flaw = flaw.or_else(|| Some(format!("{} {}", title(), misfit?)));
        }
        Ok(flaw)
    }
}

fn cells_of(draft: Draft) -> Result<Mesh> {
    match draft.finish()?.contents {
        Contents::Mesh(mesh) => Ok(mesh),
        Contents::Surface(_) => Err(Error::mesher("it has no cells")),
    }
}
