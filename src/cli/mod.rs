//! The command line: arguments, messages and the exit status.

mod arguments;
mod browser;
mod check;
mod ending;
mod progress;
mod python;
mod running;
mod shipped;
mod table;
mod terminal;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{CommandFactory, Parser};

use crate::{interrupt, pipeline, run};
use arguments::{Arguments, Command};
use ending::{DONE, INTERRUPTED, complain};
use running::{folder_of, load, run_all};
use terminal::{print, say};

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
        Command::New { name, file } => {
            shipped::write(name.as_deref(), file.as_deref()).map(|()| DONE)
        }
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
        Command::Python(call) => Ok(python::answer(&call)),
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
