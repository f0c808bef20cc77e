//! From the settings and a size field to what a mesher is asked for.

use super::builtin::bisection;
use super::{Cells, MeshRequest, Mesher, Structured};
use crate::error::Subject;
use crate::error::{Error, Result};
use crate::geometry::Domain;
use crate::mesh::measure::{diameter, regular_volume};
use crate::mesh::point::by_axis;
use crate::mesh::point::{mean, show, show_number};
use crate::mesh::{Corners, Mesh, Point, Shape};
use crate::random::Random;
use crate::sizing::{SizeField, SizeLimits, SizeSource, spots};

/// A polygon of so many edges misses 1.1% of its circle's area.
const EDGES_PER_TURN: f64 = 24.0;
/// With parabolic edges, so many miss 0.02% of it.
const CURVED_EDGES_PER_TURN: f64 = 12.0;
/// How fast edges may grow away from a curved surface: straight cells, and those for a goal.
const SOURCE_SLOPES: [f64; 2] = [0.5, 0.7];
/// No edge is asked to be shorter than this share of the domain.
const SMALLEST: f64 = 1e-7;
/// Without a `size`, the cells across a square and across a cube of the domain's volume: a few
/// hundred cells in 2D, and a few thousand in 3D. At least `LEAST_ALONG` lie along the longest side.
const CELLS_ACROSS: [f64; 2] = [12.0, 10.0];
const LEAST_ALONG: f64 = 8.0;
/// The points at which a `size` formula is tried, to check it and to count its cells.
const SAMPLES: usize = 4096;
/// The smallest few are not counted: each may have hit a spot that is far less than its share.
const CHANCE_HITS: usize = 4;
/// The share of its box that a domain of unknown shape is taken to fill.
const FILLED: f64 = 0.2;

impl Mesher<'_> {
    pub(super) fn edges_per_turn(&self) -> f64 {
        self.settings.edges_per_turn.unwrap_or(if self.purpose.is_curved {
            CURVED_EDGES_PER_TURN
        } else {
            EDGES_PER_TURN
        })
    }

    /// The shortest edge that is allowed, in the user's units.
    pub fn smallest_size(&self) -> f64 {
        self.settings.min_size.unwrap_or(0.0).max(SMALLEST * self.frame.length)
    }

    fn extent(&self) -> Point {
        self.opened.bounds.max - self.opened.bounds.min
    }

    fn box_volume(&self) -> f64 {
        self.extent().to_array()[..self.geometry.dim].iter().product()
    }

    /// For a first mesh without a `size`.
    fn default_size(&self) -> f64 {
        if matches!(self.geometry.domain, Domain::Unbounded(_)) {
            return self.frame.length;
        }
        let dim = self.geometry.dim as f64;
        (self.box_volume().powf(1.0 / dim) / CELLS_ACROSS[self.geometry.dim - 2])
            .min(self.frame.length / LEAST_ALONG)
    }

    /// The `size` setting at seeded points of a mesh, or else of the domain's box; empty without one.
    fn sampled_sizes(&self, domain: Option<&Mesh>) -> Result<Vec<f64>> {
        let Some(formula) = &self.settings.size else { return Ok(Vec::new()) };
        let (mut random, start, extent) = (Random::new(1), self.opened.bounds.min, self.extent());
        let points: Vec<Point> = match domain {
            Some(mesh) => scattered(mesh, &mut random),
            None => {
                (0..SAMPLES).map(|_| by_axis(|i| start[i] + random.uniform() * extent[i])).collect()
            }
        };
        let mut sizes = vec![0.0; points.len()];
        formula.eval_many(&points, &mut sizes);
        // Outside the domain, as in a body, a formula is free to be anything.
        let may_miss = if self.is_plain_box() || self.settings.min_size.is_some() {
            0
        } else {
            points.len() * 9 / 10
        };
        let wrong: Vec<usize> = (0..sizes.len())
            .filter(|&i| sizes[i].is_nan() || sizes[i] <= 0.0 && self.settings.min_size.is_none())
            .collect();
        if wrong.len() > may_miss {
            let (size, place) =
                (show_number(sizes[wrong[0]]), show(points[wrong[0]], self.geometry.dim));
            return Err(Error::input(format!("must be positive, but is {size} at {place}"))
                .about(Subject::Size));
        }
        let is_usable = |size: &f64| *size > 0.0 || self.settings.min_size.is_some();
        Ok(sizes.into_iter().filter(is_usable).map(|size| size.max(self.smallest_size())).collect())
    }

    /// About how many cells the `size` setting asks for in the domain of a mesh. Without one, the
    /// domain is guessed from its box.
    pub(super) fn cells_for_size(&self, domain: Option<&Mesh>) -> Result<f64> {
        let (dim, mut sampled) = (self.geometry.dim, self.sampled_sizes(domain)?);
        if sampled.is_empty() {
            return Ok(0.0);
        }
        sampled.sort_by(f64::total_cmp);
        let density =
            sampled.iter().skip(CHANCE_HITS).map(|size| size.powi(-(dim as i32))).sum::<f64>()
                / sampled.len() as f64;
        let filled = if matches!(self.geometry.domain, Domain::Box(_)) { 1.0 } else { FILLED };
        let volume = domain.map_or(filled * self.box_volume(), Mesh::volume);
        // Gmsh's tetrahedra have twice the volume of the regular one.
        Ok(volume * density / (regular_volume(self.shape()) * (dim - 1) as f64))
    }

    fn source_slope(&self) -> f64 {
        SOURCE_SLOPES[usize::from(self.purpose.is_curved)]
    }

    /// Sources that lead a mesher to the fine spots of the `size` setting.
    pub(super) fn fine_spots(&self) -> Vec<SizeSource> {
        let find =
            |size| spots::find(size, self.opened.bounds, self.source_slope(), self.smallest_size());
        let in_frame = |spot: SizeSource| SizeSource {
            ends: spot.ends.map(|end| self.frame.point_in(end)),
            size: self.frame.length_in(spot.size),
            ..spot
        };
        self.settings.size.iter().flat_map(find).map(in_frame).collect()
    }

    /// The request without the `size` setting.
    pub(super) fn coarse(&self, request: &MeshRequest) -> MeshRequest {
        let largest = self.default_size() / self.frame.length;
        let limits = SizeLimits { formula: None, largest, ..request.limits.clone() };
        MeshRequest { limits, expected_cells: 0.0, ..request.clone() }
    }

    pub(super) fn request(
        &self,
        field: Option<&SizeField>,
        max_cells: usize,
    ) -> Result<MeshRequest> {
        let (frame, shape) = (self.frame, self.shape());
        let from_size = self.cells_for_size(field.map(|field| &field.background))?;
        let is_open = field.is_some() || self.settings.size.is_some() || self.opened.has_sizes;
        let in_frame = |field: &SizeField| {
            let mut field = field.clone();
            field
                .background
                .vertices
                .iter_mut()
                .for_each(|vertex| *vertex = frame.point_in(*vertex));
            field.sizes.iter_mut().for_each(|size| *size /= frame.length);
            field
        };
        let limits = SizeLimits {
            frame,
            field: field.map(in_frame),
            formula: self.settings.size.clone(),
            size_sources: self.size_sources.clone(),
            source_slope: self.source_slope(),
            smallest: self.smallest_size() / frame.length,
            largest: if is_open { 1.0 } else { self.default_size() / frame.length },
        };
        let expected_cells = field.map_or(0.0, |field| field.cell_count(shape)).max(from_size);
        Ok(MeshRequest {
            limits,
            quadrilaterals: shape == Shape::Quadrilateral,
            edges_per_turn: self.edges_per_turn(),
            eases_fillets: self.settings.edges_per_turn.is_none(),
            usual_size: self.default_size() / frame.length,
            precision: self.precision(),
            is_first_to_be_curved: field.is_none() && self.purpose.is_curved,
            expected_cells,
            max_cells,
            flaws: self.flaws.clone(),
        })
    }

    /// The divisions of a box that has a `size`, or nothing, in their place. Simplices start
    /// coarse enough for the largest size, and are then bisected.
    pub(super) fn default_structure(&self) -> Result<Structured> {
        let (dim, sampled) = (self.geometry.dim, self.sampled_sizes(None)?);
        let is_simplex = self.settings.cells.is_none_or(|cells| cells == Cells::simplex(dim));
        let pick = if is_simplex { f64::max } else { f64::min };
        let side = sampled.into_iter().reduce(pick).map_or(self.default_size(), |size| {
            if is_simplex { size / (dim as f64).sqrt() } else { size }
        });
        let divisions = std::array::from_fn(|i| {
            if i < dim { ((self.extent()[i] / side - 1e-9).ceil() as usize).max(1) } else { 1 }
        });
        Ok(Structured { divisions, distortion: 0.0, stretch: 1.0, seed: 0 })
    }

    /// Bisects a mesh of simplices until no edge is longer than `size`.
    pub(super) fn fit_to_size(&self, mesh: Mesh, max_cells: usize) -> Result<Option<Mesh>> {
        let Some(size) = self.settings.size.as_ref().filter(|_| {
            mesh.is_simplicial() && self.settings.structured.is_none() && !self.is_taken_as_it_is()
        }) else {
            return Ok((mesh.cell_count() <= max_cells).then_some(mesh));
        };
        if self.cells_for_size(Some(&mesh))? > max_cells as f64 {
            return Ok(None);
        }
        let smallest = self.smallest_size();
        let spots = SizeLimits {
            formula: None,
            largest: f64::MAX.sqrt(),
            ..self.request(None, max_cells)?.limits
        };
        let spots = spots.sizes();
        let too_large = |_: usize, corners: &Corners| {
            let middle = mean(corners);
            let led_to = self.frame.length * spots.at(self.frame.point_in(middle), 1.0);
            diameter(corners) > 1.000_001 * size.eval(middle).min(led_to).max(smallest)
        };
        bisection::bisect(
            &mesh,
            &too_large,
            &|points| {
                if self.sides.is_some() { self.snap(points) } else { Ok(vec![None; points.len()]) }
            },
            &self.geometry.periods,
            max_cells,
        )
    }
}

/// Points that each stand for the same share of a mesh's volume.
fn scattered(mesh: &Mesh, random: &mut Random) -> Vec<Point> {
    let (share, mut points, mut volume) = (mesh.volume() / SAMPLES as f64, Vec::new(), 0.0);
    for cell in 0..mesh.cell_count() {
        volume += mesh.measure(cell).volume;
        while (points.len() as f64 + 0.5) * share < volume {
            // Exponential weights, once they sum to 1, are uniform over a simplex.
            let corners = mesh.cell_points(cell);
            let weighted = corners.iter().map(|&corner| (-(1.0 - random.uniform()).ln(), corner));
            let (total, sum) = weighted
                .fold((0.0, Point::ZERO), |(total, sum), (weight, corner)| {
                    (total + weight, sum + weight * corner)
                });
            points.push(sum / total);
        }
    }
    points
}
