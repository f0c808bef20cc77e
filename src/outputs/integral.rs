//! The integral of a formula in the place and the solution, over a boundary or a region.
//!
//! Its derivative by the value is an ordinary load. On a boundary, those by the gradient and the pressure
//! are no loads of finite energy. They are spread over the cell behind, as the polynomials that do the same
//! work, and what those cannot feel of the error is a term of the bar.

use std::collections::HashMap;

use rayon::prelude::*;

use super::functional::{Functional, Weights};
use super::place::Place;
use super::readout::Readout;
use super::tractions::FcfvReadout;
use crate::fem::{FacePoint, Field, Loads, Operator, Points, Pull, QuadraturePoint, Space};
use crate::formula::Formula;
use crate::law::Deviations;
use crate::law::{Arguments, Constraint, Dependence, Others, Site, State};
use crate::linalg::dense::inner;
use crate::linalg::ordered_sum;
use crate::mesh::Point;
use crate::mesh::point::squared;
use crate::mesh::quadrature::Rule;

/// On a side, the modes that a cell lacks are about this multiple of their size within it.
pub const ON_A_SIDE: f64 = 2.0;
/// Two rules may miss alike, so their difference counts so many times.
const OF_TWO_RULES: f64 = 2.0;

pub struct Integral {
    integrand: Dependence,
    place: Place,
    /// The derivative at the solution: as [`Loads::densities`], their flux through boundary faces, and by the
    /// value at the points of its own faces.
    densities: Vec<Vec<State>>,
    fluxes: HashMap<usize, Vec<Point>>,
    on_faces: HashMap<usize, Vec<(Point, Point)>>,
}

impl Integral {
    pub fn new(integrand: &Formula, place: Place) -> Self {
        let integrand = Dependence::new(std::slice::from_ref(integrand));
        Self {
            integrand,
            place,
            densities: Vec::new(),
            fluxes: HashMap::new(),
            on_faces: HashMap::new(),
        }
    }

    fn values(&self, sites: &[Site], states: &[State], others: &Others) -> Vec<f64> {
        self.integrand.values(Arguments { sites, states, others, least_shear_rate: 0.0 })
    }

    fn slopes(&self, space: &Space, field: &Field, points: &impl Points) -> Vec<State> {
        self.slopes_by(None, space, field, points)
    }

    /// By another problem's solution, or else by its own.
    fn slopes_by(
        &self,
        problem: Option<usize>,
        space: &Space,
        field: &Field,
        points: &impl Points,
    ) -> Vec<State> {
        let slopes = |own: Arguments| {
            self.integrand.slopes(problem, Arguments { least_shear_rate: 0.0, ..own }).pop()
        };
        let slopes = space.with_arguments(
            &self.integrand,
            points,
            &field.whole_states(space, points),
            slopes,
        );
        slopes.map_or(vec![State::ZERO; points.count()], |own| own.1)
    }

    fn pull(
        &self,
        Readout { space, field, .. }: &Readout,
        problem: usize,
        points: &impl Points,
    ) -> Option<Pull> {
        Pull::new(space, problem, points, &self.slopes_by(Some(problem), space, field, points))
    }

    /// The integral of a function of the integrand over some points.
    fn over(
        &self,
        space: &Space,
        field: &Field,
        points: &impl Points,
        function: fn(f64) -> f64,
    ) -> f64 {
        let values = self.values(
            &points.sites(),
            &field.whole_states(space, points),
            &space.others(&self.integrand, points),
        );
        values.into_iter().enumerate().map(|(i, value)| points.measure(i) * function(value)).sum()
    }

    fn total(&self, Readout { space, field, .. }: &Readout, function: fn(f64) -> f64) -> f64 {
        match &self.place {
            Place::Faces(faces) => ordered_sum(
                faces.par_iter().map(|&b| self.over(space, field, &space.side(b), function)),
            ),
            Place::Region(region) => {
                let cells: Vec<usize> = region.members().collect();
                ordered_sum(
                    cells
                        .par_iter()
                        .map(|&cell| self.over(space, field, &space.quadrature(cell), function)),
                )
            }
        }
    }

    /// What its tangent and its quadrature miss on some points. `finer` has a finer rule, if that is needed.
    fn roughness<P: Points>(
        &self,
        (space, field): (&Space, &Field),
        deviations: Deviations,
        own: &P,
        finer: Option<P>,
    ) -> f64 {
        let sites = own.sites();
        let values = |states: &[State], others: &Others| {
            self.values(&sites, states, others)
                .into_iter()
                .map(|own| State::of_value(own * Point::X))
                .collect()
        };
        let size = |all: &[State]| {
            (0..all.len())
                .map(|i| own.measure(i) * all[i].value.x.abs())
                .filter(|own| own.is_finite())
                .sum()
        };
        let of_quadrature = finer.map_or(0.0, |finer| {
            self.over(space, field, &finer, |f| f) - self.over(space, field, own, |f| f)
        });
        deviations(own.cell()).second_difference(
            (&field.whole_states(space, own), &space.others(&self.integrand, own)),
            values,
            size,
        ) + OF_TWO_RULES * of_quadrature.abs().max(0.0)
    }

    fn error_on_face(&self, space: &Space, field: &Field, deviations: Deviations, b: usize) -> f64 {
        let (face, side) = (&space.boundary[b], space.side(b));
        let (deviation, slopes) = (deviations(face.cell), self.slopes(space, field, &side));
        let unfelt = face.mean(|i, _| {
            squared(slopes[i].gradient).sqrt() * deviation.gradient
                + slopes[i].pressure.abs() * deviation.pressure
        });
        let in_doubt = face.gap.depth / face.diameter
            + face.gap.rim
            + face.integrand_error
            + face.cut.as_ref().map_or(0.0, |cut| cut.share);
        let finer = (!face.has_own_rule).then(|| space.finer_side(b));
        ON_A_SIDE * face.area * unfelt
            + in_doubt * self.over(space, field, &side, f64::abs)
            + self.roughness((space, field), deviations, &side, finer)
    }
}

/// The densities in a face's cell that do the work of the derivatives by the gradient and the pressure on it.
fn spread(space: &Space, b: usize, slopes: &[State]) -> Vec<State> {
    let (side, cell) = (space.side(b), space.quadrature(space.boundary[b].cell));
    let at_point = |(point, own): (&QuadraturePoint, &[f64])| {
        let terms = side.rule.modes().zip(slopes).enumerate();
        let terms = terms.map(|(i, (modes, slope))| {
            State { value: Point::ZERO, ..*slope }
                * (side.measure(i) * inner(modes, own) / point.map.volume)
        });
        terms.fold(State::ZERO, |sum, term| sum + term)
    };
    cell.points.iter().zip(cell.rule().modes()).map(at_point).collect()
}

impl Functional for Integral {
    fn of_fcfv(&self, readout: &FcfvReadout) -> f64 {
        let scheme = readout.scheme;
        let sum = |cell: usize, rule: Rule, normal: Point| {
            let sites: Vec<Site> =
                rule.points().iter().map(|&position| Site { position, normal }).collect();
            let states: Vec<State> =
                sites.iter().map(|site| readout.state(cell, site.position)).collect();
            let values = self.values(&sites, &states, Others::NONE);
            rule.mean(|i, _| values[i])
        };
        let on_face = |&b: &usize| {
            let (normal, area) = scheme.boundary_measure(b).normal.normalize_and_length();
            area * sum(
                scheme.boundary_owner(b).0,
                Rule::on_face(&scheme.boundary_points(b)),
                normal,
            )
        };
        match &self.place {
            Place::Faces(faces) => faces.iter().map(on_face).sum(),
            Place::Region(region) => region
                .members()
                .map(|cell| {
                    scheme.cells[cell].volume * sum(cell, scheme.cell_rule(cell), Point::ZERO)
                })
                .sum(),
        }
    }

    fn follow_curves(&mut self, _: &Space) {}

    fn value(&self, readout: &Readout) -> f64 {
        self.total(readout, |value| value)
    }

    fn is_linear(&self) -> bool {
        false
    }

    fn linearise(&mut self, Readout { space, field, .. }: &Readout) {
        let mut densities = vec![Vec::new(); space.cells().len()];
        match &self.place {
            Place::Region(region) => {
                let cells = densities.par_iter_mut().enumerate().filter(|own| region.cells[own.0]);
                cells.for_each(|(cell, own)| {
                    *own = self.slopes(space, field, &space.quadrature(cell))
                });
                for b in space.domain.boundary().filter(|&b| region.cells[space.boundary[b].cell]) {
                    let pairs = self
                        .slopes(space, field, &space.side(b))
                        .into_iter()
                        .zip(&space.boundary[b].points);
                    self.fluxes.insert(
                        b,
                        pairs.map(|(slope, point)| slope.gradient * point.normal).collect(),
                    );
                }
            }
            Place::Faces(faces) => {
                for &b in faces {
                    let (face, slopes) =
                        (&space.boundary[b], self.slopes(space, field, &space.side(b)));
                    self.on_faces.insert(
                        b,
                        face.points
                            .iter()
                            .zip(&slopes)
                            .map(|(point, own)| (point.position, own.value))
                            .collect(),
                    );
                    let (added, own) = (spread(space, b, &slopes), &mut densities[face.cell]);
                    if added.iter().any(|density| *density != State::ZERO) {
                        own.resize(added.len(), State::ZERO);
                        own.iter_mut().zip(added).for_each(|(sum, density)| *sum = *sum + density);
                    }
                }
            }
        }
        self.densities = densities;
    }

    fn derivative(&self, space: &Space, _: &Operator) -> Loads {
        let density = |b: usize, point: &FacePoint| self.weights(b, point).value;
        let datum = |b: usize, point: &FacePoint| match space.boundary[b].constraint {
            Constraint::Flux | Constraint::Joined => density(b, point),
            Constraint::Value | Constraint::Normal => Point::ZERO,
        };
        let mut loads = Loads {
            densities: self.densities.clone(),
            ..Loads::of_adjoint(space, datum, |_, _| Point::ZERO)
        };
        loads.pull_along_walls(space, density);
        self.fluxes
            .iter()
            .for_each(|(&b, own)| loads.boundary[b].flux_of_densities.clone_from(own));
        loads
    }

    fn pulls(&self, readout: &Readout, problem: usize) -> Vec<Pull> {
        let space = readout.space;
        match &self.place {
            _ if !self.integrand.reads(problem) => Vec::new(),
            Place::Faces(faces) => {
                faces.iter().filter_map(|&b| self.pull(readout, problem, &space.side(b))).collect()
            }
            Place::Region(region) => {
                let cells = space.cells().into_par_iter().filter(|&cell| region.cells[cell]);
                cells
                    .filter_map(|cell| self.pull(readout, problem, &space.quadrature(cell)))
                    .collect()
            }
        }
    }

    fn change(&self, Readout { space, field, .. }: &Readout) -> f64 {
        let in_cell = |(cell, densities): (usize, &Vec<State>)| {
            let quadrature = space.quadrature(cell);
            let states = field.whole_states(space, &quadrature);
            quadrature.integral(|i| densities.get(i).map_or(0.0, |own| own.dot(&states[i])))
        };
        let on_face = |b: usize| {
            space.boundary[b].area
                * space.boundary[b]
                    .mean(|i, point| self.weights(b, point).value.dot(field.traces[b][i].value))
        };
        ordered_sum(self.densities.par_iter().enumerate().map(in_cell))
            + space.domain.boundary().map(on_face).sum::<f64>()
    }

    fn gross(&self, readout: &Readout) -> f64 {
        self.total(readout, f64::abs)
    }

    fn weights(&self, b: usize, point: &FacePoint) -> Weights {
        let nearest = self.on_faces.get(&b).and_then(|all| {
            all.iter().min_by_key(|own| own.0.distance_squared(point.position).to_bits())
        });
        Weights { traction: Point::ZERO, value: nearest.map_or(Point::ZERO, |own| own.1) }
    }

    fn add_own_errors(
        &self,
        space: &Space,
        field: &Field,
        deviations: Deviations,
        cells: &mut [f64],
    ) {
        let region = match &self.place {
            Place::Region(region) => region,
            Place::Faces(faces) => {
                return faces.iter().for_each(|&b| {
                    cells[space.boundary[b].cell] += self.error_on_face(space, field, deviations, b)
                });
            }
        };
        let size = |cell: usize| self.over(space, field, &space.quadrature(cell), f64::abs);
        cells.par_iter_mut().enumerate().filter(|own| region.cells[own.0]).for_each(
            |(cell, sum)| {
                let own = space.quadrature(cell);
                let finer = (!own.has_own_rule()).then(|| space.finer_quadrature(cell));
                *sum += space.laws.integrand_error(cell) * size(cell)
                    + self.roughness((space, field), deviations, &own, finer);
            },
        );
        region
            .doubts(space)
            .for_each(|(cell, volume)| cells[cell] += volume / space.volumes[cell] * size(cell));
    }
}

/// The output that is zero, which a problem has in a goal of another.
pub fn nothing() -> impl Functional {
    Integral::new(&Formula::constant(0.0), Place::Faces(Vec::new()))
}
