//! How a copy of the program becomes a child or a server.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use rustix::process::Pid;

use super::child::{JOB, Job, LIBRARY, MARK, die_with};
use super::server;

/// In a child, does its job and exits. In any other process, returns at once. A server first has
/// its library loaded by `load`.
pub fn serve(load: fn(&Path), work: fn(&[u8]) -> std::result::Result<(), String>) {
    let Some(parent) = std::env::var(MARK).ok().and_then(|text| text.parse().ok()) else {
        return;
    };
    let ready = match std::env::var_os(LIBRARY) {
        Some(library) => {
            load(library.as_ref());
            server::fork_for_each_job(Pid::from_raw(parent))
        }
        None => die_with(Pid::from_raw(parent)),
    };
    let job = ready
        .and_then(|()| std::fs::read(JOB))
        .ok()
        .and_then(|bytes| postcard::from_bytes(&bytes).ok());
    let outcome = match job {
        Some(Job::Library(job)) => work(&job),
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
