//! The outputs that are read from quadratic fields, with bars for the goals and the resistance.

use rayon::prelude::*;

use super::bar::{self, Assessed};
use super::indicator::{CellErrors, Estimate, Tolerance};
use crate::error::{Note, Result};
use crate::geometry::Geometry;
use crate::mesh::point::show_number;
use crate::outputs::resistance::SWIMMING_ENTRIES;
use crate::outputs::{self, Freedom, Mobility, Placed, Quantity, Readout, Swimming, Target};
use crate::quadratic::{Field, Space};

/// A value counts as zero only below this share of its bar, which is about its likely error.
const DISTINCT: f64 = 1.0 / 3.0;
/// It is small by cancelling only if its terms are so many times larger.
const CANCELS: f64 = 10.0;
/// The share of a value's gross size that rounding may cost.
const ROUNDING: f64 = 1e-12;

pub struct Reading {
    pub quantity: Quantity,
    pub value: f64,
    pub bar: Option<f64>,
    /// The share of its tolerance that the linear solver's error takes.
    pub solvers_share: f64,
}

/// The outputs, placed on one mesh.
pub struct Gauges<'a> {
    quantities: &'a [Quantity],
    goals: &'a [Quantity],
    placed: Vec<Placed>,
    /// Those that need an adjoint. The resistance's `motions` come first.
    pub targets: Vec<Target>,
    pub motions: usize,
    pub freedoms: Vec<Freedom>,
}

/// A value with what is known of its error.
#[derive(Clone)]
struct Value {
    value: f64,
    /// What the value would be if nothing cancelled.
    gross: f64,
    /// Each cell's part in the bar; empty if there is none.
    parts: Vec<f64>,
    /// What of the bar is the linear solver's.
    of_solver: f64,
}

impl Value {
    /// `fields` are the solution and the target's adjoint, if it has a bar.
    fn new(
        space: &Space,
        value: f64,
        gross: f64,
        fields: Option<(&Assessed, &Assessed)>,
        target: &Target,
    ) -> Self {
        let (parts, of_solver) = fields
            .map(|(u, z)| (bar::bar(space, u, z, target), u.field.solver_error(z.field)))
            .unwrap_or_default();
        Self { value, gross, parts, of_solver }
    }

    fn bar(&self) -> f64 {
        self.parts.iter().sum::<f64>() + ROUNDING * self.gross.max(self.value.abs())
    }
}

impl<'a> Gauges<'a> {
    pub fn new(
        space: &Space,
        geometry: &Geometry,
        quantities: &'a [Quantity],
        goals: &'a [Quantity],
    ) -> Result<Self> {
        let (placed, motions) = outputs::place(&space.scheme, geometry, quantities)?;
        let (count, mut targets) =
            (motions.len(), motions.into_iter().map(Target::Boundary).collect::<Vec<_>>());
        for (_, placed) in
            quantities.iter().zip(&placed).filter(|(quantity, _)| goals.contains(quantity))
        {
            targets.extend(Target::of(space, placed).filter(|target| !targets.contains(target)));
        }
        let freedoms = outputs::freedoms(&space.scheme, geometry)?;
        Ok(Self { quantities, goals, placed, targets, motions: count, freedoms })
    }

    /// The freedoms whose speeds are goals.
    fn sought(&self) -> impl Iterator<Item = usize> {
        self.quantities.iter().zip(&self.placed).filter_map(|(quantity, placed)| match placed {
            Placed::Motion(freedom) if self.goals.contains(quantity) => Some(*freedom),
            _ => None,
        })
    }

    /// The largest share of a goal's value that the solver's error in `own` may be, as far as that is
    /// known before the bars are.
    pub fn solver_error(&self, space: &Space, own: &Field, adjoints: &[Field]) -> f64 {
        let readout = std::cell::LazyCell::new(|| Readout::new(space, own));
        let share = |(target, adjoint)| own.solver_error(adjoint) / readout.value(target).abs();
        self.targets.iter().zip(adjoints).skip(self.motions).map(share).fold(0.0, f64::max)
    }

    /// Lets the free bodies go, in the solution and in its adjoints, and gives their speeds. `modes`
    /// has the field of each freedom, which is also the adjoint of its force.
    ///
    /// An error in those forces moves the bodies, and so changes a goal. Its adjoint therefore gains
    /// the modes by that change. A speed's adjoint has nothing else, and is added to the list.
    pub fn release(
        &self,
        space: &Space,
        modes: &[Field],
        own: &mut Field,
        adjoints: &mut Vec<Field>,
        at_rest: impl Fn() -> Field,
    ) -> Result<Vec<f64>> {
        let forces: Vec<Target> =
            self.freedoms.iter().map(|freedom| Target::Boundary(freedom.force.clone())).collect();
        let readouts: Vec<Readout> = modes.iter().map(|mode| Readout::new(space, mode)).collect();
        let on_bodies =
            |readout: &Readout| forces.iter().map(|force| readout.value(force)).collect::<Vec<_>>();
        let mobility = Mobility::new(&readouts.iter().map(on_bodies).collect::<Vec<_>>())?;
        let add = |field: &mut Field, forces: Vec<f64>| {
            let speeds = mobility.speeds(forces.into_iter());
            speeds.iter().zip(modes).for_each(|(&speed, mode)| field.add(speed, mode));
            speeds
        };
        for (adjoint, target) in adjoints.iter_mut().zip(&self.targets).skip(self.motions) {
            add(adjoint, readouts.iter().map(|readout| readout.value(target)).collect());
        }
        for freedom in self.sought() {
            let mut adjoint = at_rest();
            add(&mut adjoint, (0..modes.len()).map(|mode| f64::from(mode == freedom)).collect());
            adjoints.push(adjoint);
        }
        let held = on_bodies(&Readout::new(space, own));
        Ok(add(
            own,
            held.iter().zip(&self.freedoms).map(|(force, freedom)| force + freedom.load).collect(),
        ))
    }

    /// The readings, and with goals their estimate. Without the problem's own solution, only the
    /// resistance is read.
    pub fn read(
        &self,
        space: &Space,
        own: Option<&Readout>,
        adjoints: &[Field],
        speeds: &[f64],
        tolerance: Option<Tolerance>,
        notes: &mut Vec<Note>,
    ) -> Result<(Vec<Reading>, Option<Estimate>)> {
        let system = space.scheme.assemble();
        let mut solver = space.scheme.solver(&system)?;
        let needs_own = self
            .quantities
            .iter()
            .any(|quantity| quantity.body().is_none() && self.goals.contains(quantity));
        let fields: Vec<&Field> =
            adjoints.iter().chain(own.filter(|_| needs_own).map(|own| own.field)).collect();
        let mut of_adjoints = Assessed::all(space, &fields, &mut solver)?;
        let assessed = of_adjoints.split_off(adjoints.len()).pop();
        drop(solver);
        let matrix = self.resistance(space, &adjoints[..self.motions], &of_adjoints);
        let (mut readings, mut goals) = (Vec::new(), Vec::new());
        for (quantity, placed) in self.quantities.iter().zip(&self.placed) {
            let value = match *placed {
                Placed::Resistance([i, j]) => matrix[6 * i + j].clone(),
                Placed::Swimming(figure) => swimming(figure, &matrix),
                Placed::Motion(index) => {
                    let Some((own, freedom)) = own.zip(self.freedoms.get(index)) else { continue };
                    let adjoint = self
                        .sought()
                        .position(|other| other == index)
                        .map(|place| &of_adjoints[self.targets.len() + place]);

                    let reach =
                        |&b: &usize| freedom.motion.at(space.walls[b].samples[0].point).length();
                    let gross =
                        own.speed() / freedom.force.faces.iter().map(reach).fold(0.0, f64::max);
                    Value::new(
                        space,
                        speeds[index],
                        gross,
                        assessed.as_ref().zip(adjoint),
                        &Target::Boundary(freedom.force.clone()),
                    )
                }
                Placed::Boundary(_) | Placed::Point { .. } | Placed::Region(_) => {
                    let Some((own, target)) = own.zip(Target::of(space, placed)) else { continue };
                    let adjoint = self.targets.iter().position(|other| *other == target);
                    let fields =
                        assessed.as_ref().zip(adjoint.map(|adjoint| &of_adjoints[adjoint]));
                    Value::new(
                        space,
                        own.value(&target),
                        fields.map_or(0.0, |_| own.gross(&target)),
                        fields,
                        &target,
                    )
                }
            };
            let mut solvers_share = 0.0;
            if let Some(tolerance) = tolerance.filter(|_| self.goals.contains(quantity)) {
                let total = value.bar()
                    / if tolerance.relative {
                        relative_scale(quantity, &value, notes)
                    } else {
                        1.0
                    };
                solvers_share = total / tolerance.value * value.of_solver / value.bar();
                goals.push((
                    total,
                    CellErrors::shares(total / tolerance.value, value.parts.clone()),
                ));
            }
            readings.push(Reading {
                quantity: quantity.clone(),
                value: value.value,
                bar: (!value.parts.is_empty()).then(|| value.bar()),
                solvers_share,
            });
        }
        Ok((readings, all_goals(space, &goals)))
    }

    /// Entry `(i, j)` is at `6 i + j`. The solution for each motion is also the adjoint of the
    /// force or torque in that direction.
    fn resistance(&self, space: &Space, fields: &[Field], assessed: &[Assessed]) -> Vec<Value> {
        let column = |field: &Field| {
            let readout = Readout::new(space, field);
            self.targets[..self.motions].iter().map(|target| -readout.value(target)).collect()
        };
        let columns: Vec<Vec<f64>> = fields.par_iter().map(column).collect();
        let entry = |entry: usize| {
            let (i, j) = (entry / 6, entry % 6);
            let gross = (columns[i][i] * columns[j][j]).abs().sqrt();
            Value::new(
                space,
                columns[j][i],
                gross,
                Some((&assessed[j], &assessed[i])),
                &self.targets[i],
            )
        };
        (0..self.motions * self.motions).into_par_iter().map(entry).collect()
    }
}

fn swimming(figure: Swimming, matrix: &[Value]) -> Value {
    let inputs = SWIMMING_ENTRIES.map(|[i, j]| &matrix[6 * i + j]);
    let values = inputs.map(|input| input.value);
    // The largest change that each entry's bar allows, as a slope.
    let slope = |k: usize| {
        let change = |by: f64| {
            let mut changed = values;
            changed[k] += by;
            ((figure.of(changed) - figure.of(values)) / by).abs()
        };
        let step = inputs[k].bar().min(inputs[k].gross / 2.0);
        change(step).max(change(-step))
    };
    let slopes = [0, 1, 2].map(slope);
    let part = |cell: usize| (0..3).map(|k| slopes[k] * inputs[k].parts[cell]).sum();
    Value {
        value: figure.of(values),
        gross: figure.gross(values),
        of_solver: (0..3).map(|k| slopes[k] * inputs[k].of_solver).sum(),
        parts: (0..inputs[0].parts.len()).map(part).collect(),
    }
}

/// What a goal's bar is divided by to compare with a relative tolerance. None can be met on zero,
/// so a value that its bar cannot tell from zero is measured against its gross size.
fn relative_scale(goal: &Quantity, value: &Value, notes: &mut Vec<Note>) -> f64 {
    if value.value.abs() > (DISTINCT * value.bar()).min(value.gross / CANCELS) {
        return value.value.abs();
    }
    let (name, size) = (goal.name(), show_number(value.gross));
    notes.push(Note::from(format!("`{name}` cannot be told from zero, so its tolerance is relative to {size}, the size of the terms that cancel in it")));
    value.gross.max(f64::MIN_POSITIVE)
}

/// On the cells of the original mesh. The worst goal decides whether to go on, and each weighs on
/// the mesh as it nears that one.
fn all_goals(space: &Space, goals: &[(f64, CellErrors)]) -> Option<Estimate> {
    let total = goals.iter().map(|goal| goal.0).reduce(f64::max)?;
    let parents = &space.mesh.parents;
    let (mut weights, mut most) =
        (vec![0.0; parents.last().map_or(0, |&last| last as usize + 1)], 0.0f64);
    for (own, shares) in goals {
        for (&parent, share) in parents.iter().zip(shares.values()) {
            weights[parent as usize] += share * own / total.max(f64::MIN_POSITIVE);
        }
        most = most.max(shares.values().iter().sum());
    }
    Some(Estimate { total, cells: CellErrors::shares(most, weights) })
}
