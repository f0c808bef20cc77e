//! From loads to a field.

use rayon::prelude::*;

use super::assembly::Operator;
use super::boundary::BoundaryFace;
use super::field::Field;
use super::hints::{network, vertex_space};
use super::loads::Loads;
use super::residual::Equations;
use super::space::Space;
use super::system::Systems;
use super::transfer::{Earlier, Snapshot};
use crate::error::Result;
use crate::formula::Interval;
use crate::linalg::{self, Guess, MOST_JOBS, Method, Right};

/// The most unknowns for which `auto` factorises a scalar's system, in 2D and in 3D.
const DIRECT_UP_TO: [usize; 2] = [100_000, 3_000];
/// The same for a flow, whose factors fill in so much that iterating is faster on almost any mesh.
const DIRECT_FLOW_UP_TO: usize = 3_000;

/// A flow that is as small as a factorised scalar can go on to this residual at little cost.
const ROUNDING: f64 = 1e-12;

/// A scalar's system is stiff from this contrast on, between two materials or between the body and a weak
/// transfer. The second is for a firm transfer, against its face's cell.
const STIFF: [f64; 2] = [1e5, 1e3];
/// Its best conductors then drown the others in the residual. So each field is corrected so many more
/// times, each time to this share.
const POLISHES: usize = 2;
const POLISH: f64 = 1e-6;

/// How far a field is solved for.
#[derive(Clone, Copy)]
pub struct Precision {
    /// The residual that does, relative to the loads.
    pub residual: f64,
    /// The share of a first guess's residual that does too.
    pub gain: f64,
    /// Whether it goes on to rounding if that costs little.
    pub to_rounding: bool,
}

/// A field that is yet to be solved for.
struct Waiting {
    /// Its place among those that were asked for.
    number: usize,
    loads: Loads,
    precision: Precision,
    snapshot: Option<Snapshot>,
}

impl Waiting {
    fn start<'a>(self, space: &'a Space, operator: &'a Operator) -> (Equations<'a>, Right) {
        let Self { loads, precision: Precision { residual, gain, to_rounding }, snapshot, .. } =
            self;
        let guess = snapshot.map(|own| Guess { x: own.unknowns(space, &loads.given), gain });
        let (equations, b) =
            Equations::new(space, operator, Field::start(space, loads)).into_right_hand_side();
        let is_small = space.settings.method == Method::Auto
            && space.unknowns() <= DIRECT_UP_TO[space.dim() - 2];
        let wish = if to_rounding && is_small { ROUNDING } else { residual };
        (equations, Right { b, tolerance: residual, wish, guess })
    }
}

/// Set up once, and then used for the problem and all its adjoints.
pub struct Solver<'a> {
    space: &'a Space<'a>,
    operator: &'a Operator,
    linear: linalg::Solver<'a>,
}

impl<'a> Solver<'a> {
    pub fn new(space: &'a Space<'a>, operator: &'a Operator, systems: &'a Systems) -> Result<Self> {
        let is_direct = match space.settings.method {
            Method::Auto if space.domain.is_flow() => space.unknowns() <= DIRECT_FLOW_UP_TO,
            Method::Auto => space.unknowns() <= DIRECT_UP_TO[space.dim() - 2],
            Method::Direct => true,
            Method::Iterative => space.constraints.free.is_empty(),
        };
        let hints = || space.domain.medium.hints(|| vertex_space(space));
        let linear = match systems {
            Systems::Scalar(system) if is_direct => linalg::Solver::direct(system)?,
            Systems::Scalar(system) => linalg::Solver::iterative(system, hints()),
            Systems::Flow(system) if is_direct => linalg::Solver::mixed_direct(system)?,
            Systems::Flow(system) => {
                linalg::Solver::mixed_iterative(system, hints(), network(space))
            }
        };
        // Factors of a higher degree fill in more for each unknown.
        let weighted = space.unknowns() * (space.element.degree - 1);
        let may_factorise = !is_direct && space.settings.may_factorise(space.dim(), weighted);
        Ok(Self { space, operator, linear: linear.or_direct(may_factorise) })
    }

    /// A field for each of the loads. An earlier step may have the same fields, to start from.
    pub fn solve(
        &mut self,
        all: Vec<(Loads, Precision)>,
        earlier: Option<Earlier>,
        progress: &dyn Fn(usize, f64),
    ) -> Result<Vec<Field>> {
        let (space, operator) = (self.space, self.operator);
        let earlier =
            earlier.filter(|own| own.snapshots.len() == all.len() && !self.linear.is_direct());
        let mut snapshots = earlier.map_or(Vec::new(), |own| own.carried_to(space)).into_iter();
        let mut waiting: Vec<_> = all
            .into_iter()
            .enumerate()
            .map(|(number, (loads, precision))| Waiting {
                number,
                loads,
                precision,
                snapshot: snapshots.next(),
            })
            .collect();
        // Those that need as many iterations go through the solver together, and only they have their vectors then.
        waiting.sort_by(|a, b| a.precision.gain.total_cmp(&b.precision.gain));
        let (numbers, mut fields): (Vec<_>, _) =
            (waiting.iter().map(|own| own.number).collect(), Vec::new());
        while !waiting.is_empty() {
            let group = waiting.par_drain(..MOST_JOBS.min(waiting.len()));
            let (equations, rights): (Vec<_>, Vec<_>) =
                group.map(|own| own.start(space, operator)).unzip();
            let pairs = equations.into_par_iter().zip(self.linear.solve_all(rights, progress)?);
            fields.par_extend(pairs.map(|(own, solved)| own.corrected(&solved)));
        }
        let mut fields: Vec<_> = numbers.into_iter().zip(fields).collect();
        fields.sort_by_key(|own| own.0);
        let fields = fields.into_iter().map(|own| own.1);
        match self.is_stiff() {
            true => fields.map(|field| self.polish(field, progress)).collect(),
            false => Ok(fields.collect()),
        }
    }

    fn is_stiff(&self) -> bool {
        let (domain, medium) = (&self.space.domain, &self.space.domain.medium);
        let range = Interval::round(medium.coefficients.iter().copied());
        let length = domain.mesh.bounds().longest_side();
        let is_extreme = |(face, &transfer): (&BoundaryFace, &f64)| {
            let k = medium.coefficients[face.cell];
            transfer * face.height > STIFF[1] * k
                || (transfer > 0.0 && k > STIFF[0] * transfer * length)
        };
        let has_contrast = range.high > STIFF[0] * range.low
            || self.space.boundary.iter().zip(&medium.transfer).any(is_extreme);
        !domain.is_flow() && (has_contrast || self.linear.has_islands())
    }

    fn polish(&mut self, mut field: Field, progress: &dyn Fn(usize, f64)) -> Result<Field> {
        for _ in 0..POLISHES {
            let mut equations = Equations::new(self.space, self.operator, field);
            let solved = self.linear.solve(equations.right_hand_side(), POLISH, progress)?;
            field = equations.polished(&solved);
        }
        Ok(field)
    }

    /// Goes on until the field's residual has fallen to this share of what it is.
    pub fn refine(
        &mut self,
        field: Field,
        share: f64,
        progress: &dyn Fn(usize, f64),
    ) -> Result<Field> {
        let mut equations = Equations::new(self.space, self.operator, field);
        let solved = self.linear.solve(equations.right_hand_side(), share, progress)?;
        Ok(equations.corrected(&solved))
    }
}
