//! Our linear solvers against PETSc with hypre, on the swimmer, in one run:
//!
//!     cargo bench --features internals --bench solver
//!
//! Installs the peer from Debian if it is missing, and prints the figures of `docs/performance.md`.

mod peer;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use fcfv_pipeline::{Pipeline, Results, RunOptions, Status, internals};
use rayon::prelude::*;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

const THREADS: usize = 2;
/// Tolerances that give the swimmer a little over 1.1 million cells, and a tenth of that.
const TOLERANCES: [&str; 2] = ["0.025", "0.075"];
/// The same for its drag at degree 2, with about 190,000 cells.
const DRAG_TOLERANCES: [f64; 2] = [0.0012, 0.1];
/// The best of so many runs counts.
const REPEATS: usize = 2;

/// Heat in the swimmer's channel: a warm body, and an insulated outlet.
const POISSON: &str = "{equation: poisson, source: 0.001, boundaries: {swimmer: {value: 1}, zmin: {flux: 0}, default: {value: 0}}}";

/// A run of ours in a process of its own.
struct Run {
    results: Results,
    wall: f64,
    /// Of that process alone, so without the mesher's.
    peak_bytes: f64,
}

impl Run {
    fn new(folder: &Path, overrides: &[String]) -> Outcome<Self> {
        let started = Instant::now();
        let output = Command::new(std::env::current_exe()?)
            .arg("--child")
            .arg(folder)
            .args(overrides)
            .output()?;
        let peak: f64 = String::from_utf8(output.stdout)?
            .trim()
            .parse()
            .map_err(|_| String::from_utf8_lossy(&output.stderr).into_owned())?;
        Ok(Self {
            wall: started.elapsed().as_secs_f64(),
            results: Results::open(folder)?,
            peak_bytes: 1024.0 * peak,
        })
    }

    fn best(folder: &Path, overrides: &[String]) -> Outcome<Self> {
        let runs =
            (0..REPEATS).map(|_| Self::new(folder, overrides)).collect::<Outcome<Vec<_>>>()?;
        Ok(runs
            .into_iter()
            .min_by(|a, b| a.last("time_solve").total_cmp(&b.last("time_solve")))
            .ok_or("no run")?)
    }

    fn last(&self, column: &str) -> f64 {
        self.results.cases().next().and_then(|case| case.value(column)).unwrap_or(f64::NAN)
    }

    fn total(&self, column: &str) -> f64 {
        self.results.cases().flat_map(|case| case.history(column)).flatten().sum()
    }

    fn print_growth(&self, smaller: &Self) {
        let growth = |column: &str| self.last(column) / smaller.last(column);
        println!(
            "  {:.1} times the cells: {:.1} times the solve time, {:.1} times the whole time, {:.1} times the memory, iterations from {} to {}",
            growth("cells"),
            growth("time_solve"),
            self.wall / smaller.wall,
            self.peak_bytes / smaller.peak_bytes,
            smaller.last("iterations"),
            self.last("iterations")
        );
    }

    fn print_stages(&self, title: &str) {
        let stages = ["time_mesh", "time_assemble", "time_solve", "time_estimate"]
            .map(|column| self.total(column));
        let [mesh, assemble, solve, estimate] = stages;
        println!(
            "{title}: {} steps to {} cells in {:.1} s: mesh {mesh:.1}, assemble {assemble:.1}, solve {solve:.1}, estimate {estimate:.1}, output and start-up {:.1}; peak {:.0} MB, {:.0} bytes an unknown",
            self.last("steps"),
            self.last("cells"),
            self.wall,
            self.wall - stages.iter().sum::<f64>(),
            self.peak_bytes / 1e6,
            self.peak_bytes / self.last("unknowns"),
        );
    }
}

fn swimmer(overrides: &[String]) -> Outcome<Pipeline> {
    let mut pipeline =
        Pipeline::load(Path::new(env!("CARGO_MANIFEST_DIR")).join("pipelines/swimmer.yaml"))?;
    for (key, value) in overrides.iter().filter_map(|pair| pair.split_once('=')) {
        pipeline.set(key, value)?;
    }
    Ok(pipeline)
}

/// Runs the pipeline and prints this process's peak memory in KiB.
fn child(folder: &str, overrides: &[String]) -> Outcome<()> {
    let results = swimmer(overrides)?
        .run(&RunOptions::default().folder(folder).threads(THREADS).fresh(true))?;
    if let Some(case) = results
        .cases()
        .find(|case| !matches!(case.status(), Some(Status::Solved | Status::Converged)))
    {
        return Err(format!("{case:?}").into());
    }
    let status = std::fs::read_to_string("/proc/self/status")?;
    println!(
        "{}",
        status
            .split("VmHWM:")
            .nth(1)
            .and_then(|rest| rest.split_whitespace().next())
            .ok_or("no peak")?
    );
    Ok(())
}

/// Bytes a second of `a += 2 b + c`, on arrays far larger than the caches.
fn bandwidth() -> f64 {
    const LENGTH: usize = 1 << 26;
    let (mut a, b, c) = (vec![1.0f64; LENGTH], vec![2.0; LENGTH], vec![3.0; LENGTH]);
    let pass = |_| {
        let started = Instant::now();
        (a.par_chunks_mut(1 << 16), b.par_chunks(1 << 16), c.par_chunks(1 << 16))
            .into_par_iter()
            .for_each(|(a, b, c)| {
                a.iter_mut().zip(b.iter().zip(c)).for_each(|(a, (b, c))| *a += 2.0 * b + c);
            });
        (32 * LENGTH) as f64 / started.elapsed().as_secs_f64()
    };
    (0..8).map(pass).fold(0.0, f64::max)
}

/// The overrides that solve once on the last mesh of an adaptive run.
fn on_mesh(folder: &Path, problem: Option<&str>) -> Vec<String> {
    let mesh = format!("geometry={{file: {:?}}}", folder.join("cases/swimmer/mesh.msh"));
    [mesh, "mesh=null".into(), "adapt=null".into()]
        .into_iter()
        .chain(
            problem
                .into_iter()
                .flat_map(|problem| [format!("problem={problem}"), "outputs=null".into()]),
        )
        .collect()
}

/// How a run at degree 3, with its adjoint and its bar, grows from one mesh to another.
fn cubic_growth(work: &Path) -> Outcome<()> {
    let goal = |tolerance: f64| {
        format!("adapt={{goal: force_swimmer_z, relative: true, tolerance: {tolerance}}}")
    };
    Run::new(&work.join("drag"), &[goal(0.0005)])?.print_stages("the drag to 0.05%");
    let on_its_mesh = |tolerance: f64| {
        Run::new(&work.join("drag"), &[goal(tolerance), "solver.degree=2".into()])?;
        let once = [goal(1.0), "solver={degree: 3, tolerance: 1e-8}".into()];
        Run::new(&work.join("once"), &[on_mesh(&work.join("drag"), None), once.into()].concat())
    };
    on_its_mesh(DRAG_TOLERANCES[0])?.print_growth(&on_its_mesh(DRAG_TOLERANCES[1])?);
    Ok(())
}

fn main() -> Outcome<()> {
    let arguments: Vec<String> = std::env::args().collect();
    rayon::ThreadPoolBuilder::new().num_threads(THREADS).build_global()?;
    if let [_, flag, folder, overrides @ ..] = &arguments[..]
        && flag == "--child"
    {
        return child(folder, overrides);
    }
    let work = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("solver");
    std::fs::create_dir_all(&work)?;
    let peer = peer::Peer::build(&work)?;
    let stream = bandwidth();
    println!("streaming bandwidth on {THREADS} threads: {:.0} GB/s", stream / 1e9);

    Run::new(&work.join("shipped"), &[])?.print_stages("swimmer.yaml");
    let (large, small) = (work.join("large"), work.join("small"));
    Run::new(&large, &[format!("adapt.tolerance={}", TOLERANCES[0])])?
        .print_stages("the large swimmer");
    Run::new(&small, &[format!("adapt.tolerance={}", TOLERANCES[1])])?;

    for (name, problem) in [("Stokes", None), ("Poisson", Some(POISSON))] {
        let (ours, tenth) = (
            Run::best(&work.join("once"), &on_mesh(&large, problem))?,
            Run::best(&work.join("once"), &on_mesh(&small, problem))?,
        );
        println!("\n{name}, {} cells, {} unknowns", ours.last("cells"), ours.last("unknowns"));
        println!(
            "  ours: {:.2} s, {} iterations, residual {:.1e}, {:.0} MB",
            ours.last("time_solve"),
            ours.last("iterations"),
            ours.last("residual"),
            ours.peak_bytes / 1e6
        );
        let system = work.join("system");
        for kernel in internals::export_system(&swimmer(&on_mesh(&large, problem))?, &system)? {
            let rate = kernel.bytes as f64 / kernel.seconds;
            println!(
                "    {}: {:.1} ms, {:.0} GB/s, {:.0}% of the bandwidth",
                kernel.name,
                1e3 * kernel.seconds,
                rate / 1e9,
                100.0 * rate / stream
            );
        }
        let theirs = peer.best(&system, problem.is_none())?;
        std::fs::remove_file(system)?;
        println!(
            "  PETSc takes {:.2} times as long, and {:.2} times the memory",
            theirs.seconds / ours.last("time_solve"),
            theirs.peak_bytes / ours.peak_bytes
        );
        ours.print_growth(&tenth);
    }
    println!("\nFinite elements");
    cubic_growth(&work)
}
