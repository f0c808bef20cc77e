//! How long each stage of a step takes.

use std::cell::Cell;
use std::time::Instant;

use crate::adapt::Stage;

/// As the columns name them, after `time_`.
pub const STAGES: [&str; 4] = ["mesh", "assemble", "solve", "estimate"];

#[derive(Default)]
pub struct Stopwatch {
    seconds: Cell<[f64; 4]>,
    running: Cell<Option<(usize, Instant)>>,
}

impl Stopwatch {
    /// Times this stage from now on. What `untimed` does, such as waiting, counts for none.
    pub fn enter(&self, stage: Stage, untimed: impl FnOnce()) {
        self.stop();
        untimed();
        let index = match stage {
            Stage::Meshing => 0,
            Stage::Assembling { .. } => 1,
            Stage::Solving { .. } | Stage::Newton { .. } => 2,
            Stage::Estimating { .. } => 3,
        };
        self.running.set(Some((index, Instant::now())));
    }

    fn stop(&self) {
        if let Some((index, started)) = self.running.take() {
            let mut seconds = self.seconds.get();
            seconds[index] += started.elapsed().as_secs_f64();
            self.seconds.set(seconds);
        }
    }

    /// The seconds of each of [`STAGES`] since the last lap.
    pub fn lap(&self) -> [f64; 4] {
        self.stop();
        self.seconds.take()
    }
}
