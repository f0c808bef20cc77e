//! The commands and their flags.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};

const EXAMPLES: &str = "\
Examples:
  fcfv-pipeline new swimmer                    write swimmer.yaml into this folder
  fcfv-pipeline check swimmer.yaml             check it and list its boundaries
  fcfv-pipeline run swimmer.yaml --open        solve it into results/swimmer, and show the report

Exit status: 0 done; 1 a mesher, solver or disk failed; 2 bad input;
3 a limit came before the tolerance; 130 interrupted.";

const RUN_EXAMPLES: &str = "\
Examples:
  fcfv-pipeline run swimmer.yaml --set gamma=pi/2 --out results/half-turn
  fcfv-pipeline run heat.yaml --set adapt.tolerance=0.005
  fcfv-pipeline run heat.yaml --set 'sweep.x0=[0.3, 0.5]' --jobs 2
  fcfv-pipeline run swimmer_gamma.yaml --executor slurm --set slurm.time=30

Running a command again skips finished cases and goes on from the last finished step.";

/// Solves steady problems of heat, flow and transport to a tolerance, from one YAML file.
#[derive(Parser)]
#[command(name = "fcfv-pipeline", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Mesh, solve and adapt, and write tables, fields and a report
    #[command(after_help = RUN_EXAMPLES)]
    Run(Run),
    /// Check a pipeline, list its cases, and list and draw its boundaries; solves nothing
    Check {
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// Where the picture goes [default: results/NAME]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        /// Override a parameter or a dotted setting
        #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
        set: Vec<(String, String)>,
    },
    /// Write a shipped pipeline and the files it needs into this folder
    New {
        /// Leave it out for a list
        name: Option<String>,
        /// What to call the pipeline [default: NAME.yaml]
        file: Option<PathBuf>,
    },
    /// Rebuild the tables and the report from stored results
    Report {
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Stop the Slurm tasks of a results folder
    Cancel {
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Print the JSON Schema of pipelines, for editors
    Schema,
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// What the Python module runs
    #[command(hide = true, subcommand)]
    Python(Call),
    /// What a Slurm task runs
    #[command(hide = true)]
    Task {
        batch: PathBuf,
        index: usize,
        #[arg(long)]
        threads: usize,
    },
}

#[derive(Subcommand)]
pub enum Call {
    Run(Run),
    Open { folder: PathBuf },
    View { folder: PathBuf },
}

#[derive(Args)]
pub struct Run {
    /// Pipeline files
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Where the results go [default: results/NAME]; several files get a folder each in it
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Override a parameter or a dotted setting; a swept key is pinned
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    pub set: Vec<(String, String)>,
    /// Threads in all [default: one for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Cases to run side by side [default: 1, or more in a long sweep without `adapt`; on Slurm as many as it allows]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    pub jobs: Option<u16>,
    /// Where the cases run
    #[arg(long, value_enum, default_value = "local")]
    pub executor: Where,
    /// Leave once the Slurm tasks are submitted
    #[arg(long)]
    pub detach: bool,
    /// Remove this program's files from the results folder, and start over
    #[arg(long)]
    pub fresh: bool,
    /// Open the report in a browser at the end
    #[arg(long)]
    pub open: bool,
    /// Show no progress
    #[arg(long, short)]
    pub quiet: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Where {
    Local,
    Slurm,
}

fn key_and_value(text: &str) -> Result<(String, String), String> {
    let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE, as in gamma=pi/2")?;
    Ok((key.to_owned(), value.to_owned()))
}
