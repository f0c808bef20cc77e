//! Starting and watching a child process.
//!
//! The child is this very program, which is diverted into [`super::serve`] before `main`. That works in
//! any program that links the library. The child dies with its parent.

use std::fs::File;
use std::io::Write;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal};
use serde::{Deserialize, Serialize};

use super::scratch::ScratchFolder;
use crate::error::{Error, Result};
use crate::interrupt;

/// Holds the parent's process number in a child.
pub(super) const MARK: &str = "FCFV_MESHER_OF";
/// Holds the library's path in a server.
pub(super) const LIBRARY: &str = "FCFV_MESHER_SERVES";
/// Seconds that one attempt may take, in place of a limit that grows with the mesh.
const TIMEOUT: &str = "FCFV_MESHER_TIMEOUT";
pub(super) const JOB: &str = "job";
pub(super) const OUTPUT: &str = "output";
const QUESTION: &str = "question";
const ANSWER: &str = "answer";
/// The time limit in seconds: for any job, and for each cell. A healthy mesher needs a tenth.
const LEAST_TIME: f64 = 60.0;
const TIME_A_CELL: f64 = 3e-4;
/// A longer gap between two looks at a child means that both were suspended, and counts as this.
const LONGEST_GAP: Duration = Duration::from_millis(200);

#[derive(Serialize, Deserialize)]
pub enum Job {
    /// For the function that [`super::serve`] is given.
    Library(Vec<u8>),
    Program {
        path: PathBuf,
        arguments: Vec<String>,
    },
}

/// Why an attempt failed.
pub struct Failure {
    pub cause: String,
    pub status: Option<i32>,
    pub output: String,
}

/// Runs a job in the folder, with time for about so many cells, and gives its output.
pub fn run(
    scratch: &ScratchFolder,
    title: &str,
    job: &Job,
    cells: f64,
) -> Result<std::result::Result<String, Failure>> {
    let started = Instant::now();
    let ending = start(scratch, job, Stdio::null())?.watch(cells, || false);
    conclude(scratch, title, ending, started)
}

/// A child that goes when this does.
pub(super) struct Running(Child);

impl Running {
    pub fn is_alive(&mut self) -> bool {
        matches!(self.0.try_wait(), Ok(None))
    }

    /// The child may have died, which watching it tells.
    pub fn tell(&mut self, bytes: &[u8]) {
        let _ = self.0.stdin.as_mut().map(|input| input.write_all(bytes));
    }

    pub fn watch(&mut self, cells: f64, has_answered: impl Fn() -> bool) -> Ending {
        let given = std::env::var(TIMEOUT).ok().and_then(|text| text.parse().ok());
        let limit = given.unwrap_or(LEAST_TIME + TIME_A_CELL * cells);
        let (mut spent, mut looked) = (Duration::ZERO, Instant::now());
        loop {
            spent += std::mem::replace(&mut looked, Instant::now()).elapsed().min(LONGEST_GAP);
            match self.0.try_wait() {
                Ok(Some(status)) => return Ending::Exited(status),
                Ok(None) if has_answered() => return Ending::Answered,
                Ok(None) if interrupt::check().is_ok() && spent.as_secs_f64() < limit => {
                    let pause = spent / 200;
                    std::thread::sleep(
                        pause.clamp(Duration::from_millis(1), Duration::from_millis(20)),
                    );
                }
                _ => {
                    self.kill();
                    return Ending::Killed(limit);
                }
            }
        }
    }

    /// The whole group, since a script may have started more. It may be gone already.
    fn kill(&mut self) {
        let _ = rustix::process::kill_process_group(Pid::from_child(&self.0), Signal::KILL);
        let _ = self.0.wait();
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.is_alive() {
            self.kill();
        }
    }
}

/// A child that stays to answer one question after another, and goes when this does.
pub struct Session {
    child: Running,
    scratch: ScratchFolder,
}

impl Session {
    pub fn start(scratch: ScratchFolder, job: &Job) -> Result<Self> {
        Ok(Self { child: start(&scratch, job, Stdio::piped())?, scratch })
    }

    /// With time for about so many cells. After a failure the child is gone.
    pub fn ask(
        &mut self,
        title: &str,
        question: &[u8],
        cells: f64,
    ) -> Result<std::result::Result<Vec<u8>, Failure>> {
        let (started, answer) = (Instant::now(), self.scratch.path(ANSWER));
        self.scratch.write(QUESTION, |file| file.write_all(question))?;
        self.child.tell(b"\n");
        match self.child.watch(cells, || answer.exists()) {
            Ending::Answered => std::fs::read(&answer)
                .and_then(|bytes| std::fs::remove_file(&answer).map(|()| Ok(bytes)))
                .map_err(|cause| Error::disk("read the mesher's answer", &answer, cause)),
            ending => Ok(conclude(&self.scratch, title, ending, started)?.and_then(|output| {
                Err(Failure { cause: "gave no reply".to_owned(), status: None, output })
            })),
        }
    }

    /// The child's side: answers questions until the parent has no more.
    pub fn answer(mut reply: impl FnMut(&[u8]) -> Option<Vec<u8>>) -> std::io::Result<()> {
        for line in std::io::stdin().lines() {
            line?;
            let answer = reply(&std::fs::read(QUESTION)?).ok_or(std::io::ErrorKind::InvalidData)?;
            // Renaming makes the answer appear whole.
            std::fs::write(QUESTION, answer)?;
            std::fs::rename(QUESTION, ANSWER)?;
        }
        Ok(())
    }
}

pub(super) enum Ending {
    Exited(ExitStatus),
    Answered,
    /// On Ctrl-C, or after so many seconds.
    Killed(f64),
}

pub(super) fn write_job(scratch: &ScratchFolder, job: &Job) -> Result<()> {
    let bytes = postcard::to_stdvec(job)
        .map_err(|cause| Error::mesher(format!("cannot describe the mesher's job: {cause}")))?;
    scratch.write(JOB, |file| file.write_all(&bytes))
}

fn start(scratch: &ScratchFolder, job: &Job, input: Stdio) -> Result<Running> {
    write_job(scratch, job)?;
    spawn(|command| {
        let output = File::create(scratch.path(OUTPUT))?;
        command.current_dir(scratch.root()).stdin(input).stdout(output.try_clone()?).stderr(output);
        Ok(())
    })
}

pub(super) fn spawn(set_up: impl FnOnce(&mut Command) -> std::io::Result<()>) -> Result<Running> {
    let spawn = || {
        // This link holds even if the program's file has been replaced since it started.
        let program = Some(PathBuf::from("/proc/self/exe"))
            .filter(|link| link.exists())
            .map_or_else(std::env::current_exe, Ok)?;
        let mut command = Command::new(program);
        command
            .arg0("fcfv-mesher")
            .env(MARK, std::process::id().to_string())
            .env_remove(LIBRARY)
            .env("OMP_NUM_THREADS", "1")
            .env("OPENBLAS_NUM_THREADS", "1")
            .env("RAYON_NUM_THREADS", rayon::current_num_threads().to_string())
            .process_group(0);
        set_up(&mut command)?;
        command.spawn()
    };
    spawn().map(Running).map_err(|cause| Error::mesher(format!("cannot start the mesher: {cause}")))
}

/// Logs the child's output, and gives it.
pub(super) fn conclude(
    scratch: &ScratchFolder,
    title: &str,
    ending: Ending,
    started: Instant,
) -> Result<std::result::Result<String, Failure>> {
    interrupt::check()?;
    if rustix::fs::statvfs(scratch.root()).is_ok_and(|disk| disk.f_blocks > 0 && disk.f_bavail == 0)
    {
        return Err(Error::disk("write the mesh", scratch.root(), "no space is left on the disk"));
    }
    let output = std::fs::read(scratch.path(OUTPUT)).unwrap_or_default();
    let output = String::from_utf8_lossy(&output).into_owned();
    let (cause, status) = match ending {
        Ending::Answered => (None, None),
        Ending::Killed(limit) => {
            (Some(format!("did not finish in {limit:.0} s (set {TIMEOUT} to allow more)")), None)
        }
        Ending::Exited(status) => {
            let cause = match (status.code(), status.signal().unwrap_or_default()) {
                (Some(0), _) => None,
                (Some(code), _) => Some(format!("ended with status {code}")),
                (_, 9) => Some("was killed, perhaps for lack of memory".to_owned()),
                (_, signal) => Some(format!("crashed with signal {signal}")),
            };
            (cause, status.code())
        }
    };
    scratch.note(&format!(
        "== {title}\n{output}== {} after {:.2} s",
        cause.as_deref().unwrap_or("finished"),
        started.elapsed().as_secs_f64()
    ))?;
    Ok(match cause {
        None => Ok(output),
        Some(cause) => Err(Failure { cause, status, output }),
    })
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

/// Fails if the parent is gone already.
pub(super) fn die_with(parent: Option<Pid>) -> std::io::Result<()> {
    #[cfg(target_os = "linux")]
    let _ = rustix::process::set_parent_process_death_signal(Some(Signal::KILL));
    if rustix::process::getppid() == parent {
        Ok(())
    } else {
        Err(std::io::ErrorKind::BrokenPipe.into())
    }
}
