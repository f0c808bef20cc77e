//! Problems whose answers are known in closed form, for any values of their parameters.

mod flow;
mod heat;
mod laws;

pub use flow::*;
pub use heat::*;
pub use laws::*;

use crate::support::*;

pub const DEGREES: [usize; 3] = [2, 3, 4];

pub struct Known {
    pub pipeline: String,
    /// Goes into `shape.geo`.
    pub script: String,
    pub goal: &'static str,
    pub exact: f64,
}

impl Known {
    pub fn new(pipeline: &str, goal: &'static str, exact: f64) -> Self {
        Self { pipeline: pipeline.to_owned(), script: String::new(), goal, exact }
    }

    pub fn on(self, script: impl Into<String>) -> Self {
        Self { script: script.into(), ..self }
    }

    pub fn with(self, section: &str) -> Self {
        Self { pipeline: format!("{}\n{section}", self.pipeline), ..self }
    }

    pub fn at_degree(self, degree: impl std::fmt::Display) -> Self {
        self.with(&format!("solver: {{degree: {degree}}}"))
    }

    pub fn folder(&self) -> Folder {
        let folder = Folder::with(&self.pipeline);
        folder.write("shape.geo", format!("{}\n", self.script));
        folder
    }

    pub fn adapt(&self, tolerance: f64) -> String {
        format!("adapt={{goal: {}, relative: true, tolerance: {tolerance}}}", self.goal)
    }

    /// The true error and the bar in a row.
    pub fn error_and_bar(&self, row: &Row) -> (f64, f64) {
        let value = row.get(&format!("{}_corrected", self.goal));
        ((value - self.exact).abs(), row.get(&format!("{}_error", self.goal)))
    }

    /// Adapts until the tolerance is met, with the true error within the bar at every step, and
    /// gives the last step. The first two may have no bar. It prints each bar over its error.
    #[track_caller]
    pub fn hold(&self, tolerance: f64, settings: &[&str]) -> Row {
        let (folder, adapt) = (self.folder(), self.adapt(tolerance));
        let outcome = folder.run(&[&[adapt.as_str()], settings].concat());
        let what = format!("{}\n{}\n{settings:?}\n{}", self.script, self.pipeline, outcome.stderr);
        assert_eq!(outcome.status, Some(0), "{what}");
        let mut steps = folder.steps();
        let has_no_bar =
            |row: &Row| row.0.get(&format!("{}_error", self.goal)).is_none_or(String::is_empty);
        for row in &steps[steps.iter().take(2).take_while(|row| has_no_bar(row)).count()..] {
            let (error, bar) = self.error_and_bar(row);
            println!("ratio {:.3} at step {} for {}", bar / error, row.text("step"), self.goal);
            assert_at_most(&format!("{what}true error at step {}", row.text("step")), error, bar);
        }
        let last = steps.pop().unwrap();
        let (error, bar) = self.error_and_bar(&last);
        assert_at_most(&format!("{what}bar"), bar, tolerance * (self.exact.abs() + error));
        last
    }

    #[track_caller]
    pub fn hold_at_every_degree(&self, tolerance: f64, settings: &[&str]) {
        for degree in DEGREES {
            self.hold(tolerance, &[settings, &[&format!("solver.degree={degree}")]].concat());
        }
    }
}
