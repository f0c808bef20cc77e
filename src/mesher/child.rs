//! Running a mesher in a child process, where it can crash or hang without harm.
//!
//! The child is this very program, which [`super::gmsh::binding`] diverts into [`serve`] before
//! `main`. That works in any program that links the library. The child dies with its parent.

use std::fs::{File, OpenOptions};
use std::io::Write;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::gmsh;
use crate::error::{Error, Result};
use crate::interrupt;

/// Holds the parent's process number in a child.
const MARK: &str = "FCFV_MESHER_OF";
/// Seconds that one attempt may take, in place of a limit that grows with the mesh.
const TIMEOUT: &str = "FCFV_MESHER_TIMEOUT";
const JOB: &str = "job";
const OUTPUT: &str = "output";

#[derive(Serialize, Deserialize)]
pub enum Job {
    Gmsh(Box<gmsh::Job>),
    Program { path: PathBuf, arguments: Vec<String> },
}

/// A folder for the files of one mesh, which goes when this does.
pub struct Workshop<'a> {
    folder: tempfile::TempDir,
    log: Option<&'a Path>,
}

/// Why an attempt failed.
pub struct Failure {
    pub cause: String,
    pub status: Option<i32>,
    pub output: String,
}

impl<'a> Workshop<'a> {
    /// It lies beside the log if there is one, where the results' owner clears away what a killed
    /// run leaves.
    pub fn new(log: Option<&'a Path>) -> Result<Self> {
        let parent = log.and_then(Path::parent).map_or_else(std::env::temp_dir, Path::to_owned);
        let folder = tempfile::Builder::new().prefix(super::SCRATCH_PREFIX).tempdir_in(&parent);
        Ok(Self {
            folder: folder
                .map_err(|cause| Error::disk("make a folder for the mesher", &parent, cause))?,
            log,
        })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(
        &self,
        name: &str,
        write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
    ) -> Result<()> {
        let path = self.path(name);
        let written = File::create(&path)
            .map(std::io::BufWriter::new)
            .and_then(|mut file| write(&mut file).and_then(|()| file.flush()));
        written.map_err(|cause| Error::disk("write the mesher's input", &path, cause))
    }

    pub fn note(&self, text: &str) -> Result<()> {
        let Some(log) = self.log else { return Ok(()) };
        let written = OpenOptions::new()
            .create(true)
            .append(true)
            .open(log)
            .and_then(|mut file| writeln!(file, "{}", text.trim_end()));
        written.map_err(|cause| Error::disk("write the mesher's log", log, cause))
    }

    /// Runs a job in the folder, with time for about so many cells, and gives its output.
    pub fn run(
        &self,
        title: &str,
        job: &Job,
        cells: f64,
    ) -> Result<std::result::Result<String, Failure>> {
        let bytes = postcard::to_stdvec(job)
            .map_err(|cause| Error::mesher(format!("cannot describe the mesher's job: {cause}")))?;
        self.write(JOB, |file| file.write_all(&bytes))?;
        let start = || {
            let output = File::create(self.path(OUTPUT))?;
            // This link holds even if the program's file has been replaced since it started.
            let program = Some(PathBuf::from("/proc/self/exe"))
                .filter(|link| link.exists())
                .map_or_else(std::env::current_exe, Ok)?;
            let mut command = Command::new(program);
            command
                .arg0("fcfv-mesher")
                .env(MARK, std::process::id().to_string())
                .env("OMP_NUM_THREADS", "1")
                .env("RAYON_NUM_THREADS", rayon::current_num_threads().to_string());
            command
                .current_dir(self.folder.path())
                .stdin(Stdio::null())
                .stdout(output.try_clone()?)
                .stderr(output)
                .process_group(0)
                .spawn()
        };
        let mut child =
            start().map_err(|cause| Error::mesher(format!("cannot start the mesher: {cause}")))?;
        let limit = std::env::var(TIMEOUT)
            .ok()
            .and_then(|text| text.parse().ok())
            .unwrap_or(60.0 + 3e-4 * cells);
        let started = Instant::now();
        let status = loop {
            match child.try_wait() {
                Ok(Some(status)) => break Some(status),
                Ok(None)
                    if interrupt::check().is_ok() && started.elapsed().as_secs_f64() < limit =>
                {
                    std::thread::sleep(
                        (started.elapsed() / 50)
                            .clamp(Duration::from_millis(1), Duration::from_millis(20)),
                    );
                }
                _ => {
                    // The whole group, since a script may have started more. It may be gone already.
                    let _ = rustix::process::kill_process_group(
                        rustix::process::Pid::from_child(&child),
                        rustix::process::Signal::KILL,
                    );
                    let _ = child.wait();
                    break None;
                }
            }
        };
        interrupt::check()?;
        if rustix::fs::statvfs(self.folder.path())
            .is_ok_and(|disk| disk.f_blocks > 0 && disk.f_bavail == 0)
        {
            return Err(Error::disk(
                "write the mesh",
                self.folder.path(),
                "no space is left on the disk",
            ));
        }
        let output = String::from_utf8_lossy(&std::fs::read(self.path(OUTPUT)).unwrap_or_default())
            .into_owned();
        let cause = match status.map(|status| (status.code(), status.signal())) {
            Some((Some(0), _)) => None,
            Some((Some(code), _)) => Some(format!("ended with status {code}")),
            Some((_, Some(9))) => Some("was killed, perhaps for lack of memory".to_owned()),
            Some((_, signal)) => {
                Some(format!("crashed with signal {}", signal.unwrap_or_default()))
            }
            None => Some(format!("did not finish in {limit:.0} s (set {TIMEOUT} to allow more)")),
        };
        self.note(&format!(
            "== {title}\n{output}== {} after {:.2} s",
            cause.as_deref().unwrap_or("finished"),
            started.elapsed().as_secs_f64()
        ))?;
        Ok(match cause {
            None => Ok(output),
            Some(cause) => {
                Err(Failure { cause, status: status.and_then(|status| status.code()), output })
            }
        })
    }
}

impl Failure {
    /// The lines that speak of errors, or else the last ones.
    pub fn excerpt(&self) -> String {
        let lines: Vec<&str> = self.output.lines().filter(|line| !line.trim().is_empty()).collect();
        let errors: Vec<&str> =
            lines.iter().copied().filter(|line| line.starts_with("Error")).take(8).collect();
        let shown =
            if errors.is_empty() { &lines[lines.len().saturating_sub(8)..] } else { &errors[..] };
        shown
            .iter()
            .map(|line| {
                format!(
                    "\n  | {}",
                    line.chars().filter(|c| !c.is_control()).take(300).collect::<String>()
                )
            })
            .collect()
    }
}

/// In a child, does its job and exits. In any other process, returns at once.
pub fn serve() {
    let Some(parent) = std::env::var(MARK).ok().and_then(|text| text.parse::<i32>().ok()) else {
        return;
    };
    #[cfg(target_os = "linux")]
    let _ = rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL));
    let is_orphan =
        rustix::process::getppid().map(|pid| pid.as_raw_nonzero().get()) != Some(parent);
    let job = std::fs::read(JOB)
        .ok()
        .filter(|_| !is_orphan)
        .and_then(|bytes| postcard::from_bytes(&bytes).ok());
    let outcome = match job {
        Some(Job::Gmsh(job)) => gmsh::work(*job),
        Some(Job::Program { path, arguments }) => Err(format!(
            "cannot run {}: {}",
            path.display(),
            Command::new(&path).args(arguments).env_remove(MARK).exec()
        )),
        None => Err("the mesher's job is unreadable".to_owned()),
    };
    if let Err(cause) = &outcome {
        eprintln!("Error   : {cause}");
    }
    std::process::exit(i32::from(outcome.is_err()));
}
