//! The program's side of the Python module, which comes in the same wheel.
//!
//! Progress and warnings go to standard error as ever. Standard output gets one JSON object with the
//! `message` of what went amiss and the `results`, so the module knows nothing of the stored format.

use std::io::Write;
use std::sync::atomic::Ordering;
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};

use super::arguments::{Call, Run};
use super::table::final_table;
use super::terminal::printable;
use super::{ending, running};
use crate::error::{Error, Result};
use crate::interrupt;
use crate::pipeline::Pipeline;
use crate::report::{self, overview};
use crate::run::{self, Results};
use crate::table::Status;

/// A notebook keeps each output in its file, so the views there are smaller than in the report.
const BYTES_IN_A_NOTEBOOK: usize = 4_000_000;

/// The first line of standard input, which has room for more than the arguments have.
#[derive(Deserialize)]
struct Request {
    /// In place of the file's.
    text: Option<String>,
    /// Python's own process.
    caller: i32,
    set: Vec<(String, String)>,
}

/// Gives the exit status.
pub fn answer(call: &Call) -> u8 {
    let results = match call {
        Call::Run(arguments) => run(arguments),
        Call::Open { folder } => Results::open(folder),
        Call::View { folder } => Results::open_with_views(folder, Some(BYTES_IN_A_NOTEBOOK)),
    };
    let reply = results.map(|results| {
        if !matches!(call, Call::View { .. }) {
            ending::warn(&results);
        }
        let faults: Vec<String> = ending::faults(&results).map(|fault| fault.1).collect();
        (ending::of_results(&results), faults.join("\n"), described(&results))
    });
    let (status, message, results) =
        reply.unwrap_or_else(|error| (ending::of_error(&error), error.to_string(), Value::Null));
    let reply = json!({"message": printable(&message), "results": results});
    // Python has gone if this fails.
    let _ = writeln!(std::io::stdout(), "{reply}");
    status
}

fn run(arguments: &Run) -> Result<Results> {
    let line = std::io::stdin().lines().next().and_then(std::io::Result::ok).unwrap_or_default();
    let Request { text, set, caller } = serde_json::from_str(&line)
        .map_err(|cause| Error::input(format!("the pipeline or a setting is not text: {cause}")))?;
    // The end of a pipe would not tell that Python was killed, since a fork of it may hold the pipe too.
    std::thread::spawn(move || {
        while rustix::process::getppid() == rustix::process::Pid::from_raw(caller) {
            std::thread::sleep(Duration::from_millis(50));
        }
        interrupt::flag().store(true, Ordering::Relaxed);
    });
    let (options, file) = (running::options(arguments)?, &arguments.files[0]);
    let pipeline = text.map_or_else(|| Pipeline::load(file), |text| Pipeline::parse(file, text))?;
    let pipeline = running::overridden(pipeline, &set)?;
    let options = options.folder(running::folder_of(&pipeline, arguments.out.as_deref(), 1));
    running::execute(&pipeline, &run::plan(&pipeline)?, &options, arguments.quiet)
}

fn described(results: &Results) -> Value {
    let [steps, summary] = results.tables();
    let cases =
        results.run.cases.iter().zip(&results.files).map(|(case, (folder, identity, files))| {
            json!({
                "name": case.name,
                "status": case.status.map(Status::as_str),
                "reason": case.reason,
                "warnings": case.notes,
                "folder": folder.to_string_lossy(),
                "identity": identity,
                "files": files,
            })
        });
    json!({
        "folder": results.folder().to_string_lossy(),
        "verdict": overview::verdict(&results.run).1,
        "text": printable(&final_table(results)),
        "html": report::summary(&results.run),
        "view": report::view_alone(&results.run),
        "steps": steps,
        "summary": summary,
        "cases": cases.collect::<Vec<_>>(),
    })
}
