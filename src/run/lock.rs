//! Keeping two runs from writing one results folder.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};

use super::disk;
use crate::error::{Error, Result};

pub const LOCK: &str = ".fcfv-lock";
/// Holds the host and the process of the run, on a file system without locks.
const OWNER: &str = ".fcfv-owner";

/// The system takes a lock back if its process dies.
pub struct Lock {
    _file: File,
    owner: Option<PathBuf>,
}

impl Lock {
    pub fn take(folder: &Path) -> Result<Self> {
        let file = File::options().create(true).append(true).open(folder.join(LOCK));
        let file = file.map_err(|cause| Error::disk("write in the folder", folder, cause))?;
        // A child that a dying run has just forked holds the lock until it starts its program.
        for _ in 0..10 {
            match file.try_lock() {
                Ok(()) => return Ok(Self { _file: file, owner: None }),
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(20)),
                Err(TryLockError::Error(_)) => {
                    return Ok(Self { _file: file, owner: Some(claim(folder)?) });
                }
            }
        }
        Err(taken(folder, ""))
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // If it stays, the next run on this host sees that its process is gone.
        let _ = self.owner.as_ref().map(fs::remove_file);
    }
}

fn taken(folder: &Path, more: &str) -> Error {
    Error::system("another run is writing this folder")
        .with_help(format!("wait for it, or choose another folder with --out{more}"))
        .in_file(folder)
}

/// Some file systems, such as Lustre by default, have no locks, but all create a file only once.
fn claim(folder: &Path) -> Result<PathBuf> {
    let (path, system) = (folder.join(OWNER), rustix::system::uname());
    let here = system.nodename().to_string_lossy();
    let owner = fs::read_to_string(&path).unwrap_or_default();
    let (host, process) = owner.trim().rsplit_once(' ').unwrap_or(("another host", ""));
    let process = process.parse().ok().filter(|&number| number > 0).and_then(Pid::from_raw);
    if host == here && process.is_some_and(|process| test_kill_process(process) == Err(Errno::SRCH))
    {
        disk::remove(&path)?;
    }
    match File::create_new(&path)
        .and_then(|mut file| writeln!(file, "{here} {}", std::process::id()))
    {
        Ok(()) => Ok(path),
        Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {
            Err(taken(folder, &format!("; if no run is left on {host}, remove {}", path.display())))
        }
        Err(cause) => Err(Error::disk("lock the folder", folder, cause)),
    }
}
