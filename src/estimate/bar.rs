//! The bar of a quantity, from the errors of a solution `u` and of the quantity's adjoint `z`.
//!
//! The error of the quantity is `a(u − u_h, z − z_h)` (Becker and Rannacher, "An optimal control
//! approach to a posteriori error estimation in finite element methods"), which each cell bounds by
//! `η(u) η(z)`. To that come the terms for what neither field sees: given values between nodes,
//! quadrature, a `where` within a face, the gap to the true geometry, and the linear solver.

use rayon::prelude::*;

use super::field_error::{self, CellError};
use super::truncation;
use crate::error::Result;
use crate::linalg;
use crate::mesh::point::squared;
use crate::mesh::{NONE, Point, lagrange, simplex_rules};
use crate::outputs::{Region, Target};
use crate::problem::{Condition, Constraint};
use crate::quadratic::{Field, Space};

/// A given value is met if it is missed by this share.
const ROUNDING: f64 = 1e-14;

/// A field with what its bars need.
pub struct Assessed<'a> {
    pub field: &'a Field,
    errors: Vec<CellError>,
    walls: Vec<OnWall>,
    /// For each side of each face that has a gap.
    gaps: Vec<AtGap>,
}

/// Means over a wall, and root mean squares.
struct OnWall {
    value: Point,
    flux: Point,
    flux_size: f64,
    /// Whether the field misses the values that are given.
    misses: bool,
}

struct AtGap {
    cell: usize,
    /// The volume between the face and the true surface.
    volume: f64,
    /// With the background.
    source: Point,
    value: Point,
    /// The size of the field's gradient plus that of the given value's.
    slope: f64,
    /// The part of that which a pressure works against: all, unless the velocity is given.
    working_slope: f64,
    pressure: f64,
}

impl<'a> Assessed<'a> {
    /// `solver` is that of the space's FCFV scheme.
    pub fn all(
        space: &Space,
        fields: &[&'a Field],
        solver: &mut linalg::Solver,
    ) -> Result<Vec<Self>> {
        let errors = field_error::errors(space, fields, solver)?;
        Ok(fields
            .par_iter()
            .zip(errors)
            .map(|(field, errors)| Self::new(space, field, errors))
            .collect())
    }

    fn new(space: &Space, field: &'a Field, errors: Vec<CellError>) -> Self {
        let on_wall = |b: usize| {
            let wall = &space.walls[b];
            let fluxes: Vec<Point> =
                (0..wall.samples.len()).map(|i| field.flux(space, b, i)).collect();
            OnWall {
                value: wall.mean(|i, _| field.jump(space, b, i)),
                flux: wall.mean(|i, _| fluxes[i]),
                flux_size: wall.mean(|i, _| fluxes[i].length_squared()).sqrt(),
                misses: (0..fluxes.len()).any(|i| {
                    field.missed(space, b, i).length()
                        > ROUNDING * field.loads.walls[b].data[i].length()
                }),
            }
        };
        let faces = space.scheme.faces;
        let sides =
            space.curved.gaps.iter().filter(|(_, gap)| gap.depth > 0.0).flat_map(|(&face, gap)| {
                faces.cells[face]
                    .into_iter()
                    .filter(|&cell| cell != NONE)
                    .map(move |cell| (face, cell as usize, gap.depth))
            });
        Self {
            field,
            errors,
            walls: space.scheme.boundary().into_par_iter().map(on_wall).collect(),
            gaps: sides
                .collect::<Vec<_>>()
                .into_par_iter()
                .map(|(face, cell, depth)| at_gap(space, field, face, cell, depth))
                .collect(),
        }
    }
}

fn at_gap(space: &Space, field: &Field, face: usize, cell: usize, depth: f64) -> AtGap {
    let (dim, faces) = (space.dim(), space.scheme.faces);
    let side = faces.of_cell(cell).iter().position(|&own| own as usize == face).unwrap_or(0);
    let (geometry, own, middle) = (
        space.mesh.geometry(cell),
        field.on_cell(space, cell),
        lagrange::on_side(dim, side, lagrange::centre(dim - 1)),
    );
    let squares = simplex_rules::low(dim - 1).iter().map(|&(at, weight)| {
        let at = lagrange::on_side(dim, side, at);
        weight * squared(own.gradient(at, &geometry.map(at)))
    });
    let wall = faces.boundary.binary_search_by_key(&(face as u32), |wall| wall.0).ok();
    let sources =
        space.samples(cell).iter().map(|sample| sample.volume * sample.source).sum::<Point>();
    let (own_slope, of_data) =
        (squares.sum::<f64>().sqrt(), wall.map_or(0.0, |b| field.loads.walls[b].slope));
    let is_given = wall.is_some_and(|b| space.walls[b].constraint == Constraint::Value);
    AtGap {
        cell,
        volume: depth * space.scheme.face_measures[face].area(),
        // A far field holds wherever its faces lie.
        source: if field.loads.background.is_some()
            && !wall.is_some_and(|b| matches!(space.scheme.condition(b), Condition::FarField(_)))
        {
            sources / space.volumes[cell]
        } else {
            Point::ZERO
        },
        value: own.at(middle),
        slope: own_slope + of_data,
        working_slope: if is_given { of_data } else { own_slope + of_data },
        pressure: field.pressure_at(space, cell, middle).abs(),
    }
}

/// The bar of `target` on `u`, where `z` is its adjoint, shared out among the cells that cause it.
pub fn bar(space: &Space, u: &Assessed, z: &Assessed, target: &Target) -> Vec<f64> {
    let in_cell = |cell: usize| {
        u.errors[cell].local * z.errors[cell].local + quadrature(space, u.field, z.field, cell)
    };
    let mut cells: Vec<f64> = (0..u.errors.len()).into_par_iter().map(in_cell).collect();
    let of_walls: Vec<_> = space
        .scheme
        .boundary()
        .into_par_iter()
        .map(|b| (on_wall(space, u, z, target, b), missed_values(space, u, z, target, b)))
        .collect();
    // The missed values are known with their signs, so they count with their sum.
    let (net, gross) =
        of_walls.iter().fold((0.0, f64::MIN_POSITIVE), |(net, gross), (_, missed)| {
            (net + missed, gross + missed.abs())
        });
    for (wall, (term, missed)) in space.walls.iter().zip(of_walls) {
        cells[wall.cell] += term + missed.abs() / gross * f64::abs(net);
    }
    for (u, z) in u.gaps.iter().zip(&z.gaps) {
        // The shape derivative.
        let density =
            space.scheme.coefficients[u.cell] * u.slope * z.slope + u.source.dot(z.value).abs();
        cells[u.cell] +=
            u.volume * (density + u.pressure * z.working_slope + z.pressure * u.working_slope);
    }
    truncation::add(space, [u.field, z.field], target, &mut cells);
    if let Target::Region(region) = target {
        add_outline(space, u, region, &mut cells);
    }
    let from_afar: f64 =
        u.errors.iter().zip(&z.errors).map(|(u, z)| u.bound * z.bound - u.local * z.local).sum();
    let products: Vec<[f64; 2]> =
        u.errors.par_iter().zip(&z.errors).map(|(u, z)| u.pattern.products(&z.pattern)).collect();
    let [plain, signed] = [0, 1].map(|which| products.iter().map(|own| own[which]).sum::<f64>());
    let (everywhere, total) = (
        from_afar - (plain - signed.abs()).max(0.0) / 2.0
            + u.field.solver_error(z.field)
            + imbalance(space, u.field, z.field),
        cells.iter().sum::<f64>(),
    );
    let count = cells.len() as f64;
    cells.iter_mut().for_each(|part| {
        *part += everywhere * if total > 0.0 { *part / total } else { 1.0 / count }
    });
    cells
}

/// A mean gains or loses what lies in the gaps round its region, and in the cells that a `where` cuts.
fn add_outline(space: &Space, u: &Assessed, region: &Region, cells: &mut [f64]) {
    let mean = region.mean(space, u.field);
    let at_gaps =
        u.gaps.iter().filter(|gap| region.cells[gap.cell]).map(|gap| (gap.cell, gap.volume));
    for (cell, volume) in at_gaps.chain(region.cut.iter().map(|&cell| (cell, space.volumes[cell])))
    {
        let off = |corner| {
            (region.part.of(u.field.whole_at(space, cell, lagrange::node(space.dim(), corner)))
                - mean)
                .abs()
        };
        cells[cell] += volume / region.volume * (0..=space.dim()).map(off).fold(0.0, f64::max);
    }
}

/// What a floating part's data do not balance was spread evenly, but may belong anywhere on its
/// boundary.
fn imbalance(space: &Space, u: &Field, z: &Field) -> f64 {
    let mut parts = vec![(0.0, 0.0f64); u.uniform.len()];
    for (b, wall) in
        space.walls.iter().enumerate().filter(|(_, wall)| u.uniform[space.part(wall.cell)] != 0.0)
    {
        let (own, sample) = (&mut parts[space.part(wall.cell)], &wall.samples[0]);
        if space.is_flow() && u.loads.walls[b].data.iter().all(|datum| *datum == Point::ZERO) {
            continue;
        }
        let adjoint = if space.is_flow() {
            z.pressure_at(space, wall.cell, sample.at)
        } else {
            z.on_cell(space, wall.cell).at(sample.at).x
        };
        own.1 = own.1.max(adjoint.abs());
    }
    space.volumes.iter().enumerate().for_each(|(cell, volume)| parts[space.part(cell)].0 += volume);
    parts
        .iter()
        .zip(&u.uniform)
        .map(|((volume, adjoint), density)| (volume * density * adjoint).abs())
        .sum()
}

fn quadrature(space: &Space, u: &Field, z: &Field, cell: usize) -> f64 {
    let Some(doubt) = space.materials.doubt(cell) else { return 0.0 };
    let (of_u, of_z) = (u.on_cell(space, cell), z.on_cell(space, cell));
    let term = |sample: &crate::quadratic::Sample| {
        let slopes = (squared(of_u.gradient(sample.at, &sample.map))
            * squared(of_z.gradient(sample.at, &sample.map)))
        .sqrt();
        let of_source = if u.loads.background.is_some() {
            doubt.source.dot(of_z.at(sample.at).abs())
        } else {
            0.0
        };
        sample.volume * (doubt.conductivity * sample.conductivity * slopes + of_source)
    };
    space.samples(cell).iter().map(term).sum()
}

/// `∫ (g − u_h) · flux of z` over a wall where `g` is given. On a slip wall the weak form has
/// taken the pressure's part already.
fn missed_values(space: &Space, u: &Assessed, z: &Assessed, target: &Target, b: usize) -> f64 {
    let wall = &space.walls[b];
    if !u.walls[b].misses {
        return 0.0;
    }
    wall.area
        * wall.mean(|i, sample| {
            let mut flux = z.field.flux(space, b, i);
            if wall.constraint == Constraint::Normal {
                flux =
                    2.0 * (flux + z.field.pressure_at(space, wall.cell, sample.at) * sample.normal);
            }
            u.field.missed(space, b, i).dot(flux - target.weights(b, sample).1)
        })
}

/// For quadrature, for a `where` that cuts the wall, and for its area.
fn on_wall(space: &Space, u: &Assessed, z: &Assessed, target: &Target, b: usize) -> f64 {
    let (wall, of_u, of_z) = (&space.walls[b], &u.walls[b], &z.walls[b]);
    let area_doubt = wall.gap.depth / wall.diameter + wall.gap.rim;
    if area_doubt + wall.datum_doubt + wall.flux_doubt == 0.0 && wall.cut.is_none() {
        return 0.0;
    }
    let (middle, normal) = (&wall.samples[0], wall.mean(|_, sample| sample.normal));
    let weights: Vec<_> = wall
        .samples
        .iter()
        .chain(wall.cut.as_ref().map(|cut| &cut.sample))
        .map(|sample| target.weights(b, sample))
        .collect();
    let (of_traction, of_velocity) =
        (wall.mean(|i, _| weights[i].0), wall.mean(|i, _| weights[i].1));
    // What the quantity gains from a unit of the wall's datum, and from a unit of its area.
    let (gain, of_area) = match wall.constraint {
        Constraint::Flux | Constraint::Joined => {
            let gain = of_z.value - of_traction;
            (gain, gain.dot(of_u.flux).abs() + of_velocity.dot(of_u.value).abs())
        }
        Constraint::Value | Constraint::Normal => {
            let gain = of_velocity - of_z.flux;
            (
                gain,
                if space.is_flow() {
                    (gain.dot(normal) * of_u.value.dot(normal)).abs()
                } else {
                    0.0
                },
            )
        }
    };
    let mut density = area_doubt * of_area;
    if space.is_flow() {
        density += wall.gap.rim
            * (u.field.loads.known(space, wall.cell, middle.point) * of_traction.dot(normal)).abs();
    }
    if let Some(background) = &u.field.loads.background {
        // Two rules differ by rounding even on a hydrostatic pressure.
        let unit = f64::from(space.is_flow() && wall.constraint == Constraint::Flux);
        let doubt =
            background.beyond_rounding(wall.datum_doubt * Point::X, unit, space.part(wall.cell));
        density += doubt.x * gain.length();
    }
    let (on_traction, on_velocity) = weights
        .iter()
        .fold((0.0f64, 0.0f64), |most, (a, b)| (most.0.max(a.length()), most.1.max(b.length())));
    let reach = of_z.value.length() + on_traction;
    density += wall.flux_doubt * (reach * of_u.flux_size + on_velocity * of_u.value.length());
    if let Some(cut) = &wall.cut {
        // A flux that is given where it should not be, or is missing.
        let other = space.scheme.problem.boundaries[cut.sample.entry].condition.constraint();
        let flux = match (wall.constraint, other) {
            (Constraint::Flux, _) => of_u.flux_size,
            (_, Constraint::Flux) => {
                u.field.loads.walls[b].of_cut.distance(cut.sample.transfer * of_u.value)
            }
            (Constraint::Value | Constraint::Normal | Constraint::Joined, _) => 0.0,
        };
        let flow = (u.field.loads.walls[b].of_cut - of_u.value).dot(normal).abs();
        let of_flow = if space.is_flow() && other == Constraint::Value {
            flow * (of_z.flux.length() + on_velocity)
        } else {
            0.0
        };
        density += cut.share * (reach * flux + of_flow);
    }
    wall.area * density
}
