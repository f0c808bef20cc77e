//! Progress on standard error: a line for each step, and on a terminal a bar with what goes on.

use std::sync::Mutex;
use std::time::Duration;

use indexmap::IndexSet;
use indicatif::{ProgressBar, ProgressStyle};

use super::terminal::{printable_name, say};
use crate::adapt::Stage;
use crate::mesh::point::show_number;
use crate::pipeline::{Plan, Units};
use crate::report::overview;
use crate::run::Event;
use crate::table::{Columns, Record, Status};

/// A step's line shows at most so many goals.
const MAX_GOALS: usize = 2;

pub struct Progress {
    name: String,
    goals: IndexSet<String>,
    units: Units,
    quiet: bool,
    bar: ProgressBar,
    /// The last state of the queue that was shown.
    queue: Mutex<String>,
}

impl Progress {
    pub fn new(name: &str, plan: &Plan, quiet: bool) -> Self {
        let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::new(0) };
        let style = ProgressStyle::with_template(
            "{spinner} {elapsed_precise} {bar:16} {pos}/{len} {wide_msg}",
        );
        bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        bar.enable_steady_tick(Duration::from_millis(120));
        let goals = plan
            .cases
            .iter()
            .flat_map(|case| case.settings.goals())
            .map(|own| own.name())
            .collect();
        Self {
            name: name.to_owned(),
            goals,
            units: plan.units.clone(),
            quiet,
            bar,
            queue: Mutex::default(),
        }
    }

    fn line(&self, about: &str, text: &str) {
        if !self.quiet {
            self.bar.suspend(|| say(&printable_name(about), text));
        }
    }

    /// A step's first goals with their bars, and its indicator unless those say it all.
    fn estimate(&self, record: &Record) -> String {
        let Some(indicator) = record.number("max_indicator") else {
            return "too coarse for an estimate".to_owned();
        };
        let goals: Vec<_> =
            self.goals.iter().filter(|own| record.contains_key(&format!("{own}_error"))).collect();
        let shown =
            |goal: &&String| format!("{goal} = {}", overview::with_unit(record, goal, &self.units));
        let rest = (!(1..=MAX_GOALS).contains(&goals.len()))
            .then(|| format!("indicator {}", show_number(indicator)));
        printable_name(
            &goals.iter().take(MAX_GOALS).map(shown).chain(rest).collect::<Vec<_>>().join(", "),
        )
    }

    pub fn show(&self, event: Event) {
        match event {
            Event::Started { cases, stored } => {
                self.bar.set_length(cases as u64);
                self.bar.set_position(stored as u64);
                if stored > 0 {
                    self.line(
                        &self.name,
                        &format!(
                            "{stored} of {cases} cases are finished already (--fresh starts over)"
                        ),
                    );
                }
            }
            Event::Stage { case, stage } => self.bar.set_message(printable_name(&match stage {
                Stage::Meshing => format!("{case}: meshing"),
                Stage::Assembling { cells, .. } => format!("{case}: assembling {cells} cells"),
                Stage::Solving { cells, iteration, residual } => format!(
                    "{case}: solving {cells} cells, iteration {iteration}, residual {residual:.0e}"
                ),
                Stage::Newton { cells, step, residual } => format!(
                    "{case}: solving {cells} cells, Newton step {step}, residual {residual:.0e}"
                ),
                Stage::Estimating { cells } => format!("{case}: estimating on {cells} cells"),
            })),
            Event::Step { case, record } => {
                self.line(case, &step_line(record, &self.estimate(record)))
            }
            Event::Ended { case, status } => {
                self.bar.inc(1);
                if status != Status::Solved {
                    self.line(case, status.as_str());
                }
            }
            Event::Queue { running, pending, reasons } => {
                let why = if reasons.is_empty() { String::new() } else { format!(" ({reasons})") };
                let text = format!("{running} tasks running, {pending} waiting{why}");
                let has_changed = self
                    .queue
                    .lock()
                    .is_ok_and(|mut shown| std::mem::replace(&mut *shown, text.clone()) != text);
                if has_changed && self.bar.is_hidden() {
                    self.line("slurm", &text);
                }
                self.bar.set_message(text);
            }
            Event::Remark(text) => self.line(&self.name, &text),
            Event::Warning(text) => self.bar.suspend(|| say("warning", &text)),
        }
    }
}

fn step_line(record: &Record, estimate: &str) -> String {
    let number = |column: &str| record.number(column).unwrap_or(f64::NAN);
    let seconds: f64 =
        ["time_mesh", "time_assemble", "time_solve", "time_estimate"].map(number).iter().sum();
    let degree = record.number("degree").map(|own| format!(" of degree {own}")).unwrap_or_default();
    let newton = record
        .number("newton_steps")
        .map(|own| format!(", {own} Newton step{}", if own == 1.0 { "" } else { "s" }))
        .unwrap_or_default();
    let numbers = record.into_iter().flat_map(|(column, _)| {
        [("reynolds_number", "Reynolds"), ("peclet_number", "Péclet")].map(|own| (column, own))
    });
    let numbers: String = numbers
        .filter(|(column, own)| column.ends_with(own.0))
        .map(|(column, own)| format!(", {} number {}", own.1, show_number(number(column))))
        .collect();
    format!(
        "step {}, {} cells{degree}{newton}{numbers}, {estimate}, {seconds:.1} s",
        number("step"),
        number("cells")
    )
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
