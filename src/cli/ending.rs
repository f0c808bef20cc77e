//! How a command ends: its last messages and its exit status.

use super::table::final_table;
use super::terminal::{print, printable_name, say};
use crate::error::{Error, ErrorKind};
use crate::report::overview;
use crate::run::Results;
use crate::table::Status;

pub const DONE: u8 = 0;
const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;
const LIMIT: u8 = 3;
pub const INTERRUPTED: u8 = 130;

pub fn of_error(error: &Error) -> u8 {
    match error.kind() {
        ErrorKind::Input => BAD_INPUT,
        ErrorKind::Interrupted => INTERRUPTED,
        _ => FAILED,
    }
}

pub fn of_results(results: &Results) -> u8 {
    let has = |status: Status| results.cases().any(|case| case.status() == Some(status));
    match (has(Status::Failed), has(Status::MaxSteps) || has(Status::MaxCells)) {
        (true, _) if results.only_bad_input => BAD_INPUT,
        (true, _) => FAILED,
        (_, true) => LIMIT,
        _ => DONE,
    }
}

/// The status for several pipelines.
pub fn worst(statuses: &[u8]) -> u8 {
    [FAILED, BAD_INPUT, LIMIT].into_iter().find(|status| statuses.contains(status)).unwrap_or(DONE)
}

pub fn complain(error: &Error) -> u8 {
    say("error", &error.to_string());
    of_error(error)
}

pub fn warn(results: &Results) {
    overview::notes(&results.run).for_each(|note| say("warning", note));
}

/// The kind and the text of a message for each case that failed or stopped at a limit.
pub fn faults(results: &Results) -> impl Iterator<Item = (&str, String)> {
    results.cases().filter_map(|case| {
        let which = match results.cases().len() {
            1 => String::new(),
            _ => format!("case {}: ", printable_name(case.name())),
        };
        let kind =
            if case.status() == Some(Status::Failed) { "error" } else { "tolerance not met" };
        Some((kind, which + case.reason()?))
    })
}

/// Prints the table and all that went amiss, and gives the exit status.
pub fn conclude(results: &Results) -> u8 {
    print(&final_table(results));
    warn(results);
    faults(results).for_each(|(kind, text)| say(kind, &text));
    of_results(results)
}
