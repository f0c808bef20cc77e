//! The radii of curvature of a model's curves and surfaces, from samples of them.
//!
//! Gmsh's own have no lower bound: they fall to zero at the tip of a cone, and its built-in kernel
//! takes them from differences that are mostly rounding. Either stalls the mesher. Here a radius
//! is the distance between two samples over the turn of the tangent or normal between them.

use std::collections::HashMap;

use super::binding::{Entity, Gmsh, Outcome};
use crate::geometry::shells;
use crate::mesh::point::mean;
use crate::mesh::{Bounds, BoxTree, Point, SurfaceMesh};

/// A parameter's range starts in so many intervals: a prime, which few shapes repeat with.
const INTERVALS: usize = 11;
/// An interval is halved while the direction changes by more than this over it. What still does
/// after so many halvings is a kink, which needs no small cells.
const MOST_TURN: f64 = 0.4;
const HALVINGS: usize = 10;
const MOST_SAMPLES: usize = 30_000;
/// Samples keep this share of the range from its ends, where a pole has no normal.
const MARGIN: f64 = 1e-4;
/// A curve shorter than this share of the model is a pole.
const POLE: f64 = 1e-9;

/// On a merged mesh, facets that turn by more than this meet in a kink. Noise in a scan gives no
/// radius below this share of the surface's extent.
const FACET_KINK: f64 = 0.6;
const LEAST_RADIUS: f64 = 0.02;

/// A fillet turns by no more than this across its width. What it lies between has at least so many times its radius.
const FILLET_TURN: f64 = 2.1;
const FLATTER: f64 = 4.0;
/// A small fillet has one facet across, which is up to so many of its radii long.
const FILLET_FACET: f64 = 3.0;

pub struct Curvature {
    /// The turn that an edge may span.
    angle: f64,
    patches: Vec<Patches>,
    /// The places in `patches` of an entity itself and of the surfaces that it bounds.
    of_entity: HashMap<Entity, Vec<usize>>,
}

/// The middle of each cell of an entity's grid, with the radius there.
struct Patches {
    entity: Entity,
    /// Of the whole entity, along the axis where it bends most tightly.
    turn: f64,
    radii: Vec<(Point, f64)>,
    tree: BoxTree,
}

impl Patches {
    fn least_radius(&self) -> f64 {
        self.radii.iter().map(|patch| patch.1).fold(f64::INFINITY, f64::min)
    }
}

impl Curvature {
    /// Entities that cannot be sampled count as flat.
    pub fn of(gmsh: &Gmsh, angle: f64) -> Outcome<Self> {
        let mut this = Self { angle, patches: Vec::new(), of_entity: HashMap::new() };
        let least = POLE * gmsh.bounds()?.longest_side();
        let entities = [gmsh.entities(1)?, gmsh.entities(2)?].concat();
        for entity in entities.into_iter().filter(|&entity| !gmsh.is_flat(entity)) {
            let radii = match (gmsh.is_discrete(entity), entity[0]) {
                (false, _) => radii(gmsh, entity, least),
                (true, 2) => gmsh
                    .triangles(Some(entity))
                    .map(|surface| (radii_of_facets(&surface), f64::INFINITY)),
                (true, _) => continue,
            };
            let Some((radii, turn)) = radii.ok().filter(|found| !found.0.is_empty()) else {
                continue;
            };
            let rim = if entity[0] == 2 { gmsh.boundary(entity)? } else { Vec::new() };
            for entity in rim.into_iter().chain([entity]) {
                this.of_entity.entry(entity).or_default().push(this.patches.len());
            }
            let tree = BoxTree::new(radii.len(), |patch| Bounds::of([radii[patch].0]));
            this.patches.push(Patches { entity, turn, radii, tree });
        }
        Ok(this)
    }

    pub fn is_flat(&self) -> bool {
        self.patches.is_empty()
    }

    pub fn least_size(&self) -> f64 {
        self.angle * self.patches.iter().map(Patches::least_radius).fold(f64::INFINITY, f64::min)
    }

    /// Lets the facets of small fillets grow, up to `fine`. Such a strip is long, and its shape matters little.
    pub fn ease_fillets(&mut self, gmsh: &Gmsh, fine: f64) -> Outcome<()> {
        let radii: Vec<f64> = self.patches.iter().map(Patches::least_radius).collect();
        for (place, Patches { entity, turn, radii: patches, .. }) in
            self.patches.iter_mut().enumerate()
        {
            if entity[0] != 2 || *turn > FILLET_TURN {
                continue;
            }
            // A quarter of a hole or a wire lies beside others that bend as tightly.
            let is_flatter =
                |&other: &usize| other == place || radii[other] >= FLATTER * radii[place];
            let is_a_side = |curve: &Entity| self.of_entity[curve].iter().all(is_flatter);
            if gmsh.boundary(*entity)?.iter().filter(|curve| is_a_side(curve)).count() >= 2 {
                patches.iter_mut().for_each(|(_, radius)| {
                    *radius = radius.max((FILLET_FACET * *radius).min(fine) / self.angle)
                });
            }
        }
        Ok(())
    }

    /// At a point of an entity, in the model's coordinates. Infinite where it is flat.
    pub fn size(&self, entity: Entity, point: Point) -> f64 {
        let nearest = |&place: &usize| {
            let (Patches { radii, tree, .. }, mut best) =
                (&self.patches[place], [f64::INFINITY; 2]);
            tree.nearest(point, |patch| {
                let distance = radii[patch].0.distance(point);
                if distance < best[0] {
                    best = [distance, radii[patch].1];
                }
                best[0]
            });
            best[1]
        };
        self.angle
            * self
                .of_entity
                .get(&entity)
                .into_iter()
                .flatten()
                .map(nearest)
                .fold(f64::INFINITY, f64::min)
    }
}

/// Samples at every pair of stations. A curve has one station along its second axis.
struct Grid {
    stations: [Vec<f64>; 2],
    points: Vec<Point>,
    directions: Vec<Point>,
}

impl Grid {
    fn sample(gmsh: &Gmsh, entity: Entity, stations: [Vec<f64>; 2]) -> Outcome<Self> {
        let pairs = stations[1].iter().flat_map(|&v| stations[0].iter().map(move |&u| [u, v]));
        let at: Vec<f64> =
            pairs.flat_map(|pair| pair.into_iter().take(entity[0] as usize)).collect();
        let (points, directions) = (gmsh.points_at(entity, &at)?, gmsh.directions_at(entity, &at)?);
        if [points.len(), directions.len()] != [stations[0].len() * stations[1].len(); 2] {
            return Err("samples are missing".to_owned());
        }
        Ok(Self { stations, points, directions })
    }

    /// The place of each cell along the axes, and its corners.
    fn cells(&self) -> impl Iterator<Item = ([usize; 2], [usize; 4])> {
        let [across, up] = [0, 1].map(|axis| self.stations[axis].len());
        let above = if up == 1 { 0 } else { across };
        (0..up.max(2) - 1).flat_map(move |j| {
            (0..across - 1)
                .map(move |i| ([i, j], [0, 1, above, above + 1].map(|k| j * across + i + k)))
        })
    }

    /// The length of a cell along an axis, and the change of direction over that.
    fn bend(&self, corners: [usize; 4], axis: usize) -> (f64, f64) {
        let edges = [[[0, 1], [2, 3]], [[0, 2], [1, 3]]][axis].map(|edge| edge.map(|k| corners[k]));
        let change = |of: &[Point]| edges.iter().map(|&[a, b]| of[a].distance(of[b]) / 2.0).sum();
        (change(&self.points), change(&self.directions))
    }

    /// With the intervals halved that turn too far.
    fn finer_stations(&self) -> [Vec<f64>; 2] {
        [0, 1].map(|axis| {
            let old = &self.stations[axis];
            let turning = self.cells().filter(|cell| self.bend(cell.1, axis).1 > MOST_TURN);
            let middles = turning.map(|(at, _)| (old[at[axis]] + old[at[axis] + 1]) / 2.0);
            let mut stations: Vec<f64> = middles.chain(old.iter().copied()).collect();
            stations.sort_by(f64::total_cmp);
            stations.dedup();
            stations
        })
    }
}

/// Also gives [`Patches::turn`].
fn radii(gmsh: &Gmsh, entity: Entity, least: f64) -> Outcome<(Vec<(Point, f64)>, f64)> {
    let ranges = gmsh.parameter_ranges(entity)?;
    let stations = [0, 1].map(|axis| {
        let Some(&(low, high)) = ranges.get(axis) else { return vec![0.0] };
        let share = |i: usize| MARGIN + (1.0 - 2.0 * MARGIN) * i as f64 / INTERVALS as f64;
        (0..=INTERVALS).map(|i| low + (high - low) * share(i)).collect()
    });
    let mut grid = Grid::sample(gmsh, entity, stations)?;
    if Bounds::of(grid.points.iter().copied()).longest_side() <= least {
        return Err("it is a pole".to_owned());
    }
    let mut kink = MOST_TURN;
    for _ in 0..HALVINGS {
        let stations = grid.finer_stations();
        if stations == grid.stations || stations[0].len() * stations[1].len() > MOST_SAMPLES {
            kink = f64::INFINITY;
            break;
        }
        grid = Grid::sample(gmsh, entity, stations)?;
    }
    let patch = |(_, corners): (_, [usize; 4])| {
        let bends = [0, 1].map(|axis| grid.bend(corners, axis));
        let smooth = bends.into_iter().filter(|&(length, turn)| length > least && turn <= kink);
        let radius = smooth.map(|(length, turn)| length / turn).fold(f64::INFINITY, f64::min);
        (mean(&corners.map(|corner| grid.points[corner])), radius)
    };
    let [first, second] = [0, 1].map(|axis| {
        let row =
            grid.cells().filter(|cell| cell.0[1 - axis] == 0).map(|cell| grid.bend(cell.1, axis));
        row.fold((0.0, 0.0), |sum, (length, turn)| (sum.0 + length, sum.1 + turn))
    });
    let turn = if first.1 * second.0 > second.1 * first.0 { first.1 } else { second.1 };
    Ok((grid.cells().map(patch).collect(), turn))
}

/// Each facet's middle with the least radius towards a neighbour.
fn radii_of_facets(surface: &SurfaceMesh) -> Vec<(Point, f64)> {
    let measures: Vec<_> = (0..surface.facets.len()).map(|facet| surface.measure(facet)).collect();
    let mut radii: Vec<_> = measures.iter().map(|facet| (facet.centroid, f64::INFINITY)).collect();
    let least = LEAST_RADIUS * surface.bounds().longest_side();
    for (edge, facets) in shells::edges(surface) {
        let [a, b] = facets[..] else { continue };
        let [from, to] = edge.map(|vertex| surface.vertices[vertex as usize]);
        let height = (measures[a].area() + measures[b].area()) / from.distance(to);
        let turn = measures[a].normal.normalize().distance(measures[b].normal.normalize());
        if turn <= FACET_KINK {
            [a, b]
                .iter()
                .for_each(|&facet| radii[facet].1 = radii[facet].1.min((height / turn).max(least)));
        }
    }
    radii
}
