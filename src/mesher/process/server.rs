//! Children that load a library once, and fork for each job that needs it.
//!
//! Loading Gmsh takes as long as a small mesh does. A fork starts at once, and as fresh as a new
//! process would.

// Forking is unsafe, and nothing else spares a job the loading.
#![allow(unsafe_code)]

use std::ffi::{OsStr, c_int};
use std::fs::File;
use std::io::{BufRead, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{ExitStatus, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rustix::process::{self, Pid, Signal, WaitOptions};

use super::child::{self, Ending, Failure, Job, LIBRARY, OUTPUT, Running};
use super::scratch::ScratchFolder;
use crate::error::{Error, Result};

/// The file with how a job has ended, and its name until it is whole.
const STATUS: [&str; 2] = ["status", "status.part"];

/// The idle servers of a run, each with its library. They go with the last copy of this.
#[derive(Clone, Default)]
pub struct Servers(Arc<Mutex<Vec<(PathBuf, Running)>>>);

impl Servers {
    fn idle(&self) -> MutexGuard<'_, Vec<(PathBuf, Running)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&self, library: &Path) -> Result<Running> {
        let mut idle = self.idle();
        idle.retain_mut(|(_, server)| server.is_alive());
        match idle.iter().position(|(own, _)| own == library) {
            Some(index) => Ok(idle.swap_remove(index).1),
            None => child::spawn(|command| {
                command.env(LIBRARY, library).current_dir("/").stdin(Stdio::piped());
                command.stdout(Stdio::null()).stderr(Stdio::null());
                Ok(())
            }),
        }
    }

    /// Has one load the library, for a job that is about to come.
    pub fn get_ready(&self, library: &Path) -> Result<()> {
        let server = self.take(library)?;
        self.idle().push((library.to_owned(), server));
        Ok(())
    }

    /// As [`child::run`].
    pub fn run(
        &self,
        library: &Path,
        scratch: &ScratchFolder,
        title: &str,
        job: &Job,
        cells: f64,
    ) -> Result<std::result::Result<String, Failure>> {
        let (started, mut server, status) =
            (Instant::now(), self.take(library)?, scratch.path(STATUS[0]));
        child::write_job(scratch, job)?;
        let folder = std::path::absolute(scratch.root())
            .map_err(|cause| Error::disk("find it", scratch.root(), cause))?;
        let threads = rayon::current_num_threads().to_string();
        server.tell(&[threads.as_bytes(), b"\0", folder.as_os_str().as_bytes(), b"\0"].concat());
        let mut ending = server.watch(cells, || status.exists());
        if matches!(ending, Ending::Answered) {
            let raw = std::fs::read(&status)
                .and_then(|bytes| std::fs::remove_file(&status).map(|()| bytes))
                .map_err(|cause| Error::disk("read the mesher's answer", &status, cause))?;
            let raw = raw.try_into().map_or(-1, i32::from_ne_bytes);
            ending = Ending::Exited(ExitStatus::from_raw(raw));
            self.idle().push((library.to_owned(), server));
        }
        child::conclude(scratch, title, ending, started)
    }
}

/// The server's side, which returns only in a fork that is in its job's folder.
///
/// A server may outlive the thread that started it, which a signal on its parent's death would not
/// allow. It ends with its input, and looks after its parent while a job runs.
pub(super) fn fork_for_each_job(parent: Option<Pid>) -> std::io::Result<()> {
    unsafe extern "C" {
        fn fork() -> c_int;
    }
    let mut words = std::io::stdin().lock().split(0);
    while let (Some(threads), Some(folder)) = (words.next(), words.next()) {
        let (threads, folder) = (threads?, PathBuf::from(OsStr::from_bytes(&folder?)));
        let server = process::getpid();
        // SAFETY: this process has started no thread, and its environment keeps the library from
        // starting any, so no lock is held in the copy.
        let job = match unsafe { fork() } {
            ..0 => return Err(std::io::Error::last_os_error()),
            0 => return enter(&folder, &threads, server),
            job => Pid::from_raw(job),
        };
        let status = loop {
            if let Some((_, status)) = process::waitpid(job, WaitOptions::NOHANG)? {
                break status;
            }
            if process::getppid() != parent {
                process::kill_current_process_group(Signal::KILL)?;
            }
            std::thread::sleep(Duration::from_millis(1));
        };
        File::create(folder.join(STATUS[1]))?.write_all(&status.as_raw().to_ne_bytes())?;
        std::fs::rename(folder.join(STATUS[1]), folder.join(STATUS[0]))?;
    }
    std::process::exit(0)
}

fn enter(folder: &Path, threads: &[u8], server: Pid) -> std::io::Result<()> {
    child::die_with(Some(server))?;
    std::env::set_current_dir(folder)?;
    let output = File::create(OUTPUT)?;
    rustix::stdio::dup2_stdin(File::open("/dev/null")?)?;
    rustix::stdio::dup2_stdout(&output)?;
    rustix::stdio::dup2_stderr(&output)?;
    let threads = String::from_utf8_lossy(threads).parse().unwrap_or(1);
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build_global()
        .map_err(std::io::Error::other)
}
