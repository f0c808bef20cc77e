//! Slurm's own commands, for the jobs of one results folder.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use super::answers;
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
const NOT_INSTALLED: &str = "it is not installed";

/// For each command, how the variables start that would hide tasks from it or change its answer. The other
/// `SBATCH_` ones are the user's defaults, such as the account.
#[rustfmt::skip]
const IGNORED: [(&str, &[&str]); 4] = [
    ("squeue", &["SQUEUE_", "SLURM_CLUSTERS"]),
    ("scancel", &["SCANCEL_", "SLURM_CLUSTERS"]),
    ("sacct", &["SACCT_", "SLURM_CLUSTERS"]),
    ("sbatch", &["SBATCH_WAIT=", "SBATCH_SIGNAL", "SBATCH_ERROR", "SBATCH_INPUT", "SLURM_EXIT_ERROR"]),
];

pub fn is_not_installed(error: &Error) -> bool {
    error.message().ends_with(NOT_INSTALLED)
}

/// One task of an array, as `squeue` lists it.
pub struct Task {
    pub job: String,
    pub index: usize,
    pub state: String,
    /// Why it waits.
    pub reason: String,
}

impl Task {
    /// From a line with the job, the index, the state and perhaps the reason.
    fn parse(line: &str) -> Option<Self> {
        let mut words = line.split_whitespace();
        let job = words.next().filter(|job| job.starts_with(|c: char| c.is_ascii_digit()))?;
        Some(Self {
            job: job.to_owned(),
            index: words.next()?.parse().unwrap_or(usize::MAX),
            state: words.next()?.to_owned(),
            reason: Vec::from_iter(words).join(" "),
        })
    }

    /// From a line of `sacct`. Tasks that never started share one, as in `7_[0,2-8:2%4]|CANCELLED by 0`.
    fn accounted(line: &str) -> Vec<Self> {
        let Some((job, rest)) = line.split_once('_') else { return Vec::new() };
        let (list, state) = rest.split_once('|').unwrap_or_default();
        let list = list.split('%').next().unwrap_or_default().trim_matches(['[', ']']);
        let indices = |range: &str| {
            let (range, stride) = range.split_once(':').unwrap_or((range, "1"));
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            let [first, last, stride] = [first, last, stride].map(|own| own.parse::<usize>().ok());
            Some((first?..=last?).step_by(stride?.max(1)))
        };
        let task = |index| Self::parse(&format!("{job} {index} {state}"));
        list.split(',').filter_map(indices).flatten().filter_map(task).collect()
    }

    pub fn is_waiting(&self) -> bool {
        ["PENDING", "REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT"].contains(&self.state.as_str())
    }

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

/// Ends a command that is about to sleep, since we know better what to try next.
fn output(mut command: Command) -> std::io::Result<Output> {
    let mut child =
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let (messages, process) = (child.stderr.take(), rustix::process::Pid::from_child(&child));
    std::thread::scope(|scope| {
        let listener = scope.spawn(move || {
            let mut said = Vec::new();
            for line in messages
                .into_iter()
                .flat_map(|own| BufReader::new(own).split(b'\n'))
                .map_while(|line| line.ok())
            {
                said.extend(line.iter().chain(b"\n"));
                if String::from_utf8_lossy(&line).contains(answers::SLEEPS) {
                    let _ = rustix::process::kill_process(process, rustix::process::Signal::KILL);
                }
            }
            said
        });
        let mut stdout = Vec::new();
        child.stdout.take().map(|mut own| std::io::copy(&mut own, &mut stdout)).transpose()?;
        // It is not waited for before, so that its number stays its own.
        let stderr = listener.join().unwrap_or_default();
        Ok(Output { status: child.wait()?, stdout, stderr })
    })
}

fn run(program: &str, arguments: &[&OsStr]) -> Result<String> {
    let mut command = Command::new(program);
    let ignored = IGNORED.iter().filter(|own| own.0 == program).flat_map(|own| own.1);
    for (name, _) in std::env::vars_os() {
        if ignored.clone().any(|start| format!("{}=", name.display()).starts_with(start)) {
            command.env_remove(name);
        }
    }
    command.args(arguments);
    let output = output(command).map_err(|cause| {
        let is_missing = cause.kind() == std::io::ErrorKind::NotFound;
        let cause = if is_missing { NOT_INSTALLED.to_owned() } else { cause.to_string() };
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
        let listing = self.listed("%F %K %T %r")?;
        // The local cluster may be among the others.
        let lines: indexmap::IndexSet<&str> = listing.lines().collect();
        Ok(lines.into_iter().filter_map(Task::parse).collect())
    }

    fn listed(&self, format: &str) -> Result<String> {
        let format = format!("--format={format}");
        self.on_all("squeue", &["--all", "--noheader", "--array", "--states=all", &format])
    }

    /// The number of the job that has this script, if Slurm has one.
    pub fn with_script(&self, script: &Path) -> Result<Option<String>> {
        let ending = format!("/{}", script.file_name().unwrap_or_default().display());
        let listing = self.listed("%F %o")?;
        let line = listing.lines().find(|line| line.trim_end().ends_with(&ending));
        Ok(line.and_then(|line| line.split(' ').next()).map(str::to_owned))
    }

    /// The ended tasks of a job, as the accounting knows them. A cluster may have none.
    pub fn accounted(&self, job: &str) -> Vec<Task> {
        let job = format!("--jobs={job}");
        let listing = self.on_all(
            "sacct",
            &["--noheader", "--parsable2", "--allocations", "--format=JobID,State", &job],
        );
        let listing = listing.unwrap_or_default();
        listing.lines().flat_map(Task::accounted).filter(Task::is_over).collect()
    }

    /// Has the other commands look on these clusters too.
    pub fn add_clusters(&self, clusters: &str) -> Result<()> {
        let known = self.other_clusters();
        let new = clusters
            .split(',')
            .filter(|own| !own.is_empty() && !known.lines().any(|known| known == *own));
        let new: String = new.map(|cluster| format!("{cluster}\n")).collect();
        if new.is_empty() {
            return Ok(());
        }
        disk::write_bytes(&self.clusters, format!("{known}{new}").as_bytes()).map(drop)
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
        let (job, cluster) = answer.split_once(';').unwrap_or((answer, ""));
        self.add_clusters(cluster).map(|()| job.to_owned())
    }

    pub fn cancel(&self) -> Result<()> {
        self.on_all("scancel", &[]).map(|_| ())
    }
}

/// The clusters that `sbatch` is told to choose among, with commas between them.
pub fn clusters_asked_for(arguments: &[String]) -> String {
    let mut given = arguments
        .iter()
        .filter_map(|own| own.strip_prefix("--clusters=").or(own.strip_prefix("--cluster=")));
    let from_variable =
        || ["SLURM_CLUSTERS", "SBATCH_CLUSTERS"].iter().find_map(|name| std::env::var(name).ok());
    given.next_back().map(str::to_owned).or_else(from_variable).unwrap_or_default()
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
    fn a_line_of_the_accounting_may_stand_for_several_tasks() {
        let indices = |line| Vec::from_iter(Task::accounted(line).iter().map(|task| task.index));
        assert_eq!(indices("7_12|TIMEOUT"), [12]);
        assert_eq!(indices("7_[0-1]|CANCELLED by 0"), [0, 1]);
        assert_eq!(indices("7_[0,2-6:2,9%4]|CANCELLED by 0"), [0, 2, 4, 6, 9]);
        assert!(indices("sacct: a greeting").is_empty());
        let task = &Task::accounted("7_[3-4]|CANCELLED by 0")[1];
        assert_eq!((task.job.as_str(), task.state.as_str()), ("7", "CANCELLED"));
    }

    #[test]
    fn a_shell_reads_a_quoted_path_back() {
        let path = "it's \"a\" $(path) `x` \\ %j;\n*";
        let script = [b"printf %s ".as_slice(), &quoted(path.as_ref())].concat();
        assert_eq!(run("sh", &["-c".as_ref(), OsStr::from_bytes(&script)]).unwrap(), path);
    }
}
