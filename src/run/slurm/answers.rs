//! What Slurm's words mean: why `sbatch` refused a job, and why a task waits.

use crate::error::Error;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
    /// The controller did not answer, so it may have taken the job or not.
    Unanswered,
    /// `MaxArraySize`, or `MaxSubmitJobs` and its like: fewer tasks might be taken.
    TooMany,
    /// `MaxJobCount`: the cluster has no room for anyone's jobs until some are purged.
    Full,
    Other,
}

const UNANSWERED: [&str; 4] = ["timed out", "Unable to contact", "Zero Bytes", "Connection re"];
/// `sbatch` says these before it sleeps and tries again, for two minutes.
pub const SLEEPS: &str = "retrying";
const FULL: [&str; 3] = [SLEEPS, "temporarily unavailable", "queue full"];

impl Refusal {
    pub fn of(error: &Error) -> Self {
        let says = |words: &[&str]| words.iter().any(|words| error.message().contains(words));
        // One sentence covers all limits of accounting, and a word before it may name the one that was hit.
        let may_be_a_count = says(&["job submit limit"]) && limit_in(error.message()).is_none();
        if says(&["Invalid job array specification", "SubmitJob"]) || may_be_a_count {
            Self::TooMany
        } else if says(&FULL) {
            Self::Full
        } else if says(&UNANSWERED) {
            Self::Unanswered
        } else {
            Self::Other
        }
    }
}

/// A word such as `QOSMaxWallDurationPerJobLimit`.
fn limit_in(text: &str) -> Option<&str> {
    let starts = ["QOSM", "QOSG", "AssocM", "AssocG"];
    text.split_whitespace().find(|word| starts.iter().any(|start| word.starts_with(start)))
}

/// The setting to change, for a refusal or a reason that names a limit.
pub fn mend(words: &str) -> Option<&'static str> {
    let words = limit_in(words).unwrap_or(words).to_lowercase();
    let mends = [
        (
            &["wall", "minutes", "timelimit", "time limit is"][..],
            "set a `slurm.time` within that limit, or take another partition or QOS",
        ),
        (&["mem"], "set a `slurm.memory` within that limit, or take another partition or QOS"),
        (&["cpu", "node"], "set `slurm.cores` within that limit, or take another partition or QOS"),
    ];
    mends.into_iter().find(|mend| mend.0.iter().any(|part| words.contains(part))).map(|mend| mend.1)
}

/// Whether a task that waits for this reason would wait for ever.
pub fn is_hopeless(reason: &str) -> bool {
    #[rustfmt::skip]
    let parts = [
        "PartitionTimeLimit", "PartitionNodeLimit", "PartitionConfig", "BadConstraints", "NeverSatisfied",
        "InvalidAccount", "InvalidQOS", "NotAllowed", "PerJob", "PerNode", "QOSMin",
    ];
    parts.iter().any(|part| reason.contains(part))
}

pub fn is_held(reason: &str) -> bool {
    reason.to_lowercase().contains("held")
}
