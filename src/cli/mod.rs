//! The command line: arguments, messages and the exit status.

mod arguments;
mod check;
mod progress;
mod shipped;
mod table;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::{CommandFactory, Parser};

use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::{self, Pipeline};
use crate::run::{self, Executor, Results, RunOptions};
use crate::table::Status;
use crate::{interrupt, machine};
use arguments::{Arguments, Command, Run, Where};

const DONE: u8 = 0;
const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;
const LIMIT: u8 = 3;
const INTERRUPTED: u8 = 130;

/// The `fcfv-pipeline` program.
pub fn main() -> ExitCode {
    let command = Arguments::parse().command;
    stop_on_signals();
    let outcome = match command {
        Command::Run(arguments) => run_all(&arguments),
        Command::Check { files, out, set } => {
            let check = |file: &PathBuf| {
                let pipeline = load(file, &set)?;
                check::check(&pipeline, &folder_of(&pipeline, out.as_deref(), files.len()))
            };
            files.iter().try_for_each(check).map(|()| DONE)
        }
        Command::New { name } => shipped::write(name.as_deref()).map(|()| DONE),
        Command::Report { folder } => run::rebuild(&folder, &|warning| say("warning", &warning))
            .map(|results| {
                print(&table::final_table(&results));
                DONE
            }),
        Command::Cancel { folder } => run::slurm::cancel(&folder).map(|count| {
            print(&format!("cancelled {count} Slurm tasks"));
            DONE
        }),
        Command::Schema => {
            print(&format!("{:#}", pipeline::json_schema()));
            Ok(DONE)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(
                shell,
                &mut Arguments::command(),
                env!("CARGO_PKG_NAME"),
                &mut script,
            );
            print(&String::from_utf8_lossy(&script));
            Ok(DONE)
        }
        Command::Task { batch, index, threads } => {
            run::slurm::run_task(&batch, index, threads).map(|()| DONE)
        }
    };
    ExitCode::from(outcome.unwrap_or_else(|error| complain(&error)))
}

/// Loops poll the flag and stop in good order. Whatever cannot is cut off after a moment, which
/// loses nothing: files are written whole, and meshers die with this process.
fn stop_on_signals() {
    use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
    // Without a handler a signal still ends the program, only less politely. A file size limit
    // is to give a failed write, like a full disk.
    let _ = [SIGINT, SIGTERM].map(|signal| signal_hook::flag::register(signal, interrupt::flag()));
    let _ = signal_hook::flag::register(SIGXFSZ, std::sync::Arc::default());
    std::thread::spawn(|| {
        while interrupt::check().is_ok() {
            std::thread::sleep(Duration::from_millis(100));
        }
        std::thread::sleep(Duration::from_millis(1500));
        say("error", "interrupted");
        std::process::exit(INTERRUPTED.into());
    });
}

/// Users' text cannot move the cursor, recolour the terminal or reverse what follows.
fn printable(text: &str) -> String {
    let is_reversing = |c: char| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.replace(|c: char| c.is_control() && c != '\n' || is_reversing(c), "\u{fffd}")
}

/// A name cannot start a line of its own either.
fn printable_name(name: &str) -> String {
    printable(name).replace('\n', "\u{fffd}")
}

/// A reader that has closed the pipe wants no more.
fn print(text: &str) {
    let _ = writeln!(
        std::io::stdout(),
        "{}",
        text.split('\t').map(printable).collect::<Vec<_>>().join("\t").trim_end()
    );
}

fn say(kind: &str, text: &str) {
    let _ = writeln!(std::io::stderr(), "{kind}: {}", printable(text));
}

fn complain(error: &Error) -> u8 {
    say("error", &error.to_string());
    match error.kind() {
        ErrorKind::Input => BAD_INPUT,
        ErrorKind::Interrupted => INTERRUPTED,
        _ => FAILED,
    }
}

fn load(file: &Path, overrides: &[(String, String)]) -> Result<Pipeline> {
    let mut pipeline = Pipeline::load(file)?;
    overrides.iter().try_for_each(|(key, value)| pipeline.set(key, value)).map(|()| pipeline)
}

/// For one of so many pipelines.
fn folder_of(pipeline: &Pipeline, out: Option<&Path>, count: usize) -> PathBuf {
    match out {
        Some(out) if count == 1 => out.to_owned(),
        _ => out.unwrap_or("results".as_ref()).join(run::folder_name(pipeline.name())),
    }
}

/// Every file is checked before the first one runs.
fn run_all(arguments: &Run) -> Result<u8> {
    let threads = arguments.threads.map_or(0, usize::from);
    // Planning and reporting keep to the threads too.
    let _ = rayon::ThreadPoolBuilder::new()
        .num_threads(if threads == 0 { machine::cores() } else { threads })
        .build_global();
    let mut planned: Vec<(Pipeline, _, PathBuf)> = Vec::new();
    for file in &arguments.files {
        let pipeline = load(file, &arguments.set)?;
        let folder = folder_of(&pipeline, arguments.out.as_deref(), arguments.files.len());
        if let Some((other, ..)) = planned.iter().find(|other| other.2 == folder) {
            return Err(Error::input(format!(
                "it has the same name as {}, so both would write {}",
                other.origin().0.display(),
                folder.display()
            ))
            .in_file(file));
        }
        let plan = run::plan(&pipeline)?;
        planned.push((pipeline, plan, folder));
    }
    let mut statuses = Vec::new();
    for (pipeline, plan, folder) in planned {
        let mut options = RunOptions::default()
            .folder(folder)
            .threads(threads)
            .jobs(arguments.jobs.map_or(0, usize::from))
            .fresh(arguments.fresh);
        if arguments.executor == Where::Slurm {
            options.executor = Executor::Slurm { detach: arguments.detach };
        } else if arguments.detach {
            return Err(Error::input("--detach goes with --executor slurm"));
        }
        let progress = progress::Progress::new(pipeline.name(), arguments.quiet);
        let outcome = run::execute(&pipeline, &plan, &options, &|event| progress.show(event));
        drop(progress);
        statuses.push(match outcome {
            Ok(results) => conclude(&results),
            Err(error) if error.kind() == ErrorKind::Interrupted => {
                return Err(error.with_default_help(
                    "finished steps are kept; the same command goes on from them",
                ));
            }
            Err(error) => complain(&error),
        });
    }
    Ok([FAILED, BAD_INPUT, LIMIT]
        .into_iter()
        .find(|status| statuses.contains(status))
        .unwrap_or(DONE))
}

/// Prints the table and all that went amiss, and gives the exit status.
fn conclude(results: &Results) -> u8 {
    print(&table::final_table(results));
    let cases = &results.run.cases;
    let notes: indexmap::IndexSet<&String> = cases.iter().flat_map(|case| &case.notes).collect();
    notes.into_iter().take(20).for_each(|note| say("warning", note));
    for (case, reason) in cases.iter().filter_map(|case| Some((case, case.reason.as_ref()?))) {
        let which = if cases.len() > 1 {
            format!("case {}: ", printable_name(&case.name))
        } else {
            String::new()
        };
        if case.status == Some(Status::Failed) {
            say("error", &format!("{which}{reason}"))
        } else {
            say("tolerance not met", &format!("{which}{reason}"))
        }
    }
    let has = |status: Status| cases.iter().any(|case| case.status == Some(status));
    match (has(Status::Failed), has(Status::MaxSteps) || has(Status::MaxCells)) {
        (true, _) if results.only_bad_input => BAD_INPUT,
        (true, _) => FAILED,
        (_, true) => LIMIT,
        _ => DONE,
    }
}
