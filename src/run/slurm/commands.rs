//! Slurm's own commands, for the jobs of one results folder.

use std::ffi::OsStr;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::error::{Error, Result};
use crate::pipeline::identity;

/// The jobs are found by a name that comes from the folder, so none can be lost track of.
pub struct Jobs {
    name: String,
}

/// One task of an array, as `squeue` lists it.
pub struct Task {
    pub job: String,
    pub index: usize,
    pub state: String,
}

impl Task {
    pub fn is_over(&self) -> bool {
        [
            "COMPLETED",
            "FAILED",
            "CANCELLED",
            "TIMEOUT",
            "OUT_OF_MEMORY",
            "NODE_FAIL",
            "PREEMPTED",
            "BOOT_FAIL",
            "DEADLINE",
        ]
        .contains(&self.state.as_str())
    }
}

fn run(program: &str, arguments: &[&OsStr]) -> Result<String> {
    // These would filter or reformat what `squeue` lists.
    let mut command = Command::new(program);
    for (name, _) in
        std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"SQUEUE_"))
    {
        command.env_remove(name);
    }
    let output = command.args(arguments).stdin(Stdio::null()).output();
    let output = output.map_err(|cause| {
        Error::system(format!("cannot run Slurm's `{program}`: {cause}"))
            .with_help("run this on a login node of the cluster")
    })?;
    crate::interrupt::check()?;
    if !output.status.success() {
        return Err(Error::system(format!(
            "`{program}` failed: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        )));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

impl Jobs {
    /// `folder` is absolute and has no links in it.
    pub fn of(folder: &Path) -> Self {
        Self {
            name: format!(
                "fcfv-{}",
                &identity::digest(folder.as_os_str().as_encoded_bytes())[..12]
            ),
        }
    }

    /// With those that ended lately.
    pub fn tasks(&self) -> Result<Vec<Task>> {
        let listing = run(
            "squeue",
            &[
                "--noheader",
                "--array",
                "--states=all",
                "--format=%F %K %T",
                &format!("--name={}", self.name),
            ]
            .map(OsStr::new),
        )?;
        let task = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
            [job, index, state] => Some(Task {
                job: job.to_owned(),
                index: index.parse().unwrap_or(usize::MAX),
                state: state.to_owned(),
            }),
            _ => None,
        };
        Ok(listing.lines().filter_map(task).collect())
    }

    /// Gives the job's number.
    pub fn submit(&self, script: &Path, arguments: &[String]) -> Result<String> {
        let own = [
            "--parsable".to_owned(),
            "--output=/dev/null".to_owned(),
            format!("--job-name={}", self.name),
        ];
        let arguments: Vec<&OsStr> =
            arguments.iter().chain(&own).map(OsStr::new).chain([script.as_os_str()]).collect();
        Ok(run("sbatch", &arguments)?.trim().split(';').next().unwrap_or_default().to_owned())
    }

    pub fn cancel(&self) -> Result<()> {
        run("scancel", &[format!("--name={}", self.name).as_ref()]).map(|_| ())
    }
}

/// A path as one word of a shell script, whatever it holds.
pub fn quoted(path: &Path) -> Vec<u8> {
    let parts: Vec<&[u8]> =
        path.as_os_str().as_encoded_bytes().split(|&byte| byte == b'\'').collect();
    [b"'", &parts.join(b"'\\''".as_slice())[..], b"'"].concat()
}

#[cfg(test)]
mod tests {
    use std::os::unix::ffi::OsStrExt;

    use super::*;

    #[test]
    fn a_shell_reads_a_quoted_path_back() {
        let path = "it's \"a\" $(path) `x` \\ %j;\n*";
        let script = [b"printf %s ".as_slice(), &quoted(path.as_ref())].concat();
        assert_eq!(run("sh", &["-c".as_ref(), OsStr::from_bytes(&script)]).unwrap(), path);
    }
}
