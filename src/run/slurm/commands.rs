//! Slurm's own commands, for the jobs of one results folder.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::error::{Error, Result};
use crate::pipeline::identity;
use crate::run::disk;

/// The jobs are found by a name that comes from the folder, so none can be lost track of.
pub struct Jobs {
    name: String,
    /// Lists the other clusters that have taken jobs, for whoever follows or cancels them.
    clusters: PathBuf,
}

pub const CLUSTERS: &str = "clusters";
/// How `sbatch` refuses an array for `MaxArraySize`, and for `MaxSubmitJobs` and its like.
const TOO_MANY: [&str; 3] = ["Invalid job array specification", "SubmitJob", "job submit limit"];

/// Whether fewer tasks might have been taken.
pub fn is_for_too_many(refusal: &Error) -> bool {
    TOO_MANY.iter().any(|words| refusal.message().contains(words))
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
            clusters: folder.join(super::FOLDER).join(CLUSTERS),
        }
    }

    fn other_clusters(&self) -> String {
        std::fs::read_to_string(&self.clusters).unwrap_or_default()
    }

    /// Runs a command on our jobs, on each cluster that may have some.
    fn on_all(&self, program: &str, arguments: &[&str]) -> Result<String> {
        let others = self.other_clusters();
        let others = others.lines().map(|cluster| Some(format!("--clusters={cluster}")));
        let on = |cluster: Option<String>| {
            let own = [Some(format!("--name={}", self.name)), cluster];
            let all = arguments.iter().copied().chain(own.iter().flatten().map(String::as_str));
            run(program, &all.map(OsStr::new).collect::<Vec<_>>())
        };
        [None].into_iter().chain(others).map(on).collect()
    }

    /// With those that ended lately, and those in hidden partitions.
    pub fn tasks(&self) -> Result<Vec<Task>> {
        let listing = self.on_all(
            "squeue",
            &["--all", "--noheader", "--array", "--states=all", "--format=%F %K %T"],
        )?;
        let task = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
            [job, index, state] => Some(Task {
                job: job.to_owned(),
                index: index.parse().unwrap_or(usize::MAX),
                state: state.to_owned(),
            }),
            _ => None,
        };
        // The local cluster may be among the others.
        let lines: indexmap::IndexSet<&str> = listing.lines().collect();
        Ok(lines.into_iter().filter_map(task).collect())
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
        let answer = run("sbatch", &arguments)?;
        // A site's wrapper may greet first.
        let answer = answer.trim().lines().last().unwrap_or_default();
        let Some((job, cluster)) = answer.split_once(';') else { return Ok(answer.to_owned()) };
        let known = self.other_clusters();
        if !known.lines().any(|known| known == cluster) {
            disk::write_bytes(&self.clusters, format!("{known}{cluster}\n").as_bytes())?;
        }
        Ok(job.to_owned())
    }

    pub fn cancel(&self) -> Result<()> {
        self.on_all("scancel", &[]).map(|_| ())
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
