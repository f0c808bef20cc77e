//! Newton's method for a nonlinear problem.
//!
//! It tries the start that it is given, and then one at rest. If damping does not bring either to the
//! solution, the loads are raised from rest in stages, each of which starts from the one before. That
//! follows the state which a real system would reach, until it ends.

mod iteration;
mod ranges;
mod soundness;
mod stability;
mod start;

use super::assembly::Operator;
use super::field::Field;
use super::loads::Loads;
use super::solve::Precision;
use super::space::Space;
use crate::error::{Advice, Error, Result, Subject};
use crate::mesh::Point;
use iteration::{Aim, Newton};
pub use ranges::check;
pub use stability::instability;

/// The first rise of the loads, as a share of them, and the least that is tried.
const FIRST_RISE: f64 = 0.25;
const LEAST_RISE: f64 = 2e-3;
/// A stage is solved to this residual, which keeps it on its branch.
const ON_THE_WAY: f64 = 1e-4;
/// The most stages, which only a law that jumps to and fro comes to.
const MOST_STAGES: usize = 60;

/// A field with the operator of the state that its space is left linearised about.
pub struct Settled {
    pub field: Field,
    pub operator: Operator,
}

pub type Attempt<T> = std::result::Result<T, Stall>;

/// The continuation has ended short of the whole loads.
pub struct Stall {
    /// The share of them that it came to.
    pub reached: f64,
    /// How far the last field is from a linear one in each cell.
    pub roughness: Vec<f64>,
    pub error: Error,
}

/// `guess` has the value and the pressure at each node, with their background. `progress` hears of each
/// step's number and residual.
pub fn solve(
    space: &mut Space,
    loads: Loads,
    guess: Option<Vec<(Point, f64)>>,
    precision: Precision,
    progress: &dyn Fn(usize, f64),
) -> Result<Attempt<Settled>> {
    let aim = Aim::whole(precision.residual, precision.wish(space));
    let mut newton = Newton::new(space, loads, progress);
    if let Some(guess) = guess {
        newton.take(&guess);
        if newton.iterate(&aim)? {
            return newton.finish().map(Ok);
        }
    }
    let start = newton.cold_start()?;
    if newton.iterate(&aim)? {
        return newton.finish().map(Ok);
    }
    newton.move_to(&start);
    match raise_the_loads(&mut newton, &aim)? {
        None => newton.finish().map(Ok),
        Some(reached) => Ok(Err(stall(&mut newton, reached))),
    }
}

/// Solves `R(u) = (1 − θ) R(start)` for rising `θ`. Gives the last that it came to, unless that is 1.
fn raise_the_loads(newton: &mut Newton, whole: &Aim) -> Result<Option<f64>> {
    let (at_start, mut last) = (newton.residual()?, newton.unknowns());
    let (mut reached, mut rise) = (0.0, FIRST_RISE);
    for _ in 0..MOST_STAGES {
        let share: f64 = f64::min(reached + rise, 1.0);
        let left = at_start.iter().map(|own| (1.0 - share) * own).collect();
        if newton.iterate(&Aim::stage(left, ON_THE_WAY))?
            && (share < 1.0 || newton.iterate(whole)?)
        {
            if share == 1.0 {
                return Ok(None);
            }
            (reached, rise, last) = (share, 1.5 * rise, newton.unknowns());
        } else {
            newton.move_to(&last);
            rise = (share - reached) / 3.0;
        }
        if rise < LEAST_RISE {
            break;
        }
    }
    Ok(Some(reached))
}

fn stall(newton: &mut Newton, reached: f64) -> Stall {
    let (space, field) = newton.state();
    let (roughness, peak) = (
        space.cells().map(|cell| field.roughness(space, cell, 1)).collect(),
        soundness::peak(space, field),
    );
    let way = format!(
        "no steady state was found: raising the loads from rest came {:.0}% of the way",
        (100.0 * reached).floor()
    );
    let error = match fault_just_beyond(newton).or(newton.fault.take()) {
        Some(fault) => fault.reworded(|cause| format!("{cause}; so {way}")),
        None => Error::input(format!("{way}, where the solution turns back or runs away; {peak}"))
            .about(Subject::Problem)
            .with_advice(Advice::LowerLoads),
    };
    Stall { reached, roughness, error }
}

/// A continuation also ends where a conductivity nears zero. The first fault of a slightly larger field shows that.
fn fault_just_beyond(newton: &mut Newton) -> Option<Error> {
    let (unknowns, mut sound, mut found) = (newton.unknowns(), 1.0, None);
    for step in (2..14).map(|halving| 0.5f64.powi(halving)) {
        newton.move_to(&unknowns.iter().map(|own| (sound + step) * own).collect::<Vec<_>>());
        match soundness::fault(newton.state().0, newton.state().1) {
            Some(fault) => found = Some(fault),
            None => sound += step,
        }
    }
    found
}
