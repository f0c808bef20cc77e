//! Newton's method for a nonlinear problem, or for several that read each other.
//!
//! It tries the start that it is given, and then one at rest. If damping does not bring either to the solution, the
//! loads or what a flow carries are raised from zero in stages, each of which starts from the one before. That
//! follows the state which a real system would reach, until it ends.

mod growth;
mod iteration;
mod member;
mod ranges;
mod soundness;
mod stability;
mod start;

use super::assembly::Operator;
use super::field::Field;
use super::residual::Equations;
use super::solve::Precision;
use crate::error::{Advice, Error, Result, Subject};
use crate::mesh::Point;
pub use growth::growing_disturbance;
use iteration::{Aim, Newton};
pub use member::Member;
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
    /// For each member, how far its last field is from a linear one in each cell.
    pub roughness: Vec<Vec<f64>>,
    pub error: Error,
}

/// `guesses` has each member's value and pressure at each node, with their background. `progress` hears of each
/// step's number and residual.
pub fn solve<'s>(
    members: Vec<Member<'s, '_>>,
    guesses: Option<Vec<Vec<(Point, f64)>>>,
    precision: Precision,
    progress: &'s dyn Fn(usize, f64),
) -> Result<Attempt<Vec<Settled>>> {
    let aim = Aim::whole(precision.residual, precision.wish(members[0].space));
    let mut newton = Newton { members, operators: Vec::new(), fault: None, progress };
    if let Some(guesses) = guesses {
        newton.members.iter_mut().zip(guesses).for_each(|(own, guess)| own.take(&guess));
        newton.share();
        if newton.iterate(&aim)? {
            return Ok(Ok(finish(newton)));
        }
    }
    let start = newton.cold_start()?;
    if newton.iterate(&aim)? {
        return Ok(Ok(finish(newton)));
    }
    newton.move_to(&start);
    // A flow that carries itself, or what drives it, is nonlinear by that.
    let is_in_a_loop = newton.members.len() > 1;
    let carries_itself = newton
        .members
        .iter()
        .any(|own| own.space.is_carried && (is_in_a_loop || own.space.domain.is_flow()));
    let (reached, what) = match carries_itself {
        true => (raise_what_is_carried(&mut newton, &aim)?, "what the flow carries from zero"),
        false => (raise_the_loads(&mut newton, &aim)?, "the loads from rest"),
    };
    Ok(match reached {
        None => Ok(finish(newton)),
        Some(reached) => Err(stall(&mut newton, reached, what)),
    })
}

fn finish(Newton { members, operators, .. }: Newton) -> Vec<Settled> {
    let settled = |(Member { space, mut field, .. }, operator): (Member, Operator)| {
        Equations::new(space, &operator, &mut field).conclude();
        Settled { field, operator }
    };
    members.into_iter().zip(operators).map(settled).collect()
}

/// Solves `R(u) = (1 − θ) R(start)`.
fn raise_the_loads(newton: &mut Newton, whole: &Aim) -> Result<Option<f64>> {
    let at_start = newton.residual()?;
    raise(newton, whole, |_, share| at_start.iter().map(|own| (1.0 - share) * own).collect())
}

/// Solves with `θ` times the carrying terms.
fn raise_what_is_carried(newton: &mut Newton, whole: &Aim) -> Result<Option<f64>> {
    let (start, at_rest) = (newton.unknowns(), Aim::whole(ON_THE_WAY, ON_THE_WAY));
    newton.set_strength(0.0);
    if !newton.iterate(&at_rest)? {
        newton.move_to(&start);
        if raise_the_loads(newton, &at_rest)?.is_some() {
            return Ok(Some(0.0));
        }
    }
    raise(newton, whole, |newton, share| {
        newton.set_strength(share);
        Vec::new()
    })
}

/// Goes through stages of rising `θ`. `stage` sets one up, and gives what is to be left of its residual. The
/// result is the last `θ` that was reached, unless that is 1.
fn raise(
    newton: &mut Newton,
    whole: &Aim,
    stage: impl Fn(&mut Newton, f64) -> Vec<f64>,
) -> Result<Option<f64>> {
    let (mut last, mut reached, mut rise) = (newton.unknowns(), 0.0, FIRST_RISE);
    for _ in 0..MOST_STAGES {
        let share: f64 = f64::min(reached + rise, 1.0);
        let aim = Aim::stage(stage(newton, share), ON_THE_WAY);
        if newton.iterate(&aim)? && (share < 1.0 || newton.iterate(whole)?) {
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

fn stall(newton: &mut Newton, reached: f64, what: &str) -> Stall {
    let of_member = |Member { space, field, .. }: &Member| {
        space.cells().map(|cell| field.roughness(space, cell, 1)).collect()
    };
    let (roughness, Member { space, field, .. }) =
        (newton.members.iter().map(of_member).collect(), &newton.members[0]);
    let way = format!(
        "no steady state was found: raising {what} came {:.0}% of the way",
        (100.0 * reached).floor()
    );
    let runs_away = Error::input(format!(
        "{way}, where the solution turns back or runs away; {}",
        soundness::peak(space, field)
    ));
    let runs_away = space.blame(runs_away.about(Subject::Problem).with_advice(Advice::LowerLoads));
    let fault = fault_just_beyond(newton).or(newton.fault.take());
    let error =
        fault.map_or(runs_away, |fault| fault.reworded(|cause| format!("{cause}; so {way}")));
    Stall { reached, roughness, error }
}

/// A continuation also ends where a conductivity nears zero. The first fault of a slightly larger field shows that.
fn fault_just_beyond(newton: &mut Newton) -> Option<Error> {
    let (unknowns, mut sound, mut found) = (newton.unknowns(), 1.0, None);
    for step in (2..14).map(|halving| 0.5f64.powi(halving)) {
        newton.move_to(&unknowns.iter().map(|own| (sound + step) * own).collect::<Vec<_>>());
        match newton.members.iter().find_map(Member::fault) {
            Some(fault) => found = Some(fault),
            None => sound += step,
        }
    }
    found
}
